"""Several rows to one period: `frequency=`, `aggregate=`, and the periods that the rows do not fill."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.reader import kernels
from xlforecast.reader.calendar import (
    MONDAY,
    Calendar,
    Months,
    OpeningHours,
    Steps,
    WorkingDays,
    coverage,
    find_calendar,
)
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, HOUR, WEEK, Integers
from xlforecast.reader.notes import Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.sample import Sample, holidays_of

_PERIODS: dict[str, Calendar] = {
    "hour": Steps(0, HOUR),
    "day": Steps(0, DAY),
    "week": Steps(MONDAY, WEEK),
    "month": Months(0, 1),
    "quarter": Months(0, 3),
    "year": Months(0, 12),
}


class Groups(NamedTuple):
    calendar: Calendar
    is_first_partial: bool
    is_last_partial: bool
    lacking: Seconds
    """Times with no row that a sum would have needed."""
    notes: tuple[Note, ...]
    source: Calendar | None = None
    """That of the times, if they keep one and are summed."""


def starts_of_periods(calendar: Calendar, times: Seconds) -> Seconds:
    """When the period begins that each time falls in."""
    if isinstance(calendar, Months):
        return calendar.at(kernels.nearest_months(times, 16) // calendar.step)
    origin = calendar.origin if isinstance(calendar, Steps) else 0
    return np.asarray(times - (times - origin) % calendar.length)


def groups_of(times: Seconds, sample: Sample, every: Seconds, options: ReadOptions) -> Groups | None:
    """For the sorted times that have a value, out of `every`. None if they have that frequency already."""
    assert options.frequency
    target = _PERIODS[options.frequency]
    distinct = np.unique(times)
    if len(distinct) < 2:
        return Groups(target, False, False, times[:0], ())
    source = find_calendar(distinct)
    if coverage(source, distinct) < 0.9 and target.length > DAY and source.length < DAY:
        distinct = np.unique(distinct // DAY * DAY)  # the time of day of a transaction says nothing
        source = find_calendar(distinct) if len(distinct) > 1 else source
    is_regular = coverage(source, distinct) >= (0.5 if source.length >= WEEK else 0.9)
    if source.length == target.length and target.length > DAY:
        return None
    if is_regular and source.length > target.length and len(distinct) > 3 and not options.absent:
        raise Refusal.TOO_FINE(unit=options.frequency, step=source.name)

    before, after = (
        _neighbours(source, distinct, options) if is_regular else _likely_neighbours(target, distinct)
    )
    # Rows beyond a bound, or absent=zero, show that the sample is whole up to that bound.
    is_known = options.absent == "zero"
    if sample.start is not None and (is_known or (not is_regular and every[0] < sample.start)):
        before = min(before, sample.start - 1) if is_regular else sample.start - 1
    if sample.end is not None and (is_known or (not is_regular and every[-1] > sample.end)):
        after = max(after, sample.end + 1) if is_regular else sample.end + 1
    edges = starts_of_periods(target, np.array([before, distinct[0], distinct[-1], after])).tolist()
    lacking, notes = (
        _lacking(source, distinct, options)
        if is_regular and source.length < target.length
        else (times[:0], ())
    )
    if target.length == DAY and not options.absent and len(days := np.unique(distinct // DAY * DAY)) > 5:
        found = find_calendar(days)
        target = found if isinstance(found, WorkingDays) else target
    if target.length == HOUR and not options.absent and isinstance(source, OpeningHours):
        found = find_calendar(np.unique(distinct // HOUR * HOUR))
        target = found if isinstance(found, OpeningHours) else target
    is_summed = (
        is_regular
        and options.aggregate == "sum"
        and options.absent != "zero"
        and source.length < target.length
    )
    return Groups(
        target, edges[0] == edges[1], edges[2] == edges[3], lacking, notes, source if is_summed else None
    )


def _neighbours(source: Calendar, times: Seconds, options: ReadOptions) -> tuple[int, int]:
    """The times on the calendar that come just before and just after these."""
    first, last = source.number(times[[0, -1]]).tolist()
    steps = np.arange(1, 12)
    earlier, later = source.at(first - steps), source.at(last + steps)
    if not isinstance(source, WorkingDays):
        return int(earlier[0]), int(later[0])
    new_year = starts_of_periods(_PERIODS["year"], np.concatenate((earlier, later)))
    closed = np.concatenate((holidays_of(options), new_year))
    before, after = (int(days[np.isin(days // DAY * DAY, closed).argmin()]) for days in (earlier, later))
    return before, after


def _likely_neighbours(target: Calendar, times: Seconds) -> tuple[int, int]:
    """Irregular rows fill a period if they come as near to its edge as to each other, or to other edges."""
    starts = starts_of_periods(target, times)
    firsts = np.flatnonzero(np.diff(starts, prepend=starts[0] - 1))
    ends = target.at(target.number(starts[firsts]) + 1)
    gap = float(np.quantile(np.diff(times), 0.9)) if len(times) > 1 else DAY
    heads = times[firsts[1:]] - starts[firsts[1:]] + 1
    tails = ends[:-1] - times[firsts[1:] - 1]
    head, tail = (max(gap, float(np.quantile(each, 0.9))) if len(each) else gap for each in (heads, tails))
    return int(times[0] - head), int(times[-1] + tail)


def _lacking(source: Calendar, times: Seconds, options: ReadOptions) -> tuple[Seconds, tuple[Note, ...]]:
    numbers = source.number(times)
    absent = source.at(np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers))
    if not len(absent) or options.aggregate != "sum" or options.absent == "zero":
        return absent[:0], ()
    if source.length >= WEEK or options.absent == "missing":
        return absent, ()
    return absent[:0], (Noted.ADD_NOTHING(count=len(absent)),)


def aggregated(values: Array, firsts: Integers, how: str) -> Array:
    """One value for each run that starts at `firsts`. A sum needs every member; the rest skip the missing."""
    if how == "sum":
        return np.add.reduceat(values, firsts)
    known = ~np.isnan(values)
    counts = np.add.reduceat(known.astype(np.int64), firsts)
    if how == "count":
        return counts.astype(float)
    if how == "mean":
        return np.add.reduceat(np.where(known, values, 0.0), firsts) / np.where(counts, counts, np.nan)
    members = values[known]
    if how in ("min", "max", "median"):
        members = members[np.lexsort((members, np.repeat(np.arange(len(firsts)), counts)))]
    members, ends = np.append(members, np.nan), np.cumsum(counts)
    if how == "median":
        picked = (members[ends - counts + (counts - 1) // 2] + members[ends - counts + counts // 2]) / 2
    else:
        picked = members[ends - counts if how in ("first", "min") else ends - 1]
    return np.where(counts > 0, picked, np.nan)
