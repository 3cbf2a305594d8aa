"""Running a range through every stage, to one series or a few, each on a timeline of its own."""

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
from xlforecast.reader.quick import clean_columns, clean_range, clean_series
from xlforecast.reader.roles.columns import Purpose, find_roles
from xlforecast.reader.series import Series
from xlforecast.reader.table import Source, as_fields
from xlforecast.reader.timeline.sample import Sample, sample_of
from xlforecast.reader.timeline.time_index import NOWHERE, find_timeline


def read_series(value: object, argument: str = "y", options: ReadOptions = AS_IT_COMES) -> Series:
    """Read a range that holds one series. `argument` is the range's name in error messages."""
    fields = as_fields(value, argument)
    found = clean_range(fields, argument, options) or read_column(Source(fields), argument, options)
    return series_of(found, options) if isinstance(found, Column) else _finished(found, None, options)


def read_all_series(value: object, argument: str, options: ReadOptions) -> list[Series]:
    """Read every series in a range, each from its own first value to its own last."""
    fields = as_fields(value, argument)
    if isinstance(found := clean_range(fields, argument, options), Series):
        return [_finished(found, None, options)]
    columns = [found] if found else read_columns(Source(fields), argument, options)
    if len(columns) == 1:
        return [series_of(columns[0], options)]
    members = [_sampled(column, options) for column in columns]
    if all(map(_ends_in_a_cell, members, columns)):
        members = _before_shared_ending(members, options)
    return [_finished(each, columns[i], options, i + 1) for i, each in enumerate(members)]


def _before_shared_ending(members: list[Series], options: ReadOptions) -> list[Series]:
    lasts = (np.abs(each.values[-2:]) for each in members)
    if 2 * sum(each[-1] > 0.9 * each[0] for each in lasts) >= len(members):  # most tables, and quickly
        return members
    try:
        aligned = align(members, "outer")
    except FormulaError:  # series on different calendars share no ending
        return members
    table = aligned.table()
    whole, cells = members[0]._replace(values=table[0], stamps=aligned.stamps, notes=()), ~np.isnan(table)
    owners, slots = np.nonzero(cells)
    kept = without_shared_ending(whole, owners, slots, table[cells], options)
    counts = [places.searchsorted(len(kept.values)) for places in aligned.places]
    if kept is whole or not all(counts):
        return members
    return [
        each._replace(notes=(*each.notes, *kept.notes)).part(slice(survey(each.values[:count])[1] + 1))
        for each, count in zip(members, counts, strict=True)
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
        raise _ask_which_series(argument, [" | ".join(map(spelt, key)) for key in observations.keys], options)
    return observations.columns(options)


def _ask_which_series(argument: str, names: list[str], options: ReadOptions) -> Problem:
    """The error that asks for one series. The name it suggests keeps the column that `values=` chose."""
    parts = [part for name in names for part in name.split(" | ")]
    kept = [spelt(x) for x in split_names(options.values, lambda _: False) if not headed(x, parts)]
    return Refusal.SEVERAL_SERIES(argument=argument, count=len(names), first=" | ".join([names[0], *kept]))


def read_column(value: object, argument: str, options: ReadOptions) -> Column:
    """Read the observations of a range that must hold just one series."""
    columns = read_columns(value, argument, options)
    first = columns[0]
    if len(columns) == 1:
        return first
    if first.number == columns[1].number:
        raise _ask_which_series(argument, [str(column.name) for column in columns], options)
    if first.times is None:
        raise Refusal.FIRST_NOT_TIMES(argument=argument, line=first.layout.line)
    shown = [show(column.name) for column in columns[:3] if column.name]
    shown += ["..."] if shown and len(columns) > 3 else []
    names = f" ({', '.join(shown)})" if shown else ""
    raise Refusal.SEVERAL_VALUES(argument=argument, count=len(columns), line=first.layout.line, names=names)


def series_of(column: Column, options: ReadOptions, one_is_enough: bool = False) -> Series:
    """Put observations on their timeline. `one_is_enough` allows one dated value, which has no calendar."""
    return _finished(_sampled(column, options, one_is_enough), column, options)


def _finished(series: Series, column: Column | None, options: ReadOptions, number: int = 0) -> Series:
    """Check a series' ending and issue its warnings. `number` counts from 1 if the range has others."""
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
    """Whether the last value came from a cell, and is not a zero that absent= or missing= put there."""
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
