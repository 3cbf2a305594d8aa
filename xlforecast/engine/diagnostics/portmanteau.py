"""Tests that a series has no autocorrelation."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.kernel import kernel
from xlforecast.engine.model import ROUNDING, Array, has_gaps, is_constant, require_length, special
from xlforecast.errors import FormulaError


class Portmanteau(NamedTuple):
    statistic: float
    p: float
    df: int
    lags: int
    n: int

    def critical_value(self, size: float) -> float:
        return _upper_quantile(self.df, size)


@lru_cache(maxsize=256)
def _upper_quantile(df: int, size: float) -> float:
    """It takes longer to invert than the statistic takes to compute."""
    return float(special().chdtri(df, size))


@kernel
def lagged_products(y: Array, lags: int) -> Array:
    """The sums of (y[t] - mean)(y[t+k] - mean) for k = 0 ... lags. All are 0 if only rounding varies."""
    total, low, high = 0.0, y[0], y[0]
    for value in y:
        total, low, high = total + value, min(low, value), max(high, value)
    centred, products = np.zeros(len(y) + lags), np.zeros(lags + 1)
    if high - low > ROUNDING * max(-low, high):
        for t in range(len(y)):
            centred[t] = y[t] - total / len(y)
        for t in range(len(y)):
            later = centred[t:]
            for k in range(lags + 1):
                products[k] += later[0] * later[k]
    return products


@kernel
def _q(y: Array, lags: int) -> float:
    n, products, total = len(y), lagged_products(y, lags), 0.0
    for k in range(1, lags + 1):
        total += (products[k] / products[0]) ** 2 / (n - k)
    return n * (n + 2) * total


def _q_with_gaps(y: Array, lags: int) -> float:
    known = ~np.isnan(y)
    n = int(known.sum())
    if is_constant(y[known]):
        return math.nan
    products = lagged_products(np.where(known, y, y[known].mean()), lags)
    pairs = np.array([np.count_nonzero(known[k:] & known[:-k]) for k in range(1, lags + 1)])
    if not pairs.all():
        raise FormulaError(
            f"The gaps leave no pair of values {pairs.argmin() + 1} apart: use fewer lags, or fill the gaps."
        )
    return float(n * (n + 2) * ((products[1:] / products[0]) ** 2 / pairs).sum())


def ljung_box(y: Array, lags: int | None = None, fitdf: int = 0, period: int = 1) -> Portmanteau:
    """Q = n(n + 2) sum r(k)^2 / (n - k), against chi-squared with lags - fitdf degrees of freedom.

    With gaps, r(k) sums over the pairs that exist, and their number takes the place of n - k.
    """
    n = int(np.count_nonzero(~np.isnan(y))) if has_gaps(y) else len(y)
    require_length(y[:n], max(3, fitdf + 2), "The Ljung-Box test")
    if lags is None:
        lags = min(max(min(2 * period if period > 1 else 10, n // 5), fitdf + 3), n - 1)
    if lags >= n:
        raise FormulaError(f"lags is {lags:,} and there are {n:,} observations: use {n - 1:,} or fewer.")
    if lags <= fitdf:
        raise FormulaError(
            f"lags ({lags}) must exceed fitdf ({fitdf}), the number of fitted coefficients: "
            f"use {fitdf + 1} lags or more."
        )
    statistic = _q(y, lags) if n == len(y) else _q_with_gaps(y, lags)
    if math.isnan(statistic):
        raise FormulaError(
            "The values are all the same (or the fit is exact), so there is nothing to test: "
            "select data that varies."
        )
    return Portmanteau(statistic, float(special().chdtrc(lags - fitdf, statistic)), lags - fitdf, lags, n)
