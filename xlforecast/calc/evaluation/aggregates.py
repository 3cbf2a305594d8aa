"""Excel's sums and counts, with and without criteria, and its matrix algebra."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlforecast.calc.evaluation.arrays import Array, check_size, each
from xlforecast.calc.evaluation.calls import BUILTINS, as_array, builtin, call, from_library, part_of
from xlforecast.calc.evaluation.cell_values import Cells
from xlforecast.calc.evaluation.lookups import reference, wildcard_match
from xlforecast.calc.evaluation.scalars import (
    DIV,
    INFIX,
    NA,
    NUM,
    OMITTED,
    VALUE,
    ErrorResult,
    add_last,
    attempt,
    checked,
    rank,
    to_integer,
    to_number,
)
from xlforecast.calc.formulas.areas import MOST_COLUMNS, Area
from xlforecast.calc.obstacles import Obstacle
from xlforecast.cells import MOST_ROWS, Cell, CellError

Floats = NDArray[np.floating[Any]]

_LIBRARY_SUMS_FROM = 200
"""The library is quicker to sum a range of more cells than this."""
_NUMBERED = (
    *("AVERAGE", "COUNT", "COUNTA", "MAX", "MIN", "PRODUCT", "STDEV.S", "STDEV.P", "SUM", "VAR.S", "VAR.P"),
    *("MEDIAN", "MODE.SNGL", "LARGE", "SMALL"),
    *("PERCENTILE.INC", "QUARTILE.INC", "PERCENTILE.EXC", "QUARTILE.EXC"),
)
"""The functions that SUBTOTAL and AGGREGATE take by number."""
_CRITERION = re.compile(r"(<>|[<>]?=|[<>]|)(.*)", re.DOTALL)
_ERROR = re.compile(r"#(N/A|NAME\?|(NULL|DIV/0|VALUE|REF|NUM|SPILL|CALC)!)", re.IGNORECASE)


def _terms(arrays: list[Array]) -> Floats:
    """The arrays' products cell by cell, with each final run of identical cells as one term."""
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
        if isinstance(argument, Area) and argument.size[0] * argument.size[1] > _LIBRARY_SUMS_FROM:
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
    """COUNT and COUNTA. A value that is given directly counts as a number if it can be read as one."""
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
    """FREQUENCY, whose bins may be in any order."""
    arrays = (as_array(cells, each) for each in (data, bins))
    values, edges = (n[~np.isnan(n)] for n in (array.numbers_of(array.codes) for array in arrays))
    order = np.argsort(edges := edges if len(edges) else np.zeros(1), kind="stable")
    counts = np.bincount(
        np.append(order, len(edges))[np.searchsorted(edges[order], values)], minlength=len(edges) + 1
    )
    return Array.of([[float(count)] for count in counts])


@builtin("T.TEST", "TTEST")
def _t_test(cells: Cells, first: Any, second: Any, tails: Any, kind: Any) -> Any:
    """T.TEST. A paired test drops incomplete pairs here, since the library would mismatch them."""
    one, other = as_array(cells, first), as_array(cells, second)
    if as_array(cells, kind).at(0, 0) == 1 and one.shape == other.shape:
        one, other = each(_if_paired, one, other), each(_if_paired, other, one)
    return from_library(cells, "T.TEST", one, other, tails, kind)


def _if_paired(value: Cell, partner: Cell) -> Cell:
    return value if isinstance(checked(partner), float) else None


def _without_skipped(cells: Cells, value: Any, hidden_rows: bool, subtotals: bool) -> Any:
    """A range with empty cells in place of its hidden rows, or of its own subtotals."""
    if not isinstance(value, Area):
        return value
    indexes = [cells.layout.hidden_rows] if hidden_rows else []
    indexes += [cells.layout.subtotals] if subtotals else []
    if not (areas := [area for index in indexes for area, _ in index.overlapping(value)]):
        return value
    array, (top, left) = cells.array(value), value.first
    codes = array.codes.copy()
    for _, first, last in areas:
        rows = slice(first[0] - top, last[0] - top + 1)
        codes[rows, max(first[1] - left, 0) : last[1] - left + 1] = len(array.values)
    return Array([*array.values, None], codes, array.shape)


@builtin("SUBTOTAL")
def _subtotal(cells: Cells, kind: Cell, first: Any, *others: Any) -> Any:
    """SUBTOTAL. On a sheet with a filter, Excel takes every hidden row for a filtered one."""
    if (number := to_integer(kind)) not in (*range(1, 12), *range(101, 112)):
        return VALUE
    areas = map(reference, (first, *others))
    ranges = (
        _without_skipped(cells, area, number > 100 or area.sheet in cells.layout.filtered, True)
        for area in areas
    )
    return call(cells, _NUMBERED[number % 100 - 1], *ranges)


@builtin("AGGREGATE")
def _aggregate(cells: Cells, kind: Cell, options: Cell, first: Any, *others: Any) -> Any:
    number, option, ranges = to_integer(kind), to_integer(options), [first, *others]
    takes_k = number > 13
    if not (0 < number <= len(_NUMBERED) and 0 <= option < 8) or (takes_k and len(others) != 1):
        return VALUE
    k = [as_array(cells, ranges.pop())] if takes_k else []
    ranges = [
        _without_skipped(cells, value, hidden_rows=bool(option & 1), subtotals=option < 4) for value in ranges
    ]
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


def _as_typed(text: str) -> Cell:
    """What a cell would hold if this text were typed into it."""
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    if _ERROR.fullmatch(text):
        return CellError(text.upper())
    return number if isinstance(number := attempt(to_number, text), float) else text


@lru_cache(maxsize=16)
def _codes_by_value(array: Array) -> dict[tuple[int, Any], list[int]]:
    """Text that spells a number is listed under that number too."""
    found: dict[tuple[int, Any], list[int]] = {}
    for code in array.used:
        value = array.values[code]
        found.setdefault(rank(value), []).append(code)
        with suppress(Obstacle):
            if isinstance(value, str) and isinstance(number := _as_typed(value), float):
                found.setdefault(rank(number), []).append(code)
    return found


@lru_cache(maxsize=16, typed=True)
def _meets(array: Array, criterion: Cell) -> NDArray[np.bool_]:
    """Whether each of an array's values meets a criterion, by its code."""
    sign, wanted = "", 0.0 if criterion is None or criterion is OMITTED else criterion
    if isinstance(criterion, str) and (parts := _CRITERION.fullmatch(criterion)):
        sign, wanted = parts[1], _as_typed(parts[2])
    values, met = array.values, np.zeros(len(array.values), bool)
    if sign not in ("", "=", "<>"):
        kind = None if wanted == "" else rank(wanted)[0]
        alike = [
            i for i in array.used if isinstance(values[i], float | str | bool) and rank(values[i])[0] == kind
        ]
        met[alike] = [attempt(INFIX[sign], values[i], wanted) is True for i in alike]
        return met
    if wanted == "":
        met[array.used] = [values[i] is None or (values[i] == "" and not sign) for i in array.used]
    elif matches := wildcard_match(wanted):
        met[array.used] = [matches(values[i]) for i in array.used]
    else:
        equal = _codes_by_value(array).get(rank(wanted), [])
        met[[i for i in equal if sign != "<>" or rank(values[i]) == rank(wanted)]] = True
    return ~met if sign == "<>" else met


def _chosen(cells: Cells, values: Any, pairs: tuple[Any, ...]) -> tuple[Array, NDArray[np.intp], Any]:
    """The values, the codes of those that meet every criterion, and how many cells each stands for."""
    array, *tested = (as_array(cells, each) for each in (values, *pairs[::2]))
    if len(pairs) % 2 or any(each.shape != array.shape for each in tested):
        raise ErrorResult(VALUE)
    size = [max(each.codes.shape[axis] for each in (array, *tested)) for axis in (0, 1)]
    met = np.ones(size, bool)
    for one, criterion in zip(tested, pairs[1::2], strict=True):
        met &= _meets(one, criterion)[one.codes_to(size)]
    rows, columns = np.nonzero(met)
    repeats = [
        np.where(places == held - 1, full - held + 1, 1)
        for places, held, full in zip((rows, columns), size, array.shape, strict=True)
    ]
    return array, array.codes_to(size)[rows, columns], repeats[0] * repeats[1]


@builtin("COUNTIF", "COUNTIFS")
def _count_if(cells: Cells, tested: Any, criterion: Cell, *others: Any) -> float:
    return float(_chosen(cells, tested, (tested, criterion, *others))[2].sum())


@builtin("COUNTBLANK")
def _count_blanks(cells: Cells, tested: Any) -> float:
    return _count_if(cells, tested, "")


def _total(name: str, cells: Cells, values: Any, tested: Any, criterion: Cell, *others: Any) -> Any:
    array, codes, repeats = _chosen(cells, values, (tested, criterion, *others))
    numbers = array.numbers_of(codes)
    numbers, repeats = numbers[~np.isnan(numbers)], repeats[~np.isnan(numbers)]
    if not len(numbers):
        return DIV if name == "AVERAGE" else 0.0
    if name in ("MAX", "MIN"):
        return float(numbers.max() if name == "MAX" else numbers.min())
    total = sum((numbers * repeats).tolist(), 0.0)
    return total / int(repeats.sum()) if name == "AVERAGE" else total


def _total_if(name: str, cells: Cells, tested: Any, criterion: Cell, values: Any = OMITTED) -> Any:
    """SUMIF and AVERAGEIF take the size of their values from the range that they test."""
    height, width = reference(tested).size
    sheet, (top, left), _ = tested if values is OMITTED else reference(values)
    height, width = min(height, MOST_ROWS - top + 1), min(width, MOST_COLUMNS - left + 1)
    values = Area(sheet, (top, left), (top + height - 1, left + width - 1))
    return _total(name, cells, values, part_of(tested, range(height), range(width)), criterion)


BUILTINS.update({f"{name}IFS": partial(_total, name) for name in ("SUM", "AVERAGE", "MAX", "MIN")})
BUILTINS.update({f"{name}IF": partial(_total_if, name) for name in ("SUM", "AVERAGE")})
