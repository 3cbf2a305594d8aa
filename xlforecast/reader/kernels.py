"""Compiled passes over a whole column. On a short one, numpy's calls would cost more than the fit."""

import math

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel

Integers = NDArray[np.int64]

HOUR, DAY, WEEK = 3600, 86_400, 604_800
NO_TIME = -(2**62)
# How a monthly date is chosen. 0 to 6 mean the nearest Monday to Sunday.
ANY_DAY, WEEKDAY = -2, -1
# Counted from the year -400, and seen by the compiler to be positive, months divide several times faster.
_SHIFT, _DAYS_SHIFTED, _POSITIVE = 12 * 2370, 719_468 + 146_097, 2**30 - 1


@kernel
def survey(values: Array) -> tuple[int, int, int, int]:
    """The indices of the first number, the last and the largest (-1 for none), and how many there are."""
    first = last = largest = -1
    size, count = -1.0, 0
    for i in range(len(values)):
        if not math.isnan(values[i]):
            first, last, count = first if count else i, i, count + 1
            if abs(values[i]) > size:
                largest, size = i, abs(values[i])
    return first, last, largest, count


@kernel
def step_range(times: Integers) -> tuple[int, int, int]:
    """The shortest and the longest step, and the greatest common divisor of all."""
    shortest = longest = times[1] - times[0]
    common = abs(shortest)
    for i in range(2, len(times)):
        step = times[i] - times[i - 1]
        if step not in (shortest, longest) and (not common or step % common):
            common = math.gcd(common, step)
        shortest, longest = min(shortest, step), max(longest, step)
    return shortest, longest, common


@kernel
def first_day(month: int) -> int:
    """The first day of a month, in days since 1970. Months are counted from January 1970."""
    since_march = (month + _SHIFT - 2) & _POSITIVE  # a year that starts in March has its leap day last
    year, month = since_march // 12, since_march % 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - _DAYS_SHIFTED


@kernel
def scheduled_day(month: int, day_of_month: int, rule: int) -> int:
    """The date of `day_of_month` in a month, moved by `rule`. Day 0 is the last, and -1 the one before."""
    last = first_day(month + 1) - 1
    day = min(first_day(month) + day_of_month - 1, last) if day_of_month > 0 else last + day_of_month
    if rule >= 0:
        return day + (rule - day) % 7 - 3  # 1970 began on a Thursday
    while rule == WEEKDAY and (day + 3) % 7 > 4:
        day += 1 if 0 < day_of_month <= 15 else -1
    return day


@kernel
def nearest_month(day: int, day_of_month: int) -> int:
    """The month in which that day of the month is nearest. For the 16th, that is the day's own month."""
    day += 16 - (day_of_month if day_of_month > 0 else 30 + day_of_month)
    month = int((day + _DAYS_SHIFTED) / 30.436875 + 2.2) - _SHIFT  # right, or one too late
    return month - (first_day(month) > day)


@kernel
def month_times(numbers: Integers, origin: int, step: int, day: int, rule: int, out: Integers) -> None:
    """Fill `out` with the time of each monthly period, numbered in steps of `step` months from `origin`."""
    for i in range(len(numbers)):
        out[i] = scheduled_day(origin + step * numbers[i], day, rule) * DAY


@kernel
def month_numbers(times: Integers, origin: int, step: int, day: int, out: Integers) -> None:
    """The inverse of `month_times`: fill `out` with the number of the period nearest to each time."""
    for i in range(len(times)):
        out[i] = (nearest_month(times[i] // DAY, day) - origin + step // 2) // step


@kernel
def schedule_fit(times: Integers, day_of_month: int, rule: int) -> tuple[int, int, int, int]:
    """How well times fit a monthly schedule: how many are off their day, and by how many days at most.

    Also the greatest common divisor of their steps in months (0 if two share a month), and the last month.
    """
    misses = farthest = common = last = 0
    for i in range(len(times)):
        month = nearest_month(times[i] // DAY, day_of_month)
        off = abs(times[i] // DAY - scheduled_day(month, day_of_month, rule))
        misses, farthest = misses + (off > 0), max(farthest, off)
        if i and month == last:
            return misses, farthest, 0, last
        if i and month - last != common:
            common = math.gcd(common, month - last)
        last = month
    return misses, farthest, common, last


@kernel
def day_in_month(time: int) -> int:
    return time // DAY - first_day(nearest_month(time // DAY, 16)) + 1


@kernel
def digit_runs(text: NDArray[np.uint8], forms: Integers, roles: Integers, fields: Integers) -> None:
    """Put the k-th number on line i of `text` into fields[roles[forms[i], k], i], unless that role is -1."""
    line = run = value = digits = 0
    for byte in text:
        if 48 <= byte <= 57:
            value, digits = value * 10 + byte - 48 if digits < 9 else value, digits + 1
            continue
        if digits:
            if run < roles.shape[1] and roles[forms[line], run] >= 0:
                fields[roles[forms[line], run], line] = value
            run, value, digits = run + 1, 0, 0
        if byte == 10:
            line, run = line + 1, 0


@kernel
def seconds_of(years: Integers, months: Integers, days: Integers, time_of_day: Integers) -> Integers:
    """Seconds since 1970, or NO_TIME where there is no such date."""
    seconds = np.empty(len(years), np.int64)
    for i in range(len(years)):
        month = 12 * (years[i] - 1970) + months[i] - 1
        day = first_day(month) + days[i] - 1
        exists = years[i] > 0 and 1 <= months[i] <= 12 and days[i] > 0 and day < first_day(month + 1)
        seconds[i] = day * DAY + time_of_day[i] if exists and 0 <= time_of_day[i] <= DAY else NO_TIME
    return seconds


@kernel
def seconds_between(serials: Array, origin: int, earliest: int, latest: int) -> Integers:
    """Seconds since the serial `origin`, or NO_TIME outside `earliest` to `latest` days from it."""
    seconds = np.empty(len(serials), np.int64)
    for i in range(len(serials)):
        days = serials[i] - origin
        seconds[i] = math.floor(days * DAY + 0.5) if earliest <= days < latest else NO_TIME
    return seconds
