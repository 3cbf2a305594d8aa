"""A matrix from a range or from text, where ? marks a cell to estimate."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from xlforecast.cells import Cell, as_columns, is_blank, read_number, show
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Kind

Rows = Sequence[Sequence[Cell]]
Shape = tuple[int, int]

_LARGEST = 1e200  # the variance of the largest data
_UNKNOWN = ("?", "\uff1f")


def rows_of(value: object, name: str, suits: Callable[[Shape], bool]) -> Rows:
    """The rows of cells. In text, a comma separates numbers unless that gives no shape that suits."""
    columns = as_columns(value, name)
    if not columns:
        raise FormulaError(f"{name} is empty: give a number, a range of numbers, or ? for one to estimate.")
    if len(columns) == len(columns[0]) == 1 and isinstance(columns[0][0], str):
        lines = [line for line in re.split(r"[;|\n]", columns[0][0].strip("{}[] ")) if line.strip()] or [""]
        readings = [
            [re.split(separator, line.strip()) for line in lines] for separator in (r"\s*,\s*|\s+", r"\s+")
        ]
        whole = [rows for rows in readings if len(set(map(len, rows))) == 1]
        if not whole:
            raise FormulaError(f'{name} has rows of different lengths: write it like "1 1 | 0 1".')
        return next((rows for rows in whole if suits((len(rows), len(rows[0])))), whole[0])
    return list(zip(*columns, strict=True))


def numbers_in(rows: Rows, name: str, may_estimate: bool = True) -> Array:
    """The rows as numbers, with NaN for each ?."""
    matrix = np.full((len(rows), len(rows[0])), np.nan)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if may_estimate and isinstance(cell, str) and cell.strip() in _UNKNOWN:
                continue
            matrix[i, j] = number = math.nan if is_blank(cell) else read_number(name, cell)
            if not abs(number) <= _LARGEST:
                cure = "write 0 if it is zero" if is_blank(cell) else "use a number"
                cure += ", or ? to estimate it" if may_estimate else ""
                raise FormulaError(f"{name} holds {show(cell)} in row {i + 1}, column {j + 1}: {cure}.")
    return matrix


def describe(rows: Rows) -> str:
    return f"{len(rows):,} by {len(rows[0]):,}"


def read_shaped(value: object, name: str, shape: Shape, why: str) -> Array:
    """A matrix of the given shape, of which `why` states the reason. A vector may run either way."""
    shapes = {shape, shape[::-1]} if 1 in shape else {shape}
    rows = rows_of(value, name, shapes.__contains__)
    if (len(rows), len(rows[0])) not in shapes:
        raise FormulaError(f"{name} is {describe(rows)}, but {why}: make it {shape[0]} by {shape[1]}.")
    return numbers_in(rows, name).reshape(shape)


def read_square(value: object, name: str, size: int, why: str) -> Array:
    """A square matrix, given whole or as its diagonal in one row or column."""
    shapes = {(size, size), (1, size), (size, 1)}
    rows = rows_of(value, name, shapes.__contains__)
    if (len(rows), len(rows[0])) not in shapes:
        diagonal = f", or give the {size} variances alone" if size > 1 else ""
        raise FormulaError(f"{name} is {describe(rows)}, but {why}: make it {size} by {size}{diagonal}.")
    matrix = numbers_in(rows, name)
    return matrix if matrix.shape == (size, size) else np.diag(matrix.ravel())


def read_listed(cells: list[Cell], name: str, counts: tuple[int, ...], why: str) -> Array:
    """An option's numbers, row by row. `counts` are how many there may be."""
    rows = rows_of(cells, name, lambda shape: shape[0] * shape[1] in counts)
    if (count := len(rows) * len(rows[0])) not in counts:
        allowed = " or ".join(map(str, dict.fromkeys(counts)))
        raise FormulaError(f"{name} has {count:,} numbers, but {why}: give {allowed}.")
    return numbers_in(rows, name, may_estimate=False).ravel()


class MatrixText(Kind[list[Cell]]):
    """An option's matrix, which is read once its shape is known."""

    description = 'cells, or numbers with bars between rows, such as "1 0 | 0 1"'

    def read(self, name: str, cells: list[Cell]) -> list[Cell]:
        return cells
