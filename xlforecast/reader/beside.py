"""Another range's columns in the periods of a series, and in those that follow it."""

import re

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.own_lags import Paired
from xlforecast.engine.row_match import CLEAR, PLAIN, likelihood_gain
from xlforecast.errors import FormulaError
from xlforecast.reader.align import align, at_rows, fills_its_rows, row_offset, rows_of, unequal
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import survey
from xlforecast.reader.notes import BadCell, Refusal, warn_of
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import series_of
from xlforecast.reader.series import MOST_STEPS, Series

_LAG = re.compile(r"\blag|\(\s*t?\s*-\s*\d+\s*\)|\bprev", re.IGNORECASE)
_WITH_FUTURE = " (with the future's dates in {})"


def beside(series: Series, columns: list[Column], options: ReadOptions) -> Array:
    """A row for each period and a column for each of theirs: by date if both have times, or else by row."""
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
        raise unequal(layout, own, _WITH_FUTURE.format(layout.range_name))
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
    """A `y` with no times takes those of `x`, row for row."""
    layout = target.layout
    extra, positions = other.n_rows - layout.n_rows, times.positions - row_offset(layout, other)
    if extra < 0 or (extra and times.order != OLDEST_FIRST):
        raise unequal(layout, other, _WITH_FUTURE.format(layout.range_name))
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
    if is_dated and not extra and len(x) == len(y) and likelihood_gain(y, x, x[::-1]) > PLAIN:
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
    most = -CLEAR if has_as_many else CLEAR if extra == 1 else PLAIN
    if gain > (PLAIN if h else most) and not pair.lags:
        other = ", or give h if the rest of x is its future" if h is not None and gain <= PLAIN else ""
        raise FormulaError(
            f"x has {rows + extra:,} rows and {name} has {rows:,}, so {name} may have lost its first row "
            f"and they would be out of step: select the dates with both{other}."
        )
