"""A threshold autoregression's two regimes: where they part, and each one's equation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import criterion, gaussian_loglik
from xlforecast.engine.nonlinear.lagged import Standard
from xlforecast.engine.qr import lag_columns, lag_table


class Regime(NamedTuple):
    """What is specified of one."""

    name: str
    order: int
    fixed: dict[str, float]
    """Of either regime, by key."""
    sigma: float | None

    @property
    def keys(self) -> list[str]:
        return [f"{self.name}_intercept", *(f"{self.name}_ar{lag}" for lag in range(1, self.order + 1))]

    @property
    def free(self) -> list[str]:
        return [key for key in self.keys if key not in self.fixed]

    @property
    def _given(self) -> Array:
        return np.array([self.fixed.get(key, math.nan) for key in self.keys])

    def _centre(self, data: Standard) -> float:
        """Only a free intercept can make up for centring."""
        return 0.0 if self.keys[0] in self.fixed else data.centre

    def table(self, data: Standard, start: int) -> Array:
        """The columns of the free coefficients, and then what is left for them to explain."""
        table = lag_table(
            data.z + (data.centre - self._centre(data)) / data.unit, range(1, self.order + 1), start
        )
        given = self._given
        given[0] /= data.unit
        table[:, -1] -= table[:, :-1] @ np.nan_to_num(given)
        return table[:, np.append(np.isnan(given), True)]

    def estimate(self, data: Standard, rows: Array) -> tuple[Array, Array]:
        """From its rows of `table`: the intercept and slopes, and their covariance per unit of variance."""
        values, centre = self._given, self._centre(data)
        free, root = np.isnan(values), np.zeros((len(values), len(self.free)))
        values[free], root[free] = data.solve(rows)
        if free[0]:
            values[0] = data.unit * values[0] + centre * (1 - values[1:].sum())
            root[0] = data.unit * root[0] - centre * root[1:].sum(axis=0)
        return values, (root / data.unit) @ (root / data.unit).T


def least_rows(free: int | Array) -> int | Array:
    """For a regime that a search picks, which would otherwise favour one that is nearly all coefficients."""
    return 2 * free + 1


class Splits(NamedTuple):
    """Every way to part a sample by the value `delay` periods before."""

    thresholds: Array
    counts: Array
    """The rows at or below each threshold."""
    n: int
    low: Array
    high: Array
    """The sum of squares for each threshold, with none of a regime's columns, the first, the first two..."""
    rounding: float
    """A mean square that is no error."""

    @classmethod
    def of(
        cls,
        y: Array,
        data: Standard,
        tables: Sequence[Array],
        delay: int,
        trim: float,
        threshold: float | None,
    ) -> "Splits":
        n = len(tables[0])
        before = lag_columns(y, [delay], len(y) - n)[:, 0]
        ranks = np.argsort(before, kind="stable")
        before, margin = before[ranks], data.negligible * data.unit
        if threshold is None:
            counts = np.flatnonzero(np.diff(before) > margin) + 1
            counts = counts[np.minimum(counts, n - counts) >= round(trim * n, 9)]
            thresholds = before[counts - 1]
        else:
            thresholds = np.array([threshold])
            counts = np.searchsorted(before, thresholds + margin, "right")
        low, high = (
            np.pad(data.nested_squares(rows), ((1, 0), (0, 0)))
            for rows in (tables[0][ranks], tables[1][ranks[::-1]])
        )
        return cls(thresholds, counts.astype(float), n, low[counts], high[n - counts], data.negligible**2)

    def best(self, low: int, high: Sequence[int]) -> list[int | None]:
        """The split with the least squares, for `low` coefficients and each number in `high`."""
        totals = np.maximum(self.low[:, [low]] + self.high[:, high], self.n * self.rounding)
        totals[self.counts < least_rows(low)] = math.inf
        totals[self.n - self.counts[:, None] < least_rows(np.array(high))] = math.inf
        least = totals.min(axis=0, initial=math.inf)
        if not np.isfinite(least).any():
            return [None] * len(high)
        # Of those that tie, the most even: rounding must not decide.
        evenness = np.where(
            totals <= least * (1 + 1e-10), np.abs(2 * self.counts - self.n)[:, None], math.inf
        )
        places = evenness.argmin(axis=0).tolist()
        return [place if each < math.inf else None for place, each in zip(places, least, strict=True)]

    def score(self, name: str, split: int, free: tuple[int, int], sigmas: Sequence[float | None]) -> float:
        """The criterion, with a variance for each regime. Any given `sigmas` are in the unit of z."""
        squares = self.low.item(split, free[0]), self.high.item(split, free[1])
        count, pooled = int(self.counts[split]), max(sum(squares) / self.n, self.rounding)
        # One exact regime would have an endless likelihood, whatever it did to the other.
        loglik = sum(
            gaussian_loglik(each if each > n * self.rounding else n * pooled, n, sigma)
            for each, n, sigma in zip(squares, (count, self.n - count), sigmas, strict=True)
            if n
        )
        k = sum(free) + sum(sigma is None for sigma in sigmas) + 1
        return criterion(name, loglik, k, max(self.n, k + 2))
