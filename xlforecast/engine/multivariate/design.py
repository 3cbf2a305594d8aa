"""The regressions that all models of several series share: their terms, their rows and their solution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import ROUNDING, Array, run_lengths
from xlforecast.engine.qr import COLLINEAR, collinear_with, first_collinear, triangular_factor
from xlforecast.engine.regression.least_squares import MOST_CELLS, MOST_REGRESSORS
from xlforecast.engine.regression.seasons import dummies
from xlforecast.errors import FormulaError, RegressorError

Rows = NDArray[np.intp]

TRENDS = ("none", "constant", "trend", "quadratic")
TERM = -1
"""The owner of a column that is neither a series nor a regressor."""


class Terms(NamedTuple):
    """What is known for ever: powers of t = 1, 2..., and centred seasonal dummies."""

    trend: str = "constant"
    period: int = 1
    phase: int = 0
    """The first period's place in the season, from 0."""
    before: int = 0
    """How many rows come before that period, to serve as lags."""

    @property
    def powers(self) -> int:
        return TRENDS.index(self.trend)

    @property
    def keys(self) -> list[str]:
        return [*("const", "trend", "trend2")[: self.powers], *(f"season{j}" for j in range(1, self.period))]

    def at(self, rows: Rows, x: Array | None = None) -> Array:
        """With the regressors after them."""
        t = (rows + 1 - self.before).astype(float)
        parts = [t[:, None] ** np.arange(self.powers)]
        if self.period > 1:
            parts.append(dummies(t + self.phase, self.period)[:, :-1] - 1 / self.period)
        return np.hstack(parts if x is None else [*parts, x[rows]])


class Sample:
    """The periods that can be explained: those with every value, their lags' and their regressors' too."""

    def __init__(self, y: Array, x: Array | None, terms: Terms) -> None:
        n, self.k = y.shape
        is_known = ~np.isnan(y.sum(axis=1))
        self.n, self._depth = int(is_known[terms.before :].sum()), run_lengths(is_known)
        if x is not None:
            self._depth[np.isnan(x[:n].sum(axis=1))] = 0
        self._depth[: terms.before] = 0
        self.has_gaps = not self._depth[terms.before :].all()
        self.owners = [TERM] * len(terms.keys) + [self.k + j for j in range(0 if x is None else x.shape[1])]

    def rows(self, lags: int) -> Rows:
        return np.flatnonzero(self._depth > lags)

    def most_lags(self, limit: int, rows_each: int = 1) -> int:
        """Up to `limit`, with so many rows for each coefficient of an equation, and some for the errors."""
        counts = np.cumsum(np.bincount(np.minimum(self._depth, limit + 1), minlength=limit + 2)[::-1])[::-1]
        widths = len(self.owners) + self.k * np.arange(limit + 1)
        fits = (counts[1:] > rows_each * widths + self.k) & self._is_small(widths)
        return int(np.append(fits, False).argmin()) - 1

    def _is_small(self, width: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray((width <= MOST_REGRESSORS) & ((width + self.k) * self.n <= MOST_CELLS))

    def check(self, lags: int, name: str = "lags", less: int = 0) -> None:
        """The argument `name` counts `less` fewer than the lags of the levels."""
        most = self.most_lags(lags)
        if most >= lags:
            return
        if not self._is_small(np.array(len(self.owners) + self.k * (most + 1))):
            raise FormulaError(
                f"data with these {name} is past the limit of {MOST_REGRESSORS} coefficients an equation, or "
                f"of {MOST_CELLS:,} for rows times coefficients: use fewer series, rows or lags."
            )
        cure = "add missing=interpolate" if self.has_gaps else "select more data"
        size = f"{self.n:,} complete period{'s' * (self.n != 1)} of {self.k} series"
        if most < max(1, less):
            raise FormulaError(f"data has {size}, too few for this model: {cure}, or use fewer series.")
        raise FormulaError(
            f"{name} is {lags - less:,}, too many for {size}: use {most - less:,} or fewer, or {cure}."
        )


def lagged(y: Array, rows: Rows, lags: int) -> Array:
    """Every series one period back, then two, and so on."""
    return np.reshape(y[rows[:, None] - np.arange(1, lags + 1)], (len(rows), -1))


class Factored(NamedTuple):
    """A table's QR. With a constant, that is the first column and the rest were centred."""

    table: Array
    triangle: Array
    means: Array

    def solve(self, m: int) -> tuple[Array, Array, Array]:
        """The columns after the first m on those m: coefficients, residuals, and R with RR' = (X'X)^-1."""
        root = np.asarray(np.linalg.inv(self.triangle[:m, :m]), float)
        slopes = root @ self.triangle[:m, m:]
        residuals = self.table[:, m:] - self.table[:, :m] @ slopes
        if self.means.any():
            slopes[0] += self.means[m:] - self.means[:m] @ slopes
            root[0] -= self.means[:m] @ root
        return slopes, residuals, root


def lower_factor(triangle: Array, divisor: float | Rows) -> Array:
    """The Cholesky factor of the covariance of residuals whose QR has this triangle, or a stack of them."""
    signs = np.where(triangle.diagonal(axis1=-2, axis2=-1) < 0, -1.0, 1.0)
    return np.asarray(triangle.swapaxes(-1, -2) * signs[..., None, :] / np.sqrt(divisor))


def factor(table: Array, owners: Sequence[int], constant: bool, y: Array) -> Factored:
    """`owners` has each column's series, or k more than its regressor's number, for a sentence to name."""
    means = table.mean(axis=0) * constant
    means[0] = 0.0
    centred = table - means
    triangle = triangular_factor(centred)
    # A difference keeps the rounding of the values that it came from.
    of_series = np.append(np.nanmax(np.abs(y), axis=0), np.zeros(len(owners)))[list(owners)]
    if idle := _idle(triangle, np.maximum(np.abs(table).max(axis=0), of_series), len(table)):
        check_series(y)
        raise _redundant([owners[j] for j in idle], y.shape[1])
    return Factored(centred, triangle, means)


def _idle(triangle: Array, sizes: Array, n: int) -> list[int]:
    """The first column that adds nothing, after those that it is made from. Empty if there is none."""
    lengths, floors = np.linalg.norm(triangle, axis=0), ROUNDING * sizes * np.sqrt(n)
    j = first_collinear(triangle, COLLINEAR * lengths + floors)
    return [] if j is None else [*collinear_with(triangle, j, floors[j])[0], j]


def check_series(y: Array) -> None:
    """Refuse a series that is constant, or that repeats others."""
    known = y[~np.isnan(y.sum(axis=1))]
    triangle = triangular_factor(known - known.mean(axis=0))
    idle = _idle(triangle, np.abs(known).max(axis=0), len(known))
    if len(idle) == 1:
        raise RegressorError("In data, {columns} never changes in the sample: leave it out.", idle)
    if idle:
        raise RegressorError(
            "In data, {columns} are collinear (one repeats or adds up others): leave one of them out.", idle
        )


def _redundant(owners: list[int], k: int) -> FormulaError:
    named = sorted(set(owners) - {TERM})
    if not named:
        return FormulaError("data has too few periods of some season for its dummies: add season=none.")
    if named[0] >= k:
        fault = "never changes, or repeats the trend or season" if len(named) == 1 else "are collinear"
        return RegressorError(f"In x, {{columns}} {fault}: leave {('it', 'one')[len(named) > 1]} out.", named)
    return RegressorError(
        f"In data{' and x' * (named[-1] >= k)}, an exact rule over time (a line, a cycle or a lag) ties "
        f"{{columns}}: leave {('it', 'one')[len(named) > 1]} out, or use fewer lags.",
        named,
    )
