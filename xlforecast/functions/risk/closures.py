"""Tells the days on which a market was closed from a hole in its data."""

import numpy as np
from numpy.typing import NDArray

from xlforecast.options.option import Options
from xlforecast.options.reading import reading
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.sample import holidays_of

Mask = NDArray[np.bool_]

# In working days: New York in September 2001, and Taipei at the lunar new year.
_CLOSURE, _FESTIVE_CLOSURE = 4, 8
# Easter, and Christmas in Frankfurt. Until the market reopens, a longer one looks like a feed that stopped.
_HOLIDAY, _FESTIVE_HOLIDAY = 2, 3
_FESTIVALS, _UNIVERSAL = (101, 503, 1001, 1225), (101, 1225, 1226)  # month and day
_SAME_FESTIVAL = 60  # days
# From Easter: Carnival, Holy Week, Prayer Day, Ascension, Whit Monday, Corpus Christi and the Sacred Heart.
# Any other distance matches by chance, as 5 February 2018 does Presidents' Day of 2017.
_FEASTS = (-48, -47, -46, -4, -3, 2, 26, 39, 40, 43, 50, 60, 64, 71)
_NEW_MOON, _LUNAR_MONTH = 10_962.76, 29.530589  # in days since 1970; that one ended a Ramadan


def is_daily(series: Series) -> bool:
    return series.calendar.is_dated and series.calendar.length == DAY


def weekday(days: Integers) -> Integers:
    """Monday is 0. Here and below, days are counted from 1970."""
    return (days + 3) % 7


def holes(stamps: Seconds, options: Options, moved: Seconds | None = None) -> Mask:
    """For each step from one of these days to the next, whether it skips more than a market's closure.

    Where prices may have been carried over closed days, `moved` are the days on which they changed.
    """
    days = stamps // DAY
    is_hole = np.diff(days) > _CLOSURE + 1
    if is_hole.any():
        listed = (holidays_of(reading(options)) // DAY).astype("M8[D]")
        steps, dates = np.flatnonzero(is_hole), days.astype("M8[D]")
        skipped = np.busday_count(dates[steps] + np.timedelta64(1, "D"), dates[steps + 1], holidays=listed)
        is_hole[steps] = skipped > _CLOSURE
        if (is_long := (skipped > _CLOSURE) & (skipped <= _FESTIVE_CLOSURE)).any():
            history = days if moved is None else np.union1d(moved // DAY, days[[0, -1]])
            festivals = _closures_at_festivals(history)
            for i, length in zip(steps[is_long], skipped[is_long], strict=True):
                is_hole[i] = not any(_is_custom(*each, days[i], days[i + 1], length) for each in festivals)
    return is_hole


def _closures_at_festivals(days: Integers) -> list[tuple[Integers, Integers]]:
    """Each festival's days in this history, and the length in working days of the closure around each."""
    every, dates = np.arange(days[0] + 1, days[-1] + 1), days.astype("M8[D]")
    skipped = np.busday_count(dates[:-1] + np.timedelta64(1, "D"), dates[1:])
    return [(every[mask], skipped[days.searchsorted(every[mask]) - 1]) for mask in _festivals(every)]


def _is_custom(festival: Integers, closures: Integers, last: int, reopened: int, length: int) -> bool:
    """Whether a closure has this festival, and one half as long was seen in another year, if there is any."""
    is_inside = (last < festival) & (festival <= reopened)
    is_other = (np.abs(festival - last) > _SAME_FESTIVAL) & (closures <= _FESTIVE_CLOSURE)
    if not (is_inside.any() and is_other.any()):
        return bool(is_inside.any())
    is_one_year = np.ptp(festival[is_other]) < _SAME_FESTIVAL  # whose weekend may have hidden a day
    return bool(closures[is_other].max() + is_one_year >= length / 2)


def is_holiday(last: int, later: Seconds, options: Options, moved: Seconds | None = None) -> bool:
    """Whether a holiday can explain why a market has had no price on the days since its `last`.

    With the days on which it has `moved`, each must be an evident holiday too.
    """
    days = np.setdiff1d(later // DAY, holidays_of(reading(options)) // DAY)
    if len(days) > _HOLIDAY:
        is_festive = np.any(_festivals(np.arange(last // DAY, later[-1] // DAY) + 1))
        if len(days) > _FESTIVE_HOLIDAY or not is_festive:
            return False
    return moved is None or all(_is_evident(day, moved, options) for day in days)


def _is_evident(day: int, moved: Seconds, options: Options) -> bool:
    """Whether nearly all markets close on this day, or this one did the last time or half of the times."""
    traded = moved // DAY
    days = np.arange(traded.min(initial=day), day + 1)
    dates, weekdays, easter = _month_and_day(days), weekday(days), _from_easter(days)
    is_working = np.bincount(weekday(traded), minlength=7)[weekdays] >= len(traded) // 20
    if dates[-1] in _UNIVERSAL or easter[-1] in (-2, 1) or not is_working[-1]:
        return True
    is_known = is_working & ~np.append(holes(moved, options), True)[traded.searchsorted(days, "right") - 1]
    is_alike = (weekdays == weekdays[-1]) & (dates // 100 == dates[-1] // 100)
    week, is_last = (dates % 100 - 1) // 7, _month_and_day(days + 7) // 100 != dates // 100
    rules = (
        dates == dates[-1],
        is_alike & (dates == dates[-1]),  # in place of one that fell on a weekend
        is_alike & (week == week[-1]),
        is_alike & is_last & is_last[-1],
        (easter == easter[-1]) & (easter[-1] in _FEASTS),
    )
    closures = (~np.isin(days[rule & is_known], traded) for rule in rules)
    return any(len(closed) and (closed[-1] or closed.mean() >= 0.5) for closed in closures)


def _month_and_day(days: Integers) -> Integers:
    """1225 is 25 December."""
    months = days.astype("M8[D]").astype("M8[M]")
    return np.asarray(100 * (months.astype(int) % 12 + 1) + days - months.astype("M8[D]").astype(int) + 1)


def _from_easter(days: Integers) -> Integers:
    """The days since that year's Easter, the Sunday after the full moon of the Gregorian tables."""
    years = days.astype("M8[D]").astype("M8[Y]")
    golden, century = (years.astype(int) + 1970) % 19, (years.astype(int) + 1970) // 100
    moon = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    moon -= (moon == 29) | ((moon == 28) & (golden > 10))
    full = (years.astype("M8[M]") + np.timedelta64(2, "M")).astype("M8[D]").astype(int) + 20 + moon
    return np.asarray(days - (full + 7 - weekday(full + 1)))


def _festivals(days: Integers) -> list[Mask]:
    """Those that close some market for a week: the two new years, the Golden Weeks, Christmas, the Eids."""
    dates = _month_and_day(days)
    moons, age = np.divmod(days + 1 - _NEW_MOON, _LUNAR_MONTH)
    eids = [(moons % 12 == month) & (np.floor(age) == day) for month, day in ((0, 2), (2, 11))]
    return [*(dates == each for each in _FESTIVALS), (age < 2) & (dates >= 121) & (dates <= 221), *eids]
