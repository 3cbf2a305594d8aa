import numpy as np
import pytest
from functions.descriptive.support import assert_close, assert_some, cases
from scipy import optimize, stats
from support import BILL, DATA, column, noise, refusal, without

import xlforecast as xl


@cases("quantiles")
def test_points_and_line_match_r(case):
    y = DATA[case["data"]]
    for name in ("normal", "t", "logistic", "exponential", "uniform"):
        table = xl.QQ_POINTS(y, name, "df=4.5" * (name == "t"))
        assert table[0] == ["Theoretical", "Sample", "Line"] and column(table).tolist() == sorted(y)
        assert_some(column(table, 0), case[name]["theoretical"])
        assert_some(column(table, 2), case[name]["line"])
    assert_close(column(xl.QQ_POINTS(y[:8]), 0), case["few"])


@cases("student")
def test_degrees_of_freedom_are_at_the_top_of_the_likelihood(case):
    """R's search stops at about six digits, so the rest come from the root of scipy's likelihood's slope."""
    y = stats.zscore(np.diff(DATA[case["data"]]))
    df = xl.QQ_POINTS(1e40 * (y + 5), "t", "output=df")

    def slope(point):
        ahead = [
            [stats.t.logpdf(y, *(point + by * step)).sum() for by in (-2, -1, 1, 2)]
            for step in 5e-4 * np.eye(3)
        ]
        return np.dot(ahead, [1, -8, 8, -1])

    assert df == pytest.approx(case["df"], rel=1e-5)
    assert df == pytest.approx(optimize.root(slope, [case["df"], 0, 0.6], tol=1e-12).x[0], rel=1e-8)


def test_light_tails_get_the_most_degrees_of_freedom():
    assert xl.QQ_POINTS(np.arange(100.0), "t", "output=df") == 200


def test_gaps_are_left_out():
    y = noise(30)
    assert xl.QQ_POINTS(without(y, [3, 9])) == xl.QQ_POINTS(np.delete(y, [3, 9]))


def test_model_gives_its_standardised_residuals():
    residuals, sigma = (
        xl.ARIMA_FORECAST(BILL, None, "0,1,2", f"output={each}") for each in ("residuals", "sigma")
    )
    assert_close(column(xl.QQ_POINTS(BILL, "model=ARIMA(0,1,2)")), np.sort(column(residuals)[1:]) / sigma)


def test_what_cannot_be_done_is_refused():
    assert "only to dist=t" in refusal(xl.QQ_POINTS, BILL, "df=5")
    assert "all the same" in refusal(xl.QQ_POINTS, [4.0] * 9)
    assert "give df" in refusal(xl.QQ_POINTS, [0.0] * 30 + noise(20).tolist(), "t")
