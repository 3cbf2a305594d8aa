"""Reading `start=`, `end=` and `holidays=`, whose meaning depends on the range's own times."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, read_number, show
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import MONTH, Months
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.labels import WEEKS, starts_of
from xlforecast.reader.dates.numeric import LEAST_DAILY_SERIAL, Meaning, meaning_of
from xlforecast.reader.dates.serials import as_datetime, to_seconds
from xlforecast.reader.dates.text import read_text_times
from xlforecast.reader.dates.times import Times
from xlforecast.reader.kernels import DAY, NO_TIME, WEEK, Integers
from xlforecast.reader.options import ReadOptions

Interval = tuple[int, int]
"""The first and the last second of a day, a month or the like."""

_NO_HOLIDAY = "which is not a date: list dates like 2024-12-25, separated by spaces"
_NO_BOUND = "which is not a date: write it like 2024-03-31, 2024-03 or 2024Q1, or give a position"


class Sample(NamedTuple):
    """The sample's inclusive bounds: `start` and `end` as stamps, `first` and `last` as positions from 1."""

    start: int | None = None
    end: int | None = None
    first: int | None = None
    last: int | None = None

    def window(self, stamps: Integers) -> slice:
        low = 0 if self.start is None else int(stamps.searchsorted(self.start))
        return slice(low, len(stamps) if self.end is None else int(stamps.searchsorted(self.end, "right")))


WHOLE = Sample()


def sample_of(times: Times, options: ReadOptions) -> Sample:
    if options.start is None and options.end is None:
        return WHOLE
    start = None if options.start is None else bound_of("start", options.start, times, options)
    end = None if options.end is None else bound_of("end", options.end, times, options)
    stamps = start[0] if isinstance(start, tuple) else None, end[1] if isinstance(end, tuple) else None
    return Sample(*stamps, *(bound if isinstance(bound, int) else None for bound in (start, end)))


def holidays_of(options: ReadOptions) -> Integers:
    """The first second of each holiday. Texts are read together, so one can show whether days come first."""
    cells = sorted(options.holidays or [], key=_is_spelt)
    days = [_interval("holidays", cell, None, options) for cell in cells if not _is_spelt(cell)]
    if texts := cells[len(days) :]:
        found = _read("holidays", texts, None, options)
        days += [None if found.parts or each == NO_TIME else (each, each) for each in found.stamps.tolist()]
    for cell, day in zip(cells, days, strict=True):
        if day is None or day[1] - day[0] >= DAY:
            raise _fault("holidays", cell, _NO_HOLIDAY)
    return np.array([day[0] // DAY * DAY for day in days if day], np.int64)


def _read(name: str, texts: list[str], parts: int | None, options: ReadOptions) -> Meaning:
    return read_text_times(texts, options.dayfirst, parts, lambda i, rest: _fault(name, texts[i], rest))


def _is_spelt(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(form_of_text(cell))


def _fault(name: str, cell: Cell, rest: str) -> FormulaError:
    return FormulaError(f"{name} has {show(cell)}, {rest}.")


def bound_of(name: str, cell: Cell, times: Times, options: ReadOptions) -> Interval | int:
    """Read `start=` or `end=` as the interval of time that it names, or as a position from 1."""
    is_position = isinstance(cell, str) and cell.startswith("#")
    number = round(read_number(name, cell[1:] if is_position else cell), 9)
    position = int(number) if number >= 1 and number % 1 == 0 and number < 1e9 else None
    low, high = times.stamps[[0, -1]].tolist()
    if is_position or not times.is_dated:
        if position is None and (is_position or number != 0):
            raise _fault(name, cell, "which is no period's number: use a whole number, or select dates too")
        if position and (is_position or (position < low and position <= len(times.stamps))):
            return position
        return int(number), int(number)
    interval = _interval(name, cell, times, options)
    if position and position <= len(times.stamps):
        if interval and interval[0] <= high and low <= interval[1]:
            cure = f"write a date like 2024-03-31, or #{position} for the position"
            raise _fault(name, cell, f"which can be read two ways: {cure}")
        return position
    if bound := interval or position:
        return bound
    raise _fault(name, cell, _NO_BOUND)


def _interval(name: str, cell: Cell, times: Times | None, options: ReadOptions) -> Interval | None:
    labels = times.labels if times else None
    if times and labels and (own := labels.interval(cell, times.stamps)):
        return own
    if moment := as_datetime(cell):
        found: Meaning | None = Meaning(np.array([to_seconds(moment)]))
    elif _is_spelt(cell):
        found = _read(name, [cell], _parts_of(cell, times), options)
    elif 1000 <= (number := read_number(name, cell)) < LEAST_DAILY_SERIAL and number % 1 == 0:
        found = Meaning(starts_of(np.array([int(number)]), np.array([1]), 1), parts=1)
    else:
        found = meaning_of(np.array([number]), bool(labels and labels.parts == WEEKS))
    if not (found and found.is_dated) or (stamp := found.stamps.item(0)) == NO_TIME:
        return None
    if not (parts := found.labels.parts if found.labels else found.parts):
        has_time = stamp % DAY or (isinstance(cell, str) and ":" in cell)
        return stamp, stamp if has_time else stamp + DAY - 1
    if parts in (13, WEEKS):
        return stamp, stamp + WEEK - 1 if parts == WEEKS else stamp
    months = Months(0, 1)
    return stamp, months.at(months.number(found.stamps) + 12 // parts).item(0) - 1


def _parts_of(text: str, times: Times | None) -> int | None:
    """The periods in a year by which to read a bound: 1959:3 is the third of the data's own periods."""
    if times and times.labels and (":" in text or times.labels.parts in (13, WEEKS)):
        return times.labels.parts
    if ":" not in text or not times or len(times.stamps) < 2:
        return None
    return {3: 4, 6: 2}.get(round(float(np.median(np.diff(times.stamps))) / MONTH), 12)
