"""Measures of how far forecasts were from what happened."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import ROUNDING, Array, Indices, observed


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


Measures = dict[str, Array]
"""Figures by key, each with a value for each of several series."""


def by_series(actual: Array, forecast: Array, scale: Array) -> Measures:
    """The measures of each row, as `accuracy` gives them. `scale` is MASE's divisor, by row or by cell.

    `volume` and `forecast` are the two sums, and `size` is that of the absolute actual values.
    """
    known = ~np.isnan(actual + forecast)
    a, f, n = np.where(known, actual, 0.0), np.where(known, forecast, 0.0), known.sum(axis=1)
    sizes, both = np.abs(a - f), np.abs(a) + np.abs(f)

    def mean(values: Array) -> Array:
        return _ratios(np.where(known, values, 0.0).sum(axis=1), n)

    measures = {
        "n": n.astype(float),
        "volume": a.sum(axis=1),
        "forecast": f.sum(axis=1),
        "size": np.abs(a).sum(axis=1),
        "me": mean(a - f),
        "rmse": np.sqrt(mean(sizes**2)),
        "mae": mean(sizes),
        "mape": 100 * mean(_ratios(sizes, np.abs(a))),
        "smape": 200 * mean(sizes / np.where(both, both, 1.0)),
        "mase": mean(_ratios(sizes, scale)),
    }
    return _with_percentages(measures)


def with_groups(measures: Measures, groups: Sequence[Indices]) -> Measures:
    """The series' measures followed by each group's, in which one series' error never cancels another's.

    ME, MAE, RMSE, WAPE, bias and coverage are over all the members' periods. MAPE, sMAPE, MASE and MSIS are
    means over the members that have them, weighted by volume.
    """

    def pooled(key: str, members: Indices) -> float:
        values = measures[key][members]
        if key in ("n", "volume", "forecast", "size"):
            return float(np.nansum(values))
        known = np.isfinite(values)
        weights = measures["size" if key.startswith(("mape", "smape", "mase", "msis")) else "n"][members][
            known
        ]
        power = 2 if key == "rmse" else 1
        return float(_ratio(float(weights @ values[known] ** power), weights.sum()) ** (1 / power))

    joined = {key: np.append(own, [pooled(key, each) for each in groups]) for key, own in measures.items()}
    return _with_percentages(joined)


def _with_percentages(measures: Measures) -> Measures:
    """With WAPE, and `bias.percent`: the forecasts' excess over the volume, positive if they were high."""
    n, size = measures["n"], measures["size"]
    excess = measures["forecast"] - measures["volume"]
    sums = {key: np.where(n > 0, measures[key], np.nan) for key in ("volume", "forecast")}
    shares = {"wape": 100 * _ratios(n * measures["mae"], size), "bias.percent": 100 * _ratios(excess, size)}
    return measures | sums | shares


def _ratios(top: Array, bottom: Array | NDArray[np.int64]) -> Array:
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def seasonal_naive(y: Array, start: int, period: int, has_one_origin: bool) -> Array:
    """For each row's periods from `start` on, its value a season earlier, or NaN.

    From one origin, that is the last such value before `start`, as nothing later was known.
    """
    steps = np.arange(y.shape[1] - start)
    earlier = start - period + (steps % period if has_one_origin else steps)
    return np.where(earlier >= 0, y[:, np.maximum(earlier, 0)], np.nan)
