"""ARIMA with a given order: the model, its fit and its forecasts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import estimation, kernels
from xlforecast.engine.arima.estimation import Regression, Task, drift
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.kernels import CHANGE, GAIN, STATE
from xlforecast.engine.arima.likelihood import BACKCAST, CONDITIONAL, EXACT, UNCONDITIONAL, conditional_errors
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import ROUNDING, Array, has_gaps, interpolated, max_abs, n_columns, observed
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.model import Fit, Missing, Model, Normal
from xlforecast.engine.validation import limit_columns, not_converged, require_columns, require_length
from xlforecast.errors import FormulaError

MOST_COEFFICIENTS = 30
LONGEST_LAG = 1100
# observations x longest lag x coefficients squared; a fit of this size can take half a minute.
MOST_WORK = 100_000_000
MOST_REGRESSORS = 50

_METHODS = {"ml": EXACT, "uls": UNCONDITIONAL, "css": CONDITIONAL, "cls": BACKCAST}
_ESTIMATORS = (
    "exact maximum likelihood",
    "unconditional least squares",
    "conditional least squares",
    "conditional least squares with backcasting",
)
_BY_STYLE = {None: "ml", "eviews": "cls", "minitab": "uls"}


class BaseArima(Model):
    """What a given and an automatic order share: the estimator, which `method` or else `style` names."""

    takes_regressors = True

    method: str | None
    style: str | None

    @property
    def estimator(self) -> int:
        return _METHODS[self.method or _BY_STYLE[self.style]]

    @property
    def is_exact(self) -> bool:
        """Whether the estimator uses the Kalman filter, instead of conditioning on the first observations."""
        return self.estimator < CONDITIONAL

    @property
    def missing_values(self) -> Missing:
        return Missing.SKIP if self.is_exact else Missing.INTERPOLATE


@dataclass(frozen=True)
class Arima(BaseArima):
    """Seasonal ARIMA(p,d,q)(P,D,Q)[m], optionally as the errors of a regression.

        phi(B) Phi(B^m) ((1-B)^d (1-B^m)^D (y[t] - x[t] b) - const) = theta(B) Theta(B^m) e[t]

    Estimated by exact likelihood unless `method` says otherwise. Box and Jenkins (1970).
    """

    takes_lags = True

    order: Order
    constant: bool | None = None
    """By default, included only when nothing is differenced."""
    method: str | None = None
    style: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None

    @property
    def seasonal_period(self) -> int:
        return self.order.period

    @property
    def task(self) -> Task:
        return Task(self.order.shape, self.fixed_values(self.order.names), self.estimator, self.sigma)

    @property
    def n_conditioned(self) -> int:
        return 0 if self.is_exact else self.order.ar_lags

    @property
    def has_constant(self) -> bool:
        by_default = self.order.differences == 0 or "const" in dict(self.fixed)
        return by_default if self.constant is None else self.constant

    def fit(self, y: Array, x: Array | None = None, is_rough: bool = False) -> "ArimaFit":
        """`y` may have gaps. `x` has a column for each regressor, and its rows beyond `y` are the future."""
        order, fixed = self.order, dict(self.fixed)
        self._check(y, x)
        task, (rest, others, with_mean) = self.task._replace(is_rough=is_rough), self._free_part(y, x)
        if self._needs_regression(y, others):
            arma, terms = Regression.of(rest, others, order.differencing, with_mean).estimate(task)
        else:
            w = order.difference(rest)
            mean = float(w[0]) if with_mean else 0.0
            if _is_negligible(w - mean, y):
                arma = np.nan_to_num(task.fixed)
            else:
                arma, mean = estimation.estimate(w, task, with_mean)
            terms = np.array([mean] if with_mean else [])
        found = iter(terms.tolist())
        values = [fixed[name] if name in fixed else next(found) for name in self.terms(x)]
        estimates = Estimates(arma, values.pop(0) if self.has_constant else None, np.array(values))
        is_default = self.has_constant == replace(self, constant=None).has_constant
        return run(replace(self, constant=None) if is_default else self, estimates, y, x, self.sigma)

    def terms(self, x: Array | None) -> list[str]:
        """The keys of the constant and of the regressors' coefficients."""
        slopes = [f"b{i + 1}" for i in range(n_columns(x))]
        return ["const", *slopes] if self.has_constant else slopes

    def covariance(self, fit: "ArimaFit") -> Array:
        """The covariance of the estimated coefficients of `fit`."""
        task, (rest, others, with_mean) = self.task, self._free_part(fit.y, fit.x)
        terms = [fit.coefficients[name] for name in self.free_keys(self.terms(fit.x))]
        if not self._needs_regression(fit.y, others):
            return estimation.covariance(self.order.difference(rest), task, fit.arma, *terms)
        regression = Regression.of(rest, others, self.order.differencing, with_mean)
        size = int(task.free.sum()) + len(terms)
        if not regression.unit:
            return np.full((size, size), np.nan)
        return regression.covariance(task, fit.arma, np.array(terms), fit.sigma)

    def _needs_regression(self, y: Array, x: Array | None) -> bool:
        return x is not None or has_gaps(y) or not self.is_exact

    def _free_part(self, y: Array, x: Array | None) -> tuple[Array, Array | None, bool]:
        """`y` less the fixed terms, the regressors left to estimate, and whether the mean is free."""
        fixed = dict(self.fixed)
        if "const" in fixed:
            y = y - fixed["const"] * drift(self.order.differencing, len(y))
        if x is not None and fixed:
            slopes = self.fixed_values(f"b{i + 1}" for i in range(x.shape[1]))
            y = y - x[: len(y)] @ np.nan_to_num(slopes)
            x = x[:, np.isnan(slopes)] if np.isnan(slopes).any() else None
        return y, x, self.has_constant and "const" not in fixed

    def _check(self, y: Array, x: Array | None) -> None:
        order, longest, regressors = self.order, self.order.longest_lag, n_columns(x)
        k = sum(order.shape[:4])
        if k > MOST_COEFFICIENTS or longest > LONGEST_LAG or order.d > 3 or order.seasonal_d > 2:
            raise FormulaError(
                f"ARIMA{order} is past the limit of {MOST_COEFFICIENTS} coefficients, lag {LONGEST_LAG:,}, "
                "3 differences or 2 seasonal differences: use a lower order."
            )
        limit_columns(x, MOST_REGRESSORS)
        gaps = int(np.isnan(y).sum()) if has_gaps(y) else 0
        if gaps and not self.is_exact:
            raise FormulaError(
                "Conditional least squares cannot pass over a gap in x: fill it, or use method=ml."
            )
        free = k + self.has_constant + regressors - len(self.fixed)
        if self.fixed:
            self._check_fixed(x)
            k = len(self.free_keys(order.names))
        least = max(self.n_conditioned + free + 1 + (self.sigma is None), longest + 1 if k else 0)
        require_length(y[gaps:], order.lost + least, f"ARIMA{order}", "lower the order")
        most = MOST_WORK // ((longest + 10) * max(k, 1) ** 2)
        if gaps or regressors:  # each is one more column to filter
            size = max(longest, order.lost + order.ar_lags)
            columns = min(gaps, 2 * size + 2) + regressors
            most = min(most, 8 * MOST_WORK // ((size + 10) * max(k, 1) ** 2 * columns))
        if len(y) > most:
            raise FormulaError(
                f"ARIMA{order} has a limit of {most:,} observations and the data has {len(y):,}: "
                "select the latest rows or use a lower order."
            )

    def _check_fixed(self, x: Array | None) -> None:
        fixed, order = dict(self.fixed), self.order
        for name in fixed:
            if name not in order.names + self.terms(x):
                other = "add to x" if name.startswith("b") else "raise the order"
                cure = "constant=no" if name == "const" else f"it, or {other}"
                raise FormulaError(f"ARIMA{order} has no {name} here: remove {cure}.")
        if self.has_constant and "const" not in fixed and not self.is_exact:
            for stem in ("ar", "sar"):
                values = self.fixed_values(name for name in order.names if name.startswith(stem))
                if abs(sum(values) - 1) < 1e-9:
                    raise FormulaError(
                        "With a unit root in the AR coefficients there is no mean: add constant=no."
                    )


class Estimates(NamedTuple):
    arma: Array
    mean: float | None
    slopes: Array
    presample: Array = np.empty(0)
    """The errors before the first residual of conditional least squares, once they are known."""


class _Filtered(NamedTuple):
    """The filter's errors, and its work array, error variance and weight after the last observation."""

    errors: Array
    """For each period, the standardised error and the plain one."""
    log_determinant: float
    work: Array
    variance: float
    weight: float
    states: Array | None = None
    """With gaps: the state of the undifferenced series, then the factors of what the gaps leave unknown."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ArimaFit(Fit):
    model: Arima
    estimates: Estimates
    x: Array | None
    end: _Filtered
    estimated_by: str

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
            changes = _power_series(work[STATE], ar, h) + (self.mean or 0.0)
            path = np.concatenate((self.y[n - lost :] - effect[n - lost : n], changes))
            kernels.divide(path, self.order.differencing, lost)
            point = path[lost:]
        else:
            point, *spreads = (_power_series(state, whole_ar, h) for state in states)
            point += (self.mean or 0.0) * drift(self.order.differencing, n + h)[n:]
            point += self.y[0] - effect[0] if lost else 0.0
            unknown = np.square(spreads).sum(axis=0)

        # The exact finite-sample variance. The filter's covariance differs from its own shift by two outer
        # products, so each step ahead adds two squares: of the responses to those two vectors.
        response = _power_series(with_error, whole_ar, h)
        correction = _power_series(np.append(0.0, work[CHANGE]), whole_ar, h)
        variances = np.cumsum(response**2 / variance + weight * correction**2)
        return Normal(point + effect[n:], self.sigma * np.sqrt(variances + unknown))

    def simulate(self, innovations: Array) -> Array:
        _, whole_ar, with_error = self._polynomials
        errors = kernels.filtered(
            self.sigma / math.sqrt(self.end.variance) * innovations, with_error, whole_ar
        )
        return self.forecast(innovations.shape[1]).point + errors

    def innovations_for(self, moves: Array) -> Array:
        """The innovations that would move the future values from the forecasts by each row of `moves`."""
        _, whole_ar, with_error = self._polynomials
        scaled = moves / (self.sigma * math.sqrt(self.end.variance))
        return kernels.filtered(scaled, whole_ar, with_error / self.end.variance)

    def apply(self, y: Array, x: Array | None = None) -> "ArimaFit":
        require_length(y, self.order.lost + self.model.n_conditioned + 1, f"ARIMA{self.order}")
        require_columns(x, len(self.estimates.slopes))
        return run(self.model, self.estimates, y, x, self.sigma)

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        names = self.model.free_keys(self.coefficients)
        return names, self.model.covariance(self) if self.sigma else np.full((len(names),) * 2, np.nan)

    @cached_property
    def _polynomials(self) -> tuple[Array, Array, Array]:
        """The AR polynomial, that times the differences, and the MA polynomial that the last gain implies."""
        ar = kernels.polynomials(self.arma, self.order.shape)[0]
        with_error = np.append(self.end.variance, self.end.work[GAIN])
        with_error[1 : len(ar)] += ar[1:] * self.end.variance
        return ar, np.convolve(ar, self.order.differencing), with_error


def _is_negligible(deviations: Array, y: Array) -> bool:
    return max_abs(deviations) <= ROUNDING * max_abs(y)


def _power_series(numerator: Array, denominator: Array, count: int) -> Array:
    """The first terms of the ratio of two polynomials."""
    terms = np.zeros(count)
    terms[: len(numerator)] = numerator[:count]
    kernels.divide(terms, denominator, 0)
    return terms


def first_rows(x: Array, count: int) -> Array:
    if len(x) < count:
        raise FormulaError(f"x has {len(x):,} rows and {count:,} are needed: add the future's rows.")
    return x[:count]


def _effect(x: Array | None, slopes: Array, count: int) -> Array:
    """The regressors' contribution to the first `count` periods."""
    return np.zeros(count) if x is None else first_rows(x, count) @ slopes


def _filter_complete(order: Order, ar: Array, ma: Array, w: Array) -> _Filtered:
    errors = np.full((len(w) + order.lost, 2), np.nan)
    _, log_determinant, _, work, variance, weight = kernels.kalman(ar, ma, w, False, errors[order.lost :])
    return _Filtered(errors, log_determinant, work, variance, weight)


def _filter_with_gaps(order: Order, ar: Array, ma: Array, u: Array, mean: float, y: Array) -> _Filtered:
    differencing, errors = order.differencing, np.full((len(u), 2), np.nan)
    column = u - mean * drift(differencing, len(u)) - (u[0] if order.lost else 0.0)
    _, log_determinant, count, states, work, variance, weight = filter_columns(
        ar, ma, differencing, column[None], errors
    )
    if count < 0:
        raise FormulaError.too_short("The gaps leave too few values to difference")
    if count and _is_negligible(observed(errors), interpolated(y)):
        errors *= 0.0
    return _Filtered(errors, log_determinant, work, variance, weight, states)


def _filter_conditional(order: Order, ar: Array, ma: Array, w: Array, all_errors: Array) -> _Filtered:
    """The final state under conditional least squares. `all_errors` starts with the presample errors."""
    p, q = len(ar) - 1, len(ma) - 1
    errors = np.full((len(w) + order.lost, 2), np.nan)
    errors[order.lost + p :] = all_errors[q:, None]
    work = np.zeros((4, max(p, q + 1) + 1))
    if p:
        work[STATE, :p] -= np.convolve(ar, w[-p:])[p:]
    if q:
        work[STATE, :q] += np.convolve(ma, all_errors[-q:])[q:]
    work[GAIN, :p] -= ar[1:]
    work[GAIN, :q] += ma[1:]
    return _Filtered(errors, 0.0, work, 1.0, 0.0)


def run(model: Arima, estimates: Estimates, y: Array, x: Array | None, sigma: float | None) -> ArimaFit:
    """Filter `y` with known estimates and build the fit. `sigma` is estimated if it is None."""
    order, (arma, mean, slopes, presample) = model.order, estimates
    ar, ma = kernels.polynomials(arma, order.shape)
    effect = _effect(x, slopes, len(y))
    u = y if x is None else y - effect
    if has_gaps(u):
        end = _filter_with_gaps(order, ar, ma, u, mean or 0.0, y)
    else:
        w = order.difference(u) - (mean or 0.0)
        if _is_negligible(w, y):
            w[:] = 0.0
        if model.is_exact:
            end = _filter_complete(order, ar, ma, w)
        else:
            all_errors = conditional_errors(ar, ma, np.ones(1), w, model.estimator == BACKCAST, presample)
            estimates = estimates._replace(presample=all_errors[: len(ma) - 1].copy())
            end = _filter_conditional(order, ar, ma, w, all_errors)
    residuals = end.errors[:, 0]
    used = observed(residuals)
    n, squares = len(used), float(used @ used)
    if not squares + end.log_determinant < math.inf:
        raise not_converged("ARIMA")
    values = [*arma.tolist(), *([] if mean is None else [mean]), *slopes.tolist()]
    coefficients = dict(zip(order.names + model.terms(x), values, strict=True))
    k = len(coefficients) - len(model.fixed)
    if sigma is None:
        sigma = math.sqrt(squares / (n - k))

    method = f"ARIMA{order}{'' if mean is None else ' with a constant'}"
    if x is not None:
        method = f"Regression with errors of {method}"
    estimated_by = "given coefficients" if model.fixed and not k else _ESTIMATORS[model.estimator]
    is_eviews = model.style == "eviews"
    return ArimaFit(
        model=model,
        method=f"{method}, {estimated_by}",
        estimated_by=estimated_by,
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients=coefficients,
        n_estimated=k + (model.sigma is None and (model.estimator == EXACT or not is_eviews)),
        loglik=gaussian_loglik(squares, n, model.sigma) - end.log_determinant / 2,
        sigma=sigma,
        period=order.period,
        fitdf=len(model.free_keys(order.names)) if model.fixed else len(arma),
        df=n - k if model.style or model.estimator == BACKCAST else None,
        per_observation=is_eviews,
        figures={} if mean is None else {"intercept": mean * float(ar.sum())},
        components={} if x is None else {"Regression": effect, "Noise": u},
        notes=_notes(model, arma, ar, ma),
        estimates=estimates,
        x=x,
        end=end,
    )


def _notes(model: Arima, arma: Array, ar: Array, ma: Array) -> tuple[str, ...]:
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
