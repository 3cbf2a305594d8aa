"""Lone values several times too large or too small, which would decide a least-squares fit by themselves."""

import math

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.engine.neighbours import REACH, neighbour_medians

_LEAST_RATIO = 3.0
_LEAST_DEVIATIONS = 3.5


def typos(y: Array, period: int) -> tuple[int, ...]:
    """Their places in `y`, which has two seasons or more. What happens often is part of the series."""
    if not y.min() >= 0 or np.mean(y == 0) > 0.2:  # a ratio says nothing of such data
        return ()
    z = np.log(np.where(y > 0, y, np.nan))
    if not (np.abs(np.diff(z)) > math.log(2)).any():  # most series, and quickly
        return ()
    rough = np.nan_to_num(z - neighbour_medians(z, 1, REACH, REACH))
    noise = float(np.median(np.abs(rough[period:] - rough[:-period]))) / 0.6745 / math.sqrt(2)
    margin = max(math.log(_LEAST_RATIO), _LEAST_DEVIATIONS * noise)
    # Of the two, a typo spoils the other cycles' season or its own, and a real peak is in both.
    season = np.median([rough, np.nan_to_num(neighbour_medians(rough, period, REACH, REACH)), 0 * rough], 0)
    adjusted = z - season
    excess = np.nan_to_num(adjusted - neighbour_medians(adjusted, 1, REACH, REACH))
    is_far = np.abs(excess) > margin
    # The values beside a step or in a run are like one of their neighbours.
    changes = np.diff(adjusted)
    is_far[1:] &= ~(np.sign(excess[1:]) * changes < margin / 2)
    is_far[:-1] &= ~(np.sign(excess[:-1]) * -changes < margin / 2)
    return tuple(np.flatnonzero(is_far).tolist()) if is_far.sum() <= 2 + len(y) // 100 else ()
