"""Where the data stands in its range: down or across, below any titles and header."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from itertools import filterfalse, islice, pairwise
from typing import NamedTuple

from xlforecast.cells import Cell, as_columns, as_number, is_blank, show
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.headings import is_date, is_words, names_time, names_total, plain_words

Line = Sequence[Cell]
"""A column, or a row if the data runs across."""

MOST_LINES = 16_384
_MOST_TITLES = 20
_PLAIN = {float, int, datetime, date}
_CODE = re.compile(r"0\d+|[A-Za-z]+ ?\d+")


class Layout(NamedTuple):
    """Lets errors point at a cell, and results lie beside the input."""

    argument: str
    across: bool
    length: int
    start: int
    """The first position below the titles and the header that holds anything."""
    header: int | None
    """The last position of the header."""
    names: int | None
    """The position of the headings, which may have a row of units below it."""

    @property
    def line(self) -> str:
        return "row" if self.across else "column"

    @property
    def top(self) -> int:
        """The first position below the header."""
        return 0 if self.header is None else self.header + 1

    def heading(self, line: Line) -> str | None:
        cell = None if self.names is None else line[self.names]
        return None if is_blank(cell) else cell if isinstance(cell, str) else plain_words(cell)

    def place(self, position: int) -> str:
        return f"{'column' if self.across else 'row'} {position + 1:,} of {self.argument}"

    def fault(self, line: Line, position: int, rest: str) -> FormulaError:
        place = self.place(position)
        return FormulaError(f"{place[0].upper()}{place[1:]} holds {show(line[position])}, {rest}.")


def no_numbers(argument: str) -> FormulaError:
    return FormulaError(f"{argument} holds no numbers: select the cells with the series' values.")


def filled(line: Line, start: int = 0, most: int = 1) -> list[Cell]:
    """The first cells from `start` on that are not blank."""
    return list(islice(filterfalse(is_blank, islice(line, start, None)), most))


def find_layout(value: object, argument: str, is_down: bool = False) -> tuple[list[Line], Layout]:
    lines = as_columns(value, argument)
    while len(lines) > 2 and not filled(lines[-1]):
        lines.pop()
    if not lines:
        raise no_numbers(argument)
    across = len(lines) > 2 and not is_down and _runs_across(lines)
    if across:
        blank = (None,) * len(lines)
        lines = [row if len(filled(row, 0, 2)) > 1 else blank for row in zip(*lines, strict=True)]
    if len(lines) > MOST_LINES:
        raise FormulaError(f"{argument} is past the limit of {MOST_LINES:,} series: select fewer.")
    first, last = lines[0], lines[-1]
    if _is_plain(first[0]) and type(last[0]) in _PLAIN:  # the quick ways
        return lines, Layout(argument, across, len(first), 0, None, None)
    is_second = len(lines) <= 2 and len(first) > 1 and _is_plain(first[1]) and type(last[1]) in _PLAIN
    if is_second and is_words(first[0]) and is_words(last[0]):
        return lines, Layout(argument, across, len(first), 1, 0, 0)
    start, header, names = _top(lines)
    if start is None:
        raise no_numbers(argument)
    return lines, Layout(argument, across, len(lines[0]), start, header, names)


def _is_plain(cell: Cell) -> bool:
    return type(cell) in _PLAIN or (type(cell) is str and cell[4::3] == "--" and cell[:4].isdecimal())


def _runs_across(columns: list[Line]) -> bool:
    height = len(columns[0])
    rows = [filled([column[i] for column in columns[:60]], 0, 60) for i in range(min(height, _MOST_TITLES))]
    long = [row for row in rows if len(row) > 2]
    if height <= 2 or (height <= _MOST_TITLES and long and sum(len(row) > 1 for row in rows) <= 2):
        return True
    if not long:
        return False
    cells = [cell for cell in long[0] if not is_words(cell)]
    if len(cells) < max(3, len(long[0]) - 3):
        return False
    if all(map(is_date, cells)):
        return True
    # Numbers are times across the top if they step evenly, and the rows have names or are few.
    numbers = [
        float(cell) if isinstance(cell, str) and cell.isdecimal() else as_number(cell) for cell in cells
    ]
    steps = [b - a for a, b in pairwise(numbers) if a is not None and b is not None]
    if len(steps) < max(3, len(cells) - 1) or not (len(columns) > height or is_words(long[-1][0])):
        return False
    usual = sorted(steps)[len(steps) // 2]
    return usual != 0 and sum(abs(step / usual - 1) < 0.12 for step in steps) >= 0.7 * len(steps)


def _top(lines: list[Line]) -> tuple[int | None, int | None, int | None]:
    """The start of the data, the end of the header and the position of its headings."""
    start = header = names = None
    widest = 0
    for position in range(len(lines[0])):
        used = [line for line in lines if not is_blank(line[position])]
        if not used:
            continue
        if _is_heading(used, position) and (start is None or len(used) > 1):
            start = None
            if header is None or not is_blank(lines[-1][position]) or len(used) >= widest:
                header = position
            if len(used) >= widest:
                names, widest = position, len(used)
            continue
        start = position if start is None else start
        # A row such as "Exported | 2024-03-31" looks like data, until a header follows it.
        is_record = sum(not is_words(line[position]) for line in used) > 1 and not is_words(used[0][position])
        if is_record or len(lines) == 1 or position > start + _MOST_TITLES:
            break
    return start, header, names


def _is_heading(lines: list[Line], position: int) -> bool:
    row = [line[position] for line in lines]
    first = row[0]
    if not isinstance(first, str):
        return False
    if all(map(is_words, row)) or (len(row) > 1 and names_time(first)):
        return True
    if not all(isinstance(cell, str) for cell in row):
        return False
    below = next(iter(filled(lines[0], position + 1)), "")
    if is_words(first):  # beside a heading for the times, a name such as 007 is a heading too
        return bool(below != "") and not (is_words(below) or names_total(first))
    return (
        len(row) == 1 and not isinstance(below, str) and bool(form_of_text(first) or _CODE.fullmatch(first))
    )
