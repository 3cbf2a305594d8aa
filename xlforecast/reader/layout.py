"""The second stage: where the data stands. A table that runs across is turned, and a grid unrolled."""

import re
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader import header
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.dates.times import UNSORTED, count_of, fineness, read_stamps
from xlforecast.reader.header import MOST_LABELS, filled, top_rows
from xlforecast.reader.headings import is_date, is_words, names_id, names_time, plain_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.notes import Note, Noted, Refusal
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.table import Cells, Field, Line, is_empty, transposed

_EXAMINED = 60
_YEAR = re.compile(r"(?:fy ?)?(?:1[6-9]|2[01])\d\d(?:[-/]\d\d(?:\d\d)?)?\W*(?:\(\w\))?|fy ?\d\d")


class Layout(NamedTuple):
    """Lets errors point at a cell, and results lie beside the input. Positions count rows, or columns."""

    argument: str
    across: bool
    length: int
    start: int = 0
    """The first position below the titles and the header that holds anything."""
    header: int | None = None
    """The last position of the header."""
    names: int | None = None
    """The position of the headings, which may have a row of units below it."""
    grid_rows: Integers | None = None
    """For a grid, whose positions count its cells: the row of each."""
    whole: str | None = None
    """The argument itself, where `argument` names one of its columns."""

    @property
    def range_name(self) -> str:
        return self.whole or self.argument

    @property
    def n_rows(self) -> int:
        """Below the header."""
        return self.length - self.top

    def of_column(self, column: int) -> "Layout":
        return self._replace(argument=f"{self.line} {column + 1} of {self.argument}", whole=self.argument)

    @property
    def line(self) -> str:
        return "row" if self.across else "column"

    @property
    def top(self) -> int:
        """The first position below the header."""
        return 0 if self.header is None else self.header + 1

    def row(self, position: int) -> str:
        position = position if self.grid_rows is None else self.grid_rows[position]
        return f"{'column' if self.across else 'row'} {position + 1:,}"

    def place(self, position: int) -> str:
        return f"{self.row(position)} of {self.argument}"


class Frame(NamedTuple):
    """A table whose times, if it has any, run down columns that stand below a header."""

    fields: list[Field]
    """From the layout's start on."""
    above: list[Line]
    headings: Line
    layout: Layout
    times: tuple[int, ...] = ()
    """The columns that the layout shows to hold the times: one, or the years and their parts."""
    notes: tuple[Note, ...] = ()

    def name(self, column: int) -> Cell:
        heading = self.headings[column]
        return f"{self.layout.line.capitalize()} {column + 1}" if is_blank(heading) else heading

    def heading(self, column: int) -> str | None:
        cell = self.headings[column]
        return None if is_blank(cell) else cell if isinstance(cell, str) else plain_words(cell)


def find_layout(fields: list[Field], argument: str, options: ReadOptions, is_down: bool = False) -> Frame:
    while len(fields) > 2 and is_empty(fields[-1]):
        fields = fields[:-1]
    if not fields or not len(fields[0]):
        raise Refusal.NO_NUMBERS(argument=argument)
    rows, layout = top_rows(fields[: 2 * MOST_LABELS], _EXAMINED), Layout(argument, False, len(fields[0]))
    if len(fields) > 2 and not is_down:
        bare = list(map(_without_prefix, rows[:20])) + rows[20:]
        if (row := _times_across(bare)) is not None:
            return _turned(fields, bare, row, layout, options)
        if _values_across(rows, len(fields), layout.length):
            layout = layout._replace(across=True, length=len(fields))
            fields = list(map(Cells, transposed(fields, options.decimal)))
            rows = top_rows(fields[: 2 * MOST_LABELS], _EXAMINED)
    frame = _below_header(fields, 0, header.find_start(fields, rows), layout)
    blocks, start = header.find_blocks(frame.fields, frame.headings), frame.layout.start
    if len(blocks) > 1:  # the first of those with the shortest periods
        _, row, stop = max(blocks, key=lambda block: block.fineness)
        first, layout = 0 if row < 0 else start + row, layout._replace(length=start + stop)
        frame = _below_header(fields, first, start + row + 1, layout)
    if len(blocks) > 1 or sum(not is_words(row[-1]) for row in frame.above if not is_blank(row[-1])) > 9:
        rows_read = f"{frame.layout.row(frame.layout.start)} to {frame.layout.row(frame.layout.length - 1)}"
        frame = frame._replace(notes=(Noted.OTHER_BLOCKS(rows=rows_read),))
    return _as_grid(frame) if len(fields) > 2 else frame


def _below_header(fields: list[Field], first: int, start: int, layout: Layout) -> Frame:
    """The header is among the rows from `first` to `start`."""
    if start >= layout.length:
        raise Refusal.NO_NUMBERS(argument=layout.argument)
    body, blank = [field.part(start, layout.length) for field in fields], (None,) * len(fields)
    above = [blank] * first + top_rows([field.part(first, start) for field in fields], start)
    used = [i for i, field in enumerate(body) if not is_empty(field)] if len(above) > 1 else []
    last, names = header.find_headings(above, used or [0])
    layout = layout._replace(start=start, header=last, names=names)
    return Frame(body, above, blank if names is None else above[names], layout)


def _without_prefix(row: Line) -> Line:
    """Some offices head each period with the measure too, as in Index 2020M01."""
    prefix, _, time = row[-1].rpartition(" ") if type(row[-1]) is str else ("", "", "")
    if not (prefix and fineness(time) and is_words(row[-1]) and str(row[-3]).startswith(f"{prefix} ")):
        return row
    return [cell.removeprefix(f"{prefix} ") if isinstance(cell, str) else cell for cell in row]


def _places(row: Line) -> list[int]:
    """Of the cells that could be times."""
    return [j for j, x in enumerate(row) if not is_missing(x) and (not is_words(x) or count_of(x))]


def _is_over_parts(row: Line, below: Line) -> bool:
    """As a pivot table's years stand above its months."""
    return _are_years([row[j] for j in _places(row)]) and sum(map(bool, map(part_of_year, below))) > 2


def _times_across(rows: list[Line]) -> int | None:
    """The row of the header that holds times."""
    record, column = header.first_record(rows)
    for i, row in enumerate(rows[: None if record is None else record + 1]):
        below, places = [each for each in rows[i + 1 :] if filled(each)], _places(row)
        if below and places and _is_over_parts(row, below[0]):
            return i
        if len(places) < 2 or not below or 2 * sum(is_words(below[0][j]) for j in places) > len(places):
            continue
        lead = filled(below[0])[0]
        if _parts_down(row, below) is not None:
            return i
        is_above = record is not None and record > i and column == filled(rows[record])[0] < places[0]
        if is_above and not names_id(row[column or 0]):  # it describes a table whose times run down
            return None
        if _are_times(row, places, below, lead) and not any(is_date(below[0][j]) for j in places[:3]):
            return i
        if len(places) > 2:
            break
    return None


def _are_times(row: Line, places: list[int], below: list[Line], lead: int) -> bool:
    """Numbers are names beside a column of times, and values in a row like those below it."""
    cells, has_names = [row[j] for j in places], is_words(below[0][lead]) or names_id(row[lead])
    if 2 * sum(map(is_date, cells)) > len(cells):
        return 2 * len(set(map(str, cells))) > len(cells)
    if all(map(is_words, cells)):  # M1, M2, M3
        has_years = any(_are_years([each[j] for each in below]) for j in range(places[0]))
        return has_names and len(cells) > 2 and not has_years
    if len(cells) < 3 or (names_time(row[lead]) and lead < places[0] and not has_names):
        return False
    try:
        stamps = read_stamps(cells, None, AS_IT_COMES, lambda *_: FormulaError())
    except FormulaError:
        return False
    times = stamps and stamps.times(AS_IT_COMES)
    if not times or times.order == UNSORTED or len(times.stamps) < 0.7 * len(cells):
        return False
    are_years, is_wide = _are_years(cells), len(places) > max(3, len(below))
    is_regular = times.evidence in (None, Evidence.TIMES) or (are_years and np.diff(times.stamps).all())
    has_corner = lead < places[0] and (times.is_dated or are_years)
    return bool(is_regular) and (has_names or is_wide or has_corner)


def _values_across(rows: list[Line], width: int, height: int) -> bool:
    """Whether a table with no times has a row for each series: one or two, or each after its name."""
    long = [row for row in rows if len(filled(row)) > 1]
    if height <= 2 or (height <= 20 and len(long) <= 2 and any(len(filled(row)) > 2 for row in long)):
        return True
    names = [row[filled(row)[0]] for row in long[:9]]
    words = [plain_words(name).partition(" ")[0] for name in names]
    if not names or not all(map(is_words, names)) or any(names_time(w) or part_of_year(w) for w in words):
        return False
    lead = next((j for j, cell in enumerate(long[0]) if not is_blank(cell) and not is_words(cell)), width)
    has_words = any(is_words(cell) or is_date(cell) for row in long[:9] for cell in row[lead : lead + 3])
    return width >= lead + 3 and not has_words and header.first_record(rows)[1] is None


def _turned(fields: list[Field], rows: list[Line], row: int, layout: Layout, options: ReadOptions) -> Frame:
    """For a table that has its times, or the years of a grid, in that row."""
    places, below = _places(rows[row]), rows[row + 1 :]
    start, top, stop = places[0], row + 1 + _is_over_parts(rows[row], below[0]), layout.length
    part = _parts_down(rows[row], below)
    if part is not None:
        frame = _below_header(fields, row, row + 1, layout)
        return _unrolled(
            frame, part, [j for j, x in enumerate(frame.headings) if j > part and _are_years([x])]
        )
    # A further block has the same times, and begins with the same name.
    first = fields[start].part(top, stop - 1).coded()
    again = np.flatnonzero(first.where(lambda cell: cell == rows[row][start]))
    above: list[Line] = [[*[None] * row, *field.part(row, stop).top(stop)] for field in fields[:start]]
    stop = next((i for i in (again + top).tolist() if above and above[-1][i + 1] == above[-1][top]), stop)
    lines: list[Line] = [(None,) * len(fields)] * row
    lines += map(_without_prefix, top_rows([field.part(row, top) for field in fields], 2))
    lines = [line[start:] for line in lines]
    lines += transposed([field.part(top, stop) for field in fields[start:]], options.decimal)
    last, names = header.find_headings(above, [*range(top - 1, stop)])
    notes = (Noted.OTHER_BLOCKS(rows=f"row {row + 1:,} to row {stop:,}"),) if stop < layout.length else ()
    layout = Layout(layout.argument, True, len(fields), start, last, names)
    headings = [None] * stop if names is None else above[names][:stop]
    return Frame(list(map(Cells, lines)), above, headings, layout, tuple(range(row, top)), notes)


def _are_years(cells: Line) -> bool:
    known = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(bool(_YEAR.fullmatch(plain_words(cell))) for cell in known) > len(known)


def _parts_of_year(cells: Line, corner: Cell, after: int = -1) -> list[int]:
    """The places of the months, quarters or weeks. Codes such as P1, and plain numbers, must fill a year."""
    parts = {j: part for j, cell in enumerate(cells) if j > after and (part := part_of_year(cell))}
    if parts:
        kind = Counter(size for size, _ in parts.values()).most_common(1)[0][0]
        places = [j for j, (size, _) in parts.items() if size == kind or {size, kind} == {12, 13}]
        are_months = kind == 12 and len(places) > 2 and str(cells[places[0]]).strip(" .").isalpha()
        return places if are_months or len({parts[j][1] for j in places}) >= kind else []
    places = [j for j, cell in enumerate(cells) if j > after and plain_words(cell).isdecimal()]
    numbers = list(dict.fromkeys(int(plain_words(cells[j])) for j in places))
    sizes = (12, 13, 52, 53) if after >= 0 else (4, 12, 13, 52, 53)  # four columns may be four regions
    is_year = numbers == list(range(1, len(numbers) + 1)) and len(numbers) in sizes
    return places if is_year and names_time(corner) else []


def _parts_down(headings: Line, below: list[Line]) -> int | None:
    """The column in front of a header of years that holds their months or quarters."""
    places = _places(headings)
    stop = places[0] if _are_years([headings[j] for j in places]) else 0
    columns = (j for j in range(stop) if not names_id(headings[j]))
    return next((j for j in columns if _parts_of_year([row[j] for row in below], headings[j])), None)


def _as_grid(frame: Frame) -> Frame:
    """Unrolled, if it has a column of years and then a column for each of their parts."""
    years = (i for i, field in enumerate(frame.fields[:MOST_LABELS]) if _are_years(field.top(9)))
    if (year := next(years, None)) is None:
        return frame
    if (layout := frame.layout).names is None and len(frame.fields) == year + 13:
        # With no header, twelve columns are months if the values run on more smoothly along the rows.
        table = np.column_stack([field.split("point").numbers for field in frame.fields[year + 1 :]])
        along, down = (abs(x[~np.isnan(x)]) for x in (np.diff(table.ravel()), np.diff(table, axis=0)))
        if len(down) > 12 and np.median(along) < np.median(down) / 2:
            frame = frame._replace(headings=[None] * (year + 1) + [f"M{month}" for month in range(1, 13)])
            if len(set(frame.fields[year].top(2))) == 1:  # the first line only gives the years that it spans
                rest = [field.part(1, len(field)) for field in frame.fields]
                frame = frame._replace(fields=rest, layout=layout._replace(start=layout.start + 1))
    places = _parts_of_year(frame.headings, frame.headings[year], year)
    is_interleaved = places and any(names_time(cell) for cell in frame.headings[places[0] : places[-1]])
    return _unrolled(frame, year, places, has_years_down=True) if places and not is_interleaved else frame


def _unrolled(frame: Frame, side: int, places: list[int], has_years_down: bool = False) -> Frame:
    """A grid with a row for each of its cells, in the order of time. `side` has the years, or their parts."""
    lines = [field.top(len(field)) for field in frame.fields[: places[-1] + 1]]
    rows = [i for i, cell in enumerate(lines[side]) if not (cell and cell == frame.headings[side])]
    rows = [i for i in rows if any(not is_blank(lines[j][i]) for j in places)]
    pairs = list(product(rows, places)) if has_years_down else [(i, j) for j in places for i in rows]
    front = [j for j in range(places[0]) if j != side and (j < side or any(map(is_words, lines[j][:9])))]
    names = [Cells(lines[j]).coded().filled_down().line() for j in front]
    times = [[lines[side][i] for i, _ in pairs], [frame.headings[j] for _, j in pairs]]
    columns = [[each[i] for i, _ in pairs] for each in names] + (times if has_years_down else times[::-1])
    headings = [*(frame.headings[j] for j in front), "Year", "Period", "Value"]
    grid_rows = np.array([0, *(i for i, _ in pairs)]) + frame.layout.start
    layout = Layout(frame.layout.argument, False, len(grid_rows), 1, 0, 0, grid_rows)
    fields: list[Field] = list(map(Cells, [*columns, [lines[j][i] for i, j in pairs]]))
    notes = (*frame.notes, Noted.GRID())
    return Frame(fields, [headings], headings, layout, (len(front), len(front) + 1), notes)
