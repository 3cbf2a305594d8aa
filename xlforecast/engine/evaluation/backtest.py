"""Rolling-origin evaluation: where a backtest's origins lie, and how the forecasts from them score."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.evaluation.accuracy import accuracy
from xlforecast.errors import FormulaError, SampleError

FOLDS = 12
MOST_FOLDS = 1000
MOST_FORECASTS = 100_000  # folds x h
MOST_FITTED = 5_000_000  # folds x observations x models
MEASURES = ("me", "rmse", "mae", "mape", "smape", "wape", "mase")

_QUICKLY_FITTED, _FEW_FOLDS = 6000, 4  # by default a long series gets fewer folds, as the sheet waits
_LEAST_HISTORY = 2
_STEPS_WITHOUT_SEASON = 6


class Plan(NamedTuple):
    origins: range
    """For each origin, the number of periods that are known at it."""
    h: int
    window: int | None


def plan_for(
    n: int,
    period: int,
    h: int | None,
    folds: int | None,
    step: int | None,
    window: int | None,
    models: int = 1,
) -> Plan:
    """The origins of a backtest on n periods, the last of which leaves h periods to score.

    Whatever is None is chosen from the lengths alone, never from the values.
    """
    # Two seasons are what a seasonal model needs, but not at the price of having next to nothing to score.
    history = max(math.ceil(2 * n / 3), 2 * period if n >= 2 * period + 3 else 0, window or 0)
    h = h or max(1, min(period if period > 1 else _STEPS_WITHOUT_SEASON, (n - history) // 2))
    if folds is None:
        room = max(0, n - h - history)
        step = step or _default_step(room, h, period)
        wanted = min(FOLDS, max(_FEW_FOLDS, _QUICKLY_FITTED // (window or n)), room // step + 1)
        folds = max(1, min(wanted, MOST_FITTED // (n * models), MOST_FORECASTS // h))
    step = step or 1
    first, least = n - h - (folds - 1) * step, max(window or 0, _LEAST_HISTORY)
    if first < least:
        can_lower = {"h": True, "folds": folds > 1, "step": folds > 1 and step > 1, "window": window}
        cure = " or lower " + " or ".join(name for name in can_lower if can_lower[name])
        raise SampleError(
            f"The backtest needs at least {n - first + least:,} periods of {{series}} and has {n:,}: "
            f"select more data{cure if n > _LEAST_HISTORY else ''}."
        )
    if folds * h > MOST_FORECASTS:
        raise FormulaError(f"folds times h is past the limit of {MOST_FORECASTS:,}: lower one of them.")
    if folds * models > 2 * MOST_FOLDS:
        raise FormulaError(f"folds times models is past the limit of {2 * MOST_FOLDS:,}: use fewer.")
    if folds * n * models > MOST_FITTED:
        what = "folds times periods times models" if models > 1 else "folds times periods"
        raise FormulaError(
            f"{what} is past the limit of {MOST_FITTED:,}: lower folds, or use less data with start=."
        )
    return Plan(range(first, n - h + 1, step), h, window)


def _default_step(room: int, h: int, period: int) -> int:
    """A step at which forecasts overlap little, and the origins fall in different parts of the season."""
    widest = max(1, min(h, room // (FOLDS - 1)))
    return next(step for step in range(widest, 0, -1) if math.gcd(step, period) == 1)


class Forecasts(NamedTuple):
    """A backtest's forecasts. Each array has a row for each origin and a column for each step ahead."""

    actual: Array
    point: Array
    scale: Array
    """MASE's divisor, from the history at that origin."""
    lower: Array
    upper: Array
    """The prediction intervals' ends have one such table for each level."""

    def part(self, origins: slice | int, steps: slice | int) -> "Forecasts":
        return Forecasts(*((each[..., origins, steps]) for each in self))

    def scores(self, levels: tuple[float, ...]) -> "Scores":
        """The accuracy and the intervals' coverage, over the periods that have a value."""
        known = ~np.isnan(self.actual + self.point)
        if not known.any():
            undefined = [math.nan] * len(levels)
            return Scores({"n": 0} | dict.fromkeys(MEASURES, math.nan), undefined, undefined)
        actual, point, scale, *_ = own = Forecasts(*(each[..., known] for each in self))
        scale = np.where(scale > 0, scale, np.nan)
        measures = accuracy(actual, point, None, 1) | {"mase": float(np.mean(np.abs(actual - point) / scale))}
        coverage, msis = (each.mean(axis=1).tolist() for each in own.intervals(levels))
        return Scores({key: measures[key] for key in ("n", *MEASURES)}, coverage, msis)

    def intervals(self, levels: tuple[float, ...]) -> tuple[Array, Array]:
        """For each level and forecast: 100 if the interval covered the value, and its scaled score."""
        actual, _, scale, lower, upper = self
        # If just one end of an interval is NaN, it had no inverse under a transform: nothing lies beyond it.
        beyond = np.fmax(np.fmax(lower - actual, actual - upper), 0.0)
        inside = np.where(np.isnan(lower) & np.isnan(upper), np.nan, beyond <= ROUNDING * np.abs(actual))
        penalties = upper - lower + 2 * beyond / (1 - np.reshape(levels, (-1, *[1] * actual.ndim)))
        return 100 * inside, penalties / np.where(scale > 0, scale, np.nan)


class Scores(NamedTuple):
    errors: dict[str, float]
    coverage: list[float]
    """In percent, for each level."""
    msis: list[float]
    """Gneiting and Raftery's (2007) interval score, scaled as MASE is."""
