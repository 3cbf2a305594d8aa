"""Forecast distributions from simulated paths, and parameter uncertainty in those paths."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Distribution, Fit
from xlforecast.errors import FormulaError

PATHS = 5000
SEED = 1
MOST_DRAWS = 20_000_000
_ROUGH_PATHS = 500


def resample(pool: Array, h: int, paths: int, seed: int) -> Array:
    """Rows of `pool` drawn with replacement, by path and step.

    RandomState's stream is frozen, and drawing step by step keeps the earlier steps when h grows.
    """
    return pool[np.random.RandomState(seed).randint(len(pool), size=(h, paths))].swapaxes(0, 1)


def check_draws(count: int, product: str = "h times paths") -> None:
    if count > MOST_DRAWS:
        raise FormulaError(
            f"Simulated limits are past the limit of {MOST_DRAWS:,} for {product}: lower h or paths."
        )


class Sampled(NamedTuple):
    """A distribution that is known by a sample of each value."""

    point: Array
    ordered: Array
    """The draws, sorted along the last axis."""

    @classmethod
    def of(cls, point: Array, draws: Array) -> "Sampled":
        """From draws along the first axis. A value with an undefined draw has no quantiles."""
        ordered = np.moveaxis(draws, 0, -1).copy()
        ordered.sort()
        ordered[np.isnan(ordered[..., -1])] = np.nan
        return cls(point, ordered)

    @property
    def se(self) -> Array:
        return np.asarray(self.ordered.std(axis=-1, ddof=1))

    def quantile(self, probability: float) -> Array:
        below, share = divmod(probability * (self.ordered.shape[-1] - 1), 1)
        low, high = self.ordered[..., int(below)], self.ordered[..., int(below) + 1]
        return np.asarray(low + share * (high - low))


@dataclass(frozen=True)
class Simulated:
    """A forecast distribution from a fit's simulated paths, which are drawn when they are first needed."""

    point: Array
    fit: Fit
    paths: int = PATHS
    seed: int = SEED
    pool: Array | None = None
    """The innovations to resample. Without it they are normal."""

    @cached_property
    def _sample(self) -> Sampled:
        h = len(self.point)
        check_draws(h * self.paths)
        if self.pool is None:
            draws = np.random.RandomState(self.seed).standard_normal((h, self.paths)).T
        else:
            draws = resample(self.pool, h, self.paths, self.seed)
        return Sampled(self.point, np.sort(np.ascontiguousarray(self.fit.simulate(draws).T)))

    @property
    def se(self) -> Array:
        return self._sample.se

    def quantile(self, probability: float) -> Array:
        return self._sample.quantile(probability)


def rough_forecast(fit: Fit, h: int) -> Distribution:
    """The fit's forecast, from fewer paths if it is simulated: enough to tell the intervals' size."""
    forecast = fit.forecast(h)
    return replace(forecast, paths=_ROUGH_PATHS) if isinstance(forecast, Simulated) else forecast


def with_parameter_uncertainty(innovations: Array, gradients: Array) -> Array:
    """Turn rows of innovations into rows distributed as e + G b, for independent standard e and b.

    G is `gradients`: for each step, how the forecast depends on the standardised estimation error b. Each
    step is drawn given those before it, by a Kalman update of b, so b needs no draws of its own. Its
    covariance is kept as a square root (Potter's form), which rounding cannot make negative.
    """
    paths, size = np.empty(innovations.shape), gradients.shape[1]
    means, root = np.zeros((len(paths), size)), np.eye(size)
    for step, row in enumerate(gradients):
        loads = row @ root
        covariance, variance = root @ loads, 1 + float(loads @ loads)
        error = math.sqrt(variance) * innovations[:, step]
        paths[:, step] = means @ row + error
        means += np.outer(error, covariance / variance)
        root -= np.outer(covariance, loads / (variance + math.sqrt(variance)))
    return paths
