"""A table below its titles: the headings, and whether the times run down a column or across the top."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, is_blank, is_missing, show
from xlforecast.errors import FormulaError, nearest
from xlforecast.reader.dates.labels import MONTH_NUMBERS, Labels
from xlforecast.reader.dates.numeric import LEAST_DAILY_SERIAL, Evidence
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.dates.split import join_times
from xlforecast.reader.dates.times import UNSORTED, read_times
from xlforecast.reader.headings import (
    field_of,
    headed,
    is_date,
    is_words,
    names_time,
    names_total,
    plain_words,
)
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.layout import Layout, Line, no_numbers
from xlforecast.reader.many.words import names_id
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Cells, Field

_EXAMINED = 30
MOST_LABELS = 50
"""Times and names stand among this many first columns, unless an option names them."""
_COUNTED = re.compile(r"(?:m|p|w|t|d|wk|month|week|period|day) ?([0-9]{1,4})")


class Clock(NamedTuple):
    """The distinct cells of a line of times."""

    cells: Line
    stamps: Seconds
    """NO_TIME for a cell that holds none."""
    is_dated: bool = False
    labels: Labels | None = None
    certainty: int = 0
    """3 for dates by their cells or heading, 2 for serials or a heading alone, 1 for a count."""
    is_sorted: bool = True

    @classmethod
    def counting(cls, count: int) -> "Clock":
        return cls(range(1, count + 1), np.arange(1, count + 1))


class _Unplaced(Layout):
    """Distinct cells have no one row."""

    def place(self, position: int) -> str:
        return self.argument


def read_clock(cells: Line, heading: Cell, options: ReadOptions, is_named: bool = False) -> Clock | None:
    heading = heading if isinstance(heading, str) else None
    cells = [None if names_total(cell) else cell for cell in cells]
    layout = _Unplaced(f"the column {show(heading)}" if heading else "data", False, len(cells) + 1, 1, 0, 0)
    times = read_times([heading, *cells], layout, options, is_named) if cells else None
    if times is None or times.evidence == Evidence.DOUBT:
        return None
    stamps = np.full(len(cells), NO_TIME)
    stamps[times.positions - 1] = times.stamps
    certainty = 1 + times.is_dated + (times.evidence is None)
    return Clock(cells, stamps, times.is_dated, times.labels, certainty, times.order != UNSORTED)


class Frame(NamedTuple):
    fields: list[Field]
    """Below the header."""
    headings: list[Cell]
    argument: str
    start: int
    """How many rows are above the fields."""
    attributes: tuple[Line, ...] = ()
    """The header's other rows, such as a row of families above the names."""
    across: Clock | None = None
    """The headings as times."""

    def name(self, column: int) -> Cell:
        return f"Column {column + 1}" if is_blank(self.headings[column]) else self.headings[column]

    def columns(self, option: str, options: ReadOptions) -> list[int]:
        """Those that an option names, by their headings or numbers."""
        cell = getattr(options, option)
        if cell is None:
            return []

        def matches(name: Cell) -> list[int]:
            by_number = [i for i in range(len(self.headings)) if str(i + 1) == plain_words(name)]
            return headed(name, self.headings) or by_number

        columns: list[int] = []
        for name in [cell] if matches(cell) or not isinstance(cell, str) else cell.split(","):
            if len(found := matches(name)) != 1:
                meant = nearest(plain_words(name), [each for each in self.headings if isinstance(each, str)])
                cure = f"did you mean {show(meant)}?" if meant and not found else "give the column's number."
                count = f"{len(found)} columns" if found else "no column"
                raise FormulaError(
                    f"{option} is {show(name)}, which names {count} in {self.argument}: {cure}"
                )
            columns += found * (found[0] not in columns)
        return columns


def frame_under(headings: Line, fields: Sequence[Field], argument: str, options: ReadOptions) -> Frame:
    rows = [headings, *zip(*(field.top(_EXAMINED) for field in fields), strict=True)]
    across = _times_across(rows, 0, options) if options.time is None else None
    return Frame(list(fields), list(headings), argument, 0, (), across)


def find_frame(fields: Sequence[Field], argument: str, options: ReadOptions) -> Frame:
    tops = [field.top(_EXAMINED) for field in fields]
    rows = list(zip(*tops, strict=True))
    widths = [sum(not is_blank(cell) for cell in row) for row in rows]
    if not any(widths):
        raise no_numbers(argument)

    def frame(start: int, headings: Line | None, *rest: Cell) -> Frame:
        below = [field.below(start) for field in fields]
        return Frame(below, list(headings or [None] * len(fields)), argument, start, *rest)

    headers: list[int] = []
    start = None
    for i, row in enumerate(rows):
        if 2 * widths[i] < max(widths) or (widths[i] == 1 < max(widths) and is_words(_first(row))):
            continue
        if options.time is None and (clock := _times_across(rows, i, options)):
            return frame(i + 1, row, (), clock)
        if _is_header(row, rows[i + 1 :], options):
            headers.append(i)
            start = None
        elif start is not None or headers or not is_words(_first(row)):  # else it may be "Exported | date"
            start = i if start is None else start
            break
        else:
            start = i
    if not headers:
        start = next(i for i, width in enumerate(widths) if width) if start is None else start
        if len(fields) > 2 and len(fields[0]) == start + 1 and not is_words(_first(rows[start])):
            return Frame([Cells(rows[start])], [None], argument, 0)  # a lone row is one series
        return frame(start, None)
    names = max(headers, key=lambda i: (len(set(map(str, rows[i])) - {"None"}), names_time(str(rows[i][0]))))
    last = max(i for i in headers if i <= names or not is_blank(rows[i][0]))
    above = tuple(rows[i] for i in range(last + 1) if i != names and widths[i] > 1)
    return frame(last + 1, rows[names], above)


def _first(row: Line) -> Cell:
    return next(cell for cell in row if not is_blank(cell))


def _is_header(row: Line, below: Sequence[Line], options: ReadOptions) -> bool:
    cells = [cell for cell in row if not is_blank(cell)]
    if all(is_words(cell) or (isinstance(cell, str) and is_missing(cell)) for cell in cells):
        return any(map(is_words, cells)) and not (len(row) > 1 and names_total(field_of(str(cells[0]))))
    # Beside the heading of the times, numbers and codes are names.
    pairs = zip(row, below[0] if below else (), strict=False)
    if any(is_words(cell) and names_time(cell) and is_date(under) for cell, under in pairs):
        return True
    lead = next(i for i, cell in enumerate(row) if any(not is_blank(each[i]) for each in (row, *below)))
    if len(row) < 2 or not (is_blank(row[lead]) or is_words(row[lead])) or any(map(is_date, cells[:2])):
        return False
    under = [each[lead] for each in below if not is_blank(each[lead])]
    if not under or is_words(under[0]):
        return False
    return names_time(row[lead]) or is_date(under[0]) or _are_serials(under, options)


def _are_serials(cells: Line, options: ReadOptions) -> bool:
    clock = read_clock(cells, None, options) if all(map(as_number, cells)) else None
    return bool(clock and clock.is_dated)


def _times_across(rows: Sequence[Line], i: int, options: ReadOptions) -> Clock | None:
    row, below = list(rows[i]), [each for each in rows[i + 1 :] if not all(map(is_blank, each))]
    if not below or len(row) < 3:
        return None
    if i and sum(plain_words(cell) in MONTH_NUMBERS for cell in row[:MOST_LABELS]) > 2:
        joined = join_times(["Year", "Month"], {0: Cells(rows[i - 1]), 1: Cells(row)})
        row = joined[1].line() if joined else row  # a pivot table's years above its months
    counts = [_COUNTED.fullmatch(plain_words(cell)) for cell in row[: 2 * MOST_LABELS]]
    if sum(map(bool, counts)) > 2 and not names_time(str(row[0])) and is_words(below[0][0]):
        counts = [_COUNTED.fullmatch(plain_words(cell)) for cell in row]
        row = [int(match[1]) if match else cell for match, cell in zip(counts, row, strict=True)]
    places = [j for j, cell in enumerate(row) if not (is_missing(cell) or is_words(cell))]
    if len(places) < 2 or any(is_date(below[0][j]) for j in places[:3]):
        return None
    first = [each[0] for each in below if not is_blank(each[0])]
    is_dated = 2 * sum(is_date(row[j]) for j in places[:100]) > len(places[:100])
    if first and is_date(first[0]) and not names_id(row[0]):
        return None
    if not is_dated:
        # Numbers are names beside a column of times, and values in a row like those below it.
        if (
            places[0] == 0
            or len(places) < 3
            or (names_time(str(row[0])) and first and not is_words(first[0]))
        ):
            return None
        if first and not names_id(row[0]) and _are_serials(first, options):
            return None
    sizes = {j: as_number(row[j]) or LEAST_DAILY_SERIAL for j in places}
    large = [j for j in places if sizes[j] >= LEAST_DAILY_SERIAL]
    places = large if 2 * len(large) > len(places) else places  # 2023 among months heads the year's total
    clock = read_clock([row[j] for j in places], None, options)
    if not clock or not (is_dated or clock.is_sorted):
        return None
    stamps = np.full(len(row), NO_TIME)
    stamps[places] = clock.stamps
    if not clock.is_dated and clock.stamps.min() > 1 and not (1900 <= clock.stamps.min() <= 2100):
        return clock._replace(cells=row, stamps=stamps) if names_id(row[0]) else None
    return clock._replace(cells=row, stamps=stamps)
