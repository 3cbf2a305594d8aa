"""Prediction intervals for any fit, and simulated paths whose quantiles agree with them.

The intervals are analytic, simulated, bootstrapped, or from the fit's past errors.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, observed
from xlforecast.engine.model import Distribution, Fit, Student
from xlforecast.engine.preprocessing.transform import BackTransformed, BoxCox, TransformedFit, untransformed
from xlforecast.engine.runtime.timeout import paced
from xlforecast.engine.simulation import MOST_DRAWS, PATHS, SEED, Simulated, resample, rough_forecast
from xlforecast.errors import FormulaError

MOST_ORIGINS = 1000

_LEAST_ERRORS = 10
_MOST_RERUN = 50_000_000  # origins x observations

_LEAST_RANKED = 200  # a rank among a few paths says little
_LEAST_CENTRED = 1000


class Intervals(NamedTuple):
    """How prediction intervals are made: `kind` is normal, bootstrap or empirical."""

    kind: str = "normal"
    paths: int = PATHS
    seed: int = SEED
    floor: float | None = None
    ceiling: float | None = None
    knee: float | None = None
    """Above this, values bend towards the ceiling instead of being cut off at it."""

    def within(self, implied: "Intervals") -> "Intervals":
        """These options, with the `implied` floor and ceiling where they have none of their own."""
        own = self._replace(floor=implied.floor) if self.floor is None else self
        is_implied = self.ceiling in (None, implied.ceiling)
        return own._replace(ceiling=implied.ceiling, knee=implied.knee) if is_implied else own

    def clip(self, values: Array) -> Array:
        """The values, brought between any floor and ceiling."""
        if self.floor is not None:
            values = np.maximum(values, self.floor)
        return values if self.ceiling is None else _under(values, self.ceiling, self.knee)

    def forecast(self, fit: Fit, h: int, x: Array | None, gaps: Indices) -> Distribution:
        """The distribution of the next h values, in the data's units.

        `x` is what the fit was given. The values at `gaps` were filled in, so their errors are not used.
        """
        if isinstance(fit, TransformedFit):
            inner = self.on_model_scale(fit.inner, h, x, gaps)
            return self.in_data_units(inner, fit.transform, fit.model.biasadjust)
        return self.in_data_units(self.on_model_scale(fit, h, x, gaps))

    def in_data_units(
        self, distribution: Distribution, transform: BoxCox | None = None, biasadjust: bool = False
    ) -> Distribution:
        """Undo any transform, and then apply any floor and ceiling."""
        if transform:
            distribution = BackTransformed(distribution, transform, biasadjust)
        if self.floor is not None:
            distribution = Floored(distribution, self.floor)
        return distribution if self.ceiling is None else Capped(distribution, self.ceiling, self.knee)

    def on_model_scale(self, fit: Fit, h: int, x: Array | None, gaps: Indices) -> Distribution:
        distribution = fit.forecast(h)
        if isinstance(distribution, Simulated):
            distribution = replace(distribution, paths=self.paths, seed=self.seed)
        if self.kind == "normal" or fit.sigma == 0:
            return distribution
        errors = np.delete(fit.innovations, gaps)
        errors = observed(errors)
        self.require_residuals(len(errors))
        if self.kind == "empirical":
            return Empirical(distribution, [errors, *_multistep_errors(fit, h, x, gaps)])
        if fit.has_own_bootstrap:
            return distribution
        pool = (errors - errors.mean()) / (errors.std() or 1.0)
        return Simulated(distribution.point, fit, self.paths, self.seed, pool)

    def require_residuals(self, count: int) -> None:
        if self.kind != "normal" and count < _LEAST_ERRORS:
            cause = f"interval={self.kind} needs at least {_LEAST_ERRORS} residuals and the fit has {count}"
            raise FormulaError.too_short(cause, "use interval=normal")


class Stopped(NamedTuple):
    """A forecast of zero for a series that has stopped, with upper quantiles that allow for its return."""

    inner: Distribution

    @property
    def point(self) -> Array:
        return np.zeros(len(self.inner.point))

    @property
    def se(self) -> Array:
        return self.inner.se

    def quantile(self, probability: float) -> Array:
        return np.maximum(self.inner.quantile(probability) - self.inner.quantile(0.5), 0.0)


@dataclass(frozen=True)
class Empirical:
    """The point forecasts of `inner`, with the quantiles of past forecast errors around them."""

    inner: Distribution
    errors: list[Array]
    """Past errors 1, 2... steps ahead, over their standard errors. Later steps use the last set."""

    @property
    def point(self) -> Array:
        return self.inner.point

    @property
    def se(self) -> Array:
        return self._scaled([float(np.sqrt(np.mean(each**2))) for each in self.errors])

    def quantile(self, probability: float) -> Array:
        return self.point + self._scaled([float(np.quantile(each, probability)) for each in self.errors])

    def in_order_of(self, paths: Array, ties: Array) -> Array:
        """Paths with this distribution at each step, ranked as `paths` are, or where equal as `ties` are."""
        shares, errors = (np.arange(len(paths)) + 0.5) / len(paths), np.empty(paths.shape)
        spreads = [np.quantile(each, shares) for each in self.errors]
        for step in range(paths.shape[1]):
            errors[np.lexsort((ties[:, step], paths[:, step])), step] = spreads[min(step, len(spreads) - 1)]
        return self.point + errors * self.inner.se

    def _scaled(self, values: list[float]) -> Array:
        return np.asarray(np.pad(values, (0, len(self.point) - len(values)), "edge") * self.inner.se)


def _multistep_errors(fit: Fit, h: int, x: Array | None, gaps: Indices) -> list[Array]:
    """Standardised errors 2, 3... steps ahead from the latest origins, with nothing estimated again."""
    y, actual = fit.y, fit.y.copy()
    actual[gaps] = np.nan
    n = len(y)
    origins = range(max(1, n - min(MOST_ORIGINS, _MOST_RERUN // n)), n - 1)
    errors = np.full((min(h, len(origins) + 1), len(origins)), np.nan)
    for i, origin in enumerate(paced(origins if h > 1 else (), "lower h, use interval=bootstrap")):
        steps = min(h, n - origin)
        if not np.isnan(fit.residuals[origin]):
            with suppress(FormulaError):  # the first few values may be too few to start from
                distribution = rough_forecast(fit.apply(y[:origin], x), steps)
                errors[:steps, i] = (actual[origin : origin + steps] - distribution.point) / distribution.se
    return errors_by_step(errors[1:])


def errors_by_step(by_step: Array) -> list[Array]:
    """The finite errors in each step's row, up to the first step that has too few."""
    rows = [row[np.isfinite(row)] for row in by_step]
    return rows[: next((i for i, row in enumerate(rows) if len(row) < _LEAST_ERRORS), len(rows))]


@dataclass(frozen=True)
class Floored:
    """A distribution whose forecasts and quantiles are raised to at least `floor`."""

    inner: Distribution
    floor: float

    @property
    def point(self) -> Array:
        return np.maximum(self.inner.point, self.floor)

    @property
    def se(self) -> Array:
        return self.inner.se

    def quantile(self, probability: float) -> Array:
        values = self.inner.quantile(probability)
        if probability < 0.5 and self.floor >= 0:  # a lower limit has no inverse only where it is below zero
            values = np.where(np.isnan(values) & ~np.isnan(self.inner.point + self.se), self.floor, values)
        return np.maximum(values, self.floor)


@dataclass(frozen=True)
class Capped:
    """A distribution whose forecasts and quantiles are lowered to at most `ceiling`."""

    inner: Distribution
    ceiling: float
    knee: float | None

    @property
    def point(self) -> Array:
        return _under(self.inner.point, self.ceiling, self.knee)

    @property
    def se(self) -> Array:
        return self.inner.se

    def quantile(self, probability: float) -> Array:
        values = self.inner.quantile(probability)
        if probability > 0.5:  # an upper limit has no inverse only where it is past any number
            values = np.where(np.isnan(values) & ~np.isnan(self.inner.point + self.se), self.ceiling, values)
        return _under(values, self.ceiling, self.knee)


def _under(values: Array, ceiling: float, knee: float | None) -> Array:
    """The values cut off at `ceiling`, or from any `knee` on bent so that they only approach it."""
    if knee is None or not (room := ceiling - knee):
        return np.minimum(values, ceiling)
    return np.minimum(values, ceiling - room / (1 + np.maximum(values - knee, 0) / room))


def sample_paths(fit: Fit, intervals: Intervals, h: int, x: Array | None, gaps: Indices, count: int) -> Array:
    """`count` paths of the next h values, in the data's units. The rest is as for `Intervals.forecast`.

    A value is infinite where it is above the range of the fit's transform.
    """
    if h * count > MOST_DRAWS:
        raise FormulaError(
            f"The simulation is past the limit of {MOST_DRAWS:,} for h times paths: lower h or paths."
        )
    own = untransformed(fit)
    distribution = intervals.on_model_scale(own, h, x, gaps)
    drawn = max(count, _LEAST_RANKED) if isinstance(distribution, Empirical) else count
    draws = _innovations(own, distribution, h, drawn, intervals.seed)
    paths = own.simulate(draws)
    if np.isnan(paths).any():
        raise FormulaError.too_short(
            "The model cannot tell how far this series may stray", "try a simpler model"
        )
    if isinstance(distribution, Empirical):
        paths = distribution.in_order_of(paths, draws)[:count]
    if isinstance(fit, TransformedFit):
        paths = fit.transform.nearest_inverse(paths)
    return intervals.clip(paths)


def _innovations(fit: Fit, distribution: Distribution, h: int, count: int, seed: int) -> Array:
    """A row of innovations for each path, drawn step by step so that a longer h keeps the earlier steps."""
    if isinstance(distribution, Simulated) and distribution.pool is not None:
        return resample(distribution.pool, h, count, seed)
    random = np.random.RandomState(seed)
    if (own := fit.draw_innovations(random, h, count)) is not None:
        return own
    # Student's intervals allow for the error in sigma, which a whole path shares.
    scale = (
        np.sqrt(distribution.df / random.chisquare(distribution.df, count))
        if isinstance(distribution, Student)
        else 1.0
    )
    draws = scale * random.standard_normal((h, count))
    if count >= _LEAST_CENTRED:  # so that a linear model's paths have its forecast as their exact mean
        draws -= draws.mean(axis=1, keepdims=True)
    return draws.T
