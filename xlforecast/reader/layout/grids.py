"""Grids of years by their months, quarters or weeks, unrolled to a row for each cell."""

import re
from collections import Counter

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.reader import headings as words
from xlforecast.reader.dates.split import FULL_YEAR, NEXT_YEAR, part_of_year
from xlforecast.reader.dates.times import granularity
from xlforecast.reader.frame import Frame, Layout
from xlforecast.reader.headings import is_words, names_no_history, names_time, names_total, plain_words
from xlforecast.reader.layout.header import MOST_LABELS, filled
from xlforecast.reader.notes import Noted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Cells, Coded, Field, Line

_YEAR = re.compile(rf"(\D*?)((?:fy ?)?{FULL_YEAR}(?:{NEXT_YEAR})?|fy ?\d\d)(?:\.0)?(\D*)")
_NUMBER = re.compile(r"(\d\d?)(?:\.0)?")
_PIVOT = {"row labels", "zeilenbeschriftungen", "étiquettes de lignes", "etiquetas de fila"}
_MONTHS = [f"M{month}" for month in range(1, 13)]


def _year_in(cell: Cell) -> str | None:
    """The year in a heading: 2024 for Sales 2024 or 2024 (prov.), but None for Jan 2024 or 2024 Budget."""
    if not (match := _YEAR.fullmatch(plain_words(cell))) or names_no_history(cell):
        return None
    rest = re.findall(r"\w+", f"{match[1]} {match[3]}")
    return None if any(part_of_year(word) or word in ("total", "average") for word in rest) else match[2]


def are_years(cells: Line) -> bool:
    known = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(_year_in(cell) is not None for cell in known) > len(known)


def _spelt_out(cells: Line) -> Line:
    """Replace a run of J, F, M and so on by months, and 1.0 by a whole number."""
    letters = "".join(cell.lower() if isinstance(cell, str) and len(cell) == 1 else " " for cell in cells)
    if (at := letters.find("jfmamjjasond")) >= 0:
        return [*cells[:at], *_MONTHS, *cells[at + 12 :]]
    return [int(match[1]) if (match := _NUMBER.fullmatch(str(cell))) else cell for cell in cells]


def _parts_of_year(cells: Line, corner: Cell, after: int = -1) -> list[int]:
    """The positions of months, quarters or weeks. Codes such as P1, and plain numbers, must fill a year."""
    parts = {j: part for j, cell in enumerate(cells) if j > after and (part := part_of_year(cell))}
    if parts:
        kind = Counter(size for size, _ in parts.values()).most_common(1)[0][0]
        places = [j for j, (size, _) in parts.items() if size == kind or {size, kind} == {12, 13}]
        first = plain_words(cells[places[0]])
        if kind == 12 and len(places) > 2 and not re.search(r"\d", first):
            return places
        has_fifth = kind < 12 and first.replace("1", str(kind + 1)) in map(plain_words, cells)  # Q5 or S3
        return places if len({parts[j][1] for j in places}) >= kind and not has_fifth else []
    places = [j for j, cell in enumerate(cells) if j > after and type(cell) is int]
    numbers = list(dict.fromkeys(cells[j] for j in places))
    sizes = (12, 13, 52, 53) if after >= 0 else (4, 12, 13, 52, 53)  # four columns may be four regions
    is_pivot = len(numbers) == 12 and plain_words(corner) in _PIVOT
    is_year = numbers == list(range(1, len(numbers) + 1)) and len(numbers) in sizes
    return places if is_year and (names_time(corner) or is_pivot) else []


def parts_down(headings: Line, below: list[Line]) -> int | None:
    """Under a header of years, find the column on their left that holds months or quarters."""
    years = {j: year for j, cell in enumerate(headings) if (year := _year_in(cell))}
    if len(set(years.values())) < 2 or not (first := min(years)):
        return None
    if 2 * len(years) < sum(not is_words(cell) for cell in headings if not is_blank(cell)) + 1:
        return None
    if any(names_time(headings[j]) and granularity(below[0][j]) for j in range(first)):
        return None  # it has its own years, and the headings are like GDP at 2015 prices
    sides = (j for j in range(first) if not words.names_id(headings[j]))
    return next((j for j in sides if _parts_of_year(_spelt_out([x[j] for x in below]), headings[j])), None)


def years_across(frame: Frame, side: int) -> Frame:
    """Unroll a grid that has years in its header, and their parts in the column `side`."""
    after = (j for j in filled(frame.headings) if j > side)
    places = [j for j in after if words.is_like_time(frame.headings[j]) or _year_in(frame.headings[j])]
    return _unrolled(frame, side, places, has_years_down=False)


def years_down(frame: Frame, options: ReadOptions) -> Frame:
    """Unroll a table with a column of years and one for each of their parts, unless an option names any."""
    fields = frame.fields[:MOST_LABELS]
    uncoded = (i for i in range(len(fields)) if not words.names_id(frame.headings[i]))
    years = (i for i in uncoded if are_years(fields[i].top(9)))
    year = min(years, key=lambda i: not names_time(frame.headings[i]), default=None)
    if year is None or options.time is not None:
        return frame
    grid, layout = frame._replace(headings=_spelt_out(frame.headings)), frame.layout
    if not filled(frame.headings[year + 1 :]) and len(fields) == year + 13:
        # With no header, twelve columns are months if the values run on more smoothly along the rows.
        table = np.column_stack([field.split("point").numbers for field in fields[year + 1 :]])
        along, down = (abs(x[~np.isnan(x)]) for x in (np.diff(table.ravel()), np.diff(table, axis=0)))
        if len(down) > 12 and np.median(along) < np.median(down) / 2:
            grid = grid._replace(headings=[None] * (year + 1) + _MONTHS)
            if len(set(fields[year].top(2))) == 1:  # the first line only gives the years that it spans
                rest = [field.part(1, len(field)) for field in fields]
                grid = grid._replace(fields=rest, layout=layout._replace(start=layout.start + 1))
    headings, find = grid.headings, words.headed if year else words.matching
    places = _parts_of_year(headings, headings[year], year) or _parts_of_year(headings[:year], None)
    if not places or any(map(names_time, headings[places[0] : places[-1]])):  # a time beside each series
        return frame
    if any(find(name, frame.headings) for name in words.split_names(options.values, lambda _: False)):
        return frame
    if len(places) < 12 and (part_of_year(headings[places[0]]) or (0,))[0] == 12:
        # A misspelt month goes with the rest, to be named as no date.
        near = range(max(places[0] - 1, 0), min(places[-1] + 2, len(headings)))
        near_words = (j for j in near if j != year and is_words(headings[j]) and _has_numbers(grid.fields[j]))
        others = part_of_year, names_total, names_no_history
        places += [j for j in near_words if not any(test(headings[j]) for test in others)]
    return _unrolled(grid, year, sorted(places), has_years_down=True)


def _has_numbers(field: Field) -> bool:
    return any(not (is_blank(cell) or is_words(cell)) for cell in field.top(9))


def _unrolled(frame: Frame, side: int, places: list[int], has_years_down: bool) -> Frame:
    """Turn a grid into a long table, year by year: any columns of names, then Year, Period and Value.

    `places` are the grid's columns of values, and `side` is the column that labels its rows.
    """
    lines = [field.top(len(field)) for field in frame.fields[: max(side, places[-1]) + 1]]
    front = [j for j in range(places[0]) if j != side]
    named = [j for j in front if j < side < places[0] or any(map(is_words, lines[j][:9]))]
    # Leave out the empty rows, and those that repeat the header.
    rows = [i for i, cell in enumerate(lines[side]) if not (cell and cell == frame.headings[side])]
    rows = [i for i in rows if any(not is_blank(lines[j][i]) for j in places)]
    down, untimed = _row_labels(lines[side], [lines[j] for j in named], frame.fields[places[0]], rows)
    if has_years_down:
        years, parts = [_year_in(cell) or cell for cell in down], _spelt_out(frame.headings)
        pairs = [(i, j) for i in rows if not names_no_history(years[i]) for j in places]
        times = [years[i] for i, _ in pairs], [None if i in untimed else parts[j] for i, j in pairs]
    else:
        years, parts = [_year_in(cell) or cell for cell in frame.headings], _spelt_out(down)
        pairs = [(i, j) for j in places for i in rows if not names_no_history(parts[i])]
        times = [years[j] for _, j in pairs], [parts[i] for i, _ in pairs]

    names = [Coded.of(lines[j]).filled_down().line() for j in named]
    columns = [*([each[i] for i, _ in pairs] for each in names), *times, [lines[j][i] for i, j in pairs]]
    headings = [*(frame.headings[j] for j in named), "Year", "Period", "Value"]
    grid_rows = np.array([0, *(i for i, _ in pairs)]) + frame.layout.start
    layout = Layout(frame.layout.argument, False, len(grid_rows), 1, 0, 0, grid_rows)
    notes = (*frame.notes, Noted.GRID())
    if skipped := list(filter(names_no_history, years)):
        notes += (Noted.NO_PERIODS(names=words.listed(skipped)),)
    return Frame(list(map(Cells, columns)), [headings], headings, layout, (len(named), len(named) + 1), notes)


def _row_labels(side: Line, names: list[Line], values: Field, rows: list[int]) -> tuple[Line, set[int]]:
    """Label as Total the grid's unlabelled totals. Also return the rows that have no label at all."""
    numbers, labels, untimed = np.nan_to_num(values.split(None).numbers), list(side), set()
    total = sum(numbers[i] for i in rows if not is_blank(side[i]))
    for i in (i for i in rows if is_blank(side[i])):
        own = [each[i] for each in names if not is_blank(each[i])]
        if any(map(names_total, own)) if own else np.isclose(numbers[i], total):
            labels[i] = "Total"
        elif not own:
            untimed.add(i)
    return labels, untimed
