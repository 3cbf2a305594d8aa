"""The classical smoothing methods: simple, Brown's, Holt's and Holt-Winters."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Model, SeasonalModel
from xlforecast.engine.runaway import Replaced, on_scale
from xlforecast.engine.smoothing import losses
from xlforecast.engine.smoothing.fits import SmoothingFit, fit_form
from xlforecast.engine.smoothing.form import Form, Weights
from xlforecast.engine.smoothing.kernels import (
    BROWN,
    RECENTRED,
    TIMES_ERROR,
    TIMES_SEASON,
    TIMES_TREND,
    WINTERS,
)
from xlforecast.engine.smoothing.soundness import dips_below_zero, falls_away, sound_fit
from xlforecast.engine.smoothing.typos import typos
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import FormulaError

_MINITAB_WINTERS_WEIGHT = 0.2
_STEADIER = (
    *(("beta", 0.05), ("beta", 0.0), ("phi", 0.8), ("gamma", 0.0)),
    *(("alpha", 0.3), ("alpha", 0.1), ("alpha", 0.03)),
)
_ODDS_AGAINST_A_FALL = 5.0  # in log-likelihood


@dataclass(frozen=True, kw_only=True)
class Smoothing(Model):
    """What can be set in every method."""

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
        """The same with less and less movement, the trend's first, as far as the user left that open."""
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
        """Whether a trend may be damped unasked."""
        return False

    def _steady_fit(self, form: Form, y: Array) -> SmoothingFit:
        fit = fit_form(self, form, y)
        # The limits of a growth factor compound, so they can rightly be very wide.
        return on_scale(fit, self.steadier(fit), patience=10 if form.flags & TIMES_TREND else 1)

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
            init, flags = self.init or "mean", flags | RECENTRED * (period > 1)
            flags &= ~(RECENTRED * (init != "mean"))
        elif self.style == "minitab" and (None not in weights or period > 1):
            init = self.init or "minitab"
        has_trend = "beta" in names or bool(flags & BROWN)
        loss = losses.BY_NAME[self.loss]
        return Form(
            method, weights, names, has_trend, period, flags, loss, init, states, self.sigma, self.style
        )


@dataclass(frozen=True)
class SimpleSmoothing(Smoothing):
    alpha: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "SES")
        form = self._form("Simple exponential smoothing", (self.alpha, 0.0, 0.0, 1.0), ("alpha",))
        require_length(y, form.least_length, "SES")
        return fit_form(self, form, y)


@dataclass(frozen=True)
class Brown(Smoothing):
    alpha: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "Brown's method")
        form = self._form("Brown's double smoothing", (self.alpha, 0.0, 0.0, 1.0), ("alpha",), BROWN)
        require_length(y, form.least_length, "Brown's method")
        return self._steady_fit(form, y)


@dataclass(frozen=True)
class Holt(Smoothing):
    trend: str = "additive"
    damped: bool | None = None
    alpha: float | None = None
    beta: float | None = None
    phi: float | None = None

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "Holt's method")
        form = self._form(
            f"Holt's method, {'damped ' * bool(self.damped)}{self.trend} trend",
            (self.alpha, self.beta, 0.0, self.phi if self.damped else 1.0),
            ("alpha", "beta", "phi")[: 2 + bool(self.damped)],
            (TIMES_TREND | TIMES_ERROR) * (self.trend == "multiplicative"),
        )
        require_length(y, form.least_length, "Holt's method", "use SES")
        return self._steady_fit(form, y)

    @property
    def _may_damp(self) -> bool:
        return self.damped is None and None in (self.alpha, self.beta)


@dataclass(frozen=True)
class HoltWinters(Smoothing, SeasonalModel):
    period: int
    seasonal: str | None = None
    damped: bool | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    phi: float | None = None
    outliers: str | None = None
    additive_only: bool = False
    """For transformed data, whose ratios and whose zero mean nothing."""

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "Holt-Winters")
        if self.seasonal is None and not self.additive_only and (self.initial_season or self.sigma):
            name = "sigma" if self.sigma else "initial_season"
            raise FormulaError(f"The unit of {name} depends on the kind of season: give seasonal too.")
        form = self._form_with(self.seasonal or "additive", bool(self.damped))
        require_length(y, form.least_length, f"Holt-Winters with a period of {self.period}", "use SES")
        aside = self._set_aside(y, form)
        if self.seasonal == "multiplicative":
            fit = self._multiplicative(y, aside)
        else:
            fit = replace(self, seasonal="additive")._steady_fit(form._replace(aside=aside), y)
            fit = fit if self.seasonal or self.additive_only else self._better_than(fit)
        return replace(fit, doubts_last=len(y) - 1 in aside)

    def _form_with(self, seasonal: str, damped: bool) -> Form:
        default = _MINITAB_WINTERS_WEIGHT if self.style == "minitab" and not self.loss else None
        alpha, beta, gamma = (
            default if each is None else each for each in (self.alpha, self.beta, self.gamma)
        )
        return self._form(
            f"Holt-Winters, {seasonal} season{', damped trend' * damped}",
            (alpha, beta, gamma, self.phi if damped else 1.0),
            ("alpha", "beta", "gamma", "phi")[: 3 + damped],
            (TIMES_SEASON | TIMES_ERROR | WINTERS) * (seasonal == "multiplicative"),
            self.period,
        )

    @property
    def _is_prescribed(self) -> bool:
        """Whether the user wants a textbook's or another program's figures."""
        return bool(self.style) or None not in (self.alpha, self.beta, self.gamma)

    @property
    def _may_damp(self) -> bool:
        return self.damped is None and not self._is_prescribed

    def _set_aside(self, y: Array, form: Form) -> tuple[int, ...]:
        if self.outliers == "keep" or self.additive_only or self._is_prescribed or len(y) < 2 * self.period:
            return ()
        found = typos(y, self.period)
        return found if len(y) - len(found) > form.skipped + form.n_parameters + 1 else ()

    def _multiplicative(self, y: Array, aside: tuple[int, ...]) -> SmoothingFit:
        model = replace(self, seasonal="multiplicative")
        form = self._form_with("multiplicative", bool(self.damped))._replace(aside=aside)
        damped = self._form_with("multiplicative", True)._replace(aside=aside) if self._may_damp else None
        fit = sound_fit(model, form, y, not (self.loss or self.style), damped)
        return on_scale(fit, model.steadier(fit))

    def _better_than(self, additive: SmoothingFit) -> SmoothingFit:
        is_free = not (self.loss or self._is_prescribed)
        dips = is_free and dips_below_zero(additive)
        try:
            other = self._multiplicative(additive.y, additive.form.aside)
        except FormulaError:
            note = "The season is additive, because a multiplicative one cannot be fitted to this data."
            fit = self._above_zero(additive) if dips else additive
            return replace(fit, notes=(*fit.notes, note))
        falls = falls_away(additive), falls_away(other)
        if dips:
            is_better, reason = True, "does not go below zero"
        # A fit of relative errors has no claim to small squares, and small squares say nothing of a fall.
        elif other.form.loss != additive.form.loss or (any(falls) and is_free):
            is_better = other.loglik + _ODDS_AGAINST_A_FALL * (falls[0] - falls[1]) > additive.loglik
            reason = "is the more likely"
        else:
            is_better = _size_of_errors(other) < _size_of_errors(additive) * (1 - 1e-9)
            reason = (
                f"has the lower {self.loss.upper() if self.loss in ('mae', 'mape') else 'sum of squares'}"
            )
        best = other if is_better else additive
        note = f"Of the additive and the multiplicative season, this {reason}."
        return replace(best, notes=(*best.notes, note))

    def _above_zero(self, additive: SmoothingFit) -> SmoothingFit:
        """The first steadier fit that stays there, or else `additive`."""
        for model in replace(self, seasonal="additive").steadier(additive):
            with suppress(FormulaError):
                if not dips_below_zero(fit := model.fit(additive.y)):
                    note = "The closest fit's forecasts went below zero, so a steadier model took its place."
                    return replace(fit, notes=(*fit.notes, Replaced(note)))
        return additive


def _size_of_errors(fit: SmoothingFit) -> float:
    errors = fit.residuals / (fit.y if fit.form.loss == losses.PERCENT else 1.0)
    return float(np.linalg.norm(errors[~np.isnan(errors)], 2 if fit.form.loss == losses.SQUARES else 1))
