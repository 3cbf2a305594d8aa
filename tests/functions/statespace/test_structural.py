"""STRUCTURAL_FORECAST against statsmodels, R's StructTS, and Durbin and Koopman's figures."""

import json
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.statespace.structural import UnobservedComponents
from support import AIR, DATA, ROOT, cases, column, keys, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.engine.statespace import variances
from xlforecast.engine.statespace.form import KINDS, VARIANCES, Form
from xlforecast.engine.statespace.structural import Structural

STRUCT_TS = json.loads((ROOT / "tests/reference/structural.json").read_text())
GAPS = [1, 2, 5, 14, 30, 31, 32, 33, 70]


def peer(y, model, period):
    level = "llevel" if model == "level" else "lltrend"
    peer = UnobservedComponents(y, level, seasonal=period if model == "bsm" else None, use_exact_diffuse=True)
    peer.ssm.tolerance = 0  # or it takes small variances for a steady state, and stops updating them
    return peer


def fixing(values):
    return "; ".join(f"{name}={float(value)!r}" for name, value in zip(VARIANCES, values, strict=False))


def figures(y, model, period=None, options=""):
    return keys(xl.STRUCTURAL_FORECAST, y, 30, model, period, options=options)


def test_nile_gives_durbin_and_koopmans_variances():
    nile = figures(load("nile"), "level")
    # The book's search stops a little short of the peak, at 15098.5 and 1469.18.
    assert nile("var_irregular", "var_level") == pytest.approx([15099, 1469.1], rel=6e-5)
    assert nile("loglik") > figures(load("nile"), "level", None, fixing([15099, 1469.1]))("loglik")
    assert nile("loglik") == pytest.approx([xl.ARIMA_FIT(load("nile"), "0,1,1", "output=loglik")])
    assert xl.STRUCTURAL_FORECAST(load("nile"), "output=model") == "STRUCTURAL(level)"


@pytest.mark.parametrize("gaps", [[], GAPS], ids=["complete", "gaps"])
@pytest.mark.parametrize(("model", "period"), [("level", 1), ("trend", 1), ("bsm", 2), ("bsm", 12)])
def test_filter_smoother_likelihood_and_forecasts_match_statsmodels(model, period, gaps):
    y, parts = without(DATA["air"], gaps), KINDS.index(model) + 1
    given = [40.0, 25.0, 0.3, 7.0][: parts + 1]
    theirs, ours = peer(y, model, period).smooth(given), figures(y, model, period, fixing(given))
    future, settled = theirs.get_forecast(30), theirs.nobs_diffuse
    assert ours("loglik_diffuse") == pytest.approx([theirs.llf], rel=1e-10)
    assert_allclose(np.hstack(ours("mean", "se")).T, [future.predicted_mean, future.se_mean], rtol=1e-9)
    assert_allclose(np.ravel(ours("fitted"))[settled:], theirs.fittedvalues[settled:], rtol=1e-9)
    smoothed, filtered = map(np.array, ours("components", "filtered"))
    for table, rows, mean, cov in (
        (smoothed, slice(None), theirs.smoothed_state, theirs.smoothed_state_cov),
        (filtered, slice(settled - 1, None), theirs.filtered_state, theirs.filtered_state_cov),
    ):
        assert_allclose(table[rows, :parts], mean.T[rows, :parts], atol=1e-8)
        assert_allclose(table[rows, parts + 1 :] ** 2, cov.diagonal()[rows, :parts], rtol=1e-8)
    assert_allclose(smoothed[:, parts], theirs.smoothed_measurement_disturbance[0] + 0 * y, atol=1e-8)
    assert np.isnan(filtered[0, 1]) == (model != "level")
    ends = ["end_level", "end_trend"][:parts]
    assert_allclose(ours(*ends), theirs.filtered_state[: len(ends), -1])


@cases("fits", STRUCT_TS)
def test_likelihood_is_no_worse_than_statsmodels_or_r(case):
    y, model, period = DATA[case["data"]], case["model"], case["period"]
    ours, theirs = figures(y, model, period), peer(y, model, period)
    found = ours(*VARIANCES[: len(case["variances"])])
    assert ours("loglik_diffuse") == pytest.approx([theirs.loglike(found)], abs=1e-6)
    with warnings.catch_warnings(action="ignore"):  # its search does not always converge
        rivals = case["variances"], theirs.fit(disp=False, return_params=True)
    assert theirs.loglike(found) > max(map(theirs.loglike, rivals)) - 1e-6
    if model == "level":  # R's start is only roughly diffuse, which matters more with more states
        assert_allclose(found, case["variances"], rtol=1e-3, atol=1e-4 * max(found))


@pytest.mark.parametrize("gaps", [GAPS, range(1, 140, 3)], ids=["by the band", "by the filter"])
def test_estimates_and_standard_errors_with_gaps_match_statsmodels(gaps):
    y = without(2 * np.cumsum(noise(160)) + 2 * noise(160, 2) + np.resize([5, -3, 0, -2], 160), list(gaps))
    ours, model = figures(y, "bsm", 4, "var_trend=0.001; var_season=0.2"), peer(y, "bsm", 4)
    with model.fix_params({"sigma2.trend": 0.001, "sigma2.seasonal": 0.2}):
        theirs = model.fit(disp=False, cov_type="approx", pgtol=1e-9, factr=10)
    assert_allclose(ours("var_irregular", "var_level"), theirs.params[:2], rtol=1e-4)
    assert_allclose(ours("var_irregular.se", "var_level.se"), theirs.bse[:2], rtol=1e-3)
    loglik, aic, n, fixed_error = ours("loglik", "aic", "n", "var_trend.se")
    assert (aic, n) == (4 - 2 * loglik, 155 - len(gaps)) and math.isnan(fixed_error)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("form", [Form("level"), Form("trend"), Form("bsm", 3), Form("bsm", 7)], ids=str)
def test_band_and_filter_give_one_likelihood(form, seed):
    gaps = np.random.default_rng(seed).choice([*range(1, 14), *range(50, 59)], 2 * seed + 3)
    y, free = without(np.cumsum(noise(60)), gaps), np.full(form.parts + 1, np.nan)
    points = np.random.default_rng(3).uniform(0, 3, (5, len(free)))
    by_filter, by_band = (each(form, y, free).at(points) for each in (variances.Likelihood, variances.Banded))
    assert np.ptp(by_filter - by_band) < 1e-8


def test_a_variance_on_the_boundary_is_exactly_zero():
    zero, error = figures(DATA["log_air"], "bsm", 12)("var_trend", "var_trend.se")
    assert zero == 0 and math.isnan(error)
    assert "at zero, and so with no standard error: var_trend" in str(
        xl.STRUCTURAL_FORECAST(AIR, "transform=log; output=summary")
    )


def test_default_model_is_the_one_that_the_data_shows():
    def chosen(y, options=""):
        return xl.STRUCTURAL_FORECAST(y, f"{options}; output=model")

    assert chosen(AIR) == "STRUCTURAL(bsm) period=12"
    assert chosen(months(noise(96))) == "STRUCTURAL(level)"
    assert chosen(months(np.arange(96) + noise(96))) == "STRUCTURAL(trend)"
    assert chosen(months(noise(96)), "var_trend=0") == "STRUCTURAL(trend) var_trend=0.0"
    assert chosen(DATA["air"], "model=bsm") == "STRUCTURAL(bsm) period=12"
    assert "too short" in str(xl.STRUCTURAL_FORECAST(AIR[:20], "output=summary"))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_exact_pattern_is_continued(scale):
    y = scale * (0.1 * np.arange(48) + np.resize([3.3, -1.0, 0.7, 5.0], 48))
    table = xl.STRUCTURAL_FORECAST(without(y[:40], [2, 17]), 8, None, 4)
    assert_allclose(numbers(table), np.tile(y[40:, None], 3), rtol=1e-12)
    assert figures(y, "bsm", 4)("sigma", "sse", *VARIANCES) == [0] * 6


@pytest.mark.parametrize("seed", range(4))
def test_origin_unit_and_direction_of_time_change_no_estimate(seed):
    y = np.cumsum(noise(80, seed)) + noise(80, seed + 9) + np.resize([4, 0, -1, -3], 80)
    own = np.array(figures(y, "bsm", 4)(*VARIANCES))
    for other, factor in ((y + 1e9, 1), (-1e-40 * y, 1e-80), (y[::-1], 1)):
        assert_allclose(figures(other, "bsm", 4)(*VARIANCES), factor * own, rtol=1e-3, atol=1e-6 * factor)


def test_apply_gives_the_same_whatever_it_ran_before():
    y = without(DATA["log_gas"], [3, 50])
    fit = Structural("bsm", 4).fit(y[:80])
    for end in (20, 21, 60, 30, 100, 90):
        fresh = Structural("bsm", 4).fit(y[:80]).apply(y[:end])
        assert_array_equal(fit.apply(y[:end]).forecast(6), fresh.forecast(6))
        assert_array_equal(fit.apply(y[:end]).residuals, fresh.residuals)


def test_simulated_paths_have_the_covariance_of_the_model():
    given, h = [40.0, 25.0, 0.3, 7.0], 14
    fit = Structural("bsm", 4, *given).fit(DATA["gas"])
    root = fit.simulate(np.eye(h)) - fit.forecast(h).point
    model = peer(DATA["gas"], "bsm", 4)
    cov, rows = model.filter(given).predicted_state_cov[..., -1], model["design"]
    noise_cov = model["selection"] @ model["state_cov"] @ model["selection"].T
    seen = np.vstack([rows @ np.linalg.matrix_power(model["transition"], k) for k in range(h)])
    expected = seen @ cov @ seen.T + given[0] * np.eye(h)
    for k in range(1, h):
        expected[k:, k:] += seen[:-k] @ noise_cov @ seen[:-k].T
    assert_allclose(root.T @ root, expected, rtol=1e-7)


def test_it_is_a_model_wherever_one_is_taken():
    text = "STRUCTURAL(bsm) transform=log"
    own = column(xl.STRUCTURAL_FORECAST(AIR, 6, "bsm", "transform=log"))
    assert_allclose(column(xl.TS_FORECAST(AIR, 6, "STRUCTURAL model=bsm transform=log")), own)
    assert_allclose(column(xl.TS_BATCH(AIR, 6, text), 2), own)
    assert_allclose(2 * column(xl.TS_FORECAST(AIR, 6, f"COMBINE({text} | NAIVE)")), own + AIR[-1][1])
    assert_allclose(
        np.median(numbers(xl.TS_SIMULATE(AIR, 6, text, 2000, "output=paths")), axis=1), own, rtol=0.01
    )
    assert xl.TS_BACKTEST(AIR, text, "output=mase") < xl.TS_BACKTEST(AIR, "NAIVE", "output=mase")
    assert "STRUCTURAL" in str(xl.TS_COMPARE(AIR, ["SES", text])[1])


def test_long_season_recovers_its_pattern():
    pattern = 10 * noise(365, 2)
    y = without(np.resize(pattern, 800) + noise(800), [100, 500])
    errors = column(xl.STRUCTURAL_FORECAST(y, 365, "bsm", 365)) - np.resize(pattern, 1165)[800:]
    assert errors.std() < 0.9


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (AIR, "model=bms", "did you mean bsm?"),
        (AIR, "model=level; var_trend=1", "var_trend does not apply to the model level"),
        (AIR, "var_level=-1", "var_level cannot be"),
        (AIR, "model=level; var_level=0; var_irregular=0", "Every variance is given as 0"),
        (AIR, "var_level=1e90", "out of all proportion"),
        (AIR[:15], "model=bsm", "at least 18 observations"),
        (noise(60), "model=bsm", "shows no season"),
        (without(DATA["air"], slice(7, None, 12)), "model=bsm; period=12", "some part of its season"),
        (noise(9000), "model=bsm; period=365", "has a limit of 7,4"),
        (without(noise(3000), slice(1, 300, 2)), "model=bsm; period=365", "missing=interpolate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_done_is_refused(y, options, words):
    assert words in refusal(xl.STRUCTURAL_FORECAST, y, options)


def test_sigma_cannot_apply():
    assert "give var_irregular" in refusal(xl.STRUCTURAL_FORECAST, AIR, "sigma=1")
