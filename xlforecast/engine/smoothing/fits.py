"""The fit of an exponential smoothing model: its residuals, states, notes and forecasts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.intervals import Floored
from xlforecast.engine.model import Distribution, Fit, Model, Normal
from xlforecast.engine.rounding import extent
from xlforecast.engine.simulation import Simulated
from xlforecast.engine.smoothing import kernels, losses
from xlforecast.engine.smoothing.estimation import estimate, inadmissible, standard_errors
from xlforecast.engine.smoothing.form import Form
from xlforecast.engine.smoothing.kernels import (
    LEVEL,
    MULTIPLIES,
    PHI,
    RECENTRED,
    SEASON,
    TIMES_ERROR,
    TIMES_SEASON,
    TIMES_TREND,
    TREND,
    WINTERS,
)
from xlforecast.engine.validation import not_positive, require_length
from xlforecast.errors import Caution, FormulaError

_WEIGHTS = {"alpha": 0, "beta": 1, "gamma": 2, "phi": 3}
_STATES = ("level", "trend", "season")
_STARTS = {
    "estimate": "",
    "first": ", from the first values",
    "mean": ", from the means",
    "backcast": ", from a backcast",
    "minitab": ", from Minitab's initial values",
}


def fit_form(model: Model, form: Form, y: Array) -> "SmoothingFit":
    """Estimate the parameters that `form` leaves free, and run the model over `y`."""
    _check_positive(form, y)
    if form.flags & MULTIPLIES:
        _check_states(form)
    losses.check_data(form.loss, y)
    return run(model, form, estimate(form.masked(y), form), y, form.sigma)


def _check_states(form: Form) -> None:
    for name, state, flag in zip(_STATES, form.states, (MULTIPLIES, TIMES_TREND, TIMES_SEASON), strict=True):
        if state is not None and form.flags & flag and np.min(state) <= 0:
            cure = "a value above zero" if name == "level" else "factors, such as 1.02 for 2% more"
            raise FormulaError(f"initial_{name} is not above zero in a multiplicative model: give {cure}.")


def _check_positive(form: Form, y: Array) -> None:
    if form.flags & MULTIPLIES and (ends := extent(y))[0] <= 1e-100 * abs(ends[1]):
        part = "model" if form.is_ets else "season" if form.flags & TIMES_SEASON else "trend"
        cure = {"model": "one without M", "season": "seasonal=additive", "trend": "trend=additive"}[part]
        raise not_positive(y, f"A multiplicative {part} needs", cure)


def run(model: Model, form: Form, start: Array, y: Array, sigma: float | None = None) -> "SmoothingFit":
    """Run the model over `y` from the parameter vector `start`, with nothing estimated but sigma."""
    m, flags, skipped = form.period, form.flags, form.skipped
    states, end = np.zeros((len(y) + m, 3)), start.copy()
    fitted, residuals = np.zeros(len(y)), np.empty(len(y))
    n, squares = kernels.run_over(end, form.masked(y), flags, skipped, states, fitted, residuals)
    if n < 0:
        raise inadmissible(form)
    errors, k, jacobian = residuals, form.n_parameters, 0.0
    if flags & TIMES_ERROR:
        errors = residuals / fitted
        known = ~np.isnan(errors) if n < len(y) else slice(None)
        squares, jacobian = float(errors[known] @ errors[known]), float(np.log(fitted[known]).sum())
    if sigma is None:
        sigma = math.sqrt(squares / (n - k))

    weights = start[:LEVEL].tolist()
    if form.is_ets:
        weights[:PHI] = kernels.gains(start, flags)
    components = {"Level": states[1 : len(y) + 1, 0]}
    if form.has_trend:
        components["Trend"] = states[1 : len(y) + 1, 1]
    if m > 1:
        components["Season"] = states[m:, 2]
    figures, notes = _figures(form, start, end, states), _notes(form, start, y)
    if form.style == "minitab":
        sizes, actual = np.abs(residuals[skipped:]), np.abs(y[skipped:])
        figures["mape"] = 100 * float(np.mean(sizes / actual)) if actual.all() else math.nan
        figures |= {"mad": float(sizes.mean()), "msd": float(sizes @ sizes) / n}
    is_likelihood = form.is_ets and form.loss == losses.SQUARES and not flags & TIMES_ERROR
    estimator = losses.ESTIMATORS[losses.RELATIVE if is_likelihood else form.loss]
    return SmoothingFit(
        model=model,
        method=f"{form.method}, {estimator if k else 'given weights'}{_STARTS[form.init]}",
        y=y,
        fitted=fitted if squares else np.where(np.isnan(residuals), fitted, y),
        residuals=residuals,
        innovations=errors / (sigma or 1.0),
        coefficients={name: weights[_WEIGHTS[name]] for name in form.names},
        n_estimated=k + (form.sigma is None and form.style != "eviews"),
        loglik=gaussian_loglik(squares, n, form.sigma) - jacobian,
        sigma=sigma,
        period=m,
        per_observation=form.style == "eviews",
        figures=figures,
        components=components,
        notes=notes,
        form=form,
        start=start,
        end=end,
    )


def _figures(form: Form, start: Array, end: Array, states: Array) -> dict[str, float]:
    m = form.period
    figures = {"end_level": end.item(LEVEL)} | ({"end_trend": end.item(TREND)} if form.has_trend else {})
    figures["initial_level"] = start.item(LEVEL)
    if form.has_trend:
        figures["initial_trend"] = start.item(TREND)
    if m > 1:
        season, left = end[SEASON:], (len(states) - m) % m
        if form.flags & RECENTRED and left:
            season = np.roll(states[-m - left : -left, 2], -left)
        figures |= {f"end_season{j}": value for j, value in enumerate(season.tolist(), 1)}
    return figures


def _notes(form: Form, start: Array, y: Array) -> tuple[str, ...]:
    notes: list[str] = [
        Caution(
            f"Observation {i + 1:,} is {y[i]:,.6g}, far from what its neighbours and its season suggest, so "
            "it was set aside: correct it, or add outliers=keep if it is right."
        )
        for i in form.outliers
    ]
    if form.flags & TIMES_ERROR:
        notes.append("Errors are relative to the fitted value, so sigma is a fraction.")
    if not kernels.is_stable(start, form.flags):
        notes.append(Caution("With these weights old errors grow instead of fading: lower beta."))
    if form.flags & RECENTRED and len(y) % form.period:
        notes.append(
            "As in EViews, the end seasons are those of the last complete year; forecasts use later ones."
        )
    if form.style == "minitab":
        notes.append("The limits follow Minitab's rule, which can be too narrow beyond the first period.")
    return tuple(notes)


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothingFit(Fit):
    form: Form
    start: Array
    end: Array
    """The parameter vector, with the initial states and with those after the last observation."""
    ends_in_outlier: bool = False
    """Whether the last value was treated as an outlier, though it may be the start of a level shift."""

    def forecast(self, h: int) -> Distribution:
        flags = self.form.flags
        if self.ends_in_outlier or flags & TIMES_TREND or (flags & TIMES_SEASON and not flags & TIMES_ERROR):
            mean = self.simulate(np.zeros((1, h)))[0]
            if self.form.style != "minitab":
                return Simulated(mean, self)
        else:
            mean, variance = np.empty(h), np.empty(h)
            is_product = flags & TIMES_SEASON and not flags & WINTERS
            moments = kernels.product_moments if is_product else kernels.linear_moments
            moments(self.end, flags, self.sigma, mean, variance)
        normal = Normal(mean, self._minitab_errors(h) if self.form.style == "minitab" else np.sqrt(variance))
        return Floored(normal, 0.0) if flags & WINTERS else normal  # factors mean nothing below zero

    def _minitab_errors(self, h: int) -> Array:
        """Minitab's forecast standard errors: 1.25 MAD, widened as Brown's with the largest weight."""
        weight = float(self.start[:PHI].max())
        v, steps = 1 - weight, np.arange(1, h + 1) if self.form.has_trend else np.ones(h)
        growth = 1 + 4 * v + 5 * v**2 + 2 * weight * (1 + 3 * v) * steps + 2 * (weight * steps) ** 2
        spread = (1 + v) ** 3 + weight * growth
        return np.asarray(1.25 * self.figures["mad"] * np.sqrt(spread / spread[0]))

    def simulate(self, innovations: Array) -> Array:
        paths = np.ascontiguousarray(self.sigma * innovations)
        kernels.simulate(self.end, self.form.flags, paths)
        if self.ends_in_outlier:
            self._shift_to_last_value(paths, innovations[:, 0])
        return np.maximum(paths, 0.0) if self.form.flags & WINTERS else paths

    def _shift_to_last_value(self, paths: Array, first: Array) -> None:
        """Shift to the outlier's level the one path in six whose `first` innovation is over 1 towards it."""
        last, usual = self.y[-1], self.fitted[-1]
        shifts = np.sign(last - usual) * first > 1
        if last < usual or self.form.flags & TIMES_SEASON:
            paths[shifts] *= last / usual
        else:
            paths[shifts] += last - usual

    def apply(self, y: Array, x: Array | None = None) -> "SmoothingFit":
        """`y` must start in the same period, because the initial states are estimates too."""
        require_length(y, self.form.skipped + 1, "Exponential smoothing")
        _check_positive(self.form, y)
        outliers = tuple(i for i in self.form.outliers if i < len(y) and y[i] == self.y[i])
        fit = run(self.model, self.form._replace(outliers=outliers), self.start, y, self.sigma)
        return replace(fit, ends_in_outlier=True) if self.ends_in_outlier and len(y) - 1 in outliers else fit

    def _standard_errors(self) -> dict[str, float]:
        if not self.sigma:
            return {}
        errors = standard_errors(self.start, self.form.masked(self.y), self.form).tolist()
        return {name: errors[_WEIGHTS[name]] for name in self.coefficients}
