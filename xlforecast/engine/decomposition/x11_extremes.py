"""How X-11 finds extreme values and takes them out."""

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array

_FULL_WEIGHT, _NO_WEIGHT = 1.5, 2.5  # in standard deviations


def weights_of(deviations: Array, period: int, first: int) -> Array:
    """From 1 for an ordinary irregular to 0 for an extreme one. `first` is the first one's month, from 0."""
    sizes = np.abs(deviations)
    years = (np.arange(len(sizes)) + first) // period
    spans = _spans(int(years[-1]) + 1, first > 0, (len(sizes) + first) % period > 0)

    def sigmas(is_counted: Array) -> Array:
        squares, counts = (spans @ np.bincount(years, each) for each in (is_counted * sizes**2, is_counted))
        return np.asarray(np.maximum(np.sqrt(squares / counts), 1000 * ROUNDING)[years])

    rough = sigmas(np.ones(len(sizes)))
    sigma = sigmas(np.where(sizes <= _NO_WEIGHT * rough, 1.0, 0.0))
    return np.clip((_NO_WEIGHT - sizes / sigma) / (_NO_WEIGHT - _FULL_WEIGHT), 0, 1)


def _spans(n: int, starts_late: bool, ends_early: bool) -> Array:
    """A row for each calendar year, which marks the five years that it is judged against.

    The first and last two whole years use the nearest five, with any part of a year beyond them.
    """
    low, high = int(starts_late), n - ends_early
    spans = np.zeros((n, n))
    for year in range(n):
        if high - low < 5:
            spans[year] = 1
        elif year < low + 2:
            spans[year, : low + 5] = 1
        elif year >= high - 2:
            spans[year, high - 5 :] = 1
        else:
            spans[year, year - 2 : year + 3] = 1
    return spans


def replaced(detrended: Array, weights: Array, period: int) -> Array:
    """Each extreme value averaged with the four nearest ordinary ones of its month, two on each side."""
    result = detrended.copy()
    for t in np.flatnonzero(weights < 1).tolist():
        month = np.arange(t % period, len(detrended), period)
        ordinary = month[weights[month] == 1]
        if len(ordinary) < 4:
            result[t] = detrended[month].mean()
        else:
            start = min(max(int(ordinary.searchsorted(t)) - 2, 0), len(ordinary) - 4)
            nearest = detrended[ordinary[start : start + 4]]
            result[t] = (weights[t] * detrended[t] + nearest.sum()) / (weights[t] + 4)
    return result
