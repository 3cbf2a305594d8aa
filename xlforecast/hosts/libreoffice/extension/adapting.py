"""Rewriting formulas so that they behave as in Excel: all of an Excel workbook's, or those just typed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from .documents import array_at, bare, formulas_in, referred
from .editing import replace, unnoticed
from .formats import general_headings
from .formula_text import PREFIX, calls_in
from .translating import Translator
from .wrapping import first_cell, spilling


class Adapter:
    def __init__(self, document: Any, names: Collection[str]) -> None:
        self._document, self._names = document, names

    def workbook(self) -> bool:
        """Whether it came from Excel with our formulas. Any other is left as it is."""
        document = self._document
        found = [(cell, text) for sheet in document.Sheets for cell, text in _distinct(sheet, sheet)]
        names = [(sheet, name) for sheet in document.Sheets for name in sheet.NamedRanges]
        names += [(document.Sheets[0], name) for name in document.NamedRanges]
        if not any(
            map(self._is_from_excel, [text for _, text in found] + [name.Content for _, name in names])
        ):
            return False
        changes, automatic = list(self._changes(found)), document.isAutomaticCalculationEnabled()
        with unnoticed(document), general_headings([cell for cell, _ in changes]):
            document.enableAutomaticCalculation(False)
            try:
                for sheet, name in names:
                    if (content := self._adapted(sheet, name.Content, False)) != name.Content:
                        name.Content = content
                for cell, formula in changes:
                    replace(array_at(cell), array_at(cell), formula)
            finally:
                document.enableAutomaticCalculation(automatic)
            document.calculateAll()
        document.UndoManager.clear()
        return True

    def _changes(self, found: list[tuple[Any, str]]) -> Iterator[tuple[Any, str]]:
        read_as_spills = {
            cells.AbsoluteName
            for cell, text in found
            for call in calls_in(bare(text))
            if call.name == "ANCHORARRAY"
            and (cells := referred(self._document, cell.Spreadsheet, call.arguments[0])) is not None
        }
        for cell, text in found:
            formula = self._adapted(cell.Spreadsheet, bare(text))
            if formula != bare(text) or cell.AbsoluteName in read_as_spills:
                yield cell, (spilling if text.startswith("{") else first_cell)(formula)

    def typed(self, cells: Any) -> None:
        sheet = cells.Spreadsheet
        for cell, text in list(_distinct(sheet, cells)):
            if PREFIX not in text or not any(call.name in self._names for call in calls_in(bare(text))):
                continue
            formula = spilling(self._adapted(sheet, bare(text)))
            if formula != bare(text):
                with unnoticed(self._document):
                    replace(array_at(cell), array_at(cell), formula)

    def _is_from_excel(self, text: str) -> bool:
        return "(" in text and any(
            call.name in self._names and not call.written.startswith(PREFIX)
            for call in calls_in(text.strip("{}"))
        )

    def _adapted(self, sheet: Any, formula: str, as_array: bool = True) -> str:
        translator = Translator(self._names, lambda text: referred(self._document, sheet, text) is not None)
        return translator.translate(formula, as_array)


def _distinct(sheet: Any, cells: Any) -> Iterator[tuple[Any, str]]:
    """Each formula with a call in it, and its cell. That of an array is the first."""
    done: dict[str, list[Any]] = {}
    for column, row, text in formulas_in(cells):
        if not text.startswith("{"):
            if "(" in text:
                yield sheet.getCellByPosition(column, row), text
        elif not any(
            area.StartRow <= row <= area.EndRow and area.StartColumn <= column <= area.EndColumn
            for area in done.setdefault(text, [])
        ):
            array = array_at(sheet.getCellByPosition(column, row))
            done[text].append(array.RangeAddress)
            yield array.getCellByPosition(0, 0), text
