"""An array formula that takes the size of its result, as a spill does in Excel.

A function may not change the sheet, so XLF_SPILL asks to be called back when the recalculation is over.
"""

from __future__ import annotations

from typing import Any

from com.sun.star.sheet.CellFlags import DATETIME, FORMULA, STRING, VALUE
from com.sun.star.uno import Exception as UnoException

from . import Refusal
from .cells import as_rows, with_errors
from .documents import array_at, bare, size_of
from .editing import later, replace, unnoticed
from .formula_text import calls_in, ours

_PLACE = ("ROW()", "COLUMN()", "SHEET()")


def spilling(formula: str) -> str:
    if _is_spilling(formula):
        return formula
    return ours("XLF_SPILL", f'IFERROR(IFNA({formula};"#N/A");"#VALUE!")', *_PLACE)


def _is_spilling(formula: str) -> bool:
    return any(
        str(call) == formula.strip()
        and call.name == "XLF_SPILL"
        and tuple(map(str.strip, call.arguments[1:])) == _PLACE
        for call in calls_in(formula)[-1:]
    )


def spill(context: Any, document: Any, result: Any, rows: Any, columns: Any, sheet: Any) -> Any:
    """In an array formula, ROW() and COLUMN() list all the rows and columns that it has."""
    result, rows, columns = with_errors(as_rows(result)), as_rows(rows), as_rows(columns)
    size, room = (len(result), len(result[0])), (len(rows), len(columns[0]))
    if size == room:
        return result
    try:
        place = int(columns[0][0]) - 1, int(rows[0][0]) - 1
        cell = document.Sheets.getCellByPosition(*place, int(sheet) - 1)
    except (UnoException, AttributeError, TypeError, ValueError):
        cell = None
    if cell is None or not _is_spilling(
        bare(cell.Formula)
    ):  # the Function Wizard's preview, or a call that names another cell
        return result
    if _has_room(cell, size):
        later(context, lambda: _resize(document, cell, size))
    if size[0] > room[0] or size[1] > room[1]:
        raise Refusal(
            f"The result needs {size[0]:,} rows and {size[1]:,} columns: "
            "clear, unmerge or unprotect those cells, and press Ctrl+Shift+F9."
        )
    empty = ("",) * room[1]
    return tuple(row + empty[size[1] :] for row in result) + (empty,) * (room[0] - size[0])


def _block(cell: Any, size: tuple[int, int]) -> Any:
    column, row = cell.CellAddress.Column, cell.CellAddress.Row
    return cell.Spreadsheet.getCellRangeByPosition(column, row, column + size[1] - 1, row + size[0] - 1)


def _has_room(cell: Any, size: tuple[int, int]) -> bool:
    try:
        block = _block(cell, size)
    except UnoException:  # past the sheet's edge
        return False
    now = array_at(cell).RangeAddress
    filled = block.queryContentCells(VALUE | DATETIME | STRING | FORMULA).RangeAddresses
    if any(part.EndRow > now.EndRow or part.EndColumn > now.EndColumn for part in filled):
        return False
    merged = cell.Spreadsheet.createCursorByRange(block)
    merged.collapseToMergedArea()
    return not (block.getIsMerged() or size_of(merged) != size or cell.Spreadsheet.isProtected())


def _resize(document: Any, cell: Any, size: tuple[int, int]) -> None:
    formula = bare(cell.Formula)
    if _is_spilling(formula) and size_of(array_at(cell)) != size and _has_room(cell, size):
        with unnoticed(document):
            replace(array_at(cell), _block(cell, size), formula)
