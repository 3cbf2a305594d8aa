"""Whether a column of plain numbers is times. A host sends dates as serials, and sales can look the same."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.reader import kernels
from xlforecast.reader.calendar import MONTH, Calendar, coverage, find_calendar
from xlforecast.reader.dates.labels import WEEKS, Labels, could_be_weeks, starts_of
from xlforecast.reader.dates.serials import Seconds, seconds_of_serials
from xlforecast.reader.kernels import DAY, NO_TIME, WEEK
from xlforecast.reader.options import ReadOptions

# Smaller numbers count periods or years. As serials they would be days before 1927.
LEAST_DAILY_SERIAL = 10_000
_USUAL_STEPS = np.array([DAY, WEEK, MONTH, 3 * MONTH, 6 * MONTH, 12 * MONTH])
_USUAL_YEARS = (1900, 2100)
_USUAL_DATES = (3652 * DAY, 32_872 * DAY)  # 1980 to 2060


class Evidence(IntEnum):
    VALUES = 0
    DOUBT = 1
    """Too like times to be taken for values without asking."""
    TIMES = 2


class Meaning(NamedTuple):
    stamps: Seconds
    is_dated: bool = True
    labels: Labels | None = None


def meaning_of(numbers: Array, in_weeks: bool = False) -> Meaning | None:
    """What the numbers would be as times: counts, serials, or digits like 202403 and 20240331."""
    low, high = numbers.item(numbers.argmin()), numbers.item(numbers.argmax())
    if not 0 <= low <= high < 1e8:
        return None
    if low >= LEAST_DAILY_SERIAL and high < 100_000:
        return _dated(seconds_of_serials(numbers))
    whole = np.rint(numbers).astype(np.int64)
    if np.abs(numbers - whole).max() > 1e-6:
        return None
    if low < LEAST_DAILY_SERIAL:
        return _early_months(whole) or Meaning(whole, is_dated=False)
    years, rest = np.divmod(whole, 100 if high < 1e6 else 10_000)
    if years.min() < 1800 or years.max() > _USUAL_YEARS[1]:
        return None
    if high >= 1e6:
        return _dated(kernels.seconds_of(years, rest // 100, rest % 100, np.zeros_like(years)))
    parts = WEEKS if rest.max() > 12 or (in_weeks and could_be_weeks(years, rest)) else 12
    return _dated(starts_of(years, rest, parts), Labels(parts, "{year}{part:02}", are_numbers=True))


def _dated(stamps: Seconds, labels: Labels | None = None) -> Meaning | None:
    return None if stamps.item(stamps.argmin()) == NO_TIME else Meaning(stamps, True, labels)


def _early_months(whole: Seconds) -> Meaning | None:
    """Serials from before 1927, which only a calendar of months sets apart from counts."""
    if len(whole) < 2 or not (meaning := _dated(seconds_of_serials(whole.astype(float)))):
        return None
    times = np.sort(meaning.stamps)
    shortest, longest, _ = kernels.step_range(times)
    if shortest < 26 * DAY or longest <= 28 * DAY:
        return None
    calendar = find_calendar(times)
    return meaning if calendar.length >= MONTH and coverage(calendar, times) >= 0.5 else None


def weigh(
    times: Seconds, meaning: Meaning, in_order: bool, options: ReadOptions
) -> tuple[Evidence, Calendar | None]:
    """How like times these sorted stamps are, and their calendar if they keep it with no fault."""
    n = len(times)
    if n < 2 or times.item(0) == times.item(-1):
        return Evidence.VALUES, None
    distinct = times if kernels.step_range(times)[0] else np.unique(times)
    calendar = find_calendar(distinct, meaning.is_dated)
    share = coverage(calendar, distinct)
    is_usual = calendar.period is not None if meaning.is_dated else calendar.length == 1
    is_serial = meaning.is_dated and not meaning.labels
    repeats = n - len(distinct)
    if is_usual and not repeats and share >= 0.9 and (in_order or n >= 10 or (is_serial and share == 1)):
        return Evidence.TIMES, calendar

    # Values fall on the same day of the month, or of the week, by chance only once in a long while.
    is_coarse = is_serial and calendar.length >= WEEK and not calendar.slack
    if is_coarse and is_usual and len(distinct) >= (4 if calendar.length >= MONTH else 6) and share >= 0.1:
        return Evidence.TIMES, None
    is_dense = is_usual and share >= 0.9
    if in_order and n >= 6 and ((is_dense and repeats <= n / 10) or _has_usual_steps(distinct, meaning)):
        return (Evidence.TIMES if repeats <= n / 10 else Evidence.DOUBT), None
    # These options are the user's word that there are times.
    if (
        (options.frequency and meaning.is_dated)
        or (options.aggregate and is_usual and (in_order or is_dense))
        or (options.absent and is_usual and in_order and not repeats)
    ):
        return Evidence.TIMES, None
    low, high = _USUAL_DATES if meaning.is_dated else _USUAL_YEARS
    is_plausible = is_usual and low <= times[0] and times[-1] <= high
    looks_so = (in_order and n >= 6) or (is_dense and is_serial and len(distinct) >= 20)
    return Evidence.DOUBT if is_plausible and looks_so else Evidence.VALUES, None


def _has_usual_steps(times: Seconds, meaning: Meaning) -> bool:
    """Whether most steps are a period, so that what spoils the calendar is a fault in a few dates."""
    steps = np.diff(times)
    if not meaning.is_dated:
        return bool(np.mean(steps == 1) >= 0.8)
    if (steps % DAY).any():
        usual = float(np.median(steps))
        return usual < DAY and usual % 60 == 0 and bool(np.mean(steps == usual) >= 0.8)
    near = np.abs(steps[:, None] / _USUAL_STEPS - 1) < 0.1
    return bool(near.mean(axis=0).max() >= 0.7 and steps.min() < steps.max())
