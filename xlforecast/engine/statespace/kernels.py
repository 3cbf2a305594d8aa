"""The Kalman filter and smoother with an exact diffuse start, one value at a time (Koopman and Durbin, 2000).

The state's covariance is `cov` + k `diffuse`'`diffuse`, where k goes to infinity. Gains, weights and the
smoother's sums are series in 1/k, and an axis of length 2 or 3 holds their first terms.
"""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.optimize import dot
from xlforecast.engine.runtime.jit import kernel

# A variance that falls by this factor in one step has cancelled to zero, and what is left is rounding.
CANCELLED = 1e-14
_NEGLIGIBLE = 1e-16


class System(NamedTuple):
    """y(t) = design x(t) + e(t) with independent errors, and x(t+1) = transition x(t) + u(t)."""

    rows: Indices
    columns: Indices
    entries: Array
    """The transition's non-zero entries, at `rows` and `columns`. A season of m periods has about 2m."""
    design: Array
    state_cov: Array
    obs_var: Array


class State(NamedTuple):
    """The distribution of a period's state, before its values are seen."""

    mean: Array
    cov: Array
    diffuse: Array
    """A row for each diffuse direction. As the data determines each, the last row becomes zero."""


class Record(NamedTuple):
    """The filter's output for each period. A pair of arrays with no rows is not written."""

    predicted: Array
    variances: Array
    """Each series' one-step prediction and its variance."""
    gains: Array
    weights: Array
    """For each value: three terms of the inverse of its error's variance, and then the error."""
    means: Array
    cross: Array
    """The filtered mean of `selection` @ state, and its covariances with the state."""


@kernel
def _product(matrix: Array, z: Array, out: Array) -> float:
    """Set `out` to z' matrix, and return its product with z."""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(z)):
        weight = z[i]
        if weight != 0.0:
            for j in range(len(out)):
                out[j] += weight * matrix[i, j]
    return dot(z, out)


@kernel
def _transition(rows: Indices, columns: Indices, entries: Array, vector: Array, work: Array) -> None:
    for i in range(len(vector)):
        work[i], vector[i] = vector[i], 0.0
    for k in range(len(entries)):
        vector[rows[k]] += entries[k] * work[columns[k]]


@kernel
def _sandwich(rows: Indices, columns: Indices, entries: Array, matrix: Array, work: Array) -> None:
    """Replace a symmetric matrix with T matrix T'."""
    m = len(matrix)
    for _ in range(2):
        for i in range(m):
            for j in range(m):
                work[i, j] = matrix[j, i]
        for i in range(m):
            for j in range(m):
                matrix[i, j] = 0.0
        for k in range(len(entries)):
            row, column, entry = rows[k], columns[k], entries[k]
            for j in range(m):
                matrix[row, j] += entry * work[column, j]


@kernel
def _downdate(matrix: Array, a: Array, b: Array, weight: float) -> None:
    """Subtract a b' + b a' - weight a a'."""
    for i in range(len(a)):
        by_a, by_b = weight * a[i] - b[i], a[i]
        if by_a != 0.0 or by_b != 0.0:
            for j in range(len(a)):
                matrix[i, j] += by_a * a[j] - by_b * b[j]


@kernel
def _diffuse_variance(diffuse: Array, rank: int, z: Array, along: Array, out: Array) -> float:
    """The diffuse part of the variance of z'x. Sets each direction's share `along`, and x's covariance."""
    total = size = 0.0
    for j in range(len(z)):
        out[j] = 0.0
    for k in range(rank):
        along[k] = dot(diffuse[k], z)
        total += along[k] ** 2
        size += dot(diffuse[k], diffuse[k])
    if total <= _NEGLIGIBLE * size * dot(z, z):
        return 0.0
    for k in range(rank):
        for j in range(len(z)):
            out[j] += along[k] * diffuse[k, j]
    return total


@kernel
def _drop_direction(diffuse: Array, rank: int, along: Array) -> None:
    """Rotate the diffuse direction that a value determined into the last row, and drop it exactly."""
    for k in range(rank - 1):
        if along[k] != 0.0:
            length = math.hypot(along[k], along[k + 1])
            sine, cosine, along[k + 1] = along[k] / length, along[k + 1] / length, length
            for j in range(diffuse.shape[1]):
                a, b = diffuse[k, j], diffuse[k + 1, j]
                diffuse[k, j], diffuse[k + 1, j] = cosine * a - sine * b, sine * a + cosine * b
    for j in range(diffuse.shape[1]):
        diffuse[rank - 1, j] = 0.0


@kernel
def forward(
    y: Array, system: System, state: State, rank: int, selection: Array, record: Record
) -> tuple[int, int, float, float, float, int, float]:
    """The filter: move `state` past the rows of `y`, and return the fields of `LikelihoodTerms`."""
    rows, columns, entries, design, state_cov, obs_var = system
    mean, cov, diffuse = state
    predicted, variances, gains, weights, means, cross = record
    m, p = len(mean), len(design)
    work, finite, infinite, along = np.empty((m, m)), np.empty(m), np.empty(m), np.empty(m)
    gain, before, prior = np.empty(m), np.empty(m), np.empty(p)
    count = n_exact = 0
    logs = squares = diffuse_logs = exact_error = 0.0

    for t in range(len(y)):
        for i in range(p if p > 1 or len(predicted) else 0):
            prior[i] = _product(cov, design[i], finite) + obs_var[i]
            if len(predicted) and not (rank and _diffuse_variance(diffuse, rank, design[i], along, infinite)):
                predicted[t, i], variances[t, i] = dot(design[i], mean), max(prior[i], 0.0)

        for i in range(p):
            if math.isnan(y[t, i]):
                continue
            z = design[i]
            error, variance = y[t, i] - dot(z, mean), _product(cov, z, finite) + obs_var[i]
            f_inf = _diffuse_variance(diffuse, rank, z, along, infinite) if rank else 0.0
            if f_inf:
                _drop_direction(diffuse, rank, along)
                rank, diffuse_logs = rank - 1, diffuse_logs + math.log(f_inf)
            elif variance > (100 * CANCELLED * prior[i] if p > 1 else 0.0):
                count, logs = count + 1, logs + math.log(variance)
                squares += error * error / variance
            else:
                n_exact, exact_error = n_exact + 1, max(exact_error, abs(error))
                continue
            inverse = 1 / (f_inf or variance)
            for j in range(m):
                gain[j], before[j] = (infinite[j] if f_inf else finite[j]) * inverse, cov[j, j]
                mean[j] += gain[j] * error
            _downdate(cov, gain, finite, variance)
            for j in range(m):
                if cov[j, j] < CANCELLED * before[j]:
                    for k in range(m):
                        cov[j, k] = cov[k, j] = 0.0
            if len(gains):
                weights[t, i, 1 if f_inf else 0], weights[t, i, 3] = inverse, error
                weights[t, i, 2] = -variance * inverse * inverse if f_inf else 0.0
                for j in range(m):
                    gains[t, i, 0, j] = gain[j]
                    gains[t, i, 1, j] = (finite[j] - gain[j] * variance) * inverse if f_inf else 0.0

        for i in range(len(selection) if len(means) else 0):
            means[t, i] = dot(selection[i], mean)
            _product(cov, selection[i], cross[t, i, 0])
            if rank:
                _diffuse_variance(diffuse, rank, selection[i], along, cross[t, i, 1])

        _transition(rows, columns, entries, mean, gain)
        for k in range(rank):
            _transition(rows, columns, entries, diffuse[k], gain)
        _sandwich(rows, columns, entries, cov, work)
        for i in range(m):
            for j in range(i + 1):
                cov[i, j] = cov[j, i] = cov[i, j] + state_cov[i, j]
    return rank, count, logs, squares, diffuse_logs, n_exact, exact_error


@kernel
def backward(system: System, record: Record, last_diffuse: int, means: Array, variances: Array) -> None:
    """The smoother: correct the filtered `means` and `variances` by the values after each period."""
    rows, columns, entries, design, _, _ = system
    _, _, gains, weights, _, cross = record
    m = design.shape[1]
    r, information = np.zeros((3, m)), np.zeros((3, m, m))
    work, first, second = np.empty((m, m)), np.empty(m), np.empty(m)

    for t in range(len(means) - 1, -1, -1):
        terms = 3 if t <= last_diffuse else 1
        for i in range(means.shape[1]):
            finite, infinite = cross[t, i, 0], cross[t, i, 1]
            means[t, i] += dot(finite, r[0])
            variances[t, i] -= _product(information[0], finite, first)
            if terms > 1:
                means[t, i] += dot(infinite, r[1])
                variances[t, i] -= _product(information[2], infinite, first)
                _product(information[1], infinite, first)
                variances[t, i] -= 2 * dot(first, finite)

        for i in range(len(design) - 1, -1, -1):
            z, gain, next_gain = design[i], gains[t, i, 0], gains[t, i, 1]
            for k in range(terms - 1, -1, -1):  # each term uses the lower ones as they were
                step = weights[t, i, k] * weights[t, i, 3] - dot(gain, r[k])
                weight = weights[t, i, k] + _product(information[k], gain, first)
                if k > 1:
                    weight += _product(information[0], next_gain, second)
                if k:
                    _product(information[k - 1], next_gain, second)
                    step -= dot(next_gain, r[k - 1])
                    weight += 2 * dot(second, gain)
                for j in range(m):
                    r[k, j] += step * z[j]
                    first[j] += second[j] if k else 0.0
                _downdate(information[k], z, first, weight)

        for k in range(terms):
            _transition(columns, rows, entries, r[k], first)
            _sandwich(columns, rows, entries, information[k], work)
