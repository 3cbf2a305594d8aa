"""A time that is split over two neighbouring lines: Year and Month, Quarter or Week, or Date and Time."""

import re
from datetime import time, timedelta
from itertools import pairwise

from xlforecast.cells import Cell, as_number, is_blank
from xlforecast.reader.dates.labels import MONTH_NUMBERS
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.headings import plain_words
from xlforecast.reader.kernels import DAY, HOUR
from xlforecast.reader.layout import Layout, Line

_HEADINGS = {
    "year": "year yr jahr année año ano anno jaar",
    "{}-{:02}": "month monat mois mes mês mese maand",
    "{}Q{}": "quarter qtr quartal trimestre",
    "{}-W{:02}": "week wk kw woche semaine semana",
    "date": "date datum fecha",
    "clock": "time zeit uhrzeit hour stunde heure hora",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
"""For a part of the year, how to write it with its year."""
_YEAR = re.compile(r"(?:1[89]|2[01])[0-9][0-9]")
_PART = re.compile(r"(?:[mqw]|qtr|kw|week)? ?([0-9][0-9]?)")
_CLOCK = re.compile(r"([0-9][0-9]?)(?::([0-9][0-9]))?(?::([0-9][0-9]))? ?(?:([ap])m)?")


def role_of(heading: Cell) -> str:
    return _ROLES.get(plain_words(heading), "")


def join_split_times(lines: dict[int, Line], layout: Layout) -> dict[int, Line]:
    """With the first such pair as one line. Only their headings can say that two lines belong together."""
    roles = {n: role_of(layout.heading(line)) for n, line in lines.items()}
    for pair in pairwise(lines):
        for whole, part in (pair, pair[::-1]):
            cells = lines[whole][layout.start :], lines[part][layout.start :]
            joined = None
            if roles[whole] == "year" and roles[part].startswith("{"):
                joined = joined_periods(*cells, roles[part])
            elif roles[whole] == "date" and roles[part] == "clock":
                joined = joined_moments(*cells)
            if joined:
                kept = {n: line for n, line in lines.items() if n != pair[1]}
                return kept | {pair[0]: [*["Period"] * layout.start, *joined]}
    return lines


def joined_periods(years: Line, parts: Line, template: str, any_order: bool = False) -> list[Cell] | None:
    """None unless they are in order: a fiscal year that starts in April would be sorted into nonsense."""
    cells, periods, year = [], [], None
    for first, second in zip(years, parts, strict=True):
        if not is_blank(first):  # a pivot table shows each year once
            year = _YEAR.fullmatch(plain_words(first))
        words = plain_words(second)
        number = int(match[1]) if (match := _PART.fullmatch(words)) else MONTH_NUMBERS.get(words)
        if year and number:
            periods.append((int(year[0]), number))
            cells.append(template.format(*periods[-1]))
        else:
            cells.append(second if year or is_blank(first) else first)
    return cells if periods and (any_order or sorted(periods) in (periods, periods[::-1])) else None


def joined_moments(days: Line, clocks: Line) -> list[Cell] | None:
    """None unless a date comes twice: beside one row a day, a time may be a duration, and so a value."""
    cells, seen = [], []
    for day, clock in zip(days, clocks, strict=True):
        seconds, number, moment = _seconds(clock), as_number(day), as_datetime(day)
        if seconds is None:
            if moment or number or not is_blank(clock):
                return None
            cells.append(day)
            continue
        seen.append(str(day))
        if isinstance(day, str) and seconds < DAY:
            cells.append(f"{day} {timedelta(seconds=seconds)}")
        elif moment and moment.year < 9999 and moment.time() == time():
            cells.append(moment + timedelta(seconds=seconds))
        elif number and number % 1 == 0:
            cells.append(number + seconds / DAY)
        else:
            return None
    return cells if len(set(seen)) < len(seen) else None


def _seconds(cell: Cell) -> int | None:
    """Since midnight, from a time of day, a fraction of a day or a whole hour."""
    number = as_number(cell)
    if number is not None and 0 < number < 1:
        return round(number * DAY)
    if not (
        match := _CLOCK.fullmatch(plain_words(cell.replace(microsecond=0) if type(cell) is time else cell))
    ):
        return None
    hour, minute, second = (int(digits or 0) for digits in match.groups()[:3])
    hour = hour % 12 + 12 * (match[4] == "p") if match[4] else hour
    seconds = HOUR * hour + 60 * minute + second
    return seconds if seconds <= DAY and max(minute, second) < 60 else None
