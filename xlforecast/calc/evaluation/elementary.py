"""Excel's functions of numbers, text and types that the library lacks, or calculates otherwise than Excel."""

import math
import random
from collections.abc import Callable
from datetime import datetime
from functools import partial, reduce
from itertools import cycle
from typing import Any

from xlforecast.calc.evaluation.arrays import each
from xlforecast.calc.evaluation.calls import BUILTINS, Areas, as_array, builtin, from_library
from xlforecast.calc.evaluation.cell_values import Cells
from xlforecast.calc.evaluation.scalars import (
    DIV,
    INFIX,
    MOST_CHARACTERS,
    NA,
    NUM,
    OMITTED,
    VALUE,
    Date,
    checked,
    first_day,
    power,
    to_logical,
    to_number,
    to_text,
    unambiguous,
)
from xlforecast.calc.formulas.areas import Area
from xlforecast.cells import Cell, CellError

_OF_ANY_VALUE: dict[str, Callable[[Cell], Cell]] = {
    "ISBLANK": lambda value: value is None,
    "ISERR": lambda value: isinstance(value, CellError) and value != NA,
    "ISERROR": lambda value: isinstance(value, CellError),
    "ISLOGICAL": lambda value: isinstance(value, bool),
    "ISNA": lambda value: value == NA,
    "ISNONTEXT": lambda value: not isinstance(value, str),
    "ISNUMBER": lambda value: isinstance(value, float),
    "ISTEXT": lambda value: isinstance(value, str),
    "NOT": lambda value: not to_logical(value),
    "VALUE": lambda value: VALUE if isinstance(value, bool) else to_number(value),
}
BUILTINS.update({name: partial(lambda f, cells, value: f(value), f) for name, f in _OF_ANY_VALUE.items()})


@builtin("POWER")
def _power(cells: Cells, base: Cell, exponent: Cell) -> float:
    return power(base, exponent)


@builtin("CONCATENATE")
def _concatenate(cells: Cells, first: Cell, *others: Cell) -> str:
    return reduce(INFIX["&"], others, to_text(first))


@builtin("TEXTJOIN")
def _join(cells: Cells, separators: Any, skip_empty: Any, first: Any, *others: Any) -> Any:
    skips = skip_empty is OMITTED or to_logical(as_array(cells, skip_empty).at(0, 0))
    texts = []
    for array in (as_array(cells, value) for value in (first, *others)):
        ends_empty = skips and to_text(array.at(*array.shape)) == ""
        rows = array.rows(array.distinct_shape if ends_empty and 1 in array.shape else None, to_text)
        texts += [text for row in rows for text in row if text or not skips]
    marks = cycle(mark for row in as_array(cells, separators).rows(convert=to_text) for mark in row)
    joined = "".join(text + next(marks) for text in texts[:-1]) + "".join(texts[-1:])
    return joined if len(joined) <= MOST_CHARACTERS else VALUE


@builtin("CONCAT")
def _concat(cells: Cells, first: Any, *others: Any) -> Any:
    return _join(cells, "", True, first, *others)


def _kept_if(kind: Any, otherwise: Cell, cells: Cells, value: Any) -> Any:
    """N and T, which take the first cell of a range and every cell of an array."""
    value = cells.value(value) if isinstance(value, Area) else value
    if isinstance(value, Areas):
        return VALUE
    return each(lambda cell: type(otherwise)(cell) if isinstance(checked(cell), kind) else otherwise, value)


BUILTINS.update(N=partial(_kept_if, float | bool, 0.0), T=partial(_kept_if, str, ""))


def _multiple(rounded: Callable[[float], int], number: float, step: float) -> float:
    """Round to a multiple of `step`. The quotient is taken to 15 digits, so 0.3 is a multiple of 0.1."""
    return rounded(float(f"{number / step:.15g}")) * step + 0.0 if step else 0.0


def _by_signed_step(rounded: Callable[[float], int], cells: Cells, value: Cell, significance: Cell) -> Any:
    number, step = to_number(value), to_number(significance)
    if number and not step and rounded is math.floor:
        return DIV
    return NUM if number > 0 > step else _multiple(rounded, number, step)


def _by_step(
    rounded: Callable[[float], int], cells: Cells, value: Cell, significance: Cell = OMITTED, mode: Cell = 0.0
) -> float:
    """FLOOR.MATH, CEILING.MATH and their kin. With a mode, a negative number is rounded by its size."""
    number, step = to_number(value), 1.0 if significance is OMITTED else abs(to_number(significance))
    return _multiple(rounded, number, -step if to_number(mode) and number < 0 else step)


BUILTINS.update(FLOOR=partial(_by_signed_step, math.floor), CEILING=partial(_by_signed_step, math.ceil))
builtin("FLOOR.MATH", "FLOOR.PRECISE")(partial(_by_step, math.floor))
builtin("CEILING.MATH", "CEILING.PRECISE", "ISO.CEILING")(partial(_by_step, math.ceil))


def _common(combine: Callable[..., int], cells: Cells, *arguments: Any) -> Any:
    """GCD and LCM."""
    arrays = [as_array(cells, argument) for argument in arguments]
    values = [array.values[code] for array in arrays for code in array.used]
    if any(isinstance(value, bool) for value in values):
        return VALUE
    numbers = [to_number(value) for value in values if value is not None]
    return float(combine(*map(int, numbers))) if all(0 <= number < 2**53 for number in numbers) else NUM


BUILTINS.update(GCD=partial(_common, math.gcd), LCM=partial(_common, math.lcm))


@builtin("RAND")
def _random(cells: Cells) -> float:
    return random.random()


@builtin("RANDBETWEEN")
def _random_integer(cells: Cells, bottom: Cell, top: Cell) -> Any:
    low, high = to_number(bottom), to_number(top)
    return NUM if low > high else float(random.randint(math.ceil(low), max(math.ceil(low), math.floor(high))))


@builtin("DATEVALUE")
def _date_value(cells: Cells, text: Cell) -> Any:
    return from_library(cells, "DATEVALUE", unambiguous(to_text(text)))


@builtin("DATE")
def _date(cells: Cells, year: Cell, month: Cell, day: Cell) -> Any:
    """DATE. Excel's 1900 has a 29 February, so its first two months count from a day later."""
    years, months, days = (math.floor(to_number(part)) for part in (year, month, day))
    full_year, months = divmod(12 * (years + 1900 if years < 1900 else years) + months - 1, 12)
    if years < 0 or not 1 <= full_year <= 9999:
        return NUM
    start = datetime(full_year, months + 1, 1)
    serial = (start - first_day()).days + days - 1 - (1 if start < datetime(1900, 3, 1) else 0)
    return Date(serial) if 0 <= serial <= (datetime.max - first_day()).days else NUM
