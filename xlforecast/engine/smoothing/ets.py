"""The thirty ETS models, and the choice among them (Hyndman, Koehler, Ord and Snyder, 2008)."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self, cast

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.model import AutomaticChoice, Missing, SeasonalModel
from xlforecast.engine.runaway import on_scale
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

_MOST_SEARCHED = 3000


class Parts(NamedTuple):
    """A for additive, M for multiplicative, N for none, a d for damped, and Z for one to be chosen."""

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
        """The others can have an infinite forecast variance, or explode."""
        return not self.trend.startswith("M") and (self.error, self.season) != ("A", "M")


ANY = Parts()


@dataclass(frozen=True)
class Ets(Smoothing, SeasonalModel):
    """The weights are in state-space form."""

    missing_values = Missing.SKIP

    parts: Parts = ANY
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
        options = list(self._candidates())
        fit = self._choice(options, y) if "Z" in self.parts else options[0].closest_fit(y)
        return on_scale(fit, self.steadier(fit), patience=1 if "Z" in self.parts else 2)

    def steadier(self, fit: SmoothingFit) -> list[Self]:
        """First those without what was chosen of a trend and of errors that compound."""
        chosen = cast(Self, fit.model)
        errors = ["A"] * (self.parts.error == "Z" and chosen.parts.error == "M")
        plainer = [self.parts._replace(error=error) for error in errors]
        if self.parts.trend == "Z" and chosen.parts.trend != "N":
            plainer += [self.parts._replace(error=error, trend="N") for error in (self.parts.error, *errors)]
        return [*(replace(self, parts=each) for each in plainer), *Smoothing.steadier(chosen, fit)]

    def _choice(self, options: list["Ets"], y: Array) -> SmoothingFit:
        if self.sigma and self.parts.error == "Z":
            raise FormulaError(
                "The unit of sigma depends on the kind of error: give a model such as ETS(A,Z,Z)."
            )
        is_anchored = (self.initial_level, self.initial_trend, self.initial_season) != (None, None, None)
        if is_anchored and "Z" in self.parts[1:]:
            raise FormulaError(
                "Initial states need a given trend and season: give a model such as ETS(Z,A,N)."
            )
        return self._choose(
            options, y, 0 if is_anchored else len(y) - max(_MOST_SEARCHED, 5 * (self.period or 1))
        )

    def _candidates(self) -> Iterator["Ets"]:
        """The simplest first. A setting rules out the models that it does not apply to."""
        given = self.parts
        needs = {
            "damped=yes": ("d", self.damped),
            "phi": ("d", self.phi is not None),
            "beta": ("t", self.beta is not None),
            "initial_trend": ("t", self.initial_trend is not None),
            "gamma": ("s", self.gamma is not None),
            "initial_season": ("s", self.initial_season is not None),
        }
        trends = ["N", "A", "Ad", "M", "Md"] if given.trend == "Z" else [given.trend]
        if given.trend in ("A", "M") and (self.damped or self.phi is not None):
            trends = [given.trend + "d"]
        seasons = given.season if given.season != "Z" else "NAM" if (self.period or 1) > 1 else "N"
        errors = "AM" if given.error == "Z" else given.error
        options = [Parts(error, trend, season) for season, trend, error in product(seasons, trends, errors)]
        for name, (part, is_needed) in needs.items():
            if is_needed:
                options = [each for each in options if _has(each, part)]
            if not options:
                lack = {"d": "damped trend", "t": "trend", "s": "season"}[part]
                raise FormulaError(f"{name} does not apply, as {given} has no {lack} here: remove it.")
        options = [each for each in options if self.damped is not False or not _has(each, "d")]
        if not options:
            raise FormulaError(f"{given} or phi asks for a damped trend: remove damped=no.")
        options = [each for each in options if not (self.additive_only and each.multiplies)]
        if not options:
            raise FormulaError(f"The M in {given} cannot go with a transform: remove one of them.")
        if self.candidates == "usual":
            options = [each for each in options if each.is_usual] or options
            if given.trend == "Z":
                options = [each for each in options if not each.trend.startswith("M")]
        settled = replace(self, damped=None, additive_only=False, candidates="usual", criterion="aicc")
        for each in options:
            yield replace(settled, parts=each, period=self.period if _has(each, "s") else None)

    def closest_fit(self, y: Array) -> SmoothingFit:
        """Of a model with no Z, wherever its forecasts lead."""
        error, trend, season = parts = self.parts
        has_trend, has_season, is_damped = (_has(parts, part) for part in "tsd")
        flags = (
            TIMES_ERROR * (error == "M") | TIMES_TREND * (trend[0] == "M") | TIMES_SEASON * (season == "M")
        )
        flags |= BETA_IS_GAIN * (self.beta is not None) | GAMMA_IS_GAIN * (self.gamma is not None)
        form = self._form(
            str(parts),
            (
                self.alpha,
                self.beta if has_trend else 0.0,
                self.gamma if has_season else 0.0,
                self.phi if is_damped else 1.0,
            ),
            ("alpha", *["beta"] * has_trend, *["gamma"] * has_season, *["phi"] * is_damped),
            flags,
            self.period or 1,
        )
        form = form._replace(
            is_ets=True, loss=losses.RELATIVE if error == "M" and not self.loss else form.loss
        )
        what = f"{parts} with a period of {self.period}" if has_season else str(parts)
        require_length(y[~np.isnan(y)] if has_gaps(y) else y, form.least_length, what, "use a simpler model")
        return fit_form(self, form, y)

    def _choose(self, options: list["Ets"], y: Array, start: int) -> SmoothingFit:
        start = max(0, start)
        start += int(np.isnan(y[start:]).argmin())
        is_positive = np.fmin.reduce(y) > 0
        options = [each for each in options if is_positive or not each.parts.multiplies] or options
        fits = []
        for option in options:
            with suppress(FormulaError):
                fits.append(option.closest_fit(y[start:]))
        if not fits:
            return options[0].closest_fit(y)  # which says what is wrong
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
        notes: list[str] = [
            AutomaticChoice(f"The model was chosen automatically, by {CRITERIA[self.criterion]}.")
        ]
        if (self.period or 1) > 1 and not any(fit.period > 1 for fit in fits) and self.parts.season == "Z":
            notes.append(
                Caution(f"The sample is too short for a season of {self.period}, so the model has none.")
            )
        if start:
            chosen = best.model
            assert isinstance(chosen, Ets)
            best = chosen.closest_fit(y)
            notes.append(f"The choice rests on the last {len(y) - start:,} observations.")
        return replace(best, notes=(*notes, *best.notes))


def _has(parts: Parts, part: str) -> bool:
    """A trend (t), a season (s) or damping (d)."""
    return {"t": parts.trend != "N", "s": parts.season != "N", "d": parts.trend.endswith("d")}[part]
