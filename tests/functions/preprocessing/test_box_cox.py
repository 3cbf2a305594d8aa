import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import AIR, DATA, assert_same, cases, column, months, refusal, without

import xlforecast as xl


@cases("power")
@pytest.mark.parametrize("scale", [1, 1e9, 1e-9])
def test_powers_match_r(case, scale):
    y, period = DATA[case["data"]], f"period={case['period']}"
    guerrero = xl.BOXCOX(scale * y, f"{period}; output=power")
    assert guerrero == xl.BOXCOX_SELECT(scale * y, f"{period}; output=guerrero")
    assert guerrero == pytest.approx(case["guerrero"], abs=2e-4)  # R's tolerance, and then its grid
    likelihood = xl.BOXCOX_SELECT(scale * y, f"{period}; output=likelihood")
    assert likelihood == pytest.approx(case["likelihood"], abs=0.025)
    assert_allclose(np.ravel(xl.BOXCOX(y, 0.3))[:5], case["z"])


@pytest.mark.parametrize("power", [-1, "log", "sqrt", 1e-9, 2])
def test_round_trip(power):
    assert_same(xl.BOXCOX_INV(xl.BOXCOX(AIR, power), power)[1:], AIR[1:])


def test_what_has_no_transform_or_no_inverse():
    assert "the 0 in row 2 of y" in refusal(xl.BOXCOX, [1, 0, 2], 0)
    assert "row 2 of y is not" in refusal(xl.BOXCOX_SELECT, [1, -1, 2, 5, 3, 4])
    assert math.isnan(xl.BOXCOX_INV([-3, 1], 0.5)[0][0]) and xl.BOXCOX_INV(1, 0.5) == pytest.approx(2.25)
    assert np.isnan(xl.BOXCOX(without(DATA["air"], 5))).sum() == 1
    assert "remove it" in refusal(xl.BOXCOX_SELECT, AIR, "SES transform=log")


@pytest.mark.parametrize("model", [None, "ARIMA", "HOLTWINTERS", "ETS"])
def test_the_likelihood_has_the_least_squares(model):
    table = xl.BOXCOX_SELECT(AIR, model, "powers=-0.5 0 0.5 1")
    assert column(table)[-2] <= 1.001 * column(table).min() and abs(table[-2][0]) < 0.4


def test_an_exponential_is_best_in_logarithms():
    assert xl.BOXCOX_SELECT(1.1 ** np.arange(30), "output=likelihood") == 0


@cases("adjusted")
def test_bias_adjustment_matches_r(case):
    options = {"transform": case["power"], "ar1": 0.8, "const": case["const"], "sigma": case["sigma"]}

    def view(output):
        return xl.ARIMA_FORECAST(
            DATA["huron"] - 570, 6, "1,0,0", None, options | {"biasadjust": True, "output": output}
        )

    for index, name in enumerate(("mean", "lower", "upper"), 1):
        assert_allclose(column(view("forecast"), index), case[name], rtol=1e-8)
    assert_allclose(np.ravel(view("fitted"))[1:], case["fitted"], rtol=1e-8)


def test_automatic_transform_follows_the_spread():
    assert xl.ARIMA_FORECAST(AIR, 1, "0,1,1", "transform=auto; output=model").endswith("transform=log")
    for y in (DATA["nile"], DATA["air"] - 200):
        assert xl.SES(y, "transform=auto") == xl.SES(y)
    assert "add transform" in refusal(xl.SES, AIR, "biasadjust=yes")


@pytest.mark.parametrize("value", [7.3, 0.0])
def test_a_constant_has_an_inverse_but_no_best_power(value):
    rows = months([value] * 60)
    assert {row[1] for row in xl.BOXCOX_INV(rows, 1)} == {xl.BOXCOX_INV(value, 1)}
    assert refusal(xl.BOXCOX, rows)
