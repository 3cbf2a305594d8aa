"""The base of the exponential smoothing models, and the three with no season: SES, Brown's and Holt's."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Model
from xlforecast.engine.runaway import unless_runaway
from xlforecast.engine.smoothing import losses
from xlforecast.engine.smoothing.fits import SmoothingFit, fit_form
from xlforecast.engine.smoothing.form import Form, Weights
from xlforecast.engine.smoothing.kernels import BROWN, RECENTRED, TIMES_ERROR, TIMES_TREND
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import FormulaError

# The restrictions to add, one after another, to a model whose forecasts run away.
_STEADIER = (
    *(("beta", 0.05), ("beta", 0.0), ("phi", 0.8), ("gamma", 0.0)),
    *(("alpha", 0.3), ("alpha", 0.1), ("alpha", 0.03)),
)


@dataclass(frozen=True, kw_only=True)
class Smoothing(Model):
    """The settings that all exponential smoothing models share. A weight left at None is estimated."""

    init: str | None = None
    loss: str | None = None
    initial_level: float | None = None
    initial_trend: float | None = None
    initial_season: tuple[float, ...] | None = None
    sigma: float | None = None
    style: str | None = None

    @abstractmethod
    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit: ...

    def steadier(self, fit: SmoothingFit) -> list[Self]:
        """This model with more and more of its estimated weights fixed at low values, the trend's first."""
        if self.style or self.loss or self.sigma:
            return []
        found, models, lowered = fit.coefficients, [], dict[str, Any]()
        if self._may_damp:
            found = {"phi": 1.0} | found
        for name, weight in _STEADIER:
            if name in found and getattr(self, name) is None and weight < found[name]:
                lowered |= {name: weight} | ({"damped": True} if name == "phi" and self._may_damp else {})
                models.append(replace(self, **lowered))
        return models

    @property
    def _may_damp(self) -> bool:
        """Whether the trend may be damped though the user did not ask for that."""
        return False

    def _checked_fit(self, form: Form, y: Array) -> SmoothingFit:
        """The fit of `form`, or that of a steadier model if its forecasts run away."""
        fit = fit_form(self, form, y)
        # The prediction intervals of a growth factor compound, so they can rightly be very wide.
        return unless_runaway(fit, self.steadier(fit), patience=10 if form.flags & TIMES_TREND else 1)

    def _form(
        self, method: str, weights: Weights, names: tuple[str, ...], flags: int = 0, period: int = 1
    ) -> Form:
        init, states = self.init or "estimate", (self.initial_level, self.initial_trend, self.initial_season)
        if init != "estimate" and states != (None, None, None):
            raise FormulaError(
                f"init={init} sets the initial states, which are also given: remove one of them."
            )
        if self.initial_season and len(self.initial_season) != period:
            raise FormulaError(
                f"initial_season has {len(self.initial_season):,} values and the season is {period:,} long: "
                "give one for each period."
            )
        if self.style == "eviews":
            init = self.init or "mean"
            flags |= RECENTRED if period > 1 and init == "mean" else 0
        elif self.style == "minitab" and (None not in weights or period > 1):
            init = self.init or "minitab"
        has_trend = "beta" in names or bool(flags & BROWN)
        loss = losses.BY_NAME[self.loss]
        return Form(
            method, weights, names, has_trend, period, flags, loss, init, states, self.sigma, self.style
        )


@dataclass(frozen=True)
class SimpleSmoothing(Smoothing):
    """Simple exponential smoothing (Brown, 1959). Every forecast is the last level.

    l[t] = alpha y[t] + (1 - alpha) l[t-1]
    """

    alpha: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "SES")
        form = self._form("Simple exponential smoothing", (self.alpha, 0.0, 0.0, 1.0), ("alpha",))
        require_length(y, form.least_length, "SES")
        return fit_form(self, form, y)


@dataclass(frozen=True)
class Brown(Smoothing):
    """Brown's (1963) double smoothing: Holt's, with weights alpha (2 - alpha) and alpha / (2 - alpha)."""

    alpha: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "Brown's method")
        form = self._form("Brown's double smoothing", (self.alpha, 0.0, 0.0, 1.0), ("alpha",), BROWN)
        require_length(y, form.least_length, "Brown's method")
        return self._checked_fit(form, y)


@dataclass(frozen=True)
class Holt(Smoothing):
    """Holt's (1957) linear trend, optionally damped (Gardner and McKenzie, 1985) or multiplicative.

    l[t] = alpha y[t] + (1 - alpha) (l[t-1] + phi b[t-1])
    b[t] = beta (l[t] - l[t-1]) + (1 - beta) phi b[t-1]
    """

    trend: str = "additive"
    damped: bool | None = None
    alpha: float | None = None
    beta: float | None = None
    phi: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "Holt's method")
        form = self._form(
            f"Holt's method, {'damped ' if self.damped else ''}{self.trend} trend",
            (self.alpha, self.beta, 0.0, self.phi if self.damped else 1.0),
            ("alpha", "beta", "phi") if self.damped else ("alpha", "beta"),
            TIMES_TREND | TIMES_ERROR if self.trend == "multiplicative" else 0,
        )
        require_length(y, form.least_length, "Holt's method", "use SES")
        return self._checked_fit(form, y)

    @property
    def _may_damp(self) -> bool:
        return self.damped is None and None in (self.alpha, self.beta)
