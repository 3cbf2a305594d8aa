"""The sheets of an .xlsx, .xlsm, .xlsb, .xls or .ods workbook as rows of cells, read by calamine."""

import io
import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from itertools import pairwise, zip_longest

import python_calamine as calamine

from xlforecast.calc.xlsx.archive import out_of_memory, unpack
from xlforecast.calc.xlsx.cell_xml import lacks_result, lacks_results
from xlforecast.calc.xlsx.package import MAIN, Package
from xlforecast.calc.xlsx.worksheet import Worksheet
from xlforecast.cells import Cell, CellError, Table, as_number, show
from xlforecast.errors import WorkbookError, nearest
from xlforecast.reader.headings import is_words
from xlforecast.reader.numbers import read_amount

_MOST_CELLS, _EXAMINED_CELLS = 20_000_000, 50_000
_FEWEST_VALUES = 6
_DATE_SYSTEM = {
    "": rb"\x22\x00\x02\x00(?:\x00|(\x01))\x00",  # the Date1904 record of an .xls, which has no parts
    "xl/workbook.bin": rb"\x99\x01.(?:([%b])|.)"
    % re.escape(bytes(range(1, 256, 2))),  # BrtWbProp's first bit
    "xl/workbook.xml": rb"date1904=.(1|true)",
    "content.xml": rb"null-date [^>]*(1904)-",
}
"""For each part, a pattern whose group matches in the 1904 system, which calamine does not report."""


def read_sheet(data: bytes, wanted: str | None) -> tuple[Table, str, bool]:
    """A sheet's rows, its name, and whether serials count from 1904."""
    book = _Book(data)
    if wanted is None:
        sheets = sorted(book.sheets, key=lambda each: each.visible != calamine.SheetVisibleEnum.Visible)
        book.calculate([each.name for each in sheets])
        sheet = _data_sheet(book.opened, sheets)
    else:
        book.calculate([name := _named(wanted, [each.name for each in book.sheets])])
        sheet = _load(book.opened, name)
    return book.rows(sheet), sheet.name, book.from_1904


def read_sheets(data: bytes, wanted: Collection[str] | None = None) -> dict[str, Table]:
    """The rows of those of the `wanted` sheets that the workbook has, in any case. By default, of all."""
    book = _Book(data)
    names = {each.name.strip().casefold(): each.name for each in book.sheets}
    found = {name: own for name in wanted or names.values() if (own := names.get(name.strip().casefold()))}
    book.calculate(found.values())
    return {name: book.rows(_load(book.opened, own)) for name, own in found.items()}


class _Book:
    def __init__(self, data: bytes) -> None:
        parts = unpack(data) if data.startswith(b"PK") else {"": data}
        marks = (re.search(mark, parts.get(part, b""), re.DOTALL) for part, mark in _DATE_SYSTEM.items())
        self.from_1904 = any(mark and mark[1] for mark in marks)
        self._package = Package(data) if MAIN[1:-1].encode() in parts.get("xl/workbook.xml", b"") else None
        del parts
        self._data, self.opened = data, _open(data)
        self.sheets = [x for x in self.opened.sheets_metadata if x.typ == calamine.SheetTypeEnum.WorkSheet]
        self._calculated: Collection[str] = ()

    def calculate(self, names: Collection[str]) -> None:
        """Calculate the workbook, if any of these sheets has a formula with no result."""
        if self._package and any(_lacks_results(self._package, name) for name in names):
            from xlforecast.calc.calculation import calculate

            result = calculate(self._data)
            self._package, self.opened = Package(result.data), _open(result.data)
            self._calculated = result.results

    def rows(self, sheet: calamine.CalamineSheet) -> Table:
        rows = _rows(sheet)
        if self._package and _lacks_results(self._package, sheet.name):
            _mark_uncalculated(rows, self._package, sheet.name, self._calculated)
        return rows


@contextmanager
def _refusing(sentence: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise out_of_memory() from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is no Exception, and its class cannot be imported
        raise WorkbookError(sentence) from None


def _open(data: bytes) -> calamine.CalamineWorkbook:
    with _refusing(
        "The file is encrypted, damaged or no workbook: "
        "open it in Excel and save it as .xlsx with no password, or unpack it if it is a .zip."
    ):
        return calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))


def _load(book: calamine.CalamineWorkbook, name: str) -> calamine.CalamineSheet:
    sentence = (
        f"Sheet {show(name)} is damaged, or past the limit of {_MOST_CELLS:,} cells: "
        "copy the cells that you need to a new workbook."
    )
    with _refusing(sentence):
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    if (sheet.total_height + 1) * (sheet.total_width + 1) > _MOST_CELLS:
        raise WorkbookError(sentence)
    return sheet


def _rows(sheet: calamine.CalamineSheet, count: int | None = None) -> Table:
    """The rows from A1 on, so that rows and columns have the sheet's numbers."""
    rows: Table = sheet.to_python(False, count, preserve_errors=True, empty_as_none=True)
    for row in rows:
        row[:] = map(_neutral, row)
    return rows


def _neutral(cell: Cell) -> Cell:
    if type(cell) is float:
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell  # it may be an item's code
    if isinstance(cell, calamine.CellError):
        return math.nan if cell.type == calamine.CellErrorType.NA else CellError(cell.value)
    return datetime.combine(cell, time()) if type(cell) is date else cell


def _data_sheet(
    book: calamine.CalamineWorkbook, sheets: list[calamine.SheetMetadata]
) -> calamine.CalamineSheet:
    """Choose the first sheet with clearly more values than distinct texts, or else that with most figures.

    A cover, an index or a list of notes has a text of its own for each of its numbers, or repeats them down a
    column, and such repeats do not count.
    """
    best, most = None, 0
    for each in sheets:
        if best and each.visible != calamine.SheetVisibleEnum.Visible:
            break
        sheet = _load(book, each.name)
        top = _rows(sheet, max(50, _EXAMINED_CELLS // (sheet.total_width + 1)))
        pairs = (pair for above, row in pairwise([[], *top]) for pair in zip_longest(above, row))
        cells = [cell for above, cell in pairs if cell not in (None, "", above)]
        texts = set(filter(is_words, set(cells)))
        figures = [cell for cell in cells if cell not in texts]
        if sum(map(_is_value, figures)) - len(texts) >= _FEWEST_VALUES:
            return sheet
        if len(figures) > most:
            best, most = sheet, len(figures)
    if best is None:
        raise WorkbookError(
            "No sheet of the workbook has a series of numbers: check that it is the right file."
        )
    return best


def _is_value(cell: Cell) -> bool:
    """Whether a cell is a number, also as text, that is not a year."""
    amount = read_amount(cell) if isinstance(cell, str) else None
    number = (amount.point or amount.comma or 0) if amount else as_number(cell)
    return number is not None and not (1900 <= number <= 2100 and number % 1 == 0)


def _named(wanted: str, names: list[str]) -> str:
    by_name = {str(number): name for number, name in enumerate(names, 1)}
    by_name |= {name.strip().casefold(): name for name in names}
    if (found := by_name.get(wanted.strip().casefold())) is None:
        meant = nearest(wanted, names)
        cure = f"did you mean {show(meant)}?" if meant else f"choose from {', '.join(map(show, names[:4]))}."
        raise WorkbookError(f"The workbook has no sheet {show(wanted)}: {cure}")
    return found


def _lacks_results(package: Package, name: str) -> bool:
    """Whether a program wrote formulas without calculating them. They would pass for gaps or zeros."""
    xml = package.parts.get(package.sheets.get(name, ""), b"")
    return b"f>" in xml and lacks_results(xml, package.asks_for_calculation)


def _mark_uncalculated(rows: Table, package: Package, name: str, calculated: Collection[str]) -> None:
    for (row, column), cell in Worksheet(package.xml(package.sheets[name])).cells.items():
        if lacks_result(cell, package.asks_for_calculation) and f"{name}!{cell.get('r')}" not in calculated:
            rows += [[] for _ in range(row - len(rows))]
            cells = rows[row - 1]
            cells += [None] * (column - len(cells))
            cells[column - 1] = CellError("a formula that only Excel can calculate")
