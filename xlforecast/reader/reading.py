"""A range through every stage, to one series or a few, each on a timeline of its own."""

from bisect import bisect
from contextlib import suppress
from functools import cache

import numpy as np

from xlforecast.cells import MOST_LINES, show
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import COUNTING
from xlforecast.reader.dates.times import Times
from xlforecast.reader.ends import table_ending
from xlforecast.reader.headings import spelt
from xlforecast.reader.kernels import survey
from xlforecast.reader.layout import Frame, find_layout
from xlforecast.reader.missing import History, on_timeline, trimmed, with_ending
from xlforecast.reader.notes import Noted, Refusal, warn_of
from xlforecast.reader.observations import Column, observe
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.quick import tidy
from xlforecast.reader.roles import Purpose, find_roles
from xlforecast.reader.sample import Sample, sample_of
from xlforecast.reader.series import Series
from xlforecast.reader.table import Field, as_fields
from xlforecast.reader.timeline import NOWHERE, find_timeline


def read_series(value: object, argument: str = "y", options: ReadOptions = AS_IT_COMES) -> Series:
    fields = as_fields(value, argument)
    return _quickly(fields, argument, options) or series_of(
        only(_columns(fields, argument, options), argument), options
    )


def read_several(value: object, argument: str, options: ReadOptions) -> list[Series]:
    """Each from its own first value to its own last."""
    fields = as_fields(value, argument)
    if series := _quickly(fields, argument, options):
        return [series]
    columns = _columns(fields, argument, options)
    if len(columns) == 1:
        return [series_of(columns[0], options)]
    several = [_sampled(column, options) for column in columns]
    if all(map(_ends_in_a_cell, several, columns)):
        several = _without_shared_ending(several, options)
    return [_finished(*pair, options, is_alone=False) for pair in zip(several, columns, strict=True)]


def _without_shared_ending(several: list[Series], options: ReadOptions) -> list[Series]:
    ends = np.abs([each.values[[max(-2, -len(each.values)), -1]] for each in several])
    if (ends[:, 1] > 0.9 * ends[:, 0]).mean() >= 0.5:  # most tables, and quickly
        return several
    stamps, slots = np.unique(np.concatenate([each.stamps for each in several]), return_inverse=True)
    owners = np.repeat(np.arange(len(several)), [len(each.values) for each in several])
    values, first = np.concatenate([each.values for each in several]), several[0]
    used = ~np.isnan(values)
    cut, notes, _ = table_ending(
        owners[used], slots[used], values[used], first.calendar, lambda i: first.text(stamps[i]), options
    )
    if not cut or any(each.stamps[0] >= stamps[-cut] for each in several):
        return several
    return [
        each._replace(notes=(*each.notes, *notes)).part(
            slice(survey(each.values[: each.stamps.searchsorted(stamps[-cut])])[1] + 1)
        )
        for each in several
    ]


def read_column(value: object, argument: str, options: ReadOptions) -> Column:
    return only(read_columns(value, argument, options), argument)


def read_columns(
    value: object,
    argument: str,
    options: ReadOptions,
    purpose: Purpose = Purpose.SERIES,
    is_down: bool = False,
) -> list[Column]:
    return _columns(as_fields(value, argument), argument, options, purpose, is_down)


def _columns(
    fields: list[Field],
    argument: str,
    options: ReadOptions,
    purpose: Purpose = Purpose.SERIES,
    is_down: bool = False,
) -> list[Column]:
    return columns_of(find_layout(fields, argument, options, is_down), options, purpose)


def columns_of(frame: Frame, options: ReadOptions, purpose: Purpose = Purpose.SERIES) -> list[Column]:
    if len(frame.fields) > MOST_LINES:
        raise Refusal.TOO_MANY_SERIES(argument=frame.layout.argument, most=MOST_LINES)
    observations = observe(frame, find_roles(frame, purpose, options), options)
    if len(observations.keys) > 1 and len(observations.keys) * frame.layout.length > 50 * 10**6:
        first = " | ".join(map(spelt, observations.keys[0]))
        raise Refusal.SEVERAL_SERIES(
            argument=frame.layout.argument, count=len(observations.keys), first=first
        )
    return observations.columns(options)


def only(columns: list[Column], argument: str) -> Column:
    first = columns[0]
    if len(columns) == 1:
        return first
    if first.number == columns[1].number:
        raise Refusal.SEVERAL_SERIES(argument=argument, count=len(columns), first=first.name)
    if first.times is None:
        raise Refusal.FIRST_NOT_TIMES(argument=argument, line=first.layout.line)
    shown = [show(column.name) for column in columns[:3] if column.name]
    shown += ["..."] if shown and len(columns) > 3 else []
    raise Refusal.SEVERAL_VALUES(
        argument=argument,
        count=len(columns),
        line=first.layout.line,
        names=f" ({', '.join(shown)})" if shown else "",
    )


def _quickly(fields: list[Field], argument: str, options: ReadOptions) -> Series | None:
    found = tidy(fields, argument, options)
    if isinstance(found, Column):
        return series_of(found, options)
    return found and _finished(found, None, options)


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
    is_placed = np.abs(slots) < NOWHERE
    blank = whole._replace(
        rows=times.positions[window][is_placed],
        slots=slots[is_placed],
        name=column.name,
        times=column.times,
        notes=column.notes + whole.notes,
    )
    series = on_timeline(blank, History(np.arange(len(values)), values), timeline, options)
    if not survey(series.values)[3]:
        raise Refusal.NO_NUMBERS(argument=layout.argument)
    series = trimmed(series, timeline, timeline.length, options)
    notes = (Noted.OVERHANG(count=series.overhang),) if series.overhang else ()
    return series._replace(is_grouped=series.is_grouped or column.stands_apart, notes=series.notes + notes)


def _numbered(column: Column) -> Times:
    """The times of a column that has none: its first value is period 1."""
    rows = np.arange(column.layout.start, column.layout.length)
    first = min(
        [*(column.bad or ()), *(each for each in survey(column.values)[:1] if each >= 0)], default=None
    )
    if first is None:
        raise Refusal.NO_NUMBERS(argument=column.layout.argument)
    return Times(rows, rows + (1 - first), is_dated=False, calendar=COUNTING)
