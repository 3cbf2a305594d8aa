"""Tables of plain values as the sheets of an .xlsx, written a row at a time and fit to send."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import xlsxwriter

from xlforecast.cells import Cell, as_number
from xlforecast.engine.arrays import Array
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.functions.batch.views import Report
from xlforecast.functions.core.scoring import MEASURES
from xlforecast.reader.calendar import Calendar
from xlforecast.reader.dates.serials import as_datetime, to_serial
from xlforecast.reader.headings import spelt
from xlforecast.reader.table import Coded

_WIDEST, _PAGE = 60, 270
"""In characters: a column, and the columns that a printed page takes."""
_LONGEST_TEXT = 32_767
_LINE, _MOST_LINES = 15, 20
"""The height of a line of text in points, and the most that a row shows."""


class Layout(NamedTuple):
    """What a table's cells do not say about how to show them."""

    calendar: Calendar | None = None
    """Of the periods, which are in the header or else in one of the first two columns."""
    groups: Sequence[Cell] = ()
    """The names, in the first column, of the rows that are sums. The last is the total."""
    is_one_series: bool = False
    """If not, the first column names each row's series."""
    has_header: bool = True
    shows_missing: bool = True
    """Whether a missing number is #N/A, or an empty cell."""
    above: Sequence[tuple[str, Style]] = ()
    """Lines of text above the header."""
    styles: Mapping[int, Style] = {}
    """By column. They also hold for its empty cells, down to the end of the sheet."""
    widths: Mapping[int, float] = {}
    """Fixed ones, by column, in characters. Longer text is not wrapped."""
    n_printed: int | None = None
    """How many of the columns are printed. By default, all."""
    marks: Mapping[int, Sequence[int]] = {}
    """By row of the table, the columns whose figures were set by hand."""


class Workbook:
    def __init__(self, book: Any) -> None:
        self.book = book
        self._styles: dict[frozenset[tuple[str, Any]], Any] = {}

    def style(self, style: Style) -> Any:
        key = frozenset(style.items())
        if key not in self._styles:
            self._styles[key] = self.book.add_format(style)
        return self._styles[key]

    def sheet(self, name: str) -> Any:
        """A new sheet that prints across the page, with its name and the page's number at the foot."""
        sheet = self.book.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def put(self, sheet: Any, row: int, column: int, cell: Cell, style: Any) -> None:
        """Write a constant. Text stays text, whatever it starts with."""
        if isinstance(cell, date):
            cell = to_serial(as_datetime(cell) or datetime.min)
        if cell is None:
            sheet.write_blank(row, column, None, style)
        elif isinstance(cell, bool):
            sheet.write_boolean(row, column, cell, style)
        elif isinstance(cell, float) and not math.isfinite(cell):
            sheet.write_formula(row, column, "=NA()", style, "#N/A")
        elif isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 10**15):  # a cell's 15 digits
            sheet.write_number(row, column, cell, style)
        elif (text := str(getattr(cell, "code", cell))).startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(
                row, column, text[0], text[1], text[2:], style
            )  # or it would pass for XML
        else:
            sheet.write_string(row, column, text[:_LONGEST_TEXT], style)

    def table(self, name: str, report: Report, layout: Layout) -> Any:
        """Add a sheet with a frozen header, a filter, and formats and widths that suit the cells."""
        sheet, top = self.sheet(name), len(layout.above)
        shown = _Shown(report, layout)
        for j, width in enumerate(shown.widths):
            sheet.set_column(j, j, width, self.style(layout.styles[j]) if j in layout.styles else None)
        for i, (text, style) in enumerate(layout.above):
            sheet.set_row(i, 22 if style is look.TITLE else None, self.style({"valign": "top"}))
            self.put(sheet, i, 0, text, self.style(style))
        if layout.has_header:
            lines = max(map(_lines, report.header, shown.widths))
            sheet.set_row(top, _LINE * min(lines + 1, 4) + 2)  # the filter's buttons are below the words
            for j, heading in enumerate(report.header):
                self.put(sheet, top, j, heading, self.style(shown.heading(j)))
            sheet.autofilter(top, 0, top + report.length, len(report.header) - 1)
            sheet.repeat_rows(top)
            top += 1
        sheet.freeze_panes(top, 1)
        sheet.repeat_columns(0)
        sheet.fit_to_pages(math.ceil(sum(shown.widths[: layout.n_printed]) / _PAGE), 0)
        if layout.n_printed:
            sheet.print_area(0, 0, max(top + report.length - 1, top), layout.n_printed - 1)
        self._rows(sheet, top, report, shown, layout)
        return sheet

    def _rows(self, sheet: Any, top: int, report: Report, shown: "_Shown", layout: Layout) -> None:
        lines: dict[tuple[int, int], list[Any]] = {}
        above: list[Cell] = [None] * len(report.header)
        for i, (row, kind) in enumerate(zip(report.rows(False), shown.kinds(), strict=True), top):
            if kind not in lines:
                lines[kind] = [self.style(style) for style in shown.line(*kind)]
            for j, (cell, style) in enumerate(zip(row, lines[kind], strict=True)):
                if type(cell) is float and math.isfinite(cell):
                    sheet.write_number(i, j, cell, style)
                elif cell is None or (cell != cell and not layout.shows_missing):
                    if kind[0]:
                        sheet.write_blank(i, j, None, style)
                elif j in shown.long and cell != above[j]:  # a long text is shown whole where it first comes
                    self.put(sheet, i, j, cell, self.style(shown.line(*kind)[j] | look.WRAPPED))
                else:
                    self.put(sheet, i, j, cell, style)
            if wrapped := [_lines(row[j], _WIDEST) for j in shown.long if row[j] and row[j] != above[j]]:
                sheet.set_row(i, _LINE * min(max(wrapped), _MOST_LINES))  # LibreOffice would not fit it
            for j in layout.marks.get(i - top, ()):
                self.put(sheet, i, j, row[j], self.style(shown.line(*kind)[j] | look.BY_HAND))
            above = row


@contextmanager
def workbook(file: BinaryIO) -> Iterator[Workbook]:
    """A workbook whose rows go through temporary files, which are removed however this ends."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder})
        try:
            yield Workbook(book)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()  # Windows removes no file that is open


class _Shown:
    """A table's styles and widths. The amounts of a series share a format, which suits their size."""

    def __init__(self, report: Report, layout: Layout) -> None:
        self._report, self._layout = report, layout
        self._styles = [self._own(j) for j in range(len(report.header))]
        self._amounts = {j for j, style in enumerate(self._styles) if "num_format" not in style}
        first = report.columns[0]
        self._names = first if isinstance(first, Coded) else Coded([None], np.zeros(report.length, np.int32))
        sizes = np.zeros(len(self._names.cells))
        for j in self._amounts:
            np.maximum.at(sizes, self._names.codes, _sizes(report.columns[j]))
        self._sizes = np.full(len(sizes), sizes.max(initial=0)) if layout.is_one_series else sizes
        self._decimals = _decimals(self._sizes, 5 if layout.is_one_series else 3)
        self._whole = {j for j in self._amounts if not (_sizes(report.columns[j]) % 1).any()}
        needed = [self._width(j) for j in range(len(report.header))]
        self.widths = [layout.widths.get(j, min(width, _WIDEST)) for j, width in enumerate(needed)]
        self.long = {j for j, width in enumerate(needed) if width > _WIDEST and j not in layout.widths}

    def kinds(self) -> Iterator[tuple[int, int]]:
        """For each row: 0, or 1 for a group and 2 for the total; and the decimals of its amounts."""
        groups = self._layout.groups
        ranks = dict.fromkeys(map(spelt, groups), 1) | dict.fromkeys(map(spelt, groups[-1:]), 2)
        names = zip(self._names.cells, self._decimals, strict=True)
        kinds = [(ranks.get(spelt(name), 0), decimals) for name, decimals in names]
        return map(kinds.__getitem__, self._names.codes)

    def line(self, rank: int, decimals: int) -> list[Style]:
        largest, sums = float(self._sizes.max(initial=0)), ({}, look.GROUP, look.TOTAL)[rank]
        return [
            {"valign": "top", "num_format": look.amount_format(largest, 0 if j in self._whole else decimals)}
            | style
            | sums
            for j, style in enumerate(self._styles)
        ]

    def heading(self, j: int) -> Style:
        side = {key: value for key, value in self._styles[j].items() if key in ("align", "indent")}
        dates = [cell for cell in self._report.header if isinstance(cell, datetime)]
        shown = {"num_format": look.time_format(dates, self._layout.calendar)} if dates else {}
        return look.HEADER | look.WRAPPED | side | shown

    def _own(self, j: int) -> Style:
        """A column's style, with no number format if it holds amounts."""
        heading, column = self._report.header[j], self._report.columns[j]
        given = self._layout.styles.get(j, {})
        if not isinstance(column, Coded):
            is_percent = isinstance(heading, str) and "(%" in heading
            code = look.PERCENT if is_percent else "0.00" if heading == MEASURES["mase"][0] else None
            return {"align": "right"} | ({"num_format": code} if code else {}) | given
        cells = [cell for cell in column.cells if cell is not None]
        dates = [moment for cell in cells if isinstance(cell, date) and (moment := as_datetime(cell))]
        numbers = [number for cell in cells if (number := as_number(cell)) is not None]
        if dates and j < 2 and not any(isinstance(cell, datetime) for cell in self._report.header):
            code = look.time_format(dates, self._layout.calendar)
        elif dates:
            code = look.DATE if all(each.time() == time() for each in dates) else look.DATE_TIME
        else:  # a whole number may be a code, which takes no separators
            decimals = next((n for n in range(4) if all(x == round(x, n) for x in numbers)), 4)
            code = f"#,##{look.places(decimals)}" if decimals else look.WHOLE if numbers else "General"
        is_right = j and cells and len(numbers) + len(dates) == len(cells)
        side = {"align": "right"} if is_right else {"align": "left", "indent": int(j > 0)}
        return side | {"num_format": code} | given

    def _width(self, j: int) -> float:
        heading, column, code = (
            self._report.header[j],
            self._report.columns[j],
            self._styles[j].get("num_format"),
        )
        if isinstance(column, Coded):
            size = max((_length(cell, code or "") for cell in column.cells), default=0)
        else:
            decimals = np.array(self._decimals, int)[self._names.codes] if code is None else 2
            digits = np.floor(np.log10(np.maximum(_sizes(column) + 0.5, 1))).clip(max=14) + 1
            size = int(
                (digits + (digits - 1) // 3 + np.minimum(decimals, 12) + np.sign(decimals) + 1).max(initial=0)
            )
        above = _length(heading, str(self.heading(j).get("num_format"))) * self._layout.has_header
        return max(1.1 * size + 2, min(1.1 * above + 2, 22), 9)


def _lines(cell: Cell, width: float) -> int:
    """About how many lines a cell takes when it is wrapped."""
    return max(len(textwrap.wrap(cell[:2000], max(int(width) - 2, 1))), 1) if isinstance(cell, str) else 1


def _length(cell: Cell, code: str) -> int:
    if isinstance(cell, date):
        return len(code)
    if isinstance(cell, float):
        return len(f"{cell:,.{len(code.partition('.')[2])}f}")
    return 0 if cell is None else len(str(cell))


def _sizes(column: Array | Coded) -> Array:
    return np.asarray(np.nan_to_num(np.abs(np.asarray(column, float)), posinf=0))


def _decimals(sizes: Array, digits: int) -> list[int]:
    """The decimals for series of these sizes: a typical one's, unless they would show too few or too many."""
    typical = float(np.median(sizes[sizes > 0])) if sizes.any() else 10.0**digits
    if typical < 1e-6 and sizes.max() >= 1e-3:  # most have stopped, and are 0 but for rounding
        typical = float(np.median(sizes[sizes >= 1e-6]))
    usual = look.decimals_for(typical, digits if typical >= 1 or digits > 3 else digits - 1)
    return [
        max(min(usual, look.decimals_for(size, digits + 2)), min(look.decimals_for(size, 2), 3))
        if size >= 0.0005
        else usual
        for size in sizes.tolist()
    ]
