"""How a regression's errors depend on each other. `known` is always the periods that have an observation."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arima.kernels import filter_rows
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError, ObservationError

Periods = NDArray[np.intp]


class Errors(Protocol):
    def whiten(self, table: Array, known: Periods) -> tuple[Array, Array]:
        """Each row less its forecast from those before, over that forecast's deviation; and the deviations.

        First rows that have no forecast are left out.
        """

    def ahead(self, table: Array, known: Periods, future: Periods) -> tuple[Array, Array]:
        """What the rows carry into the future, and the variance of what they do not."""

    def paths(self, innovations: Array, known: Periods, future: Periods) -> Array:
        """A row of future errors for each row of innovations, with a variance of 1 at each step."""

    def causes(self, table: Array, known: Periods, future: Periods) -> Array:
        """The innovations that would give each column of future errors."""


class Ar1(NamedTuple):
    """u(t) = rho u(t-1) + e(t). With no arguments, independent errors."""

    rho: float = 0.0
    keeps_first: bool = True

    def variances(self, steps: Periods) -> Array:
        """Of a forecast that many steps ahead."""
        square = self.rho**2
        return steps.astype(float) if square == 1 else (1 - square**steps) / (1 - square)

    def whiten(self, table: Array, known: Periods) -> tuple[Array, Array]:
        steps = np.diff(known)
        rest, variances = table[1:] - (self.rho**steps)[:, None] * table[:-1], self.variances(steps)
        if self.keeps_first:
            rest, variances = np.vstack((table[:1], rest)), np.append(1 / (1 - self.rho**2), variances)
        deviations = np.sqrt(variances)
        return rest / deviations[:, None], deviations

    def ahead(self, table: Array, known: Periods, future: Periods) -> tuple[Array, Array]:
        steps = future - known[-1]
        return np.outer(self.rho**steps, table[-1]), self.variances(steps)

    def paths(self, innovations: Array, known: Periods, future: Periods) -> Array:
        paths = np.array(innovations, order="C")
        filter_rows(paths, np.ones(1), np.array([1.0, -self.rho]))
        return paths / np.sqrt(self.variances(future - future[0] + 1))

    def causes(self, table: Array, known: Periods, future: Periods) -> Array:
        return np.vstack((table[:1], table[1:] - self.rho * table[:-1]))


INDEPENDENT = Ar1()


@dataclass(frozen=True)
class Given:
    """A variance for each period, or their whole covariance matrix, up to a factor. NaN where unknown."""

    covariance: Array = field(compare=False)
    digest: bytes

    @classmethod
    def of(cls, covariance: Array) -> "Given":
        return cls(covariance, sha256(covariance.tobytes()).digest())

    def _variances(self, periods: Periods) -> Array:
        whole = self.covariance
        variances = np.append(whole if whole.ndim == 1 else whole.diagonal(), np.nan)
        return np.asarray(np.where(variances > 0, variances, np.nan)[np.minimum(periods, len(whole))])

    def _factor(self, periods: Periods) -> Array:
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
        return np.asarray(np.pad(factor, (0, len(periods) - count)))

    def whiten(self, table: Array, known: Periods) -> tuple[Array, Array]:
        deviations = np.sqrt(self._variances(known))
        if np.isnan(deviations).any():
            first = int(known[np.isnan(deviations).argmax()])
            raise ObservationError("covariance has no variance above zero for {place}: give it one.", first)
        if self.covariance.ndim == 1:
            return table / deviations[:, None], deviations
        factor = self._factor(known)
        return _solved(factor, table), factor.diagonal()

    def ahead(self, table: Array, known: Periods, future: Periods) -> tuple[Array, Array]:
        """Where the covariance does not reach, nothing is carried and the variance is NaN."""
        if self.covariance.ndim == 1:
            return np.zeros((len(future), table.shape[1])), self._variances(future)
        n, reached = len(known), future[future < len(self.covariance)]
        factor, rest = self._factor(np.append(known, reached)), (0, len(future) - len(reached))
        carried = np.pad(factor[n:, :n] @ _solved(factor[:n, :n], table), (rest, (0, 0)))
        variances = np.pad((factor[n:, n:] ** 2).sum(axis=1), rest)
        return carried, np.where(variances > 0, variances, np.nan)

    def paths(self, innovations: Array, known: Periods, future: Periods) -> Array:
        paths = innovations.copy()
        if self.covariance.ndim == 2:
            own = self._future_factor(known, future)
            paths[:, : len(own)] = paths[:, : len(own)] @ own.T / np.linalg.norm(own, axis=1)
        return paths

    def causes(self, table: Array, known: Periods, future: Periods) -> Array:
        """Zero where the covariance does not reach."""
        if self.covariance.ndim == 1:
            return np.nan_to_num(table / np.sqrt(self._variances(future))[:, None])
        own, causes = self._future_factor(known, future), np.zeros(table.shape)
        if count := np.count_nonzero(own.diagonal()):
            causes[:count] = _solved(own[:count, :count], table[:count])
        return causes

    def _future_factor(self, known: Periods, future: Periods) -> Array:
        reached = future[future < len(self.covariance)]
        return self._factor(np.append(known, reached))[len(known) :, len(known) :]


def _solved(lower: Array, table: Array) -> Array:
    from scipy.linalg import solve_triangular

    return np.asarray(solve_triangular(lower, table, lower=True, check_finite=False))
