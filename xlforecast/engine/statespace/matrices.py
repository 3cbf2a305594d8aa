"""The user's matrices, where NaN is a cell to estimate, and the parameters that stand for those cells."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.errors import FormulaError

_TOLERANCE = 1e-8  # how far rounding can take a covariance from being one


class Matrices(NamedTuple):
    """x(t) = transition x(t-1) + u(t) and y(t) = design x(t) + e(t), with the covariances of u and e."""

    transition: Array
    design: Array
    state_cov: Array
    obs_cov: Array

    def units(self, series: Array, states: Array) -> "Matrices":
        """Each cell's unit, from those of the series and of the states."""
        pairs = (states, 1 / states), (series, 1 / states), (states, states), (series, series)
        return Matrices(*(np.outer(*pair) for pair in pairs))


class Unknown(NamedTuple):
    matrix: int
    row: int
    column: int

    @property
    def key(self) -> str:
        return f"{Matrices._fields[self.matrix]}{self.row + 1}_{self.column + 1}"

    @property
    def is_variance(self) -> bool:
        return self.matrix > 1 and self.row == self.column

    @property
    def is_covariance(self) -> bool:
        return self.matrix > 1 and self.row != self.column


def unknowns_of(matrices: Matrices) -> list[Unknown]:
    """The cells to estimate, counting only the lower half of a covariance matrix."""
    return [
        Unknown(which, row, column)
        for which, matrix in enumerate(matrices)
        for row, column in np.argwhere(np.isnan(matrix)).tolist()
        if which < 2 or column <= row
    ]


def checked_covariance(matrix: Array, name: str) -> Array:
    """The matrix made exactly symmetric. It is refused unless its known cells can be a covariance's."""

    def refuse(where: Mask, cause: str, cure: str) -> None:
        for row, column in np.argwhere(where)[:1].tolist():
            raise FormulaError(f"{name} {cause} in row {row + 1}, column {column + 1}: {cure}.")

    variances, is_known = matrix.diagonal(), ~np.isnan(matrix)
    refuse(np.diag(variances) < 0, "has a negative variance", "use 0 or more")
    largest = np.outer(np.sqrt(variances), np.sqrt(variances))
    differs = np.abs(matrix - matrix.T) > _TOLERANCE * np.fmax(largest, np.abs(matrix))
    refuse(differs | (is_known != is_known.T), "is not symmetric", "fill in both of its halves alike")
    is_constant = (variances == 0) | (variances == 0)[:, None]
    refuse(is_constant & (matrix != 0), "has a covariance with something of no variance", "make it 0")
    refuse(
        np.abs(matrix) > (1 + _TOLERANCE) * largest,
        "is not positive semi-definite, with a correlation beyond 1",
        "make that covariance smaller",
    )
    whole = np.flatnonzero(variances > 0)
    whole = whole[is_known[np.ix_(whole, whole)].all(axis=1)]
    part = np.ix_(whole, whole)
    if len(whole) and np.linalg.eigvalsh(matrix[part] / largest[part])[0] < -_TOLERANCE * len(whole):
        raise FormulaError(
            f"{name} is not positive semi-definite, so some sum of its terms has a negative variance: "
            "make its covariances smaller."
        )
    return (matrix + matrix.T) / 2


class Parametrization:
    """Unbounded parameters x for the unknown cells, such that every covariance matrix is valid.

    A variance is (unit sinh x)^2. A covariance's x is an angle, whose sine is a partial correlation.
    """

    def __init__(self, matrices: Matrices, unit: float) -> None:
        self.matrices, self.unit, self.unknowns = matrices, unit, unknowns_of(matrices)
        self.variances = [i for i, each in enumerate(self.unknowns) if each.is_variance]
        self.covariances = [i for i, each in enumerate(self.unknowns) if each.is_covariance]
        self._is_diagonal = [is_diagonal(matrix) for matrix in matrices[2:]]

    def at(self, x: Array) -> Matrices | None:
        """The matrices at x, or None if a given covariance is incompatible with the others."""
        filled = [matrix.copy() for matrix in self.matrices]
        for cell, value in zip(self.unknowns, x.tolist(), strict=True):
            if cell.is_variance:
                value = self.unit * math.sinh(max(-200.0, min(value, 200.0)))
            filled[cell.matrix][cell.row, cell.column] = value
        for which, is_plain in enumerate(self._is_diagonal, 2):
            given, matrix = self.matrices[which], filled[which]
            if np.isnan(given).any():
                deviations = np.where(np.isnan(given.diagonal()), matrix.diagonal(), given.diagonal() ** 0.5)
                root = np.diag(deviations) if is_plain else _root(given, matrix, deviations)
                if root is None:
                    return None
                filled[which] = np.where(np.isnan(given), root @ root.T, given)
        return Matrices(*filled)

    def values(self, x: Array) -> Array:
        matrices = self.at(x)
        return np.array([matrices[which][i, j] if matrices else math.nan for which, i, j in self.unknowns])


def is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def _root(given: Array, angles: Array, deviations: Array) -> Array | None:
    """A Cholesky factor, row by row: each cell takes a share of what is left of its row's variance."""
    size = len(given)
    root = np.zeros((size, size))  # of the correlations
    for i in range(size):
        left = 1.0
        for j in range(i):
            if math.isnan(given[i, j]):
                root[i, j], left = left * math.sin(angles[i, j]), left * math.cos(angles[i, j])
                continue
            wanted = given[i, j] and given[i, j] / (deviations[i] * deviations[j])
            rest = wanted - root[i, :j] @ root[j, :j]
            if not abs(rest) <= abs(left * root[j, j]) + _TOLERANCE:
                return None
            if abs(root[j, j]) > _TOLERANCE:
                root[i, j] = rest / root[j, j]
                left = math.copysign(math.sqrt(max(left**2 - root[i, j] ** 2, 0.0)), left)
        root[i, i] = left
    return deviations[:, None] * root
