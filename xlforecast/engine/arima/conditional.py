"""ARMA errors given the first observations, for conditional least squares."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel


@kernel
def conditional_errors(
    ar: Array, ma: Array, differencing: Array, y: Array, backcasts: bool, presample: Array
) -> Array:
    """The errors from as far before the first complete lag of `y` as `ma` reaches.

    Those early ones are `presample` if it has any, else backcast (Box and Jenkins, 1970) or zero.
    """
    p, q, lost = len(ar) - 1, len(ma) - 1, len(differencing) - 1
    w, n = np.zeros(len(y) - lost), len(y) - lost - p
    errors = np.zeros(q + n)
    for j in range(lost + 1):
        for t in range(len(w) if differencing[j] else 0):
            w[t] += differencing[j] * y[t + lost - j]
    for j in range(p + 1):
        for t in range(n if ar[j] else 0):
            errors[q + t] += ar[j] * w[t + p - j]
    lags, count = np.empty(q, np.int64), 0
    for j in range(1, q + 1):
        lags[count] = j
        count += ma[j] != 0
    lags = lags[:count]

    if backcasts and not len(presample):
        later = np.zeros(n + 2 * q)
        for t in range(n + q - 1, -1, -1):
            total = 0.0
            for lag in lags:
                total += ma[lag] * later[t + lag]
            if t < q:
                errors[t] = total
            else:
                later[t] = errors[t] - total
    for t in range(len(presample)):
        errors[t] = presample[t]
    for t in range(len(presample), q + n):
        for lag in lags:
            if lag <= t:
                errors[t] -= ma[lag] * errors[t - lag]
    return errors
