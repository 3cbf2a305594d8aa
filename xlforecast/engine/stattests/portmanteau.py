"""Portmanteau tests. Their null hypothesis is that there is no autocorrelation at lags 1 to `lags`."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import (
    ROUNDING,
    Array,
    Mask,
    has_gaps,
    is_constant,
    n_observed,
    sliding_products,
)
from xlforecast.engine.model import special
from xlforecast.engine.qr import COLLINEAR, first_collinear
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.stattests.outcome import check_lags
from xlforecast.engine.validation import nothing_to_test, require_length
from xlforecast.errors import FormulaError

_MOST_WORK = 10_000_000_000  # observations x series squared x lags


class Portmanteau(NamedTuple):
    statistic: float
    p: float
    df: int
    lags: int
    n: int


@lru_cache(maxsize=256)
def upper_quantile(df: int, size: float) -> float:
    """The chi-squared critical value. Cached, since it takes longer to compute than the statistic."""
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
    """The Ljung-Box statistic of a complete series."""
    n, products, total = len(y), lagged_products(y, lags), 0.0
    for k in range(1, lags + 1):
        total += (products[k] / products[0]) ** 2 / (n - k)
    return n * (n + 2) * total


def _pairs(known: Mask, lags: int) -> Array:
    """How many pairs of values are 1, 2... apart."""
    marks = known.astype(float)
    pairs = sliding_products(marks, marks, 0, lags)[1:].round()
    if not pairs.all():
        raise FormulaError(
            f"The gaps leave no pair of values {pairs.argmin() + 1} apart: use fewer lags, or fill the gaps."
        )
    return pairs


def _squared_correlations(y: Array, lags: int) -> tuple[Array, Array]:
    """The squared autocorrelations of a series that may have gaps, and the number of pairs behind each."""
    known = ~np.isnan(y)
    if is_constant(y[known]):
        raise nothing_to_test()
    products = lagged_products(np.where(known, y, y[known].mean()), lags)
    return (products[1:] / products[0]) ** 2, _pairs(known, lags)


def _lags(n: int, lags: int | None, fitdf: int, period: int, what: str) -> int:
    require_length(range(n), max(3, fitdf + 2), what)
    if lags is None:
        lags = min(max(min(2 * period if period > 1 else 10, n // 5), fitdf + 3), n - 1)
    check_lags(lags, n - 1, n)
    if lags <= fitdf:
        raise FormulaError(
            f"lags ({lags}) must exceed fitdf ({fitdf}), the number of fitted coefficients: "
            f"use {fitdf + 1} lags or more."
        )
    return lags


def _result(statistic: float, df: int, lags: int, n: int) -> Portmanteau:
    if math.isnan(statistic):
        raise nothing_to_test()
    return Portmanteau(statistic, float(special().chdtrc(df, statistic)), df, lags, n)


def ljung_box(y: Array, lags: int | None = None, fitdf: int = 0, period: int = 1) -> Portmanteau:
    """Ljung and Box (1978): Q = n(n + 2) sum r(k)^2 / (n - k), chi-squared with lags - fitdf degrees.

    With gaps, r(k) sums over the pairs that exist, and their number takes the place of n - k.
    """
    n = n_observed(y) if has_gaps(y) else len(y)
    lags = _lags(n, lags, fitdf, period, "The Ljung-Box test")
    if n == len(y):
        return _result(_q(y, lags), lags - fitdf, lags, n)
    squares, pairs = _squared_correlations(y, lags)
    return _result(float(n * (n + 2) * (squares / pairs).sum()), lags - fitdf, lags, n)


def box_pierce(y: Array, lags: int | None = None, fitdf: int = 0, period: int = 1) -> Portmanteau:
    """Box and Pierce (1970): Q = n sum r(k)^2. With gaps, each term is raised for the pairs that it lacks."""
    n = n_observed(y)
    lags = _lags(n, lags, fitdf, period, "The Box-Pierce test")
    squares, pairs = _squared_correlations(y, lags)
    squares *= (n - np.arange(1, lags + 1)) / pairs
    return _result(n * float(squares.sum()), lags - fitdf, lags, n)


def hosking(table: Array, lags: int | None, fitdf: int, period: int, is_adjusted: bool) -> Portmanteau:
    """Hosking's (1980) multivariate test, which includes cross-correlations, on a table's complete rows."""
    known, count = ~np.isnan(table.sum(axis=1)), table.shape[1]
    rows = table[known]
    require_length(rows, count + 3, f"A test of {count:,} series, in the periods that they share,")
    n = len(rows)
    lags = _lags(n, lags, fitdf, period, "The test")
    if n * count * count * lags > _MOST_WORK:
        raise FormulaError("The test is past the limit of its size: use fewer series or lags.")
    if any(is_constant(column) for column in rows.T):
        raise nothing_to_test()
    rows = rows - rows.mean(axis=0)
    basis, triangle = np.linalg.qr(rows / np.linalg.norm(rows, axis=0))
    if (j := first_collinear(triangle, COLLINEAR)) is not None:
        raise FormulaError(f"Series {j + 1} is made from those before it: leave it out.")
    white, steps = np.zeros(table.shape), np.arange(1, lags + 1)
    white[known] = basis
    squares = np.array([((white[k:].T @ white[:-k]) ** 2).sum() for k in steps.tolist()])
    weights = (n if is_adjusted else n - steps) / _pairs(known, lags)
    return _result(n * float(squares @ weights), count * count * (lags - fitdf), lags, n)
