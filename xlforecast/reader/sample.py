"""`start=`, `end=` and `holidays=`, whose cells mean something only beside the range's own times."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number, read_number, show
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import MONTH, Months, Steps
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.labels import WEEKS, starts_of
from xlforecast.reader.dates.numeric import LEAST_DAILY_SERIAL, meaning_of
from xlforecast.reader.dates.serials import as_datetime, to_seconds
from xlforecast.reader.dates.text import read_text_times
from xlforecast.reader.dates.times import Times
from xlforecast.reader.kernels import DAY, NO_TIME, WEEK, Integers
from xlforecast.reader.options import ReadOptions

Stretch = tuple[int, int]
"""The first and the last second of a day, a month or the like."""


class Sample(NamedTuple):
    """Bounds that are part of the sample: as stamps, or as positions from 1."""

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
    start, end = (
        None if getattr(options, name) is None else bound_of(name, getattr(options, name), times, options)
        for name in ("start", "end")
    )
    return Sample(
        start[0] if isinstance(start, tuple) else None,
        end[1] if isinstance(end, tuple) else None,
        start if isinstance(start, int) else None,
        end if isinstance(end, int) else None,
    )


def holidays_of(options: ReadOptions) -> Integers:
    """As the first second of each."""
    cells = options.holidays or []
    days = [_stretch("holidays", cell, None, options) for cell in cells if not _is_spelt(cell)]
    if texts := list(filter(_is_spelt, cells)):
        found = read_text_times(
            texts, options.dayfirst, None, lambda i, rest: _fault("holidays", texts[i], rest)
        )
        days += [
            None if found.parts or stamp == NO_TIME else (stamp, stamp) for stamp in found.stamps.tolist()
        ]
    for cell, day in zip(sorted(cells, key=_is_spelt), days, strict=True):
        if day is None or day[1] - day[0] >= DAY:
            raise _fault(
                "holidays", cell, "which is not a date: list dates like 2024-12-25, separated by spaces"
            )
    return np.array([day[0] // DAY * DAY for day in days if day], np.int64)


def _is_spelt(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(form_of_text(cell))


def _fault(name: str, cell: Cell, rest: str) -> FormulaError:
    return FormulaError(f"{name} has {show(cell)}, {rest}.")


def bound_of(name: str, cell: Cell, times: Times, options: ReadOptions) -> Stretch | int:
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
    stretch = _stretch(name, cell, times, options)
    if position and position <= len(times.stamps):
        if stretch and stretch[0] <= high and low <= stretch[1]:
            raise _fault(
                name,
                cell,
                f"which can be read two ways: write a date like 2024-03-31, or #{position} for the position",
            )
        return position
    if stretch is None and position is None:
        raise _fault(
            name, cell, "which is not a date: write it like 2024-03-31, 2024-03 or 2024Q1, or give a position"
        )
    return stretch or position or 0


def _stretch(name: str, cell: Cell, times: Times | None, options: ReadOptions) -> Stretch | None:
    if times and times.labels and (own := times.labels.stretch(cell, times.stamps)):
        return own
    parts = 0
    if moment := as_datetime(cell):
        stamp = to_seconds(moment)
    elif _is_spelt(cell):
        found = read_text_times(
            [cell], options.dayfirst, _parts_of(cell, times), lambda _, rest: _fault(name, cell, rest)
        )
        stamp, parts = int(found.stamps[0]), found.parts
    else:
        number = as_number(cell) or read_number(name, cell)
        if 1000 <= number < LEAST_DAILY_SERIAL and number % 1 == 0:
            stamp, parts = int(starts_of(np.array([int(number)]), np.array([1]), 1)[0]), 1
        else:
            in_weeks = bool(times and times.labels and times.labels.parts == WEEKS)
            meaning = None if math.isnan(number) else meaning_of(np.array([number]), in_weeks)
            if not (meaning and meaning.is_dated):
                return None
            stamp, parts = int(meaning.stamps[0]), meaning.labels.parts if meaning.labels else 0
    if stamp == NO_TIME:
        return None
    if not parts:
        has_clock = stamp % DAY or (isinstance(cell, str) and ":" in cell)
        return stamp, stamp if has_clock else stamp + DAY - 1
    if parts == 13:
        return stamp, stamp
    calendar = Steps(stamp, WEEK) if parts == WEEKS else Months(0, 1)
    ahead = calendar.number(np.array([stamp])) + (1 if parts == WEEKS else 12 // parts)
    return stamp, int(calendar.at(ahead)[0]) - 1


def _parts_of(text: str, times: Times | None) -> int | None:
    """1959:3 is the third of the data's own periods."""
    if times and times.labels and (":" in text or times.labels.parts in (13, WEEKS)):
        return times.labels.parts
    if ":" not in text or not times or len(times.stamps) < 2:
        return None
    return {3: 4, 6: 2}.get(round(float(np.median(np.diff(times.stamps))) / MONTH), 12)
