"""Tells the days on which a market was closed from a hole in its data."""

import math
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from xlforecast.sheet.dates import Seconds
from xlforecast.sheet.kernels import DAY
from xlforecast.sheet.options import Settings
from xlforecast.sheet.sample import holidays_of
from xlforecast.sheet.series import Series

Mask = NDArray[np.bool_]

# In working days: New York in September 2001, and Taipei at the lunar new year.
_CLOSURE, _FESTIVE_CLOSURE = 4, 8
# Easter, and Christmas in Frankfurt. Until the market reopens, a longer one looks like a feed that stopped.
_HOLIDAY, _FESTIVE_HOLIDAY = 2, 3
_FESTIVALS = {(1, 1), (5, 3), (10, 1), (12, 25)}
_NEW_MOON, _LUNAR_MONTH = 10_962.76, 29.530589  # in days since 1970; that one ended a Ramadan


def is_daily(series: Series) -> bool:
    return series.calendar.is_dated and series.calendar.length == DAY


def holes(stamps: Seconds, given: Settings) -> Mask:
    """For each step from one of these days to the next, whether it skips more than a market's closure."""
    days = stamps // DAY
    is_hole = np.diff(days) > _CLOSURE + 1
    if is_hole.any():
        listed = (holidays_of(given) // DAY).astype("M8[D]")
        steps, dates = np.flatnonzero(is_hole), days.astype("M8[D]")
        skipped = np.busday_count(dates[steps] + 1, dates[steps + 1], holidays=listed)
        is_hole[steps] = skipped > _CLOSURE
        for i in steps[(skipped > _CLOSURE) & (skipped <= _FESTIVE_CLOSURE)]:
            is_hole[i] = not _has_festival(days[i], days[i + 1])
    return is_hole


def is_holiday(last: int, later: Seconds, given: Settings) -> bool:
    """Whether a holiday can explain why a market has had no price on the days since its `last`."""
    count = len(np.setdiff1d(later // DAY, holidays_of(given) // DAY))
    return count <= _HOLIDAY or (count <= _FESTIVE_HOLIDAY and _has_festival(last // DAY, later[-1] // DAY))


def _has_festival(after: int, last: int) -> bool:
    """One that closes some market for a week: the two new years, the Golden Weeks, Christmas or an Eid."""
    for number in range(after + 1, last + 1):
        day = date(1970, 1, 1) + timedelta(number)
        moons, age = divmod(number + 1 - _NEW_MOON, _LUNAR_MONTH)
        lunar_day = moons % 12, math.floor(age)
        is_new_year = age < 2 and (1, 21) <= (day.month, day.day) <= (2, 21)
        if (day.month, day.day) in _FESTIVALS or is_new_year or lunar_day in ((0, 2), (2, 11)):
            return True
    return False
