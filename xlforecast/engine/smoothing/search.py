"""The two searches for a smoothing model's parameters: by gradient, and over a grid of weights."""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.optimize import FINE, minimize
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.runtime.timeout import Stop
from xlforecast.engine.smoothing.kernels import (
    ALPHA,
    BACKCAST,
    BETA,
    GAMMA,
    KEPT_STABLE,
    LEVEL,
    LEVEL_ALONE,
    PHI,
    SEASON,
    TIMES_TREND,
    TREND,
    backward,
    is_stable,
    smooth,
)
from xlforecast.engine.smoothing.losses import ABSOLUTE, LEAST_MSE, SOFTNESS, deviance

Problem = tuple[Array, int, int, float, Array, Array, Array]
"""y, flags, the loss and its size; then room for the states, the fitted values and the loss's slopes."""

_COARSE = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
# In log-likelihood: the tolerance of a first descent, and how near the best it must come to be finished.
_SCREEN, _SAME_VALLEY, _CLOSE = 1e-4, 2e-3, 0.5
_VALLEYS = 5
_TIE = 1e-11


def problem_of(y: Array, period: int, flags: int, loss: int, size: float) -> Problem:
    return y, flags, loss, size, np.empty((len(y) + period, 3)), np.empty(len(y)), np.empty(len(y))


@kernel
def _of_level(x: Array, gradient: Array, problem: Problem) -> float:
    """`objective` with no trend, season or gap, in one pass: the slopes run forwards with the level."""
    y, alpha, level, by_alpha, by_level = problem[0], x[ALPHA], x[LEVEL], 0.0, 1.0
    squares = to_alpha = to_level = 0.0
    for value in y:
        error = value - level
        squares += error * error
        to_alpha, to_level = to_alpha - error * by_alpha, to_level - error * by_level
        level, by_alpha = level + alpha * error, (1 - alpha) * by_alpha + error
        by_level = (1 - alpha) * by_level if abs(by_level) > 1e-30 else 0.0
    mse = squares / len(y) + LEAST_MSE
    gradient[ALPHA], gradient[LEVEL] = to_alpha / mse, to_level / mse
    return len(y) / 2 * math.log(mse)


@kernel
def objective(x: Array, gradient: Array, problem: Problem) -> float:
    if problem[1] & LEVEL_ALONE:
        return _of_level(x, gradient, problem)
    y, flags, loss, size, states, fitted, slopes = problem
    if (flags & KEPT_STABLE and not is_stable(x, flags)) or not smooth(x, y, flags, states, fitted):
        return math.inf
    value = deviance(y, fitted, loss, size, slopes)
    backward(x, y, flags, states, slopes, gradient)
    for i in range(len(x)):
        if not abs(gradient[i]) < math.inf:
            return math.inf
    return value


@kernel
def _descend(
    x: Array, lower: Array, upper: Array, problem: Problem, tolerance: float, stop: Stop
) -> tuple[float, bool]:
    """Move `x` to the nearest minimum. Returns the objective and whether it converged."""
    y, flags, _, _, states, fitted, _ = problem
    n, m = len(y), len(x) - SEASON
    if not smooth(x, y, flags, states, fitted):
        return math.inf, False
    mse = LEAST_MSE
    for t in range(n):
        mse += 0.0 if math.isnan(y[t]) else (y[t] - fitted[t]) ** 2 / n
    # An initial state is known as well as the number of observations that remember it.
    sigma, level_memory = math.sqrt(mse), 1 / (x[ALPHA] + 1 / n)
    scale = np.empty(len(x))
    scale[ALPHA] = scale[BETA] = scale[GAMMA] = scale[PHI] = 0.5 / math.sqrt(n)
    scale[LEVEL] = sigma / math.sqrt(level_memory)
    scale[TREND] = sigma / level_memory * math.sqrt(x[BETA] + 1 / n)
    for j in range(m):
        scale[SEASON + j] = sigma * math.sqrt(x[GAMMA] * max(0.0, 1 - x[ALPHA]) + m / n)
    return minimize(objective, problem, x, lower, upper, scale, 1000 + 5 * m, tolerance, stop)


@kernel
def _settle(
    x: Array, lower: Array, upper: Array, problem: Problem, tolerance: float, stop: Stop
) -> tuple[float, bool]:
    """The edge of stability stops a whole search, so there it goes on with fewer and fewer weights free."""
    result, beyond = _descend(x, lower, upper, problem, tolerance, stop), x.copy()
    beyond[BETA] *= 1.01
    if problem[1] & KEPT_STABLE and not is_stable(beyond, problem[1]):
        low, high = lower.copy(), upper.copy()
        for held in (BETA, ALPHA, GAMMA, PHI):
            low[held] = high[held] = x[held]
            if held != GAMMA:
                result = _descend(x, low, high, problem, tolerance, stop)
    return result


@kernel
def _is_repeat(starts: Array, row: int) -> bool:
    for earlier in range(row):
        is_same = True
        for i in range(starts.shape[1]):
            is_same &= starts[earlier, i] == starts[row, i]
        if is_same:
            return True
    return False


@kernel
def best_descent(starts: Array, lower: Array, upper: Array, problem: Problem, stop: Stop) -> int:
    """Move each row of `starts` downhill, and finish those that come close. Returns the best, or -1."""
    y, flags, loss, size, states, fitted, slopes = problem
    values, is_soft = np.empty(len(starts)), loss >= ABSOLUTE
    # Given weights may rule out every stable model, and are then taken as they are.
    for row in range(len(starts)):
        flags |= KEPT_STABLE * is_stable(starts[row], flags)
    for row in range(len(starts) - 1, -1, -1):
        rough = y, flags, loss, SOFTNESS[0] if is_soft else size, states, fitted, slopes
        is_new = not _is_repeat(starts, row)
        values[row] = _settle(starts[row], lower, upper, rough, _SCREEN, stop)[0] if is_new else math.inf
    best, least = -1, math.inf
    for _ in range(len(starts)):
        row = _lowest(values, _SAME_VALLEY)
        if least + _SAME_VALLEY < values[row] < least + _CLOSE or values[row] < least:
            for softness in SOFTNESS:
                fine = y, flags, loss, softness if is_soft else size, states, fitted, slopes
                value, converged = _settle(starts[row], lower, upper, fine, FINE, stop)
                if not is_soft:
                    break
            if (converged or is_soft) and value < least - 1e-7:  # among corners a search may never settle
                best, least = row, value
        values[row] = math.inf
    return best


@kernel
def _lowest(values: Array, tie: float) -> int:
    """A tie goes to the earlier, whatever the rounding."""
    lowest = 0
    for i in range(len(values)):
        lowest = i if values[i] < values[lowest] - tie else lowest
    return lowest


@kernel
def backcast(x: Array, problem: Problem) -> Array:
    """`x` with the states that a run through the reversed series leaves for the period before the first."""
    y, flags, _, _, states, fitted, reversed_y = problem
    n, out = len(y), x.copy()
    for t in range(n):
        reversed_y[t] = y[n - 1 - t]
    if not smooth(x, reversed_y, flags, states, fitted):
        out[LEVEL] = math.nan
        return out
    level, trend, m = states[n, 0], states[n, 1], len(x) - SEASON
    if flags & TIMES_TREND:
        out[LEVEL], out[TREND] = level * trend, 1 / trend
    else:
        out[LEVEL], out[TREND] = level + trend, -trend
    for j in range(m):
        out[SEASON + j] = states[n + m - 1 - j, 2]
    return out


@kernel
def value_at(x: Array, problem: Problem) -> float:
    y, flags, loss, size, states, fitted, slopes = problem
    if not smooth(backcast(x, problem) if flags & BACKCAST else x, y, flags, states, fitted):
        return math.inf
    return deviance(y, fitted, loss, size, slopes)


@kernel
def over_grid(x: Array, lower: Array, upper: Array, decimals: int, problem: Problem) -> float:
    """Move the weights in `x` to the best that is reached from the best points of a coarse grid."""
    trial, width, points = x.copy(), len(_COARSE), 1
    for i in range(LEVEL):
        points *= width if lower[i] < upper[i] else 1
    weights, values = np.empty((points, LEVEL)), np.empty(points)
    for point in range(points):
        digits, is_new = point, True
        for i in range(LEVEL):
            if lower[i] < upper[i]:
                at, digits = _COARSE[digits % width], digits // width
                trial[i] = min(max(at, lower[i]), upper[i])
                is_new &= i != PHI or at >= lower[PHI]  # phi's lower bound need be tried only once
            weights[point, i] = trial[i]
        values[point] = value_at(trial, problem) if is_new else math.inf
    best = math.inf
    for _ in range(_VALLEYS):
        start = _lowest(values, _TIE)
        if values[start] < math.inf:
            for i in range(LEVEL):
                trial[i] = weights[start, i]
            value = _refine(trial, values[start], lower, upper, min(decimals, 3), problem)
            for point in range(points):  # the next start should be in another valley
                is_near, own, other = True, start, point
                while own or other:
                    is_near &= abs(own % width - other % width) <= 1
                    own, other = own // width, other // width
                values[point] = math.inf if is_near else values[point]
            if value < best - _TIE:
                best = value
                for i in range(LEVEL):
                    x[i] = trial[i]
    return _refine(x, best, lower, upper, decimals, problem) if best < math.inf else best


@kernel
def _refine(x: Array, best: float, lower: Array, upper: Array, decimals: int, problem: Problem) -> float:
    """Move to better neighbours, in steps of 0.05, 0.02, 0.01, 0.005..."""
    trial, points = x.copy(), 1
    for i in range(LEVEL):
        points *= 3 if lower[i] < upper[i] else 1
    for level in range(3 * decimals - 3):
        step = (5.0, 2.0, 1.0)[level % 3] / 10.0 ** (level // 3 + 2)
        for _ in range(200):
            before, centre = best, x.copy()
            for point in range(points):
                for i in range(LEVEL):
                    if lower[i] < upper[i]:
                        at, point = centre[i] + (point % 3 - 1) * step, point // 3
                        trial[i] = min(max(round(at, decimals), lower[i]), upper[i])
                value = value_at(trial, problem)
                if value < best - _TIE:
                    best = value
                    for i in range(LEVEL):
                        x[i] = trial[i]
            if best == before:
                break
    return best
