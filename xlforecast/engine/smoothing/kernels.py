"""The Holt-Winters recursion. Simple smoothing is the case with no trend and a season of one.

A parameter vector is [alpha, beta, gamma, phi, level, trend, season 1 ... season m], with the weights in
component form and the states as they stand before the first observation.
"""

import math

import numpy as np

from xlforecast.engine.kernel import inlined, kernel
from xlforecast.engine.model import Array
from xlforecast.engine.optimize import minimize

ALPHA, BETA, GAMMA, PHI, LEVEL, TREND, SEASON = range(7)

# Keeps the logarithm finite when the fit to the standardised data is exact.
_LEAST_MSE = 1e-24


@inlined
def _step(
    x: Array, multiplicative: bool, y: float, level: float, trend: float, season: float
) -> tuple[float, float, float]:
    """The level, trend and season after seeing y."""
    expected = level + x[PHI] * trend
    surprise = (y / season if multiplicative else y - season) - expected
    new_level = expected + x[ALPHA] * surprise
    new_trend = x[PHI] * trend + x[ALPHA] * x[BETA] * surprise
    seen = y / new_level if multiplicative else y - new_level
    return new_level, new_trend, season + x[GAMMA] * (seen - season)


@kernel
def smooth(x: Array, y: Array, multiplicative: bool, states: Array, errors: Array) -> float:
    """Run the recursion and return the sum of squared errors, or infinity if a product is not positive.

    Row t of `states`, which has n + m rows, gets the level, trend and season that predict y[t].
    """
    m = len(x) - SEASON
    level, trend = x[LEVEL], x[TREND]
    states[0, 0], states[0, 1] = level, trend
    for j in range(m):
        states[j, 2] = x[SEASON + j]
    sse = 0.0
    for t in range(len(y)):
        expected, season = level + x[PHI] * trend, states[t, 2]
        if multiplicative and not (expected > 0 and season > 0):
            return math.inf
        errors[t] = y[t] - (expected * season if multiplicative else expected + season)
        sse += errors[t] ** 2
        level, trend, season = _step(x, multiplicative, y[t], level, trend, season)
        states[t + 1, 0], states[t + 1, 1], states[t + m, 2] = level, trend, season
    return sse


@kernel
def is_stable(x: Array) -> bool:
    """Whether old errors die away, or at worst grow by 1% a season.

    Some weights between 0 and 1 make them grow. Estimated initial states can then cancel that growth
    inside the sample, which lowers the sum of squares and ruins the forecasts.
    """
    m = len(x) - SEASON
    alpha, phi = x[ALPHA], x[PHI]
    trend_gain, season_gain = alpha * x[BETA], x[GAMMA] * (1 - alpha)
    if season_gain == 0 or trend_gain <= (4 - 2 * alpha - 2 * season_gain) * math.sin(math.pi / 2 / m) ** 2:
        return True
    # The moving-average side of the equivalent ARIMA model, tested by the Schur-Cohn recursion.
    theta = np.zeros(m + 2)
    theta[1] = phi * (trend_gain - 1) + alpha
    for j in range(2, m + 1):
        theta[j] = phi * trend_gain + alpha * (1 - phi)
    theta[m] += season_gain - 1
    theta[m + 1] = phi * (1 - alpha - season_gain)
    for j in range(1, m + 2):
        theta[j] /= 1.01 ** (j / m)
    for order in range(m + 1, 0, -1):
        k = theta[order]
        if not abs(k) < 1:
            return False
        for j in range(1, order // 2 + 1):
            a, b = theta[j], theta[order - j]
            theta[j], theta[order - j] = (a - k * b) / (1 - k * k), (b - k * a) / (1 - k * k)
    return True


@kernel
def objective(x: Array, gradient: Array, data: tuple[Array, bool, bool, Array, Array]) -> float:
    """n/2 log(mean squared error). The gradient comes from one backward pass, whatever the period."""
    y, multiplicative, keep_stable, states, errors = data
    if keep_stable and not is_stable(x):
        return math.inf
    n, m = len(y), len(x) - SEASON
    mse = smooth(x, y, multiplicative, states, errors) / n + _LEAST_MSE
    if not mse < math.inf:
        return math.inf

    alpha, beta, gamma, phi = x[ALPHA], x[BETA], x[GAMMA], x[PHI]
    d_alpha = d_beta = d_gamma = d_phi = d_level = d_trend = 0.0
    for j in range(m):
        gradient[SEASON + j] = 0.0
    j = (n - 1) % m
    for t in range(n - 1, -1, -1):
        trend, season, new_level = states[t, 1], states[t, 2], states[t + 1, 0]
        expected, error, d_season = states[t, 0] + phi * trend, errors[t], gradient[SEASON + j]
        if multiplicative:
            surprise, seen = error / season, y[t] / new_level
            d_level -= d_season * gamma * seen / new_level
        else:
            surprise, seen = error, y[t] - new_level
            d_level -= d_season * gamma
        d_gamma += d_season * (seen - season)
        d_alpha += surprise * (d_level + beta * d_trend)
        d_beta += surprise * alpha * d_trend
        d_surprise = alpha * (d_level + beta * d_trend)
        if multiplicative:
            d_level -= d_surprise + error * season
            d_season = d_season * (1 - gamma) - d_surprise * y[t] / season**2 - error * expected
        else:
            d_level -= d_surprise + error
            d_season = d_season * (1 - gamma) - d_surprise - error
        gradient[SEASON + j] = d_season
        d_phi += trend * (d_level + d_trend)
        d_trend = phi * (d_level + d_trend)
        j = j - 1 if j else m - 1

    gradient[ALPHA], gradient[BETA], gradient[GAMMA], gradient[PHI] = d_alpha, d_beta, d_gamma, d_phi
    gradient[LEVEL], gradient[TREND] = d_level, d_trend
    for i in range(len(x)):
        gradient[i] /= mse
        if not abs(gradient[i]) < math.inf:
            return math.inf
    return n / 2 * math.log(mse)


@kernel
def estimate(
    x: Array, lower: Array, upper: Array, y: Array, multiplicative: bool, keep_stable: bool
) -> tuple[float, bool]:
    """Move `x` to the nearest least-squares estimate. Returns the objective and whether it converged."""
    n, m = len(y), len(x) - SEASON
    states, errors = np.empty((n + m, 3)), np.empty(n)
    sigma = math.sqrt(smooth(x, y, multiplicative, states, errors) / n + _LEAST_MSE)
    # An initial state is known as well as the number of observations that remember it.
    level_memory = 1 / (x[ALPHA] + 1 / n)
    scale = np.empty(len(x))
    scale[ALPHA] = scale[BETA] = scale[GAMMA] = scale[PHI] = 0.5 / math.sqrt(n)
    scale[LEVEL] = sigma / math.sqrt(level_memory)
    scale[TREND] = sigma / level_memory * math.sqrt(x[BETA] + 1 / n)
    for j in range(m):
        scale[SEASON + j] = sigma * math.sqrt(x[GAMMA] * (1 - x[ALPHA]) + m / n)
    data = (y, multiplicative, keep_stable, states, errors)
    return minimize(objective, data, x, lower, upper, scale, 1000 + 5 * m)


@kernel
def forecast(x: Array, multiplicative: bool, mean: Array, variance: Array) -> None:
    """Means, and variances per unit of error variance, from the states in `x`.

    Exact with an additive season. A multiplicative one has relative errors, and is right to first order.
    """
    m = len(x) - SEASON
    alpha, phi = x[ALPHA], x[PHI]
    trend_gain, season_gain = alpha * x[BETA], x[GAMMA] * (1 - alpha)
    season_of_trend = 0.0
    for j in range(1, m + 1):
        season_of_trend += phi**j
    level, trend = x[LEVEL], x[TREND]
    level_variance = covariance = trend_variance = 0.0
    # Per season: how its earlier errors, which also moved its factor, have moved the level and the trend.
    shared = np.zeros((m, 2))
    for h in range(len(mean)):
        j = h % m
        trend *= phi
        level += trend
        level_variance += 2 * phi * covariance + phi**2 * trend_variance
        covariance = phi * (covariance + phi * trend_variance)
        trend_variance *= phi**2
        shared[j, 0] += season_of_trend * shared[j, 1]
        shared[j, 1] *= phi**m

        size = level if multiplicative else 1.0
        through_season = season_gain * size * (2 * shared[j, 0] + h // m * season_gain * size)
        variance[h] = size**2 + level_variance + through_season
        if multiplicative:
            mean[h] = level * x[SEASON + j]
            variance[h] *= x[SEASON + j] ** 2
        else:
            mean[h] = level + x[SEASON + j]

        level_variance += (alpha * size) ** 2
        covariance += alpha * trend_gain * size**2
        trend_variance += (trend_gain * size) ** 2
        shared[j, 0] += alpha * size
        shared[j, 1] += trend_gain * size


@kernel
def simulate(x: Array, multiplicative: bool, paths: Array) -> None:
    """Turn each row of errors in `paths` into the values that follow the states in `x`."""
    m = len(x) - SEASON
    seasons = np.empty(m)
    for path in range(paths.shape[0]):
        level, trend = x[LEVEL], x[TREND]
        for j in range(m):
            seasons[j] = x[SEASON + j]
        for h in range(paths.shape[1]):
            expected, season, error = level + x[PHI] * trend, seasons[h % m], paths[path, h]
            y = expected * season * (1 + error) if multiplicative else expected + season + error
            paths[path, h] = y
            level, trend, seasons[h % m] = _step(x, multiplicative, y, level, trend, season)
