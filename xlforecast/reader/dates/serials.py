"""Dates and date serials, as whole seconds since 1970."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, time, timedelta
from operator import countOf

import numpy as np
from numpy.typing import NDArray

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array
from xlforecast.reader import kernels
from xlforecast.reader.kernels import DAY

Seconds = NDArray[np.int64]

_UNIX, _MIDNIGHT, _SECONDS = datetime(1970, 1, 1), time(), np.dtype("datetime64[s]")
_ORDINAL_0 = -DAY * _UNIX.toordinal()
# Numbers outside 1 March 1900 (Excel's calendar is wrong before it) to the year 2100 are not taken for dates.
_EARLIEST, _LATEST = ((day - _UNIX).days for day in (datetime(1900, 3, 1), datetime(2101, 1, 1)))
_serial_of_1970 = ContextVar("serial_of_1970", default=25_569)


@contextmanager
def date_system(from_1904: bool) -> Iterator[None]:
    """A context in which serials count from 1900 or 1904, as the calling workbook's do."""
    token = _serial_of_1970.set(24_107 if from_1904 else 25_569)
    try:
        yield
    finally:
        _serial_of_1970.reset(token)


def as_datetime(cell: Cell) -> datetime | None:
    """A date cell as a datetime, and otherwise None. A time zone is dropped, as a sheet has none."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.time()) if cell == cell else None  # NaT is unequal
    return datetime(cell.year, cell.month, cell.day) if isinstance(cell, date) else None


def to_seconds(moment: datetime) -> int:
    return round((moment - _UNIX).total_seconds())


def seconds_of_dates(cells: Sequence[Cell]) -> Seconds | None:
    """Convert cells that are all dates, or all text like 2024-03-31, quickly. None for any others."""
    try:
        if type(cells[0]) is str and cells[0][4::3] == "--" and len(cells[0]) == 10:
            cells = list(map(date.fromisoformat, cells))
        days = np.fromiter(map(date.toordinal, cells), np.int64, len(cells))
        are_days = type(cells[0]) is date and countOf(map(type, cells), date) == len(cells)
        times = [_MIDNIGHT] if are_days else list(map(datetime.time, cells))
    except (TypeError, ValueError):
        return None
    if days.item(days.argmin()) == 1:  # pandas' NaT passes for 1 January of year 1
        return None
    if times[0] == times[-1] and times.count(times[0]) == len(times):
        return days * DAY + _at_ordinal_0(times[0])
    seconds = {each: _at_ordinal_0(each) for each in set(times)}
    return days * DAY + np.fromiter(map(seconds.__getitem__, times), np.int64, len(times))


def _at_ordinal_0(at: time) -> int:
    """Seconds since 1970 at that time on day 0 of `date.toordinal`."""
    return 3600 * at.hour + 60 * at.minute + at.second + (at.microsecond >= 500_000) + _ORDINAL_0


def seconds_of_serials(serials: Array) -> Seconds:
    """Convert serials, with NO_TIME for a number that is no plausible date."""
    return kernels.seconds_between(serials, _serial_of_1970.get(), _EARLIEST, _LATEST)


def to_datetimes(seconds: Seconds) -> list[datetime]:
    moments: list[datetime] = seconds.astype(_SECONDS).tolist()
    return moments


def to_text(seconds: Seconds) -> list[str]:
    """ISO text, with the time of day only if one of them has any."""
    texts = np.datetime_as_string(seconds.astype(_SECONDS), "s" if (seconds % DAY).any() else "D").tolist()
    return [text.replace("T", " ") for text in texts]


def to_serial(moment: datetime) -> float | str:
    """The workbook's serial for a date, or ISO text if the date is too early for it to show."""
    days = (moment - _UNIX) / timedelta(days=1)
    serial = days + _serial_of_1970.get()
    return serial if days >= _EARLIEST and serial >= 0 else moment.date().isoformat()
