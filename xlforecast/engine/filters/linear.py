"""Moving averages, recursive filters and the Hodrick-Prescott filter, for a series with no gaps."""

from importlib import import_module

import numpy as np

from xlforecast.engine.arima.kernels import divide
from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import around_line, centred_average
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError

MOST_WEIGHTS = 5000
MOST_SMOOTHING = 1e12


def moving_average(y: Array, window: int, is_centred: bool) -> Array:
    least = window + 1 if is_centred and window % 2 == 0 else window
    require_length(y, least, f"A moving average of {window:,}", "lower window")
    return centred_average(y, window) if is_centred else convolved(y, np.ones(window), False) / window


def convolved(y: Array, weights: Array, is_centred: bool) -> Array:
    """A weighted moving sum, with the latest period's weight first. NaN where it reaches past the data."""
    require_length(y, len(weights), f"A filter of {len(weights):,} weights", "give fewer weights")
    ahead = len(weights) // 2 if is_centred else 0
    result = np.full(len(y), np.nan)
    result[len(weights) - 1 - ahead : len(y) - ahead] = np.convolve(y, weights, "valid")
    return result


def recursive(y: Array, weights: Array, before: Array) -> Array:
    """z(t) = y(t) + weights[0] z(t-1) + ..., where `before` holds z(0), z(-1) and so on."""
    path = np.concatenate((before[::-1], y))
    divide(path, np.concatenate(((1.0,), -weights)), len(before))
    if not abs(path.item(-1)) < 1e120:
        raise FormulaError("The recursion explodes past 1e120: use smaller weights.")
    return path[len(before) :]


def hp_cycle(y: Array, smoothing: float) -> Array:
    """y less the trend that minimises sum (y - trend)^2 + smoothing * sum (its second difference)^2."""
    require_length(y, 3, "The Hodrick-Prescott filter")
    linalg, inner = import_module("scipy.linalg"), np.full(len(y) - 2, smoothing)
    bands = np.zeros((3, len(y)))
    bands[0] = 1 + np.convolve(inner, (1, 4, 1))
    bands[1, :-1] = np.convolve(inner, (-2, -2))
    bands[2, :-2] = inner
    factor = linalg.cholesky_banded(bands, lower=True, check_finite=False), True
    # A straight line passes through unchanged, and would only cost digits.
    rest = around_line(y)
    trend = linalg.cho_solve_banded(factor, rest, check_finite=False)
    # The factor loses a digit for each in smoothing, which is 1e11 for days. Each correction wins some back.
    for _ in range(0 if smoothing < 1e4 else 1 if smoothing < 1e8 else 4):
        misfit = rest - trend - smoothing * np.diff(np.pad(np.diff(trend, 2), 2), 2)
        trend += linalg.cho_solve_banded(factor, misfit, check_finite=False)
    return np.asarray(rest - trend)
