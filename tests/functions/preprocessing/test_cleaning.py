"""TS_FILL and TS_OUTLIERS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import (
    AIR,
    DATA,
    cases,
    months,
    noise,
    refusal,
    without,
)

import xlforecast as xl


@pytest.mark.parametrize(
    ("formula", "arguments", "words"),
    [
        (xl.TS_FILL, (without(noise(20), 5), "seasonal"), "give period"),
        (xl.TS_FILL, (without(noise(20_000), slice(1, -1, 9)), "kalman"), "limit"),
        (xl.TS_OUTLIERS, ([1, 2, 3],), "at least 6"),
    ],
)
def test_refusals(formula, arguments, words):
    assert words in refusal(formula, *arguments)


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
