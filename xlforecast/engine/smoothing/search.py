"""The compiled searches for a smoothing model's parameters: BFGS from several starts, and a grid."""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import classical_season
from xlforecast.engine.optimize import FINE, copy_into, minimize
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.runtime.timeout import Stop
from xlforecast.engine.smoothing.form import Form
from xlforecast.engine.smoothing.kernels import (
    ALPHA,
    BACKCAST,
    BETA,
    GAMMA,
    KEPT_STABLE,
    LEVEL,
    LEVEL_ALONE,
    MULTIPLIES,
    PHI,
    SEASON,
    TIMES_SEASON,
    TIMES_TREND,
    TREND,
    is_stable,
    loss_gradient,
    smooth,
)
from xlforecast.engine.smoothing.losses import ABSOLUTE, EPSILONS, LEAST_MSE, neg_loglik

Problem = tuple[Array, int, int, float, Array, Array, Array]
"""y, flags, the loss and its size; then work arrays for the states, the fitted values and `d_fitted`."""

_COARSE = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
# In log-likelihood: the tolerance of a rough search, the gap within which two results count as the same
# minimum, and how near the best a rough result must come to be polished.
_SCREEN, _SAME_MINIMUM, _CLOSE = 1e-4, 2e-3, 0.5
_GRID_STARTS = 5
_TIE = 1e-11

# Starting values of alpha, beta, gamma and phi. The loss has several local minima, some on the bounds.
SIMPLE_STARTS = np.array([(alpha, 0.0, 0.0, 1.0) for alpha in (0.0, 0.15, 0.75)])
_TREND_STARTS = np.array(
    [
        (0.0, 0.0, 0.0, 0.98),
        (0.03, 0.9, 0.0, 0.8),
        (0.15, 0.0, 0.0, 0.98),
        (0.15, 0.9, 0.0, 0.9),
        (0.4, 0.2, 0.0, 0.98),
        (0.75, 0.0, 0.0, 0.9),
        (0.75, 0.9, 0.0, 0.8),
        (1.0, 0.0, 0.0, 0.98),
        (1.0, 0.25, 0.0, 0.8),
    ]
)
_SEASONAL_STARTS = np.array(
    [
        (0.0, 0.0, 0.0, 0.98),
        (0.03, 0.25, 0.0, 0.8),
        (0.03, 0.9, 0.0, 0.8),
        (0.25, 0.02, 0.3, 0.95),
        (0.4, 0.25, 0.0, 0.98),
        (0.4, 0.0, 0.9, 0.8),
        (0.75, 0.0, 0.0, 0.9),
        (1.0, 0.0, 0.0, 0.98),
        (1.0, 0.25, 0.9, 0.8),
    ]
)
_LEVEL_AND_SEASON_STARTS = _SEASONAL_STARTS[[0, 1, 3, 4, 5, 6, 8]]


def search_starts(y: Array, form: Form, lower: Array, upper: Array) -> Array:
    """The starting points of the search, a row each, within the bounds. `y` has no missing value."""
    m, flags = form.period, form.flags
    if m == 1:
        weights, season = _TREND_STARTS if form.has_trend else SIMPLE_STARTS, np.zeros(1)
    else:
        weights, season = _SEASONAL_STARTS if form.has_trend else _LEVEL_AND_SEASON_STARTS, lower[SEASON:]
        if form.states[2] is None:
            season = classical_season(y, m, bool(flags & TIMES_SEASON))
    starts = np.empty((len(weights), SEASON + m))
    fill_starts(y, weights, season, flags, form.has_trend, lower, upper, starts)
    return starts


def safe_start(y: Array, form: Form, lower: Array, upper: Array) -> Array:
    """A fallback start with a flat trend and season, under which a positive series has positive fits."""
    trend, season = (1.0 if form.flags & flag else 0.0 for flag in (TIMES_TREND, TIMES_SEASON))
    return np.array([[0.2, 0.0, 0.0, 0.9, y[:5].mean(), trend, *[season] * form.period]]).clip(lower, upper)


@kernel
def fill_starts(
    y: Array,
    weights: Array,
    season: Array,
    flags: int,
    has_trend: bool,
    lower: Array,
    upper: Array,
    starts: Array,
) -> None:
    """Fill each row of `starts` with that row of `weights`, and with initial states that suit it."""
    n, m = len(y), len(season)
    adjusted = np.empty(n)
    for t in range(n):
        adjusted[t] = y[t] / season[t % m] if flags & TIMES_SEASON else y[t] - season[t % m]
    for row in range(len(weights)):
        x = starts[row]
        for i in range(LEVEL):
            x[i] = min(max(weights[row, i], lower[i]), upper[i])
        # A state that moves has to suit the first values, and one that does not, the whole sample.
        memory = max(2 * m, 5) if has_trend else round(min(1 / x[ALPHA], n))
        count = min(memory, n) if x[ALPHA] else n
        mean = slope = 0.0
        for t in range(count):
            mean += adjusted[t] / count
            slope += (t - (count - 1) / 2) * adjusted[t] * 12 / max(count * (count * count - 1.0), 1.0)
        level = mean - slope * (count + 1) / 2
        if x[ALPHA] and not x[BETA] and n > m:
            slope = 0.0
            for j in range(m):
                slope += (adjusted[n - 1 - j] - adjusted[j]) / m / (n - m)
        falls = min(level, level + slope) <= 0 or (not x[ALPHA] and level + slope * n <= 0)
        if not has_trend or (falls and flags & MULTIPLIES):
            level, slope = mean, 0.0
        if flags & TIMES_TREND:
            slope = 1 + slope / max(mean, level + slope * n / 2)
        x[LEVEL], x[TREND] = level, slope
        for j in range(m):
            x[SEASON + j] = season[j]
        for i in range(LEVEL, len(x)):
            x[i] = min(max(x[i], lower[i]), upper[i])


def problem_of(y: Array, period: int, flags: int, loss: int, size: float) -> Problem:
    return y, flags, loss, size, np.empty((len(y) + period, 3)), np.empty(len(y)), np.empty(len(y))


@kernel
def _level_objective(x: Array, gradient: Array, problem: Problem) -> float:
    """`objective` with no trend, season or missing value, differentiated in the same forward pass."""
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
    """The loss at `x`, or infinity where `x` is not admissible. Fills in its gradient."""
    if problem[1] & LEVEL_ALONE:
        return _level_objective(x, gradient, problem)
    y, flags, loss, size, states, fitted, d_fitted = problem
    if (flags & KEPT_STABLE and not is_stable(x, flags)) or not smooth(x, y, flags, states, fitted):
        return math.inf
    value = neg_loglik(y, fitted, loss, size, d_fitted)
    loss_gradient(x, y, flags, states, d_fitted, gradient)
    for i in range(len(x)):
        if not abs(gradient[i]) < math.inf:
            return math.inf
    return value


@kernel
def _minimise(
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
    # Scale each parameter by its rough standard error. A state's falls with the observations it affects.
    sigma, level_memory = math.sqrt(mse), 1 / (x[ALPHA] + 1 / n)
    scale = np.empty(len(x))
    scale[ALPHA] = scale[BETA] = scale[GAMMA] = scale[PHI] = 0.5 / math.sqrt(n)
    scale[LEVEL] = sigma / math.sqrt(level_memory)
    scale[TREND] = sigma / level_memory * math.sqrt(x[BETA] + 1 / n)
    for j in range(m):
        scale[SEASON + j] = sigma * math.sqrt(x[GAMMA] * max(0.0, 1 - x[ALPHA]) + m / n)
    return minimize(objective, problem, x, lower, upper, scale, 1000 + 5 * m, tolerance, stop)


@kernel
def _minimise_stable(
    x: Array, lower: Array, upper: Array, problem: Problem, tolerance: float, stop: Stop
) -> tuple[float, bool]:
    """`_minimise`. If that stops at the stability boundary, go on with more and more weights fixed."""
    result, beyond = _minimise(x, lower, upper, problem, tolerance, stop), x.copy()
    beyond[BETA] *= 1.01
    if problem[1] & KEPT_STABLE and not is_stable(beyond, problem[1]):
        low, high = lower.copy(), upper.copy()
        for held in (BETA, ALPHA, GAMMA, PHI):
            low[held] = high[held] = x[held]
            if held != GAMMA:
                result = _minimise(x, low, high, problem, tolerance, stop)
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
def multistart(starts: Array, lower: Array, upper: Array, problem: Problem, stop: Stop) -> int:
    """Minimise roughly from each row of `starts`, in place, then polish those near the lowest loss.

    Returns the best row, or -1 if none converged.
    """
    y, flags, loss, size, states, fitted, d_fitted = problem
    values, is_absolute = np.empty(len(starts)), loss >= ABSOLUTE
    # Given weights may rule out every stable model, and are then taken as they are.
    for row in range(len(starts)):
        flags |= KEPT_STABLE if is_stable(starts[row], flags) else 0
    for row in range(len(starts) - 1, -1, -1):
        rough = y, flags, loss, EPSILONS[0] if is_absolute else size, states, fitted, d_fitted
        is_new = not _is_repeat(starts, row)
        values[row] = (
            _minimise_stable(starts[row], lower, upper, rough, _SCREEN, stop)[0] if is_new else math.inf
        )
    best, least = -1, math.inf
    for _ in range(len(starts)):
        row = _lowest(values, _SAME_MINIMUM)
        if least + _SAME_MINIMUM < values[row] < least + _CLOSE or values[row] < least:
            for epsilon in EPSILONS:
                fine = y, flags, loss, epsilon if is_absolute else size, states, fitted, d_fitted
                value, converged = _minimise_stable(starts[row], lower, upper, fine, FINE, stop)
                if not is_absolute:
                    break
            if (converged or is_absolute) and value < least - 1e-7:  # |e| may never converge
                best, least = row, value
        values[row] = math.inf
    return best


@kernel
def _lowest(values: Array, tie: float) -> int:
    """The index of the lowest value. Within `tie` the earlier wins, so that rounding does not decide."""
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
    """The loss at `x`, with no gradient."""
    y, flags, loss, size, states, fitted, d_fitted = problem
    if not smooth(backcast(x, problem) if flags & BACKCAST else x, y, flags, states, fitted):
        return math.inf
    return neg_loglik(y, fitted, loss, size, d_fitted)


@kernel
def grid_search(x: Array, lower: Array, upper: Array, decimals: int, problem: Problem) -> float:
    """Optimise the weights in `x` by refining the best points of a coarse grid. Returns the loss."""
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
    for _ in range(_GRID_STARTS):
        start = _lowest(values, _TIE)
        if values[start] < math.inf:
            copy_into(weights[start], trial)
            value = _refine(trial, values[start], lower, upper, min(decimals, 3), problem)
            for point in range(points):  # the next start should not be a neighbour of this one
                is_near, own, other = True, start, point
                while own or other:
                    is_near &= abs(own % width - other % width) <= 1
                    own, other = own // width, other // width
                values[point] = math.inf if is_near else values[point]
            if value < best - _TIE:
                best = value
                copy_into(trial, x)
    return _refine(x, best, lower, upper, decimals, problem) if best < math.inf else best


@kernel
def _refine(x: Array, best: float, lower: Array, upper: Array, decimals: int, problem: Problem) -> float:
    """Pattern search: move `x` to better neighbours, in steps of 0.05, 0.02, 0.01, 0.005..."""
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
                    copy_into(trial, x)
            if best == before:
                break
    return best
