"""The compiled recursion behind SES, Brown, Holt, Holt-Winters and the thirty ETS models.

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

TIMES_TREND = 1  # a multiplicative trend, which is a growth factor
TIMES_SEASON = 2
TIMES_ERROR = 4
MULTIPLIES = TIMES_TREND | TIMES_SEASON | TIMES_ERROR
WINTERS = 8  # a seasonal factor is measured against the new level, not against the predicted one
BROWN = 16  # alpha alone sets both gains
BETA_IS_GAIN = 32  # the vector holds this weight in state-space form
GAMMA_IS_GAIN = 64
RECENTRED = 128  # the season is normalised after each complete cycle, as in EViews
BACKCAST = 256  # the vector's states start a run through the reversed series, which gives the real ones
KEPT_STABLE = 512  # the search rejects weights that fail `is_stable`
LEVEL_ALONE = 1024  # least squares on a level and nothing else


@kernel
def gains(x: Array, flags: int) -> tuple[float, float, float]:
    """The weights in state-space form: the shares of an error that go to the level, trend and season."""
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
    """One step ahead: the damped trend, the predicted level, and the predicted value."""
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
    error = (y / season if flags & TIMES_SEASON else y - season) - expected
    new_level = expected + gain[0] * error
    trend += gain[1] * (error / level if flags & TIMES_TREND else error)
    if flags & TIMES_SEASON:
        error *= season / (new_level if flags & WINTERS else expected)
    return new_level, trend, season + gain[2] * error


@kernel
def smooth(x: Array, y: Array, flags: int, states: Array, fitted: Array) -> bool:
    """Run the recursion, skipping missing values. False if a multiplicative part does not stay positive.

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
    """`smooth`, with residuals, leaving the last states in `x`.

    Returns the number of residuals, or -1 on a failure, and their sum of squares.
    """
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
def loss_gradient(x: Array, y: Array, flags: int, states: Array, d_fitted: Array, gradient: Array) -> None:
    """Backpropagate `d_fitted`, a loss's derivatives in the fitted values, to its gradient in `x`.

    `states` comes from `smooth`. The cost does not grow with the seasonal period.
    """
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
        d_expected = d_error = error = 0.0
        per_level = 1 / level if flags & TIMES_TREND else 1.0
        if not math.isnan(y[t]):
            if flags & TIMES_SEASON:
                per_season = 1 / season
                per_base = 1 / (states[t + 1, 0] if flags & WINTERS else expected)
                error = y[t] * per_season - expected
                move = d_season * season * error * per_base
                d_to_season += move
                if flags & WINTERS:
                    d_level -= move * to_season * per_base
                else:
                    d_expected -= move * to_season * per_base
                d_error = d_season * to_season * season * per_base
                d_error += to_level * d_level + to_trend * per_level * d_trend
                d_season += d_season * to_season * error * per_base - d_error * y[t] * per_season**2
                d_season += d_fitted[t] * expected
                d_expected += d_fitted[t] * season
            else:
                error = y[t] - season - expected
                d_to_season += d_season * error
                d_error = d_season * to_season + to_level * d_level + to_trend * per_level * d_trend
                d_season += d_fitted[t] - d_error
                d_expected += d_fitted[t]
        d_to_level += d_level * error
        d_to_trend += d_trend * error * per_level
        d_expected += d_level - d_error
        if flags & TIMES_TREND:
            d_level = d_expected * damped - d_trend * to_trend * error * per_level**2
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
    """Whether the model is stable: the effect of an old error fades, or at worst grows by 1% a season.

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


@kernel
def linear_moments(x: Array, flags: int, sigma: float, mean: Array, variance: Array) -> None:
    """Fill in the forecast means and variances from the states in `x`, for an additive trend.

    Exact with an additive season, and right to first order in sigma with a multiplicative one.
    """
    m, phi = len(x) - SEASON, x[PHI]
    to_level, to_trend, to_season = gains(x, flags)
    season_of_trend = 0.0
    for j in range(1, m + 1):
        season_of_trend += phi**j
    level, trend = x[LEVEL], x[TREND]
    level_variance = covariance = trend_variance = 0.0
    # Per season: its covariance with the level and with the trend, and its variance.
    seasons = np.zeros((m, 3))
    for h in range(len(mean)):
        j = h % m
        trend *= phi
        level += trend
        level_variance += 2 * phi * covariance + phi**2 * trend_variance
        covariance = phi * (covariance + phi * trend_variance)
        trend_variance *= phi**2
        seasons[j, 0] += season_of_trend * seasons[j, 1]
        seasons[j, 1] *= phi**m

        loading = level if flags & TIMES_SEASON else 1.0
        state_variance = level_variance + loading * (2 * seasons[j, 0] + loading * seasons[j, 2])
        if flags & TIMES_SEASON:
            mean[h], shock = level * x[SEASON + j], (sigma * level) ** 2
            variance[h] = (state_variance + shock) * x[SEASON + j] ** 2
        else:
            mean[h] = level + x[SEASON + j]
            shock = sigma**2 * (mean[h] ** 2 + state_variance if flags & TIMES_ERROR else 1.0)
            variance[h] = state_variance + shock

        level_variance += to_level**2 * shock
        covariance += to_level * to_trend * shock
        trend_variance += to_trend**2 * shock
        if loading:
            seasons[j, 0] += to_level * to_season / loading * shock
            seasons[j, 1] += to_trend * to_season / loading * shock
            seasons[j, 2] += (to_season / loading) ** 2 * shock


@kernel
def product_moments(x: Array, flags: int, sigma: float, mean: Array, variance: Array) -> None:
    """The same for ETS with a multiplicative error and season (Hyndman and others, 2008, section 6.4).

    Exact. For each season it follows the moments of the level and the trend times that season's factor.
    """
    m, phi, s2 = len(x) - SEASON, x[PHI], sigma**2
    a, b, to_season = gains(x, flags)
    for j in range(min(m, len(mean))):
        level, trend = x[LEVEL] * x[SEASON + j], x[TREND] * x[SEASON + j]
        ll = lt = tt = 0.0
        ahead = j
        for h in range(len(mean)):
            trend *= phi
            level += trend
            ll, lt, tt = ll + 2 * phi * lt + phi**2 * tt, phi * (lt + phi * tt), phi**2 * tt
            g = 0.0
            if h == ahead:
                mean[h], variance[h] = level, (1 + s2) * ll + s2 * level**2
                g, ahead = to_season, ahead + m
            # An error e turns (level, trend) into (1 + g e) (level + a level e, trend + b level e).
            square, cross, other = ll + level**2, lt + level * trend, tt + trend**2
            fourth = (g * s2) ** 2 * (3 * ll + 2 * level**2)
            ll, lt, tt = (
                ll + s2 * ((a + g) ** 2 * square + 2 * g * a * ll) + a * a * fourth,
                lt + s2 * ((a + g) * (b * square + g * cross) + g * (b * ll + a * lt)) + a * b * fourth,
                tt + s2 * (b * b * square + 2 * b * g * (cross + lt) + g * g * other) + b * b * fourth,
            )
            level, trend = level * (1 + g * a * s2), trend + g * b * s2 * level
