"""Text with any separator as rows of cells, and back."""

import csv
import io
import math
import re
from collections.abc import Iterable
from datetime import datetime
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_LINES, MOST_ROWS, Cell, Table
from xlforecast.errors import WorkbookError
from xlforecast.reader.headings import is_words
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.options import Mark

# In a tie the earlier wins: a comma or a space is also found inside numbers and dates.
ALONE = "\0"
_SEPARATORS = ("\t", ";", "|", ",", ALONE, " ")
_EXAMINED = 300
_MOST_PADDING, _MOST_GROWTH = 1_000_000, 20
"""A file is refused if padding would both add that many cells and make it that many times larger."""
# A spreadsheet runs such text when it opens the file, even in quotes. A signed number is safe.
_LIKE_A_FORMULA = re.compile(r"\s*([=@]|[+-](?![0-9.,]*\Z))")


class Dialect(NamedTuple):
    separator: str = ","
    decimal: Mark | None = None
    """point or comma, where the file as a whole shows it."""


def read_delimited(text: str, name: str) -> tuple[Table, Dialect]:
    """A row for each line, so that errors count rows as an editor does."""
    text = with_newlines(text)
    if text.count("\n") > MOST_ROWS:
        raise WorkbookError(f"{name} is past the limit of {MOST_ROWS:,} rows: split it up.")
    separator, skipped = find_separator(text)
    try:
        rows = split_lines(text[skipped:], separator)
    except csv.Error:
        raise overlong_cell(text, name) from None
    check_widths(map(len, rows), name)
    if separator == ALONE and not any(any(a) and any(b) for a, b in pairwise(rows)):
        rows = list(filter(any, rows))  # double spacing is no gap
    decimal = decimal_mark(rows, separator)
    if separator in (ALONE, " "):
        separator = ";" if decimal == "comma" else ","
    return rows, Dialect(separator, decimal)


def with_newlines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def never_closed(name: str) -> WorkbookError:
    return WorkbookError(f"{name} has a quotation mark that is never closed: correct it.")


def overlong_cell(text: str, name: str) -> WorkbookError:
    """The csv module's only complaint. Usually a quotation has taken in the rest of the file."""
    if '"' in text:
        return never_closed(name)
    return WorkbookError(
        f"{name} has a line too long for a cell, with no table of numbers: check that it is the right file."
    )


def check_widths(cells_by_line: Iterable[int], name: str) -> None:
    """Refuse a line that is far wider than the rest, before every line is padded to its width."""
    widths = np.trim_zeros(np.fromiter(cells_by_line, np.int64), "b")
    if len(widths) < 2:
        return
    widest = int(widths.argmax())
    held, padded = widths.sum(), widths[widest] * len(widths)
    is_mostly_padding = padded > max(held + _MOST_PADDING, held * _MOST_GROWTH)
    # The last line may be a long series that runs across, below its title.
    stands_alone = widest < len(widths) - 1 and widths[widest] - np.delete(widths, widest).max() > MOST_LINES
    if is_mostly_padding or stands_alone:
        raise WorkbookError(
            f"Line {widest + 1:,} of {name} has {widths[widest]:,} cells, far more than the other lines: "
            "remove its extra cells, or the lines that are no part of the table."
        )


def find_separator(text: str) -> tuple[str, int]:
    """Also the length of the line that states it, if there is one."""
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return hint[1], hint.end() - 1
    sample = "\n".join(islice(filter(str.strip, io.StringIO(text)), _EXAMINED))
    return max(_SEPARATORS, key=lambda each: _suitability(sample, each)), 0


def as_cell(text: str) -> str | None:
    """Excel reads ="007" as the text 007."""
    return text[2:-1] if text[:2] == '="' else text.strip() or None


def split_lines(text: str, separator: str) -> Table:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: Table = []
    for row in reader:
        if row and row[0].startswith("# "):
            row = []
        rows.append(list(map(as_cell, row)))
        rows += [[]] * (reader.line_num - len(rows))
    return rows


def _suitability(sample: str, separator: str) -> tuple[int, int]:
    """How many lines the separator cuts into a whole record of dates and numbers, and into any at all."""
    try:
        rows = [row for row in split_lines(sample, separator) if any(row)]
    except csv.Error:
        return 0, 0
    counts = [sum(bool(cell) and not is_words(cell) for cell in row) for row in rows]
    some = sum(map(bool, counts))
    if separator == ALONE:
        return some, some
    data = [row for row, count in zip(rows, counts, strict=True) if count]
    if separator not in sample or (data and _is_one_column(rows, data, separator)):
        return 0, 0
    return sum(count > 1 for count in counts), some


def _is_one_column(rows: Table, data: Table, separator: str) -> bool:
    """Whether lines such as 12,5 or 1 250 are one number. A header of two cells says that they are not."""
    if not all(read_amount(separator.join(cell or "" for cell in row)) for row in data):
        return False
    firsts = [float(row[0]) for row in data if row[0] and row[0].isdecimal()]
    if len(firsts) > 2 and sum(abs(b - a) == 1 for a, b in pairwise(firsts)) >= 0.9 * (len(firsts) - 1):
        return False
    return separator == " " or all(len(row) == 1 for row in rows[: rows.index(data[0])][-1:])


def decimal_mark(rows: Table, separator: str) -> Mark | None:
    """For a column such as 1,234 that cannot settle it alone."""
    amounts = [amount for row in rows[:_EXAMINED] for cell in row if cell and (amount := read_amount(cell))]
    marks: set[Mark] = {
        "point" if amount.comma is None else "comma" for amount in amounts if None in amount[:2]
    }
    if marks:
        return marks.pop() if len(marks) == 1 else None
    # Excel separates with commas where the decimal mark is a point, and with semicolons where it is a comma.
    if separator == ";" and any(abs(amount.point or 0) > abs(amount.comma or 0) for amount in amounts):
        return "comma"
    # A plain 1.234 is a point's in any file but one with semicolons.
    is_plain = separator != ";" and all(
        abs(amount.point or 0) <= abs(amount.comma or 0) for amount in amounts
    )
    return "point" if separator == "," or is_plain else None


def as_text(cell: Cell, dialect: Dialect) -> str:
    if isinstance(cell, float):
        text = "#N/A" if math.isnan(cell) else repr(cell)
        return text.replace(".", ",") if dialect.decimal == "comma" else text
    if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell):
        return f"'{cell}"
    return "" if cell is None else cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)


def write_delimited(table: Table, dialect: Dialect) -> bytes:
    out = io.StringIO()
    rows = ([as_text(cell, dialect) for cell in row] for row in table)
    csv.writer(out, delimiter=dialect.separator).writerows(rows)
    # Without the mark, Excel takes UTF-8 for its own older encoding.
    return out.getvalue().encode("utf-8" if out.getvalue().isascii() else "utf-8-sig")
