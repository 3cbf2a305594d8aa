import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_acovf
from support import AIR, DATA, R, cases, column, noise

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima, is_clear_of_unit_roots

AIRLINE = "(0,1,1)(0,1,1)12"


def test_airline_model_has_the_printed_figures():
    def figure(key):
        return xl.ARIMA_FORECAST(DATA["log_air"], None, AIRLINE, f"output={key}")

    assert (round(figure("ma1"), 4), round(figure("sma1"), 4)) == (-0.4018, -0.5569)
    assert round(figure("loglik"), 2) == 244.70


def test_airline_forecasts_and_limits_are_those_of_the_forecast_package():
    table = xl.ARIMA_FORECAST(AIR, 24, AIRLINE, "transform=log")
    assert_allclose(column(table, 1), R["airline"]["mean"], rtol=1e-5)
    # Arima() counts its 13 start-up residuals in sigma, which makes its intervals 0.09% wider.
    for index, name in ((2, "lower"), (3, "upper")):
        theirs = np.log(np.divide(R["airline"][name], R["airline"]["mean"]))
        assert_allclose(np.log(column(table, index) / column(table, 1)), theirs / 1.0009, rtol=1e-4)


@cases("arima")
def test_fit_matches_r(case):
    y, (p, d, q, *season) = DATA[case["data"]], case["order"]
    order = Order(p, d, q, *season) if any(season[:3]) else Order(p, d, q)
    fit = Arima(order).fit(y)
    assert_allclose(list(fit.coefficients.values()), case["coef"], atol=2e-4, rtol=1e-6)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-4)
    assert fit.statistics["n"] == case["n"]
    assert (fit.statistics["aic"], fit.statistics["bic"]) == pytest.approx(
        (case["aic"], case["bic"]), abs=2e-4
    )
    if is_clear_of_unit_roots(fit):  # R's Hessian, with steps of 0.001, is too coarse beside a unit root
        assert_allclose(list(fit.standard_errors.values()), case["se"], rtol=2e-3)
    sigma = np.sqrt(case["sigma2"])
    assert_allclose(fit.residuals[order.lost :], case["residuals"][order.lost :], atol=1e-3 * sigma)
    future = fit.forecast(24)
    assert_allclose(future.point, case["mean"], rtol=1e-5, atol=1e-3 * sigma)
    # arima() divides by n; we, like the forecast package, by the degrees of freedom.
    widening = np.sqrt(case["n"] / (case["n"] - len(case["coef"])))
    assert_allclose(future.se, widening * np.array(case["forecast_se"]), rtol=1e-4)


@pytest.mark.parametrize("shape", [(1, 1, 1, 1, 4), (3, 0, 0, 2, 3), (0, 2, 2, 0, 5), (0, 0, 0, 0, 1)])
def test_likelihood_is_the_multivariate_normal_density(shape):
    w = noise(40)
    coefficients = kernels.from_partials(
        np.random.default_rng(2).uniform(-0.9, 0.9, sum(shape[:4])), shape, 0
    )
    ar, ma = kernels.polynomials(coefficients, shape)
    squares, log_determinant, *_ = kernels.kalman(ar, ma, w, False, kernels.NO_ERRORS)
    expected = multivariate_normal.logpdf(w, cov=toeplitz(arma_acovf(ar, ma, 40)))
    assert -(squares + log_determinant + 40 * np.log(2 * np.pi)) / 2 == pytest.approx(expected, rel=1e-9)


@cases("auto")
def test_automatic_order_is_as_good_as_that_of_r(case):
    fit = AutoArima(case["period"]).fit(DATA[case["data"]])
    assert (fit.order.d, fit.order.seasonal_d) == tuple(case["arma"][5:])
    assert fit.statistics["aicc"] <= case["aicc"] + 0.01  # R's approximate start flatters it by up to 0.007


@cases("box_cox")
def test_box_cox_forecasts_match_r(case):
    table = xl.ARIMA_FORECAST(DATA["huron"] - 570, 6, "1,0,0", f"transform={case['power']}")
    for index, name in enumerate(("mean", "lower", "upper"), 1):
        assert_allclose(column(table, index), case[name], rtol=2e-4)  # R's optimiser stops about this short


def test_constant_of_a_differenced_series_is_its_drift():
    y = np.cumsum(2 + noise(50))
    drift = (y[-1] - y[0]) / 49
    assert xl.ARIMA_FORECAST(y, None, "0,1,0", "constant=yes; output=const") == pytest.approx(drift)
    assert_allclose(column(xl.ARIMA_FORECAST(y, 3, "0,1,0", "constant=yes")), y[-1] + drift * np.arange(1, 4))
    assert_allclose(column(xl.ARIMA_FORECAST(y, 3, "0,1,0")), y[-1])


def test_intercept_is_the_constant_of_the_equation():
    y = DATA["lh"]
    intercept, ar1 = (xl.ARIMA_FORECAST(y, 1, "1,0,0", f"output={key}") for key in ("intercept", "ar1"))
    assert xl.ARIMA_FORECAST(y, 1, "1,0,0", "output=mean") == pytest.approx(intercept + ar1 * y[-1])


def test_long_series_is_fitted_whole_after_the_search():
    y = np.cumsum(noise(3500))
    fit = AutoArima().fit(y)
    assert fit.statistics["n"] == 3499
    assert fit.forecast(1).point[0] == pytest.approx(y[-1], abs=0.3)


def test_persistent_autoregression_does_not_stick_at_a_unit_root():
    y = np.log(column(load("unemployment")))
    theirs = ARIMA(y, order=(2, 0, 0)).fit(method="innovations_mle")
    ours = [xl.ARIMA_FIT(y, "2,0,0", f"output={key}") for key in ("const", "ar1", "ar2", "loglik")]
    assert_allclose(ours, [*theirs.params[:3], theirs.llf], atol=1e-3)


@pytest.mark.parametrize("kind", ["plain", "gaps", "regressor", "no constant", "differenced"])
def test_a_further_ar_term_never_lowers_the_likelihood_of_a_persistent_series(kind):
    for seed in range(12):
        y = np.ravel(xl.ARIMA_SIMULATE(200, 0.6, 0, 1, f"const=0.5; seed={seed}"))
        x = noise(200) if kind == "regressor" else None
        y = np.cumsum(y) if kind == "differenced" else y
        y[[20, 50] if kind == "gaps" else []] = np.nan
        options = "constant=no; output=loglik" if kind == "no constant" else "output=loglik"
        logliks = [xl.ARIMA_FIT(y, f"{p},{int(kind == 'differenced')},0", x, options) for p in (1, 2, 3, 4)]
        assert np.diff(logliks).min() > -0.01, seed
