"""Impulse responses with delta-method or bootstrap bands, and the forecast error variance decomposition."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.multivariate.design import lagged, lower_factor
from xlforecast.engine.multivariate.process import (
    Process,
    SystemFit,
    companion,
    recur,
    responses,
    without_gaps,
)
from xlforecast.engine.qr import regress, triangular_factor
from xlforecast.engine.runtime.blas import one_thread
from xlforecast.engine.simulation import MOST_DRAWS
from xlforecast.errors import FormulaError

KINDS = ("orthogonal", "plain", "generalized")
_MOST_DELTA_WORK = 20_000_000_000
_STEP = 1e-4  # in standard errors
_MOST_VALUES = 100_000_000  # paths x observations x columns
_MOST_BOOTSTRAP_WORK = 30_000_000_000
_BLOCK = 4_000_000  # values held at once
_FOR_BIAS = 250  # a mean needs fewer draws than a quantile
_SQUARINGS = 10
_HALVINGS = 4

_Draws = Iterator[tuple[Array, Array]]
"""Stacks of lag coefficients, and of the Cholesky factors of the errors' covariance."""


class Impulses(NamedTuple):
    """Which impulse responses to compute. Results are arrays by impulse, step and response."""

    kind: str
    is_cumulative: bool
    steps: int

    def of(self, lags: Array, factor: Array) -> Array:
        """The responses of one model, or of a stack of models."""
        if self.kind == "plain":
            factor = np.broadcast_to(np.eye(factor.shape[-1]), factor.shape)
        elif self.kind == "generalized":  # Pesaran and Shin (1998)
            factor = factor @ (factor / np.linalg.norm(factor, axis=-1, keepdims=True)).swapaxes(-1, -2)
        values = responses(lags, factor, self.steps)
        return values.cumsum(axis=-2) if self.is_cumulative else values

    def bootstrap(self, fit: SystemFit, paths: int, seed: int, is_corrected: bool) -> Array:
        if paths * self.steps * fit.y.shape[1] ** 2 > MOST_DRAWS:
            raise FormulaError(
                f"The bootstrap is past the limit of {MOST_DRAWS:,} responses: lower paths or h, "
                "or add interval=normal."
            )
        with one_thread():
            return np.concatenate(
                [self.of(*draws) for draws in _bootstrap_fits(fit, paths, seed, is_corrected)]
            )

    def standard_errors(self, fit: SystemFit) -> Array:
        """The delta method: central differences along independent directions of one standard error each."""
        lags, factor = fit.process.lags, fit.process.factor
        width, k = lags.shape
        if (width * k) ** 2 * k * self.steps > _MOST_DELTA_WORK:
            raise FormulaError("The bands are past the limit of their size: lower h, or add interval=none.")
        root, spread = fit.root[-width:, -width:], 1 / np.sqrt(len(fit.rows))
        below = [(i, j) for i in range(k) for j in range(i + 1)]
        count, size = width * k + len(below), max(1, _BLOCK // (k * k * (self.steps + width)))
        variances = np.zeros((k, self.steps, k))
        for first in range(0, count, size):
            directions = range(first, min(first + size, count))
            of_lags, of_factor = np.zeros((len(directions), width, k)), np.zeros((len(directions), k, k))
            for move, direction in enumerate(directions):
                if direction < width * k:
                    of_lags[move] = np.outer(root[:, direction // k], factor[:, direction % k])
                else:  # Bartlett's decomposition of a sample covariance
                    i, j = below[direction - width * k]
                    of_factor[move, :, j] = factor[:, i] * spread / (np.sqrt(2) if i == j else 1)
            up, down = (self.of(lags + by * of_lags, factor + by * of_factor) for by in (_STEP, -_STEP))
            variances += (((up - down) / (2 * _STEP)) ** 2).sum(axis=0)
        return np.sqrt(variances)


def variance_shares(process: Process, h: int) -> Array:
    """Each orthogonal shock's share in the forecast error variance, by shock, step and series."""
    parts = ((responses(process.lags, process.factor, h) / process.sigmas) ** 2).cumsum(axis=1)
    return np.asarray(parts / parts.sum(axis=0))


def _bootstrap_fits(fit: SystemFit, paths: int, seed: int, is_corrected: bool) -> _Draws:
    """Bootstrap estimates of a VAR. Kilian's (1998) correction first estimates their bias, and removes it."""
    (n, k), process, random = fit.y.shape, fit.process, np.random.RandomState(seed)
    width = len(fit.keys) + k
    if paths * n * width > _MOST_VALUES or paths * (n + 50 * width) * width**2 > _MOST_BOOTSTRAP_WORK:
        raise FormulaError(
            "The bootstrap is past the limit of its size: lower paths, or add interval=normal."
        )
    if not is_corrected:
        yield from _refits(fit, process, paths, random)
        return
    bias = sum(lags.sum(axis=0) for lags, _ in _refits(fit, process, _FOR_BIAS, random)) / _FOR_BIAS
    bias, factor, rows = (bias - process.lags), process.factor, fit.rows
    lags = _corrected(process.lags[None], bias, factor)[0]
    # The terms take up what the new lags leave, so that the histories keep the data's level.
    left = fit.y[rows] - lagged(fit.y, rows, process.order) @ lags
    loadings = regress(process.terms.at(rows), left)
    for drawn, factors in _refits(fit, process._replace(lags=lags, loadings=loadings), paths, random):
        yield _corrected(drawn, bias, factor), factors


def _refits(fit: SystemFit, process: Process, paths: int, random: np.random.RandomState) -> _Draws:
    """Simulate histories of `process` from resampled residuals, and estimate the VAR again on each."""
    rows, (n, k), p, m, pool = fit.rows, fit.y.shape, process.order, len(fit.keys), fit.error_pool()
    start, terms = without_gaps(fit.y)[:p], process.terms.at(np.arange(n))
    known, first, size = terms[p:] @ process.loadings, m - p * k, max(1, _BLOCK // (n * (m + k)))
    for done in range(0, paths, size):
        count = min(size, paths - done)
        y = np.empty((count, k, n))
        errors = pool.take(random.randint(len(pool), size=(count, n - p)), axis=0)
        y[..., :p], y[..., p:] = start.T, recur(process.lags, start, known + errors).swapaxes(1, 2)
        if process.terms.powers:
            y -= y.mean(axis=2, keepdims=True)
        lines = np.empty((count, m + k, n - p))
        lines[:, :first], lines[:, m:] = terms[p:].T, y[..., p:]
        for lag in range(1, p + 1):
            lines[:, first + (lag - 1) * k : first + lag * k] = y[..., p - lag : n - lag]
        triangle = _triangles(lines if len(rows) == n - p else lines[..., rows - p])[:, first:, first:]
        if not (np.isfinite(triangle).all() and triangle[:, :-k, :-k].diagonal(0, 1, 2).all()):
            raise FormulaError(
                "The model is too explosive, or the sample too small, to resample: add interval=normal."
            )
        lags = np.asarray(np.linalg.solve(triangle[:, :-k, :-k], triangle[:, :-k, -k:]), float)
        yield lags, lower_factor(triangle[:, -k:, -k:], len(rows) - m)


def _triangles(lines: Array) -> Array:
    """The R of each table's QR: by Cholesky where that keeps enough digits, as it is far quicker."""
    products = lines @ lines.swapaxes(1, 2)
    with suppress(np.linalg.LinAlgError):
        lower = np.linalg.cholesky(products)
        if (lower.diagonal(0, 1, 2) ** 2 > 1e-8 * products.diagonal(0, 1, 2)).all():
            return np.asarray(lower.swapaxes(1, 2), float)
    return triangular_factor(lines.swapaxes(1, 2))


def _is_stable(lags: Array, factor: Array) -> Mask:
    """Whether a shock has faded after about 1,000 periods, which is quicker to find than the roots."""
    power = companion(lags, factor)
    with np.errstate(all="ignore"):
        for _ in range(_SQUARINGS):
            power = power @ power
    return np.asarray(np.abs(power).max(axis=(1, 2)) < 1)


def _corrected(lags: Array, bias: Array, factor: Array) -> Array:
    """Subtract as much of the bias as leaves each model stable. An unstable model is left as it is."""
    shares = _is_stable(lags, factor).astype(float)
    unstable = np.flatnonzero(shares * ~_is_stable(lags - bias, factor))
    shares[unstable] = 0.0
    for halving in range(1, _HALVINGS + 1):
        trial = shares[unstable] + 0.5**halving
        shares[unstable] += 0.5**halving * _is_stable(lags[unstable] - trial[:, None, None] * bias, factor)
    return np.asarray(lags - shares[:, None, None] * bias)
