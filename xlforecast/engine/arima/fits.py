"""An ARIMA model run over its data: the fit, and its forecasts."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.conditional import conditional_errors
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.kernels import CHANGE, GAIN, STATE
from xlforecast.engine.arima.likelihood import BACKCAST, EXACT
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.regression import drift
from xlforecast.engine.arrays import ROUNDING, Array, has_gaps, interpolated
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.inference import errors_from
from xlforecast.engine.model import Fit, Normal
from xlforecast.engine.validation import not_converged, require_length
from xlforecast.errors import FormulaError

if TYPE_CHECKING:
    from xlforecast.engine.arima.models import Arima

_ESTIMATORS = (
    "exact maximum likelihood",
    "unconditional least squares",
    "conditional least squares",
    "conditional least squares with backcasting",
)


class Estimates(NamedTuple):
    arma: Array
    mean: float | None
    slopes: Array
    presample: Array = np.empty(0)
    """The errors before the first residual of conditional least squares, once they are known."""


class _Filtered(NamedTuple):
    errors: Array
    """For each period, the standardised error and the plain one."""
    log_determinant: float
    work: Array
    variance: float
    weight: float
    """The filter's work array, error variance and weight are those after the last observation."""
    states: Array | None = None
    """With gaps: the state of the undifferenced series, then the factors of what the gaps leave unknown."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ArimaFit(Fit):
    model: "Arima"
    estimates: Estimates
    x: Array | None
    end: _Filtered

    @property
    def order(self) -> Order:
        return self.model.order

    @property
    def arma(self) -> Array:
        return self.estimates.arma

    @property
    def mean(self) -> float | None:
        return self.estimates.mean

    @property
    def one_step(self) -> Array:
        return self.y - self.end.errors[:, 1]

    def forecast(self, h: int) -> Normal:
        ar, whole_ar, with_error = self._polynomials
        _, _, work, variance, weight, states = self.end
        n, lost = len(self.y), self.order.lost
        effect = _effect(self.x, self.estimates.slopes, n + h)
        unknown: Array | float = 0.0
        if states is None:
            future = _divided(work[STATE], ar, h) + (self.mean or 0.0)
            path = np.concatenate((self.y[n - lost :] - effect[n - lost : n], future))
            kernels.divide(path, self.order.differencing, lost)
            point = path[lost:]
        else:
            point, *spreads = (_divided(state, whole_ar, h) for state in states)
            point += (self.mean or 0.0) * drift(self.order.differencing, n + h)[n:]
            point += (self.y[0] - effect[0]) * bool(lost)
            unknown = np.square(spreads).sum(axis=0)

        # The exact finite-sample variance. The filter's covariance differs from its own shift by two outer
        # products, so each step ahead adds two squares: of the responses to those two vectors.
        response = _divided(with_error, whole_ar, h)
        correction = _divided(np.append(0.0, work[CHANGE]), whole_ar, h)
        variances = np.cumsum(response**2 / variance + weight * correction**2)
        return Normal(point + effect[n:], self.sigma * np.sqrt(variances + unknown))

    def simulate(self, innovations: Array) -> Array:
        _, whole_ar, with_error = self._polynomials
        paths = np.ascontiguousarray(self.sigma / math.sqrt(self.end.variance) * innovations)
        kernels.filter_rows(paths, with_error, whole_ar)
        return self.forecast(innovations.shape[1]).point + paths

    def causes(self, moves: Array) -> Array:
        """The innovations that would move each row of future values so far from the forecasts."""
        _, whole_ar, with_error = self._polynomials
        innovations = np.ascontiguousarray(moves / (self.sigma * math.sqrt(self.end.variance)))
        kernels.filter_rows(innovations, whole_ar, with_error / self.end.variance)
        return innovations

    def apply(self, y: Array, x: Array | None = None) -> "ArimaFit":
        order, count = self.order, len(self.estimates.slopes)
        require_length(y, order.lost + order.ar_lags * (not self.model.is_exact) + 1, f"ARIMA{order}")
        if (0 if x is None else x.shape[1]) != count:
            raise FormulaError(f"The model has {count} regressors: give x as many columns.")
        return run(self.model, self.estimates, y, x, self.sigma)

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        """The keys of the estimated coefficients, and their covariance."""
        names = [name for name in self.coefficients if name not in dict(self.model.fixed)]
        return names, self.model.covariance(self) if self.sigma else np.full((len(names),) * 2, np.nan)

    @cached_property
    def _polynomials(self) -> tuple[Array, Array, Array]:
        """The AR side, the same with the differences, and the MA side as the filter last saw it."""
        ar = kernels.polynomials(self.arma, self.order.shape)[0]
        with_error = np.append(self.end.variance, self.end.work[GAIN])
        with_error[1 : len(ar)] += ar[1:] * self.end.variance
        return ar, np.convolve(ar, self.order.differencing), with_error

    def _standard_errors(self) -> dict[str, float]:
        return errors_from(*self.covariance)


def is_exact(deviations: Array, y: Array) -> bool:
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


def _complete(order: Order, ar: Array, ma: Array, w: Array) -> _Filtered:
    errors = np.full((len(w) + order.lost, 2), np.nan)
    _, log_determinant, _, *end = kernels.kalman(ar, ma, w, False, errors[order.lost :])
    return _Filtered(errors, log_determinant, *end)  # type: ignore[arg-type]


def _with_gaps(order: Order, ar: Array, ma: Array, u: Array, mean: float, y: Array) -> _Filtered:
    differencing, errors = order.differencing, np.full((len(u), 2), np.nan)
    column = u - mean * drift(differencing, len(u)) - u[0] * bool(order.lost)
    _, log_determinant, count, states, work, variance, weight = filter_columns(
        ar, ma, differencing, column[None], errors
    )
    if count < 0:
        raise FormulaError("The gaps leave too few values to difference: select more data.")
    if count and is_exact(errors[~np.isnan(errors)], interpolated(y)):
        errors *= 0.0
    return _Filtered(errors, log_determinant, work, variance, weight, states)


def _conditional(order: Order, ar: Array, ma: Array, w: Array, every: Array) -> _Filtered:
    """As a filter that knows the past errors would stand. `every` has the presample errors too."""
    p, q = len(ar) - 1, len(ma) - 1
    errors = np.full((len(w) + order.lost, 2), np.nan)
    errors[order.lost + p :] = every[q:, None]
    work = np.zeros((4, max(p, q + 1) + 1))
    if p:
        work[STATE, :p] -= np.convolve(ar, w[-p:])[p:]
    if q:
        work[STATE, :q] += np.convolve(ma, every[-q:])[q:]
    work[GAIN, :p] -= ar[1:]
    work[GAIN, :q] += ma[1:]
    return _Filtered(errors, 0.0, work, 1.0, 0.0)


def run(model: "Arima", estimates: Estimates, y: Array, x: Array | None, sigma: float | None) -> ArimaFit:
    order, (arma, mean, slopes, presample) = model.order, estimates
    ar, ma = kernels.polynomials(arma, order.shape)
    effect = _effect(x, slopes, len(y))
    u = y if x is None else y - effect
    if has_gaps(u):
        end = _with_gaps(order, ar, ma, u, mean or 0.0, y)
    else:
        w = order.difference(u) - (mean or 0.0)
        if is_exact(w, y):
            w[:] = 0.0
        if model.is_exact:
            end = _complete(order, ar, ma, w)
        else:
            every = conditional_errors(ar, ma, np.ones(1), w, model.estimator == BACKCAST, presample)
            estimates = estimates._replace(presample=every[: len(ma) - 1].copy())
            end = _conditional(order, ar, ma, w, every)
    residuals = end.errors[:, 0]
    used = residuals[~np.isnan(residuals)]
    n, squares = len(used), float(used @ used)
    if not squares + end.log_determinant < math.inf:
        raise not_converged("ARIMA")
    values = [*arma.tolist(), *([] if mean is None else [mean]), *slopes.tolist()]
    coefficients = dict(zip(order.names + model.terms(x), values, strict=True))
    fixed = dict(model.fixed)
    k = len(coefficients) - len(fixed)
    if sigma is None:
        sigma = math.sqrt(squares / (n - k))

    method = f"ARIMA{order}{' with a constant' * (mean is not None)}"
    if x is not None:
        method = f"Regression with errors of {method}"
    is_eviews = model.style == "eviews"
    return ArimaFit(
        model=model,
        method=f"{method}, {'given coefficients' if fixed and not k else _ESTIMATORS[model.estimator]}",
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients=coefficients,
        n_estimated=k + (model.sigma is None and (model.estimator == EXACT or not is_eviews)),
        loglik=gaussian_loglik(squares, n, model.sigma) - end.log_determinant / 2,
        sigma=sigma,
        period=order.period,
        fitdf=len(set(order.names).difference(fixed)) if fixed else len(arma),
        df=n - k if model.style or model.estimator == BACKCAST else None,
        per_observation=is_eviews,
        figures={} if mean is None else {"intercept": mean * float(ar.sum())},
        components={} if x is None else {"Regression": effect, "Noise": u},
        notes=_notes(model, arma, ar, ma),
        estimates=estimates,
        x=x,
        end=end,
    )


def _notes(model: "Arima", arma: Array, ar: Array, ma: Array) -> tuple[str, ...]:
    notes, shape = [], model.order.shape
    if not model.is_exact and not kernels.has_roots_beyond(arma, shape, 1.0, 0.0):
        notes.append("The AR part is not stationary, so the forecasts can explode: try one more difference.")
    elif ar.sum() < 0.002:
        notes.append("The AR part has almost a unit root: try one more difference.")
    if model.fixed and not kernels.has_roots_beyond(arma, shape, 0.0, 1.0):
        notes.append("The MA part is not invertible, so its errors cannot be recovered from the data.")
    elif ma.sum() < 0.002:
        notes.append("The MA part has almost a unit root: try one difference fewer.")
    if model.style == "minitab":
        notes.append(
            "MA terms have a plus sign here and a minus in Minitab, whose constant is the intercept."
        )
    return tuple(notes)
