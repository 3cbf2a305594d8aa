"""A range through every stage, to one series or a few, each on a timeline of its own."""

from bisect import bisect
from contextlib import suppress
from functools import cache

import numpy as np

from xlforecast.cells import MOST_LINES, is_blank, show
from xlforecast.errors import FormulaError
from xlforecast.reader.align import align
from xlforecast.reader.calendar import COUNTING, WorkingDays, coverage, find_calendar
from xlforecast.reader.clean import clean_columns, clean_series
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.times import OLDEST_FIRST, Times, read_stamps
from xlforecast.reader.ends import with_ending, without_shared_ending
from xlforecast.reader.header import is_heading
from xlforecast.reader.headings import spelt
from xlforecast.reader.kernels import step_range, survey
from xlforecast.reader.layout import Frame, Layout, find_layout
from xlforecast.reader.missing import History, on_timeline, refuse_total, trimmed
from xlforecast.reader.notes import Noted, Refusal, warn_of
from xlforecast.reader.observations import Column, observe
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.roles import Purpose, find_roles
from xlforecast.reader.sample import Sample, sample_of
from xlforecast.reader.series import Series
from xlforecast.reader.table import Cells, Field, Source, as_fields, plain_numbers
from xlforecast.reader.timeline import NOWHERE, find_timeline
from xlforecast.reader.values import LARGEST, SMALLEST, fillers
from xlforecast.reader.working_days import lacks_only_holidays

_NOTHING_ASKED = AS_IT_COMES[:12]


def read_series(value: object, argument: str = "y", options: ReadOptions = AS_IT_COMES) -> Series:
    fields = as_fields(value, argument)
    return tidy(fields, argument, options) or series_of(
        read_column(Source(fields), argument, options), options
    )


def read_several(value: object, argument: str, options: ReadOptions) -> list[Series]:
    """Each from its own first value to its own last."""
    fields = as_fields(value, argument)
    if series := tidy(fields, argument, options):
        return [series]
    columns = read_columns(Source(fields), argument, options)
    several, is_alone = [_sampled(column, options) for column in columns], len(columns) == 1
    if not is_alone and all(map(_ends_in_a_cell, several, columns)):
        several = _before_shared_ending(several, options)
    return [_finished(*pair, options, is_alone) for pair in zip(several, columns, strict=True)]


def _before_shared_ending(several: list[Series], options: ReadOptions) -> list[Series]:
    lasts = (np.abs(each.values[-2:]) for each in several)
    if 2 * sum(each[-1] > 0.9 * each[0] for each in lasts) >= len(several):  # most tables, and quickly
        return several
    try:
        aligned = align(several, "outer")
    except FormulaError:  # series on different calendars share no ending
        return several
    table = aligned.table()
    cells, whole = (
        np.nonzero(~np.isnan(table)),
        several[0]._replace(values=table[0], stamps=aligned.stamps, notes=()),
    )
    kept = without_shared_ending(whole, cells[0], cells[1], table[cells], options)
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


def columns_of(frame: Frame, options: ReadOptions, purpose: Purpose = Purpose.SERIES) -> list[Column]:
    argument = frame.layout.argument
    if len(frame.fields) > MOST_LINES:
        raise Refusal.TOO_MANY_SERIES(argument=argument, most=MOST_LINES)
    observations = observe(frame, find_roles(frame, purpose, options), options)
    if (count := len(observations.keys)) > 1 and count * frame.layout.length > 50 * 10**6:
        first = " | ".join(map(spelt, observations.keys[0]))
        raise Refusal.SEVERAL_SERIES(argument=argument, count=count, first=first)
    return observations.columns(options)


def read_column(value: object, argument: str, options: ReadOptions) -> Column:
    """The range must hold just one series."""
    columns = read_columns(value, argument, options)
    first = columns[0]
    if len(columns) == 1:
        return first
    if first.number == columns[1].number:
        raise Refusal.SEVERAL_SERIES(argument=argument, count=len(columns), first=first.name)
    if first.times is None:
        raise Refusal.FIRST_NOT_TIMES(argument=argument, line=first.layout.line)
    shown = [show(column.name) for column in columns[:3] if column.name]
    shown += ["..."] if shown and len(columns) > 3 else []
    names = f" ({', '.join(shown)})" if shown else ""
    raise Refusal.SEVERAL_VALUES(argument=argument, count=len(columns), line=first.layout.line, names=names)


def tidy(fields: list[Field], argument: str, options: ReadOptions) -> Series | None:
    """The quick way, for numbers with no gap, alone or after their dates. It changes no result."""
    if not 0 < len(fields) <= 2 or options[:12] != _NOTHING_ASKED or not isinstance(fields[0], Cells):
        return None
    first, line = fields[0].line, fields[-1].top(len(fields[0]))
    start = int(type(line[0]) is str)
    if start and not (
        len(line) > 1 and is_heading((first[0], line[0])) and not is_blank(first[0]) and line[0].strip()
    ):
        return None
    values = plain_numbers(line[start:])
    if values is None:
        return None
    _, _, largest, count = survey(values)
    if count < len(values) or not SMALLEST <= abs(values.item(largest)) <= LARGEST or fillers(values):
        return None
    layout = Layout(argument, False, len(line), start, *((0, 0) if start else ()))
    slots, name = np.arange(count), line[0] if start else None
    if len(fields) == 1:
        series = Series(values, slots + 1, slots + start if start else slots, slots, name, COUNTING, layout)
        refuse_total(series)
        return _finished(series, None, options)
    heading = first[0] if start else None
    try:
        found = read_stamps(first[start:], heading, options, lambda *_: FormulaError())
    except FormulaError:
        return None
    if not found or not found.meaning.is_dated or found.notes or count < 2:
        return None
    times = found.times(options, start)
    stamps, rows = times.stamps, times.positions
    if (
        len(stamps) < count
        or times.evidence not in (None, Evidence.TIMES)
        or not (times.calendar or step_range(stamps)[0])
    ):
        return None
    calendar = times.calendar or find_calendar(stamps)
    times = times._replace(calendar=calendar, heading=heading, columns=(0,))
    ordered = values if times.order == OLDEST_FIRST else values[rows - start]
    if calendar.slack or coverage(calendar, stamps) < 1:
        if not lacks_only_holidays(calendar, stamps, ordered, options):
            column = Column(np.append(np.full(start, np.nan), values), layout, name, times, number=1)
            return series_of(column, options)
        assert isinstance(calendar, WorkingDays)
        calendar = calendar._replace(has_holidays=True)
    series = Series(ordered, stamps, rows, slots, name, calendar, layout, times, times.labels)
    return _finished(series, None, options)


def series_of(column: Column, options: ReadOptions, one_is_enough: bool = False) -> Series:
    """One dated value has no calendar, so it can only be compared with others by its stamp."""
    return _finished(_sampled(column, options, one_is_enough), column, options)


def _finished(series: Series, column: Column | None, options: ReadOptions, is_alone: bool = True) -> Series:
    if column is None or _ends_in_a_cell(series, column):
        series, known = with_ending(series, options, is_alone), len(series.notes)
        if not is_alone:  # a warning has to say which series it means
            name = series.name or f"Series {column and column.number}"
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
