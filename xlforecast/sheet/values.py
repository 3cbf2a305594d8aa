"""A line of cells as numbers."""

import math

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.sheet.cells import Cell, as_number, is_missing, is_number_in_text
from xlforecast.sheet.dates import as_datetime
from xlforecast.sheet.kernels import Integers, survey
from xlforecast.sheet.layout import Layout, Line, no_numbers

# Squares of values beyond these would overflow or vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100
_PLAIN_NUMBERS = {float, int, np.float64}


def plain_numbers(cells: Line) -> Array | None:
    """The quick way, for cells that are all numbers."""
    try:
        return np.fromiter(cells, float, len(cells)) if set(map(type, cells)) <= _PLAIN_NUMBERS else None
    except OverflowError:
        return None


def read_values(line: Line, layout: Layout) -> Array:
    """What is below the header, with NaN for a missing value."""
    cells = line[layout.start :]
    values = plain_numbers(cells)
    if values is None:
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            number = cell if type(cell) is float else math.nan if is_missing(cell) else as_number(cell)
            if number is None:
                raise layout.fault(line, layout.start + i, _not_a_number(cell))
            values[i] = number
    return values


def _not_a_number(cell: Cell) -> str:
    if as_datetime(cell):
        return "a date where a value belongs: select a column of dates and a column of values"
    if is_number_in_text(cell):
        return "a number stored as text: convert the column to numbers"
    return "which is not a number: correct it or leave it out of the range"


def usable_span(values: Array, positions: Integers, line: Line, layout: Layout) -> slice:
    """From the first value to the last, which must have no gap between them."""
    first, last, gap, largest = survey(values)
    if first < 0:
        raise no_numbers(layout.argument)
    if gap >= 0:
        raise layout.fault(line, positions[gap], "a gap in the data: fill it in or select rows with no gap")
    size = abs(values.item(largest))
    if size > _LARGEST or 0 < size < _SMALLEST:
        limit = _LARGEST if size > 1 else _SMALLEST
        raise layout.fault(line, positions[largest], f"past the limit of {limit:g}: use other units")
    return slice(first, last + 1)
