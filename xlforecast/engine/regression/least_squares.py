"""Least squares by QR on centred columns, which keeps the digits that the normal equations lose."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, max_abs
from xlforecast.engine.qr import COLLINEAR, collinear_with, first_collinear, gram_schmidt
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.validation import nothing_to_test, require_length
from xlforecast.errors import FormulaError, RegressorError

MOST_REGRESSORS = 500
MOST_CELLS = 20_000_000  # observations x coefficients

_FEW = 8


class Solution(NamedTuple):
    """A least-squares solution, with any constant first. All but `slopes` refer to the whitened data."""

    slopes: Array
    residuals: Array
    sse: float
    basis: Array
    """Orthonormal columns that span the regressors."""
    triangle: Array
    """The centred regressors are `basis @ triangle`."""
    root: Array
    """(X'X)^-1 is `root @ root.T`."""
    effects: Array
    """The projection of y on each column of `basis`: Q'y."""
    constant: bool

    @property
    def df(self) -> int:
        return len(self.residuals) - len(self.slopes)

    @property
    def sigma(self) -> float:
        return math.sqrt(self.sse / self.df)

    @property
    def leverages(self) -> Array:
        """Each observation's weight in its own fitted value."""
        return np.asarray(np.einsum("ij,ij->i", self.basis, self.basis))

    @property
    def spreads(self) -> Array:
        """Each regressor's root sum of squares, around the constant if there is one."""
        own = self.triangle[int(self.constant) :, int(self.constant) :]
        return np.asarray(np.sqrt((own * own).sum(axis=0)))


def check_size(n: int, regressors: int) -> None:
    if regressors > MOST_REGRESSORS or n * (regressors + 1) > MOST_CELLS:
        raise FormulaError(
            f"The regression is past the limit of {MOST_REGRESSORS} regressors, or of {MOST_CELLS:,} for "
            "observations times coefficients: use fewer."
        )


def centred_table(y: Array, x: Array, constant: bool) -> tuple[Array, Array]:
    """The columns [constant, x, y], centred if there is a constant, and the means that were subtracted."""
    n, k = x.shape
    check_size(n, k)
    table = np.empty((constant + k + 1, n))
    table[0], table[int(constant) : -1], table[-1] = 1.0, x.T, y
    means = table.sum(axis=1) * (1 / n if constant else 0.0)
    means[0] = 0.0
    table -= means[:, None]
    return table.T, means


def solve(y: Array, x: Array, constant: bool, whiten: Callable[[Array], Array] | None = None) -> Solution:
    """Regress `y` on `x`. For GLS, `whiten` transforms columns so that their errors are white noise."""
    k = x.shape[1] + constant
    require_length(
        y, k + 1, f"A regression with {k} coefficient{'' if k == 1 else 's'}", "use fewer regressors"
    )
    table, means = centred_table(y, x, constant)
    squares = np.einsum("ij,ij->j", table, table)[:-1]
    white = whiten(table) if whiten else table
    if k <= _FEW:
        rows, (triangle, root) = white.T[:-1].copy(), np.zeros((2, k, k))
        gram_schmidt(rows, triangle, root)
        basis = rows.T
    else:
        basis, triangle = np.linalg.qr(white[:, :-1])
    _check_rank(triangle, np.sqrt(squares / len(y)), means[:-1], constant)
    effects = white[:, -1] @ basis
    residuals = white[:, -1] - basis @ effects
    root = root if k <= _FEW else np.linalg.inv(triangle)
    slopes = root @ effects
    # Whitening may change the unit, so an exact fit is told from the data as it came.
    plain = table[:, -1] - table[:, :-1] @ slopes if whiten else residuals
    if not drop_rounding(plain, np.array(y))[1]:
        residuals[:] = 0.0
    if constant:
        slopes[0] += means[-1] - means[:-1] @ slopes
        root[0] -= means[:-1] @ root
    return Solution(slopes, residuals, float(residuals @ residuals), basis, triangle, root, effects, constant)


def _check_rank(triangle: Array, spreads: Array, means: Array, constant: bool) -> None:
    """Refuse a constant or collinear regressor, naming the columns at fault."""
    lengths = np.sqrt(np.einsum("ij,ij->j", triangle, triangle))
    is_constant = (spreads <= ROUNDING * np.abs(means)) | (lengths == 0)
    rounding = 10 * ROUNDING * np.abs(means) / np.where(is_constant, 1.0, spreads)
    tolerances = np.where(is_constant, np.inf, lengths * np.minimum(COLLINEAR + rounding, 0.01))
    if (j := first_collinear(triangle, tolerances)) is None:
        return
    if is_constant[j]:
        cure = ", or add constant=no" if means[j] else ""
        raise RegressorError(
            f"In x, {{columns}} never changes in the sample: leave it out{cure}.", [j - constant]
        )
    others, parts = collinear_with(triangle, j)
    shift = abs(means[j] - parts @ means[:j])
    with_constant = " with the constant" if constant and shift > 1e-6 * (spreads[j] + abs(means[j])) else ""
    raise RegressorError(
        f"In x, {{columns}} are collinear{with_constant}, so their effects "
        "cannot be told apart: leave one of them out.",
        [i - constant for i in (*others, j) if i >= constant],
    )


def require_errors(solution: Solution, data: Array | None = None) -> Solution:
    """Refuse to test an exact fit. If y is differenced, `data` is the levels, whose rounding it keeps."""
    if solution.sigma <= (0.0 if data is None else ROUNDING * max_abs(data)):
        raise nothing_to_test()
    return solution


def solve_for_test(y: Array, x: Array, constant: bool, data: Array | None = None) -> Solution:
    """Solve a test's auxiliary regression. If its regressors are collinear, there is nothing to test."""
    try:
        return require_errors(solve(y, x, constant), data)
    except RegressorError:
        raise nothing_to_test() from None
