"""Maximum likelihood for a system with some coefficients given.

Equations with unlike regressors gain from each other's errors, so this is generalised least squares, repeated
until the errors' covariance settles (Lütkepohl, 2005, section 5.2). A VECM's free weights are estimated in
turn with the rest.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.multivariate.design import Factored, Rows, lower_factor
from xlforecast.engine.qr import triangular_factor
from xlforecast.errors import FormulaError, listed

Fixed = tuple[tuple[str, int, float], ...]
"""Each is a key, a series counted from 0, and the value."""

MOST_FIXED = 200
_MOST_ROUNDS, _MOST_WORK = 5000, 2e11
_SETTLED = 1e-14  # a round's fall in the log of the determinant


class Held(NamedTuple):
    """Cells of a matrix, and their values."""

    rows: Rows
    columns: Rows
    values: Array

    @classmethod
    def among(cls, keys: Sequence[str], fixed: Fixed) -> "Held":
        """For a matrix with a row for each key and a column for each series."""
        for key, _, _ in fixed:
            if key not in keys:
                raise FormulaError(
                    f"The model has no {key} to fix: it has {listed(keys) or 'no such coefficients'}."
                )
        cells = np.array([(keys.index(key), j) for key, j, _ in fixed], np.intp).reshape(-1, 2)
        return cls(cells[:, 0], cells[:, 1], np.array([value for _, _, value in fixed]))

    def above(self, row: int) -> "Held":
        return Held(*(part[self.rows < row] for part in self))  # type: ignore[arg-type]

    def directions(self, root: Array, lower: Array) -> tuple[Array, Array]:
        """The QR of how the cells depend on estimates that have been made independent."""
        each = root[self.rows][:, :, None] * lower[self.columns][:, None, :]
        return np.linalg.qr(each.reshape(len(each), len(root) * len(lower)).T)


class Solution(NamedTuple):
    estimates: Array
    residuals: Array
    root: Array
    triangle: Array
    """Of the residuals' QR."""


def _triangle(table: Array) -> Array:
    return triangular_factor(table)


def _one_round(factored: Factored, m: int, held: Held, triangle: Array) -> Solution:
    """With the errors' covariance that `triangle` stands for."""
    (estimates, residuals, root), lower = factored.solve(m), lower_factor(triangle, 1)
    basis, sizes = held.directions(root, lower)
    gaps = held.values - estimates[held.rows, held.columns]
    move = (basis @ np.linalg.solve(sizes.T, gaps)).reshape(m, len(lower)) @ lower.T
    estimates += root @ move
    estimates[held.rows, held.columns] = held.values
    residuals -= factored.table[:, :m] @ np.linalg.solve(factored.triangle[:m, :m], move)
    return Solution(estimates, residuals, root, _triangle(np.vstack((move, factored.triangle[m:, m:]))))


class _Progress:
    def __init__(self, work: float) -> None:
        self.most, self.last = min(_MOST_ROUNDS, int(_MOST_WORK / work) + 2), math.inf

    def __iter__(self) -> Iterator[int]:
        yield from range(self.most)
        raise _far_off()

    def is_over(self, triangle: Array) -> bool:
        size = np.abs(triangle.diagonal())
        if not (size > 1e-7 * np.linalg.norm(triangle, axis=0)).all():  # one error swamps every equation
            raise _far_off()
        before, self.last = self.last, float(np.log(size).sum())
        return before - self.last < _SETTLED


def _far_off() -> FormulaError:
    return FormulaError(
        "The fit does not settle with the fixed coefficients: fix fewer, or give values nearer the estimates."
    )


def solve(factored: Factored, m: int, held: Held, start: Array | None = None) -> Solution:
    """The columns after the first m on those m. `start` is a guess at the residuals' triangle."""
    triangle = factored.triangle[m:, m:]
    if not len(held.rows):
        return Solution(*factored.solve(m), triangle)
    triangle = triangle if start is None else start
    small = factored._replace(table=factored.triangle)  # the rounds need no rows
    progress = _Progress(m * len(triangle) * len(held.rows) ** 2 + m**3)
    for _ in progress:
        triangle = _one_round(small, m, held, triangle).triangle
        if progress.is_over(triangle):
            break
    return _one_round(factored, m, held, triangle)


def standard_errors(root: Array, lower: Array, held: Held) -> Array:
    """Of the estimates, where the errors' covariance is lower lower'. NaN for those that are given."""
    sizes = np.outer(np.linalg.norm(root, axis=1), np.linalg.norm(lower, axis=1))
    if len(held.rows):
        basis = held.directions(root, lower)[0].reshape(len(root), len(lower), -1)
        known = np.einsum("ia,abq,jb->ijq", root, basis, lower, optimize=True) / sizes[..., None]
        sizes *= np.sqrt(1 - (known**2).sum(axis=2))
        sizes[held.rows, held.columns] = np.nan
    return sizes


class Weights(NamedTuple):
    values: Array
    errors: Array
    triangle: Array


def _mixable(is_free: NDArray[np.bool_], held: Held, m: int, k: int) -> list[tuple[int, int]]:
    """Each i and j such that adding some of relation i to relation j undoes nothing that was given."""
    r = is_free.shape[1]
    alpha = np.full((m + r, k), np.nan)
    alpha[held.rows, held.columns] = held.values
    return [
        (i, j)
        for i, j in np.ndindex(r, r)
        if (is_free[:, i] <= is_free[:, j]).all() and (np.isnan(alpha[m + i]) | (alpha[m + j] == 0)).all()
    ]


def fit_weights(
    factored: Factored, m: int, start: Array, is_free: NDArray[np.bool_], held: Held, n: int
) -> Weights:
    """A VECM's cointegrating vectors. The table is m short-run columns, the levels and the changes."""
    (width, r), k = start.shape, len(factored.triangle) - m - len(start)
    (slopes, _, root), short = factored._replace(table=factored.triangle).solve(m), held.above(m)
    levels, whole = factored.triangle[m:-k, m:], np.vstack((factored.triangle, factored.means))
    # The first weights move too, and are then divided out. If they were held at 1 and 0, a search whose best
    # is beyond their being singular would go on for ever.
    pairs = _mixable(is_free, held, m, k)
    given = [np.outer(start[:, i] * ~is_free[:, i], np.arange(r) == j).ravel() for i, j in pairs]
    moves = np.vstack((np.eye(start.size)[is_free.ravel()], *given)).T
    beta, triangle, count = start.copy(), factored.triangle[-k:, -k:], int(is_free.sum())
    progress = _Progress((m + r) * k * len(held.rows) ** 2 + (m + width) ** 3 + width * k * start.size**2)
    for _ in progress:
        table = np.hstack((whole[:, :m], whole[:, m:-k] @ beta, whole[:, -k:]))
        related = Factored(table[:-1], _triangle(table[:-1]), table[-1])
        estimates, _, _, triangle = _one_round(related, m + r, held, triangle)
        # With alpha as it is, the errors and the given short-run coefficients are linear in the weights.
        alpha, lower = estimates[m:], lower_factor(triangle, n)
        rule, sizes = np.vstack((-beta @ alpha, np.eye(k))), short.directions(root, lower)[1].T
        of_levels = np.kron(levels[:, :width], np.linalg.solve(lower, alpha.T))
        of_short = slopes[short.rows, :width, None] * alpha.T[short.columns][:, None, :]
        design = (
            np.vstack((of_levels, np.linalg.solve(sizes, of_short.reshape(len(sizes), beta.size)))) @ moves
        )
        misses = np.append(
            np.linalg.solve(lower, (levels @ rule).T).T,
            np.linalg.solve(sizes, (slopes @ rule)[short.rows, short.columns] - short.values),
        )
        basis, spread = np.linalg.qr(design)
        if not (np.abs(spread.diagonal()) > 1e-11 * np.linalg.norm(design, axis=0)).all():
            raise FormulaError(
                "The fixed alphas leave a relation with no effect of its own: fix fewer, or lower rank."
            )
        if progress.is_over(triangle):
            break
        moved = beta + (moves @ np.linalg.solve(spread, basis.T @ misses)).reshape(beta.shape)
        beta = np.where(is_free, np.linalg.solve(moved[:r].T, moved.T).T, start)
    errors = np.full(beta.shape, np.nan)
    errors[is_free] = np.linalg.norm(np.linalg.inv(spread[:count, :count]), axis=1)
    return Weights(beta, errors, triangle)
