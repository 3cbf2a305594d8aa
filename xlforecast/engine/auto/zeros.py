"""Classify the zeros in a sales history: before the launch, closed periods, a stop or intermittent demand."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask, interpolated, n_observed, observed
from xlforecast.engine.auto.anomalies import persists
from xlforecast.engine.calendar.closures import Closures, closures
from xlforecast.engine.calendar.days import Days, weekday
from xlforecast.engine.ensemble.adjusted import shrunken_season
from xlforecast.engine.smoothing.lumpy import pack_size

Closed = Mask
"""For each position in the season, whether nothing is ever sold in it."""

DAYS_IN_WEEK = (5, 6, 7)
"""The seasons of daily data."""

_HOURS_IN_DAY = (24, 48, 96)
_BY_CHANCE = 0.01  # a run or a pattern of zeros is real if it is less likely than this
_IN_SPELLS = 1e-5  # the same where zeros are usual, because then they often come in spells
_INTERMITTENT = 1.32  # the mean interval between demands (Syntetos, Boylan and Croston, 2005)
_STRAY = 0.2  # the largest sale that does not end a stop, as a share of the usual one
_YEAR = 12  # periods, where the calendar is not known
_SMALL = 4.0  # units a period. Above this mean, a count is seldom 0 and nearly normal.
_MANY = 10.0  # units. What has sold so many in every period was not at 0 by chance.
_CLEAR_WEEK = 0.9  # the share of the weekdays' pattern that survives shrinkage
_JUMPY = 0.04  # the least mean change in daily sales, as a share of them
_NEW_HOURS = 3  # the weeks that show that a weekday has been opened or closed
_NOISY = 0.4  # the least variance of a count over its mean. It is 1 for independent customers.


def _chance_of_zero(y: Array) -> float:
    """The share of periods with no sale, by Laplace's rule so that it is never 0 or 1."""
    return (int(np.sum(y <= 0)) + 1) / (n_observed(y) + 2)


def _gaps(sold: Indices) -> Indices:
    """The number of periods between each sale and the next, from the sales' positions."""
    return np.diff(sold) - 1


def are_sales(y: Array) -> bool:
    """Whether something was sold, and any negative values are few and small enough to be returns."""
    sales, returns = y[y > 0], -y[y < 0]
    return bool(2 * len(returns) < len(sales) and 2 * returns.sum() < sales.sum())


def launch(y: Array, period: int) -> int:
    """The index of the first sale, or of the restart after a long stop. 0 if the zeros may be chance."""
    if not ((y == 0).any() and are_sales(y)):
        return 0
    sold = np.flatnonzero(y > 0)
    if restart := _restart(y, sold, _YEAR * (period if period in (*DAYS_IN_WEEK, *_HOURS_IN_DAY) else 1)):
        return restart
    first = int(sold[0])
    recurs = _gaps(np.append(sold, len(y))).max() >= first > 1  # as a closed season does
    bound = _BY_CHANCE / 10 if is_intermittent(y[first:]) else _BY_CHANCE
    is_new = len(y) - first >= 3 and _chance_of_zero(y[first:]) ** first < bound
    is_new |= len(sold) > 1 and bool(np.nanmin(y[first:]) >= _MANY)
    return first if is_new and not recurs else 0


def _restart(y: Array, sold: Indices, least: int) -> int:
    """The index of the first sale after a single long gap, which alone makes demand look intermittent."""
    runs = _gaps(np.concatenate(([-1], sold, [len(y)])))
    longest = int(runs.argmax())
    if not (0 < longest < len(sold) and runs[longest] >= least and is_intermittent(y)):
        return 0
    before, after = y[sold[0] : sold[longest - 1] + 1], y[sold[longest] :]
    chance = max(_chance_of_zero(before), _chance_of_zero(after))
    is_alone = runs[longest] > 2 * np.delete(runs, longest).max()
    is_real = longest >= 3 and len(sold) - longest >= 2 and chance ** runs[longest] < _IN_SPELLS
    return int(sold[longest]) if is_alone and is_real and not stop(y, 1) else 0


def stop(y: Array, period: int) -> int:
    """The number of closing periods in which a product has stopped selling, or 0 if it has not.

    They may hold returns, and a few stray small sales. Zeros are no stop if chance explains them, if sales
    came back after a gap nearly as long, or if the same periods had none a year before.
    """
    sold = np.flatnonzero(y > 0)
    if len(sold) < 3 or not are_sales(y):
        return 0
    sold = sold[: len(sold) - _strays(y, sold)]
    end = int(sold[-1]) + 1
    run, n_zeros, before = len(y) - end, int(np.sum(y[end:] <= 0)), y[sold[0] : end]
    # Holidays can close a business for days on end.
    least = 2 * period if period in DAYS_IN_WEEK else 7 * period if period in _HOURS_IN_DAY else 3
    if n_zeros < least or 2 * np.sum(y[end:] == 0) < n_zeros or run <= 1.5 * _gaps(sold).max():
        return 0
    year = 52 * period if period in DAYS_IN_WEEK else period
    if run < year <= end and np.mean(y[end - year : len(y) - year] <= 0) > 0.75:
        return 0
    is_steady = len(sold) >= 6 and not (before == 0).any()
    return run if _chance_of_zero(before) ** n_zeros < (_BY_CHANCE if is_steady else _IN_SPELLS) else 0


def _strays(y: Array, sold: Indices) -> int:
    """How many of the last sales are small and far apart: one, and another for each dozen periods."""
    for count in range(min(len(sold) // 3, _YEAR), 0, -1):
        if count <= 1 + (len(y) - 1 - sold[-count - 1]) // _YEAR:
            usual = np.median(y[sold[:-count][-_YEAR:]])
            if y[sold[-count:]].max() <= _STRAY * usual:
                return count
    return 0


def ran_out(y: Array) -> bool:
    """Whether the zeros are one brief spell among many sales, as in a stock-out."""
    at, sales = np.flatnonzero(y == 0), y[y > 0]
    return bool(np.ptp(at) < len(at) <= _YEAR / 3 <= len(sales) and sales.min() >= _MANY)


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
    return closed if is_steady and chance < _BY_CHANCE and not stop(y, period) else none


def is_flow(y: Array, period: int) -> bool:
    """Whether daily values jump about or follow the weekday, as sales do, unlike a price or a temperature."""
    values = interpolated(y)
    if not (are_sales(y) and np.abs(np.diff(values)).sum() > _JUMPY * values.sum()):
        return False
    has_week = 1 < period < len(y) / 3 and shrunken_season(values, period, False).share > _CLEAR_WEEK
    return has_week or bool(values.min() >= 0 and not persists(values))


def closed_holidays(y: Array, days: Days, country: str | None) -> Closures | None:
    """The holidays on which sales are always absent or 0. `days` has the day of each value."""
    days, which = np.unique(days, return_inverse=True)
    y = np.bincount(which, np.nan_to_num(y)) / np.bincount(which, ~np.isnan(y))
    every = np.arange(days[0], days[-1] + 1)
    every = every[np.isin(weekday(every), weekday(days[y > 0]))]
    is_empty, period = ~np.isin(every, days[np.abs(y) > 0]), len(np.unique(weekday(days)))
    return closures(every, is_empty, country) if is_empty.any() and is_flow(y, period) else None


def outages(y: Array, days: Days) -> Mask:
    """The few runs of hours with no sale that take in a whole day of a busy weekday, and have ended."""
    totals = np.bincount(days - days[0], np.nan_to_num(np.abs(y)))
    usual = np.array([np.median(totals[day % 7 :: 7]) for day in range(len(totals))])
    is_out = (totals == 0) & (usual >= _MANY) & (np.cumsum(totals) < totals.sum())
    runs = np.cumsum(np.abs(y) > 0)
    return np.asarray(np.isin(runs, runs[is_out[days - days[0]]]) & (y == 0) & (is_out.mean() < 0.2))


def with_latest_days(y: Array, period: int) -> Array:
    """Daily sales as if the latest opening days had always held, where a weekday was opened or closed."""
    y, weeks = y.copy(), len(y) // period
    if period not in DAYS_IN_WEEK or weeks < 3 * _NEW_HOURS or not are_sales(y):
        return y
    table = y[len(y) % period :].reshape(weeks, period)
    is_steady = np.mean(table > 0, axis=0) > 0.9
    if 2 * is_steady.sum() < period or np.nanmedian(table[:, is_steady]) < _MANY:
        return y
    usual = interpolated(np.median(table[:, is_steady], axis=1))
    for day, own in enumerate(table.T):
        is_open = own > 0
        count = int(np.argmax(is_open[::-1] != is_open[-1]))
        before, is_new = is_open[:-count], _NEW_HOURS <= count <= weeks - 2 * _NEW_HOURS
        if not (is_new and usual[-count:].all() and not np.isnan(own[-1])):
            continue
        if is_open[-1] and not before.any():
            own[:-count] = usual[:-count] * np.median(own[-count:] / usual[-count:])
            y[: len(y) % period][(day + len(y)) % period :: period] = own[0]
        elif not is_open[-1] and before.mean() > 0.9:
            y[(day + len(y)) % period :: period] = 0.0
    return y


def as_if_open(y: Array, closed: Closed, period: int) -> Array:
    """`y` with each closed period set to the mean of the open ones in the past `period`, for the models."""
    if not closed.any():
        return y
    is_open, count = ~np.resize(closed, len(y)), math.ceil(np.sum(~closed) * period / len(closed))
    means = np.convolve(interpolated(y[is_open]), np.ones(count) / count, "valid")
    return np.where(is_open, y, means[(is_open.cumsum() - count).clip(0)])


def are_small_counts(y: Array, period: int) -> bool:
    """Whether a few units or packs sell in a period, with the noise of a count and not as a steady level."""
    if len(y) < _YEAR or not ((y == 0).any() and are_sales(y) and (pack := pack_size(y[y > 0]))):
        return False
    counts = np.maximum(y / pack, 0.0).round()
    noise = min(np.mean((counts[lag:] - counts[:-lag]) ** 2) / 2 for lag in (1, period) if lag < len(y) - 3)
    level = max(counts.mean(), counts[-max(_YEAR, period) :].mean())
    return bool(level <= _SMALL and noise > _NOISY * counts.mean())


def is_intermittent(y: Array) -> bool:
    """Whether about a quarter or more of the periods of a sales history have no sale."""
    return bool(np.sum(y >= 0) > _INTERMITTENT * np.sum(y > 0) and are_sales(y))
