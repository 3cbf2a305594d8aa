"""The covariance structures of a regression's errors. `known` is the periods that have an observation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from hashlib import sha256
from typing import ClassVar

import numpy as np

from xlforecast.engine.arima.kernels import filtered
from xlforecast.engine.arrays import Array, Indices
from xlforecast.errors import FormulaError, ObservationError


class Errors(ABC):
    is_weighted: ClassVar[bool] = False
    """Whether residuals are reported around the regression line, and statistics for the weighted data."""

    @abstractmethod
    def whiten(self, table: Array, known: Indices) -> tuple[Array, Array]:
        """Each row's standardised one-step prediction error, and the standard deviations that were used.

        Leading rows that have no prediction are left out.
        """

    @abstractmethod
    def ahead(self, table: Array, known: Indices, future: Indices) -> tuple[Array, Array]:
        """The best linear prediction of each column in the `future` periods, and its error variances."""

    @abstractmethod
    def paths(self, innovations: Array, known: Indices, future: Indices) -> Array:
        """A row of future errors for each row of innovations, with a variance of 1 at each step."""

    @abstractmethod
    def innovations_for(self, table: Array, known: Indices, future: Indices) -> Array:
        """The innovations that would produce each column of future errors."""


@dataclass(frozen=True)
class Ar1(Errors):
    """AR(1) errors: u[t] = rho u[t-1] + e[t]. `keeps_first` keeps the first row, as Prais-Winsten does."""

    rho: float = 0.0
    keeps_first: bool = True

    def variances(self, steps: Indices) -> Array:
        """The variance of a forecast's error at each number of `steps` ahead."""
        square = self.rho**2
        return steps.astype(float) if square == 1 else (1 - square**steps) / (1 - square)

    def whiten(self, table: Array, known: Indices) -> tuple[Array, Array]:
        steps = np.diff(known)
        rest, variances = table[1:] - (self.rho**steps)[:, None] * table[:-1], self.variances(steps)
        if self.keeps_first:
            rest, variances = np.vstack((table[:1], rest)), np.append(1 / (1 - self.rho**2), variances)
        deviations = np.sqrt(variances)
        return rest / deviations[:, None], deviations

    def ahead(self, table: Array, known: Indices, future: Indices) -> tuple[Array, Array]:
        steps = future - known[-1]
        return np.outer(self.rho**steps, table[-1]), self.variances(steps)

    def paths(self, innovations: Array, known: Indices, future: Indices) -> Array:
        paths = filtered(innovations, np.ones(1), np.array([1.0, -self.rho]))
        return paths / np.sqrt(self.variances(future - future[0] + 1))

    def innovations_for(self, table: Array, known: Indices, future: Indices) -> Array:
        return np.vstack((table[:1], table[1:] - self.rho * table[:-1]))


INDEPENDENT = Ar1()


@dataclass(frozen=True)
class GivenCovariance(Errors):
    """Errors with a known variance for each period, or covariance matrix, up to a factor. NaN if unknown."""

    is_weighted = True

    covariance: Array = field(compare=False)
    digest: bytes

    @classmethod
    def of(cls, covariance: Array) -> "GivenCovariance":
        return cls(covariance, sha256(covariance.tobytes()).digest())

    def _variances(self, periods: Indices) -> Array:
        whole = self.covariance
        variances = np.append(whole if whole.ndim == 1 else whole.diagonal(), np.nan)
        return np.where(variances > 0, variances, np.nan)[np.minimum(periods, len(whole))]

    def _factor(self, periods: Indices) -> Array:
        """The matrix's Cholesky factor, for as many of the periods as it reaches."""
        variances = self._variances(periods)
        count = int(np.isnan(np.append(variances, np.nan)).argmax())
        try:
            factor = np.linalg.cholesky(self.covariance[np.ix_(periods[:count], periods[:count])])
        except np.linalg.LinAlgError:
            factor = np.zeros((count, count))
        if not (factor.diagonal() ** 2 > 1e-12 * variances[:count]).all():
            raise FormulaError(
                "covariance is not positive definite, so no errors can have it: check its entries."
            )
        return np.pad(factor, (0, len(periods) - count))

    def whiten(self, table: Array, known: Indices) -> tuple[Array, Array]:
        deviations = np.sqrt(self._variances(known))
        if np.isnan(deviations).any():
            first = int(known[np.isnan(deviations).argmax()])
            raise ObservationError("covariance has no variance above zero for {place}: give it one.", first)
        if self.covariance.ndim == 1:
            return table / deviations[:, None], deviations
        factor = self._factor(known)
        return _solve_lower(factor, table), factor.diagonal()

    def ahead(self, table: Array, known: Indices, future: Indices) -> tuple[Array, Array]:
        """Beyond the covariance's last row, the prediction is 0 and the variance is NaN."""
        if self.covariance.ndim == 1:
            return np.zeros((len(future), table.shape[1])), self._variances(future)
        n, reached = len(known), future[future < len(self.covariance)]
        factor, rest = self._factor(np.append(known, reached)), (0, len(future) - len(reached))
        carried = np.pad(factor[n:, :n] @ _solve_lower(factor[:n, :n], table), (rest, (0, 0)))
        variances = np.pad((factor[n:, n:] ** 2).sum(axis=1), rest)
        return carried, np.where(variances > 0, variances, np.nan)

    def paths(self, innovations: Array, known: Indices, future: Indices) -> Array:
        paths = innovations.copy()
        if self.covariance.ndim == 2:
            own = self._future_factor(known, future)
            paths[:, : len(own)] = paths[:, : len(own)] @ own.T / np.linalg.norm(own, axis=1)
        return paths

    def innovations_for(self, table: Array, known: Indices, future: Indices) -> Array:
        """The innovations are 0 beyond the covariance's last row."""
        if self.covariance.ndim == 1:
            return np.nan_to_num(table / np.sqrt(self._variances(future))[:, None])
        own, innovations = self._future_factor(known, future), np.zeros(table.shape)
        if count := np.count_nonzero(own.diagonal()):
            innovations[:count] = _solve_lower(own[:count, :count], table[:count])
        return innovations

    def _future_factor(self, known: Indices, future: Indices) -> Array:
        reached = future[future < len(self.covariance)]
        return self._factor(np.append(known, reached))[len(known) :, len(known) :]


def _solve_lower(lower: Array, table: Array) -> Array:
    from scipy.linalg import solve_triangular

    return np.asarray(solve_triangular(lower, table, lower=True, check_finite=False))
