"""Forecast combinations: several models used as one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, has_gaps, max_abs
from xlforecast.engine.model import Distribution, Fit, Missing, Model, SeasonalModel, Student
from xlforecast.engine.preprocessing.cleaning import fill
from xlforecast.engine.preprocessing.transform import TransformedFit, untransformed
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runtime.timeout import check_time
from xlforecast.errors import FormulaError

_METHODS = {
    "mean": "The mean of {} models",
    "median": "The median of {} models",
    "inverse-mse": "{} models, weighted by the inverses of their mean squared errors",
    "regression": "{} models, weighted by least squares",
}


@dataclass(frozen=True)
class Combination(SeasonalModel):
    """The weighted mean, or the median, of the members' forecasts (Bates and Granger, 1969).

    The weights are equal, inverse to the one-step MSE, or by least squares. They are shares that sum to 1.
    """

    takes_regressors = True
    missing_values = Missing.FILL

    members: tuple[Model, ...]
    period: int
    combine: str = "mean"
    with_x: tuple[int, ...] = ()
    """The positions of the members that take regressors."""

    def fit(self, y: Array, x: Array | None = None) -> "CombinedFit":
        if x is not None and not self.with_x:
            raise FormulaError("No model of the combination takes regressors: add ARIMA, or leave x empty.")
        complete, notes = without_gaps(y, self.period)
        fits = []
        for i, member in enumerate(self.members):
            check_time()
            fits.append(member.fit(*((complete, None) if x is None or i not in self.with_x else (y, x))))
        if x is not None and len(self.with_x) < len(fits):
            notes += (f"Of the models, {len(self.with_x)} can use x; the others were fitted without it.",)
        return replace(self.from_fits(fits, complete), notes=notes)

    def from_fits(self, fits: Sequence[Fit], y: Array) -> "CombinedFit":
        """The combination of members that have been fitted already."""
        members = tuple(member.as_member(fit) for member, fit in zip(self.members, fits, strict=True))
        return _run(replace(self, members=members), tuple(fits), _weights(self.combine, fits, y), y, None)


def without_gaps(y: Array, period: int) -> tuple[Array, tuple[str, ...]]:
    """`y` with its missing values filled in, and a note if there were any."""
    if not has_gaps(y):
        return y, ()
    values, how = fill(y, period)
    return values, (f"The missing values were filled {how}.",)


def common_errors(fits: Sequence[Fit], y: Array) -> Array:
    """The one-step errors, a row for each fit, in the periods that all of them have.

    Those of a fit whose season was estimated on the whole sample are widened, to make the comparison fair.
    """
    errors = np.array([(y - fit.one_step) * untransformed(fit).widening for fit in fits])
    return errors[:, ~np.isnan(errors).any(axis=0)]


def _weights(combine: str, fits: Sequence[Fit], y: Array) -> Array | None:
    """The members' weights, or None for the median."""
    count = len(fits)
    if combine in ("mean", "median"):
        return np.full(count, 1 / count) if combine == "mean" else None
    errors = common_errors(fits, y)
    if errors.shape[1] < (count + 1 if combine == "regression" else 1):
        raise FormulaError.too_short(
            f"combine={combine} has too few errors to weigh the models by", "remove it"
        )
    sizes = np.abs(errors).max(axis=1)
    if (is_exact := sizes <= ROUNDING * max_abs(y)).any():
        return np.asarray(is_exact / is_exact.sum())
    errors /= sizes.min()
    if combine == "inverse-mse":
        shares = 1 / np.mean(errors**2, axis=1)
    else:
        from scipy.optimize import nnls

        # The shares that minimise |errors' w|^2 + (sum of w - 1)^2 are those of the best w that sums to 1.
        scaled = errors.T / math.sqrt(errors.shape[1])
        shares = nnls(np.vstack((scaled, np.ones(count))), np.append(np.zeros(len(scaled)), 1.0))[0]
    return np.asarray(shares / shares.sum())


def _combine(values: Iterable[Array], weights: Array | None) -> Array:
    if weights is None:
        return np.median(list(values), axis=0)
    others = (pair for pair in zip(weights.tolist(), values, strict=True) if pair[0])
    first = next(others)[1]
    # As differences from one of them, so that models that agree give exactly their value.
    moves = (weight * (each - first) for weight, each in others)
    return first + sum(moves)


def _run(
    model: Combination, fits: tuple[Fit, ...], weights: Array | None, y: Array, sigma: float | None
) -> "CombinedFit":
    fitted = _combine([fit.one_step for fit in fits], weights)
    residuals = y - fitted
    n, squares = drop_rounding(residuals, y)
    if sigma is None:
        sigma = math.sqrt(squares / n) if n else math.nan
    return CombinedFit(
        model=model,
        method=_METHODS[model.combine].format(len(fits)) if len(fits) > 1 else fits[0].method,
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        sigma=sigma,
        period=model.period,
        figures={} if weights is None else {f"weight{i}": each for i, each in enumerate(weights.tolist(), 1)},
        fits=fits,
        weights=weights,
    )


class CombinedForecast(NamedTuple):
    """The members' distributions, combined quantile by quantile.

    Lichtendahl, Grushka-Cockayne and Winkler (2013).
    """

    members: list[Distribution]
    weights: Array | None

    @property
    def point(self) -> Array:
        return _combine([each.point for each in self.members], self.weights)

    @property
    def se(self) -> Array:
        return _combine([each.se for each in self.members], self.weights)

    def quantile(self, probability: float) -> Array:
        return _combine([each.quantile(probability) for each in self.members], self.weights)

    @property
    def disagreement(self) -> Array:
        """The root mean square distance of the models' forecasts from the combined one."""
        point = self.point
        return np.asarray(np.sqrt(np.mean([(each.point - point) ** 2 for each in self.members], axis=0)))


class _Clipped(NamedTuple):
    """A member's forecast, back-transformed to 0 where it has no inverse: NaN would spoil the combination."""

    fit: TransformedFit
    inner: Distribution

    @property
    def point(self) -> Array:
        point = self.fit.back(self.inner).point
        return np.where(np.isnan(point), self.fit.transform.nearest_inverse(self.inner.point), point)

    @property
    def se(self) -> Array:
        inverse, point, se = self.fit.transform.nearest_inverse, self.inner.point, self.inner.se
        return (inverse(point + se) - inverse(point - se)) / 2

    def quantile(self, probability: float) -> Array:
        return self.fit.transform.nearest_inverse(self.inner.quantile(probability))


def _member_paths(fit: Fit, innovations: Array) -> Array:
    """A member's simulated paths. If its forecast is Student's t, each path draws its own sigma."""
    forecast = untransformed(fit).forecast(1)
    if isinstance(forecast, Student):
        squares = np.random.RandomState(0).chisquare(forecast.df, (len(innovations), 1))
        innovations = innovations * np.sqrt(forecast.df / squares)
    return fit.simulate(innovations)


@dataclass(frozen=True, kw_only=True, eq=False)
class CombinedFit(Fit):
    model: Combination
    fits: tuple[Fit, ...]
    weights: Array | None

    def forecast(self, h: int) -> CombinedForecast:
        return CombinedForecast(self.member_forecasts(h), self.weights)

    def member_forecasts(self, h: int) -> list[Distribution]:
        return [
            _Clipped(fit, fit.inner.forecast(h)) if isinstance(fit, TransformedFit) else fit.forecast(h)
            for fit in self.fits
        ]

    def simulate(self, innovations: Array) -> Array:
        """Paths with the distribution of `forecast`: the members' values, combined rank by rank at each step.

        They are ranked as `response_to`'s paths are, which keeps the dependence between steps. The first
        innovation also tilts a path by the members' disagreement, because a model that is wrong stays so.
        """
        if len(self.fits) == 1:
            return self.fits[0].simulate(innovations)
        forecast = self.forecast(innovations.shape[1])
        if self.weights is not None:  # a member with no weight adds no disagreement
            is_used = self.weights > 0
            forecast = CombinedForecast(list(compress(forecast.members, is_used)), self.weights[is_used])
        paths = self.response_to(innovations) + np.outer(innovations[:, 0], forecast.disagreement)
        ranked = (np.sort(_member_paths(fit, innovations), axis=0) for fit in self.fits)
        np.put_along_axis(paths, paths.argsort(axis=0), _combine(ranked, self.weights), axis=0)
        return paths

    def response_to(self, innovations: Array) -> Array:
        """The members' paths under the same innovations, combined. They spread less than `forecast`."""
        # One member's paths at a time: each can take 160 MB.
        return _combine((fit.response_to(innovations) for fit in self.fits), self.weights)

    def apply(self, y: Array, x: Array | None = None) -> "CombinedFit":
        fits = (fit.apply(y, x if i in self.model.with_x else None) for i, fit in enumerate(self.fits))
        return _run(self.model, tuple(fits), self.weights, y, self.sigma)
