"""The forecast of a new or young item, from its own few sales and from what older items lend it.

    log y[t] = level[t] + season[t] + noise[t]

The level is a random walk with a fading drift, and the season has a normal prior from the older items. So all
is jointly normal, and the forecast is the conditional mean. Unknown variances and the choice of prior are
averaged over, by their marginal likelihoods. Place 0 in a season is the table's first period.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask, interpolated
from xlforecast.engine.model import STANDARD_NORMAL
from xlforecast.engine.simulation import SEED

CLOSED = 0.05
"""A smaller seasonal factor is all but a closed season."""

_LATEST = 4  # cycles
_MOST_NOISE = 1.5
_SURE = 0.8  # the share of a season that is no noise, above which its zeros are real
# Standard deviations, in logarithms.
_OWN = 0.03  # of the part of a seasonal factor that no other item shows
_STRENGTH = 0.3  # of the season's size, over that of the others'
_FIRST = 0.4  # of an item's first period, which may be a part of one or fill the pipeline
_NEAR, _FAR = 0.4, 3.0  # of the level, around that of the item that it is like
_UNKNOWN = 0.3  # of the noise, where nothing shows it
_NOISES = np.array((0.125, 0.25, 0.5, 1.0, 2.0))  # over a first guess
# A monthly step of the level, over the noise; a monthly drift; a launch's ramp; and their prior probability.
_LEVELS = np.array(
    (
        (0.15, 0.002, 0, 0.3),
        (0.5, 0.002, 0, 0.35),
        (1.5, 0.002, 0, 0.25),
        (0.3, 0.06, 0, 0.1),
        (0.5, 0.02, 2, 0.02),
    )
)
_RAMP = 0.6  # of a ramp is left after each month
_FADING = 0.85  # a month
_WIDER = 1.4  # real levels move more than a short history shows
_FEW = 4


class Profile(NamedTuple):
    """What an item can lend."""

    season: Array
    """Factors with a mean of 1. They are all 1 if it has sold for less than a cycle."""
    level: float
    noise: float
    """The standard deviation of a period's sales, over their expected value."""


def profile(y: Array, start: int, period: int) -> Profile:
    """The profile of the sales `y`, which begin in the table's period `start`. Some must be above 0."""
    y = np.maximum(interpolated(y), 0.0)
    count = min(len(y) // period, _LATEST) if period > 1 else 0
    means = y[len(y) - count * period :].reshape(count, period).mean(axis=1)
    if not (count and means.all()):
        level = float(y[-max(period, _FEW) :].mean() or y.mean())
        noise = float(np.abs(np.diff(y)).mean()) / level if len(y) > 2 else _UNKNOWN
        return Profile(np.ones(period), level, min(noise, _MOST_NOISE))
    y, start = y[-count * period :], start + len(y) - count * period
    # The level runs through the cycles' means, and on at the same pace to both ends.
    logs = np.pad(np.log(means), 1, "reflect", reflect_type="odd")
    levels = np.exp(np.interp((np.arange(len(y)) + 0.5) / period, np.arange(count + 2) - 0.5, logs))
    ratios = (y / levels).reshape(count, period)
    if count > 2:  # a one-off order is no season
        middle = np.median(ratios, axis=0)
        reach = 4 * np.abs(ratios - middle).mean()
        ratios = ratios.clip(middle - reach, middle + reach)
    season = ratios.mean(axis=0)
    variance = ratios.var(axis=0, ddof=1).mean() if count > 1 else np.median(np.diff(season) ** 2)
    share = max(0.0, 1 - variance / count / season.var(ddof=1)) if np.ptp(season) else 0.0
    is_closed = (season == 0) & (share > _SURE)
    season = np.where(is_closed, 0.0, 1 + share * (season / season.mean() - 1))
    return Profile(np.roll(season, start), float(means[-1]), min(math.sqrt(variance), _MOST_NOISE))


class Prior(NamedTuple):
    """What is expected of an item before its own sales are seen, and the chance that this is right."""

    season: Array
    covariance: Array
    """Of the season's logarithms."""
    noise: float
    chance: float

    @classmethod
    def of(cls, lenders: Sequence[Profile], chance: float) -> "Prior":
        seasons = np.array([each.season for each in lenders])
        season = seasons.mean(axis=0)
        mean = np.log(np.maximum(season, CLOSED))
        gaps = np.log(np.maximum(seasons, CLOSED)) - mean
        own = _STRENGTH**2 * (np.outer(mean, mean) + np.diag(mean**2) / len(lenders))
        covariance = gaps.T @ gaps / len(lenders) + own + _OWN**2 * np.eye(len(mean))
        return cls(season, covariance, float(np.median([each.noise for each in lenders])), chance)


class Lognormal(NamedTuple):
    """Lognormal forecasts. Their errors have a part that is each period's own, and one that lasts."""

    point: Array
    """The mean of the noise, at the median level."""
    noise: float = _UNKNOWN
    lasting: Array | float = _NEAR
    """With `noise`, a standard deviation in logarithms."""

    def first(self, count: int) -> "Lognormal":
        return Lognormal(
            self.point[:count], self.noise, np.broadcast_to(self.lasting, len(self.point))[:count]
        )

    def quantile(self, probability: float) -> Array:
        return self._at(STANDARD_NORMAL.inv_cdf(probability) * np.hypot(self.noise, self.lasting))

    def paths(self, count: int) -> Array:
        draws = np.random.RandomState(SEED).standard_normal((len(self.point) + 1, count)).T
        return self._at(draws[:, :1] * self.lasting + draws[:, 1:] * self.noise)

    def _at(self, errors: Array) -> Array:
        return np.asarray(self.point * np.exp(errors - self.noise**2 / 2))


def borrowed(y: Array, start: int, h: int, priors: Sequence[Prior], level: float | None) -> Lognormal:
    """Forecast the h periods after `y`, which begins in the table's period `start`.

    Some of `y` must be above 0, and none below. `level` is that of the item that it is like.
    """
    if (y == 0).any():  # a zero has no logarithm, so all is lifted by a seasonal amount
        season, t = priors[0].season, start + np.arange(len(y) + h)
        lift = season[t % len(season)].clip(CLOSED)
        lift *= (size := np.nansum(y) / lift[: len(y)][~np.isnan(y)].sum())
        point, noise, lasting = borrowed(y + lift[: len(y)], start, h, priors, level and level + size)
        return Lognormal(np.maximum(point - lift[len(y) :], point / 10), min(2 * noise, 1.0), 2 * lasting)
    known, period = np.flatnonzero(~np.isnan(y)), len(priors[0].season)
    n, t, months = len(known), np.append(known, len(y) + np.arange(h)), 12 / period if period > 1 else 1.0
    places, logs = (start + t) % period, np.log(y[known])
    guess = _guess_noise(logs - np.log(np.maximum(priors[0].season, CLOSED))[places[:n]], priors[0].noise)
    age = (t - known[-1]) * months  # from the latest sale
    slope = np.where(age > 0, (1 - _FADING ** age.clip(0)) / (1 - _FADING), age)

    def pairs(of: Array | Indices | Mask, combine: np.ufunc) -> Array:
        """A column for each known period, and a last one that pairs each period with itself."""
        return np.column_stack((combine.outer(of, of[:n]), combine(of, of)))

    ramp = _RAMP ** (t * months) * (n >= _FEW)
    walk = np.where(pairs(age > 0, np.equal), pairs(np.abs(age), np.minimum), 0.0)
    is_same, is_first = pairs(t, np.equal), pairs(t == 0, np.logical_and)
    noises = np.repeat(guess * _NOISES, len(_LEVELS))
    steps, drifts, ramps, chances = np.tile(_LEVELS, (len(_NOISES), 1)).T
    chances = chances * np.exp(-(np.log(noises / guess) ** 2))
    variances = np.stack((noises**2, (np.minimum(noises, 0.1) * steps) ** 2, drifts**2, ramps**2), axis=1)
    errors = np.tensordot(
        variances, np.stack((is_same, walk, *(pairs(each, np.multiply) for each in (slope, ramp)))), 1
    )
    errors += _FIRST**2 * is_first * (n < _FEW)
    # After a few periods its own sales settle the level.
    centre = math.log(level) if level and n < _FEW else float(logs.mean())
    spreads = {_FAR: 1.0} if not level or n >= _FEW else {_NEAR: 0.8, _FAR: 0.2}

    evidence, means, squares = [], [], []
    for prior, (spread, chance) in product(priors, spreads.items()):
        of_season = prior.covariance[places][:, places[:n]], prior.covariance.diagonal()[places]
        total = errors + np.column_stack(of_season) + spread**2
        mean = centre + np.log(np.maximum(prior.season, CLOSED))[places]
        among, ahead, rest = total[:, :n, :n], total[:, n:, :n], logs - mean[:n]
        inverse = np.linalg.inv(among)
        gains = ahead @ inverse
        likelihood = -(np.linalg.slogdet(among)[1] + inverse @ rest @ rest) / 2
        evidence.append(np.log(prior.chance * chance * chances) + likelihood)
        means.append(mean[n:] + gains @ rest)
        squares.append(total[:, n:, n] - (gains * ahead).sum(axis=2) + means[-1] ** 2)
    weights = np.exp(np.concatenate(evidence) - np.max(evidence))
    weights /= weights.sum()
    mean, noise = weights @ np.vstack(means), float(weights @ np.tile(noises**2, len(means)))
    lasting = np.sqrt(np.maximum(weights @ np.vstack(squares) - mean**2 - noise, 0.0))
    point = np.exp(mean + noise / 2 * min(n / _FEW, 1.0))  # a borrowed level is a mean already
    closing = np.minimum(priors[0].season / CLOSED, 1.0)[places[n:]]
    return Lognormal(point * closing, math.sqrt(noise), lasting * (_WIDER if n >= _FEW else 1.0))


def _guess_noise(logs: Array, lent: float) -> float:
    """The noise in these adjusted logarithms, with the lenders' counted as a few more of them."""
    squares = np.diff(logs) ** 2 / 2
    return max(math.sqrt((squares.sum() + _FEW * math.log1p(lent**2)) / (len(squares) + _FEW)), 0.01)
