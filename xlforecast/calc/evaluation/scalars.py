"""Single values: Excel's errors, its conversions between types, and its operators."""

import math
import operator
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from xlforecast.calc.evaluation.library import serial_of_text
from xlforecast.calc.obstacles import Obstacle
from xlforecast.cells import Cell, CellError, show
from xlforecast.reader.dates.serials import to_serial

NULL, DIV, VALUE, REF, NAME, NUM, NA, SPILL, CALC = map(
    CellError, ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!")
)
OMITTED = object()
"""An argument that is skipped, as in IF(A1,,2)."""

MOST_CHARACTERS = 32_767
"""In a cell."""

_DIGITS = r"(?:(?:\d{1,3}(?:,\d{3})+|\d+)\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?) *[$€£]? *([-+]?) *({_DIGITS}) *([%€]?)", re.ASCII)
_DAY_ZERO = datetime(1899, 12, 30)
_ORDER = {str: 1, bool: 2}


class Date(float):
    """A serial number that is known to be a date. Arithmetic on it gives a plain number."""


class Blank(float):
    """An empty cell that IF or IFERROR has handed on: a zero to AVERAGE and MIN, and empty to & and =."""


class ErrorResult(Exception):
    """Ends a function or an operator, whose result is then this error value."""

    def __init__(self, error: CellError) -> None:
        self.error = error


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or the error value that it raised. A sheet has no infinity."""
    try:
        result = function(*arguments)
    except ErrorResult as ended:
        return ended.error
    except OverflowError:
        return NUM
    return NUM if type(result) is float and not math.isfinite(result) else result


def checked(value: Cell) -> Cell:
    if isinstance(value, CellError):
        raise ErrorResult(value)
    return value


def first_day() -> datetime:
    """The day whose serial number is 0 in the calling workbook."""
    return datetime(1970, 1, 1) - timedelta(days=float(to_serial(datetime(1970, 1, 1))))


def to_number(value: Cell) -> float:
    """Excel's conversion to a number. Text has a decimal point, and may have commas for thousands."""
    if isinstance(value, float | bool):
        return float(value)
    if checked(value) is None or value is OMITTED:
        return 0.0
    text = value.strip(" ")
    is_bracketed = text.startswith("(") and text.endswith(")")
    if (match := _NUMBER.fullmatch(text[1:-1] if is_bracketed else text)) is not None:
        signs = match[1] + match[2] + ("-" if is_bracketed else "")
        number = float(match[3].replace(",", "")) / (100 if match[4] == "%" else 1)
        if len(signs) < 2 and math.isfinite(number):
            return -number if signs == "-" else number
    elif (serial := serial_of_text(unambiguous(value))) is not None:
        shift = (first_day() - _DAY_ZERO).days
        return serial - shift if serial >= shift else serial  # a smaller number is a time of day
    raise ErrorResult(VALUE)


def unambiguous(text: str) -> str:
    """Raises Obstacle for a date such as 2/3/2024, which Excel reads by the computer's regional settings."""
    match = re.match(r"(0?[1-9]|1[0-2])[-/](0?[1-9]|1[0-2])[-/]\d{2,4}", text)
    if match and int(match[1]) != int(match[2]):
        raise Obstacle(
            f"The text {show(text)} may have its day or its month first, so the stored value stays: "
            "write it like 2024-12-31."
        )
    return text


def to_integer(value: Cell) -> int:
    return int(to_number(value))


def to_text(value: Cell) -> str:
    """Excel's conversion to text. A number has 15 digits, and an exponent only past 20 characters."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Blank):
        return ""
    if not isinstance(value, float):
        return "" if checked(value) is None or value is OMITTED else value
    text = f"{value + 0.0:.15G}"
    plain = format(Decimal(text), "f")
    return plain if len(plain.lstrip("-")) <= 20 else text


def to_logical(value: Cell) -> bool:
    if not isinstance(value, str):
        return bool(to_number(value))
    if value.upper() not in ("TRUE", "FALSE"):
        raise ErrorResult(VALUE)
    return value.upper() == "TRUE"


def rank(value: Cell) -> tuple[int, Any]:
    """A key in Excel's order: numbers, then text in any letter case, then FALSE and TRUE."""
    return _ORDER.get(type(value), 0), value.lower() if isinstance(value, str) else value


def _comparison(holds: Callable[[Any, Any], bool]) -> Callable[[Cell, Cell], bool]:
    def compare(left: Cell, right: Cell) -> bool:
        """An empty cell counts as the other side's kind of nothing. Numbers are compared to 15 digits."""
        if type(left) is str and type(right) is str:
            return holds(left.lower(), right.lower())
        left, right = (None if isinstance(checked(side), Blank) else side for side in (left, right))
        left = (0.0 if right is None else type(right)()) if left is None else left
        right = type(left)() if right is None else right
        if isinstance(left, float) and isinstance(right, float) and math.isclose(left, right):
            return holds(float(f"{left:.15g}"), float(f"{right:.15g}"))
        return holds(rank(left), rank(right))

    return compare


def _divide(left: Cell, right: Cell) -> float:
    dividend, divisor = to_number(left), to_number(right)
    if not divisor:
        raise ErrorResult(DIV)
    return dividend / divisor


def _concatenate(left: Cell, right: Cell) -> str:
    if len(text := to_text(left) + to_text(right)) > MOST_CHARACTERS:
        raise ErrorResult(VALUE)
    return text


def power(left: Cell, right: Cell) -> float:
    """Excel's ^, for which an odd root of a negative number is real, as in (-8)^(1/3)."""
    base, exponent = to_number(left), to_number(right)
    if base == 0 and exponent <= 0:
        raise ErrorResult(DIV if exponent else NUM)
    if base < 0 and not exponent.is_integer():
        if (1 / exponent) % 2 != 1:
            raise ErrorResult(NUM)
        return -math.pow(-base, exponent)
    return math.pow(base, exponent)


def add_last(left: Cell, right: Cell) -> float:
    """A formula's last addition, in which Excel rounds a near cancellation to zero."""
    first = to_number(left)
    total = first + to_number(right)
    return 0.0 if abs(total) < 8 * math.ulp(first) else total


INFIX: dict[str, Callable[[Cell, Cell], Cell]] = {
    "^": power,
    "*": lambda left, right: to_number(left) * to_number(right),
    "/": _divide,
    "+": lambda left, right: to_number(left) + to_number(right),
    "-": lambda left, right: to_number(left) - to_number(right),
    "&": _concatenate,
    "=": _comparison(operator.eq),
    "<>": _comparison(operator.ne),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
}
LAST_INFIX = INFIX | {"+": add_last, "-": lambda left, right: add_last(to_number(left), -to_number(right))}
"""For the operator that gives a formula's result."""
UNARY: dict[str, Callable[[Cell], Cell]] = {
    "negative": lambda value: 0.0 - to_number(value),
    "%": lambda value: to_number(value) / 100,
}
