"""Whether a series has a season, how long it is, and how strong."""

import math

import numpy as np

from xlforecast.engine.model import ROUNDING, Array, is_constant, special

STRONG_SEASON = 0.64

_LONGEST_DETECTED = 400
_MOST_EXAMINED = 4000


def centred_average(y: Array, period: int) -> Array:
    """The moving average over one season (2 x period if that is even), with NaN at both ends."""
    weights = np.full(period + 1 - period % 2, 1 / period)
    if period % 2 == 0:
        weights[[0, -1]] /= 2
    average = np.full(len(y), np.nan)
    average[period // 2 : len(y) - period // 2] = np.convolve(y, weights, "valid")
    return average


def seasonal_means(y: Array, period: int) -> Array:
    """The mean at each position in the season, skipping NaN."""
    known = np.flatnonzero(~np.isnan(y))
    position = known % period
    return np.bincount(position, y[known], period) / np.bincount(position, minlength=period)


def seasonal_strength(y: Array, period: int) -> float:
    """The share of the detrended variance that a fixed season explains, adjusted as R-squared is."""
    detrended = y - centred_average(y, period)
    known = ~np.isnan(detrended)
    n = int(known.sum())
    if n <= period + 1 or is_constant(detrended[known], float(np.abs(y).max())):
        return 0.0
    remainder = (detrended - np.resize(seasonal_means(detrended, period), len(y)))[known]
    return max(0.0, 1 - float(remainder @ remainder / (n - period) / np.var(detrended[known], ddof=1)))


def detect_period(y: Array) -> int:
    """The length of the season, or 1 if none is clear.

    A straight line and the lag-one autocorrelation are removed. Of the periods whose seasonal means pass
    an F test at 1% (shared among all the periods tried), the one with the lowest BIC wins.
    """
    y = y[-_MOST_EXAMINED:]
    periods = range(2, min(len(y) // 2, _LONGEST_DETECTED) + 1)
    if len(y) < 6 or is_constant(y):
        return 1
    time: Array = np.arange(len(y), dtype=np.float64) - (len(y) - 1) / 2
    z = (y - y.mean()) / np.abs(y).max()
    z -= time * (time @ z) / (time @ time)
    if np.abs(z).max() < 10 * ROUNDING:
        return 1
    # A negative autocorrelation is left in: it may be a season of two.
    z = z[1:] - max(0.0, float(z[1:] @ z[:-1] / (z @ z))) * z[:-1]
    z -= z.mean()
    n, total, time = len(z), float(z @ z), time[1:]

    best, least = 1, math.inf
    for period in periods:
        # A season tilts the line that was removed, so each period gets a slope of its own.
        rest = z - np.resize(seasonal_means(z, period), n)
        drift = time - np.resize(seasonal_means(time, period), n)
        unexplained = max(float(rest @ rest - (rest @ drift) ** 2 / (drift @ drift)), 1e-12 * total)
        df = n - period - 1
        p = special().fdtrc(period - 1, df, (total - unexplained) / (period - 1) / (unexplained / df))
        bic = n * math.log(unexplained) + period * math.log(n) * n / df
        if p < 0.01 / len(periods) and bic < least:
            best, least = period, bic
    return best
