"""A VAR fitted again to histories that it draws from its own residuals."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.multivariate.design import lagged, lower_factor
from xlforecast.engine.multivariate.process import Process, SystemFit, companion, recur, without_gaps
from xlforecast.engine.qr import triangular_factor
from xlforecast.errors import FormulaError

_MOST_VALUES = 100_000_000  # paths x observations x columns
_MOST_WORK = 30_000_000_000
_BLOCK = 4_000_000  # values held at once
_FOR_BIAS = 250  # a mean needs fewer draws than a quantile
_SQUARINGS = 10
_HALVINGS = 4

Draws = Iterator[tuple[Array, Array]]
"""Stacks of lag coefficients, and of the Cholesky factors of the errors' covariance."""


def refits(fit: SystemFit, paths: int, seed: int, is_corrected: bool) -> Draws:
    """Least squares understates persistence. Kilian's (1998) correction finds that bias by a first round."""
    (n, k), process, random = fit.y.shape, fit.process, np.random.RandomState(seed)
    width = len(fit.keys) + k
    if paths * n * width > _MOST_VALUES or paths * (n + 50 * width) * width**2 > _MOST_WORK:
        raise FormulaError(
            "The bootstrap is past the limit of its size: lower paths, or add interval=normal."
        )
    if not is_corrected:
        yield from _rounds(fit, process, paths, random)
        return
    bias = sum(lags.sum(axis=0) for lags, _ in _rounds(fit, process, _FOR_BIAS, random)) / _FOR_BIAS
    bias, factor, rows = np.asarray(bias - process.lags), process.factor, fit.rows
    lags = _corrected(process.lags[None], bias, factor)[0]
    # The terms take up what the new lags leave, so that the histories keep the data's level.
    left = fit.y[rows] - lagged(fit.y, rows, process.order) @ lags
    loadings = np.asarray(np.linalg.lstsq(process.terms.at(rows), left)[0], float)
    for drawn, factors in _rounds(fit, process._replace(lags=lags, loadings=loadings), paths, random):
        yield _corrected(drawn, bias, factor), factors


def _rounds(fit: SystemFit, process: Process, paths: int, random: np.random.RandomState) -> Draws:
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
    """Of QR. Cross products are several times quicker, where they keep enough digits."""
    products = lines @ lines.swapaxes(1, 2)
    with suppress(np.linalg.LinAlgError):
        lower = np.linalg.cholesky(products)
        if (lower.diagonal(0, 1, 2) ** 2 > 1e-8 * products.diagonal(0, 1, 2)).all():
            return np.asarray(lower.swapaxes(1, 2), float)
    return triangular_factor(lines.swapaxes(1, 2))


def _is_stable(lags: Array, factor: Array) -> NDArray[np.bool_]:
    """Whether a shock has faded after about 1,000 periods, which is quicker to find than the roots."""
    power = companion(lags, factor)
    with np.errstate(all="ignore"):
        for _ in range(_SQUARINGS):
            power = power @ power
    return np.asarray(np.abs(power).max(axis=(1, 2)) < 1)


def _corrected(lags: Array, bias: Array, factor: Array) -> Array:
    """Less as much of the bias as leaves each model stable. One that is not stable stays as it is."""
    shares = _is_stable(lags, factor).astype(float)
    doubtful = np.flatnonzero(shares * ~_is_stable(lags - bias, factor))
    shares[doubtful] = 0.0
    for halving in range(1, _HALVINGS + 1):
        trial = shares[doubtful] + 0.5**halving
        shares[doubtful] += 0.5**halving * _is_stable(lags[doubtful] - trial[:, None, None] * bias, factor)
    return np.asarray(lags - shares[:, None, None] * bias)
