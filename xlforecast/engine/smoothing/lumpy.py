"""The forecast distribution of intermittent demand, in one period and over several."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.engine.simulation import with_parameter_uncertainty

_LATEST_DEMANDS = 200
_SIZE_WEIGHT = 0.1
_FEW_DEMANDS = 5  # fewer say little of how sizes vary, even if they are all alike
_USUAL_CV2 = 0.5  # the variance of sizes over their squared mean
_CHANGES = 0.02  # the chance, in each period, that the rate of demands starts anew
_LEAST_SHARE = 0.75  # of the chance that the history supports, where the forecast implies less
_MOST_CORRELATION = 0.5
_WIDE = 0.85  # the level from which an interval is wide
_SCORES = np.array([STANDARD_NORMAL.inv_cdf((i + 0.5) / 16) for i in range(16)])


@dataclass(frozen=True)
class Lumpy:
    """A period's demand: zero, or with probability `chance` one of the equally likely, sorted `sizes`."""

    point: Array
    chance: float
    sizes: Array
    mean_variance: float
    """Parameter uncertainty: the variance of the true mean demand, which all the periods share."""

    @classmethod
    def from_history(cls, y: Array, point: Array) -> "Lumpy":
        """The distribution whose mean is `point`, unless `y` supports much more. `y` has some demand."""
        places = np.flatnonzero(y)
        y = y[places[-_LATEST_DEMANDS - 1] + 1 :] if len(places) > _LATEST_DEMANDS else y
        sizes, size_variance = likely_sizes(y[y > 0], float(point[0]))
        sizes = in_packs(sizes, pack_size(y[y > 0]))
        likely, variance = _chance(y > 0)
        size = float(sizes.mean())
        chance = min(max(float(point[0]) / size, _LEAST_SHARE * likely), 1.0)
        relative = variance + max(likely - chance, 0.0) ** 2 + likely**2 * size_variance
        return cls(point, chance, sizes, relative * size**2)

    @property
    def se(self) -> Array:
        variance = self.chance * (self.sizes.var() + (1 - self.chance) * self.sizes.mean() ** 2)
        return np.full(len(self.point), math.sqrt(variance))

    def quantile(self, probability: float) -> Array:
        below = math.ceil(round((1 - (1 - probability) / self.chance) * len(self.sizes), 6))
        size = float(self.sizes[below - 1]) if below > 0 else 0.0
        return np.maximum(self.point, size) if probability > 0.5 else np.minimum(self.point, size)

    def from_normal(self, draws: Array) -> Array:
        """A path of demands for each row of independent standard normal draws."""
        sizes, cuts = self._cuts()
        return np.append(0.0, sizes)[np.searchsorted(cuts, self.scores(draws))]

    def scores(self, draws: Array) -> Array:
        """Rows of independent standard normal draws, correlated as far as the mean demand is uncertain."""
        correlation = self._correlation(*self._cuts())
        loadings = np.full((draws.shape[1], 1), math.sqrt(correlation / (1 - correlation)))
        return with_parameter_uncertainty(draws, loadings) * math.sqrt(1 - correlation)

    def _cuts(self) -> tuple[Array, Array]:
        """The distinct sizes, and the normal score at which each begins."""
        sizes, places = np.unique(self.sizes, return_index=True)
        return sizes, -special().ndtri(np.minimum(self.chance * (1 - places / len(self.sizes)), 1 - 1e-15))

    def _correlation(self, sizes: Array, cuts: Array) -> float:
        """The correlation of normal scores that gives two periods' demands the covariance `mean_variance`.

        By the first two terms of that covariance's series in Hermite polynomials.
        """
        steps = np.diff(sizes, prepend=0.0) / sizes[-1] * np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi)
        first, second, goal = steps.sum() ** 2, (steps @ cuts) ** 2 / 2, self.mean_variance / sizes[-1] ** 2
        return float(min(2 * goal / (first + math.sqrt(first**2 + 4 * second * goal)), _MOST_CORRELATION))


class LumpyByStep(NamedTuple):
    """Demand whose chance differs by the step, and whose sizes differ by the position in a season."""

    point: Array
    chances: Array
    sizes: Array
    """A row of equally likely, sorted sizes for each of the first steps. Later steps repeat the rows."""
    mean_variance: float
    """As in `Lumpy`, but as a share of the mean demand's square."""

    @property
    def se(self) -> Array:
        mean, variance = (np.resize(each(self.sizes, 1), len(self.point)) for each in (np.mean, np.var))
        return np.asarray(np.sqrt(self.chances * (variance + (1 - self.chances) * mean**2)))

    def quantile(self, probability: float) -> Array:
        """Zero or a size. Only the limits of wide intervals are moved so that they hold the mean."""
        values = self._exceeded(np.full(len(self.point), 1 - probability))
        if abs(probability - 0.5) < _WIDE / 2:
            return values
        return np.maximum(self.point, values) if probability > 0.5 else np.minimum(self.point, values)

    def from_normal(self, draws: Array) -> Array:
        """A path of demands for each row of independent standard normal draws."""
        busiest = int(self.chances[: len(self.sizes)].argmax())
        chance, sizes = float(self.chances[busiest]), self.sizes[busiest]
        if chance < 1e-9:
            return np.zeros(draws.shape)
        one = Lumpy(self.point, chance, sizes, self.mean_variance * (chance * float(sizes.mean())) ** 2)
        return self._exceeded(special().ndtr(-one.scores(draws)))

    def _exceeded(self, tails: Array) -> Array:
        """The least demand that is exceeded with no more than these chances. Steps are on the last axis."""
        n_rows, count = self.sizes.shape
        below = np.ceil(np.round((1 - tails / np.maximum(self.chances, 1e-12)) * count, 6))
        rows, places = np.arange(len(self.point)) % n_rows, np.maximum(below - 1, 0).astype(int)
        return np.where((below > 0) & (self.chances > 0), self.sizes[rows, places], 0.0)


def _chance(is_demand: Mask) -> tuple[float, float]:
    """The mean and variance of the present chance of a demand, which may have changed once, at any time.

    Each stretch starts from a beta distribution around the whole history's rate, worth two periods.
    """
    n = len(is_demand)
    prior, lengths = 2 * (is_demand.sum() + 0.5) / (n + 1), np.arange(n + 1)

    def stretches(events: Mask) -> tuple[Array, Array]:
        """The chance after the first 0, 1, 2... events, and their log-likelihood."""
        chances = (prior + np.append(0, events.cumsum())) / (2 + lengths)
        return chances, np.append(0.0, np.log(np.where(events, chances[:-1], 1 - chances[:-1])).cumsum())

    chances, recent = stretches(is_demand[::-1])
    logs = recent + stretches(is_demand)[1][::-1] + math.log(_CHANGES) * (lengths < n)
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    mean = float(weights @ chances)
    return mean, float(weights @ (chances * (1 - chances) / (3 + lengths) + (chances - mean) ** 2))


def likely_sizes(past: Array, least_mean: float) -> tuple[Array, float]:
    """Equally likely sizes of a demand, and the variance of their mean as a share of its square.

    They vary around the latest level as past ones did around theirs, with noise for parameter uncertainty.
    """
    count, levels = len(past), [float(past.mean())]
    for size in past.tolist():
        levels.append(levels[-1] + _SIZE_WEIGHT * (size - levels[-1]))
    ratios = past / levels[:-1]
    measured, assumed = float(ratios.var() / ratios.mean() ** 2), max(_FEW_DEMANDS - count, 0) / 2
    cv2 = (count * measured + assumed * _USUAL_CV2) / (count - 1 + assumed)
    # A sample of skewed sizes mostly lacks the largest, and so understates their spread.
    mean_variance = cv2 * (1 + 2 * min(cv2, 1.0)) * max(1 / count, _SIZE_WEIGHT / 2)
    noise = math.sqrt(math.log1p(max(cv2 - measured, 0.0) + mean_variance))
    sizes = np.sort(np.outer(ratios, np.exp(noise * _SCORES / _SCORES.std())), axis=None)
    sizes *= max(levels[-1], least_mean) / sizes.mean()
    return sizes, mean_variance


def in_packs(sizes: Array, pack: float | None) -> Array:
    """The sizes, rounded to one or more whole packs."""
    return pack * np.maximum(np.round(sizes / pack), 1.0) if pack else sizes


def pack_size(past: Array) -> float | None:
    """The quantity that every size is a multiple of, such as 1 for whole units. None if there is none."""
    gaps = np.diff(np.sort(past), prepend=0.0)
    least = float(gaps[gaps > 1e-9 * past.max()].min())
    counts = np.outer(np.arange(1, 7), past / least)
    fits = (np.abs(counts - counts.round()) < 1e-6).all(axis=1)
    return float(past.max() / counts[fits.argmax()].max().round()) if fits.any() else None
