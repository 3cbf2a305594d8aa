"""A column of cells as times, in whatever way they are written."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, is_missing
from xlforecast.reader import kernels
from xlforecast.reader.calendar import MONTH, Calendar, Months, without_noise
from xlforecast.reader.dates import serials
from xlforecast.reader.dates.forms import MARKS, form_of_text
from xlforecast.reader.dates.labels import WEEKS, Labels
from xlforecast.reader.dates.numeric import LEAST_DAILY_SERIAL, Evidence, Meaning, assess, meaning_of
from xlforecast.reader.dates.serials import Seconds, as_datetime
from xlforecast.reader.dates.text import Refuse, read_text_times
from xlforecast.reader.headings import names_time, names_weeks, plain_words
from xlforecast.reader.kernels import DAY, NO_TIME, Integers
from xlforecast.reader.notes import Note, Noted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Line, plain_numbers

OLDEST_FIRST, NEWEST_FIRST, UNSORTED = "oldest first", "newest first", "unsorted"
COARSER = NO_TIME - 1
"""In place of a stamp, for a year or a quarter among shorter periods."""
_ANY = 1.5  # the fineness of a real date, which may stand for any period shorter than a year

_DIGITS = re.compile(rf"\s*([0-9]{{1,14}}(?:\.[0-9]+)?){MARKS}\s*", re.IGNORECASE)
_COUNTED = re.compile(r"(?:m|p|w|t|d|wk|month|week|period|day) ?([0-9]{1,4})")
_EARLY = re.compile(r"(?:1[0-8][0-9]{2}|190[0-4])-[0-9]{2}-[0-9]{2}")
_MONTH_DOT_YEAR = re.compile(r"\s*0?(?:0[1-9]|1[0-3])\.(?:19|20)[0-9][0-9]\s*")


class Times(NamedTuple):
    """The times of a column, oldest first, including those with no value."""

    positions: Integers
    stamps: Seconds
    """Seconds since 1970, or the periods' own numbers."""
    order: str = OLDEST_FIRST
    is_dated: bool = True
    labels: Labels | None = None
    heading: str | None = None
    evidence: Evidence | None = None
    """What plain numbers were judged to be. None if the cells or their heading say that they are times."""
    calendar: Calendar | None = None
    """The calendar of all the stamps, if it has been found already."""
    notes: tuple[Note, ...] = ()
    columns: tuple[int, ...] = ()


def in_order(rows: Integers, meaning: Meaning, options: ReadOptions) -> Times:
    """Sort the stamps of these rows, and record the order in which they came."""
    stamps, order = meaning.stamps, OLDEST_FIRST
    shortest, longest, common = kernels.step_range(stamps) if len(stamps) > 1 else (0, 0, 0)
    if shortest < 0 and stamps[0] > stamps[-1]:  # rows with one time stay in the order in which they happened
        stamps, rows, order, shortest = stamps[::-1].copy(), rows[::-1].copy(), NEWEST_FIRST, -longest
    if shortest < 0:
        # An hour that the clock repeats steps back, if its times are less than an hour apart.
        if not meaning.is_dated or shortest <= -3600 or np.mean(np.diff(stamps) < 0) > 0.02:
            order = UNSORTED
        index = stamps.argsort(kind="stable")
        stamps, rows = stamps[index], rows[index]
    if meaning.is_dated and common % DAY and options.frequency != "hour":
        stamps = without_noise(stamps)
    return Times(rows, stamps, order, meaning.is_dated, meaning.labels)


class Stamps(NamedTuple):
    """The time of each cell, in the column's own order."""

    meaning: Meaning
    """It has NO_TIME for a cell that holds no time."""
    are_numbers: bool = False
    """Whether the cells are plain numbers, which could just as well be values."""
    notes: tuple[Note, ...] = ()

    def times(self, options: ReadOptions, start: int = 0) -> Times:
        """Sort the stamps, and assess plain numbers. `start` is the position of the first cell."""
        meaning, stamps = self.meaning, self.meaning.stamps
        rows = np.arange(start, start + len(stamps))
        if stamps.item(stamps.argmin()) <= NO_TIME:
            rows, meaning = rows[stamps > NO_TIME], meaning._replace(stamps=stamps[stamps > NO_TIME])
        times = in_order(rows, meaning, options)
        if not self.are_numbers:
            return times._replace(notes=self.notes) if self.notes else times
        evidence, calendar = assess(times.stamps, meaning, times.order != UNSORTED, options)
        return times._replace(evidence=evidence, calendar=calendar, notes=self.notes)


def read_stamps(cells: Line, heading: Cell, options: ReadOptions, refuse: Refuse) -> Stamps | None:
    """Read cells as times, or None if they are not. Of mixed years, quarters and months, read the finest."""
    if type(cells[0]) is not float and (stamps := serials.seconds_of_dates(cells)) is not None:
        return Stamps(Meaning(stamps))
    found = _read(cells, heading, options, refuse)
    is_whole = found and (stamps := found.meaning.stamps).item(stamps.argmin()) > NO_TIME
    if found and is_whole and (found.meaning.is_dated or found.meaning.stamps.max() < LEAST_DAILY_SERIAL):
        return found
    sizes = np.array(list(map(granularity, cells)))
    counts = Counter(sizes[sizes > 0].tolist())
    finest = max((size for size in counts if counts[size] >= min(12, max(counts.values()))), default=0)
    is_coarser = (sizes > 0) & (sizes < finest) & (sizes != _ANY)
    rest = [None if is_coarse else cell for cell, is_coarse in zip(cells, is_coarser, strict=True)]
    if not (is_coarser.any() and (finer := _read(rest, heading, options, refuse)) and finer.meaning.is_dated):
        return found
    stamps = finer.meaning.stamps
    if not _are_finer(stamps[stamps > NO_TIME], sizes[is_coarser].max()):  # only spelt differently
        return found
    stamps[is_coarser] = COARSER
    note = Noted.COARSER(example=plain_words(cells[is_coarser.argmax()]).upper())
    return finer._replace(notes=(*finer.notes, note))


def _are_finer(stamps: Seconds, parts: float, fewest: int = 0) -> bool:
    """Whether the stamps have more than `fewest` steps, which are well under 1/`parts` of a year."""
    steps = np.diff(np.unique(stamps))
    return len(steps) > fewest and bool(np.median(steps) <= 7 * MONTH / parts)


def granularity(cell: Cell) -> float:
    """How many periods like this cell's make a year, or 0 for a cell that is no time."""
    if (number := _number(cell)) is not None:
        if LEAST_DAILY_SERIAL <= number < 1e5 or 180_001 <= number <= 210_053 or 18e6 < number < 21.1e6:
            return _ANY  # a serial, or digits like 202403 or 20240331
        return 1 if 1500 <= number <= 2100 and number % 1 == 0 else 0
    if isinstance(cell, str):
        return (form.parts or 366) if (form := form_of_text(cell)) else 0
    return _ANY if as_datetime(cell) else 0


def _read(cells: Line, heading: Cell, options: ReadOptions, refuse: Refuse) -> Stamps | None:
    is_headed, in_weeks = names_time(heading), isinstance(heading, str) and names_weeks(heading)
    numbers = plain_numbers(cells)
    if numbers is None:
        if _has_dates(cells):
            return _dates(cells, in_weeks, options, refuse)
        numbers = np.array([_number(cell) for cell in cells], float)
        if is_headed and np.isnan(numbers).all():
            numbers = np.array(list(map(count_of, cells)), float)
    count = kernels.survey(numbers)[3]
    used = slice(None) if count == len(numbers) else ~np.isnan(numbers)
    meaning = meaning_of(numbers[used], in_weeks) if count else None
    if meaning and count < len(numbers):
        stamps = np.full(len(numbers), NO_TIME)
        stamps[used] = meaning.stamps
        meaning = meaning._replace(stamps=stamps)
    return meaning and Stamps(meaning, not is_headed)


def _number(cell: Cell) -> float | None:
    match = isinstance(cell, str) and _DIGITS.fullmatch(cell)
    return float(match[1]) if match else as_number(cell)


def count_of(cell: Cell) -> int | None:
    """The number in a label such as Week 5."""
    return int(match[1]) if (match := _COUNTED.fullmatch(plain_words(cell))) else None


def _is_early(cells: Line) -> bool:
    """Whether the column reaches back before serials do. A host writes such dates as text."""
    return any(isinstance(cell, str) and _EARLY.match(cell) for cell in (cells[0], cells[-1]))


def _has_dates(cells: Line) -> bool:
    """Whether any cell is a date or spells one, and most of the rest could be dates too."""
    known = [cell for cell in cells[:: len(cells) // 64 + 1] if not is_missing(cell)]
    sample = [cell for cell in cells[:3] if not is_missing(cell)] + known[:: min(len(cells), 64) // 8 + 1]
    least = 1 if _is_early(cells) else LEAST_DAILY_SERIAL
    likely = sum(spells_time(cell) or least <= (as_number(cell) or 0) < 100_000 for cell in sample)
    others = (cell for cell in cells if type(cell) is not float)
    return 2 * likely > len(sample) and any(map(spells_time, others))


def spells_time(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return as_datetime(cell) is not None
    return bool(form_of_text(cell)) and (not _DIGITS.fullmatch(cell) or bool(_MONTH_DOT_YEAR.fullmatch(cell)))


def _dates(cells: Line, in_weeks: bool, options: ReadOptions, refuse: Refuse) -> Stamps | None:
    stamps = np.full(len(cells), NO_TIME)
    if set(map(type, cells)) == {str}:
        texts, places = cells, np.arange(len(cells))
    else:
        numbers = np.array(list(map(as_number, cells)), float)
        if not _is_early(cells):
            numbers[numbers <= 2100] = np.nan  # a year, perhaps
        stamps = serials.seconds_of_serials(numbers)
        for i in np.flatnonzero(stamps == NO_TIME).tolist():
            if moment := as_datetime(cells[i]):
                stamps[i] = serials.to_seconds(moment)
        places = np.flatnonzero([isinstance(cell, str) for cell in cells])
        texts = [cells[i] for i in places.tolist()]
    meaning, converted = Meaning(stamps), np.flatnonzero(stamps != NO_TIME)
    if texts:
        parts = WEEKS if in_weeks else None
        meaning = read_text_times(texts, options.dayfirst, parts, lambda i, rest: refuse(places[i], rest))
        stamps[places] = meaning.stamps
    notes = _undo_conversion(stamps, converted, refuse) if len(converted) and meaning.has_open_order else ()
    if 0 < meaning.parts <= 4 and _are_finer(stamps[converted], meaning.parts, len(texts)):
        coarser = places[meaning.stamps > NO_TIME]  # Q1 2021 after three real months
        stamps[coarser], notes = COARSER, (Noted.COARSER(example=cells[coarser[0]]),)
    labels = None if len(converted) else meaning.labels
    return Stamps(Meaning(stamps, True, labels), False, notes) if stamps.max() > NO_TIME else None


def _undo_conversion(stamps: Seconds, converted: Integers, refuse: Refuse) -> tuple[Note, ...]:
    """Swap day and month back, in place, where a spreadsheet converted only some of the dates.

    In another locale it leaves 13/02/2024 as text, and turns 01/02/2024 into 2 January.
    """
    months = Months(0, 1, 16).number(stamps[converted])
    days, time_of_day = np.divmod(stamps[converted] - Months(0, 1).at(months), DAY)
    if days.max() >= 12 or _is_in_order(stamps):
        return ()
    stamps[converted] = kernels.seconds_of(1970 + months // 12, days + 1, months % 12 + 1, time_of_day)
    if not _is_in_order(stamps):
        cure = "so its day and month may be swapped: import the whole column again, as dates or as text"
        raise refuse(converted[0], f"a real date among dates in text, {cure}")
    return (Noted.SWAPPED(),)


def _is_in_order(stamps: Seconds) -> bool:
    steps = np.diff(stamps[stamps != NO_TIME])
    return bool((steps >= 0).all() or (steps <= 0).all())
