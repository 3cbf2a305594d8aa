"""Excel's functions that make, cut, filter or join arrays."""

import random
from typing import Any

import numpy as np

from xlforecast.calc.evaluation.arrays import Array, check_size
from xlforecast.calc.evaluation.calls import as_array, builtin, call, part_of, shape_of
from xlforecast.calc.evaluation.cells import Cells
from xlforecast.calc.evaluation.scalars import (
    CALC,
    NA,
    OMITTED,
    VALUE,
    ErrorResult,
    checked,
    to_integer,
    to_logical,
    to_number,
)
from xlforecast.cells import Cell, CellError


def _size(rows: Cell, columns: Cell) -> tuple[int, int]:
    height, width = (1 if size is OMITTED else to_integer(size) for size in (rows, columns))
    if min(height, width) < 1:
        raise ErrorResult(VALUE if min(height, width) < 0 else CALC)
    check_size(height, width)
    return height, width


@builtin("SEQUENCE")
def _sequence(
    cells: Cells, rows: Cell, columns: Cell = OMITTED, start: Cell = OMITTED, step: Cell = OMITTED
) -> Array:
    height, width = _size(rows, columns)
    first, gap = (1.0 if each is OMITTED else to_number(each) for each in (start, step))
    return Array.of([[first + gap * (i * width + j) for j in range(width)] for i in range(height)])


@builtin("MUNIT")
def _identity(cells: Cells, size: Cell) -> Any:
    if to_integer(size) < 1:
        return VALUE
    return Array([0.0, 1.0], np.eye(*_size(size, size), dtype=np.intp))


@builtin("RANDARRAY")
def _random_array(
    cells: Cells,
    rows: Cell = OMITTED,
    columns: Cell = OMITTED,
    least: Cell = OMITTED,
    most: Cell = OMITTED,
    whole: Cell = OMITTED,
) -> Any:
    (height, width), low, high = (
        _size(rows, columns),
        to_number(least),
        1.0 if most is OMITTED else to_number(most),
    )
    if low > high:
        return VALUE

    def draw() -> Cell:
        return call(cells, "RANDBETWEEN", low, high) if to_logical(whole) else random.uniform(low, high)

    return Array.of([[draw() for _ in range(width)] for _ in range(height)])


def _side_by_side(arrays: list[Array]) -> Array:
    """A shorter array is filled out with #N/A."""
    height = max(array.shape[0] for array in arrays)
    held = max(len(array.codes) if array.shape[0] == height else array.shape[0] + 1 for array in arrays)
    check_size(held, sum(array.shape[1] for array in arrays))
    values, blocks = [NA], []
    for array in arrays:
        codes = array.codes_to((min(held, array.shape[0]), array.shape[1])) + len(values)
        blocks.append(np.pad(codes, [(0, held - len(codes)), (0, 0)]))
        values += array.values
    return Array(values, np.hstack(blocks), (height, sum(array.shape[1] for array in arrays)))


def _stackable(cells: Cells, value: Any) -> Array:
    return as_array(cells, Array.of([[value]]) if isinstance(value, CellError) else value)


@builtin("HSTACK")
def _stack_across(cells: Cells, first: Any, *others: Any) -> Array:
    return _side_by_side([_stackable(cells, each) for each in (first, *others)])


@builtin("VSTACK")
def _stack_down(cells: Cells, first: Any, *others: Any) -> Array:
    return _side_by_side([_stackable(cells, each).transposed() for each in (first, *others)]).transposed()


@builtin("TAKE")
def _take(cells: Cells, table: Any, rows: Cell, columns: Cell = OMITTED, *, drop: bool = False) -> Any:
    spans = []
    for count, size in zip((rows, columns), shape_of(checked(table)), strict=True):
        n, span = to_integer(count), range(size)
        if count is not OMITTED:
            span = span[n:] if (n >= 0) == drop else span[:n]
        spans.append(span)
    return part_of(table, *spans) if all(spans) else CALC


@builtin("DROP")
def _drop(cells: Cells, table: Any, rows: Cell, columns: Cell = OMITTED) -> Any:
    return _take(cells, table, rows, columns, drop=True)


@builtin("TRANSPOSE")
def _transpose(cells: Cells, table: Any) -> Array:
    return as_array(cells, table).transposed()


@builtin("FILTER")
def _filter(cells: Cells, table: Any, include: Any, if_empty: Any = OMITTED) -> Any:
    array, condition = as_array(cells, table), as_array(cells, include)
    is_across = condition.shape != (array.shape[0], 1)
    if is_across:
        array, condition = array.transposed(), condition.transposed()
    if condition.shape != (array.shape[0], 1):
        return VALUE
    held = max(len(array.codes), len(condition.codes))
    chosen = condition.where(to_logical, (held, 1))[:, 0]
    if not chosen.any():
        return CALC if if_empty is OMITTED else if_empty
    codes = array.codes_to((held, array.codes.shape[1]))[chosen]
    repeats = array.shape[0] - held if chosen[-1] else 0
    result = Array(array.values, codes, (len(codes) + repeats, array.shape[1]))
    return result.transposed() if is_across else result
