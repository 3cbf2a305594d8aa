"""Pairing a second range with a series, by date or by row: regressors, forecasts or another series."""

import re

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.own_lags import Paired
from xlforecast.engine.row_match import CONCLUSIVE, SUGGESTIVE, likelihood_gain
from xlforecast.errors import FormulaError
from xlforecast.reader.align import (
    align,
    are_timed_alike,
    at_rows,
    fills_its_rows,
    have_same_periods,
    paired,
    row_offset,
    rows_of,
    unequal,
)
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import survey
from xlforecast.reader.notes import BadCell, Refusal, warn_of
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import read_column, read_columns, read_frame, read_series, series_of
from xlforecast.reader.series import MOST_STEPS, NONE, Series
from xlforecast.reader.table import Source, as_fields

_LAG = re.compile(r"\blag|\(\s*t?\s*-\s*\d+\s*\)|\bprev", re.IGNORECASE)
_INTERVAL_BOUND = re.compile(r"\s*(lower|upper)\b", re.IGNORECASE)


def beside(series: Series, columns: list[Column], options: ReadOptions) -> Array:
    """The columns' values in the periods of `series` and beyond: by date if both have times, else by row."""
    if not (series.times and columns[0].times):
        return _by_row(series, columns, options)
    reading = options.beside()._replace(partial="keep")
    others = [series_of(column, reading) for column in columns]
    ends = series.calendar.number(np.array([series.stamps[-1], max(each.stamps[-1] for each in others)]))
    ahead = min(int(ends[1] - ends[0]), MOST_STEPS)
    table = align([series.extended(ahead) if ahead > 0 else series, *others], "left").table()[1:]
    return table.T[: max(len(series.values), survey(np.fmax.reduce(table))[1] + 1)].copy()


def _by_row(series: Series, columns: list[Column], options: ReadOptions) -> Array:
    layout, own, times, n = series.layout, columns[0].layout, series.times, len(series.values)
    if series.is_grouped or columns[0].stands_apart:
        raise FormulaError(
            f"The rows of {layout.range_name} are grouped, so {own.range_name} cannot be paired by row: "
            f"give {own.range_name} with dates, by TS_RESAMPLE."
        )
    offset, every = row_offset(layout, own), np.arange(own.length)
    cells = np.full((max(own.length, layout.length + offset), len(columns)), np.nan)
    for i, column in enumerate(columns):
        cells[: own.length, i] = values = column.at(every)
        if not survey(values)[3]:
            raise Refusal.NO_NUMBERS(argument=column.layout.argument)
        warn_of(column.notes)
    if fills_its_rows(series) and own.n_rows >= n:
        return cells[own.top :]
    is_short = own.n_rows < layout.n_rows and own.length <= rows_of(series).max() + offset
    is_long = own.n_rows > layout.n_rows and times and times.order != OLDEST_FIRST
    if is_long or (is_short and options.missing != "zero"):
        raise unequal(layout, own, may_go_on=True)
    count = max(n, min(int(series.slots.max()) + 1, n + MOST_STEPS))
    parts = [at_rows(series, cells, offset, count)]
    if times is None:
        return np.concatenate((*parts, cells[series.rows.max() + 1 + offset :]))
    if len(series.rows) < len(times.stamps):  # the rows that end= left out are the future too
        later = times.stamps > times.stamps[np.isin(times.positions, series.rows)].max()
        following = series.following(count - n + int(later.sum()))[count - n :]
        is_next = np.abs(following - times.stamps[later]) <= series.calendar.slack
        parts.append(np.where(is_next[:, None], cells[times.positions[later] + offset], np.nan))
    if times.positions.max() == layout.length - 1:  # and so is what lies below y
        parts.append(cells[layout.length + offset :])
    return np.concatenate(parts)


def with_times_of(target: Column, times: Times, other: Layout) -> Column:
    """Give a `y` that has no times those of `x`, row for row."""
    layout = target.layout
    extra, positions = other.n_rows - layout.n_rows, times.positions - row_offset(layout, other)
    if extra < 0 or (extra and times.order != OLDEST_FIRST):
        raise unequal(layout, other, may_go_on=True)
    values = np.append(target.values, np.full(extra, np.nan))
    for row in np.setdiff1d(np.flatnonzero(~np.isnan(values)), positions)[:1]:
        fault = "beside a row of x with no time: leave that row out of both"
        raise BadCell(Refusal.BAD_DATE, values[row], fault).at(layout.place(row))
    layout = layout._replace(length=len(values), start=min(layout.start, int(positions.min())))
    return target._replace(values=values, layout=layout, times=times._replace(positions=positions))


def check_rows(pair: Paired, of_y: Layout, columns: list[Column], is_dated: bool, h: int | None) -> None:
    """Refuse rows that do not belong together: a formula may have dropped or sorted those of one range.

    The further rows of a longer x are its future, unless it is y that lacks its first rows.
    """
    layout, (y, x), name = columns[0].layout, (pair.y, pair.x), of_y.range_name
    rows, extra = of_y.n_rows, layout.n_rows - of_y.n_rows
    if is_dated and not extra and len(x) == len(y) and likelihood_gain(y, x, x[::-1]) > CONCLUSIVE:
        raise FormulaError(
            f"x has no dates, and matches {name} far better upside down, so one of them may be newest first: "
            "select the dates with x too."
        )
    if extra <= 0 or any(_LAG.search(column.name or "") for column in columns):
        return
    is_blank = np.isnan(x.sum(axis=1))
    has_as_many = bool(is_blank[0] and is_blank.sum() >= extra)
    others = (x[extra:], x[~is_blank]) if has_as_many else (x[extra:],)
    gain = max(likelihood_gain(y, x, other) for other in others)
    most = -SUGGESTIVE if has_as_many else SUGGESTIVE if extra == 1 else CONCLUSIVE
    if gain > (CONCLUSIVE if h else most) and not pair.lags:
        other = ", or give h if the rest of x is its future" if h is not None and gain <= CONCLUSIVE else ""
        raise FormulaError(
            f"x has {rows + extra:,} rows and {name} has {rows:,}, so {name} may have lost its first row "
            f"and they would be out of step: select the dates with both{other}."
        )


def read_actual(value: object, options: ReadOptions) -> Series:
    return series_of(read_column(value, "actual", options), options, one_is_enough=True)


def read_history(value: object, options: ReadOptions) -> Series:
    whole = options._replace(start=None, end=None, holidays=None, time=None, values=None)
    return read_series(value, "history", whole)


def read_forecasts(
    value: object, actual: Series, options: ReadOptions, argument: str = "forecast"
) -> list[tuple[str | None, Array]]:
    """Each forecast's name and values along the periods of `actual`. Prediction intervals are left out."""
    reading, fields = options.beside(), as_fields(value, argument)
    is_table = any(_INTERVAL_BOUND.match(str(field.top(1)[0])) for field in fields[1:])
    columns = read_columns(Source(fields), argument, reading, is_down=is_table)
    if columns[0].times and columns[0].times.is_dated:
        reading = reading._replace(
            frequency=options.frequency, aggregate=options.aggregate, partial=options.partial
        )
    forecasts = []
    for column in [each for each in columns if not _INTERVAL_BOUND.match(each.name or "")] or columns:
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
    """Read two series on the same periods, from the first in which both have a value to the last."""
    of_x, of_y = _options_of_each(x, y, options)
    first, second = read_series(x, "x", of_x), read_series(y, "y", of_y)
    index, values = second, [first.values, second.values]
    is_alike = are_timed_alike(first, second) or (fills_its_rows(first) and fills_its_rows(second))
    if is_alike and have_same_periods(first, second) and not (len(first.gaps) or len(second.gaps)):
        return first, second
    if are_timed_alike(first, second):
        aligned = align((second, first), "outer")
        index, values = second._replace(stamps=aligned.stamps), list(aligned.table()[::-1])
    else:
        row_offset(first.layout, second.layout)
        if first.times and (first.times.is_dated or not second.times):
            index, values[1] = first, paired(first, second)
        else:
            values[0] = paired(second, first)
    start, last, _, count = survey(values[0] + values[1])
    if not count:
        raise Refusal.NOTHING_SHARED(ranges="x and y", both="both")
    index = index._replace(stamps=index.stamps[start : last + 1], rows=NONE, slots=NONE)
    first, second = (
        index._replace(values=row, gaps=np.flatnonzero(np.isnan(row)), layout=own.layout)
        for own, row in zip((first, second), (each[start : last + 1] for each in values), strict=True)
    )
    return first, second


def _options_of_each(x: object, y: object, options: ReadOptions) -> tuple[ReadOptions, ReadOptions]:
    """Share out the options: `time` to any range with a choice of columns, and `values` to the wider one.

    `start` and `end` cut y, or x if only it has times. The pairing then cuts the other.
    """
    if all(cell is None for cell in (options.time, options.values, options.start, options.end)):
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
