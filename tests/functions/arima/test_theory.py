"""ARMA_ACF, ARMA_WEIGHTS, ARMA_ROOTS and ARIMA_SIMULATE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import acf
from support import R, cases, column, refusal

import xlforecast as xl


@cases("theory")
def test_autocorrelations_weights_and_roots_match_r(case):
    correlations, weights = (each(case["ar"], case["ma"], 30) for each in (xl.ARMA_ACF, xl.ARMA_WEIGHTS))
    for name, values in zip(
        ("acf", "pacf", "psi", "pi"),
        [column(table, i) for table in (correlations, weights) for i in (1, 2)],
        strict=True,
    ):
        assert_allclose(values, case[name], atol=1e-11)
    assert_allclose(column(xl.ARMA_ROOTS(case["ar"], case["ma"])[:-1], 3), case["moduli"], rtol=1e-9)


def test_printed_autocorrelation():
    assert round(xl.ARMA_ACF(-1 / 4, -1 / 3, 1, "output=acf"), 4) == -0.4946


def test_seasonal_factors_are_multiplied_out():
    table = xl.ARMA_ACF(0.5, 0.3, 30, "sar=0.6; sma=-0.4; period=4")
    assert_allclose(column(table), R["theory"][3]["acf"], atol=1e-11)
    assert "give period" in refusal(xl.ARMA_ACF, 0.5, "sar=0.6")


def test_weights_of_a_differenced_model_are_those_of_smoothing():
    table = xl.ARMA_WEIGHTS(None, -0.7, 5, "d=1")
    assert_allclose([column(table, 1), column(table, 2)], [[0.3] * 5, 0.3 * 0.7 ** np.arange(5)])


@pytest.mark.parametrize(
    "ar", ["0.5 0.2", "0.5, 0.2", "0,5 0,2", "{0.5;0.2}", [[0.5, 0.2, None]], [[0.5], [0.2]]]
)
def test_spellings_of_coefficients(ar):
    assert xl.ARMA_ACF(ar) == xl.ARMA_ACF([0.5, 0.2])


def test_a_blank_or_a_block_does_not_shift_the_lags():
    assert "write 0" in refusal(xl.ARMA_ACF, [0.5, None, 0.2])
    assert "write 0" in refusal(xl.ARMA_ACF, [[None, 0.2]])
    assert "one row or one column" in refusal(xl.ARMA_ACF, [[0.1, 0.2], [0.1, 0.2]])


@pytest.mark.parametrize(
    ("ar", "ma", "verdict"),
    [
        (None, None, "stationary and invertible"),
        (0.5, -1, "stationary but not invertible"),
        ([2, -1], 0.5, "not stationary but invertible"),
        ([3, -3, 1], 2, "not stationary and not invertible"),
        ([0.7, 0.3], 0, "not stationary but invertible"),
    ],
)
def test_verdict(ar, ma, verdict):
    assert xl.ARMA_ROOTS(ar, ma, "output=verdict") == f"The model is {verdict}."
    if verdict.startswith("not"):
        assert "not stationary" in refusal(xl.ARMA_ACF, ar, ma)


def test_cycle_of_complex_roots():
    assert xl.ARMA_ROOTS([1.8 * np.cos(np.pi / 6), -0.81])[1][-1] == pytest.approx(12)


def test_simulated_series_has_the_moments_of_its_model():
    model = ("0.5 -0.3", 0.4)
    y = np.ravel(xl.ARIMA_SIMULATE(100_000, *model, "sar=0.5; period=4; const=10; sigma=2"))
    assert_allclose(acf(y, nlags=20)[1:], column(xl.ARMA_ACF(*model, "sar=0.5; period=4")), atol=0.02)
    variance = 4 * xl.ARMA_ACF(*model, "sar=0.5; period=4; output=variance")
    assert (y.mean(), y.var()) == pytest.approx((10, variance), rel=0.02)
    firsts = [xl.ARIMA_SIMULATE(1, 0.95, f"seed={seed}") for seed in range(500)]
    assert np.var(firsts) == pytest.approx(1 / (1 - 0.95**2), rel=0.2)


def test_simulation_is_seeded_and_sums_its_differences():
    noise = np.ravel(xl.ARIMA_SIMULATE(50))
    assert_allclose(np.ravel(xl.ARIMA_SIMULATE(50, None, None, 1, "const=2")), np.cumsum(noise + 2))
    assert xl.ARIMA_SIMULATE(80, 0.7, 0.2)[:50] == xl.ARIMA_SIMULATE(50, 0.7, 0.2)
    assert (
        xl.ARIMA_SIMULATE(50, 0.7, "output=errors")
        == xl.ARIMA_SIMULATE(50)
        != xl.ARIMA_SIMULATE(50, "seed=2")
    )
    assert "explodes" in refusal(xl.ARIMA_SIMULATE, 1000, 2)


@pytest.mark.parametrize(("output", "heading"), [("series", "Value"), ("errors", "Error")])
def test_simulated_column_has_a_heading_only_if_asked(output, heading):
    plain = xl.ARIMA_SIMULATE(5, 0.5, f"output={output}")
    assert len(plain) == 5 and xl.ARIMA_SIMULATE(5, 0.5, f"output={output}; header=no") == plain
    assert xl.ARIMA_SIMULATE(5, 0.5, f"output={output}; header=yes") == [[heading], *plain]
