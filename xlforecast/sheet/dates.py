"""Dates, date serials and ISO text, as whole seconds since 1970."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from xlforecast.sheet.cells import Cell, as_number

Seconds = NDArray[np.int64]

DAY = 86_400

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


def serials_to_days(serials: NDArray[np.float64]) -> NDArray[np.float64]:
    """Days since 1970, with NaN for a number that is no plausible date."""
    days = serials - _serial_of_1970.get()
    return np.where((days >= _EARLIEST) & (days < _LATEST), days, np.nan)


def to_days(cells: Sequence[Cell]) -> NDArray[np.float64]:
    """Days since 1970, with NaN for a cell that is no date."""
    if set(map(type, cells)) == {datetime}:
        try:
            return np.array([(cell - _UNIX).total_seconds() for cell in cells]) / DAY
        except TypeError:  # they have a time zone
            pass
    days = serials_to_days(np.array([as_number(cell) for cell in cells], dtype=float))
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
