"""Croston's method for intermittent demand, and its variants SBA and TSB."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlforecast.engine.arrays import Array, Mask, max_abs
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.model import Distribution, Fit, Model, Normal
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.smoothing import losses
from xlforecast.engine.smoothing.lumpy import Lumpy
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import FormulaError

ALPHA, BETA, SIZE, RATE = range(4)
"""The places in a parameter vector. The rate is the interval between demands, or in TSB their probability."""

_USUAL_WEIGHT = 0.1
_NAMES = {
    "classic": "Croston's method",
    "sba": "Syntetos-Boylan approximation",
    "tsb": "Teunter-Syntetos-Babai",
}


@kernel
def _smooth(x: Array, y: Array, is_tsb: bool, states: Array) -> None:
    """Column t of `states` gets the size and the rate that predict y[t]."""
    size, rate, waited = x[SIZE], x[RATE], 0
    for t in range(len(y)):
        states[0, t], states[1, t] = size, rate
        waited += 1
        if is_tsb:
            rate += x[BETA] * ((y[t] != 0) - rate)
        if y[t]:
            size += x[ALPHA] * (y[t] - size)
            if not is_tsb:
                rate += x[BETA] * (waited - rate)
            waited = 0
    states[0, len(y)], states[1, len(y)] = size, rate


@dataclass(frozen=True)
class Croston(Model):
    """Smooth the size z of a demand by alpha, and the interval q between demands by beta, at each demand.

    The forecast per period is z / q (Croston, 1972), or (1 - beta / 2) z / q in SBA (Syntetos and Boylan,
    2005). TSB smooths the probability p of a demand in every period, and forecasts p z (Teunter, Syntetos
    and Babai, 2011). The weights are estimated only if a `loss` is given.
    """

    is_for_intermittent_demand = True

    method: str = "classic"
    alpha: float | None = None
    beta: float | None = None
    init: str | None = None
    loss: str | None = None
    sigma: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> "CrostonFit":
        refuse_regressors(x, "Croston's method")
        free = self.free & y.any()
        require_length(y, 2 + int(free.sum()), "Croston's method")
        losses.check_data(losses.BY_NAME[self.loss], y)
        alpha = _USUAL_WEIGHT if self.alpha is None else self.alpha
        start = np.array([alpha, alpha if self.beta is None else self.beta, *self._initial(y)])
        if free.any():
            start = self._estimate(y, start, free)
        return _run(self, self._backcast(y, start), int(free.sum()), y, self.sigma)

    @property
    def free(self) -> Mask:
        """Which of the weights and the initial states are estimated."""
        weights = [each is None and bool(self.loss) for each in (self.alpha, self.beta)]
        return np.array(weights + [self.init == "estimate"] * 2)

    def errors(self, start: Array, y: Array) -> Array:
        return (y - self.states(self._backcast(y, start), y)[1][:-1])[self.skipped(y) :]

    def _initial(self, y: Array) -> tuple[float, float]:
        places, is_tsb = np.flatnonzero(y), self.method == "tsb"
        if not len(places):
            return 0.0, 0.0 if is_tsb else float(len(y))
        if self.init in (None, "first"):
            return y[places[0]], float(places[0] == 0) if is_tsb else places[0] + 1.0
        return y[places].mean(), len(places) / len(y) if is_tsb else (places[-1] + 1) / len(places)

    def _backcast(self, y: Array, start: Array) -> Array:
        if self.init != "backcast":
            return start
        return np.append(start[:SIZE], self.states(start, y[::-1])[0][:, -1])

    def states(self, start: Array, y: Array) -> tuple[Array, Array]:
        """The size and rate before each period and after the last, and the demand that they predict."""
        states = np.empty((2, len(y) + 1))
        _smooth(start, y.copy(), self.method == "tsb", states)
        if self.method == "tsb":
            return states, states[0] * states[1]
        return states, states[0] / states[1] * (1 - start[BETA] / 2 if self.method == "sba" else 1.0)

    def skipped(self, y: Array) -> int:
        """The number of periods up to the first demand, if that sets the initial states. Otherwise 0."""
        return int((y != 0).argmax()) + 1 if self.init in (None, "first") else 0

    def _estimate(self, y: Array, start: Array, free: Mask) -> Array:
        from scipy.optimize import minimize

        unit, skipped = max_abs(y), self.skipped(y)
        if len(y) - skipped <= free.sum():
            raise FormulaError("Too few periods follow the first demand to estimate weights: remove loss.")
        z, units, d_fitted = y / unit, np.array([1.0, 1.0, unit, 1.0]), np.empty(len(y))
        x, loss = start / units, losses.BY_NAME[self.loss]
        rates = (0.0, 1.0) if self.method == "tsb" else (1.0, float(len(y)))
        bounds = np.array([(0.0, 1.0), (0.0, 1.0), (min(0.0, z.min()), max(0.0, z.max())), rates])[free]

        def value(trial: Array) -> float:
            x[free] = trial
            fitted = self.states(self._backcast(z, x), z)[1][skipped:-1]
            # Rounding keeps the choices of a simplex the same in any unit.
            return round(losses.neg_loglik(z[skipped:], fitted, loss, 0.0, d_fitted), 9)

        weights = (0.05, 0.5) if free[:SIZE].any() else (0.05,)
        starts = [np.where(np.flatnonzero(free) < SIZE, weight, x[free]) for weight in weights]
        tolerances = {"xatol": 1e-6, "fatol": 1e-8}
        found = [minimize(value, s, method="Nelder-Mead", bounds=bounds, options=tolerances) for s in starts]
        x[free] = min(found, key=lambda result: float(result.fun)).x
        return np.asarray(x * units)


def _run(model: Croston, start: Array, k: int, y: Array, sigma: float | None) -> "CrostonFit":
    states, predicted = model.states(start, y)
    fitted = predicted[:-1].copy()
    fitted[: model.skipped(y)] = math.nan
    residuals = y - fitted
    n, squares = drop_rounding(residuals, y)
    if sigma is None:
        sigma = math.sqrt(squares / (n - k)) if n > k else math.nan
    rate = "probability" if model.method == "tsb" else "interval"
    notes = []
    if y.all():
        notes.append("No period is without demand, so SES or ETS_FORECAST may suit better.")
    elif not model.sigma:
        notes.append("The limits are those of one period's demand: none, or a size like the past ones.")
    return CrostonFit(
        model=model,
        method=_NAMES[model.method],
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients={"alpha": float(start[ALPHA]), "beta": float(start[BETA])},
        n_estimated=k + (model.sigma is None),
        loglik=gaussian_loglik(squares, n, model.sigma),
        sigma=sigma,
        figures={"end_size": float(states[0, -1]), f"end_{rate}": float(states[1, -1])},
        components={"Size": states[0, 1:], rate.capitalize(): states[1, 1:]},
        notes=tuple(notes),
        start=start,
        n_parameters=k,
        demand=float(predicted[-1]),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class CrostonFit(Fit):
    model: Croston
    start: Array
    n_parameters: int
    demand: float

    @property
    def has_own_bootstrap(self) -> bool:
        """Demand with zeros is drawn from its past sizes, unless sigma is given. Any other is normal."""
        return bool(self.y.any() and not (self.y.min() or self.model.sigma))

    @property
    def _carry_over(self) -> float:
        """The share of a normal error that stays in the level. With no zero the method is SES."""
        return float(self.start[ALPHA]) if self.y.all() else 0.0

    def forecast(self, h: int) -> Distribution:
        point = np.full(h, self.demand)
        if self.has_own_bootstrap:
            return Lumpy.from_history(self.y, point)
        return Normal(point, self.sigma * np.sqrt(1 + self._carry_over**2 * np.arange(h)))

    def simulate(self, innovations: Array) -> Array:
        if self.has_own_bootstrap:
            return Lumpy.from_history(self.y, np.full(1, self.demand)).from_normal(innovations)
        errors = self.sigma * innovations
        return np.asarray(self.demand + errors + self._carry_over * (errors.cumsum(axis=1) - errors))

    def apply(self, y: Array, x: Array | None = None) -> "CrostonFit":
        start = self.start if self.y.any() else np.append(self.start[:SIZE], self.model._initial(y))
        return _run(self.model, start, self.n_parameters, y, self.sigma)

    def _standard_errors(self) -> dict[str, float]:
        model, start = self.model, self.start
        if not self.sigma > 0 or model.loss != "mse":
            return {}
        # The initial states are taken as known: they are often on a bound.
        free = model.free & (start > 1e-4) & (start < 1 - 1e-4) & (np.arange(4) < SIZE)
        errors_at = partial(model.errors, y=self.y)
        errors = losses.least_squares_errors(errors_at, start, np.ones(4), free, model.sigma)
        return {"alpha": float(errors[ALPHA]), "beta": float(errors[BETA])}
