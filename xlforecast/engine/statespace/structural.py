"""Structural models: a level, a trend and a season that each wander, seen through noise (Harvey, 1989)."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import criterion
from xlforecast.engine.model import Fit, Missing, Normal, SeasonalModel
from xlforecast.engine.runaway import on_scale
from xlforecast.engine.statespace import variances as estimation
from xlforecast.engine.statespace.filtering import Path, Tally, estimates, predictions
from xlforecast.engine.statespace.form import KINDS, VARIANCES, Form
from xlforecast.engine.statespace.kernels import State
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import Caution, FormulaError

_NAME = "A structural model"
_WIDEST = 1e15  # a given standard deviation over the data's own, or the reverse


@dataclass(frozen=True)
class Structural(SeasonalModel):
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
        """NaN for a variance that is estimated."""
        return np.array([getattr(self, name) for name in self.form.names], float)

    def fit(self, y: Array, x: Array | None = None) -> "StructuralFit":
        refuse_regressors(x, _NAME)
        fit = self._estimated(y) if self.kind else self._chosen(y)
        return on_scale(fit, self.steadier(fit))

    def steadier(self, fit: "StructuralFit") -> list["Structural"]:
        """With a slope that does not move."""
        moves = self.var_trend is None and fit.coefficients.get("var_trend", 0.0) > 0
        return [replace(fit.model, var_trend=0.0)] * moves

    def _estimated(self, y: Array) -> "StructuralFit":
        form, given = self.form, self.given
        self._check(y)
        estimation.check_size(form, y)
        own, largest = estimation.unit_of(form, y), math.sqrt(np.fmax.reduce(given, initial=0.0))
        if not (own or largest):
            return _run(self, _Estimates(float(y[0]), 1.0, np.zeros(len(given))), y)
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
        return _run(self, _Estimates(float(y[0]), unit, variances), y)

    def _check(self, y: Array) -> None:
        form, known = self.form, np.flatnonzero(~np.isnan(y))
        least = form.size + int(np.isnan(self.given).sum()) + 1
        require_length(known, least, f"The {form.method.lower()}", "use a simpler model" * (form.parts > 1))
        if not np.bincount(known % form.period, minlength=form.period).all():
            raise FormulaError(
                f"y has no value at all for some part of its season of {form.period:,}: "
                "add missing=zero or missing=interpolate, or use the model trend."
            )

    def _chosen(self, y: Array) -> "StructuralFit":
        """By AICc over the periods that all predict, since each model spends its own number on its start."""
        needed = max([1, *(i for i, name in enumerate(VARIANCES) if getattr(self, name) is not None)])
        kinds = KINDS[needed - 1 : 3 if self.period else 2]
        models = [replace(self, kind=kind, period=self.period if kind == "bsm" else None) for kind in kinds]
        known, notes = ~np.isnan(y), list[str]()
        # A model competes only if it leaves enough to judge all of them by.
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


def _can_compete(form: Form, known: NDArray[np.bool_]) -> bool:
    counts = np.bincount(np.flatnonzero(known) % form.period, minlength=form.period)
    return bool(counts.all() and counts.sum() >= form.size + max(form.parts + 4, form.period - 1))


class _Estimates(NamedTuple):
    """The filter sees (y - origin) / unit, and the variances are on that scale."""

    origin: float
    unit: float
    variances: Array

    @property
    def is_exact(self) -> bool:
        return not self.variances.any()

    @property
    def working(self) -> Array:
        """An exact pattern is found by least squares, which is the filter with the irregular alone."""
        return np.eye(len(self.variances))[0] if self.is_exact else self.variances

    @property
    def spread(self) -> float:
        """The unit of standard errors."""
        return 0.0 if self.is_exact else self.unit


class _Progress(NamedTuple):
    """The filter's run over `y`."""

    y: Array
    path: Path
    state: State
    diffuse_term: float


def _advance(form: Form, found: _Estimates, y: Array, earlier: _Progress | None) -> _Progress:
    done, start = (len(earlier.y), earlier.state) if earlier else (0, form.start)
    rest = (y[done:, None] - found.origin) / found.unit
    path, tally, state = predictions(rest, form.system(found.working), start)
    if tally.rank:
        raise FormulaError(
            f"The {form.method.lower()} has too few values to start from: select more data or fill its gaps."
        )
    if not earlier:
        return _Progress(y, path, state, tally.diffuse_term(form.size))
    whole = Path(*(np.vstack(pair) for pair in zip(earlier.path, path, strict=True)))
    return _Progress(y, whole, state, earlier.diffuse_term)


def _run(
    model: Structural,
    found: _Estimates,
    y: Array,
    sigma: float | None = None,
    earlier: _Progress | None = None,
) -> "StructuralFit":
    form, unit = model.form, found.unit
    progress = _advance(form, found, y, earlier)
    mean, se = progress.path.mean[:, 0], unit * progress.path.se[:, 0]
    residuals = (y - found.origin) - unit * mean
    if found.is_exact and sigma is None:
        residuals -= residuals
    used, innovations = ~np.isnan(residuals), residuals / se
    logs, squares = 2 * float(np.log(se[used]).sum()), float(innovations[used] @ innovations[used])
    loglik = math.nan if found.is_exact else Tally(0, int(used.sum()), logs, squares, 0.0, 0, 0.0).loglik
    ends = _end_states(form, found, progress.state)
    if sigma is None:
        sigma = found.spread * math.sqrt(form.ahead(progress.state, found.working, 1)[1][0])
    given = model.given
    zeros = [name for name, a, b in zip(form.names, given, found.variances, strict=True) if a != b == 0]
    return StructuralFit(
        model=model,
        method=form.method,
        y=y,
        fitted=found.origin + unit * mean,
        residuals=residuals,
        innovations=innovations,
        coefficients=dict(
            zip(form.names, np.where(np.isnan(given), found.variances * unit**2, given).tolist(), strict=True)
        ),
        n_estimated=int(np.isnan(given).sum()),
        loglik=loglik,
        sigma=sigma,
        period=form.period,
        fitdf=max(int(np.isnan(given).sum()) - 1, 0),
        figures={"loglik_diffuse": loglik + progress.diffuse_term, **ends},
        notes=(f"Estimated at zero, and so with no standard error: {', '.join(zeros)}.",) * bool(zeros),
        found=found,
        progress=progress,
    )


def _end_states(form: Form, found: _Estimates, following: State) -> dict[str, float]:
    level, trend = (found.unit * np.append(following.mean, 0.0)[:2]).tolist()
    ends = {"end_level": found.origin + level - trend}
    if form.parts > 1:
        ends["end_trend"] = trend
    seasons = (found.unit * form.seasons(following.mean)).tolist() if form.parts > 2 else []
    return ends | {f"end_season{step}": season for step, season in enumerate(seasons, 1)}


@dataclass(frozen=True, kw_only=True, eq=False)
class StructuralFit(Fit):
    model: Structural
    found: _Estimates
    progress: _Progress
    latest: list[_Progress] = field(default_factory=list, init=False)
    """The last run of `apply`. Rolling origins add a value at a time, and a long season is slow to rerun."""

    def forecast(self, h: int) -> Normal:
        found = self.found
        mean, variances = self.model.form.ahead(self.progress.state, found.working, h)
        return Normal(found.origin + found.unit * mean, found.spread * np.sqrt(variances))

    def simulate(self, innovations: Array) -> Array:
        form, found, (paths, h) = self.model.form, self.found, innovations.shape
        if h * (estimation.filter_cost(form) + paths * form.size) > 2 * estimation.MOST_FILTERED:
            raise FormulaError(
                f"The simulation is past its limit for a season of {form.period:,}: lower h or paths."
            )
        deviations = form.deviations(self.progress.state, found.working, innovations)
        return np.asarray(self.forecast(h).point + found.spread * deviations)

    def apply(self, y: Array, x: Array | None = None) -> "StructuralFit":
        refuse_regressors(x, _NAME)
        runs = (self.progress, *self.latest)
        earlier = next((run for run in runs if np.array_equal(run.y, y[: len(run.y)], equal_nan=True)), None)
        fit = _run(self.model, self.found, y.copy(), self.sigma, earlier)
        self.latest[:] = [fit.progress]
        return fit

    def aicc_over(self, periods: NDArray[np.bool_]) -> float:
        if self.found.is_exact:
            return -math.inf
        se = self.found.unit * self.progress.path.se[periods, 0]
        loglik = -float(np.sum(np.log(se) + self.innovations[periods] ** 2 / 2))
        return criterion("aicc", loglik, self.n_estimated, len(se))

    def states(self, is_smoothed: bool) -> dict[str, Array]:
        """The parts, from all the data or from the data up to each period, and their standard errors."""
        form, found = self.model.form, self.found
        y, views = (self.y - found.origin) / found.unit, np.eye(form.parts, form.size)
        views = np.vstack((views, (system := form.system(found.working)).design))
        mean, se = estimates(y[:, None], system, form.start, views)[is_smoothed]
        irregular = (y - mean[:, -1]) * found.spread * bool(found.variances[0])
        names, mean = ("Level", "Trend", "Season")[: form.parts], mean * found.unit
        mean[:, 0] += found.origin
        errors = {f"{name} SE": found.spread * each for name, each in zip(names, se.T, strict=False)}
        return dict(zip(names, mean.T, strict=False)) | {"Irregular": irregular + 0.0} | errors

    def _standard_errors(self) -> dict[str, float]:
        form, found = self.model.form, self.found
        which = np.isnan(self.model.given) & (found.variances > 0)
        names = [name for name, is_free in zip(form.names, which, strict=True) if is_free]
        matrix = estimation.covariance(form, (self.y - found.origin) / found.unit, found.variances, which)
        return dict(zip(names, (found.unit**2 * np.sqrt(np.diag(matrix))).tolist(), strict=True))
