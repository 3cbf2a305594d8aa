"""Delimited text of any length as columns. The csv module parses it once, and Arrow holds the cells."""

import csv
import io
import re
from array import array
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlforecast.cells import MOST_LINES
from xlforecast.errors import WorkbookError
from xlforecast.files.arrow_fields import ArrowField
from xlforecast.files.dialect import ALONE, EXAMINED, Dialect, decimal_mark, find_separator
from xlforecast.reader.headings import is_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.table import Field

_CELLS_AT_ONCE, _EXAMINED_CELLS, _EXAMINED_BYTES = 20_000, 20_000, 2**20
_MOST_PADDING, _MOST_GROWTH = 1_000_000, 20
"""A file is refused if padding would both add that many cells and make it that many times larger."""
_STATED_SEPARATOR = re.compile(rb'"?sep=([\t !#-~])"?[,;]*(?=\n)', re.IGNORECASE)


class _Lines(NamedTuple):
    cells: Any
    """All of them, in one Arrow array."""
    starts: Integers
    widths: Integers
    """By line. A record that spans several lines has its cells in the first."""

    def row(self, line: int) -> list[str | None]:
        return list(map(_as_cell, self.cells.slice(self.starts[line], self.widths[line]).to_pylist()))

    def column(self, index: int) -> Any:
        cells = self.cells.take(pa.array(self.starts + index, mask=self.widths <= index))
        return pa.chunked_array([pc.if_else(pc.equal(cells, ""), None, cells)])


def read_delimited(data: bytes, name: str) -> tuple[list[Field], Dialect]:
    """`data` is UTF-8. There is a row for each line, so that errors count rows as an editor does."""
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if stated := _STATED_SEPARATOR.match(data):
        separator, data = stated[1].decode(), data[stated.end() :]
    else:
        separator = find_separator(data[:_EXAMINED_BYTES].decode(errors="ignore"))
    if separator == " ":
        data = re.sub(rb"(?m)^ +| +$", b"", data)
    lines = _without_comments(_parse(data, separator, name), separator)
    filled = np.flatnonzero(lines.widths)
    if not len(filled):
        return [], Dialect()
    is_double_spaced = separator == ALONE and 1 not in np.diff(filled)  # which is no gap
    kept = filled if is_double_spaced else slice(filled[-1] + 1)
    lines = _Lines(lines.cells, lines.starts[kept], lines.widths[kept])
    _check_padding(lines.widths, name)
    if separator != " ":
        _check_spills(lines, name)
    top = np.flatnonzero(lines.widths)[:EXAMINED]
    top = top[lines.widths[top].cumsum() - lines.widths[top] < _EXAMINED_CELLS]
    decimal = decimal_mark((cell for line in top for cell in lines.row(line)), separator)
    if separator in (ALONE, " "):
        separator = ";" if decimal == "comma" else ","
    columns = map(lines.column, range(lines.widths.max()))
    return [ArrowField(column, decimal, _as_cell) for column in columns], Dialect(separator, decimal)


def _as_cell(text: str) -> str | None:
    """Excel reads ="007" as the text 007."""
    return text[2:-1] if text[:2] == '="' else text.strip() or None


def _parse(data: bytes, separator: str, name: str) -> _Lines:
    # The added empty line is a record of its own, unless a quotation is still open.
    text = io.TextIOWrapper(io.BytesIO(data + b"\n\n"), "utf-8")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    chunks, sizes, ends = [], array("i"), array("i", [0])
    cells: list[str] = []
    try:
        for record in reader:
            cells += record
            sizes.append(len(record))
            ends.append(reader.line_num)
            if len(cells) > _CELLS_AT_ONCE:
                chunks.append(pa.array(cells, pa.large_string()))
                cells = []
    except csv.Error:  # its only complaint is a cell's length
        if reader.line_num > ends[-1] + 1:
            raise _never_closed(ends[-1] + 1, name) from None
        raise WorkbookError(
            f"Line {reader.line_num:,} of {name} has text too long for a cell: "
            "shorten it, or check that this is the right file."
        ) from None
    if sizes[-1]:
        raise _never_closed(ends[-2] + 1, name)
    widths = np.zeros(reader.line_num, np.int64)
    widths[np.asarray(ends)[:-1]] = sizes
    every = pa.concat_arrays([*chunks, pa.array(cells, pa.large_string())])
    return _Lines(every, widths.cumsum() - widths, widths)


def _never_closed(line: int, name: str) -> WorkbookError:
    return WorkbookError(f"Line {line:,} of {name} has a quotation mark that is never closed: correct it.")


def _usual_width(widths: Integers) -> int:
    """The width of the lines that hold most of the cells."""
    return int(np.bincount(widths, widths).argmax())


def _without_comments(lines: _Lines, separator: str) -> _Lines:
    """A comment starts with "# ", or with "#" in a line of one cell among wider ones.

    So #N/A and an order #1001 are data, and "# of orders" directly above figures is a heading.
    """
    firsts, widths = lines.column(0), lines.widths.copy()
    is_marked, is_spaced = (np.asarray(pc.starts_with(firsts, mark).fill_null(False)) for mark in ("#", "# "))
    if not is_marked.any():
        return lines
    is_alone = np.asarray(pc.equal(firsts, "#").fill_null(False)) & (separator in (ALONE, " "))
    usual = _usual_width(widths * ~(is_spaced | is_alone))
    is_comment = is_spaced | is_alone | (is_marked & (widths == 1) & (usual > 1))
    widths[is_comment] = 0
    first = int(widths.astype(bool).argmax())
    is_below_heading = first and is_spaced[first - 1] and lines.widths[first - 1] == widths[first]
    if is_below_heading and _count_figures(lines.row(first)) > _count_figures(lines.row(first - 1)):
        widths[first - 1] = widths[first]
    return lines._replace(widths=widths)


def _count_figures(cells: list[str | None]) -> int:
    """How many are numbers or times."""
    return sum(bool(cell) and not is_words(cell) for cell in cells)


def _check_padding(widths: Integers, name: str) -> None:
    """Refuse a line that is far wider than the rest, before every line is padded to its width."""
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


def _check_spills(lines: _Lines, name: str) -> None:
    """A separator inside a name or a number moves the rest of its line, and 1,234 would be read as 1.

    Such a line follows one of the table's, is wider than the header, and has no fewer figures than its
    neighbour. A footnote has fewer, and a remark at the end of a line adds only words.
    """
    widths = lines.widths
    is_usual = widths == _usual_width(widths)
    header = widths[: is_usual.argmax() + 1].max()
    for line in np.flatnonzero(is_usual[:-1] & (widths[1:] > header))[:EXAMINED] + 1:
        row = lines.row(line)
        added = _count_figures(row) - _count_figures(lines.row(line - 1))
        if any(row[header:]) and (added > 0 or (added == 0 and _count_figures(row[header:]))):
            raise WorkbookError(
                f"Line {line + 1:,} of {name} has more cells than the header: "
                "put quotation marks around a name or a number that has the separator in it."
            )
