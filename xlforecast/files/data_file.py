"""A file of either kind, told apart by its content."""

from pathlib import Path
from typing import NamedTuple

from xlforecast.cells import Table
from xlforecast.errors import WorkbookError
from xlforecast.files.delimited import Dialect, read_delimited
from xlforecast.files.encodings import decode
from xlforecast.hosts.workbook.archive import is_workbook
from xlforecast.hosts.workbook.disk import read_file


class DataFile(NamedTuple):
    rows: Table
    name: str
    """What an error calls it."""
    dialect: Dialect = Dialect()
    from_1904: bool = False


def read_data(path: Path, sheet: str | None = None, encoding: str | None = None) -> DataFile:
    data = read_file(path)
    if is_workbook(data):
        from xlforecast.files.sheets import read_sheet

        rows, name, from_1904 = read_sheet(data, sheet)
        return DataFile(rows, f"sheet {name}", from_1904=from_1904)
    if sheet is not None:
        raise WorkbookError(f"{path.name} is a text file, which has no sheets: remove --sheet.")
    rows, dialect = read_delimited(decode(data, path.name, encoding), path.name)
    return DataFile(rows, "the file", dialect)
