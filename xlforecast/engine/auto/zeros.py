"""What the zeros in a history of sales mean: not launched yet, closed, or only seldom sold."""

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array, interpolated

Closed = NDArray[np.bool_]
"""For each position in the season, whether nothing is ever sold in it."""

_BY_CHANCE = 0.01
_INTERMITTENT = 1.32  # the mean interval between demands (Syntetos, Boylan and Croston, 2005)


def _chance_of_zero(y: Array) -> float:
    """Laplace's rule, so that it is never 0 or 1."""
    return (int(np.sum(y == 0)) + 1) / (int(np.sum(~np.isnan(y))) + 2)


def launch(y: Array) -> int:
    """The first sale, if the zeros before it are too many for what sold later. Otherwise 0."""
    first = int((y > 0).argmax())
    is_new = np.nanmin(y) == 0 and len(y) - first >= 3 and _chance_of_zero(y[first:]) ** first < _BY_CHANCE
    return first if is_new else 0


def closed_periods(y: Array, period: int) -> Closed:
    none = np.zeros(period, bool)
    if period == 1 or len(y) < 2 * period or np.nanmin(y) != 0:
        return none
    position = np.arange(len(y)) % period
    zeros = np.bincount(position, y == 0, period)
    closed = (np.bincount(position, y > 0, period) == 0) & (zeros >= 2)
    if closed.all() or not closed.any():
        return none
    # A season that is closed has a pattern that chance would not give to any as many positions.
    chance = float(np.mean(y[~np.isnan(y)] == 0)) ** zeros[closed].sum() * period ** min(closed.sum(), 2)
    is_steady = not is_intermittent(y[~closed[position]])
    return closed if is_steady and chance < _BY_CHANCE else none


def as_if_open(y: Array, closed: Closed) -> Array:
    """A closed period gets the mean of the open ones in the season up to it, which disturbs no model."""
    if not closed.any():
        return y
    period, is_open = len(closed), ~np.resize(closed, len(y))
    values = interpolated(np.where(is_open, y, np.nan)) * is_open
    means = np.convolve(values, np.ones(period), "valid") / np.sum(~closed)
    return np.where(is_open, y, np.pad(means, (period - 1, 0), "edge"))


def is_intermittent(y: Array) -> bool:
    return bool(np.nanmin(y) == 0 and np.sum(y >= 0) > _INTERMITTENT * np.sum(y > 0) > 0)
