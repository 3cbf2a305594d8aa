"""The moving averages of X-11, and the ratios that choose among them (Ladiray and Quenneville, 2001)."""

import math
from functools import cache

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.decomposition.parts import without
from xlforecast.engine.descriptive.seasonality import centred_average, seasonal_means

STABLE = "stable"

# The published weights for the last year, the one before it and so on, each from the latest value back.
_SEASONAL_ENDS = {
    "3x3": ((11, 11, 5), (7, 10, 7, 3)),
    "3x5": ((17, 17, 17, 9), (15, 15, 15, 11, 4), (9, 13, 13, 13, 8, 4)),
    "3x9": (
        (246, 221, 197, 173, 112, 51),
        (208, 192, 176, 160, 144, 92, 28),
        (173, 163, 154, 143, 133, 123, 79, 32),
        (141, 137, 132, 128, 123, 117, 113, 75, 34),
        (84, 120, 118, 117, 116, 114, 113, 111, 73, 34),
    ),
}
SEASONAL_FILTERS = (*_SEASONAL_ENDS, STABLE)
LEAST_MOVING_YEARS = 5
_FEW_YEARS = {3: (1.0, 1.0), 4: (1.02584, 3.0), 5: (1.01779, 1.55291), 6: (1.01383, 1.30095)}


def henderson_weights(length: int) -> Array:
    """The smoothest weights that leave a cubic as it is."""
    p, squares = length // 2 + 2, (np.arange(length) - length // 2) ** 2.0
    weights = ((p - 1) ** 2 - squares) * (p**2 - squares) * ((p + 1) ** 2 - squares)
    weights *= 3 * p**2 - 16 - 11 * squares
    return np.asarray(weights / weights.sum())


@cache
def _musgrave_weights(length: int, ratio: float) -> Array:
    """A row for each of the last values, over the last `length - 1`.

    They need the least revision if the series ends in a line with noise, at that irregular-to-trend ratio.
    """
    full, half, slope = henderson_weights(length), length // 2, 4 / (math.pi * ratio**2)
    rows = np.zeros((half, length - 1))
    for row, known in enumerate(range(length - 1, half, -1)):
        time = np.arange(length) - (known - 1) / 2
        tilt = slope * (time[known:] @ full[known:]) / (1 + slope * (time[:known] @ time[:known]))
        rows[row, row:] = full[:known] + full[known:].sum() / known + tilt * time[:known]
    return rows


def henderson(y: Array, length: int, ratio: float) -> Array:
    """With Musgrave's ends for that ratio. The 7-term average borrows its ends from the 5-term one."""
    middle = np.convolve(y, henderson_weights(length), "valid")
    if length == 7:
        shorter = henderson(y, 5, end_ratio(5, 4))
        return np.concatenate((shorter[:3], middle, shorter[-3:]))
    ends = _musgrave_weights(length, ratio)
    return np.concatenate(((ends @ y[length - 2 :: -1])[::-1], middle, ends @ y[1 - length :]))


def end_ratio(length: int, period: int) -> float:
    """The I/C ratio that a length's end weights are made for."""
    if period == 4:
        return 0.001 if length <= 7 else 4.5
    return 1.0 if length <= 9 else 3.5 if length <= 13 else 4.5


def _movement(y: Array, is_multiplicative: bool) -> float:
    """The sum of the absolute changes, relative if multiplicative."""
    changes = np.diff(y)
    return float(np.abs(changes / y[:-1] if is_multiplicative else changes).sum())


def _ratio(noise: float, signal: float, n: int) -> float:
    """Undefined if neither moves. The series has a size near 1."""
    rounding = n * ROUNDING
    return noise / signal if signal > rounding else math.inf if noise > rounding else math.nan


def irregular_to_trend(adjusted: Array, period: int, is_multiplicative: bool) -> float:
    """The I/C ratio, around a Henderson average of a year and a period."""
    trend = np.convolve(adjusted, henderson_weights(period + 1), "valid")
    irregular = without(adjusted[period // 2 : -period // 2], trend, is_multiplicative)
    return _ratio(_movement(irregular, is_multiplicative), _movement(trend, is_multiplicative), len(trend))


def _over_years(values: Array, name: str) -> Array:
    """The moving average of one month's values. Their mean stands in where no weights fit."""
    ends, n = _SEASONAL_ENDS[name], len(values)
    half, smooth = len(ends), np.full(n, values.mean())
    if n > 2 * half:
        weights = np.convolve(np.ones(3), np.ones(2 * half - 1))
        smooth[half:-half] = np.convolve(values, weights / weights.sum(), "valid")
    for back, end in enumerate(ends):
        if len(end) <= n:
            smooth[back] = values[: len(end)] @ end / sum(end)
            smooth[-1 - back] = values[::-1][: len(end)] @ end / sum(end)
    return smooth


def seasonal_factors(detrended: Array, period: int, name: str, is_multiplicative: bool) -> Array:
    """Each month's moving average over the years, centred so that any twelve months cancel out."""
    n, half = len(detrended), period // 2
    season = np.resize(seasonal_means(detrended, period), n)
    if name != STABLE and n >= LEAST_MOVING_YEARS * period:
        for month in range(period):
            season[month::period] = _over_years(detrended[month::period], name)
    level = centred_average(season, period)
    level[:half], level[-half:] = level[half], level[-half - 1]
    return without(season, level, is_multiplicative)


def _corrections(years: int) -> tuple[float, float]:
    """For the changes of the irregular and of the season, which padding damps near the ends."""
    if years < 7:
        return _FEW_YEARS[years]
    changes = years - 1
    return (
        changes / (changes - 6 + 6 * math.sqrt(149 / 150)),
        changes / (changes - 6 + 6 * math.sqrt(2 / 3)),
    )


def moving_seasonality(detrended: Array, period: int, is_multiplicative: bool) -> float:
    """The I/S ratio: how much the irregular changes from year to year, against how much the season does."""
    noise = signal = 0.0
    for month in range(period):
        values = detrended[month::period]
        padded = np.concatenate(([values[:3].mean()] * 3, values, [values[-3:].mean()] * 3))
        season = np.convolve(padded, np.full(7, 1 / 7), "valid")
        for_irregular, for_season = _corrections(len(values))
        noise += for_irregular * _movement(without(values, season, is_multiplicative), is_multiplicative)
        signal += for_season * _movement(season, is_multiplicative)
    return _ratio(noise, signal, len(detrended))
