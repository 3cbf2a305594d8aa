"""Grids of years by their months, quarters or weeks, unrolled to a row for each cell."""

import re
from collections import Counter
from itertools import product

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.reader import headings as words
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.dates.times import fineness
from xlforecast.reader.frame import Frame, Layout
from xlforecast.reader.headings import (
    is_words,
    names_id,
    names_no_history,
    names_time,
    names_total,
    plain_words,
)
from xlforecast.reader.layout.header import MOST_LABELS, filled
from xlforecast.reader.notes import Noted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Cells, Field, Line

_YEAR = re.compile(r"(\D*?)((?:fy ?)?(?:1[6-9]|2[01])\d\d(?:[-/]\d\d(?:\d\d)?)?|fy ?\d\d)(?:\.0)?(\D*)")
_NUMBER = re.compile(r"(\d\d?)(?:\.0)?")
_PIVOT = {"row labels", "zeilenbeschriftungen", "étiquettes de lignes", "etiquetas de fila"}
_MONTHS = [f"M{month}" for month in range(1, 13)]


def _year_in(cell: Cell) -> str | None:
    """2024, for Sales 2024, 2024 YTD or 2024 (prov.), but not for Jan 2024 or 2024 Budget."""
    if not (match := _YEAR.fullmatch(plain_words(cell))) or names_no_history(cell):
        return None
    rest = re.findall(r"\w+", f"{match[1]} {match[3]}")
    return None if any(part_of_year(word) or word in ("total", "average") for word in rest) else match[2]


def are_years(cells: Line) -> bool:
    known = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(_year_in(cell) is not None for cell in known) > len(known)


def _spelt_out(cells: Line) -> Line:
    """With months in place of J, F, M and so on, and whole numbers in place of 1.0."""
    letters = "".join(cell.lower() if isinstance(cell, str) and len(cell) == 1 else " " for cell in cells)
    if (at := letters.find("jfmamjjasond")) >= 0:
        return [*cells[:at], *_MONTHS, *cells[at + 12 :]]
    return [int(match[1]) if (match := _NUMBER.fullmatch(str(cell))) else cell for cell in cells]


def _parts_of_year(cells: Line, corner: Cell, after: int = -1) -> list[int]:
    """The places of the months, quarters or weeks. Codes such as P1, and plain numbers, must fill a year."""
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
    """The column in front of a header of years that holds their months or quarters."""
    years = {j: year for j, cell in enumerate(headings) if (year := _year_in(cell))}
    if len(set(years.values())) < 2 or not (first := min(years)):
        return None
    if 2 * len(years) < sum(not is_words(cell) for cell in headings if not is_blank(cell)) + 1:
        return None
    if any(names_time(headings[j]) and fineness(below[0][j]) for j in range(first)):
        return None  # it has its own years, and the headings are like GDP at 2015 prices
    columns = ((j, _spelt_out([row[j] for row in below])) for j in range(first) if not names_id(headings[j]))
    return next((j for j, cells in columns if _parts_of_year(cells, headings[j])), None)


def years_across(frame: Frame, side: int) -> Frame:
    """Unrolls a grid that has years in its header, and their parts in the column `side`."""
    after = (j for j in filled(frame.headings) if j > side)
    places = [j for j in after if words.is_like_time(frame.headings[j]) or _year_in(frame.headings[j])]
    return _unrolled(frame, side, places, has_years_down=False)


def years_down(frame: Frame, options: ReadOptions) -> Frame:
    """Unrolls a table with a column of years and one for each of their parts, unless an option names any."""
    fields = frame.fields[:MOST_LABELS]
    years = (
        i for i, field in enumerate(fields) if are_years(field.top(9)) and not names_id(frame.headings[i])
    )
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
    """A row for each cell of the columns `places`, year by year. `side` has the years or their parts."""
    lines = [field.top(len(field)) for field in frame.fields[: max(side, places[-1]) + 1]]
    front = [
        j
        for j in range(places[0])
        if j != side and (j < side < places[0] or any(map(is_words, lines[j][:9])))
    ]
    rows = [i for i, cell in enumerate(lines[side]) if not (cell and cell == frame.headings[side])]
    rows = [i for i in rows if any(not is_blank(lines[j][i]) for j in places)]
    down, across = list(lines[side]), list(frame.headings)
    years, parts = (down, across) if has_years_down else (across, down)
    years[:], parts[:] = [_year_in(cell) or cell for cell in years], _spelt_out(parts)
    numbers = np.nan_to_num(frame.fields[places[0]].split(None).numbers)
    total, bare = sum(numbers[i] for i in rows if not is_blank(down[i])), set()
    for i in rows:  # a row with no label is a total, or else it has no time
        labels = [lines[j][i] for j in (side, *front) if not is_blank(lines[j][i])]
        if is_blank(down[i]) and (any(map(names_total, labels)) if labels else np.isclose(numbers[i], total)):
            down[i] = "Total"
        elif not labels:
            bare.add(i)
    skipped = [cell for cell in years if names_no_history(cell)]
    rows = [i for i in rows if not names_no_history(down[i])]
    pairs = list(product(rows, places)) if has_years_down else [(i, j) for j in places for i in rows]
    names = [Cells(lines[j]).coded().filled_down().line() for j in front]
    times = [
        [down[i] for i, _ in pairs],
        [None if i in bare and has_years_down else across[j] for i, j in pairs],
    ]
    columns = [[each[i] for i, _ in pairs] for each in names] + (times if has_years_down else times[::-1])
    headings = [*(frame.headings[j] for j in front), "Year", "Period", "Value"]
    grid_rows = np.array([0, *(i for i, _ in pairs)]) + frame.layout.start
    layout = Layout(frame.layout.argument, False, len(grid_rows), 1, 0, 0, grid_rows)
    fields: list[Field] = list(map(Cells, [*columns, [lines[j][i] for i, j in pairs]]))
    notes = (
        *frame.notes,
        Noted.GRID(),
        *([Noted.NO_PERIODS(names=words.listed(skipped))] if skipped else []),
    )
    return Frame(fields, [headings], headings, layout, (len(front), len(front) + 1), notes)
