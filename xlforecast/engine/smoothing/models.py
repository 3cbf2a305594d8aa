"""Simple exponential smoothing and Holt-Winters."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.model import (
    ROUNDING,
    Array,
    Fit,
    Model,
    Normal,
    gaussian_loglik,
    refuse_regressors,
    require_length,
)
from xlforecast.engine.smoothing import kernels
from xlforecast.engine.smoothing.estimation import Weights, estimate, standard_errors
from xlforecast.engine.smoothing.kernels import LEVEL
from xlforecast.errors import FormulaError, ObservationError

_NAMES = ("alpha", "beta", "gamma", "phi")


@dataclass(frozen=True)
class SimpleSmoothing:
    alpha: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> "SmoothingFit":
        refuse_regressors(x, "SES")
        form = _Form(self, "Simple exponential smoothing", 1, False, (self.alpha, 0.0, 0.0, 1.0), 1)
        require_length(y, form.n_parameters + 1, "SES")
        return form.fit(y)


@dataclass(frozen=True)
class HoltWinters:
    period: int
    seasonal: str | None = None
    damped: bool = False
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    phi: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> "SmoothingFit":
        refuse_regressors(x, "Holt-Winters")
        if self.seasonal is None:
            return self._better_fit(y)
        form = _Form(
            model=self,
            method=f"Holt-Winters, {self.seasonal} season{', damped trend' * self.damped}",
            period=self.period,
            multiplicative=self.seasonal == "multiplicative",
            weights=(self.alpha, self.beta, self.gamma, self.phi if self.damped else 1.0),
            n_weights=3 + self.damped,
        )
        least = max(2 * self.period, form.n_parameters + 1)
        require_length(y, least, f"Holt-Winters with a period of {self.period}", "use SES")
        return form.fit(y)

    def _better_fit(self, y: Array) -> "SmoothingFit":
        best = replace(self, seasonal="additive").fit(y)
        note = "The season is additive, because a multiplicative one cannot be fitted to this data."
        with suppress(FormulaError):
            other = replace(self, seasonal="multiplicative").fit(y)
            if np.linalg.norm(other.residuals) < np.linalg.norm(best.residuals) * (1 - 1e-9):
                best = other
            note = "Of the additive and the multiplicative season, this has the lower sum of squares."
        return replace(best, notes=(*best.notes, note))


@dataclass(frozen=True)
class _Form:
    """A specification in the recursion's terms."""

    model: Model
    method: str
    period: int
    multiplicative: bool
    weights: Weights
    n_weights: int

    @property
    def n_parameters(self) -> int:
        return self.weights.count(None) + (self.period + 1 if self.period > 1 else 1)

    def fit(self, y: Array) -> "SmoothingFit":
        self.check(y)
        return self.run(estimate(y, self.period, self.multiplicative, self.weights), y)

    def check(self, y: Array) -> None:
        if self.multiplicative and y.min() <= 1e-100 * abs(y.max()):
            raise ObservationError(
                f"A multiplicative season needs values above zero and {{place}} is {y.min():g}: "
                "use seasonal=additive.",
                int(y.argmin()),
            )

    def run(self, start: Array, y: Array, sigma: float | None = None) -> "SmoothingFit":
        n, m = len(y), self.period
        states, residuals = np.zeros((n + m, 3)), np.empty(n)
        sse = kernels.smooth(start, y.copy(), self.multiplicative, states, residuals)
        if not sse < math.inf:
            raise FormulaError("The smoothed level does not stay above zero: use seasonal=additive.")
        if math.sqrt(sse / n) <= ROUNDING * np.abs(y).max() + 1e-10 * np.ptp(y):
            residuals[:] = 0.0
        fitted = y - residuals
        errors = residuals / fitted if self.multiplicative else residuals
        squares = float(errors @ errors)
        if sigma is None:
            sigma = math.sqrt(squares / (n - self.n_parameters))

        figures = {"end_level": float(states[n, 0])}
        components = {"Level": states[1 : n + 1, 0]}
        if m > 1:
            figures["end_trend"] = float(states[n, 1])
            components |= {"Trend": states[1 : n + 1, 1], "Season": states[m:, 2]}
        notes = []
        if self.multiplicative:
            notes.append("Errors are relative to the fitted value, so sigma is a fraction.")
        if not kernels.is_stable(start):
            notes.append("With the given weights old errors grow instead of fading: lower beta.")
        return SmoothingFit(
            model=self.model,
            method=f"{self.method}, least squares",
            y=y,
            fitted=fitted,
            residuals=residuals,
            innovations=errors / (sigma or 1.0),
            coefficients=dict(zip(_NAMES, start[: self.n_weights].tolist(), strict=False)),
            n_estimated=self.n_parameters + 1,
            loglik=gaussian_loglik(squares, n) - (float(np.log(fitted).sum()) if self.multiplicative else 0),
            sigma=sigma,
            period=m,
            figures=figures,
            components=components,
            notes=tuple(notes),
            form=self,
            start=start,
            end=np.concatenate((start[:LEVEL], states[n, :2], states[n:, 2])),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothingFit(Fit):
    form: _Form
    start: Array
    end: Array
    """The parameter vector, with the states after the last observation."""

    def forecast(self, h: int) -> Normal:
        mean, variance = np.empty(h), np.empty(h)
        kernels.forecast(self.end, self.form.multiplicative, mean, variance)
        return Normal(mean, self.sigma * np.sqrt(variance))

    def simulate(self, innovations: Array) -> Array:
        paths = np.ascontiguousarray(self.sigma * innovations)
        kernels.simulate(self.end, self.form.multiplicative, paths)
        return paths

    def apply(self, y: Array, x: Array | None = None) -> "SmoothingFit":
        """`y` must start in the same period, because the initial states are estimates too."""
        refuse_regressors(x, "Exponential smoothing")
        self.form.check(y)
        return self.form.run(self.start, y, self.sigma)

    def _standard_errors(self) -> dict[str, float]:
        if not self.sigma:
            return {}
        errors = standard_errors(self.start, self.y, self.form.multiplicative, self.form.weights)
        return dict(zip(self.coefficients, errors.tolist(), strict=False))
