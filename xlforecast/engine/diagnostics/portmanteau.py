"""Tests that a series has no autocorrelation."""

from dataclasses import dataclass

import numpy as np

from xlforecast.engine.model import Array, is_constant, require_length
from xlforecast.errors import FormulaError


@dataclass(frozen=True)
class Portmanteau:
    statistic: float
    p: float
    df: int
    lags: int
    n: int

    def critical_value(self, size: float) -> float:
        from scipy.special import chdtri

        return float(chdtri(self.df, size))


def lagged_products(y: Array, lags: int) -> Array:
    """The sums of (y[t] - mean)(y[t+k] - mean) for k = 0 ... lags."""
    padded = np.zeros(len(y) + lags)
    padded[: len(y)] = y - y.sum() / len(y)
    return np.correlate(padded, padded[: len(y)], "valid")


def ljung_box(y: Array, lags: int | None = None, fitdf: int = 0, period: int = 1) -> Portmanteau:
    """Q = n(n + 2) sum r(k)^2 / (n - k), against chi-squared with lags - fitdf degrees of freedom."""
    from scipy.special import chdtrc

    n = len(y)
    require_length(y, max(3, fitdf + 2), "The Ljung-Box test")
    if lags is None:
        lags = min(max(min(2 * period if period > 1 else 10, n // 5), fitdf + 3), n - 1)
    if lags >= n:
        raise FormulaError(f"lags is {lags:,} and there are {n:,} observations: use {n - 1:,} or fewer.")
    if lags <= fitdf:
        raise FormulaError(
            f"lags ({lags}) must exceed fitdf ({fitdf}), the number of fitted coefficients: "
            f"use {fitdf + 1} lags or more."
        )
    if is_constant(y):
        raise FormulaError(
            "The values are all the same (or the fit is exact), so there is nothing to test: "
            "select data that varies."
        )
    products = lagged_products(y, lags)
    correlations = products[1:] / products[0]
    statistic = n * (n + 2) * float(correlations @ (correlations / np.arange(n - 1, n - lags - 1, -1)))
    return Portmanteau(statistic, float(chdtrc(lags - fitdf, statistic)), lags - fitdf, lags, n)
