"""STL, and MSTL for several seasons."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, max_abs
from xlforecast.engine.decomposition.parts import Parts, from_logs
from xlforecast.engine.decomposition.stl_kernels import Smoother, refit
from xlforecast.engine.descriptive.seasonality import fixed_season
from xlforecast.errors import FormulaError

PERIODIC = 0
"""As a seasonal window: the same season in every cycle."""
SMOOTHERS = ("seasonal", "trend", "lowpass")
_MOST_WORK = 3_000_000_000  # weights applied; about ten seconds


@dataclass(frozen=True)
class Stl:
    """Seasonal-trend decomposition by loess (Cleveland, Cleveland, McRae and Terpenning, 1990).

        y[t] = trend[t] + the sum of the seasons[t] + remainder[t], or the same of log y

    An inner loop smooths each seasonal subseries and then the trend, and an outer one discounts outliers.
    Several seasons are estimated in turn, twice over. A setting left at None follows R's `stl` and `mstl`.
    """

    periods: tuple[int, ...]
    """The lengths of the seasons, shortest first."""
    seasonal_window: tuple[int, ...] | None = None
    """One for each period."""
    trend_window: int | None = None
    lowpass_window: int | None = None
    seasonal_degree: int | None = None
    trend_degree: int | None = None
    lowpass_degree: int | None = None
    seasonal_jump: int | None = None
    trend_jump: int | None = None
    lowpass_jump: int | None = None
    robust: bool | None = None
    """None means yes, unlike in R."""
    inner: int | None = None
    outer: int | None = None

    def decompose(self, y: Array, is_multiplicative: bool) -> Parts:
        plans, figures = _planned(self, len(y))
        rest = np.log(y) if is_multiplicative else y.copy()
        rounding = 1000 * ROUNDING * (1.0 if is_multiplicative else max_abs(y)) or 1.0
        level = rest.item(0)  # taken out, so that a large one costs the season no digits
        rest -= level
        seasons = [np.zeros(len(y))] * len(plans)
        for i, plan in list(enumerate(plans)) * min(len(plans), 2):
            rest += seasons[i]
            trend, seasons[i] = plan.run(rest, rounding)
            rest -= seasons[i]
        parts = Parts(trend + level, tuple(seasons), rest - trend, figures)
        return from_logs(parts, self.periods) if is_multiplicative else parts


class _Plan(NamedTuple):
    """STL for one season, with every default filled in."""

    period: int
    smoothers: tuple[Smoother, Smoother, Smoother]
    is_periodic: bool
    inner: int
    outer: int

    def run(self, y: Array, rounding: float) -> tuple[Array, Array]:
        trend, season, weights = np.zeros(len(y)), np.zeros(len(y)), np.ones(len(y))
        for repeat in range(self.outer + 1):
            if repeat:
                weights = _robustness_weights(y - trend - season, rounding)
            for _ in range(self.inner):
                refit(y, weights, self.period, self.smoothers, trend, season)
        return trend, fixed_season(season, self.period) if self.is_periodic else season

    def work(self, n: int) -> float:
        each = sum(
            10 + min(window, count) / min(jump, count)
            for (window, _, jump), count in zip(self.smoothers, (n // self.period, n, n), strict=True)
        )
        return n * each * self.inner * (self.outer + 1)


def _robustness_weights(remainder: Array, rounding: float) -> Array:
    """Tukey's bisquare, which reaches zero at six times the median size."""
    sizes, middle = np.abs(remainder), len(remainder) // 2
    ordered = np.partition(sizes, (len(sizes) - 1 - middle, middle))
    sizes /= max(3 * (ordered.item(-1 - middle) + ordered.item(middle)), rounding)
    weights = (1 - sizes * sizes) ** 2
    weights[sizes <= 0.001], weights[sizes > 0.999] = 1.0, 0.0
    return np.asarray(weights)


@lru_cache(64)
def _planned(model: Stl, n: int) -> tuple[list[_Plan], Mapping[str, float | str]]:
    """A plan for each season of `n` values, and their settings to report."""
    if model.outer and model.robust is False:
        raise FormulaError("outer counts the robust rounds, and robust is no: remove one of them.")
    windows = model.seasonal_window or range(11, 11 + 4 * len(model.periods), 4)
    plans = [_plan(model, *each, n) for each in zip(model.periods, windows, strict=True)]
    if min(len(plans), 2) * sum(plan.work(n) for plan in plans) > _MOST_WORK:
        raise FormulaError(
            f"STL of {n:,} observations with these settings is past its limit of work: "
            "select fewer rows, add robust=no, or use longer jumps and fewer rounds."
        )
    return plans, _figures(plans)


def _plan(model: Stl, period: int, window: int, n: int) -> _Plan:
    is_periodic, is_robust = window == PERIODIC, model.robust is not False
    if is_periodic and model.seasonal_degree:
        raise FormulaError("A periodic season has no slope: remove seasonal_degree.")
    seasonal = _smoother("seasonal", window or 10 * n + 1, model.seasonal_degree or 0, model.seasonal_jump)
    usual = math.ceil(1.5 * period / (1 - 1.5 / seasonal[0])) | 1
    degree = 1 if model.trend_degree is None else model.trend_degree
    trend = _smoother("trend", model.trend_window or usual, degree, model.trend_jump)
    degree = degree if model.lowpass_degree is None else model.lowpass_degree
    lowpass = _smoother("lowpass", model.lowpass_window or period | 1, degree, model.lowpass_jump)
    rounds = model.inner or (1 if is_robust else 2), model.outer or (15 if is_robust else 0)
    return _Plan(period, (seasonal, trend, lowpass), is_periodic, *rounds)


def _smoother(name: str, window: int, degree: int, jump: int | None) -> Smoother:
    if window % 2 == 0:
        raise FormulaError(f"{name}_window cannot be {window:,}: use an odd number.")
    if jump and jump > window // 2:
        raise FormulaError(
            f"{name}_jump is over half of its window of {window:,}: use {window // 2:,} or less."
        )
    return window, degree, jump or math.ceil(window / 10)


def _figures(plans: list[_Plan]) -> dict[str, float | str]:
    """The settings by key. One that differs between the seasons is a text that lists each season's."""
    figures: dict[str, float | str] = {"robust": "yes" if plans[0].outer else "no"}
    for i, name in enumerate(SMOOTHERS):
        for j, setting in enumerate(("window", "degree", "jump")):
            values: list[float | str] = [
                "periodic" if plan.is_periodic and i == j == 0 else plan.smoothers[i][j] for plan in plans
            ]
            figures[f"{name}_{setting}"] = values[0] if len(set(values)) == 1 else " ".join(map(str, values))
    return figures | {"inner": plans[0].inner, "outer": plans[0].outer}
