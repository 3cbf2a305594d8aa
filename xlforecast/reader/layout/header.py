"""Finding the header, the first row of data below it, and any further tables below that."""

import re
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, is_blank, is_missing
from xlforecast.reader import headings as words
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.dates.times import granularity
from xlforecast.reader.headings import is_date, is_name, is_words, names_id, names_time
from xlforecast.reader.numbers import read_value
from xlforecast.reader.table import Field, Line, cell_at, cells_of

MOST_LABELS = 50
"""Times and names stand among this many first columns, unless an option names them."""
_DEEPEST, _RUN = 6000, 5
_CODE = re.compile(r"0\d+|[A-Za-z]+ ?\d+")
_TITLES = {"title", "name", "series", "series name", "description", "variable"}
_LIKE_DIGITS = str.maketrans("OolI", "0011")


def top_rows(fields: Sequence[Field], count: int) -> list[Line]:
    return list(zip(*(field.top(count) for field in fields), strict=True))


def filled(row: Line) -> list[int]:
    return [i for i, cell in enumerate(row) if not is_blank(cell)]


def is_heading(row: Line) -> bool:
    """Whether a row has only words. 10Y and 2024F are words, while 12O and 1,23,4 are mistyped numbers."""
    names = [cell for cell in row if not (is_blank(cell) or (isinstance(cell, str) and is_missing(cell)))]
    return all(map(is_words, names)) and not all(map(_is_typo, names))


def _is_typo(cell: str) -> bool:
    if cell.isalpha() or not re.search(r"\d", cell):
        return False
    return bool(read_value(cell.translate(_LIKE_DIGITS))) or not re.search(r"[^\d\s.,]", cell)


def find_start(fields: Sequence[Field], rows: list[Line]) -> int:
    """The first row of data, given the top `rows`. The titles and descriptions above it may hold numbers."""
    record, column = first_record(rows)
    if record is None and len(rows) < len(fields[0]):  # after a long preamble, or another table
        rows = top_rows(fields[: MOST_LABELS // 2], _DEEPEST)
        record, column = first_record(rows)
    elif column is None and len(fields) > 1 and (found := _below_time_heading(fields)):
        return found
    if record is None:  # the data has words in front, or only a value to a row
        others = (i for i, row in enumerate(rows) if filled(row) and not _heads(rows, i))
        record = next(others, len(rows))
    start = record
    while start > 0 and record < len(rows) and not _is_header(rows, start - 1, rows[record], column):
        start -= 1
    return next((i for i in range(start, record) if filled(rows[i])), record)


def _below_time_heading(fields: Sequence[Field]) -> int | None:
    """The first row below a heading such as Date, where a table with times follows one without."""
    split = fields[0].split(None)
    for row in (split.rows[split.others.where(names_time)] + 1)[:9].tolist():
        rows = top_rows([field.part(row, row + _RUN) for field in fields[:2]], _RUN)
        is_data = len(rows) == _RUN and not any(is_words(x) or is_blank(x) for each in rows for x in each)
        if row > _RUN and is_data:
            return int(row)
    return None


def first_record(rows: list[Line]) -> tuple[int | None, int | None]:
    """The first row that is surely data, and its column of times, or None if it starts a run of numbers."""
    heading, n_named = None, 0
    for i, row in enumerate(rows):
        used = filled(row)
        if len(used) < min(2, len(row)):
            continue
        if _heads(rows, i):
            heading = row
            continue
        figures = [j for j in used if not is_words(row[j])]
        has_values = len(figures) > 1 and not all(is_date(row[j]) for j in figures)
        has_corner = used[0] > 0 and _starts_times(rows, i + 1, 0)
        for j in figures[:MOST_LABELS] if (has_values or figures[:1] == used[:1]) and not has_corner else ():
            below = rows[min(i + 1, len(rows) - 1)][j]
            is_alike = not is_words(below) and granularity(row[j]) == granularity(below)
            is_headed = is_alike and heading and names_time(heading[j])
            is_time = len(row) > 1 and (is_headed or _starts_times(rows, i, j))
            if is_time and (j == used[0] or not _starts_times(rows, i + 1, 0)):
                return i, j
        if figures[:1] != used[:1]:
            n_named += 1
        elif not has_corner and (len(row) == 1 or n_named < 3) and not is_missing(row[used[0]]):
            following = [each for each in rows[i + 1 : i + _RUN] if len(filled(each)) > 1]
            if not any(map(is_heading, following)):
                return i, None
    return None, None


def _heads(rows: list[Line], index: int) -> bool:
    """Whether a row is a header: words, numbers beside a heading such as Date, or a lone column's code."""
    row = rows[index]
    if len(row) == 1 and isinstance(row[0], str) and (is_date(row[0]) or _CODE.fullmatch(row[0])):
        below = next((each[0] for each in rows[index + 1 : index + _RUN] if filled(each)), "")
        return is_heading(row) or not isinstance(below, str)
    headed = (j for j, cell in enumerate(row[:MOST_LABELS]) if names_time(cell))
    return is_heading(row) or any(j == 0 < len(row) - 1 or _starts_times(rows, index + 1, j) for j in headed)


def _starts_times(rows: list[Line], start: int, column: int) -> bool:
    """Whether a column goes on from `start` with dates, or with numbers as close together as dates are."""
    cells = list(islice((row[column] for row in rows[start : start + 40] if not is_blank(row[column])), _RUN))
    if not cells or not granularity(cells[0]) or 3 * sum(map(bool, map(granularity, cells))) < 2 * len(cells):
        return False
    numbers = [float(x) for x in cells if as_number(x) or (isinstance(x, str) and x.strip().isdecimal())]
    low, high = min(numbers, default=0), max(numbers, default=0)
    reach = 40 if high < 3000 else 50_000 if high > 1e7 else 1500  # of years, of 20240331, of the rest
    return high - low <= reach and (not high % 1 or high - low < 1)


def _is_header(rows: list[Line], index: int, record: Line, column: int | None) -> bool:
    """Whether a row above `record` belongs to the header. Data with a mistyped time must not pass for it."""
    row = rows[index]
    if not (used := filled(row)) or _heads(rows, index):
        return bool(used)
    cell = row[filled(record)[0] if column is None else column]
    if is_blank(cell):  # beside an empty corner, numbers are names
        has_header = any(len(filled(each)) >= len(used) and is_heading(each) for each in rows[:index])
        is_named = len(used) > 1 or isinstance(row[used[0]], str)
        return column is not None and is_named and not has_header
    if not is_heading([cell]) or names_id(cell):
        return names_id(cell)
    if column is None:
        return all(isinstance(row[j], str) for j in used) and not is_words(record[used[0]])
    return not (re.search(r"\d", cell) or part_of_year(cell) or words.names_total(words.field_of(cell)))


def find_headings(above: list[Line], used: list[int]) -> tuple[int | None, int | None]:
    """Among the rows above the data, find the header's last, and the one that names the `used` columns."""

    def merit(i: int) -> tuple[bool, int, int]:
        lead, rest = above[i][used[0]], [above[i][j] for j in used[1:] or used]
        cells = [cell for cell in (lead, *rest[:MOST_LABELS]) if not is_blank(cell)]
        has_corner = is_blank(lead) and all(len(filled(row)) < 2 for row in above[:i])
        is_title = has_corner or words.plain_words(lead) in _TITLES
        rank = 3 if any(map(names_time, cells)) else 2 if is_title else int(names_id(lead))
        names = {str(cell) for cell in rest if not (is_blank(cell) or is_date(cell))}
        are_names = rank or 2 * sum(map(is_words, cells)) > len(cells)
        count = min(len(names), round(0.8 * len(rest)))  # a name or two may be lacking
        return bool(are_names and names), count, rank or (-1 if is_blank(lead) else 0)

    rows = [i for i, row in enumerate(above) if not all(map(is_blank, row))]
    if len(rows) < 2:
        return (rows[0], rows[0]) if rows else (None, None)
    names = max(reversed(rows), key=merit)
    return max(i for i in rows if i == names or not is_blank(above[i][used[-1]])), names


class Block(NamedTuple):
    granularity: float
    header: int
    """The row of its header: -1 for the first block, whose header is above the rows."""
    stop: int


def find_blocks(fields: list[Field], headings: Line) -> list[Block]:
    """Split the rows into tables stacked below one another. Fewer than two blocks mean a single table.

    A header among the rows starts a new table if the periods below it have another length, repeat those
    above for the same item, or are a budget or a forecast.
    """
    fields, (record,) = fields[:MOST_LABELS], top_rows(fields[:MOST_LABELS], 1)
    time = next((j for j, cell in enumerate(record) if granularity(cell) or names_time(headings[j])), None)
    others = [j for j, field in enumerate(fields) if j != time and filled(field.top(_RUN))]
    values = [j for j in others if not (names_id(headings[j]) or is_name(record[j]))]
    if time is None or not values:
        return []
    names = [j for j in others if j not in values or j < time < values[-1]]
    if not (headers := _inner_headers(fields[time], fields[values[-1]], with_titles=not names)):
        return []

    def periods(item_row: int, times: Line) -> set[str]:
        item = [cell_at(fields[j], item_row) for j in names]
        return {str([item, cell]) for cell in times}

    times, end = cells_of(fields[time]), len(fields[0])
    blocks, seen = [Block(_rank(record[time]), -1, end)], periods(0, times.line(slice(headers[0])))
    for row, stop in pairwise([*headers, end]):
        if not (cells := [cell for cell in times.line(slice(row + 1, stop)) if not is_blank(cell)]):
            continue
        header, own = tuple(cell_at(field, row) for field in fields), periods(row + 1, cells)
        is_same, is_title = header == tuple(headings[:MOST_LABELS]), is_blank(header[values[-1]])
        changes_length = _rank(cells[0]) != blocks[-1].granularity and not is_title
        repeats = 2 * len(own & seen) > len(own) and not (is_same and names)
        is_plan = not is_same and any(map(words.names_no_history, set(header) - set(headings)))
        if changes_length or repeats or is_plan:
            blocks[-1:] = blocks[-1]._replace(stop=row), Block(_rank(cells[0]), row, end)
        seen |= own
    return blocks


def _inner_headers(time: Field, values: Field, with_titles: bool) -> list[int]:
    """The rows with no time that have words in place of a value, or a title in place of the time."""
    split = values.split(None)
    if not (has_no_value := np.isnan(split.numbers)).any():
        return []
    times, is_header = cells_of(time), np.zeros(len(time), bool)
    is_header[split.rows] = split.others.where(is_words)
    if with_titles:
        is_header[has_no_value] |= times.part(has_no_value).where(is_words)
    return [row for row in np.flatnonzero(is_header).tolist() if not _rank(times.at(row))]


def _rank(cell: Cell) -> float:
    """As `fineness`, but a plain count such as 1, 2, 3 is the coarsest kind of period."""
    return granularity(cell) or (0 if is_words(cell) or is_blank(cell) else 0.5)
