"""Finding formulas and cells in an open document."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from com.sun.star.sheet.CellFlags import DATETIME, FORMULA, STRING, VALUE
from com.sun.star.uno import Exception as UnoException

from .formula_text import ADDRESS, SHEET


def formulas_in(cells: Any) -> Iterator[tuple[int, int, str]]:
    """Column, row and text, with nothing calculated. Each cell of an array gives the array's, in braces."""
    for block in cells.queryContentCells(FORMULA):
        corner = block.RangeAddress
        for i, row in enumerate(block.getFormulaArray()):
            for j, text in enumerate(row):
                yield corner.StartColumn + j, corner.StartRow + i, text


def filled_parts(cells: Any) -> Any:
    return cells.queryContentCells(VALUE | DATETIME | STRING | FORMULA).RangeAddresses


def bare(text: str) -> str:
    """Without the equals sign, and an array's braces."""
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
