"""Gaps, absent periods, bounds and grouping."""

import math
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import AIR, BILL, DATA, SP500, assert_same, column, months, noise, refusal, serial

import xlforecast as xl

ROWS = AIR[1:]
GAPPY = [*AIR[:50], [AIR[50][0], None], *AIR[51:100], *AIR[101:]]


def zeroed(rows, *indices):
    return [[day, 0.0 if i in indices else value] for i, (day, value) in enumerate(rows)]


def test_smoothing_interpolates_and_arima_skips():
    filled = xl.TS_FILL(GAPPY)
    assert xl.HOLTWINTERS(GAPPY) == xl.HOLTWINTERS(filled)
    assert xl.ARIMA_FORECAST(GAPPY, "order=0,1,1; output=n") == 141
    assert xl.ARIMA_FORECAST(GAPPY, "order=0,1,1; missing=interpolate") == xl.ARIMA_FORECAST(
        filled, "order=0,1,1"
    )
    summary = [row[:2] for row in xl.SES(GAPPY, "output=summary")]
    assert ["Missing values", 2] in summary and "along the season of 12" in str(summary)
    assert math.isnan(xl.SES(GAPPY, "output=residuals")[50][1])


def test_missing_overrides():
    assert xl.SES(GAPPY, "missing=zero") == xl.SES(zeroed(ROWS, 49, 99))
    assert xl.SES(GAPPY, "missing=zero; output=missing") == 2
    assert "no value in row 51 of y" in refusal(xl.SES, GAPPY, "missing=error")
    assert "the period 1957-04-01" in refusal(xl.SES, AIR[:100] + AIR[101:], "missing=error")
    assert math.isnan(xl.TS_LAG(GAPPY, 0, "absent=zero")[50][1])
    assert xl.TS_LAG(GAPPY, "absent=zero")[100][1] == 0


def test_risk_leaves_gaps_out():
    values = DATA["sp500"][:600].tolist()
    assert xl.GARCH_VAR([*values[:300], None, "n/a", *values[300:]]) == xl.GARCH_VAR(values)
    assert "hide risk" in refusal(xl.GARCH_VAR, values, "missing=interpolate")


@pytest.mark.parametrize("write", [lambda day: day, serial])
def test_an_export_without_its_empty_months_needs_a_word(write):
    absent = [i for i in range(1, 143) if i % 3 == 0 or i % 7 == 0]
    rows = [[write(day), value] for i, (day, value) in enumerate(ROWS) if i not in absent]
    assert f"{len(absent)} of the 144 periods of y have no row, the first 1949-04-01" in refusal(xl.SES, rows)
    assert xl.SES(rows, "absent=zero") == xl.SES(zeroed(ROWS, *absent))
    assert xl.SES(rows, "absent=missing") == xl.SES(
        [[d, None if i in absent else v] for i, (d, v) in enumerate(ROWS)]
    )


def test_a_tenth_is_the_most_that_may_be_absent():
    rows = months(noise(40))
    assert xl.SES(rows[:10] + rows[14:], "output=missing") == 4
    assert "absent=zero" in refusal(xl.SES, rows[:10] + rows[15:])


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("1951-01-01", "1958-12-31"),
        ("1951-01", "1958-12"),
        ("1951", 1958),
        ("Jan 1951", "1958M12"),
        ("1951Q1", "1958Q4"),
        ("1951:1", "1958:12"),
        ("15.12.1950", "12/15/1958"),
        (datetime(1951, 1, 1), serial(datetime(1958, 12, 1))),
        (195101, "21520"),
        (25, "#120"),
    ],
)
def test_bounds_by_date_or_position(start, end):
    for rows in (AIR, ROWS[::-1]):
        assert xl.SES(rows, None, None, [["start", start], ["end", end]]) == xl.SES(ROWS[24:120])


def test_bounds_without_dates():
    values = DATA["air"]
    assert xl.SES(values, 1, "start=25; end=120")[1] == [121, *xl.SES(values[24:120], 1)[1][1:]]
    years = np.c_[np.arange(1871, 1971), DATA["nile"]]
    assert xl.SES(years, "start=1900; end=1950") == xl.SES(years, "start=30; end=80") == xl.SES(years[29:80])
    assert xl.SES(BILL, "start=1960:3") == xl.SES([row for row in BILL[1:] if row[0] >= datetime(1960, 7, 1)])


def test_what_lies_outside_the_sample_is_not_read():
    rows = [[datetime(1948, 3, 17), "pilot"], *ROWS, [datetime(1961, 1, 1), "pending"]]
    assert xl.SES(rows, "start=1949; end=1960") == xl.SES(AIR)
    residuals = xl.SES(AIR, "start=1950; output=residuals")
    assert len(residuals) == 145 and np.isnan(column(residuals)).sum() == 12


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (AIR, "start=1970", "no values between start and end"),
        (AIR, "start=1955; end=1950", "no values between start and end"),
        (AIR, "start=200", "144 periods"),
        (AIR, "end=200", "144 periods"),
        (AIR, "start=soon", "not a date"),
        (AIR, "end=01/02/1955", "dayfirst"),
        (AIR, "end=2000", "have no row"),
        (SP500, "start=2005", "#2005"),
        (DATA["air"], "start=1950-01-01", "select dates too"),
        (DATA["air"], "end=200", "144 periods"),
        (DATA["air"], "frequency=month", "needs dates"),
        (AIR, "frequency=week", "shorter than"),
        (AIR, "frequency=year", "aggregate=sum"),
        (AIR[:9], "frequency=year; aggregate=sum", "no complete year"),
        ([[datetime(1900 + 100 * (i > 9), 1, 1, 0, i), 1.0] for i in range(20)], "absent=zero", "calendar"),
    ],
)
def test_a_sample_that_cannot_be_made_is_refused(rows, options, words):
    assert words in refusal(xl.SES, rows, options)


@pytest.mark.parametrize("formula", [xl.HOLTWINTERS, xl.ARIMA_FORECAST])
def test_end_after_the_last_value_moves_the_forecast(formula):
    rows = [*AIR, *([day, None] for day, _ in months([0] * 5, 1961))]
    plain = formula(rows, 7)
    assert plain == formula(AIR, 7) and formula(rows, 4, "end=1961-03") == [plain[0], *plain[4:]]
    assert xl.SES(rows, 1, 1, "end=1961-03; missing=zero")[1][:2] == [datetime(1961, 4, 1), 0]


def test_absent_zero_reaches_the_bounds():
    table = xl.TS_FILL(months([4, 5, 6]), "absent=zero; start=2019-11; end=2020-05")
    assert [value for _, value in table] == [0, 0, 4, 5, 6, 0, 0]


def test_the_same_time_twice_is_aggregated_on_request():
    rows = [[serial(day), part] for day, value in ROWS for part in (value - 30, 30.0)]
    assert "1949-01-01 comes a second time in row 2" in refusal(xl.SES, rows)
    assert xl.SES(rows, "aggregate=sum") == xl.SES(AIR)
    assert (
        xl.SES(rows, "aggregate=first")
        == xl.SES(rows[::-1], "aggregate=first")
        != xl.SES(rows, "aggregate=last")
    )
    assert_same(xl.SES(rows, "aggregate=sum; output=residuals"), xl.SES(ROWS, "output=residuals"))


def transactions():
    random = np.random.default_rng(5)
    times = pd.Timestamp("2021-01-19") + pd.to_timedelta(random.integers(0, 900 * 1440, 30_000), "min")
    return pd.Series(random.normal(50, 20, 30_000).round(2), times).groupby(level=0, sort=False).first()


@pytest.mark.parametrize("how", ["sum", "mean", "last", "first", "min", "max", "median", "count"])
@pytest.mark.parametrize(
    ("frequency", "rule"), [("week", "W-MON"), ("month", "MS"), ("quarterly", "QS"), ("year", "YS")]
)
def test_resampling_matches_pandas(how, frequency, rule):
    sales = transactions()[:6000]
    expected = sales.sort_index().resample(rule, closed="left", label="left").agg(how)
    rows = [[serial(time), value] for time, value in sales.items()]
    table = xl.TS_RESAMPLE(rows, frequency, how, "partial=keep")
    assert [row[0] for row in table] == ["Period", *expected.index]
    assert_allclose(column(table), expected)
    if frequency != "week":
        assert xl.TS_RESAMPLE(rows, frequency, how)[1:] == table[2:-1]


def daily(start, end, frequency="D"):
    return [[day, 1.0] for day in pd.date_range(start, end, freq=frequency)]


@pytest.mark.parametrize(
    ("rows", "frequency", "sums"),
    [
        (daily("2024-01-01", "2024-03-31"), "month", [31, 29, 31]),
        (daily("2024-01-02", "2024-03-30"), "month", [29]),
        (daily("2024-01-02", "2024-03-29", "B"), "month", [22, 21, 21]),
        (daily("2024-01-02", "2024-03-27", "B"), "month", [22, 21]),
        (daily("2024-01-01", "2024-01-03 22:00", "h"), "day", [24, 24]),
        (daily("2024-01-03", "2024-01-21"), "week", [7, 7]),
        (daily("2024-01-01", "2024-03-18", "W-MON"), "month", [5, 4]),
        (daily("2024-02-01", "2024-12-31", "ME"), "quarter", [3, 3, 3]),
        (daily("2024-01-01", "2024-03-31") * 2, "month", [62, 58, 62]),
    ],
)
def test_only_whole_periods_are_kept(rows, frequency, sums):
    assert column(xl.TS_RESAMPLE(rows, frequency)).tolist() == sums


def test_grouping_in_a_forecaster_notes_the_partial_month():
    rows = daily("2022-01-01", "2024-06-14")
    assert xl.SES(rows, "frequency=month; aggregate=sum") == xl.SES(xl.TS_RESAMPLE(rows, "month"))
    assert xl.SES(rows, 1, "frequency=month; aggregate=sum; end=2024-06")[1][0] == datetime(2024, 6, 1)
    assert "from 2024-06-01, is incomplete" in str(
        xl.SES(rows, "frequency=month; aggregate=sum; output=summary")
    )
    assert xl.SES(rows, 1, 1, "frequency=month; aggregate=sum; partial=keep; output=mean") == 14


def test_a_sum_with_a_missing_member_is_missing():
    expected = DATA["air"].reshape(-1, 3).sum(axis=1)
    expected[[16, 33]] = np.nan
    assert_allclose(column(xl.TS_RESAMPLE(GAPPY, "quarter")), expected)
    assert xl.TS_RESAMPLE(GAPPY, "quarter", "missing=zero") == xl.TS_RESAMPLE(
        [AIR[0], *zeroed(ROWS, 49, 99)], "quarter"
    )
    assert xl.TS_RESAMPLE(GAPPY, "quarter", "mean")[17][1] == DATA["air"][[48, 50]].mean()
    closed = [
        [day, None if day.weekday() == 6 else value] for day, value in daily("2024-01-01", "2024-07-01")
    ]
    assert "missing=zero" in refusal(xl.TS_RESAMPLE, closed, "month")


def test_a_month_with_no_transaction_is_not_zero_unless_said():
    rows = [row for row in daily("2023-01-01", "2023-12-31") if row[0].month != 5]
    assert math.isnan(xl.TS_RESAMPLE(rows, "month")[5][1])
    assert (
        xl.TS_RESAMPLE(rows, "month", "absent=zero")[5][1]
        == xl.TS_RESAMPLE(rows, "month", "count")[5][1]
        == 0
    )


def test_resample_needs_its_frequency():
    assert "needs frequency" in refusal(xl.TS_RESAMPLE, AIR)
    assert xl.TS_RESAMPLE(AIR, "frequency=year") == xl.TS_RESAMPLE(AIR, "Yearly", "sum")
