"""Another range's columns in the periods of a series, and in those that follow it."""

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.align import align
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.layout import Layout
from xlforecast.reader.notes import BadCell, Refusal, warn_of
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import series_of
from xlforecast.reader.series import MOST_STEPS, Series


def beside(series: Series, column: Column, options: ReadOptions) -> Array:
    """One more column's values in the periods of the series and after: by date if both have them."""
    if column.times and series.times:
        return by_date(series, [column], options)[0]
    return by_row(series, column, options)


def by_date(series: Series, lines: list[Column], options: ReadOptions) -> list[Array]:
    others = [series_of(line, options.beside()._replace(partial="keep")) for line in lines]
    reach = max(int(series.calendar.number(other.stamps[-1:])[0]) for other in others)
    ahead = reach - int(series.calendar.number(series.stamps[-1:])[0])
    table = align([series.extended(min(max(ahead, 0), MOST_STEPS)), *others], "left").table()[1:]
    known = np.flatnonzero(~np.isnan(table).all(axis=0))
    return list(table[:, : max(len(series.values), 1 + known.max(initial=0))])


def by_row(series: Series, column: Column, options: ReadOptions) -> Array:
    layout, own = series.layout, column.layout
    if series.is_grouped or column.stands_apart:
        raise FormulaError(
            f"The rows of {argument_of(layout)} are grouped, so {argument_of(own)} cannot be paired by row: "
            f"give {argument_of(own)} with dates, by TS_RESAMPLE."
        )
    offset = _offset(layout, own)
    cells = np.full(max(own.length, layout.length + offset), np.nan)
    cells[: own.length] = column.at(np.arange(own.length))
    if np.isnan(cells).all():
        raise Refusal.NO_NUMBERS(argument=own.argument)
    warn_of(column.notes)
    extra, n = cells[layout.length + offset :], len(series.values)
    is_inside = (series.slots >= 0) & (series.slots < n)
    is_short = own.length <= series.rows[is_inside].max() + offset and options.missing != "zero"
    if is_short or (len(extra) and series.times and series.times.order != OLDEST_FIRST):
        raise _unequal(layout, own)
    slots = series.slots[series.slots >= 0]
    values = np.full(max(n, min(slots.max() + 1, n + MOST_STEPS)), np.nan)
    used = (series.slots >= 0) & (series.slots < len(values))
    values[series.slots[used]] = cells[series.rows[used] + offset]
    if series.times is None:
        return np.append(values, cells[series.rows.max() + 1 + offset :])
    # The rows that end= left out are the future too, and then comes what lies below y.
    times = series.times
    later = times.stamps > times.stamps[np.isin(times.positions, series.rows)].max()
    following = series.following(len(values) - n + int(later.sum()))[len(values) - n :]
    is_next = np.abs(following - times.stamps[later]) <= series.calendar.slack
    values = np.append(values, np.where(is_next, cells[times.positions[later] + offset], np.nan))
    return np.append(values, extra) if times.positions.max() == layout.length - 1 else values


def with_times_of(target: Column, times: Times, other: Layout) -> Column:
    """A `y` with no times takes those of `x`, row for row."""
    layout = target.layout
    offset = _offset(layout, other)
    length = other.length - offset
    if length < layout.length or (length > layout.length and times.order != OLDEST_FIRST):
        raise _unequal(layout, other)
    values = np.append(target.values, np.full(length - layout.length, np.nan))
    for position in np.setdiff1d(np.flatnonzero(~np.isnan(values)), times.positions - offset)[:1]:
        untimed = BadCell(
            Refusal.BAD_DATE, values[position], "beside a row of x with no time: leave that row out of both"
        )
        raise untimed.problem(f"{layout.place(position)} holds")
    start = min(layout.start, int(times.positions.min()) - offset)
    return target._replace(
        values=values,
        layout=layout._replace(length=length, start=start),
        times=times._replace(positions=times.positions - offset),
    )


def argument_of(layout: Layout) -> str:
    """The argument's, even in the layout of one of its columns."""
    return layout.argument.split()[-1]


def _offset(y: Layout, x: Layout) -> int:
    """How much lower in its range a row of x stands than the same row of y."""
    if (y.header is None) != (x.header is None) and (y if y.header is None else x).start:
        raise FormulaError(
            f"Only one of {argument_of(y)} and {argument_of(x)} has a header, and the other starts with a "
            "blank, so their rows may be out of step: select both with a header, or both without."
        )
    return x.top - y.top


def _unequal(y: Layout, x: Layout) -> FormulaError:
    sizes, name = [layout.length - layout.top for layout in (y, x)], argument_of(y)
    return FormulaError(
        f"{name} has {sizes[0]:,} rows and {argument_of(x)} has {sizes[1]:,}, so they cannot be paired by "
        f"row: select the same rows of both (with the future's dates in {name}), or give both their dates."
    )
