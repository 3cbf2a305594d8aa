"""The hours, weekdays, months and holidays in which a business is closed, from its sales."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, observed
from xlforecast.engine.auto.anomalies import persists
from xlforecast.engine.auto.sales.zeros import (
    BY_CHANCE,
    DAYS_IN_WEEK,
    MANY,
    are_sales,
    are_small_counts,
    is_intermittent,
    stop,
)
from xlforecast.engine.calendar.closures import Closures, closures
from xlforecast.engine.calendar.days import Days, weekday

Closed = Mask
"""For each position in the season, whether nothing is sold in it."""

_WEEKS = 3  # the weeks that show that a weekday has been opened or closed
_WEEKDAYS = 0.15  # the least range of the weekdays' mean sales, as a share of them
_JUMPY = 0.04  # the least mean change in daily sales, as a share of them


def closed_periods(y: Array, period: int) -> Closed:
    """The positions in the season, such as Sundays, that are always zero in otherwise steady demand."""
    none, least = np.zeros(period, bool), 1 if period > 100 else 2  # one week has many hours
    if period == 1 or len(y) < least * period or not ((y == 0).any() and are_sales(y)):
        return none
    position = np.arange(len(y)) % period
    zeros = np.bincount(position, y == 0, period)
    closed = (np.bincount(position, y > 0, period) == 0) & (zeros >= least)
    if closed.all() or not closed.any():
        return none
    # The chance of so many zeros in these positions, times the ways to pick one or two positions.
    chance = float(np.mean(observed(y) == 0)) ** zeros[closed].sum() * period ** min(closed.sum(), 2)
    opened = observed(y[~closed[position]])
    is_steady = not (is_intermittent(opened) or are_small_counts(opened, int(np.sum(~closed))))
    return closed if is_steady and chance < BY_CHANCE and not stop(y, period) else none


def off_season(y: Array, period: int) -> Closed | None:
    """The long spells of the year in which a seasonal item never sells.

    One must have begun a second time, or sales must have faded into it and out of it, unlike in a stock-out.
    """
    week = period if period in DAYS_IN_WEEK else 1
    year = 52 * period if week > 1 else period
    has_year = period in (*DAYS_IN_WEEK, 12, 13, 52) and len(y) > year
    if not (has_year and (y == 0).any() and are_sales(y)):
        return None
    t, least = np.arange(len(y)), max(2, year // 12)
    n_zeros = np.bincount(t % year, y == 0)
    is_idle = (np.bincount(t % year, y > 0) == 0) & (n_zeros > 0)
    spells = np.cumsum(~is_idle) % np.sum(~is_idle)  # the last goes on into the first
    closed = is_idle & (np.bincount(spells, is_idle)[spells] >= least)
    sold = np.flatnonzero(y > 0)
    gap = int(np.diff(sold, append=sold[-1]).argmax())
    fades = np.ptp(sold[gap : gap + 2]) > year / 3 and y[sold[gap : gap + 2]].max() < np.mean(y[sold]) * 0.6
    is_yearly = np.sum(n_zeros[closed] > 1) >= least or (fades and closed.any())
    closed |= np.resize(np.bincount(t % week, y > 0) == 0, year)
    opened = observed(y[~closed[t % year]])
    is_steady = np.median(opened) >= MANY and not is_intermittent(opened)
    return closed if is_yearly and is_steady and not stop(y, period) else None


def is_flow(y: Array) -> bool:
    """Whether daily values jump about as sales do, unlike a price or a temperature."""
    values = interpolated(y)
    jumps = np.abs(np.diff(values)).sum() > _JUMPY * values.sum()
    return bool(jumps and values.min() >= 0 and not persists(values))


def closed_holidays(y: Array, days: Days, country: str | None, is_measure: bool) -> Closures | None:
    """The holidays on which sales are always 0 or absent. `days` has the day of each value.

    An average or a rate may be absent too. So that never counts where the series `is_measure`, and otherwise
    only in a flow with a `country`, or where the weekdays differ as much as those of sales do.
    """
    days, which = np.unique(days, return_inverse=True)
    y = np.bincount(which, np.nan_to_num(y)) / np.bincount(which, ~np.isnan(y))
    if not are_sales(y):
        return None
    every, sales = np.arange(days[0], days[-1] + 1), y[y > 0]
    weekdays, which = np.unique(weekday(days[y > 0]), return_inverse=True)
    every, means = every[np.isin(weekday(every), weekdays)], np.bincount(which, sales) / np.bincount(which)
    by_chance = 5 * sales.std() / math.sqrt(len(sales) / len(means))
    has_week = np.ptp(means) > max(_WEEKDAYS * sales.mean(), by_chance)
    if not is_measure and (has_week or (country not in (None, "none") and is_flow(y))):
        is_empty = ~np.isin(every, days[np.abs(y) > 0])
    else:
        is_empty = np.isin(every, days[y == 0])
    return closures(every, is_empty, country) if is_empty.any() else None


def outages(y: Array, days: Days) -> Mask:
    """The few runs of hours with no sale that take in a whole day of a busy weekday, and have ended."""
    totals = np.bincount(days - days[0], np.nan_to_num(np.abs(y)))
    usual = np.array([np.median(totals[day % 7 :: 7]) for day in range(len(totals))])
    is_out = (totals == 0) & (usual >= MANY) & (np.cumsum(totals) < totals.sum())
    runs = np.cumsum(np.abs(y) > 0)
    return np.asarray(np.isin(runs, runs[is_out[days - days[0]]]) & (y == 0) & (is_out.mean() < 0.2))


def with_latest_days(y: Array, period: int) -> Array:
    """Daily sales as if the latest opening days had always held, where a weekday was opened or closed."""
    y, weeks = y.copy(), len(y) // period
    if period not in DAYS_IN_WEEK or weeks < 3 * _WEEKS or not are_sales(y):
        return y
    table = y[len(y) % period :].reshape(weeks, period)
    is_steady = np.mean(table > 0, axis=0) > 0.9
    if 2 * is_steady.sum() < period or np.nanmedian(table[:, is_steady]) < MANY:
        return y
    usual = interpolated(np.median(table[:, is_steady], axis=1))
    for day, own in enumerate(table.T):
        is_open = own > 0
        count = int(np.argmax(is_open[::-1] != is_open[-1]))
        before, is_new = is_open[:-count], _WEEKS <= count <= weeks - 2 * _WEEKS
        if not (is_new and usual[-count:].all() and not np.isnan(own[-1])):
            continue
        if is_open[-1] and not before.any():
            own[:-count] = usual[:-count] * np.median(own[-count:] / usual[-count:])
            y[: len(y) % period][(day + len(y)) % period :: period] = own[0]
        elif not is_open[-1] and before.mean() > 0.9:
            y[(day + len(y)) % period :: period] = 0.0
    return y


def as_if_open(y: Array, closed: Closed, period: int) -> Array:
    """`y` with each closed period set to the mean of the open ones in the past season, for the models.

    For hours, that is the past day of `period` hours.
    """
    if not closed.any():
        return y
    is_open = ~np.resize(closed, len(y))
    count = math.ceil(np.sum(~closed) * (period / len(closed) if period > 7 else 1))
    means = np.convolve(interpolated(y[is_open]), np.ones(count) / count, "valid")
    return np.where(is_open, y, means[(is_open.cumsum() - count).clip(0)])
