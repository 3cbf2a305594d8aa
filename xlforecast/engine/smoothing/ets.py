"""The thirty ETS models, and the choice among them by an information criterion."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self, cast

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps, observed
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.model import AutomaticChoice, Missing, SeasonalModel
from xlforecast.engine.runaway import unless_runaway
from xlforecast.engine.smoothing import losses
from xlforecast.engine.smoothing.fits import SmoothingFit, fit_form
from xlforecast.engine.smoothing.kernels import (
    BETA_IS_GAIN,
    GAMMA_IS_GAIN,
    TIMES_ERROR,
    TIMES_SEASON,
    TIMES_TREND,
)
from xlforecast.engine.smoothing.models import Smoothing
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import Caution, FormulaError

_MOST_SEARCHED = 3000  # the model is selected on this many of the latest observations


class Parts(NamedTuple):
    """The letters of an ETS model: A additive, M multiplicative, N none, d damped, Z to be chosen."""

    error: str = "Z"
    trend: str = "Z"
    season: str = "Z"

    def __str__(self) -> str:
        return f"ETS({','.join(self)})"

    @property
    def multiplies(self) -> bool:
        return "M" in "".join(self)

    @property
    def is_usual(self) -> bool:
        """Whether it is a candidate by default. The others can explode, or have an infinite variance."""
        return not self.trend.startswith("M") and (self.error, self.season) != ("A", "M")

    def has(self, part: str) -> bool:
        """Whether it has a "trend", a "damped trend" or a "season"."""
        if part == "season":
            return self.season != "N"
        return self.trend != "N" if part == "trend" else self.trend.endswith("d")


_ALL_CHOSEN = Parts()


@dataclass(frozen=True)
class Ets(Smoothing, SeasonalModel):
    """Exponential smoothing in state-space form (Hyndman, Koehler, Ord and Snyder, 2008). ETS(A,Ad,A) is

        y[t] = l[t-1] + phi b[t-1] + s[t-m] + e[t]        b[t] = phi b[t-1] + beta e[t]
        l[t] = l[t-1] + phi b[t-1] + alpha e[t]           s[t] = s[t-m] + gamma e[t]

    Estimated by maximum likelihood. Each Z in `parts` is chosen by `criterion`.
    """

    missing_values = Missing.SKIP

    parts: Parts = _ALL_CHOSEN
    period: int | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    phi: float | None = None
    damped: bool | None = None
    additive_only: bool = False
    candidates: str = "usual"
    criterion: str = "aicc"

    def fit(self, y: Array, x: Array | None = None) -> SmoothingFit:
        refuse_regressors(x, "ETS")
        models = list(self._candidates())
        fit = self._select(models, y) if "Z" in self.parts else models[0].closest_fit(y)
        return unless_runaway(fit, self.steadier(fit), patience=1 if "Z" in self.parts else 2)

    def steadier(self, fit: SmoothingFit) -> list[Self]:
        """Replace a chosen multiplicative error, then drop a chosen trend, then lower the weights."""
        chosen = cast(Self, fit.model)
        errors = ["A"] if self.parts.error == "Z" and chosen.parts.error == "M" else []
        plainer = [self.parts._replace(error=error) for error in errors]
        if self.parts.trend == "Z" and chosen.parts.trend != "N":
            plainer += [self.parts._replace(error=error, trend="N") for error in (self.parts.error, *errors)]
        return [*(replace(self, parts=each) for each in plainer), *Smoothing.steadier(chosen, fit)]

    def _select(self, models: list["Ets"], y: Array) -> SmoothingFit:
        """Fit every candidate, and keep the one with the lowest criterion."""
        if self.sigma and self.parts.error == "Z":
            raise FormulaError(
                "The unit of sigma depends on the kind of error: give a model such as ETS(A,Z,Z)."
            )
        is_anchored = (self.initial_level, self.initial_trend, self.initial_season) != (None, None, None)
        if is_anchored and "Z" in self.parts[1:]:
            raise FormulaError(
                "Initial states need a given trend and season: give a model such as ETS(Z,A,N)."
            )
        start = 0 if is_anchored else max(0, len(y) - max(_MOST_SEARCHED, 5 * self.seasonal_period))
        start += int(np.isnan(y[start:]).argmin())
        is_positive = np.fmin.reduce(y) > 0
        models = [each for each in models if is_positive or not each.parts.multiplies] or models
        fits = []
        for model in models:
            with suppress(FormulaError):
                fits.append(model.closest_fit(y[start:]))
        if not fits:
            return models[0].closest_fit(y)  # which says what is wrong
        # init=first leaves some models fewer residuals than others, so compare them per residual.
        n = min(fit.n_residuals for fit in fits) if self.init == "first" else 0
        best, least = fits[0], math.inf
        for fit in fits:
            own = fit.n_residuals
            score = criterion(self.criterion, fit.loglik * (n or own) / own, fit.n_estimated, n or own)
            if math.isnan(fit.loglik) and own > fit.n_estimated:  # exact
                score = -math.inf
            if score < least - 1e-6:
                best, least = fit, score
        name = CRITERIA[self.criterion]
        notes: list[str] = [AutomaticChoice(f"The model was chosen automatically, by {name}.")]
        if self.seasonal_period > 1 and not any(fit.period > 1 for fit in fits) and self.parts.season == "Z":
            notes.append(
                Caution(f"The sample is too short for a season of {self.period}, so the model has none.")
            )
        if start:
            best = cast(Ets, best.model).closest_fit(y)
            notes.append(f"The choice rests on the last {len(y) - start:,} observations.")
        return replace(best, notes=(*notes, *best.notes))

    def _candidates(self) -> Iterator["Ets"]:
        """The fully specified models that the settings allow, the simplest first."""
        given = self.parts
        needs = {
            "damped=yes": ("damped trend", self.damped),
            "phi": ("damped trend", self.phi is not None),
            "beta": ("trend", self.beta is not None),
            "initial_trend": ("trend", self.initial_trend is not None),
            "gamma": ("season", self.gamma is not None),
            "initial_season": ("season", self.initial_season is not None),
        }
        trends = ["N", "A", "Ad", "M", "Md"] if given.trend == "Z" else [given.trend]
        if given.trend in ("A", "M") and (self.damped or self.phi is not None):
            trends = [given.trend + "d"]
        seasons = given.season if given.season != "Z" else "NAM" if self.seasonal_period > 1 else "N"
        errors = "AM" if given.error == "Z" else given.error
        models = [Parts(error, trend, season) for season, trend, error in product(seasons, trends, errors)]
        for name, (part, is_needed) in needs.items():
            if is_needed:
                models = [each for each in models if each.has(part)]
            if not models:
                raise FormulaError(f"{name} does not apply, as {given} has no {part} here: remove it.")
        models = [each for each in models if self.damped is not False or not each.has("damped trend")]
        if not models:
            raise FormulaError(f"{given} or phi asks for a damped trend: remove damped=no.")
        models = [each for each in models if not (self.additive_only and each.multiplies)]
        if not models:
            raise FormulaError(f"The M in {given} cannot go with a transform: remove one of them.")
        if self.candidates == "usual":
            models = [each for each in models if each.is_usual] or models
            if given.trend == "Z":
                models = [each for each in models if not each.trend.startswith("M")]
        settled = replace(self, damped=None, additive_only=False, candidates="usual", criterion="aicc")
        for each in models:
            yield replace(settled, parts=each, period=self.period if each.has("season") else None)

    def closest_fit(self, y: Array) -> SmoothingFit:
        """The fit of a model with no Z, without the check for runaway forecasts."""
        error, trend, season = parts = self.parts
        has = {"alpha": True, "beta": trend != "N", "gamma": season != "N", "phi": trend.endswith("d")}
        flags = {
            TIMES_ERROR: error == "M",
            TIMES_TREND: trend.startswith("M"),
            TIMES_SEASON: season == "M",
            BETA_IS_GAIN: self.beta is not None,
            GAMMA_IS_GAIN: self.gamma is not None,
        }
        beta, gamma = self.beta if has["beta"] else 0.0, self.gamma if has["gamma"] else 0.0
        weights = self.alpha, beta, gamma, self.phi if has["phi"] else 1.0
        names = tuple(name for name in has if has[name])
        form = self._form(str(parts), weights, names, sum(f for f in flags if flags[f]), self.seasonal_period)
        loss = losses.RELATIVE if error == "M" and not self.loss else form.loss
        form = form._replace(is_ets=True, loss=loss)
        what = f"{parts} with a period of {self.period}" if season != "N" else str(parts)
        require_length(observed(y) if has_gaps(y) else y, form.least_length, what, "use a simpler model")
        return fit_form(self, form, y)
