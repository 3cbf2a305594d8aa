"""What was taken out of a history before AUTO's members saw it, and how it goes back into forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.auto.anomalies import Kind
from xlforecast.engine.auto.calibration import Risk
from xlforecast.engine.auto.effects import Effects
from xlforecast.engine.auto.sales import opening_times
from xlforecast.engine.auto.screening import Cleaning
from xlforecast.engine.calendar.closures import Closures
from xlforecast.engine.calendar.terms import Periods
from xlforecast.engine.ensemble.adjusted import Pattern, Widened, widening_for
from xlforecast.engine.model import Distribution

_NOTHING = Pattern(np.zeros(1), multiplies=False)
_MISREAD = 0.15  # the chance that the latest one-off will last, or the latest step will not
_UNSURE_FADING = 0.6  # the standard deviation of a recovery, as a share of the expected one


class Ahead(NamedTuple):
    """What some coming periods add to a forecast of the adjusted series."""

    patterns: tuple[Pattern, ...]
    is_open: Mask
    spread: Array
    """The standard deviation that events and a fading disruption add, in the adjusted series' units."""
    risks: tuple[Risk, ...]

    def restore(self, forecast: Distribution) -> Distribution:
        for pattern in self.patterns:
            forecast = Widened(forecast, 1.0, pattern, self.is_open)
        return forecast

    def restore_paths(self, paths: Array) -> Array:
        for pattern in self.patterns:
            paths = pattern.restore(paths)
        return np.where(self.is_open, paths, 0.0)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What was taken out of a history, in this order."""

    closed: opening_times.Closed
    effects: Effects
    filled: Array
    """The history without those two, and with no gap."""
    cleaning: Cleaning
    excess: Array
    """What is clipped off the large errors of days, weeks and hours, so that no member chases them."""
    season: Pattern = _NOTHING
    """One cycle of the season of a young series."""
    n_seasonal: float = 0.0
    """The degrees of freedom that this uses up."""
    is_slow: bool = False
    """Whether the history is a slow mover's, whose own model does all this."""
    notes: tuple[str, ...] = ()
    closures: Closures | None = None
    """The holidays on which nothing is sold. `periods` has their dates."""
    periods: Periods | None = None

    def seasonal(self, t: Indices) -> Pattern:
        return self.season._replace(terms=self.season.terms[t % len(self.season.terms)])

    def is_open(self, t: Indices) -> Mask:
        is_holiday = (
            self.closures.on(self.periods.spans(t).first) if self.closures and self.periods else False
        )
        return ~(self.closed[t % len(self.closed)] | is_holiday)

    @cached_property
    def values(self) -> Array:
        """The adjusted series."""
        return self.seasonal(np.arange(len(self.filled))).remove(self.cleaning.values - self.excess)

    @property
    def widening(self) -> float:
        """The ratio of errors out of the sample to those in it. Effects were also chosen, from many."""
        n, k = len(self.filled), self.effects.n_estimated
        return widening_for(k + self.n_seasonal, n) * (1 + 0.7 * k / n)

    def remove(self, y: Array, x: Array | None) -> Array:
        """Adjust a history that starts as this one does. Later values are not cleaned."""
        t, known = np.arange(len(y)), min(len(y), len(self.filled))
        plain = self.effects.at(t, x).total.remove(opening_times.as_if_open(y, self.closed, len(self.closed)))
        plain = self.cleaning.levels._replace(terms=self._fading(t)).remove(plain)
        plain = np.where(y == 0, plain.clip(0), plain) if self.effects.multiplies else plain
        return np.append(self.values[:known], self.seasonal(t).remove(plain)[known:])

    def restore(self, fitted: Array, t: Indices, x: Array | None) -> Array:
        """One-step forecasts of the adjusted series in the periods `t`, as those of the data."""
        levels = self.cleaning.levels
        levels = levels._replace(terms=levels.terms.take(t, mode="clip") + self._fading(t))
        values = self.effects.at(t, x).total.restore(levels.restore(self.seasonal(t).restore(fitted)))
        return np.where(self.is_open(t), values, 0 * values)

    def ahead(self, n: int, point: Array, x: Array | None) -> Ahead:
        """For the periods after the first n, whose adjusted forecasts are `point`."""
        t, effects, levels = n + np.arange(len(point)), self.effects, self.cleaning.levels
        (total, _, events), fading = effects.at(t, x), self._fading(t)
        of_events = effects.unsure * events * (point + effects.shift if effects.multiplies else 1.0)
        faded = self._fading(np.array([n - 1])) - fading
        of_fading = _UNSURE_FADING * faded * (point + levels.shift if levels.multiplies else 1.0)
        most = 1.5 * np.ptp(self.filled)  # a jump from nearly nothing is huge only as a ratio
        risks = (
            Risk(
                chance, (levels._replace(terms=np.full(len(t), size)).restore(point) - point).clip(None, most)
            )
            for chance, size in self._risks(n, len(t))
        )
        patterns = (
            self.seasonal(t),
            levels._replace(terms=levels.terms.take(n - 1, mode="clip") + fading),
            total,
        )
        return Ahead(patterns, self.is_open(t), np.hypot(of_events, of_fading), tuple(risks))

    def _fading(self, t: Indices) -> Array:
        n, found = len(self.filled), self.cleaning.found
        return sum(
            (each.fading(t.clip(each.stop) - n) * (t >= each.stop) for each in found), np.zeros(len(t))
        )

    def _risks(self, n: int, h: int) -> Iterator[tuple[Array, float]]:
        """The chance at each step, and the size, of a jump that the history warns of.

        The latest anomaly may have been misread, and others may come. But one of a kind is taken for unique.
        """
        found, count = [each for each in self.cleaning.found if not each.left], len(self.filled)
        if n == count and (latest := [each for each in found if each.is_unsettled(n)]):
            last = max(latest, key=lambda each: abs(each.size))
            yield np.full(h, _MISREAD), -last.size if last.kind is Kind.STEP else last.size
        steps = sorted(abs(each.size) for each in found if each.kind is Kind.STEP)[:-1]
        for sign in (1, -1):
            spells = sorted(
                sign * each.size for each in found if each.kind is not Kind.STEP and sign * each.size > 0
            )[:-1]
            if steps:
                yield (
                    (len(steps) / count / 2 * np.arange(1, h + 1)).clip(0, 0.25),
                    sign * float(np.median(steps)),
                )
            if spells:
                yield np.full(h, len(spells) / count), sign * float(np.median(spells))
