"""Rewriting formulas so that they behave as in Excel: all of an Excel workbook's, or those just typed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import chain
from typing import Any

from .documents import array_at, bare, formulas_in, referred
from .editing import replace, unnoticed
from .formats import general_headings
from .formula_text import PREFIX, calls_in
from .translating import Translator
from .wrapping import first_cell, spilling

_CALLED = re.compile(r"\b(\w+)\(")


class Adapter:
    def __init__(self, document: Any, names: Collection[str]) -> None:
        self._document, self._names = document, frozenset(names) - _own_functions(document)

    def workbook(self) -> bool:
        """Whether it came from Excel with our formulas. Any other is left as it is."""
        document = self._document
        names = [(sheet, name) for sheet in document.Sheets for name in sheet.NamedRanges]
        names += [(document.Sheets[0], name) for name in document.NamedRanges]
        texts = (text for sheet in document.Sheets for _, _, text in formulas_in(sheet))
        if not any(map(self._is_from_excel, chain(texts, (name.Content for _, name in names)))):
            return False
        found = [each for sheet in document.Sheets for each in _distinct(sheet, "(")]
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
        for cell, text in list(_distinct(cells, PREFIX)):
            if not any(call.name in self._names for call in calls_in(bare(text))):
                continue
            formula = spilling(self._adapted(sheet, bare(text)))
            if formula != bare(text):
                with unnoticed(self._document):
                    replace(array_at(cell), array_at(cell), formula)

    def _is_from_excel(self, text: str) -> bool:
        """Most formulas of most workbooks are ruled out without being parsed."""
        if self._names.isdisjoint(_CALLED.findall(text.upper().replace("_XLDUDF_XLF_", "."))):
            return False
        calls = calls_in(text.strip("{}"))
        return any(call.name in self._names and not call.written.startswith(PREFIX) for call in calls)

    def _adapted(self, sheet: Any, formula: str, as_array: bool = True) -> str:
        translator = Translator(self._names, lambda text: referred(self._document, sheet, text) is not None)
        return translator.translate(formula, as_array)


def _own_functions(document: Any) -> set[str]:
    """A macro of the document's that is called ACF is not ours."""
    libraries = document.BasicLibraries
    loaded = (libraries.getByName(name) for name in libraries.ElementNames if libraries.isLibraryLoaded(name))
    sources = (str(library.getByName(name)) for library in loaded for name in library.ElementNames)
    return {name for source in sources for name in re.findall(r"\bFUNCTION\s+(\w+)", source.upper())}


def _distinct(cells: Any, needle: str) -> Iterator[tuple[Any, str]]:
    """Each formula with that text in it, and its cell. That of an array is the first."""
    sheet = cells.Spreadsheet
    done: dict[str, list[Any]] = {}
    for column, row, text in formulas_in(cells):
        if needle not in text:
            continue
        if not text.startswith("{"):
            yield sheet.getCellByPosition(column, row), text
        elif not any(
            area.StartRow <= row <= area.EndRow and area.StartColumn <= column <= area.EndColumn
            for area in done.setdefault(text, [])
        ):
            array = array_at(sheet.getCellByPosition(column, row))
            done[text].append(array.RangeAddress)
            yield array.getCellByPosition(0, 0), text
