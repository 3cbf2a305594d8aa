"""The one way to open a data file. Its kind is told by its content, whatever its name ends in."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import chardet

from xlforecast.calc.xlsx.archive import MOST_BYTES, is_workbook
from xlforecast.cells import MOST_ROWS, Table, as_columns
from xlforecast.errors import WorkbookError
from xlforecast.files.arrow_fields import release_memory
from xlforecast.files.delimited import read_delimited
from xlforecast.files.dialect import Dialect
from xlforecast.files.disk import read_file
from xlforecast.reader.table import Cells, Field

_MOST_BYTES = 8 * 2**30
_PARQUET = b"PAR1"
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
"""A file of figures has too few letters to tell older code pages apart, so only the commonest is offered."""
_MARKUP = re.compile(r"^[ \t]*<(?:!doctype|\?xml|html|head|meta|style|body|div|table)\b", re.I | re.M)


@dataclass(frozen=True)
class DataFile:
    fields: list[Field]
    """The columns, of equal length. A text file has a row for each line, as an editor counts them."""
    name: str
    """The file's or the sheet's name in error messages."""
    dialect: Dialect = field(default_factory=Dialect)
    from_1904: bool = False
    is_sheet: bool = False

    @cached_property
    def rows(self) -> Table:
        """The cells as a sheet would hold them."""
        if self.fields and len(self.fields[0]) > MOST_ROWS:
            raise WorkbookError(f"The file is past the limit of {MOST_ROWS:,} rows: split it up.")
        return list(map(list, zip(*(each.top(len(each)) for each in self.fields), strict=True)))


def read_data(path: Path, sheet: str | None = None, encoding: str | None = None) -> DataFile:
    data = read_file(path, _MOST_BYTES if path.is_file() else MOST_BYTES)
    if is_workbook(data):
        from xlforecast.files.sheets import read_sheet

        rows, name, from_1904 = read_sheet(data, sheet)
        return DataFile(list(map(Cells, as_columns(rows, name))), f"sheet {name}", Dialect(), from_1904, True)
    if sheet is not None:
        raise WorkbookError(f"{path.name} is not a workbook, so it has no sheets: remove --sheet.")
    if data.startswith(_PARQUET) and (data.endswith(_PARQUET) or path.suffix.lower() == ".parquet"):
        from xlforecast.files.parquet import read_parquet

        return DataFile(read_parquet(data, path.name), "the file")
    data = decode(data, path.name, encoding).encode(errors="replace")
    fields, dialect = read_delimited(data, path.name)
    release_memory()
    return DataFile(fields, "the file", dialect)


def decode(data: bytes, name: str, encoding: str | None) -> str:
    """A text file's text. Refuses what can hold no delimited table, such as a picture or a web page."""
    try:
        if encoding:
            text = data.decode(encoding)
        else:
            found = chardet.detect(
                data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS, compat_names=False
            )
            text = data.decode(found["encoding"] or "utf-8", "replace")
    except (LookupError, UnicodeError):
        raise WorkbookError(
            f"{name} cannot be read as {encoding}: give another --encoding, such as utf-8 or cp1252, or none."
        ) from None
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise WorkbookError(f"{name} is not a text file or a workbook: save it as .csv or .xlsx.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if _MARKUP.search(text[:2000]):
        raise WorkbookError(f"{name} is a web page or XML: open it in Excel and save it as .xlsx.")
    return text
