"""Reading and editing an open document: its formulas, ranges and number formats."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.frame.InfobarType import INFO
from com.sun.star.lang import Locale
from com.sun.star.sheet.CellFlags import DATETIME, FORMULA, STRING, VALUE
from com.sun.star.sheet.FormulaResult import STRING as TEXT_RESULT
from com.sun.star.uno import Exception as UnoException

from .formula_text import ADDRESS, SHEET, as_typed

_ENGLISH = Locale("en", "US", "")
_FORMATS_OF_A_LOCALE = 10_000  # of which the first is General
_SAMPLE = 50  # rows


def formulas_in(cells: Any) -> Iterator[tuple[int, int, str]]:
    """Each formula's column, row and text, without calculating. An array's cells give it in braces."""
    for block in cells.queryContentCells(FORMULA):
        corner = block.RangeAddress
        for i, row in enumerate(block.getFormulaArray()):
            for j, text in enumerate(row):
                yield corner.StartColumn + j, corner.StartRow + i, text


def filled_parts(cells: Any) -> Any:
    return cells.queryContentCells(VALUE | DATETIME | STRING | FORMULA).RangeAddresses


def bare(text: str) -> str:
    """A formula without its equals sign, and without an array's braces."""
    return text[2:-1] if text.startswith("{") else text[1:]


def referred(document: Any, sheet: Any, text: str) -> Any:
    """The range that an address or a name stands for, or None."""
    text = text.strip()
    if ADDRESS.fullmatch(text):
        with suppress(UnoException):
            if SHEET.match(text):
                return document.Sheets.getCellRangesByName(text)[0]
            return sheet.getCellRangeByName(text)
    for names in (sheet.NamedRanges, document.NamedRanges, document.DatabaseRanges):
        if text and names.hasByName(text):
            return names.getByName(text).ReferredCells
    return None


def array_at(cell: Any) -> Any:
    """The whole of the array formula that the cell is in, or else the cell."""
    cursor = cell.Spreadsheet.createCursorByRange(cell)
    cursor.collapseToCurrentArray()
    return cursor


def size_of(cells: Any) -> tuple[int, int]:
    corners = cells.RangeAddress
    return corners.EndRow - corners.StartRow + 1, corners.EndColumn - corners.StartColumn + 1


def call_later(context: Any, action: Callable[[], None]) -> None:
    """Run `action` when LibreOffice has finished what it is doing."""
    caller = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)
    caller.addCallback(_Callback(action), None)


class _Callback(unohelper.Base, XCallback):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def notify(self, _: object) -> None:
        with suppress(UnoException):  # the document may have been closed
            self._action()


@contextmanager
def hidden_edit(document: Any) -> Iterator[None]:
    """Changes within this are undone with the user's last one, and do not make the document unsaved."""
    was_modified, could_change = document.isModified(), document.IsChangeReadOnlyEnabled
    undo = document.UndoManager
    joins = undo.isUndoPossible() and not undo.isRedoPossible()  # a new step would end those to redo
    (undo.enterHiddenUndoContext if joins else undo.lock)()
    document.IsChangeReadOnlyEnabled = True
    try:
        yield
    finally:
        (undo.leaveUndoContext if joins else undo.unlock)()
        document.IsChangeReadOnlyEnabled = could_change
        document.setModified(was_modified)


def replace(old: Any, new: Any, formula: str) -> None:
    """Put an array formula in the place of another formula, which is kept if that fails."""
    first = old.getCellByPosition(0, 0)
    before = first.Formula
    old.clearContents(FORMULA)
    try:
        new.setArrayFormula(f"={as_typed(formula)}")  # Redo reads this text as if it had been typed
    finally:
        if not first.Formula and before.startswith("{"):
            old.setArrayFormula(f"={bare(before)}")
        elif not first.Formula:
            first.Formula = before


def show_message(document: Any, message: str) -> None:
    """Show a message in a bar above the sheet."""
    window = document.CurrentController
    if window:
        if window.hasInfobar("xlforecast"):
            window.removeInfobar("xlforecast")
        window.appendInfobar("xlforecast", "xlforecast", message, INFO, (), True)


@contextmanager
def general_headings(firsts: list[Any]) -> Iterator[None]:
    """Give arrays' first cells the General format while the arrays are calculated.

    Calc hands that cell's format on to the General ones, so a date's would show the forecasts as dates.
    """
    before = [(cell, cell.NumberFormat) for cell in firsts if not _is_general(cell)]
    for cell, _ in before:
        cell.NumberFormat = 0
    try:
        yield
    finally:
        for cell, key in before:
            if cell.FormulaResultType2 != TEXT_RESULT:
                cell.NumberFormat = key


def format_dates(document: Any, block: Any, dates: Collection[float]) -> None:
    """Format as dates the columns whose numbers are all in `dates`. A format of the user's stays."""
    high, wide = size_of(block)
    rows = block.getCellRangeByPosition(0, 0, wide - 1, min(high, _SAMPLE) - 1).getDataArray()
    for j, column in enumerate(zip(*rows)):
        numbers = [cell for cell in column if isinstance(cell, float)]
        top = column.index(numbers[0]) if numbers else 0
        if numbers and all(number in dates for number in numbers) and (top or j or wide == 1):
            code = "YYYY-MM-DD HH:MM:SS" if any(day % 1 for day in dates) else "YYYY-MM-DD"
            key = document.NumberFormats.queryKey(code, _ENGLISH, False)
            key = document.NumberFormats.addNew(code, _ENGLISH) if key < 0 else key
            for alike in block.getCellRangeByPosition(j, top, j, high - 1).UniqueCellFormatRanges:
                if _is_general(alike):
                    alike.NumberFormat = key


def _is_general(cells: Any) -> bool:
    return not cells.NumberFormat % _FORMATS_OF_A_LOCALE
