"""Where the records begin, below any titles, descriptive rows and header."""

import re
from collections.abc import Sequence
from itertools import islice

from xlforecast.cells import Cell, as_number, is_blank, is_missing
from xlforecast.reader.dates.times import fineness
from xlforecast.reader.frame import MOST_LABELS
from xlforecast.reader.headings import (
    field_of,
    is_date,
    is_words,
    names_id,
    names_time,
    names_total,
    plain_words,
)
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.table import Field, Line

EXAMINED = 40
_DEEPEST = 3000
_CODE = re.compile(r"0\d+|[A-Za-z]+ ?\d+")
_TITLES = {"title", "name", "series", "series name", "description", "variable"}
_LIKE_DIGITS = str.maketrans("OolI", "0011")


def top_rows(fields: Sequence[Field], count: int) -> list[Line]:
    return list(zip(*(field.top(count) for field in fields), strict=True))


def filled(row: Line) -> list[int]:
    return [i for i, cell in enumerate(row) if not is_blank(cell)]


def find_start(fields: Sequence[Field], rows: list[Line]) -> int:
    """The first row of data, where `rows` are the top ones. What describes the data may hold numbers too."""
    record, column = first_record(rows)
    if column is None and (record is None or is_words(rows[record][filled(rows[record])[0]])):
        deeper = top_rows(fields[: MOST_LABELS // 4], _DEEPEST)  # past a long preamble, or another table
        found = first_record(deeper) if len(deeper) > len(rows) else (None, None)
        if found[1] is not None or record is None:
            rows, (record, column) = deeper, found
    if record is None:  # nothing but words, or a value to a row
        record = next((i for i, row in enumerate(rows) if filled(row) and not is_heading(row)), len(rows))
    start = record
    while start and not _is_header(rows, start - 1, rows[min(record, len(rows) - 1)], column):
        start -= 1
    return next((i for i in range(start, record) if filled(rows[i])), record)


def first_record(rows: list[Line]) -> tuple[int | None, int | None]:
    """The first row that is surely data, and the column in which it has a time, if that shows."""
    named, heading = [], None
    for i, row in enumerate(rows):
        used = filled(row)
        figures = [j for j in used if not is_words(row[j]) and not _is_typo(row[j])]
        if len(row) == 1 and figures:
            below = next((each[0] for each in rows[i + 1 :] if filled(each)), "")
            is_code = isinstance(row[0], str) and (is_date(row[0]) or _CODE.fullmatch(row[0]))
            if not is_missing(row[0]) and (isinstance(below, str) or not is_code):
                return i, None
        elif len(used) > 1 and (is_heading(row) or _heads_times(rows, i)):
            heading, named = row, named if len(named) > 2 else []
        elif len(used) > 1 and figures:
            has_values = len(figures) > 1 and not all(is_date(row[j]) for j in figures)
            for j in figures[:MOST_LABELS] if has_values or used[0] == figures[0] else ():
                if (heading and names_time(heading[j])) or _starts_times(rows, i, j):
                    if j == used[0] or not _starts_times(rows, i + 1, 0):
                        return i, j
            if used[0] == figures[0] and len(named) < 3 and not (used[0] and _starts_times(rows, i + 1, 0)):
                return i, None
            named.append(i)  # names and numbers may be the data, or only describe it
    return next(iter(named), None), None


def _heads_times(rows: list[Line], index: int) -> bool:
    """Beside the heading of the times, numbers and codes are names."""
    headed = [j for j, cell in enumerate(rows[index][:MOST_LABELS]) if names_time(cell)]
    return any(j == 0 or _starts_times(rows, index + 1, j) for j in headed)


def _starts_times(rows: list[Line], start: int, column: int) -> bool:
    """Whether the next cells of a column are dates, or numbers that stay as close as dates do."""
    cells = list(islice((row[column] for row in islice(rows, start, None) if not is_blank(row[column])), 3))
    if not cells or not all(map(fineness, cells[:2])):
        return False
    numbers = [float(x) for x in cells if as_number(x) or (isinstance(x, str) and x.strip().isdecimal())]
    if len(numbers) < 2:
        return True
    low, high = min(numbers), max(numbers)
    return high - low <= (20 if high < 3000 else 30_000 if high > 1e7 else 800) and (
        high % 1 == 0 or high - low < 1
    )


def _is_typo(cell: Cell) -> bool:
    """Such as 12O or 1,23,4. 10Y and 2024F are names."""
    if not isinstance(cell, str) or not re.match(r"\W*[\dOlI]+[.,]?\d|\W*\d", cell) or not is_words(cell):
        return False
    return bool(read_amount(cell.translate(_LIKE_DIGITS))) or not re.search(r"[^\d\s.,]", cell)


def is_heading(row: Line) -> bool:
    cells = [cell for cell in row if not is_blank(cell)]
    is_text = all(is_words(cell) or (isinstance(cell, str) and is_missing(cell)) for cell in cells)
    return is_text and any(is_words(cell) and not _is_typo(cell) for cell in cells)


def _is_header(rows: list[Line], index: int, record: Line, column: int | None) -> bool:
    """Whether a row above a record is no data. One with a mistake in its time must not pass for a header."""
    row = rows[index]
    if not (used := filled(row)) or is_heading(row):
        return bool(used)
    cell = row[(filled(record) or used)[0] if column is None else column]
    if len(row) == 1 or is_blank(cell):  # a code for a name, or numbers that are names beside an empty corner
        if len(row) == 1:
            return not is_missing(cell) and not _is_typo(cell)
        has_header = any(len(filled(each)) >= len(used) and is_heading(each) for each in rows[:index])
        is_named = len(used) > 1 or isinstance(row[used[0]], str)
        return column is not None and column < used[0] and is_named and not has_header
    if names_time(cell) or names_id(cell) or not is_words(cell):
        return is_words(cell)
    if column is None:
        return all(isinstance(row[j], str) for j in used) and not (
            is_words(record[used[0]]) or _is_typo(cell)
        )
    return not re.search(r"\d", cell) and not names_total(field_of(cell))


def find_headings(above: list[Line], used: list[int]) -> tuple[int | None, int | None]:
    """Of the rows above the data, the last of the header and the one that names the columns that are `used`."""

    def merit(i: int) -> tuple[bool, int, int]:
        cells, lead = [above[i][j] for j in used if not is_blank(above[i][j])], above[i][used[0]]
        is_first = all(len(filled(row)) < 2 for row in above[:i])
        has_corner = is_blank(lead) and is_first
        rank = 3 * any(map(names_time, cells[:MOST_LABELS])) or 2 * (
            has_corner or plain_words(lead) in _TITLES
        )
        rank = rank or names_id(lead)
        are_names = bool(rank) or 2 * sum(map(is_words, cells[:MOST_LABELS])) > len(cells[:MOST_LABELS])
        rest = {str(above[i][j]) for j in used[len(used) > 1 :] if not is_blank(above[i][j])}
        return are_names and bool(rest), len(rest), rank or -is_blank(lead)

    rows = [i for i, row in enumerate(above) if any(not is_blank(cell) for cell in row)]
    if len(rows) < 2:
        return (rows[0], rows[0]) if rows else (None, None)
    names = max(reversed(rows), key=merit)
    return max(i for i in rows if i == names or not is_blank(above[i][used[-1]])), names
