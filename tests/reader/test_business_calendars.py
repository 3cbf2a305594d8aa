"""Years of whole weeks, two dates a month, and opening hours."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support import noise, refusal, serial

import xlforecast as xl
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import read_series


def period_ends(weeks, month, variation, first=2009):
    """From the year ends of pandas' 52-53-week year. The last period takes the extra week."""
    year = pd.offsets.FY5253(weekday=5, startingMonth=month, variation=variation)
    turns = pd.date_range(f"{first}-{month}-15", periods=24, freq=year).to_pydatetime()
    return [turn + timedelta(weeks=sum(weeks[:i])) for turn in turns for i in range(len(weeks))][1:]


def assert_continued(times, n, period, ahead):
    gaps = [3, n // 2]
    for write in (lambda time: time, serial):
        rows = [[write(time), 1.0 + i % 3] for i, time in enumerate(times[:n])]
        for cells, absent in ((rows, []), ([row for i, row in enumerate(rows) if i not in gaps][::-1], gaps)):
            series = read_series(cells)
            assert (series.calendar.period, series.gaps.tolist()) == (period, absent)
            assert series.future_times(ahead, False) == times[n : n + ahead]
    table = [["Item", "Date", "Sold"], *([name, *row] for name in "AB" for row in rows)]
    assert [row[1] for row in xl.TS_BATCH(table, 3, "NAIVE")[1:4]] == times[n : n + 3]


@pytest.mark.parametrize("weeks", [(4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4])
@pytest.mark.parametrize(("month", "variation"), [(12, "nearest"), (1, "nearest"), (9, "last"), (6, "last")])
@pytest.mark.parametrize("shift", [0, 1], ids=["ends", "starts"])
def test_years_of_whole_weeks(weeks, month, variation, shift):
    times = [time + timedelta(days=shift) for time in period_ends(weeks, month, variation)][2:]
    assert_continued(times, 12 * len(weeks), len(weeks), 10 * len(weeks))


def test_a_53rd_week_is_foreseen_for_the_usual_year_ends():
    assert_continued(period_ends((4, 4, 5) * 4, 12, "nearest", 2020), 48, 12, 30)
    assert_continued(period_ends((4, 5, 4) * 4, 1, "nearest", 2019), 48, 12, 30)
    starts = [end + timedelta(days=1) for end in period_ends((4, 5, 4) * 4, 1, "nearest", 2018)[11:]]
    assert_continued(starts, 48, 12, 30)


def test_five_week_periods_sell_more():
    ends = period_ends((4, 4, 5) * 4, 12, "nearest", 2020)
    rows = [
        [end, (5 if i % 3 == 2 else 4) * (50 + e)]
        for i, (end, e) in enumerate(zip(ends, noise(48), strict=False))
    ]
    forecast = [row[1] for row in xl.TS_FORECAST(rows, 3)[1:]]
    np.testing.assert_allclose(forecast, [200, 200, 250], rtol=0.03)


@pytest.mark.parametrize("days", [(1, 15), (1, 16), (15, 31), (5, 20), (10, 25)])
@pytest.mark.parametrize("roll", [lambda day: day, pd.offsets.BDay().rollback, pd.offsets.BDay().rollforward])
def test_twice_a_month(days, roll):
    months = pd.date_range("2021-03-01", periods=40, freq="MS")
    times = [roll(month.replace(day=min(day, month.days_in_month))) for month in months for day in days]
    assert_continued([time.to_pydatetime() for time in times], 41, 24, 39)


def test_a_fortnight_moved_by_a_holiday_is_not_twice_a_month():
    times = list(pd.date_range("2024-01-01", periods=12, freq="14D"))
    times[4] += timedelta(days=1)
    assert (
        read_series([[time, 1.0] for time in times], options=ReadOptions(absent="missing")).calendar.period
        != 24
    )


def open_times(step, is_open, days=40):
    every = pd.date_range("2024-01-03", periods=days * 1440 // step, freq=f"{step}min").to_pydatetime()
    return [time for time in every if is_open(time.weekday(), time.hour + time.minute / 60)]


@pytest.mark.parametrize(
    ("step", "is_open", "period"),
    [
        (60, lambda day, hour: 8 <= hour < 18, 10),
        (30, lambda day, hour: day < 5 and 9 <= hour < 17, 16),
        (5, lambda day, hour: day < 5 and 9.5 <= hour < 16, 78),
        (60, lambda day, hour: 0 < day < 6 and (9 <= hour < 12 or 14 <= hour < 18), 7),
        (60, lambda day, hour: day < 5, 24),
        (60, lambda day, hour: hour >= 18 or hour < 2, 8),
        (60, lambda day, hour: day < 4 or (day == 4 and hour < 22) or (day == 6 and hour >= 22), 24),
        (60, lambda day, hour: day < 6 and 9 <= hour < (13 if day == 5 else 18), 49),
    ],
)
def test_opening_hours(step, is_open, period):
    times = open_times(step, is_open)
    assert_continued(times, len(times) * 6 // 10, period, len(times) // 3)


def test_a_holiday_keeps_the_hours_and_the_week_in_step():
    times = open_times(60, lambda day, hour: day < 5 and 9 <= hour < 16, 70)
    rows = [
        [t, 10.0 * t.hour + 30 * (t.weekday() == 0) + e]
        for t, e in zip(times, noise(len(times)), strict=True)
    ]
    table = xl.TS_FORECAST([row for row in rows if f"{row[0]:%m-%d}" != "02-19"], 35)[1:]
    levels = pd.Series([row[1] - 10 * row[0].hour for row in table], [row[0].weekday() for row in table])
    np.testing.assert_allclose(levels.groupby(level=0).mean(), [30, 0, 0, 0, 0], atol=6)


def test_round_the_clock_with_absent_hours_is_hourly():
    times = pd.date_range("2024-01-01", periods=240, freq="h")
    for seed in range(30):
        absent = np.random.default_rng(seed).choice(np.arange(1, 239), 20, replace=False)
        assert read_series([[time, 1.0] for time in times.delete(absent)]).calendar.name == "hourly"
    assert read_series([[time, 1.0] for time in times if time.day != 4]).calendar.name == "hourly"


def test_one_row_after_hours_does_not_lengthen_every_day():
    times = open_times(60, lambda day, hour: 8 <= hour < 18)
    assert "no regular calendar" in refusal(xl.SES, [[t, 1.0] for t in [*times, times[30].replace(hour=21)]])


@pytest.mark.parametrize("days", [2, 3])
def test_a_few_days_of_bars_go_on_after_the_weekend(days):
    times = open_times(5, lambda day, hour: day < 5 and 9.5 <= hour < 16, 7)
    assert (
        read_series([[t, 1.0] for t in times[: 78 * days]]).future_times(100, False)
        == times[78 * days :][:100]
    )


def test_minutes_of_opening_hours_group_into_its_hours():
    rows = [[time, 1.0] for time in open_times(15, lambda day, hour: day < 5 and 9 <= hour < 12, 17)]
    table = xl.SES(rows, 1, "frequency=hour; aggregate=sum; dates=text")
    assert table[1][:2] == ["2024-01-22 09:00:00", 4]


@pytest.mark.parametrize(
    ("times", "peak", "name"),
    [
        (open_times(60, lambda day, hour: day < 5 and 8 <= hour < 20)[2:], slice(1, None, 12), "11:00"),
        (period_ends((4, 4, 5) * 4, 12, "nearest", 2020)[:48], slice(2, None, 12), "30 March"),
        ([f"FY{20 + i // 13} P{i % 13 + 1}" for i in range(4, 60)], slice(2, None, 13), 7),
        ([f"{2020 + i // 12} P{i % 12 + 1}" for i in range(4, 60)], slice(2, None, 12), 7),
    ],
)
def test_seasons_are_named_by_the_calendar(times, peak, name):
    values = 100 + noise(len(times))
    values[peak] += 50
    table = xl.DECOMPOSE(list(zip(times, values, strict=True)), "output=factors")
    assert max(table[1:], key=lambda row: row[1])[0] == name
