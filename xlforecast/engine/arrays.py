"""The array types, and small operations on a series. A missing value is NaN."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Errors below this fraction of the data's size are rounding, and the fit is exact.
ROUNDING = 1e-13


def is_constant(values: Array, size: float = 0.0) -> bool:
    """Whether the values differ only by rounding, at their own size or at that of the data they came from."""
    low, high = float(values.min()), float(values.max())
    return high - low <= ROUNDING * max(size, -low, high)


def has_gaps(y: Array) -> bool:
    return math.isnan(y.dot(y))


def observed(y: Array) -> Array:
    """The values that are not missing."""
    return y[~np.isnan(y)]


def observed_at(y: Array) -> Indices:
    """The positions of the values that are not missing."""
    return np.flatnonzero(~np.isnan(y))


def n_observed(y: Array) -> int:
    return int(np.count_nonzero(~np.isnan(y)))


def n_columns(x: Array | None) -> int:
    return 0 if x is None else x.shape[1]


def max_abs(values: Array) -> float:
    return float(np.abs(values).max())


def padded(values: Array, count: int) -> Array:
    """`values` with NaN in front, to a length of `count`."""
    return np.append(np.full(count - len(values), np.nan), values)


def run_lengths(is_known: Mask) -> Indices:
    """For each period, how many known values in a row end there."""
    t = np.arange(len(is_known))
    return t - np.maximum.accumulate(np.where(is_known, -1, t))


def interpolated(y: Array) -> Array:
    """The series with its gaps filled by linear interpolation."""
    known = observed_at(y)
    return y.copy() if len(known) == len(y) else np.interp(np.arange(len(y)), known, y[known])


def sliding_products(a: Array, b: Array, low: int, high: int) -> Array:
    """The sums of a[t] b[t + k] for k = low ... high, which include 0, directly or by the FFT if quicker.

    The FFT's rounding is relative to the largest of all the sums, so an exact 0 may not stay one.
    """
    least = max(len(a) + high, len(b) - low)
    if len(a) * (high - low + 1) < 10 * least * math.log2(least) + 100_000:
        padded = np.zeros(least - low)
        padded[-low : len(b) - low] = b
        return np.correlate(padded[: len(a) + high - low], a, "valid")
    size = min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))
    of_a = np.fft.rfft(a, size)
    circle = np.fft.irfft(of_a.conj() * (of_a if b is a else np.fft.rfft(b, size)), size)
    return np.concatenate((circle[size + low :], circle[: high + 1]))
