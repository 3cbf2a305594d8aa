"""Detect regressors that are made from the past of y, and so cannot be known in advance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, max_abs, observed, observed_at, run_lengths
from xlforecast.engine.preprocessing.transform import BoxCox
from xlforecast.engine.qr import regress, triangular_factor

_SCALES: dict[Callable[[Array], Array], float] = {np.positive: 1.0, np.log: 0.0, np.sqrt: 0.5, np.cumsum: 1.0}
"""The functions of y that x may lag, with their Box-Cox powers. cumsum finds levels if y is differences."""
_GROWTH_UNITS = (0.0, 1.0, 100.0)
_LONGEST_FILTER = 60
_MOST_ROWS = 400
_LEAST_ROWS = 5
_LEAST_DISTINCT = 8  # a dummy can match a sparse series by chance
_MOST_MISFIT = 0.15  # of the noise, which allows for a column that was rounded, or a y that was revised
_EXACT = 1e-6


class Rule(NamedTuple):
    """A lagged linear filter: u(t) = constant + weights[0] s(t - delay) + weights[1] s(t - delay - 1)..."""

    delay: int
    weights: Array
    constant: float = 0.0
    growth_unit: float | None = None
    """If s is a logarithm: 0 where the column is exp(u), and 1 or 100 for growth as a fraction or in %."""


class Lag(NamedTuple):
    """A column of x that follows a rule, for s = scale(series)."""

    column: int
    series: int
    scale: Callable[[Array], Array]
    rule: Rule

    def is_linear_under(self, transform: BoxCox | None) -> bool:
        return self.rule.growth_unit is None and _SCALES[self.scale] == (
            transform.power if transform else 1.0
        )

    def last(self, y: Array, count: int) -> Array:
        """Its values in the last `count` periods of `y`, whose first value stands for any before it."""
        delay, weights, constant, growth_unit = self.rule
        periods = np.arange(len(y) - count - len(weights) + 1, len(y)) - delay
        u = constant + np.convolve(self.scale(y[:, self.series]).take(periods, mode="clip"), weights, "valid")
        return u if growth_unit is None else growth_unit * np.expm1(u) if growth_unit else np.exp(u)


@dataclass(frozen=True, eq=False)
class Paired:
    """The series and their regressors row for row, a column each, with NaN where a value is missing."""

    y: Array
    x: Array
    """It may go on after y."""

    @property
    def exogenous(self) -> list[int]:
        """The columns of x that are not lags of y, whose future the user must supply."""
        return sorted(set(range(self.x.shape[1])) - {lag.column for lag in self.lags})

    @cached_property
    def lags(self) -> list[Lag]:
        """The columns of x that are made from the past of y, recognised by their values alone."""
        found: dict[int, tuple[float, Lag]] = {}
        with np.errstate(all="ignore"):
            for find, (series, y), scale in product((_copies, _filters), enumerate(self.y.T), _SCALES):
                others = [j for j in range(self.x.shape[1]) if j not in found or found[j][0] > _EXACT]
                if others and np.isfinite(scale(observed(y))).all() and not np.isnan((s := scale(y))[-1]):
                    for i, misfit, rule in find(s, self.x[:, others], scale is np.log):
                        if misfit < found.get(others[i], (_MOST_MISFIT,))[0]:
                            found[others[i]] = misfit, Lag(others[i], series, scale, rule)
        return [lag for _, lag in found.values()]


_Found = Iterator[tuple[int, float, Rule]]
"""A column's index, its relative misfit, and the rule that it follows."""


def _copies(s: Array, x: Array, _: bool) -> _Found:
    """The columns that repeat s after a delay of any length."""
    padded = np.append(s, np.nan)

    def earlier(periods: Array) -> Array:
        return padded[np.where((periods >= 0) & (periods < len(s)), periods, -1)]

    for j, column in enumerate(x.T):
        rows = observed_at(column[: len(s)])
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
                    yield j, 0.0, Rule(delay, np.ones(1))
                break


def _filters(s: Array, x: Array, is_log: bool) -> _Found:
    """The columns that are weighted sums of the latest values of s: changes, averages, other units.

    A trend or a season can be close to such a sum too, so a column must also share the innovations of s.
    """
    depth = run_lengths(~np.isnan(s))
    varied = [j for j, column in enumerate(x.T) if len(np.unique(column[-_MOST_ROWS:])) >= _LEAST_DISTINCT]
    depth[np.isnan(x[: len(s), varied].sum(axis=1))] = 0
    counts = np.arange(1, _LONGEST_FILTER + 1)
    counts = counts[(depth[-10 * _MOST_ROWS :, None] > counts).sum(axis=0) >= 2 * counts + _LEAST_ROWS]
    if not (varied and len(counts)):
        return
    rows = np.flatnonzero(depth > counts[-1])[-_MOST_ROWS:]
    sums: dict[tuple[int, float | None], Array] = {(j, None): x[rows, j] for j in varied}
    for j, growth_unit in product(varied, _GROWTH_UNITS if is_log else ()):
        if np.isfinite(u := np.log1p(x[rows, j] / growth_unit) if growth_unit else np.log(x[rows, j])).all():
            sums[j, growth_unit] = u
    past, targets = s[rows[:, None] - counts], np.column_stack((*sums.values(), s[rows]))
    centred, moves = past - past.mean(axis=0), targets - targets.mean(axis=0)
    rest = triangular_factor(np.hstack((centred, moves)))[len(counts) :, len(counts) :]
    (*left, noise), (*sizes, size) = np.linalg.norm(rest, axis=0), np.linalg.norm(moves, axis=0)
    for i, (j, link) in enumerate(sums if noise > 1e-8 * size else ()):  # an exact pattern has no noise
        if left[i] < _MOST_MISFIT * sizes[i] and (own := _innovation_norm(moves[:, i])) > 1e-8 * sizes[i]:
            weights = _sparse_weights(centred, moves[:, i])
            constant = float(targets[:, i].mean() - past.mean(axis=0) @ weights)
            misfit = np.linalg.norm(moves[:, i] - centred @ weights) / min(
                own, noise * np.linalg.norm(weights)
            )
            yield j, float(misfit), Rule(1, weights, constant, link)


def _sparse_weights(past: Array, u: Array) -> Array:
    """The least-squares weights of u on `past`, without the small ones if those only fit rounding."""
    every, few = regress(past, u), np.zeros(past.shape[1])
    is_large = np.abs(every) > max_abs(every) / 5
    few[is_large] = regress(past[:, is_large], u)
    return few if np.linalg.norm(u - past @ few) < 2 * np.linalg.norm(u - past @ every) else every


def _innovation_norm(u: Array) -> float:
    """The norm of the residuals of a short autoregression of u. It is 0 for a smooth curve or a wave."""
    past = sliding_window_view(u[:-1], min(3, len(u) // 4))
    target = u[-len(past) :]
    table = np.column_stack((past, np.full(len(past), max_abs(u))))
    return float(np.linalg.norm(target - table @ regress(table, target)))
