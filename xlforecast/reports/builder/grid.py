"""Writing a sheet's cells with columns wide enough for them, and referring to the tables written."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from xlforecast.calc.xlsx.web_add_in import NAMESPACE, STORED_PREFIX
from xlforecast.cells import Cell, Table
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.reports.builder import styles
from xlforecast.reports.builder.styles import Styler, is_header
from xlforecast.reports.builder.web import Web

_UNKNOWN: Table = [[0.0] * 12] * 600
"""The room that a spill gets before it has been calculated."""
_LINE = 15  # points
_PREFIXES = {
    "FILTER": "_xlfn._xlws.",
    **dict.fromkeys(("IFNA", "LET", "MAXIFS", "SEQUENCE", "TEXTJOIN"), "_xlfn."),
}
"""A file spells newer functions with these."""


@dataclass(frozen=True)
class Area:
    """A table on a sheet, with rows and columns from 0. As text it is its spill reference, such as D10#."""

    row: int
    column: int
    cells: Table
    has_header: bool = True

    def __str__(self) -> str:
        return f"{self.cell(0, 0)}#"

    def __getitem__(self, index: int) -> "Column":
        return Column(self, index)

    def cell(self, row: int, column: int = 0) -> str:
        """An address, counted from the area's corner."""
        return str(xl_rowcol_to_cell(self.row + row, self.column + column))

    def last(self, rows: int) -> "Area":
        return Area(self.row + len(self.cells) - rows, self.column, self.cells[-rows:], has_header=False)


@dataclass(frozen=True)
class Column:
    """One column of an area, below any header. In a formula's text it stands for its range."""

    area: Area
    index: int

    def __str__(self) -> str:
        return str(xl_range(*self.corners))

    @property
    def corners(self) -> tuple[int, int, int, int]:
        area, column = self.area, self.area.column + self.index
        return area.row + area.has_header, column, area.row + len(area.cells) - 1, column

    @property
    def values(self) -> list[Cell]:
        return [row[self.index] for row in self.area.cells[self.area.has_header :]]

    @property
    def heading(self) -> str:
        return str(self.area.cells[0][self.index]) if self.area.has_header else ""

    def part(self, rows: slice) -> "Column":
        area = self.area
        top = self.corners[0] + (rows.start or 0)
        return Area(top, area.column, area.cells[area.has_header :][rows], has_header=False)[self.index]


@dataclass(frozen=True)
class Row:
    """Part of an area's row, for a chart to read."""

    area: Area
    index: int
    columns: slice

    @property
    def corners(self) -> tuple[int, int, int, int]:
        row, left = self.area.row + self.index, self.area.column
        return row, left + self.columns.start, row, left + self.columns.stop - 1

    @property
    def values(self) -> list[Cell]:
        return self.area.cells[self.index][self.columns]


class Grid:
    """Writes one sheet's cells, and tracks the widths and heights that they need."""

    def __init__(
        self, sheet: Any, style: Callable[[Style], Any], known: Sequence[Table], web: Web | None = None
    ) -> None:
        """`known` has the results of this sheet's formulas in their order, from a draft. A draft has none."""
        self.sheet, self.style, self._known, self._web = sheet, style, known, web
        self._texts: list[str] = []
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

    def typed(self, formula: str) -> str:
        """A formula as it is typed where the workbook will be used."""
        return self._web.typed(formula, self.sheet.name) if self._web else formula

    def warn_of_unread_data(self, row: int, column: int) -> None:
        """Where ranges are bounded, add a cell that speaks up if data lies past them. Call it last."""
        if self._web and (formula := self._web.warning(self.sheet.name, self._texts)):
            self.sheet.write_formula(row, column, formula, self.style(look.WARNING))

    def text(self, row: int, column: int, text: str, style: Style) -> None:
        """Write text that may run on over its empty neighbours."""
        self._string(row, column, text, self.style({"align": "left"} | _quoted(text, style)))

    def put(self, row: int, column: int, cell: Cell, style: Style) -> None:
        """Write a constant. Text stays text, whatever it starts with."""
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
        """Write a formula that gives one cell."""
        value = self.next_result()[0][0]
        style = {"align": "right", "num_format": styles.number_format([value], 6)} | (style or {})
        self.formula(row, column, formula, self._fit(row, column, value, style))

    def plain(self, row: int, column: int, formula: str, style: Style, is_fitted: bool = True) -> Cell:
        """Write a formula that cannot spill, in braces if it works on arrays, and return its value."""
        value = self.next_result()[0][0]
        self.formulas.append(f"{self.sheet.name}!{xl_rowcol_to_cell(row, column)}")
        shown = self._fit(row, column, value, style) if is_fitted else self.style(style)
        self.sheet.write_formula(row, column, self._stored(formula), shown)
        return value

    def text_formula(self, row: int, column: int, formula: str) -> Cell:
        """Write a formula whose text runs on over the cells beside it, and return that text."""
        text = self.next_result()[0][0]
        self.formula(row, column, formula, None)
        return text

    def spill(self, row: int, column: int, formula: str, styler: Styler) -> Area:
        cells = self.next_result()
        if self.is_draft:
            self.formula(row, column, formula, None)
            return Area(row, column, _UNKNOWN)
        for i, (line, looks) in enumerate(zip(cells, styler(cells), strict=True)):
            for j, (cell, style) in enumerate(zip(line, looks, strict=True)):
                fitted = self._fit(row + i, column + j, cell, style)
                if i or j:
                    self.sheet.write_blank(row + i, column + j, None, fitted)
                else:
                    self.formula(row, column, formula, fitted)
        return Area(row, column, cells, is_header(cells[0]))

    def merged(self, corners: tuple[int, int, int, int], text: str, style: Style, live: bool = False) -> None:
        """Write wrapped text into merged cells, or with `live` the formula that gives it."""
        wrapped = self.style({"align": "left"} | look.WRAPPED | (style if live else _quoted(text, style)))
        self.sheet.merge_range(*corners, "", wrapped)
        if live:  # not an array formula, which Excel refuses in merged cells
            self.sheet.write_formula(*corners[:2], self._stored(text), wrapped)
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
        self.sheet.write_dynamic_array_formula(row, column, row, column, self._stored(text), style)

    def _stored(self, formula: str) -> str:
        self._texts.append(formula)
        return _stored(self.typed(formula))

    def _string(self, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # which XlsxWriter would take for its own XML
            self.sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self.sheet.write_string(row, column, text, style)

    def next_result(self) -> Table:
        return _UNKNOWN if self.is_draft else self._known[len(self.formulas)]

    def _fit(self, row: int, column: int, cell: Cell, style: Style) -> Any:
        width = styles.width_of(cell, style)
        if width > self.widest and column in self.clipped:
            width, style = self.widest, style | {"align": "fill"}
        if isinstance(cell, str) and width > self.widest and "font_name" not in style:
            lines = textwrap.wrap(cell, int(len(cell) * self.widest / width))
            width, style = self.widest, style | look.WRAPPED
            self._lines[row] = max(self._lines[row], len(lines))
        self.widths[column] = max(self.widths[column], width)
        return self.style(style)


def _quoted(cell: Cell, style: Style) -> Style:
    """The style for a cell, with a quote prefix if it is text that an edit would make a formula."""
    return style | {"quote_prefix": True} if isinstance(cell, str) and cell.startswith("=") else style


def _stored(formula: str) -> str:
    """A formula as a file spells it. The names that a LET declares must start with `the`."""
    formula = re.sub(r"\bthe(?=[A-Z])", "_xlpm.the", formula).replace(f"{NAMESPACE}.", STORED_PREFIX)
    formula = re.sub(r"\b\w+(?=\()", lambda name: _PREFIXES.get(name[0], "") + name[0], formula)
    return re.sub(r"\b((?:\w+!)?[A-Z]{1,2}\d+)#", r"_xlfn.ANCHORARRAY(\1)", formula)
