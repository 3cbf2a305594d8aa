"""The layout stage's entry. A table that runs across is transposed, and a grid unrolled."""

import numpy as np

from xlforecast.cells import is_blank, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.dates.times import UNSORTED, count_of, granularity, read_stamps
from xlforecast.reader.frame import Frame, Layout
from xlforecast.reader.headings import is_date, is_words, names_id, names_time, plain_words
from xlforecast.reader.layout import grids, header
from xlforecast.reader.layout.grids import are_years
from xlforecast.reader.layout.header import MOST_LABELS, filled, top_rows
from xlforecast.reader.notes import NoteCode, Noted, Refusal, Warned
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.table import Cells, Field, Line, is_empty, transposed

_EXAMINED = 60


def find_layout(fields: list[Field], argument: str, options: ReadOptions, is_down: bool = False) -> Frame:
    """Locate the data in a range, with its times running down. `is_down` rules out transposing it."""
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
    code: NoteCode = Noted.OTHER_BLOCKS
    if len(blocks) > 1:  # the first of those with the shortest periods
        finest, row, stop = max(blocks, key=lambda block: block.granularity)
        code = Warned.LIKE_BLOCKS if sum(block.granularity == finest for block in blocks) > 1 else code
        first, layout = 0 if row < 0 else start + row, layout._replace(length=start + stop)
        frame = _below_header(fields, first, start + row + 1, layout)
    if len(blocks) > 1 or sum(not is_words(row[-1]) for row in frame.above if not is_blank(row[-1])) > 9:
        rows_read = f"{frame.layout.row(frame.layout.start)} to {frame.layout.row(frame.layout.length - 1)}"
        frame = frame._replace(notes=(code(rows=rows_read),))
    return grids.years_down(frame, options) if len(fields) > 2 else frame


def _below_header(fields: list[Field], first: int, start: int, layout: Layout) -> Frame:
    """The frame whose data begins in row `start`, and whose header is between `first` and there."""
    if start >= layout.length:
        raise Refusal.NO_NUMBERS(argument=layout.argument)
    body, blank = [field.part(start, layout.length) for field in fields], (None,) * len(fields)
    above = [blank] * first + top_rows([field.part(first, start) for field in fields], start)
    used = [i for i, field in enumerate(body) if not is_empty(field)] if len(above) > 1 else []
    last, names = header.find_headings(above, used or [0])
    layout = layout._replace(start=start, header=last, names=names)
    return Frame(body, above, blank if names is None else above[names], layout)


def _without_prefix(row: Line) -> Line:
    """Remove a measure's name from the front of each period in a header, as in Index 2020M01."""
    prefix, _, time = row[-1].rpartition(" ") if type(row[-1]) is str else ("", "", "")
    if not (prefix and granularity(time) and is_words(row[-1]) and str(row[-3]).startswith(f"{prefix} ")):
        return row
    return [cell.removeprefix(f"{prefix} ") if isinstance(cell, str) else cell for cell in row]


def _places(row: Line) -> list[int]:
    """The positions of the cells that could be times."""
    return [j for j, x in enumerate(row) if not is_missing(x) and (not is_words(x) or count_of(x))]


def _is_over_parts(row: Line, below: Line) -> bool:
    """Whether a row of years stands above a row of their months or quarters, as in a pivot table."""
    return are_years([row[j] for j in _places(row)]) and sum(map(bool, map(part_of_year, below))) > 2


def _times_across(rows: list[Line]) -> int | None:
    """The row of the header that holds times, or None if the times do not run across."""
    record, column = header.first_record(rows)
    for i, row in enumerate(rows[: None if record is None else record + 1]):
        if not (below := [each for each in rows[i + 1 :] if filled(each)]):
            break
        if _is_over_parts(row, below[0]) or grids.parts_down(row, below) is not None:
            return i
        places = _places(row)
        if len(places) > 2 and len(below) > 1 and is_blank(below[0][0]) and header.is_heading(below[0]):
            below = below[1:]  # the unit, under each period
        if len(places) < 2 or 2 * sum(is_words(below[0][j]) for j in places) > len(places):
            continue  # a title, or a row with no values below it
        lead = filled(below[0])[0]
        is_above_times = record is not None and i < record and column == filled(rows[record])[0] < places[0]
        if is_above_times and not _heads_codes(row, below[0], lead):
            break  # the row only describes a table whose times run down
        if _are_times(row, places, below, lead) and not any(is_date(below[0][j]) for j in places[:3]):
            return i
        if len(places) > 2:
            break
    return None


def _heads_codes(row: Line, below: Line, lead: int) -> bool:
    """Whether the column `lead` holds item codes that only look like years, such as 2001 and 2002."""
    has_dates = len({*filter(is_date, row)}) > 5
    return names_id(row[lead]) or (has_dates and not names_time(row[lead]) and are_years([below[lead]]))


def _are_times(row: Line, places: list[int], below: list[Line], lead: int) -> bool:
    """Whether a row's cells at `places` are times, and not numeric headings or a row of values."""
    cells, has_names = [row[j] for j in places], is_words(below[0][lead]) or names_id(row[lead])
    if 2 * sum(map(is_date, cells)) > len(cells):
        return 2 * len(set(map(str, cells))) > len(cells)
    if all(map(is_words, cells)):  # M1, M2, M3
        has_years = any(are_years([each[j] for each in below]) for j in range(places[0]))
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
    has_years, is_wide = are_years(cells), len(places) > max(3, len(below))
    is_regular = times.evidence in (None, Evidence.TIMES) or (has_years and np.diff(times.stamps).all())
    has_corner = lead < places[0] and (times.is_dated or has_years)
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
    """The frame of a table that has its times, or the years of a grid, across the row `row`."""
    below = rows[row + 1 :]
    if (part := grids.parts_down(rows[row], below)) is not None:
        return grids.years_across(_below_header(fields, row, row + 1, layout), part)
    start, stop = _places(rows[row])[0], layout.length
    top = row + 2 if _is_over_parts(rows[row], below[0]) else row + 1
    # A further block has the same times, and begins with the same name.
    first = fields[start].part(top, stop - 1).coded()
    again = np.flatnonzero(first.where(lambda cell: start and cell == rows[row][start]))
    above: list[Line] = [[*[None] * row, *field.part(row, stop).top(stop)] for field in fields[:start]]
    stop = next((i for i in (again + top).tolist() if all(x[i + 1] == x[top] for x in above)), stop)
    lines: list[Line] = [(None,) * len(fields)] * row
    lines += map(_without_prefix, top_rows([field.part(row, top) for field in fields], 2))
    lines = [line[start:] for line in lines]
    lines += transposed([field.part(top, stop) for field in fields[start:]], options.decimal)
    last, names = header.find_headings(above, [*range(top - 1, stop)])
    notes = (Warned.LIKE_BLOCKS(rows=f"row {row + 1:,} to row {stop:,}"),) if stop < layout.length else ()
    layout = Layout(layout.argument, True, len(fields), start, last, names)
    headings = [None] * stop if names is None else above[names][:stop]
    return Frame(list(map(Cells, lines)), above, headings, layout, tuple(range(row, top)), notes)
