"""The days that each period covers, where its date may be its first day or its last."""

import re

import numpy as np

from xlforecast.engine.calendar.days import weekday
from xlforecast.reader.calendar import HalfMonths, Months
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.headings import plain_words
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.series import Series

Bounds = tuple[Integers, Integers]
"""Each period's first and last day. If the periods are only numbered, their numbers."""

_ENDING = re.compile(r"\bend|ending|\bw/?e\b|\bto\b")
_STARTING = re.compile(r"start|begin|commenc|\bw/?[cb]\b|\bof\b|\bfrom\b")
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6


def is_plain(series: Series) -> bool:
    """Whether the calendar alone says which days a period covers."""
    calendar = series.calendar
    return not calendar.is_dated or calendar.length <= DAY or isinstance(calendar, Months)


def is_dated_by_end(series: Series) -> tuple[bool, bool]:
    """Whether a period such as a week has the date of its last day, and whether that is sure."""
    heading = plain_words(series.times.heading if series.times else "")
    if series.is_grouped or series.labels:
        return False, True
    if _ENDING.search(heading) or _STARTING.search(heading):
        return bool(_ENDING.search(heading)), True
    if isinstance(series.calendar, HalfMonths):
        return series.calendar.days[0] > 1, True
    day = weekday(series.stamps[-1] // DAY)
    return day in (_FRIDAY, _SATURDAY, _SUNDAY), day in (_MONDAY, _FRIDAY, _SATURDAY)


def bounds_of(series: Series, stamps: Seconds, by_end: bool) -> Bounds:
    """For consecutive periods of the series' calendar. `by_end` matters unless that `is_plain`."""
    calendar, days = series.calendar, stamps // DAY
    if not calendar.is_dated:
        return stamps, stamps + calendar.length - 1
    if calendar.length <= DAY:
        return days, days
    if isinstance(calendar, Months):
        months, step = Months(0, 1, calendar.day).number(stamps), calendar.step
        is_end = not 0 < calendar.day < 28 or months[0] % step == step - 1
        months -= step - 1 if is_end else 0 if calendar.day == 1 else months % step
        return Months(0, 1).at(months) // DAY, Months(0, 1).at(months + step) // DAY - 1
    previous, following = calendar.at(calendar.number(stamps[[0, -1]]) + np.array([-1, 1])) // DAY
    return (
        (np.append(previous, days[:-1]) + 1, days) if by_end else (days, np.append(days[1:], following) - 1)
    )
