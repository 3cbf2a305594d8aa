"""The reader's passes over a whole column. On a short one, numpy's calls would cost more than the fit."""

import math

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.kernel import kernel
from xlforecast.engine.model import Array

Integers = NDArray[np.int64]

DAY = 86_400


@kernel
def survey(values: Array) -> tuple[int, int, int, int]:
    """The indices of the first number, the last, the first NaN between them and the largest; -1 for none."""
    first = last = gap = largest = -1
    size = -1.0
    for i in range(len(values)):
        if not math.isnan(values[i]):
            if first < 0:
                first = i
            elif gap < 0 and i > last + 1:
                gap = last + 1
            last = i
            if abs(values[i]) > size:
                largest, size = i, abs(values[i])
    return first, last, gap, largest


@kernel
def step_range(times: Integers, unit: int) -> tuple[int, int, bool]:
    """The shortest and the longest step, and whether every step is a multiple of `unit`."""
    shortest = longest = times[1] - times[0]
    whole = True
    for i in range(1, len(times)):
        step = times[i] - times[i - 1]
        shortest, longest, whole = min(shortest, step), max(longest, step), whole and step % unit == 0
    return shortest, longest, whole


@kernel
def first_day(month: int) -> int:
    """Days since 1970, for a month counted from January 1970."""
    year, month = divmod(month - 2, 12)  # a year that starts in March has its leap day last
    year += 1970
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - 719_468


@kernel
def month_of(day: int) -> int:
    month = int(day // 30.436875) + 1
    while first_day(month) > day:
        month -= 1
    return month


@kernel
def habitual_day(month: int, day_of_month: int, on_weekday: bool) -> int:
    """That day of the month, or its last if it is shorter; moved off a weekend into the month, if asked."""
    day = min(first_day(month) + day_of_month, first_day(month + 1)) - 1
    while on_weekday and (day + 3) % 7 > 4:  # 1970 began on a Thursday
        day += -1 if day_of_month > 15 else 1
    return day


@kernel
def habitual_days(months: Integers, day_of_month: int, on_weekday: bool) -> Integers:
    days = np.empty(len(months), np.int64)
    for i in range(len(months)):
        days[i] = habitual_day(months[i], day_of_month, on_weekday)
    return days


@kernel
def habit_misses(times: Integers, step: int, day_of_month: int, on_weekday: bool) -> tuple[int, int]:
    """How many of the times are off such a calendar with `step` months, and by how many days at most."""
    start, misses, farthest = month_of(times[0] // DAY), 0, 0
    for i in range(len(times)):
        off = abs(times[i] // DAY - habitual_day(start + i * step, day_of_month, on_weekday))
        misses, farthest = misses + (off > 0), max(farthest, off)
    return misses, farthest
