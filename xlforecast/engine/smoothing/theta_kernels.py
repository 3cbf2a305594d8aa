"""The Theta recursion: simple smoothing, and a share of a least-squares line.

`x` is alpha, the initial level and that share, 1 - 1/theta. The classic method has the slope of the whole
sample; with a `slope` of NaN the line is fitted again at each step.
"""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.optimize import by_differences, minimize
from xlforecast.engine.runtime.jit import inlined, kernel
from xlforecast.engine.smoothing.losses import neg_loglik

SKIPPED = 2  # a line needs two values

State = tuple[float, float, float, float, float]
"""The level, the mean and slope so far, (1 - alpha)^t, and the sum of its earlier powers."""
Problem = tuple[Array, int, float, Array, Array]
"""y, the loss and its size; then work arrays for the fitted values and `d_fitted`."""


@inlined
def _predict(state: State, share: float, is_dynamic: bool, t: int) -> float:
    level, mean, slope, decay, decay_sum = state
    return level + share * (decay_sum * slope + is_dynamic * decay * (mean - (t - 1) / 2 * slope))


@inlined
def _correct(state: State, alpha: float, is_dynamic: bool, t: int, y: float) -> State:
    level, mean, slope, decay, decay_sum = state
    if is_dynamic and t:
        slope = ((t - 1) * slope + 6 / (t + 1) * (y - mean)) * (1 / (t + 2))
    decay_sum += decay
    decay = decay * (1 - alpha) if decay > 1e-30 else 0.0
    return level + alpha * (y - level), mean + (y - mean) * (1 / (t + 1)), slope, decay, decay_sum


@kernel
def smooth(x: Array, slope: float, y: Array, fitted: Array) -> State:
    is_dynamic = math.isnan(slope)
    state = x[1], 0.0, 0.0 if is_dynamic else slope, 1.0, 0.0
    for t in range(len(y)):
        fitted[t] = _predict(state, x[2], is_dynamic, t)
        state = _correct(state, x[0], is_dynamic, t, y[t])
    return state


@kernel
def simulate(x: Array, is_dynamic: bool, end: State, n: int, paths: Array) -> None:
    """Turn each row of errors in `paths` into the values that follow the n-th."""
    for path in range(paths.shape[0]):
        state = end
        for h in range(paths.shape[1]):
            paths[path, h] += _predict(state, x[2], is_dynamic, n + h)
            state = _correct(state, x[0], is_dynamic, n + h, paths[path, h])


@kernel
def variances(x: Array, is_dynamic: bool, end: State, n: int, out: Array) -> None:
    """Forecast variances per unit of error variance, by carrying the states' covariance forward."""
    decay, decay_sum = end[3], end[4]
    covariance, transition, partial = np.zeros((4, 4)), np.zeros((4, 4)), np.empty((4, 4))
    for h in range(len(out)):
        # What a unit in the level, the mean, the slope or the error does to those three, and to the value.
        for j in range(4):
            state = 1.0 * (j == 0), 1.0 * (j == 1), 1.0 * (j == 2), decay, decay_sum
            value = _predict(state, x[2], is_dynamic, n + h) + (j == 3)
            state = _correct(state, x[0], is_dynamic, n + h, value)
            transition[0, j], transition[1, j], transition[2, j], transition[3, j] = (
                state[0],
                state[1],
                state[2],
                value,
            )
            covariance[3, j] = covariance[j, 3] = 1.0 * (j == 3)
        decay, decay_sum = state[3], state[4]
        _times_transpose(transition, covariance, partial)
        _times_transpose(transition, partial, covariance)
        out[h] = covariance[3, 3]


@kernel
def _times_transpose(a: Array, b: Array, out: Array) -> None:
    for i in range(4):
        for j in range(4):
            out[i, j] = a[i, 0] * b[j, 0] + a[i, 1] * b[j, 1] + a[i, 2] * b[j, 2] + a[i, 3] * b[j, 3]


@kernel
def _value(x: Array, problem: Problem) -> float:
    y, loss, size, fitted, d_fitted = problem
    smooth(x, math.nan, y, fitted)
    return neg_loglik(y[SKIPPED:], fitted[SKIPPED:], loss, size, d_fitted)


@kernel
def _objective(x: Array, gradient: Array, data: tuple[Array, Problem]) -> float:
    return by_differences(_value, x, gradient, data[0], data[1])


@kernel
def optimise(x: Array, lower: Array, upper: Array, problem: Problem) -> tuple[float, bool]:
    """Move `x` to the dynamic method's least loss. Returns that, and whether the search converged."""
    free, scale = np.empty(3), np.empty(3)
    for i in range(3):
        free[i], scale[i] = lower[i] < upper[i], 1 / math.sqrt(len(problem[0]))
    return minimize(_objective, (free, problem), x, lower, upper, scale, 500)
