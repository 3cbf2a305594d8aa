"""Arrays of values, and operations on them cell by cell."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlforecast.calc.evaluation.scalars import NA, ErrorResult, attempt, rank
from xlforecast.calc.obstacles import KEPT, Obstacle
from xlforecast.cells import Cell, CellError, Table

Shape = tuple[int, int]
Codes = NDArray[np.intp]

MOST_CELLS = 5_000_000
MARKERS = [object() for _ in range(255)]
"""Placeholders in an array for the branches of IF or CHOOSE, which `substituted` fills in."""


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise Obstacle(f"An array is past the limit of {MOST_CELLS:,} cells, {KEPT}")


class Array:
    """A rectangle of values, held as codes into a list, so that an operation runs once for each value.

    `codes` may be smaller than `shape`: its last row and column then repeat to the edge. So a whole column
    costs what its filled cells do, and its empty cells still count.
    """

    def __init__(self, values: Sequence[Cell], codes: Codes, shape: Shape | None = None) -> None:
        self.values, self.codes = values, codes
        self.shape = shape or (codes.shape[0], codes.shape[1])

    @classmethod
    def of(cls, rows: Table) -> "Array":
        values, codes = encode(cell for row in rows for cell in row)
        return cls(values, codes.reshape(len(rows), -1))

    def at(self, row: int, column: int) -> Cell:
        height, width = self.codes.shape
        return self.values[self.codes[min(row, height - 1), min(column, width - 1)]]

    def part(self, rows: range, columns: range) -> "Array":
        held = [
            slice(min(span.start, size - 1), span.stop)
            for span, size in zip((rows, columns), self.codes.shape, strict=True)
        ]
        return Array(self.values, self.codes[held[0], held[1]], (len(rows), len(columns)))

    def transposed(self) -> "Array":
        return Array(self.values, self.codes.T, (self.shape[1], self.shape[0]))

    def codes_to(self, size: Sequence[int]) -> Codes:
        """The codes of the first rows and columns, with the repeats written out."""
        check_size(*size)
        if self.codes.shape == tuple(size):
            return self.codes
        places = (np.minimum(np.arange(n), held - 1) for n, held in zip(size, self.codes.shape, strict=True))
        return self.codes[np.ix_(*places)]

    def rows(self, size: Sequence[int] | None = None, convert: Callable[[Cell], Any] | None = None) -> Table:
        """The values of the first rows and columns, or of all."""
        codes = self.codes_to(size or self.shape).tolist()
        values: Any = {code: convert(self.values[code]) for code in self.used} if convert else self.values
        return [[values[code] for code in row] for row in codes]

    def where(self, holds: Callable[[Cell], Any], size: Sequence[int] | None = None) -> NDArray[np.bool_]:
        """Whether each cell meets a condition."""
        found = np.zeros(len(self.values), bool)
        found[self.used] = [holds(self.values[code]) for code in self.used]
        return found[self.codes_to(size) if size else self.codes]

    def numbers_of(self, codes: Codes) -> NDArray[np.float64]:
        """The numbers for these codes, with NaN for other values. Raises the first error value."""
        numbers, is_error = self._numbers
        if (errors := codes[is_error[codes]]).size:
            raise ErrorResult(self.values[errors[0]])
        return numbers[codes]

    @cached_property
    def _numbers(self) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        numbers, is_error = np.full(len(self.values), np.nan), np.zeros(len(self.values), bool)
        values = [self.values[code] for code in self.used]
        numbers[self.used] = [value if isinstance(value, float) else np.nan for value in values]
        is_error[self.used] = [isinstance(value, CellError) for value in values]
        return numbers, is_error

    @cached_property
    def as_operands(self) -> NDArray[np.float64]:
        """Each value as a number, or NaN if it is neither that nor logical."""
        return np.array(
            [value if isinstance(value, float | bool) else np.nan for value in self.values], float
        )

    @cached_property
    def used(self) -> list[int]:
        """The codes that occur."""
        used: list[int] = np.flatnonzero(np.bincount(self.codes.ravel())).tolist()
        return used

    @cached_property
    def distinct_shape(self) -> Shape:
        """The shape left when a final run of identical rows, or columns, is cut to one."""
        rows = np.flatnonzero((self.codes != self.codes[-1:]).any(axis=1))
        columns = np.flatnonzero((self.codes != self.codes[:, -1:]).any(axis=0))
        return int(rows[-1]) + 2 if len(rows) else 1, int(columns[-1]) + 2 if len(columns) else 1

    @cached_property
    def first_places(self) -> dict[tuple[int, Any], int]:
        """Where each value of a row or a column first stands, by its `rank`."""
        codes, places = np.unique(self.codes, return_index=True)
        pairs = sorted(zip(places.tolist(), codes.tolist(), strict=True), reverse=True)
        return {rank(self.values[code]): place for place, code in pairs}


def encode(cells: Iterable[Cell]) -> tuple[list[Cell], Codes]:
    """The distinct values, and each cell's place among them. TRUE is not 1, nor is a date its serial."""
    places: dict[tuple[type, Cell], int] = {}
    codes = np.fromiter((places.setdefault((type(cell), cell), len(places)) for cell in cells), np.intp)
    return [cell for _, cell in places], codes


def each(function: Callable[..., Cell], *operands: Any) -> Any:
    """A function of single values, run cell by cell over the operands that are arrays.

    One row or one column repeats to fill the result, and anything else that falls short gives #N/A.
    """
    arrays = {i: operand for i, operand in enumerate(operands) if isinstance(operand, Array)}
    if not arrays:
        return attempt(function, *operands)
    shape, size, aligned = _aligned(list(arrays.values()))
    arrays = dict(zip(arrays, aligned, strict=True))
    codes = {i: array.codes_to(size).ravel() for i, array in arrays.items()}
    cases = np.zeros(size[0] * size[1], np.intp)
    for i, array in arrays.items():
        cases, examples = _renumbered(cases * len(array.values) + codes[i])
    arguments = [
        map(arrays[i].values.__getitem__, codes[i][examples].tolist())
        if i in arrays
        else [operand] * len(examples)
        for i, operand in enumerate(operands)
    ]
    values, results = encode(map(attempt, [function] * len(examples), *arguments))
    return Array(values, results[cases].reshape(size), shape)


def arithmetic(function: Callable[[Cell, Cell], Cell], ufunc: np.ufunc, left: Any, right: Any) -> Array:
    """A quick `each` for + - * /. numpy does the cells of numbers whose result is finite."""
    sides = [side if isinstance(side, Array) else Array.of([[side]]) for side in (left, right)]
    shape, size, sides = _aligned(sides)
    with np.errstate(all="ignore"):
        results = ufunc(*(side.as_operands[side.codes_to(size)] for side in sides)) + 0.0
    is_special = ~np.isfinite(results)
    codes = np.zeros(size, np.intp)
    numbers, codes[~is_special] = np.unique(results[~is_special], return_inverse=True)
    values = numbers.tolist()
    if is_special.any():
        rest = each(
            function, *(Array(side.values, side.codes_to(size)[is_special][:, None]) for side in sides)
        )
        codes[is_special] = len(values) + rest.codes[:, 0]
        values += rest.values
    return Array(values, codes, shape)


def substituted(array: Array, *sources: Any) -> Array:
    """Replace each of `MARKERS` in `array` by the matching cell of the source that it stands for."""
    arrays = [source if isinstance(source, Array) else Array.of([[source]]) for source in sources]
    shape, size, (array, *arrays) = _aligned([array, *arrays])
    values, codes = list(array.values), array.codes_to(size)
    for marker, source in zip(MARKERS, arrays, strict=False):
        is_marked = array.where(partial(operator.is_, marker), size)
        codes = np.where(is_marked, len(values) + source.codes_to(size), codes)
        values += source.values
    return Array(values, codes, shape)


def _aligned(arrays: list[Array]) -> tuple[Shape, list[int], list[Array]]:
    """Their common shape, how many of its rows and columns may differ, and the arrays fitted to it."""
    shape = max(array.shape[0] for array in arrays), max(array.shape[1] for array in arrays)
    arrays = [fitted(array, shape) for array in arrays]
    return shape, [max(array.codes.shape[axis] for array in arrays) for axis in (0, 1)], arrays


def fitted(array: Array, shape: Shape) -> Array:
    """An array cut or padded to a shape, as `each` and array formulas of a fixed size need."""
    if array.shape == shape:
        return array
    is_short = [1 < have < need for have, need in zip(array.shape, shape, strict=True)]
    size = [array.shape[i] if is_short[i] else min(array.codes.shape[i], shape[i]) for i in (0, 1)]
    padding = [(0, int(short)) for short in is_short]
    codes = np.pad(array.codes_to(size), padding, constant_values=len(array.values))
    return Array([*array.values, NA] if any(is_short) else array.values, codes, shape)


def _renumbered(keys: Codes) -> tuple[Codes, Codes]:
    """The keys numbered from 0 with no gaps, and a place at which each number stands."""
    if keys.max() < 4 * len(keys):  # counting is quicker than sorting
        numbers = (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
    else:
        numbers = np.unique(keys, return_inverse=True)[1]
    examples = np.empty(numbers.max() + 1, np.intp)
    examples[numbers] = np.arange(len(keys))
    return numbers, examples
