"""Stage 1: columns of cells, from a range or a file.

A file can have millions of rows, so a column gives its numbers as an array and each other cell only once.
"""

import math
from collections.abc import Callable, Sequence
from operator import countOf
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xlforecast.cells import Cell, as_columns, as_number, is_blank, is_dash, is_missing
from xlforecast.engine.arrays import Array
from xlforecast.reader.kernels import Integers
from xlforecast.reader.options import Mark

Codes = NDArray[np.int32]
Flags = NDArray[np.bool_]
Line = Sequence[Cell]

_PLAIN_NUMBERS = {float, int, np.float64}


class Coded(NamedTuple):
    """A dictionary-encoded column: its distinct cells, and an index into them for each row."""

    cells: list[Cell]
    codes: Codes

    @classmethod
    def of(cls, line: Line) -> "Coded":
        """Encode cells in order of first appearance. Every blank is None, and 7 is neither "7" nor TRUE."""
        index: dict[object, int] = {}
        try:
            codes = [index.setdefault((type(c), c if c == c else math.nan), len(index)) for c in line]
        except (TypeError, ValueError):  # a list or an array in a cell
            return cls.of([cell if cell.__hash__ else str(cell) for cell in line])
        return cls([key[1] for key in index], np.array(codes, np.int32)).merged()  # type: ignore[index]

    def merged(self, same: Callable[[Cell], object] = lambda cell: cell) -> "Coded":
        """Merge the cells that have the same key under `same` into the first of them."""
        index: dict[object, int] = {}
        cells: list[Cell] = []
        codes = []
        for cell in self.cells:
            cell = None if is_blank(cell) else cell
            codes.append(index.setdefault((type(cell) is bool, same(cell)), len(cells)))
            if codes[-1] == len(cells):
                cells.append(cell)
        return self if cells == self.cells else Coded(cells, np.array(codes, np.int32)[self.codes])

    def part(self, rows: Flags | Integers | slice) -> "Coded":
        """Select rows, keeping only the cells that they hold, in order of first appearance."""
        firsts, codes = renumbered(self.codes[rows])
        return Coded([self.cells[i] for i in firsts.tolist()], codes)

    def where(self, test: Callable[[Cell], object]) -> Flags:
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.codes]

    def counts(self) -> Integers:
        return np.bincount(self.codes, minlength=len(self.cells))

    def filled_down(self) -> "Coded":
        """Copy each name into the blanks below it, if the column looks like a pivot table's or merged."""
        blank = self.where(is_blank)
        if blank[:1].all() or 2 * blank.sum() < len(blank) or not np.diff(self.codes[~blank]).all():
            return self
        return self.part(np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank)))))

    def at(self, row: int) -> Cell:
        return self.cells[self.codes[row]]

    def line(self, rows: slice = slice(None)) -> list[Cell]:
        return list(map(self.cells.__getitem__, self.codes[rows].tolist()))


def renumbered(numbers: Codes | Integers) -> tuple[Integers, Codes]:
    """The distinct numbers in order of first appearance, and each number's index among them."""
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


def paired(first: Codes, second: Codes) -> Integers:
    """Combine two codes into one number for each row."""
    return first.astype(np.int64) * (int(second.max(initial=0)) + 1) + second


def count_pairs(first: Codes, second: Codes) -> int:
    """The number of distinct combinations of two codes."""
    return int(np.count_nonzero(np.diff(np.sort(paired(first, second))))) + 1


def together(columns: Sequence[Coded]) -> Coded:
    """Combine columns into one whose cells are tuples."""
    first, *rest = columns
    joined = Coded([(cell,) for cell in first.cells], first.codes)
    for column in rest:
        size = len(column.cells)
        pairs, codes = renumbered(joined.codes.astype(np.int64) * size + column.codes)
        joined = Coded([(*joined.cells[i // size], column.cells[i % size]) for i in pairs.tolist()], codes)
    return joined


NO_TEXT = np.empty(0, np.int64), Coded([], np.empty(0, np.int32))


class Split(NamedTuple):
    """A column split into its plain numbers, with NaN elsewhere, and the `others` cells in `rows`."""

    numbers: Array
    rows: Integers
    others: Coded
    """Blanks need not be among them."""

    @property
    def is_filled(self) -> Flags:
        filled = ~np.isnan(self.numbers)
        filled[self.rows[~self.others.where(is_missing)]] = True
        return filled


def stacked(parts: Sequence[Split]) -> Split:
    """Concatenate columns of equal length."""
    cells: list[Cell] = []
    rows, codes = [NO_TEXT[0]], [NO_TEXT[1].codes]
    for i, part in enumerate(parts):
        if len(part.rows):
            rows.append(part.rows + i * len(part.numbers))
            codes.append(part.others.codes + len(cells))
            cells += part.others.cells
    others = Coded(cells, np.concatenate(codes))
    numbers = np.concatenate([part.numbers for part in parts])
    return Split(numbers, np.concatenate(rows), others.merged() if len(rows) > 2 else others)


class Field(Protocol):
    """A column of a range or a file. `top` gives its first cells, and `part` a run of its rows."""

    def __len__(self) -> int: ...

    def top(self, count: int) -> Line: ...

    def part(self, start: int, stop: int) -> "Field": ...

    def coded(self) -> Coded: ...

    def split(self, decimal: Mark | None) -> Split: ...


class Cells:
    """A column of a range."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self._split: Split | None = None

    def __len__(self) -> int:
        return len(self.line)

    def top(self, count: int) -> Line:
        return self.line[:count]

    def part(self, start: int, stop: int) -> "Cells":
        return self if not start and stop >= len(self.line) else Cells(self.line[start:stop])

    def coded(self) -> Coded:
        return Coded.of(self.line)

    def split(self, decimal: Mark | None) -> Split:
        if self._split is None and (numbers := plain_numbers(self.line)) is not None:
            self._split = Split(numbers, *NO_TEXT)
        elif self._split is None:
            numbers = np.array(list(map(as_number, self.line)), float)
            rows = np.flatnonzero(np.isnan(numbers))
            self._split = Split(numbers, rows, Coded.of([self.line[i] for i in rows.tolist()]))
        return self._split


class Source(NamedTuple):
    """The columns of a file, to be read as a range is."""

    fields: Sequence[Field]


def as_fields(value: object, argument: str) -> list[Field]:
    return list(value.fields if isinstance(value, Source) else map(Cells, as_columns(value, argument)))


def plain_numbers(cells: Line) -> Array | None:
    """The cells as an array, or None unless they are all numbers or empty."""
    if isinstance(cells, np.ndarray):
        return cells
    kinds = {float} if countOf(map(type, cells), float) == len(cells) else set(map(type, cells))
    try:
        if kinds <= _PLAIN_NUMBERS:
            return np.fromiter(cells, float, len(cells))
        return np.array(cells, float) if kinds - {type(None)} <= _PLAIN_NUMBERS else None
    except OverflowError:
        return None


def cells_of(field: Field) -> Coded:
    """As `Field.coded`, but without the cost of finding a range's distinct cells."""
    if isinstance(field, Cells):
        return Coded(list(field.line), np.arange(len(field), dtype=np.int32))
    return field.coded()


def cell_at(field: Field, row: int) -> Cell:
    return field.part(row, row + 1).top(1)[0]


def is_empty(field: Field) -> bool:
    return all(map(is_blank, field.top(9))) and not field.split(None).is_filled.any()


def transposed(fields: Sequence[Field], decimal: Mark | None) -> list[Line]:
    """The table's rows. A file's rows of plain numbers stay arrays."""
    if isinstance(fields[0], Cells):
        return list(zip(*(field.top(len(field)) for field in fields), strict=True))
    split, height = stacked([field.split(decimal) for field in fields]), len(fields[0])
    lines: list[Any] = list(split.numbers.reshape(-1, height).T)
    # Marks for a missing value matter only beside dashes, whose meaning they help to settle.
    has_cell = ~split.others.where(is_blank if any(map(is_dash, split.others.cells)) else is_missing)
    for entry, cell in zip(split.rows[has_cell].tolist(), split.others.part(has_cell).line(), strict=True):
        column, row = divmod(entry, height)
        if not isinstance(lines[row], list):
            lines[row] = [None if math.isnan(each) else each for each in lines[row].tolist()]
        lines[row][column] = cell
    blank = (None,) * len(fields)
    return [blank if isinstance(line, np.ndarray) and np.isnan(line).all() else line for line in lines]
