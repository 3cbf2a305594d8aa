"""The augmented Dickey-Fuller and Phillips-Perron tests, whose null hypothesis is a unit root."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import criterion
from xlforecast.engine.model import STANDARD_NORMAL
from xlforecast.engine.qr import nested_least_squares
from xlforecast.engine.regression.least_squares import (
    MOST_CELLS,
    Solution,
    centred_table,
    solve_for_test,
)
from xlforecast.engine.stattests.outcome import Figures, check_lags, critical_values
from xlforecast.engine.stattests.stationarity import lags_for, long_run_squares
from xlforecast.engine.validation import require_length

TRENDS = ("none", "constant", "trend")
P_RANGE = (0.0001, 0.9999)
"""That of the simulations behind MacKinnon's approximations."""


class Surface(NamedTuple):
    """Polynomials, from the constant up."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    """MacKinnon (1994): the normal quantile of p as a polynomial in the statistic, each side of `middle`."""
    middle: float
    top: float
    critical: tuple[tuple[float, ...], ...]
    """MacKinnon (2010): in 1 / n."""

    def judge(self, statistic: float, n: int) -> Figures:
        side = self.low if statistic <= self.middle else self.high
        p = STANDARD_NORMAL.cdf(_at(side, min(max(statistic, -10.0), self.top)))
        p = min(max(p, P_RANGE[0]), P_RANGE[1]) if statistic <= self.top else P_RANGE[1]
        return {"p": p} | critical_values(_at(each, 1 / n) for each in self.critical)


_SURFACES = {
    "none": Surface(
        (0.6344, 1.2378, 0.032496),
        (0.4797, 0.93557, -0.06999, 0.033066),
        -1.04,
        10.0,
        ((-2.56574, -2.2358, -3.627), (-1.941, -0.2686, -3.365, 31.223), (-1.61682, 0.2656, -2.714, 25.364)),
    ),
    "constant": Surface(
        (2.1659, 1.4412, 0.038269),
        (1.7339, 0.93202, -0.12745, -0.010368),
        -1.61,
        2.74,
        (
            (-3.43035, -6.5393, -16.786, -79.433),
            (-2.86154, -2.8903, -4.234, -40.04),
            (-2.56677, -1.5384, -2.809),
        ),
    ),
    "trend": Surface(
        (3.2512, 1.6047, 0.049588),
        (2.5261, 0.61654, -0.37956, -0.060285),
        -2.89,
        0.7,
        (
            (-3.95877, -9.0531, -28.428, -134.155),
            (-3.41049, -4.3904, -9.036, -45.374),
            (-3.12705, -2.5856, -3.925, -22.38),
        ),
    ),
}


def _at(polynomial: tuple[float, ...], x: float) -> float:
    return sum(term * x**power for power, term in enumerate(polynomial))


def _figures(statistic: float, trend: str, lags: int, n: int) -> Figures:
    return {"stat": statistic, "lags": lags, "n": n} | _SURFACES[trend].judge(statistic, n)


def _columns(y: Array, trend: str, lags: int) -> tuple[Array, Array]:
    """The changes, and their regressors: the last level, any trend, and the earlier changes."""
    changes = sliding_window_view(y[1:] - y[:-1], lags + 1)
    time = [np.arange(float(len(changes)))] * (trend == "trend")
    return changes[:, -1], np.column_stack(
        (y[lags:-1], *time, changes[:, -2::-1] if lags else changes[:, :0])
    )


def _regress(y: Array, trend: str, lags: int) -> tuple[Solution, float, float]:
    """With the level's t statistic, and its standard error over sigma."""
    constant = trend != "none"
    solution = solve_for_test(*_columns(y, trend, lags), constant, y)
    spread = math.hypot(*solution.root[int(constant)])
    return solution, float(solution.slopes[int(constant)]) / spread / solution.sigma, spread


def best_count(table: Array, least: int, by: str) -> int:
    """How many of a table's regressors beyond the first `least` to keep. Its last column is the target."""
    n, nested = len(table), nested_least_squares(table)[1][-1]
    squares = np.maximum(nested[least:], 1e-26 * nested[0] + 1e-300)
    return int((n * np.log(squares) + criterion(by, 0.0, 1, n) * np.arange(len(squares))).round(8).argmin())


def dickey_fuller(y: Array, trend: str, lags: int | str, most: int | None = None, before: int = 0) -> Figures:
    """`lags` may be aic or bic, to choose up to `most` on one sample. The first `before` are only lags."""

    def needed_by(lags: int) -> Array:
        return y[max(0, before - lags - 1) :]

    require_length(needed_by(0), 10, "The Dickey-Fuller test")
    n, terms = len(y) - before, TRENDS.index(trend) + 1
    limit = min((len(y) - terms - 4) // 2, n - terms - 3, MOST_CELLS // n - terms - 1)
    if isinstance(lags, str):
        most = min(math.ceil(12 * (n / 100) ** 0.25), n // 4, limit) if most is None else most
        check_lags(most, limit, n, "max_lags")
        lags = best_count(
            centred_table(*_columns(needed_by(most), trend, most), trend != "none")[0], terms, lags
        )
    check_lags(lags, limit, n)
    return _figures(_regress(needed_by(lags), trend, lags)[1], trend, lags, len(needed_by(lags)) - 1 - lags)


def phillips_perron(y: Array, trend: str, rule: int | str) -> Figures:
    """Z-tau, as in Hamilton (1994), 17.6.12."""
    require_length(y, 10, "The Phillips-Perron test")
    solution, t, spread = _regress(y, trend, 0)
    n, lags = len(y) - 1, lags_for(solution.residuals, rule)
    short, long = solution.sse / n, long_run_squares(solution.residuals, lags) / n
    return _figures(
        math.sqrt(short / long) * t - (long - short) / math.sqrt(long) * n * spread / 2, trend, lags, n
    )
