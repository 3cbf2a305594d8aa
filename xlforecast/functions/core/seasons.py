"""Where a period stands in its season, and what the calendar calls that place."""

from datetime import datetime

import numpy as np

from xlforecast.reader.calendar import (
    COUNTING,
    THIRTEENTH,
    THIRTEENTHS,
    FiscalWeeks,
    HalfMonths,
    Months,
    OpeningHours,
    Steps,
    WorkingDays,
)
from xlforecast.reader.dates.labels import month_names
from xlforecast.reader.dates.serials import to_datetimes
from xlforecast.reader.kernels import DAY, WEEK, Integers
from xlforecast.reader.series import Series

_MONTHS = month_names({"january", "may", "october"}, "Title")
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_LEAST_YEAR = 1000


def on_every_weekday(series: Series) -> tuple[Series, Integers]:
    """A series of working days with its holidays as gaps, and its own periods' places in it."""
    calendar = series.calendar
    assert isinstance(calendar, WorkingDays)
    numbers = calendar.number(series.stamps)
    own = numbers - numbers[0]
    values = np.full(own[-1] + 1, np.nan)
    values[own] = series.values
    whole = series._replace(
        values=values,
        stamps=calendar.at(numbers[0] + np.arange(len(values))),
        calendar=calendar._replace(has_holidays=False),
        gaps=np.flatnonzero(np.isnan(values)),
    )
    return whole, own


def first_position(series: Series, period: int) -> int:
    """The first period's place in the season, from 0: by its month or its own number, or else 0."""
    calendar = series.calendar
    if isinstance(calendar, Months) and calendar.period == period:
        month = calendar.origin + calendar.step * calendar.number(series.stamps[:1]).item()
        return month % 12 // calendar.step
    if calendar.length == THIRTEENTH and period == 13:
        return int(THIRTEENTHS.number(series.stamps[:1]).item() % 13)
    first = series.stamps.item(0)
    is_count = not calendar.is_dated and calendar.length == 1 and 0 < first < _LEAST_YEAR
    return int(first - 1) % period if calendar is COUNTING or is_count else 0


def drifts(series: Series, period: int) -> bool:
    """Whether the season is the whole weeks or days that stand for a year, which is a little longer."""
    calendar = series.calendar
    return (
        isinstance(calendar, Steps)
        and calendar.is_dated
        and 364 * DAY <= period * calendar.length <= 365 * DAY
    )


def latest_season(series: Series, period: int) -> list[tuple[str | int, int]]:
    """The name and the index of each of the last `period` periods, in the calendar's order."""
    indices = np.arange(len(series.values) - period, len(series.values))
    calendar = series.calendar
    positions = ((indices + first_position(series, period)) % period).tolist()
    places: list[tuple[int, str | int]] = [(position, position + 1) for position in positions]
    if isinstance(calendar, Months):
        if calendar.period == period and (names := _parts_of_year(series, calendar)):
            places = [(position, names[position]) for position in positions]
    elif calendar.is_dated and not (series.labels and series.labels.is_fiscal):
        moments = to_datetimes(calendar.at(calendar.number(series.stamps[indices])))
        places = _by_time(series, period, moments) or places
    return [(name, index) for (_, name), index in sorted(zip(places, indices.tolist(), strict=True))]


def _parts_of_year(series: Series, calendar: Months) -> tuple[str, ...]:
    """Names for the periods of a year. Quarters that may not be calendar ones are named by their months."""
    step, month, labels = calendar.step, calendar.origin % calendar.step, series.labels
    if step == 1 and labels and labels.is_fiscal:
        return ()  # a fiscal year's first month need not be January
    starts = month == 0 and 1 <= calendar.day <= 4
    ends = month == step - 1 and not 0 < calendar.day < 28
    if step in (3, 6) and (starts or ends):
        return tuple(f"{'Q' if step == 3 else 'H'}{part + 1}" for part in range(12 // step))
    return _MONTHS[month::step]


def _by_time(series: Series, period: int, moments: list[datetime]) -> list[tuple[int, str | int]]:
    """A sort key and a name for each moment, if the season is a day, a week or a year. Otherwise none."""
    calendar = series.calendar
    if isinstance(calendar, WorkingDays):
        span = WEEK if period == calendar.period else 0
    elif isinstance(calendar, OpeningHours):
        span = WEEK if period == len(calendar.slots) else DAY if period == calendar.period else 0
    else:
        span = period * calendar.length
    clock = "%H:%M:%S" if calendar.length % 60 else "%H:%M"

    def seconds(moment: datetime) -> int:
        return 3600 * moment.hour + 60 * moment.minute + moment.second

    if span == DAY:
        return [(seconds(each), each.strftime(clock)) for each in moments]
    if span == WEEK:
        clock = f" {clock}" if calendar.length < DAY else ""
        return [
            (DAY * each.weekday() + seconds(each), _WEEKDAYS[each.weekday()] + each.strftime(clock))
            for each in moments
        ]
    if drifts(series, period) and calendar.length == WEEK:
        return [(week := each.isocalendar().week, f"Week {week}") for each in moments]
    is_year = isinstance(calendar, FiscalWeeks | HalfMonths) and period == calendar.period
    if is_year or (drifts(series, period) and calendar.length == DAY):
        return [(31 * each.month + each.day, f"{each.day} {_MONTHS[each.month - 1]}") for each in moments]
    return []
