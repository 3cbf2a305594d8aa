"""What code written against the one shape relies on, for every family."""

import numpy as np
import pytest
from functions.plain import plain_families
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, noise, refusal

from xlforecast.engine.arima.autoregression import Autoregression
from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Arma, Order
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.engine.auto.model import Auto
from xlforecast.engine.ensemble.adjusted import Adjusted
from xlforecast.engine.ensemble.combination import Combination
from xlforecast.engine.naive import Naive
from xlforecast.engine.nonlinear.neural import Neural, Shape
from xlforecast.engine.nonlinear.threshold import Threshold
from xlforecast.engine.preprocessing.transform import Transformed
from xlforecast.engine.regression.trend import Trend
from xlforecast.engine.risk.garch import Garch
from xlforecast.engine.smoothing.croston import Croston
from xlforecast.engine.smoothing.ets import Ets, Parts
from xlforecast.engine.smoothing.holt_winters import HoltWinters
from xlforecast.engine.smoothing.models import Brown, Holt, SimpleSmoothing
from xlforecast.engine.smoothing.theta import Theta
from xlforecast.engine.statespace.structural import Structural
from xlforecast.reader.reading import read_series

CASES = [
    (SimpleSmoothing(), "nile"),
    (HoltWinters(12), "deaths"),
    (HoltWinters(4, "additive", True, 0.3, 0.3, 0.5, 0.9), "gas"),
    (HoltWinters(12, "multiplicative", False, 0.4, 0.05, 0.6), "air"),
    (Arima(Order(1, 0, 1)), "lh"),
    (AutoArima(4), "bill"),
    (Transformed(Arima(Order(0, 1, 1, 0, 1, 1, 12)), 0.0), "air"),
    (Garch(2, 1), "sp500"),
    (Garch(mean=Arma(1, 1), init="sample"), "sp500"),
    (Garch(process="GJR"), "sp500"),
    (Brown(), "www"),
    (Holt("multiplicative", True), "huron"),
    (Ets(period=12), "air"),
    (Ets(Parts("M", "Ad", "M"), 4, 0.3, 0.1, 0.4, 0.85), "gas"),
    (Ets(Parts("M", "A", "A"), 4), "jj"),
    (Theta(period=12), "air"),
    (Theta("dynamic", theta=3.0), "huron"),
    (Croston(), "nile"),
    (Naive("seasonal", 12), "air"),
    (Naive("moving", window=4), "nile"),
    (Autoregression(), "huron"),
    (Trend("quadratic", "dummies", 12), "air"),
    (Trend("logistic", "fourier", 4, errors=Arma(1, 0)), "gas"),
    (Arima(Order(1, 1, 2), style="eviews"), "bill"),
    (Combination((SimpleSmoothing(), Theta()), 1, "regression"), "nile"),
    (Adjusted(Holt(), 12), "air"),
    (Auto((), 4), "bill"),
    (Threshold(), "bill"),
    (Neural(Shape(period=12), decay=0.5), "deaths"),
    (Structural(), "nile"),
    (Structural("trend"), "www"),
    (Structural("bsm", 4), "log_gas"),
]
# A family with no case above is tried at its defaults.
CASES += [
    (family.build(read_series(DATA["bill"]), family.read([])), "bill")
    for family in plain_families()
    if not any(isinstance(model, family.specification) for model, _ in CASES)
]
pytestmark = pytest.mark.parametrize(("model", "data"), CASES, ids=str)


def test_resolved_model_gives_the_same_fit(model, data):
    fit = model.fit(DATA[data])
    assert_array_equal(fit.model.fit(DATA[data]).forecast(5).point, fit.forecast(5).point)


def test_apply_keeps_the_estimates_and_sees_no_future(model, data):
    y = DATA[data]
    fit = model.fit(y[:-3])
    longer = fit.apply(y)
    assert (longer.coefficients, longer.sigma) == (fit.coefficients, fit.sigma)
    assert_allclose(longer.residuals[:-3], fit.residuals)
    assert longer.fitted[-3] == pytest.approx(fit.forecast(1).point[0], rel=1e-5)


def test_simulated_paths_have_the_forecast_distribution(model, data):
    fit = model.fit(DATA[data])
    future = fit.forecast(26)
    steps = 1 if isinstance(model, Threshold | Neural) else 26  # later, their mean is not the errorless path
    errorless = fit.simulate(np.zeros((1, steps)))[0]
    centre = future.quantile(0.5) if isinstance(model, Auto) else future.point  # its distribution is skewed
    assert_allclose(errorless, centre[:steps], rtol=0.1 if isinstance(model, Ets) else 1e-7)

    paths = fit.simulate(noise(26 * (40_000 if isinstance(model, Auto) else 10_000)).reshape(-1, 26))
    assert_allclose(paths.mean(axis=0), future.point, atol=0.15 * future.se.max())
    assert_allclose(paths.std(axis=0), future.se, rtol=0.05)
    inside = (future.quantile(0.025) < paths) & (paths < future.quantile(0.975))
    assert_allclose(inside.mean(axis=0), 0.95, atol=0.012)


def test_longer_horizon_changes_no_earlier_step(model, data):
    fit = model.fit(DATA[data])
    assert_array_equal(fit.forecast(40).quantile(0.9)[:3], fit.forecast(3).quantile(0.9))


def test_regressors_are_not_ignored(model, data):
    y = DATA[data]
    x = noise(len(y))[:, None]
    if "Arima" in str(model):
        assert "b1" in model.fit(y, x).coefficients and "rows" in refusal(model.fit(y, x).forecast, 1)
    elif isinstance(model, Auto):
        assert model.fit(y, x).coefficients["b1"] != 0
    else:
        assert "regressors" in refusal(model.fit, y, x)
