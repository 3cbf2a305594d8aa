"""Sums, counts and matrix algebra, in which the empty end of a whole column counts too."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlforecast.calc.evaluation.arrays import Array, check_size, each
from xlforecast.calc.evaluation.calls import BUILTINS, as_array, builtin, call, from_library
from xlforecast.calc.evaluation.cells import Cells
from xlforecast.calc.evaluation.lookups import reference
from xlforecast.calc.evaluation.scalars import (
    NA,
    NUM,
    VALUE,
    ErrorResult,
    add_last,
    attempt,
    checked,
    to_integer,
    to_number,
)
from xlforecast.calc.formulas.references import Area
from xlforecast.cells import Cell, CellError

Floats = NDArray[np.floating[Any]]

_MANY = 200
"""Cells of a range from which the library sums it more quickly."""
_NUMBERED = (
    *("AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV.S", "STDEV.P", "SUM", "VAR.S", "VAR.P"),
    *("MEDIAN", "MODE.SNGL", "LARGE", "SMALL"),
    *("PERCENTILE.INC", "QUARTILE.INC", "PERCENTILE.EXC", "QUARTILE.EXC"),
)
"""The functions that SUBTOTAL and AGGREGATE take by number."""


def _terms(arrays: list[Array]) -> Floats:
    """The arrays' products cell by cell, with each run of like cells at the end as one term."""
    size, shape = np.max([array.codes.shape for array in arrays], axis=0).tolist(), arrays[0].shape
    with np.errstate(all="ignore"):
        products: Floats = np.prod(
            [np.nan_to_num(each.numbers_of(each.codes_to(size))) for each in arrays], axis=0
        )
        products[-1] *= shape[0] - size[0] + 1
        products[:, -1] *= shape[1] - size[1] + 1
    return np.extract(products, products)


def _added(terms: Any) -> float:
    with np.errstate(all="ignore"):
        return add_last(float(np.cumsum([0.0, *terms[:-1]])[-1]), float(terms[-1])) if len(terms) else 0.0


@builtin("SUM")
def _sum(cells: Cells, *arguments: Any) -> float:
    terms: list[float] = []
    for argument in arguments:
        if isinstance(argument, Area) and argument.size[0] * argument.size[1] > _MANY:
            terms.append(checked(from_library(cells, "SUM", argument)))
        elif isinstance(argument, Area | Array):
            terms += _terms([as_array(cells, argument)]).tolist()
        else:
            terms.append(to_number(argument))
    return _added(terms)


@builtin("SUMPRODUCT")
def _sum_of_products(cells: Cells, first: Any, *others: Any) -> Any:
    arrays = [as_array(cells, argument) for argument in (first, *others)]
    return _added(_terms(arrays).tolist()) if len({array.shape for array in arrays}) == 1 else VALUE


def _count(counts: Callable[[Cell], bool], cells: Cells, *arguments: Any) -> float:
    """A value that is given directly counts as a number if it can be read as one."""
    total = 0.0
    for argument in arguments:
        if isinstance(argument, Area | Array):
            array = as_array(cells, argument)
            total += _terms([Array([0.0, 1.0], array.where(counts).astype(np.intp), array.shape)]).sum()
        else:
            total += counts(attempt(to_number, argument))
    return float(total)


BUILTINS.update(
    COUNT=partial(_count, lambda value: isinstance(value, float)),
    COUNTA=partial(_count, lambda value: value is not None),
)


@builtin("MODE", "MODE.SNGL")
def _mode(cells: Cells, *arguments: Any) -> Any:
    """The first of the commonest numbers."""
    arrays = [as_array(cells, argument) for argument in arguments]
    numbers = [array.numbers_of(array.codes).ravel().tolist() for array in arrays]
    commonest = Counter(number for some in numbers for number in some if number == number).most_common(1)
    return commonest[0][0] if commonest and commonest[0][1] > 1 else NA


@builtin("FREQUENCY")
def _frequency(cells: Cells, data: Any, bins: Any) -> Array:
    """The bins may be in any order."""
    arrays = (as_array(cells, each) for each in (data, bins))
    values, edges = (n[~np.isnan(n)] for n in (array.numbers_of(array.codes) for array in arrays))
    order = np.argsort(edges := edges if len(edges) else np.zeros(1), kind="stable")
    counts = np.bincount(
        np.append(order, len(edges))[np.searchsorted(edges[order], values)], minlength=len(edges) + 1
    )
    return Array.of([[float(count)] for count in counts])


@builtin("T.TEST", "TTEST")
def _t_test(cells: Cells, first: Any, second: Any, tails: Any, kind: Any) -> Any:
    """The library would pair the wrong values after a gap."""
    one, other = as_array(cells, first), as_array(cells, second)
    if as_array(cells, kind).at(0, 0) == 1 and one.shape == other.shape:
        one, other = each(_if_paired, one, other), each(_if_paired, other, one)
    return from_library(cells, "T.TEST", one, other, tails, kind)


def _if_paired(value: Cell, partner: Cell) -> Cell:
    return value if isinstance(checked(partner), float) else None


def _left_out(cells: Cells, value: Any, hidden_rows: bool, subtotals: bool) -> Any:
    """A range with empty cells in place of its hidden rows, or of its own subtotals."""
    if not isinstance(value, Area):
        return value
    indexes = [cells.layout.hidden_rows] if hidden_rows else []
    indexes += [cells.layout.subtotals] if subtotals else []
    if not (areas := [area for index in indexes for area, _ in index.meeting(value)]):
        return value
    array, (top, left) = cells.array(value), value.first
    codes = array.codes.copy()
    for _, first, last in areas:
        codes[first[0] - top : last[0] - top + 1, max(first[1] - left, 0) : last[1] - left + 1] = len(
            array.values
        )
    return Array([*array.values, None], codes, array.shape)


@builtin("SUBTOTAL")
def _subtotal(cells: Cells, kind: Cell, first: Any, *others: Any) -> Any:
    """On a sheet with a filter, Excel takes every hidden row for one that the filter has hidden."""
    if (number := to_integer(kind)) not in (*range(1, 12), *range(101, 112)):
        return VALUE
    areas = map(reference, (first, *others))
    ranges = (
        _left_out(cells, area, number > 100 or area.sheet in cells.layout.filtered, True) for area in areas
    )
    return call(cells, _NUMBERED[number % 100 - 1], *ranges)


@builtin("AGGREGATE")
def _aggregate(cells: Cells, kind: Cell, options: Cell, first: Any, *others: Any) -> Any:
    number, option, ranges = to_integer(kind), to_integer(options), [first, *others]
    takes_k = number > 13
    if not (0 < number <= len(_NUMBERED) and 0 <= option < 8) or (takes_k and len(others) != 1):
        return VALUE
    k = [as_array(cells, ranges.pop())] if takes_k else []
    ranges = [_left_out(cells, value, hidden_rows=bool(option & 1), subtotals=option < 4) for value in ranges]
    if option & 2:
        ranges = [each(_blank_if_error, as_array(cells, value)) for value in ranges]
    return each(partial(call, cells, _NUMBERED[number - 1], *ranges), *k)


def _blank_if_error(value: Cell) -> Cell:
    return None if isinstance(value, CellError) else value


def _matrix(cells: Cells, value: Any, square: bool = False) -> Floats:
    array = as_array(cells, value)
    if np.isnan(array.numbers_of(array.codes)).any() or (square and array.shape[0] != array.shape[1]):
        raise ErrorResult(VALUE)
    return array.numbers_of(array.codes_to(array.shape))


def _as_result(matrix: Floats) -> Any:
    return Array.of((matrix + 0.0).tolist()) if np.isfinite(matrix).all() else NUM


@builtin("MMULT")
def _product(cells: Cells, first: Any, second: Any) -> Any:
    left, right = _matrix(cells, first), _matrix(cells, second)
    check_size(len(left), right.shape[1])
    with np.errstate(all="ignore"):
        return _as_result(left @ right) if left.shape[1] == len(right) else VALUE


@builtin("MINVERSE")
def _inverse(cells: Cells, matrix: Any) -> Any:
    try:
        return _as_result(np.linalg.inv(_matrix(cells, matrix, square=True)))
    except np.linalg.LinAlgError:
        return NUM


@builtin("MDETERM")
def _determinant(cells: Cells, matrix: Any) -> float:
    with np.errstate(all="ignore"):
        return float(np.linalg.det(_matrix(cells, matrix, square=True)))
