"""Structural time-series models: the specification, the choice among the three kinds, and the fit."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask, n_observed, observed_at
from xlforecast.engine.criteria import criterion
from xlforecast.engine.model import Fit, Missing, Normal, SeasonalModel
from xlforecast.engine.runaway import unless_runaway
from xlforecast.engine.statespace import variances as estimation
from xlforecast.engine.statespace.filtering import LOG_2PI, Path, estimates, predictions
from xlforecast.engine.statespace.form import KINDS, VARIANCES, Form
from xlforecast.engine.statespace.kernels import State
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import Caution, FormulaError

_NAME = "A structural model"
_WIDEST = 1e15  # a given standard deviation over the data's own, or the reverse


@dataclass(frozen=True)
class Structural(SeasonalModel):
    """Local level, local linear trend or basic structural model (`kind` level, trend or bsm).

        y[t] = level[t] + season[t] + irregular[t]
        level[t] = level[t-1] + trend[t-1] + u[t],  trend[t] = trend[t-1] + v[t]
        season[t] = -(season[t-1] + ... + season[t-period+1]) + w[t]

    The four independent disturbances' variances are estimated by exact diffuse likelihood. Harvey (1989).
    """

    missing_values = Missing.SKIP

    kind: str | None = None
    period: int | None = None
    var_irregular: float | None = None
    var_level: float | None = None
    var_trend: float | None = None
    var_season: float | None = None

    @property
    def form(self) -> Form:
        assert self.kind
        return Form(self.kind, self.period or 1)

    @property
    def given(self) -> Array:
        """The model's variances as the user gave them, with NaN for those to estimate."""
        return np.array([getattr(self, name) for name in self.form.names], float)

    def fit(self, y: Array, x: Array | None = None) -> "StructuralFit":
        refuse_regressors(x, _NAME)
        fit = self._estimated(y) if self.kind else self._chosen(y)
        return unless_runaway(fit, self.steadier(fit))

    def steadier(self, fit: "StructuralFit") -> list["Structural"]:
        """The same model with a constant slope."""
        moves = self.var_trend is None and fit.coefficients.get("var_trend", 0.0) > 0
        return [replace(fit.model, var_trend=0.0)] if moves else []

    def _estimated(self, y: Array) -> "StructuralFit":
        form, given = self.form, self.given
        self._check(y)
        estimation.check_size(form, y)
        own, largest = estimation.unit_of(form, y), math.sqrt(np.fmax.reduce(given, initial=0.0))
        if not (own or largest):
            return _run(self, _Scaled(float(y[0]), 1.0, np.zeros(len(given))), y)
        if not (largest or np.isnan(given).any()):
            raise FormulaError(
                "Every variance is given as 0, but y does not follow a fixed pattern: leave one out."
            )
        if own and (largest > _WIDEST * own or (largest < own / _WIDEST and not np.isnan(given).any())):
            raise FormulaError(
                "The given variances are out of all proportion to y, whose errors have a variance of about "
                f"{own**2:.2g}: give them in the square of its unit."
            )
        unit = own or largest
        variances = given / unit**2
        if np.isnan(given).any():
            variances = estimation.estimate(form, (y - y[0]) / unit, variances)
        return _run(self, _Scaled(float(y[0]), unit, variances), y)

    def _check(self, y: Array) -> None:
        form, known = self.form, observed_at(y)
        least = form.size + int(np.isnan(self.given).sum()) + 1
        cure = "use a simpler model" if form.parts > 1 else ""
        require_length(known, least, f"The {form.method.lower()}", cure)
        if not np.bincount(known % form.period, minlength=form.period).all():
            raise FormulaError(
                f"y has no value at all for some part of its season of {form.period:,}: "
                "add missing=zero or missing=interpolate, or use the model trend."
            )

    def _chosen(self, y: Array) -> "StructuralFit":
        """The kind with the least AICc over the periods that all predict, as their diffuse starts differ."""
        needed = max([1, *(i for i, name in enumerate(VARIANCES) if getattr(self, name) is not None)])
        kinds = KINDS[needed - 1 : 3 if self.period else 2]
        models = [replace(self, kind=kind, period=self.period if kind == "bsm" else None) for kind in kinds]
        known, notes = ~np.isnan(y), list[str]()
        # A model competes only if it leaves enough periods to compare all of them on.
        while len(models) > 1 and not _can_compete(models[-1].form, known):
            if models.pop().kind == "bsm":
                notes.append(Caution("The data is too short, or has too many gaps, to try a season."))
        for model in reversed(models):
            estimation.check_size(model.form, y)
        fits = [model._estimated(y) for model in models]
        if len(fits) > 1:
            notes.append(f"The model has the least AICc of {', '.join(kinds[: len(fits)])}.")
            shared = ~np.isnan(fits[-1].residuals)
            fits.sort(key=lambda fit: fit.aicc_over(shared))
        return replace(fits[0], notes=(*notes, *fits[0].notes))


def _can_compete(form: Form, known: Mask) -> bool:
    counts = np.bincount(np.flatnonzero(known) % form.period, minlength=form.period)
    return bool(counts.all() and counts.sum() >= form.size + max(form.parts + 4, form.period - 1))


class _Scaled(NamedTuple):
    """The variances of (y - origin) / unit, which is what the filter sees."""

    origin: float
    unit: float
    variances: Array

    @property
    def is_exact(self) -> bool:
        return not self.variances.any()

    @property
    def working(self) -> Array:
        """The variances to filter with. An exact pattern needs least squares: the irregular alone."""
        return np.eye(len(self.variances))[0] if self.is_exact else self.variances

    @property
    def spread(self) -> float:
        """The unit of standard errors."""
        return 0.0 if self.is_exact else self.unit


class _FilterRun(NamedTuple):
    """The filter's one-step predictions of `y`, and the state that follows it."""

    y: Array
    path: Path
    state: State
    diffuse_term: float


def _advance(form: Form, scaled: _Scaled, y: Array, earlier: _FilterRun | None) -> _FilterRun:
    done, start = (len(earlier.y), earlier.state) if earlier else (0, form.start)
    rest = (y[done:, None] - scaled.origin) / scaled.unit
    path, terms, state = predictions(rest, form.system(scaled.working), start)
    if terms.rank:
        raise FormulaError.too_short(
            f"The {form.method.lower()} has too few values to start from", "fill its gaps"
        )
    if not earlier:
        return _FilterRun(y, path, state, terms.diffuse_term(form.size))
    whole = Path(*(np.vstack(pair) for pair in zip(earlier.path, path, strict=True)))
    return _FilterRun(y, whole, state, earlier.diffuse_term)


def _run(
    model: Structural,
    scaled: _Scaled,
    y: Array,
    sigma: float | None = None,
    earlier: _FilterRun | None = None,
) -> "StructuralFit":
    form, unit = model.form, scaled.unit
    filtered = _advance(form, scaled, y, earlier)
    mean, se = filtered.path.mean[:, 0], unit * filtered.path.se[:, 0]
    residuals = (y - scaled.origin) - unit * mean
    if scaled.is_exact and sigma is None:
        residuals -= residuals
    used, innovations = ~np.isnan(residuals), residuals / se
    logs, squares = 2 * float(np.log(se[used]).sum()), float(innovations[used] @ innovations[used])
    loglik = math.nan if scaled.is_exact else -(n_observed(residuals) * LOG_2PI + logs + squares) / 2
    ends = _end_states(form, scaled, filtered.state)
    if sigma is None:
        sigma = scaled.spread * math.sqrt(form.ahead(filtered.state, scaled.working, 1)[1][0])
    given = model.given
    variances, k = np.where(np.isnan(given), scaled.variances * unit**2, given), int(np.isnan(given).sum())
    zeros = [name for name, a, b in zip(form.names, given, scaled.variances, strict=True) if a != b == 0]
    return StructuralFit(
        model=model,
        method=form.method,
        y=y,
        fitted=scaled.origin + unit * mean,
        residuals=residuals,
        innovations=innovations,
        coefficients=dict(zip(form.names, variances.tolist(), strict=True)),
        n_estimated=k,
        loglik=loglik,
        sigma=sigma,
        period=form.period,
        fitdf=max(k - 1, 0),
        figures={"loglik_diffuse": loglik + filtered.diffuse_term, **ends},
        notes=(f"Estimated at zero, and so with no standard error: {', '.join(zeros)}.",) if zeros else (),
        scaled=scaled,
        filtered=filtered,
    )


def _end_states(form: Form, scaled: _Scaled, following: State) -> dict[str, float]:
    level, trend = (scaled.unit * np.append(following.mean, 0.0)[:2]).tolist()
    ends = {"end_level": scaled.origin + level - trend}
    if form.parts > 1:
        ends["end_trend"] = trend
    seasons = (scaled.unit * form.seasons(following.mean)).tolist() if form.parts > 2 else []
    return ends | {f"end_season{step}": season for step, season in enumerate(seasons, 1)}


@dataclass(frozen=True, kw_only=True, eq=False)
class StructuralFit(Fit):
    model: Structural
    scaled: _Scaled
    filtered: _FilterRun
    latest: list[_FilterRun] = field(default_factory=list, init=False)
    """The last run of `apply`. Rolling origins add a value at a time, and a long season is slow to rerun."""

    def forecast(self, h: int) -> Normal:
        scaled = self.scaled
        mean, variances = self.model.form.ahead(self.filtered.state, scaled.working, h)
        return Normal(scaled.origin + scaled.unit * mean, scaled.spread * np.sqrt(variances))

    def simulate(self, innovations: Array) -> Array:
        form, scaled, (paths, h) = self.model.form, self.scaled, innovations.shape
        if h * (estimation.filter_cost(form) + paths * form.size) > 2 * estimation.MOST_FILTERED:
            raise FormulaError(
                f"The simulation is past its limit for a season of {form.period:,}: lower h or paths."
            )
        deviations = form.deviations(self.filtered.state, scaled.working, innovations)
        return self.forecast(h).point + scaled.spread * deviations

    def apply(self, y: Array, x: Array | None = None) -> "StructuralFit":
        runs = (self.filtered, *self.latest)
        earlier = next((run for run in runs if np.array_equal(run.y, y[: len(run.y)], equal_nan=True)), None)
        fit = _run(self.model, self.scaled, y.copy(), self.sigma, earlier)
        self.latest[:] = [fit.filtered]
        return fit

    def aicc_over(self, periods: Mask) -> float:
        if self.scaled.is_exact:
            return -math.inf
        se = self.scaled.unit * self.filtered.path.se[periods, 0]
        loglik = -float(np.sum(np.log(se) + self.innovations[periods] ** 2 / 2))
        return criterion("aicc", loglik, self.n_estimated, len(se))

    def states(self, is_smoothed: bool) -> dict[str, Array]:
        """The smoothed or the filtered components, and their standard errors."""
        form, scaled = self.model.form, self.scaled
        y, views = (self.y - scaled.origin) / scaled.unit, np.eye(form.parts, form.size)
        views = np.vstack((views, (system := form.system(scaled.working)).design))
        mean, se = estimates(y[:, None], system, form.start, views)[is_smoothed]
        irregular = (y - mean[:, -1]) * (scaled.spread if scaled.variances[0] else 0.0)
        names, mean = ("Level", "Trend", "Season")[: form.parts], mean * scaled.unit
        mean[:, 0] += scaled.origin
        errors = {f"{name} SE": scaled.spread * each for name, each in zip(names, se.T, strict=False)}
        return dict(zip(names, mean.T, strict=False)) | {"Irregular": irregular + 0.0} | errors

    def _standard_errors(self) -> dict[str, float]:
        form, scaled = self.model.form, self.scaled
        which = np.isnan(self.model.given) & (scaled.variances > 0)
        names = [name for name, is_free in zip(form.names, which, strict=True) if is_free]
        matrix = estimation.covariance(form, (self.y - scaled.origin) / scaled.unit, scaled.variances, which)
        return dict(zip(names, (scaled.unit**2 * np.sqrt(np.diag(matrix))).tolist(), strict=True))
