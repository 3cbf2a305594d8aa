"""From times to periods: their calendar, the groups of `frequency=`, and a period that is incomplete."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.reader.calendar import (
    COUNTING,
    MONDAY,
    Calendar,
    Months,
    OpeningHours,
    Steps,
    WorkingDays,
    coverage,
    find_calendar,
)
from xlforecast.reader.dates.serials import Seconds, to_text
from xlforecast.reader.dates.times import Times
from xlforecast.reader.kernels import DAY, HOUR, WEEK, WEEKDAY, Integers, step_range
from xlforecast.reader.notes import Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import NONE
from xlforecast.reader.table import Flags
from xlforecast.reader.timeline.sample import Sample, holidays_of

_PERIODS: dict[str, Calendar] = {"hour": Steps(0, HOUR), "day": Steps(0, DAY), "week": Steps(MONDAY, WEEK)}
_PERIODS |= {"month": Months(0, 1), "quarter": Months(0, 3), "year": Months(0, 12)}


class Periods(NamedTuple):
    calendar: Calendar
    stamps: Seconds
    """For each of the times: itself, or the time of the period that it counts for."""
    numbers: Integers
    """The calendar's number of each of those periods."""
    span: slice
    """The times whose values count, from the first value to the last."""
    is_grouped: bool = False
    """Whether `frequency=` made the periods."""
    cut: tuple[bool, bool] = (False, False)
    """Whether an incomplete period was dropped at the start, and at the end."""
    notes: tuple[Note, ...] = ()
    source: Calendar | None = None
    """The calendar of the grouped rows, if they keep one and are summed."""
    lacking: Seconds = NONE
    """Times with no row that a sum would have needed."""


def find_periods(times: Times, filled: Flags, sample: Sample, argument: str, options: ReadOptions) -> Periods:
    """Assign each time to a period. `filled` marks the times in the sample that have a value."""
    known = np.flatnonzero(filled)
    span = slice(known.item(0), known.item(-1) + 1)
    stamps = times.stamps[span]
    if options.frequency and (grouped := _grouped(times.stamps, span, sample, options)):
        return _without_partial(grouped, argument, options)
    calendar = times.calendar if len(stamps) == len(times.stamps) or times.calendar is COUNTING else None
    distinct = stamps if calendar or len(stamps) < 2 or step_range(stamps)[0] else np.unique(stamps)
    calendar = calendar or (find_calendar(distinct, times.is_dated) if len(distinct) > 1 else COUNTING)
    numbers = calendar.number(times.stamps)
    is_whole = not calendar.slack and numbers.item(span.stop - 1) - numbers.item(span.start) < len(distinct)
    if is_whole or not calendar.is_dated or not (earlier := _before_a_partial_end(distinct, calendar)):
        return Periods(calendar, times.stamps, numbers, span)

    last, moved = stamps[-1], times.stamps.copy()
    cut = int(moved.searchsorted(last))
    number = earlier.number(moved[cut - 1 : cut]) + 1
    is_in_previous = _marks_starts(earlier) and last < earlier.at(number)[0]
    moved[cut : span.stop] = earlier.at(number - 1 if is_in_previous else number)
    if options.partial == "keep":
        return Periods(earlier, moved, earlier.number(moved), span)
    note = Noted.PARTIAL(period=f"last period, to {to_text(stamps[-1:])[0]},")
    span = slice(span.start, known[known < cut].item(-1) + 1)
    return Periods(earlier, moved, earlier.number(moved), span, False, (False, True), (note,))


def _before_a_partial_end(times: Seconds, whole: Calendar) -> Calendar | None:
    """The calendar of weeks or months, if all the times keep one but the last, which came early."""
    if len(times) < 4 or np.median(np.diff(times[-9:])) < WEEK:
        return None
    calendar = find_calendar(times[:-1])
    if calendar.length < WEEK or coverage(calendar, times[:-1]) < 0.8 or calendar.period is None:
        return None
    due, following = calendar.at(calendar.number(times[-2:-1]) + np.array([1, 2])).tolist()
    # A holiday brings a Friday, or a month's last trading day, forward.
    if isinstance(calendar, Months):
        leeway = max(calendar.slack, 4 * DAY if calendar.rule == WEEKDAY else 0)
    else:
        leeway = max(calendar.slack, DAY if (due // DAY + 3) % 7 == 4 else 0)
    if not _marks_starts(calendar):
        return calendar if times[-1] < due - leeway - DAY / 2 else None
    # Where a month goes by its first day, an export may date the current one by today.
    return calendar if whole.length < WEEK and times[-1] < following else None


def _marks_starts(calendar: Calendar) -> bool:
    return isinstance(calendar, Months) and calendar.day == 1


def starts_of_periods(calendar: Calendar, times: Seconds) -> Seconds:
    """The start of the period that each time falls in."""
    if isinstance(calendar, Months):
        return calendar.at(Months(0, 1, 16).number(times) // calendar.step)
    origin = calendar.origin if isinstance(calendar, Steps) else 0
    return np.asarray(times - (times - origin) % calendar.length)


def _grouped(stamps: Seconds, span: slice, sample: Sample, options: ReadOptions) -> Periods | None:
    """Group times by `frequency=`, marking incomplete ends in `cut`. None if they have that frequency."""
    target, times = _PERIODS[str(options.frequency)], np.unique(stamps[span])
    if len(times) < 2:
        starts = starts_of_periods(target, stamps)
        return Periods(target, starts, target.number(starts), span, is_grouped=True)
    source = find_calendar(times)
    if coverage(source, times) < 0.9 and target.length > DAY > source.length:
        times = np.unique(times // DAY * DAY)  # the time of day of a transaction says nothing
        source = find_calendar(times) if len(times) > 1 else source
    is_regular = coverage(source, times) >= (0.5 if source.length >= WEEK else 0.9)
    if source.length == target.length > DAY:
        return None
    if is_regular and source.length > target.length and len(times) > 3 and not options.absent:
        raise Refusal.TOO_FINE(unit=options.frequency, step=source.name)

    before, after = _neighbours(source, times, options) if is_regular else _likely_neighbours(target, times)
    # Rows beyond a bound, or absent=zero, show that the sample is whole up to that bound.
    is_known = options.absent == "zero"
    if sample.start is not None and (is_known or (not is_regular and stamps[0] < sample.start)):
        before = min(before, sample.start - 1) if is_regular else sample.start - 1
    if sample.end is not None and (is_known or (not is_regular and stamps[-1] > sample.end)):
        after = max(after, sample.end + 1) if is_regular else sample.end + 1
    edges = starts_of_periods(target, np.array([before, times[0], times[-1], after])).tolist()
    summed, lacking, notes = None, NONE, []
    if is_regular and options.aggregate == "sum" and not is_known and source.length < target.length:
        summed, numbers = source, source.number(times)
        lacking = source.at(np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers))
        if len(lacking) and source.length < WEEK and not options.absent:
            lacking, notes = NONE, [Noted.ADD_NOTHING(count=len(lacking))]
    # Days keep their weekends, and hours their nights.
    units = np.unique(times - times % target.length)
    may_close = len(units) > 5 if target.length == DAY else isinstance(source, OpeningHours)
    if target.length <= DAY and may_close and not options.absent:
        found = find_calendar(units)
        target = found if isinstance(found, WorkingDays if target.length == DAY else OpeningHours) else target
    starts, cut = starts_of_periods(target, stamps), (edges[0] == edges[1], edges[2] == edges[3])
    return Periods(target, starts, target.number(starts), span, True, cut, tuple(notes), summed, lacking)


def _without_partial(periods: Periods, argument: str, options: ReadOptions) -> Periods:
    how, unit, numbers = options.aggregate, options.frequency, periods.numbers
    start, stop = periods.span.start, periods.span.stop
    notes = [Noted.GROUPED(unit=unit, how=how), *periods.notes] if how else []
    cut = periods.cut if how and options.partial == "drop" else (False, False)
    first, last = to_text(periods.stamps[[start, stop - 1]])
    if cut[0]:
        start = int(numbers.searchsorted(numbers[start], "right"))
        notes.append(Noted.PARTIAL(period=f"first {unit}, from {first},"))
    if cut[1]:
        stop = int(numbers.searchsorted(numbers[stop - 1]))
        notes.append(Noted.PARTIAL(period=f"last {unit}, from {last},"))
    if start >= stop:
        raise Refusal.NO_WHOLE_PERIOD(argument=argument, unit=unit)
    return periods._replace(span=slice(start, stop), cut=cut, notes=tuple(notes))


def _neighbours(source: Calendar, times: Seconds, options: ReadOptions) -> tuple[int, int]:
    """The times on the calendar that come just before and just after these."""
    first, last = source.number(times[[0, -1]]).tolist()
    earlier, later = source.at(first - np.arange(1, 12)), source.at(last + np.arange(1, 12))
    if not isinstance(source, WorkingDays):
        return int(earlier[0]), int(later[0])
    new_year = starts_of_periods(_PERIODS["year"], np.concatenate((earlier, later)))
    closed = np.concatenate((holidays_of(options), new_year))
    before, after = (int(days[np.isin(days // DAY * DAY, closed).argmin()]) for days in (earlier, later))
    return before, after


def _likely_neighbours(target: Calendar, times: Seconds) -> tuple[int, int]:
    """Estimate `_neighbours` for irregular times, from their usual gaps and distances to a period's edge."""
    starts = starts_of_periods(target, times)
    firsts = np.flatnonzero(np.diff(starts, prepend=starts[0] - 1))
    ends = target.at(target.number(starts[firsts]) + 1)
    gap = float(np.quantile(np.diff(times), 0.9)) if len(times) > 1 else DAY
    heads = times[firsts[1:]] - starts[firsts[1:]] + 1
    tails = ends[:-1] - times[firsts[1:] - 1]
    head, tail = (max(gap, float(np.quantile(each, 0.9))) if len(each) else gap for each in (heads, tails))
    return int(times[0] - head), int(times[-1] + tail)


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
