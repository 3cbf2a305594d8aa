"""Autoregression by least squares, Yule-Walker or Burg's method."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.estimation import burg
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.theory import partial_autocorrelations
from xlforecast.engine.arrays import ROUNDING, Array, is_constant, max_abs, padded
from xlforecast.engine.criteria import criterion, gaussian_loglik
from xlforecast.engine.inference import covariance_from
from xlforecast.engine.model import AutomaticChoice, Fit, Model, Normal
from xlforecast.engine.qr import lag_table, nested_least_squares
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runaway import AFTER_A_JUMP, STEADIER_NOTE, runaway_error, steps_on_scale
from xlforecast.engine.stattests.portmanteau import lagged_products
from xlforecast.engine.validation import limit_length, refuse_regressors, require_length
from xlforecast.errors import FormulaError

MOST_LAGS = 400
_MOST_CELLS = 50_000_000  # observations x lags
_STEPS_AHEAD = 24
_NAMES = {"ols": "least squares", "yule-walker": "Yule-Walker", "burg": "Burg's method"}


class _Estimates(NamedTuple):
    ar: Array
    intercept: float
    sigma: float
    covariance: Array
    """Of the intercept and then `ar`, with zeros for the coefficients that were not estimated."""


@dataclass(frozen=True)
class Autoregression(Model):
    """AR(p): y[t] = intercept + ar1 y[t-1] + ... + arp y[t-p] + e[t].

    Estimated by conditional least squares, the Yule-Walker equations or Burg's method, as in R's `ar`. With
    no `order`, p minimises `criterion`.
    """

    order: int | None = None
    method: str = "ols"
    constant: bool = True
    style: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None
    criterion: str = "aicc"

    def fit(self, y: Array, x: Array | None = None) -> "AutoregressionFit":
        refuse_regressors(x, "AR_FIT")
        if self.order is None:
            require_length(y, 4, "Choosing an AR order")
            fit = replace(self, order=self._best_order(y), criterion="aicc").fit(y)
            h = min(_STEPS_AHEAD, len(y))
            if not self.style and fit.steps_on_scale(h) < h:
                fit = replace(self, method="burg").fit(y)
                return replace(fit, notes=(*fit.notes, STEADIER_NOTE))
            return replace(fit, notes=(AutomaticChoice("The order was chosen automatically."), *fit.notes))
        p = self.order
        for name, _ in self.fixed:
            if name not in self.names:
                raise FormulaError(f"AR({p}) has no {name} here: remove it, or change the model.")
        free = len(self.names) - len(self.fixed)
        require_length(y, p + max(free + (self.sigma is None), 1), f"AR({p})", "lower the order")
        limit_length(len(y), _MOST_CELLS // max(p, 1), f"AR({p})")
        return _run(self, self._least_squares(y, p) if self.method == "ols" else self._from_partials(y, p), y)

    @property
    def takes_lags(self) -> bool:
        return self.method == "ols"

    @property
    def names(self) -> list[str]:
        return (["intercept"] if self.constant else []) + Order(self.order or 0, 0, 0).names

    def _standardised(self, y: Array) -> tuple[Array, float, float]:
        centre = float(y.mean()) if self.constant and "intercept" not in dict(self.fixed) else 0.0
        if centre and is_constant(y):
            return np.zeros(len(y)), centre, 1.0
        unit = max_abs(y - centre) or 1.0
        return (y - centre) / unit, centre, unit

    def _best_order(self, y: Array) -> int:
        """The order that minimises the criterion, with every order scored on the same observations."""
        z = self._standardised(y)[0]
        most = min(int(10 * math.log10(len(y))), (len(y) - 4) // 3, _MOST_CELLS // len(y))
        if self.method == "ols":
            table = lag_table(z, range(1, most + 1), most)[:, int(not self.constant) :]
            n, squares = len(table), nested_least_squares(table)[1][-1, int(self.constant) :]
        else:
            n, squares = len(y), (z @ z) * np.cumprod(np.append(1.0, 1 - self._partials(z, most) ** 2))
        exact = squares <= n * (1e3 * ROUNDING) ** 2
        scores = [
            criterion(self.criterion, gaussian_loglik(each, n), p + self.constant + 1, n)
            for p, each in enumerate(squares.tolist())
        ]
        return int(exact.argmax() if exact.any() else np.nan_to_num(scores, nan=math.inf).round(6).argmin())

    def _least_squares(self, y: Array, p: int) -> _Estimates:
        z, centre, unit = self._standardised(y)
        table = lag_table(z, range(1, p + 1), p)[:, :-1]
        values = self.fixed_values(["intercept", *Order(p, 0, 0).names])
        values[0] = values[0] / unit if self.constant else 0.0
        free = np.isnan(values)
        target, columns = z[p:] - table @ np.nan_to_num(values), table[:, free]
        values[free], _, rank, _ = np.linalg.lstsq(columns, target, rcond=1e3 * ROUNDING)
        errors = target - columns @ values[free]
        sigma = self.sigma or unit * math.sqrt(errors @ errors / (len(target) - free.sum()))
        covariance = np.zeros((p + 1, p + 1))
        is_identified = rank == free.sum()
        covariance[np.ix_(free, free)] = covariance_from(columns.T @ columns) if is_identified else math.nan
        to_units = np.eye(p + 1)
        to_units[0] = unit, *[-centre] * p
        covariance = to_units @ covariance @ to_units.T * (sigma / unit) ** 2
        return _Estimates(values[1:], float(centre + to_units[0] @ values), sigma, covariance)

    def _partials(self, z: Array, p: int) -> Array:
        if not z.any():
            return np.zeros(p)
        if self.method == "burg":
            return burg(z, p)[0]
        products = lagged_products(z, p) if self.constant else [z[k:] @ z[: len(z) - k] for k in range(p + 1)]
        return partial_autocorrelations(np.array(products))

    def _from_partials(self, y: Array, p: int) -> _Estimates:
        if self.fixed:
            raise FormulaError(f"{_NAMES[self.method]} cannot hold a coefficient fixed: use method=ols.")
        (z, centre, unit), n = self._standardised(y), len(y)
        partials, ar = self._partials(z, p), np.empty(0)
        for k in partials:
            ar = np.append(ar - k * ar[::-1], k)
        unexplained = np.prod(1 - partials**2)
        variance = float(z @ z * unexplained) / (n if self.method == "burg" else n - p - self.constant)
        sigma = self.sigma or unit * math.sqrt(max(variance, 0.0))
        # In large samples the mean is independent of the rest, whose information is the autocovariances.
        gamma = kernels.autocovariances(np.append(1.0, -ar), np.ones(1), p + 1) * unexplained * (z @ z)
        covariance = np.zeros((p + 1, p + 1))
        covariance[1:, 1:] = covariance_from(gamma[np.abs(np.subtract.outer(range(p), range(p))).astype(int)])
        covariance[0, 0] = unit**2 / n if self.constant else 0.0
        to_intercept = np.eye(p + 1)
        to_intercept[0, 1:] = -centre
        covariance = to_intercept @ covariance @ to_intercept.T * (sigma / unit) ** 2
        return _Estimates(ar, centre * (1 - float(ar.sum())), sigma, covariance)


def _run(model: Autoregression, estimates: _Estimates, y: Array) -> "AutoregressionFit":
    ar, intercept, sigma, _ = estimates
    p, k = len(ar), len(model.names) - len(model.fixed)
    residuals = padded(np.convolve(y, np.append(1.0, -ar), "valid") - intercept, len(y))
    squares, rest = drop_rounding(residuals, y)[1], 1 - float(ar.sum())
    is_stationary = kernels.has_roots_beyond(ar.copy(), (p, 0, 0, 0, 1), 1 + 1e-9, 0.0)
    values = [intercept, *ar.tolist()] if model.constant else ar.tolist()
    coefficients = dict(zip(model.names, values, strict=True))
    if model.constant:
        coefficients["const"] = intercept / rest if is_stationary else math.nan
    if not (squares or model.sigma) and sigma < 1e-9 * max_abs(y):
        sigma = 0.0
    return AutoregressionFit(
        model=model,
        method=f"AR({p}){' with a constant' if model.constant else ''}, {_NAMES[model.method]}",
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients=coefficients,
        n_estimated=k + (model.sigma is None and model.style != "eviews"),
        loglik=gaussian_loglik(squares, len(y) - p, model.sigma),
        sigma=sigma,
        fitdf=k - (model.constant and "intercept" not in dict(model.fixed)),
        df=len(y) - p - k if model.method == "ols" and not model.sigma else None,
        per_observation=model.style == "eviews",
        notes=() if is_stationary else ("The model is not stationary, so it has no mean and can explode.",),
        estimates=estimates._replace(sigma=sigma),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoregressionFit(Fit):
    model: Autoregression
    estimates: _Estimates

    @property
    def order(self) -> Order:
        return Order(len(self.arma), 0, 0)

    @property
    def arma(self) -> Array:
        return self.estimates.ar

    @property
    def covariance(self) -> tuple[list[str], Array]:
        names = self.model.free_keys(self.model.names)
        places = [0 if name == "intercept" else int(name[2:]) for name in names]
        return names, self.estimates.covariance[np.ix_(places, places)] * (1.0 if self.sigma else math.nan)

    def steps_on_scale(self, h: int) -> int:
        """How many of the next h forecasts stay on the data's scale. Only least squares is checked."""
        is_free = self.model.method == "ols" and self.sigma and not self.model.fixed
        return steps_on_scale(self.y, *self._forecast(h)) if is_free else h

    def forecast(self, h: int) -> Normal:
        if (safe := self.steps_on_scale(h)) < h:
            raise runaway_error(
                safe, "The forecasts of this autoregression", f"use method=burg, {AFTER_A_JUMP}"
            )
        return self._forecast(h)

    def _forecast(self, h: int) -> Normal:
        p, ar = len(self.arma), np.append(1.0, -self.arma)
        path = np.append(self.y[len(self.y) - p :], np.full(h, self.estimates.intercept))
        kernels.divide(path, ar, p)
        psi = kernels.filtered(np.eye(1, h), np.ones(1), ar)
        return Normal(path[p:], self.sigma * np.sqrt(np.cumsum(psi**2)))

    def simulate(self, innovations: Array) -> Array:
        errors = kernels.filtered(self.sigma * innovations, np.ones(1), np.append(1.0, -self.arma))
        return self.forecast(innovations.shape[1]).point + errors

    def apply(self, y: Array, x: Array | None = None) -> "AutoregressionFit":
        require_length(y, len(self.arma) + 1, f"AR({len(self.arma)})")
        return _run(self.model, self.estimates, y)

    def _standard_errors(self) -> dict[str, float]:
        errors = super()._standard_errors()
        if self.model.constant and errors and self.sigma:  # by the delta method
            slopes = np.append(1.0, np.full(len(self.arma), self.coefficients["const"]))
            slopes /= 1 - self.arma.sum()
            errors["const"] = float(np.sqrt(slopes @ self.estimates.covariance @ slopes))
        return errors
