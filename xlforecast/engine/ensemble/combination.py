"""Several models as one (Bates and Granger, 1969)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, has_gaps
from xlforecast.engine.model import Distribution, Fit, Missing, Model, SeasonalModel, Student
from xlforecast.engine.preprocessing.filling import fill
from xlforecast.engine.preprocessing.transform import TransformedFit, untransformed
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runtime.timeout import check_time
from xlforecast.engine.smoothing.theta import Theta
from xlforecast.errors import FormulaError

_METHODS = {
    "mean": "The mean of {} models",
    "median": "The median of {} models",
    "inverse-mse": "{} models, weighted by the inverses of their mean squared errors",
    "regression": "{} models, weighted by least squares",
}


@dataclass(frozen=True)
class Combination(SeasonalModel):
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
        return replace(self.of(fits, complete), notes=notes)

    def of(self, fits: Sequence[Fit], y: Array) -> "CombinedFit":
        """From its members' fits."""
        model = replace(self, members=tuple(map(settled, self.members, fits)))
        return _run(model, tuple(fits), _weights(self.combine, fits, y), y, None)


def without_gaps(y: Array, period: int) -> tuple[Array, tuple[str, ...]]:
    """And the note that says so."""
    if not has_gaps(y):
        return y, ()
    values, how = fill(y, period)
    return values, (f"The missing values were filled {how}.",)


def settled(member: Model, fit: Fit) -> Model:
    """With its choices made, but for Theta's test: AUTO's text has to fit in 255 characters."""
    return member if isinstance(member, Theta) else fit.model


def shared_errors(fits: Sequence[Fit], y: Array) -> Array:
    """The one-step errors, a row for each fit, in the periods that all of them have.

    A season that was taken out beforehand has seen the values, so those errors are widened to be fair.
    """
    errors = np.array([(y - fit.one_step) * untransformed(fit).widening for fit in fits])
    return np.asarray(errors[:, ~np.isnan(errors).any(axis=0)])


def _weights(combine: str, fits: Sequence[Fit], y: Array) -> Array | None:
    """None for the median."""
    count = len(fits)
    if combine in ("mean", "median"):
        return np.full(count, 1 / count) if combine == "mean" else None
    errors = shared_errors(fits, y)
    if errors.shape[1] < (count + 1 if combine == "regression" else 1):
        raise FormulaError(
            f"combine={combine} has too few errors to weigh the models by: select more data or remove it."
        )
    sizes = np.abs(errors).max(axis=1)
    if (is_exact := sizes <= ROUNDING * np.abs(y).max()).any():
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


def _blend(values: Iterable[Array], weights: Array | None) -> Array:
    if weights is None:
        return np.asarray(np.median(list(values), axis=0))
    others = (pair for pair in zip(weights.tolist(), values, strict=True) if pair[0])
    first = next(others)[1]
    # As differences from one of them, so that models that agree give exactly their value.
    moves = (weight * (each - first) for weight, each in others)
    return np.asarray(first + sum(moves))


def _run(
    model: Combination, fits: tuple[Fit, ...], weights: Array | None, y: Array, sigma: float | None
) -> "CombinedFit":
    fitted = _blend([fit.one_step for fit in fits], weights)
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
        coefficients={},
        n_estimated=0,
        loglik=math.nan,
        sigma=sigma,
        period=model.period,
        figures={} if weights is None else {f"weight{i}": each for i, each in enumerate(weights.tolist(), 1)},
        fits=fits,
        weights=weights,
    )


class Blend(NamedTuple):
    """Each limit is combined as the forecasts are (Lichtendahl, Grushka-Cockayne and Winkler, 2013)."""

    futures: list[Distribution]
    weights: Array | None

    @property
    def point(self) -> Array:
        return _blend([each.point for each in self.futures], self.weights)

    @property
    def se(self) -> Array:
        return _blend([each.se for each in self.futures], self.weights)

    def quantile(self, probability: float) -> Array:
        return _blend([each.quantile(probability) for each in self.futures], self.weights)

    @property
    def disagreement(self) -> Array:
        """The root mean square distance of the models' forecasts from the combined one."""
        point = self.point
        return np.asarray(np.sqrt(np.mean([(each.point - point) ** 2 for each in self.futures], axis=0)))


class _AtLeastZero(NamedTuple):
    """Where a root's forecast falls below zero it has no inverse, and would take the others' with it."""

    fit: TransformedFit
    inner: Distribution

    @property
    def point(self) -> Array:
        point = self.fit.back(self.inner).point
        return np.where(np.isnan(point), self.fit.transform.nearest_inverse(self.inner.point), point)

    @property
    def se(self) -> Array:
        low, high = (
            self.fit.transform.nearest_inverse(self.inner.point + side * self.inner.se) for side in (-1, 1)
        )
        return (high - low) / 2

    def quantile(self, probability: float) -> Array:
        return self.fit.transform.nearest_inverse(self.inner.quantile(probability))


def _with_own_tails(fit: Fit, innovations: Array) -> Array:
    """Its paths. Student's limits allow for the error in sigma, which a whole path shares."""
    future = untransformed(fit).forecast(1)
    if isinstance(future, Student):
        squares = np.random.RandomState(0).chisquare(future.df, (len(innovations), 1))
        innovations = innovations * np.sqrt(future.df / squares)
    return fit.simulate(innovations)


@dataclass(frozen=True, kw_only=True, eq=False)
class CombinedFit(Fit):
    model: Combination
    fits: tuple[Fit, ...]
    weights: Array | None

    def forecast(self, h: int) -> Blend:
        futures = [
            _AtLeastZero(fit, fit.inner.forecast(h)) if isinstance(fit, TransformedFit) else fit.forecast(h)
            for fit in self.fits
        ]
        return Blend(futures, self.weights)

    def simulate(self, innovations: Array) -> Array:
        """At each step the models' values are combined rank by rank, as their limits are.

        A path ranks as the models' combined answer to its shocks does. Its first shock also says which way
        it leans where the models disagree, as a model that is wrong stays so.
        """
        if len(self.fits) == 1:
            return self.fits[0].simulate(innovations)
        future = self.forecast(innovations.shape[1])
        if self.weights is not None:  # a model with no weight has no say
            says = self.weights > 0
            future = Blend(list(compress(future.futures, says)), self.weights[says])
        paths = self.answer_to(innovations) + np.outer(innovations[:, 0], future.disagreement)
        ranked = (np.sort(_with_own_tails(fit, innovations), axis=0) for fit in self.fits)
        np.put_along_axis(paths, paths.argsort(axis=0), _blend(ranked, self.weights), axis=0)
        return paths

    def answer_to(self, innovations: Array) -> Array:
        """The models' paths under the same shocks, combined. They spread less than the limits."""
        # One member's paths at a time: each can take 160 MB.
        answers = (fit.answer_to for fit in self.fits)
        return _blend((answer(innovations) for answer in answers), self.weights)

    def apply(self, y: Array, x: Array | None = None) -> "CombinedFit":
        fits = (fit.apply(y, x if i in self.model.with_x else None) for i, fit in enumerate(self.fits))
        return _run(self.model, tuple(fits), self.weights, y, self.sigma)
