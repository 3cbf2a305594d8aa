"""QR of a few columns, where the call to LAPACK would cost more than the work."""

import math

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel


@kernel
def gram_schmidt(rows: Array, triangle: Array, inverse: Array) -> None:
    """Make the rows orthonormal, and fill two matrices of zeros. A second pass keeps every digit."""
    k, n = rows.shape
    for j in range(k):
        own = rows[j]
        for step in range(2 * j):
            other, share = rows[step % j], 0.0
            for t in range(n):
                share += other[t] * own[t]
            for t in range(n):
                own[t] -= share * other[t]
            triangle[step % j, j] += share
        squares = 0.0
        for t in range(n):
            squares += own[t] * own[t]
        triangle[j, j] = math.sqrt(squares)
        inverse[j, j] = scale = 1 / triangle[j, j] if squares else 0.0
        for t in range(n):
            own[t] *= scale
        for i in range(j):
            for m in range(i, j):
                inverse[i, j] -= inverse[i, m] * triangle[m, j] * scale
