"""ARIMA with gaps and regressors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX
from support import DATA, cases, column, noise, refusal, without

import xlforecast as xl
from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.smoother import smoothed


@cases("gappy")
def test_fit_matches_r(case):
    y = without(DATA[case["data"]][:-12], np.array(case["gaps"], int) - 1)
    x = np.column_stack([DATA[name] for name in case["x"]]) if case["x"] else None
    p, d, q, *season = case["order"]
    fit = Arima(Order(p, d, q, *season) if any(season[:3]) else Order(p, d, q), case["drift"] or None).fit(
        y, x
    )
    assert fit.statistics["n"] == case["n"]
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-4)
    assert_allclose(list(fit.coefficients.values()), case["coef"], atol=3e-4, rtol=2e-4)
    assert_allclose(list(fit.standard_errors.values()), case["se"], rtol=5e-3)
    future, widening = fit.forecast(12), np.sqrt(case["n"] / (case["n"] - len(case["coef"])))
    assert_allclose(future.point, case["mean"], rtol=1e-5, atol=1e-3 * np.sqrt(case["sigma2"]))
    assert_allclose(future.se, widening * np.array(case["forecast_se"]), rtol=2e-4)


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_filter_matches_statsmodels_however_many_gaps(share):
    y = without(noise(400).cumsum() % 5, np.flatnonzero(np.random.default_rng(3).random(400) < share))
    shape, coefficients = (2, 1, 1, 1, 4), np.array([0.5, -0.2, 0.97, 0.3, -0.9])
    errors = np.full((400, 2), np.nan)
    filter_columns(*kernels.polynomials(coefficients, shape), np.ones(1), y[None], errors)
    theirs = SARIMAX(y, order=(2, 0, 1), seasonal_order=(1, 0, 1, 4), tolerance=0).filter([*coefficients, 1])
    assert_allclose(
        errors[:, 0], theirs.forecasts_error[0] / np.sqrt(theirs.forecasts_error_cov[0, 0]), atol=1e-8
    )


def test_smoother_matches_statsmodels():
    gaps = [3, 20, 21, 22, 70, 140]
    y = without(DATA["log_air"], gaps)
    fit = Arima(Order(0, 1, 1, 0, 1, 1, 12)).fit(y)
    model = SARIMAX(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), use_exact_diffuse=True)
    theirs = model.smooth([*fit.arma, 1]).smoother_results.smoothed_forecasts[0]
    assert_allclose(smoothed(fit)[gaps], theirs[gaps], rtol=1e-8)


@pytest.mark.parametrize("scale", [1e9, 1e-9])
def test_units_of_y_and_x_do_not_matter(scale):
    y, x = without(DATA["drivers"][:180], [9, 100]), np.c_[DATA["petrol"], DATA["law"]]
    plain = xl.ARIMA_FORECAST(y, 12, "1,1,1", x)
    assert_allclose(
        column(xl.ARIMA_FORECAST(y * scale, 12, "1,1,1", x * [1 / scale, 1]), 2),
        scale * column(plain, 2),
        1e-6,
    )


@pytest.mark.parametrize("order", [None, "0,1,1", "1,0,0"])
def test_exact_relation_is_continued(order):
    x = noise(33)
    table = xl.ARIMA_FORECAST(without(3 + 2 * x[:30], [7]), None, order, x)
    assert_allclose([row[1:] for row in table[1:]], np.tile(3 + 2 * x[30:, None], 3))


def test_straight_line_with_a_gap_is_continued():
    assert_allclose(column(xl.ARIMA_FORECAST(without(0.1 * np.arange(30), [7, 28]), 2)), [3, 3.1])


def test_automatic_order_with_gaps_is_close_to_the_complete_series():
    whole, gappy = (
        xl.ARIMA_FORECAST(y, 12, "period=12") for y in (DATA["log_air"], without(DATA["log_air"], [40, 90]))
    )
    assert_allclose(column(gappy), column(whole), atol=0.02)


def test_what_cannot_be_estimated_is_named():
    y, x = DATA["lh"], noise(50)
    assert "Regressor 2 of x adds nothing" in refusal(xl.ARIMA_FORECAST, y, 2, "1,0,0", np.c_[x, 3 * x + 1])
    assert "Regressor 1 of x adds nothing" in refusal(xl.ARIMA_FORECAST, y, 2, None, np.ones(50))
    assert "Regressor 1 of x adds nothing" in refusal(
        xl.ARIMA_FORECAST, without(y, 9), 2, "0,1,1", np.eye(50)[9]
    )
    assert "limit of 50" in refusal(
        xl.ARIMA_FORECAST, noise(200), 2, "1,0,0", noise(202 * 51).reshape(202, 51)
    )
    assert "too few values" in refusal(xl.ARIMA_FORECAST, without(y, slice(1, None, 4)), 2, "(0,0,0)(0,1,1)4")
    assert "limit of" in refusal(
        xl.ARIMA_FORECAST, without(noise(20_000), slice(1, -1, 9)), 2, "(1,0,1)(0,1,1)365"
    )
