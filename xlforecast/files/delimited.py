"""Reading delimited text of any length as columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise, zip_longest

import pyarrow as pa

from xlforecast.cells import MOST_LINES
from xlforecast.errors import WorkbookError
from xlforecast.files.arrow_fields import ArrowField
from xlforecast.files.dialect import (
    ALONE,
    COMMENT,
    EXAMINED,
    Dialect,
    decimal_mark,
    find_separator,
    first_lines,
)
from xlforecast.reader.headings import is_words
from xlforecast.reader.table import Field

Row = list[str]

_EXAMINED_CELLS, _ROWS_AT_ONCE = 5000, 500
_MOST_PADDING, _MOST_GROWTH = 1_000_000, 20
"""A file is refused if padding would both add that many cells and make it that many times larger."""
_SEVERAL_CELLS = re.compile(r'[,;]"|",|^\d+[-/.]\d+[-/.]\d+[,;]')
_STATED_SEPARATOR = re.compile(rb'"?sep=([\t !#-~])"?[,;]*(?=\n)', re.IGNORECASE)


def read_delimited(data: bytes, name: str) -> tuple[list[Field], Dialect]:
    """Read UTF-8 text as columns, with a row for each line, so that errors count rows as an editor does."""
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\n")
    if stated := _STATED_SEPARATOR.match(data):
        data = data[stated.end() :]
    if not (sample := first_lines(data)):
        return [], Dialect()
    separator = stated[1].decode() if stated else find_separator(sample)
    rows = _rows(re.sub(rb"(?m)^ +| +$", b"", data) if separator == " " else data, separator, name)
    top = list(islice(rows, 3 * EXAMINED))
    widths = Counter(len(row) for row in top if row and not row[0].startswith(("#", "%")))
    width = max(widths, key=widths.__getitem__, default=1)
    top = _without_comments(top, width, separator)
    if separator == " ":  # the words of a title are no headings
        top = [
            [" ".join(row)] if abs(len(row) - width) > 1 and 2 * _figures(row) < len(row) else row
            for row in top
        ]
    elif separator == ALONE and b'\n"' in data and sum(map(_is_whole_line, top)) > len(top) / 2:
        return read_delimited("\n".join(map("".join, chain(top, rows))).encode(), name)
    rows = chain(top, rows)
    if separator == ALONE and not any(map(all, pairwise(top))):  # double spacing is no gap
        rows = chain(filter(None, rows), [[]])
    decimal = decimal_mark(map(_as_cell, islice(chain(*top), _EXAMINED_CELLS)), separator)
    headed = max(map(len, top[: next((i for i, row in enumerate(top) if len(row) == width), 0) + 1]))
    columns = _columns(rows, None if separator in (ALONE, " ") else headed, name)
    if separator in (ALONE, " "):
        separator = ";" if decimal == "comma" else ","
    return [ArrowField(each, decimal, _as_cell) for each in columns], Dialect(separator, decimal)


def _is_whole_line(row: Row) -> bool:
    """Whether one cell holds a whole line, as a spreadsheet that expected another separator saves it."""
    return bool(row) and bool(_SEVERAL_CELLS.search(row[0]))


def _as_cell(text: str) -> str | None:
    """A field as a cell, with None for a blank. Excel reads ="007" as the text 007."""
    return text[2:-1] if text[:2] == '="' else text.strip() or None


def _rows(data: bytes, separator: str, name: str) -> Iterator[Row]:
    """Parse the rows, adding an empty one for each line break inside a cell."""
    # The added empty line is a record of its own, unless a quotation is still open.
    lines = chain(io.TextIOWrapper(io.BytesIO(data), "utf-8"), ["\n"])
    reader, count, row = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0, [""]
    with suppress(csv.Error):  # its only complaint is a cell's length
        for row in reader:
            yield row
            if reader.line_num > count + 1:
                yield from [[]] * (reader.line_num - count - 1)
            count = reader.line_num
        if not row:
            return
    raise WorkbookError(
        f"{name} has a quotation mark that is never closed, or text too long for a cell: "
        "correct it, or check that this is the right file."
    )


def _without_comments(rows: list[Row], width: int, separator: str) -> list[Row]:
    """Blank the comments, which start with "# " or "% ", or with "#" in a line of one cell among wider ones.

    So #N/A and an order #1001 are data, and "# of orders" directly above figures is a heading.
    """

    def is_comment(row: Row, below: Row) -> bool:
        if row[0].startswith(COMMENT):
            return len(row) != len(below) or below[0][:1] == row[0][0] or _figures(row) >= _figures(below)
        return (row[0] in ("#", "%") and separator in (ALONE, " ")) or (
            row[0][:1] == "#" and len(row) == 1 < width
        )

    return [[] if row and is_comment(row, below) else row for row, below in pairwise([*rows, []])]


def _figures(cells: Row) -> int:
    """The number of cells that are numbers or times."""
    return sum(bool(cell.strip()) and not is_words(cell) for cell in cells)


def _columns(rows: Iterator[Row], headed: int | None, name: str) -> list[pa.ChunkedArray]:
    """Turn rows into Arrow columns in batches, to save memory. `headed` is the width of the header."""
    chunks: list[list[pa.Array]] = []
    count = held = widest = 0
    before: Row = []
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        widths = list(map(len, part))
        held, width = held + sum(widths), max(*widths, len(chunks))
        widest = count + widths.index(width) if width > len(chunks) else widest
        # The last line may be a long series that runs across, below its title.
        stands_alone = width - max(len(chunks), sorted([0, *widths])[-2]) > MOST_LINES and any(
            part[widest - count + 1 :]
        )
        if stands_alone or width * (count + len(part)) > max(held + _MOST_PADDING, held * _MOST_GROWTH):
            raise WorkbookError(
                f"Line {widest + 1:,} of {name} has {width:,} cells, far more than the other lines: "
                "remove its extra cells, or the lines that are no part of the table."
            )
        for line, (above, row) in enumerate(
            pairwise([before, *part]) if headed and max(widths) > headed else ()
        ):
            if headed and len(above) == headed < len(row) and _has_spilt(row, above):
                raise WorkbookError(
                    f"Line {count + line + 1:,} of {name} has more cells than the header: "
                    "put quotation marks around a name or a number that has the separator in it."
                )
        chunks += [[pa.nulls(count, pa.string())] for _ in range(width - len(chunks))]
        for column, cells in zip_longest(chunks, zip_longest(*part)):
            column.append(pa.array(cells or [None] * len(part), pa.string()))
        count, before = count + len(part), part[-1]
    return [pa.chunked_array(each)[:-1] for each in chunks]


def _has_spilt(row: Row, above: Row) -> bool:
    """Whether an unquoted separator split a cell, so that 1,234 would be read as 1.

    A footnote has fewer figures than the line above, and a remark at the end of a line adds only words.
    """
    extra, added = row[len(above) :], _figures(row) - _figures(above)
    is_possible = any(extra) and len(row) <= 5 * len(above)  # a number has at most four thousands' marks
    return is_possible and (added > 0 or (added == 0 and _figures(extra) > 0))
