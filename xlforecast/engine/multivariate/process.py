"""A fitted system as a VAR in levels, which is all that its forecasts and responses need."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, interpolated
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.multivariate.design import Rows, Terms, lagged
from xlforecast.engine.qr import triangular_factor
from xlforecast.engine.runtime.timeout import paced

_BLOCK = 2_000_000  # values held at once


def recur(lags: Array, start: Array, pushes: Array) -> Array:
    """y(t) = push(t) + [y(t-1) ... y(t-p)] lags, for a stack of paths, which may each have their own lags.

    `start` is the p periods before, oldest first.
    """
    *stack, h, k = pushes.shape
    p = lags.shape[-2] // k
    oldest_first = lags.reshape(*lags.shape[:-2], p, k, k)[..., ::-1, :, :].reshape(lags.shape)
    path = np.empty((*stack, p + h, k))
    path[..., :p, :], path[..., p:, :] = start, pushes
    line = path.reshape(*stack, -1)
    for t in range(0, h * k, k):
        line[..., t + p * k : t + p * k + k] += line[..., t : t + p * k] @ oldest_first
    return path[..., p:, :]


def responses(lags: Array, impacts: Array, steps: int) -> Array:
    """By impulse, step and series. Column j of `impacts` is what impulse j does at once."""
    pushes = np.zeros((*impacts.shape[:-2], impacts.shape[-1], steps, impacts.shape[-2]))
    pushes[..., 0, :] = impacts.swapaxes(-1, -2)
    return recur(lags, np.zeros(1), pushes)


def companion(lags: Array, factor: Array) -> Array:
    """The matrix that takes the last p periods a step on, or a stack of them.

    It is for the series over the errors' `factor`, so that neither units nor near twins cost digits.
    """
    (*stack, width, k), sigmas = lags.shape, np.linalg.norm(factor, axis=1)
    inverse = np.linalg.inv(factor / sigmas[:, None]) / sigmas
    matrix = np.tile(np.eye(width, k=-k), (*stack, 1, 1))
    blocks = factor.T @ lags.reshape(*stack, width // k, k, k) @ inverse.T
    matrix[..., :k, :] = blocks.reshape(lags.shape).swapaxes(-1, -2)
    return matrix


class Process(NamedTuple):
    terms: Terms
    loadings: Array
    """Of the terms, and then of the regressors. Here and in `lags`, each equation is a column."""
    lags: Array
    factor: Array
    """The lower Cholesky factor of the errors' covariance."""

    @property
    def order(self) -> int:
        return len(self.lags) // len(self.factor)

    @property
    def sigmas(self) -> Array:
        return np.asarray(np.linalg.norm(self.factor, axis=1))

    def roots(self) -> Array:
        """The companion matrix's eigenvalues, largest first: real part, imaginary part and size."""
        values = np.linalg.eigvals(companion(self.lags, self.factor))
        table = np.column_stack((values.real, values.imag, np.abs(values)))
        return np.asarray(table[np.lexsort((-values.imag, -table[:, 2].round(10)))])

    def one_step(self, y: Array, x: Array | None) -> Array:
        """NaN where a lag or a regressor is missing."""
        rows, fitted = np.arange(self.order, len(y)), np.full(y.shape, np.nan)
        fitted[rows] = self.terms.at(rows, x) @ self.loadings + lagged(y, rows, self.order) @ self.lags
        return fitted

    def paths(self, y: Array, x: Array | None, errors: Array) -> Array:
        """What follows `y`, for each of a stack of future errors."""
        known = self.terms.at(np.arange(len(y), len(y) + errors.shape[1]), x) @ self.loadings
        return recur(self.lags, without_gaps(y)[-self.order :], known + errors)

    def forecast(self, y: Array, x: Array | None, h: int) -> Array:
        return np.asarray(self.paths(y, x, np.zeros((1, h, y.shape[1])))[0])

    def standard_errors(self, h: int) -> Array:
        """Of the forecasts, with the coefficients taken as known."""
        variances, size = np.zeros((h, len(self.factor))), max(1, _BLOCK // (h * len(self.factor)))
        for first in range(0, len(self.factor), size):
            variances += (responses(self.lags, self.factor[:, first : first + size], h) ** 2).sum(axis=0)
        return np.asarray(np.sqrt(variances.cumsum(axis=0)))

    def past_errors(self, y: Array, x: Array | None, origins: Rows, h: int) -> Array:
        """Of the forecasts that start at each origin. NaN beyond the data."""
        rows = origins[:, None] + np.arange(h)
        inside = np.minimum(rows, len(y) - 1)
        known = (self.terms.at(np.arange(len(y)), x) @ self.loadings)[inside]
        forecasts = recur(self.lags, y[origins[:, None] + np.arange(-self.order, 0)], known)
        return np.where((rows < len(y))[..., None], y[inside] - forecasts, np.nan)


def without_gaps(y: Array) -> Array:
    return np.column_stack([interpolated(column) for column in y.T]) if np.isnan(y).any() else y


class Relations(NamedTuple):
    """Cointegrating vectors, a column each: a row for each series, then for any term that is inside them."""

    weights: Array
    errors: Array
    values: Array
    """In each period."""


class SystemFit(NamedTuple):
    process: Process
    y: Array
    x: Array | None
    residuals: Array
    keys: tuple[str, ...]
    """Of the rows of `estimates`, and of their standard `errors`."""
    estimates: Array
    errors: Array
    """NaN for a coefficient that was given."""
    root: Array
    """With none given, equation i's estimates have the covariance sigma(i)^2 root root'."""
    loglik: float
    n_estimated: int
    df: int | None
    """For t tests, in an equation with nothing given. None where they are normal."""
    relations: Relations | None = None

    @property
    def rows(self) -> Rows:
        return np.flatnonzero(~np.isnan(self.residuals[:, 0]))

    @property
    def rank(self) -> int:
        """The number of long-run relations. A VAR in levels has one for each series."""
        return int((self.y if self.relations is None else self.relations.weights).shape[1])

    def df_of(self, equation: int) -> int | None:
        return self.df and self.df + int(np.isnan(self.errors[:, equation]).sum())

    @property
    def n_free(self) -> float:
        """The coefficients that an equation estimates, on average."""
        return self.n_estimated / len(self.process.factor)

    def standard_errors(self, x: Array | None, points: Array) -> Array:
        """Of these forecasts, with the error in the estimates too, by the delta method.

        The estimates are taken to vary as those of a VAR in levels do, in proportion to how many are free.
        """
        process, rows, n, h = self.process, self.rows, len(self.y), len(points)
        y = np.vstack((without_gaps(self.y), points))
        past, future = (
            np.hstack((process.terms.at(each, x), lagged(y, each, process.order)))
            for each in (rows, np.arange(n, n + h))
        )
        reach = np.linalg.solve(triangular_factor(past).T, future.T)
        variances, share = process.standard_errors(h) ** 2, min(1.0, self.n_free / len(reach))
        for each in paced(reach, "lower h or lags, add uncertainty=no"):
            pushes = each[:, None] * process.factor.T[:, None, :]
            variances += share * (recur(process.lags, np.zeros(1), pushes) ** 2).sum(axis=0)
        # An error-correction model's covariance is over n, as maximum likelihood has it.
        return np.sqrt(variances * (1 if self.df else len(rows) / (len(rows) - self.n_free)))

    def error_pool(self) -> Array:
        """The residuals to resample, centred and with the errors' estimated size."""
        pool = self.residuals[self.rows]
        pool = pool - pool.mean(axis=0)
        return np.asarray(pool * self.process.sigmas / pool.std(axis=0))

    def criteria(self) -> dict[str, float]:
        return criteria(self.loglik, self.n_estimated, len(self.rows), self.y.shape[1])


def loglik_of(triangle: Array, n: int) -> float:
    """From the triangle of the residuals' QR."""
    log_det = 2 * float(np.log(np.abs(triangle.diagonal()) / math.sqrt(n)).sum())
    return -n / 2 * (len(triangle) * (1 + math.log(2 * math.pi)) + log_det)


def criteria(loglik: float, count: int, n: int, k: int) -> dict[str, float]:
    """For `count` coefficients in k equations. AICc adds to AIC the correction of Hurvich and Tsai (1993)."""
    figures = {name: criterion(name, loglik, count, n) for name in CRITERIA}
    left, parameters = n - count / k - k - 1, count + k * (k + 1) / 2
    return figures | {"aicc": figures["aic"] + 2 * parameters * (n / left - 1) if left > 0 else math.nan}


def along(y: Array, rows: Rows, values: Array) -> Array:
    """With NaN in the other periods."""
    placed = np.full((len(y), values.shape[1]), np.nan)
    placed[rows] = values
    return placed
