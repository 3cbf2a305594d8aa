"""Measures of how far forecasts were from what happened."""

import math

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, observed


def accuracy(actual: Array, forecast: Array, history: Array | None, period: int) -> dict[str, float]:
    """The accuracy measures by key, over the pairs with no NaN, of which there must be one.

    A measure that is undefined is NaN. MASE needs the `history` before the forecasts.
    """
    known = ~np.isnan(actual + forecast)
    a, f = actual[known], forecast[known]
    errors, n = a - f, len(a)
    sizes, mse = np.abs(errors), float(errors @ errors) / n
    both = np.abs(a) + np.abs(f)
    bias, variance = float(errors.mean()) ** 2, float(a.std() - f.std()) ** 2
    inexact_mse = mse if math.sqrt(mse) > ROUNDING * both.max() else 0.0
    return {
        "n": n,
        "me": float(errors.mean()),
        "rmse": math.sqrt(mse),
        "mae": float(sizes.mean()),
        "mape": 100 * float(np.mean(sizes / np.abs(a))) if a.all() else math.nan,
        # A zero that was forecast as zero is no error.
        "smape": 200 * float(np.mean(sizes / np.where(both, both, 1.0))),
        "wape": 100 * _ratio(sizes.sum(), np.abs(a).sum()),
        "mase": math.nan if history is None else _ratio(sizes.mean(), naive_error(history, period)),
        "u1": _ratio(math.sqrt(mse), math.sqrt(a @ a / n) + math.sqrt(f @ f / n)),
        "u2": _theil_u2(actual, forecast),
        "bias": _ratio(bias, inexact_mse),
        "variance": _ratio(variance, inexact_mse),
        "covariance": _ratio(max(0.0, mse - bias - variance), inexact_mse),
    }


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom else math.nan


def naive_error(history: Array, period: int) -> float:
    """MASE's divisor: the mean absolute change over a season, or 0 if there is none to measure."""
    changes = np.abs(history[period:] - history[:-period])
    changes = observed(changes)
    return float(changes.mean()) if len(changes) else 0.0


def _theil_u2(actual: Array, forecast: Array) -> float:
    """Theil's (1966) U2: the relative errors, against those of forecasting no change."""
    known = ~np.isnan(actual[:-1] + actual[1:] + forecast[1:])
    before, a, f = actual[:-1][known], actual[1:][known], forecast[1:][known]
    if not before.all():
        return math.nan
    return _ratio(float(np.linalg.norm((f - a) / before)), float(np.linalg.norm(a / before - 1)))
