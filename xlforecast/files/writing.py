"""A command's result as a file, of the kind that its name ends in."""

import csv
import io
import math
import re
from collections.abc import Iterable
from contextlib import ExitStack
from datetime import datetime, time
from tempfile import TemporaryDirectory
from typing import BinaryIO

import numpy as np
import xlsxwriter

from xlforecast.cells import Cell, Table
from xlforecast.files.dialect import Dialect
from xlforecast.files.output import Output
from xlforecast.files.parquet import write_parquet
from xlforecast.functions.batch.views import Report
from xlforecast.reader.dates.serials import to_serial
from xlforecast.reader.table import Coded

# A spreadsheet runs such text when it opens the file, even in quotes. A signed number is safe.
_LIKE_A_FORMULA = re.compile(r"\s*([=@]|[+-](?![0-9.,]*\Z))")


def write_table(table: Table, output: Output, dialect: Dialect) -> None:
    first, *rest = table
    codes = np.arange(len(rest), dtype=np.int32)
    report = Report(first, [Coded([row[i] for row in rest], codes) for i in range(len(first))], len(rest))
    write_report(report, output, dialect, has_header=True)


def write_report(report: Report, output: Output, dialect: Dialect, has_header: bool) -> None:
    """Write a report as Parquet, .xlsx or delimited text. If that fails, any old file stays as it was."""
    suffix = output.path.suffix.lower()
    words = [*report.header, *(c for each in report.columns if isinstance(each, Coded) for c in each.cells)]
    with output.replacing() as file:
        if suffix == ".parquet":
            write_parquet(report, file)
        elif suffix == ".xlsx":
            has_time = any(isinstance(cell, datetime) and cell.time() != time() for cell in words)
            _write_sheet(report.rows(has_header), file, len(report.header), has_time)
        else:
            is_ascii = all(cell.isascii() for cell in words if isinstance(cell, str))
            dialect = dialect._replace(separator="\t") if suffix == ".tsv" else dialect
            # Without the mark, Excel takes UTF-8 for its own older encoding.
            _write_text(report, file, dialect, has_header, "utf-8" if is_ascii else "utf-8-sig")


def _write_text(report: Report, file: BinaryIO, dialect: Dialect, has_header: bool, encoding: str) -> None:
    def texts(cells: list[Cell]) -> list[Cell]:
        return [_as_text(cell, dialect) for cell in cells]

    out = io.TextIOWrapper(file, encoding, "replace", newline="")
    columns = [
        each._replace(cells=texts(each.cells)) if isinstance(each, Coded) else each for each in report.columns
    ]
    rows = Report(texts(report.header), columns, report.length).rows(has_header, texts)
    csv.writer(out, delimiter=dialect.separator).writerows(rows)
    out.detach()


def _as_text(cell: Cell, dialect: Dialect) -> str:
    if isinstance(cell, float):
        text = "#N/A" if math.isnan(cell) else repr(cell)
        return text.replace(".", ",") if dialect.decimal == "comma" else text
    if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell):
        return f"'{cell}"
    return "" if cell is None else cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)


def _write_sheet(rows: Iterable[list[Cell]], file: BinaryIO, width: int, has_time: bool) -> None:
    """Write .xlsx a row at a time, through temporary files that are removed however this ends."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as stack:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder})
        sheet = book.add_worksheet("Forecast")
        stack.callback(lambda: sheet.row_data_fh.close())  # Windows removes no file that is open
        sheet.set_column(0, width - 1, 17)
        dates = book.add_format({"num_format": "yyyy-mm-dd hh:mm" if has_time else "yyyy-mm-dd"})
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
