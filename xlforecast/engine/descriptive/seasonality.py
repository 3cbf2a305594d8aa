"""Whether a series has a season, how long it is, and how strong."""

import math

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, interpolated, is_constant, max_abs, observed_at
from xlforecast.engine.model import special

STRONG_SEASON = 0.64

_LONGEST_DETECTED = 400
_MOST_EXAMINED = 4000
_USUAL = (4, 7, 12, 24, 52)
# The chance of a false season: for each usual length, and for all the others together.
_USUAL_SIZE, _OTHER_SIZE = 0.003, 0.005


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
    known = observed_at(y)
    position = known % period
    return np.bincount(position, y[known], period) / np.bincount(position, minlength=period)


def fixed_season(y: Array, period: int) -> Array:
    """`seasonal_means`, repeated along the series."""
    return np.resize(seasonal_means(y, period), len(y))


def centred_season(season: Array, is_multiplicative: bool) -> Array:
    """Normalise a season: factors to a mean of 1, or additive terms to a mean of 0."""
    return np.asarray(season / season.mean() if is_multiplicative else season - season.mean())


def classical_season(y: Array, period: int, is_multiplicative: bool) -> Array:
    """One cycle of the classical decomposition's season, starting at the first observation."""
    trend = centred_average(y, period)
    detrended = y / trend if is_multiplicative else y - trend
    return centred_season(seasonal_means(detrended, period), is_multiplicative)


def around_line(y: Array) -> Array:
    """The residuals from the least-squares straight line, of a series or of each column."""
    time, centred = np.arange(len(y)) - (len(y) - 1) / 2, y - y.mean(axis=0)
    return np.asarray(centred - np.multiply.outer(time, time @ centred / (time @ time)))


def around_line_and_season(y: Array, period: int) -> Array:
    """The least-squares residuals of the known values, from a straight line plus a fixed season."""
    known = ~np.isnan(y)
    time = np.where(known, np.arange(len(y)), np.nan)
    rest, time = ((each - fixed_season(each, period))[known] for each in (y, time))
    return rest - time * (rest @ time) / (time @ time)


def seasonal_strength(y: Array, period: int) -> float:
    """The share of the detrended variance that a fixed season explains, adjusted as R-squared is."""
    detrended = y - centred_average(y, period)
    known = ~np.isnan(detrended)
    n = int(known.sum())
    if n <= period + 1 or is_constant(detrended[known], max_abs(y)):
        return 0.0
    remainder = (detrended - fixed_season(detrended, period))[known]
    return max(0.0, 1 - float(remainder @ remainder / (n - period) / np.var(detrended[known], ddof=1)))


def detect_period(y: Array) -> int:
    """The length of the season, or 1 if none is clear.

    Of the periods whose seasonal means pass an F test, the one with the lowest BIC wins. The lengths that
    calendars have need less evidence than the rest.
    """
    y = interpolated(y)[-_MOST_EXAMINED:]
    if len(y) < 6 or is_constant(y):
        return 1
    z = _whitened(y)
    if y.min() > 0:  # in logarithms, if the errors are smaller there in the data's units
        logs = np.log(y)
        in_logs = _whitened(logs)
        z = in_logs if in_logs.std() * np.exp(logs.mean()) < z.std() else z
    if not z.any():
        return 1
    z /= max_abs(z)
    n, total = len(z), _unexplained(z, 1)
    periods = range(2, min(len(y) // 2, _LONGEST_DETECTED) + 1)
    # A few large values can line up by chance at some length or other, but their ranks carry little weight.
    ranks = np.unique(z.round(9), return_inverse=True, return_counts=True)
    scores = special().ndtri((np.cumsum(ranks[2]) - ranks[2] / 2)[ranks[1]] / n)
    scores -= scores.mean()

    passed: dict[int, float] = {}
    for period in periods:
        left = _unexplained(z, period)
        is_usual = period in _USUAL
        if _p_value(total, left, 1, period, n) < (_USUAL_SIZE if is_usual else _OTHER_SIZE / len(periods)):
            by_rank = _p_value(_unexplained(scores, 1), _unexplained(scores, period), 1, period, n)
            if by_rank < 0.2 / (1 if is_usual else len(periods)) or left < 0.01 * total:
                passed[period] = left
    if not passed:
        return 1
    best = min(passed, key=lambda m: n * math.log(passed[m]) + m * math.log(n) * n / (n - m - 1))
    # BIC is harsh on a long season, and can settle for one of its harmonics.
    for usual in _USUAL:
        if usual > best and usual % best == 0 and usual in passed:
            size = 1e-6 if best == 12 else 0.002 if best == 4 else 0.02
            best = usual if _p_value(passed[best], passed[usual], best, usual, n) < size else best
    return best


def _whitened(y: Array) -> Array:
    """`y` less a straight line and its lag-one autocorrelation. Zeros if only rounding is left."""
    size = max_abs(y)
    z = around_line(y) / size
    if max_abs(z) < 10 * ROUNDING:
        return np.zeros(len(y) - 1)
    # A negative autocorrelation is left in: it may be a season of two.
    z = z[1:] - max(0.0, float(z[1:] @ z[:-1] / (z @ z))) * z[:-1]
    return np.asarray((z - z.mean()) * size)


def _unexplained(z: Array, period: int) -> float:
    """The sum of squares around the seasonal means, with a slope and a lag-one autocorrelation of its own.

    A season tilts the line that was removed, and hides a negative autocorrelation.
    """
    rest = around_line_and_season(z, period)
    squares = max(float(rest @ rest), 1e-12 * float(z @ z))
    return squares * (1 - (float(rest[1:] @ rest[:-1]) / squares) ** 2)


def _p_value(before: float, after: float, shorter: int, period: int, n: int) -> float:
    """The F test of a season against a shorter one within it, from their sums of squares."""
    df = n - period - 1
    return float(
        special().fdtrc(period - shorter, df, max(before - after, 0) / (period - shorter) / (after / df))
    )
