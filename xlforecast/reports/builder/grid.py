"""Writes one sheet's cells, and keeps its columns wide enough for them."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlforecast.cells import Cell, Table
from xlforecast.reports.builder import look
from xlforecast.reports.builder.areas import Area
from xlforecast.reports.builder.look import Style

_UNKNOWN: Table = [[0.0] * 12] * 600
"""The room that a spill gets before it has been calculated."""
_LINE = 15  # points
_PREFIXES = {
    "FILTER": "_xlfn._xlws.",
    **dict.fromkeys(("IFNA", "LET", "MAXIFS", "SEQUENCE", "TEXTJOIN"), "_xlfn."),
}
"""A file spells newer functions with these."""


class Grid:
    def __init__(self, sheet: Any, style: Callable[[Style], Any], known: Sequence[Table]) -> None:
        """`known` has the results of this sheet's formulas in their order, from a draft. A draft has none."""
        self.sheet, self.style, self._known = sheet, style, known
        self.formulas: list[str] = []
        """Their addresses, in order."""
        self.widths: dict[int, float] = defaultdict(lambda: 11)
        self.column_styles: dict[int, Style] = {}
        self.widest = 46.0
        """Longer text wraps, unless it is a formula's."""
        self.clipped: set[int] = set()
        """Columns whose long text is cut off instead."""
        self._lines: dict[int, int] = defaultdict(lambda: 1)

    @property
    def is_draft(self) -> bool:
        return not self._known

    def text(self, row: int, column: int, text: str, style: Style) -> None:
        """Text that may run on over its empty neighbours."""
        self._string(row, column, text, self.style({"align": "left"} | _quoted(text, style)))

    def put(self, row: int, column: int, cell: Cell, style: Style) -> None:
        """A constant. Text stays text, whatever it starts with."""
        fitted = self._fit(row, column, cell, _quoted(cell, style))
        if isinstance(cell, str):
            self._string(row, column, cell, fitted)
        elif isinstance(cell, datetime):
            self.sheet.write_datetime(row, column, cell, fitted)
        elif cell is None:
            self.sheet.write_blank(row, column, None, fitted)
        else:
            self.sheet.write_number(row, column, cell, fitted)

    def figure(self, row: int, column: int, formula: str, style: Style | None = None) -> None:
        """A formula that gives one cell."""
        value = self._next_result()[0][0]
        style = {"align": "right", "num_format": look.number_format([value], 6)} | (style or {})
        self.formula(row, column, formula, self._fit(row, column, value, style))

    def loose(self, row: int, column: int, formula: str) -> Cell:
        """A formula that gives a text, which runs on over the cells beside it."""
        text = self._next_result()[0][0]
        self.formula(row, column, formula, None)
        return text

    def spill(
        self, row: int, column: int, formula: str, styles: Callable[[Table], list[list[Style]]]
    ) -> Area:
        cells = self._next_result()
        if self.is_draft:
            self.formula(row, column, formula, None)
            return Area(row, column, _UNKNOWN)
        for i, (line, looks) in enumerate(zip(cells, styles(cells), strict=True)):
            for j, (cell, style) in enumerate(zip(line, looks, strict=True)):
                fitted = self._fit(row + i, column + j, cell, style)
                if i or j:
                    self.sheet.write_blank(row + i, column + j, None, fitted)
                else:
                    self.formula(row, column, formula, fitted)
        return Area(row, column, cells, is_header(cells[0]))

    def merged(self, corners: tuple[int, int, int, int], text: str, style: Style, live: bool = False) -> None:
        """Wrapped text, or with `live` the formula that gives it."""
        wrapped = self.style({"align": "left"} | look.WRAPPED | (style if live else _quoted(text, style)))
        self.sheet.merge_range(*corners, "", wrapped)
        if live:  # not an array formula, which Excel refuses in merged cells
            self.sheet.write_formula(*corners[:2], _stored(text), wrapped)
        else:
            self.sheet.write_string(*corners[:2], text, wrapped)

    def close(self) -> None:
        for column, width in self.widths.items():
            style = self.column_styles.get(column)
            self.sheet.set_column(column, column, round(width), style and self.style(style))
        for row, lines in self._lines.items():
            if lines > 1:
                self.sheet.set_row(row, _LINE * lines)

    def formula(self, row: int, column: int, text: str, style: Any) -> None:
        self.formulas.append(f"{self.sheet.name}!{xl_rowcol_to_cell(row, column)}")
        self.sheet.write_dynamic_array_formula(row, column, row, column, _stored(text), style)

    def _string(self, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # which XlsxWriter would take for its own XML
            self.sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self.sheet.write_string(row, column, text, style)

    def _next_result(self) -> Table:
        return _UNKNOWN if self.is_draft else self._known[len(self.formulas)]

    def _fit(self, row: int, column: int, cell: Cell, style: Style) -> Any:
        width = look.width_of(cell, style)
        if width > self.widest and column in self.clipped:
            width, style = self.widest, style | {"align": "fill"}
        if isinstance(cell, str) and width > self.widest and "font_name" not in style:
            lines = textwrap.wrap(cell, int(len(cell) * self.widest / width))
            width, style = self.widest, style | look.WRAPPED
            self._lines[row] = max(self._lines[row], len(lines))
        self.widths[column] = max(self.widths[column], width)
        return self.style(style)


def is_header(line: list[Cell]) -> bool:
    return all(isinstance(cell, str) and cell for cell in line)


def as_typed(stored: str) -> str:
    """One of these formulas as a user would type it."""
    return re.sub(r"_xl(fn|ws|pm)\.", "", re.sub(r"_xlfn\.ANCHORARRAY\(([\w!]+)\)", r"\1#", stored))


def _quoted(cell: Cell, style: Style) -> Style:
    """As if typed after an apostrophe, so that it is still text after an edit."""
    return style | {"quote_prefix": True} if isinstance(cell, str) and cell.startswith("=") else style


def _stored(formula: str) -> str:
    """In a file, D10# is spelt as a function. The names that a LET gives must start with `the`."""
    formula = re.sub(r"\bthe(?=[A-Z])", "_xlpm.the", formula)
    formula = re.sub(r"\b\w+(?=\()", lambda name: _PREFIXES.get(name[0], "") + name[0], formula)
    return re.sub(r"\b((?:\w+!)?[A-Z]{1,2}\d+)#", r"_xlfn.ANCHORARRAY(\1)", formula)
