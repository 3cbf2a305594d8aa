"""Several series that are modelled together: their names, and the periods that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_columns, show
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError, RegressorError, nearest
from xlforecast.reader.alignment import join
from xlforecast.reader.headings import headed, plain_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import read_several
from xlforecast.reader.regressors import Regressors, regressors_of
from xlforecast.reader.series import Series

MOST_SERIES = 40


class System(NamedTuple):
    names: list[str]
    series: list[Series]
    """All on the same periods, from the first in which each has a value to the last."""
    clock: Series
    """Those periods and their future. Its gaps are those of any series."""
    x: Regressors | None = None

    @property
    def values(self) -> Array:
        return np.column_stack([each.values for each in self.series])

    @property
    def regressors(self) -> Array | None:
        """NaN in the periods that lack one."""
        if self.x is None:
            return None
        values = self.x.values.copy()
        values[self.x.unknown] = np.nan
        return values

    @property
    def regressor_names(self) -> list[str]:
        return [name or f"Regressor {i}" for i, name in enumerate(self.x.names if self.x else (), 1)]

    def named(self, error: RegressorError) -> FormulaError:
        """Its columns count the series, and then the regressors."""
        names = [*self.names, *self.regressor_names]
        return FormulaError(error.naming([show(names[i]) for i in error.columns]))

    def holding_back(self, count: int) -> "System":
        """As it stood `count` periods earlier, with nothing filled in from what came later."""
        clock = self.clock.holding_back(count)
        parts = [each.part(slice(len(clock.values))) for each in self.series]
        for i, each in enumerate(parts):
            if len(each.gaps) and not np.isnan(each.values[each.gaps]).all():
                parts[i] = each._replace(values=each.observed).filled()
        return self._replace(series=parts, clock=clock)

    def reaching_back(self, count: int, are_transformed: Sequence[bool]) -> "System":
        """With up to that many periods from before `start=`, in which x is not needed."""
        for each, is_transformed in zip(self.series, are_transformed, strict=True):
            count = each.room(count, is_transformed)
        clock = self.clock.reaching_back(count)
        count = clock.n_before
        series = [each.reaching_back(count) for each in self.series]
        return self._replace(series=series, clock=clock, x=self.x and self.x.reaching_back(count))

    def pick(self, option: str, cell: Cell) -> list[int]:
        """The series that an option names by heading or by number. Commas separate several."""
        numbers = [str(i) for i in range(1, len(self.names) + 1)]
        picked: dict[int, None] = {}
        for name in [cell] if headed(cell, self.names) or not isinstance(cell, str) else cell.split(","):
            found = headed(name, self.names) or headed(name, numbers)
            if len(found) != 1:
                meant = nearest(plain_words(name), self.names)
                cure = f"did you mean {show(meant)}?" if meant else f"give a heading, or 1 to {len(numbers)}."
                raise FormulaError(f"{option} is {show(name)}, which names no series in data: {cure}")
            picked[found[0]] = None
        return list(picked)


def read_system(data: object, x: object, options: ReadOptions) -> System:
    several = read_several(data, "data", options)
    if not 2 <= len(several) <= MOST_SERIES:
        raise FormulaError(
            "data has only one series: select a column for each of two or more (if one was read as times, "
            "add time=none)."
            if len(several) < 2
            else f"data has {len(several):,} series, past the limit of {MOST_SERIES}: select fewer."
        )
    names = _names(several)
    series, clock = _on_shared_periods(several, names)
    if not as_columns(x, "x"):
        return System(names, series, clock)
    later, regressors = regressors_of(clock, series, x, options)
    first = len(clock.values) - len(later.values)
    return System(names, [each.part(slice(first, None)) for each in series], later, regressors)


def _names(several: Sequence[Series]) -> list[str]:
    """A heading that is missing, or is there twice, gets the series' number."""
    names = [(each.name or "").strip() for each in several]
    words = [plain_words(name) for name in names]
    return [
        f"Series {i}" if not name else name if words.count(word) == 1 else f"{name} ({i})"
        for i, (name, word) in enumerate(zip(names, words, strict=True), 1)
    ]


def _on_shared_periods(several: list[Series], names: list[str]) -> tuple[list[Series], Series]:
    stamps, numbers = join(several, [np.arange(float(len(each.values))) for each in several])
    places = [np.flatnonzero(~np.isnan(row)) for row in numbers]
    spread = [_spread(each, own, stamps) for each, own in zip(several, places, strict=True)]
    is_known = ~np.isnan(sum(each.observed for each in spread))
    known = np.flatnonzero(is_known)
    if not len(known):
        raise FormulaError(
            "The series in data have no period with a value in all: select dates, or rows, that they share."
        )
    span, ends = slice(known[0], known[-1] + 1), [int(own[-1]) for own in places]
    series, shortest = [each.part(span) for each in spread], ends.index(min(ends))
    series = _with_shared_past(series)
    notes = [note for each in several for note in each.notes]
    if known[0]:
        latest = max(range(len(names)), key=lambda i: places[i][0])
        notes.append(f"The sample starts when all series have a value: {names[latest]} is the last to start.")
    if known[-1] < len(stamps) - 1:
        notes.append(f"The sample ends while all series have a value: {names[shortest]} is the first to end.")
    clock, left = series[shortest], several[shortest].overhang
    zeros = sum(each.n_missing - len(each.gaps) for each in several)
    return series, clock._replace(
        values=np.where(np.isnan(sum(each.values for each in series)), np.nan, 0.0),
        layout=clock.layout._replace(argument="data"),
        gaps=np.flatnonzero(~is_known[span]),
        n_missing=zeros + sum(len(each.gaps) for each in series),
        overhang=left and left + ends[shortest] - int(known[-1]),
        notes=tuple(dict.fromkeys(notes)),
        earlier=clock.earlier
        and clock.earlier._replace(
            values=0 * np.sum([each.earlier.values for each in series if each.earlier], 0)
        ),
    )


def _with_shared_past(series: list[Series]) -> list[Series]:
    """With what they hold before `start=` on the same periods too, or else with none of it."""
    earlier = [each.earlier for each in series if each.earlier]
    if len(earlier) < len(series):
        return [each._replace(earlier=None) for each in series]
    stamps, table = join(earlier, [each.values for each in earlier])
    return [
        each._replace(earlier=own._replace(values=values, stamps=stamps))
        for each, own, values in zip(series, earlier, table, strict=True)
    ]


def _spread(series: Series, places: Integers, stamps: Integers) -> Series:
    """Over more periods, among which its own are at `places`."""
    values, inside = np.full(len(stamps), np.nan), series.slots.clip(0, len(places) - 1)
    values[places] = series.values
    gaps = np.union1d(places[series.gaps], np.flatnonzero(np.isnan(values)))
    return series._replace(
        values=values, stamps=stamps, slots=places[inside] + series.slots - inside, gaps=gaps
    )
