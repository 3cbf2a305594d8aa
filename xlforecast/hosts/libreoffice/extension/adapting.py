"""Rewriting formulas so that they behave as in Excel: all of an Excel workbook's, or those just typed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from .documents import WHOLE_COLUMNS, array_at, bare, formulas_in, referred
from .editing import replace, unnoticed
from .formula_text import PREFIX, Call, calls_in, ours, outside_text, rewritten, substituted, without_text
from .spilling import spilling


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
                    if (content := self._adapted(sheet, name.Content)) != name.Content:
                        name.Content = content
                for sheet, cell, text in found:
                    formula = self._adapted(sheet, bare(text))
                    if formula == bare(text) and cell.AbsoluteName not in read_as_spills:
                        continue
                    if text.startswith("{"):
                        replace(array_at(cell), array_at(cell), spilling(formula))
                    else:
                        cell.Formula = f"={formula}"
            finally:
                self._document.enableAutomaticCalculation(automatic)
            self._document.calculateAll()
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

    def _adapted(self, sheet: Any, formula: str) -> str:
        def as_it_is(text: str) -> str:
            is_range = referred(self._document, sheet, text) is not None
            return ours("XLF_RANGE", text.strip()) if is_range else text

        def handed_over(text: str) -> str:
            """An expression may give an array with #N/A in it."""
            plain = as_it_is(text).strip()
            is_done = plain.startswith((f"{PREFIX}XLF_RANGE(", "IFNA(")) and str(calls_in(plain)[-1]) == plain
            may_be_array = not {"(", ":"}.isdisjoint(without_text(plain))
            return f'IFNA({plain};"#N/A")' if may_be_array and not is_done else as_it_is(text)

        def without_let(call: Call) -> str:
            if not (call.name == "LET" and _is_unknown(call)):
                return str(call)
            *pairs, result = call.arguments
            for name, value in reversed(list(zip(pairs[::2], pairs[1::2]))):
                result = substituted(result, name.strip(), f"({value.strip()})")
            return f"({result.strip()})"

        def adapt(call: Call) -> str:
            if call.name in self._names:
                return ours(call.name, *map(handed_over, call.arguments))
            if call.name == "ANCHORARRAY":
                return ours("XLF_SPILLED", *call.arguments)
            if call.name == "SEQUENCE" and _is_unknown(call):
                return ours("XLF_SEQUENCE", *call.arguments)
            if call.name == "FILTER" and _is_unknown(call):
                used = (outside_text(each, WHOLE_COLUMNS, as_it_is) for each in call.arguments)
                return ours("XLF_FILTER", *map(handed_over, used))
            return str(call)

        return rewritten(rewritten(formula, without_let), adapt)


def _is_unknown(call: Call) -> bool:
    """LibreOffice has had LET, FILTER and SEQUENCE since 24.8. Before that they keep the file's prefix."""
    return call.written.lower().startswith("_xlfn.")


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
