"""Distributions, and what a volatility model says of the days to come."""

import numpy as np
import pytest
from arch.univariate import GeneralizedError, Normal, SkewStudent, StudentsT
from functions.risk.support import MARKETS, RETURNS, arch_at
from numpy.testing import assert_allclose
from scipy import stats
from support import keys

import xlforecast as xl
from xlforecast.engine.arima.order import Arma
from xlforecast.engine.risk.distributions import Gaussian, Ged, SkewedT
from xlforecast.engine.risk.garch import Garch

every_distribution = pytest.mark.parametrize(
    ("ours", "theirs", "shape"),
    [
        (Gaussian(), Normal(), []),
        (SkewedT(4.5, 0.0), StudentsT(), [4.5]),
        (SkewedT(6.0, -0.3), SkewStudent(), [6.0, -0.3]),
        (SkewedT(30.0, 0.8), SkewStudent(), [30.0, 0.8]),
        (Ged(1.2), GeneralizedError(), [1.2]),
        (Ged(3.0), GeneralizedError(), [3.0]),
    ],
    ids=lambda value: str(value) if isinstance(value, list) else "",
)


@every_distribution
def test_density_quantiles_and_tail_means_match_arch(ours, theirs, shape):
    z, shape = np.linspace(-6, 6, 25), np.array(shape)
    assert_allclose(ours.log_density(z), theirs.loglikelihood(shape, z, np.ones(25), individual=True))
    for p in (0.0001, 0.01, 0.25, 0.49, 0.975):
        limit = theirs.ppf(p, shape)
        assert ours.quantile(p) == pytest.approx(limit)
        assert ours.tail_mean(p) == pytest.approx(theirs.partial_moment(1, limit, shape) / p)
    assert_allclose(ours.negative, [theirs.partial_moment(n, 0, shape) for n in (0, 2)])


@every_distribution
def test_draws_and_quadrature_follow_the_distribution(ours, theirs, shape):
    draws = ours.draw(np.random.RandomState(1), (20_000, 1))[:, 0]
    assert stats.kstest(draws, lambda z: theirs.cdf(z, shape)).pvalue > 0.01
    z, weights = ours.quadrature
    assert_allclose([weights.sum(), weights @ z, weights @ z**2], [1, 0, 1], atol=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        Garch(),
        Garch(2, 2, dist="t"),
        Garch(4, 0),
        Garch(2, 1, process="GJR", dist="ged"),
        Garch(process="IGARCH"),
        Garch(process="EWMA"),
        Garch(mean=Arma(2, 0)),
    ],
    ids=lambda model: f"{model.name}-{model.actual_mean}",
)
def test_forecasts_match_arch(model):
    fit = model.fit(MARKETS["oil"])
    expected = arch_at(fit).forecast(horizon=30)
    assert_allclose(fit.forecast(30).point, expected.mean.iloc[-1])
    assert_allclose(fit.forecast(30).se ** 2, expected.variance.iloc[-1])
    assert_allclose(fit.volatility(30) ** 2, expected.residual_variance.iloc[-1])


@pytest.mark.parametrize(
    "model",
    [
        Garch(2, 2, process="EGARCH"),
        Garch(mean=Arma(1, 0), process="EGARCH", dist="ged"),
        Garch(mean=Arma(2, 0), process="GJR", dist="skewt"),
    ],
    ids=lambda model: f"{model.name}-{model.dist}",
)
def test_paths_are_archs_and_have_the_forecast_variance(model):
    fit = model.fit(RETURNS)
    shocks = fit.dynamics.shocks.draw(np.random.RandomState(2), (100_000, 8))
    theirs = arch_at(fit).forecast(horizon=8, method="simulation", simulations=100_000, rng=lambda _: shocks)
    paths = fit.simulate(shocks)
    assert_allclose(paths, theirs.simulations.values[-1], atol=1e-9)
    assert_allclose(fit.volatility(8) ** 2, theirs.residual_variance.iloc[-1], rtol=0.005)
    assert_allclose(fit.total(8), [paths.sum(axis=1).mean(), paths.sum(axis=1).std()], rtol=0.01, atol=0.04)


@pytest.mark.parametrize("process", ["GARCH", "GJR", "EGARCH"])
def test_sigma_is_where_the_volatility_settles(process):
    fit = Garch(process=process, dist="skewt").fit(MARKETS["oil"])
    assert fit.volatility(20_000)[-1] == pytest.approx(fit.sigma, rel=1e-6)


def test_long_run_figures_of_the_courses_example():
    figures = keys(xl.GARCH_FIT, RETURNS / 100, "GARCH(1,1) omega=0.00001 alpha1=0.09 beta1=0.9")
    sigma, persistence, half_life = figures("sigma", "persistence", "half_life")
    assert [sigma**2, persistence, persistence**half_life] == pytest.approx([0.001, 0.99, 0.5])


def test_arch_is_strictly_stationary_up_to_nelsons_limit():
    limit = float(2 * np.exp(np.euler_gamma))  # 3.5621
    assert xl.GARCH_FIT(RETURNS, f"ARCH(1) alpha1={limit}", "output=lyapunov") == pytest.approx(0, abs=1e-6)


def test_lyapunov_exponent_by_integration_and_by_simulation():
    expected = stats.norm.expect(lambda z: np.log(0.8 + 0.15 * z * z))
    model = "alpha1=0.15; beta1=0.8; output=lyapunov"
    assert xl.GARCH_FIT(RETURNS, model) == pytest.approx(expected, rel=1e-6)
    assert xl.GARCH_FIT(RETURNS, "GARCH(1,2) beta2=0", model) == pytest.approx(expected, abs=1e-3)
