"""QR factorisation for least squares: the test for collinearity, and nested regressions on lags."""

import math
from collections.abc import Sequence

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel

COLLINEAR = 1e-9
"""A column is collinear if the columns before it leave less than this share of its length unexplained."""


def triangular_factor(table: Array) -> Array:
    """R in `table` = QR, or a stack of them for a stack of tables."""
    return np.asarray(np.linalg.qr(table, mode="r"))


def regress(table: Array, target: Array, rcond: float | None = None) -> Array:
    """The least-squares coefficients of `target` on the columns of `table`, which may be collinear."""
    return np.asarray(np.linalg.lstsq(table, target, rcond)[0], float)


def first_collinear(triangle: Array, tolerance: Array | float) -> int | None:
    """The first collinear column: one whose residual on the earlier columns is within `tolerance`.

    `triangle` is R. Each caller sets the tolerance from the rounding that its own columns can carry.
    """
    is_collinear = np.abs(triangle.diagonal()) <= tolerance
    return int(is_collinear.argmax()) if is_collinear.any() else None


def collinear_with(triangle: Array, j: int, tolerance: float = 0.0) -> tuple[list[int], Array]:
    """The earlier columns that the collinear column `j` is made from, and the weight of every earlier one."""
    lengths = np.linalg.norm(triangle, axis=0)
    weights = np.asarray(np.linalg.solve(triangle[:j, :j], triangle[:j, j]), float)
    return np.flatnonzero(np.abs(weights) * lengths[:j] > 1e-6 * lengths[j] + tolerance).tolist(), weights


@kernel
def gram_schmidt(rows: Array, triangle: Array, inverse: Array) -> None:
    """QR of a few columns, where a call to LAPACK would cost more than the work.

    `rows` holds the columns and becomes Q'. `triangle` and `inverse` start as zeros and get R and R^-1.
    Each column is orthogonalised twice, which keeps every digit.
    """
    k, n = rows.shape
    for j in range(k):
        own = rows[j]
        for step in range(2 * j):
            other, share = rows[step % j], 0.0
            for t in range(n):
                share += other[t] * own[t]
            for t in range(n):
                own[t] -= share * other[t]
            triangle[step % j, j] += share
        squares = 0.0
        for t in range(n):
            squares += own[t] * own[t]
        triangle[j, j] = math.sqrt(squares)
        inverse[j, j] = scale = 1 / triangle[j, j] if squares else 0.0
        for t in range(n):
            own[t] *= scale
        for i in range(j):
            for m in range(i, j):
                inverse[i, j] -= inverse[i, m] * triangle[m, j] * scale


@kernel
def _givens(table: Array, negligible: float, triangle: Array, squares: Array) -> None:
    """Rotate each row into R, by Givens rotations (Gentleman, 1973)."""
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
                for i in range(np.uintp(j), np.uintp(k + 1)):  # unsigned, so that the loop is vectorised
                    above = triangle[j, i]
                    triangle[j, i], row[i] = cos * above + sin * row[i], cos * row[i] - sin * above
        unexplained += row[k] ** 2
        squares[t, k] = unexplained
        for j in range(k - 1, -1, -1):
            squares[t, j] = squares[t, j + 1] + triangle[j, k] ** 2


def nested_least_squares(table: Array, negligible: float = 0.0) -> tuple[Array, Array]:
    """Regress the last column on the first 0, 1, 2... columns, for every sample size, in one pass.

    Gives R less its last row, and at [t, j] the residual sum of squares of j regressors in rows 0 to t.
    A regressor is passed over while the earlier ones leave no more than `negligible` of it.
    """
    triangle, squares = np.zeros((table.shape[1] - 1, table.shape[1])), np.empty(table.shape)
    _givens(np.array(table, order="C"), negligible, triangle, squares)
    return triangle, squares


def lag_columns(y: Array, lags: Sequence[int], start: int) -> Array:
    """A row for each period from `start` on. Lag 0 is the value itself."""
    return np.asarray(y[np.subtract.outer(np.arange(start, len(y)), np.array(lags, int))])


def lag_table(z: Array, lags: Sequence[int], start: int) -> Array:
    """A column of ones, the lags, and then the value."""
    return np.column_stack((np.ones(len(z) - start), lag_columns(z, [*lags, 0], start)))
