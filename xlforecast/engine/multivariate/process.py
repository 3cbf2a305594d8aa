"""A fitted system as a VAR in levels, which is all that its forecasts and responses need."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, interpolated, observed_at
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.multivariate.design import Terms, lagged
from xlforecast.engine.qr import triangular_factor
from xlforecast.engine.runtime.timeout import paced

_BLOCK = 2_000_000  # values held at once


def recur(lags: Array, start: Array, inputs: Array) -> Array:
    """Run y(t) = input(t) + [y(t-1) ... y(t-p)] lags for a stack of paths.

    `lags` may be a stack too. `start` is the p periods before, oldest first.
    """
    *stack, h, k = inputs.shape
    p = lags.shape[-2] // k
    oldest_first = lags.reshape(*lags.shape[:-2], p, k, k)[..., ::-1, :, :].reshape(lags.shape)
    path = np.empty((*stack, p + h, k))
    path[..., :p, :], path[..., p:, :] = start, inputs
    line = path.reshape(*stack, -1)
    for t in range(0, h * k, k):
        line[..., t + p * k : t + p * k + k] += line[..., t : t + p * k] @ oldest_first
    return path[..., p:, :]


def responses(lags: Array, impacts: Array, steps: int) -> Array:
    """Impulse responses by impulse, step and series. Column j of `impacts` is impulse j's effect at once."""
    inputs = np.zeros((*impacts.shape[:-2], impacts.shape[-1], steps, impacts.shape[-2]))
    inputs[..., 0, :] = impacts.swapaxes(-1, -2)
    return recur(lags, np.zeros(1), inputs)


def companion(lags: Array, factor: Array) -> Array:
    """The companion matrix of a VAR, or a stack of them.

    The series are whitened by the errors' `factor`, so that neither units nor near collinearity cost digits.
    """
    (*stack, width, k), sigmas = lags.shape, np.linalg.norm(factor, axis=1)
    inverse = np.linalg.inv(factor / sigmas[:, None]) / sigmas
    matrix = np.tile(np.eye(width, k=-k), (*stack, 1, 1))
    blocks = factor.T @ lags.reshape(*stack, width // k, k, k) @ inverse.T
    matrix[..., :k, :] = blocks.reshape(lags.shape).swapaxes(-1, -2)
    return matrix


class Process(NamedTuple):
    """A VAR in levels with known coefficients."""

    terms: Terms
    loadings: Array
    """The coefficients of the terms and then the regressors. Here and in `lags`, a column is an equation."""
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
        return table[np.lexsort((-values.imag, -table[:, 2].round(10)))]

    def one_step(self, y: Array, x: Array | None) -> Array:
        """The one-step forecasts of `y`, with NaN where a lag or a regressor is missing."""
        rows, fitted = np.arange(self.order, len(y)), np.full(y.shape, np.nan)
        fitted[rows] = self.terms.at(rows, x) @ self.loadings + lagged(y, rows, self.order) @ self.lags
        return fitted

    def paths(self, y: Array, x: Array | None, errors: Array) -> Array:
        """The paths that follow `y`, one for each of a stack of future errors."""
        known = self.terms.at(np.arange(len(y), len(y) + errors.shape[1]), x) @ self.loadings
        return recur(self.lags, without_gaps(y)[-self.order :], known + errors)

    def forecast(self, y: Array, x: Array | None, h: int) -> Array:
        return np.asarray(self.paths(y, x, np.zeros((1, h, y.shape[1])))[0])

    def standard_errors(self, h: int) -> Array:
        """The forecasts' standard errors, with the coefficients taken as known."""
        variances, size = np.zeros((h, len(self.factor))), max(1, _BLOCK // (h * len(self.factor)))
        for first in range(0, len(self.factor), size):
            variances += (responses(self.lags, self.factor[:, first : first + size], h) ** 2).sum(axis=0)
        return np.asarray(np.sqrt(variances.cumsum(axis=0)))

    def past_errors(self, y: Array, x: Array | None, origins: Indices, h: int) -> Array:
        """The errors of h forecasts from each origin, by origin, step and series. NaN beyond the data."""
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
    """Each relation's value in each period."""


class SystemFit(NamedTuple):
    """A fitted VAR or VECM: its own estimates, and the `process` in levels that they imply."""

    process: Process
    y: Array
    x: Array | None
    residuals: Array
    keys: tuple[str, ...]
    """The names of the rows of `estimates`, and of their standard `errors`."""
    estimates: Array
    errors: Array
    """NaN for a coefficient that was given."""
    root: Array
    """With none given, equation i's estimates have the covariance sigma(i)^2 root root'."""
    loglik: float
    n_estimated: int
    df: int | None
    """The t tests' degrees of freedom in an equation with nothing fixed. None for normal tests."""
    relations: Relations | None = None

    @property
    def rows(self) -> Indices:
        return observed_at(self.residuals[:, 0])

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
        """The standard errors of the forecasts `points` with parameter uncertainty, by the delta method.

        The estimates are taken to vary as those of a VAR in levels do, in proportion to how many are free.
        """
        process, rows, n, h = self.process, self.rows, len(self.y), len(points)
        y = np.vstack((without_gaps(self.y), points))
        past, future = (
            np.hstack((process.terms.at(each, x), lagged(y, each, process.order)))
            for each in (rows, np.arange(n, n + h))
        )
        gradients = np.linalg.solve(triangular_factor(past).T, future.T)
        variances, share = process.standard_errors(h) ** 2, min(1.0, self.n_free / len(gradients))
        for each in paced(gradients, "lower h or lags, add uncertainty=no"):
            inputs = each[:, None] * process.factor.T[:, None, :]
            variances += share * (recur(process.lags, np.zeros(1), inputs) ** 2).sum(axis=0)
        # An error-correction model's covariance is over n, as maximum likelihood has it.
        return np.sqrt(variances * (1 if self.df else len(rows) / (len(rows) - self.n_free)))

    def error_pool(self) -> Array:
        """The residuals to resample, centred and scaled to the errors' estimated standard deviations."""
        pool = self.residuals[self.rows]
        pool = pool - pool.mean(axis=0)
        return np.asarray(pool * self.process.sigmas / pool.std(axis=0))

    def criteria(self) -> dict[str, float]:
        return criteria(self.loglik, self.n_estimated, len(self.rows), self.y.shape[1])


def loglik_of(triangle: Array, n: int) -> float:
    """The Gaussian log-likelihood of n rows of residuals, from the R of their QR."""
    log_det = 2 * float(np.log(np.abs(triangle.diagonal()) / math.sqrt(n)).sum())
    return -n / 2 * (len(triangle) * (1 + math.log(2 * math.pi)) + log_det)


def criteria(loglik: float, count: int, n: int, k: int) -> dict[str, float]:
    """Information criteria for `count` coefficients in k equations. AICc is Hurvich and Tsai's (1993)."""
    figures = {name: criterion(name, loglik, count, n) for name in CRITERIA}
    left, parameters = n - count / k - k - 1, count + k * (k + 1) / 2
    return figures | {"aicc": figures["aic"] + 2 * parameters * (n / left - 1) if left > 0 else math.nan}
