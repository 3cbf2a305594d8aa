"""COMBINE and ADJUSTED."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.seasonal import seasonal_decompose
from support import AIR, BILL, DATA, column, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.engine.ensemble.adjusted import shrunken_season
from xlforecast.functions.core.families import FAMILIES

MEMBERS = ["SES alpha=0.3", "NAIVE method=drift", "ARIMA(1,0,0)"]
TEXT = f"COMBINE({' | '.join(MEMBERS)})"


def weights(options):
    return np.array([xl.TS_FORECAST(BILL, 4, TEXT, f"{options}; output=weight{i}") for i in (1, 2, 3)])


def one_step_errors():
    fitted = [np.ravel(xl.TS_FORECAST(DATA["bill"], 4, each, "output=fitted")) for each in MEMBERS]
    return (DATA["bill"] - np.array(fitted))[:, 1:]


@pytest.mark.parametrize("how", ["mean", "median", "inverse-mse", "regression"])
def test_forecasts_and_limits_are_those_of_the_members_combined(how):
    tables = [numbers(xl.TS_FORECAST(BILL, 4, each)) for each in MEMBERS]
    expected = np.median(tables, 0) if how == "median" else np.average(tables, 0, weights(f"combine={how}"))
    assert_allclose(numbers(xl.TS_FORECAST(BILL, 4, TEXT, f"combine={how}")), expected)
    members = numbers(xl.TS_FORECAST(BILL, 4, TEXT, f"combine={how}; output=members"))
    assert_allclose(members.T, [expected[:, 0], *(table[:, 0] for table in tables)])


def test_weights():
    errors = one_step_errors()
    assert_allclose(weights(""), 1 / 3)
    assert_allclose(
        weights("combine=inverse-mse") * np.mean(errors**2, 1), 1 / np.sum(1 / np.mean(errors**2, 1))
    )
    best = minimize(
        lambda w: np.mean((w @ errors) ** 2),
        np.full(3, 1 / 3),
        method="SLSQP",
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert_allclose(weights("combine=regression"), best.x, atol=1e-5)


@pytest.mark.parametrize("how", ["inverse-mse", "regression"])
def test_an_exact_model_gets_all_the_weight(how):
    assert (
        xl.TS_FORECAST(np.arange(20.0), 2, "NAIVE | NAIVE method=drift", f"combine={how}")[2][1:] == [21] * 3
    )


def test_a_range_an_array_and_bars_are_the_same_combination():
    expected = xl.TS_FORECAST(BILL, 4, TEXT)
    for model in (
        MEMBERS,
        [[MEMBERS[0]], [None], MEMBERS[1:2], MEMBERS[2:]],
        "|".join(MEMBERS),
        TEXT.lower(),
    ):
        assert xl.TS_FORECAST(BILL, 4, model) == expected
    nested = xl.TS_FORECAST(BILL, 4, [f"{TEXT} combine=median", "THETA"], "output=model")
    assert xl.TS_FORECAST(BILL, 4, nested) == xl.TS_FORECAST(BILL, 4, [f"{TEXT} combine=median", "THETA"])


def test_members_keep_their_own_season_and_transform():
    model = "COMBINE(HOLTWINTERS period=4 | ETS transform=log | ADJUSTED(SES) period=6 | THETA period=1)"
    text = xl.TS_FORECAST(AIR, 4, model, "output=model")
    members = model[8:-1].split(" | ")
    expected = np.mean([column(xl.TS_FORECAST(AIR, 4, each)) for each in members], 0)
    assert_allclose([column(xl.TS_FORECAST(AIR, 4, each)) for each in (model, text)], [expected] * 2)


def test_regressors_reach_the_members_that_take_them():
    y, x = DATA["drivers"][:-6], DATA["petrol"]
    alone = column(xl.TS_FORECAST(y, 6, "SES")), column(xl.TS_FORECAST(y, 6, "ARIMA(1,0,0)", x))
    assert_allclose(column(xl.TS_FORECAST(y, 6, "SES | ARIMA(1,0,0)", x)), np.mean(alone, 0))
    assert "1 can use x" in str(xl.TS_FORECAST(y, 6, "SES | ARIMA(1,0,0)", x, "output=summary"))
    assert "takes regressors" in refusal(xl.TS_FORECAST, y, 6, "SES | THETA", x)


def test_a_root_that_falls_below_zero_counts_as_zero():
    y = (20 - np.arange(18.0) + 0.1 * noise(18)) ** 2
    last = xl.TS_FORECAST(y, 8, "NAIVE | NAIVE method=drift transform=sqrt")[-1]
    assert last[1] == pytest.approx(y[-1] / 2)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("COMBINE", "needs its models"),
        ("COMBINE()", "not complete"),
        ("COMBINE(SES | THETA", "not complete"),
        ("COMBINE(SES) THETA", "not complete"),
        ("COMBINE(SES | TETA)", "did you mean THETA?"),
        ("COMBINE(SES floor=0 | THETA)", "after the brackets"),
        ("COMBINE(SES transform=log) transform=log", "remove one"),
        ("COMBINE(SES | THETA) combine=medain", "did you mean median?"),
        (["SES"] * 21, "limit of 20"),
        ("COMBINE(" * 500 + "SES" + ")" * 500, "limit of 20"),
        (["SES", 3.0], "model cannot be 3"),
        ("ADJUSTED(SES | THETA)", "one model"),
        ("ADJUSTED(SES) period=1", "no season"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_text_is_refused(model, words):
    assert words in refusal(xl.TS_FORECAST, BILL, 4, model)


@pytest.mark.parametrize("half", [0, 1])
def test_every_family_can_be_a_member(half):
    y, x = DATA["drivers"][:-3], DATA["petrol"]
    names = {family.names[0] for family in FAMILIES.values()} - {"COMBINE", "ADJUSTED", "AUTO"}
    names = names - {"INTERVENTION"} | {"INTERVENTION at=170"}
    model = f"COMBINE({' | '.join(sorted(names)[half::2])} | AUTO | ADJUSTED(SES)) period=12"
    table = xl.TS_FORECAST(y, 3, model, x)
    assert (abs(column(table) / y[-12:].mean() - 1) < 0.5).all()
    assert xl.TS_FORECAST(y, 3, xl.TS_FORECAST(y, 3, model, x, "output=model"), x) == table


def test_powers_are_not_compared_without_a_likelihood():
    assert "no likelihood" in refusal(xl.BOXCOX_SELECT, BILL, TEXT)


def test_a_season_that_does_not_move_is_the_classical_one_shrunk():
    y = np.resize([3.0, -1, -4, 2], 15) + 2 * noise(15)
    season = shrunken_season(y, 4, False)
    assert 0.5 < season.share < 1
    assert_allclose(season.terms[-1], season.share * seasonal_decompose(y, period=4).seasonal[:4])


def test_a_season_of_noise_is_mostly_dropped_and_a_moving_one_followed():
    assert np.mean([shrunken_season(noise(60, seed), 12, False).share for seed in range(50)]) < 0.25
    y = 50 + np.linspace(0, 10, 80) * np.resize([1, -1], 80) + 0.3 * noise(80)
    assert_allclose(column(xl.TS_FORECAST(y, 2, "ADJUSTED(SES) period=2")), [60, 40], atol=1.5)


@pytest.mark.parametrize("n", [18, 24, 40])
def test_adjusted_continues_an_exact_line_and_season(n):
    y = 100 + 2 * np.arange(n + 12) + np.resize(10 * noise(12), n + 12)
    model = "ADJUSTED(NAIVE method=drift) seasonal=additive"
    assert_allclose(numbers(xl.TS_FORECAST(months(y[:n]), 12, model)).T, [y[n:]] * 3)
    assert "at least 18" in refusal(xl.TS_FORECAST, months(y[:17]), 12, model)


def test_a_gap_has_no_residual():
    y = without(DATA["bill"], 40)
    residuals = np.ravel(xl.TS_FORECAST(y, 1, TEXT, "output=residuals"))
    assert np.flatnonzero(np.isnan(residuals)).tolist() == [0, 40]
