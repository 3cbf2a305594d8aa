"""Dates, date serials and ISO text, as whole seconds since 1970."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from operator import countOf

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.model import Array
from xlforecast.sheet.cells import Cell, as_number
from xlforecast.sheet.kernels import DAY

Seconds = NDArray[np.int64]

_UNIX = datetime(1970, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?")
# Numbers outside 1 March 1900 (Excel's calendar is wrong before it) to the year 2100 are not taken for dates.
_EARLIEST, _LATEST = ((day - _UNIX).days for day in (datetime(1900, 3, 1), datetime(2101, 1, 1)))
_serial_of_1970 = ContextVar("serial_of_1970", default=25_569)


@contextmanager
def date_system(from_1904: bool) -> Iterator[None]:
    """Within this, serials count as the calling workbook counts them."""
    token = _serial_of_1970.set(24_107 if from_1904 else 25_569)
    try:
        yield
    finally:
        _serial_of_1970.reset(token)


def as_datetime(cell: Cell) -> datetime | None:
    """None unless the cell is a date or ISO text. A time zone is dropped, as a sheet has none."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.time()) if cell == cell else None  # NaT is unequal
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    if isinstance(cell, str) and _ISO.fullmatch(text := cell.strip()):
        try:
            return datetime.fromisoformat(text if len(text) > 7 else text + "-01")
        except ValueError:
            return None
    return None


def seconds_of_dates(cells: Sequence[Cell]) -> Seconds | None:
    """The quick way, for cells that are all datetimes at one time of day."""
    try:
        clock = datetime.time(cells[0])
        if clock.microsecond or countOf(map(datetime.time, cells), clock) < len(cells):
            return None
    except TypeError:
        return None
    days = np.fromiter(map(datetime.toordinal, cells), np.int64, len(cells))
    if days[days.argmin()] == 1:  # pandas' NaT passes for 1 January of year 1
        return None
    return days * DAY + (3600 * clock.hour + 60 * clock.minute + clock.second - DAY * _UNIX.toordinal())


def days_of_serials(serials: Array) -> Array:
    """Days since 1970, with NaN for a number that is no plausible date."""
    days = serials - _serial_of_1970.get()
    days[(days < _EARLIEST) | (days >= _LATEST)] = np.nan
    return days


def days_of(cells: Sequence[Cell]) -> Array:
    """Days since 1970, with NaN for a cell that is no date."""
    days = days_of_serials(np.array([as_number(cell) for cell in cells], dtype=float))
    for i in np.flatnonzero(np.isnan(days)).tolist():
        if moment := as_datetime(cells[i]):
            days[i] = (moment - _UNIX) / timedelta(days=1)
    return days


def to_datetimes(seconds: Seconds) -> list[datetime]:
    moments: list[datetime] = seconds.astype("datetime64[s]").tolist()
    return moments


def to_text(seconds: Seconds) -> list[str]:
    """ISO text, with the time of day only if one of them has any."""
    moments = seconds.astype("datetime64[s]")
    texts = np.datetime_as_string(moments, "s" if (seconds % DAY).any() else "D").tolist()
    return [text.replace("T", " ") for text in texts]


def to_serial(moment: datetime) -> float | str:
    """ISO text for a date too early for the workbook to show."""
    days = (moment - _UNIX) / timedelta(days=1)
    serial = days + _serial_of_1970.get()
    return serial if days >= _EARLIEST and serial >= 0 else moment.date().isoformat()
