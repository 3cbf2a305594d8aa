"""A range through every stage, to one series or a few, each on a timeline of its own."""

from bisect import bisect
from contextlib import suppress
from functools import cache

import numpy as np

from xlforecast.cells import MOST_LINES, show
from xlforecast.errors import FormulaError
from xlforecast.reader.align import align
from xlforecast.reader.calendar import COUNTING
from xlforecast.reader.dates.times import Times
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import headed, spelt, split_names
from xlforecast.reader.kernels import survey
from xlforecast.reader.layout.orientation import find_layout
from xlforecast.reader.missing.ends import with_ending, without_shared_ending
from xlforecast.reader.missing.gaps import History, on_timeline, trimmed
from xlforecast.reader.notes import Noted, Problem, Refusal, warn_of
from xlforecast.reader.observations import Column, observe
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.quick import clean_columns, clean_series, tidy
from xlforecast.reader.roles.columns import Purpose, find_roles
from xlforecast.reader.series import Series
from xlforecast.reader.table import Source, as_fields
from xlforecast.reader.timeline.sample import Sample, sample_of
from xlforecast.reader.timeline.time_index import NOWHERE, find_timeline


def read_series(value: object, argument: str = "y", options: ReadOptions = AS_IT_COMES) -> Series:
    fields = as_fields(value, argument)
    found = tidy(fields, argument, options) or read_column(Source(fields), argument, options)
    return series_of(found, options) if isinstance(found, Column) else _finished(found, None, options)


def read_several(value: object, argument: str, options: ReadOptions) -> list[Series]:
    """Each from its own first value to its own last."""
    fields = as_fields(value, argument)
    if isinstance(found := tidy(fields, argument, options), Series):
        return [_finished(found, None, options)]
    columns = [found] if found else read_columns(Source(fields), argument, options)
    if len(columns) == 1:
        return [series_of(columns[0], options)]
    several = [_sampled(column, options) for column in columns]
    if all(map(_ends_in_a_cell, several, columns)):
        several = _before_shared_ending(several, options)
    return [_finished(each, columns[i], options, i + 1) for i, each in enumerate(several)]


def _before_shared_ending(several: list[Series], options: ReadOptions) -> list[Series]:
    lasts = (np.abs(each.values[-2:]) for each in several)
    if 2 * sum(each[-1] > 0.9 * each[0] for each in lasts) >= len(several):  # most tables, and quickly
        return several
    try:
        aligned = align(several, "outer")
    except FormulaError:  # series on different calendars share no ending
        return several
    table = aligned.table()
    whole, cells = several[0]._replace(values=table[0], stamps=aligned.stamps, notes=()), ~np.isnan(table)
    owners, slots = np.nonzero(cells)
    kept = without_shared_ending(whole, owners, slots, table[cells], options)
    counts = [places.searchsorted(len(kept.values)) for places in aligned.places]
    if kept is whole or not all(counts):
        return several
    return [
        each._replace(notes=(*each.notes, *kept.notes)).part(slice(survey(each.values[:count])[1] + 1))
        for each, count in zip(several, counts, strict=True)
    ]


def read_columns(
    value: object,
    argument: str,
    options: ReadOptions,
    purpose: Purpose = Purpose.SERIES,
    is_down: bool = False,
) -> list[Column]:
    fields = as_fields(value, argument)
    quick = clean_columns(fields, argument, options)
    return quick or columns_of(find_layout(fields, argument, options, is_down), options, purpose)


def read_frame(value: object, argument: str, options: ReadOptions) -> Frame:
    """The table below its header, for a caller that has to choose among its columns."""
    return find_layout(as_fields(value, argument), argument, options)


def columns_of(frame: Frame, options: ReadOptions, purpose: Purpose = Purpose.SERIES) -> list[Column]:
    argument = frame.layout.argument
    if len(frame.fields) > MOST_LINES:
        raise Refusal.TOO_MANY_SERIES(argument=argument, most=MOST_LINES)
    observations = observe(frame, find_roles(frame, purpose, options), options)
    if (count := len(observations.keys)) > 1 and count * frame.layout.length > 50 * 10**6:
        raise _several_series(argument, [" | ".join(map(spelt, key)) for key in observations.keys], options)
    return observations.columns(options)


def _several_series(argument: str, names: list[str], options: ReadOptions) -> Problem:
    """The name that it offers keeps the column that `values=` has chosen already."""
    parts = [part for name in names for part in name.split(" | ")]
    kept = [spelt(x) for x in split_names(options.values, lambda _: False) if not headed(x, parts)]
    return Refusal.SEVERAL_SERIES(argument=argument, count=len(names), first=" | ".join([names[0], *kept]))


def read_column(value: object, argument: str, options: ReadOptions) -> Column:
    """The range must hold just one series."""
    columns = read_columns(value, argument, options)
    first = columns[0]
    if len(columns) == 1:
        return first
    if first.number == columns[1].number:
        raise _several_series(argument, [str(column.name) for column in columns], options)
    if first.times is None:
        raise Refusal.FIRST_NOT_TIMES(argument=argument, line=first.layout.line)
    shown = [show(column.name) for column in columns[:3] if column.name]
    shown += ["..."] if shown and len(columns) > 3 else []
    names = f" ({', '.join(shown)})" if shown else ""
    raise Refusal.SEVERAL_VALUES(argument=argument, count=len(columns), line=first.layout.line, names=names)


def series_of(column: Column, options: ReadOptions, one_is_enough: bool = False) -> Series:
    """One dated value has no calendar, so it can only be compared with others by its stamp."""
    return _finished(_sampled(column, options, one_is_enough), column, options)


def _finished(series: Series, column: Column | None, options: ReadOptions, number: int = 0) -> Series:
    """With its ending judged and its warnings given. One of several has its `number` among them, from 1."""
    if column is None or _ends_in_a_cell(series, column):
        series, known = with_ending(series, options, is_alone=not number), len(series.notes)
        if number:  # a warning has to say which series it means
            name = series.name or f"Series {number}"
            own = (note._replace(text=f"{name[:40]}: {note}") for note in series.notes[known:])
            series = series._replace(notes=(*series.notes[:known], *own))
    if series.notes:
        warn_of(series.notes)
    return series.filled(options.period) if options.missing == "interpolate" else series


def _ends_in_a_cell(series: Series, column: Column) -> bool:
    """And not in a zero that absent= or missing= put there."""
    if series.values.item(-1):
        return True
    return not np.isnan(column.at(series.rows[series.slots == len(series.values) - 1])).all()


def _sampled(column: Column, options: ReadOptions, one_is_enough: bool = False) -> Series:
    if quick := clean_series(column, options):
        return quick
    times = column.times or _numbered(column)
    sample = sample_of(times, options)
    series = _within(sample, column, times, options, one_is_enough)
    if options.start is not None:
        series = series.after(_longest(sample, column, times, options) or series)
    return series


def _longest(sample: Sample, column: Column, times: Times, options: ReadOptions) -> Series | None:
    """The series from as far before the sample as it can be read: a fault there is none of the sample's."""

    @cache
    def from_row(row: int) -> Series | None:
        with suppress(FormulaError):
            return _within(sample._replace(start=int(times.stamps[row]), first=None), column, times, options)
        return None

    rows = range(sample.window(times.stamps).start + 1)[: len(times.stamps)]
    return from_row(0) or from_row(min(bisect(rows, False, key=lambda row: bool(from_row(row))), rows[-1]))


def _within(
    sample: Sample, column: Column, times: Times, options: ReadOptions, one_is_enough: bool = False
) -> Series:
    window, layout = sample.window(times.stamps), column.layout
    values = np.full(len(times.stamps), np.nan)
    values[window] = column.at(times.positions[window])
    timeline = find_timeline(times, values, layout, sample, options, column.times is None)
    whole, slots = timeline.whole, timeline.slots[window]
    if times.is_dated and not whole.calendar.is_dated and not (one_is_enough and survey(values)[3] == 1):
        raise Refusal.ONE_PERIOD(argument=layout.argument)
    is_placed, notes = np.abs(slots) < NOWHERE, column.notes + whole.notes
    rows, slots = times.positions[window][is_placed], slots[is_placed]
    blank = whole._replace(rows=rows, slots=slots, name=column.name, times=column.times, notes=notes)
    series = on_timeline(blank, History(np.arange(len(values)), values), timeline, options)
    if not survey(series.values)[3]:
        raise Refusal.NO_NUMBERS(argument=layout.argument)
    series = trimmed(series, timeline, timeline.length, options)
    notes = (Noted.OVERHANG(count=series.overhang),) if series.overhang else ()
    return series._replace(is_grouped=series.is_grouped or column.stands_apart, notes=series.notes + notes)


def _numbered(column: Column) -> Times:
    """The times of a column that has none: its first value is period 1."""
    rows = np.arange(column.layout.start, column.layout.length)
    first, _, _, count = survey(column.values)
    if not (count or column.bad):
        raise Refusal.NO_NUMBERS(argument=column.layout.argument)
    first = min([first if count else column.layout.length, *(column.bad or ())])
    return Times(rows, rows + (1 - first), is_dated=False, calendar=COUNTING)
