"""Differences, lags and returns, and their results as other formulas' input."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import (
    AIR,
    BILL,
    DATA,
    SP500,
    as_sheet,
    assert_same,
    refusal,
    without,
)

import xlforecast as xl

PRICES = [
    ["Day", "Close"],
    *map(
        list,
        zip(
            [row[0] for row in SP500[-1001:]],
            (1000 * np.cumprod(1 + DATA["sp500"][-1001:] / 100)).tolist(),
            strict=True,
        ),
    ),
]


@pytest.mark.parametrize("gaps", [[], [0, 30, 31, 100]])
def test_transforms_match_pandas(gaps):
    y = without(DATA["bill"], gaps)
    series = pd.Series(y)
    assert_allclose(np.ravel(xl.TS_DIFF(y)), series.diff())
    assert_allclose(np.ravel(xl.TS_DIFF(y, 4, 2)), series.diff(4).diff(4))
    lags = np.array(xl.TS_LAG(y, [[1, 4, -2]]))[1:]
    assert_allclose(lags, np.c_[series.shift(1), series.shift(4), series.shift(-2)][1:])
    assert_allclose(np.ravel(xl.TS_RETURNS(y)), series / series.shift() - 1)
    assert_allclose(
        np.ravel(xl.TS_RETURNS(y, "log", "units=percent")), 100 * np.log(series).diff(), atol=1e-12
    )
    assert_allclose(np.ravel(xl.TS_FILL(y, "linear")), series.interpolate())


def test_a_lag_counts_periods_not_rows():
    table = xl.TS_LAG(AIR[:20] + AIR[21:], "1 12")
    assert table[0] == ["Month", "Passengers lag 1", "Passengers lag 12"]
    assert_same([table[20]], [[AIR[21][0], math.nan, AIR[9][1]]])


def test_a_return_spans_a_day_with_no_price():
    blank = [*PRICES[:500], [PRICES[500][0], "#N/A"], *PRICES[501:]]
    assert xl.TS_RETURNS(blank)[501][1] == pytest.approx(PRICES[501][1] / PRICES[499][1] - 1)
    assert xl.GARCH_VAR(blank, "input=prices") == xl.GARCH_VAR(PRICES[:500] + PRICES[501:], "input=prices")


@pytest.mark.parametrize("through", [lambda table: table, as_sheet], ids=["Python", "a sheet"])
def test_time_travels_with_a_result(through):
    backwards = [PRICES[0], *PRICES[:0:-1]]
    expected = xl.GARCH_VAR(PRICES, "input=prices; output=var")
    assert expected == pytest.approx(0.0424, abs=5e-5)
    for prices in (PRICES, backwards, backwards[1:]):
        assert xl.GARCH_VAR(through(xl.TS_RETURNS(prices)), "output=var") == expected
    labelled = [[f"{day.year}Q{(day.month + 2) // 3}", value] for day, value in BILL[:0:-1]]
    for rows in (BILL, labelled, BILL[:40] + BILL[41:]):
        residuals = through(xl.ARIMA_FORECAST(rows, None, "0,1,1", "output=residuals"))
        assert_same(xl.LJUNGBOX(residuals, None, 1), xl.LJUNGBOX(rows, "model=ARIMA(0,1,1)"))
    assert xl.SES(through(xl.TS_DIFF(labelled)), 1)[1][0] == xl.SES(labelled, 1)[1][0]


@pytest.mark.parametrize(
    ("formula", "arguments", "words"),
    [
        (xl.TS_RETURNS, ([5, 0, 3],), "row 2 of prices"),
        (xl.TS_DIFF, (AIR, 100, 2), "at least 201"),
        (xl.TS_LAG, (AIR, 144), "beyond the 144 periods"),
        (xl.TS_LAG, (AIR, "1.5"), "whole number"),
    ],
)
def test_refusals(formula, arguments, words):
    assert words in refusal(formula, *arguments)
