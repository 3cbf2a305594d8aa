"""Building a workbook: add its sheets, then calculate its formulas."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import xlsxwriter

from xlforecast import datasets
from xlforecast.calc.calculation import calculate
from xlforecast.calc.xlsx import web_add_in
from xlforecast.cells import Cell, Table
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.reader.dates.serials import as_datetime, to_serial
from xlforecast.reports.builder import lists, styles
from xlforecast.reports.builder.charts import Charts
from xlforecast.reports.builder.grid import Area, Grid
from xlforecast.reports.builder.page import Page
from xlforecast.reports.builder.web import Web

_Known = Mapping[str, tuple[list[Table], int]]
"""By sheet: its formulas' results in their order, and the columns that its tables take."""
_DRAFT_WIDTH = 16


@dataclass(frozen=True)
class Built:
    """A finished, calculated workbook."""

    data: bytes
    problems: Mapping[str, str]
    """The cause of each failed formula, by its address."""
    headlines: list[tuple[str, str, str]]


class Book:
    """A workbook being written. `known` has the results of its draft, and is empty for the draft itself."""

    def __init__(self, title: str, follows: str, known: _Known, web: Web | None = None) -> None:
        self._follows, self._known, self.web = follows, known, web
        self._listed: dict[str, tuple[int, int]] = {}
        self.bounds: dict[str, tuple[int, int]] = {}
        self._file = io.BytesIO()
        self._workbook = xlsxwriter.Workbook(self._file, {"in_memory": True})
        # A fixed date makes the file reproducible.
        self._workbook.set_properties(
            {"title": title, "author": "xlforecast", "created": datetime(2026, 1, 1)}
        )
        self._styles: dict[frozenset[tuple[str, Any]], Any] = {}
        self.pages: dict[str, Page] = {}
        self.headlines: list[tuple[str, str, str]] = []
        """What `xlforecast demo` prints: a formula, its subject and its result."""

    def page(self, name: str, title: str, advice: Sequence[str], source: str, left: int = 3) -> Page:
        """Add a sheet with no data set. `left` is the first column of its text."""
        results, width = self._known.get(name, ([], _DRAFT_WIDTH))
        grid = Grid(self._workbook.add_worksheet(name), self._style, results, self.web)
        page = self.pages[name] = Page(grid, Charts(self._workbook, name), left, width)
        follows = [f"Follows {self._follows}"] if self._follows else []
        page.heading(title, advice, [f"Data: {source}", *follows])
        return page

    def data_page(
        self, name: str, title: str, advice: tuple[str, str], data: str, last: int | None = None
    ) -> tuple[Page, Area]:
        """A page with a data set, or with so many of its `last` rows."""
        table, credit = datasets.load(data), datasets.CREDITS[data]
        if last:
            table, credit = [table[0], *table[-last:]], f"The last {last:,} of the {credit}"
        page = self.page(name, title, advice, credit, left=len(table[0]) + 1)
        return page, page.data(table)

    def result_page(
        self,
        name: str,
        title: str,
        advice: Sequence[str],
        source: str,
        formula: str,
        formats: Mapping[str, str],
    ) -> None:
        """Add a sheet for one formula, whose table may take any size."""
        self.page(name, title, advice, source, left=0).result(formula, formats)

    def entries(
        self,
        name: str,
        rows: Table,
        advice: Sequence[str],
        formats: Mapping[str, str],
        on_web: tuple[int, int],
    ) -> None:
        """Add a sheet for the user to paste over. The web add-in reads `on_web` rows and columns."""
        self.bounds[name] = on_web
        lists.write_entries(Grid(self._workbook.add_worksheet(name), self._style, []), rows, advice, formats)

    def listing(self, name: str, rows: Table, header: int | None) -> None:
        """Add a sheet that holds only these constants, from A1. `header` is the row of their headings."""
        grid = Grid(self._workbook.add_worksheet(name), self._style, [])
        self._listed[name] = len(rows), len(rows[0])
        for j, cells in enumerate(zip(*rows, strict=True)):
            moments = [moment for cell in cells if (moment := as_datetime(cell))]
            dates = look.time_format(moments) if moments else look.DATE
            is_text = all(isinstance(cell, str | None) for cell in cells)
            side = {"align": "left", "indent": int(j > 0)} if is_text else {"align": "right"}
            if (amounts := [x for x in cells if isinstance(x, float)]) and header is not None:
                side |= styles.listed_style(amounts)
            if len(moments) > len(cells) / 2:
                grid.column_styles[j] = {"num_format": dates}
            for i, cell in enumerate(cells):
                if cell is None:
                    continue
                value, style = _constant(cell, dates)
                if header is not None and i < header and isinstance(value, str):
                    grid.text(i, j, value, {})
                else:
                    grid.put(i, j, value, side | style | (look.HEADER if i == header else {}))
        grid.close()
        if header is not None and header < 10:
            grid.sheet.freeze_panes(header + 1, 0)
            grid.sheet.autofilter(header, 0, len(rows) - 1, len(rows[0]) - 1)
            grid.sheet.repeat_rows(header)
        grid.sheet.fit_to_pages(1, 0)

    @property
    def data_sizes(self) -> dict[str, tuple[int, int]]:
        """The rows and columns of data, for each sheet that has some."""
        return {name: page.data_size for name, page in self.pages.items() if page.data_size} | self._listed

    def to_bytes(self) -> bytes:
        for page in self.pages.values():
            page.close()
        self._workbook.close()
        return web_add_in.attached(self._file.getvalue()) if self.web else self._file.getvalue()

    def _style(self, style: Style) -> Any:
        key = frozenset(style.items())
        if key not in self._styles:
            self._styles[key] = self._workbook.add_format(style)
        return self._styles[key]


def build(title: str, follows: str, write: Callable[[Book], None], for_web: bool = False) -> Built:
    """Run `write` twice: on a draft, whose results give the sizes and formats, and then for the workbook.

    With `for_web`, the workbook is for the Office.js add-in.
    """
    draft = Book(title, follows, {})
    write(draft)
    drafted = calculate(draft.to_bytes())
    if drafted.problems:
        return Built(drafted.data, drafted.problems, [])
    known = {
        name: ([drafted.results[address] for address in page.grid.formulas], page.width(drafted.results))
        for name, page in draft.pages.items()
    }
    book = Book(title, follows, known, Web(draft.data_sizes, draft.bounds) if for_web else None)
    write(book)
    calculated = calculate(book.to_bytes())
    return Built(calculated.data, calculated.problems, book.headlines)


def _constant(cell: Cell, dates: str) -> tuple[Cell, look.Style]:
    if isinstance(cell, date):
        return to_serial(as_datetime(cell) or datetime.min), {"num_format": dates}
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1), {"num_format": "[hh]:mm"}
    # So that 007 is still text after an edit.
    return cell, {"quote_prefix": True} if isinstance(cell, str) else {}
