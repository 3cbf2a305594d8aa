from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SP500, refusal, serial

import xlforecast as xl
from xlforecast.sheet.series import read_series

PERIODS = {
    "MS": 12,
    "ME": 12,
    "BME": 12,
    "BMS": 12,
    "QS": 4,
    "QE": 4,
    "QE-NOV": 4,
    "6MS": 2,
    "YS": 1,
    "YE": 1,
    "W-FRI": 52,
    "14D": 26,
    "D": 7,
    "B": 5,
    "h": 24,
    "15min": 96,
}


def calendar_of(times):
    return read_series([[time, 1.0] for time in times]).calendar


@given(
    st.sampled_from(list(PERIODS)),
    st.dates(datetime(1930, 1, 1).date(), datetime(2030, 1, 1).date()),
    st.booleans(),
)
def test_future_dates_are_those_of_pandas(frequency, start, as_serials):
    times = pd.date_range(start, periods=70, freq=frequency).to_pydatetime().tolist()
    calendar = calendar_of([serial(time) if as_serials else time for time in times[:30]])
    assert (calendar.period, calendar.future(40, False)) == (PERIODS[frequency], times[30:])


def test_day_of_the_month_survives_february():
    calendar = calendar_of([datetime(2023, 2, 28), datetime(2023, 3, 30), datetime(2023, 4, 30)])
    assert calendar.future(11, True)[-3:] == ["2024-01-30", "2024-02-29", "2024-03-30"]


def test_trading_days_have_no_gaps_and_skip_weekends():
    series = read_series(SP500[:-1])
    assert len(series.values) == 5029 and series.calendar.period == 1
    assert series.calendar.future(2, True) == ["2018-12-31", "2019-01-01"]


def test_real_last_trading_days_are_monthly():
    ends = {f"{day:%Y%m}": day for day, _ in SP500[1:]}
    assert calendar_of(list(ends.values())).future(3, True) == ["2019-01-31", "2019-02-28", "2019-03-29"]


@pytest.mark.parametrize("rows", [SP500[:100] + SP500[130:], SP500[:1] + SP500[1:200:2]])
def test_missing_weeks_are_not_holidays(rows):
    assert "no regular calendar" in refusal(read_series, rows)


def test_hours_are_written_with_their_time():
    assert calendar_of(["2024-01-01 22:00", "2024-01-01T23:00"]).future(2, True)[1] == "2024-01-02 01:00:00"


def test_dates_end_with_the_year_9999():
    rows = [[datetime(year, 1, 1), year % 3] for year in range(1990, 2000)]
    assert xl.SES(rows, 8000)[-1][0] == datetime(9999, 1, 1)
    assert "8,000 or less" in refusal(xl.SES, rows, 8001)
