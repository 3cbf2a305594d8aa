"""Market closures: telling holidays and weekends from holes, which are days that the data has lost.

No exchange's calendar is used. The evidence is a closure's length, the festivals that close markets
somewhere, and the series' own history. Days are counted from 1970.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.calendar.days import month_and_day, places_in_year, since_easter, weekday
from xlforecast.options.common import reading
from xlforecast.options.option import Options
from xlforecast.reader import series_of
from xlforecast.reader.calendar import MONDAY_TO_FRIDAY, WorkingDays
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.sample import holidays_of, sample_of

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
_SELDOM = 0.15  # of how often the most active day of the week moves
_FOUR_WEEKS = 28


def is_daily(series: Series) -> bool:
    return series.calendar.is_dated and series.calendar.length == DAY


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
                is_hole[i] = not any(_is_customary(*each, days[i], days[i + 1], length) for each in festivals)
    return is_hole


def _closures_at_festivals(days: Integers) -> list[tuple[Integers, Integers]]:
    """Each festival's days in this history, and the length in working days of the closure around each."""
    every, dates = np.arange(days[0] + 1, days[-1] + 1), days.astype("M8[D]")
    skipped = np.busday_count(dates[:-1] + np.timedelta64(1, "D"), dates[1:])
    return [(every[mask], skipped[days.searchsorted(every[mask]) - 1]) for mask in _festivals(every)]


def _is_customary(festival: Integers, closures: Integers, last: int, reopened: int, length: int) -> bool:
    """Whether a closure spans this festival, and one half as long did in another year, if there is any."""
    is_inside = (last < festival) & (festival <= reopened)
    is_other = (np.abs(festival - last) > _SAME_FESTIVAL) & (closures <= _FESTIVE_CLOSURE)
    if not (is_inside.any() and is_other.any()):
        return bool(is_inside.any())
    is_one_year = np.ptp(festival[is_other]) < _SAME_FESTIVAL  # whose weekend may have hidden a day
    return bool(closures[is_other].max() + is_one_year >= length / 2)


def is_holiday(last: int, later: Seconds, options: Options, moved: Seconds | None = None) -> bool:
    """Whether a holiday can explain why a market has had no price on the `later` days since its `last`.

    Given the days on which it has `moved`, each of those days must also be a known holiday in that history.
    """
    days = np.setdiff1d(later // DAY, holidays_of(reading(options)) // DAY)
    if len(days) > _HOLIDAY:
        is_festive = np.any(_festivals(np.arange(last // DAY, later[-1] // DAY) + 1))
        if len(days) > _FESTIVE_HOLIDAY or not is_festive:
            return False
    return moved is None or all(_is_known_holiday(day, moved, options) for day in days)


def _is_known_holiday(day: int, moved: Seconds, options: Options) -> bool:
    """Whether nearly all markets close on this day, or this one did the last time or half of the times."""
    traded = moved // DAY
    days = np.arange(traded.min(initial=day), day + 1)
    (dates, nth, last, _), weekdays, easter = places_in_year(days), weekday(days), since_easter(days)
    is_working = np.bincount(weekday(traded), minlength=7)[weekdays] >= len(traded) // 20
    if dates[-1] in _UNIVERSAL or easter[-1] in (-2, 1) or not is_working[-1]:
        return True
    is_known = is_working & ~np.append(holes(moved, options), True)[traded.searchsorted(days, "right") - 1]
    rules = (
        dates == dates[-1],
        (dates == dates[-1]) & (weekdays == weekdays[-1]),  # in place of one that fell on a weekend
        nth == nth[-1],
        (last == last[-1]) & (last[-1] > 0),
        (easter == easter[-1]) & (easter[-1] in _FEASTS),
    )
    closures = (~np.isin(days[rule & is_known], traded) for rule in rules)
    return any(len(closed) and (closed[-1] or closed.mean() >= 0.5) for closed in closures)


def _festivals(days: Integers) -> list[Mask]:
    """Masks of the festivals that close some market for a week: new years, Golden Weeks, Christmas, Eids."""
    dates = month_and_day(days)
    moons, age = np.divmod(days + 1 - _NEW_MOON, _LUNAR_MONTH)
    eids = [(moons % 12 == month) & (np.floor(age) == day) for month, day in ((0, 2), (2, 11))]
    return [*(dates == each for each in _FESTIVALS), (age < 2) & (dates >= 121) & (dates <= 221), *eids]


def _unchanging_days(values: Array, days: Integers) -> Mask:
    """For each day of the week, whether it has values and nearly all are 0 or the one before."""
    known = ~np.isnan(values)
    values, days = values[known], days[known][1:]
    moves = np.bincount(days, (values[1:] != values[:-1]) & (values[1:] != 0), 7)
    counts = np.bincount(days, minlength=7)
    shares = moves / np.maximum(counts, 1)
    return np.asarray((counts > 0) & (shares < _SELDOM * shares.max()))


def without_dated_weekends(series: Series, column: Callable[[], Column], options: ReadOptions) -> Series:
    """Drop weekend rows that only carry Friday forward, as in an export of every calendar day.

    The series is read again from its `column` without them, so that its calendar changes too.
    """
    calendar = series.calendar
    if not is_daily(series) or (isinstance(calendar, WorkingDays) and calendar.weekdays == MONDAY_TO_FRIDAY):
        return series
    is_closed = _unchanging_days(series.values, weekday(series.stamps // DAY))
    is_closed[:4] = False
    is_closed[4] &= is_closed[5] and not is_closed[6]  # some markets trade from Sunday to Thursday
    if not is_closed.any():
        return series
    whole = column()
    assert whole.times
    sample, kept = sample_of(whole.times, options), ~is_closed[weekday(whole.times.stamps // DAY)]
    first, last = map(series.text, series.stamps[[0, -1]])
    options = options._replace(
        start=first if sample.first else options.start, end=last if sample.last else options.end
    )
    times = whole.times._replace(
        stamps=whole.times.stamps[kept], positions=whole.times.positions[kept], calendar=None
    )
    return series_of(whole._replace(times=times), options)


def undated_weekends(returns: Series) -> Mask:
    """Which undated returns are weekends: the same two adjacent rows in every seven, if they are 0."""
    values = returns.values
    if not returns.calendar.is_dated and len(values) >= _FOUR_WEEKS and 5 * (values == 0).sum() > len(values):
        is_closed = _unchanging_days(values, returns.stamps % 7)
        if is_closed.sum() == 2 and (is_closed & np.roll(is_closed, 1)).any():
            return np.asarray(is_closed[returns.stamps % 7] & (values == 0))
    return np.zeros(len(values), bool)
