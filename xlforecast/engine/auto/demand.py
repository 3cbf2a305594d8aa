"""The model of a slow mover: a rate of demand that drifts, around a fixed season, and may stop."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.auto import zeros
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
_CLEAR_SEASON = 3.0  # standard deviations of the chi-squared statistic
_NEVER = 5.0  # a position in the season is closed if it had none of so many expected demands
_STRAY = 0.05  # an order after a stop, as a share of the usual one
_LATEST_DEMANDS = 200
_SIZES = 400  # equally likely ones stand for their distribution


@dataclass(frozen=True)
class SlowMover(SeasonalModel):
    """Demand has the mean s[t] r[t]: a seasonal factor, times a rate that drifts.

        r[t] = a[t] / b[t],   a[t+1] = d (a[t] + y[t]),   b[t+1] = d (b[t] + s[t]) / exp(g)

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


def _discounted(values: Array, discounts: Array, first: Array) -> Array:
    """The recursion s[0] = first, s[t+1] = discount (s[t] + values[t]), in a row for each discount."""
    sums, factors, lag = np.column_stack((first, np.outer(discounts, values))), discounts[:, None], 1
    while lag < sums.shape[1]:  # each pass doubles the number of terms in a sum
        sums[:, lag:] += factors * sums[:, :-lag]
        factors, lag = factors * factors, 2 * lag
    return sums


def _season(y: Array, period: int) -> Array:
    """Factors with a mean of 1, shrunk towards 1 as far as they may be noise. Just [1] if none is clear.

    In a long season, neighbouring positions are pooled if that makes the pattern clearer.
    """
    n, best, clearest = len(y), np.ones(1), _CLEAR_SEASON
    if period == 1 or n < 2 * period or np.count_nonzero(y) < 6:
        return best
    position = np.arange(n) % period
    span = period * min(n // period, math.ceil(_LEAST_SPAN / period))
    level = np.pad(np.convolve(y, np.ones(span) / span, "valid"), (span // 2, (span - 1) // 2), "edge")
    found, expected = np.bincount(position, y), np.bincount(position, level * y.sum() / level.sum())
    errors = y - level * (found / np.maximum(expected, 1e-300))[position]
    dispersion = max(float(errors @ errors) / y.sum() * n / (n - period), 1e-6 * y.max())
    for width in {1, 2 * (period // 12) + 1}:
        shifts = (np.arange(period)[:, None] + np.arange(width) - width // 2) % period
        seen, due = (each[shifts].sum(axis=1) / dispersion for each in (found, expected))
        df, chi_squared = period / width - 1, np.sum((seen - due) ** 2 / np.maximum(due, 1e-9)) / width
        # Wilson and Hilferty's normal score, for a ratio of two variances that are both estimated.
        ratio, own, other = (chi_squared / df) ** (1 / 3), 2 / (9 * df), 2 / (9 * (n - period))
        score = ((1 - other) * ratio - (1 - own)) / math.sqrt(own + other * ratio**2)
        if score > clearest:
            prior = due.sum() / width / (chi_squared - df)
            factors = np.where((seen == 0) & (due > _NEVER), 0.0, (seen + prior) / (due + prior))
            best, clearest = factors / factors.mean(), score
    return best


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
        changes = y[len(season) :] - y[: -len(season)]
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
        z, factors, ones = y / dispersion, np.resize(season, len(y)), np.ones(len(trends))
        a = _discounted(z, discounts, ones) + _REVIVAL
        b = _discounted(factors, discounts / np.exp(trends), ones * dispersion / mean)
        b += _REVIVAL * dispersion / mean
        shape, odds, sold = a[:, :-1], np.maximum(factors, 1e-9) / b[:, :-1], np.flatnonzero(z)
        logs = z * np.log(odds) - (shape + z) * np.log1p(odds)
        logs[:, sold] += special().gammaln(shape[:, sold] + z[sold]) - special().gammaln(shape[:, sold])
        logs = np.column_stack((0 * ones, _EVIDENCE * logs)).cumsum(axis=1)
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
        period=len(estimates.season),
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

    def forecast(self, h: int) -> LumpyByStep:
        past = self.demand[: len(self.y) - self.n_stopped]
        past = past[past > 0][-_LATEST_DEMANDS:]
        if not len(past):
            return LumpyByStep(np.zeros(h), np.zeros(h), np.zeros((1, 1)), 0.0)
        pack = pack_size(past)
        if self.n_stopped:  # stray orders may still come, by Laplace's rule of succession
            stray = in_packs(np.full((1, 1), _STRAY * np.median(past)), pack)
            return LumpyByStep(np.zeros(h), np.full(h, 1 / (self.n_stopped + 2)), stray, 1.0)
        factors = np.roll(self.estimates.season, -len(self.y))
        rates = self.rates.ahead(h)
        shape, size_variance = likely_sizes(past, 0.0)
        shape = shape[((np.arange(_SIZES) + 0.5) * len(shape) / _SIZES).astype(int)]
        # A busy position has both more demands and larger ones, as it would with independent customers.
        chance = min(rates[0] / self._size(), 0.999)
        means = rates[0] * np.maximum(factors, 1e-6) / (1 - (1 - chance) ** np.maximum(factors, 1e-6))
        sizes = in_packs(np.outer(means, shape / shape.mean()), pack)
        point = rates * np.resize(factors, h)
        chances = np.minimum(point / np.resize(sizes.mean(axis=1), h), 1.0)
        return LumpyByStep(point, chances, sizes, self.rates.relative_variance + size_variance)

    def _size(self) -> float:
        """The mean size of a demand: discounted as the rate is, with the plain mean as one more demand."""
        sold = np.flatnonzero(self.demand)
        weights = self.rates.discounts[:, None] ** (sold[-1] - sold) + 1 / len(sold)
        return float(self.rates.weights @ (weights @ self.demand[sold] / weights.sum(axis=1)))

    def simulate(self, innovations: Array) -> Array:
        return self.forecast(innovations.shape[1]).from_normal(innovations)

    def apply(self, y: Array, x: Array | None = None) -> "SlowMoverFit":
        return _run(self.model, self.estimates if self.y.any() else None, y, self.sigma)
