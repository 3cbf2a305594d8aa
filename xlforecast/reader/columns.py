"""Which lines of a range are times, which are values, and which are only words."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing, show
from xlforecast.errors import FormulaError, nearest
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.split import join_times
from xlforecast.reader.dates.times import Times, read_times
from xlforecast.reader.headings import headed, is_words, names_total, plain_words
from xlforecast.reader.layout import Layout, Line, filled
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.table import Cells

Lines = dict[int, Line]
"""By their number in the range, from 1."""
Clocks = tuple[dict[int, Times], set[int]]
"""The lines that give the times, by their number, and others that hold times too."""

_NOT_A_DATE = (
    "which is not read as a date: write dates like 2024-03-31, or select the values alone, oldest first"
)


class Column(NamedTuple):
    """A line of values, with the times that go with it."""

    line: Line
    layout: Layout
    times: Times | None = None
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str | None:
        return self.layout.heading(self.line)


def find_column(every: list[Line], layout: Layout, options: ReadOptions) -> Column:
    columns = find_columns(every, layout, options)
    if len(columns) == 1:
        return columns[0]
    line, argument = layout.line, layout.argument
    if columns[0].times is None:
        raise FormulaError(
            f"The first {line} of {argument} is not dates, years or 1, 2, 3: select the times and one {line} "
            "of values, or the values alone, oldest first (if it is times, add time=1)."
        )
    names = [show(column.name) for column in columns[:3] if column.name]
    listed = f" ({', '.join(names)}{', ...' * (len(columns) > 3)})" if names else ""
    raise FormulaError(
        f"{argument} has {len(columns):,} {line}s of values{listed}: "
        "name one with values=, by its heading or its number."
    )


def find_columns(
    every: list[Line], layout: Layout, options: ReadOptions, keeps_all: bool = False
) -> list[Column]:
    """Beside times, a line of words or of row numbers is skipped, unless `keeps_all`."""
    argument = layout.argument
    if len(every) == 1 and options.values is None and options.time is None:
        return [Column(every[0], layout)]
    lines = {
        n: line for n, line in enumerate(every, 1) if not is_blank(line[-1]) or filled(line, layout.start)
    }
    if len(lines) == 1 and max(lines) < len(every):
        which = "second" if max(lines) == 1 else "last"
        raise FormulaError(
            f"The {which} {layout.line} of {argument} has no values: fill it in or leave it out."
        )
    wanted = [] if options.values is None else _named(options.values, "values", lines, layout)
    if len(lines) > 2 and options.time is None:
        headings = [layout.heading(lines[n]) if n in lines else None for n in range(max(lines) + 1)]
        fields = {n: Cells(line[layout.start :]) for n, line in lines.items() if n not in wanted}
        if joined := join_times(headings, fields):
            lines = {n: line for n, line in lines.items() if n not in joined[0][1:]}
            lines[joined[0][0]] = [*["Period"] * layout.start, *joined[1].line()]
    find = _found_times if options.time is None else _named_times
    clocks, spare = find(lines, wanted, layout, options)
    numbers = wanted or [n for n in lines if n not in clocks]
    if not numbers:
        raise FormulaError(f"{argument} has times but no values: select the values too.")
    if len(clocks) > 1 and any(n + 1 in clocks or n == max(lines) for n in clocks):
        first, second = list(clocks)[:2]
        raise FormulaError(
            f"{argument} has times in {layout.line}s {first} and {second}: "
            f"choose with time={first} or time={second}."
        )
    notes: tuple[str, ...] = ()
    if clocks and len(numbers) > 1 and not wanted and not keeps_all:
        kept = [n for n in numbers if n not in spare and not _is_wordy(lines[n], layout)] or numbers
        skipped = ", ".join(str(n) for n in numbers if n not in kept)[:100]
        notes = (f"Skipped, as only words or numbering: {layout.line} {skipped}.",) * bool(skipped)
        numbers = kept

    columns = []
    for number in numbers:
        own = layout if len(lines) <= 2 else layout._replace(argument=f"{layout.line} {number} of {argument}")
        times = clocks.get(max([n for n in clocks if n < number] or list(clocks)[:1] or [0]))
        more = (*times.notes, *_untimed_rows(lines[number], times, layout)) if times else ()
        columns.append(Column(lines[number], own, times, notes + more))
    return columns


def _named(cell: Cell, option: str, lines: Lines, layout: Layout) -> list[int]:
    headings = {number: layout.heading(line) for number, line in lines.items()}

    def matches(name: Cell) -> list[int]:
        words = plain_words(name)
        by_heading = [list(headings)[i] for i in headed(name, list(headings.values()))]
        by_number = [number for number in lines if str(number) == words]
        return by_heading or by_number or _named_higher_up(words, lines, layout)

    numbers = []
    for name in [cell] if matches(cell) or not isinstance(cell, str) else cell.split(","):
        found = matches(name)
        if len(found) != 1:
            meant = nearest(plain_words(name), filter(None, headings.values()))
            cure = (
                f"did you mean {show(meant)}?" if meant and not found else f"give the {layout.line}'s number."
            )
            count = f"{len(found)} {layout.line}s" if found else f"no {layout.line} with data"
            raise FormulaError(f"{option} is {show(name)}, which names {count} in {layout.argument}: {cure}")
        numbers += found
    return numbers


def _named_higher_up(words: str, lines: Lines, layout: Layout) -> list[int]:
    """By another full row of the header, as Close stands above a ticker. A title names no line."""
    full = [i for i in range(layout.top) if not any(is_blank(line[i]) for line in lines.values())]
    return [number for number, line in lines.items() if any(plain_words(line[i]) == words for i in full)]


def _found_times(lines: Lines, wanted: list[int], layout: Layout, options: ReadOptions) -> Clocks:
    """Dates outrank numbering. Plain numbers need better evidence anywhere but in the first line."""
    if len(lines) < 2:
        return {}, set()
    first = next((n for n, line in lines.items() if not _is_wordy(line, layout)), 0)
    dated: dict[int, Times] = {}
    counted, is_doubtful = {}, False
    for number, line in lines.items():
        if number in wanted or (dated and len(lines) == 2):
            continue
        times = read_times(line, layout, options) if number == first else _plain_times(line, layout, options)
        if times and times.evidence == Evidence.DOUBT:
            is_doubtful = True
        elif times and not times.is_dated:
            counted[number] = times
        elif times and not (times.evidence and counted and len(lines) == 2):
            dated[number] = times
    if dated or counted:
        return dated or dict([min(counted.items())]), set(counted)
    if len(lines) == 2 and first and first not in wanted:
        (other,) = lines.keys() - {first}
        if times := _times_beside(lines[first], lines[other], layout, options):
            return {first: times}, set()
    if is_doubtful:
        raise FormulaError(
            f"{layout.line.capitalize()} {first} of {layout.argument} is not dates or years on a regular "
            f"calendar: add time={first} if it holds times, or time=none if it holds values."
        )
    # Words in front may be dates in a spelling of their own, and newest first.
    line = lines[min(lines)]
    position = next((i for i in range(layout.start, layout.length) if not is_missing(line[i])), layout.start)
    if isinstance(line[position], str) and not (is_missing(line[position]) or read_amount(line[position])):
        raise layout.fault(line, position, _NOT_A_DATE)
    return {}, set()


def _times_beside(line: Line, values: Line, layout: Layout, options: ReadOptions) -> Times | None:
    """Those that keep a calendar from the first value to the last, whatever they do beyond."""
    rows = range(layout.start, layout.length)
    first, last = (next((i for i in way if not is_missing(values[i])), None) for way in (rows, rows[::-1]))
    if first is None or last is None or last - first == len(rows) - 1:
        return None
    times = read_times(line[: last + 1], layout._replace(start=first, length=last + 1), options)
    return (
        read_times(line, layout, options, is_named=True)
        if times and times.evidence == Evidence.TIMES
        else None
    )


def _plain_times(line: Line, layout: Layout, options: ReadOptions) -> Times | None:
    """Those that their cells, their heading or their calendar show to be times."""
    times = read_times(line, layout, AS_IT_COMES._replace(dayfirst=options.dayfirst))
    if times is None or times.evidence is None:
        return times
    return times if times.evidence == Evidence.TIMES and times.is_dated and len(times.stamps) >= 5 else None


def _named_times(lines: Lines, wanted: list[int], layout: Layout, options: ReadOptions) -> Clocks:
    if plain_words(options.time) == "none":
        return {}, set()
    number = _named(options.time, "time", lines, layout)[0]
    times = read_times(lines[number], layout, options, is_named=True)
    if times is None or number in wanted:
        raise FormulaError(
            f"time names {layout.line} {number} of {layout.argument}, which is not read as times: "
            "name one with dates, years or 1, 2, 3."
        )
    others = [] if wanted else [n for n in lines if n != number]
    return {number: times}, {n for n in others if _plain_times(lines[n], layout, options)}


def _is_wordy(line: Line, layout: Layout) -> bool:
    """Whether the line has text and no number, with or without a unit."""
    has_words = False
    for position in range(layout.start, layout.length):
        cell = line[position]
        if not is_missing(cell):
            if not is_words(cell) or re.match(r"\W*\d[\d.,]*(?:\s|$)", cell):
                return False
            has_words = True
    return has_words


def _untimed_rows(line: Line, times: Times, layout: Layout) -> tuple[str, ...]:
    """Totals, footnotes and repeated headers are skipped; any other value needs a time."""
    if len(times.positions) == layout.length - layout.start:
        return ()
    timed = np.zeros(layout.length, bool)
    timed[: layout.start] = timed[times.positions] = True
    totals, last = [], times.positions.max()
    for position in np.flatnonzero(~timed).tolist():
        time, cell = times.line[position], line[position]
        if is_missing(cell) or (isinstance(time, str) and time == times.heading):
            continue
        if names_total(time):
            totals.append(position)
        elif position > last and is_words(cell):
            continue
        elif is_blank(time):
            raise layout.fault(line, position, "but no time: give it its date, or leave the row out")
        else:
            raise layout.fault(times.line, position, _NOT_A_DATE)
    if not totals:
        return ()
    more = f", with {len(totals) - 1:,} more like it" * (len(totals) > 1)
    return (f"The total in {layout.place(totals[0])} was skipped{more}.",)
