"""The shapes of an anomaly, and how to tell them in a series that has no season or drift left in it."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, Indices, Mask, interpolated
from xlforecast.engine.descriptive.seasonality import around_line
from xlforecast.engine.preprocessing.cleaning import neighbour_medians

REACH = 3
"""The periods on each side that show a level."""

_FAR = 5.0  # robust standard deviations, because real noise has heavy tails
_AMONG_MANY = 7.0  # standard errors, for the best of many places for a step
_SLIGHT = 0.1  # in logarithms. The models cope with less, and it may just be that the noise has grown.
_PLAIN = 0.3  # in logarithms: the least change that counts where the nearest values alone do not show it
_YEARS = 3  # the longest disruption
_NEAR = 24  # the periods on each side that show the size of the noise


class Kind(Enum):
    ONE_OFF = auto()
    DISRUPTION = auto()
    STEP = auto()


class Anomaly(NamedTuple):
    kind: Kind
    start: int
    stop: int
    """The period after its last. A step's periods, if it has any, are those on the way to the new level."""
    size: float
    """At its height, less what was expected. In logarithms, if the series is."""
    left: float = 0.0
    """For a disruption that fades from `stop` on, and has not ended: what is left in the last period."""
    decay: float = 0.0
    """The share of that which lasts from one period to the next."""
    block: int = 1
    """The periods that were judged together, such as the days of a week."""

    def fading(self, t: Indices) -> Array:
        """What is left of it in the periods `t`, of which 0 is the first after the history."""
        return self.left * self.decay ** (t + 1.0) if self.left else np.zeros(len(t))

    def is_unsettled(self, n: int) -> bool:
        """Whether a history of n periods ends too soon after it to be sure of its kind."""
        return (
            n - self.stop <= {Kind.ONE_OFF: 0, Kind.DISRUPTION: 1, Kind.STEP: REACH * self.block}[self.kind]
        )

    def taken_from(self, a: Array) -> Array:
        """`a` at its level after any step, with a straight line across the anomaly's periods."""
        a, n = a.copy(), len(a)
        a[: self.start] += self.size if self.kind is Kind.STEP else 0.0
        a[self.stop :] -= self.fading(np.arange(self.stop - n, 0))
        before, after = _sides(a, REACH if self.stop in (1, n) else 2)
        ends = np.full(self.stop - self.start + 2, np.nan)
        ends[[0, -1]] = before[self.start], after[self.stop]
        a[self.start : self.stop] = interpolated(ends)[1:-1]
        return a


def _spell(start: int, stop: int, size: float) -> Anomaly:
    return Anomaly(Kind.ONE_OFF if stop == start + 1 else Kind.DISRUPTION, start, stop, size)


class Scan:
    """One search for anomalies in `a`, which is the series `z` without its season and its `drift`.

    `least` is the least standard deviation of each value, and `year` the number of periods in one. Only the
    periods that are `is_free` can start an anomaly.
    """

    def __init__(
        self, z: Array, drift: float, a: Array, least: Array, in_logs: bool, is_free: Mask, year: int
    ) -> None:
        self.z, self.drift, self.a, self.least = z, drift, a, least
        self.in_logs, self.is_free, self.longest = in_logs, is_free, _YEARS * max(year, 1)
        # One disruption spoils much of a few seasons' history. Among years, a long swing is nothing unusual.
        self.is_brief = len(a) < 2 * _NEAR and year > 4
        self.before, self.after = _sides(a, REACH)
        self.changes = np.diff(a, prepend=a[0])
        self.of_changes = self._spread(self.changes)
        self.noise = float(np.median(self.of_changes))

    def candidates(self) -> Iterator[Anomaly]:
        """The anomalies that are far enough out, the clearest first."""
        n, gaps = len(self.a), (0, REACH - 1)  # a jump comes at once, or over a few periods
        if ended := self.just_ended(1):
            yield ended
        sizes, scores = zip(self._spikes(), *map(self._jumps, gaps), strict=True)
        # A doubling is seldom noise, however that has been estimated.
        doubles = self.in_logs & self.is_brief & (np.abs(sizes) > math.log(2))
        every = (np.nan_to_num(scores) * np.where(doubles, 1.25, 1.0)).round(6) * self.is_free
        for place in np.argsort(-every, axis=None, kind="stable").tolist():
            row, t = divmod(place, n)
            if every[row, t] < _FAR * (1 + 4 / n):  # few values say little of the noise
                break
            size = float(sizes[row][t])
            if self.in_logs and abs(size) < _SLIGHT:
                continue
            if not row:
                yield self._spike(t, size)
                continue
            sign = math.copysign(1, size)
            edge = t - 1 + int(np.argmax(sign * self.changes[t - 1 : t + gaps[row - 1] + 2]))
            found = self._shift(edge, sign)
            if found and (found.kind is Kind.STEP or self.is_free[found.start : found.stop].any()):
                yield found
        if step := self._step_in_noise():
            yield step

    def just_ended(self, block: int) -> Anomaly | None:
        """A disruption from which the last few values are back. On their own, those would look the odd ones.

        It is the run that stands out most among the last twelve blocks, by least squares.
        """
        a = self.a[-4 * REACH * block :]
        n, skipped, sums = len(a), len(self.a) - len(a), np.append(0.0, np.cumsum(a - a.mean()))
        starts, stops = np.arange(REACH * block, n)[:, None], np.arange(n - max(REACH, 2 * block), n + 1)
        counts = stops - starts
        gains = (sums[stops] - sums[starts]) ** 2 / (counts * (n - counts)).clip(1) * (counts > 0)
        row, column = np.unravel_index(gains.argmax(), gains.shape)
        start, stop = int(starts[row, 0]), int(stops[column])
        if not (1 < stop - start <= 2 * REACH * block * (n - stop) and self.is_free[skipped + start :].all()):
            return None
        before, inside, after = map(np.median, (a[start - REACH * block : start], a[start:stop], a[stop:]))
        size, least = float(inside - before), math.log(2) if block > 1 else _SLIGHT
        is_far = self._distances(np.array(inside - after)) * math.sqrt(min(n - stop, 2)) > _FAR * self.noise
        first, last, now = (np.array([a[start], a[stop - 1], after]) - before) / (size or math.inf)
        is_back = -0.6 < now < 0.35 < min(first, last)  # sales may overshoot, to catch up
        if is_far and is_back and abs(size) > least * self.in_logs:
            catches_up = now * abs(size) < -max(2 * self.noise, _PLAIN * self.in_logs) and n - stop <= block
            return _spell(skipped + start, skipped + (n if catches_up else stop), size)
        return None

    def _step_in_noise(self) -> Anomaly | None:
        """A step that only the means of many values show: the one that adds most to a straight line."""
        a = self.a[-2 * _NEAR :]
        n, t = len(a), np.arange(len(a))
        if not self.in_logs or n < 4 * REACH:
            return None
        starts = t[2 * REACH : 1 - REACH]
        steps, rest = around_line((t[:, None] >= starts).astype(float)), around_line(a)
        squares, products = np.sum(steps**2, axis=0), rest @ steps
        best = int(np.argmax(products**2 / squares))
        size = float(products[best] / squares[best])
        rest -= size * steps[:, best]
        # The long-run standard deviation, as for AR(1) errors.
        rho = max(0.0, float(rest[1:] @ rest[:-1] / (rest @ rest or 1.0)))
        noise = max(math.sqrt(rest @ rest / (n - 3) * (1 + rho) / (1 - rho)), self.least.max())
        start = len(self.a) - n + int(starts[best])
        is_far = abs(size) * math.sqrt(squares[best]) > _AMONG_MANY * (1 + 4 / n) * noise
        if is_far and abs(size) > _PLAIN and self.is_free[start]:
            return Anomaly(Kind.STEP, start, start, size)
        return None

    def _spread(self, values: Array) -> Array:
        """A robust standard deviation for each period: the whole's, or its calmer side's if that is more."""
        sizes = np.abs(values)
        free = np.sort(sizes[self.is_free])
        whole, median = float(free[3 * (len(free) - 1) // 4]), float(free[len(free) // 2])
        sizes[~self.is_free] = whole
        if len(sizes) >= 2 * _NEAR:
            rank, none = 3 * _NEAR // 4 - 1, np.full(_NEAR, np.inf)
            local = np.partition(sliding_window_view(sizes, _NEAR), rank)[:, rank]
            calmer = np.minimum(np.append(none, local[:-1]), np.append(local[1:], none))
            return np.asarray(np.maximum(np.maximum(calmer, whole) / 1.15, self.least))
        return np.maximum(min(whole / 1.15, 2 * median if self.is_brief and median else whole), self.least)

    def _distances(self, sizes: Array) -> Array:
        """Logarithms overstate a fall, so that is measured in square roots, until it is very deep."""
        falls = np.maximum(-2 * np.expm1(-np.abs(sizes) / 2), 0.75 * np.abs(sizes))
        return np.where(self.in_logs & (sizes < 0), falls, np.abs(sizes))

    def _spikes(self) -> tuple[Array, Array]:
        """Each value's distance from its neighbours, and its score as far as both sides agree."""
        a = self.a
        sizes, ahead = a - neighbour_medians(a, 1, REACH, REACH), a - self.before[:-1]
        clear = np.fmin(np.sign(sizes) * ahead, np.sign(sizes) * (a - self.after[1:])).clip(0)
        spread, ends = self._spread(sizes), [0, -1]
        # At an end there is one side only, and a curve that keeps its course or its new level is no spike.
        change = a[ends] - a[[1, -2]]
        clear[ends] = np.min([clear[ends], np.abs(change), np.abs(change - a[[1, -2]] + a[[2, -3]])], axis=0)
        spread[ends] = np.maximum(spread, self._spread(np.nan_to_num(ahead)) / 1.2)[ends]
        scores = self._distances(np.sign(sizes) * np.minimum(np.abs(sizes), 1.2 * clear)) / spread
        if self.in_logs:  # however noisy small counts are, a value that dwarfs all the rest is far out
            others = np.sort(self.z)[-2 - len(a) // (2 * _NEAR)]
            scores[(self.z > others + math.log(3)) & (clear > math.log(3))] += 2 * _FAR
            # And so is a last value far below all the recent ones, because a last period is often incomplete.
            if clear[-1] > 0.5 and a[-1] < a[-_NEAR:-1].min() - _PLAIN and len(a) >= 4 * REACH:
                scores[-1] += 2 * _FAR
        return sizes, scores

    def _jumps(self, gap: int) -> tuple[Array, Array]:
        """The change of level into each period and the `gap` periods after it, and its score."""
        n = len(self.a)
        sizes = np.nan_to_num(np.pad(self.after[gap:n], (0, gap)) - self.before[:n])
        sizes[:2] = sizes[n - gap - 1 :] = 0.0
        spread = np.maximum(self._spread(sizes), self.of_changes / math.sqrt(REACH))
        if self.is_brief:
            spread = np.minimum(spread, (1.5 + gap / 2) * self.of_changes)
        # Beside a disruption, less is needed to show that it began sooner or ended later.
        is_beside = (
            np.convolve(~self.is_free[1:] & ~self.is_free[:-1], np.ones(3 * REACH), "full")[REACH:][:n] > 0
        )
        return sizes, np.where(is_beside, 1.3, 0.9) * self._distances(sizes) / spread

    def _spike(self, t: int, size: float) -> Anomaly:
        """A spike, with the periods beside it if those too are far from the level beyond."""
        a, n = self.a, len(self.a)
        if (
            t == n - 1
            and persists(a[:-1])
            and not (self.in_logs and not math.log(1 / 3) < size < math.log(2))
        ):
            return Anomaly(Kind.STEP, t, t, float(self.changes[t]))
        if not 1 < t < n - 2:
            return _spell(t, t + 1, size)
        level = (max if size > 0 else min)(self.before[t - 1], self.after[t + 2])
        is_far = np.sign(size) * (a[[t - 1, t + 1]] - level) > max(2.5 * self.noise, 0.15 * abs(size))
        whole = self._shift(t, math.copysign(1, size)) if is_far.any() else None
        if whole and whole.kind is Kind.DISRUPTION and whole.start <= t < whole.stop:
            return whole
        return _spell(t - int(is_far[0]), t + 1 + int(is_far[1]), size)

    def _shift(self, edge: int, sign: float) -> Anomaly | None:
        """The disruption that a jump into the period `edge` starts or ends. If there is none, the step."""
        a, n, changes = self.a, len(self.a), sign * self.changes
        # The jump takes in the periods beside its edge that go the same way.
        start, stop, notable = edge, edge, max(1.5 * self.noise, 0.1 * changes[edge])
        while start > max(1, edge - REACH) and changes[start - 1] > notable:
            start -= 1
        while stop < min(n - 1, edge + REACH) and changes[stop + 1] > notable:
            stop += 1
        if start == n - 1:
            return self._spike(start, float(self.changes[start]))
        spells = filter(None, (self._return(a, start, sign), self._onset(stop, -sign)))
        if odd := [each for each in spells if self._oddness(each) > 0]:
            return self._widest(max(odd, key=self._oddness))
        size = float(self.after[stop] - self.before[start])
        takes_off = stop - start > 1 or (0 < size < math.log(2) and self.in_logs and persists(a[:start]))
        if start < stop and (start == 1 or (stop == n - 1 and takes_off)):
            return None  # a slope with no level on one side is a trend
        step = Anomaly(Kind.STEP, start, stop, size) if sign * size > 2 * self.noise else None
        if step and not persists(step.taken_from(a)):  # then more values tell the two levels better
            before, after = _sides(a, 4 * REACH)
            step = step._replace(size=float(after[stop] - before[start]))
        return self._fading(start, stop, sign) or (step if step and sign * step.size > 0 else None)

    def _widest(self, spell: Anomaly) -> Anomaly:
        """With any milder stages before it and after it, each of which begins or ends with a jump too."""
        (_, start, stop, size, *_), sign = spell, math.copysign(1, spell.size)
        reach, scores = max(stop - start, 2), sign * self.changes / self.noise
        onsets = [t for t in range(max(1, start - reach), start + 1) if scores[t] > 4]
        ends = [t for t in range(stop, min(stop + reach + 1, len(scores))) if scores[t] < -4]
        wider = [*(self._return(self.a, t, sign) for t in onsets), *(self._onset(t, sign) for t in ends)]
        around = [spell, *(each for each in wider if each and each.start <= start and each.stop >= stop)]
        return _spell(min(each.start for each in around), max(each.stop for each in around), size)

    def _onset(self, stop: int, sign: float) -> Anomaly | None:
        """As `_return`, looking back from the jump that ends a spell."""
        n = len(self.a)
        found = self._return(self.a[::-1], n - stop, sign) if stop < n else None
        return found and found._replace(start=n - found.stop, stop=n - found.start)

    def _oddness(self, spell: Anomaly) -> float:
        """How much further a spell is from the usual level than its sides. Between lockdowns it is nearer."""
        usual, sides = np.median(self.a), (self.before[spell.start] + self.after[spell.stop]) / 2
        return float(abs(np.median(self.a[spell.start : spell.stop]) - usual) - abs(sides - usual) / 2)

    def _return(self, a: Array, start: int, sign: float) -> Anomaly | None:
        """The periods from a jump until `a` is back where it was, if that is soon enough."""
        away, noise = sign * (a - np.median(a[max(0, start - REACH) : start])), self.noise
        ahead = away[start : start + min(self.longest, len(a) // 2) + 1]
        peak, later = np.maximum.accumulate(ahead), _sides(away, REACH)[1][start : start + len(ahead)]
        is_back = np.maximum(ahead, later) < np.clip(1.5 * noise, 0.15 * peak, 0.35 * peak)
        # The season and the trend go on meanwhile, so the jumps alone may show the way back.
        changes = np.diff(ahead, prepend=0.0)
        jumps = np.cumsum(changes * (np.abs(changes) > 4 * noise))
        is_back |= (
            (jumps < 0.15 * np.maximum.accumulate(jumps))
            & (later < ahead + 2 * noise)
            & (changes < -4 * noise)
        )
        is_back &= peak > 3 * noise
        if not is_back.any():
            return None
        stop = start + int(is_back.argmax())
        size = sign * float(peak[stop - start])
        while stop < len(a) - 1 and away[stop] > max(2 * noise, away[stop + 1] + noise):
            stop += 1  # over the tail of the recovery
        return _spell(start, stop, size)

    def _fading(self, start: int, stop: int, sign: float) -> Anomaly | None:
        """A jump that has since been dying away at a steady rate, and is still doing so."""
        away, noise = sign * (self.a[start:] - self.before[start]), self.noise
        top = int(away[: stop - start + 2 * REACH].argmax())
        height, left, since = float(away[top]), float(away[-1]), np.arange(len(away) - top)
        if len(since) > REACH or (top > 1 and away[0] > 0.75 * height):  # the top may be so by chance
            height = float(np.sort(away[: top + REACH])[-2:].mean())
        if len(since) > REACH:
            left = min(float(np.median(away[-REACH:])), left + noise)
        at_most = left + max(0.0, sign * self.drift * len(away))  # the drift itself may have been misjudged
        is_new = len(away) <= 2 * REACH  # then a first sign is enough, since few jumps turn out to last
        bound = min(height - 2.5 * noise, 0.9 * height) if is_new else min(height - 4 * noise, 0.75 * height)
        if len(away) > self.longest or left <= 0 or at_most > bound:
            return None
        decay = float(left / height) ** (1 / since[-1])
        if np.abs(away[top:] - height * decay**since).mean() > max(0.15 * height, noise):
            return None
        return Anomaly(Kind.DISRUPTION, start, start + top + 1, sign * away[top], sign * left, decay)


def _sides(a: Array, k: int) -> tuple[Array, Array]:
    """For each boundary from 0 to len(a), the medians of up to k values before it and of k after it."""
    return neighbour_medians(np.append(a, np.nan), 1, k, 0), neighbour_medians(np.append(np.nan, a), 1, 0, k)


def persists(a: Array) -> bool:
    """Whether changes tend to last, as those of a price or a head count do, and not to be undone at once."""
    return len(a) >= 10 and bool(np.var(a[4:] - a[:-4]) > 1.7 * np.var(np.diff(a)))
