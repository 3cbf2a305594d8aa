"""How the errors of `regression` differ in size between periods, as factors on their variances."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, interpolated, observed
from xlforecast.engine.calendar.days import Days

_WINDOW = np.hanning(181)  # half a year of days
_PRIOR = 10  # a factor of 1 counts as so many values


def over_time(scores: Array) -> Array:
    """For each period, from the `scores` around it."""
    if len(scores) <= len(_WINDOW):
        return np.ones(len(scores))
    sizes = np.abs(np.nan_to_num(scores)).clip(0, 4)
    sums, counts = (np.convolve(each, _WINDOW, "same") + _PRIOR for each in (sizes, ~np.isnan(scores)))
    return np.asarray((sums / counts / np.median(sums / counts)) ** 2)


def by_kind(kinds: Days, scores: Array) -> Array:
    """For each period, from the `scores` of its kind, such as its weekday."""
    sizes, factors = np.abs(scores), np.ones(len(kinds))
    usual = float(np.nanmedian(sizes)) or math.inf
    for each in np.unique(kinds):
        if count := len(own := observed(sizes[kinds == each])):
            factors[kinds == each] = ((np.median(own) / usual * count + _PRIOR) / (count + _PRIOR)) ** 2
    return factors


def of_level(z: Array, week: int) -> Array:
    """For each day, the level's: above 1 where that moves far more than at the same time in other years.

    So the yearly pattern is learnt from the calm years, and not from lockdowns that fell in the same months.
    """
    k, year = 2 * week, 52 * week
    if len(z) <= year:
        return np.ones(len(z))
    level = np.convolve(interpolated(z), np.ones(k) / k, "valid")
    changes = np.pad(level[k:] - level[:-k], (k, k - 1), "edge") ** 2
    means = np.convolve(changes, _WINDOW, "same") / np.convolve(np.ones(len(z)), _WINDOW, "same")
    calmest = np.append(means, np.full(-len(z) % year, np.inf)).reshape(-1, year).min(axis=0)
    return np.asarray(np.nan_to_num(means / np.resize(calmest, len(z)) / 3, nan=1.0).clip(1, 1e4))
