import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.holtwinters import Holt
from support import DATA, WINE, R, cases, column, noise, refusal, without

import xlforecast as xl
from xlforecast.engine.smoothing import kernels, losses, search
from xlforecast.engine.smoothing.fits import run
from xlforecast.engine.smoothing.holt_winters import HoltWinters
from xlforecast.engine.smoothing.models import SimpleSmoothing


def model_for(case):
    if case["model"] == "ANN":
        return SimpleSmoothing()
    return HoltWinters(case["period"], "additive", case["damped"])


def start_from(case):
    """R's state-space weights in component form. R lists the seasons newest first."""
    par, (level, *rest) = case["par"], case["start"]
    alpha = par["alpha"]
    weights = [alpha, par.get("beta", 0) / alpha, par.get("gamma", 0) / (1 - alpha), par.get("phi", 1)]
    return np.array([*weights, level, *([rest[0], *rest[:0:-1]] if rest else [0, 0])], dtype=float)


def run_from(model, start, y):
    return run(model, model.fit(y).form, start, y)


def listed(case):
    return case | {"start": np.atleast_1d(case["start"]).tolist()}


@cases("ets")
def test_sum_of_squares_is_no_higher_than_that_of_r(case):
    y = DATA[case["data"]]
    if case["model"] == "ANN":
        sse = xl.SES(y, "output=sse")
    else:
        sse = xl.HOLTWINTERS(y, None, case["period"], "additive", f"damped={case['damped']}; output=sse")
    assert sse <= case["sse"] * (1 + 1e-12)


@cases("ets")
def test_at_the_estimates_of_r_everything_matches(case):
    y, n = DATA[case["data"]], len(DATA[case["data"]])
    fit = run_from(model_for(case), start_from(listed(case)), y)
    forecast = fit.forecast(30)
    assert_allclose(forecast.point, case["mean"], rtol=1e-9)
    assert_allclose(forecast.quantile(0.025), case["lower"], rtol=1e-8)
    assert_allclose(forecast.quantile(0.975), case["upper"], rtol=1e-8)
    assert fit.statistics["sse"] == pytest.approx(case["sse"], rel=1e-9)
    # ets leaves this constant out of its likelihood.
    constant = n / 2 * (np.log(2 * np.pi / n) + 1)
    assert fit.loglik == pytest.approx(case["loglik"] - constant)
    for key in ("aic", "aicc", "bic"):
        assert fit.statistics[key] == pytest.approx(case[key] + 2 * constant)


@cases("winters")
def test_recursion_is_that_of_r_holtwinters(case):
    period = len(case["start"]) - 6
    y = DATA[case["data"]][period:]
    fit = run_from(HoltWinters(period, case["seasonal"]), np.array(case["start"]), y)
    assert_allclose(fit.fitted, case["fitted"], rtol=1e-10)
    assert_allclose(fit.forecast(30).point, case["mean"], rtol=1e-10)
    ends = [fit.figures["end_level"], fit.figures["end_trend"], *fit.components["Season"][-period:]]
    assert_allclose(ends, case["end"], rtol=1e-9)


def test_multiplicative_intervals_are_those_of_r_to_first_order():
    case, y = R["multiplicative"], DATA["air"]  # with gamma at 0 the two recursions are one
    fit = run_from(HoltWinters(12, "multiplicative", gamma=0.0), start_from(case), y)
    assert fit.sigma == pytest.approx(case["sigma"] * np.sqrt(128 / 129))  # R counts the fixed gamma too
    forecast = replace(fit, sigma=case["sigma"]).forecast(24)
    assert_allclose(forecast.point, case["mean"], rtol=1e-8)
    assert fit.loglik == pytest.approx(case["loglik"] - 72 * (np.log(2 * np.pi / 144) + 1))
    # R also has the products of two errors, which add a share of about h sigma^2 / 4.
    width = np.subtract(case["upper"], case["mean"])
    assert_allclose(forecast.quantile(0.975) - forecast.point, width, rtol=24 * case["sigma"] ** 2 / 4)


def test_standard_error_matches_statsmodels():
    theirs = ETSModel(pd.Series(DATA["nile"] / 100)).fit(disp=False)
    assert xl.SES(DATA["nile"], "output=alpha") == pytest.approx(theirs.params[0], rel=1e-3)
    assert xl.SES(DATA["nile"], "output=alpha.se") == pytest.approx(theirs.bse.iloc[0], rel=1e-3)


@pytest.mark.parametrize("loss", range(4))
@pytest.mark.parametrize(
    "flags", [*range(8), 14, kernels.BETA_IS_GAIN | kernels.GAMMA_IS_GAIN, kernels.BROWN]
)
def test_gradient_is_the_slope_of_the_objective(flags, loss):
    season = (
        [0.0] if flags & kernels.BROWN else np.add([0.2, 0, -0.3, 0.1], bool(flags & kernels.TIMES_SEASON))
    )
    x = np.array([0.3, 0.2, 0.4, 0.9, 1.2, 0.01 + bool(flags & kernels.TIMES_TREND), *season])
    y = without(DATA["gas"][:41] / 100, 17)
    problem = search.problem_of(y, len(season), flags, loss, 0.1 * (loss >= losses.ABSOLUTE))
    gradient = np.empty(len(x))
    assert search.objective(x, gradient, problem) < np.inf
    numeric = approx_fprime(x, lambda at: search.objective(at.copy(), np.empty(len(x)), problem), 1e-8)
    numeric[kernels.SEASON :] -= numeric[kernels.SEASON :].mean()  # the season keeps its sum
    assert_allclose(gradient, numeric, rtol=1e-4, atol=1e-4)


def test_stability_agrees_with_the_eigenvalues():
    rng, verdicts = np.random.default_rng(0), []
    for m in (2, 4, 7, 12) * 100:
        alpha, beta, gamma = rng.uniform(size=3)
        phi = rng.choice([1, 0.9])
        step = np.zeros((m + 2, m + 2))
        step[0, :2], step[1, 1], step[2, -1], step[3:, 2:-1] = (1, phi), phi, 1, np.eye(m - 1)
        gain = np.r_[alpha, alpha * beta, gamma * (1 - alpha), np.zeros(m - 1)]
        radius = np.abs(np.linalg.eigvals(step - np.outer(gain, np.r_[1, phi, np.zeros(m - 1), 1]))).max()
        verdicts.append(kernels.is_stable(np.r_[alpha, beta, gamma, phi, np.zeros(m + 2)], 0))
        assert verdicts[-1] == (radius**m < 1.01)
    assert 10 < verdicts.count(False) < 200


def test_estimates_are_stable_on_a_series_that_rewards_instability():
    for seed in range(10):
        y = np.cumsum(np.cumsum(noise(60, seed))) + np.resize([5.0, -5, 0], 60)
        assert kernels.is_stable(HoltWinters(12, "additive").fit(y).start, 0)


@pytest.mark.parametrize("period", [2, 7, 52, 365])
def test_any_season_length_recovers_its_pattern(period):
    n = max(4 * period, 80)
    t = np.arange(n + period)
    truth = 100 + 0.05 * t + 10 * np.cos(2 * np.pi * t / period)
    table = xl.HOLTWINTERS(truth[:n] + 0.1 * noise(n), period, period)
    assert_allclose(column(table), truth[n:], rtol=0.01)


def test_default_season_is_the_better_fit():
    for y in (DATA["air"], DATA["nottem"], DATA["deaths"]):
        both = [xl.HOLTWINTERS(y, None, 12, kind, "output=sse") for kind in ("additive", "multiplicative")]
        assert xl.HOLTWINTERS(y, None, 12, "output=sse") == min(both)


def test_given_weights_are_kept_and_not_counted():
    free = HoltWinters(12, "additive")
    fit = replace(free, alpha=0.4, gamma=0.25).fit(DATA["air"])
    assert (fit.coefficients["alpha"], fit.coefficients["gamma"]) == (0.4, 0.25)
    assert fit.n_estimated == free.fit(DATA["air"]).n_estimated - 2
    assert np.isnan(fit.standard_errors["alpha"])


@pytest.mark.parametrize("trend", ["additive", "multiplicative"])
@pytest.mark.parametrize("phi", [None, 0.9])
def test_holt_matches_statsmodels(trend, phi):
    y, kind = DATA["www"], {"exponential": trend == "multiplicative", "damped_trend": bool(phi)}
    start = {"initial_level": 90.0, "initial_trend": 1.02}
    theirs = Holt(y, **kind, initialization_method="known", **start).fit(
        0.6, 0.3, damping_trend=phi, optimized=False
    )
    options = {"trend": trend, "phi": phi}
    assert_allclose(column(xl.HOLT(y, 12, 0.6, 0.3, options | start)), theirs.forecast(12), rtol=1e-10)
    with warnings.catch_warnings(action="ignore"):
        best = Holt(y, **kind, initialization_method="estimated").fit(damping_trend=phi)
    assert xl.HOLT(y, 1, None, None, options | {"output": "sse"}) <= best.sse * (1 + 1e-9)


def test_brown_is_smoothing_twice():
    y, alpha = DATA["www"], 0.35
    once = pd.Series(np.append(y[0], y)).ewm(alpha=alpha, adjust=False).mean()
    once, twice = once.iloc[-1], once.ewm(alpha=alpha, adjust=False).mean().iloc[-1]
    expected = 2 * once - twice + alpha / (1 - alpha) * (once - twice) * np.arange(1, 6)
    assert_allclose(column(xl.BROWN(y, 5, alpha, f"initial_level={y[0]}; initial_trend=0")), expected)


def test_initial_states_follow_their_rules():
    y = DATA["lh"]

    def level(init):
        return xl.SES(y, 1, 0.2, f"init={init}; output=initial_level")

    assert level("first") == pytest.approx(y[0]) and level("mean") == pytest.approx(y[:24].mean())
    assert level("backcast") == pytest.approx(pd.Series(y[::-1]).ewm(alpha=0.2).mean().iloc[-1], rel=1e-4)
    smoothed = pd.Series(y).ewm(alpha=0.2, adjust=False).mean()
    assert_allclose(np.ravel(xl.SES(y, 1, 0.2, "init=first; output=fitted")), smoothed.shift())


@pytest.mark.parametrize("init", ["estimate", "first", "mean", "backcast"])
@pytest.mark.parametrize(
    "name", ["SES", "BROWN", "HOLT", "HOLTWINTERS seasonal=multiplicative", "ETS(A,N,A)"]
)
def test_each_loss_is_lowest_where_it_is_minimised(name, init):
    measures = {"mse": "rmse", "mae": "mae", "mape": "mape"}
    scores = [
        [
            xl.TS_FORECAST(WINE, 1, name, f"init={init}; loss={loss}; output=accuracy.{key}")
            for key in measures.values()
        ]
        for loss in measures
    ]
    assert_allclose(np.diag(scores), np.min(scores, axis=0), rtol=1e-6)
    assert np.ptp(scores, axis=0).min() > 0


def test_what_cannot_be_started_is_refused():
    assert "give factors" in refusal(xl.HOLT, DATA["www"], "trend=multiplicative; initial_trend=0")
    assert "one for each period" in refusal(xl.HOLTWINTERS, WINE, "seasonal=additive; initial_season=1 2")
    assert "remove one of them" in refusal(xl.SES, WINE, "init=first; initial_level=1")
    assert "limit of 50,000" in refusal(xl.HOLT, noise(50_001), "damped=yes; init=mean")
