"""NNAR_FORECAST against R's nnetar and statsmodels, and its training against scipy's."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.ar_model import AutoReg
from support import AIR, DATA, ROOT, column, keys, months, noise, numbers, refusal
from threadpoolctl import threadpool_info

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.engine.nonlinear import training
from xlforecast.engine.nonlinear.neural import Neural, Shape
from xlforecast.engine.runtime.fit_cache import FITS

R = json.loads((ROOT / "tests/reference/nonlinear.json").read_text())
LYNX = np.log10(column(load("lynx")))


def nnar(y, model=None, options="", h=12):
    return xl.NNAR_FORECAST(y, h, model, None, options)


def folded(n, seed):
    """A large value of either sign leads to a high one, which no line can tell. Sigma is 1."""
    y = [0.0, 0.0]
    for error in noise(n + 50, seed):
        y.append(0.8 * abs(y[-1]) - 0.3 * y[-2] + error)
    return np.array(y[-n:])


def test_holdouts_are_about_as_accurate_as_nnetars():
    ratios = []
    for case in R["nnetar"]:
        y, h = LYNX if case["data"] == "lynx" else column(load(case["data"])), case["h"]
        options = f"period={case['period']}; output=mean"
        errors = [np.ravel(nnar(y[:end], None, options, h)) - y[end : end + h] for end in case["ends"]]
        ratios.append(np.abs(errors).mean() / np.mean(case["mae"]))
    assert np.exp(np.log(ratios).mean()) < 1.05 and max(ratios) < 1.5


@pytest.mark.parametrize(("model", "lags"), [("NNAR(3,0)", [1, 2, 3]), ("NNAR(2,2,0)[12]", [1, 2, 12, 24])])
def test_no_nodes_is_statsmodels_autoregression(model, lags):
    y = DATA["air"]
    fit = AutoReg(y, lags).fit()
    future = fit.get_prediction(144, 173)
    assert_allclose(column(nnar(y, model, h=30)), future.predicted_mean)
    unbiased = np.sqrt(fit.nobs / fit.df_resid)
    assert_allclose(np.ravel(nnar(y, model, "output=se", 30)), future.se_mean * unbiased)
    assert_allclose(keys(nnar, y, model)("loglik", "aic", "bic"), [fit.llf, fit.aic, fit.bic])


def test_lags_are_those_with_statsmodels_least_bic():
    scores = [AutoReg(LYNX, p, hold_back=20).fit().bic for p in range(1, 21)]
    assert nnar(LYNX, None, "output=lags") == np.argmin(scores) + 1


def test_training_ends_at_a_minimum_that_scipy_cannot_better():
    y = folded(150, 1)
    inputs, target = np.array([np.ones(148), y[1:-1], y[:-2]]), y[2:]

    def loss(weights):
        fitted = weights[9:12] @ np.tanh(weights[:9].reshape(3, 3) @ inputs) + weights[12]
        return ((target - fitted) ** 2).sum() + 0.5 * (weights[:12] ** 2).sum()

    network = training.train(inputs, target, 3, 0.5, np.random.RandomState(1))
    weights = np.r_[network.inner.ravel(), network.outer, network.bias]
    found = minimize(loss, weights + 0.01 * noise(13), jac="cs", options={"gtol": 1e-8})
    assert_allclose(found.x, weights, atol=1e-5)
    assert loss(weights) <= found.fun + 1e-11


def test_training_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr(training, "_MOST_STEPS", 3)
    assert "did not converge" in refusal(Neural(Shape()).fit, LYNX)


def test_effective_parameters_are_how_far_the_fit_follows_the_data():
    y = folded(200, 2)
    inputs, target = np.array([np.ones(199), y[:-1]]), y[1:]

    def fitted(values):
        network = training.train(inputs, values, 2, 2.0, np.random.RandomState(1))
        return network.outer @ np.tanh(network.inner @ inputs) + network.bias

    network = training.train(inputs, target, 2, 2.0, np.random.RandomState(1))
    leverages = np.diag(network.jacobian.T @ np.linalg.solve(network.hessian, network.jacobian))
    for t in (0, 50, 120):
        step = 1e-4 * np.eye(199)[t]
        assert (fitted(target + step) - fitted(target - step))[t] / 2e-4 == pytest.approx(leverages[t], 1e-4)
    assert 3 < nnar(y, "NNAR(1,2)", "output=effective_parameters") < 9


def test_networks_learn_what_a_line_cannot():
    y = folded(1300, 3)
    curved, line = (
        nnar(y, model, "holdout=1000; evaluation=static; output=accuracy.rmse")
        for model in (None, "NNAR(2,0)")
    )
    assert curved < 0.93 * line
    assert "found nothing" in str(nnar(DATA["nile"], None, "output=summary"))


@pytest.mark.parametrize("runs", [15, pytest.param(60, marks=pytest.mark.long)])
def test_limits_cover(runs):
    inside = []
    for seed in range(runs):
        y = folded(162, seed)
        _, lower, upper = numbers(nnar(y[:150], None, "paths=1000")).T
        inside.append((lower <= y[150:]) & (y[150:] <= upper))
    assert 0.92 < np.mean(inside) < 0.975


def test_overfitted_networks_do_not_get_the_narrow_limits_of_their_residuals():
    y = folded(1100, 1)
    fit = Neural(Shape(8, 0, 4), decay=0.1).fit(y[:100])
    later = fit.apply(y).residuals[100:]
    assert np.mean(np.abs(later) < 1.96 * fit.statistics["rmse"]) < 0.8
    assert np.mean(np.abs(later) < 1.96 * fit.sigma) > 0.94


def test_blas_gets_its_threads_back():
    nnar(LYNX)
    before = threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(Neural(Shape(), networks=2).fit, [LYNX] * 8))
    assert threadpool_info() == before


def test_seed_gives_the_same_networks_and_another_seed_others():
    model = "NNAR(8,4) decay=0.3"
    first = nnar(LYNX, model, "seed=5")
    FITS.clear()
    assert nnar(LYNX, model, "seed=5") == first == nnar(LYNX, nnar(LYNX, model, "seed=5; output=model"))
    assert not np.allclose(column(nnar(LYNX, model, "seed=6")), column(first))


@pytest.mark.parametrize("model", [None, "NNAR(8,4) decay=0.1"])
@pytest.mark.parametrize("y", [LYNX, DATA["wine"], folded(300, 4)], ids=["lynx", "wine", "folded"])
def test_last_bits_of_the_data_do_not_matter(y, model):
    expected = numbers(nnar(y, model, h=6))
    assert_allclose(numbers(nnar(y * (1 + 1e-15 * noise(len(y))), model, h=6)), expected, rtol=1e-10)
    assert_allclose(numbers(nnar(y * 1e-90, model, h=6)) * 1e90, expected, rtol=1e-10)


def test_season_comes_from_the_dates_unless_the_text_has_none():
    def model(*arguments):
        return xl.NNAR_FORECAST(*arguments[:1], 1, *arguments[1:], "output=model")

    assert model(AIR, 2, 3) == model(DATA["air"], "nnar(2, 1, 3)12") == "NNAR(2,1,3)[12]"
    assert model(AIR, "NNAR(2,1,3)") == model(DATA["air"], "NNAR(2,1,3)") == "NNAR(2,1,3)[12]"
    assert model(AIR, "NNAR(2,3)") == model(DATA["air"], 2, 3) == "NNAR(2,3)"
    assert "too short for a seasonal lag" in str(nnar(AIR[:20], None, "output=summary"))


@pytest.mark.parametrize(
    "pattern",
    [
        np.arange(70.0) / 10,
        np.resize(noise(12), 70),
        np.resize(noise(12), 70) + np.arange(70),
        1.5 ** np.arange(70),
    ],
    ids=["line", "season", "both", "growth"],
)
def test_exact_pattern_is_continued(pattern):
    assert_allclose(numbers(nnar(months(pattern[:60]), h=10)).T, [pattern[60:]] * 3, atol=1e-9)


def test_explosion_is_refused_and_a_transform_cures_it():
    y = 1.2 ** np.arange(30) * (1 + 0.01 * noise(30))
    assert "explosive" in refusal(nnar, y, 1)
    assert_allclose(column(nnar(y, 1, "transform=log")), 1.2 ** np.arange(30, 42), rtol=0.1)


def test_networks_learn_from_the_latest_of_a_long_series(monkeypatch):
    monkeypatch.setattr("xlforecast.engine.nonlinear.neural._MOST_TRAINING", 609 * 9 * 109 * 15)
    fit = Neural(Shape(2, 0, 2)).fit(folded(2000, 1))
    assert "latest 600 observations" in fit.notes[0] and fit.n_residuals == 1998
    assert fit.sigma == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("y", "model", "options", "words"),
    [
        (LYNX[:30], 14, "", "lower lags"),
        (LYNX[:30], None, "period=12; seasonal_lags=3", "lower seasonal_lags"),
        (LYNX[:5], None, "", "select more data"),
        (LYNX, 0, "", "no input"),
        (LYNX, "1,2,12", "", "lags cannot be"),
        (LYNX, "NNAR(2,3)[12]", "", "lags cannot be"),
        (LYNX, "NNAR(2,3)", "nodes=4", "nodes is 4"),
        (LYNX, "NNAR(2,1,3)[12]", "period=4", "period is 4"),
        (noise(100), 2, "seasonal_lags=1", "give period"),
        (LYNX, "NNAR(2,0)", "decay=1", "decay does not apply"),
        (LYNX, "NNAR(30,30)", "", "lower nodes or lags"),
        (LYNX, "NNAR(12,12)", "networks=100", "lower networks"),
        (LYNX, 2, "h=4001", "limit of 4,000"),
    ],
)
def test_what_cannot_be_done_is_refused(y, model, options, words):
    assert words in refusal(nnar, y, model, options, None)
