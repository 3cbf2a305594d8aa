"""Columns of x that are made from the past of y are forecast with it, in every model that takes x."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_breusch_godfrey
from statsmodels.tsa.ar_model import AutoReg
from support import AIR, DATA, assert_same, column, keys, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.datasets import load

RATE = load("unemployment")
Y, LAGS = column(RATE), xl.TS_LAG(RATE, "1 2")
MODELS = [
    "REGRESS",
    "REGRESS interval=bootstrap paths=200",
    "REGRESS transform=log",
    "REGRESS_AR",
    "ARIMA(0,0,1)",
    "TRANSFER(0,0,0) noise=(0,0,0)",
    "INTERVENTION at=1975Q1 order=(0,0,0)",
    "COMBINE(REGRESS | SES)",
    "AUTO",
]


def shifted(values, lag):
    return np.append(np.full(lag, np.nan), values[:-lag])


def changed_at_the_end(rows, count):
    return [*rows[:-count], *([time, value + 1 + i % 3] for i, (time, value) in enumerate(rows[-count:]))]


def test_holdout_is_that_of_the_same_autoregression():
    peer = AutoReg(Y[:-12], 2).fit().get_prediction(len(Y) - 12, len(Y) - 1)
    mean, se = (np.ravel(each) for each in keys(xl.REGRESS, RATE, LAGS, options="holdout=12")("mean", "se"))
    assert_allclose(mean, peer.predicted_mean, rtol=1e-9)
    assert (peer.se_mean < se).all() and (se < 1.06 * peer.se_mean).all()  # the estimates' own error
    rmse = math.sqrt(np.mean((Y[-12:] - peer.predicted_mean) ** 2))
    assert xl.REGRESS(RATE, LAGS, "holdout=12; output=accuracy.rmse") == pytest.approx(rmse)
    for options in ("evaluate=12", "holdout=12; evaluation=static"):
        options += "; output=scored"
        assert_same(xl.REGRESS(RATE, LAGS, options), xl.AR_FIT(RATE, 2, options), 1e-7, 1e-9)


def test_standard_errors_are_those_of_the_delta_method():
    y, h = DATA["huron"][:40], 6
    peer = sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()
    (c, a), steps = peer.params, np.arange(1, h + 1)
    path = np.append(y[-1], c * (1 - a**steps) / (1 - a) + a**steps * y[-1])
    slopes = lfilter([1], [1, -a], sm.add_constant(path[:-1]), axis=0)
    variances = peer.scale * np.cumsum(a ** (2 * steps - 2)) + (slopes @ peer.cov_params() * slopes).sum(
        axis=1
    )
    assert_allclose(
        np.ravel(xl.REGRESS(y, shifted(y, 1), f"h={h}; output=se")), np.sqrt(variances), rtol=1e-6
    )


@pytest.mark.parametrize("model", MODELS)
def test_no_held_out_value_reaches_a_forecast(model):
    def forecast(rows, options):
        return [row[:4] for row in xl.TS_FORECAST(rows, 8, model, xl.TS_LAG(rows, "1 2"), options)]

    expected = forecast(RATE[:-8], "")  # beyond the data, where x has no rows
    for options in ("holdout=8", f"end=#{len(Y) - 8}"):
        assert_same(forecast(changed_at_the_end(RATE, 8), options), expected, 1e-6)
    folds = xl.TS_BACKTEST(RATE, model, 8, 1, LAGS, "output=forecasts")
    assert_allclose(column(folds, folds[0].index("Forecast")), column(expected), rtol=1e-6)


@pytest.mark.parametrize("model", ["REGRESS", "ARIMA(0,0,1)", "COMBINE(REGRESS | SES)", "AUTO"])
def test_paths_have_the_limits(model):
    limits = numbers(xl.TS_FORECAST(RATE, 8, model, LAGS, "level=80"))
    paths = numbers(xl.TS_SIMULATE(RATE, 8, model, 4000, LAGS))
    assert_allclose((paths < limits[:, 2:]).mean(axis=1), 0.9, atol=0.03)
    assert limits[-1, 2] - limits[-1, 1] > 3 * (limits[0, 2] - limits[0, 1])


def test_empirical_limits_are_of_dynamic_errors():
    ours, peer = (
        numbers(xl.TS_FORECAST(RATE[:70], 4, *each, "interval=empirical"))
        for each in (("REGRESS", LAGS[:70]), ("AR(2)", None))
    )
    assert_allclose(ours[:, 2] - ours[:, 1], peer[:, 2] - peer[:, 1], rtol=0.1)


def test_comparison_does_not_favour_the_regression():
    table = xl.TS_COMPARE(RATE, "REGRESS | AR(2)", 8, 4, LAGS)
    assert column(table, 0).tolist() == [1, 1]
    options = "refit=no; output=rmse"
    assert xl.TS_BACKTEST(RATE, "REGRESS", 8, 4, LAGS, options) == pytest.approx(
        xl.TS_BACKTEST(RATE, "AR(2)", 8, 4, options)
    )


MADE = {
    "a long lag": lambda y: shifted(y, 70),
    "other units": lambda y: 3 + shifted(y, 2) / 1000,
    "a logarithm": lambda y: np.log(shifted(y, 1)),
    "a change": lambda y: shifted(y, 1) - shifted(y, 2),
    "a growth rate": lambda y: 100 * np.log(shifted(y, 1) / shifted(y, 5)),
    "a simple return": lambda y: shifted(y, 1) / shifted(y, 2) - 1,
    "a change on the year": lambda y: 100 * (shifted(y, 1) / shifted(y, 13) - 1),
    "a square": lambda y: shifted(y, 2) ** 2,
    "an average": lambda y: sum(shifted(y, lag) for lag in range(1, 13)) / 12,
    "a running total": lambda y: 50 + shifted(y.cumsum(), 1),
}


@pytest.mark.parametrize("make", MADE.values(), ids=list(MADE))
def test_whatever_is_made_from_the_past_is_solved_step_by_step(make):
    history = 20 + lfilter([1], [1, -0.5], noise(190, 4))
    h, other = 75, noise(len(history) + 75)
    x = np.column_stack((np.append(make(history), np.full(h, np.nan)), other))
    peer, y = sm.OLS(history, sm.add_constant(x[: len(history)]), missing="drop").fit(), history
    for row in other[len(history) :]:
        y = np.append(y, peer.params @ [1, make(np.append(y, 1.0))[-1], row])
    assert_allclose(np.ravel(xl.REGRESS(history, x, f"h={h}; output=mean")), y[len(history) :], rtol=1e-6)
    assert "add the future's rows" in refusal(xl.REGRESS, history, x, f"h={h + 1}; output=mean")


def test_a_rounded_copy_or_a_gap_hides_no_lag():
    y = Y + noise(len(Y)) / 7
    expected = xl.REGRESS(y, shifted(y, 1), "holdout=12; output=mean")
    assert_same(xl.REGRESS(y, shifted(y, 1).round(2), "holdout=12; output=mean"), expected, 2e-3)
    assert_same(xl.REGRESS(y, shifted(y, 1).round(1), "holdout=12; output=mean"), expected, 0.03)
    revised = y + 0.1 * (np.arange(len(y)) >= len(y) - 2)
    found = xl.REGRESS(revised, shifted(y, 1), "holdout=12; output=mean")
    assert_allclose(found, expected, atol=0.1)  # no further off than the copy is
    gappy = without(y, [20, 90, len(y) - 10])
    ours, (c, a) = (
        keys(xl.REGRESS, gappy, shifted(gappy, 4), options="h=8")(*k) for k in (["mean"], ["b0", "b1"])
    )
    assert_allclose(np.ravel(ours), np.append(first := c + a * y[-4:], c + a * first))


def test_gaps_near_the_end():
    held, last = without(Y, [len(Y) - 5]), without(Y, [len(Y) - 2])
    options = "holdout=12; output=mean"
    assert_same(xl.REGRESS(held, xl.TS_LAG(held), options), xl.AR_FIT(Y, 1, options), 1e-8)
    assert "missing=interpolate to TS_LAG" in refusal(xl.REGRESS, last, xl.TS_LAG(last), "h=2")
    (c, a), cured = (
        keys(xl.REGRESS, last, xl.TS_LAG(last, "missing=interpolate"))("b0", "b1"),
        "h=2; output=mean",
    )
    found = xl.REGRESS(last, xl.TS_LAG(last, "missing=interpolate"), cured)
    assert_allclose(np.ravel(found), [c + a * Y[-1], c + a * (c + a * Y[-1])])


def test_gaps_that_are_zero_leave_the_first_lags_unknown():
    gappy, options = without(Y, [20, 90]), "holdout=12; output=mean"
    found = xl.REGRESS(gappy, xl.TS_LAG(gappy, "1 2"), f"missing=zero; {options}")
    assert_same(found, xl.AR_FIT(np.nan_to_num(gappy), 2, options), 1e-8)


def test_other_regressors_stay_as_they_are_given():
    """Trends, seasons and dummies are close to lags of a smooth, a seasonal or a sparse series."""
    t = np.arange(132.0)
    spike = (t == 30) * 9.0
    for y, x in [
        (t + noise(132) / 1000, t),
        (np.sin(t * np.pi / 26) + noise(132) / 1000, np.cos(t * np.pi / 26)),
        (lfilter([1], np.poly([0.9] * 4), noise(132)) / 1e4 + t**2 / 50, t),
        (np.resize(noise(12), 132) + noise(132, 2) / 20, np.resize(noise(12), 132)),
        (spike, (t == 31) + (t == 125) * 1.0),
        (Y[:132], shifted(Y[:133], 1)[1:] + noise(132) / 5),
    ]:
        (c, a), mean = keys(xl.REGRESS, y[:120], x, options="h=12")("b0", "b1"), "h=12; output=mean"
        assert_allclose(np.ravel(xl.REGRESS(y[:120], x, mean)), c + a * x[120:], atol=1e-9)
        assert "past of y" not in str(xl.REGRESS(y[:120], x))


def test_dated_rows_below_y_are_all_forecast():
    rows = [[time, None if i >= 60 else value] for i, (time, value) in enumerate(months(Y[:66]))]
    report = xl.REGRESS(rows, xl.TS_LAG(rows, "1 2"))
    assert_allclose([row[1] for row in report[-6:]], np.ravel(xl.AR_FIT(Y[:60], 2, "h=6; output=mean")))
    assert any("forecast along with it" in str(row[1]) for row in report)
    assert xl.REGRESS(RATE, LAGS, "h=3")[-4][0] == "Period"


def test_members_follow_the_combinations_forecasts():
    table = numbers(xl.TS_FORECAST(RATE, 6, "COMBINE(REGRESS | SES)", LAGS, "output=members"))
    assert_allclose(table[:, 0], table[:, 1:].mean(axis=1))


def test_given_variances_and_a_batch_take_lags_too():
    expected = xl.AR_FIT(Y, 1, "holdout=6; output=mean")
    assert_same(xl.REGRESS_GLS(Y, shifted(Y, 1), np.ones(len(Y)), "holdout=6; output=mean"), expected, 1e-8)
    rows = [["A", *row, lag] for row, lag in zip(months(Y), [None, *Y[:-1]], strict=True)]
    table = xl.TS_BATCH([["SKU", "Month", "Units", "Last"], *rows], 6, "REGRESS", "x=Last; holdout=6")
    assert_allclose(column(table, 2), np.ravel(expected))
    table = xl.TS_BATCH([["SKU", "Month", "Units", "Last"], *rows], 6, "REGRESS", "x=Last")
    assert_allclose(column(table, 2), np.ravel(xl.AR_FIT(Y, 1, "h=6; output=mean")))
    assert "planned" not in str(table)


def test_runaway_is_refused_with_a_cure_that_works():
    sentence = refusal(xl.REGRESS, AIR, xl.TS_LAG(AIR, "1 12"), "transform=log; h=24")
    assert "run away" in sentence and "TS_LAG(BOXCOX(y, 0))" in sentence
    logs = xl.BOXCOX(AIR, 0)
    assert_allclose(
        numbers(xl.REGRESS(AIR, xl.TS_LAG(logs, "1 12"), "transform=log; h=24; output=forecast")),
        np.exp(numbers(xl.REGRESS(logs, xl.TS_LAG(logs, "1 12"), "h=24; output=forecast"))),
        rtol=1e-6,
    )


@pytest.mark.parametrize("options", ["", "interval=empirical", "interval=bootstrap", "output=scored"])
def test_lags_in_the_x_of_a_var_are_one_lag_more(options):
    data = np.array([row[1:3] for row in load("canada")[1:]], float)
    options += "; holdout=8; series=2"
    x = np.vstack((np.full((2, 2), np.nan), data[:-2]))
    ours = numbers(xl.VAR_FORECAST(data, 8, 1, x, options))
    expected = numbers(xl.VAR_FORECAST(data[1:], 8, 2, options))  # x costs the VAR's own lag a row too
    assert_allclose(ours, expected, rtol=1e-6, atol=1e-6)


def test_durbin_watson_allows_for_a_lag_of_y():
    y = lfilter([1], np.convolve([1, -0.8], [1, -0.3]), noise(80, 3))
    peer = acorr_breusch_godfrey(sm.OLS(y[1:], sm.add_constant(y[:-1])).fit(), 1, result_object=False)[3]
    p, positive = keys(xl.DURBINWATSON, y, shifted(y, 1))("p", "p_positive")
    assert p == pytest.approx(peer) and positive == pytest.approx(peer / 2)
