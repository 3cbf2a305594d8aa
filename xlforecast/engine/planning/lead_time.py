"""The distribution of an item's demand over its lead time, and the stock that covers it.

A share s of a period has the variance s^2 V + s (1 - s) N. V is the whole period's, and N the part of V that
is noise, which does not last into the next period. Steady demand is a gamma distribution with the variance of
the forecast's sample paths. Lumpy demand keeps the shape of those paths.
"""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, n_observed
from xlforecast.engine.model import special
from xlforecast.engine.smoothing.lumpy import pack_size

PATHS = 2000
LEAST_STEPS = 2
"""The paths need two steps to show how much of an error lasts."""

_LUMPY = 0.05  # the chance of a period with no demand, above which demand is lumpy
_SHORT_HISTORY = 3.0  # n periods understate the variance by this over n, as for a normal's prediction
_LEAST_NOISE = 0.1  # of the variance: no item sells quite evenly within a period
_UNEVEN = 0.07  # of the mean. Weekends and holidays move demand within a period, which no total shows.
_LEVEL_ERROR = 0.25  # of the mean. Errors beyond it are put down to the chance of single orders.
_MOST_COUNTED = 1e6  # more units than this split like a fluid
_KEPT = np.append(np.arange(0.005, 0.98, 0.005), np.linspace(0.98, 1, 41))  # the chances of the kept totals
_RECENT = 104  # periods, in which peaks are counted
_PEAK = 0.98, 1.5  # a peak is above this quantile of the paths, and so many times its forecast
_LEAST_RATIOS = 8
_SEED = 2  # not that of the paths
_TINY = 1e-9


class LeadTimeDemand(NamedTuple):
    forecast: float
    """The sum of the point forecasts."""
    mean: float
    variance: float
    is_whole: bool
    """Whether the item is sold in whole units."""
    has_peaks: bool = False
    """Whether it allows for peaks that keep coming, such as promotions that the forecast was not told of."""
    totals: Array = np.empty(0)
    """If demand is lumpy, its possible totals in rising order."""
    chances: Array = np.empty(0)
    """That demand is at most each of the `totals`."""

    def covered_by(self, service: float, planned: float, unit: float) -> float:
        """The multiple of `unit` whose chance of covering demand is nearest to `service`.

        The least one that reaches `service` would deliver far more than that for slow movers. If `planned`
        is not the forecast, the stock moves as the quantile of the gamma distribution does.
        """
        moved = self._gamma(planned)
        if not len(self.totals) or not self.forecast:
            return moved.nearest(service, unit, self.is_whole)
        units = np.ceil(self.totals / unit - 1e-6)
        is_last = np.diff(units, append=math.inf) > 0
        own = unit * float(units[is_last][np.abs(self.chances[is_last] - service).argmin()])
        beyond_gamma = own - self._gamma(self.forecast).quantile(service)
        stock = moved.quantile(service) + min(planned / self.forecast, 1) * beyond_gamma
        return unit * max(round(stock / unit), 0)

    def _gamma(self, planned: float) -> "_Gamma":
        """Demand around `planned`. An error in the level scales with it, and that of orders with its root."""
        if not self.forecast:
            return _Gamma(planned, self.is_whole * planned + (_LEVEL_ERROR * planned) ** 2)
        ratio, of_level = planned / self.forecast, min(self.variance, (_LEVEL_ERROR * self.mean) ** 2)
        return _Gamma(ratio * self.mean, ratio * (ratio * of_level + self.variance - of_level))


class _Gamma(NamedTuple):
    mean: float
    variance: float

    @property
    def is_certain(self) -> bool:
        return not self.mean or math.sqrt(self.variance) <= 1e-6 * self.mean

    def quantile(self, chance: float) -> float:
        if self.is_certain:
            return self.mean
        scale = self.variance / self.mean
        return scale * float(special().gammaincinv(self.mean / scale, chance))

    def nearest(self, chance: float, unit: float, is_count: bool) -> float:
        """The multiple of `unit` with the nearest cumulative chance. A count is all that rounds to it."""
        if self.is_certain:
            return unit * math.ceil(self.mean / unit * (1 - _TINY))
        scale, half = self.variance / self.mean, is_count * min(0.5, math.sqrt(self.variance))
        high = unit * math.ceil((self.quantile(chance) - half) / unit)
        below, above = special().gammainc(self.mean / scale, (np.array([high - unit, high]) + half) / scale)
        return high - unit if high > 0 and chance - below < above - chance else max(high, 0.0)


def lead_time_demand(y: Array, one_step: Array, point: Array, paths: Array, shares: Array) -> LeadTimeDemand:
    """Demand over these `shares` of the coming periods, from the forecasts and their sample paths."""
    shares, sold = np.asarray(shares, float), y[y > 0]
    is_whole = 2 * int(np.count_nonzero(sold % 1)) <= len(sold)  # a filled gap may be a fraction
    forecast = max(float(point[: len(shares)] @ shares), 0.0)
    # Returns cover no demand, and a path is infinite where it leaves the range of a transform.
    paths = paths[:, : max(len(shares), LEAST_STEPS)]
    paths = paths.clip(0, np.max(paths, where=np.isfinite(paths), initial=0.0))
    random, peaks = np.random.RandomState(_SEED), _peaks(y, one_step, point, paths)
    if len(peaks):
        drawn = random.choice(peaks, paths.shape) * point[: paths.shape[1]]
        paths = np.where(drawn > 0, drawn, paths)
    covered = paths[:, : len(shares)]
    noise = np.maximum(_noise(paths, is_whole)[: len(shares)], (_UNEVEN * covered.mean(axis=0)) ** 2)
    totals = covered @ shares
    mean, variance = float(totals.mean()), float(totals.var() + noise @ (shares * (1 - shares)))
    variance *= 1 + _SHORT_HISTORY / n_observed(y)
    demand = LeadTimeDemand(forecast, mean, variance, is_whole, has_peaks=len(peaks) > 0)
    selling = covered[:, covered.any(axis=0)]
    if not mean or (np.mean(selling == 0) <= _LUMPY and totals.std() <= mean):
        return demand
    pack = pack_size(sold) if len(sold) else None
    for step in np.flatnonzero((shares > 0) & (shares < 1)).tolist():
        # Every other path keeps the period's demand spread evenly, which suits real items better.
        whole, share = covered[::2, step], shares[step]
        totals[::2] += _thinned(whole, share, pack, random) - share * whole
    totals.sort()
    kept = np.unique(totals[(_KEPT * (len(totals) - 1)).astype(int)])
    return demand._replace(totals=kept, chances=totals.searchsorted(kept, "right") / len(totals))


def _peaks(y: Array, one_step: Array, point: Array, paths: Array) -> Array:
    """Each recent period's ratio to its forecast if it was a peak, or else 0. Empty unless peaks recur.

    A forecast rightly pays little heed to such peaks, but the stock has to cover them.
    """
    is_known = (one_step[-_RECENT:] > 0) & (y[-_RECENT:] >= 0)
    actual, expected = y[-_RECENT:][is_known], one_step[-_RECENT:][is_known]
    step = int(np.argmax(point[: paths.shape[1]] > 0))
    if len(actual) < _LEAST_RATIOS or np.mean(actual == 0) > 2 * _LUMPY or point[step] <= 0:
        return np.empty(0)
    if np.count_nonzero(actual > _PEAK[1] * expected) < 2:
        return np.empty(0)
    ratios = 1 + (actual - expected) / np.maximum(expected, np.median(expected))  # a low season has no say
    is_peak = ratios > max(float(np.quantile(paths[:, step], _PEAK[0]) / point[step]), _PEAK[1])
    if np.count_nonzero(np.diff(is_peak, prepend=False) & is_peak) < 2:  # one spell is a one-off
        return np.empty(0)
    return np.asarray(is_peak * ratios.clip(max=2 * np.sort(ratios)[-2]))  # so is the excess of a giant


def _noise(paths: Array, is_whole: bool) -> Array:
    """Each period's N. Whole units vary at least as a Poisson count does, unless the paths vary less."""
    means, variances = paths.mean(axis=0), paths.var(axis=0)
    moving = np.flatnonzero(variances > (_TINY * means) ** 2)[:2]
    if len(moving) < 2:
        return np.asarray(variances)
    first, second = (paths[:, moving] / means[moving] - 1).T
    lasting = max(float(first @ second), 0.0) / float(first @ first)
    noise = max(1 - lasting, _LEAST_NOISE) * variances[moving[0]] * means / means[moving[0]]
    return np.asarray(np.minimum(np.maximum(noise, is_whole * means), variances))


def _thinned(demands: Array, share: float, pack: float | None, random: np.random.RandomState) -> Array:
    """A draw of how much of each of a period's `demands` falls in a `share` of it.

    Negative binomial counts of packs split as a beta-binomial, and gamma quantities as a beta.
    """
    mean = float(demands.mean())
    if not mean:
        return demands
    pack = pack if pack and demands.max() < _MOST_COUNTED * pack else 0.0
    shape = 1 / max((float(demands.var()) / mean - pack) / mean, 1e-6)
    parts = random.beta(share * shape, (1 - share) * shape, len(demands))
    if not pack:
        return demands * parts
    return np.asarray(pack * random.binomial((demands / pack).round().astype(int), parts), float)
