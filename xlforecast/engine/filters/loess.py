"""The compiled core of loess on equally spaced values (Cleveland, 1979), which STL uses too."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import inlined, kernel


@inlined
def window_sums(y: Array, weights: Array, n: int, at: int, window: int) -> tuple[float, ...]:
    """The weighted sums of u^0 ... u^4, then of y u^0 ... y u^2, and last the window's reach.

    They run over the `window` nearest to `at` of the first `n` values. u is the distance from `at` as a share
    of the reach, and each value counts by the tricube of u times its entry in `weights`.
    """
    start = max(0, min(at - window // 2, n - window))
    stop = min(n, start + window)
    reach = float(max(at - start, stop - 1 - at) + max(0, window - n) // 2)
    step = 1.0 / reach
    s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = 0.0
    for t in range(np.uintp(start), np.uintp(stop)):
        x = float(t) - at
        if abs(x) <= 0.999 * reach:
            u = x * step
            rest = 1.0 - abs(u * u * u) if abs(x) > 0.001 * reach else 1.0
            w0 = rest * rest * rest * weights[t]
            w1, w2 = w0 * u, w0 * u * u
            s0, s1, s2, s3, s4 = s0 + w0, s1 + w1, s2 + w2, s3 + w2 * u, s4 + w2 * u * u
            y0, y1, y2 = y0 + w0 * y[t], y1 + w1 * y[t], y2 + w2 * y[t]
    return s0, s1, s2, s3, s4, y0, y1, y2, reach


@kernel
def loess_sums(y: Array, weights: Array, window: int, sums: Array) -> None:
    """Fill each period's column of `sums` with its `window_sums`."""
    for t in range(len(y)):
        for i, value in enumerate(window_sums(y, weights, len(y), t, window)[:8]):
            sums[i, t] = value
