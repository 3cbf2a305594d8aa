"""A table's columns in a form that millions of rows can have: each distinct cell is looked at once."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xlforecast.cells import Cell, as_number, is_blank, is_missing
from xlforecast.engine.model import Array
from xlforecast.reader.kernels import Integers
from xlforecast.reader.layout import Line
from xlforecast.reader.values import plain_numbers

Codes = NDArray[np.int32]
Flags = NDArray[np.bool_]


class Coded(NamedTuple):
    cells: list[Cell]
    codes: Codes
    """Each row's index in `cells`."""

    @classmethod
    def of(cls, line: Line) -> "Coded":
        """In the order of first appearance. Every blank is None, and 7 is neither "7" nor TRUE."""
        index: dict[object, int] = {}
        try:
            codes = [index.setdefault((type(c), c if c == c else math.nan), len(index)) for c in line]
        except (TypeError, ValueError):  # a list or an array in a cell
            return cls.of([cell if cell.__hash__ else str(cell) for cell in line])
        return cls([key[1] for key in index], np.array(codes, np.int32)).merged()  # type: ignore[index]

    def merged(self, same: Callable[[Cell], object] = lambda cell: cell) -> "Coded":
        """Cells for which `same` agrees become the first of them."""
        index: dict[object, int] = {}
        cells: list[Cell] = []
        codes = []
        for cell in self.cells:
            cell = None if is_blank(cell) else cell
            codes.append(index.setdefault((type(cell) is bool, same(cell)), len(cells)))
            if codes[-1] == len(cells):
                cells.append(cell)
        return self if cells == self.cells else Coded(cells, np.array(codes, np.int32)[self.codes])

    def part(self, rows: Flags | Integers) -> "Coded":
        """With only the cells that those rows hold, in the order in which they come."""
        firsts, codes = renumbered(self.codes[rows])
        return Coded([self.cells[i] for i in firsts.tolist()], codes)

    def where(self, test: Callable[[Cell], object]) -> Flags:
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.codes]

    def counts(self) -> Integers:
        return np.bincount(self.codes, minlength=len(self.cells))

    def line(self, rows: slice = slice(None)) -> list[Cell]:
        return list(map(self.cells.__getitem__, self.codes[rows].tolist()))


def renumbered(numbers: Codes | Integers) -> tuple[Integers, Codes]:
    """The distinct numbers in the order in which they come, and each one's index among them."""
    size = int(numbers.max(initial=0)) + 1
    if size > 4 * len(numbers) + 1000:
        distinct, numbers = np.unique(numbers, return_inverse=True)
        order, codes = renumbered(numbers)
        return distinct[order].astype(np.int64), codes
    firsts = np.full(size, len(numbers))
    np.minimum.at(firsts, numbers, np.arange(len(numbers)))
    order = firsts.argsort()[: np.count_nonzero(firsts < len(numbers))]
    codes = np.zeros(size, np.int32)
    codes[order] = np.arange(len(order))
    return order, codes[numbers]


def together(columns: Sequence[Coded]) -> Coded:
    """Each row's cells as one tuple."""
    first, *rest = columns
    joined = Coded([(cell,) for cell in first.cells], first.codes)
    for column in rest:
        size = len(column.cells)
        pairs, codes = renumbered(joined.codes.astype(np.int64) * size + column.codes)
        joined = Coded([(*joined.cells[i // size], column.cells[i % size]) for i in pairs.tolist()], codes)
    return joined


class Split(NamedTuple):
    numbers: Array
    """NaN for a cell that is not plainly a number."""
    rows: Integers
    others: Coded
    """What those rows hold. Blanks need not be among them."""

    def part(self, rows: Integers) -> "Split":
        """`rows` rise."""
        if len(rows) == len(self.numbers):
            return self
        kept = np.isin(self.rows, rows)
        return Split(self.numbers[rows], rows.searchsorted(self.rows[kept]), self.others.part(kept))

    @property
    def is_filled(self) -> Flags:
        filled = ~np.isnan(self.numbers)
        filled[self.rows[~self.others.where(is_missing)]] = True
        return filled


class Field(Protocol):
    """A column."""

    def __len__(self) -> int: ...

    def top(self, count: int) -> Line: ...

    def below(self, start: int) -> "Field": ...

    def coded(self) -> Coded: ...

    def split(self, decimal: str | None) -> Split: ...


class Cells:
    """A column of a range."""

    def __init__(self, line: Line) -> None:
        self._line = line

    def __len__(self) -> int:
        return len(self._line)

    def top(self, count: int) -> Line:
        return self._line[:count]

    def below(self, start: int) -> "Cells":
        return Cells(self._line[start:])

    def coded(self) -> Coded:
        return Coded.of(self._line)

    def split(self, decimal: str | None) -> Split:
        numbers, rows = plain_numbers(self._line), []
        if numbers is None:
            numbers = np.array(list(map(as_number, self._line)), float)
            rows = [i for i in np.flatnonzero(np.isnan(numbers)).tolist() if not is_missing(self._line[i])]
        return Split(numbers, np.array(rows, np.int64), Coded.of([self._line[i] for i in rows]))
