"""Rewriting formulas so that they behave as in Excel: all of an Excel workbook's, or those just typed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from .documents import array_at, bare, formulas_in, referred
from .editing import replace, unnoticed
from .formula_text import PREFIX, calls_in
from .translating import Translator
from .wrapping import first_cell, spilling


class Adapter:
    def __init__(self, document: Any, names: Collection[str]) -> None:
        self._document, self._names = document, names

    def workbook(self) -> bool:
        """Whether it came from Excel with our formulas. Any other is left as it is."""
        found = [(sheet, *each) for sheet in self._document.Sheets for each in _distinct(sheet, sheet)]
        names = [(sheet, name) for sheet in self._document.Sheets for name in sheet.NamedRanges]
        names += [(self._document.Sheets[0], name) for name in self._document.NamedRanges]
        texts = [text for _, _, text in found] + [name.Content for _, name in names]
        if not any(map(self._is_from_excel, texts)):
            return False
        read_as_spills = {
            cells.AbsoluteName
            for sheet, _, text in found
            for call in calls_in(bare(text))
            if call.name == "ANCHORARRAY" and (cells := referred(self._document, sheet, call.arguments[0]))
        }
        automatic = self._document.isAutomaticCalculationEnabled()
        with unnoticed(self._document):
            self._document.enableAutomaticCalculation(False)
            try:
                for sheet, name in names:
                    if (content := self._adapted(sheet, name.Content, False)) != name.Content:
                        name.Content = content
                for sheet, cell, text in found:
                    formula = self._adapted(sheet, bare(text))
                    if formula == bare(text) and cell.AbsoluteName not in read_as_spills:
                        continue
                    wrap = spilling if text.startswith("{") else first_cell
                    replace(array_at(cell), array_at(cell), wrap(formula))
            finally:
                self._document.enableAutomaticCalculation(automatic)
            self._document.calculateAll()
        self._document.UndoManager.clear()
        return True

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
