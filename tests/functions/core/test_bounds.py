"""ceiling=, and the floor and the ceiling that AUTO takes from the history."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xlforecast as xl
from xlforecast.engine.auto.sales.bounds import full_share, presses_against, returns
from xlforecast.errors import FormulaError

T = np.arange(40)
NOISE = np.random.RandomState(0).normal(size=40)
RISING = 60 + 0.97 * T + 0.3 * NOISE
SATURATING = 100 / (1 + np.exp(1 - T / 8)) + 0.2 * NOISE


def forecast(y, heading=None, model=None, options=""):
    cells = [*([heading] if heading else []), *y.tolist()]
    return np.array([row[1:4] for row in xl.TS_FORECAST(cells, 18, model, None, options)[1:]], float)


def with_credit_notes(y):
    return np.where(np.isin(T, (11, 30)), -np.ceil(y.mean() / 8), y.round())


@pytest.mark.parametrize("model", ["HOLT", "NAIVE interval=bootstrap", "THETA transform=log"])
def test_a_ceiling_caps_forecasts_limits_and_paths(model):
    assert_allclose(
        forecast(RISING, None, model, "ceiling=99"), np.minimum(forecast(RISING, None, model), 99)
    )
    paths = xl.TS_SIMULATE(RISING, 9, model, "ceiling=99; header=no")
    assert np.array(paths)[:, 1:].max() == 99


def test_a_ceiling_is_in_the_model_text_and_the_scores():
    text = xl.HOLT(RISING, "ceiling=90; output=model")
    assert text.endswith(" ceiling=90.0") and forecast(RISING, None, text).max() == 90
    assert {row[2] for row in xl.HOLT(RISING, "ceiling=90; holdout=4; output=scored")[1:]} == {90}
    assert xl.TS_BACKTEST(RISING, "HOLT ceiling=80", 1, 3, "output=mae") == pytest.approx(
        RISING[-3:].mean() - 80
    )


def test_a_ceiling_under_the_floor_is_refused():
    with pytest.raises(FormulaError, match="ceiling is 5, under the floor of 10"):
        xl.SES(RISING, "floor=10; ceiling=5")


@pytest.mark.parametrize("reconcile", ["bottomup", "mint"])
def test_a_batch_caps_each_series_and_not_their_sum(reconcile):
    rows = [
        [name, "F", t + 1, y[t]]
        for name, y in (("a", RISING), ("b", RISING + NOISE[::-1]))
        for t in range(40)
    ]
    options = f"ceiling=101; group=Family; reconcile={reconcile}"
    table = xl.TS_BATCH([["SKU", "Family", "Period", "Units"], *rows], 12, "HOLT", options)
    last = {row[0]: (row[2], row[6]) for row in table[1:]}
    assert last["a"] == last["b"] == (101, 101) and last["Total"] == (202, 202)


@pytest.mark.parametrize(
    ("y", "heading", "top"),
    [
        (SATURATING, None, 100),
        (SATURATING / 100, "Value", 1),
        (RISING, "Share (%)", 100),
        (RISING / 100, "OTIF", 1),
    ],
)
def test_a_share_stays_under_100_percent(y, heading, top):
    assert y[-1] * 0.98 < forecast(y, heading).max() < top < forecast(y, heading, None, "ceiling=999").max()


@pytest.mark.parametrize(
    ("y", "heading", "top"),
    [
        (RISING, None, 100),
        (RISING, "Growth (%)", 100),
        (RISING, "Share price", 100),
        (RISING, "Debt, % of GDP", 100),
        (RISING / 100, None, 1),
        (RISING / 100, "Rate (%)", 1),
        (SATURATING, "Units", 100),
    ],
)
def test_other_series_pass_through_1_and_100(y, heading, top):
    assert forecast(y, heading).max() > top


def test_a_given_bound_overrules_an_implied_one():
    assert forecast(SATURATING, options="floor=120").min() == 120
    assert forecast(RISING, options="ceiling=-1").max() == -1


@pytest.mark.parametrize(
    ("make", "share"),
    [
        (lambda random: random.beta(30, 1, 40), 1),
        (lambda random: np.minimum(100, random.normal(98.5, 2, 40)), 1),
        (lambda random: 0.9 + random.normal(0, 0.012, 40).cumsum(), 0),
        (lambda random: 75 + random.normal(0.5, 1.2, 40).cumsum(), 0),
        (lambda random: random.normal(90, 4.5, 40).round(), 0),
    ],
)
def test_service_levels_press_against_their_bound_and_walks_do_not(make, share):
    samples = [make(np.random.RandomState(seed)) for seed in range(100)]
    found = [presses_against(y, top) for y in samples if (top := full_share(y))]
    assert np.mean(found) == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize(
    ("make", "share"),
    [
        (lambda random: with_credit_notes(random.normal(100, 10, 40)), 1),
        (lambda random: with_credit_notes(random.lognormal(3, 0.9, 40)), 1),
        (lambda random: with_credit_notes(random.poisson(0.8, 40)), 1),
        (lambda random: random.normal(60, 60, 40).round(), 0),
        (lambda random: 11 + 11 * np.sin(T * np.pi / 6) + random.normal(0, 1.5, 40), 0),
        (lambda random: random.normal(2.5, 1.5, 40), 0),
        (lambda random: (380 - 10 * T + random.normal(0, 8, 40)).round(), 0),
    ],
)
def test_returns_are_told_from_series_that_go_below_zero(make, share):
    samples = [y for seed in range(100) if (y := make(np.random.RandomState(seed))).min() < 0]
    assert np.mean([(returns(y) == (y < 0)).all() for y in samples]) == pytest.approx(share, abs=0.1)


def test_credit_notes_keep_the_floor_and_losses_do_not():
    y = with_credit_notes(4000 - 95 * T + 30 * NOISE)  # a decline that would pass through zero
    assert forecast(y).min() == 0 > forecast(y, "Profit").min()


def test_a_batch_reads_the_heading_and_describes_auto_briefly():
    table = [["Period", "Share %", "Index"], *([t + 1, y, y] for t, y in enumerate(RISING.tolist()))]
    share, index = xl.TS_BATCH(table, 12, None, "output=wide")[1:]
    assert share[-1] < 100 < index[-1] and index[1].startswith("AUTO: ") and len(index[1]) < 60
    text = xl.TS_BATCH(table, 12, None, "output=wide; models=full")[2][1]
    assert text.startswith("AUTO(") and forecast(RISING, None, text)[11, 0] == pytest.approx(index[-1])
