"""Restricted estimation of a VAR or a VECM: maximum likelihood with some coefficients fixed.

Equations with unlike regressors gain from each other's errors, so this is generalised least squares, iterated
until the errors' covariance converges (Lütkepohl, 2005, section 5.2). A VECM's free weights are estimated in
turn with the rest.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.multivariate.design import Factored, lower_factor
from xlforecast.engine.qr import first_collinear, triangular_factor
from xlforecast.errors import FormulaError, listed

Fixed = tuple[tuple[str, int, float], ...]
"""Each is a key, a series counted from 0, and the value."""

MOST_FIXED = 200
_MOST_ITERATIONS, _MOST_WORK = 5000, 2e11
_TOLERANCE = 1e-14  # an iteration's fall in the log of the determinant


class Restrictions(NamedTuple):
    """The fixed cells of a matrix of coefficients, and their values."""

    rows: Indices
    columns: Indices
    values: Array

    @classmethod
    def among(cls, keys: Sequence[str], fixed: Fixed) -> "Restrictions":
        """The restrictions on a matrix that has a row for each key and a column for each series."""
        for key, _, _ in fixed:
            if key not in keys:
                raise FormulaError(
                    f"The model has no {key} to fix: it has {listed(keys) or 'no such coefficients'}."
                )
        cells = np.array([(keys.index(key), j) for key, j, _ in fixed], np.intp).reshape(-1, 2)
        return cls(cells[:, 0], cells[:, 1], np.array([value for _, _, value in fixed]))

    def above(self, row: int) -> "Restrictions":
        return Restrictions(*(part[self.rows < row] for part in self))  # type: ignore[arg-type]

    def directions(self, root: Array, lower: Array) -> tuple[Array, Array]:
        """The QR of the fixed cells' dependence on the whitened estimates."""
        each = root[self.rows][:, :, None] * lower[self.columns][:, None, :]
        return np.linalg.qr(each.reshape(len(each), len(root) * len(lower)).T)


class Solution(NamedTuple):
    estimates: Array
    residuals: Array
    root: Array
    triangle: Array
    """The R of the residuals' QR."""


def _is_singular(triangle: Array, share: float) -> bool:
    tolerance = share * np.linalg.norm(triangle, axis=0)
    return not np.isfinite(tolerance).all() or first_collinear(triangle, tolerance) is not None


def _gls_step(factored: Factored, m: int, fixed: Restrictions, triangle: Array) -> Solution:
    """Restricted generalised least squares, with the errors' covariance from the residuals' R, `triangle`."""
    (estimates, residuals, root), lower = factored.solve(m), lower_factor(triangle, 1)
    basis, sizes = fixed.directions(root, lower)
    gaps = fixed.values - estimates[fixed.rows, fixed.columns]
    move = (basis @ np.linalg.solve(sizes.T, gaps)).reshape(m, len(lower)) @ lower.T
    estimates += root @ move
    estimates[fixed.rows, fixed.columns] = fixed.values
    residuals -= factored.table[:, :m] @ np.linalg.solve(factored.triangle[:m, :m], move)
    return Solution(
        estimates, residuals, root, triangular_factor(np.vstack((move, factored.triangle[m:, m:])))
    )


class _Iterations:
    """A loop that raises unless it converges within a limit, which falls with the `work` of a round."""

    def __init__(self, work: float) -> None:
        self.most, self.last = min(_MOST_ITERATIONS, int(_MOST_WORK / work) + 2), math.inf

    def __iter__(self) -> Iterator[int]:
        yield from range(self.most)
        raise _not_converged()

    def has_converged(self, triangle: Array) -> bool:
        if _is_singular(triangle, 1e-7):  # one error swamps every equation
            raise _not_converged()
        before, self.last = self.last, float(np.log(np.abs(triangle.diagonal())).sum())
        return before - self.last < _TOLERANCE


def _not_converged() -> FormulaError:
    return FormulaError(
        "The fit does not settle with the fixed coefficients: fix fewer, or give values nearer the estimates."
    )


def solve(factored: Factored, m: int, fixed: Restrictions, start: Array | None = None) -> Solution:
    """Restricted regression of the later columns on the first m. `start` guesses the residuals' R."""
    triangle = factored.triangle[m:, m:]
    if not len(fixed.rows):
        return Solution(*factored.solve(m), triangle)
    triangle = triangle if start is None else start
    small = factored._replace(table=factored.triangle)  # the iterations need no rows
    iterations = _Iterations(m * len(triangle) * len(fixed.rows) ** 2 + m**3)
    for _ in iterations:
        triangle = _gls_step(small, m, fixed, triangle).triangle
        if iterations.has_converged(triangle):
            break
    return _gls_step(factored, m, fixed, triangle)


def standard_errors(root: Array, lower: Array, fixed: Restrictions) -> Array:
    """The estimates' standard errors, for errors with the covariance lower lower'. NaN for fixed ones."""
    sizes = np.outer(np.linalg.norm(root, axis=1), np.linalg.norm(lower, axis=1))
    if len(fixed.rows):
        basis = fixed.directions(root, lower)[0].reshape(len(root), len(lower), -1)
        known = np.einsum("ia,abq,jb->ijq", root, basis, lower, optimize=True) / sizes[..., None]
        sizes *= np.sqrt(1 - (known**2).sum(axis=2))
        sizes[fixed.rows, fixed.columns] = np.nan
    return sizes


class Weights(NamedTuple):
    values: Array
    errors: Array
    triangle: Array


def _mixable(is_free: Mask, fixed: Restrictions, m: int, k: int) -> list[tuple[int, int]]:
    """The pairs i, j for which adding a multiple of relation i to relation j breaks no restriction."""
    r = is_free.shape[1]
    alpha = np.full((m + r, k), np.nan)
    alpha[fixed.rows, fixed.columns] = fixed.values
    return [
        (i, j)
        for i, j in np.ndindex(r, r)
        if (is_free[:, i] <= is_free[:, j]).all() and (np.isnan(alpha[m + i]) | (alpha[m + j] == 0)).all()
    ]


def fit_weights(
    factored: Factored, m: int, start: Array, is_free: Mask, fixed: Restrictions, n: int
) -> Weights:
    """Estimate a VECM's cointegrating vectors from a table of m short-run columns, levels and changes."""
    (width, r), k = start.shape, len(factored.triangle) - m - len(start)
    (slopes, _, root), short = factored._replace(table=factored.triangle).solve(m), fixed.above(m)
    levels, whole = factored.triangle[m:-k, m:], np.vstack((factored.triangle, factored.means))
    # The first weights move too, and are then divided out. If they were held at 1 and 0, a search whose best
    # is beyond their being singular would go on for ever.
    pairs = _mixable(is_free, fixed, m, k)
    given = [np.outer(start[:, i] * ~is_free[:, i], np.arange(r) == j).ravel() for i, j in pairs]
    moves = np.vstack((np.eye(start.size)[is_free.ravel()], *given)).T
    beta, triangle, count = start.copy(), factored.triangle[-k:, -k:], int(is_free.sum())
    iterations = _Iterations(
        (m + r) * k * len(fixed.rows) ** 2 + (m + width) ** 3 + width * k * start.size**2
    )
    for _ in iterations:
        table = np.hstack((whole[:, :m], whole[:, m:-k] @ beta, whole[:, -k:]))
        related = Factored(table[:-1], triangular_factor(table[:-1]), table[-1])
        estimates, _, _, triangle = _gls_step(related, m + r, fixed, triangle)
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
        if _is_singular(spread, 1e-11):
            raise FormulaError(
                "The fixed alphas leave a relation with no effect of its own: fix fewer, or lower rank."
            )
        if iterations.has_converged(triangle):
            break
        moved = beta + (moves @ np.linalg.solve(spread, basis.T @ misses)).reshape(beta.shape)
        beta = np.where(is_free, np.linalg.solve(moved[:r].T, moved.T).T, start)
    errors = np.full(beta.shape, np.nan)
    errors[is_free] = np.linalg.norm(np.linalg.inv(spread[:count, :count]), axis=1)
    return Weights(beta, errors, triangle)
