"""Deciding whether plain numbers are times. A host sends dates as serials, and sales can look the same."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.reader import kernels
from xlforecast.reader.calendar import MONTH, Calendar, coverage, find_calendar
from xlforecast.reader.dates.labels import (
    WEEKS,
    Labels,
    could_be_weeks,
    periods_in_a_year,
    runs_to_13,
    starts_of,
)
from xlforecast.reader.dates.serials import Seconds, seconds_of_serials
from xlforecast.reader.kernels import DAY, HOUR, NO_TIME, WEEK, Integers
from xlforecast.reader.options import ReadOptions

# Smaller numbers count periods or years. As serials they would be days before 1927.
LEAST_DAILY_SERIAL = 10_000
_USUAL_STEPS = np.array([DAY, WEEK, MONTH, 3 * MONTH, 6 * MONTH, 12 * MONTH])
_USUAL_YEARS = (1900, 2100)
_USUAL_DATES = (3652 * DAY, 32_872 * DAY)  # 1980 to 2060


class Evidence(IntEnum):
    """What a column of plain numbers appears to hold."""

    VALUES = 0
    AMBIGUOUS = 1
    """Too like times to be taken for values without asking."""
    TIMES = 2


class Meaning(NamedTuple):
    """Cells interpreted as times: seconds since 1970, or the periods' own numbers if they are not dated."""

    stamps: Seconds
    is_dated: bool = True
    labels: Labels | None = None
    is_rare: bool = False
    """Whether the notation is so unusual that only a heading or a faultless calendar tells it from values."""
    parts: int = 0
    """For text: how many such periods make a year, or 0 for dates."""
    has_open_order: bool = False
    """Whether a spreadsheet could have taken the day for the month."""


def meaning_of(numbers: Array, in_weeks: bool = False) -> Meaning | None:
    """What the numbers would be as times: counts, serials, digits like 20240331, or Unix time."""
    low, high = numbers.item(numbers.argmin()), numbers.item(numbers.argmax())
    if not 0 <= low <= high < 1e14:
        return None
    if low >= LEAST_DAILY_SERIAL and high < 100_000:
        return _dated(seconds_of_serials(numbers))
    whole = np.rint(numbers).astype(np.int64)
    if np.abs(numbers - whole).max() > 1e-6:
        return _with_decimals(numbers, low, high)
    if low < LEAST_DAILY_SERIAL:
        return (_early_months(whole) or Meaning(whole, is_dated=False)) if high < 1e8 else None
    if high >= 1e8:
        return _to_the_second(whole, low, high)
    years, rest = np.divmod(whole, 10 ** (len(str(int(high))) - 4))
    if years.min() < 1800 or years.max() > _USUAL_YEARS[1]:
        return None
    if high >= 1e7:
        return _dated(kernels.seconds_of(years, rest // 100, rest % 100, np.zeros_like(years)))
    if high >= 1e6 and rest.max() <= 16:  # SAP's periods, of which 13 to 16 may be for adjustments
        return _fiscal(years, rest, Labels(12, "{year}{part:03}", are_numbers=True))
    if high >= 1e6:  # days of the year
        days = starts_of(years, np.ones_like(years), 1) + DAY * (rest - 1)
        return Meaning(days, is_rare=True) if rest.min() > 0 and rest.max() <= 366 else None
    if runs_to_13(years, rest):
        return _fiscal(years, rest, Labels(13, "{year}{part:02}", are_numbers=True))
    parts = WEEKS if rest.max() > 12 or (in_weeks and could_be_weeks(years, rest)) else 12
    return _dated(starts_of(years, rest, parts), Labels(parts, "{year}{part:02}", are_numbers=True))


def _dated(stamps: Seconds, labels: Labels | None = None, is_rare: bool = False) -> Meaning | None:
    return None if stamps.item(stamps.argmin()) == NO_TIME else Meaning(stamps, True, labels, is_rare)


def _fiscal(years: Integers, numbers: Integers, labels: Labels) -> Meaning | None:
    labels = labels._replace(parts=periods_in_a_year(years, numbers), is_fiscal=True)
    return _dated(labels.starts(years, numbers), labels, is_rare=True)


def _to_the_second(whole: Integers, low: float, high: float) -> Meaning | None:
    """Read digits like 2024033109, with or without minutes and seconds, or else Unix (milli)seconds."""
    digits = len(str(int(high)))
    if digits in (10, 12, 14) and 1900 <= low // 10 ** (digits - 4) <= high // 10 ** (digits - 4) <= 2100:
        full = whole * 10 ** (14 - digits)
        month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
        time_of_day = np.where(np.maximum(minute, second) < 60, HOUR * hour + 60 * minute + second, -1)
        if meaning := _dated(kernels.seconds_of(full // 10**10, month, day, time_of_day), is_rare=True):
            return meaning
    unit = 1 if high < 1e11 else 1000
    is_unix = 1e8 <= low / unit <= high / unit < 4e9
    return Meaning((whole + unit // 2) // unit, is_rare=True) if is_unix else None


def _with_decimals(numbers: Array, low: float, high: float) -> Meaning | None:
    """Read SAP's 001.2021; 2020.1 to 2020.4; 2020.01 to 2020.12; or a decimal year such as 1958.2083."""
    if len(numbers) < 6 or not (1 <= low < 3 <= high < 14 or 1600 <= low <= high <= _USUAL_YEARS[1]):
        return None
    whole, rest = np.divmod(np.rint(numbers * 10_000).astype(np.int64), 10_000)
    if high < 14:
        is_years = _USUAL_YEARS[0] <= rest.min() <= rest.max() <= _USUAL_YEARS[1]
        return _fiscal(rest, whole, Labels(12, "{part:03}.{year}")) if is_years else None
    for parts, unit in ((4, 1000), (12, 100)):
        if not (rest % unit).any() and rest.min() == unit and rest.max() == parts * unit:
            return _dated(starts_of(whole, rest // unit, parts), is_rare=True)
    for parts, shift in ((4, 0), (4, 0.5), (12, 0), (12, 0.5)):  # at a period's start or its middle
        counts = np.rint(numbers * parts - shift).astype(np.int64)
        if np.abs((counts + shift) / parts - numbers).max() < 0.01:
            return _dated(starts_of(counts // parts, counts % parts + 1, parts), is_rare=True)
    return None


def _early_months(whole: Seconds) -> Meaning | None:
    """Read serials from before 1927, which only a monthly calendar tells from counts."""
    if len(whole) < 2 or not (meaning := _dated(seconds_of_serials(whole.astype(float)))):
        return None
    times = np.sort(meaning.stamps)
    shortest, longest, _ = kernels.step_range(times)
    calendar = find_calendar(times) if shortest >= 26 * DAY and longest > 28 * DAY else None
    return meaning if calendar and calendar.length >= MONTH and coverage(calendar, times) >= 0.5 else None


def assess(
    times: Seconds, meaning: Meaning, in_order: bool, options: ReadOptions
) -> tuple[Evidence, Calendar | None]:
    """Judge whether sorted stamps are really times. Also return their calendar, if they keep it well."""
    n = len(times)
    if n < (6 if meaning.is_rare else 2) or times.item(0) == times.item(-1):
        return Evidence.VALUES, None
    distinct = times if kernels.step_range(times)[0] else np.unique(times)
    calendar, repeats = find_calendar(distinct, meaning.is_dated), n - len(distinct)
    share, is_serial = coverage(calendar, distinct), meaning.is_dated and not meaning.labels
    is_usual = calendar.period is not None if meaning.is_dated else calendar.length == 1
    is_dense = is_usual and share >= 0.9
    if is_dense and not repeats and (in_order or n >= 10 or (is_serial and share == 1)):
        return Evidence.TIMES, calendar
    if meaning.is_rare:
        return Evidence.VALUES, None
    # Values fall on the same day of the month, or of the week, by chance only once in a long while.
    is_coarse = is_serial and calendar.length >= WEEK and not calendar.slack
    if is_coarse and is_usual and len(distinct) >= (4 if calendar.length >= MONTH else 6) and share >= 0.1:
        return Evidence.TIMES, None
    if in_order and n >= 6 and ((is_dense and repeats <= n / 10) or _has_usual_steps(distinct, meaning)):
        return (Evidence.TIMES if repeats <= n / 10 else Evidence.AMBIGUOUS), None
    # These options are the user's word that there are times.
    is_asked = (options.aggregate and (in_order or is_dense)) or (options.absent and in_order and not repeats)
    if (options.frequency and meaning.is_dated) or (is_asked and is_usual):
        return Evidence.TIMES, None
    low, high = _USUAL_DATES if meaning.is_dated else _USUAL_YEARS
    is_plausible = is_usual and low <= times[0] and times[-1] <= high
    looks_so = (in_order and n >= 6) or (is_dense and is_serial and len(distinct) >= 20)
    return Evidence.AMBIGUOUS if is_plausible and looks_so else Evidence.VALUES, None


def _has_usual_steps(times: Seconds, meaning: Meaning) -> bool:
    """Whether most steps are one usual period, so that only a few faulty dates break the calendar."""
    steps = np.diff(times)
    if not meaning.is_dated:
        return bool(np.mean(steps == 1) >= 0.8)
    if (steps % DAY).any():
        usual = float(np.median(steps))
        return usual < DAY and usual % 60 == 0 and bool(np.mean(steps == usual) >= 0.8)
    near = np.abs(steps[:, None] / _USUAL_STEPS - 1) < 0.1
    return bool(near.mean(axis=0).max() >= 0.7 and steps.min() < steps.max())
