"""Delimited text of any length, by columns. Its dialect is found from the first lines."""

import csv
import io
import re
from collections import Counter
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from xlforecast.cells import Cell, Table, as_columns
from xlforecast.errors import WorkbookError
from xlforecast.files.arrow_fields import ArrowField
from xlforecast.files.delimited import (
    ALONE,
    Dialect,
    as_cell,
    check_widths,
    decimal_mark,
    find_separator,
    never_closed,
    overlong_cell,
    read_delimited,
    split_lines,
    with_newlines,
)
from xlforecast.reader.headings import is_words
from xlforecast.reader.table import Cells, Field

_EXAMINED, _WIDEST = 300, 2000  # lines, and characters of each


def read_columns(text: str, name: str) -> tuple[list[Field], Dialect]:
    text = with_newlines(text)
    if text.endswith("\n\n"):  # pyarrow would pad each empty line
        text = text.rstrip("\n")
    lines = [match[0] for match in islice(re.finditer(r"[^\n]*\S[^\n]*", text), _EXAMINED)]
    separator, skipped = find_separator("\n".join(line[:_WIDEST] for line in lines) + "\n")
    if separator in (ALONE, " "):
        rows, dialect = read_delimited(text, name)
        return [Cells(line) for line in as_columns(rows, name)], dialect
    lines = lines[bool(skipped) :]
    try:
        head = split_lines("\n".join(lines[:30]), separator)
        sample = split_lines("\n".join(line[:_WIDEST] for line in lines), separator)
        decimal = decimal_mark(
            [row[:-1] if len(line) > _WIDEST else row for row, line in zip(sample, lines, strict=False)],
            separator,
        )
        data = (text[text.index("\n", 1) :] if skipped else text).encode() + b"\n" * (text[-1:] != "\n")
        stream = io.TextIOWrapper(io.BytesIO(data), "utf-8")
        check_widths(map(len, csv.reader(stream, delimiter=separator, skipinitialspace=True)), name)
        columns = _columns(
            data, separator, [row for row in head if row], max(map(len, lines), default=0), name
        )
    except (csv.Error, pa.ArrowInvalid):
        raise overlong_cell(text, name) from None
    return [ArrowField(column, decimal, _clean) for column in columns], Dialect(separator, decimal)


def _clean(text: str) -> Cell:
    if text[:1] == " " and (quoted := re.fullmatch(r' +"(.*)"', text)):  # pyarrow sees no quote after a space
        text = quoted[1].replace('""', '"')
    return as_cell(text)


def _columns(data: bytes, separator: str, head: Table, longest: int, name: str) -> list[Any]:
    """pyarrow takes the lines of the usual width. Titles and short lines are put back among them."""
    if not head:
        return []
    width = Counter(map(len, head[::-1])).most_common(1)[0][0]
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=min(max(2**22, 2000 * longest), 2**30), column_names=names
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
        ),
    )
    rows = [
        next(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), [])
        for text in odd.values()
    ]
    if _is_left_open(odd.get(table.num_rows + len(odd) - 1), table, data, separator):
        raise never_closed(name)
    if not odd:
        return list(table.columns)
    rows = [[] if row and row[0].startswith("# ") else row for row in rows]
    _refuse_spilt(dict(zip(odd, rows, strict=True)), head, width, table.num_rows, name)
    order = np.zeros(table.num_rows + len(odd), np.int64)
    is_odd = np.isin(np.arange(len(order)), list(odd))
    order[~is_odd], order[is_odd] = np.arange(table.num_rows), np.arange(table.num_rows, len(order))
    columns = []
    for column, cells in zip_longest(table.columns, zip_longest(*rows)):
        usual = [pa.nulls(table.num_rows, pa.string())] if column is None else column.chunks
        others = pa.array(cells or [None] * len(rows), pa.string())
        columns.append(pa.chunked_array([*usual, others]).take(order))
    return columns


def _is_left_open(odd_last: str | None, table: Any, data: bytes, separator: str) -> bool:
    """Such a quotation takes in the rest of the file, as the last cell of the last line."""
    if odd_last is not None:
        return odd_last.count('"') % 2 == 1 and f'{separator}"' in separator + odd_last
    return "\n" in (table.columns[-1][-1].as_py() or "") and not data[-99:].rstrip().endswith(b'"')


def _refuse_spilt(rows: dict[int, list[str]], head: Table, width: int, count: int, name: str) -> None:
    """A separator inside a name or a number moves the rest of its line, and 1,234 would be read as 1."""
    first = next((i for i, row in enumerate(head) if len(row) == width and not all(map(is_words, row))), 0)
    widest = max(map(len, head[: first + 1]))
    spilt = [
        i
        for i, row in rows.items()
        if any(map(str.strip, row[widest:])) and not all(map(is_words, filter(None, row)))
    ]
    if 0 < len(spilt) < count:
        raise WorkbookError(
            f"Line {spilt[0] + 1:,} of {name} has more cells than the header: "
            "put quotation marks around a name or a number that has the separator in it."
        )
