"""Public holidays, from the `holidays` package, and the country whose holidays a history follows.

A calendar is named by its ISO code, such as US or US-IL.
"""

import math
import warnings
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.calendar.days import (
    Days,
    black_friday,
    month_and_day,
    on_date,
    since_easter,
    weekday,
    year,
)

_LAST_YEAR = 2100  # the package knows none later
# Where calendars fit alike, as those of a country and of its territories do, the larger economy is likelier.
_LARGEST = (
    "US CN DE JP IN GB FR IT CA BR RU KR MX AU ES ID TR NL SA CH PL TW BE AR SE IE AT NO IL SG TH AE DK MY "
    "PH VN ZA HK CO CZ RO FI CL PT NZ GR HU"
)
_KEPT = 0.7  # the share of its country's holidays that make a difference to a business
# Such a holiday is among the 2% most unusual days half of the time, and otherwise often among the 8% or 25%.
_TAILS = {0.02: 0.5, 0.08: 0.25, 0.25: 0.15}
_MOST_FROM_ONE = 4.5  # holiday, because a firm's own day may fall on some country's
_CLEARLY = 6.0  # log odds: among 250 countries, chance seldom reaches this
_SMALL_COUNTRY, _REGION = 8.0, 4.0  # the log odds against each


class Holidays(NamedTuple):
    days: Days
    names: list[str]
    weekend: list[int]
    worked: Days
    """Weekend days that are worked, to make up for a holiday."""


@cache
def regions() -> dict[str, list[str]]:
    """The codes of each country's states or regions."""
    import holidays

    return holidays.list_supported_countries(include_aliases=False)


@lru_cache(maxsize=2000)
def holidays_of(calendar: str, first: int, last: int) -> Holidays:
    """The public holidays from the year `first` to the year `last`, with their English names."""
    import holidays

    (country, _, region), epoch = calendar.partition("-"), date(1970, 1, 1)
    years = range(min(first, _LAST_YEAR), min(last, _LAST_YEAR) + 1)
    with warnings.catch_warnings(action="ignore"):  # of years for which it lacks some feast
        found = holidays.country_holidays(country, region or None, years, language="en_US")
    dates = sorted(found)
    days, worked = ([(day - epoch).days for day in each] for each in (dates, found.weekend_workdays))
    names = [found[day].partition("; ")[0] for day in dates]
    return Holidays(np.array(days, np.int64), names, sorted(found.weekend), np.array(worked, np.int64))


def lunar_new_year(years: Days) -> Days:
    """The first day of the Chinese year. It is taken as 5 February outside 1950 to 2100."""
    days, known = on_date(years, 2, 5), _lunar_new_years()
    return np.where((years >= 1950) & (years <= _LAST_YEAR), known.take(years - 1950, mode="clip"), days)


@cache
def _lunar_new_years() -> Days:
    from holidays.calendars.chinese import _ChineseLunisolar

    lunar = _ChineseLunisolar()
    dates = [lunar.lunar_new_year_date(each)[0] for each in range(1950, _LAST_YEAR + 1)]
    return np.array(dates, "M8[D]").astype(np.int64)


def followed(days: Days, scores: Array) -> str | None:
    """The calendar on whose holidays these days' `scores` are unusually low, or high, if one stands out.

    The turn of the year, Easter and Black Friday say nothing: too many countries have them, and they have
    effects of their own. A score of NaN is a missing day.
    """
    every, dates, years = np.arange(days[0], days[-1] + 1), month_and_day(days), year(days)
    counts = ~np.isnan(scores) & (dates > 102) & (dates < 1224)
    counts &= (np.abs(since_easter(days)) > 3) & (days != black_friday(years))
    if np.sum(counts & (np.abs(scores) > 2.5)) < 3:
        return None
    first, last, best, least = int(years[0]), int(years[-1]), None, _CLEARLY
    for signed in (scores[counts], -scores[counts]):
        ranks = (np.sort(signed).searchsorted(signed, "right") - 0.5) / len(signed)
        ratios = (
            1 - sum(_TAILS.values()) + sum(share / tail * (ranks < tail) for tail, share in _TAILS.items())
        )
        # A holiday on a weekend often changes little, so it counts only if it does.
        evidence = np.zeros(len(every))
        evidence[days[counts] - days[0]] = np.log(
            np.where(weekday(days[counts]) < 5, ratios, (ratios + 3) / 4)
        )
        odds = _table(tuple(regions()), first, last).odds(every, evidence)
        for country in sorted(odds, key=odds.__getitem__, reverse=True)[:3]:
            if odds[country] > -_REGION and regions()[country]:
                # A region must earn its place by holidays of its own.
                own = evidence * ~np.isin(every, holidays_of(country, first, last).days)
                names = tuple(f"{country}-{each}" for each in regions()[country])
                odds |= {k: odds[country] + v for k, v in _table(names, first, last).odds(every, own).items()}
        if odds[calendar := max(odds, key=odds.__getitem__)] > least:
            best, least = calendar, odds[calendar]
    return best


class _Table(NamedTuple):
    """The holidays of several calendars."""

    calendars: tuple[str, ...]
    days: Days
    holiday: Days
    """For each day, the number of its holiday, which is one calendar's and has one name."""
    calendar: Days
    """For each holiday."""

    def odds(self, days: Days, evidence: Array) -> dict[str, float]:
        """Each calendar's log odds, from the log likelihood ratio of a holiday on each of a run of days."""
        inside = (days[0] <= self.days) & (self.days <= days[-1])
        sums = np.bincount(self.holiday[inside], evidence[self.days[inside] - days[0]], len(self.calendar))
        each = np.logaddexp(math.log(_KEPT) + sums.clip(None, _MOST_FROM_ONE), math.log(1 - _KEPT))
        totals = np.bincount(self.calendar, each, len(self.calendars)).tolist()
        return {name: total - _against(name) for name, total in zip(self.calendars, totals, strict=True)}


@lru_cache(maxsize=200)
def _table(calendars: tuple[str, ...], first: int, last: int) -> _Table:
    every, numbers = [holidays_of(each, first, last) for each in calendars], dict[tuple[int, str], int]()
    holiday = [
        numbers.setdefault((i, name), len(numbers)) for i, each in enumerate(every) for name in each.names
    ]
    days, owners = np.concatenate([each.days for each in every]), [i for i, _ in numbers]
    return _Table(calendars, days, np.array(holiday, np.int64), np.array(owners, np.int64))


@cache
def _against(calendar: str) -> float:
    """The prior log odds against a calendar."""
    if "-" in calendar:
        return _REGION
    return _LARGEST.index(calendar) / len(_LARGEST) if calendar in _LARGEST else _SMALL_COUNTRY
