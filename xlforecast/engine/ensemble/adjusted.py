"""Any model on the seasonally adjusted series, with the season put back into its forecasts."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.descriptive.seasonality import (
    centred_average,
    fixed_season,
    seasonal_means,
)
from xlforecast.engine.model import Distribution, Fit, Model, SeasonalModel
from xlforecast.engine.runaway import unless_runaway
from xlforecast.engine.validation import not_positive, refuse_regressors, require_length

# The weights that a cycle can have in the next one's season. 1 is a season that never changes.
_DECAYS = (1.0, 0.85, 0.7)
_MOST_CYCLES = 200


class Pattern(NamedTuple):
    """A component to take out of a series and put back: per period, a term or the logarithm of a factor."""

    terms: Array
    multiplies: bool
    shift: float = 0.0
    """Factors act on the series plus this, so that a series with zeros can have them."""

    def remove(self, y: Array) -> Array:
        return (y + self.shift) / np.exp(self.terms) - self.shift if self.multiplies else y - self.terms

    def restore(self, y: Array) -> Array:
        return (y + self.shift) * np.exp(self.terms) - self.shift if self.multiplies else y + self.terms

    def scale(self, errors: Array) -> Array:
        return errors * np.exp(self.terms) if self.multiplies else errors


class Widened(NamedTuple):
    """A forecast distribution stretched around its point forecasts, and then with any pattern put back."""

    inner: Distribution
    widening: Array | float
    pattern: Pattern = Pattern(np.zeros(1), multiplies=False)
    is_open: Mask | bool = True
    """False for a step that is certain to be 0, such as a day on which a shop is closed."""

    @property
    def point(self) -> Array:
        return np.where(self.is_open, self.pattern.restore(self.inner.point), 0.0)

    @property
    def se(self) -> Array:
        return np.where(self.is_open, self.pattern.scale(self.widening * self.inner.se), 0.0)

    def quantile(self, probability: float) -> Array:
        return self.restore(self.inner.quantile(probability))

    def restore(self, values: Array) -> Array:
        """Quantiles or paths of the inner distribution, as those of this one."""
        point = self.inner.point
        return np.where(self.is_open, self.pattern.restore(point + self.widening * (values - point)), 0.0)


def widening_for(k: float, n: int) -> float:
    """The ratio of out-of-sample to in-sample RMSE, with k estimates from n values (Akaike, 1970)."""
    return math.sqrt((n + k) / max(n - k, 1))


def least_length(period: int) -> int:
    """The fewest observations in which a season can be told from noise."""
    return period + max(4, period // 2)


class Season(NamedTuple):
    """An estimated season, which may change slowly from cycle to cycle."""

    terms: Array
    """A row for each cycle from the first period on. The last also serves the future."""
    multiplies: bool
    share: float
    """The shrinkage factor: 1 keeps the classical season, and 0 takes it all for noise."""
    widening: float

    def between(self, start: int, stop: int) -> Pattern:
        cycle, position = np.divmod(np.arange(start, stop), self.terms.shape[1])
        return Pattern(self.terms[np.minimum(cycle, len(self.terms) - 1), position], self.multiplies)


def shrunken_season(y: Array, period: int, multiplies: bool) -> Season:
    """The classical season, shrunk towards none as far as it may be noise (Miller and Williams, 2003)."""
    n, z = len(y), np.log(y) if multiplies else y
    unit = float(np.ptp(z)) or 1.0
    detrended = _detrended((z - z[0]) / unit, period)
    means = seasonal_means(detrended, period)
    noise = (detrended - np.resize(means, n))[~np.isnan(detrended)]
    means -= means.mean()
    by_chance = float(noise @ noise) / (len(noise) - period - 1) * period / len(noise) * (period - 1)
    share = max(0.0, 1 - by_chance / float(means @ means)) if means.any() else 0.0
    cycles = np.append(detrended, np.full(-n % period, np.nan)).reshape(-1, period)
    terms, own_weight = _local_means(cycles)
    terms = share * unit * (terms - terms.mean(axis=1, keepdims=True))
    if multiplies:
        terms -= np.log(np.exp(terms).mean(axis=1, keepdims=True))
    return Season(terms, multiplies, share, widening_for(share * own_weight * n * (1 - 1 / period), n))


def _detrended(z: Array, period: int) -> Array:
    """`z` less its centred moving average. That loses a cycle, so under three cycles a line is used."""
    if len(z) >= 3 * period + 2:
        return z - centred_average(z, period)
    time = np.arange(len(z), dtype=float)
    rest, later = (each - fixed_season(each, period) for each in (z, time))
    return np.asarray(z - time * (rest @ later) / (later @ later))


def _local_means(cycles: Array) -> tuple[Array, float]:
    """Each cycle's season as a weighted mean of all cycles, and a period's mean weight in its own term.

    The weights decay with distance, at the rate that best predicts each cycle from the others.
    """
    recent = cycles[-_MOST_CYCLES:]
    known, values, index = ~np.isnan(recent), np.nan_to_num(recent), np.arange(len(recent))
    best, least = (values, 1.0), math.inf
    for decay in _DECAYS if known.sum(axis=0).min() >= 4 else _DECAYS[:1]:
        weights = decay ** np.abs(index[:, None] - index)
        sums, totals = weights @ values, weights @ known
        error = float(np.sum((values - (sums - values) / np.maximum(totals - 1, 1e-9))[known] ** 2))
        if error < least * (1 - 1e-6):
            best, least = (sums / totals, float(np.mean(1 / totals[known]))), error
    return np.pad(best[0], ((len(cycles) - len(recent), 0), (0, 0)), "edge"), best[1]


@dataclass(frozen=True)
class Adjusted(SeasonalModel):
    """y[t] = s[t] + z[t], or s[t] z[t], where s is `shrunken_season` and z follows the model `inner`.

    The intervals are widened for the season's estimation error. Miller and Williams (2003).
    """

    inner: Model
    period: int
    seasonal: str | None = None
    """By default factors, if the data is above zero and `additive_only` allows it."""
    additive_only: bool = False

    def fit(self, y: Array, x: Array | None = None) -> "AdjustedFit":
        refuse_regressors(x, "ADJUSTED")
        require_length(y, least_length(self.period), f"A season of {self.period}", "use a model with none")
        by_default = "multiplicative" if y.min() > 0 and not self.additive_only else "additive"
        multiplies = (self.seasonal or by_default) == "multiplicative"
        if multiplies and y.min() <= 0:
            raise not_positive(y)
        season = shrunken_season(y, self.period, multiplies)
        inner = self.inner.fit(season.between(0, len(y)).remove(y))
        fit = _run(replace(self, inner=self.inner.as_member(inner)), season, inner, y)
        return unless_runaway(fit, self.steadier(fit))

    def steadier(self, fit: "AdjustedFit") -> list["Adjusted"]:
        """The inner model's variants, then an additive season: factors can magnify a step or a spike."""
        models = [replace(self, inner=each) for each in self.inner.steadier(fit.inner)]
        is_chosen = self.seasonal is None and fit.season.multiplies
        return [*models, replace(self, seasonal="additive")] if is_chosen else models


def _run(model: Adjusted, season: Season, inner: Fit, y: Array) -> "AdjustedFit":
    pattern = season.between(0, len(y))
    errors = pattern.scale(inner.y - inner.one_step)
    return AdjustedFit(
        model=model,
        method=f"{inner.method}, around {'seasonal factors' if season.multiplies else 'a seasonal pattern'}",
        y=y,
        fitted=y - errors,
        residuals=errors,
        innovations=inner.innovations,
        coefficients=inner.coefficients,
        sigma=inner.sigma,
        period=model.period,
        fitdf=inner.fitdf,
        df=inner.df,
        notes=(f"{100 * season.share:.0f}% of the seasonal pattern was taken for real, the rest for noise.",),
        season=season,
        inner=inner,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class AdjustedFit(Fit):
    model: Adjusted
    season: Season
    inner: Fit

    @property
    def widening(self) -> float:
        return self.season.widening

    def forecast(self, h: int) -> Widened:
        n = len(self.y)
        return Widened(self.inner.forecast(h), self.widening, self.season.between(n, n + h))

    def simulate(self, innovations: Array) -> Array:
        return self.forecast(innovations.shape[1]).restore(self.inner.simulate(innovations))

    def apply(self, y: Array, x: Array | None = None) -> "AdjustedFit":
        return _run(self.model, self.season, self.inner.apply(self.season.between(0, len(y)).remove(y)), y)

    def _standard_errors(self) -> dict[str, float]:
        return self.inner.standard_errors
