from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import AIR, SP500, noise, refusal, serial

import xlforecast as xl
from xlforecast.reader.reading import read_series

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
    "WOM-1MON": 12,
    "WOM-3FRI": 12,
    pd.offsets.LastWeekOfMonth(weekday=5): 12,
    "W-FRI": 52,
    "14D": 26,
    "D": 7,
    "B": 5,
    "h": 24,
    "15min": 96,
}


def series_on(times):
    return read_series([[time, 1.0] for time in times])


@given(
    st.sampled_from(list(PERIODS)),
    st.dates(datetime(1930, 1, 1).date(), datetime(2030, 1, 1).date()),
    st.booleans(),
    st.sets(st.integers(1, 28), max_size=2),
)
def test_future_dates_are_those_of_pandas(frequency, start, as_serials, absent):
    times = pd.date_range(start, periods=70, freq=frequency).to_pydatetime().tolist()
    absent = () if frequency == "B" else absent
    series = series_on(
        [serial(time) if as_serials else time for i, time in enumerate(times[:30]) if i not in absent]
    )
    assert (series.calendar.period, series.future_times(40, False)) == (PERIODS[frequency], times[30:])
    assert series.cells(series.stamps, False) == times[:30] and series.gaps.tolist() == sorted(absent)


def test_day_of_the_month_survives_february():
    series = series_on([datetime(2023, 2, 28), datetime(2023, 3, 30), datetime(2023, 4, 30)])
    assert series.future_times(11, True)[-3:] == ["2024-01-30", "2024-02-29", "2024-03-30"]


def test_trading_days_have_no_gaps_and_skip_weekends():
    series = read_series(SP500[:-1])
    assert len(series.values) == 5029 and series.calendar.period == 1
    assert series.future_times(2, True) == ["2018-12-31", "2019-01-01"]


def test_real_last_trading_days_are_monthly():
    ends = {f"{day:%Y%m}": day for day, _ in SP500[1:]}
    assert series_on(list(ends.values())).future_times(3, True) == ["2019-01-31", "2019-02-28", "2019-03-29"]


def test_missing_weeks_are_not_holidays():
    series = read_series(SP500[:100] + SP500[130:])
    assert 30 <= series.n_missing == len(series.gaps) <= 32 and series.calendar.name == "trading days"
    assert "absent=zero" in refusal(read_series, SP500[:1] + SP500[1:200:2])


def test_forecast_leaves_out_holidays():
    expected = ["2019-01-02", "2019-01-03", "2019-01-07"]
    for holidays in ("2019-01-01 2019-01-04", "43466, 43469", "Jan 1, 2019", [datetime(2019, 1, 4), 43466]):
        table = xl.SES(SP500, 3, None, {"holidays": holidays, "dates": "text"})
        assert [row[0] for row in table[1:]] == (
            expected if "Jan" not in str(holidays) else [*expected[:2], "2019-01-04"]
        )
    future = [[datetime.fromisoformat(day), None] for day in expected]
    assert [row[0] for row in xl.SES(SP500 + future, 3, "dates=text")[1:]] == expected
    assert "not a date" in refusal(xl.SES, SP500, "holidays=Christmas")
    assert "monthly" in refusal(xl.SES, AIR, "holidays=2019-01-01")


def test_a_future_holiday_keeps_the_week_in_step():
    rows = [[day, 10.0 + day.weekday()] for day in pd.bdate_range("2024-01-01", periods=40)]
    table = xl.HOLTWINTERS(rows, 4, "holidays=2024-02-27")
    assert [(row[0].day, round(row[1])) for row in table[1:]] == [(26, 10), (28, 12), (29, 13), (1, 14)]


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri Sat", "Sun Mon Tue Wed Thu"])
def test_other_working_weeks(week):
    days = pd.bdate_range("2024-01-01", periods=50, freq="C", weekmask=week).to_pydatetime().tolist()
    series = series_on(map(serial, days[:40]))
    assert (series.calendar.period, series.future_times(10, False)) == (len(week.split()), days[40:])
    rows = [[day, 1.0] for day in days]
    assert xl.TS_DESCRIBE(rows, "absent=zero; output=n") == (days[-1] - days[0]).days + 1


def test_real_last_trading_days_of_the_week_are_weekly():
    ends = {day.isocalendar()[:2]: day for day, _ in SP500[700:-1]}
    series = series_on(map(serial, ends.values()))
    assert (series.calendar.name, series.n_missing, series.future_times(1, True)) == (
        "weekly",
        0,
        ["2019-01-04"],
    )


def test_meter_readings_about_once_a_month_are_monthly():
    days = [datetime(2020 + i // 12, i % 12 + 1, 15 + round(e)) for i, e in enumerate(noise(30))]
    assert series_on(map(serial, days)).future_times(1, True) == ["2022-07-15"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda exact: np.cumsum(np.append(exact[0], np.full(len(exact) - 1, 1 / 24))),
        lambda exact: exact.round(4),
        lambda exact: exact - np.arange(len(exact)) * 0.005 / 86400,
    ],
    ids=["added up", "rounded", "drifting fill handle"],
)
def test_noisy_hours_are_regular(spoil):
    series = series_on(spoil(45292 + np.arange(8760) / 24).tolist())
    assert (series.calendar.name, series.n_missing) == ("hourly", 0)
    assert series.future_times(1, True) == ["2024-12-31"]


def test_a_closing_time_that_moves_with_summer_time_is_still_daily():
    closes = pd.date_range("2024-03-01 16:00", periods=30, tz="America/New_York").tz_convert("UTC")
    assert series_on(closes).future_times(1, True) == ["2024-03-31"]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize(("step", "period"), [("h", 24), ("30min", 48)])
@pytest.mark.parametrize("write", [lambda time: serial(time.replace(tzinfo=None)), datetime.isoformat])
def test_hours_across_clock_changes_keep_the_day_in_step(zone, step, period, write):
    times = pd.date_range("2024-03-01", "2024-11-10", freq=step, tz=zone, inclusive="left").to_pydatetime()
    rows = [[write(time), 50.0 + abs(time.hour + time.minute / 60 - 12)] for time in times]
    for cells in (rows, rows[::-1]):
        series = read_series(cells)
        assert (series.calendar.period, series.n_missing, len(series.notes)) == (period, 0, 2)
        assert_allclose(series.values, np.resize(series.values[:period], 254 * period))
    differences = xl.TS_DIFF(rows, period, "missing=error")
    assert len(differences) == len(rows) and xl.TS_DESCRIBE(differences, "output=max") == 0


def test_an_hour_twice_on_another_day_is_no_clock_change():
    times = pd.date_range("2024-10-21", periods=100, freq="h").tolist()
    assert "2024-10-22 02:00:00 comes a second time" in refusal(series_on, [*times[:27], *times[26:]])


@pytest.mark.parametrize(
    ("habit", "today"),
    [("ME", "2023-01-12"), ("MS", "2022-12-14"), ("MS", "2023-01-12"), ("W-SUN", "2020-09-09")],
)
def test_a_partial_last_period_is_dropped_and_noted(habit, today):
    rows = [
        [serial(day), 100 + e]
        for day, e in zip(pd.date_range("2020-01-01", periods=36, freq=habit), noise(36), strict=True)
    ]
    partial = [*rows, [serial(datetime.fromisoformat(today)), 40.0]]
    assert xl.SES(partial) == xl.SES(partial[::-1]) == xl.SES(rows)
    assert f"to {today}, is incomplete" in str(xl.SES(partial, "output=summary"))
    assert xl.SES(partial, 1, 1, "partial=keep; aggregate=last; output=mean") == 40


def test_hours_are_written_with_their_time():
    assert (
        series_on(["2024-01-01 22:00", "2024-01-01T23:00"]).future_times(2, True)[1] == "2024-01-02 01:00:00"
    )


def test_dates_end_with_the_year_9999():
    rows = [[datetime(year, 1, 1), year % 3] for year in range(1990, 2000)]
    assert xl.SES(rows, 8000)[-1][0] == datetime(9999, 1, 1)
    assert "8,000 or less" in refusal(xl.SES, rows, 8001)
