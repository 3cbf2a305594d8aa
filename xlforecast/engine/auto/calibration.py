"""AUTO's prediction intervals, calibrated to cover real outcomes and not only what the models expect.

The spread h steps ahead, from n values, is a weighted geometric mean of two estimates:

    from the models:    s[h]^2 r (1 + 4 h / n) + d[h]^2
    from the history:   e[h]^2 (1 + 2 h / n) + d[h]^2

s is the members' combined standard error, r the recent over the overall mean squared error, and d their
disagreement. e is the size of the recent errors h steps ahead, at the forecast's level and its place in the
season. The history's weight grows with its number of independent errors.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, observed, observed_at
from xlforecast.engine.ensemble.combination import CombinedFit, CombinedForecast
from xlforecast.engine.model import STANDARD_NORMAL

# Estimates age: a forecast that reaches as far ahead as the data reaches back has this much more variance.
_AGEING = 4.0
_MEMORY = 0.2  # the share of the sample over which r is remembered
_TAILS = 0.12  # Tukey's h. Real errors are more often small, and more often huge, than normal ones.
# The number of errors at which the history counts as much as the prior: for the spread, and for the skew.
_FOR_SPREAD, _FOR_SKEW = 12, 300
_LEAST_ERRORS = 8
# One jump at the end can make r huge. So the scaling stops at this many times the data's range, for so many
# steps, and beyond them that cap grows like a random walk's standard error.
_MOST_SPREAD, _NEAR = 3.5, 24

_IMPULSE = 0.01  # an innovation small enough for the models to respond linearly
_MOST_RESPONSES = 400  # the steps for which impulse responses are computed


class Risk(NamedTuple):
    """A jump that the usual errors do not allow for: at each step, its chance and its size."""

    chance: Array
    size: Array


class TukeyGH(NamedTuple):
    """Tukey's g-and-h distribution, a normal with skew and heavier tails, by its mean and deviation.

    Each of the `risks` moves the tail on its side, as far in as its chance reaches.
    """

    point: Array
    spread: Array
    skew: Array
    risks: tuple[Risk, ...] = ()

    @property
    def se(self) -> Array:
        return np.asarray(np.sqrt(self.spread**2 + sum(p * (1 - p) * size**2 for p, size in self.risks)))

    def quantile(self, probability: float) -> Array:
        return self.from_normal(np.array(STANDARD_NORMAL.inv_cdf(probability)))

    def from_normal(self, z: Array) -> Array:
        g, h = np.where(np.abs(self.skew) < 1e-4, 1e-4, self.skew), _TAILS
        mean = np.expm1(g * g / (2 - 2 * h)) / g / math.sqrt(1 - h)
        square = np.expm1(2 * g * g / (1 - 2 * h)) - 2 * np.expm1(g * g / (2 - 4 * h))
        deviation = np.sqrt(square / g**2 / math.sqrt(1 - 2 * h) - mean**2)
        values = self.point + self.spread * (np.expm1(g * z) / g * np.exp(h / 2 * z * z) - mean) / deviation
        for chance, size in self.risks:
            edge = np.log(1 / chance - 1) / 1.8  # nearly the normal quantile
            values = values + size * (1 + np.tanh(10 * (np.sign(size) * z - edge))) / 2
        return np.asarray(values)


@dataclass(frozen=True, eq=False)
class Calibration:
    fit: CombinedFit
    excess: Array
    """What was clipped off each value before the fit, and so is missing from its errors. NaN if set aside."""
    period: int
    memory: float
    """The periods over which the size of the errors is remembered."""
    widening: float
    """For what was estimated before the members were fitted."""

    def apply_to(self, forecast: CombinedForecast, extra: Array, risks: tuple[Risk, ...]) -> TukeyGH:
        """The fit's `forecast`, calibrated. `extra` is a standard deviation from other sources."""
        fit, point, disagreement = self.fit, forecast.point, forecast.disagreement
        h, n = len(point), len(fit.y)
        steps, skew = np.arange(1, h + 1), np.zeros(h)
        spread = np.hypot(
            forecast.se * np.sqrt(self._recent_variance * (1 + _AGEING * steps / n)), disagreement
        )
        if fit.sigma > 0 and len(self._times) >= _LEAST_ERRORS and self._errors.any():
            sizes, weights = (each[:h] for each in self._multistep)
            near = slice(len(sizes))
            # A place in the season affects that period's own noise, and not the drift of the level.
            noise = 1 + np.minimum(1, (sizes[0] / sizes) ** 2) * (
                self._factors[(n + steps[near] - 1) % self.period] ** 2 - 1
            )
            past = sizes * self._level(point[near]) * np.sqrt(noise * (1 + _AGEING / 2 * steps[near] / n))
            ratios = (
                np.nan_to_num(np.hypot(past, disagreement[near]) / spread[near], nan=1.0, posinf=1.0)
                ** weights
            )
            spread = spread * np.append(ratios, np.resize(ratios[-self.period :], h - len(ratios)))
            # Errors that grow with the level are skewed as a lognormal is, unless the history says otherwise.
            share, lognormal = 1 / (1 + _FOR_SKEW / len(self._times)), spread / np.maximum(point, spread)
            skew = (share * self._skew + (1 - share) * self._power * np.nan_to_num(lognormal)).clip(-0.5, 0.6)
            spread *= np.exp(0.45 * skew**2)  # which keeps the mean absolute error
        most = _MOST_SPREAD * np.ptp(fit.y) * np.sqrt(np.maximum(1.0, steps / _NEAR))
        spread = np.minimum(spread, np.maximum(forecast.se, most))
        return TukeyGH(point, np.hypot(self.widening * spread, extra), skew, risks)

    @cached_property
    def _times(self) -> Indices:
        return observed_at(self.fit.residuals + self.excess)

    @cached_property
    def _recent_variance(self) -> float:
        """r: the exponentially weighted mean of the squared innovations, over their plain mean."""
        squares = observed(self.fit.innovations[~np.isnan(self.excess)])[::-1] ** 2
        if not squares.any():
            return 1.0
        weights = (1 - 1 / max(8.0, _MEMORY * len(self.fit.y))) ** np.arange(len(squares))
        return float(weights @ squares / weights.sum() / squares.mean())

    @cached_property
    def _power(self) -> float:
        """The errors are in proportion to this power of the level: 1 (by preference), a half or 0."""
        fitted, sizes = self.fit.fitted[self._times], np.abs(self.fit.residuals + self.excess)[self._times]
        if not (fitted.min() > 0 <= self.fit.y.min() and sizes.any()):
            return 0.0
        level = fitted / np.exp(np.log(fitted).mean())
        return min(
            (1.0, 0.5, 0.0), key=lambda p: round(len(sizes) * math.log(np.mean(sizes / level**p)) - 2 * p, 6)
        )

    def _level(self, values: Array) -> Array:
        return np.asarray(values.clip(self.fit.fitted[self._times].min() / 2) ** self._power)

    @cached_property
    def _errors(self) -> Array:
        """The one-step errors, relative to the level."""
        return np.asarray(
            (self.fit.residuals + self.excess)[self._times] / self._level(self.fit.fitted[self._times])
        )

    @cached_property
    def _factors(self) -> Array:
        """The errors' relative size at each place in the season, shrunk as far as it may be noise."""
        m, places, sizes = self.period, self._times % self.period, _capped(np.abs(self._errors), 6)
        counts, sizes = np.bincount(places, minlength=m), sizes / sizes.mean()
        means = np.bincount(places, sizes - 1, m) / np.maximum(counts, 1)
        if m == 1 or len(sizes) < 3 * m or not means.any():
            return np.ones(m)
        by_chance = 1.5 * sizes.var() * m / len(sizes) / np.mean(means**2)
        return np.asarray(1 + means * max(0.0, 1 - by_chance)).clip(0.2)

    @cached_property
    def _skew(self) -> float:
        low, middle, high = np.quantile(
            self._errors / self._factors[self._times % self.period], (0.025, 0.5, 0.975)
        )
        return math.log((high - middle) / (middle - low)) / 1.96 if low < middle < high else 0.0

    @cached_property
    def _multistep(self) -> tuple[Array, Array]:
        """For each step ahead, the standard deviation of the recent errors, and the weight that it deserves.

        An error several steps ahead is that period's one-step error, plus the response to those before it.
        """
        errors, n = self._errors, len(self._times)
        reach = min(n // 3, max(2 * self.period, 30))
        centre, moved = self.fit.response_to(np.vstack((np.zeros(reach), _IMPULSE * np.eye(1, reach))))
        response = (moved - centre) / self._level(centre)
        response = response / response[0] if response[0] else np.eye(1, reach)[0]
        seen = self.fit.residuals[self._times] / self._level(self.fit.fitted[self._times])
        weights = np.exp(-np.arange(n)[::-1] / self.memory) + 0.15 * self.memory / n
        errors, sizes, counts = errors.copy(), np.empty(reach), np.empty(reach)
        for step in range(reach):
            if step:
                errors[step:] += response[step] * seen[:-step]
            own = weights[step:] / weights[step:].sum()
            sizes[step], counts[step] = own @ _capped(np.abs(errors[step:]), 15), 1 / (own @ own)
        counts /= (response.cumsum() ** 2 / (response**2).cumsum()).clip(1)  # such errors overlap
        to_deviation = math.sqrt(math.pi / 2) * (1 - _TAILS) / (1 - 2 * _TAILS) ** 0.75
        return to_deviation * sizes, counts / (counts + _FOR_SPREAD) * (sizes > 0)


def _capped(sizes: Array, times: float) -> Array:
    """None above so many `times` the median, or what the 90% quantile makes it if most hours are quiet."""
    median, high = np.partition(sizes, ranks := (len(sizes) // 2, 9 * len(sizes) // 10))[list(ranks)]
    return np.minimum(sizes, times * max(median, high / 4) or np.inf)


def calibrated_paths(fit: CombinedFit, forecast: TukeyGH, innovations: Array) -> Array:
    """Paths with the calibrated distribution at each step, and the members' correlation between steps.

    The members' linear response to `innovations` gives standard normal scores, which `forecast` transforms.
    Disagreement persists along a path, so its share of the variance is tied to the first innovation.
    """
    h = innovations.shape[1]
    disagreement = fit.forecast(h).disagreement
    if fit.weights is None:  # a median does not respond linearly
        fit = replace(fit, weights=np.full(len(fit.fits), 1 / len(fit.fits)))
    # The standard deviation of the linear response at each step. Far ahead, it follows the standard error.
    n_responses, centre = min(h, _MOST_RESPONSES), fit.response_to(np.zeros((1, h)))
    responses = fit.response_to(_IMPULSE * np.eye(n_responses)) - centre[:, :n_responses]
    spread, se = np.linalg.norm(responses, axis=0), fit.forecast(h).se
    spread = np.append(spread, se[n_responses:] * (spread[-1] / (se[n_responses - 1] or math.inf)))
    moves = fit.response_to(_IMPULSE * innovations) - centre
    z = np.divide(moves, spread, out=np.array(innovations), where=spread > 0)
    first = (fit.response_to(_IMPULSE * np.eye(1, h)) - centre)[0]
    with_first = np.divide(first, spread, out=np.eye(1, h)[0], where=spread > 0)
    lasting = np.divide(disagreement, forecast.se, out=np.zeros(h), where=forecast.se > 0)
    # z has the correlation `with_first` with the first innovation. Mix the two, keeping a variance of 1.
    z *= np.sqrt(np.maximum(1 - lasting**2 * (1 - with_first**2), 0.0)) - lasting * with_first
    z += np.outer(innovations[:, 0], lasting)
    return forecast.from_normal(z.clip(-6, 6))
