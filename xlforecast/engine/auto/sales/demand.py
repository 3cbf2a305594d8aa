"""The model of a slow mover: a rate of demand that drifts, around a fixed season, and may stop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.auto.sales import zeros
from xlforecast.engine.descriptive.seasonality import seasonal_means
from xlforecast.engine.model import Fit, SeasonalModel, special
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.smoothing.lumpy import LumpyByStep, in_packs, likely_sizes, pack_size
from xlforecast.engine.validation import refuse_regressors, require_length

_SHORTEST_MEMORY = 3.0  # periods
# Changes in the rate's logarithm over the history. More fall than rise, because products end by fading away.
_TRENDS = (1.0, 0.0, -1.0, -2.0)
_LEAST_SPAN = 24  # periods. A shorter history has the trends of one this long.
_EVIDENCE = 0.5  # the power of the likelihood: real demands come in spells, so each says less
_REVIVAL = 0.25  # demands at the mean rate that are never forgotten, so that a long gap leaves some chance
_ONE_OFF = 4.0, 8.0  # times the next largest order, and times the median one
_BY_CHANCE = 0.005  # a season is real if it is less likely than this
_WEEKS = (1, 5, 9)  # the widths over which a year's pattern can be pooled
_NEVER = 5.0  # a position in the season is closed if it had none of so many expected demands
_STRAY = 0.05  # an order after a stop, as a share of the usual one
_LATEST_DEMANDS = 200
_SIZES = 400  # equally likely ones stand for their distribution


@dataclass(frozen=True)
class SlowMover(SeasonalModel):
    """Demand has the mean s[t] r[t]: a seasonal factor, times a rate that drifts.

        r[t] = a[t] / b[t],   a[t+1] = d^s[t] (a[t] + y[t]),   b[t+1] = (d / exp(g))^s[t] (b[t] + s[t])

    This is the discounted Poisson-gamma model of Harvey and Fernandes (1989), with a trend g. Nothing is
    optimised: discounts d and trends g are averaged, by their negative binomial predictive likelihood. A fall
    goes on into the forecasts, and a rise does not. Returns count as no demand, and after a stop it is 0.
    """

    is_for_intermittent_demand = True

    period: int = 1
    outliers: str | None = None
    """With "keep", a one-off order counts in full."""

    def fit(self, y: Array, x: Array | None = None) -> "SlowMoverFit":
        refuse_regressors(x, "SLOWMOVER")
        require_length(y, 2, "SLOWMOVER")
        return _run(self, None, y, None)


def _one_off_orders(y: Array, period: int) -> Indices:
    """The positions of the few orders that dwarf all others, unless they are in a row or a season apart."""
    sold = np.flatnonzero(y > 0)
    ranked = sold[np.argsort(-y[sold], kind="stable")]
    for count in range(1 + len(sold) // 20 if len(sold) > 2 else 0, 0, -1):
        least, others = y[ranked[count - 1]], y[ranked[count:]]
        if least > 1.001 * max(_ONE_OFF[0] * others[0], _ONE_OFF[1] * np.median(others)):
            places = np.sort(ranked[:count])
            recurs = period > 7 and len(set(places % period)) < count
            if not (recurs or (np.diff(places) == 1).any()):
                return places
    return sold[:0]


def _discounted(values: Array, discounts: Array, first: float) -> Array:
    """The recursion s[0] = first, s[t+1] = discounts[t] (s[t] + values[t]), for each row of discounts."""
    sums, factors, lag = np.insert(discounts * values, 0, first, axis=1), discounts, 1
    while lag < sums.shape[1]:  # each pass doubles the number of terms in a sum
        sums[:, lag:] += factors * sums[:, :-lag]
        factors, lag = factors[:, lag:] * factors[:, :-lag], 2 * lag
    return sums


def _season(y: Array, period: int) -> Array:
    """The seasonal factors, with a mean of 1: of the period, and in daily data of the year. [1] if none."""
    if period not in zeros.DAYS_IN_WEEK:
        factors = _factors(y, period, _WEEKS if period >= 48 else (1, 3) if period >= 12 else (1,))
    else:
        factors, year = _week(y, period), _factors(y, 52 * period, [period * weeks for weeks in _WEEKS])
        factors = factors if len(year) == 1 else np.resize(factors, len(year)) * year
    return np.ones(1) if np.ptp(factors) == 0 else factors / factors.mean()


def _week(y: Array, period: int) -> Array:
    """The weekdays' factors. A day is closed if it has never had a sale, and chance cannot explain that."""
    days = np.arange(len(y)) % period
    is_open, n_weeks = np.bincount(days, y, period) > 0, len(y) // period
    if n_weeks < 2 or not y.any() or np.mean(y[is_open[days]] == 0) ** n_weeks > math.exp(-_NEVER):
        is_open[:] = True
    factors = np.zeros(period)
    factors[is_open] = _factors(y[is_open[days]], int(is_open.sum()), (1,))
    return factors


def _factors(y: Array, period: int, widths: Sequence[int]) -> Array:
    """Seasonal factors, shrunk towards 1 as far as they may be noise. Just [1] unless an F test finds them.

    Positions are pooled with their neighbours, by whichever of the `widths` best predicts each cycle from the
    others.
    """
    n, best = len(y), np.ones(1)
    if period == 1 or n < 2 * period or np.count_nonzero(y) < 6:
        return best
    span = period * min(n // period, math.ceil(_LEAST_SPAN / period))
    level = np.pad(np.convolve(y, np.ones(span) / span, "valid"), (span // 2, (span - 1) // 2), "edge")
    found, expected = cycles = np.pad([y, level * y.sum() / level.sum()], ((0, 0), (0, -n % period))).reshape(
        2, -1, period
    )
    errors = y - np.resize(seasonal_means(y, period), n)
    least, is_clear = np.sum((found - expected) ** 2), False
    for width in widths:
        # The noise is how far the cycles disagree, so that a single spell of demand is no season.
        noise = float(np.mean(np.convolve(errors, np.ones(width), "valid") ** 2)) / width * n / (n - period)
        dispersion = max(noise / y.mean(), 1e-6 * y.max())
        shifts = (np.arange(period)[:, None] + np.arange(width) - width // 2) % period
        pooled = cycles[..., shifts].sum(axis=-1) / dispersion
        seen, due = totals = pooled.sum(axis=1)
        df, chi_squared = period / width - 1, np.sum((seen - due) ** 2 / np.maximum(due, 1e-9)) / width
        if chi_squared <= 1.001 * df:
            continue
        is_clear |= special().fdtrc(df, (n - period) / width, chi_squared / df) < _BY_CHANCE
        prior = due.sum() / width / (chi_squared - df)
        others = totals[:, None] - pooled + prior
        if (error := np.sum((found - expected * others[0] / others[1]) ** 2)) < least:
            best, least = np.where((seen == 0) & (due > _NEVER), 0.0, (seen + prior) / (due + prior)), error
    return best if is_clear else np.ones(1)


def _size_factors(y: Array, factors: Array) -> Array:
    """How the size of a demand varies with the seasonal factors, if customers come independently.

    Where demands are rare, a busy period has more of them. Where they are common, it has larger ones.
    """
    along = np.resize(factors, len(y))
    is_busy = along >= along.mean()
    customers = -math.log(max(float(np.mean(y[is_busy] == 0)), 1e-9)) / along[is_busy].mean()
    expected = np.maximum(customers * factors, 1e-9)
    return np.asarray(expected / -np.expm1(-expected))


class _Estimates(NamedTuple):
    """What is taken from the whole sample, and kept when a fit runs on over later data."""

    season: Array
    mean: float
    dispersion: float
    """The variance of demand over its mean. In this unit, demand is about Poisson."""
    span: int

    @classmethod
    def of(cls, y: Array, period: int) -> "_Estimates":
        season, mean = _season(y, period), float(y.mean()) or 1.0
        changes = np.diff(y - mean * np.resize(season, len(y)))
        dispersion = max(float(np.mean(changes**2)) / 2 / mean, 1e-3 * mean)
        return cls(season, mean, dispersion, max(len(y), _LEAST_SPAN))


class _Rates(NamedTuple):
    """The rate before each period, and the state after the last for each pair of a discount and a trend."""

    past: Array
    weights: Array
    latest: Array
    trends: Array
    discounts: Array
    counts: Array
    """The discounted demand, in units of the dispersion: how many demands the rate rests on."""

    @classmethod
    def of(cls, y: Array, estimates: _Estimates) -> "_Rates":
        season, mean, dispersion, span = estimates
        memories = _SHORTEST_MEMORY * 2.0 ** np.arange(int(math.log2(span / _SHORTEST_MEMORY)) + 1)
        discounts = np.repeat(1 - 1 / memories, len(_TRENDS))
        trends = np.tile(_TRENDS, len(memories)) / span
        z, factors = y / dispersion, np.resize(season, len(y))
        a = _discounted(z, np.exp(np.outer(np.log(discounts), factors)), 1.0) + _REVIVAL
        b = _discounted(factors, np.exp(np.outer(np.log(discounts) - trends, factors)), dispersion / mean)
        b += _REVIVAL * dispersion / mean
        shape, odds, sold = a[:, :-1], np.maximum(factors, 1e-9) / b[:, :-1], np.flatnonzero(z)
        logs = z * np.log(odds) - (shape + z) * np.log1p(odds)
        logs[:, sold] += special().gammaln(shape[:, sold] + z[sold]) - special().gammaln(shape[:, sold])
        logs = np.insert(_EVIDENCE * logs.cumsum(axis=1), 0, 0.0, axis=1)
        weights = np.exp(logs - logs.max(axis=0))
        weights /= weights.sum(axis=0)
        rates = dispersion * a / b
        past = np.sum(weights * rates, axis=0)[:-1]
        return cls(past, weights[:, -1], rates[:, -1], trends, discounts, a[:, -1])

    def ahead(self, h: int) -> Array:
        """The next h rates. A fall dies away over the memory that found it."""
        rates = np.zeros(h)
        for share, trend, discount in zip(
            self.weights * self.latest, self.trends, self.discounts, strict=True
        ):
            rates += share * np.exp(min(trend, 0.0) * (1 - discount ** np.arange(h)) / (1 - discount))
        return rates

    def mean_size(self, sizes: Array, ages: Indices) -> float:
        """The mean size of a demand: discounted as the rate is, with the plain mean as one more demand."""
        weights = self.discounts[:, None] ** ages + 1 / len(ages)
        return float(self.weights @ (weights @ sizes / weights.sum(axis=1)))

    @property
    def relative_variance(self) -> float:
        """The variance of the latest rate, as a share of its square."""
        shares = self.latest / (self.weights @ self.latest)
        return float(self.weights @ (shares**2 / (_EVIDENCE * self.counts) + (shares - 1) ** 2))


def _run(model: SlowMover, estimates: _Estimates | None, y: Array, sigma: float | None) -> "SlowMoverFit":
    demand = np.maximum(y, 0.0)
    one_offs = np.empty(0, int) if model.outliers else _one_off_orders(demand, model.period)
    demand[one_offs] = np.delete(demand, one_offs).max()
    estimates = estimates or _Estimates.of(demand, model.period)
    rates = _Rates.of(demand, estimates)
    fitted = rates.past * np.resize(estimates.season, len(y)) * demand.any()
    residuals = y - fitted
    n, squares = drop_rounding(residuals, y)
    sigma = math.sqrt(squares / n) if sigma is None else sigma
    return SlowMoverFit(
        model=model,
        method="A drifting rate of demand",
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        sigma=sigma,
        period=model.period if len(estimates.season) > 1 else 1,
        estimates=estimates,
        rates=rates,
        demand=demand,
        one_offs=one_offs,
        n_stopped=zeros.stop(y, model.period),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class SlowMoverFit(Fit):
    model: SlowMover
    estimates: _Estimates
    rates: _Rates
    demand: Array
    """`y` without its returns, and with its one-off orders cut to the size of the next largest."""
    one_offs: Indices
    n_stopped: int

    @property
    def has_own_bootstrap(self) -> bool:
        return True

    @cached_property
    def _sold(self) -> tuple[Indices, float | None]:
        """The latest periods with a demand, and the pack that those demands come in."""
        sold = np.flatnonzero(self.demand[: len(self.y) - self.n_stopped])[-_LATEST_DEMANDS:]
        return sold, pack_size(self.demand[sold]) if len(sold) else None

    @cached_property
    def _sizes(self) -> tuple[Array, Array, float]:
        """A demand's mean size along the coming season, likely multiples of it, and their uncertainty."""
        sold, season = self._sold[0], self.estimates.season
        size_factors = _size_factors(self.demand, season)
        past = self.demand[sold] / size_factors[sold % len(season)]
        shape, size_variance = likely_sizes(past, 0.0)
        shape = shape[((np.arange(_SIZES) + 0.5) * len(shape) / _SIZES).astype(int)]
        means = self.rates.mean_size(past, sold[-1] - sold) * np.roll(size_factors, -len(self.y))
        return means, shape / shape.mean(), size_variance

    def forecast(self, h: int) -> LumpyByStep:
        sold, pack = self._sold
        if not len(sold):
            return LumpyByStep(np.zeros(h), np.zeros(h), np.zeros((1, 1)), 0.0)
        if self.n_stopped:  # stray orders may still come, by Laplace's rule of succession
            stray = in_packs(np.full((1, 1), _STRAY * np.median(self.demand[sold])), pack)
            return LumpyByStep(np.zeros(h), np.full(h, 1 / (self.n_stopped + 2)), stray, 1.0)
        point = self.rates.ahead(h) * np.resize(np.roll(self.estimates.season, -len(self.y)), h)
        means, multiples, size_variance = self._sizes
        sizes = in_packs(np.outer(np.maximum(means[:h], point[: len(means)]), multiples), pack)
        chances = np.minimum(point / np.resize(sizes.mean(axis=1), h), 1.0)
        return LumpyByStep(point, chances, sizes, self.rates.relative_variance + size_variance)

    def simulate(self, innovations: Array) -> Array:
        return self.forecast(innovations.shape[1]).from_normal(innovations)

    def apply(self, y: Array, x: Array | None = None) -> "SlowMoverFit":
        return _run(self.model, self.estimates if self.y.any() else None, y, self.sigma)
