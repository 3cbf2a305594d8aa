"""Converting cells to and from the values that cross COM, with xlwings' raw converter."""

from collections.abc import Sequence
from typing import Any

from xlforecast.cells import Cell, CellError, Table
from xlforecast.functions import Failure, Formula
from xlforecast.output.sheet import for_sheet
from xlforecast.reader.dates.serials import date_system

# Excel's numbers all arrive as floats, so an int in this range is one of its error values.
_ERROR_BASE = -2146828288
_ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2045: "#SPILL!",
    2050: "#CALC!",
}
_NOT_AVAILABLE = _ERROR_BASE + 2042
_SKIPPED = -2147352572
_LONGEST_TEXT = 255  # in the Function Wizard, and in an array that VBA returns


def category(formula: Formula) -> str:
    return f"xlforecast: {formula.group}"


def shorten(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def _cell(value: Any) -> Cell:
    if type(value) is not int:
        return value
    if value == _SKIPPED:
        return None
    if value == _NOT_AVAILABLE:
        return float("nan")
    code = value - _ERROR_BASE
    return CellError(_ERRORS.get(code, "an error value")) if 2000 <= code < 2100 else value


def from_com(value: Any) -> Any:
    if not isinstance(value, tuple):
        return _cell(value)
    # A one-dimensional array is a row in Excel.
    rows = value if value and isinstance(value[0], tuple) else (value,)
    return [tuple(map(_cell, row)) if int in map(type, row) else row for row in rows]


def call_stock(formula: Formula, arguments: Sequence[Any], from_1904: bool) -> Table:
    """Call a formula for xlwings' own VBA wrappers. Errors are text: pywin32 cannot return error values."""
    with date_system(from_1904):
        result = formula.attempt([from_com(argument) for argument in arguments])
        if isinstance(result, Failure):
            return [[f"#VALUE! {result.sentence}"]]
        return for_sheet(result, "#N/A")


def reply(result: Cell | Table | Failure) -> list[Any]:
    """For our own VBA: ["", rows], or [sentence, whether it goes beside the error].

    None arrives there as Null, which stands for #N/A. A whole number could arrive as a type that no cell has.
    """
    if isinstance(result, Failure):
        return [result.sentence, result.explain]

    def convert(cell: Cell) -> Cell:
        if isinstance(cell, str):
            return shorten(cell) if isinstance(result, list) else cell
        return float(cell) if type(cell) is int else cell

    return ["", [list(map(convert, row)) for row in for_sheet(result, None)]]
