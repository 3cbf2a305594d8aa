"""The time index: every period of the sample, and the period of each time. A panel's series share one."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.arrays import Array
from xlforecast.reader.calendar import MONDAY_TO_FRIDAY, Calendar, Steps, WorkingDays, number_at
from xlforecast.reader.dates.serials import Seconds, to_datetimes, to_text
from xlforecast.reader.dates.times import Times
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import DAY, HOUR, WEEK, Integers
from xlforecast.reader.notes import Noted, Problem, Refusal, Warned, counted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import NONE, Series
from xlforecast.reader.table import Flags
from xlforecast.reader.timeline.periods import Periods, find_periods, starts_of_periods
from xlforecast.reader.timeline.sample import WHOLE, Sample, holidays_of
from xlforecast.reader.timeline.working_days import Closures, find_closures, stray_days
from xlforecast.reader.values import is_level

NOWHERE = 2**40
"""The slot of a time that is no period of the sample, of its past or of its future."""


class Timeline(NamedTuple):
    whole: Series
    """A series of 1 for each period, or NaN where a sum would be incomplete."""
    slots: Integers
    """Each time's slot: its index in `whole`, negative before the sample and past the end after it."""
    skipped: Integers = NONE
    """The slots of the hours that summer time left out."""
    source: Calendar | None = None
    """The calendar of the rows, if they keep one and are summed into longer periods."""
    is_counted: bool = False
    """Whether the table has no times."""

    @property
    def length(self) -> int:
        return len(self.whole.values)

    def text(self, slot: int) -> str:
        later = slot - self.length
        return self.whole.text(self.whole.stamps[slot] if later < 0 else self.whole.following(later + 1)[-1])


def find_timeline(
    times: Times, values: Array, layout: Layout, sample: Sample, options: ReadOptions, is_counted: bool
) -> Timeline:
    """Build the time index. `values` has a number or NaN for each time: a series', or a panel's totals."""
    argument, is_inside = layout.argument, np.zeros(len(values), bool)
    if (options.frequency or options.holidays) and not times.is_dated:
        raise Refusal.NEEDS_DATES(option="frequency" if options.frequency else "holidays", argument=argument)
    is_inside[sample.window(times.stamps)] = True
    if not (is_known := is_inside & ~np.isnan(values)).any():
        raise (Refusal.NO_NUMBERS if sample == WHOLE else Refusal.EMPTY_SAMPLE)(argument=argument)
    may_stray = times.is_dated and not (options.absent or options.frequency)
    empty = NONE if options.missing or options.holidays else times.stamps[is_inside & ~is_known]
    if may_stray and len(days := stray_days(times.stamps[is_known], empty)):
        return _without_stray_days(days, times, values, layout, sample, options)

    periods = _every_day(find_periods(times, is_known, sample, argument, options), options)
    calendar, span, is_placed = periods.calendar, periods.span, _on_calendar(periods)
    rows = periods.numbers[is_placed & is_inside]
    closed, holidays, notes = _closures(periods, rows, values[span], options)
    slots = periods.numbers
    if len(closed):
        assert isinstance(calendar, WorkingDays)
        calendar, is_placed = calendar._replace(has_holidays=True), is_placed & ~np.isin(slots, closed)
        slots = slots - closed.searchsorted(slots)
    low, high = first, last = slots.item(span.start), slots.item(span.stop - 1)
    if sample != WHOLE:
        bounds = np.array(_bounds(periods, rows.item(0), sample, options))
        low, after = (bounds - closed.searchsorted(bounds)).tolist()
        low = low if sample.first is None else first + sample.first - 1
        high = after - 1 if sample.last is None else first + sample.last - 1
        last_row = slots[is_placed & is_inside].item(-1)
        may_run_on = options.missing == "zero" or options.absent or not (sample.last or is_counted)
        is_past = high > last_row and not may_run_on
        if low > high or is_past:
            fault = "start is past the end of the sample" if low > high else "end is past the last row"
            raise Refusal.PAST_THE_END(fault=fault, argument=argument, count=last_row - first + 1)
    is_uneven = calendar.is_dated and calendar.length < WEEK and not periods.is_grouped
    is_allowed = (options.absent or options.absent_is_zero) and (high - low < MOST_ROWS or sample != WHOLE)
    if is_uneven and not is_allowed and 2 * np.count_nonzero(np.diff(slots[span])) + 1 < last - first:
        raise _irregular(times.stamps[span], is_level(values[span]) and not options.is_sales, argument)
    if high - low >= MOST_ROWS:
        raise Refusal.LONG_SAMPLE(argument=argument, most=MOST_ROWS)

    every, slots = np.arange(low, high + 1), slots - low
    stamps = calendar.at(every + (closed - np.arange(len(closed))).searchsorted(every, "right"))
    is_within, ones = (slots >= 0) & (slots < len(every)), np.ones(len(every))
    stamps[slots[span][is_within[span]]] = periods.stamps[span][is_within[span]]
    nowhere = np.where(slots < first - low, -NOWHERE, NOWHERE)
    slots = np.where(is_placed & (is_inside | ~is_within), slots, nowhere)
    if periods.is_grouped and options.missing != "zero":
        ones[np.isin(stamps, starts_of_periods(calendar, periods.lacking))] = np.nan
    hours = _skipped_hours(periods)
    notes = (*periods.notes, *notes, *(Noted.CLOCK_SKIPPED(time=text) for text in to_text(hours)[:3]))
    skipped = np.flatnonzero(hours.searchsorted(stamps, "right") > hours.searchsorted(stamps - HOUR, "right"))
    labels = None if periods.is_grouped else times.labels
    whole = Series(ones, stamps, NONE, NONE, None, calendar, layout, labels=labels)
    whole = whole._replace(is_grouped=periods.is_grouped, holidays=holidays, notes=notes)
    return Timeline(whole, slots, skipped, periods.source, is_counted)


def _without_stray_days(
    days: Seconds, times: Times, values: Array, layout: Layout, sample: Sample, options: ReadOptions
) -> Timeline:
    """Build the time index without the rows on `days`, which are outside the working week."""
    is_kept, slots = ~np.isin(times.stamps, days), np.full(len(values), NOWHERE)
    rest = times._replace(stamps=times.stamps[is_kept], calendar=None)
    timeline = find_timeline(rest, values[is_kept], layout, sample, options, is_counted=False)
    slots[is_kept] = timeline.slots
    if not len(days := np.unique(times.stamps[~is_kept & ~np.isnan(values)])):
        return timeline._replace(slots=slots)
    others = f", like those of {counted(len(days) - 1, 'more such day')}" if len(days) > 1 else ""
    note = Warned.STRAY_DAYS(day=f"{to_datetimes(days[:1])[0]:%A} {to_text(days[:1])[0]}", others=others)
    return timeline._replace(slots=slots, whole=timeline.whole._replace(notes=(note, *timeline.whole.notes)))


def _irregular(stamps: Seconds, is_stock: bool, argument: str) -> Problem:
    """The error for dates that keep no calendar. It suggests a grouping that suits them and the values."""
    stamps = np.unique(stamps)
    steps = np.diff(stamps)
    i = int(np.abs(steps - np.median(steps)).argmax())
    before, after = to_text(stamps[i : i + 2])
    days = (stamps[-1] - stamps[0]) / DAY
    unit = "month" if days > 365 or steps.max() > 14 * DAY else "week" if days > 70 else "day"
    unit = "hour" if days < 7 and steps.max() <= HOUR else unit
    how, cure = ("last", "absent=missing") if is_stock else ("sum", "absent=zero or absent=missing")
    return Refusal.IRREGULAR(argument=argument, before=before, after=after, unit=unit, how=how, cure=cure)


def _every_day(periods: Periods, options: ReadOptions) -> Periods:
    """Under `absent=`, a day of the week that never occurs is absent too, unless it is the weekend."""
    calendar = periods.calendar
    if not (isinstance(calendar, WorkingDays) and options.absent and calendar.weekdays != MONDAY_TO_FRIDAY):
        return periods
    daily = Steps(calendar.time_of_day, DAY)
    return periods._replace(calendar=daily, numbers=daily.number(periods.stamps))


def _on_calendar(periods: Periods) -> Flags:
    """Mark the times that have a period. One with no value, at either end, may be off the calendar."""
    calendar, stamps, numbers, span = periods.calendar, periods.stamps, periods.numbers, periods.span
    if span.stop - span.start == len(stamps):
        return np.ones(len(stamps), bool)
    is_placed = np.abs(calendar.at(numbers) - stamps) <= calendar.slack + (DAY if periods.is_grouped else 0)
    is_placed &= (numbers < numbers[span.start]) | (numbers > numbers[span.stop - 1])
    is_placed[span] = True
    return np.asarray(is_placed)


def _skipped_hours(periods: Periods) -> Seconds:
    """The hours that the start of summer time left out."""
    calendar, span = periods.calendar, periods.span
    if (
        periods.is_grouped
        or not (isinstance(calendar, Steps) and calendar.is_dated)
        or HOUR % calendar.length
    ):
        return NONE
    jumps = np.flatnonzero(np.diff(periods.numbers[span]) == HOUR // calendar.length + 1)
    return clock_changes(periods.stamps[span][jumps] + calendar.length)


def _closures(periods: Periods, rows: Integers, values: Array, options: ReadOptions) -> Closures:
    calendar, listed = periods.calendar, holidays_of(options) if options.holidays else NONE
    if isinstance(calendar, WorkingDays):
        return find_closures(calendar, rows, periods.numbers[periods.span], values, listed, options)
    if not options.holidays:
        return Closures()
    if calendar.length != DAY:
        raise Refusal.HOLIDAYS_UNFIT(step=calendar.name)
    return Closures(NONE, np.unique(calendar.number(listed + periods.stamps[-1] % DAY)))


def _bounds(periods: Periods, first_row: int, sample: Sample, options: ReadOptions) -> tuple[int, int]:
    """The numbers of the first period and of the one after the last. A bound may lie beyond the values."""
    calendar, numbers = periods.calendar, periods.numbers[periods.span]
    low, high = int(numbers[0]), int(numbers[-1])
    if sample.start is not None and not periods.cut[0]:
        if options.absent == "zero":
            low = min(low, number_at(calendar, sample.start - 1) + 1)
        elif options.missing == "zero" and not periods.is_grouped:
            low = min(low, first_row)
    if sample.end is not None and not periods.cut[1]:
        shift = 1 if periods.is_grouped else 0  # of groups, only a period that has ended counts
        high = max(high, number_at(calendar, sample.end + shift) - shift)
    return low, high + 1


def clock_changes(hours: Seconds) -> Seconds:
    """Keep the hours that can be a change of summer time: a lone Sunday night in spring or autumn."""
    moments = to_datetimes(hours + HOUR)
    likely = hours[[m.weekday() == 6 and m.hour <= 4 and m.month in (3, 4, 9, 10, 11) for m in moments]]
    alone = np.diff(likely, prepend=-(2**60), append=2**60) > 100 * DAY
    return np.asarray(likely[alone[1:] & alone[:-1]])
