"""TS_DESCRIBE and TS_PERIOD."""

import pytest
from scipy import stats
from support import (
    AIR,
    DATA,
    cases,
    column,
    months,
    noise,
    without,
)

import xlforecast as xl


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
