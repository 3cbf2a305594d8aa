"""Reading multivariate data: series that are modelled together, and the periods that they share."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, as_columns, show
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError, RegressorError
from xlforecast.reader.align import align, rows_of
from xlforecast.reader.headings import pick, plain_words
from xlforecast.reader.notes import Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import read_all_series
from xlforecast.reader.regressors import Regressors, regressors_of
from xlforecast.reader.series import NONE, Series

MOST_SERIES = 40


class System(NamedTuple):
    names: list[str]
    series: list[Series]
    """All on the same periods, from the first in which each has a value to the last."""
    time_index: Series
    """The time index: a series with those periods, and a gap wherever any series has one."""
    x: Regressors | None = None

    @property
    def values(self) -> Array:
        return np.column_stack([each.values for each in self.series])

    @property
    def regressors(self) -> Array | None:
        """The regressors, with NaN in the periods that lack one."""
        if self.x is None:
            return None
        values = self.x.values.copy()
        values[self.x.unknown] = np.nan
        return values

    @property
    def regressor_names(self) -> list[str]:
        return [name or f"Regressor {i}" for i, name in enumerate(self.x.names if self.x else (), 1)]

    def named(self, error: RegressorError) -> FormulaError:
        """The error with its columns' names filled in. They count the series, and then the regressors."""
        names = [*self.names, *self.regressor_names]
        return FormulaError(error.naming([show(names[i]) for i in error.columns]))

    def holding_back(self, count: int) -> "System":
        """The system as it stood `count` periods earlier, with no gap filled from later values."""
        index = self.time_index.holding_back(count)
        parts = [each.part(slice(len(index.values))) for each in self.series]
        for i, each in enumerate(parts):
            if len(each.gaps) and not np.isnan(each.values[each.gaps]).all():
                parts[i] = each._replace(values=each.observed).filled()
        return self._replace(series=parts, time_index=index)

    def reaching_back(self, count: int, are_transformed: Sequence[bool]) -> "System":
        """Prepend up to `count` periods from before `start=`, for lags."""
        for each, is_transformed in zip(self.series, are_transformed, strict=True):
            count = each.n_earlier(count, is_transformed)
        index = self.time_index.reaching_back(count)
        count = index.n_before
        series = [each.reaching_back(count) for each in self.series]
        return self._replace(series=series, time_index=index, x=self.x and self.x.reaching_back(count))

    def pick(self, option: str, cell: Cell) -> list[int]:
        """The series that an option names by heading or by number. Commas separate several."""
        return pick(option, cell, self.names, "series", "data")


def read_system(data: object, x: object, options: ReadOptions) -> System:
    members = read_all_series(data, "data", options)
    if (count := len(members)) < 2:
        raise FormulaError(
            "data has only one series: select a column for each of two or more (if one was read as times, "
            "add time=none)."
        )
    if count > MOST_SERIES:
        raise FormulaError(f"data has {count:,} series, past the limit of {MOST_SERIES}: select fewer.")
    names = _names(members)
    series, index = _on_shared_periods(members, names)
    if not as_columns(x, "x"):
        return System(names, series, index)
    later, regressors = regressors_of(index, series, x, options)
    first = len(index.values) - len(later.values)
    return System(names, [each.part(slice(first, None)) for each in series], later, regressors)


def _names(members: Sequence[Series]) -> list[str]:
    """Unique names: a heading that is missing or repeated gets the series' number."""
    names = [(each.name or "").strip() for each in members]
    words = [plain_words(name) for name in names]
    return [
        f"Series {i}" if not name else name if words.count(word) == 1 else f"{name} ({i})"
        for i, (name, word) in enumerate(zip(names, words, strict=True), 1)
    ]


def _on_shared_periods(members: list[Series], names: list[str]) -> tuple[list[Series], Series]:
    aligned = align(members, "inner")
    if not len(aligned.stamps):
        raise Refusal.NOTHING_SHARED(ranges="The series in data", both="all")
    series = aligned.spread()
    # What they hold before `start=` goes on the same periods too, unless one has none.
    past = [each.earlier for each in series if each.earlier]
    past = align(past, "outer").spread() if len(past) == len(series) else []
    series = [each._replace(earlier=own) for each, own in zip_longest(series, past)]
    starts, ends = ([int(each[end]) for each in aligned.places] for end in (0, -1))
    shortest, last = ends.index(min(ends)), len(aligned.stamps) - 1
    notes = [note for each in members for note in each.notes]
    if min(starts):
        notes.append(Noted.STARTS_LATE(name=names[starts.index(max(starts))]))
    if max(ends) > last:
        notes.append(Noted.ENDS_EARLY(name=names[shortest]))
    index, left = series[shortest], members[shortest].overhang
    zeros = sum(each.n_missing - len(each.gaps) for each in members)
    return series, index._replace(
        values=np.where(np.isnan(sum(each.values for each in series)), np.nan, 0.0),
        layout=index.layout._replace(argument="data"),
        gaps=np.unique(np.concatenate([each.gaps for each in series])),
        n_missing=zeros + sum(len(each.gaps) for each in series),
        overhang=left and left + ends[shortest] - last,
        notes=tuple(dict.fromkeys(notes)),
        earlier=past[shortest]._replace(values=0 * np.sum([x.values for x in past], 0)) if past else None,
    )


def spanning(members: Sequence[Series]) -> tuple[Series, Array]:
    """A time index from the first value of any series to the last, and a row of values for each series."""
    if len(members) == 1:
        return members[0], members[0].values[None]
    # One that ends before another starts goes on with gaps, or the periods between them would be lost.
    start, longer = max(each.stamps[0] for each in members), list(members)
    for i, each in enumerate(members):
        if each.times and each.stamps[-1] < start:
            count = np.diff(each.calendar.number(np.array([each.stamps[-1], start]))).item()
            longer[i] = each.extended(min(count, MOST_ROWS))
    aligned = align(longer, "outer")
    ends = [each.stamps[-1] for each in members] if members[0].times else [at[-1] for at in aligned.places]
    last = int(np.argmax(ends))  # the forecasts follow the series that ends last
    table, own = aligned.table(), members[last]
    slots = own.slots + aligned.places[last][0]
    shares_rows = all(
        each.times is own.times
        and not each.is_grouped
        and slots[own.rows == rows_of(each, 1)].tolist() == [at[0]]
        for each, at in zip(members, aligned.places, strict=True)
    )
    notes = tuple(dict.fromkeys(note for series in members for note in series.notes))
    index = own._replace(values=table[last], stamps=aligned.stamps, slots=slots, gaps=NONE, notes=notes)
    return index._replace(n_missing=int(np.isnan(table).sum()), is_grouped=not shares_rows), table
