"""A day's place in its week, month and year, and its distance from the feasts that move."""

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.int64]

YEAR = 365.25


def weekday(days: Days) -> Days:
    """The day of the week, with Monday as 0."""
    return (days + 3) % 7


def year(days: Days) -> Days:
    return days.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970


def month_and_day(days: Days) -> Days:
    """1225 is 25 December."""
    months = days.astype("M8[D]").astype("M8[M]")
    return np.asarray(100 * (months.astype(int) % 12 + 1) + days - months.astype("M8[D]").astype(int) + 1)


def on_date(years: Days, month: int, day: int) -> Days:
    return (12 * (years - 1970) + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64) + day - 1


def iso_week(days: Days) -> Days:
    thursdays = days - weekday(days) + 3
    return (thursdays - on_date(year(thursdays), 1, 1)) // 7 + 1


def easter(years: Days) -> Days:
    """The Sunday after the full moon of the Gregorian tables."""
    golden, century = years % 19, years // 100
    moon = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    full = on_date(years, 3, 21) + moon - ((moon == 29) | ((moon == 28) & (golden > 10)))
    return np.asarray(full + 7 - weekday(full + 1))


def since_easter(days: Days) -> Days:
    """The days since that year's Easter."""
    return days - easter(year(days))


def places_in_year(days: Days) -> Days:
    """A row for each rule that can fix a holiday, in which days that the rule makes alike share a number.

    The rules are the date, the nth such weekday of the month, the last such weekday, and the days since
    Easter. The number is 0 where a rule does not apply.
    """
    dates, since = month_and_day(days), since_easter(days)
    alike = 100 * (dates // 100) + 10 * weekday(days)
    is_last = month_and_day(days + 7) // 100 != dates // 100
    by_easter = np.where(np.abs(since) <= 64, 8000 + since, 0)
    return np.array([dates, 2000 + alike + (dates % 100 - 1) // 7, is_last * (4000 + alike), by_easter])


def black_friday(years: Days) -> Days:
    """The day after the fourth Thursday of November."""
    earliest = on_date(years, 11, 23)
    return earliest + (4 - weekday(earliest)) % 7
