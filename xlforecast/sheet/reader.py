"""The one reader, from any range to series."""

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.sheet.calendars import COUNTING
from xlforecast.sheet.cells import is_missing
from xlforecast.sheet.columns import Column, find_column, find_columns
from xlforecast.sheet.grid import on_grid
from xlforecast.sheet.kernels import Integers
from xlforecast.sheet.layout import no_numbers
from xlforecast.sheet.options import Settings
from xlforecast.sheet.periods import Rows, into_periods
from xlforecast.sheet.reading import AS_IT_COMES
from xlforecast.sheet.sample import WHOLE, sample_of
from xlforecast.sheet.series import Series
from xlforecast.sheet.times import OLDEST_FIRST, Times
from xlforecast.sheet.values import read_values, usable_span


def read_series(value: object, argument: str = "y", given: Settings = AS_IT_COMES) -> Series:
    return series_of(find_column(value, argument, given), given)


def read_several(value: object, argument: str, given: Settings) -> list[Series]:
    """Each from its own first value to its own last."""
    return [series_of(column, given) for column in find_columns(value, argument, given)]


def series_of(column: Column, given: Settings) -> Series:
    line, layout, times, notes = column
    for name in ("frequency", "holidays"):
        if given[name] and not (times and times.is_dated):
            raise FormulaError(f"{name} needs dates and {layout.argument} has none: select the dates too.")
    if times is None and given["start"] is None and given["end"] is None:
        rows = np.arange(layout.start, layout.length)
        values = read_values(line, rows, layout, given["decimal"])
        span, gaps = usable_span(values, rows, line, layout)
        if not gaps:  # the quick way
            slots, stamps = (
                np.arange(-span.start, len(rows) - span.start),
                np.arange(1, span.stop - span.start + 1),
            )
            series = Series(values[span], stamps, rows, slots, column.name, COUNTING, layout, notes=notes)
            return _unless_total(series, column)

    times = times or _numbered(column)
    sample = sample_of(times, given)
    window = sample.window(times.stamps)
    rows = times.positions[window]
    if sample != WHOLE and all(is_missing(line[row]) for row in rows.tolist()):
        raise FormulaError(
            f"{layout.argument} has no values between start and end: check them against its times."
        )
    values = read_values(line, rows, layout, given["decimal"])
    span, _ = usable_span(values, rows, line, layout)
    periods = into_periods(Rows(times.stamps[window], values, rows, span), column, times, sample, given)
    series = on_grid(periods, column, sample, given)
    if column.times is None and given["end"] is None:
        _unless_total(series, column)
    return series.filled(given.get("period")) if given["missing"] == "interpolate" else series


def _numbered(column: Column) -> Times:
    """The times of a column that has none: its first value is period 1."""
    line, layout = column.line, column.layout
    rows: Integers = np.arange(layout.start, layout.length)
    first = next((row for row in range(layout.start, layout.length) if not is_missing(line[row])), None)
    if first is None:
        raise no_numbers(layout.argument)
    return Times(line, None, rows, rows + (1 - first), OLDEST_FIRST, is_dated=False, calendar=COUNTING)


def _unless_total(series: Series, column: Column) -> Series:
    """With no dates, nothing but its size sets a total apart from the values above it."""
    values: Array = series.values
    if len(values) > 6 and abs(values[-1]) > 3 * abs(values[-2]):
        rest = values[:-1][~np.isnan(values[:-1])]
        is_total = abs(rest.sum() - values[-1]) <= 1e-9 * abs(values[-1])
        if is_total and abs(values[-1]) > max(3 * np.abs(rest).max(), 20 * (rest % 1 == 0).all()):
            raise column.layout.fault(
                column.line,
                series.rows[series.slots == len(values) - 1][0],
                f"the total of the rest: leave it out, or add end={series.stamps[-1]} to keep it",
            )
    return series
