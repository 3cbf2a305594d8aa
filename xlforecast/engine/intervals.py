"""The distribution of any fit's forecasts: by its own formula, by simulation, or from its past errors."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Distribution, Fit
from xlforecast.engine.preprocessing.transform import TransformedFit
from xlforecast.engine.runtime.timeout import paced
from xlforecast.errors import FormulaError

PATHS = 5000
SEED = 1
MOST_DRAWS = 20_000_000

_LEAST_ERRORS = 10
_ROUGH_PATHS = 500
_MOST_ORIGINS = 1000
_MOST_RERUN = 50_000_000  # origins x observations


class Intervals(NamedTuple):
    kind: str = "normal"
    paths: int = PATHS
    seed: int = SEED
    floor: float | None = None

    def forecast(self, fit: Fit, h: int, x: Array | None, gaps: NDArray[np.int64]) -> Distribution:
        """`x` is what the fit was given. The values at `gaps` were filled in, and have no error."""
        if isinstance(fit, TransformedFit):
            future = fit.back(self._unfloored(fit.inner, h, x, gaps))
        else:
            future = self._unfloored(fit, h, x, gaps)
        return future if self.floor is None else Floored(future, self.floor)

    def _unfloored(self, fit: Fit, h: int, x: Array | None, gaps: NDArray[np.int64]) -> Distribution:
        future = fit.forecast(h)
        if isinstance(future, Simulated):
            future = replace(future, paths=self.paths, seed=self.seed)
        if self.kind == "normal" or fit.sigma == 0:
            return future
        errors = np.delete(fit.innovations, gaps)
        errors = errors[~np.isnan(errors)]
        require_errors(len(errors), self.kind)
        if self.kind == "bootstrap":
            if fit.has_own_bootstrap:
                return future
            pool = (errors - errors.mean()) / (errors.std() or 1.0)
            return Simulated(future.point, fit, self.paths, self.seed, pool)
        return Empirical(future, [errors, *_later_errors(fit, h, x, gaps)])


class Stopped(NamedTuple):
    """Nothing is expected of a series that has stopped. The upper limits allow for its return."""

    future: Distribution

    @property
    def point(self) -> Array:
        return np.zeros(len(self.future.point))

    @property
    def se(self) -> Array:
        return self.future.se

    def quantile(self, probability: float) -> Array:
        return np.maximum(self.future.quantile(probability) - self.future.quantile(0.5), 0.0)


def require_errors(count: int, kind: str) -> None:
    if count < _LEAST_ERRORS:
        raise FormulaError(
            f"interval={kind} needs at least {_LEAST_ERRORS} residuals and the fit has "
            f"{count}: select more data or use interval=normal."
        )


@dataclass(frozen=True)
class Simulated:
    point: Array
    fit: Fit
    paths: int = PATHS
    seed: int = SEED
    pool: Array | None = None
    """The innovations to draw from. By default they are normal."""

    @property
    def rough(self) -> "Simulated":
        """Quicker, for when only the limits' size is needed."""
        return replace(self, paths=_ROUGH_PATHS)

    @cached_property
    def _steps(self) -> Array:
        """A row of values for each step."""
        shape = len(self.point), self.paths
        if shape[0] * shape[1] > MOST_DRAWS:
            raise FormulaError(
                f"Simulated limits are past the limit of {MOST_DRAWS:,} for h times paths: lower h or paths."
            )
        # This generator's stream is frozen. Drawing step by step keeps earlier steps when h grows.
        random = np.random.RandomState(self.seed)
        draws = random.standard_normal(shape) if self.pool is None else random.choice(self.pool, shape)
        return np.sort(np.ascontiguousarray(self.fit.simulate(draws.T).T))

    @property
    def se(self) -> Array:
        return np.asarray(self._steps.std(axis=1, ddof=1))

    def quantile(self, probability: float) -> Array:
        below, share = divmod(probability * (self.paths - 1), 1)
        low, high = self._steps[:, int(below)], self._steps[:, int(below) + 1]
        return np.asarray(low + share * (high - low))


@dataclass(frozen=True)
class Empirical:
    future: Distribution
    errors: list[Array]
    """In standard errors, for each step that has enough. The last serve the steps beyond."""

    @property
    def point(self) -> Array:
        return self.future.point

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
        return np.asarray(self.point + errors * self.future.se)

    def _scaled(self, values: list[float]) -> Array:
        return np.asarray(np.pad(values, (0, len(self.point) - len(values)), "edge") * self.future.se)


def _later_errors(fit: Fit, h: int, x: Array | None, gaps: NDArray[np.int64]) -> list[Array]:
    """Of the forecasts 2, 3... steps ahead from each of the latest origins, with the fit's own estimates."""
    y, actual = fit.y, fit.y.copy()
    actual[gaps] = np.nan
    n = len(y)
    origins = range(max(1, n - min(_MOST_ORIGINS, _MOST_RERUN // n)), n - 1)
    errors = np.full((min(h, len(origins) + 1), len(origins)), np.nan)
    for i, origin in enumerate(paced(origins if h > 1 else (), "lower h, use interval=bootstrap")):
        steps = min(h, n - origin)
        if not np.isnan(fit.residuals[origin]):
            with suppress(FormulaError):  # the first few values may be too few to start from
                future = fit.apply(y[:origin], x).forecast(steps)
                if isinstance(future, Simulated):
                    future = future.rough
                errors[:steps, i] = (actual[origin : origin + steps] - future.point) / future.se
    return while_enough(errors[1:])


def while_enough(by_step: Array) -> list[Array]:
    """Each step's known errors, up to the first step that has too few."""
    rows = [row[np.isfinite(row)] for row in by_step]
    return rows[: next((i for i, row in enumerate(rows) if len(row) < _LEAST_ERRORS), len(rows))]


@dataclass(frozen=True)
class Floored:
    inner: Distribution
    floor: float

    @property
    def point(self) -> Array:
        return np.maximum(self.inner.point, self.floor)

    @property
    def se(self) -> Array:
        return self.inner.se

    def quantile(self, probability: float) -> Array:
        limits = self.inner.quantile(probability)
        if probability < 0.5 and self.floor >= 0:  # a lower limit has no inverse only where it is below zero
            limits = np.where(np.isnan(limits) & ~np.isnan(self.inner.point + self.se), self.floor, limits)
        return np.maximum(limits, self.floor)
