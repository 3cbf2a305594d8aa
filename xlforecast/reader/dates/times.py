"""A line of cells as times, in whatever way they are written."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, is_missing
from xlforecast.reader import kernels
from xlforecast.reader.calendar import Calendar, without_noise
from xlforecast.reader.dates.forms import MARKS, form_of_text
from xlforecast.reader.dates.labels import WEEKS, Labels
from xlforecast.reader.dates.numeric import LEAST_DAILY_SERIAL, Evidence, Meaning, meaning_of, weigh
from xlforecast.reader.dates.serials import (
    Seconds,
    as_datetime,
    seconds_of_dates,
    seconds_of_serials,
    to_seconds,
)
from xlforecast.reader.dates.text import TextTimes, read_text_times
from xlforecast.reader.headings import names_time, names_weeks
from xlforecast.reader.kernels import DAY, NO_TIME, Integers
from xlforecast.reader.layout import Layout, Line
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.values import plain_numbers

_DIGITS = re.compile(rf"\s*([0-9]{{1,14}}(?:\.[0-9]+)?){MARKS}\s*", re.IGNORECASE)
_EARLY = re.compile(r"(?:1[0-8][0-9]{2}|190[0-4])-[0-9]{2}-[0-9]{2}")
_MONTH_DOT_YEAR = re.compile(r"\s*(?:0[1-9]|1[0-2])\.(?:19|20)[0-9][0-9]\s*")


class Times(NamedTuple):
    """Every time in a line, oldest first, including those with no value."""

    line: Line
    heading: str | None
    positions: Integers
    stamps: Seconds
    """Seconds since 1970, or the periods' own numbers."""
    order: str
    is_dated: bool = True
    labels: Labels | None = None
    evidence: Evidence | None = None
    """None where the cells or their heading say that they are times."""
    calendar: Calendar | None = None
    """That of all the stamps, if it has been found already."""
    notes: tuple[str, ...] = ()


OLDEST_FIRST, NEWEST_FIRST, UNSORTED = "oldest first", "newest first", "unsorted"


def read_times(line: Line, layout: Layout, options: ReadOptions, is_named: bool = False) -> Times | None:
    """None if the line holds something else. `is_named` says that the user has picked it."""
    cells, heading = line[layout.start :], layout.heading(line)
    if type(cells[0]) is not float and (stamps := seconds_of_dates(cells)) is not None:
        return _sorted(line, layout, np.arange(layout.start, layout.length), Meaning(stamps), options)
    numbers = plain_numbers(cells)
    if numbers is None:
        if _has_dates(cells):
            return _dates(line, layout, options)
        numbers = np.array([_number(cell) for cell in cells], float)
    positions = np.arange(layout.start, layout.length)
    if kernels.survey(numbers)[3] < len(numbers):
        used = ~np.isnan(numbers)
        numbers, positions = numbers[used], positions[used]
    meaning = meaning_of(numbers, names_weeks(heading)) if len(numbers) else None
    if meaning is None:
        return None
    times = _sorted(line, layout, positions, meaning, options)
    if is_named or names_time(heading):
        return times
    evidence, calendar = weigh(times.stamps, meaning, times.order != UNSORTED, options)
    return times._replace(evidence=evidence, calendar=calendar) if evidence else None


def _number(cell: Cell) -> float | None:
    return (
        float(match[1]) if isinstance(cell, str) and (match := _DIGITS.fullmatch(cell)) else as_number(cell)
    )


def _sorted(line: Line, layout: Layout, positions: Integers, meaning: Meaning, options: ReadOptions) -> Times:
    stamps, order = meaning.stamps, OLDEST_FIRST
    shortest, longest, _ = kernels.step_range(stamps) if len(stamps) > 1 else (0, 0, 0)
    if shortest < 0:
        # An hour that the clock repeats steps back, if its times are less than an hour apart.
        if stamps[0] > stamps[-1]:  # so that rows with one time stay in the order in which they happened
            stamps, positions, order = stamps[::-1].copy(), positions[::-1].copy(), NEWEST_FIRST
            shortest = -longest
        if shortest < 0:
            if not meaning.is_dated or shortest <= -3600 or np.mean(np.diff(stamps) < 0) > 0.02:
                order = UNSORTED
            index = stamps.argsort(kind="stable")
            stamps, positions = stamps[index], positions[index]
    if meaning.is_dated and stamps.item(0) < stamps.item(-1) and options.frequency != "hour":
        stamps = without_noise(stamps)
    return Times(line, layout.heading(line), positions, stamps, order, meaning.is_dated, meaning.labels)


def _has_dates(cells: Line) -> bool:
    """Whether any cell is a date or spells one, and most of the rest could be dates too."""
    sample = [cell for cell in (*cells[:3], *cells[:: len(cells) // 8 + 1]) if not is_missing(cell)]
    # A host writes a date too early for a serial as text, and the serials that follow it are small.
    is_early = any(isinstance(cell, str) and _EARLY.match(cell) for cell in (cells[0], cells[-1]))
    least = 1 if is_early else LEAST_DAILY_SERIAL
    likely = sum(_is_date(cell) or least <= (as_number(cell) or 0) < 100_000 for cell in sample)
    others = (cell for cell in cells if type(cell) is not float)
    return 2 * likely > len(sample) and any(map(_is_date, others))


def _is_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return as_datetime(cell) is not None
    return bool(form_of_text(cell)) and (not _DIGITS.fullmatch(cell) or bool(_MONTH_DOT_YEAR.fullmatch(cell)))


def _dates(line: Line, layout: Layout, options: ReadOptions) -> Times | None:
    cells = line[layout.start :]
    stamps = np.full(len(cells), NO_TIME)
    if set(map(type, cells)) == {str}:
        texts, places = cells, np.arange(len(cells))
    else:
        stamps = seconds_of_serials(np.array([as_number(cell) for cell in cells], float))
        for i in np.flatnonzero(stamps == NO_TIME).tolist():
            if moment := as_datetime(cells[i]):
                stamps[i] = to_seconds(moment)
        places = np.flatnonzero([isinstance(cell, str) for cell in cells])
        texts = [cells[i] for i in places.tolist()]
    found = TextTimes(stamps[:0])
    notes: tuple[str, ...] = ()
    if texts:
        found = read_text_times(
            texts,
            options.dayfirst,
            WEEKS if names_weeks(layout.heading(line)) else None,
            lambda i, rest: layout.fault(line, layout.start + places[i], rest),
        )
        converted = np.flatnonzero(stamps != NO_TIME)
        stamps[places] = found.stamps
        if len(converted) and found.has_open_order:
            notes = _undo_conversion(stamps, converted, line, layout)
        if len(converted):
            found = found._replace(labels=None)
    used = np.flatnonzero(stamps != NO_TIME)
    if not len(used):
        return None
    times = _sorted(line, layout, used + layout.start, Meaning(stamps[used], True, found.labels), options)
    return times._replace(notes=notes) if notes else times


def _undo_conversion(stamps: Seconds, converted: Integers, line: Line, layout: Layout) -> tuple[str, ...]:
    """A spreadsheet in another locale leaves 13/02/2024 as text, and turns 01/02/2024 into 2 January."""
    days, clock = np.divmod(stamps[converted], DAY)
    months = kernels.nearest_months(days * DAY, 16)
    day_of_month = days - kernels.habitual_days(months, 1, kernels.ANY_DAY) + 1
    if day_of_month.max() > 12 or _is_in_order(stamps):
        return ()
    stamps[converted] = kernels.seconds_of(1970 + months // 12, day_of_month, months % 12 + 1, clock)
    if not _is_in_order(stamps):
        cure = "so its day and month may be swapped: import the whole column again, as dates or as text"
        raise layout.fault(line, layout.start + converted[0], f"a real date among dates in text, {cure}")
    return ("Some dates were text and the rest had day and month swapped; they were swapped back.",)


def _is_in_order(stamps: Seconds) -> bool:
    steps = np.diff(stamps[stamps != NO_TIME])
    return bool((steps >= 0).all() or (steps <= 0).all())
