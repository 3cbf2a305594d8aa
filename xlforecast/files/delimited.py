"""Delimited text of any length as columns, parsed by pyarrow."""

import re
from collections.abc import Callable
from statistics import multimode
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from xlforecast.cells import MOST_LINES
from xlforecast.errors import WorkbookError
from xlforecast.files.arrow_fields import ArrowField
from xlforecast.files.dialect import ALONE, EXAMINED, Dialect, decimal_mark, find_separator, first_lines
from xlforecast.reader.headings import is_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.table import Field

_EXAMINED_CELLS, _LONGEST_CELL = 5000, 2**17
_MOST_PADDING, _MOST_GROWTH = 1_000_000, 20
"""A file is refused if padding would both add that many cells and make it that many times larger."""
_STATED_SEPARATOR = re.compile(rb'"?sep=([\t !#-~])"?[,;]*(?=\n)', re.IGNORECASE)


class _Lines(NamedTuple):
    columns: list[Any]
    widths: Integers
    """How many cells each line has. A record that spans several lines has them all in its first."""

    def row(self, line: int) -> list[str | None]:
        return [_as_cell(column[line].as_py() or "") for column in self.columns[: self.widths[line]]]

    def taken(self, lines: Integers) -> "_Lines":
        """An empty line for each -1."""
        positions = pa.array(lines, mask=lines < 0)
        return _Lines([each.take(positions) for each in self.columns], np.append(self.widths, 0)[lines])


def read_delimited(data: bytes, name: str) -> tuple[list[Field], Dialect]:
    """`data` is UTF-8. There is a row for each line, so that errors count rows as an editor does."""
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if stated := _STATED_SEPARATOR.match(data):
        data = data[stated.end() :]
    if not (sample := first_lines(data)):
        return [], Dialect()
    separator = stated[1].decode() if stated else find_separator(sample)
    lines = _without_comments(_parse(data, separator, sample, name), separator)
    filled = np.flatnonzero(lines.widths)
    if separator == ALONE and 1 not in np.diff(filled):  # double spacing is no gap
        lines = lines.taken(filled)
    if separator not in (ALONE, " "):
        _check_spills(lines, name)
    top = np.flatnonzero(lines.widths)[:EXAMINED]
    top = top[lines.widths[top].cumsum() - lines.widths[top] < _EXAMINED_CELLS]
    decimal = decimal_mark((cell for line in top for cell in lines.row(line)), separator)
    if separator in (ALONE, " "):
        separator = ";" if decimal == "comma" else ","
    fields: list[Field] = [
        ArrowField(each, decimal, _as_cell) for each in lines.columns[: lines.widths.max(initial=0)]
    ]
    return fields, Dialect(separator, decimal)


def _as_cell(text: str) -> str | None:
    """Excel reads ="007" as the text 007."""
    return text[2:-1] if text[:2] == '="' else text.strip() or None


def _parse(data: bytes, separator: str, sample: list[str], name: str) -> _Lines:
    """pyarrow takes lines of one width. The others, such as titles, are padded and put back among them."""
    width = min(
        multimode(len(re.split(" +" if separator == " " else re.escape(separator), line)) for line in sample)
    )
    longest = max(map(len, sample))
    if longest > _LONGEST_CELL * width:
        raise _overlong(name)
    others: dict[int, Any] = {}

    def set_aside(row: Any) -> str:
        others[row.number - 1] = row
        return "skip"

    def read(text: bytes, count: int, handler: Callable[[Any], str] | None = None) -> list[Any]:
        names = list(map(str, range(count)))
        block = min(max(2**22, 2000 * longest, 0 if handler else len(text)), 2**30)
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=block, column_names=names),
                pyarrow.csv.ParseOptions(
                    delimiter=separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=handler,
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid:  # a record longer than a block
            raise _overlong(name) from None
        return list(table.columns)

    # The added line is set aside as a record of its own, unless a quotation is still open.
    data = _evenly_spaced(data.rstrip(b"\n"), separator, width) + f"\n{separator * width}\n".encode()
    columns = read(data, width, set_aside)
    count = len(columns[0]) + len(others) - 1
    if count not in others or others.pop(count).text != separator * width:
        raise WorkbookError(f"{name} has a quotation mark that is never closed: correct it.")
    widths, places = np.full(count, width), np.full(count, -1)
    widths[list(others)] = 0
    places[widths > 0] = np.arange(len(columns[0]))
    if width == 1:
        widths[places >= 0] = np.asarray(columns[0].is_valid())
    rows = {i: row for i, row in others.items() if row.text.strip(" ")}
    widths[list(rows)] = [row.actual_columns for row in rows.values()]
    _check_padding(widths, name)
    if rows:
        places[list(rows)] = len(columns[0]) + np.arange(len(rows))
        widest = max(width, widths.max())
        padded = "".join(f"{row.text}{separator * (widest - row.actual_columns)}\n" for row in rows.values())
        columns += [pa.chunked_array([pa.nulls(len(columns[0]), pa.string())])] * (widest - width)
        pairs = zip(columns, read(padded.encode(), widest), strict=True)
        columns = [pa.chunked_array([*usual.chunks, *other.chunks]) for usual, other in pairs]
    if others:
        columns = [each.take(pa.array(places, mask=places < 0)) for each in columns]
    lines = _Lines(columns, widths)
    return lines if data.count(b"\n") == count + 1 else _by_line(lines)


def _overlong(name: str) -> WorkbookError:
    return WorkbookError(
        f"{name} has text too long for a cell, or a quotation mark that is never closed: "
        "correct it, or check that this is the right file."
    )


def _evenly_spaced(data: bytes, separator: str, width: int) -> bytes:
    """pyarrow sees no quotation after a space, takes each space for a separator, and pads empty lines."""
    if separator == " ":
        data = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", data)
    elif b'"' in data and b' "' in data:
        data = re.sub(rb'(?m)(^|%b) +"' % re.escape(separator.encode()), rb'\1"', data)
    return re.sub(rb"\n(?=\n)", b"\n ", data) if width > 1 and b"\n\n" in data else data


def _by_line(records: _Lines) -> _Lines:
    """With an empty line for each line break inside a cell."""
    heights = 1 + sum(np.asarray(pc.count_substring(each, "\n").fill_null(0)) for each in records.columns)
    lines = np.full(np.sum(heights), -1)
    lines[np.cumsum(heights) - heights] = np.arange(len(records.widths))
    return records.taken(lines)


def _usual_width(widths: Integers) -> int:
    """The width of the lines that hold most of the cells."""
    return int(np.bincount(widths, widths, 1).argmax())


def _without_comments(lines: _Lines, separator: str) -> _Lines:
    """A comment starts with "# ", or with "#" in a line of one cell among wider ones.

    So #N/A and an order #1001 are data, and "# of orders" directly above figures is a heading.
    """
    firsts, widths = lines.columns[0], lines.widths
    is_marked = np.asarray(pc.starts_with(firsts, "#").fill_null(False))
    if not is_marked.any():
        return lines
    is_spaced = np.asarray(pc.starts_with(firsts, "# ").fill_null(False))
    is_alone = np.asarray(pc.equal(firsts, "#").fill_null(False)) & (separator in (ALONE, " "))
    is_comment = is_spaced | is_alone
    is_comment |= is_marked & (widths == 1) & (_usual_width(widths * ~is_comment) > 1)
    first = int(((widths > 0) & ~is_comment).argmax())
    if first and is_spaced[first - 1] and widths[first - 1] == widths[first]:
        is_comment[first - 1] = _count_figures(lines.row(first - 1)) >= _count_figures(lines.row(first))
    return lines.taken(np.where(is_comment, -1, np.arange(len(widths))))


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
    is_wider = (header < widths) & (widths <= 5 * header)  # a number has at most four thousands' marks
    for line in np.flatnonzero(is_usual[:-1] & is_wider[1:])[:EXAMINED] + 1:
        row = lines.row(line)
        added = _count_figures(row) - _count_figures(lines.row(line - 1))
        if any(row[header:]) and (added > 0 or (added == 0 and _count_figures(row[header:]))):
            raise WorkbookError(
                f"Line {line + 1:,} of {name} has more cells than the header: "
                "put quotation marks around a name or a number that has the separator in it."
            )
