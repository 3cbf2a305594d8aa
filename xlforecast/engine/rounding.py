"""Detecting an exact fit, whose residuals are only rounding error."""

import math

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.runtime.jit import kernel


@kernel
def extent(y: Array) -> tuple[float, float, float]:
    """The least, the greatest and the mean of the values that are known."""
    low, high, total, n = math.inf, -math.inf, 0.0, 0
    for value in y:
        if not math.isnan(value):
            low, high, total, n = min(low, value), max(high, value), total + value, n + 1
    return low, high, total / n


@kernel
def drop_rounding(errors: Array, y: Array) -> tuple[int, float]:
    """Zero the errors if they are only the rounding of `y`. Returns their count and sum of squares."""
    low, high, _ = extent(y)
    n, squares = 0, 0.0
    for error in errors:
        if not math.isnan(error):
            n, squares = n + 1, squares + error * error
    if squares > n * (ROUNDING * max(-low, high) + 1e-10 * (high - low)) ** 2:
        return n, squares
    for t in range(len(errors)):
        errors[t] -= errors[t]
    return n, 0.0
