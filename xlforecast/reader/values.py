"""A line of cells as numbers."""

import math
from operator import countOf

import numpy as np

from xlforecast.cells import Cell, CellError, as_number, is_missing
from xlforecast.engine.model import Array
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.kernels import Integers, survey
from xlforecast.reader.layout import Layout, Line, no_numbers
from xlforecast.reader.numbers import read_amount, settle

# Squares of values beyond these would overflow or vanish.
LARGEST, SMALLEST = 1e100, 1e-100
_PLAIN_NUMBERS = {float, int, np.float64}


def plain_numbers(cells: Line) -> Array | None:
    """The quick way, for cells that are all numbers or empty."""
    kinds = {float} if countOf(map(type, cells), float) == len(cells) else set(map(type, cells))
    try:
        if kinds <= _PLAIN_NUMBERS:
            return np.fromiter(cells, float, len(cells))
        return np.array(cells, float) if kinds - {type(None)} <= _PLAIN_NUMBERS else None
    except OverflowError:
        return None


def read_values(line: Line, rows: Integers, layout: Layout, decimal: str | None) -> Array:
    """The cells at those positions, with NaN for a missing value."""
    values = plain_numbers(line[layout.start :])
    if values is not None:
        return values[rows - layout.start]
    positions = rows.tolist()
    numbers, amounts, places = [math.nan] * len(rows), [], []
    for i, position in enumerate(positions):
        cell = line[position]
        if (number := as_number(cell)) is not None:
            numbers[i] = number
        elif isinstance(cell, str) and (amount := read_amount(cell)):
            amounts.append(amount)
            places.append(i)
        elif not is_missing(cell):
            raise layout.fault(line, position, _not_a_number(cell))
    values = np.array(numbers)
    if amounts:
        values[places] = settle(
            amounts, numbers, decimal, lambda i, rest: layout.fault(line, positions[places[i]], rest)
        )
    return values


def _not_a_number(cell: Cell) -> str:
    if as_datetime(cell) or (isinstance(cell, str) and form_of_text(cell)):
        return "a date where a value belongs: select a column of dates and a column of values"
    if isinstance(cell, CellError):
        return "an error value: correct it, or make it #N/A if the value is missing"
    return "which is not a number: correct it or leave it out of the range"


def is_complete(values: Array) -> bool:
    """Whether there is no gap, and the largest value is within the limits."""
    _, _, largest, count = survey(values)
    return count == len(values) and SMALLEST <= abs(values.item(largest)) <= LARGEST


def usable_span(values: Array, rows: Integers, line: Line, layout: Layout) -> slice:
    """From the first value to the last."""
    first, last, largest, count = survey(values)
    if not count:
        raise no_numbers(layout.argument)
    size = abs(values.item(largest))
    if size > LARGEST or 0 < size < SMALLEST:
        limit = LARGEST if size > 1 else SMALLEST
        raise layout.fault(line, rows[largest], f"past the limit of {limit:g}: use other units")
    return slice(first, last + 1)
