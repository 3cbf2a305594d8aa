"""A time that is split over columns, such as Year and Month, or Date and Time.

Headings give the columns their roles. A column with no heading gets one only if it counts as a clock does.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, is_blank
from xlforecast.engine.model import Array
from xlforecast.reader.dates.forms import MARKS, PART_WORDS, form_of_text
from xlforecast.reader.dates.labels import MONTH_NUMBERS, WEEKS
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.headings import is_date, plain_words
from xlforecast.reader.kernels import DAY, HOUR
from xlforecast.reader.table import Coded, Field, together

_HEADINGS = {
    "year": "year yr yyyy yy fy jahr geschäftsjahr année annee año ano anno jaar år rok",
    "half": "half halfyear semester halbjahr semestre",
    "quarter": "quarter qtr quartal trimestre kwartaal kvartal",
    "period": "period per periode période periodo período",
    "month": "month mo mon mth mn mm monat mois mes mês mese maand månad",
    "week": "week wk ww kw woche semaine semana",
    "day": "day dy dd tag jour día dia giorno dag dayofmonth",
    "day of year": "doy dayofyear yday jday julianday",
    "date": "date datum fecha",
    "clock": "time zeit uhrzeit hour hr hh he hourending hourofday stunde heure hora",
    "minute": "minute min mi",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_QUALIFIER = re.compile(
    r"\b(?:fiscal|financial|calendar|posting|accounting|reporting|iso|order|sales|number|num|no|name|utc)\b"
    r"|\(.*\)|[\W_]"
)
_FISCAL = re.compile(r"fisc|financ|geschäft|\bfy\b")
_YEAR = re.compile(
    rf"(?P<fy>fy ?)?(?P<year>(?:1[6-9]|2[01])\d\d|(?(fy)\d\d|(?!)))(?P<next>[-/]\d\d(?:\d\d)?)?{MARKS}"
)
_PART = re.compile(
    rf"(?:(\d\d?)(?:st|nd|rd|th|er|e|º)?[-. ]*)?([^\W\d]+)[-. ]*?(\d{{1,3}})?\.?{MARKS}",
)
_CLOCK = re.compile(r"(\d\d?)(?::(\d\d))?(?::(\d\d))? ?(?:([ap])m)?(?: ?- ?\d\d?:\d\d)?")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_LETTERS = {"half": "H", "quarter": "Q", "period": "P", "month": "M", "week": "W"}
_BY_PARTS = {2: "H", 4: "Q", 12: "M", WEEKS: "W", None: "P"}
_ANNUAL = {"m13", "q05", "s03", "a01"}  # the BLS's codes for a year's average
_MOST_UNHEADED = 8

Joined = tuple[tuple[int, ...], Coded]


class _Year(NamedTuple):
    number: int
    label: str
    """As a period's label spells it."""
    spans_two: bool


class _Part(NamedTuple):
    letter: str
    """Empty for a plain number, and "name" for a month's name."""
    number: int


def part_of_year(cell: Cell) -> tuple[int, int] | None:
    """The parts in a year and this one's number, for a heading such as Jan, Q1, 2nd half or Week 5."""
    part = _part(cell) if isinstance(cell, str) else None
    if not part or not part.letter:
        return None
    parts = {"H": 2, "Q": 4, "W": WEEKS, "P": 13 if part.number == 13 else 12}.get(part.letter, 12)
    return (parts, part.number) if 1 <= part.number <= parts + (parts == WEEKS) else None


def join_times(headings: Sequence[Cell], fields: Mapping[int, Field]) -> Joined | None:
    """The columns that together make one time, and that time for each row.

    A row that is no period keeps its word, or None. Columns that only repeat the time, such as Quarter
    beside Month, are among those returned. Another column of whole dates may still be a finer time.
    """
    roles: dict[str, int] = {}
    for i in fields:
        role = role_of(headings[i])
        roles.setdefault("minute" if role == "month" and {"month", "clock"} <= roles.keys() else role, i)
    roles.pop("", None)
    others = [i for i in list(fields)[:_MOST_UNHEADED] if i not in roles.values()]
    unheaded = {i: fields[i] for i in others if is_blank(headings[i])}
    if joined := _date_and_clock(roles, unheaded, fields):
        return joined
    year = roles.get("year", next((i for i in others if _shows_years(fields[i])), None))
    if year is None:
        return None
    for i in others:  # Jan and Q1 say what they are under any heading
        top = [cell for cell in fields[i].top(12) if not is_blank(cell)]
        if 2 * sum(part_of_year(cell) is not None for cell in top) > len(top) > 1:
            roles.setdefault("period", i)
    years = _filled_down(fields[year].coded())
    if not roles.keys() & {"day of year", *_LETTERS}:
        roles |= _counters(years, {i: field for i, field in unheaded.items() if i != year})
    words = plain_words(headings[year])
    return _year_and_parts(roles | {"year": year}, years, fields, bool(_FISCAL.search(words)), "yy" in words)


def role_of(heading: Cell) -> str:
    """What part of a time a heading names, or nothing."""
    return _ROLES.get(_QUALIFIER.sub("", plain_words(heading)), "") if isinstance(heading, str) else ""


def _year(cell: Cell, is_fiscal: bool = False, may_be_short: bool = False) -> _Year | None:
    words = plain_words(cell)
    if (is_fiscal or may_be_short) and len(words) <= 2 and words.isdecimal():
        words = str(_in_full(int(words)))
    if not (match := _YEAR.fullmatch(words)):
        return None
    number, following = _in_full(int(match["year"])), match["next"] or ""
    if following and int(following[1:]) % 100 != (number + 1) % 100:
        return None
    prefix = match["fy"] or ("fy" if is_fiscal and not following else "")
    return _Year(number, prefix.upper() + match["year"] + following, bool(following))


def _in_full(year: int) -> int:
    return year if year > 99 else 1950 + (year - 50) % 100


def _part(cell: Cell) -> _Part | None:
    words = plain_words(cell)
    if words.isdecimal():
        return _Part("", int(words)) if len(words) <= 3 else None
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
    """A pivot table, or a merged cell, shows a year or a date once above its rows."""
    if None not in column.cells:
        return column
    shown = np.where(column.where(is_blank), 0, np.arange(len(column.codes)))
    return Coded(column.cells, column.codes[np.maximum.accumulate(shown)])


def _numbers(column: Coded, numbers: Sequence[int | None]) -> Array:
    """For each row, its cell's number or NaN."""
    return np.array(numbers, float)[column.codes]


def _shows_years(field: Field) -> bool:
    """Whether a column starts with years that stay for some rows and then move by one, as values do not."""
    if not any(map(_year, field.top(2))):
        return False
    top = field.top(30)
    years = [year.number for cell in top if (year := _year(cell))]
    steps = np.abs(np.diff(years))
    is_shown_once = 2 * sum(map(is_blank, top)) >= len(top)
    is_slow = is_shown_once or 2 * np.count_nonzero(steps) <= len(steps)
    return bool(is_slow and 2 * np.count_nonzero(steps > 1) <= np.count_nonzero(steps))


def _counters(years: Coded, unheaded: Mapping[int, Field]) -> dict[str, int]:
    """The roles of columns of plain numbers, each of which counts within the one before it."""
    columns = {}
    for i, field in unheaded.items():
        if None not in map(_whole, field.top(3)):
            coded = field.coded()
            columns[i] = _numbers(coded, list(map(_whole, coded.cells)))
    key = _numbers(years, [year and year.number for year in map(_year, years.cells)])
    if not columns or np.isnan(key).all():
        return {}
    is_one_year, year_key = np.nanmin(key) == np.nanmax(key), key
    roles: dict[str, int] = {}
    moves = {}
    for role, low, high in (("month", 1, 12), ("day", 1, 31), ("clock", 0, 24), ("minute", 0, 59)):
        counts = {i: _moves(key, columns[i], low, high) for i in columns if i not in roles.values()}
        best = max(counts, key=counts.__getitem__, default=None)
        if best is None or counts[best] < 0 or (low == 0 and not counts[best]):
            break
        roles[role], moves[role], key = best, counts[best], 100 * key + columns[best]
    if moves.get("day", 0) >= 13 or moves.get("clock", 0) >= 23 or moves.get("minute", 0) >= 23:
        return roles
    if moves.get("month", 0) >= 6:
        highest = np.nanmax(columns[roles["month"]])
        if highest in (4, 12) or is_one_year:
            return {"quarter" if highest == 4 else "month": roles["month"]}
    for i, column in columns.items():
        if _moves(year_key, column, 1, 366) >= 12 and ((highest := np.nanmax(column)) == 13 or highest >= 52):
            return {"day of year" if highest > 53 else "period": i}
    return {}


def _moves(key: Array, column: Array, low: int, high: int) -> int:
    """How often a column counts on while `key` stays, or -1 if it does anything but count."""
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


def _year_and_parts(
    roles: dict[str, int], years: Coded, fields: Mapping[int, Field], is_fiscal: bool, may_be_short: bool
) -> Joined | None:
    years = Coded([_year(cell, is_fiscal, may_be_short) or cell for cell in years.cells], years.codes)
    columns = {}
    for role in ("day", "day of year", "week", "month", "period", "quarter", "half"):  # the finest first
        if role in roles and any(map(_part, fields[roles[role]].top(30))):
            columns[role] = fields[roles[role]].coded()
    used = [roles[role] for role in ("year", *columns)]
    highest = {role: max(_whole(cell) or 0 for cell in column.cells) for role, column in columns.items()}
    if "month" in columns and 0 < highest.get("week", 0) <= 6:  # weeks of the month
        del columns["week"]
        used.remove(roles["week"])
    days = columns.pop("day", None)
    months = columns.get("month", columns.get("period"))
    if days and months:
        both = _in_calendar_years(together([years, _filled_down(months)]), is_dated=True)
        if not both:
            return None
        joined = together([both, days])
        dates = Coded([_date(year, month, day) for (year, month), day in joined.cells], joined.codes)
    elif days := columns.get("day of year", days if highest.get("day", 0) > 31 else None):
        joined = together([years, days])
        dates = Coded([_date(year, None, day) for year, day in joined.cells], joined.codes)
    elif columns:
        role, column = next(iter(columns.items()))
        letter = "W" if role == "period" and highest[role] > 16 else _LETTERS[role]
        if not (both := _in_calendar_years(together([years, column]), is_dated=False, letter=letter)):
            return None
        labels = Coded([_label(year, cell, letter) for year, cell in both.cells], both.codes)
        return (tuple(sorted(used)), labels.merged()) if any(map(is_date, labels.cells)) else None
    else:
        return None
    if not any(map(as_datetime, dates.cells)):
        return None
    clock, moments = _with_clock(dates.merged(), roles, fields) or ((), dates.merged())
    return tuple(sorted((*used, *clock))), moments


def _in_calendar_years(both: Coded, is_dated: bool, letter: str = "M") -> Coded | None:
    """Pairs of a year and a month, with a fiscal year replaced by the calendar year of that month.

    None for years like 2021/22 if the order of the rows does not show where they turn.
    """
    parts = [_part(cell) if isinstance(year, _Year) else None for year, cell in both.cells]
    kinds = ("name", "M", "") if letter == "M" else ("name", "M")
    months = [part.number if part and part.letter in kinds and part.number <= 12 else None for part in parts]
    years = [year if month else None for (year, _), month in zip(both.cells, months, strict=True)]
    turn = _first_month(_numbers(both, [year and year.number for year in years]), _numbers(both, months))
    if turn == 1 and not is_dated and not any(part and part.letter == "name" for part in parts):
        return both  # months 1 to 12 of a fiscal year need not be January to December
    if turn == 1 and any(year and year.spans_two for year in years):
        return None
    cells = list(both.cells)
    for i, (year, month) in enumerate(zip(years, months, strict=True)):
        if year and month:
            # FY21 ends in 2021, but for retailers' years from February. A bare 2021 has most of its months.
            ends = not year.spans_two and turn >= (4 if year.label.startswith("FY") else 7)
            number = year.number + (month < turn) - ends
            cells[i] = _Year(number, str(number), False), f"M{month}"
    return Coded(cells, both.codes)


def _first_month(years: Array, months: Array) -> int:
    """The month with which a year begins, as the order of the rows shows it."""
    known = ~np.isnan(months)
    years, months = years[known], months[known].astype(np.int64)
    steps, stays = np.diff(months) % 12, np.diff(years) == 0
    if np.count_nonzero(steps == 11) > np.count_nonzero(steps == 1):
        months, steps, stays = months[::-1], -steps[::-1] % 12, stays[::-1]
    if 2 * np.count_nonzero(steps == 1) <= np.count_nonzero(steps):
        return 1
    within, across = (np.bincount(months[1:][(steps == 1) & rows], minlength=13) for rows in (stays, ~stays))
    turn = int(across.argmax() or months[0])
    return turn if within[turn] < within[1] else 1


def _label(year: Cell, cell: Cell, letter: str) -> Cell:
    if not isinstance(year, _Year):
        return cell if is_blank(year) and not _part(cell) else year
    if plain_words(cell) in _ANNUAL:
        return "Annual"
    if not (part := _part(cell)):
        return cell
    letter, is_plain = part.letter or letter, year.label.isdecimal()
    number = f"{part.number:0{1 if letter in 'HQ' else 2}}"
    joint = {"M": "-", "W": "-W", "Q": "Q", "H": "H"}.get(letter) if is_plain else None
    return f"{year.label}{joint or ' ' + letter}{number}"


def _date(year: Cell, month: Cell, day: Cell) -> Cell:
    """With no month, `day` is the day of the year. A date that does not exist stays text, to be named."""
    part, number = _part(month), _whole(day)
    if not isinstance(year, _Year) or number is None or not (part or month is None):
        return year if not isinstance(year, _Year) else day if part or month is None else month
    if not part:
        moment = datetime(year.number, 1, 1) + timedelta(number - 1)
        return moment if moment.year == year.number else f"{year.number} day {number}"
    try:
        return datetime(year.number, part.number, number)
    except ValueError:
        return f"{year.number}-{part.number:02}-{number:02}"


def _date_and_clock(
    roles: dict[str, int], unheaded: Mapping[int, Field], fields: Mapping[int, Field]
) -> Joined | None:
    clock = roles.get("clock")
    for i, field in unheaded.items():
        if clock is None and i - 1 in fields and all(map(_is_clock, field.top(3))):
            clock = i
        elif clock is None and i - 1 in unheaded and _whole(field.top(1)[0]) is not None:
            hours = set(map(_whole, field.top(48)))
            clock = i if hours in (set(range(24)), set(range(1, 25))) else None
    if clock is None:
        return None
    for i in (roles.get("date", -1), roles.get("day", -1), clock - 1, clock + 1):
        if i in fields and any(_at(cell, 0) for cell in fields[i].top(3)):
            joined = _with_clock(_filled_down(fields[i].coded()), roles | {"clock": clock}, fields)
            return joined and (tuple(sorted((i, *joined[0]))), joined[1])
    return None


def _with_clock(days: Coded, roles: dict[str, int], fields: Mapping[int, Field]) -> Joined | None:
    """None unless a day has several times: beside one row a day, a time may be a duration, and so a value."""
    if "clock" not in roles:
        return None
    clocks, used = fields[roles["clock"]].coded(), [roles["clock"]]
    digits = [words for words in map(plain_words, clocks.cells) if words.isdecimal()]
    width = max(map(len, digits), default=0)
    seconds = Coded([_seconds(cell, width + width % 2) for cell in clocks.cells], clocks.codes)
    if "minute" in roles:
        column = fields[roles["minute"]].coded()
        minutes = list(map(_whole, column.cells))
        seen = sorted({minute for minute in minutes if minute is not None})
        if seen and len(set(np.diff([*seen, seen[0] + 60]))) == 1:  # or else Min is a minimum
            pairs = together([_filled_down(seconds), Coded(list(minutes), column.codes)])
            seconds = Coded(
                [None if None in pair else pair[0] + 60 * pair[1] for pair in pairs.cells], pairs.codes
            )
            used.append(roles["minute"])
    both = together([days, seconds.merged(), clocks])
    cells, timed = [], []
    for day, second, clock in both.cells:
        if not _at(day, 0):
            cells.append(day)
        elif second is not None:
            cells.append(_at(day, second))
            timed.append(day)
        elif is_blank(clock) or isinstance(clock, str):
            cells.append(clock)
        else:
            return None
    is_fixed = len(clocks.cells) == 1 and _is_clock(clocks.cells[0])  # daily bars, all at 00:00
    if 2 * len(timed) <= len(cells) or not (len(set(timed)) < len(timed) or is_fixed):
        return None
    return tuple(used), Coded(cells, both.codes).merged()


def _is_clock(cell: Cell) -> bool:
    return isinstance(cell, time | str) and ":" in str(cell) and _seconds(cell, 2) is not None


def _at(day: Cell, seconds: int) -> Cell:
    """That many seconds into a day that is text, a date, a serial or digits like 20240331. Else None."""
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
    """Since midnight, from a time of day, a fraction of a day, or `width` digits: 9, 0930 or 093000."""
    number = as_number(cell)
    if number is not None and 0 < number < 1:
        return round(number * DAY)
    words = plain_words(cell.replace(microsecond=0) if type(cell) is time else cell)
    if words.isdecimal():
        words = ":".join(re.findall("..", words.zfill(width)))
    if not (match := _CLOCK.fullmatch(words)):
        return None
    hour, minute, second = (int(digits or 0) for digits in match.groups()[:3])
    hour = hour % 12 + 12 * (match[4] == "p") if match[4] else hour
    seconds = HOUR * hour + 60 * minute + second
    return seconds if seconds <= DAY and max(minute, second) < 60 else None
