"""A command's result as a file, of the kind that its name ends in."""

import csv
import io
import math
import re
from datetime import datetime
from itertools import chain
from typing import BinaryIO

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.files.dialect import Dialect
from xlforecast.files.output import Output
from xlforecast.files.parquet import write_parquet
from xlforecast.files.tables import Layout, workbook
from xlforecast.functions.batch.views import Report
from xlforecast.reader.calendar import Calendar
from xlforecast.reader.table import Coded

# A spreadsheet runs such text when it opens the file, even in quotes. A signed number is safe.
_LIKE_A_FORMULA = re.compile(r"\s*([=@]|[+-](?![0-9.,]*\Z))")


def write_table(table: Table, output: Output, dialect: Dialect, calendar: Calendar | None = None) -> None:
    """Write a formula's result for one series."""
    write_report(report_from(table), output, dialect, Layout(calendar, is_one_series=True))


def report_from(table: Table) -> Report:
    """A header and its rows by columns. Those of measured numbers become arrays."""
    header, *rows = table
    columns: list[Array | Coded] = []
    for i in range(len(header)):
        cells = [row[i] for row in rows]
        is_measured = i > 0 and set(map(type, cells)) == {float}
        columns.append(np.array(cells) if is_measured else Coded(cells, np.arange(len(rows), dtype=np.int32)))
    return Report(header, columns, len(rows))


def write_report(report: Report, output: Output, dialect: Dialect, layout: Layout) -> None:
    """Write a report as Parquet, .xlsx or delimited text. If that fails, any old file stays as it was."""
    suffix = output.path.suffix.lower()
    with output.replacing() as file:
        if suffix == ".parquet":
            write_parquet(report, file)
        elif suffix == ".xlsx":
            with workbook(file) as book:
                book.table("Forecast", report, layout)
        else:
            coded = (each.cells for each in report.columns if isinstance(each, Coded))
            words = chain(report.header, *coded)
            is_ascii = all(cell.isascii() for cell in words if isinstance(cell, str))
            dialect = dialect._replace(separator="\t") if suffix == ".tsv" else dialect
            # Without the mark, Excel takes UTF-8 for its own older encoding.
            _write_text(report, file, dialect, layout.has_header, "utf-8" if is_ascii else "utf-8-sig")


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
