"""Regressors that are made from the past of y, and so are no more known in advance than y is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.engine.transform import BoxCox


def _growth(y: Array) -> Array:
    return np.append(1.0, y[1:] / y[:-1])


_SCALES: dict[Callable[[Array], Array], float | None] = {
    np.positive: 1.0,
    np.log: 0.0,
    np.sqrt: 0.5,
    np.cumsum: 1.0,  # a lagged level, beside a y of differences
    _growth: None,
}
"""Each with the Box-Cox power under which it is linear."""
_LONGEST_FILTER = 60
_MOST_ROWS = 400
_LEAST_ROWS = 5
_LEAST_DISTINCT = 8  # a dummy can match a sparse series by chance
_LEFT_OVER = 0.02  # of y's own noise, which allows for a column that was rounded


class Lag(NamedTuple):
    """x(t) = constant + weights[0] s(t - delay) + weights[1] s(t - delay - 1)..., for s = scale(series)."""

    column: int
    series: int
    scale: Callable[[Array], Array]
    delay: int
    weights: Array
    constant: float = 0.0

    def is_linear_under(self, transform: BoxCox | None) -> bool:
        return _SCALES[self.scale] == (transform.power if transform else 1.0)

    def last(self, y: Array, count: int) -> Array:
        """Its values in the last `count` periods of `y`, whose first value stands for any before it."""
        reach = count + self.delay + len(self.weights) - 1
        s = self.scale(y[:, self.series]).take(np.arange(len(y) - reach, len(y) - self.delay), mode="clip")
        return self.constant + np.convolve(s, self.weights, "valid")


@dataclass(frozen=True, eq=False)
class Paired:
    """The series and their regressors row for row, a column each, with NaN where a value is missing."""

    y: Array
    x: Array
    """It may go on after y."""

    @property
    def given(self) -> list[int]:
        """The columns of x that are no lags, and so have to be known."""
        return sorted(set(range(self.x.shape[1])) - {lag.column for lag in self.lags})

    @cached_property
    def lags(self) -> list[Lag]:
        """Told by their values, whatever made them."""
        found: dict[int, Lag] = {}
        with np.errstate(all="ignore"):
            for find in (_copies, _filters):
                for series, y in enumerate(self.y.T):
                    for scale in _SCALES:
                        others = [j for j in range(self.x.shape[1]) if j not in found]
                        if (
                            others
                            and np.isfinite(scale(y[~np.isnan(y)])).all()
                            and not np.isnan((s := scale(y))[-1])
                        ):
                            for j, rule in find(s, self.x[:, others]).items():
                                found[others[j]] = Lag(others[j], series, scale, *rule)
        return list(found.values())


_Found = dict[int, tuple[int, Array, float]]
"""By column, the last three fields of its `Lag`."""


def _copies(s: Array, x: Array) -> _Found:
    """The columns that repeat s after a delay of any length."""
    padded, found = np.append(s, np.nan), _Found()

    def earlier(periods: Array) -> Array:
        return np.asarray(padded[np.where((periods >= 0) & (periods < len(s)), periods, -1)])

    for j, column in enumerate(x.T):
        rows = np.flatnonzero(~np.isnan(column[: len(s)]))
        if len(rows) < _LEAST_ROWS or not (np.abs(s - column[rows[-3:], None]) <= 1e-8 * np.abs(s)).any():
            continue
        delays, slack = np.arange(1, rows[len(rows) // 2] + 1), 1e-9 * np.ptp(column[rows])
        later = rows[len(rows) // 2 :]
        for row in later[column[later].argsort()[[-1, 0, -2, 1]]]:  # the rarest values rule out the most
            delays = delays[~(np.abs(earlier(row - delays) - column[row]) > slack)]
        for delay in delays[:_LONGEST_FILTER].tolist() if slack else ():
            misses = np.abs(earlier(np.arange(len(column)) - delay) - column)
            checked = column[misses <= slack]
            if not (misses > slack).any() and len(checked) >= max(_LEAST_ROWS, len(rows) / 2):
                if np.ptp(checked):
                    found[j] = delay, np.ones(1), 0.0
                break
    return found


def _filters(s: Array, x: Array) -> _Found:
    """The columns that are weighted sums of the latest values of s: changes, averages, other units.

    A trend or a season can be close to such a sum too, but only a lag follows the noise in s.
    """
    t, is_known = np.arange(len(s)), ~np.isnan(s)
    depth = t - np.maximum.accumulate(np.where(is_known, -1, t))  # how many values in a row end here
    varied = [j for j, column in enumerate(x.T) if len(np.unique(column[-_MOST_ROWS:])) >= _LEAST_DISTINCT]
    depth[np.isnan(x[: len(s), varied].sum(axis=1))] = 0
    counts = np.arange(1, _LONGEST_FILTER + 1)
    counts = counts[(depth[-10 * _MOST_ROWS :, None] > counts).sum(axis=0) >= 2 * counts + _LEAST_ROWS]
    if not (varied and len(counts)):
        return {}
    rows = np.flatnonzero(depth > counts[-1])[-_MOST_ROWS:]
    past, targets = s[rows[:, None] - counts], np.column_stack((x[rows][:, varied], s[rows]))
    centred, moves = past - past.mean(axis=0), targets - targets.mean(axis=0)
    triangle = np.asarray(np.linalg.qr(np.hstack((centred, moves)), mode="r"))
    left, sizes = (
        np.linalg.norm(triangle[len(counts) :, len(counts) :], axis=0),
        np.linalg.norm(moves, axis=0),
    )
    noise = left[-1]
    if noise <= 1e-8 * sizes[-1] or (left > _LEFT_OVER * sizes)[:-1].all():  # an exact pattern has no noise
        return {}
    weights = np.linalg.lstsq(centred, moves)[0]
    left = np.linalg.norm(moves - centred @ weights, axis=0)
    constants = targets.mean(axis=0) - past.mean(axis=0) @ weights
    return {
        j: (1, weights[:, i], float(constants[i]))
        for i, j in enumerate(varied)
        if left[i] < _LEFT_OVER * noise * np.linalg.norm(weights[:, i])
    }
