"""The Theta method, classic and dynamic."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.descriptive.seasonality import classical_season
from xlforecast.engine.model import Fit, Normal, SeasonalModel
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runaway import unless_runaway
from xlforecast.engine.smoothing import losses, theta_kernels
from xlforecast.engine.smoothing.models import SimpleSmoothing
from xlforecast.engine.smoothing.theta_kernels import SKIPPED, State
from xlforecast.engine.stattests.portmanteau import lagged_products
from xlforecast.engine.validation import not_converged, not_positive, refuse_regressors, require_length
from xlforecast.errors import FormulaError

_LOWER, _UPPER = (0.1, -math.inf, 0.0), (0.99, math.inf, 1 - 1e-6)  # alpha, the level, 1 - 1/theta


@dataclass(frozen=True)
class Theta(SeasonalModel):
    """Simple exponential smoothing plus a share of the least-squares slope b, on seasonally adjusted data.

        forecast[n+h] = l[n] + (1 - 1/theta) b (h - 1 + (1 - (1 - alpha)^n) / alpha)

    The classic method has theta = 2 (Assimakopoulos and Nikolopoulos, 2000). The dynamic one estimates theta,
    and fits the line again at each step (Fiorucci and others, 2016).
    """

    method: str = "classic"
    period: int | None = None
    seasonal: str | None = None
    additive_only: bool = False
    alpha: float | None = None
    theta: float | None = None
    init: str | None = None
    loss: str | None = None
    sigma: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> "ThetaFit":
        refuse_regressors(x, "The Theta method")
        require_length(y, 4 if self.method == "classic" else 6, "The Theta method", "use SES")
        losses.check_data(losses.BY_NAME[self.loss], y)
        model = self._with_season(y)
        is_multiplicative = model.seasonal == "multiplicative"
        season = classical_season(y, model.period, is_multiplicative) if model.period else np.zeros(1)
        z = _adjusted(y, season, model)
        fit = _run(model, (model._classic if self.method == "classic" else model._dynamic)(z, season), y)
        return unless_runaway(fit, self.steadier(fit))

    def steadier(self, fit: "ThetaFit") -> list["Theta"]:
        """An additive season, because factors that absorbed a step or a spike magnify the level."""
        is_chosen = self.seasonal is None and fit.model.seasonal == "multiplicative"
        return [replace(self, seasonal="additive")] if is_chosen else []

    def as_member(self, fit: Fit) -> "Theta":
        """The test for a season is left open, because AUTO's model text has to fit in 255 characters."""
        return self

    @property
    def smoothing(self) -> SimpleSmoothing:
        """The simple exponential smoothing inside the classic method."""
        return SimpleSmoothing(self.alpha, init=self.init, loss=self.loss, sigma=self.sigma)

    def _with_season(self, y: Array) -> "Theta":
        """This model with `seasonal` decided, by a test if it was not given."""
        period, seasonal = self.period or 1, self.seasonal
        if seasonal is None and period > 1 and len(y) > 2 * period and _is_seasonal(y, period):
            seasonal = "multiplicative" if y.min() > 0 and not self.additive_only else "additive"
        if seasonal in (None, "none"):
            return replace(self, period=None, seasonal="none", additive_only=False)
        require_length(y, 2 * period, f"A season of {period}", "add seasonal=none")
        if seasonal == "multiplicative" and y.min() <= 0:
            raise not_positive(y)
        return replace(self, seasonal=seasonal, additive_only=False)

    def _classic(self, z: Array, season: Array) -> "_Estimates":
        """Simple smoothing, and a share of the slope of the least-squares line."""
        ses = self.smoothing.fit(z)
        time = np.arange(len(z)) - (len(z) - 1) / 2
        x = np.array([ses.coefficients["alpha"], ses.figures["initial_level"], 1 - 1 / (self.theta or 2)])
        slope = float(time @ (z - z[0]) / (time @ time))
        return _Estimates(x, season, slope, ses.form.n_parameters + 1, ses.sigma)

    def _dynamic(self, z: Array, season: Array) -> "_Estimates":
        if self.init not in (None, "estimate"):
            raise FormulaError("The dynamic Theta method estimates its initial level: remove init.")
        loss = losses.BY_NAME[self.loss]
        unit = float(np.ptp(z)) or 1.0
        shift = 0.0 if loss == losses.PERCENT else float(z[0])
        lower, upper = np.array(_LOWER), np.array(_UPPER)
        for i, fixed in ((0, self.alpha), (2, self.theta and 1 - 1 / self.theta)):
            if fixed is not None:
                lower[i] = upper[i] = fixed
        standard, best, least = (z - shift) / unit, None, math.inf
        for alpha in (0.15, 0.8):
            x = np.clip([alpha, standard[0] / 2, 0.5], lower, upper)
            for epsilon in losses.EPSILONS if loss else (0.0,):
                problem = standard, loss, epsilon, np.empty(len(z)), np.empty(len(z))
                value, converged = theta_kernels.optimise(x, lower, upper, problem)
            if (converged or loss) and value < least - 1e-7:
                best, least = x, value
        if best is None:
            raise not_converged("The Theta method")
        best[1] = best[1] * unit + shift * (1 - best[2])
        return _Estimates(best, season, math.nan, int((lower < upper).sum()), self.sigma)


def _is_seasonal(y: Array, period: int) -> bool:
    """Whether the autocorrelation at one season is significant at 10%."""
    products = lagged_products(np.array(y), period)
    if not products[0]:
        return False
    r = products[1:] / products[0]
    return bool(abs(r[-1]) > 1.6448536269514722 * math.sqrt((1 + 2 * r[:-1] @ r[:-1]) / len(y)))


def _repeated(season: Array, start: int, count: int) -> Array:
    return season[np.arange(start, start + count) % len(season)]


def _adjusted(y: Array, season: Array, model: Theta) -> Array:
    repeated = _repeated(season, 0, len(y))
    return y / repeated if model.seasonal == "multiplicative" else y - repeated


class _Estimates(NamedTuple):
    x: Array
    season: Array
    slope: float
    n_parameters: int
    sigma: float | None


def _run(model: Theta, estimates: _Estimates, y: Array) -> "ThetaFit":
    x, season, slope, k, sigma = estimates
    z, smoothed = _adjusted(y, season, model), np.empty(len(y))
    end = theta_kernels.smooth(x, slope, z, smoothed)
    smoothed[: SKIPPED if model.method == "dynamic" else int(model.init == "first")] = math.nan
    errors = z - smoothed
    (n, squares), known = drop_rounding(errors, z), ~np.isnan(errors)
    if sigma is None:
        sigma = math.sqrt(squares / (n - k))
    factors = _repeated(season, 0, len(y)) if model.seasonal == "multiplicative" else np.ones(len(y))
    figures = {"end_level": end[0]} | ({} if math.isnan(slope) else {"drift": float(x[2]) * slope})
    name = "Theta" if model.method == "classic" else "Dynamic optimised Theta"
    return ThetaFit(
        model=model,
        method=f"{name}, {model.seasonal} season" if model.period else name,
        y=y,
        fitted=y - errors * factors,
        residuals=errors * factors,
        innovations=errors / (sigma or 1.0),
        coefficients={"alpha": float(x[0]), "theta": model.theta or 1 / (1 - float(x[2]))},
        n_estimated=k + len(season) - 1 + (model.sigma is None),
        loglik=gaussian_loglik(squares, n, model.sigma) - float(np.log(factors[known]).sum()),
        sigma=sigma,
        period=len(season),
        figures=figures,
        components={"Adjusted": z} | ({"Season": np.resize(season, len(y))} if model.period else {}),
        estimates=estimates._replace(sigma=sigma),
        end=end,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ThetaFit(Fit):
    model: Theta
    estimates: _Estimates
    end: State

    def forecast(self, h: int) -> Normal:
        n, variance = len(self.y), np.empty(h)
        theta_kernels.variances(self.estimates.x, self.model.method == "dynamic", self.end, n, variance)
        factors = _repeated(self.estimates.season, n, h) if self.model.seasonal == "multiplicative" else 1.0
        return Normal(self.simulate(np.zeros((1, h)))[0], self.sigma * np.sqrt(variance) * factors)

    def simulate(self, innovations: Array) -> Array:
        n, paths = len(self.y), np.ascontiguousarray(self.sigma * innovations)
        theta_kernels.simulate(self.estimates.x, self.model.method == "dynamic", self.end, n, paths)
        season = _repeated(self.estimates.season, n, paths.shape[1])
        return paths * season if self.model.seasonal == "multiplicative" else paths + season

    def apply(self, y: Array, x: Array | None = None) -> "ThetaFit":
        require_length(y, SKIPPED + 1, "The Theta method")
        return _run(self.model, self.estimates, y)

    def _standard_errors(self) -> dict[str, float]:
        model, x, z = self.model, self.estimates.x, self.components["Adjusted"]
        if not self.sigma or model.loss not in (None, "mse"):
            return {}
        if model.method == "classic":
            return {"alpha": model.smoothing.fit(z).standard_errors["alpha"]}

        def errors_at(trial: Array) -> Array:
            smoothed = np.empty(len(z))
            theta_kernels.smooth(trial, math.nan, z, smoothed)
            return (z - smoothed)[SKIPPED:]

        # Centre the data, or the initial level and 1 - 1/theta would be nearly collinear.
        z, x = z - z[0], x - [0, z[0] * (1 - x[2]), 0]
        free = (x > _LOWER) & (x < _UPPER) & [model.alpha is None, True, model.theta is None]
        errors = losses.least_squares_errors(errors_at, x, np.array([1, np.ptp(z), 1]), free, model.sigma)
        return {"alpha": float(errors[0]), "theta": float(errors[2] / (1 - x[2]) ** 2)}
