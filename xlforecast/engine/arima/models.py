"""ARIMA with a given order."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arima import estimation
from xlforecast.engine.arima.estimation import Task
from xlforecast.engine.arima.fits import ArimaFit, Estimates, is_exact, run
from xlforecast.engine.arima.likelihood import BACKCAST, CONDITIONAL, EXACT, UNCONDITIONAL
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.regression import Regression, drift
from xlforecast.engine.arrays import Array, has_gaps
from xlforecast.engine.model import Missing, Model
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError

MOST_COEFFICIENTS = 30
LONGEST_LAG = 1100
# observations x longest lag x coefficients squared; a fit of this size can take half a minute.
MOST_WORK = 100_000_000
MOST_REGRESSORS = 50

_METHODS = {"ml": EXACT, "uls": UNCONDITIONAL, "css": CONDITIONAL, "cls": BACKCAST}
_BY_STYLE = {None: "ml", "eviews": "cls", "minitab": "uls"}


def estimator(method: str | None, style: str | None) -> int:
    return _METHODS[method or _BY_STYLE[style]]


@dataclass(frozen=True)
class Arima(Model):
    takes_regressors = True
    takes_lags = True

    order: Order
    constant: bool | None = None
    """By default, included only when nothing is differenced."""
    method: str | None = None
    style: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    """Given coefficients, by key."""
    sigma: float | None = None

    @property
    def estimator(self) -> int:
        return estimator(self.method, self.style)

    @property
    def seasonal_period(self) -> int:
        return self.order.period

    @property
    def is_exact(self) -> bool:
        return self.estimator < CONDITIONAL

    @property
    def missing_values(self) -> Missing:
        return Missing.SKIP if self.is_exact else Missing.INTERPOLATE

    @property
    def has_constant(self) -> bool:
        by_default = self.order.differences == 0 or "const" in dict(self.fixed)
        return by_default if self.constant is None else self.constant

    def fit(self, y: Array, x: Array | None = None, is_rough: bool = False) -> ArimaFit:
        """`y` may have gaps. `x` has a column for each regressor, and its rows beyond `y` are the future."""
        order, fixed = self.order, dict(self.fixed)
        self._check(y, 0 if x is None else x.shape[1])
        task, rest, others, with_mean = self._what_is_free(y, x)
        task = task._replace(is_rough=is_rough)
        if self._needs_regression(y, others):
            arma, terms = Regression.of(rest, others, order.differencing, with_mean).estimate(task)
        else:
            w = order.difference(rest)
            mean = float(w[0]) * with_mean
            if is_exact(w - mean, y):
                arma = np.nan_to_num(task.given)
            else:
                arma, mean = estimation.estimate(w, task, with_mean)
            terms = np.array([mean] * with_mean)
        found = iter(terms.tolist())
        values = [fixed[name] if name in fixed else next(found) for name in self.terms(x)]
        estimates = Estimates(arma, values.pop(0) if self.has_constant else None, np.array(values))
        is_default = self.has_constant == replace(self, constant=None).has_constant
        return run(replace(self, constant=None) if is_default else self, estimates, y, x, self.sigma)

    def terms(self, x: Array | None) -> list[str]:
        """The keys of the coefficients that are not ARMA's."""
        return ["const"] * self.has_constant + [f"b{i + 1}" for i in range(0 if x is None else x.shape[1])]

    def covariance(self, fit: ArimaFit) -> Array:
        """Of the coefficients that were estimated."""
        task, rest, others, with_mean = self._what_is_free(fit.y, fit.x)
        terms = [fit.coefficients[name] for name in self.terms(fit.x) if name not in dict(self.fixed)]
        if not self._needs_regression(fit.y, others):
            return estimation.covariance(
                self.order.difference(rest), task, fit.arma, terms[0] if terms else None
            )
        regression = Regression.of(rest, others, self.order.differencing, with_mean)
        size = int(task.free.sum()) + len(terms)
        if not regression.unit:
            return np.full((size, size), np.nan)
        return regression.covariance(task, fit.arma, np.array(terms), fit.sigma)

    def _needs_regression(self, y: Array, x: Array | None) -> bool:
        return x is not None or has_gaps(y) or not self.is_exact

    def _what_is_free(self, y: Array, x: Array | None) -> tuple[Task, Array, Array | None, bool]:
        """The series less the terms that are given, the other regressors, and whether a mean is left."""
        order, fixed = self.order, dict(self.fixed)
        given = np.array([fixed.get(name, math.nan) for name in order.names])
        if "const" in fixed:
            y = y - fixed["const"] * drift(order.differencing, len(y))
        if x is not None and fixed:
            slopes = np.array([fixed.get(f"b{i + 1}", math.nan) for i in range(x.shape[1])])
            y = y - x[: len(y)] @ np.nan_to_num(slopes)
            x = x[:, np.isnan(slopes)] if np.isnan(slopes).any() else None
        task = Task(order.shape, given, self.estimator, self.sigma)
        return task, y, x, self.has_constant and "const" not in fixed

    def _check(self, y: Array, regressors: int) -> None:
        order, longest = self.order, self.order.longest_lag
        k = sum(order.shape[:4])
        if k > MOST_COEFFICIENTS or longest > LONGEST_LAG or order.d > 3 or order.seasonal_d > 2:
            raise FormulaError(
                f"ARIMA{order} is past the limit of {MOST_COEFFICIENTS} coefficients, lag {LONGEST_LAG:,}, "
                "3 differences or 2 seasonal differences: use a lower order."
            )
        if regressors > MOST_REGRESSORS:
            raise FormulaError(f"x is past the limit of {MOST_REGRESSORS} regressors: select fewer.")
        gaps = int(np.isnan(y).sum()) if has_gaps(y) else 0
        if gaps and not self.is_exact:
            raise FormulaError(
                "Conditional least squares cannot pass over a gap in x: fill it, or use method=ml."
            )
        free = k + self.has_constant + regressors - len(self.fixed)
        if self.fixed:
            self._check_fixed(regressors)
            k -= len(set(order.names).intersection(dict(self.fixed)))
        start = order.ar_lags * (not self.is_exact)
        least = max(start + free + 1 + (self.sigma is None), (longest + 1) * bool(k))
        require_length(y[gaps:], order.lost + least, f"ARIMA{order}", "lower the order")
        most = MOST_WORK // ((longest + 10) * max(k, 1) ** 2)
        if gaps or regressors:  # each is one more column to filter
            size = max(longest, order.lost + order.ar_lags)
            most = min(
                most, 8 * MOST_WORK // ((size + 10) * max(k, 1) ** 2 * (min(gaps, 2 * size + 2) + regressors))
            )
        if len(y) > most:
            raise FormulaError(
                f"ARIMA{order} has a limit of {most:,} observations and the data has {len(y):,}: "
                "select the latest rows or use a lower order."
            )

    def _check_fixed(self, regressors: int) -> None:
        fixed, order = dict(self.fixed), self.order
        known = {*order.names, *self.terms(np.empty((0, regressors)))}
        for name in fixed:
            if name not in known:
                cure = (
                    "constant=no"
                    if name == "const"
                    else "it, or add to x"
                    if name[0] == "b"
                    else "it, or raise the order"
                )
                raise FormulaError(f"ARIMA{order} has no {name} here: remove {cure}.")
        if self.has_constant and "const" not in fixed and not self.is_exact:
            for stem in ("ar", "sar"):
                values = [fixed.get(name, math.nan) for name in order.names if name.startswith(stem)]
                if abs(sum(values) - 1) < 1e-9:
                    raise FormulaError(
                        "With a unit root in the AR coefficients there is no mean: add constant=no."
                    )
