"""The array type of a series, and small operations on it. A missing value is NaN."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Errors below this fraction of the data's size are rounding, and the fit is exact.
ROUNDING = 1e-13


def is_constant(values: Array, size: float = 0.0) -> bool:
    """Whether the values differ only by rounding, at their own size or at that of the data they came from."""
    low, high = float(values.min()), float(values.max())
    return high - low <= ROUNDING * max(size, -low, high)


def has_gaps(y: Array) -> bool:
    return math.isnan(y.dot(y))


def run_lengths(is_known: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each period, how many known values in a row end there."""
    t = np.arange(len(is_known))
    return t - np.maximum.accumulate(np.where(is_known, -1, t))


def interpolated(y: Array) -> Array:
    """The series with its gaps filled by linear interpolation."""
    known = np.flatnonzero(~np.isnan(y))
    return y.copy() if len(known) == len(y) else np.interp(np.arange(len(y)), known, y[known])
