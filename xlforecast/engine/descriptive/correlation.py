"""Sample auto-, partial and cross-correlations, and their standard errors where there is no correlation."""

from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.theory import Process, partial_autocorrelations
from xlforecast.engine.arrays import ROUNDING, Array, has_gaps, is_constant, max_abs, padded, sliding_products
from xlforecast.engine.qr import COLLINEAR, first_collinear, triangular_factor
from xlforecast.engine.stattests.portmanteau import lagged_products
from xlforecast.errors import FormulaError

_FEW_LAGS = 64
_MOST_REGRESSIONS = 200
_MOST_REGRESSION_CELLS = 20_000_000


class Deviations(NamedTuple):
    """A series' `n` deviations from its mean, scaled to a sum of squares of 1, with 0 in a gap."""

    values: Array
    gaps: Array | None
    """1 in a gap and 0 elsewhere, or None for a complete series."""
    n: int


def deviations(y: Array, name: str) -> Deviations:
    gaps = np.isnan(y) if has_gaps(y) else None
    known = y if gaps is None else y[~gaps]
    if is_constant(known):
        raise FormulaError(
            f"The values of {name} are all the same (or the fit is exact), so they have no correlations: "
            "select data that varies."
        )
    z = y - known.sum() / len(known)
    if gaps is not None:
        z[gaps] = 0.0
    z /= z.dot(z) ** 0.5
    return Deviations(z, None if gaps is None else gaps.astype(float), len(known))


class Correlations:
    """The correlations of x(t) with y(t + k), for k = 1 ... lags if y is x, else for k = -lags ... lags."""

    def __init__(self, x: Deviations, y: Deviations, lags: int) -> None:
        self.x, self.y = x, y
        self.lags = range(1 if y is x else -lags, lags + 1)
        self._is_complete = x.gaps is None and y.gaps is None
        is_short = y is x and lags <= _FEW_LAGS
        self._products = lagged_products(x.values, lags)[1:] if is_short else self._sums(x.values, y.values)

    def _sums(self, a: Array, b: Array) -> Array:
        return sliding_products(a, b, min(self.lags[0], 0), self.lags[-1])[-len(self.lags) :]

    @cached_property
    def _distances(self) -> Array:
        return np.asarray(np.abs(np.arange(self.lags.start, self.lags.stop, dtype=float)))

    @cached_property
    def pairs(self) -> Array:
        """The number of pairs of values at each lag, or NaN for none."""
        if self._is_complete:
            return self.x.n - self._distances
        known = (np.ones(each.n) if each.gaps is None else 1 - each.gaps for each in (self.x, self.y))
        counts = self._sums(*known).round()
        return np.where(counts > 0, counts, np.nan)

    @cached_property
    def _divisors(self) -> Array | float:
        """The correction for gaps: a value whose partner is missing leaves the sum of squares too."""
        if self._is_complete:
            return 1.0
        x, y = self.x, self.y
        of_x = 1 - (0.0 if y.gaps is None else self._sums(x.values**2, y.gaps))
        of_y = 1 - (0.0 if x.gaps is None else self._sums(x.gaps, y.values**2))
        is_defined = (np.minimum(of_x, of_y) > 1e-9) & (self.pairs > 0)
        return np.sqrt(np.where(is_defined, of_x * of_y, np.nan))

    @cached_property
    def values(self) -> Array:
        return np.minimum(np.maximum(self._products / self._divisors, -1.0), 1.0)

    def standard_errors(self, kind: str) -> Array:
        """Standard errors: `plain` for white noise, `robust` for a changing variance, or `bartlett`."""
        if kind == "robust":
            squares = self._sums(self.x.values**2, self.y.values**2)
            return np.sqrt(np.maximum(squares, 0.0)) / self._divisors
        inflation: Array | float = 1.0
        if kind == "bartlett" and self.y is self.x:  # for a moving average that ends before the lag
            squares = np.nan_to_num(self.values) ** 2
            inflation = 1 + 2 * (squares.cumsum() - squares)
        elif kind == "bartlett":  # for two series that are unrelated, each with autocorrelations of its own
            of_x, of_y = (sliding_products(z, z, 0, len(z) - 1) for z in (self.x.values, self.y.values))
            inflation = max(2 * float(of_x @ of_y) - 1, 0.0)
        return np.sqrt(inflation / (self.pairs + self._distances))

    def ljung_box(self) -> Array:
        """The Ljung-Box statistic up to each lag."""
        return np.asarray(self.x.n * (self.x.n + 2) * (self._products**2 / self.pairs).cumsum())

    def partials(self, method: str, kind: str) -> tuple[Array, Array]:
        """The partial autocorrelations and their standard errors. NaN where there is none."""
        errors = self.standard_errors(kind)
        if method == "regression":
            partials, spare = _by_regressions(self.x, len(self.lags))
            if kind == "robust":
                return partials, errors * (self.pairs + self._distances) / np.sqrt(self.pairs * spare)
            return partials, 1 / np.sqrt(spare)
        if self._is_complete:
            return partial_autocorrelations(np.concatenate(((1.0,), self.values))), errors
        # Correlations from different pairs need not fit together, and the recursion magnifies the misfit.
        z = _bridged(self.x, self.values[0])
        partials = partial_autocorrelations(sliding_products(z, z, 0, len(self.lags)))
        partials[0] = self.values[0]
        partials[np.logical_or.accumulate(np.isnan(self.values))] = np.nan
        return partials, errors


def _bridged(y: Deviations, phi: float) -> Array:
    """Fill each gap with its expected value under AR(1): the mean in noise, a line in a random walk."""
    assert y.gaps is not None
    gaps, known, z = np.flatnonzero(y.gaps), np.flatnonzero(y.gaps == 0), y.values.copy()
    places, phi = known.searchsorted(gaps), min(max(phi, -0.999999), 0.999999)
    before, after = known[np.maximum(places - 1, 0)], known[np.minimum(places, len(known) - 1)]
    a, b = (phi ** np.abs(steps) * (steps > 0) for steps in (gaps - before, after - gaps))
    z[gaps] = (a * (1 - b * b) * z[before] + b * (1 - a * a) * z[after]) / (1 - (a * b) ** 2)
    return np.asarray(z - z.mean())


def most_regressions(n: int) -> int:
    return min((n - 2) // 2, _MOST_REGRESSIONS, _MOST_REGRESSION_CELLS // n)


def _by_regressions(y: Deviations, lags: int) -> tuple[Array, Array]:
    """The last coefficient of each autoregression with a constant, and its rows less its lags.

    Each uses every row that it can. From the longest down, one's triangular factor starts the next.
    """
    if lags > (most := most_regressions(y.n)):
        cure = f"use {most:,} or fewer, or" if most else "use"
        raise FormulaError(
            f"lags is {lags:,}, past the limit for regressions on {y.n:,} observations: "
            f"{cure} method=recursion."
        )
    z, time = y.values, np.arange(len(y.values))
    last_gap = -1 if y.gaps is None else np.maximum.accumulate(np.where(y.gaps, time, -1))
    reach = np.minimum(time - last_gap - 1, lags)
    partials, spare = np.full((2, lags), np.nan)
    recent = sliding_window_view(np.concatenate((np.zeros(lags), z)), lags + 1)[:, ::-1]
    factor, count = np.empty((0, lags + 2)), 0
    for k in range(lags, 0, -1):
        # The columns are the constant, k lags and the value itself.
        old, new = factor, recent[reach == k, : k + 1]
        factor, count = np.ones((len(old) + len(new), k + 2)), count + len(new)
        factor[: len(old), :-1], factor[: len(old), -1] = old[:, : k + 1], old[:, -1]
        factor[len(old) :, 1:-1], factor[len(old) :, -1] = new[:, 1:], new[:, 0]
        if count > k + 1:
            factor = triangular_factor(factor)
            spare[k - 1] = count - k
            if first_collinear(factor[: k + 1], COLLINEAR) is None:
                partials[k - 1] = factor[k, k + 1] / factor[k, k]
    return partials, spare


@runtime_checkable
class ArmaFit(Protocol):
    """A fit that is an ARIMA filter, with its AR and MA coefficients in `arma`."""

    order: Order
    arma: Array


def whitened(y: Array, order: Order, arma: Array) -> Array:
    """Prewhiten `y` by the filter that turns an ARIMA model into its errors. NaN until all its lags exist."""
    ar, ma = kernels.polynomials(arma, order.shape)
    if len(ma) > 1 and Process(order, arma).least_root("ma") < 1 - 1e-6:
        raise FormulaError("The MA part is not invertible, so it cannot prewhiten: use prewhiten=yes.")
    w = order.difference(y)
    errors = np.convolve(w - w.mean(), ar, "valid")
    if np.ptp(errors) <= ROUNDING * max_abs(y) + 1e-9 * np.ptp(w):
        errors[:] = 0.0
    kernels.divide(errors, ma, 0)
    return padded(errors, len(y))
