"""An array formula that takes the size of its result, as a spill does in Excel. `wrapping` has its form.

A function may not change the sheet, so the resizing waits until the recalculation is over.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from com.sun.star.uno import Exception as UnoException

from . import Refusal
from .cells import as_rows
from .documents import (
    array_at,
    bare,
    call_later,
    filled_parts,
    format_dates,
    general_headings,
    hidden_edit,
    replace,
    show_message,
    size_of,
)
from .wrapping import is_spilling

_MOST_TRIES = 8


def across(shape: Any) -> Any:
    return (tuple(float(j + 1) for j in range(len(shape[0]))),)


class Spills:
    def __init__(self, context: Any, dates: Collection[float]) -> None:
        """`dates` follows the serials that the last formula gave as dates."""
        self._context, self._dates = context, dates
        self._wanted: dict[tuple[str, int, int, int], tuple[Any, tuple[int, int]]] = {}
        self._is_due = False

    def down(self, document: Any, shape: Any, rows: Any, columns: Any, sheet: Any) -> Any:
        """XLF_SPILL: each cell's row number. Schedules a resize if the array is not its result's size."""
        size = len(shape), len(shape[0])
        if rows is not None and hasattr(document, "Sheets"):
            rows, columns = as_rows(rows), as_rows(columns)
            place = document.RuntimeUID, int(columns[0][0]) - 1, int(rows[0][0]) - 1, int(sheet) - 1
            self._wanted.pop(place, None)
            # Otherwise it is the Function Wizard's preview, or a call that names some other cell.
            if size != (len(rows), len(columns[0])) and is_spilling(bare(_cell(document, place).Formula)):
                self._wanted[place] = document, size
                if not self._is_due:
                    self._is_due = True
                    call_later(self._context, self._resize_all)
                raise Refusal("The array has not the size of its result: press Ctrl+Shift+F9.")
        return tuple((float(i + 1),) * size[1] for i in range(size[0]))

    def _resize_all(self) -> None:
        """Do the pending resizes. One can cause others, without end if a size is random or circular."""
        tries: Counter[object] = Counter()
        try:
            while self._wanted:
                place = next(iter(self._wanted))
                tries[place] += 1
                document, size = self._wanted.pop(place)
                if tries[place] <= _MOST_TRIES:
                    with suppress(UnoException):  # that document may have been closed
                        self._resize(document, place, size)
        finally:
            self._is_due = False

    def _resize(self, document: Any, place: tuple[str, int, int, int], size: tuple[int, int]) -> None:
        cell = _cell(document, place)
        formula = bare(cell.Formula)
        if not is_spilling(formula) or size_of(array_at(cell)) == size:
            return
        block = _free_block(cell, size)
        if block is None:
            show_message(
                document,
                f"The result at {cell.AbsoluteName.replace('$', '')} needs {size[0]:,} by {size[1]:,} cells: "
                "clear, unmerge or unprotect them, and press Ctrl+Shift+F9.",
            )
            return
        with hidden_edit(document):
            with general_headings([cell]):
                replace(array_at(cell), block, formula)
                cell.getError()  # calculates it now, so that what it asks for next counts among its tries
            format_dates(document, block, self._dates)


def _cell(document: Any, place: tuple[str, int, int, int]) -> Any:
    return document.Sheets.getCellByPosition(*place[1:])


def _free_block(cell: Any, size: tuple[int, int]) -> Any:
    """The block of that size from the cell, or None if something is in the way."""
    sheet, now = cell.Spreadsheet, array_at(cell).RangeAddress
    last = now.StartColumn + size[1] - 1, now.StartRow + size[0] - 1
    if last[0] >= sheet.Columns.Count or last[1] >= sheet.Rows.Count or sheet.isProtected():
        return None
    block = sheet.getCellRangeByPosition(now.StartColumn, now.StartRow, *last)
    merged = sheet.createCursorByRange(block)
    merged.collapseToMergedArea()
    is_filled = any(
        part.EndRow > now.EndRow or part.EndColumn > now.EndColumn for part in filled_parts(block)
    )
    return None if is_filled or block.getIsMerged() or size_of(merged) != size else block
