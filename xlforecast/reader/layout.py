"""The second stage: where the data stands in its table. One that runs across is turned, and a grid unrolled."""

import re
from collections import Counter

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.dates.times import UNSORTED, count_of, fineness, read_stamps
from xlforecast.reader.frame import MOST_LABELS, Frame, Layout
from xlforecast.reader.header import EXAMINED, filled, find_headings, find_start, first_record, top_rows
from xlforecast.reader.headings import is_date, is_words, names_id, names_time, plain_words
from xlforecast.reader.keys import is_name
from xlforecast.reader.notes import Noted, Refusal
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.table import Cells, Field, Line, cells_of, is_empty, transposed

_YEAR = re.compile(r"(?:fy ?)?(?:1[6-9]|2[01])\d\d(?:[-/]\d\d(?:\d\d)?)?\W*(?:\(\w\))?|fy ?\d\d")


def find_layout(fields: list[Field], argument: str, options: ReadOptions, is_down: bool = False) -> Frame:
    while len(fields) > 2 and is_empty(fields[-1]):
        fields = fields[:-1]
    if not fields or not len(fields[0]):
        raise Refusal.NO_NUMBERS(argument=argument)
    rows, layout = top_rows(fields[: 2 * MOST_LABELS], EXAMINED), Layout(argument, False, len(fields[0]))
    if len(fields) > 2 and not is_down:
        if (row := _times_across(rows)) is not None:
            return _under_times(fields, rows, row, layout, options)
        if _values_across(rows, len(fields), layout.length):
            layout = layout._replace(across=True, length=len(fields))
            fields = list(map(Cells, transposed(fields, options.decimal)))
            rows = top_rows(fields[: 2 * MOST_LABELS], EXAMINED)
    frame = _below_header(fields, find_start(fields, rows), layout)
    frame = _chosen_block(frame, fields)
    year = next((i for i, field in enumerate(frame.fields[:MOST_LABELS]) if _are_years(field.top(9))), None)
    if year is not None and (places := _parts_of_year(frame.headings, frame.headings[year], year)):
        return _unrolled(frame, year, places, has_years_down=True)
    return frame


def _below_header(fields: list[Field], start: int, layout: Layout, first: int = 0) -> Frame:
    """The header is among the rows from `first` to `start`."""
    if start >= layout.length:
        raise Refusal.NO_NUMBERS(argument=layout.argument)
    body = [field.part(start, layout.length) for field in fields]
    above = [(None,) * len(fields)] * first + top_rows([field.part(first, start) for field in fields], start)
    used = [i for i, field in enumerate(body) if not is_empty(field)] if len(above) > 1 else [0]
    header, names = find_headings(above, used or [0])
    headings = (None,) * len(fields) if names is None else above[names]
    return Frame(body, above, headings, layout._replace(start=start, header=header, names=names))


def _times_across(rows: list[Line]) -> int | None:
    """The row of the header that holds times."""
    record, column = first_record(rows)
    for i, row in enumerate(rows[: None if record is None else record + 2]):
        below = [each for each in rows[i + 1 :] if filled(each)]
        places = _places(row)
        if len(places) < 2 or not below or 2 * sum(is_words(below[0][j]) for j in places) > len(places):
            is_over_parts = len(places) > 0 and below and _are_years([row[j] for j in places])
            if not (is_over_parts and sum(part_of_year(cell) is not None for cell in below[0]) > 2):
                continue
            return i
        lead = filled(below[0])[0]
        has_times_down = column is not None and (record or 0) > i and column == lead < places[0]
        if has_times_down and not names_id(row[lead]):
            return None
        if _are_times(row, places, below, lead) and not any(is_date(below[0][j]) for j in places[:3]):
            return i
        if len(places) > 2:
            break
    return None


def _places(row: Line) -> list[int]:
    return [
        j for j, cell in enumerate(row) if not is_missing(cell) and (not is_words(cell) or count_of(cell))
    ]


def _are_times(row: Line, places: list[int], below: list[Line], lead: int) -> bool:
    """Numbers are names beside a column of times, and values in a row like those below it."""
    cells, has_names = [row[j] for j in places], is_words(below[0][lead]) or names_id(row[lead])
    if 2 * sum(map(is_date, cells)) > len(cells):
        return 2 * len(set(map(str, cells))) > len(cells)
    if has_names and all(map(is_words, cells)):  # M1, M2, M3
        return len(cells) > 2 and not names_time(row[lead]) and count_of(cells[1]) != count_of(cells[0])
    is_grid = _are_years(cells) and _parts_down(row, below, places[0]) is not None
    if not is_grid and (len(cells) < 3 or (names_time(row[lead]) and lead < places[0] and not has_names)):
        return False
    try:
        stamps = read_stamps(cells, None, AS_IT_COMES, lambda *_: FormulaError())
    except FormulaError:
        return False
    times = stamps and stamps.times(AS_IT_COMES)
    if not times or times.order == UNSORTED or len(times.stamps) < 0.7 * len(cells):
        return False
    is_calendar = times.is_dated or _are_years(cells)
    is_regular = times.evidence in (None, Evidence.TIMES) or (
        is_calendar and len(set(np.diff(times.stamps))) == 1
    )
    is_wide = len(places) > max(3, len(below))
    return is_regular and (has_names or is_grid or is_wide or (is_calendar and lead < places[0]))


def _values_across(rows: list[Line], width: int, height: int) -> bool:
    """Whether a table with no header of times has a row for each series: one or two, or each after its name."""
    long = [row for row in rows if len(filled(row)) > 1]
    if height <= 2 or (
        height <= EXAMINED // 2 and len(long) <= 2 and any(len(filled(row)) > 2 for row in long)
    ):
        return True
    names = [row[filled(row)[0]] for row in long[:9]]
    words = [plain_words(name).partition(" ")[0] for name in names]
    if not names or not all(map(is_words, names)) or any(names_time(w) or part_of_year(w) for w in words):
        return False
    lead = next((j for j, cell in enumerate(long[0]) if not is_blank(cell) and not is_words(cell)), width)
    has_words = any(is_words(cell) or is_date(cell) for cell in long[0][lead:])
    return width >= lead + 3 and not has_words and first_record(rows)[1] is None


def _under_times(
    fields: list[Field], rows: list[Line], row: int, layout: Layout, options: ReadOptions
) -> Frame:
    """For a table that has its times, or the years of a grid, in that row."""
    places, below = _places(rows[row]), rows[row + 1 :]
    is_split = _are_years([rows[row][j] for j in places]) and sum(map(bool, map(part_of_year, below[0]))) > 2
    if not is_split and (part := _parts_down(rows[row], below, places[0])) is not None:
        frame = _below_header(fields, row + 1, layout, row)
        places = [j for j, cell in enumerate(frame.headings) if j > part and _are_years([cell])]
        if places:
            return _unrolled(frame, part, places, has_years_down=False)
    top, stop = row + 1 + is_split, _repeated_header(fields, rows[row], row, places)
    header = top_rows([field.part(row, top) for field in fields], 2)
    body = transposed([field.part(top, stop) for field in fields], options.decimal) if stop > top else []
    lines = [(None,) * len(fields)] * row + header + body
    start = places[0]
    above = [field.top(stop) for field in fields[:start]]
    above = [[*[None] * row, *column[row:]] for column in above]
    used = [*range(top - 1, stop)]
    last, names = find_headings(above, used)
    return Frame(
        [Cells(line[start:]) for line in lines],
        above,
        [None] * stop if names is None else above[names],
        Layout(layout.argument, True, len(fields), start, last, names),
        tuple(range(row, top)),
        (Noted.OTHER_BLOCKS(lines="row", first=row + 1, last=stop),) if stop < layout.length else (),
    )


def _repeated_header(fields: list[Field], header: Line, row: int, places: list[int]) -> int:
    """Where a further block begins that has the same times and the same first name, or else the end."""
    first, second = (fields[j].coded() for j in places[:2])
    again = first.where(lambda cell: cell == header[places[0]]) & second.where(
        lambda c: c == header[places[1]]
    )
    if places[0] and len(rows := np.flatnonzero(again[row + 2 : -1]) + row + 2):
        names = fields[places[0] - 1].coded().codes
        for later in rows[names[rows + 1] == names[row + 1]].tolist():
            return int(later)
    return len(fields[0])


def _chosen_block(frame: Frame, fields: list[Field]) -> Frame:
    """Of several tables below one another, the first that has the shortest periods."""
    layout, record = frame.layout, next(iter(top_rows(frame.fields[:MOST_LABELS], 1)))
    column = next((j for j in filled(record) if fineness(record[j])), None)
    is_worded = isinstance(fields[0], Cells) and str not in set(
        map(type, frame.fields[column or 0].top(layout.length))
    )
    blocks = (
        []
        if column is None or (is_worded and None not in frame.fields[column].top(layout.length))
        else _blocks(frame, column)
    )
    if len(blocks) > 1:
        _, first, start, stop = max(blocks, key=lambda block: block[0])
        first, start = (layout.start + first, layout.start + start) if start else (0, layout.start)
        frame = _below_header(fields, start, layout._replace(length=layout.start + stop), first)
    elif sum(not is_words(row[-1]) for row in frame.above if not is_blank(row[-1])) < 6:
        return frame
    layout = frame.layout
    note = Noted.OTHER_BLOCKS(
        lines="column" if layout.across else "row", first=layout.start + 1, last=layout.length
    )
    return frame._replace(notes=(note,))


def _blocks(frame: Frame, column: int) -> list[tuple[float, int, int, int]]:
    """The fineness of each block's times, and the rows of its header, its start and its end.

    A header that is only repeated, as on a new page, begins no block.
    """
    times = cells_of(frame.fields[column])
    others = [
        i for i in range(min(len(frame.fields), MOST_LABELS)) if i != column and not is_empty(frame.fields[i])
    ]
    figures = [i for i in others if not (names_id(frame.headings[i]) or is_name(frame.fields[i].top(1)[0]))]
    if not figures:
        return []
    split = frame.fields[figures[0]].split(None) if _has_untimed(times.cells) else None
    rows = [] if split is None else split.rows[split.others.where(is_words)].tolist()
    headers = [row for row in rows if not fineness(times.cells[times.codes[row]])]
    has_names = len(figures) < len(others)
    seen = set(map(str, times.line(slice(headers[0])))) if headers else set()
    blocks = [(fineness(times.cells[times.codes[0]]), 0, 0, len(times.codes))]
    for row, stop in zip(headers, [*headers[1:], len(times.codes)], strict=False):
        header = top_rows([field.part(row, row + 1) for field in frame.fields[:MOST_LABELS]], 1)[0]
        cells = [cell for cell in times.line(slice(row + 1, stop)) if not is_blank(cell)]
        size, own = fineness(cells[0]) if cells else 0, set(map(str, cells))
        is_same = list(header) == list(frame.headings[:MOST_LABELS])
        is_remark = header[column] != frame.headings[column] and size == blocks[-1][0]
        repeats = 2 * len(own & seen) > len(own)
        seen |= own
        if cells and not (
            size == blocks[-1][0] and (is_same or is_remark) and (not repeats or (is_same and has_names))
        ):
            blocks[-1] = (*blocks[-1][:3], row)
            blocks.append((size, row, row + 1, len(times.codes)))
    return blocks


def _has_untimed(cells: list[Cell]) -> bool:
    return any(is_blank(cell) or (isinstance(cell, str) and not cell[:1].isdigit()) for cell in cells)


def _are_years(cells: Line) -> bool:
    known = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(bool(_YEAR.fullmatch(plain_words(cell))) for cell in known) > len(known)


def _parts_of_year(cells: Line, corner: Cell, after: int = -1) -> list[int]:
    """The places of the months, quarters or weeks. Codes such as P1 and plain numbers must fill a year."""
    parts = {j: part for j, cell in enumerate(cells) if j > after and (part := part_of_year(cell))}
    if parts:
        kind = Counter(max(size, 12) if size == 13 else size for size, _ in parts.values()).most_common(1)[0][
            0
        ]
        places = [j for j, (size, _) in parts.items() if size == kind or {size, kind} == {12, 13}]
        are_months = kind == 12 and len(places) > 2 and str(cells[places[0]]).strip(" .").isalpha()
        return places if are_months or len({parts[j][1] for j in places}) >= min(kind, 52) else []
    places = [j for j, cell in enumerate(cells) if j > after and plain_words(cell).isdecimal()]
    numbers = list(dict.fromkeys(int(plain_words(cells[j])) for j in places))
    is_year = numbers == list(range(1, len(numbers) + 1)) and len(numbers) in (4, 12, 13, 52, 53)
    return places if is_year and names_time(corner) and (len(numbers) > 4 or after < 0) else []


def _parts_down(header: Line, below: list[Line], stop: int) -> int | None:
    """The column in front of a header of years that holds their months or quarters."""
    columns = (j for j in range(stop) if not names_id(header[j]))
    return next((j for j in columns if _parts_of_year([row[j] for row in below], header[j])), None)


def _unrolled(frame: Frame, side: int, places: list[int], has_years_down: bool) -> Frame:
    """A grid with a row for each of its cells, in the order of time. `side` has the years, or their parts."""
    height = len(frame.fields[0])
    lines = {i: frame.fields[i].top(height) for i in range(places[-1] + 1)}
    rows = [row for row, cell in enumerate(lines[side]) if cell != frame.headings[side] or is_blank(cell)]
    rows = [
        row for row in rows if any(not is_blank(lines[j][row]) for j in places) or fineness(lines[side][row])
    ]
    pairs = (
        [(i, j) for i in rows for j in places] if has_years_down else [(i, j) for j in places for i in rows]
    )
    front = [i for i in range(places[0]) if i != side and (i < side or any(map(is_words, lines[i][:9])))]
    names = {i: Cells(lines[i]).coded().filled_down().line() for i in front}
    times = [[lines[side][i] for i, _ in pairs], [frame.headings[j] for _, j in pairs]]
    columns = [[names[j][i] for i, _ in pairs] for j in front] + (times if has_years_down else times[::-1])
    headings = [*(frame.headings[i] for i in front), "Year", "Period", "Value"]
    grid_rows = np.array([0, *(i for i, _ in pairs)]) + frame.layout.start
    return Frame(
        list(map(Cells, [*columns, [lines[j][i] for i, j in pairs]])),
        [headings],
        headings,
        Layout(frame.layout.argument, False, len(grid_rows), 1, 0, 0, grid_rows),
        (len(front), len(front) + 1),
        (*frame.notes, Noted.GRID()),
    )
