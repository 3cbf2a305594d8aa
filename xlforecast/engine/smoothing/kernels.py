"""The one recursion behind SES, Brown, Holt, Holt-Winters and the thirty ETS models.

A parameter vector is [alpha, beta, gamma, phi, level, trend, season 1 ... season m], with the weights in
component form and the states as they stand before the first observation. A model with no trend has one of
0 that never moves, and likewise a season of one. `flags` is a sum of those below.
"""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runtime.jit import inlined, kernel

ALPHA, BETA, GAMMA, PHI, LEVEL, TREND, SEASON = range(7)

TIMES_TREND = 1  # the trend is a growth factor
TIMES_SEASON = 2
TIMES_ERROR = 4
MULTIPLIES = TIMES_TREND | TIMES_SEASON | TIMES_ERROR
WINTERS = 8  # a seasonal factor is measured against the new level, not against the predicted one
BROWN = 16  # alpha alone sets both gains
BETA_IS_GAIN = 32  # in state-space form
GAMMA_IS_GAIN = 64
RECENTRED = 128  # after each complete season, as in EViews
BACKCAST = 256  # the vector's states start a run through the reversed series, which gives the real ones
KEPT_STABLE = 512
LEVEL_ALONE = 1024  # least squares on a level and nothing else


@kernel
def gains(x: Array, flags: int) -> tuple[float, float, float]:
    """The shares of an error that go to the level, the trend and the season."""
    alpha = x[ALPHA]
    if flags & BROWN:
        return alpha * (2 - alpha), alpha * alpha, 0.0
    return (
        alpha,
        x[BETA] * (1.0 if flags & BETA_IS_GAIN else alpha),
        x[GAMMA] * (1.0 if flags & GAMMA_IS_GAIN else 1 - alpha),
    )


@inlined
def _predict(flags: int, phi: float, level: float, trend: float, season: float) -> tuple[float, float, float]:
    """The damped trend, the level that it leads to, and the value."""
    if flags & TIMES_TREND:
        trend = trend if phi == 1 else trend**phi
        expected = level * trend
    else:
        trend = trend * phi if abs(trend) > 1e-250 else 0.0  # subnormal numbers are very slow
        expected = level + trend
    return trend, expected, expected * season if flags & TIMES_SEASON else expected + season


@inlined
def _correct(
    flags: int,
    gain: tuple[float, float, float],
    y: float,
    level: float,
    trend: float,
    expected: float,
    season: float,
) -> tuple[float, float, float]:
    """The level, trend and season after seeing y."""
    surprise = (y / season if flags & TIMES_SEASON else y - season) - expected
    new_level = expected + gain[0] * surprise
    trend += gain[1] * (surprise / level if flags & TIMES_TREND else surprise)
    if flags & TIMES_SEASON:
        surprise *= season / (new_level if flags & WINTERS else expected)
    return new_level, trend, season + gain[2] * surprise


@kernel
def smooth(x: Array, y: Array, flags: int, states: Array, fitted: Array) -> bool:
    """Run the recursion, which passes over a gap. False if what is multiplied does not stay positive.

    Row t of `states`, which has n + m rows, gets the level, trend and season that predict y[t].
    """
    m, gain, phi = len(x) - SEASON, gains(x, flags), x[PHI]
    level, trend = x[LEVEL], x[TREND]
    states[0, 0], states[0, 1] = level, trend
    for j in range(m):
        states[j, 2] = x[SEASON + j]
    for t in range(len(y)):
        if flags & TIMES_TREND and not (level > 0 and trend > 0):
            return False
        season = states[t, 2] if m > 1 else 0.0
        trend, expected, value = _predict(flags, phi, level, trend, season)
        if flags & (TIMES_SEASON | TIMES_ERROR) and not (value > 0 and (season > 0 or ~flags & TIMES_SEASON)):
            return False
        fitted[t] = value
        if math.isnan(y[t]):
            level = expected
        else:
            level, trend, season = _correct(flags, gain, y[t], level, trend, expected, season)
        states[t + 1, 0], states[t + 1, 1], states[t + m, 2] = level, trend, season
        if flags & RECENTRED and (t + 1) % m == 0:
            _recentre(states, t + 1, m, flags)
    return not flags & TIMES_TREND or (level > 0 and trend > 0)


@kernel
def run_over(
    x: Array, y: Array, flags: int, skipped: int, states: Array, fitted: Array, residuals: Array
) -> tuple[int, float]:
    """Leaves the last states in `x`. Returns the residuals' count, or -1 on a failure, and sum of squares."""
    n, m = len(y), len(x) - SEASON
    for t in range(skipped):
        states[t, 0] = states[t, 1] = states[t, 2] = fitted[t] = math.nan
    is_possible = smooth(x, y[skipped:], flags, states[skipped:], fitted[skipped:])
    for t in range(n):
        residuals[t] = y[t] - fitted[t]
    x[LEVEL], x[TREND] = states[n, 0], states[n, 1]
    for j in range(m):
        x[SEASON + j] = states[n + j, 2]
    count, squares = drop_rounding(residuals, y)
    return count if is_possible else -1, squares


@kernel
def _recentre(states: Array, first: int, m: int, flags: int) -> None:
    mean = 0.0
    for t in range(first, first + m):
        mean += states[t, 2] / m
    for t in range(first, first + m):
        states[t, 2] = states[t, 2] / mean if flags & TIMES_SEASON else states[t, 2] - mean


@kernel
def backward(x: Array, y: Array, flags: int, states: Array, slopes: Array, gradient: Array) -> None:
    """After `smooth`, the gradient of a loss from its slopes in the fitted values, whatever the period."""
    n, m, phi = len(y), len(x) - SEASON, x[PHI]
    to_level, to_trend, to_season = gains(x, flags)
    d_to_level = d_to_trend = d_to_season = d_phi = d_level = d_trend = 0.0
    for j in range(m):
        gradient[SEASON + j] = 0.0
    j = (n - 1) % m
    for t in range(n - 1, -1, -1):
        level, trend, season = states[t, 0], states[t, 1], states[t, 2]
        damped, expected, _ = _predict(flags, phi, level, trend, season)
        d_season = gradient[SEASON + j] if m > 1 else 0.0
        d_expected = d_surprise = surprise = 0.0
        per_level = 1 / level if flags & TIMES_TREND else 1.0
        if not math.isnan(y[t]):
            if flags & TIMES_SEASON:
                per_season = 1 / season
                per_base = 1 / (states[t + 1, 0] if flags & WINTERS else expected)
                surprise = y[t] * per_season - expected
                move = d_season * season * surprise * per_base
                d_to_season += move
                if flags & WINTERS:
                    d_level -= move * to_season * per_base
                else:
                    d_expected -= move * to_season * per_base
                d_surprise = d_season * to_season * season * per_base
                d_surprise += to_level * d_level + to_trend * per_level * d_trend
                d_season += d_season * to_season * surprise * per_base - d_surprise * y[t] * per_season**2
                d_season += slopes[t] * expected
                d_expected += slopes[t] * season
            else:
                surprise = y[t] - season - expected
                d_to_season += d_season * surprise
                d_surprise = d_season * to_season + to_level * d_level + to_trend * per_level * d_trend
                d_season += slopes[t] - d_surprise
                d_expected += slopes[t]
        d_to_level += d_level * surprise
        d_to_trend += d_trend * surprise * per_level
        d_expected += d_level - d_surprise
        if flags & TIMES_TREND:
            d_level = d_expected * damped - d_trend * to_trend * surprise * per_level**2
            d_damped = (d_trend + d_expected * level) * damped
            d_phi += 0.0 if phi == 1 else d_damped * math.log(trend)
            d_trend = d_damped * phi / trend
        else:
            d_level, d_damped = d_expected, d_trend + d_expected
            d_phi += d_damped * trend
            d_trend = d_damped * phi
        gradient[SEASON + j] = d_season
        j = j - 1 if j else m - 1

    alpha = x[ALPHA]
    gradient[ALPHA], gradient[BETA], gradient[GAMMA] = d_to_level, d_to_trend, d_to_season
    if flags & BROWN:
        gradient[ALPHA], gradient[BETA] = 2 * (d_to_level * (1 - alpha) + d_to_trend * alpha), 0.0
    if not flags & (BETA_IS_GAIN | BROWN):
        gradient[ALPHA] += d_to_trend * x[BETA]
        gradient[BETA] *= alpha
    if not flags & GAMMA_IS_GAIN:
        gradient[ALPHA] -= d_to_season * x[GAMMA]
        gradient[GAMMA] *= 1 - alpha
    gradient[PHI], gradient[LEVEL], gradient[TREND] = d_phi, d_level, d_trend
    # The season keeps its sum, because only level and season together are identified.
    mean = 0.0
    for j in range(m):
        mean += gradient[SEASON + j] / m
    for j in range(m):
        gradient[SEASON + j] -= mean


@kernel
def is_stable(x: Array, flags: int) -> bool:
    """Whether old errors die away, or at worst grow by 1% a season.

    Some weights between 0 and 1 make them grow. Estimated initial states can then cancel that growth
    inside the sample, which lowers the sum of squares and ruins the forecasts.
    """
    m, phi = len(x) - SEASON, x[PHI]
    alpha, trend_gain, season_gain = gains(x, flags)
    if season_gain == 0:
        return bool(phi * trend_gain <= (1 + phi) * (2 - alpha))
    if trend_gain <= (4 - 2 * alpha - 2 * season_gain) * math.sin(math.pi / 2 / m) ** 2:
        return True
    # The moving-average side of the equivalent ARIMA model, tested by the Schur-Cohn recursion.
    theta = np.zeros(m + 2)
    theta[1] = phi * (trend_gain - 1) + alpha
    for j in range(2, m + 1):
        theta[j] = phi * trend_gain + alpha * (1 - phi)
    theta[m] += season_gain - 1
    theta[m + 1] = phi * (1 - alpha - season_gain)
    shrink, factor = 1.01 ** (-1 / m), 1.0
    for j in range(1, m + 2):
        factor *= shrink
        theta[j] *= factor
    for order in range(m + 1, 0, -1):
        k = theta[order]
        if not abs(k) < 1:
            return False
        factor = 1 / (1 - k * k)
        for j in range(1, order // 2 + 1):
            a, b = theta[j], theta[order - j]
            theta[j], theta[order - j] = (a - k * b) * factor, (b - k * a) * factor
    return True


@kernel
def simulate(x: Array, flags: int, paths: Array) -> None:
    """Turn each row of errors in `paths` into the values that follow the states in `x`."""
    m, gain = len(x) - SEASON, gains(x, flags)
    seasons = np.empty(m)
    for path in range(paths.shape[0]):
        level, trend = x[LEVEL], x[TREND]
        for j in range(m):
            seasons[j] = x[SEASON + j]
        for h in range(paths.shape[1]):
            season, error = seasons[h % m], paths[path, h]
            trend, expected, value = _predict(flags, x[PHI], level, trend, season)
            y = paths[path, h] = value * (1 + error) if flags & TIMES_ERROR else value + error
            level, trend, seasons[h % m] = _correct(flags, gain, y, level, trend, expected, season)
            if flags & TIMES_TREND and not (level > 0 and trend > 0):  # growth cannot go on below zero
                level, trend = 1e-9 * x[LEVEL], 1.0
