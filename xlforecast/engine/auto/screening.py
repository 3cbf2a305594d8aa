"""Search a series for one-offs, disruptions and steps, and take them out.

They are judged against robust local estimates of the level and the season, in logarithms where the series is
never negative. The clearest goes first, because it spoils what is expected of its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask, is_constant, max_abs
from xlforecast.engine.auto import profiles
from xlforecast.engine.auto.anomalies import REACH, Anomaly, Kind, Scan
from xlforecast.engine.auto.recurrence import Years, is_like_earlier
from xlforecast.engine.ensemble.adjusted import Pattern
from xlforecast.engine.preprocessing.cleaning import neighbour_medians

_LEAST_VALUES = 6
_MOST = 12
_USUAL_SHARE = 0.06  # spikes that come more often are how this series sells
_LATELY = 24  # periods, in which over three one-offs are noise that has grown


class Cleaning(NamedTuple):
    found: tuple[Anomaly, ...]
    values: Array
    """The series with the anomalies replaced, and all of it at its latest level."""
    levels: Pattern
    """Each period's level against the latest."""

    @classmethod
    def none(cls, y: Array) -> "Cleaning":
        return cls((), y, Pattern(np.zeros(len(y)), multiplies=bool(y.min() > 0)))

    @property
    def is_set_aside(self) -> Mask:
        mask = np.zeros(len(self.values), bool)
        for each in self.found:
            mask[each.start : each.stop] = True
        return mask

    def is_large(self, anomaly: Anomaly, share: float = 1.0) -> bool:
        """Whether it is a fall by a quarter or a rise by a third, or this `share` of that.

        Data with no natural zero has no percentages, so there it must exceed the usual range.
        """
        large = 0.3 if self.levels.multiplies else float(np.subtract(*np.quantile(self.values, (0.9, 0.1))))
        return abs(anomaly.size) > share * large


class _Values(NamedTuple):
    z: Array
    season: Array
    """Any season that has been taken out of `z`."""
    least: Array
    """The least standard deviation of each value."""
    in_logs: bool


class Screen(NamedTuple):
    """How to search a series for anomalies."""

    period: int
    """The season that is still in the series."""
    year: int
    """The lag at which a peak that comes again is a season."""
    block: int
    """Days are judged week by week, and hours day by day: this is the length of such a block."""
    is_festive: Mask
    """The periods, such as December, in which even a first peak is no surprise."""
    additive_only: bool = False
    is_open: Mask | bool = True
    """False for the closed periods, which have been filled in."""

    @property
    def _years(self) -> Years:
        return Years(self.year, self.is_festive, self.period > 1)

    def clean(self, y: Array, seasonal: Array) -> Cleaning:
        """`seasonal` is `y` with any season that has been taken out of it put back."""
        in_logs, sizes = bool(y.min() >= 0) and not self.additive_only, np.unique(y)
        shift = 0.1 * float(np.quantile(y[y > 0], 0.25)) if in_logs and y.min() == 0 < y.max() else 0.0
        levels = Pattern(np.zeros(len(y)), in_logs, shift)
        if len(y) < _LEAST_VALUES * self.block or is_constant(y):
            return Cleaning((), y, levels)
        # Whole numbers, or any that are rounded, are unsure by their last digit.
        z, season, least = (
            y,
            seasonal - y,
            np.full(len(y), np.diff(sizes).min() / 2 if len(sizes) > 3 else 0.0),
        )
        if in_logs:
            z, least = np.log(y + shift), least / (y + shift).clip(np.median(y + shift))
            season = np.log((seasonal + shift).clip(y.min() + shift)) - z
        values = _Values(z, season, np.maximum(least, 1e-9 * max(max_abs(z), in_logs)), in_logs)
        found, cleaned = self._search(values) if self.block == 1 else self._search_blocks(values)
        for each in found:
            levels.terms[: each.start] -= each.size if each.kind is Kind.STEP else 0.0
        cleaned = np.where(cleaned == z, y, (np.exp(cleaned) - shift).clip(0) if in_logs else cleaned)
        return Cleaning(tuple(sorted(found, key=lambda each: each.start)), cleaned, levels)

    def _search(self, values: _Values) -> tuple[list[Anomaly], Array]:
        """The anomalies, and the series without them."""
        z, in_logs, is_free = values.z.copy(), values.in_logs, np.full(len(values.z), self.is_open)
        least_free = max(_LEAST_VALUES, is_free.sum() / 2)
        removed: dict[Anomaly, Array] = {}
        while len(removed) < _MOST and is_free.sum() >= least_free:
            drift, a = _adjusted(z, self.period)
            scan = Scan(z, drift, a, values.least, in_logs, is_free, self.year)
            raw = z + values.season - drift * np.arange(len(z))
            new = (each for each in scan.candidates() if each.size and each not in removed)
            if not (
                found := next((each for each in new if not self._years.explain(raw, each, in_logs)), None)
            ):
                break
            removed[found], is_free[found.start : found.stop] = a - found.taken_from(a), False
            z -= removed[found]
        spells = [each for each in removed if each.kind is not Kind.STEP and not each.left]
        for step in [each for each in removed if is_like_earlier(each, spells, len(z))]:
            z += removed.pop(step)
            spell, a = Anomaly(Kind.DISRUPTION, step.start, len(z), step.size), _adjusted(z, self.period)[1]
            removed[spell] = a - spell.taken_from(a)
            z -= removed[spell]
        rises = [each for each in spells if each.size > 0]
        lately = [
            each for each in spells if each.stop - each.start < REACH and each.start >= len(z) - _LATELY
        ]
        usual = rises if len(rises) > max(2, _USUAL_SHARE * len(z)) else lately if len(lately) > 3 else []
        for each in usual:
            z += removed.pop(each)
        return list(removed), z

    def _search_blocks(self, values: _Values) -> tuple[list[Anomaly], Array]:
        """As `_search`, on each block's median. A running median then places the edges in their blocks."""
        z, size = values.z, self.block
        n, a, t = len(z), z - profiles.local(z, self.period) if self.period > 1 else z, np.arange(len(z))
        scan = Scan(z, 0.0, a, values.least, values.in_logs, np.ones(n, bool), self.year)
        if (ended := scan.just_ended(size)) and not self._years.explain(
            z + values.season, ended, values.in_logs
        ):
            found, cleaned = self._search_blocks(values._replace(z=z - a + ended.taken_from(a)))
            return [*found, ended], cleaned
        firsts = t[n % size :: size]
        coarse, season, least = (
            np.median(each[n % size :].reshape(-1, size), axis=1) for each in (a, *values[1:3])
        )
        by_blocks = Screen(1, self.year // size, 1, self.is_festive[firsts])
        rough, cleaned = by_blocks._search(_Values(coarse, season, least, values.in_logs))
        last = max(rough, key=lambda each: each.stop, default=None)
        if last and last.start == len(coarse) - 1 and not (values.in_logs and abs(last.size) > math.log(3)):
            rough.remove(last)  # so many values together are no one-off, and the members judge if they last
            cleaned[-1] = coarse[-1]
            cleaned[:-1] -= last.size if last.kind is Kind.STEP else 0.0
        if not rough:
            return [], z
        smooth = profiles.running_median(a, size)
        usual, changes = (np.interp(t, firsts + (size - 1) / 2, each) for each in (cleaned, cleaned - coarse))
        found = []
        for each in rough:
            near = t[max(0, firsts[each.start] - size) : firsts[0] + size * (each.stop + 1)]
            changes[near] = (usual - smooth)[near]
            later = sum(step.size for step in rough if step.kind is Kind.STEP and step.start > each.start)
            shares = (changes[near] - later) / each.size
            if each.kind is Kind.STEP:
                start = min(int(near[0] + np.sum(shares > 0.5)), n - 1)
                found.append(each._replace(start=start, stop=start, block=size))
            else:
                inside = near[shares <= max(-0.3, shares.min())].tolist()
                if not each.left and len(inside) <= REACH * size:  # too brief to have a pattern of its own
                    changes[inside] = (usual - a)[inside]
                stop = int(firsts[0]) + size * each.stop if each.left else inside[-1] + 1
                found.append(
                    Anomaly(Kind.DISRUPTION, inside[0], stop, each.size, each.left, each.decay ** (1 / size))
                )
        return found, z + changes


def _adjusted(z: Array, period: int) -> tuple[float, Array]:
    """The drift, and `z` less that and its season, which is made of the median changes in other years."""
    n, m = len(z), period
    lag = m if m > 1 and n >= 3 * m else max(1, min(12, n // 4))
    drift = float(np.median(z[lag:] - z[:-lag])) / lag
    if n < max(12, 2 * m):  # so few changes may go one way by chance, or by an anomaly
        drift = float(np.median((drift, (z[-1] - z[0]) / (n - 1), 0.0)))
    drifting, changes = z - drift * np.arange(n), np.diff(z) - drift
    if m == 1 or n <= 2 * m or not np.ptp(z):
        return drift, drifting
    usual = neighbour_medians(changes, m, 4, 4)
    # Among few years, an anomaly shows in what is usual for the others. So where they disagree, the year
    # itself has a vote, and so have the changes beside it.
    gaps, beside = np.abs(changes - usual), neighbour_medians(changes, 1, 2, 2)
    for t in np.flatnonzero(gaps > 4 * np.nanmedian(gaps)).tolist() if n <= 4 * m else ():
        years = changes[t % m :: m]
        usual[t] = np.median(np.append(years, beside[t]) if len(years) == 2 else years)
    usual = np.nan_to_num(usual)
    choices = (0 * usual, usual / 2, np.convolve(np.pad(usual, 1, "edge"), (0.3, 0.4, 0.3), "valid"), usual)
    best = min(choices, key=lambda each: round(np.abs(changes - each).sum() / np.ptp(z), 9))
    return drift, drifting - np.append(0.0, best.cumsum())
