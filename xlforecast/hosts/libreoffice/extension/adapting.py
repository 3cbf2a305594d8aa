"""Rewriting formulas to behave as in Excel: all of an opened Excel workbook's, and each one typed later."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from itertools import chain
from typing import Any

import unohelper
from com.sun.star.frame import XStatusListener
from com.sun.star.util import URL, XChangesListener, XModifyListener

from .documents import (
    array_at,
    bare,
    call_later,
    formulas_in,
    general_headings,
    hidden_edit,
    referred,
    replace,
    size_of,
)
from .formula_text import PREFIX, calls_in
from .translating import Translator
from .wrapping import first_cell, spilling

_CALLED = re.compile(r"\b(\w+)\(")


class Adapter:
    def __init__(self, document: Any, names: Collection[str]) -> None:
        self._document, self._names = document, frozenset(names) - _own_functions(document)

    def workbook(self) -> bool:
        """Adapt a workbook that came from Excel with our formulas, and return whether it was one."""
        document = self._document
        names = [(sheet, name) for sheet in document.Sheets for name in sheet.NamedRanges]
        names += [(document.Sheets[0], name) for name in document.NamedRanges]
        texts = (text for sheet in document.Sheets for _, _, text in formulas_in(sheet))
        if not any(map(self._is_from_excel, chain(texts, (name.Content for _, name in names)))):
            return False
        found = [each for sheet in document.Sheets for each in _distinct_formulas(sheet, "(")]
        changes, automatic = list(self._changes(found)), document.isAutomaticCalculationEnabled()
        with hidden_edit(document), general_headings([cell for cell, _ in changes]):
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
        """Adapt the xlforecast formulas in cells that the user has just changed."""
        sheet = cells.Spreadsheet
        for cell, text in list(_distinct_formulas(cells, PREFIX)):
            if not any(call.name in self._names for call in calls_in(bare(text))):
                continue
            formula = spilling(self._adapted(sheet, bare(text)))
            if formula != bare(text):
                with hidden_edit(self._document):
                    replace(array_at(cell), array_at(cell), formula)

    def _is_from_excel(self, text: str) -> bool:
        """Whether a formula calls ours as an Excel file spells it. Most are ruled out unparsed."""
        if self._names.isdisjoint(_CALLED.findall(text.upper().replace("_XLDUDF_XLF_", "."))):
            return False
        calls = calls_in(text.strip("{}"))
        return any(call.name in self._names and not call.written.startswith(PREFIX) for call in calls)

    def _adapted(self, sheet: Any, formula: str, as_array: bool = True) -> str:
        translator = Translator(self._names, lambda text: referred(self._document, sheet, text) is not None)
        return translator.translate(formula, as_array)


def _own_functions(document: Any) -> set[str]:
    """The names of the document's Basic functions. A macro that is called ACF is not our formula."""
    libraries = document.BasicLibraries
    loaded = (libraries.getByName(name) for name in libraries.ElementNames if libraries.isLibraryLoaded(name))
    sources = (str(library.getByName(name)) for library in loaded for name in library.ElementNames)
    return {name for source in sources for name in re.findall(r"\bFUNCTION\s+(\w+)", source.upper())}


def _distinct_formulas(cells: Any, needle: str) -> Iterator[tuple[Any, str]]:
    """Each formula that contains `needle`, with its cell. An array comes once, with its first cell."""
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


class Watcher(unohelper.Base, XChangesListener, XModifyListener):
    """Listens for the user's edits, and passes the changed cells to `typed`."""

    def __init__(self, context: Any, document: Any, typed: Callable[[Any], None]) -> None:
        self._context, self._document, self._typed = context, document, typed
        self._changed: list[Any] = []
        self._is_due = False
        document.addChangesListener(self)
        document.addModifyListener(self)

    def changesOccurred(self, event: Any) -> None:
        self._changed += [each.ReplacedElement for each in event.Changes if each.Accessor == "cell-change"]
        self.modified(event)

    def modified(self, _: Any) -> None:
        if not self._is_due:
            self._is_due = True
            call_later(self._context, self._process_changes)

    def disposing(self, _: Any) -> None:
        self._changed = []

    def _process_changes(self) -> None:
        self._is_due = False
        window = self._document.CurrentController
        if not window or _Wizard(window.Frame).is_open:  # it could not put its formula into part of an array
            return
        changed, self._changed = self._changed, []
        for cells in changed + _just_entered_arrays(window.Selection):
            self._typed(cells)


def _just_entered_arrays(selected: Any) -> list[Any]:
    """Arrays at or just before the selection, since Ctrl+Shift+Enter reports no change."""
    if not hasattr(selected, "ArrayFormula"):
        return []
    if selected.ArrayFormula and array_at(selected[0, 0]).AbsoluteName == selected.AbsoluteName:
        return [selected[0, 0]]
    column, row = selected.RangeAddress.StartColumn, selected.RangeAddress.StartRow
    places = [place for place in ((column, row - 1), (column - 1, row)) if min(place) >= 0]
    before = [selected.Spreadsheet.getCellByPosition(*place) for place in places]
    return [cell for cell in before if cell.ArrayFormula and size_of(array_at(cell)) == (1, 1)]


class _Wizard(unohelper.Base, XStatusListener):
    """Detects the Function Wizard, by Calc's other commands being off while it is open."""

    def __init__(self, frame: Any) -> None:
        self.is_open = False
        command = URL(Complete=".uno:GoToCell", Main=".uno:GoToCell", Protocol=".uno:", Path="GoToCell")
        dispatch = frame.queryDispatch(command, "", 0)
        if dispatch:
            dispatch.addStatusListener(self, command)
            dispatch.removeStatusListener(self, command)

    def statusChanged(self, event: Any) -> None:
        self.is_open = not event.IsEnabled

    def disposing(self, _: Any) -> None:
        pass
