"""The mean and variance of a smoothing model's forecasts, where the trend is additive."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.smoothing.kernels import LEVEL, PHI, SEASON, TIMES_ERROR, TIMES_SEASON, TREND, gains


@kernel
def linear(x: Array, flags: int, sigma: float, mean: Array, variance: Array) -> None:
    """From the states in `x`. Exact with an additive season, and right to first order in sigma otherwise."""
    m, phi = len(x) - SEASON, x[PHI]
    to_level, to_trend, to_season = gains(x, flags)
    season_of_trend = 0.0
    for j in range(1, m + 1):
        season_of_trend += phi**j
    level, trend = x[LEVEL], x[TREND]
    level_variance = covariance = trend_variance = 0.0
    # Per season: its covariance with the level and with the trend, and its variance.
    shared = np.zeros((m, 3))
    for h in range(len(mean)):
        j = h % m
        trend *= phi
        level += trend
        level_variance += 2 * phi * covariance + phi**2 * trend_variance
        covariance = phi * (covariance + phi * trend_variance)
        trend_variance *= phi**2
        shared[j, 0] += season_of_trend * shared[j, 1]
        shared[j, 1] *= phi**m

        reach = level if flags & TIMES_SEASON else 1.0
        spread = level_variance + reach * (2 * shared[j, 0] + reach * shared[j, 2])
        if flags & TIMES_SEASON:
            mean[h], shock = level * x[SEASON + j], (sigma * level) ** 2
            variance[h] = (spread + shock) * x[SEASON + j] ** 2
        else:
            mean[h] = level + x[SEASON + j]
            shock = sigma**2 * (mean[h] ** 2 + spread if flags & TIMES_ERROR else 1.0)
            variance[h] = spread + shock

        level_variance += to_level**2 * shock
        covariance += to_level * to_trend * shock
        trend_variance += to_trend**2 * shock
        if reach:
            shared[j, 0] += to_level * to_season / reach * shock
            shared[j, 1] += to_trend * to_season / reach * shock
            shared[j, 2] += (to_season / reach) ** 2 * shock


@kernel
def product(x: Array, flags: int, sigma: float, mean: Array, variance: Array) -> None:
    """Exact for ETS with a multiplicative error and season (Hyndman and others, 2008, section 6.4).

    For each season it follows the mean and covariance of the level and the trend times that season's factor.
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
