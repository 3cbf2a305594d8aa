"""The one reader, from any range to series."""

from bisect import bisect
from contextlib import suppress
from functools import cache

import numpy as np

from xlforecast.cells import is_missing
from xlforecast.doubts import warn
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import COUNTING, coverage, find_calendar
from xlforecast.reader.columns import Column, find_column, find_columns
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.times import OLDEST_FIRST, Times, read_times
from xlforecast.reader.ends import series_ending, table_ending
from xlforecast.reader.grid import on_grid
from xlforecast.reader.kernels import Integers, step_range
from xlforecast.reader.layout import Layout, Line, find_layout, no_numbers
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.periods import Rows, into_periods
from xlforecast.reader.sample import WHOLE, Sample, sample_of
from xlforecast.reader.series import Series
from xlforecast.reader.values import is_complete, plain_numbers, read_values, usable_span

_NOTHING_ASKED = AS_IT_COMES[:12]


def read_series(value: object, argument: str = "y", options: ReadOptions = AS_IT_COMES) -> Series:
    lines, layout = find_layout(value, argument)
    return tidy(lines, layout, options) or series_of(find_column(lines, layout, options), options)


def tidy(lines: list[Line], layout: Layout, options: ReadOptions) -> Series | None:
    """The quick way, for numbers with no gap, alone or after their dates. It changes no result."""
    if len(lines) > 2 or options[:12] != _NOTHING_ASKED:
        return None
    line, start = lines[-1], layout.start
    values = plain_numbers(line[start:])
    if values is None or not is_complete(values):
        return None
    slots, name = np.arange(len(values)), layout.heading(line)
    if len(lines) == 1:
        series = Series(values, slots + 1, slots + start if start else slots, slots, name, COUNTING, layout)
        return with_ending(_unless_total(series, line), options)
    times = read_times(lines[0], layout, options)
    if (
        not times
        or not times.is_dated
        or times.evidence == Evidence.DOUBT
        or len(times.stamps) != len(values)
    ):
        return None
    stamps, rows = times.stamps, times.positions
    if len(stamps) > 1 and (times.calendar or step_range(stamps)[0]):
        calendar = times.calendar or find_calendar(stamps)
        if not calendar.slack and coverage(calendar, stamps) == 1:
            values = values if times.order == OLDEST_FIRST else values[rows - start]
            series = Series(
                values, stamps, rows, slots, name, calendar, layout, times, times.labels, notes=times.notes
            )
            return with_ending(series, options)
        times = times._replace(calendar=calendar)
    return series_of(Column(line, layout, times, times.notes), options)


def read_several(value: object, argument: str, options: ReadOptions) -> list[Series]:
    """Each from its own first value to its own last."""
    lines, layout = find_layout(value, argument)
    if series := tidy(lines, layout, options):
        return [series]
    columns = find_columns(lines, layout, options)
    if len(columns) == 1:
        return [series_of(columns[0], options)]
    several = [_as_written(column, options) for column in columns]
    if any(
        abs(each.values[-1]) < 0.9 * np.abs(each.values[-2:]).max() or not each.values[-1] for each in several
    ):
        several = _without_shared_ending(several, options)
    return [with_ending(each, options, is_alone=False) for each in several]


def _without_shared_ending(several: list[Series], options: ReadOptions) -> list[Series]:
    stamps, slots = np.unique(np.concatenate([each.stamps for each in several]), return_inverse=True)
    owners = np.repeat(np.arange(len(several)), [len(each.values) for each in several])
    values, first = np.concatenate([each.values for each in several]), several[0]
    used = ~np.isnan(values)
    cut, notes, _ = table_ending(
        owners[used], slots[used], values[used], first.calendar, lambda i: first.text(stamps[i]), options
    )
    if not cut or any(each.stamps[0] >= stamps[-cut] or _ends_filled(each, options) for each in several):
        return several
    warn(map(str, notes))
    kept = [(each.stamps < stamps[-cut]) & ~np.isnan(each.values) for each in several]
    return [each.part(slice(np.flatnonzero(own)[-1] + 1)) for each, own in zip(several, kept, strict=True)]


def _ends_filled(series: Series, options: ReadOptions) -> bool:
    return bool(series.n_missing) and (options.absent_is_zero or options.missing == "zero")


def with_ending(series: Series, options: ReadOptions, is_alone: bool = True, is_named: bool = True) -> Series:
    y = series.values
    if not y.item(-1) and _ends_filled(series, options):
        return series
    cut, notes, has_stopped = series_ending(
        y, series.calendar, lambda i: series.text(series.stamps[i]), options, series.name or "", is_alone
    )
    if not notes:
        return series
    warn(
        map(str, notes)
        if is_alone or not is_named
        else (f"{series.name or 'A series'}: {note}" for note in notes)
    )
    return series._replace(overhang=series.overhang + cut, has_stopped=has_stopped).part(slice(len(y) - cut))


def series_of(column: Column, options: ReadOptions, one_is_enough: bool = False) -> Series:
    """One dated value has no calendar, so it can only be compared with others by its stamp."""
    return with_ending(_as_written(column, options, one_is_enough), options)


def _as_written(column: Column, options: ReadOptions, one_is_enough: bool = False) -> Series:
    layout, times = column.layout, column.times
    if (options.frequency or options.holidays) and not (times and times.is_dated):
        name = "frequency" if options.frequency else "holidays"
        raise FormulaError(f"{name} needs dates and {layout.argument} has none: select the dates too.")
    times = times or _numbered(column)
    sample = sample_of(times, options)
    series = _within(sample, column, times, options, one_is_enough)
    if column.times is None and options.end is None:
        _unless_total(series, column.line)
    if options.start is not None:
        series = series.after(_longest(sample, column, times, options) or series)
    return series.filled(options.period) if options.missing == "interpolate" else series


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
    line, layout = column.line, column.layout
    window = sample.window(times.stamps)
    rows = times.positions[window]
    if sample != WHOLE and all(is_missing(line[row]) for row in rows.tolist()):
        raise FormulaError(
            f"{layout.argument} has no values between start and end: check them against its times."
        )
    values = read_values(line, rows, layout, options.decimal)
    span = usable_span(values, rows, line, layout)
    periods = into_periods(
        Rows(times.stamps[window], values, rows, span), column, times, sample, options, one_is_enough
    )
    return on_grid(periods, column, sample, options)


def _numbered(column: Column) -> Times:
    """The times of a column that has none: its first value is period 1."""
    line, layout = column.line, column.layout
    rows: Integers = np.arange(layout.start, layout.length)
    first = next((row for row in range(layout.start, layout.length) if not is_missing(line[row])), None)
    if first is None:
        raise no_numbers(layout.argument)
    return Times(line, None, rows, rows + (1 - first), OLDEST_FIRST, is_dated=False, calendar=COUNTING)


def _unless_total(series: Series, line: Line) -> Series:
    """With no dates, nothing but its size sets a total apart from the values above it."""
    values: Array = series.values
    if len(values) > 6 and abs(values.item(-1)) > 3 * abs(values.item(-2)):
        rest = values[:-1][~np.isnan(values[:-1])]
        is_total = abs(rest.sum() - values[-1]) <= 1e-9 * abs(values[-1])
        if is_total and abs(values[-1]) > max(3 * np.abs(rest).max(), 20 * (rest % 1 == 0).all()):
            raise series.layout.fault(
                line,
                series.rows[series.slots == len(values) - 1][0],
                f"the total of the rest: leave it out, or add end={series.stamps[-1]} to keep it",
            )
    return series
