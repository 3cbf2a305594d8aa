"""The number formats of an array's cells."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from com.sun.star.lang import Locale
from com.sun.star.sheet.FormulaResult import STRING

from .documents import size_of

_ENGLISH = Locale("en", "US", "")
_FORMATS_OF_A_LOCALE = 10_000  # of which the first is General
_SAMPLE = 50  # rows


@contextmanager
def general_headings(firsts: list[Any]) -> Iterator[None]:
    """For the first cells of arrays that are calculated within this.

    Calc hands that cell's format on to the General ones, so a date's would show the forecasts as dates.
    """
    before = [(cell, cell.NumberFormat) for cell in firsts if not _is_general(cell)]
    for cell, _ in before:
        cell.NumberFormat = 0
    try:
        yield
    finally:
        for cell, key in before:
            if cell.FormulaResultType2 != STRING:
                cell.NumberFormat = key


def format_dates(document: Any, block: Any, dates: Collection[float]) -> None:
    """In each column that holds those serials and no other numbers. A format of the user's stays."""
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
