"""Least-squares estimates of smoothing weights and initial states."""

import math
from collections.abc import Iterator

import numpy as np

from xlforecast.engine.diagnostics.seasonality import centred_average, seasonal_means
from xlforecast.engine.model import Array, covariance_from, not_converged
from xlforecast.engine.smoothing import kernels
from xlforecast.engine.smoothing.kernels import ALPHA, BETA, GAMMA, LEVEL, PHI, SEASON, TREND

Weights = tuple[float | None, float | None, float | None, float | None]
"""alpha, beta, gamma and phi; None is to be estimated."""

_LOWER = (0.0, 0.0, 0.0, 0.8)
_UPPER = (1.0, 1.0, 1.0, 0.98)

# The sum of squares has several valleys, some of them in the corners.
_SIMPLE_STARTS = (0.0, 0.15, 0.75)
_SEASONAL_STARTS = (
    (0.0, 0.0, 0.0, 0.98),
    (0.03, 0.25, 0.0, 0.8),
    (0.03, 0.9, 0.0, 0.8),
    (0.25, 0.02, 0.3, 0.95),
    (0.4, 0.25, 0.0, 0.98),
    (0.4, 0.0, 0.9, 0.8),
    (0.75, 0.0, 0.0, 0.9),
    (1.0, 0.0, 0.0, 0.98),
    (1.0, 0.25, 0.9, 0.8),
)


def estimate(y: Array, period: int, multiplicative: bool, weights: Weights) -> Array:
    """The parameter vector, in the data's units. A period of 1 means no trend and no season."""
    shift, unit = _units(y, multiplicative)
    z = (y - shift) / unit
    lower, upper = _bounds(period, weights)
    inside = (np.minimum(np.maximum(x, lower), upper) for x in _starts(z, period, multiplicative))
    starts = list({x.tobytes(): x for x in inside}.values())
    # Given weights may rule out every stable model, and are then taken as they are.
    stable = [x for x in starts if kernels.is_stable(x)]

    best, least = None, math.inf
    for x in stable or starts:
        value, converged = kernels.estimate(x, lower, upper, z, multiplicative, bool(stable))
        if stable and _at_edge_of_stability(x):
            value, converged = _settle(x, lower, upper, z, multiplicative)
        if converged and value < least - 1e-7:  # a tie goes to the earlier start, whatever the rounding
            best, least = x, value
    if best is None:
        raise not_converged("Exponential smoothing")

    # Only the level and the season together are identified: report factors that average 1, or terms 0.
    average = best[SEASON:].sum() / period
    if multiplicative:
        best[SEASON:] /= average
        best[LEVEL:SEASON] *= average * unit
    else:
        best[SEASON:] -= average
        best[LEVEL] += average
        best[LEVEL:] *= unit
        best[LEVEL] += shift
    return best


def standard_errors(x: Array, y: Array, multiplicative: bool, weights: Weights) -> Array:
    """Of the four weights, from the curvature of the sum of squares in all that was estimated."""
    shift, unit = _units(y, multiplicative)
    period, x = len(x) - SEASON, x.copy()
    x[LEVEL] -= shift
    x[LEVEL : SEASON if multiplicative else None] /= unit
    lower, upper = _bounds(period, weights)
    free = (lower < x) & (x < upper)
    free[SEASON] = False
    free[BETA] &= x[ALPHA] > 0  # the trend never moves when the level does not,
    free[GAMMA] &= x[ALPHA] < 1  # nor the season when the level takes the whole error
    data = ((y - shift) / unit, multiplicative, False, np.empty((len(y) + period, 3)), np.empty(len(y)))

    def gradient(i: int, step: float) -> Array:
        moved, out = x.copy(), np.zeros_like(x)
        moved[i] += step
        return out[free] if kernels.objective(moved, out, data) < math.inf else out[free] * np.nan

    rows = [np.subtract(gradient(i, 1e-6), gradient(i, -1e-6)) / 2e-6 for i in np.flatnonzero(free).tolist()]
    hessian = np.array(rows)
    errors = np.full(len(x), np.nan)
    errors[free] = np.sqrt(np.diag(covariance_from(hessian)))
    return errors[:LEVEL]


def _units(y: Array, multiplicative: bool) -> tuple[float, float]:
    if multiplicative:
        return 0.0, float(y.mean())
    low, high = float(y.min()), float(y.max())
    return (low + high) / 2, high - low or 1.0


def _bounds(period: int, weights: Weights) -> tuple[Array, Array]:
    states = [math.inf, 0.0, 0.0] if period == 1 else [math.inf] * (period + 2)
    lower = [bound if given is None else given for given, bound in zip(weights, _LOWER, strict=True)]
    upper = [bound if given is None else given for given, bound in zip(weights, _UPPER, strict=True)]
    return np.array(lower + [-state for state in states]), np.array(upper + states)


def _starts(z: Array, period: int, multiplicative: bool) -> Iterator[Array]:
    if period == 1:
        for alpha in _SIMPLE_STARTS:
            first = z[: round(1 / alpha)] if alpha else z
            yield np.array([alpha, 0.0, 0.0, 1.0, first.sum() / len(first), 0.0, 0.0])
        return
    trend = centred_average(z, period)
    season = seasonal_means(z / trend if multiplicative else z - trend, period)
    repeated = np.resize(season, len(z))
    adjusted = z / repeated if multiplicative else z - repeated
    whole, early = _line(adjusted), _line(adjusted[: 2 * period])
    for weights in _SEASONAL_STARTS:
        level, slope = early if weights[ALPHA] else whole
        if weights[ALPHA] and not weights[BETA]:  # a trend that never moves has to suit the whole sample
            slope = float(adjusted[-period:].sum() - adjusted[:period].sum()) / period / (len(z) - period)
        x = np.concatenate((weights, (level, slope), season))
        if multiplicative and min(level + slope, level + slope * len(z)) <= 0:
            x[LEVEL], x[TREND] = adjusted[:period].mean(), 0.0
        yield x


def _line(values: Array) -> tuple[float, float]:
    """The least-squares line: its height one step before the first value, and its slope."""
    n = len(values)
    slope = float((np.arange(n) - (n - 1) / 2) @ values) * 12 / (n * (n * n - 1))
    return float(values.sum()) / n - slope * (n + 1) / 2, slope


def _at_edge_of_stability(x: Array) -> bool:
    beyond = x.copy()
    beyond[BETA] *= 1.01
    return not kernels.is_stable(beyond)


def _settle(x: Array, lower: Array, upper: Array, z: Array, multiplicative: bool) -> tuple[float, bool]:
    """The edge of stability stops the whole search, so finish with fewer and fewer weights free."""
    for held in ([BETA], [ALPHA, BETA], [ALPHA, BETA, GAMMA, PHI]):
        low, high = lower.copy(), upper.copy()
        low[held] = high[held] = x[held]
        result = kernels.estimate(x, low, high, z, multiplicative, True)
    return result
