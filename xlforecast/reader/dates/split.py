"""Joining a time that is split over columns, such as Year and Month, or Date and Time.

Headings give the columns their roles. A column with no heading gets one only if its numbers cycle as months,
days or hours do.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, is_blank
from xlforecast.engine.arrays import Array
from xlforecast.reader.dates.forms import MARKS, PART_WORDS, form_of_text
from xlforecast.reader.dates.labels import MONTH_NUMBERS, WEEKS
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.headings import is_date, names_time, plain_words
from xlforecast.reader.kernels import DAY, HOUR, Integers
from xlforecast.reader.notes import Note, Noted
from xlforecast.reader.table import Cells, Coded, Field, together

_HEADINGS = {
    "year": "year years yr yyyy yy fy jahr geschäftsjahr année annee año ano anno jaar år rok",
    "half": "half halfyear semester halbjahr semestre",
    "quarter": "quarter quarters qtr quartal trimestre kwartaal kvartal",
    "period": "period per periode période periodo período",
    "month": "month months mo mon mth mn mm monat mois mes mês mese maand månad",
    "week": "week wk ww kw woche semaine semana",
    "day": "day dy dd tag jour día dia giorno dag dayofmonth",
    "day of year": "doy dayofyear yday jday julianday",
    "date": "date datum fecha",
    "hour": "time zeit uhrzeit hour hr hh he hourending hourofday stunde heure hora",
    "minute": "minute min mi",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_QUALIFIER = re.compile(
    r"\b(?:fiscal|financial|calendar|posting|accounting|reporting|iso|order|sales|number|num|no|name|utc)\b"
    r"|\(.*\)|[\W_]"
)
_FISCAL = re.compile(r"fisc|financ|geschäft|\bfy\b")
FULL_YEAR, NEXT_YEAR = r"(?:1[6-9]|2[01])\d\d", r"[-/]\d\d(?:\d\d)?"  # the two parts of 2021/22
_YEAR = re.compile(rf"(fy ?)?({FULL_YEAR}|(?(1)\d\d|(?!)))({NEXT_YEAR})?{MARKS}")
_PART = re.compile(rf"(?:(\d\d?)(?:st|nd|rd|th|er|e|º)?[-. ]*)?([^\W\d]+)[-. ]*?(\d{{1,3}})?\.?{MARKS}")
_FISCAL_MONTH = re.compile(
    r"(?:(?P<before>[^\W\d]+)[- ]+)?(?P<year>fy ?[\d/]+|\d{4}/\d\d)(?(before)|[- ]+(?P<after>[^\W\d]+))"
)
_SHORT_PERIOD = re.compile(r"(p\d\d?)[-/ ](\d\d)")  # under any heading but a time's, P01-21 is a product
_TIME_OF_DAY = re.compile(r"(\d\d?)(?::(\d\d))?(?::(\d\d))? ?(?:([ap])m)?(?: ?- ?\d\d?:\d\d)?")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_LETTERS = {"week": "W", "month": "M", "period": "P", "quarter": "Q", "half": "H"}  # the finest first
_BY_PARTS = {2: "H", 4: "Q", 12: "M", WEEKS: "W", None: "P"}
_ANNUAL = {"m13", "q05", "s03", "a01"}  # the BLS's codes for a year's average
_MOST_UNHEADED = 8

Notes = tuple[Note, ...]
Joined = tuple[tuple[int, ...], Coded, Notes]
Fields = Mapping[int, Field]
Roles = dict[str, int]
"""The column of each part of the time."""


class _Year(NamedTuple):
    number: int
    label: str
    """The year as a period's label spells it, such as FY21."""
    spans_two: bool


class _Part(NamedTuple):
    letter: str
    """Empty for a plain number, and "name" for a month's name."""
    number: int


def part_of_year(cell: Cell) -> tuple[int, int] | None:
    """For a label such as Jan, Q1, 2nd half or Week 5: how many such periods a year has, and its number."""
    part = _part(cell) if isinstance(cell, str) else None
    if not part or not part.letter:
        return None
    parts = {"H": 2, "Q": 4, "W": WEEKS, "P": 13 if part.number == 13 else 12}.get(part.letter, 12)
    return (parts, part.number) if 1 <= part.number <= (53 if parts == WEEKS else parts) else None


def join_times(headings: Sequence[Cell], fields: Fields) -> Joined | None:
    """Find the columns that together make one time, and that time for each row.

    A row that is no period keeps its word, or None. Columns that only repeat the time, such as Quarter beside
    Month, are among those returned. Another column of whole dates may still be a finer time.
    """
    roles: Roles = {}
    for i in fields:
        role = _ROLES.get(_QUALIFIER.sub("", plain_words(headings[i])), "")
        roles.setdefault("minute" if role == "month" and {"month", "hour"} <= roles.keys() else role, i)
    roles.pop("", None)
    others = [i for i in list(fields)[:_MOST_UNHEADED] if i not in roles.values()]
    unheaded = {i: fields[i] for i in others if is_blank(headings[i])}
    if joined := _date_and_time(roles, unheaded, fields):
        return joined
    year = roles.get("year", next((i for i in others if _shows_years(fields[i])), None))
    if year is None:
        return None
    others += [roles["date"]] if "date" in roles else []  # a pivot table heads its months Date
    for i in others:  # Jan and Q1 say what they are under any heading
        top = [cell for cell in fields[i].top(12) if not is_blank(cell)]
        if 2 * sum(part_of_year(cell) is not None for cell in top) > len(top) > 1:
            roles.setdefault("period", i)
    years = _each(lambda cell: _year(cell, headings[year]) or cell, _filled_down(fields[year].coded()))
    if not roles.keys() & {"day of year", *_LETTERS}:
        roles |= _counters(years, {i: field for i, field in unheaded.items() if i != year})
    return _year_and_parts(roles | {"year": year}, years, fields)


def from_one_column(column: int, heading: Cell, field: Field) -> Joined | None:
    """Read a column that has both years and their parts: on rows of their own, or as in FY21 Jul."""

    def pair(cell: Cell) -> tuple[Cell, Cell]:
        if match := _FISCAL_MONTH.fullmatch(plain_words(cell)):
            return match["year"], match["before"] or match["after"]
        if names_time(heading) and (match := _SHORT_PERIOD.fullmatch(plain_words(cell))):
            return f"FY{match[2]}", match[1]
        return cell if _year(cell) else None, cell

    if not isinstance(field.top(2)[-1], str):
        return None
    top = list(map(pair, field.top(9)))
    if top[0][0] is None or 2 * sum(part_of_year(part) is not None for _, part in top) <= len(top):
        return None
    years, parts = map(Cells, zip(*map(pair, field.top(len(field))), strict=True))
    joined = join_times(("Year", "Period"), {0: years, 1: parts})
    return joined and ((column,), *joined[1:])


def _year(cell: Cell, heading: Cell = "") -> _Year | None:
    """Read a year: 2021, FY21 or 2021/22. Two bare digits need a heading such as YY or Fiscal Year."""
    words, is_fiscal = plain_words(cell), _FISCAL.search(plain_words(heading))
    if (is_fiscal or "yy" in plain_words(heading)) and len(words) <= 2 and words.isdecimal():
        words = str(1950 + (int(words) - 50) % 100)
    if not (match := _YEAR.fullmatch(words)):
        return None
    prefix, digits, following = match.groups("")
    number = int(digits) if len(digits) == 4 else 1950 + (int(digits) - 50) % 100
    prefix = prefix or ("fy" if is_fiscal and not following else "")
    is_year = not following or (int(following[1:]) - number) % 100 == 1
    return _Year(number, prefix.upper() + digits + following, bool(following)) if is_year else None


def _part(cell: Cell) -> _Part | None:
    """Read a part of a year: 7, Jul, 07-Jul, III, Q3, Jul-Sep or 3rd quarter."""
    words = plain_words(cell)
    if words.isdecimal():
        return _Part("", int(words)) if len(words) <= 3 else None
    first, last = (MONTH_NUMBERS.get(each.strip(), 0) for each in re.split("[-\u2013]", f"{words}-")[:2])
    if first and last and (last - first) % 12 == 2:  # a quarter goes by its first month
        return _Part("name", first)
    if not (match := _PART.fullmatch(words)):
        return None
    before, word, after = match.groups()
    if word in MONTH_NUMBERS and not after and int(before or 1) in (1, MONTH_NUMBERS[word]):
        return _Part("name", MONTH_NUMBERS[word])
    if word in _ROMAN and not (before or after):
        return _Part("Q", _ROMAN[word])
    if word in PART_WORDS and bool(before) != bool(after):
        return _Part(_BY_PARTS[PART_WORDS[word]], int(before or after))
    return None


def _whole(cell: Cell) -> int | None:
    return part.number if (part := _part(cell)) and not part.letter else None


def _filled_down(column: Coded) -> Coded:
    """Copy each cell into the blanks below it: a pivot table shows a year or a date once above its rows."""
    shown = np.where(column.where(is_blank), 0, np.arange(len(column.codes)))
    return Coded(column.cells, column.codes[np.maximum.accumulate(shown)])


def _each(function: Callable[..., Cell], *columns: Coded) -> Coded:
    """Apply a function to each row's cells, calling it once for each distinct combination."""
    joined = together(columns)
    return Coded([function(*cells) for cells in joined.cells], joined.codes)


def _shows_years(field: Field) -> bool:
    """Whether a column starts with years that stay for some rows and then move by one, as values do not."""
    if not any(map(_year, (top := field.top(30))[:2])) or len(set(map(str, top[:9]))) > 6:
        return False
    steps = np.abs(np.diff([year.number for year in map(_year, top) if year]))
    is_slow = 2 * np.count_nonzero(steps) <= len(steps) or 2 * sum(map(is_blank, top)) >= len(top)
    return bool(is_slow and 2 * np.count_nonzero(steps > 1) <= np.count_nonzero(steps))


def _counters(years: Coded, unheaded: Fields) -> Roles:
    """Give roles to unheaded columns of numbers that count months within years, days within months, etc."""
    whole = [i for i, field in unheaded.items() if None not in map(_whole, field.top(3))]
    columns = {i: np.array(_each(_whole, unheaded[i].coded()).line(), float) for i in whole}
    key = year = np.array([getattr(cell, "number", None) for cell in years.cells], float)[years.codes]
    if not columns or np.isnan(key).all():
        return {}
    roles: Roles = {}
    moves = {}
    for role, low, high in (("month", 1, 12), ("day", 1, 31), ("hour", 0, 24), ("minute", 0, 59)):
        counts = {i: _advances(key, columns[i], low, high) for i in columns if i not in roles.values()}
        best = max(counts, key=counts.__getitem__, default=None)
        if best is None or counts[best] < 0 or (low == 0 and not counts[best]):
            break
        roles[role], moves[role], key = best, counts[best], 100 * key + columns[best]
    if moves.get("day", 0) >= 13 or moves.get("hour", 0) >= 23 or moves.get("minute", 0) >= 23:
        return roles
    if moves.get("month", 0) >= 6:
        highest = np.nanmax(columns[roles["month"]])
        if highest in (4, 12) or np.nanmin(year) == np.nanmax(year):
            return {"quarter" if highest == 4 else "month": roles["month"]}
    for i, column in columns.items():
        if _advances(year, column, 1, 366) >= 12 and ((highest := np.nanmax(column)) == 13 or highest >= 52):
            return {"day of year" if highest > 53 else "period": i}
    return {}


def _advances(key: Array, column: Array, low: int, high: int) -> int:
    """How often a column advances while `key` stays the same, or -1 if it does not behave as a counter."""
    known = ~np.isnan(key + column)
    if known.mean() < 0.8 or column[known].min() < low or column[known].max() > high:
        return -1
    steps, stays = np.diff(column[known]), np.diff(key[known]) == 0
    moves = steps[stays & (steps != 0)]
    if high == 12:  # a fiscal year runs on through December
        moves = (moves + 6) % 12 - 6
    if not len(moves):
        return 0
    unit = np.median(moves) if high == 59 else np.sign(moves[0])
    restarts = high == 12 or stays.all() or (steps[~stays] * unit < 0).mean() > 0.5
    return len(moves) if restarts and (moves * unit > 0).all() and (moves == unit).mean() >= 0.7 else -1


def _year_and_parts(roles: Roles, years: Coded, fields: Fields) -> Joined | None:
    found = {role: fields[roles[role]] for role in ("day", "day of year", *_LETTERS) if role in roles}
    columns = {role: field.coded() for role, field in found.items() if any(map(_part, field.top(30)))}
    highest = {role: max(_whole(cell) or 0 for cell in column.cells) for role, column in columns.items()}
    if "month" in columns and 0 < highest.get("week", 0) <= 6:  # weeks of the month
        del columns["week"]
    used, days = tuple(sorted(roles[role] for role in ("year", *columns))), columns.pop("day", None)
    if days and (months := columns.get("month", columns.get("period"))):
        both, notes = _in_calendar_years(years, _filled_down(months), "M", has_days=True)
        dates = both and _each(lambda pair, day: _date(pair[0], pair[1], day), both, days).merged()
    elif days := columns.get("day of year", days if highest.get("day", 0) > 31 else None):
        dates, notes = _each(lambda year, day: _date(year, None, day), years, days).merged(), ()
    elif role := next(iter(columns), None):
        letter = "W" if role == "period" and highest[role] > 16 else _LETTERS[role]
        both, notes = _in_calendar_years(years, columns[role], letter, has_days=False)
        labels = both and _each(lambda pair: _label(pair[0], pair[1], letter), both).merged()
        return (used, labels, notes) if labels and any(map(is_date, labels.cells)) else None
    else:
        return None
    if not (dates and any(map(as_datetime, dates.cells))):
        return None
    return _with_time((used, dates, notes), roles, fields) or (used, dates, notes)


def _in_calendar_years(years: Coded, parts: Coded, letter: str, has_days: bool) -> tuple[Coded | None, Notes]:
    """Pair each year with its part, converting a fiscal year and a month to the calendar year.

    Gives None for years like 2021/22 if the order of the rows does not show in which month they begin.
    """
    both, kinds = together([years, parts]), ("name", "M", "") if letter == "M" else ("name", "M")
    months, numbers = [], np.zeros((len(both.cells), 2), np.int64)
    for i, (year, cell) in enumerate(both.cells):
        part = isinstance(year, _Year) and _part(cell)
        if part and part.letter in kinds and 1 <= part.number <= 12:
            months.append((i, year, part))
            numbers[i] = year.number, part.number
    turn = _first_month(*numbers[both.codes[numbers[both.codes, 1] > 0]].T)
    if turn == 1 and not has_days and not any(month.letter == "name" for _, _, month in months):
        return both, ()  # months 1 to 12 of a fiscal year need not be January to December
    if turn == 1 and any(year.spans_two for _, year, _ in months):
        return None, ()
    notes: Notes = ()
    for i, year, month in months:
        # FY21 ends in 2021, but for retailers' years from February. A bare 2021 has most of its months.
        is_named_by_end = not year.spans_two and turn >= (4 if year.label.startswith("FY") else 7)
        first = year.number - 1 if is_named_by_end else year.number
        number = first + 1 if month.number < turn else first
        both.cells[i] = _Year(number, str(number), False), f"M{month.number}"
        if turn > 1 and not (year.spans_two or notes):
            notes = (Noted.FISCAL_YEAR(year=year.label, start=f"{first}-{turn:02}"),)
    return both, notes


def _first_month(years: Integers, months: Integers) -> int:
    """The month with which a year begins, as the order of the rows shows it."""
    steps, stays, unit = np.diff(months) % 12, np.diff(years) == 0, 3 if (months % 3 == 1).all() else 1
    if np.count_nonzero(steps == 12 - unit) > np.count_nonzero(steps == unit):
        months, steps, stays = months[::-1], -steps[::-1] % 12, stays[::-1]
    if 2 * np.count_nonzero(steps == unit) <= np.count_nonzero(steps):
        return 1
    within, across = (np.bincount(months[1:][(steps == unit) & x], minlength=13) for x in (stays, ~stays))
    turn = int(across.argmax() or months[0])
    return turn if within[turn] < within[1] else 1


def _label(year: Cell, cell: Cell, letter: str) -> Cell:
    """Write a label such as 2021Q3 or FY21 P07. `letter` is the kind of period that a plain number counts."""
    if not isinstance(year, _Year):
        return cell if is_blank(year) and not _part(cell) else _as_text(year)
    if plain_words(cell) in _ANNUAL:
        return "Annual"
    if not (part := _part(cell)):
        return cell
    letter, is_plain = part.letter or letter, year.label.isdecimal()
    number = f"{part.number:0{1 if letter in 'HQ' else 2}}"
    joint = {"M": "-", "W": "-W", "Q": "Q", "H": "H"}.get(letter) if is_plain else None
    return f"{year.label}{joint or ' ' + letter}{number}"


def _as_text(cell: Cell) -> Cell:
    """A number as text, so that a mistyped year such as 20233 is reported and not read as a serial."""
    return cell if as_number(cell) is None else plain_words(cell)


def _date(year: Cell, month: Cell, day: Cell) -> Cell:
    """Build a date; with no month, `day` is the day of the year. An impossible date stays text, to report."""
    part, number = _part(month), _whole(day)
    if not isinstance(year, _Year):
        return _as_text(year)
    if month is not None and not part:
        return month
    if number is None:
        return day
    if not part:
        moment = datetime(year.number, 1, 1) + timedelta(number - 1)
        return moment if moment.year == year.number else f"{year.number} day {number}"
    try:
        return datetime(year.number, part.number, number)
    except ValueError:
        return f"{year.number}-{part.number:02}-{number:02}"


def _date_and_time(roles: Roles, unheaded: Fields, fields: Fields) -> Joined | None:
    likely = (i for i in unheaded if i - 1 in fields and _shows_hours(fields[i], i - 1 in unheaded))
    if (hour := roles.get("hour", next(likely, None))) is None:
        return None
    for i in (roles.get("date", -1), roles.get("day", -1), hour - 1, hour + 1):
        if i in fields and any(_at(cell, 0) for cell in fields[i].top(3)):
            return _with_time(((i,), _filled_down(fields[i].coded()), ()), roles | {"hour": hour}, fields)
    return None


def _shows_hours(field: Field, may_count: bool) -> bool:
    """Whether a column has times like 9:30 or, if `may_count`, numbers the hours of a day."""
    hours = set(map(_whole, field.top(48))) if may_count and _whole(field.top(1)[0]) is not None else None
    return all(map(_is_time_of_day, field.top(3))) or hours in (set(range(24)), set(range(1, 25)))


def _with_time(dates: Joined, roles: Roles, fields: Fields) -> Joined | None:
    """Add the time of day to dates. None if each day has one row, as the time may then be a duration."""
    if "hour" not in roles:
        return None
    (used, days, notes), hour_cells = dates, fields[roles["hour"]].coded()
    width = max((len(words) for words in map(plain_words, hour_cells.cells) if words.isdecimal()), default=0)
    seconds = _each(lambda cell: _seconds(cell, width + width % 2), hour_cells)
    if "minute" in roles:
        minutes = _each(_whole, fields[roles["minute"]].coded())
        seen = sorted(set(minutes.cells) - {None})
        if seen and len(set(np.diff([*seen, seen[0] + 60]))) == 1:  # or else Min is a minimum
            hours, used = _filled_down(seconds), (*used, roles["minute"])
            seconds = _each(lambda *pair: None if None in pair else pair[0] + 60 * pair[1], hours, minutes)
    both, cells, timed = together([days, seconds.merged(), hour_cells]), [], []
    for day, second, hour in both.cells:
        if (is_day := _at(day, 0)) and second is not None:
            cells.append(_at(day, second))
            timed.append(day)
        elif is_day and not (is_blank(hour) or isinstance(hour, str)):
            return None
        else:  # the row keeps its word, such as Total
            cells.append(hour if is_day else day)
    is_fixed = len(hour_cells.cells) == 1 and _is_time_of_day(hour_cells.cells[0])  # daily bars, all at 00:00
    is_timed = 2 * len(timed) > len(cells) and (len(set(timed)) < len(timed) or is_fixed)
    used = tuple(sorted((*used, roles["hour"])))
    return (used, Coded(cells, both.codes).merged(), notes) if is_timed else None


def _is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, time | str) and ":" in str(cell) and _seconds(cell, 2) is not None


def _at(day: Cell, seconds: int) -> Cell:
    """Add seconds to a day that is text, a date, a serial or digits like 20240331. None if it is no day."""
    if isinstance(day, str) and (form := form_of_text(day)) and form.parts == 0:
        text = day[: form.spans["hour"][0] - 1] if "hour" in form.spans else day.rstrip()
        return f"{text} {seconds // HOUR}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if moment := as_datetime(day):
        return moment + timedelta(seconds=seconds) if moment.year < 9999 and moment.time() == time() else None
    digits = plain_words(day)
    if len(digits) == 8 and digits.isdecimal():
        return _at(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}", seconds)
    return int(digits) + seconds / DAY if len(digits) == 5 and digits.isdecimal() else None


def _seconds(cell: Cell, width: int) -> int | None:
    """Seconds since midnight, from a time of day, a fraction of a day, or `width` digits: 9, 0930, 093000."""
    number = as_number(cell)
    if number is not None and 0 < number < 1:
        return round(number * DAY)
    words = plain_words(cell.replace(microsecond=0) if type(cell) is time else cell)
    if words.isdecimal():
        words = ":".join(re.findall("..", words.zfill(width)))
    if not (match := _TIME_OF_DAY.fullmatch(words)):
        return None
    hour, minute, second = (int(digits or 0) for digits in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    seconds = HOUR * hour + 60 * minute + second
    return seconds if seconds <= DAY and max(minute, second) < 60 else None
