"""COUNTIF, SUMIFS and their kin: totals of the cells that meet criteria such as ">5" or "North*"."""

import re
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlforecast.calc.evaluation.arrays import Array
from xlforecast.calc.evaluation.calls import BUILTINS, as_array, builtin, part_of
from xlforecast.calc.evaluation.cells import Cells
from xlforecast.calc.evaluation.lookups import reference, wildcard_match
from xlforecast.calc.evaluation.scalars import (
    DIV,
    INFIX,
    OMITTED,
    VALUE,
    ErrorResult,
    attempt,
    rank,
    to_number,
)
from xlforecast.calc.formulas.addresses import MOST_COLUMNS
from xlforecast.calc.formulas.references import Area
from xlforecast.calc.obstacles import Obstacle
from xlforecast.cells import MOST_ROWS, Cell, CellError

_CRITERION = re.compile(r"(<>|[<>]?=|[<>]|)(.*)", re.DOTALL)
_ERROR = re.compile(r"#(N/A|NAME\?|(NULL|DIV/0|VALUE|REF|NUM|SPILL|CALC)!)", re.IGNORECASE)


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
    for each, criterion in zip(tested, pairs[1::2], strict=True):
        met &= _meets(each, criterion)[each.codes_to(size)]
    rows, columns = np.nonzero(met)
    repeats = [
        np.where(places == held - 1, full - held + 1, 1)
        for places, held, full in zip((rows, columns), size, array.shape, strict=True)
    ]
    return array, array.codes_to(size)[rows, columns], repeats[0] * repeats[1]


@builtin("COUNTIF", "COUNTIFS")
def _count(cells: Cells, tested: Any, criterion: Cell, *others: Any) -> float:
    return float(_chosen(cells, tested, (tested, criterion, *others))[2].sum())


@builtin("COUNTBLANK")
def _count_blanks(cells: Cells, tested: Any) -> float:
    return _count(cells, tested, "")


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
