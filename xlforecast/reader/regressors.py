"""Reading `x` with `y`: a row of regressors for each period of the series, and for those that follow."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import show
from xlforecast.engine.arrays import Array, has_gaps, interpolated
from xlforecast.engine.own_lags import Paired
from xlforecast.errors import FormulaError, RegressorError
from xlforecast.reader.dates.times import UNSORTED, Times
from xlforecast.reader.frame import Frame, Layout
from xlforecast.reader.kernels import Integers
from xlforecast.reader.notes import BadCell, Note, Noted, Problem, Refusal, Warned, counted, warn_of
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.pairing import beside, check_rows, with_times_of
from xlforecast.reader.reading import read_column, read_columns, read_series, series_of
from xlforecast.reader.roles.columns import Purpose
from xlforecast.reader.series import MOST_STEPS, NONE, Series
from xlforecast.reader.table import Source, as_fields
from xlforecast.reader.values import SMALLEST
from xlforecast.reader.words.categories import check_count
from xlforecast.reader.words.columns import down_to, frame_with_words, with_indicators
from xlforecast.reader.words.events import Events, indicators_of, read_events

_FIRST_YEAR = 1000
_SLIGHT = 1e-7  # as a sum of squares, of a column that spans 1
_LEAST_ASSUMED = 400  # periods, which cover the default horizon of any usual season
_ABOUT_TIMES = (Refusal.AMBIGUOUS_TIMES, Refusal.SEVERAL_TIMES, Refusal.NO_VALUES)


class Regressors(NamedTuple):
    names: list[str | None]
    values: Array
    """A column for each regressor. Rows beyond the series are its future, as far as all are known."""
    unknown: Integers
    """The periods of the series that lack a regressor. There its value is NaN, and x is interpolated."""
    whole: Paired
    """y and x as they were read, from before the sample where there is more."""
    first: int
    """The row of `whole` that `values` start in."""
    indicators: tuple[int, ...] = ()
    """The columns of 0 and 1 that were made from words: categories, events and the days around events."""
    neighbours: tuple[int, ...] = ()
    """Those of them that are the days before or after an event."""
    n_assumed: int = 0
    """How many of the last rows of `whole` were not given, but follow from a list that ends before them."""

    def goes_beyond(self, n: int) -> bool:
        """Whether y or x has any row after the first n periods."""
        return len(self.whole.x) - self.n_assumed > self.first + n

    def ahead(self, n: int) -> tuple[int, int | None]:
        """How many rows after the first n give every exogenous regressor, and the longest possible horizon.

        Lags of y need not be known, so the horizon is None, for no limit, if x has nothing else.
        """
        others = self.whole.x[self.first + len(self.values) :, self.whole.exogenous]
        rows = len(self.values) - n + int(np.append(np.isnan(others.sum(axis=1)), True).argmax())
        given = max(min(rows, len(self.whole.x) - self.n_assumed - self.first - n), 0)
        return given, rows if others.shape[1] else None

    def lacking(self, start: int) -> Integers:
        """The periods from `start` on that lack a regressor which cannot be forecast."""
        rows = self.unknown[self.unknown >= start]
        if len(rows):
            rows = rows[np.isnan(self.whole.x[self.first + rows][:, self.whole.exogenous].sum(axis=1))]
        return rows

    def part(self, start: int, stop: int, n: int) -> "Regressors":
        """The rows from `start` to `stop`, for a series that ends after its period n."""
        unknown = self.unknown[(start <= self.unknown) & (self.unknown < n)] - start
        return self._replace(values=self.values[start:stop], unknown=unknown, first=self.first + start)

    def n_earlier(self, count: int) -> int:
        """How many of the `count` periods before the sample have every regressor."""
        earlier = self.whole.x[max(0, self.first - count) : self.first]
        return int(np.append(np.isnan(earlier.sum(axis=1))[::-1], True).argmax())

    def reaching_back(self, count: int) -> "Regressors":
        values = np.vstack((self.whole.x[self.first - count : self.first], self.values))
        return self._replace(values=values, unknown=self.unknown + count, first=self.first - count)

    def without(self, columns: Collection[int]) -> "Regressors":
        kept = {old: new for new, old in enumerate(i for i in range(len(self.names)) if i not in columns)}
        if len(kept) == len(self.names):
            return self
        return self._replace(
            names=[self.names[i] for i in kept],
            values=self.values.take(list(kept), axis=1),
            whole=Paired(self.whole.y, self.whole.x.take(list(kept), axis=1)),
            indicators=tuple(kept[i] for i in self.indicators if i in kept),
            neighbours=tuple(kept[i] for i in self.neighbours if i in kept),
        )

    def shown_by(self, series: Series, h: int) -> tuple["Regressors | None", tuple[Note, ...]]:
        """Without the indicators whose effect `series` cannot show, and a warning if the next h need any.

        Such a one never occurs in the history, or only ever with others. None if no regressor is left.
        """
        n, kept = len(series.values), [i for i in range(len(self.names)) if i not in self.indicators]
        past, future = self.values[:n][~np.isnan(series.observed)], self.values[n : n + h]
        centre, spread = past.mean(axis=0), np.ptp(past, axis=0)
        past, future = ((each - centre) / np.where(spread, spread, 1) for each in (past, future))
        products, needed = past.T @ past, []
        for i in self.indicators:
            weights = np.linalg.lstsq(products[np.ix_(kept, kept)], products[kept, i], rcond=None)[0]
            if products[i, i] - weights @ products[kept, i] > _SLIGHT:
                kept.append(i)
            elif i not in self.neighbours and (np.abs(future[:, i] - future[:, kept] @ weights) > 1e-3).any():
                needed.append(self.name(i))
        check_count(len(set(kept) & set(self.indicators) - set(self.neighbours)), None, max(n // 2, 3))
        names = ", ".join(needed[:3]) + (f" and {len(needed) - 3:,} more" if len(needed) > 3 else "")
        notes = (Warned.UNSEEN(names=names),) if needed else ()
        return self.without(set(self.indicators) - set(kept)) if kept else None, notes

    def name(self, column: int) -> str:
        return show(self.names[column]) if self.names[column] else f"regressor {column + 1}"

    def named(self, error: RegressorError, more: Sequence[str] = ()) -> FormulaError:
        """The error with its columns' names filled in. `more` names those added after the columns of x."""
        names = [*map(self.name, range(len(self.names))), *more]
        return FormulaError(error.naming([names[i] for i in error.columns]))


def read_with_regressors(y: object, x: object, options: ReadOptions) -> tuple[Series, Regressors]:
    target = read_column(y, "y", options)
    fields = as_fields(x, "x")
    worded = frame_with_words(fields, target.layout, options.beside())
    if worded and target.times:
        series = series_of(target, options)
        if events := read_events(worded, series, options.beside()):
            return _with_events(series, [series], events, options)
    columns = _columns(worded or Source(fields), target.times, options)
    times = columns[0].times
    of_y = None if times and target.times else target.layout
    if times and target.times is None:
        target = with_times_of(target, times, columns[0].layout)
    series = series_of(target, options)
    return _with_columns(series, [series], columns, of_y, options)


def regressors_of(
    index: Series, members: Sequence[Series], x: object, options: ReadOptions
) -> tuple[Series, Regressors]:
    """Read x for series that share a time index. They are read already, so cannot take their times from x."""
    fields, name = as_fields(x, "x"), index.layout.range_name
    worded = frame_with_words(fields, index.layout, options.beside())
    if worded and index.times and (events := read_events(worded, index, options.beside())):
        return _with_events(index, members, events, options)
    columns = _columns(worded or Source(fields), index.times, options)
    if columns[0].times and index.times is None:
        raise FormulaError(f"x has times and {name} has none: select the times with {name}, or with neither.")
    return _with_columns(index, members, columns, None if columns[0].times else index.layout, options)


def _with_columns(
    series: Series, members: Sequence[Series], x: list[Column], of_y: Layout | None, options: ReadOptions
) -> tuple[Series, Regressors]:
    """Pair the columns of x with a series. `of_y` is the layout of y, if they are paired by row."""
    times, earlier = x[0].times, None
    is_words = not times and all(column.is_indicator for column in x)
    if is_words:
        x = down_to(x, series.layout, int(series.rows[series.slots < len(series.values)].max()))
    values = _along(series, x, options)
    if times and options.xtime and (times.evidence or not times.is_dated):
        series = series._replace(notes=(*series.notes, Noted.X_TIMES()))
    if not times and series.times and (series.n_absent or series.times.order == UNSORTED):
        _refuse_counted_seasons(x)
    if of_y and (series.times or x[0].layout.n_rows > of_y.n_rows):
        pair = Paired(np.column_stack([each.observed for each in members]), values)
        check_rows(pair, of_y, x, bool(series.times and not times), options.h)
    if series.earlier and len(members) == 1:
        with suppress(FormulaError):
            earlier = _along(series.earlier, x, options)
    names = [column.name for column in x]
    if not any(column.is_indicator for column in x):
        return where_known(series, values, names, options, earlier, members)
    n_assumed = _n_ahead(series, options) if is_words and all(each.has_blanks for each in x) else 0
    values = np.pad(values, ((0, n_assumed), (0, 0)))
    series, regressors = where_known(series, values, names, options, earlier, members)
    sources = [column.number if column.is_indicator else None for column in x]
    return _identified(*with_bases(series, regressors._replace(n_assumed=n_assumed), sources), options)


def _with_events(
    series: Series, members: Sequence[Series], events: Events, options: ReadOptions
) -> tuple[Series, Regressors]:
    before, n_assumed = len(series.earlier.values) if series.earlier else 0, _n_ahead(series, options)
    names, values, neighbours, notes = indicators_of(events, series, before, n_assumed)
    series = series._replace(notes=(*series.notes, *notes))
    whole, first = _whole(members, values[before:], values[:before])
    n_assumed = len(whole.x) - first - len(series.values)
    x = Regressors(
        names, values[before:], NONE, whole, first, tuple(range(len(names))), neighbours, n_assumed
    )
    return _identified(series, x, options)


def _n_ahead(series: Series, options: ReadOptions) -> int:
    """Enough periods for the forecast, where x says what holds in all that are to come."""
    h = max(options.h or 0, 2 * series.season(options.period), _LEAST_ASSUMED)
    return h + series.overhang + len(series.holidays)


def with_bases(series: Series, x: Regressors, sources: Sequence[int | None]) -> tuple[Series, Regressors]:
    """Mark the indicators, by the columns of words that are their `sources`, and drop each base category.

    That is the commonest of a column that has one in every period of the history.
    """
    past, bases = x.values[: len(series.values)][~np.isnan(series.observed)], []
    for source in sorted({each for each in sources if each is not None}):
        own = [i for i, each in enumerate(sources) if each == source]
        if len(own) > 1 and np.allclose(past[:, own].sum(axis=1), 1):
            bases.append(own[past[:, own].sum(axis=0).argmax()])
    notes = (Noted.BASE(name=x.name(i)) for i in bases)
    x = x._replace(indicators=tuple(i for i, each in enumerate(sources) if each is not None))
    return series._replace(notes=(*series.notes, *notes)), x.without(bases)


def _identified(series: Series, x: Regressors, options: ReadOptions) -> tuple[Series, Regressors]:
    """Drop the indicators that the history says nothing about. If that is all of x, the model is left one."""
    n = len(series.values)
    h = options.h or x.ahead(n)[0] or max(2 * series.season(options.period), 10)
    shown, notes = x.shown_by(series, h + series.overhang)
    warn_of(notes)
    x = shown or x.without(range(1, len(x.names)))
    return series._replace(notes=(*series.notes, *notes)), x


def _along(series: Series, x: list[Column], options: ReadOptions) -> Array:
    """x along the series. missing=zero spares the first rows of a lag of y, which precede the data."""
    values = beside(series, x, options)
    if options.missing != "zero":
        return values
    filled = np.nan_to_num(values)
    for lag in Paired(series.values[:, None], filled).lags if has_gaps(values[0]) else ():
        filled[: np.isnan(values[:, lag.column]).argmin(), lag.column] = np.nan
    return filled


def read_y_and_x(y: object, x: object, options: ReadOptions) -> tuple[Series, Regressors | None]:
    """As `read_with_regressors`, but x may be left empty."""
    if fields := as_fields(x, "x"):
        return read_with_regressors(y, Source(fields), options)
    return read_series(y, "y", options), None


def _columns(x: Source | Frame, of_y: Times | None, options: ReadOptions) -> list[Column]:
    """Read the columns of x. With xtime=, plain numbers in x need more evidence to count as its times."""
    reading, xtime = options.beside()._replace(absent=None), options.xtime

    def read(how: ReadOptions) -> list[Column]:
        return (
            with_indicators(x, how) if isinstance(x, Frame) else read_columns(x, "x", how, Purpose.REGRESSORS)
        )

    try:
        if xtime is not False:
            columns = read(reading)
            times = columns[0].times
            if not times or times.is_dated:
                return columns
            if _are_alike(times, of_y) and (not xtime or times.columns == (0,)):
                return columns
    except Problem as problem:
        if not xtime or problem.code not in _ABOUT_TIMES:
            raise
    return read(reading._replace(time="none"))


def _are_alike(numbers: Times, of_y: Times | None) -> bool:
    """Whether x's counts or years number its periods as y's do. Otherwise they are a trend regressor."""
    if of_y is None or of_y.is_dated:
        return False
    (low, high), (first, last) = numbers.stamps[[0, -1]].tolist(), of_y.stamps[[0, -1]].tolist()
    return bool((low >= _FIRST_YEAR) == (first >= _FIRST_YEAR) or (low <= last and first <= high))


def _refuse_counted_seasons(columns: list[Column]) -> None:
    """Refuse output of SEASONAL_DUMMIES or FOURIER_TERMS, which count rows, where rows are not periods."""
    for column in columns:
        is_ours = re.fullmatch(r"(season|sin|cos)\d+", column.name or "")
        values = column.values[column.layout.start :]
        if is_ours and len(values) > 3:
            middle, sides = values[1:-1], values[2:] + values[:-2]
            is_wave = np.abs(sides * (middle @ middle) - middle * (middle @ sides)).max() < 1e-9 * len(values)
            if len(set(np.diff(np.flatnonzero(values)))) == 1 if is_ours[1] == "season" else is_wave:
                raise FormulaError(
                    "y is unsorted or lacks a row for some period, so the seasonal terms in x would be "
                    "out of step: sort y, and give each period a row, even if its value is blank."
                )


def _whole(members: Sequence[Series], values: Array, earlier: Array | None) -> tuple[Paired, int]:
    """y and x with any periods before the sample, and the number of those. x covers y's future rows."""
    series = members[0]
    before = [each.earlier.values for each in members if each.earlier]
    y, count = np.column_stack([each.observed for each in members]), len(before[0]) if before else 0
    rows = min(int(series.slots.max(initial=0)) + 1, len(y) + MOST_STEPS)
    if not before and rows <= len(values):
        return Paired(y, values), 0
    x = np.full((count + max(rows, len(values)), values.shape[1]), np.nan)
    x[count : count + len(values)] = values
    x[:count] = np.nan if earlier is None else earlier[:count]
    return Paired(np.vstack((np.column_stack(before), y)) if before else y, x), count


def where_known(
    series: Series,
    values: Array,
    names: list[str | None],
    options: ReadOptions,
    earlier: Array | None = None,
    members: Sequence[Series] = (),
) -> tuple[Series, Regressors]:
    """Cut a series to the periods in which x is known, and refuse too many gaps in x.

    `earlier` is x along `series.earlier`. If `members` are given, `series` is their time index.
    """
    n, name = len(series.values), series.layout.range_name
    for i in [i for i, first in enumerate(values[0].tolist()) if not abs(first) >= SMALLEST]:
        if 0 < (size := np.fmax.reduce(np.abs(values[:, i]))) < SMALLEST:
            subject = f"{show(names[i]) if names[i] else f'regressor {i + 1}'} of x is at most"
            raise BadCell(Refusal.PAST_LIMIT, size, SMALLEST).problem(subject)
    whole, before = _whole(members or [series], values, earlier)
    if len(values) == n and not has_gaps(values.ravel()):
        return series, Regressors(names, values, NONE, whole, before)
    unknown = np.isnan(values.sum(axis=1))
    lacking = unknown[:n] & ~np.isnan(series.values)
    usable = np.flatnonzero(~unknown[:n] & ~np.isnan(series.values))
    if not len(usable):
        raise FormulaError(
            f"x has no value in any period of {name}: select the same rows, or the same dates, of both."
        )
    first, notes = int(usable[0]), []
    inside = np.flatnonzero(lacking[first:]) + first
    if len(inside) and (lacking[-1] or len(inside) > (n - first) / 10 or options.missing == "error"):
        index = usable[-1] + 1 if lacking[-1] else inside[0]
        cure = "fill it in, add missing=zero if a gap means none"
        if not np.isnan(values[index, whole.exogenous]).any():
            cure = f"it is a lag of a gap in {name}, so fill that in, add missing=interpolate to TS_LAG"
        raise FormulaError(
            f"x has no value for {series.place(int(index))}: {cure}, or cut the sample with end=."
        )
    if first:
        notes.append(Noted.X_LATE(name=name, periods=counted(first, "period")))
    if len(inside):
        notes.append(Noted.X_GAPS(count=len(inside)))
    if ahead := int(np.append(unknown[n:], True).argmax()):
        notes.append(Noted.X_AHEAD(periods=counted(ahead, "period"), name=name))
    y = np.where(unknown[:n], np.nan, series.values)
    # The periods that x lacks at the start are still lags for a model that is compared without x.
    series = series._replace(values=y, notes=(*series.notes, *notes)).part(slice(first, n)).after(series)
    # A model that lags x carries the value in a gap into later periods, where a 0 would be a wild one.
    bridged = np.column_stack([interpolated(column) for column in values[first : n + ahead].T])
    return series, Regressors(names, bridged, np.flatnonzero(unknown[first:n]), whole, before + first)
