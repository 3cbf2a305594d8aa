"""Mean, variance and distribution composed into one likelihood, and the climb to its nearest peak.

The search moves a vector x. Some of its entries are shares, each of what the earlier ones leave of 1, so
that bounds alone keep their sum at most 1. The coefficients are then a linear map of that vector.
"""

import math

import numpy as np

from xlforecast.engine.arima.kernels import has_roots_beyond
from xlforecast.engine.arrays import Array
from xlforecast.engine.optimize import FINE, minimize
from xlforecast.engine.risk import densities
from xlforecast.engine.risk.kernels import (
    TERMS,
    Shape,
    first_order_deviance,
    mean_gradient,
    run_mean,
    run_variance,
    variance_gradient,
)
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.runtime.timeout import Stop

Map = tuple[Array, Array, int]
"""An offset, a matrix, and how many of the first entries of x are shares."""
Problem = tuple[Map, Shape, Array, float, Array]
"""Then the returns, the variance before them (0 for their mean squared error) and a work array."""

LEAST_ROOT = 1.001


@kernel
def deviance(c: Array, gradient: Array, shape: Shape, r: Array, start: float, work: Array) -> float:
    """The negative log-likelihood."""
    for i in range(len(c)):
        gradient[i] = 0.0
    square = run_mean(c, shape, r, work)
    before = start if start > 0 else square
    run_variance(c, shape, before, work)
    if shape[4] == densities.STUDENT:
        value = densities.student(c, work, gradient)
    elif shape[4] == densities.GED:
        value = densities.ged(c, work, gradient)
    else:
        value = densities.normal(work)
    by_start = variance_gradient(c, shape, before, work, gradient)
    mean_gradient(c, shape, r, 0.0 if start > 0 else by_start, work, gradient)
    return value


@kernel
def coefficients_at(x: Array, mapping: Map) -> Array:
    offset, matrix, n_shares = mapping
    c, left = offset.copy(), 1.0
    for j in range(len(x)):
        part = x[j]
        if j < n_shares:
            part *= left
            left -= part
        for i in range(len(c)):
            c[i] += matrix[i, j] * part
    return c


@kernel
def is_stable(c: Array, shape: Shape, radius: float) -> bool:
    """Whether the mean's AR and MA roots all lie beyond `radius`."""
    arma = c[TERMS + 3 * shape[0] :]
    none = 0 * len(arma)  # literals in the tuple would compile has_roots_beyond twice
    return len(arma) == 0 or has_roots_beyond(
        arma, (shape[1], shape[2], none, none, none + 1), radius, radius
    )


@kernel
def objective(x: Array, gradient: Array, problem: Problem) -> float:
    mapping, shape, r, start, work = problem
    c, matrix = coefficients_at(x, mapping), mapping[1]
    if not is_stable(c, shape, LEAST_ROOT):
        return math.inf
    by_c = np.empty(len(c))
    if shape[0] == 1 and shape[1] + shape[2] + shape[3] == 0 and shape[4] == densities.NORMAL and start > 0:
        value = first_order_deviance(c, by_c, r, start, work)
    else:
        value = deviance(c, by_c, shape, r, start, work)
    by_left = total = 0.0
    for j in range(len(x) - 1, -1, -1):
        by_part = 0.0
        for i in range(len(c)):
            by_part += matrix[i, j] * by_c[i]
        gradient[j] = by_part
        if j < mapping[2]:
            left = 1.0
            for k in range(j):
                left *= 1 - x[k]
            gradient[j] = left * (by_part - by_left)
            by_left += x[j] * (by_part - by_left)
        total += by_part
    return value if abs(value) + abs(total) < math.inf else math.inf


@kernel
def climb(
    x: Array, lower: Array, upper: Array, scale: Array, problem: Problem, stop: Stop
) -> tuple[float, bool]:
    return minimize(objective, problem, x, lower, upper, scale, 1000, FINE, stop)
