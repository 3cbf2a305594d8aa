"""A structural model's likelihood from its differences, which are a moving average.

Their covariance is a Toeplitz band, and Schur's recursion factors it at a cost in proportion to the season's
length, where the filter's is in proportion to its square. A gap gets a dummy whose coefficient is diffuse.
"""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.optimize import FINE, minimize
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.statespace.search import ITERATIONS, with_gradient

STEP = 1e-3


class Band(NamedTuple):
    lines: Array
    """The differences of each gap's dummy, latest first, and then those of the data."""
    given: Array
    """The autocovariances that come from the given variances."""
    shapes: Array
    """The autocovariances from each free variance, per unit of sinh(x)^2."""


@kernel
def sums(x: Array, band: Band) -> tuple[float, float]:
    """The covariance's log-determinant, and the weighted sum of squares."""
    lines, given, shapes = band
    (count, n), width = lines.shape, len(given)
    column, tail, errors = np.empty(width), np.zeros(n + width + 1), np.zeros((count, n + width))
    inverses = np.empty(n)
    for j in range(width):
        column[j] = given[j]
    for i in range(len(x)):
        variance = math.sinh(x[i]) ** 2
        for j in range(width):
            column[j] += variance * shapes[i, j]
    for j in range(1, width):
        tail[j - 1] = column[j]

    logs, product = 0.0, 1.0
    for t in range(n):
        if not 1e-100 < column[0] < 1e100:
            return math.inf, math.inf
        inverses[t] = inverse = 1 / column[0]
        product *= column[0]
        if not 1e-100 < product < 1e100:  # a logarithm at every step would double the time
            logs, product = logs + math.log(product), 1.0
        at = np.uint64(t)  # an index that may be negative keeps a loop from being vectorised
        for i in range(count):
            error = errors[i, at] + lines[i, at]
            if abs(error) > 1e-100:
                weight = error * inverse
                for j in range(width):
                    errors[i, at + np.uint64(j)] -= weight * column[j]
                errors[i, at] = error
        reflection = tail[at] * inverse
        if abs(reflection) > 1e-30:
            for j in range(width):
                a, b = column[j], tail[at + np.uint64(j)]
                column[j], tail[at + np.uint64(j)] = a - reflection * b, b - reflection * a

    logs, squares, first = logs + math.log(product), 0.0, n
    for i in range(count):  # take each dummy out of the lines after it
        for t in range(first):  # before this, the line and all those that were taken out of it are zero
            if lines[i, t] != 0.0:
                first = t
                break
        own, weights = errors[i, first:n], inverses[first:]
        for k in range(i, count):
            other, total = errors[k, first:n], 0.0
            for t in range(len(own)):
                total += own[t] * other[t] * weights[t]
            if k == i:
                squares = total
            else:
                share = total / squares
                for t in range(len(own)):
                    other[t] -= share * own[t]
        if i < count - 1:
            logs += math.log(squares)
    return logs, squares


@kernel
def _neg_loglik(x: Array, band: Band) -> float:
    logs, squares = sums(x, band)
    return (logs + squares) / 2 if abs(logs + squares) < math.inf else math.inf


@kernel
def _objective(x: Array, gradient: Array, data: tuple[Band, bool]) -> float:
    return with_gradient(_neg_loglik, x, gradient, STEP, data[1], data[0])


@kernel
def optimize(x: Array, band: Band, bounds: Array, scale: Array, tolerance: float) -> tuple[float, bool]:
    data = band, tolerance > FINE
    return minimize(_objective, data, x, bounds[0], bounds[1], scale, ITERATIONS, tolerance)


@kernel
def sums_at(points: Array, band: Band, out: Array) -> None:
    for i in range(len(points)):
        out[0, i], out[1, i] = sums(points[i], band)
