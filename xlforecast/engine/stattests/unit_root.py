"""Tests of whether a series needs differencing: ADF, Phillips-Perron and KPSS, and OCSB for a season."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import ROUNDING, Array, is_constant, max_abs, sliding_products
from xlforecast.engine.criteria import criterion
from xlforecast.engine.decomposition.stl import Stl
from xlforecast.engine.descriptive.seasonality import around_line
from xlforecast.engine.model import STANDARD_NORMAL
from xlforecast.engine.qr import nested_least_squares
from xlforecast.engine.regression.least_squares import MOST_CELLS, Solution, centred_table, solve_for_test
from xlforecast.engine.rounding import drop_rounding, extent
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.stattests.outcome import SIZES, Figures, check_lags, critical_values
from xlforecast.engine.stattests.portmanteau import lagged_products
from xlforecast.engine.validation import nothing_to_test, require_length

TRENDS = ("none", "constant", "trend")
P_RANGE = (0.0001, 0.9999)
"""The p-values that the simulations behind MacKinnon's approximations cover."""
# Kwiatkowski, Phillips, Schmidt and Shin (1992); with no constant, Hobijn, Franses and Ooms (2004).
KPSS_SIZES = (0.1, 0.05, 0.025, 0.01)
KPSS_TABLE = {
    "none": (1.196, 1.656, 2.135, 2.787),
    "constant": (0.347, 0.463, 0.574, 0.739),
    "trend": (0.119, 0.146, 0.176, 0.216),
}
KPSS_5_PERCENT = KPSS_TABLE["constant"][1]
# An OCSB quantile is z + a / sqrt(period) + b / period. tests/reference/make_ocsb_table.py simulates a and b.
OCSB_QUANTILES = {
    0.01: (-0.651, 0.375),
    0.025: (-0.619, 0.297),
    0.05: (-0.620, 0.268),
    0.1: (-0.590, 0.164),
    0.25: (-0.469, -0.168),
    0.5: (-0.316, -0.509),
    0.75: (-0.320, -0.423),
    0.9: (-0.338, -0.296),
}
_MOST_CHOSEN = 3  # OCSB's lags


class Surface(NamedTuple):
    """MacKinnon's response surfaces for a Dickey-Fuller statistic. Polynomials run from the constant up."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    """MacKinnon (1994): the normal quantile of p as a polynomial in the statistic, each side of `middle`."""
    middle: float
    top: float
    critical: tuple[tuple[float, ...], ...]
    """MacKinnon (2010): each critical value as a polynomial in 1 / n."""

    def figures_at(self, statistic: float, n: int) -> Figures:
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
    return {"stat": statistic, "lags": lags, "n": n} | _SURFACES[trend].figures_at(statistic, n)


def _columns(y: Array, trend: str, lags: int) -> tuple[Array, Array]:
    """The changes, and their regressors: the last level, any trend, and the earlier changes."""
    changes = sliding_window_view(y[1:] - y[:-1], lags + 1)
    time = [np.arange(float(len(changes)))] if trend == "trend" else []
    return changes[:, -1], np.column_stack((y[lags:-1], *time, changes[:, ::-1][:, 1:]))


def _regress(y: Array, trend: str, lags: int) -> tuple[Solution, float, float]:
    """The Dickey-Fuller regression, the level's t statistic, and its standard error over sigma."""
    constant = trend != "none"
    solution = solve_for_test(*_columns(y, trend, lags), constant, y)
    spread = math.hypot(*solution.root[int(constant)])
    return solution, float(solution.slopes[int(constant)]) / spread / solution.sigma, spread


def _best_count(table: Array, least: int, by: str) -> int:
    """How many of a table's regressors beyond the first `least` to keep. Its last column is the target."""
    n, nested = len(table), nested_least_squares(table)[1][-1]
    squares = np.maximum(nested[least:], 1e-26 * nested[0] + 1e-300)
    return int((n * np.log(squares) + criterion(by, 0.0, 1, n) * np.arange(len(squares))).round(8).argmin())


def dickey_fuller(y: Array, trend: str, lags: int | str, most: int | None = None, before: int = 0) -> Figures:
    """The augmented Dickey-Fuller test. Null hypothesis: a unit root, which is g = 0 in

        dy[t] = trend terms + g y[t-1] + sum b[i] dy[t-i] + e[t]

    `lags` may be aic or bic, which chooses up to `most` on one sample. The first `before` values serve only
    as lags. P-values and critical values are MacKinnon's (1994, 2010).
    """

    def needed_by(lags: int) -> Array:
        return y[max(0, before - lags - 1) :]

    require_length(needed_by(0), 10, "The Dickey-Fuller test")
    n, terms = len(y) - before, TRENDS.index(trend) + 1
    limit = min((len(y) - terms - 4) // 2, n - terms - 3, MOST_CELLS // n - terms - 1)
    if isinstance(lags, str):
        most = min(math.ceil(12 * (n / 100) ** 0.25), n // 4, limit) if most is None else most
        check_lags(most, limit, n, "max_lags")
        table = centred_table(*_columns(needed_by(most), trend, most), trend != "none")[0]
        lags = _best_count(table, terms, lags)
    check_lags(lags, limit, n)
    return _figures(_regress(needed_by(lags), trend, lags)[1], trend, lags, len(needed_by(lags)) - 1 - lags)


def phillips_perron(y: Array, trend: str, rule: int | str) -> Figures:
    """Phillips and Perron's (1988) Z-tau, as in Hamilton (1994), 17.6.12. Null hypothesis: a unit root."""
    require_length(y, 10, "The Phillips-Perron test")
    solution, t, spread = _regress(y, trend, 0)
    n, lags = len(y) - 1, _bartlett_lags(solution.residuals, rule)
    short, long = solution.sse / n, _long_run_squares(solution.residuals, lags) / n
    z_tau = math.sqrt(short / long) * t - (long - short) / math.sqrt(long) * n * spread / 2
    return _figures(z_tau, trend, lags, n)


@kernel
def _bartlett(products: Array) -> float:
    total = products[0]
    for lag in range(1, len(products)):
        total += 2 * products[lag] * (1 - lag / len(products))
    return float(total)


@kernel
def _partial_sums(errors: Array) -> float:
    """The sum of the squared partial sums of the errors."""
    running = squares = 0.0
    for error in errors:
        running += error
        squares += running * running
    return squares


def _long_run_squares(errors: Array, lags: int) -> float:
    """n times the long-run variance around 0, with Bartlett weights."""
    return _bartlett(sliding_products(errors, errors, 0, lags))


def kpss(y: Array, lags: int) -> float:
    """The KPSS statistic for a constant level, with Bartlett weights in the long-run variance."""
    return _partial_sums(y - y.mean()) / (_bartlett(lagged_products(y, lags)) or math.nan) / len(y)


def _bartlett_lags(errors: Array, rule: int | str) -> int:
    """The long-run variance's lags: given, short or long (Schwert, 1989), or auto (Newey and West, 1994)."""
    n = len(errors)
    if not isinstance(rule, str):
        check_lags(rule, n - 2, n)
        return rule
    if rule != "auto":
        return min(int((4 if rule == "short" else 12) * (n / 100) ** 0.25), n - 2)
    products = sliding_products(errors, errors, 0, int(n ** (2 / 9))).tolist()
    moment = 2 * sum(lag * product for lag, product in enumerate(products))
    ratio = moment / max(abs(2 * sum(products) - products[0]), 1e-9 * products[0])
    return int(min(1.1447 * (ratio * ratio * n) ** (1 / 3), n // 4))


def kpss_test(y: Array, trend: str, rule: int | str) -> Figures:
    """The KPSS test (Kwiatkowski and others, 1992): sum of squared partial sums / (n^2 long-run variance).

    Null hypothesis: the series is stationary around zero, a constant or a line, as `trend` says.
    """
    require_length(y, 10, "The KPSS test")
    n, (low, high, mean) = len(y), extent(y)
    errors = around_line(y) if trend == "trend" else y - (0.0 if trend == "none" else mean)
    if high - low <= ROUNDING * max(-low, high) or not drop_rounding(errors, y)[1]:
        raise nothing_to_test()
    lags, table = _bartlett_lags(errors, rule), KPSS_TABLE[trend]
    statistic = _partial_sums(errors) / _long_run_squares(errors, lags) / n
    critical = critical_values(table[KPSS_SIZES.index(size)] for size in SIZES.values())
    p = float(np.interp(statistic, table, KPSS_SIZES))
    return {"stat": statistic, "p": p, "lags": lags, "n": n} | critical


def ocsb(y: Array, period: int, lags: int | None, before: int = 0) -> Figures:
    """The test of Osborn, Chui, Smith and Birchenhall (1988). Null hypothesis: a seasonal unit root.

    By default, AIC chooses the lags on one sample. The first `before` values serve only as lags.
    """
    require_length(y, 2 * period + 10, f"A test for a season of {period}")
    require_length(y[before:], 10, f"A test for a season of {period}")
    changes, yearly = np.diff(y), y[period:] - y[:-period]
    both = np.diff(yearly)
    room = len(y) - before
    limit = min((len(both) - 5) // 2, room - 5, MOST_CELLS // len(y) - 3)
    if lags is None:
        window = sliding_window_view(both, min(_MOST_CHOSEN, limit) + 1)[-room:, ::-1]
        n = len(window)
        columns = yearly[-n - 1 : -1], changes[-n - period : -period], window[:, 1:], window[:, 0]
        lags = _best_count(np.column_stack(columns), 2, "aic")
    check_lags(lags, limit, len(y))
    window = sliding_window_view(both, lags + 1)[-room:, ::-1]
    n, target, past = len(window), window[:, 0], window[:, 1:]
    ar = np.append(1.0, -solve_for_test(target, past, False, y).slopes)
    yearly, changes = (np.convolve(each, ar, "valid") for each in (yearly, changes))
    x = np.column_stack((past, yearly[-n - 1 : -1], changes[-n - period : -period]))
    solution = solve_for_test(target, x, False, y)
    statistic = float(solution.slopes[-1] / abs(solution.root[-1, -1])) / solution.sigma
    normal = {p: STANDARD_NORMAL.inv_cdf(p) for p in OCSB_QUANTILES}
    quantiles = {p: normal[p] + a / math.sqrt(period) + b / period for p, (a, b) in OCSB_QUANTILES.items()}
    p = round(STANDARD_NORMAL.cdf(float(np.interp(statistic, [*quantiles.values()], [*normal.values()]))), 12)
    critical = critical_values(quantiles[size] for size in SIZES.values())
    return {"stat": statistic, "p": p, "lags": lags, "n": n} | critical


def moving_strength(y: Array, period: int) -> float:
    """The share of the detrended variance in STL's season, which may change (Wang and others, 2006)."""
    parts = Stl((period,), robust=False).decompose(y, False)
    detrended = parts.remainder + parts.seasons[0]
    if is_constant(detrended, 1000 * max_abs(y)):
        return 0.0
    return max(0.0, 1 - float(parts.remainder.var() / detrended.var()))
