"""The Kalman filter and smoother of a level with passing swings, for `regression`.

    z[t] = level[t] + swing[t] + noise[t]

The level is a random walk, and the swing an AR(1) with the coefficient `phi`. `steps`, `swings` and `noise`
are the variances of the three's innovations in each period. An infinite noise marks a missing value.
"""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel


@kernel
def gains(steps: Array, swings: Array, phi: float, noise: Array) -> Array:
    """For each period: 1 over the prediction's variance, and the gains of the level and the swing."""
    out = np.zeros((len(noise), 3))
    of_level, shared, of_swing = 0.0, 0.0, swings[0] / (1 - phi * phi)
    for t in range(len(noise)):
        of_level += steps[t]
        a, b = of_level + shared, shared + of_swing
        precision = 1 / (a + b + noise[t])
        out[t, 0], out[t, 1], out[t, 2] = precision, a * precision, b * precision
        of_level -= a * a * precision
        shared = phi * (shared - a * b * precision)
        of_swing = phi * phi * (of_swing - b * b * precision) + swings[t]
    return out


@kernel
def whitened(columns: Array, gain: Array, phi: float) -> Array:
    """Each column's prediction errors over their standard deviations."""
    n, k = columns.shape
    out, level, swing = np.empty((n, k)), np.zeros(k), np.zeros(k)
    for t in range(n):
        root, of_level, of_swing = math.sqrt(gain[t, 0]), gain[t, 1], gain[t, 2]
        for j in range(k):
            error = columns[t, j] - level[j] - swing[j]
            out[t, j] = root * error
            level[j] += of_level * error
            swing[j] = phi * (swing[j] + of_swing * error)
    return out


@kernel
def deletion_errors(errors: Array, gain: Array, phi: float) -> Array:
    """From whitened errors, each value less its estimate from all the others, and that gap's variance.

    De Jong (1989). A missing value has NaN.
    """
    out = np.empty((2, len(errors)))
    r1 = r2 = n11 = n12 = n22 = 0.0
    for t in range(len(errors) - 1, -1, -1):
        precision, k1, k2 = gain[t, 0], gain[t, 1], gain[t, 2]
        m1, m2 = n11 * k1 + n12 * k2, n12 * k1 + n22 * k2
        u = errors[t] * math.sqrt(precision) - k1 * r1 - k2 * r2
        d = precision + k1 * m1 + k2 * m2
        out[0, t], out[1, t] = u / d, 1 / d
        r1, r2 = r1 + u, phi * (r2 + u)
        n11, n12, n22 = n11 + d - 2 * m1, phi * (n12 + d - m1 - m2), phi * phi * (n22 + d - 2 * m2)
    return out
