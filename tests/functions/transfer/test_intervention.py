"""INTERVENTION against R, on simulated series, and as model text."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from functions.transfer.support import BELTS, DRIVERS, PEER, assert_agrees_with_r, limits, notes, ratio_in_r
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support import column, keys, months, noise, numbers, refusal, serial, without

import xlforecast as xl
from xlforecast.datasets import load

ORDER = "(1,0,1)(0,1,1)12"
LAW = f"INTERVENTION at=1983-02 order={ORDER} transform=log"
PLAIN = f"ARIMA{ORDER} transform=log"


def law(options, y=BELTS):
    return xl.INTERVENTION(y, "1983-02", None, ORDER, f"transform=log; {options}")


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("step", (BELTS, "1983-02", "step", ORDER), ""),
        ("decaying_pulse", (BELTS, "1983-02", "pulse", ORDER), "decay=yes"),
        ("two_events", (BELTS, "1973-11 1983-02", "step", "(2,0,0)(1,1,0)"), "decay=yes no"),
        ("ramp", (BELTS, "1983-02", "ramp", "(0,1,1)(0,1,1)"), ""),
    ],
)
def test_agrees_with_r(name, arguments, options):
    assert_agrees_with_r(name, xl.INTERVENTION, arguments, f"{options}; transform=log")


def test_with_a_regressor_it_agrees_with_r():
    arguments = BELTS[:187], None, f"INTERVENTION at=1983-02 order={ORDER}", ["Petrol", *PEER["petrol"]]
    assert_agrees_with_r("petrol_too", xl.TS_FORECAST, arguments, "transform=log")
    assert '"Law" adds nothing' in refusal(xl.TS_FORECAST, BELTS, 1, LAW, ["Law", *[0] * 169, *[1] * 24])


def test_effects_follow_from_rs_estimates():
    arguments = BELTS, "1973-11 1983-02", "step", "(2,0,0)(1,1,0)"
    read, peer = keys(xl.INTERVENTION, *arguments, options="decay=yes no; transform=log"), PEER["two_events"]
    lasting, se = ratio_in_r("two_events", "omega1", "delta1")
    assert read("long_run1", "long_run1.se") == pytest.approx([lasting, se], rel=1e-4)
    percent = [100 * np.expm1(lasting), 100 * np.exp(lasting) * se]
    assert read("long_run_pct1", "long_run_pct1.se") == pytest.approx(percent, rel=1e-4)
    assert read("immediate2", "long_run2") == pytest.approx([peer["coef"]["omega2"]] * 2, rel=1e-4)
    row = next(row for row in read("summary")[0] if row[0] == "Step at 1973-11-01: long run (%)")
    ends = 100 * np.expm1(lasting + 1.959964 * se * np.array([-1, 1]))
    assert row[1:] == pytest.approx([*percent, *ends], rel=1e-3)

    read = keys(xl.INTERVENTION, BELTS, 170, "pulse", ORDER, options="decay=yes; transform=log")
    assert read("total1", "total1.se") == pytest.approx(
        ratio_in_r("decaying_pulse", "omega1", "delta1"), 1e-3
    )
    assert read("long_run1") == [0]


def test_shortest_formulas_find_the_known_effects():
    text, percent = keys(xl.INTERVENTION, BELTS, "1983-02", options="transform=log")("model", "long_run_pct1")
    assert text == "INTERVENTION at=1983-02-01 kind=step order=(1,0,1)(0,1,1)[12] transform=log"
    assert percent == pytest.approx(100 * np.expm1(PEER["step"]["coef"]["omega1"]), rel=1e-4)
    flow = column(load("nile"))
    drop = flow[28:].mean() - flow[:28].mean()
    assert xl.INTERVENTION(load("nile"), 1899, "output=long_run1") == pytest.approx(drop, rel=0.01)


@pytest.mark.parametrize(
    "at",
    [170, "#170", "Feb 1983", "1983-02-15", datetime(1983, 2, 28), serial(datetime(1983, 2, 1)), [[170]]],
)
def test_at_is_a_date_or_a_position(at):
    newest_first = [BELTS[0], *BELTS[:0:-1]]
    assert xl.INTERVENTION(newest_first, at, "shift", ORDER, "transform=log; output=omega1") == law(
        "output=omega1"
    )


@pytest.mark.parametrize(
    "times",
    [
        None,
        list(range(1901, 1961)),
        [f"{1990 + i // 4}Q{i % 4 + 1}" for i in range(60)],
        [datetime(2024, 1, 1) + timedelta(hours=i) for i in range(60)],
    ],
    ids=["none", "years", "quarters", "hours"],
)
def test_printed_times_name_the_same_periods(times):
    y = noise(60) + 4 * (np.arange(60) >= 24)
    y = y if times is None else list(map(list, zip(times, y.tolist(), strict=True)))
    read = keys(xl.INTERVENTION, y, "#25, #40", "step, pulse", "1,0,0", options="decay=no 0,5")
    text = read("model")[0]
    assert (
        xl.TS_FORECAST(y, None, text) == xl.INTERVENTION(y, f"{text} output=forecast") == read("forecast")[0]
    )
    assert read("omega1", "delta2") == pytest.approx([4, 0.5], rel=0.1)


@pytest.mark.parametrize("kind", ["pulse", "step", "ramp"])
def test_simulated_effect_and_decay_are_found(kind):
    age = np.arange(170) - 100
    shape = {"pulse": age == 0, "step": age >= 0, "ramp": np.maximum(age + 1, 0)}[kind]
    effect = lfilter([12], [1, -0.7], shape.astype(float))
    y = without(50 + effect + lfilter([1], [1, -0.4], noise(170, 2)), [40, 103])
    read = keys(xl.INTERVENTION, y[:160], 101, kind, options="decay=yes")
    table = numbers(*read("coef"))[:2]
    assert (np.abs(table[:, 0] - [12, 0.7]) < 3 * table[:, 1]).all()
    assert_allclose(column(*read("forecast")), 50 + effect[160:], atol=1.5)
    exact = keys(xl.INTERVENTION, 50 + effect, 101, kind, options="decay=yes")
    assert exact("omega1", "delta1") == pytest.approx([12, 0.7], rel=1e-8)


@pytest.mark.parametrize("runs", [30, pytest.param(80, marks=pytest.mark.long)])
def test_limits_and_standard_errors_cover_as_they_should(runs):
    effect, inside, errors = lfilter([4], [1, -0.5], np.arange(168) >= 80), [], []
    for seed in range(runs):
        y = effect + lfilter([1, -0.6], [1, -1], noise(168, seed))
        read = keys(xl.INTERVENTION, y[:160], 81, "step", "0,1,1", options="decay=yes; h=8")
        (_, lower, upper), (lasting, se) = numbers(*read("forecast")).T, read("long_run1", "long_run1.se")
        inside.append((lower < y[160:]) & (y[160:] < upper))
        errors.append((lasting - 8) / se)
    assert 0.92 < np.mean(inside) < 0.98 and 0.85 < np.sqrt(np.mean(np.square(errors))) < 1.2


def test_components_are_in_the_datas_units():
    table = law("output=components")
    assert table[0] == ["Month", "Effect", "Without"]
    effect, rest = numbers(table).T
    assert_allclose(effect + rest, DRIVERS)
    assert not effect[:169].any()
    assert_allclose(DRIVERS[169:] / rest[169:], np.exp(PEER["step"]["coef"]["omega1"]), rtol=1e-5)


def test_a_decay_on_a_bound_is_noted():
    assert "acts at once" in notes(law("decay=yes")) and np.isnan(law("decay=yes; output=delta1.se"))
    assert law("decay=yes; output=long_run1.se") == pytest.approx(law("output=omega1.se"), rel=1e-3)
    y = np.maximum(np.arange(80) - 39, 0) ** 1.2 + noise(80) / 10
    read = keys(xl.INTERVENTION, y, 41, "step", "0,0,0", options="decay=yes")
    assert "try kind=ramp" in notes(*read("summary")) and np.isnan(read("long_run1")[0])


@pytest.mark.parametrize("options", ["biasadjust=yes", "interval=bootstrap; seed=3", "interval=empirical"])
def test_printed_model_gives_the_same_numbers(options):
    y = months(without(DRIVERS, [30, 171]), 1969)
    table, text = (law(f"{options}; h=6; output={name}", y) for name in ("forecast", "model"))
    assert xl.TS_FORECAST(y, 6, text) == table
    assert_allclose(numbers(xl.TS_FORECAST(y, 9, text))[:6], numbers(table))


def test_an_origin_before_the_event_knows_nothing_of_it_unless_its_size_is_given():
    table, plain = law("holdout=30; output=forecast"), xl.TS_FORECAST(BELTS[:-30], 30, PLAIN)
    assert_allclose(limits(table), numbers(plain))
    assert "leave out the step at 1983-02-01" in table[1][4]
    given = law("holdout=30; omega1=-0.2; output=forecast")
    assert_allclose(column(given) / column(plain), np.exp(-0.2 * (np.arange(162, 192) >= 169)), rtol=1e-6)
    assert "too soon" in notes(law("holdout=22; decay=yes"))


@pytest.mark.parametrize("options", ["", "window=120"])
def test_backtest_is_the_formula_at_each_origin(options):
    table = xl.TS_BACKTEST(BELTS, LAW, 2, 3, None, f"step=15; output=forecasts; {options}")
    for origin, forecasts in zip((160, 175, 190), column(table, 4).reshape(3, 2), strict=True):
        rows = BELTS[1:][origin - 120 if options else 0 : origin]
        assert_allclose(forecasts, column(xl.TS_FORECAST(rows, 2, LAW if origin >= 170 else PLAIN)))
    numbered = LAW.replace("1983-02", "170")
    same = xl.TS_BACKTEST(DRIVERS, numbered, 2, 3, None, f"step=15; output=forecasts; {options}")
    assert_allclose(column(same, 4), column(table, 4))


def test_other_formulas_take_it_as_model_text():
    mean = np.ravel(law("h=3; output=mean"))
    assert_allclose(column(xl.TS_BATCH(BELTS, 3, LAW), 2), mean)
    assert "give a date" in refusal(xl.TS_BATCH, BELTS, 3, "INTERVENTION at=170")
    assert_allclose(column(xl.TS_SIMULATE(BELTS, 3, LAW, "output=quantiles"), 3), mean, rtol=0.01)
    assert xl.TS_COMPARE(BELTS[:181], f"{PLAIN} | {LAW}", 3, 6, "output=best") == LAW
    assert "needs at" in refusal(xl.TS_FORECAST, BELTS, 3, "INTERVENTION")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((None,), "needs at"),
        (("1990-01",), "outside the sample"),
        ((193,), "outside the sample"),
        (("1983-02", "end=1982-12"), "outside the sample"),
        (("1969-01",), "very start"),
        (("soon",), "not a date"),
        (([170, 170], None, ORDER), "change at or kind"),
        ((list(range(2, 23)),), "limit of 1 to 20"),
        (("60 170", "step pulse ramp"), "kind has 3 values for 2"),
        ((170, "stpe"), "did you mean step?"),
        ((192, "decay=yes"), "decay needs 3 values"),
        ((170, "decay=1"), "decay cannot be"),
        ((170, "delta1=1"), "delta1 cannot be"),
        ((170, "decay=0.5; delta1=0.4"), "remove one"),
        ((170, "omega2=1"), "has no omega2"),
        ((170, "ar1=0.5"), "give order too"),
        ((170, None, "(0,0,0)(3,1,0)52"), "lower order"),
        ((170, None, ORDER, "output=immediate_pct1"), "it has immediate1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(arguments, words):
    assert words in refusal(xl.INTERVENTION, BELTS, *arguments)


def test_a_pulse_in_a_gap_is_refused():
    assert "fill the gaps" in refusal(xl.INTERVENTION, without(DRIVERS, 169), 170, "pulse", ORDER)


def test_options_for_regressors_work_in_model_text():
    x = [[45_000 + 7 * i, value] for i, value in enumerate(noise(63, 2).tolist())]

    def slope(name, options):
        return xl.TS_FORECAST(noise(60), 3, "INTERVENTION at=#30 order=1,0,0", x, f"{options}; output={name}")

    assert slope("b1", "xtime=no; b1=0.5") == 0.5 != slope("b1", "xtime=no")
    assert abs(slope("b2.se", "xtime=no")) > 0 and refusal(slope, "b2", "xtime=yes")
