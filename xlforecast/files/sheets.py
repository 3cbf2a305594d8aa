"""One sheet of a workbook as rows of cells, and a table as a new workbook."""

import io
import math
import warnings
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from datetime import datetime
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import openpyxl
import xlsxwriter

from xlforecast.cells import Cell, CellError, Table, show
from xlforecast.errors import WorkbookError, nearest
from xlforecast.hosts.workbook.archive import damaged, out_of_memory
from xlforecast.hosts.workbook.cell_xml import lacks_result, lacks_results
from xlforecast.hosts.workbook.package import Package
from xlforecast.hosts.workbook.worksheet import Worksheet
from xlforecast.reader.dates.serials import to_serial
from xlforecast.reader.headings import is_words

_MOST_CELLS = 20_000_000


def read_sheet(data: bytes, wanted: str | None) -> tuple[Table, str, bool]:
    """A sheet's rows, its name, and whether serials count from 1904. The default is the first with data."""
    package = Package(data)
    names = list(package.sheets) if wanted is None else [_named(wanted, list(package.sheets))]
    calculated: Collection[str] = ()
    if any(_lacks_results(package, name) for name in names):
        from xlforecast.hosts.workbook.calc import calculate

        result = calculate(data)
        package, data, calculated = Package(result.data), result.data, result.results
    try:
        with warnings.catch_warnings(action="ignore"):  # about parts that only a writer would lose
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for name in sorted(names, key=lambda name: book[name].sheet_state != "visible"):
                rows = _rows(book[name])
                if wanted or _has_data(rows):
                    if _lacks_results(package, name):
                        _mark_uncalculated(rows, package, name, calculated)
                    return rows, name, package.from_1904
    except WorkbookError:
        raise
    except MemoryError:
        raise out_of_memory() from None
    except Exception:  # it raises whatever its parsers do
        raise damaged() from None
    raise WorkbookError("No sheet of the workbook has a series of numbers: check that it is the right file.")


def _named(wanted: str, names: list[str]) -> str:
    by_name = {str(number): name for number, name in enumerate(names, 1)}
    by_name |= {name.strip().casefold(): name for name in names}
    if (found := by_name.get(wanted.strip().casefold())) is None:
        meant = nearest(wanted, names)
        cure = f"did you mean {show(meant)}?" if meant else f"choose from {', '.join(map(show, names[:4]))}."
        raise WorkbookError(f"The workbook has no sheet {show(wanted)}: {cure}")
    return found


def _lacks_results(package: Package, name: str) -> bool:
    """A program that writes formulas does not calculate them, so they would pass for gaps or zeros."""
    xml = package.parts.get(package.sheets[name], b"")
    return b"f>" in xml and lacks_results(xml, package.asks_for_calculation)


def _mark_uncalculated(rows: Table, package: Package, name: str, calculated: Collection[str]) -> None:
    for (row, column), cell in Worksheet(package.xml(package.sheets[name])).cells.items():
        if lacks_result(cell, package.asks_for_calculation) and f"{name}!{cell.get('r')}" not in calculated:
            cells = rows[row - 1]
            cells += [None] * (column - len(cells))
            cells[column - 1] = CellError("a formula that only Excel can calculate")


def _rows(sheet: Any) -> Table:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows, widest = [], 1
    for row in sheet.iter_rows():
        cells = [_neutral(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        rows.append(cells)
        widest = max(widest, len(cells))
        if len(rows) * widest > _MOST_CELLS:
            raise WorkbookError(f"The sheet is past the limit of {_MOST_CELLS:,} cells: split it up.")
    return rows


def _neutral(cell: Any) -> Cell:
    if cell.data_type == "e":
        return math.nan if cell.value == "#N/A" else CellError(str(cell.value))
    return cell.value


def _has_data(rows: Table) -> bool:
    """A cover sheet may hold a date or a version number."""
    cells = [cell for row in rows[:200] for cell in row if cell is not None and not is_words(cell)]
    return len(cells) > 5


def write_sheet(table: Table) -> bytes:
    out = io.BytesIO()
    has_clock = any(isinstance(row[0], datetime) and (row[0].hour or row[0].minute) for row in table)
    write_rows(table, out, len(table[0]), has_clock)
    return out.getvalue()


def write_rows(rows: Iterable[list[Cell]], file: BinaryIO, width: int, has_clock: bool) -> None:
    """One at a time, through files in a folder that goes when this ends, however it does."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as stack:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder})
        sheet = book.add_worksheet("Forecast")
        stack.callback(lambda: sheet.row_data_fh.close())  # Windows removes no file that is open
        sheet.set_column(0, width - 1, 17)
        dates = book.add_format({"num_format": "yyyy-mm-dd hh:mm" if has_clock else "yyyy-mm-dd"})
        plain = book.add_format()
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                value = to_serial(cell) if isinstance(cell, datetime) else cell
                if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
                    sheet.write_rich_string(i, j, value[:1], plain, value[1:])  # or it would pass for XML
                elif isinstance(value, str) or (isinstance(value, int) and abs(value) >= 10**15):
                    sheet.write_string(i, j, str(value))  # a cell's number has 15 digits
                elif value is not None and math.isnan(value):
                    sheet.write_formula(i, j, "=NA()", None, "#N/A")
                elif value is not None:
                    sheet.write_number(i, j, value, dates if isinstance(cell, datetime) else None)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
