"""The one calendar and origin of a table. They are found as for a series with a row at each of its times."""

from typing import NamedTuple

import numpy as np

from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import MONTH, Calendar, Months, coverage, find_calendar
from xlforecast.reader.columns import Column
from xlforecast.reader.dates.serials import Seconds, to_text
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.grouping import starts_of_periods
from xlforecast.reader.kernels import DAY, NO_TIME, WEEK, Integers
from xlforecast.reader.layout import Layout, no_numbers
from xlforecast.reader.many.entries import Entries
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import series_of
from xlforecast.reader.series import MOST_STEPS, NONE, Series
from xlforecast.reader.table import Flags

BEFORE, NOWHERE = -1, 2**40
"""The slots of a time before the sample, and of one that is no period of the sample or of its future."""


class Timeline(NamedTuple):
    whole: Series
    """1 in each period, or NaN where the table lacks a part of it."""
    stamps: Seconds
    """The table's distinct times, rising."""
    slots: Integers
    """The period of each, as an index in `whole` and the periods that follow it."""
    source: Calendar | None = None
    """That of the times, if they keep one and are grouped into longer periods."""
    notes: tuple[str, ...] = ()

    @property
    def length(self) -> int:
        """Up to the origin."""
        return len(self.whole.values) + self.whole.overhang

    def text(self, slot: int) -> str:
        later = slot - len(self.whole.values)
        return self.whole.text(self.whole.stamps[slot] if later < 0 else self.whole.following(later + 1)[-1])


def stray_times(entries: Entries, options: ReadOptions) -> dict[int, str]:
    """Dates that a few series have and that would spoil the calendar or the origin of all, by their stamp."""
    clock, size = entries.clock, len(entries.names)
    stamps = clock.stamps[entries.time]
    used = (stamps != NO_TIME) & ~np.isnan(entries.values)
    counts = np.bincount(entries.time[used], minlength=len(clock.stamps))
    times, index = np.unique(clock.stamps[counts > 0], return_inverse=True)
    if size < 2 or len(times) < 5:
        return {}
    counts = np.bincount(index, counts[counts > 0])
    strays: dict[int, str] = {}
    steps = np.diff(times)
    leaps = np.flatnonzero(steps[4:] > 6 * np.maximum.accumulate(steps)[3:-1]) + 5
    if len(leaps) and options.end is None:
        late = np.unique(entries.series[used & (stamps >= times[leaps[0]])])
        if len(late) <= max(1, size / 10):
            strays = dict.fromkeys(times[leaps[0] :].tolist(), "long after the other series end")
            times, counts = times[: leaps[0]], counts[: leaps[0]]
    common = times[counts > counts.max() / 2]
    if clock.is_dated and not options.frequency and len(common) > 3:
        calendar = find_calendar(common)
        if calendar.length >= WEEK and find_calendar(times).length < min(calendar.length, MONTH):
            finest = calendar._replace(step=1) if isinstance(calendar, Months) else calendar
            is_off = np.abs(finest.at(finest.number(times)) - times) > finest.slack
            is_off[-1] &= (
                len(times) - 1 > np.flatnonzero(~is_off)[-1] + 1 or times[-1] < common[-1]
            )  # partial
            if coverage(calendar, common) >= 0.5 and counts[is_off].sum() < counts.sum() / 2:
                strays |= dict.fromkeys(times[is_off].tolist(), f"off the others' {calendar.name} calendar")
    texts = to_text(np.array(list(strays), np.int64)) if clock.is_dated else list(strays)
    return {
        stamp: f"The time {text} is {strays[stamp]}: correct it, or leave its row out."
        for stamp, text in zip(strays, texts, strict=True)
    }


def find_timeline(
    entries: Entries, stamps: Seconds, has_value: Flags, argument: str, options: ReadOptions
) -> Timeline:
    """For the table's distinct times."""
    if not has_value.any():
        raise no_numbers(argument)
    first, last = np.flatnonzero(has_value)[[0, -1]]
    if first == last:
        raise FormulaError(f"{argument} has values for only one period: select more data.")
    line = [1.0 if first <= i <= last else None for i in range(len(stamps))]
    clock = entries.clock
    times = Times(line, None, np.arange(len(stamps)), stamps, OLDEST_FIRST, clock.is_dated, clock.labels)
    column = Column(line, Layout(argument, False, len(line), 0, None, None), times)
    own = options._replace(missing=None, aggregate=options.aggregate or "last")
    own = own._replace(partial="keep") if options.frequency and not options.aggregate else own
    try:
        whole = series_of(column, own)
    except FormulaError as error:  # each series is judged by the periods that it lacks itself
        whole = series_of(column, own._replace(absent=options.absent or "missing"))
        if (
            whole.calendar.length < WEEK
            and whole.calendar.is_dated
            and 2 * whole.n_absent > len(whole.values)
        ):
            raise error from None
    length = len(whole.values) + whole.overhang
    slots = np.full(len(stamps), NOWHERE)
    slots[stamps < whole.stamps[0]] = BEFORE
    slots[whole.rows] = np.maximum(whole.slots, BEFORE)
    _place_future(whole, stamps, slots, bool(options.frequency), last)

    is_summed = options.frequency and options.aggregate == "sum" and options.absent != "zero"
    source = find_calendar(stamps[first : last + 1]) if is_summed else None
    if source and (
        source.length >= whole.calendar.length or coverage(source, stamps[first : last + 1]) < 0.5
    ):
        source = None
    has_row = np.isin(np.arange(len(whole.values)), slots[slots < length])
    values = np.where(np.isnan(whole.values) & has_row, np.nan, 1.0)
    notes = tuple(note for note in whole.notes if "incomplete" in note)
    whole = whole._replace(
        values=values, rows=NONE, slots=NONE, times=None, gaps=NONE, notes=(), earlier=None
    )
    return Timeline(whole, stamps, slots, source, notes)


def _place_future(whole: Series, stamps: Seconds, slots: Integers, is_grouped: bool, last: int) -> None:
    """Rows after `end`, and those of a period that was dropped as incomplete, hold the x that is planned."""
    later = np.flatnonzero((slots == NOWHERE) & (stamps > whole.stamps[-1]))
    if not len(later):
        return
    calendar, times = whole.calendar, stamps[later]
    starts = is_grouped and whole.is_grouped and calendar.length > DAY
    numbers = calendar.number(starts_of_periods(calendar, times) if starts else times)
    origin = int(calendar.number(whole.stamps[-1:])[0])
    is_kept = np.abs(calendar.at(numbers) - times) <= calendar.slack
    if is_grouped and calendar.length <= DAY:
        numbers = calendar.number(times - times % calendar.length)
    if not is_grouped:
        numbers = np.where(~is_kept & (later == last), origin + 1, np.where(is_kept, numbers, origin))
    future = calendar.number(whole.following(min(max(int(numbers.max()) - origin, 1), MOST_STEPS)))
    found = np.isin(numbers, future)
    slots[later[found]] = len(whole.values) + future.searchsorted(numbers[found])
