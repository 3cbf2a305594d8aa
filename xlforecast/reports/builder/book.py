"""A workbook, written and calculated."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import xlsxwriter

from xlforecast import datasets
from xlforecast.calc.calculation import calculate
from xlforecast.cells import Table
from xlforecast.reports.builder.areas import Area
from xlforecast.reports.builder.charts import Charts
from xlforecast.reports.builder.grid import Grid
from xlforecast.reports.builder.listing import write_listing
from xlforecast.reports.builder.look import Style
from xlforecast.reports.builder.page import Page

_Known = Mapping[str, tuple[list[Table], int]]
"""By sheet: its formulas' results in their order, and the columns that its tables take."""
_DRAFT_WIDTH = 16


@dataclass(frozen=True)
class Built:
    data: bytes
    problems: Mapping[str, str]
    """The cause of each failed formula, by its address."""
    headlines: list[tuple[str, str, str]]


class Book:
    def __init__(self, title: str, follows: str, known: _Known) -> None:
        self._follows, self._known = follows, known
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

    def page(self, name: str, title: str, advice: tuple[str, str], source: str, left: int = 3) -> Page:
        """A sheet with no data set. `left` is the first column of its text."""
        results, width = self._known.get(name, ([], _DRAFT_WIDTH))
        grid = Grid(self._workbook.add_worksheet(name), self._style, results)
        page = self.pages[name] = Page(grid, Charts(self._workbook, name), left, width)
        page.heading(title, advice, [f"Data: {source}", *[f"Follows {self._follows}"] * bool(self._follows)])
        return page

    def data_page(self, name: str, title: str, advice: tuple[str, str], data: str) -> tuple[Page, Area]:
        table = datasets.load(data)
        page = self.page(name, title, advice, datasets.CREDITS[data], left=len(table[0]) + 1)
        return page, page.data(table)

    def listing(self, name: str, rows: Table, header: int | None) -> None:
        """A sheet of constants. `header` is the row of its headings."""
        write_listing(Grid(self._workbook.add_worksheet(name), self._style, []), rows, header)

    def to_bytes(self) -> bytes:
        for page in self.pages.values():
            page.close()
        self._workbook.close()
        return self._file.getvalue()

    def _style(self, style: Style) -> Any:
        key = frozenset(style.items())
        if key not in self._styles:
            self._styles[key] = self._workbook.add_format(style)
        return self._styles[key]


def build(title: str, follows: str, write: Callable[[Book], None]) -> Built:
    """`write` runs twice. The results of a roomy draft give the layout, the formats and the charts' rows."""
    draft = Book(title, follows, {})
    write(draft)
    drafted = calculate(draft.to_bytes())
    if drafted.problems:
        return Built(drafted.data, drafted.problems, [])
    known = {
        name: ([drafted.results[address] for address in page.grid.formulas], page.width(drafted.results))
        for name, page in draft.pages.items()
    }
    book = Book(title, follows, known)
    write(book)
    calculated = calculate(book.to_bytes())
    return Built(calculated.data, calculated.problems, book.headlines)
