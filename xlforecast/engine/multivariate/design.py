"""The regressions behind every multivariate model: deterministic terms, usable rows and least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, Indices, Mask, n_columns, observed_at, run_lengths
from xlforecast.engine.qr import COLLINEAR, collinear_with, first_collinear, triangular_factor
from xlforecast.engine.regression.least_squares import MOST_CELLS, MOST_REGRESSORS
from xlforecast.engine.regression.seasons import dummies
from xlforecast.errors import FormulaError, RegressorError

TRENDS = ("none", "constant", "trend", "quadratic")
TERM = -1
"""A column's owner, for errors to name, is its series, k plus its regressor, or this for neither."""


class Terms(NamedTuple):
    """The deterministic terms: powers of t = 1, 2..., and centred seasonal dummies."""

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

    def at(self, rows: Indices, x: Array | None = None) -> Array:
        """The terms' columns in these rows, followed by those of any regressors."""
        t = (rows + 1 - self.before).astype(float)
        parts = [t[:, None] ** np.arange(self.powers)]
        if self.period > 1:
            parts.append(dummies(t + self.phase, self.period)[:, :-1] - 1 / self.period)
        return np.hstack(parts if x is None else [*parts, x[rows]])


class Sample:
    """The periods that a regression can use: those whose values, lags and regressors are all known."""

    def __init__(self, y: Array, x: Array | None, terms: Terms) -> None:
        n, self.k = y.shape
        is_known = ~np.isnan(y.sum(axis=1))
        self.n, self._depth = int(is_known[terms.before :].sum()), run_lengths(is_known)
        if x is not None:
            self._depth[np.isnan(x[:n].sum(axis=1))] = 0
        self._depth[: terms.before] = 0
        self.has_gaps = not self._depth[terms.before :].all()
        self.owners = [TERM] * len(terms.keys) + [self.k + j for j in range(n_columns(x))]

    def rows(self, lags: int) -> Indices:
        return np.flatnonzero(self._depth > lags)

    def most_lags(self, limit: int, rows_each: int = 1) -> int:
        """The most lags, up to `limit`, that leave `rows_each` rows for each coefficient and k to spare."""
        counts = np.cumsum(np.bincount(np.minimum(self._depth, limit + 1), minlength=limit + 2)[::-1])[::-1]
        widths = len(self.owners) + self.k * np.arange(limit + 1)
        fits = (counts[1:] > rows_each * widths + self.k) & self._is_small(widths)
        return int(np.append(fits, False).argmin()) - 1

    def _is_small(self, width: Indices) -> Mask:
        return np.asarray((width <= MOST_REGRESSORS) & ((width + self.k) * self.n <= MOST_CELLS))

    def check(self, lags: int, name: str = "lags", less: int = 0) -> None:
        """Refuse more `lags` than the sample allows. The user's option `name` counts `less` fewer."""
        most = self.most_lags(lags)
        if most >= lags:
            return
        if not self._is_small(np.array(len(self.owners) + self.k * (most + 1))):
            raise FormulaError(
                f"data with these {name} is past the limit of {MOST_REGRESSORS} coefficients an equation, or "
                f"of {MOST_CELLS:,} for rows times coefficients: use fewer series, rows or lags."
            )
        cure = "add missing=interpolate" if self.has_gaps else "select more data"
        size = f"{self.n:,} complete {'period' if self.n == 1 else 'periods'} of {self.k} series"
        if most < max(1, less):
            raise FormulaError(f"data has {size}, too few for this model: {cure}, or use fewer series.")
        raise FormulaError(
            f"{name} is {lags - less:,}, too many for {size}: use {most - less:,} or fewer, or {cure}."
        )


def lagged(y: Array, rows: Indices, lags: int) -> Array:
    """The lag columns of these rows: every series one period back, then two, and so on."""
    return np.reshape(y[rows[:, None] - np.arange(1, lags + 1)], (len(rows), -1))


class Factored(NamedTuple):
    """A table and the R of its QR. If its first column is a constant, the others had `means` taken out."""

    table: Array
    triangle: Array
    means: Array

    def solve(self, m: int) -> tuple[Array, Array, Array]:
        """Regress the later columns on the first m: coefficients, residuals and S with SS' = (X'X)^-1."""
        root = np.asarray(np.linalg.inv(self.triangle[:m, :m]), float)
        slopes = root @ self.triangle[:m, m:]
        residuals = self.table[:, m:] - self.table[:, :m] @ slopes
        if self.means.any():
            slopes[0] += self.means[m:] - self.means[:m] @ slopes
            root[0] -= self.means[:m] @ root
        return slopes, residuals, root


def lower_factor(triangle: Array, divisor: float | Indices) -> Array:
    """The Cholesky factor of the residuals' covariance, from the R of their QR or a stack of them."""
    signs = np.where(triangle.diagonal(axis1=-2, axis2=-1) < 0, -1.0, 1.0)
    return triangle.swapaxes(-1, -2) * signs[..., None, :] / np.sqrt(divisor)


def factorize(table: Array, owners: Sequence[int], constant: bool, y: Array) -> Factored:
    """Factor a regression's table, or refuse collinear columns by the names of their `owners`."""
    means = table.mean(axis=0) if constant else np.zeros(table.shape[1])
    means[0] = 0.0
    centred = table - means
    triangle = triangular_factor(centred)
    # A difference keeps the rounding of the values that it came from.
    of_series = np.append(np.nanmax(np.abs(y), axis=0), np.zeros(len(owners)))[list(owners)]
    if collinear := _collinear_columns(
        triangle, np.maximum(np.abs(table).max(axis=0), of_series), len(table)
    ):
        check_series(y)
        raise _collinearity_error([owners[j] for j in collinear], y.shape[1])
    return Factored(centred, triangle, means)


def _collinear_columns(triangle: Array, sizes: Array, n: int) -> list[int]:
    """The columns that the first collinear one is made from, and then that one. Empty if there is none."""
    lengths, floors = np.linalg.norm(triangle, axis=0), ROUNDING * sizes * np.sqrt(n)
    j = first_collinear(triangle, COLLINEAR * lengths + floors)
    return [] if j is None else [*collinear_with(triangle, j, floors[j])[0], j]


def check_series(y: Array) -> None:
    """Refuse a series that is constant, or that repeats others."""
    known = y[complete_rows(y)]
    triangle = triangular_factor(known - known.mean(axis=0))
    collinear = _collinear_columns(triangle, np.abs(known).max(axis=0), len(known))
    if len(collinear) == 1:
        raise RegressorError("In data, {columns} never changes in the sample: leave it out.", collinear)
    if collinear:
        raise RegressorError(
            "In data, {columns} are collinear (one repeats or adds up others): leave one of them out.",
            collinear,
        )


def _collinearity_error(owners: list[int], k: int) -> FormulaError:
    named = sorted(set(owners) - {TERM})
    if not named:
        return FormulaError("data has too few periods of some season for its dummies: add season=none.")
    which = "it" if len(named) == 1 else "one"
    if named[0] >= k:
        fault = "never changes, or repeats the trend or season" if len(named) == 1 else "are collinear"
        return RegressorError(f"In x, {{columns}} {fault}: leave {which} out.", named)
    return RegressorError(
        f"In {'data and x' if named[-1] >= k else 'data'}, an exact rule over time (a line, a cycle or a "
        f"lag) ties {{columns}}: leave {which} out, or use fewer lags.",
        named,
    )


def complete_rows(y: Array) -> Indices:
    return observed_at(y.sum(axis=1))


def along(y: Array, rows: Indices, values: Array) -> Array:
    """`values` placed in those rows of an array as long as `y`, with NaN in the others."""
    placed = np.full((len(y), values.shape[1]), np.nan)
    placed[rows] = values
    return placed
