"""Suspicious ends: closing zeros that may be the future, and a last period that may be incomplete."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.sales.zeros import stop
from xlforecast.reader.calendar import Calendar, WorkingDays
from xlforecast.reader.headings import names_stock
from xlforecast.reader.kernels import DAY, WEEK, Integers
from xlforecast.reader.notes import Refusal, Warned
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.table import Codes

LEAST_RUN, UNLIKELY = 3, 1e-5
"""A run of zeros is no accident if it is so long, and its chance is below this."""
_LOW, _LOW_IN_ALL = 0.6, 0.75  # of the usual value, and of a table's usual total
_CRASH = 0.2  # an unnamed series that falls further in a week or a month is hardly a price
_TAIL = 6  # a stop has a zero among so many last periods
_YEAR = 365.25 * DAY


def with_ending(series: Series, options: ReadOptions, is_alone: bool = True) -> Series:
    """Refuse, set aside or note a suspicious end. The series' last value must have come from a cell.

    What is set aside counts as missing, so the forecast still starts after it. Closing zeros are refused,
    unless they last a year or the series is not alone: other series of its table go on.
    """
    y, calendar, notes = series.values, series.calendar, series.notes
    if not (options.zeros or y[-_TAIL:].all()) and (run := _stop_with_strays(y, calendar, options.period)):
        stopped = Warned.STOPPED(end=series.text(series.stamps[-run - 1]))
        return series._replace(notes=(*notes, stopped), has_stopped=True)
    if last := y.item(-1):
        if len(y) < 8 or not 0 < last < 0.7 * y.item(-2) or names_stock(series.name or ""):
            return series
        if (share := _share_of_usual(y, calendar, options)) >= _LOW:
            return series
        before, time = map(series.text, series.stamps[-2:])
        # Where the other series are as usual, the period is over, and a fall may well be real.
        if options.forecasts and (is_alone or share < _CRASH):
            notes = (*notes, Warned.LOW_END_ASIDE(last=time, share=share, before=before))
            return series._replace(notes=notes, overhang=series.overhang + 1).part(slice(len(y) - 1))
        return series._replace(notes=(*notes, Warned.LOW_END(last=time, share=share, before=before)))
    if options.zeros or not (run := closing_zeros(y, calendar, options.period)):
        return series
    end = series.text(series.stamps[-run - 1])
    if not is_alone or run >= max(periods_in_year(calendar, options.period), 2):
        are_sales = bool(np.sum(y < 0) < len(y) / 10)  # which neither a trend nor a season may revive
        return series._replace(notes=(*notes, Warned.STOPPED(end=end)), has_stopped=are_sales)
    if options.describes:
        return series._replace(notes=(*notes, Warned.CLOSING_ZEROS(end=end)))
    raise Refusal.CLOSING_ZEROS(end=end)


def without_shared_ending(
    whole: Series, series: Codes | Integers, slots: Integers, values: Array, options: ReadOptions
) -> Series:
    """Drop from a table's periods, `whole`, an end at which all its series are zero or most are too low.

    The arrays have each value that a cell holds, in any order, with its series and its period. Afterwards
    each series goes to `with_ending`, as not alone.
    """
    totals, notes, calendar = np.bincount(slots, np.abs(values)).astype(float), [], whole.calendar
    if not options.absent_is_zero:
        totals[np.bincount(slots) == 0] = np.nan
    may_be_future = len(totals) and not (totals[-1] or options.zeros)
    if may_be_future and (run := closing_zeros(totals, calendar, options.period)):
        totals = totals[:-run]
        notes.append(Warned.FUTURE_ZEROS(end=whole.text(whole.stamps[len(totals) - 1])))
    last = len(totals) - 1
    if last > 2 and 0 < totals[last] < 0.85 * totals[last - 1] and (values < 0).mean() < 0.1:
        share = _share_of_usual(totals, calendar, options)
        now, before = (np.bincount(series, np.where(slots == at, values, 0)) for at in (last, last - 1))
        is_there = (np.bincount(series, slots == last) > 0) | options.absent_is_zero
        if share < _LOW_IN_ALL and np.sum(is_there & (now < 0.9 * before)) > np.sum(before > 0) / 2:
            totals = totals[:-1]
            notes.append(Warned.LOW_END_DROPPED(last=whole.text(whole.stamps[last]), share=share))
    return whole._replace(notes=(*notes, *whole.notes)).part(slice(len(totals))) if notes else whole


def closing_zeros(y: Array, calendar: Calendar, period: int | None = None) -> int:
    """How many periods follow the last value that is not 0, if the history makes that implausible. Else 0."""
    moved = np.flatnonzero(np.abs(y) > 0)
    if 1 < len(moved) < 4 and moved[-1] < len(moved) and y[moved].min() > max(y[moved].max() / 2, 20):
        return len(y) - len(moved) if np.sum(y == 0) >= LEAST_RUN else 0  # a year's template, in spring
    if len(moved) < 4 or moved[-1] == len(y) - 1 or (y[moved] == 1).all():
        return 0
    launch = moved[0] if len(moved) > 5 else 0  # a few values in a row may be luck
    y, n = y[launch:], int(moved[-1] - launch) + 1
    past, count = y[:n], y[n:] == 0
    for season in _seasons(calendar, period):
        # Zeros at the same time in earlier seasons are a closure, and say nothing of the other periods.
        position = np.arange(len(y)) % season
        zeros, known = (np.bincount(position[:n], each, season) for each in (y[:n] == 0, ~np.isnan(y[:n])))
        count &= ~((zeros > 0) & (2 * zeros >= known))[position[n:]]
        opened = np.where(((zeros > 1) & (zeros > 0.9 * known))[position[:n]], np.nan, past)
        past = opened if np.sum(opened == 0) < np.sum(np.abs(opened) > 0) / 10 else past
    past, run = past[~np.isnan(past)], int(count.sum())
    if not run or np.count_nonzero(past) < 4 or _has_faded(past[past != 0]):
        return 0
    runs = np.diff(np.flatnonzero(np.diff(past == 0, prepend=False, append=False)))[::2]
    chance = stays = (runs.sum() + 1) / (len(past) + 1)
    if runs.sum() > len(past) / 5 and past.min() == 0:  # intermittent
        return 0
    if len(runs) > max(1, len(past) / 30):  # zeros are usual here, and may come in spells
        stays = max(chance, 1 - len(runs) / runs.sum())
        if run <= 1.5 * runs.max():
            return 0
    elif _is_far_from_zero(past[past != 0]):
        return len(y) - n if np.sum(runs >= run) <= (1 if calendar.is_dated else 0) else 0
    return len(y) - n if run >= LEAST_RUN and chance * stays ** (run - 1) < UNLIKELY else 0


def _stop_with_strays(y: Array, calendar: Calendar, period: int | None) -> int:
    """The length of a stop whose zeros a return or a stray sale follows, so that they are not the future."""
    run = stop(y, period or calendar.period or 1)
    tail = y[len(y) - run :]
    if not (np.abs(tail[np.cumsum(tail == 0) > 0]) > 0).any():  # one before the zeros may be a partial period
        return 0
    return run if closing_zeros(np.append(y[:-run], np.zeros(run)), calendar, period) else 0


def periods_in_year(calendar: Calendar, period: int | None) -> float:
    """The number of periods in a year: infinite if neither the dates nor the season show it."""
    if not calendar.is_dated:
        return period if period in (4, 12, 13, 52) else np.inf
    days = len(calendar.weekdays) / 7 if isinstance(calendar, WorkingDays) else 1
    return max(round(days * _YEAR / calendar.length), 1)


def _seasons(calendar: Calendar, period: int | None) -> list[int]:
    lengths = {period or calendar.period or 1, periods_in_year(calendar, period)}
    if not (calendar.is_dated or period):
        lengths.add(7)  # undated days may still have weekends
    elif calendar.is_dated and calendar.length < DAY:
        lengths.add(WEEK // calendar.length)
    return sorted(int(each) for each in lengths if 1 < each < 10_000)


def _has_faded(sizes: Array) -> bool:
    """Whether a series came down to 0 by steps of its usual size, as a policy rate does."""
    steps, high = np.abs(np.diff(sizes)), np.quantile(np.abs(sizes), 0.75)
    falls = -np.diff(sizes[-4:])
    if falls.min() > 0 and max(falls.max(), sizes[-1]) <= 3 * np.median(falls) and 0 < sizes[-1] < high / 3:
        return True
    if not steps.any() or np.median(steps) > 0.15 * high:
        return False
    is_low = np.median(steps) == 0 or np.median(np.abs(sizes[-3:])) < high / 2
    return bool(is_low and abs(sizes[-1]) <= 5 * np.median(steps[steps > 0][-6:]))


def _is_far_from_zero(sizes: Array) -> bool:
    """Whether even one zero is implausible, as it is not for returns, small counts or very uneven amounts."""
    low, middle = np.quantile(sizes[-24:] * np.sign(sizes[-1]), (0.1, 0.5))
    grain = np.diff(np.unique(sizes)).min(initial=abs(middle))
    return bool(len(sizes) > 5 and low > 0.3 * middle >= 0.3 * 8 * grain)


def _share_of_usual(y: Array, calendar: Calendar, options: ReadOptions) -> float:
    """The last value as a share of the expected one, if it is an unexplained drop in a flow. Otherwise 1."""
    is_flow = options.can_group and not options.is_market and options.aggregate in (None, "sum", "count")
    y = y[-1200:]
    if not (is_flow and calendar.is_dated) or options.partial == "keep" or np.sum(y < 0) > len(y) / 20:
        return 1.0
    z = np.log(np.maximum(y, y[-1] / 100))
    seasons = [season for season in _seasons(calendar, options.period) if season < len(y) - 1]
    change = z[1:] - z[:-1]
    # A fall from a spike is none, so the level is also that of the three periods before: or of five, where
    # no earlier season shows how long a peak lasts.
    before = [np.append([z[0]] * k, z)[1 : len(z)] for k in range(1, 4 if seasons else 6)]
    falls = np.fmax(change, z[1:] - np.median(before, axis=0))
    fall, earlier, usual = falls[-1], falls[:-1], []
    if len(y) - 1 == calendar.period and y[-1] > 0.7 * y[0]:  # as it was a season ago
        return 1.0
    for season in seasons:
        # Weeks and days do not keep their place in the year.
        places = len(earlier) - season * np.arange(1, 4)[:, None] + ((-1, 0, 1) if season > 24 else (0,))
        usual.append(np.fmin.reduce(earlier[places[places >= 0]], initial=0.0))
        adjusted = earlier[season:] - earlier[:-season]
        if len(adjusted) >= 6 and _spread(adjusted) < _spread(earlier):
            earlier = adjusted
            break
    fall -= min(usual, default=0.0)
    if not fall < -3.5 * _spread(earlier) or np.sum(earlier < 0.7 * fall) > 1:
        return 1.0
    share, rise = float(np.exp(fall)), earlier[-1]
    if share > _CRASH and rise > 3 * _spread(earlier) and 1.6 < share + np.exp(rise) < 2.5:
        return 1.0  # orders came a period early
    may_be_crash = share > _CRASH or calendar.length < WEEK
    return 1.0 if may_be_crash and _is_random_walk(z[:-1], seasons) else share


def _spread(values: Array) -> float:
    """A robust standard deviation, from the median absolute deviation."""
    values = values[~np.isnan(values)]
    return float(np.median(np.abs(values - np.median(values)))) / 0.6745 if len(values) else np.inf


def _is_random_walk(z: Array, seasons: list[int]) -> bool:
    """Whether changes persist, as those of a price or a stock do, so that a fall is a new level."""
    steps = np.nan_to_num(np.diff(z))
    steps -= steps.mean()
    if len(z) < 20 or steps[1:] @ steps[:-1] <= -0.25 * (steps @ steps):
        return False
    lags = [lag for lag in seasons if lag < len(z) - 6] or [6]
    return all(np.nanstd(z[lag:] - z[:-lag]) > 1.4 * steps.std() for lag in lags)
