"""Estimates and standard errors of the GARCH family."""

from dataclasses import replace

import numpy as np
import pytest
from functions.risk.support import (
    DEM,
    DISTS,
    MARKETS,
    REFERENCE,
    RETURNS,
    arch_at,
    by_arch,
    in_arch,
    simulated,
    sweep,
)
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime, minimize
from support import DATA, cases, keys, noise

import xlforecast as xl
from xlforecast.engine.arima.order import Arma
from xlforecast.engine.risk import kernels, likelihood, search
from xlforecast.engine.risk.garch import Garch
from xlforecast.engine.risk.likelihood import objective

IN_ARCH = (
    Garch(3, 0),
    Garch(),
    Garch(process="GJR"),
    Garch(process="EGARCH"),
    Garch(process="EWMA"),
    Garch(process="EWMA", decay=None),
)
GROWTH = np.exp(np.arange(len(RETURNS)) / 1000)
TERMS = ("mu", "omega", "alpha1", "beta1")


def label(value):
    return f"{value.name}-{value.actual_mean}-{value.dist}-{value.se}" if isinstance(value, Garch) else None


@pytest.mark.parametrize(
    ("se", "printed"),
    [
        ("classic", [0.00846212, 0.00285271, 0.0265228, 0.0335527]),
        ("robust", [0.00918935, 0.00649319, 0.0535317, 0.0724614]),
    ],
)
def test_the_benchmark_of_fiorentini_calzolari_and_panattoni(se, printed):
    figures, gretl = keys(xl.GARCH_FIT, DEM, options=f"init=sample; se={se}"), REFERENCE["fcp"][se]
    for expected in ([-0.00619041, 0.0107613, 0.153134, 0.805974], gretl["coef"]):
        assert_allclose(figures(*TERMS), expected, rtol=2e-5)
    for expected in (printed, gretl["se"]):
        assert_allclose(figures(*(f"{term}.se" for term in TERMS)), expected, rtol=2e-5)
    assert figures("loglik") == pytest.approx([gretl["loglik"]], abs=1e-4)


@sweep(model=IN_ARCH, dist=DISTS, market=MARKETS)
def test_the_likelihood_is_archs_and_its_peak_is_no_lower(model, dist, market):
    fit = replace(model, dist=dist).fit(MARKETS[market])
    assert fit.loglik >= by_arch(fit.model, market).loglikelihood - 0.001
    assert fit.loglik == pytest.approx(arch_at(fit).loglikelihood, abs=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        Garch(),
        Garch(se="robust"),
        Garch(mean="zero"),
        Garch(2, 1),
        Garch(2, 2),
        Garch(3, 0),
        Garch(dist="t"),
        Garch(dist="skewt", se="robust"),
        Garch(mean="zero", dist="ged"),
        Garch(mean="zero", process="EGARCH", dist="t"),
        Garch(mean="zero", process="EGARCH", se="robust"),
        Garch(process="EWMA", decay=None),
    ],
    ids=label,
)
def test_estimates_errors_and_criteria_match_arch(model):
    fit, expected = model.fit(RETURNS), by_arch(model)
    assert_allclose(list(fit.coefficients.values()), expected.params, rtol=1e-3, atol=1e-6)
    assert_allclose(list(fit.standard_errors.values()), expected.std_err, rtol=0.01)
    ours = [fit.statistics[key] for key in ("loglik", "aic", "bic")]
    assert_allclose(ours, [expected.loglikelihood, expected.aic, expected.bic], atol=1e-4, rtol=0)
    assert_allclose(fit.components["Volatility"], expected.conditional_volatility, rtol=1e-3)


@pytest.mark.parametrize("se", ["classic", "robust"])
def test_gjr_inside_its_limits_has_archs_errors(se):
    model = Garch(process="GJR", dist="t", se=se)
    fit, expected = model.fit(MARKETS["oil"]), by_arch(model, "oil")
    assert_allclose(list(fit.coefficients.values()), expected.params, rtol=1e-3)
    assert_allclose(fit.covariance[1].diagonal(), expected.param_cov.to_numpy().diagonal(), rtol=0.01)


@pytest.mark.parametrize("process", ["GARCH", "GJR", "EGARCH"])
def test_autoregressive_mean_matches_arch(process):
    fit = Garch(mean=Arma(2, 0), process=process, dist="t").fit(RETURNS)
    assert fit.loglik >= by_arch(fit.model).loglikelihood - 0.001
    assert_allclose(fit.residuals, arch_at(fit).resid, atol=1e-12)
    assert fit.loglik == pytest.approx(arch_at(fit).loglikelihood, abs=1e-6)


@cases("css", REFERENCE)
def test_arma_mean_with_a_constant_variance_is_rs_conditional_fit(case):
    figures = xl.GARCH_FORECAST, DATA[case["data"]], 5, f"ARCH(1) alpha1=0 mean={case['model']}"
    figures = keys(*figures, options="input=values")
    names = [name.replace("intercept", "mu") for name in case["coef"]]
    assert_allclose(figures(*names, "omega"), [*case["coef"].values(), case["sigma2"]], rtol=1e-4)
    point, lower = np.array([row[1:3] for row in figures("forecast")[0][1:]]).T
    assert_allclose([point, (point - lower) / 1.959964], [case["point"], case["se"]], rtol=1e-4)


def test_igarch_is_the_peak_of_archs_likelihood_where_the_terms_add_up_to_1():
    theirs = in_arch(Garch(), RETURNS[-1500:])
    peak = minimize(
        lambda x: -theirs.fix([*x, 1 - x[2]]).loglikelihood,
        [0.05, 0.02, 0.1],
        bounds=[(-1, 1), (1e-4, 1), (0.01, 0.9)],
        tol=1e-12,
    )
    fit = Garch(process="IGARCH").fit(RETURNS[-1500:])
    assert_allclose(list(fit.coefficients.values()), [*peak.x, 1 - peak.x[2]], rtol=1e-3)
    assert fit.loglik >= -peak.fun - 1e-6 and fit.n_estimated == 3


def test_a_simulated_model_is_recovered():
    fit = Garch(dist="t").fit(simulated(20_000, 3, nu=7))
    gaps = np.subtract(list(fit.coefficients.values()), [0.04, 0.03, 0.09, 0.88, 7])
    assert (np.abs(gaps) < 3 * np.array(list(fit.standard_errors.values()))).all()


@pytest.mark.parametrize("model", [Garch(), Garch(process="GJR"), Garch(2, 2)], ids=label)
@pytest.mark.parametrize("start", range(0, 4800, 400))
def test_short_samples_reach_the_peak_that_arch_does(model, start):
    returns = RETURNS[start : start + 250]
    theirs = in_arch(model, returns)
    theirs.rescale = False
    assert model.fit(returns).loglik >= theirs.fit(disp="off", show_warning=False).loglikelihood - 1e-3


@pytest.mark.parametrize("init", ["backcast", "sample"])
@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize("process", ["GARCH", "GJR", "EGARCH", "IGARCH"])
def test_gradient_is_the_slope_of_the_likelihood(process, dist, init):
    model, y = Garch(2, 2, Arma(1, 1), process, dist, init), RETURNS[:200]
    problem = search.problem_of(model, search._scaling(model, y), y)
    x = search._start(model, 0.2, 0.6)[0]
    x, gradient = x + 0.01 * noise(len(x)), np.empty(len(x))
    slopes = approx_fprime(x, lambda point: objective(point, np.empty(len(x)), problem), 1e-8)
    objective(x, gradient, problem)
    assert_allclose(gradient, slopes, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("process", ["GARCH", "GJR", "EGARCH", "IGARCH"])
def test_percent_and_decimals_give_one_model(process):
    model = Garch(mean=Arma(1, 0), process=process, dist="skewt")
    percent, decimal = model.fit(RETURNS), model.fit(RETURNS / 100)
    expected = percent.coefficients | {"mu": percent.coefficients["mu"] / 100}
    shift = 2 * np.log(100) * (1 - expected["beta1"])
    expected["omega"] = expected["omega"] - shift if model.is_log else expected["omega"] / 1e4
    assert decimal.coefficients == pytest.approx(expected, rel=1e-5)
    assert decimal.notes == percent.notes
    assert decimal.loglik == pytest.approx(percent.loglik + (len(RETURNS) - 1) * np.log(100))
    assert_allclose(100 * decimal.volatility(20), percent.volatility(20), rtol=1e-6)


@pytest.mark.parametrize("process", ["GJR", "EGARCH"])
def test_fixing_an_estimate_at_its_value_changes_no_other(process):
    model, y = Garch(mean=Arma(1, 0), process=process, dist="skewt", init="sample"), MARKETS["oil"][-2000:]
    fit = model.fit(y)
    for name, value in fit.coefficients.items():
        again = replace(model, fixed=((name, value),)).fit(y)
        assert again.coefficients == pytest.approx(fit.coefficients, rel=5e-3, abs=1e-4), name
        assert again.n_estimated == fit.n_estimated - 1 and name not in again.covariance[0]


@pytest.mark.parametrize(
    ("model", "returns", "words"),
    [
        (Garch(), RETURNS[:400], "under 500"),
        (Garch(process="EWMA"), RETURNS[:40], "start-up"),
        (Garch(), noise(100) * np.exp(np.arange(100) / 15), "Persistence is at its limit of 1"),
        (Garch(process="IGARCH"), RETURNS, "Persistence is 1"),
        (Garch(fixed=(("alpha1", 0.15), ("beta1", 0.9))), RETURNS, "Persistence is above 1"),
        (Garch(process="GJR"), RETURNS, "alpha1 is at its limit of 0"),
        (Garch(process="GJR"), -RETURNS, "alpha1 + gamma1 is at its limit of 0"),
        (Garch(process="GJR", dist="skewt", fixed=(("skew", 0.3),)), RETURNS * GROWTH, "1 together"),
        (Garch(dist="t"), np.random.default_rng(0).uniform(-1, 1, 600), "nu is at its limit of 500"),
        (Garch(dist="t"), noise(600) / noise(600, 2), "nu is at its limit of 2.05"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_short_samples_and_limits_are_noted(model, returns, words):
    assert words in " ".join(model.fit(returns).notes)


def test_an_ordinary_fit_has_no_note():
    assert not Garch().fit(RETURNS).notes + Garch(process="EGARCH", dist="skewt").fit(RETURNS).notes


@pytest.mark.parametrize("seed", range(5))
def test_first_order_likelihood_is_the_general_one_to_the_last_bit(seed):
    r, random = noise(700, seed), np.random.default_rng(seed)
    c = np.array([0.1, 0.05, 0.0, 0.0, 0.1, 0.1, 0.8]) * random.uniform(0.5, 1.1, 7)
    gradients, work = np.ones((2, 7)), np.zeros((2, kernels.ROWS, len(r) + 2 * kernels.MOST_TERMS))
    general = likelihood.neg_loglik(c, gradients[0], (1, 0, 0, 0, 0), r, 0.9, work[0])
    assert kernels.first_order_neg_loglik(c, gradients[1], r, 0.9, work[1]) == general
    assert (gradients[0] == gradients[1]).all()
    assert (work[0, [kernels.ERROR, kernels.VARIANCE]] == work[1, [kernels.ERROR, kernels.VARIANCE]]).all()
