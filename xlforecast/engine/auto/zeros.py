"""Classify the zeros in a sales history: before the launch, closed periods, or intermittent demand."""

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, n_observed, observed

Closed = Mask
"""For each position in the season, whether nothing is ever sold in it."""

_BY_CHANCE = 0.01  # a run or a pattern of zeros is real if it is less likely than this
_INTERMITTENT = 1.32  # the mean interval between demands (Syntetos, Boylan and Croston, 2005)


def _chance_of_zero(y: Array) -> float:
    """The share of zeros, by Laplace's rule so that it is never 0 or 1."""
    return (int(np.sum(y == 0)) + 1) / (n_observed(y) + 2)


def launch(y: Array) -> int:
    """The index of the first sale, if the zeros before it are too many to be chance. Otherwise 0."""
    first = int((y > 0).argmax())
    is_new = np.nanmin(y) == 0 and len(y) - first >= 3 and _chance_of_zero(y[first:]) ** first < _BY_CHANCE
    return first if is_new else 0


def closed_periods(y: Array, period: int) -> Closed:
    """The positions in the season, such as Sundays, that are always zero in otherwise steady demand."""
    none = np.zeros(period, bool)
    if period == 1 or len(y) < 2 * period or np.nanmin(y) != 0:
        return none
    position = np.arange(len(y)) % period
    zeros = np.bincount(position, y == 0, period)
    closed = (np.bincount(position, y > 0, period) == 0) & (zeros >= 2)
    if closed.all() or not closed.any():
        return none
    # The chance of so many zeros in these positions, times the ways to pick one or two positions.
    chance = float(np.mean(observed(y) == 0)) ** zeros[closed].sum() * period ** min(closed.sum(), 2)
    is_steady = not is_intermittent(y[~closed[position]])
    return closed if is_steady and chance < _BY_CHANCE else none


def as_if_open(y: Array, closed: Closed) -> Array:
    """`y` with each closed period set to the mean of the open ones in the past season, for the models."""
    if not closed.any():
        return y
    period, is_open = len(closed), ~np.resize(closed, len(y))
    values = interpolated(np.where(is_open, y, np.nan)) * is_open
    means = np.convolve(values, np.ones(period), "valid") / np.sum(~closed)
    return np.where(is_open, y, np.pad(means, (period - 1, 0), "edge"))


def is_intermittent(y: Array) -> bool:
    return bool(np.nanmin(y) == 0 and np.sum(y >= 0) > _INTERMITTENT * np.sum(y > 0) > 0)
