"""Placing a series' rows on the timeline, and handling periods that have several values or none."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, interpolated
from xlforecast.reader.dates.serials import to_text
from xlforecast.reader.kernels import HOUR, WEEK, Integers, survey
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import NONE, Series
from xlforecast.reader.table import Codes, Flags
from xlforecast.reader.timeline.periods import aggregated
from xlforecast.reader.timeline.time_index import Timeline, clock_changes
from xlforecast.reader.values import SMALLEST, is_level


class History(NamedTuple):
    """A series' rows, oldest first."""

    time: Codes | Integers
    """Each row's index in the timeline's slots."""
    values: Array
    excluded: Flags | None = None


def on_timeline(blank: Series, history: History, timeline: Timeline, options: ReadOptions) -> Series:
    """Give `blank`, the timeline's series with a name and rows, a value or NaN in every period.

    A panel's series has no rows, and starts at its first value. Any other starts where the sample does.
    """
    slots, n = timeline.slots[history.time], timeline.length
    inside = np.flatnonzero((slots >= 0) & (slots < n))
    own, values = slots[inside], history.values[inside]
    y, has_row = np.full(n, np.nan), np.zeros(n, bool)
    y[own], has_row[own] = values, True
    first = 0 if len(blank.rows) else own[survey(values)[0]] if (~np.isnan(values)).any() else n
    if options.absent_is_zero and (~np.isnan(history.values[slots < 0])).any():
        first = 0
    has_repeats = np.count_nonzero(has_row) < len(own)
    if has_repeats or (len(own) and (blank.is_grouped or options.aggregate == "count")):
        blank = _merged(blank, y, own, values, options)
        y[:first] = np.nan
        if blank.is_grouped and options.missing != "zero":
            y *= blank.values
            y[_lacking(history.time[inside], timeline, options)] = np.nan
            _check_sums(blank, y, has_row, options)
    is_excluded = np.zeros(n, bool)
    if history.excluded is not None:
        is_excluded[own[history.excluded[inside]]] = True
    series = blank._replace(values=y)
    if survey(y)[3] < n - first or is_excluded.any():
        series = _with_gaps(series, first, has_row, is_excluded, timeline, options)
    return series


def _merged(series: Series, y: Array, slots: Integers, values: Array, options: ReadOptions) -> Series:
    """Write into `y` one value for the rows of each period."""
    how, notes = options.aggregate, []
    if not how:  # a row with no value, such as that of a dividend, is no second value
        slots, values = slots[~np.isnan(values)], values[~np.isnan(values)]
        y[slots] = values
        if not len(again := np.flatnonzero(np.diff(slots) == 0) + 1):
            return series
        are_copies = (values[again] == values[again - 1]).all()
        if not options.can_group:
            cure = "group it with TS_RESAMPLE"
        elif (are_copies and np.ptp(values)) or (is_level(values) and not options.is_sales):
            cure = "add aggregate=last or mean"
        else:
            cure = "add aggregate=sum for their total, or else mean or last"
        notes = _repeated_hours(series, slots[again], cure, options)
    elif options.missing == "error" and np.isnan(values).any():  # a mean of the other rows would hide the gap
        raise Refusal.NO_VALUE(place=series.place(slots[np.isnan(values).argmax()]))
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    values = np.nan_to_num(values) if options.missing == "zero" else values
    y[slots[firsts]] = aggregated(values, firsts, how or "mean")
    if how and not series.is_grouped and len(firsts) < len(slots):
        return series._replace(is_grouped=True, notes=(*series.notes, Noted.MERGED(how=how)))
    return series._replace(notes=(*series.notes, *notes))


def _repeated_hours(series: Series, again: Integers, cure: str, options: ReadOptions) -> list[Note]:
    """Refuse periods with two values, except the hour that repeats at the end of summer time."""
    calendar, stamps = series.calendar, series.stamps[again]
    hours, counts = np.unique(stamps // HOUR * HOUR, return_counts=True)
    is_hourly = calendar.is_dated and HOUR % calendar.length == 0 and not series.is_grouped
    doubled = clock_changes(hours[counts == HOUR // calendar.length]) if is_hourly else NONE
    for slot in again[~np.isin(stamps // HOUR * HOUR, doubled)][:1]:
        time = series.text(series.stamps[slot])
        if not len(series.rows):
            raise Refusal.TWICE_IN_PANEL(time=time, cure=cure)
        if series.is_grouped:
            raise Refusal.NEEDS_AGGREGATE(unit=options.frequency, time=time, layout=series.layout, cure=cure)
        place = series.layout.place(series.rows[series.slots == slot][1])
        raise Refusal.TWICE(kind="date" if calendar.is_dated else "period", time=time, place=place, cure=cure)
    return [Noted.CLOCK_REPEATED(time=text) for text in to_text(doubled)[:3]]


def _lacking(time: Codes | Integers, timeline: Timeline, options: ReadOptions) -> Integers:
    """The periods whose sum lacks a week that the table has, if the series mostly has its weeks."""
    own, source = np.unique(time), timeline.source
    if source is None or (source.length < WEEK and options.absent != "missing"):
        return NONE
    if len(own) < (0.5 if source.length >= WEEK else 0.9) * (own[-1] - own[0] + 1):
        return NONE
    slots = np.delete(timeline.slots, own.astype(np.int64))
    return slots[(slots >= 0) & (slots < timeline.length)]


def _check_sums(series: Series, y: Array, has_row: Flags, options: ReadOptions) -> None:
    known = np.flatnonzero(~np.isnan(y))
    incomplete, count = np.flatnonzero(has_row & np.isnan(y)), int(has_row.sum())
    if len(known) and not len(series.rows):  # in a wide table, a series has rows before it starts
        incomplete = incomplete[(known[0] < incomplete) & (incomplete < known[-1])]
    allowed = min(max(1, count / 10), count - 1)
    if options.aggregate == "sum" and options.frequency and len(incomplete) > allowed:
        time = series.text(series.stamps[incomplete[0]])
        raise Refusal.INCOMPLETE_SUMS(count=len(incomplete), unit=options.frequency, time=time)


def _with_gaps(
    series: Series, first: int, has_row: Flags, is_excluded: Flags, timeline: Timeline, options: ReadOptions
) -> Series:
    """Apply absent=, missing= and exclude= from the period `first` on."""
    y, notes = series.values, []
    is_due = np.arange(len(y)) >= first
    is_holiday = np.isin(series.calendar.number(series.stamps), series.holidays) & ~has_row
    if len(timeline.skipped) and survey(y)[3]:
        hours = timeline.skipped[timeline.skipped > first]
        y[hours], has_row[hours] = interpolated(y)[hours], True
    absent = NONE if timeline.is_counted else np.flatnonzero(is_due & ~has_row & ~is_holiday)
    if len(absent) > (len(y) - first) / 10 and not (options.absent or options.absent_is_zero):
        zero = "" if is_level(y) else "absent=zero if there was nothing in them, or "
        time, cure = series.text(series.stamps[absent[0]]), f"add {zero}absent=missing"
        raise Refusal.ABSENT(count=len(absent), of=len(y) - first, layout=series.layout, time=time, cure=cure)
    was_missing = is_due & np.isnan(y)
    if options.absent_is_zero and len(absent):
        y[absent] = 0.0
        notes.append(Noted.ABSENT_ZERO(count=len(absent)))
    empty = np.flatnonzero(is_due & np.isnan(y) & ~is_excluded & ~is_holiday)
    if len(empty) and options.missing == "error":
        raise Refusal.NO_VALUE(place=series.place(empty[0]))
    if len(empty) and options.missing == "zero":
        y[empty] = 0.0
        notes.append(Noted.MISSING_ZERO(count=len(empty)))
    y[is_excluded] = np.nan
    start, last, _, _ = survey(y)
    n_missing = int((was_missing | is_excluded)[start : last + 1].sum())
    n_absent, gaps = int(((start <= absent) & (absent <= last)).sum()), np.flatnonzero(np.isnan(y))
    return series._replace(gaps=gaps, n_missing=n_missing, n_absent=n_absent, notes=(*series.notes, *notes))


def trimmed(series: Series, timeline: Timeline, origin: int, options: ReadOptions) -> Series:
    """Cut a series to run from its first value to its last before `origin`. It must have such a value."""
    first, last, largest, _ = survey(series.values[:origin])
    if 0 < abs(series.values.item(largest)) < SMALLEST:
        raise BadCell(Refusal.PAST_LIMIT, series.values[largest], SMALLEST).at(series.place(largest))
    if timeline.is_counted and options.end is None:
        refuse_total(series.part(slice(first, None if origin < timeline.length else last + 1)))
    if (first, last + 1) == (0, len(series.values)):
        return series
    return series.part(slice(first, last + 1))._replace(overhang=origin - 1 - last)


def refuse_total(series: Series) -> None:
    """Refuse an undated series whose last value is the total of the rest."""
    values = series.values
    if len(values) > 6 and abs(values.item(-1)) > 3 * abs(values.item(-2)):
        rest = values[:-1][~np.isnan(values[:-1])]
        is_total = abs(rest.sum() - values[-1]) <= 1e-9 * abs(values[-1])
        if is_total and abs(values[-1]) > max(3 * np.abs(rest).max(), 20 if (rest % 1 == 0).all() else 0):
            total = BadCell(Refusal.TOTAL_AT_END, values[-1], series.stamps[-1])
            raise total.at(series.place(len(values) - 1))
