"""Trend curves in time, with an optional season and ARMA errors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima, ArimaFit, run
from xlforecast.engine.arima.order import Arma
from xlforecast.engine.arrays import Array, Indices, max_abs, n_observed, observed_at
from xlforecast.engine.model import Fit, Missing, Normal, SeasonalModel, Student
from xlforecast.engine.regression import curves, seasons
from xlforecast.engine.regression.least_squares import MOST_CELLS, check_size
from xlforecast.engine.regression.linear import LinearFit, Ols
from xlforecast.engine.simulation import with_parameter_uncertainty
from xlforecast.engine.validation import not_converged, refuse_regressors, require_length
from xlforecast.errors import FormulaError, RegressorError

DEGREES = {"linear": 1, "loglinear": 1, "quadratic": 2, "cubic": 3}
S_CURVES = ("gompertz", "logistic")
_SEASONS = {None: "", "dummies": " with seasonal dummies", "fourier": " with Fourier terms"}
_MOST_CHOSEN = 12
_MOST_ROUNDS = 60
_BIAS = 3  # with it, 95% intervals cover 91 to 96% of simulated AR(1) errors around lines and parabolas


class CurveUncertainty(NamedTuple):
    """The parameter uncertainty of a trend with ARMA errors, which widens its prediction intervals."""

    moves: Array
    """A root of the estimates' covariance, with a column for the mean and for each slope."""
    df: int | None

    @classmethod
    def of(cls, fit: ArimaFit, width: int) -> "CurveUncertainty":
        """`width` of the fit's terms belong to the curve, and the rest to the season.

        A curve absorbs slow swings of the errors, which biases their persistence and its standard errors
        downwards. The correction grows with the curve's terms as a share of the effective sample size.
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

    def loadings(self, fit: ArimaFit, point: Array) -> Array:
        """How each forecast (a row) changes with each of `moves` (a column)."""
        (_, mean, slopes, _), loadings = fit.estimates, np.empty((len(point), len(self.moves)))
        for i, move in enumerate(self.moves):
            moved_mean = None if mean is None else mean + move[0]
            moved = fit.estimates._replace(mean=moved_mean, slopes=slopes + move[1:])
            loadings[:, i] = run(fit.model, moved, fit.y, fit.x, fit.sigma).forecast(len(point)).point - point
        return loadings


@dataclass(frozen=True)
class Trend(SeasonalModel):
    """A deterministic trend: y[t] = f(t) + season[t] + u[t], with t = 1 at the first observation.

    f is a polynomial, a logistic or a Gompertz curve, the season is dummies or Fourier terms, and u is white
    noise or ARMA. As in R's `tslm` and `nls`.
    """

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
        names, known = self.names, observed_at(y)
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
                raise curves.no_asymptote(self.curve) from None
            raise FormulaError(
                "The data does not cover enough of the season to estimate it: select more, or remove season."
            ) from None

    def _with_best_harmonics(self, y: Array) -> "TrendFit":
        """Choose the number of Fourier terms by AICc, with independent errors, and then fit."""
        own = tuple(pair for pair in self.fixed if pair[0] in self._curve_names)
        plain = replace(self, errors=None, style=None, fixed=own)
        most = min(self.period // 2, _MOST_CHOSEN, (n_observed(y) - 8) // 2)
        scores = []
        for k in range(1, min(most, MOST_CELLS // len(y) // 2 - 2) + 1):
            try:
                fit = replace(plain, harmonics=k).fit(y)
            except FormulaError:  # the gaps leave too little of the season
                break
            scores.append(round(fit.statistics["aicc"], 6) if fit.sigma else -math.inf)
        return replace(self, harmonics=int(np.argmin(scores or [0])) + 1).fit(y)

    @property
    def _curve_names(self) -> list[str]:
        return [f"b{i}" for i in range(DEGREES[self.curve] + 1)] if self.curve in DEGREES else [*curves.NAMES]

    @property
    def _arma_names(self) -> list[str]:
        return self.errors.order.names if self.errors else []

    @cached_property
    def names(self) -> list[str]:
        """The keys of the coefficients that can be estimated or fixed."""
        return [*self._curve_names, *self._season(np.empty(0)), *self._arma_names]

    def _season(self, t: Array) -> dict[str, Array]:
        """The seasonal regressors. Dummies are coded so that the effects sum to 0."""
        if self.season == "dummies":
            *others, last = seasons.dummies(t + self.phase, self.period).T
            return {f"season{i}": column - last for i, column in enumerate(others, 1)}
        return seasons.fourier(t, self.period, self.harmonics or 0)

    def design(self, count: int, around: Array) -> tuple[Array, Array]:
        """An offset and regressors for `count` periods. An S-curve is linearised at the values `around`."""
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
        arma = self._arma_names
        keys = (f"b{i + (self.curve in S_CURVES)}" for i in range(len(self.names) - len(arma)))
        keys_of = dict(zip(self.names, (*keys, *arma), strict=True))
        return keys_of | ({"b0": "const"} if self.errors and self.curve in DEGREES else {})

    def _linearised(self, y: Array, around: Array) -> "TrendFit":
        (offset, x), keys = self.design(len(y), around), self._inner_keys
        fixed, constant = tuple((keys[name], value) for name, value in self.fixed), self.curve in DEGREES
        plain = Ols(constant, self.style, fixed, self.sigma)
        if not self.errors:
            return _trend_fit(self, plain.fit(y - offset, x), y, around, None)
        # Least squares goes first, because its RegressorError tells `fit` which term cannot be estimated.
        replace(plain, fixed=tuple(pair for pair in fixed if pair[0][0] == "b")).fit(y - offset, x)
        inner = Arima(self.errors.order, constant, None, self.style, fixed, self.sigma).fit(y - offset, x)
        return _trend_fit(self, inner, y, around, CurveUncertainty.of(inner, len(self._curve_names)))

    def _s_shaped(self, y: Array, known: Indices) -> "TrendFit":
        """Fit an S-curve. With ARMA errors, it is linearised again until it converges (Gauss-Newton)."""
        fixed, t = dict(self.fixed), known.astype(float) + 1
        terms = self._season(t)
        rest = y[known] - sum(fixed[name] * column for name, column in terms.items() if name in fixed)
        others = np.reshape([column for name, column in terms.items() if name not in fixed], (-1, len(t))).T
        held = self.fixed_values(curves.NAMES)
        around, share, last = curves.estimate(self.curve, rest, t, others, held), 1.0, math.inf
        for _ in range(_MOST_ROUNDS):
            fit = self._linearised(y, around)
            step = np.array([fit.coefficients[name] for name in curves.NAMES]) - around
            move = max_abs(curves.s_curve(self.curve, around, t)[1] * step)
            if move <= 1e-3 * fit.sigma + 1e-9 * max_abs(rest):
                return fit
            share, last = share / 2 if move > last else share, move
            around = around + share * step
        raise not_converged("The curve") if self.errors else curves.no_asymptote(self.curve)


def _trend_fit(
    model: Trend, inner: LinearFit | ArimaFit, y: Array, around: Array, uncertainty: CurveUncertainty | None
) -> "TrendFit":
    """Express the fit of the inner regression in the trend's own coefficients and components."""
    values = {name: inner.coefficients[key] for name, key in model._inner_keys.items()}
    offset, x = model.design(len(y), around)
    slopes = np.array([values[name] for name in model.names if name != "b0"][: x.shape[1]])
    own = len(model._curve_names) - ("b0" in values)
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
    how = f"{model.errors} errors, {inner.estimated_by}" if isinstance(inner, ArimaFit) else "least squares"
    parts: dict[str, Any] = inner.parts() | {
        "model": model,
        "method": f"{method}, {how}",
        "y": y,
        "fitted": inner.fitted + offset,
        "coefficients": values,
        "period": model.period,
        "figures": figures,
        "components": components,
    }
    return TrendFit(**parts, inner=inner, around=around, uncertainty=uncertainty)


@dataclass(frozen=True, kw_only=True, eq=False)
class TrendFit(Fit):
    model: Trend
    inner: LinearFit | ArimaFit
    around: Array
    uncertainty: CurveUncertainty | None
    """None with independent errors, since a `LinearFit` includes parameter uncertainty itself."""

    def _ahead(self, h: int) -> tuple[LinearFit | ArimaFit, Array]:
        """The inner regression with its regressors for `h` more periods, and those periods' offsets."""
        offset, x = self.model.design(len(self.y) + h, self.around)
        return replace(self.inner, x=x), offset[-h:]

    def forecast(self, h: int) -> Normal | Student:
        inner, offset = self._ahead(h)
        forecast = inner.forecast(h)
        if self.uncertainty and isinstance(inner, ArimaFit):
            point, df = forecast.point, self.uncertainty.df
            se = np.hypot(forecast.se, np.linalg.norm(self.uncertainty.loadings(inner, point), axis=1))
            forecast = Student(point, se, df) if df else Normal(point, se)
        return forecast._replace(point=forecast.point + offset)

    def simulate(self, innovations: Array) -> Array:
        inner, offset = self._ahead(h := innovations.shape[1])
        if self.uncertainty and isinstance(inner, ArimaFit) and self.sigma:
            loadings = self.uncertainty.loadings(inner, inner.forecast(h).point)
            innovations = with_parameter_uncertainty(innovations, inner.innovations_for(loadings.T).T)
        return inner.simulate(innovations) + offset

    def apply(self, y: Array, x: Array | None = None) -> "TrendFit":
        offset, design = self.model.design(len(y), self.around)
        return _trend_fit(self.model, self.inner.apply(y - offset, design), y, self.around, self.uncertainty)

    @property
    def one_step(self) -> Array:
        return self.inner.one_step + (self.y - self.inner.y)

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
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
