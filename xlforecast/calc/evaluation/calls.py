"""Calling one of Excel's functions on evaluated arguments: our built-in, or else the library's."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from xlforecast.calc.evaluation.arrays import Array, Shape
from xlforecast.calc.evaluation.cell_values import Cells
from xlforecast.calc.evaluation.library import to_library
from xlforecast.calc.evaluation.scalars import (
    CALC,
    OMITTED,
    VALUE,
    Date,
    ErrorResult,
    checked,
    to_integer,
    to_logical,
    to_number,
    to_text,
)
from xlforecast.calc.evaluation.signatures import (
    DEFAULTS,
    GIVE_ARRAYS,
    IGNORE_REPEATS,
    KEEP_ROWS,
    NUMBERS_ONLY,
    TOTALS,
    kind_of_argument,
)
from xlforecast.calc.formulas.areas import Area

_Function = TypeVar("_Function", bound=Callable[..., Any])
BUILTINS: dict[str, Callable[..., Any]] = {}
"""Each takes the Cells, and then its arguments as `signatures` describes them."""
_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "t": to_text,
    "n": to_number,
    "i": lambda value: float(to_integer(value)),
    "l": to_logical,
}
_LAST_SHARED_COLUMN = 500
"""The library is slow to take in cells further to the right, so they go to it as an array."""
_LONG_RUN = 100
"""So many identical rows or columns at the end of a range are worth cutting off."""


class Areas(tuple[Area, ...]):
    """A list of ranges, such as (A1:A3,C1:C3)."""


def builtin(*names: str) -> Callable[[_Function], _Function]:
    """Declare our own implementation of these functions of Excel's."""

    def declare(function: _Function) -> _Function:
        BUILTINS.update(dict.fromkeys(names, function))
        return function

    return declare


def call(cells: Cells, name: str, *arguments: Any) -> Any:
    return BUILTINS[name](cells, *arguments) if name in BUILTINS else from_library(cells, name, *arguments)


def shape_of(value: Any) -> Shape:
    if isinstance(value, Areas):
        raise ErrorResult(VALUE)
    return value.size if isinstance(value, Area) else value.shape if isinstance(value, Array) else (1, 1)


def as_array(cells: Cells, value: Any) -> Array:
    if isinstance(value, Areas):
        raise ErrorResult(VALUE)
    if isinstance(value, Area):
        return cells.array(value)
    return value if isinstance(value, Array) else Array.of([[None if value is OMITTED else checked(value)]])


def part_of(value: Any, rows: range, columns: range) -> Any:
    """Some rows and columns, counted from 0. Part of a reference is a reference."""
    if isinstance(value, Area):
        top, left = value.first
        return Area(value.sheet, (top + rows[0], left + columns[0]), (top + rows[-1], left + columns[-1]))
    return value.part(rows, columns) if isinstance(value, Array) else value


def distinct_shape(cells: Cells, value: Area | Array) -> Shape:
    """The shape of a range or an array, with a final run of identical rows or columns cut to one."""
    if isinstance(value, Array):
        return value.distinct_shape
    cells.before_reading(value)
    return cells.distinct_shape(value)


def from_library(cells: Cells, name: str, *arguments: Any) -> Any:
    """The library's result. Whole columns are cut short for it wherever that cannot change the result."""
    if name in NUMBERS_ONLY:
        arguments = tuple(_its_numbers(each) if isinstance(each, Array) else each for each in arguments)
    ranges = {i: each for i, each in enumerate(arguments) if isinstance(each, Area | Array)}
    if any(isinstance(each, Areas) for each in arguments):
        return VALUE
    needed: dict[tuple[int, int], int] = {}
    """By axis and full length, so that ranges of one length stay so."""
    for each in ranges.values():
        for axis, (full, least) in enumerate(zip(shape_of(each), distinct_shape(cells, each), strict=True)):
            may_cut = full - least > _LONG_RUN and _may_cut(name, arguments, each, axis)
            needed[axis, full] = max(needed.get((axis, full), 0), least + 1 if may_cut else full)
    passed = [_converted(name, i, each) if i not in ranges else None for i, each in enumerate(arguments)]
    while passed and passed[-1] is ... and kind_of_argument(name, len(passed) - 1) in "rv":
        passed.pop()
    for i, each in ranges.items():
        passed[i] = part = part_of(each, *(range(needed[key]) for key in enumerate(shape_of(each))))
        if isinstance(part, Area) and part.last[1] <= _LAST_SHARED_COLUMN:
            cells.share(part)
        else:
            rows = as_array(cells, part).rows(convert=to_library)
            # The library would take an array of one cell for a value that is given directly.
            passed[i] = [*rows, [None]] if name in TOTALS and shape_of(part) == (1, 1) else rows
    result = cells.library.call(name, passed)
    if not isinstance(result, list):
        return result
    if not (result and result[0]):
        return CALC
    array = _with_dates(cells, Array.of(result), arguments[0]) if 0 in ranges else Array.of(result)
    cut_heights = {kept: full for (axis, full), kept in needed.items() if axis == 0}
    if name in KEEP_ROWS and array.shape[0] in cut_heights:
        return Array(array.values, array.codes, (cut_heights[array.shape[0]], array.shape[1]))
    return array


def _its_numbers(array: Array) -> Array:
    """An array's numbers as one column. Most of IF(A:A=x,B:B) is FALSE, which is slow to hand over."""
    is_number = ~np.isnan(array.numbers_of(array.codes))
    repeats = [is_number.take(-1, axis).any() for axis in (0, 1) if array.shape[axis] > is_number.shape[axis]]
    if any(repeats):
        return array
    return Array(array.values, array.codes[is_number][:, None]) if is_number.any() else Array.of([[None]])


def _converted(name: str, index: int, value: Any) -> Any:
    """Convert an argument by Excel's rules, since the library's own conversions differ."""
    kind = kind_of_argument(name, index)
    if value is OMITTED:
        return DEFAULTS.get((name, index), ...)
    if name in ("AND", "OR", "XOR") and isinstance(value, str) and value.upper() not in ("TRUE", "FALSE"):
        return [[value], [None]]  # as in a range, other text does not count
    if name in TOTALS and value is not None:
        kind = "l" if name in ("AND", "OR", "XOR") else "n"
    return _CONVERSIONS.get(kind, to_library)(value)


def _may_cut(name: str, arguments: tuple[Any, ...], value: Area | Array, axis: int) -> bool:
    """Whether the identical rows (axis 0) or columns at the end of a range can be left out."""
    if name in IGNORE_REPEATS:
        return True
    last = set()
    if isinstance(value, Array):
        edge = value.codes.take([-1], axis).ravel().tolist()
        last = {type(value.values[code]) for code in edge} - {type(None)}
    if name in KEEP_ROWS:
        return axis == 0 and not (last and name.startswith("SORT"))  # only empty cells always sort last
    if name in ("TOCOL", "TOROW") and arguments[1:2] in ((1,), (3,)):  # told to leave out empty cells
        return not last
    if name in GIVE_ARRAYS:
        return False
    # Statistics pass over text and logical values, and any number of errors counts as one.
    return not last if name.endswith("A") else not any(issubclass(kind, float) for kind in last)


def _with_dates(cells: Cells, result: Array, source: Area | Array) -> Array:
    """Mark the dates in a result again. The library returns plain numbers for those that it sorts."""
    dates: dict[float, Date] = {
        each: each for each in as_array(cells, source).values if isinstance(each, Date)
    }
    return Array(
        [dates.get(each, each) if type(each) is float else each for each in result.values], result.codes
    )
