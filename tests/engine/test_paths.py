"""Simulated paths against each family's intervals, and their sums against the textbook's variances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, noise, refusal

from xlforecast.engine.intervals import sample_paths
from xlforecast.engine.simulation import Sampled, with_parameter_uncertainty
from xlforecast.functions.core.families import fit_model_text
from xlforecast.reader.reading import read_series

COUNT = 20_000
SERIES = DATA | {"short": DATA["nile"][:9], "returns": DATA["sp500"][-1000:]}
MODELS = [
    ("SES", "nile"),
    ("SES floor=700", "nile"),
    ("SES interval=bootstrap", "nile"),
    ("SES interval=empirical transform=log", "nile"),
    ("BROWN", "www"),
    ("HOLT trend=multiplicative damped=yes", "huron"),
    ("HOLTWINTERS period=12", "air"),
    ("ETS(M,Ad,M) period=12", "air"),
    ("THETA period=12", "air"),
    ("ARIMA(0,1,1)(0,1,1)[12] transform=log", "air"),
    ("AR(2)", "huron"),
    ("NAIVE method=seasonal period=4", "gas"),
    ("NAIVE method=drift", "short"),
    ("NAIVE method=mean", "short"),
    ("NAIVE method=moving window=4", "huron"),
    ("TREND", "short"),
    ("TREND curve=logistic errors=AR(1)", "gas"),
    ("CROSTON", "nile"),
    ("COMBINE(SES | THETA)", "nile"),
    ("AUTO period=4", "gas"),
    ("CROSTON sigma=2", "lumpy"),
]


def simulated(text, y, h, count=COUNT, seed=1):
    """The paths, and the distribution that gives the model's intervals."""
    fitted = fit_model_text(text, read_series(y))
    parts = h, None, fitted.series.gaps
    paths = sample_paths(fitted.fit, fitted.intervals._replace(seed=seed), *parts, count)
    return paths, fitted.intervals.forecast(fitted.fit, *parts)


@pytest.mark.parametrize(("text", "data"), MODELS)
def test_paths_have_the_quantiles_of_the_intervals(text, data):
    paths, distribution = simulated(text, SERIES[data], 8)
    assert paths.shape == (COUNT, 8)
    for p in (0.025, 0.2, 0.5, 0.8, 0.975):
        limit = distribution.quantile(p)
        assert ((paths < limit).mean(axis=0) < p + 0.025).all()
        assert ((paths <= limit).mean(axis=0) > p - 0.025).all()
    if not any(word in text for word in ("floor", "empirical")):
        assert (np.abs(paths.mean(axis=0) - distribution.point) < 0.06 * distribution.se).all()


@pytest.mark.parametrize(("text", "data"), [*MODELS, ("CROSTON", "lumpy"), ("GJR dist=skewt", "returns")])
def test_longer_horizon_changes_no_earlier_step_and_the_seed_changes_all(text, data):
    short, long, other = (
        simulated(text, SERIES[data], h, 7, seed)[0] for h, seed in ((3, 1), (9, 1), (3, 2))
    )
    assert_array_equal(long[:, :3], short)
    assert (other != short).any()


@pytest.mark.parametrize("method", ["classic", "sba", "tsb", "classic interval=bootstrap"])
def test_intermittent_demand_is_none_or_a_size_with_the_forecast_as_its_mean(method):
    paths, distribution = simulated(f"CROSTON method={method}", DATA["lumpy"], 10)
    assert paths.mean() == pytest.approx(distribution.point[0], rel=0.01)
    assert paths.std() == pytest.approx(distribution.se[0], rel=0.01)
    assert (paths == 0).mean() == pytest.approx(1 - distribution.chance, abs=0.005)
    assert set(paths.ravel()) == {0, *distribution.sizes}


def test_periods_with_no_demand_do_not_tie_empirical_paths_together():
    paths, _ = simulated("CROSTON interval=empirical", DATA["lumpy"], 2)
    assert abs(np.corrcoef(paths.T)[0, 1]) < 0.03


def test_garch_draws_from_its_own_distribution():
    paths, distribution = simulated("GARCH(1,1) dist=skewt", SERIES["returns"], 3, 200_000)
    assert_allclose(paths.std(axis=0), distribution.se, rtol=0.02)
    for p in (0.002, 0.2, 0.998):  # the limits are exact only for the first step
        assert (paths[:, 0] < distribution.quantile(p)[0]).mean() == pytest.approx(p, abs=0.1 * min(p, 1 - p))


@pytest.mark.parametrize(("text", "powers"), [("NAIVE method=mean", 1), ("TREND", 2)])
def test_sum_carries_the_error_in_the_estimates(text, powers):
    y, design = 50 + noise(24), np.vander(np.arange(36.0), powers)
    past, total, df = design[:24], design[24:].sum(axis=0), 24 - powers
    variance = np.linalg.lstsq(past, y)[1][0] / df * (12 + total @ np.linalg.solve(past.T @ past, total))
    assert simulated(text, y, 12)[0].sum(axis=1).var() == pytest.approx(variance * df / (df - 2), rel=0.04)


def test_value_with_no_inverse_is_zero_below_and_infinite_above():
    y = [0.004, 0.03, 0.012, 0.002, 0.02, 0.025]
    low, high = (simulated(f"SES transform={power}", y, 3)[0] for power in (0.9, -1))
    assert low.min() == 0 and np.isfinite(low).all()
    assert high.min() > 0 and high.max() == np.inf
    paths, distribution = simulated("SES transform=-1", y, 3)
    assert_allclose(np.median(paths, axis=0), distribution.point, rtol=0.05)


def test_too_many_draws_and_an_unknown_spread_are_refused():
    assert "20,000,000" in refusal(simulated, "SES", DATA["nile"], 1001)
    assert "more data" in refusal(simulated, "NAIVE method=seasonal period=4", [1, 5, 2, 4], 3)


@pytest.mark.parametrize("size", [1, 1e9])
def test_parameter_uncertainty_has_its_covariance_at_any_scale(size):
    gradients = size * noise(24).reshape(8, 3)
    factor = with_parameter_uncertainty(np.eye(8), gradients)
    np.testing.assert_allclose(factor.T @ factor, np.eye(8) + gradients @ gradients.T, atol=1e-9 * size**2)
    assert np.linalg.slogdet(factor)[1] == pytest.approx(
        np.linalg.slogdet(np.eye(3) + gradients.T @ gradients)[1] / 2, 1e-5
    )


def test_sample_has_numpys_quantiles_and_none_where_a_draw_is_undefined():
    draws = noise(606).reshape(101, 3, 2)
    draws[7, 1, 0] = np.nan
    sample = Sampled.of(np.zeros((3, 2)), draws)
    assert_allclose(sample.se, draws.std(axis=0, ddof=1))
    for p in (0.025, 0.5, 0.999):
        assert_allclose(sample.quantile(p), np.quantile(draws, p, axis=0))
