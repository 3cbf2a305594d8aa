"""From times to periods: their calendar, the groups of `frequency=`, and a period that is incomplete."""

from typing import NamedTuple

import numpy as np

from xlforecast.reader import kernels
from xlforecast.reader.calendar import COUNTING, Calendar, Months, coverage, find_calendar
from xlforecast.reader.dates.serials import Seconds, to_text
from xlforecast.reader.dates.times import Times
from xlforecast.reader.grouping import Groups, groups_of, starts_of_periods
from xlforecast.reader.kernels import DAY, WEEK, WEEKDAY, Integers
from xlforecast.reader.notes import Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.sample import Sample


class Periods(NamedTuple):
    calendar: Calendar
    stamps: Seconds
    """For each of the times: itself, or the time of the period that it counts for."""
    numbers: Integers
    """Of those periods."""
    span: slice
    """The times whose values count, from the first value to the last."""
    groups: Groups | None = None
    cut: tuple[bool, bool] = (False, False)
    """Whether an incomplete period was dropped at the start, and at the end."""
    notes: tuple[Note, ...] = ()


def find_periods(
    times: Times, is_known: np.ndarray, sample: Sample, argument: str, options: ReadOptions
) -> Periods:
    """`is_known` marks the times in the sample that have a value."""
    known = np.flatnonzero(is_known)
    span = slice(known.item(0), known.item(-1) + 1)
    stamps = times.stamps[span]
    if options.frequency and (groups := groups_of(stamps, sample, times.stamps, options)):
        return _grouped(times.stamps, span, groups, argument, options)
    calendar = times.calendar if len(stamps) == len(times.stamps) or times.calendar is COUNTING else None
    has_repeats = not calendar and len(stamps) > 1 and not kernels.step_range(stamps)[0]
    distinct = np.unique(stamps) if has_repeats else stamps
    calendar = calendar or (find_calendar(distinct, times.is_dated) if len(distinct) > 1 else COUNTING)
    numbers = calendar.number(times.stamps)
    is_whole = not calendar.slack and numbers.item(span.stop - 1) - numbers.item(span.start) < len(distinct)
    if is_whole or not calendar.is_dated or not (earlier := _before_a_partial_end(distinct, calendar)):
        return Periods(calendar, times.stamps, numbers, span)

    last, moved = stamps[-1], times.stamps.copy()
    cut = int(moved.searchsorted(last))
    number = earlier.number(moved[cut - 1 : cut]) + 1
    moved[cut : span.stop] = earlier.at(number - (_marks_starts(earlier) and last < earlier.at(number)[0]))
    if options.partial == "keep":
        return Periods(earlier, moved, earlier.number(moved), span)
    note = Noted.PARTIAL(period=f"last period, to {to_text(stamps[-1:])[0]},")
    span = slice(span.start, known[known < cut].item(-1) + 1)
    return Periods(earlier, moved, earlier.number(moved), span, None, (False, True), (note,))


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
        leeway = max(calendar.slack, 4 * DAY * (calendar.rule == WEEKDAY))
    else:
        leeway = max(calendar.slack, DAY * ((due // DAY + 3) % 7 == 4))
    if not _marks_starts(calendar):
        return calendar if times[-1] < due - leeway - DAY / 2 else None
    # Where a month goes by its first day, an export may date the current one by today.
    return calendar if whole.length < WEEK and times[-1] < following else None


def _marks_starts(calendar: Calendar) -> bool:
    return isinstance(calendar, Months) and calendar.day == 1


def _grouped(stamps: Seconds, span: slice, groups: Groups, argument: str, options: ReadOptions) -> Periods:
    calendar, how, unit = groups.calendar, options.aggregate, options.frequency
    starts = starts_of_periods(calendar, stamps)
    numbers, notes = calendar.number(starts), list(groups.notes)
    cut = (False, False)
    if how:
        notes.insert(0, Noted.GROUPED(unit=unit, how=how))
        if options.partial == "drop":
            cut = groups.is_first_partial, groups.is_last_partial
    first, last = to_text(starts[[span.start, span.stop - 1]])
    start, stop = span.start, span.stop
    if cut[0]:
        start = int(numbers.searchsorted(numbers[start], "right"))
        notes.append(Noted.PARTIAL(period=f"first {unit}, from {first},"))
    if cut[1]:
        stop = int(numbers.searchsorted(numbers[stop - 1]))
        notes.append(Noted.PARTIAL(period=f"last {unit}, from {last},"))
    if start >= stop:
        raise Refusal.NO_WHOLE_PERIOD(argument=argument, unit=unit)
    return Periods(calendar, starts, numbers, slice(start, stop), groups, cut, tuple(notes))
