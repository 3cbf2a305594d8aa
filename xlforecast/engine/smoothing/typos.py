"""Lone values several times too large or too small, which would decide a least-squares fit by themselves."""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.preprocessing.neighbours import REACH, neighbour_medians

_LEAST_RATIO = 3.0
_LEAST_DEVIATIONS, _LEAST_IN_UNITS = 3.5, 2.5  # standard deviations, in logarithms and in the data's units


def typos(y: Array, period: int) -> tuple[int, ...]:
    """Their places in `y`, which has two seasons or more. What happens often is part of the series."""
    if np.count_nonzero(y > 0) < 0.9 * len(y):  # a ratio says nothing of such data
        return ()
    z = np.log(np.where(y > 0, y, np.nan))
    if not (np.abs(np.diff(z)) > math.log(2)).any():  # most series, and quickly
        return ()
    rough = np.nan_to_num(z - neighbour_medians(z, 1, REACH, REACH))
    margin = max(math.log(_LEAST_RATIO), _LEAST_DEVIATIONS * _noise(rough, period))
    # A real peak is in its own cycle and in the others. A typo is in only one of the two.
    season = np.median([rough, np.nan_to_num(neighbour_medians(rough, period, REACH, REACH)), 0 * rough], 0)
    adjusted = z - season
    excess = np.nan_to_num(adjusted - neighbour_medians(adjusted, 1, REACH, REACH))
    # Near zero, ordinary noise makes large ratios, so a typo is far in the data's units too.
    amounts = y - neighbour_medians(y.copy(), 1, REACH, REACH)
    is_far = np.abs(y - y * np.exp(-excess)) > _LEAST_IN_UNITS * _noise(amounts, period)
    is_far &= np.abs(excess) > margin
    # The values beside a step or in a run are like one of their neighbours.
    changes = np.diff(adjusted)
    is_far[1:] &= ~(np.sign(excess[1:]) * changes < margin / 2)
    is_far[:-1] &= ~(np.sign(excess[:-1]) * -changes < margin / 2)
    return tuple(np.flatnonzero(is_far).tolist()) if is_far.sum() <= 2 + len(y) // 100 else ()


def _noise(detrended: Array, period: int) -> float:
    """A standard deviation that a few wild values do not move, from the changes over one season."""
    return float(np.median(np.abs(detrended[period:] - detrended[:-period]))) / 0.6745 / math.sqrt(2)
