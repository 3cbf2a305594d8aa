"""Classify the zeros in a sales history: before the launch, a stock-out, a stop or intermittent demand."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, Indices, n_observed
from xlforecast.engine.smoothing.lumpy import pack_size

DAYS_IN_WEEK = (5, 6, 7)
"""The seasons of daily data."""

_IN_YEAR = (4, 12, 13, 52)
_HOURS_IN_DAY = (24, 48, 96)
BY_CHANCE = 0.01  # a run or a pattern of zeros is real if it is less likely than this
_IN_SPELLS = 1e-5  # the same where zeros are usual, because then they often come in spells
_INTERMITTENT = 1.32  # the mean interval between demands (Syntetos, Boylan and Croston, 2005)
_STRAY = 0.2  # the largest sale that does not end a stop, as a share of the usual one
_YEAR = 12  # periods, where the calendar is not known
_SMALL = 4.0  # units a period. Above this mean, a count is seldom 0 and nearly normal.
MANY = 10.0  # units. What has sold so many in every period was not at 0 by chance.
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
    bound = BY_CHANCE / 10 if is_intermittent(y[first:]) else BY_CHANCE
    is_new = len(y) - first >= 3 and _chance_of_zero(y[first:]) ** first < bound
    is_new |= len(sold) > 1 and bool(np.nanmin(y[first:]) >= MANY)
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


def collapse(y: Array, period: int) -> int:
    """The index from which sales have gone on at under a tenth of an earlier year's median, for a year."""
    if period not in _IN_YEAR or len(y) < 2 * period or y[-period:].max() >= y.max() / 10:
        return 0
    level = np.sort(sliding_window_view(y, period))[:, (period - 1) // 2].max()
    start = int(np.flatnonzero(y >= level / 10).max(initial=-1)) + 1
    if len(y) - start < period or not are_sales(y) or stop(y, period) or not y[-period:].any():
        return 0
    return start + collapse(y[start:], period)


def least_stop(period: int) -> int:
    """The fewest periods with no sale that make a stop. Holidays can close a business for days on end."""
    return 2 * period if period in DAYS_IN_WEEK else 7 * period if period in _HOURS_IN_DAY else 3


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
    if n_zeros < least_stop(period) or 2 * np.sum(y[end:] == 0) < n_zeros or run <= 1.5 * _gaps(sold).max():
        return 0
    year = 52 * period if period in DAYS_IN_WEEK else period
    if run < year <= end and np.mean(y[end - year : len(y) - year] <= 0) > 0.75:
        return 0
    is_steady = len(sold) >= 6 and not (before == 0).any()
    return run if _chance_of_zero(before) ** n_zeros < (BY_CHANCE if is_steady else _IN_SPELLS) else 0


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
    return bool(np.ptp(at) < len(at) <= _YEAR / 3 <= len(sales) and sales.min() >= MANY)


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
