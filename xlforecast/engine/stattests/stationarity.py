"""Whether a series needs differencing: the KPSS test, whose null hypothesis is that it does not."""

import math

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.convolution import sliding_products
from xlforecast.engine.descriptive.seasonality import around_line
from xlforecast.engine.rounding import drop_rounding, extent
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.stattests.outcome import SIZES, Figures, check_lags, critical_values
from xlforecast.engine.stattests.portmanteau import lagged_products
from xlforecast.engine.validation import nothing_to_test, require_length

# Kwiatkowski, Phillips, Schmidt and Shin (1992); with no constant, Hobijn, Franses and Ooms (2004).
KPSS_SIZES = (0.1, 0.05, 0.025, 0.01)
KPSS_TABLE = {
    "none": (1.196, 1.656, 2.135, 2.787),
    "constant": (0.347, 0.463, 0.574, 0.739),
    "trend": (0.119, 0.146, 0.176, 0.216),
}
KPSS_5_PERCENT = KPSS_TABLE["constant"][1]


@kernel
def _bartlett(products: Array) -> float:
    total = products[0]
    for lag in range(1, len(products)):
        total += 2 * products[lag] * (1 - lag / len(products))
    return float(total)


@kernel
def _partial_sums(errors: Array) -> float:
    """The sum of their squares."""
    running = squares = 0.0
    for error in errors:
        running += error
        squares += running * running
    return squares


def long_run_squares(errors: Array, lags: int) -> float:
    """n times the long-run variance around 0, with Bartlett weights."""
    return _bartlett(sliding_products(errors, errors, 0, lags))


def kpss(y: Array, lags: int) -> float:
    """The KPSS statistic for a constant level, with Bartlett weights in the long-run variance."""
    return _partial_sums(y - y.mean()) / (_bartlett(lagged_products(y, lags)) or math.nan) / len(y)


def lags_for(errors: Array, rule: int | str) -> int:
    """A number; Schwert's (1989) short or long rule; or auto, by Newey and West (1994)."""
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
    require_length(y, 10, "The KPSS test")
    n, (low, high, mean) = len(y), extent(y)
    errors = around_line(y) if trend == "trend" else y - mean * (trend != "none")
    if high - low <= ROUNDING * max(-low, high) or not drop_rounding(errors, y)[1]:
        raise nothing_to_test()
    lags, table = lags_for(errors, rule), KPSS_TABLE[trend]
    statistic = _partial_sums(errors) / long_run_squares(errors, lags) / n
    critical = critical_values(table[KPSS_SIZES.index(size)] for size in SIZES.values())
    return {
        "stat": statistic,
        "p": float(np.interp(statistic, table, KPSS_SIZES)),
        "lags": lags,
        "n": n,
    } | critical
