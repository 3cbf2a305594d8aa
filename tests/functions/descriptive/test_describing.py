"""The formulas that describe and transform, and their results as other formulas' input."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import (
    AIR,
    BILL,
    DATA,
    SP500,
    as_sheet,
    assert_same,
    cases,
    column,
    months,
    noise,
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


@cases("describe")
def test_moments_match_r_and_scipy(case):
    y = DATA[case["data"]]
    expected = case | {"skewness": stats.skew(y), "kurtosis": stats.kurtosis(y, fisher=False), "n": len(y)}
    for key in expected.keys() - {"data"}:
        assert xl.TS_DESCRIBE(y, f"output={key}") == pytest.approx(expected[key], rel=1e-10, abs=1e-15)


def test_describe_says_how_the_range_was_read():
    rows = [AIR[0], *AIR[:60:-1], [AIR[60][0], "n/a"], *AIR[58:0:-1], ["Total", 1.0]]
    table = xl.TS_DESCRIBE(rows)
    assert [row[1] for row in table[:9]] == [
        "Passengers",
        "1949-01-01",
        "1960-12-01",
        "monthly",
        12,
        "newest first",
        142,
        2,
        1,
    ]
    assert [row[1] for row in table[-2:]] == [
        "The first gap is in the period 1953-11-01 of y.",
        "Skipped as totals: Total.",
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


@pytest.mark.parametrize(
    ("formula", "arguments", "words"),
    [
        (xl.TS_RETURNS, ([5, 0, 3],), "row 2 of prices"),
        (xl.TS_DIFF, (AIR, 100, 2), "at least 201"),
        (xl.TS_LAG, (AIR, 144), "beyond the 144 periods"),
        (xl.TS_LAG, (AIR, "1.5"), "whole number"),
        (xl.TS_FILL, (without(noise(20), 5), "seasonal"), "give period"),
        (xl.TS_FILL, (without(noise(20_000), slice(1, -1, 9)), "kalman"), "limit"),
        (xl.TS_OUTLIERS, ([1, 2, 3],), "at least 6"),
    ],
)
def test_refusals(formula, arguments, words):
    assert words in refusal(formula, *arguments)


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


@cases("cleaning")
@pytest.mark.parametrize("method", [None, "kalman"])
def test_fill_is_about_as_close_as_that_of_r(case, method):
    y, gaps = DATA[case["data"]], np.array(case["gaps"]) - 1
    errors = np.ravel(xl.TS_FILL(without(y, gaps), method, f"period={case['period']}")) - y
    assert not np.delete(errors, gaps).any() and np.abs(errors[gaps]).mean() <= 1.25 * case["fill_error"]


@pytest.mark.parametrize("make", [lambda t, s: 50 + 2 * t + s, lambda t, s: np.exp(0.02 * t + s / 20)])
@pytest.mark.parametrize("n", [24, 60])
def test_seasonal_fill_restores_an_exact_pattern(make, n):
    y = make(np.arange(n), np.resize(10 * noise(12), n))
    assert_allclose([row[1] for row in xl.TS_FILL(months(without(y, [2, 15, 16, 22])))], y, rtol=1e-6)


def test_fill_adds_the_absent_rows_in_the_order_of_the_input():
    rows = [AIR[0], *AIR[:50:-1], *AIR[49:0:-1]]
    assert [row[0] for row in xl.TS_FILL(rows)] == ["Month", *(row[0] for row in AIR[:0:-1])]
    assert xl.TS_FILL(rows, "output=beside") == rows


def test_sales_get_no_negative_fill():
    y = np.resize([0.0, 90, 90, 90], 24) * np.repeat([1, 1, 1, 0.1, 1, 1], 4)
    assert xl.TS_FILL(without(y, 12), "seasonal", "period=4")[12] >= [0]


@cases("cleaning")
def test_outliers_are_those_that_r_finds(case):
    y, spikes = DATA[case["data"]], np.array(case["spikes"]) - 1
    spoilt = y.copy()
    spoilt[spikes] = case["spoilt"]
    flags, cleaned = np.array(xl.TS_OUTLIERS(spoilt, f"period={case['period']}")).T
    found = set(np.flatnonzero(flags) + 1)
    assert set(case["spikes"]) <= found & set(case["outliers"]) and len(found) <= max(
        4, len(case["outliers"])
    )
    assert (
        np.abs(cleaned[spikes] - y[spikes]) <= np.abs(case["cleaned"] - y[spikes]) + 0.06 * y[spikes]
    ).all()
    assert (cleaned == spoilt)[flags == 0].all()


T = np.arange(60)
NO_OUTLIERS = {
    "line": 3.0 * T,
    "growth": 1.1**T,
    "parabola": (T - 20.0) ** 2,
    "shift in level": 100 + 50 * (T > 30) + noise(60),
    "Christmas": 100 + 300 * (T % 12 == 11) + noise(60),
    "intermittent": np.random.default_rng(2).poisson(5, 60) * (noise(60) > 0.7),
    "mostly one value": 1.0 + (noise(60) > 1),
    "air passengers": DATA["air"],
}


@pytest.mark.parametrize("name", NO_OUTLIERS)
def test_what_is_no_outlier(name):
    assert xl.TS_OUTLIERS(months(NO_OUTLIERS[name]), "output=count") == 0


@pytest.mark.parametrize("n", [24, 36, 120])
@pytest.mark.parametrize("at", [[0], [-1], [9], [9, 10]])
def test_a_spike_is_found_wherever_it_is(n, at):
    y = 100 + np.arange(n) + np.resize(20 * noise(12, 4), n) + noise(n)
    spoilt = y + 150 * np.isin(np.arange(n), np.arange(n)[at])
    rows = months(spoilt)
    listed = xl.TS_OUTLIERS(rows, "output=list")[1:]
    assert [row[:2] for row in listed] == [rows[i] for i in at]
    assert_allclose([row[2] for row in listed], y[at], atol=8)
    assert xl.SES(xl.TS_OUTLIERS(rows, "output=cleaned"), "output=n") == n


def test_values_far_apart_are_judged_against_each_other():
    y = np.full(30 * 15 + 1, np.nan)
    y[::15] = 100 + noise(31)
    y[150] = 200
    (_, (period, value, replacement)) = xl.TS_OUTLIERS(y, "output=list")
    assert (period, value, replacement) == (151, 200, pytest.approx(100, abs=2))


def test_noise_seldom_has_an_outlier():
    assert (
        np.mean([xl.TS_OUTLIERS(months(50 + noise(60, seed)), "output=count") for seed in range(200)]) < 0.08
    )


def test_period_comes_from_dates_before_values():
    assert [xl.TS_PERIOD(y) for y in (AIR, DATA["air"], DATA["jj"], noise(100), months(noise(100)))] == [
        12,
        12,
        4,
        1,
        12,
    ]
    assert xl.TS_PERIOD(months(noise(100)), "output=detected") == 1
    assert xl.TS_PERIOD(without(DATA["air"], [5, 50])) == 12
    assert (
        xl.TS_PERIOD(months(noise(100)), "output=strength") < 0.1 < 0.7 < xl.TS_PERIOD(AIR, "output=strength")
    )
    assert column(xl.TS_PERIOD(AIR, "output=summary")[:2]) == 12
