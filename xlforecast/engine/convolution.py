"""Sums of lagged products, directly or by the fast Fourier transform, whichever is quicker."""

import math

import numpy as np

from xlforecast.engine.arrays import Array


def sliding_products(a: Array, b: Array, low: int, high: int) -> Array:
    """The sums of a[t] b[t + k] for k = low ... high, which include 0.

    The transform's rounding is relative to the largest of all the sums, so an exact 0 may not stay one.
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
