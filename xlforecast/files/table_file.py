"""A table of many series from a file of any kind, and a batch's report to one."""

import csv
import io
from datetime import datetime, time
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow

from xlforecast.cells import Cell, as_columns
from xlforecast.errors import WorkbookError
from xlforecast.files.delimited import Dialect, as_text
from xlforecast.files.encodings import decode
from xlforecast.files.long_text import read_columns
from xlforecast.files.output import Output
from xlforecast.files.parquet import MARK, read_parquet, write_parquet
from xlforecast.functions.batch.views import Report
from xlforecast.hosts.workbook.archive import MOST_BYTES, is_workbook
from xlforecast.hosts.workbook.disk import read_file
from xlforecast.reader.table import Cells, Coded, Field

_MOST_BYTES = 8 * 2**30


class TableFile(NamedTuple):
    fields: list[Field]
    name: str
    """What an error calls it."""
    dialect: Dialect = Dialect()
    from_1904: bool = False
    headings: list[Cell] | None = None
    """If they are apart from the fields."""


def read_table(path: Path, sheet: str | None, encoding: str | None) -> TableFile:
    data = read_file(path, _MOST_BYTES if path.is_file() else MOST_BYTES)
    if is_workbook(data):
        from xlforecast.files.sheets import read_sheet

        rows, name, from_1904 = read_sheet(data, sheet)
        return TableFile(list(map(Cells, as_columns(rows, name))), f"sheet {name}", from_1904=from_1904)
    if sheet is not None:
        raise WorkbookError(f"{path.name} is not a workbook, so it has no sheets: remove --sheet.")
    if data.startswith(MARK) and (data.endswith(MARK) or path.suffix.lower() == ".parquet"):
        fields, headings = read_parquet(data, path.name)
        return TableFile(fields, "the file", headings=headings)
    text = decode(data, path.name, encoding)
    del data  # it may be hundreds of megabytes
    fields, dialect = read_columns(text, path.name)
    return TableFile(fields, "the file", dialect)


def release_memory() -> None:
    """pyarrow keeps what a file's columns took, which the workers can use."""
    pyarrow.default_memory_pool().release_unused()


def write_report(report: Report, output: Output, dialect: Dialect, has_header: bool) -> None:
    """By the name's suffix, and all or nothing."""
    suffix = output.path.suffix.lower()
    words = [*report.header, *(c for each in report.columns if isinstance(each, Coded) for c in each.cells)]
    with output.replacing() as file:
        if suffix == ".parquet":
            write_parquet(report, file)
        elif suffix == ".xlsx":
            from xlforecast.files.sheets import write_rows

            has_clock = any(isinstance(cell, datetime) and cell.time() != time() for cell in words)
            write_rows(report.rows(has_header), file, len(report.header), has_clock)
        else:
            is_ascii = all(cell.isascii() for cell in words if isinstance(cell, str))
            dialect = dialect._replace(separator="\t") if suffix == ".tsv" else dialect
            # Without the mark, Excel takes UTF-8 for its own older encoding.
            _write_text(report, file, dialect, has_header, "utf-8" if is_ascii else "utf-8-sig")


def _write_text(report: Report, file: BinaryIO, dialect: Dialect, has_header: bool, encoding: str) -> None:
    def texts(cells: list[Cell]) -> list[Cell]:
        return [as_text(cell, dialect) for cell in cells]

    out = io.TextIOWrapper(file, encoding, "replace", newline="")
    writer = csv.writer(out, delimiter=dialect.separator)
    writer.writerows([texts(report.header)] * has_header)
    columns = [
        each._replace(cells=texts(each.cells)) if isinstance(each, Coded) else each for each in report.columns
    ]
    writer.writerows(report._replace(columns=columns).rows(False, texts))
    out.detach()
