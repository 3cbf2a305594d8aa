"""A curve in time, with an optional season and ARMA errors. The first observation is at t = 1."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima, ArimaFit, run
from xlforecast.engine.arima.order import Arma
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Distribution, Fit, Missing, Normal, SeasonalModel, Student
from xlforecast.engine.parameter_uncertainty import with_parameter_uncertainty
from xlforecast.engine.regression import curves, seasons
from xlforecast.engine.regression.errors import Periods
from xlforecast.engine.regression.least_squares import MOST_CELLS, check_size
from xlforecast.engine.regression.linear import LinearFit, Ols
from xlforecast.engine.validation import not_converged, refuse_regressors, require_length
from xlforecast.errors import FormulaError, RegressorError

_BIAS = 3  # with it, 95% limits cover 91 to 96% of simulated AR(1) errors around lines and parabolas


class UncertainCurve(NamedTuple):
    moves: Array
    """A row for each independent error in the terms: what one standard error adds to the mean and slopes."""
    df: int | None

    @classmethod
    def of(cls, fit: ArimaFit, width: int) -> "UncertainCurve":
        """`width` of the terms make the curve, and the rest a season.

        A curve takes up slow swings of the errors, so they seem less persistent and it seems surer than it
        is. That is allowed for by its terms' share of the effective sample size.
        """
        model = fit.model
        held = {name: fit.coefficients[name] for name in fit.order.names} | dict(model.fixed)
        terms = ["const", *(f"b{i + 1}" for i in range(len(fit.estimates.slopes)))]
        free = [i for i, name in enumerate(terms) if name in fit.coefficients and name not in held]
        moves = np.zeros((len(free), len(terms)))
        if free and fit.sigma:
            covariance = replace(model, fixed=tuple(held.items())).covariance(fit)
            errors = np.sqrt(covariance.diagonal())
            sizes, directions = np.linalg.eigh(np.nan_to_num(covariance / np.outer(errors, errors)))
            moves[:, free] = (directions * np.sqrt(sizes.clip(0))).T * np.nan_to_num(errors)
        if fit.fitdf:
            ar, ma = kernels.polynomials(fit.arma, fit.order.shape)
            variance, long_run = kernels.autocovariances(ar, ma, 1)[0], (ma.sum() / ar.sum()) ** 2
            moves *= 1 + _BIAS * np.fmin(0.5, width * max(1.0, long_run / variance) / fit.n_residuals)
        return cls(moves, None if model.sigma else fit.n_residuals - len(free) - fit.fitdf)

    def _reach(self, fit: ArimaFit, point: Array) -> Array:
        """A row for each step, and a column for each of `moves`."""
        (_, mean, slopes, _), reach = fit.estimates, np.empty((len(point), len(self.moves)))
        for i, move in enumerate(self.moves):
            moved = fit.estimates._replace(
                mean=None if mean is None else mean + move[0], slopes=slopes + move[1:]
            )
            reach[:, i] = run(fit.model, moved, fit.y, fit.x, fit.sigma).forecast(len(point)).point - point
        return reach

    def forecast(self, fit: ArimaFit, h: int) -> Normal | Student:
        point, se = fit.forecast(h)
        se = np.hypot(se, np.linalg.norm(self._reach(fit, point), axis=1))
        return Student(point, se, self.df) if self.df else Normal(point, se)

    def simulate(self, fit: ArimaFit, innovations: Array) -> Array:
        reach = self._reach(fit, fit.forecast(innovations.shape[1]).point)
        return fit.simulate(
            with_parameter_uncertainty(innovations, fit.causes(reach.T).T) if fit.sigma else innovations
        )


DEGREES = {"linear": 1, "loglinear": 1, "quadratic": 2, "cubic": 3}
S_CURVES = ("gompertz", "logistic")
_SEASONS = {None: "", "dummies": " with seasonal dummies", "fourier": " with Fourier terms"}
_MOST_CHOSEN = 12
_MOST_ROUNDS = 60


@dataclass(frozen=True)
class Trend(SeasonalModel):
    curve: str = "linear"
    """The caller takes the logarithms for loglinear."""
    season: str | None = None
    period: int = 1
    harmonics: int | None = None
    errors: Arma | None = None
    style: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None
    phase: int = 0
    """The first observation's position in the season, from 0."""

    @property
    def missing_values(self) -> Missing:
        return Missing.INTERPOLATE if self.errors and self.style else Missing.SKIP

    def fit(self, y: Array, x: Array | None = None) -> "TrendFit":
        refuse_regressors(x, "A trend")
        if self.season == "fourier" and self.harmonics is None:
            return self._with_best_harmonics(y)
        seasonal = self.period - 1 if self.season == "dummies" else 2 * (self.harmonics or 0)
        check_size(len(y), seasonal + 3)
        names, known = self.names, np.flatnonzero(~np.isnan(y))
        require_length(known, max(len(names) - len(self.fixed), 1) + 1, "This trend", "use a simpler one")
        for name, _ in self.fixed:
            if name not in names:
                raise FormulaError(f"This trend has no free {name}: remove it, or change the model.")
        if self.errors and seasonal + 3 > MOST_REGRESSORS:
            raise FormulaError(
                f"With errors, a season has a limit of {MOST_REGRESSORS - 3} terms: "
                "use season=fourier with fewer harmonics."
            )
        try:
            return self._s_shaped(y, known) if self.curve in S_CURVES else self._linearised(y, np.empty(0))
        except RegressorError as error:
            if self.curve in S_CURVES and min(error.columns) < len(curves.NAMES):
                raise curves.no_such_shape(self.curve) from None
            raise FormulaError(
                "The data does not cover enough of the season to estimate it: select more, or remove season."
            ) from None

    def _with_best_harmonics(self, y: Array) -> "TrendFit":
        """By AICc, with independent errors."""
        own = tuple(pair for pair in self.fixed if pair[0] in self._own_names)
        plain = replace(self, errors=None, style=None, fixed=own)
        most = min(self.period // 2, _MOST_CHOSEN, (int(np.count_nonzero(~np.isnan(y))) - 8) // 2)
        scores = []
        for k in range(1, min(most, MOST_CELLS // len(y) // 2 - 2) + 1):
            try:
                fit = replace(plain, harmonics=k).fit(y)
            except FormulaError:  # the gaps leave too little of the season
                break
            scores.append(round(fit.statistics["aicc"], 6) if fit.sigma else -math.inf)
        return replace(self, harmonics=int(np.argmin(scores or [0])) + 1).fit(y)

    @property
    def _own_names(self) -> list[str]:
        return [f"b{i}" for i in range(DEGREES[self.curve] + 1)] if self.curve in DEGREES else [*curves.NAMES]

    @cached_property
    def names(self) -> list[str]:
        """Of the coefficients that can be estimated or given."""
        return [
            *self._own_names,
            *self._season(np.empty(0)),
            *(self.errors.order.names if self.errors else ()),
        ]

    def _season(self, t: Array) -> dict[str, Array]:
        """Dummies are coded so that the effects sum to 0, and the curve runs through their middle."""
        if self.season == "dummies":
            *others, last = seasons.dummies(t + self.phase, self.period).T
            return {f"season{i}": column - last for i, column in enumerate(others, 1)}
        return seasons.fourier(t, self.period, self.harmonics or 0)

    def design(self, count: int, around: Array) -> tuple[Array, Array]:
        """An offset and regressors. For an S-curve, they are its tangent at the values `around`."""
        check_size(count, len(self.names) - 1)
        t = np.arange(1.0, count + 1)
        if self.curve in DEGREES:
            offset, own = np.zeros(count), t[:, None] ** np.arange(1, DEGREES[self.curve] + 1)
        else:
            curve, own = curves.s_curve(self.curve, around, t)
            offset = curve - (own * around).sum(axis=1)
        return offset, np.column_stack((own, *self._season(t).values()))

    @property
    def _inner_keys(self) -> dict[str, str]:
        """Each coefficient's key in the regression that estimates it."""
        arma = self.errors.order.names if self.errors else []
        keys = (f"b{i + (self.curve in S_CURVES)}" for i in range(len(self.names) - len(arma)))
        keys_of = dict(zip(self.names, (*keys, *arma), strict=True))
        return keys_of | ({"b0": "const"} if self.errors and self.curve in DEGREES else {})

    def _linearised(self, y: Array, around: Array) -> "TrendFit":
        (offset, x), keys = self.design(len(y), around), self._inner_keys
        fixed, constant = tuple((keys[name], value) for name, value in self.fixed), self.curve in DEGREES
        plain = Ols(constant, self.style, fixed, self.sigma)
        if not self.errors:
            return _wrap(self, plain.fit(y - offset, x), y, around)
        # Least squares words a term that cannot be estimated in the trend's own terms.
        replace(plain, fixed=tuple(pair for pair in fixed if pair[0][0] == "b")).fit(y - offset, x)
        inner = Arima(self.errors.order, constant, None, self.style, fixed, self.sigma).fit(y - offset, x)
        return replace(
            _wrap(self, inner, y, around), uncertain=UncertainCurve.of(inner, len(self._own_names))
        )

    def _s_shaped(self, y: Array, known: Periods) -> "TrendFit":
        """With ARMA errors, the tangent is moved until the estimates settle (Gauss-Newton)."""
        fixed, t = dict(self.fixed), known.astype(float) + 1
        terms = self._season(t)
        rest = y[known] - sum(fixed[name] * column for name, column in terms.items() if name in fixed)
        others = np.reshape([column for name, column in terms.items() if name not in fixed], (-1, len(t))).T
        given = np.array([fixed.get(name, math.nan) for name in curves.NAMES])
        around, share, last = curves.estimate(self.curve, rest, t, others, given), 1.0, math.inf
        for _ in range(_MOST_ROUNDS):
            fit = self._linearised(y, around)
            step = np.array([fit.coefficients[name] for name in curves.NAMES]) - around
            move = float(np.abs(curves.s_curve(self.curve, around, t)[1] * step).max())
            if move <= 1e-3 * fit.sigma + 1e-9 * np.abs(rest).max():
                return fit
            share, last = share / 2 if move > last else share, move
            around = around + share * step
        raise not_converged("The curve") if self.errors else curves.no_such_shape(self.curve)


def _wrap(model: Trend, inner: LinearFit | ArimaFit, y: Array, around: Array) -> "TrendFit":
    values = {name: inner.coefficients[key] for name, key in model._inner_keys.items()}
    offset, x = model.design(len(y), around)
    slopes = np.array([values[name] for name in model.names if name != "b0"][: x.shape[1]])
    own = len(model._own_names) - ("b0" in values)
    components = {"Trend": offset + values.get("b0", 0.0) + x[:, :own] @ slopes[:own]}
    if model.season:
        components["Season"] = x[:, own:] @ slopes[own:]
    components["Remainder"] = y - sum(components.values())
    if model.season == "dummies":
        pairs = list(values.items())
        pairs.insert(x.shape[1] + ("b0" in values), (f"season{model.period}", -float(slopes[own:].sum())))
        values = dict(pairs)
    figures = {key: value for key, value in inner.figures.items() if key in ("f", "f.p", "press")}
    if model.curve == "loglinear":
        figures["growth"] = float(np.expm1(values["b1"]))
    method = f"{model.curve.capitalize()} trend{_SEASONS[model.season]}"
    how = f"{model.errors} errors,{inner.method.rpartition(',')[2]}" if model.errors else "least squares"
    parts: dict[str, Any] = inner.parts() | {
        "model": model,
        "method": f"{method}, {how}",
        "y": y,
        "fitted": inner.fitted + offset,
        "coefficients": values,
        "period": model.period,
        "figures": figures,
        "components": components,
        "notes": inner.notes,
    }
    return TrendFit(**parts, inner=inner, around=around)


@dataclass(frozen=True, kw_only=True, eq=False)
class TrendFit(Fit):
    model: Trend
    inner: LinearFit | ArimaFit
    around: Array
    uncertain: UncertainCurve | None = None
    """With ARMA errors. Least squares allows for its estimates itself."""

    def _ahead(self, h: int) -> tuple[Any, Array]:
        offset, x = self.model.design(len(self.y) + h, self.around)
        return replace(self.inner, x=x), offset[-h:]

    def forecast(self, h: int) -> Distribution:
        inner, offset = self._ahead(h)
        future: Any = self.uncertain.forecast(inner, h) if self.uncertain else inner.forecast(h)
        shifted: Distribution = future._replace(point=future.point + offset)
        return shifted

    def simulate(self, innovations: Array) -> Array:
        inner, offset = self._ahead(innovations.shape[1])
        paths: Array = (
            self.uncertain.simulate(inner, innovations) if self.uncertain else inner.simulate(innovations)
        )
        return paths + offset

    def apply(self, y: Array, x: Array | None = None) -> "TrendFit":
        refuse_regressors(x, "A trend")
        offset, design = self.model.design(len(y), self.around)
        fit = _wrap(self.model, self.inner.apply(y - offset, design), y, self.around)
        return replace(fit, uncertain=self.uncertain)

    @property
    def one_step(self) -> Array:
        return self.inner.one_step + (self.y - self.inner.y)

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        """The keys of the estimated coefficients, and their covariance."""
        keys, matrix = self.inner.covariance
        places = {name: keys.index(key) for name, key in self.model._inner_keys.items() if key in keys}
        return list(places), matrix[np.ix_(*[list(places.values())] * 2)]

    def _standard_errors(self) -> dict[str, float]:
        errors = {name: self.inner.standard_errors[key] for name, key in self.model._inner_keys.items()}
        if self.model.season == "dummies":
            names, matrix = self.covariance
            is_season = np.array([name.startswith("season") for name in names], float)
            errors[f"season{self.model.period}"] = math.sqrt(is_season @ matrix @ is_season) or math.nan
        return errors
