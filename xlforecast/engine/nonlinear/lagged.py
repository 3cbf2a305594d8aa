"""Least squares on a series' own past, for every number of lags and every sample size in one pass."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, is_constant
from xlforecast.engine.runtime.jit import kernel


@kernel
def _absorb(table: Array, negligible: float, triangle: Array, squares: Array) -> None:
    """Rotate each row into the triangle of a QR factorisation (Gentleman, 1973)."""
    k = table.shape[1] - 1
    row, unexplained = np.empty(k + 1), 0.0
    for t in range(len(table)):
        for j in range(k + 1):
            row[j] = table[t, j]
        for j in range(k):
            # A column that so far repeats the earlier ones must not explain anything by its rounding.
            if triangle[j, j] > 0 or abs(row[j]) > negligible:
                length = math.sqrt(triangle[j, j] ** 2 + row[j] ** 2)
                cos, sin = triangle[j, j] / length, row[j] / length
                for i in range(j, k + 1):
                    above = triangle[j, i]
                    triangle[j, i], row[i] = cos * above + sin * row[i], cos * row[i] - sin * above
        unexplained += row[k] ** 2
        squares[t, k] = unexplained
        for j in range(k - 1, -1, -1):
            squares[t, j] = squares[t, j + 1] + triangle[j, k] ** 2


class Standard(NamedTuple):
    """A series as centre + unit z, where z has a standard deviation of 1 unless it is constant."""

    z: Array
    centre: float
    unit: float
    negligible: float
    """A difference in z that may be only rounding."""

    @classmethod
    def of(cls, y: Array) -> "Standard":
        if is_constant(y):
            return cls(np.zeros(len(y)), float(y[-1]), abs(float(y[-1])) or 1.0, 1e-9)
        unit = float(y.std())
        negligible = 1e-9 + ROUNDING / 10 * float(np.abs(y).max()) / unit
        return cls((y - y.mean()) / unit, float(y.mean()), unit, negligible)

    def nested_squares(self, table: Array) -> Array:
        """At [t, j], what the first j columns leave unexplained of the last, in the rows up to t."""
        return self._factorised(table)[1]

    def solve(self, table: Array) -> tuple[Array, Array]:
        """The slopes of the last column on the others, and a root of (X'X)^-1.

        A column that repeats earlier ones gets a slope of 0, and a row of zeros in the root.
        """
        triangle = self._factorised(table)[0]
        kept = np.ix_(*[triangle.diagonal() > 0] * 2)
        root = np.zeros((len(triangle), len(triangle)))
        root[kept] = np.linalg.inv(triangle[kept])
        return root @ triangle[:, -1], root

    def _factorised(self, table: Array) -> tuple[Array, Array]:
        triangle, squares = np.zeros((table.shape[1] - 1, table.shape[1])), np.empty(table.shape)
        _absorb(np.array(table, order="C"), self.negligible, triangle, squares)
        return triangle, squares


def lag_columns(y: Array, lags: Sequence[int], start: int) -> Array:
    """A row for each period from `start` on. Lag 0 is the value itself."""
    return np.asarray(y[np.subtract.outer(np.arange(start, len(y)), np.array(lags, int))])


def lag_table(z: Array, lags: Sequence[int], start: int) -> Array:
    """A column of ones, the lags, and then the value."""
    return np.column_stack((np.ones(len(z) - start), lag_columns(z, [*lags, 0], start)))
