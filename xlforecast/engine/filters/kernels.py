"""The pass of loess over every window."""

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel


@kernel
def loess_sums(y: Array, trust: Array, count: int, sums: Array) -> None:
    """Over the `count` periods nearest to each: the weighted sums of u^0 ... u^4, then of y u^0 ... y u^2.

    u is the distance as a share of the farthest one's, and a weight is its tricube times `trust`.
    """
    n = len(y)
    for t in range(n):
        first = min(max(t - count // 2, 0), n - count)
        step = 1.0 / max(t - first, first + count - 1 - t)
        s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = 0.0
        for i in range(first, first + count):
            u = (i - t) * step
            rest = 1.0 - abs(u * u * u)
            w0 = rest * rest * rest * trust[i]
            w1, w2 = w0 * u, w0 * u * u
            s0, s1, s2, s3, s4 = s0 + w0, s1 + w1, s2 + w2, s3 + w2 * u, s4 + w2 * u * u
            y0, y1, y2 = y0 + w0 * y[i], y1 + w1 * y[i], y2 + w2 * y[i]
        sums[0, t], sums[1, t], sums[2, t], sums[3, t], sums[4, t] = s0, s1, s2, s3, s4
        sums[5, t], sums[6, t], sums[7, t] = y0, y1, y2
