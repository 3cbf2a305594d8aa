"""Two ranges in step: forecasts beside the values that they were for, or one series beside another."""

import re

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.reader.align import (
    align,
    are_timed_alike,
    fills_its_rows,
    have_same_periods,
    paired,
    row_offset,
)
from xlforecast.reader.kernels import survey
from xlforecast.reader.notes import Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import read_column, read_columns, read_frame, read_series, series_of
from xlforecast.reader.series import NONE, Series
from xlforecast.reader.table import Source, as_fields

_LIMIT = re.compile(r"\s*(lower|upper)\b", re.IGNORECASE)


def read_actual(value: object, options: ReadOptions) -> Series:
    return series_of(read_column(value, "actual", options), options, one_is_enough=True)


def read_history(value: object, options: ReadOptions) -> Series:
    whole = options._replace(start=None, end=None, holidays=None, time=None, values=None)
    return read_series(value, "history", whole)


def read_forecasts(
    value: object, actual: Series, options: ReadOptions, argument: str = "forecast"
) -> list[tuple[str | None, Array]]:
    """Each with its name, along the periods of `actual`. The limits in a forecast's table are left out."""
    reading, fields = options.beside(), as_fields(value, argument)
    is_table = any(_LIMIT.match(str(field.top(1)[0])) for field in fields[1:])
    columns = read_columns(Source(fields), argument, reading, is_down=is_table)
    if columns[0].times and columns[0].times.is_dated:
        reading = reading._replace(
            frequency=options.frequency, aggregate=options.aggregate, partial=options.partial
        )
    forecasts = []
    for column in [each for each in columns if not _LIMIT.match(each.name or "")] or columns:
        own = series_of(column, reading, one_is_enough=True)
        values = paired(actual, own)
        if np.isnan(values + actual.values).all():
            raise Refusal.NOTHING_SHARED(ranges=f"actual and {argument}", both="both")
        forecasts.append((own.name, values))
    return forecasts


def read_beside(value: object, argument: str, series: Series, options: ReadOptions) -> Array:
    """One column along the periods of `series`, by date or by row, with NaN where it has no value."""
    reading = options.beside()
    return paired(series, series_of(read_column(value, argument, reading), reading, one_is_enough=True))


def read_pair(x: object, y: object, options: ReadOptions) -> tuple[Series, Series]:
    """On the same periods, from the first in which both have a value to the last."""
    of_x, of_y = _settings_of_each(x, y, options)
    first, second = read_series(x, "x", of_x), read_series(y, "y", of_y)
    clock, values = second, [first.values, second.values]
    is_alike = are_timed_alike(first, second) or (fills_its_rows(first) and fills_its_rows(second))
    if is_alike and have_same_periods(first, second) and not (len(first.gaps) or len(second.gaps)):
        return first, second
    if are_timed_alike(first, second):
        aligned = align((second, first), "outer")
        clock, values = second._replace(stamps=aligned.stamps), list(aligned.table()[::-1])
    else:
        row_offset(first.layout, second.layout)
        if first.times and (first.times.is_dated or not second.times):
            clock, values[1] = first, paired(first, second)
        else:
            values[0] = paired(second, first)
    start, last, _, count = survey(values[0] + values[1])
    if not count:
        raise Refusal.NOTHING_SHARED(ranges="x and y", both="both")
    clock = clock._replace(stamps=clock.stamps[start : last + 1], rows=NONE, slots=NONE)
    first, second = (
        clock._replace(values=row, gaps=np.flatnonzero(np.isnan(row)), layout=own.layout)
        for own, row in zip((first, second), (each[start : last + 1] for each in values), strict=True)
    )
    return first, second


def _settings_of_each(x: object, y: object, options: ReadOptions) -> tuple[ReadOptions, ReadOptions]:
    """`time` is for any range with a choice of columns, and `values` for the wider one.

    `start` and `end` cut y, or x if only it has times. The pairing then cuts the other.
    """
    if all(getattr(options, name) is None for name in ("time", "values", "start", "end")):
        return options, options
    widths = [len(read_frame(*each, options).fields) for each in ((x, "x"), (y, "y"))]
    of_x, of_y = (
        options._replace(
            time=None if width == 1 < max(widths) else options.time,
            values=None if width < max(widths) else options.values,
        )
        for width in widths
    )
    if read_column(x, "x", of_x).times and not read_column(y, "y", of_y).times:
        return of_x, of_y._replace(start=None, end=None)
    return of_x._replace(start=None, end=None), of_y
