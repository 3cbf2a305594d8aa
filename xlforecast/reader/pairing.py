"""Two ranges in step: forecasts beside the values that they were for, or one series beside another."""

import re
from collections.abc import Sequence

import numpy as np

from xlforecast.cells import as_columns
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.align import align
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.layout import find_layout
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import read_column, read_columns, read_series, series_of
from xlforecast.reader.series import NONE, Series
from xlforecast.reader.table import as_fields

_LIMIT = re.compile(r"\s*(lower|upper)\b", re.IGNORECASE)


def read_actual(value: object, options: ReadOptions) -> Series:
    return series_of(read_column(value, "actual", options), options, one_is_enough=True)


def read_history(value: object, options: ReadOptions) -> Series:
    return read_series(
        value, "history", options._replace(start=None, end=None, holidays=None, time=None, values=None)
    )


def read_forecasts(
    value: object, actual: Series, options: ReadOptions, argument: str = "forecast"
) -> list[tuple[str | None, Array]]:
    """Each with its name, along the periods of `actual`. The limits in a forecast's table are left out."""
    reading = options.beside()
    is_table = any(_LIMIT.match(str(column[0])) for column in as_columns(value, argument)[1:])
    columns = read_columns(value, argument, reading, is_down=is_table)
    if columns[0].times and columns[0].times.is_dated:
        reading = reading._replace(
            frequency=options.frequency, aggregate=options.aggregate, partial=options.partial
        )
    forecasts = []
    for column in [each for each in columns if not _LIMIT.match(each.name or "")] or columns:
        own = series_of(column, reading, one_is_enough=True)
        values = _paired(actual, own)
        if np.isnan(values + actual.values).all():
            raise FormulaError(
                f"actual and {argument} have no period with a value in both: "
                "select the same dates, or rows, of each."
            )
        forecasts.append((own.name, values))
    return forecasts


def read_beside(value: object, argument: str, series: Series, options: ReadOptions) -> Array:
    """One column along the periods of `series`, by date or by row, with NaN where it has no value."""
    reading = options.beside()
    own = series_of(read_column(value, argument, reading), reading, one_is_enough=True)
    return _paired(series, own)


def read_pair(x: object, y: object, options: ReadOptions) -> tuple[Series, Series]:
    """On the same periods, from the first in which both have a value to the last."""
    of_x, of_y = _settings_of_each(x, y, options)
    pair = read_series(x, "x", of_x), read_series(y, "y", of_y)
    clock, stamps, values = _in_step(*pair)
    both = np.flatnonzero(~np.isnan(values[0] + values[1]))
    if not len(both):
        raise FormulaError(
            "x and y have no period with a value in both: select the same dates, or rows, of each."
        )
    common = slice(both[0], both[-1] + 1)
    shared = clock._replace(stamps=stamps[common], rows=NONE, slots=NONE)
    first, second = (
        shared._replace(values=row[common], gaps=np.flatnonzero(np.isnan(row[common])), layout=own.layout)
        for own, row in zip(pair, values, strict=True)
    )
    return first, second


def _settings_of_each(x: object, y: object, options: ReadOptions) -> tuple[ReadOptions, ReadOptions]:
    """`time` is for any range with a choice of columns, and `values` for the wider one.

    `start` and `end` cut y, or x if only it has times. The pairing then cuts the other.
    """
    if all(getattr(options, name) is None for name in ("time", "values", "start", "end")):
        return options, options
    widths = [
        len(find_layout(as_fields(value, name), name, options).fields) for name, value in (("x", x), ("y", y))
    ]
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


def _in_step(x: Series, y: Series) -> tuple[Series, Integers, Sequence[Array]]:
    """The series whose times put both in order, those times, and the values of x and of y along them."""
    if x.times and y.times and x.times.is_dated == y.times.is_dated:
        if x.calendar == y.calendar and np.array_equal(x.stamps, y.stamps):
            return y, y.stamps, (x.values, y.values)
        aligned = align((y, x), "outer")
        return y, aligned.stamps, list(aligned.table()[::-1])
    bare = [each.layout for each in (x, y) if each.layout.header is None]
    if len(bare) == 1 and bare[0].start:
        raise FormulaError(
            f"{bare[0].argument} starts with a blank and the other range with a header, so their rows may be "
            "out of step: select both with a header, or both without."
        )
    if x.times and (x.times.is_dated or not y.times):
        return x, x.stamps, (x.values, _paired(x, y))
    if not y.times and len(x.values) == x.layout.length == y.layout.length == len(y.values):
        return y, y.stamps, (x.values, y.values)
    return y, y.stamps, (_paired(y, x), y.values)


def _paired(actual: Series, forecast: Series) -> Array:
    is_dated = bool(actual.times and actual.times.is_dated)
    if actual.times and forecast.times and is_dated == forecast.times.is_dated:
        if min(len(actual.stamps), len(forecast.stamps)) > 2:
            return np.asarray(align((actual, forecast), "left").table()[1])
        unit = DAY if is_dated and max(actual.calendar.length, forecast.calendar.length) >= DAY else 1
        return _at_keys(actual.stamps // unit, forecast.stamps // unit, forecast.values)
    sizes = [each.layout.length - each.layout.top for each in (actual, forecast)]
    if sizes[0] == sizes[1] and not (actual.is_grouped or forecast.is_grouped):
        wanted, rows = (_rows(each) for each in (actual, forecast))
        order = rows.argsort()
        return np.where(wanted < 0, np.nan, _at_keys(wanted, rows[order], forecast.values[order]))
    is_numbered = forecast.times and not (is_dated or forecast.times.is_dated)
    if is_numbered and forecast.stamps[-1] <= actual.stamps[-1]:
        return _at_keys(actual.stamps, forecast.stamps, forecast.values)
    raise FormulaError(
        f"{actual.layout.argument} has {sizes[0]:,} rows and {forecast.layout.argument} has {sizes[1]:,}, "
        "which cannot be paired by row: select the same rows of both, or give both their dates."
    )


def _rows(series: Series) -> Integers:
    """Each period's row below the header, or -1."""
    rows, inside = np.full(len(series.values), -1), (series.slots >= 0) & (series.slots < len(series.values))
    rows[series.slots[inside]] = series.rows[inside] - series.layout.top
    return rows


def _at_keys(wanted: Integers, keys: Integers, values: Array) -> Array:
    """NaN for a key that is not among `keys`, which are sorted."""
    places = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], np.nan)
