"""ARIMA with a given order."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.estimation import covariance, estimate
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.kernels import CHANGE, GAIN, STATE, Shape
from xlforecast.engine.arima.regression import Regression, drift
from xlforecast.engine.model import (
    ROUNDING,
    Array,
    Fit,
    Normal,
    gaussian_loglik,
    has_gaps,
    interpolated,
    not_converged,
    require_length,
)
from xlforecast.errors import FormulaError

MOST_COEFFICIENTS = 30
LONGEST_LAG = 1100
# observations x longest lag x coefficients squared; a fit of this size can take half a minute.
MOST_WORK = 100_000_000
MOST_REGRESSORS = 50

_NO_SLOPES = np.empty(0)


@dataclass(frozen=True)
class Order:
    p: int
    d: int
    q: int
    seasonal_p: int = 0
    seasonal_d: int = 0
    seasonal_q: int = 0
    period: int = 1

    def __str__(self) -> str:
        season = f"({self.seasonal_p},{self.seasonal_d},{self.seasonal_q})[{self.period}]"
        return f"({self.p},{self.d},{self.q}){season if self.is_seasonal else ''}"

    @property
    def is_seasonal(self) -> bool:
        return bool(self.seasonal_p or self.seasonal_d or self.seasonal_q)

    @property
    def shape(self) -> Shape:
        return self.p, self.q, self.seasonal_p, self.seasonal_q, self.period

    @property
    def names(self) -> list[str]:
        blocks = zip(("ar", "ma", "sar", "sma"), self.shape, strict=False)
        return [f"{stem}{lag}" for stem, count in blocks for lag in range(1, count + 1)]

    @property
    def differences(self) -> int:
        return self.d + self.seasonal_d

    @property
    def lost(self) -> int:
        """The observations that differencing uses up."""
        return self.d + self.seasonal_d * self.period

    @property
    def lags(self) -> list[int]:
        """One for each difference."""
        return [self.period] * self.seasonal_d + [1] * self.d

    @property
    def differencing(self) -> Array:
        """As a polynomial in B."""
        factors = (np.array([1.0] + [0.0] * (lag - 1) + [-1.0]) for lag in self.lags)
        return reduce(np.convolve, factors, np.ones(1))

    def difference(self, y: Array) -> Array:
        for lag in self.lags:
            y = y[lag:] - y[:-lag]
        return y


@dataclass(frozen=True)
class Arima:
    order: Order
    constant: bool | None = None
    """By default, included only when nothing is differenced."""

    def fit(self, y: Array, x: Array | None = None) -> "ArimaFit":
        """`y` may have gaps. `x` has a column for each regressor, and its rows beyond `y` are the future."""
        order = self.order
        constant = order.differences == 0 if self.constant is None else self.constant
        gaps = int(np.isnan(y).sum()) if has_gaps(y) else 0
        self._check_size(y, constant, gaps, 0 if x is None else x.shape[1])
        if gaps or x is not None:
            arma, terms = Regression.of(y, x, order.differencing, constant).estimate(order.shape)
            return _run(order, arma, float(terms[0]) if constant else None, y, terms[int(constant) :], x)
        w = order.difference(y)
        mean = float(np.median(w)) if constant else 0.0
        coefficients = np.zeros(len(order.names))
        if not _is_exact(w - mean, y):
            coefficients, mean = estimate(w, order.shape, constant)
        return _run(order, coefficients, mean if constant else None, y)

    def _check_size(self, y: Array, constant: bool, gaps: int, regressors: int) -> None:
        order = self.order
        k = sum(order.shape[:4])
        longest = max(order.p + order.period * order.seasonal_p, order.q + order.period * order.seasonal_q)
        if k > MOST_COEFFICIENTS or longest > LONGEST_LAG or order.d > 3 or order.seasonal_d > 2:
            raise FormulaError(
                f"ARIMA{order} is past the limit of {MOST_COEFFICIENTS} coefficients, lag {LONGEST_LAG:,}, "
                "3 differences or 2 seasonal differences: use a lower order."
            )
        if regressors > MOST_REGRESSORS:
            raise FormulaError(f"x is past the limit of {MOST_REGRESSORS} regressors: select fewer.")
        least = order.lost + max(k + constant + regressors + 2, longest + 1)
        require_length(y[gaps:], least, f"ARIMA{order}", "lower the order")
        most = MOST_WORK // ((longest + 10) * max(k, 1) ** 2)
        if gaps or regressors:  # each is one more column to filter
            size = max(longest, order.lost + order.p + order.period * order.seasonal_p)
            most = min(
                most, 8 * MOST_WORK // ((size + 10) * max(k, 1) ** 2 * (min(gaps, 2 * size + 2) + regressors))
            )
        if len(y) > most:
            raise FormulaError(
                f"ARIMA{order} has a limit of {most:,} observations and the data has {len(y):,}: "
                "select the latest rows or use a lower order."
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class ArimaFit(Fit):
    order: Order
    arma: Array
    mean: float | None
    slopes: Array
    x: Array | None
    end: tuple[Array, float, float]
    """The filter's work array, error variance and weight after the last observation."""
    states: Array | None
    """With gaps: the state of the undifferenced series, then the factors of what the gaps leave unknown."""

    def forecast(self, h: int) -> Normal:
        ar, _ = kernels.polynomials(self.arma, self.order.shape)
        work, variance, weight = self.end
        n, lost = len(self.y), self.order.lost
        effect = _effect(self.x, self.slopes, n + h)
        unknown: Array | float = 0.0
        if self.states is None:
            future = _divided(work[STATE], ar, h) + (self.mean or 0.0)
            path = np.concatenate((self.y[n - lost :] - effect[n - lost : n], future))
            kernels.divide(path, self.order.differencing, lost)
            point = path[lost:]
        else:
            point, *spreads = (_divided(state, self._whole_ar, h) for state in self.states)
            point += (self.mean or 0.0) * drift(self.order.differencing, n + h)[n:]
            point += (self.y[0] - effect[0]) * bool(lost)
            unknown = np.square(spreads).sum(axis=0)

        # The exact finite-sample variance. The filter's covariance differs from its own shift by two outer
        # products, so each step ahead adds two squares: of the responses to those two vectors.
        with_error = np.append(variance, work[GAIN])
        with_error[1 : len(ar)] += ar[1:] * variance
        response = _divided(with_error, self._whole_ar, h)
        correction = _divided(np.append(0.0, work[CHANGE]), self._whole_ar, h)
        variances = np.cumsum(response**2 / variance + weight * correction**2)
        return Normal(point + effect[n:], self.sigma * np.sqrt(variances + unknown))

    def simulate(self, innovations: Array) -> Array:
        h = innovations.shape[1]
        _, ma = kernels.polynomials(self.arma, self.order.shape)
        errors = [_divided(np.convolve(path, ma), self._whole_ar, h) for path in innovations]
        return self.forecast(h).point + self.sigma * np.array(errors)

    def apply(self, y: Array, x: Array | None = None) -> "ArimaFit":
        require_length(y, self.order.lost + 1, f"ARIMA{self.order}")
        if (0 if x is None else x.shape[1]) != len(self.slopes):
            raise FormulaError(f"The model has {len(self.slopes)} regressors: give x as many columns.")
        return _run(self.order, self.arma, self.mean, y, self.slopes, x, self.sigma)

    @cached_property
    def least_root(self) -> float:
        """The smallest modulus among the roots of the four factors, the seasonal ones in B^period."""
        blocks = np.split(self.arma, np.cumsum(self.order.shape[:3]))
        inverse = [np.roots([1, *sign * block]) for sign, block in zip((-1, 1, -1, 1), blocks, strict=True)]
        return 1 / float(np.abs(np.concatenate(inverse)).max(initial=1e-9))

    @cached_property
    def _whole_ar(self) -> Array:
        return np.convolve(kernels.polynomials(self.arma, self.order.shape)[0], self.order.differencing)

    def _standard_errors(self) -> dict[str, float]:
        if not self.sigma:
            return {}
        order = self.order
        if self.states is None and self.x is None:
            matrix = covariance(order.difference(self.y), order.shape, self.arma, self.mean)
        else:
            regression = Regression.of(self.y, self.x, order.differencing, self.mean is not None)
            terms = self.slopes if self.mean is None else np.append(self.mean, self.slopes)
            matrix = regression.covariance(order.shape, self.arma, terms)
        return dict(zip(self.coefficients, np.sqrt(np.diag(matrix)).tolist(), strict=True))


def _is_exact(deviations: Array, y: Array) -> bool:
    return bool(np.abs(deviations).max() <= ROUNDING * np.abs(y).max())


def _divided(numerator: Array, denominator: Array, count: int) -> Array:
    """The first terms of the ratio of two polynomials."""
    terms = np.zeros(count)
    terms[: len(numerator)] = numerator[:count]
    kernels.divide(terms, denominator, 0)
    return terms


def _effect(x: Array | None, slopes: Array, count: int) -> Array:
    """What the regressors add to the first periods."""
    if x is None:
        return np.zeros(count)
    if len(x) < count:
        raise FormulaError(f"x has {len(x):,} rows and {count:,} are needed: add the future's rows.")
    return x[:count] @ slopes


def _filter(
    order: Order, ar: Array, ma: Array, u: Array, mean: float, size: Array, residuals: Array
) -> tuple[float, float, tuple[Array, float, float], Array | None]:
    """The sum of squares, the log-determinant, and a fit's `end` and `states`. `size` scales rounding."""
    if not has_gaps(u):
        w = order.difference(u) - mean
        if _is_exact(w, size):
            w[:] = 0.0
        filtered = kernels.kalman(ar, ma, w, False, residuals[order.lost :])
        return filtered[0], filtered[1], filtered[3:], None
    differencing = order.differencing
    column = u - mean * drift(differencing, len(u)) - u[0] * bool(order.lost)
    result = filter_columns(ar, ma, differencing, column[None], residuals)
    (products, log_determinant, _, states), end = result[:4], result[4:]
    if not log_determinant < math.inf:
        return math.inf, math.inf, end, states
    if _is_exact(residuals[~np.isnan(residuals)], interpolated(size)):
        residuals *= 0.0
        products[:] = 0.0
    return float(products[0, 0]), log_determinant, end, states


def _run(
    order: Order,
    arma: Array,
    mean: float | None,
    y: Array,
    slopes: Array = _NO_SLOPES,
    x: Array | None = None,
    sigma: float | None = None,
) -> ArimaFit:
    ar, ma = kernels.polynomials(arma, order.shape)
    residuals = np.full(len(y), np.nan)
    u = y if x is None else y - _effect(x, slopes, len(y))
    squares, log_determinant, end, states = _filter(order, ar, ma, u, mean or 0.0, y, residuals)
    n = len(y) - order.lost if states is None else int(np.count_nonzero(~np.isnan(residuals)))
    if not squares < math.inf:
        raise not_converged("ARIMA")
    coefficients = dict(zip(order.names, arma.tolist(), strict=True))
    figures = {}
    if mean is not None:
        coefficients["const"] = mean
        figures["intercept"] = mean * float(ar.sum())
    coefficients |= {f"b{i}": slope for i, slope in enumerate(slopes.tolist(), 1)}
    if sigma is None:
        sigma = math.sqrt(squares / (n - len(coefficients)))

    notes = []
    if ar.sum() < 0.002:
        notes.append("The AR part has almost a unit root: try one more difference.")
    if ma.sum() < 0.002:
        notes.append("The MA part has almost a unit root: try one difference fewer.")
    constant = mean is not None
    method = f"ARIMA{order}{' with a constant' * constant}"
    if x is not None:
        method = f"Regression with errors of {method}"
    return ArimaFit(
        model=Arima(order, None if constant == (order.differences == 0) else constant),
        method=f"{method}, exact maximum likelihood",
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients=coefficients,
        n_estimated=len(coefficients) + 1,
        loglik=gaussian_loglik(squares, n) - log_determinant / 2,
        sigma=sigma,
        period=order.period,
        fitdf=len(arma),
        figures=figures,
        notes=tuple(notes),
        order=order,
        arma=arma,
        mean=mean,
        slopes=slopes,
        x=x,
        end=end,
        states=states,
    )
