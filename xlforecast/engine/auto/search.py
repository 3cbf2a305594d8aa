"""Find which regressors, dates and long seasons have an effect on a series, and estimate them.

A first, small regression settles whether effects add or multiply, and shows which days are unusual. A second
has every term that the dates offer, and keeps the groups for which the evidence is clear.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.estimation import Regression
from xlforecast.engine.arrays import Array, Indices, Mask, interpolated, is_constant, n_observed, observed
from xlforecast.engine.auto import profiles, variances
from xlforecast.engine.auto.effects import CLEAR, SEASON, Effects, Part, Terms
from xlforecast.engine.auto.regression import MAD, Errors, Estimate, Group, Noise, regress
from xlforecast.engine.auto.sales.zeros import DAYS_IN_WEEK
from xlforecast.engine.calendar import public, terms
from xlforecast.engine.calendar.days import YEAR, weekday
from xlforecast.engine.calendar.terms import Periods, Spans, Term
from xlforecast.engine.descriptive.seasonality import fixed_season
from xlforecast.errors import FormulaError

LONG_SEASON = 24  # a longer season is an effect, and gets no dummies or seasonal states
MOST_HARMONICS = 20
WEEKS = 52
SWAPPED_DAYS = "past days that were like another weekday"

_OCTAVES = (0, 1, 2, 4, 8, 16, 26)  # the harmonics between two of these shrink together
_LEAST_DAYS, _MOST_DAYS = 28, 1500
_IF_MULTIPLIED = 0.9  # on the errors of logarithms, because most effects on sales are in proportion
_IF_LIKELIER = 1.1


class Found(NamedTuple):
    effects: Effects
    terms: Terms
    residuals: Array
    """Each value less what the others and the effects suggest, in logarithms if those multiply."""
    scores: Array
    """The residuals in standard deviations."""
    persists: bool = False
    """Whether the level moves more than the noise, so that most of a change lasts."""


@dataclass(frozen=True)
class _Draft:
    """A regression to estimate: the series in logarithms or not, its regressors and its errors."""

    z: Array
    multiplies: bool
    regressors: list[Group]
    noise: Noise
    parts: Sequence[Part]
    country: str | None
    offsets: Sequence[Part] = ()
    """Effects that are known already."""

    def estimate(self, parts: Sequence[Part], errors: Errors | None = None) -> Estimate:
        """The estimate has the groups of `parts` first, then those of the regressors, and last a drift."""
        t = np.arange(len(self.z))
        groups = [*(part.group(t, ~np.isnan(self.z)) for part in parts), *self.regressors]
        z = self.z - sum(part.columns(t)[:, 0] for part in self.offsets)
        return regress(z, [*groups, Group((t / len(t))[:, None])], self.noise, errors)

    def adding(self, parts: Sequence[Part]) -> "_Draft":
        return replace(self, parts=[*self.parts, *parts])


class Search(NamedTuple):
    """What may have an effect on a series."""

    period: int
    cycle: float
    harmonics: int | None
    multiplies: tuple[bool, ...]
    """The forms to choose from."""
    periods: Periods | None
    country: str | None
    """None to find it from the data, or "none"."""
    minor: tuple[int, ...] = ()
    """The regressors whose effects shrink together, and go unless the evidence is clear."""
    cleans: bool = True
    """Whether a value that is far out counts for less."""
    is_measure: bool = False
    """Whether the series is known to be a level or an average, so that an absent value is no 0."""

    @property
    def far(self) -> float:
        """The standard deviations at which that begins. An hour's neighbours tell it all too exactly."""
        return math.inf if not self.cleans else 8.0 if self.is_within_days else 2.5

    @property
    def length(self) -> float:
        return self.periods.length if self.periods else 0.0

    @property
    def is_within_days(self) -> bool:
        """Whether the cycle is made of whole days, each of many periods, as the week of hourly data is."""
        return self.period not in (*range(8), WEEKS) and self.cycle > 0 == self.cycle % self.period

    def week(self, n: int) -> int:
        """The season in which opening times repeat, as far as n values show it."""
        return int(self.cycle) if self.is_within_days and n >= self.cycle else self.period

    def estimate(self, y: Array, x: Array, restarts: Mask, earlier: Array) -> Found:
        """The level may jump at `restarts`. `earlier` is the history before `y`, which hours still need."""
        n, slopes, usable = len(y), np.full(x.shape[1], np.nan), _independent_columns(y, x)
        if not (usable or self._has_dates(n) or self.cycle) or is_constant(observed(y)):
            return Found(Effects(slopes), Effects(slopes).at(np.arange(n), x), *np.zeros((2, n)))
        major, minor = ([i for i in usable if (i in self.minor) == each] for each in (False, True))
        units = x.std(axis=0)
        units[minor] = units[minor].max(initial=0)  # so that they shrink alike
        scaled = (x - x.mean(axis=0)) / np.where(units > 0, units, 1.0)
        regressors = [Group(scaled[:, major], "flat"), Group(scaled[:, minor], "sparse", CLEAR)]
        shift = 0.0 if np.nanmin(y) > 0 else 0.1 * float(np.nanmean(y))
        noise = Noise(
            np.where(np.isnan(y), np.inf, 1.0), restarts, np.ones(n), np.ones(n), np.zeros(n), self.far
        )
        trials = (self._trial(y + shift, each, regressors, noise) for each in self.multiplies)
        _, draft, first = min(trials, key=lambda trial: trial[0])
        earlier = (
            np.log((earlier + shift).clip(np.nanmin(y) + shift)) if draft.multiplies else earlier + shift
        )
        draft = self._with_swapped_days(self._completed(draft, first, earlier))
        estimate = draft.estimate(draft.parts, first.errors)
        draft, estimate = self._unless_by_chance(draft, estimate)
        *own, slopes[major], slopes[minor], _ = estimate.coefficients
        kept = [i for i, part in enumerate(draft.parts) if part.name and own[i].any()]
        parts = (*(draft.parts[i]._replace(coefficients=own[i]) for i in kept), *draft.offsets)
        used, residuals = (
            float(estimate.n_estimated[[*kept, -3, -2]].sum()),
            np.nan_to_num(estimate.residuals),
        )
        effects = Effects(slopes / units, parts, draft.multiplies, shift, draft.country, used)
        persists = estimate.errors.level >= 1 or (estimate.errors.swing >= 1 and estimate.errors.phi > 0.9)
        settled = effects.settled(x, residuals, ~np.isnan(y))
        return Found(*settled, residuals, np.nan_to_num(estimate.scores), persists)

    def _unless_by_chance(self, draft: _Draft, estimate: Estimate) -> tuple[_Draft, Estimate]:
        """Drop the cycle unless it beats a level that wanders, which over a few cycles looks alike."""
        is_cycle = [part.name == SEASON and part.prior != "flat" for part in draft.parts]
        if len(draft.z) > max(3.5 * self.cycle, 400) or not any(
            b.any() for b in compress(estimate.coefficients, is_cycle)
        ):
            return draft, estimate
        plain = replace(
            draft, parts=[part for part, is_own in zip(draft.parts, is_cycle, strict=True) if not is_own]
        )
        needs = 1.0 if self.period == WEEKS else CLEAR  # weeks have paid for their dummies already
        alike = draft.noise._replace(
            variances=estimate.variances, suspected=0 * draft.noise.suspected, ignored=False, far=math.inf
        )
        if (
            replace(plain, noise=alike).estimate(plain.parts, estimate.errors).evidence
            < estimate.evidence - needs
        ):
            return draft, estimate
        return plain, plain.estimate(plain.parts, estimate.errors)

    def _has_dates(self, n: int) -> bool:
        """Whether the history is long enough, and its periods of a kind, to show the calendar."""
        if 27 < self.length < 100:
            return n >= 2 * self.period > 2
        return n * self.length >= _LEAST_DAYS and (self.length <= 1 or self.length == 7)

    def _spans(self, t: Indices) -> Spans:
        assert self.periods
        return self.periods.spans(t)

    def _dated(self, every: Sequence[Term]) -> list[Part]:
        def part(term: Term) -> Part:
            needs = 0.0 if term.name == terms.HOLIDAYS and self.country else CLEAR + term.rarity
            prior = "sparse" if term.is_sparse else "normal"
            return Part(term.name, lambda t: term.columns(self._spans(t)), prior, needs, term.is_expected)

        return list(map(part, every))

    def _trial(
        self, y: Array, multiplies: bool, regressors: list[Group], noise: Noise
    ) -> tuple[float, _Draft, Estimate]:
        """The first regression in one form, and its mean absolute error in the data's units."""
        z, n = np.log(y) if multiplies else y, len(y)
        parts = self._seasons(z)
        monthly = self._dated(terms.PAYDAYS) if self.length == 1 and n > 2 * 31 + 7 else []
        draft = _Draft(
            z,
            multiplies,
            regressors,
            noise,
            parts + monthly,
            None if self.country == "none" else self.country,
        )
        first = draft.estimate(parts[:5] + monthly)
        errors, favour = first.residuals, _IF_MULTIPLIED
        if self._has_profile(n):  # the neighbours of an hour predict it as well in either form
            errors, favour = (
                profiles.detrended(z, int(self.cycle)) - parts[0].columns(np.arange(n))[:, 0],
                1.0,
            )
        size = np.nanmean(np.abs(favour * y * np.expm1(-errors.clip(-1)) if multiplies else errors))
        if multiplies and not self.is_within_days:  # by the likelihood, which sees errors grow with the level
            size = min(size, _IF_LIKELIER * np.nanmean(np.abs(errors)) * np.exp(np.nanmean(z)))
        return round(float(size / np.ptp(observed(y))), 7), draft, first

    def _has_profile(self, n: int) -> bool:
        return self.is_within_days and self.harmonics is None and n >= 1.5 * self.cycle

    def _seasons(self, z: Array) -> list[Part]:
        """The short season as a control, fixed and as it drifts, and then the cycle, longest waves first."""
        n, m, parts = len(z), self.period, []
        if self._has_profile(n):
            profile = profiles.fixed(z, m, int(self.cycle))
            return [Part(SEASON, lambda t: profile[t % len(profile), None], "flat")]
        if 1 < m <= LONG_SEASON and n > m + 3:
            parts.append(Part("", partial(_positions, m), needs=0))
        if parts and self.cycle and n >= 8 * m:
            local = profiles.local(z, m)
            local -= fixed_season(local, m)
            parts.append(Part("", lambda t: local[:, None] / (local.std() or 1.0), needs=0))
        if self.harmonics:
            prior = "flat" if n >= 1.5 * self.cycle else "normal"  # a part of a cycle leaves the rest open
            return [*parts, Part(SEASON, partial(_waves, self.cycle, 0, self.harmonics), prior, 0.0)]
        most = math.ceil(self.cycle / 2) - 1 if self.harmonics is None and self.cycle <= n else 0
        bands = [(low, min(high, most)) for low, high in pairwise(_OCTAVES) if low < most]
        return [*parts, *(Part(SEASON, partial(_waves, self.cycle, *band), needs=1) for band in bands)]

    def _completed(self, draft: _Draft, first: Estimate, earlier: Array) -> _Draft:
        """The second regression, from what the `first` has shown."""
        n, m = len(draft.z), self.period
        if self.cycle:
            unrest = variances.of_level(draft.z, m) if m in DAYS_IN_WEEK else draft.noise.unrest
            draft = replace(
                draft, noise=draft.noise._replace(local=variances.over_time(first.scores), unrest=unrest)
            )
        if self.is_within_days:
            by_hour = variances.by_kind(np.arange(n) % m, first.scores).clip(1)
            draft = replace(draft, noise=draft.noise._replace(variances=draft.noise.variances * by_hour))
        if m == WEEKS and 0 < self.cycle <= n:
            draft = self._with_weeks(draft, first)
        if not self._has_dates(n):
            return draft
        sizes = np.abs(np.nan_to_num(first.scores))
        # A one-off must not pass for the effect of its date: the last value, or where dates have had few
        # chances, the wildest.
        is_doubted = np.arange(n) == n - 1
        if self.length > 7 or (self.length == 1 and n < 350):
            is_doubted |= sizes == sizes.max()
        if self.cleans and self.length != 7:
            draft = replace(draft, noise=draft.noise._replace(ignored=is_doubted & (sizes > 5)))
        if self.length <= 1:
            return self._with_days(draft, first) if self.length == 1 else self._with_hours(draft, earlier)
        dated = terms.weekly(draft.country) if self.length == 7 else terms.monthly(draft.country, n // m)
        return draft.adding(self._dated(dated))

    def _with_days(self, draft: _Draft, first: Estimate) -> _Draft:
        """For daily data: the country, the errors' size by weekday, and the terms of the calendar."""
        days, noise, m = self._spans(np.arange(len(draft.z))).first, draft.noise, self.period
        scores, week = first.scores / np.sqrt(noise.local), np.zeros(7)
        by_weekday = variances.by_kind(weekday(days), scores)
        scores /= np.sqrt(by_weekday)
        country = public.followed(days, scores) if self.country is None else draft.country
        if 1 < m <= 7 and weekday(days[0]) == weekday(days[m]):
            week[weekday(days[:m])] = first.coefficients[0]

        def varying(t: Indices) -> Array:  # a weekend may differ more in summer than in winter
            return np.asarray(
                _waves(self.cycle, 0, 2, t) * week[weekday(self._spans(t).first), None] / week.std()
            )

        if week.any() and len(days) > 2 * self.cycle > 0 and self.harmonics is None:
            draft = draft.adding([Part(SEASON, varying, needs=10)])
        # The days inside a yearly shutdown are like their neighbours, but not like the weeks around them.
        level = draft.z - week[weekday(days)]
        away = level - profiles.running_median(interpolated(level), 57)
        spread = np.nanmedian(np.abs(away)) / MAD
        lasting = np.where(np.abs(away) > 6 * spread, away / spread, scores)
        to_sunday = week[6] - week if week[6] else np.zeros(7)
        dated = [*terms.daily(country, days, to_sunday), *terms.yearly_days(country, days, lasting)]
        draft = replace(draft, noise=noise._replace(variances=noise.variances * by_weekday), country=country)
        return draft.adding(self._dated(dated))

    def _with_weeks(self, draft: _Draft, first: Estimate) -> _Draft:
        """For weekly data: an effect for each week of the year, which a one-off must not pass for."""
        t, scores = np.arange(len(draft.z)), np.nan_to_num(first.scores)
        weeks = Part(SEASON, partial(_positions, WEEKS), "sparse")
        if self.length == 7:  # after a 53rd week, the weeks' numbers and their count in years of 52 part ways
            numbered = self._dated([Term(SEASON, terms.week_of_year)])[0]
            counted, own = (np.sum((scores @ (each.columns(t) > 0)) ** 2) for each in (weeks, numbered))
            weeks = weeks if counted > 1.2 * own else numbered
        padded = np.pad(scores, WEEKS + 1)
        others = np.array([padded[side + k :][: len(t)] for side in (0, 2 * WEEKS) for k in range(3)])
        recurs = (others * np.sign(scores)).max(axis=0) > 0.3 * np.abs(scores)
        # A week that has come only once may be a season if it is festive, or if other weeks have peaks.
        is_once, has_peaks = (t < WEEKS) & (t + WEEKS >= len(t)), np.sum(recurs & (np.abs(scores) > 3)) > 1
        recurs |= is_once & (has_peaks | terms.is_festive(self.periods, len(t)))
        suspected = np.where(recurs | (np.abs(scores) < 4), 0.0, (scores / self.far) ** 2)
        return replace(draft, noise=draft.noise._replace(suspected=suspected)).adding([weeks])

    def _with_hours(self, draft: _Draft, earlier: Array) -> _Draft:
        """For hours: the country and the calendar's effects, from the daily means of a longer history."""
        z, days = np.append(earlier, draft.z), self._spans(np.arange(-len(earlier), len(draft.z))).first
        start = max(days[0], days[-1] - _MOST_DAYS)
        is_used = (days >= start) & ~np.isnan(z)
        counts, sums = (np.bincount(days[is_used] - start, each) for each in (None, z[is_used]))
        means = np.where(counts >= 0.9 * np.median(counts[counts > 0]), sums / counts, np.nan)
        if n_observed(means) < _LEAST_DAYS:
            return draft
        daily = Search(7, YEAR, None, (False,), _Days(start), self.country, (), self.cleans)
        effects = daily.estimate(
            means, np.empty((len(means), 0)), np.zeros(len(means), bool), means[:0]
        ).effects

        def of_day(part: Part, t: Indices) -> Array:
            own, which = np.unique(self._spans(t).first - start, return_inverse=True)
            return np.asarray(part.columns(own) @ part.coefficients)[which, None]

        parts = [Part(each.name, partial(of_day, each)) for each in effects.parts if each.name != SEASON]
        if parts and effects.country and self.cycle == 7 * self.period and self._has_profile(len(draft.z)):
            parts = [
                *parts,
                Part(terms.HOLIDAYS, partial(self._like_sunday, effects.country, draft.parts[0], parts)),
            ]
        return replace(draft, country=effects.country, offsets=parts)

    def _with_swapped_days(self, draft: _Draft) -> _Draft:
        """For hours: a holiday that no calendar has explained must not pass for a change of level."""
        t, m = np.arange(len(draft.z)), self.period
        if not (self.cleans and self._has_profile(len(t)) and len(t) >= 3 * self.cycle):
            return draft
        first = int(-np.diff(self._spans(t[: m + 1]).first).argmax() - 1) % m if self.length else 0
        z = draft.z - sum(part.columns(t)[:, 0] for part in draft.offsets)
        own = np.append(
            profiles.swapped_days(z, draft.parts[0].columns(t[: int(self.cycle)])[:, 0], m, first), 0.0
        )
        part = Part(SWAPPED_DAYS, lambda t: own.take(t, mode="clip")[:, None])
        return replace(draft, offsets=[*draft.offsets, part]) if own.any() else draft

    def _like_sunday(self, country: str, week: Part, parts: list[Part], t: Indices) -> Array:
        """A holiday's hours have the shape of a Sunday's, as far as its level is like a Sunday's."""
        days, m, one_week = self._spans(t).first, self.period, np.arange(7 * self.period)
        means = np.bincount(weekday(self._spans(one_week).first), week.columns(one_week)[:, 0]) / m
        gap = (means[6] - means[weekday(days)])[:, None]
        shares = np.nan_to_num(sum(part.columns(t) for part in parts) / gap).clip(0, 1)
        is_holiday = np.isin(days, terms.holidays_around(country, days).days)[:, None]
        return np.asarray(
            is_holiday * shares * (week.columns(t + m * (6 - weekday(days))) - week.columns(t) - gap)
        )


class _Days(NamedTuple):
    """Consecutive days as `Periods`."""

    first: int
    length: float = 1.0

    def spans(self, t: Indices) -> Spans:
        return Spans(self.first + t.astype(np.int64), np.ones(len(t), np.int64))

    def text(self, t: int) -> str:
        return str(np.datetime64(self.first + t, "D"))


def _waves(cycle: float, after: int, last: int, t: Indices) -> Array:
    angles = 2 * np.pi / cycle * np.outer(t, np.arange(after + 1, last + 1))
    return np.hstack((np.sin(angles), np.cos(angles)))


def _positions(period: int, t: Indices) -> Array:
    return np.asarray(t[:, None] % period == np.arange(period), float)


def _independent_columns(y: Array, x: Array) -> list[int]:
    """The columns of x that vary, are not collinear with earlier ones, and fit in the sample's length."""
    usable: list[int] = []
    for column in range(x.shape[1]):
        if len(usable) + 4 < n_observed(y):
            with suppress(FormulaError):
                Regression.of(y, x[:, [*usable, column]], np.array([1.0, -1.0]), False)
                usable.append(column)
    return usable
