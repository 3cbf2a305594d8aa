"""A list of dated events as regressors: one for each event, and in daily data for the days around it."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import is_missing
from xlforecast.engine.arima.models import MOST_REGRESSORS
from xlforecast.engine.arrays import Array, interpolated
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import coverage, find_calendar
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.dates.times import read_stamps
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import as_flag, names_remarks, names_time, names_total, plain_words
from xlforecast.reader.kernels import DAY, NO_TIME, Integers
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal, counted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.table import Coded, Flags, cell_at, is_empty
from xlforecast.reader.timeline.spans import Bounds, bounds_of, is_dated_by_end, is_plain
from xlforecast.reader.words.categories import are_marks, check_count, holds_categories, is_faulty, labels_of

_DAYS_AROUND = 2
_LONGEST_EVENT = 3660  # days

Events = dict[str, Integers]
"""Each event's days, in order. If the periods are only numbered, their numbers."""


class Indicators(NamedTuple):
    names: list[str | None]
    values: Array
    """A row for each period, and a column of 0 and 1 for each name."""
    neighbours: tuple[int, ...]
    notes: tuple[Note, ...]


def read_events(frame: Frame, series: Series, options: ReadOptions) -> Events | None:
    """The events in a table of dates and names, or of first days, last days and names.

    None if the table is something else, such as categories with a row for each period.
    """
    used = [i for i, field in enumerate(frame.fields) if not is_empty(field)]
    worded = [i for i in used if holds_categories(frame.fields[i])]
    timed = [i for i in used if i not in worded]
    if len(timed) not in (1, 2):
        return None
    found = [stamps for i in timed if (stamps := _stamps(frame, i, series, options)) is not None]
    if len(found) < len(timed):
        return None
    named = [i for i in worded if not (names_remarks(frame.headings[i]) or names_time(frame.headings[i]))]
    columns = [_names(frame, i) for i in named or worded]
    is_named = np.any([each.where(bool) for each in columns], axis=0)
    if _has_every_period(found[0], is_named, series):
        return None
    unit, events = DAY if series.calendar.is_dated else 1, dict[str, tuple[str, list[int]]]()
    for row in np.flatnonzero(is_named).tolist():
        if not (days := _days(frame, row, timed, [int(each[row]) for each in found], unit)):
            continue
        year = np.datetime64(days[0], "D").astype("datetime64[Y]").astype(int) + 1970 if unit > 1 else days[0]
        for name in filter(None, (each.at(row) for each in columns)):
            name = re.sub(rf"^{year} | \(?{year}\)?$", "", name)[:60]  # Easter 2024 is Easter
            events.setdefault(plain_words(name), (name, []))[1].extend(days)
    return {name: np.unique(days) for _, (name, days) in sorted(events.items())} or None


def _stamps(frame: Frame, column: int, series: Series, options: ReadOptions) -> Seconds | None:
    """A column's times, if they are of the series' kind. Plain numbers must also lie among its periods."""
    cells, heading, layout = (
        frame.fields[column].top(frame.layout.length),
        frame.headings[column],
        frame.layout,
    )

    def refuse(index: int, detail: str) -> FormulaError:
        return BadCell(Refusal.BAD_DATE, cells[index], detail).at(layout.place(layout.start + index))

    plain = read_stamps(cells, heading, options, refuse)
    found = plain if plain and not plain.are_numbers else read_stamps(cells, "Date", options, refuse)
    if not found or found.meaning.is_dated != series.calendar.is_dated:
        return None
    stamps = found.meaning.stamps
    if found is plain:
        return stamps
    is_among = ((series.stamps[0] <= stamps) & (stamps <= series.stamps[-1])).any()
    return stamps if is_among and len(cells) < len(series.values) / 2 else None


def _names(frame: Frame, column: int) -> Coded:
    """Each row's event, or None. A mark such as x stands for the heading."""
    cells, layout = frame.fields[column].coded(), frame.layout
    for row in np.flatnonzero(cells.where(is_faulty))[:1].tolist():
        raise BadCell(Refusal.ERROR_VALUE, cells.at(row)).at(layout.place(layout.start + row))
    if not are_marks(cells):
        return labels_of(cells)
    name = frame.heading(column) or "Event"
    return cells._replace(cells=[name if as_flag(cell) == 1 else None for cell in cells.cells])


def _has_every_period(stamps: Seconds, is_named: Flags, series: Series) -> bool:
    """Whether the rows are periods, and not the dates of events."""
    is_timed = stamps > NO_TIME
    times, has_blanks = np.unique(stamps[is_timed]), not is_named[is_timed].all()
    if len(times) < max(3, is_timed.sum()) or (series.is_grouped and len(times) > 2 * len(series.values)):
        return False
    own = series.stamps[np.unique(series.slots[(series.slots >= 0) & (series.slots < len(series.stamps))])]
    within = own[(times[0] <= own) & (own <= times[-1])]
    calendar = find_calendar(times, series.calendar.is_dated)
    is_regular = coverage(calendar, times) >= 0.9
    if calendar.length > series.calendar.length:  # longer periods, unless each is an event such as pay day
        return is_regular and has_blanks
    is_alike = is_regular and calendar.length == series.calendar.length
    is_alike = is_alike or (len(times) < 2 * len(within) and np.isin(within, times).mean() >= 0.9)
    return bool(is_alike and (has_blanks or 2 * len(within) > len(own)))


def _days(frame: Frame, row: int, columns: list[int], stamps: list[int], unit: int) -> range:
    """The days of the event in a row. It needs a first day, but no last."""
    place = frame.layout.place(frame.layout.start + row)
    for column, stamp in zip(columns, stamps, strict=True):
        if stamp <= NO_TIME and not is_missing(cell := cell_at(frame.fields[column], row)):
            if names_total(cell) or cell == frame.headings[column]:
                return range(0)
            raise Refusal.EVENT_DATE(place=place)
    first, last = stamps[0] // unit, stamps[-1 if stamps[-1] > NO_TIME else 0] // unit
    if stamps[0] <= NO_TIME:
        raise Refusal.EVENT_DATE(place=place)
    if not 0 <= last - first <= _LONGEST_EVENT:
        raise Refusal.EVENT_SPAN(place=place)
    return range(first, last + 1)


def indicators_of(events: Events, series: Series, before: int, ahead: int) -> Indicators:
    """The events' regressors in `before` periods of the series' `earlier`, its own, and `ahead` more."""
    earlier = series.earlier.stamps[:before] if series.earlier else series.stamps[:0]
    stamps = np.concatenate((earlier, series.stamps, series.following(ahead)))
    (first, last), notes = _spans(events, series, stamps, before)
    sample = slice(before, before + len(series.values))
    columns = {name: _holds(days, first, last) for name, days in events.items()}
    past = [name for name in columns if columns[name][sample].any()]
    check_count(len(past), None)
    around: dict[tuple[str, int], Flags] = {}
    if series.calendar.is_dated and series.calendar.length == DAY:
        room = min(MOST_REGRESSORS, len(series.values) // 4) - len(past)
        around = _around(events, first, sample, room // 2)
    names: list[str | None] = [*columns]
    names += [f"{name}, {counted(abs(by), 'day')} {'before' if by < 0 else 'after'}" for name, by in around]
    values = np.column_stack([*columns.values(), *around.values()]).astype(float)
    return Indicators(names, values, tuple(range(len(columns), len(names))), notes)


def _holds(days: Integers, first: Integers, last: Integers) -> Flags:
    return np.asarray(days.searchsorted(last, "right") > days.searchsorted(first))


def _around(events: Events, days: Integers, sample: slice, pairs: int) -> dict[tuple[str, int], Flags]:
    """The days before and after each event, as far as `pairs` of them go: the nearest, of the commonest.

    A day within an event of several days is not its neighbour, and one between two counts for the nearer.
    """
    start, end = days[sample][[0, -1]]
    counts = {name: int(np.sum((start <= own) & (own <= end))) for name, own in events.items()}
    ranked = sorted((name for name in events if counts[name]), key=lambda name: -counts[name])
    chosen = [(name, by) for by in range(1, _DAYS_AROUND + 1) for name in ranked][: max(pairs, 0)]
    around: dict[tuple[str, int], Flags] = {}
    for name, by in chosen:
        is_nearer = _holds(events[name], days - by + 1, days + by - 1)
        around |= {(name, way): np.isin(days, events[name] + way) & ~is_nearer for way in (-by, by)}
    return {key: around[key] for key in sorted(around, key=lambda key: (plain_words(key[0]), key[1]))}


def _spans(events: Events, series: Series, stamps: Seconds, before: int) -> tuple[Bounds, tuple[Note, ...]]:
    """The days of each period, and a note if its date could have marked its first day or its last."""
    if is_plain(series):
        return bounds_of(series, stamps, by_end=False), ()
    by_end, is_sure = is_dated_by_end(series)
    usual, other = (bounds_of(series, stamps, each) for each in (by_end, not by_end))
    if not is_sure and _fits_better(other, usual, events, series, before):
        usual, by_end = other, not by_end
    return usual, (Noted.EVENT_PERIODS(which="last" if by_end else "first"),)


def _fits_better(other: Bounds, usual: Bounds, events: Events, series: Series, before: int) -> bool:
    """Whether the events clearly stand out from the periods around them only under the `other` reading."""
    y = interpolated(series.values)
    peaks = y - np.median(np.lib.stride_tricks.sliding_window_view(np.pad(y, 3, "edge"), 7), axis=1)

    def explained(spans: tuple[Integers, Integers]) -> float:
        marks = (_holds(days, *spans)[before : before + len(y)] for days in events.values())
        return float(sum(peaks[each].sum() ** 2 / max(each.sum(), 1) for each in marks))

    return bool(explained(other) > 2 * explained(usual) + (9 + len(events)) * peaks.var() / 2)
