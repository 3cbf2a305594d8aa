"""Maximum-likelihood estimates of ARMA coefficients, and their covariance."""

import math
from collections.abc import Callable

import numpy as np

from xlforecast.engine.arima import kernels, likelihood
from xlforecast.engine.arima.kernels import Shape
from xlforecast.engine.arima.likelihood import Data
from xlforecast.engine.model import Array, covariance_from, not_converged

# Partial autocorrelations stay within 0.9999 of zero.
_MA_BOUND = 0.9999
_AR_BOUND = math.atanh(0.9999)
_UNDIFFERENCED = np.ones(1)


def estimate(w: Array, shape: Shape, with_mean: bool) -> tuple[Array, float]:
    """The coefficients and the mean of the differenced series `w`, which must vary around that mean."""
    centre = float(w.mean()) if with_mean else 0.0
    unit = float(np.abs(w - centre).max())
    z = (w - centre) / unit
    coefficients = best_coefficients(shape, (z[None], _UNDIFFERENCED, True, with_mean))
    if with_mean:
        centre += unit * kernels.kalman(*kernels.polynomials(coefficients, shape), z, True, np.empty(0))[2]
    return coefficients, centre


def best_coefficients(shape: Shape, data: Data) -> Array:
    bound = np.repeat((_AR_BOUND, _MA_BOUND, _AR_BOUND, _MA_BOUND), shape[:4])
    best, least = None, math.inf
    for x in _starts(shape):
        value, converged = likelihood.estimate(x, bound, shape, data)
        if converged and value < least - 1e-6:  # a tie goes to the earlier start, whatever the rounding
            best, least = x, value
    if best is None:
        raise not_converged("ARIMA")
    return kernels.from_partials(best, shape)


def covariance(w: Array, shape: Shape, coefficients: Array, mean: float | None) -> Array:
    """Of the coefficients and then the mean, if there is one."""
    unit = float(np.abs(w - (mean or 0.0)).max())
    z, k = (w - (mean or 0.0)) / unit, len(coefficients)
    size = k + (mean is not None)

    def value(move: Array) -> float:
        data = ((z - move[k:].sum())[None], _UNDIFFERENCED, True, False)
        return likelihood.deviance(coefficients + move[:k], shape, data)

    units = np.where(np.arange(size) < k, 1.0, unit)
    matrix: Array = inverse_information(value, size) * np.outer(units, units)
    return matrix


def inverse_information(deviance: Callable[[Array], float], size: int) -> Array:
    """From the curvature of a negative log-likelihood, which takes a move away from the estimates."""
    step = 1e-4
    moves, hessian = step * np.eye(size), np.empty((size, size))
    for i, a in enumerate(moves):
        for j, b in enumerate(moves[: i + 1]):
            difference = deviance(a + b) - deviance(a - b) - deviance(b - a) + deviance(-a - b)
            hessian[i, j] = hessian[j, i] = difference / (4 * step**2)
    return covariance_from(hessian)


def _starts(shape: Shape) -> list[Array]:
    """White noise, and with both sides present, nearly cancelling roots: each can lead to another peak."""
    p, q, big_p, big_q, _ = shape
    starts = [np.zeros(p + q + big_p + big_q)]

    def add(ar_at: int, ar: float, ma_at: int, ma: float) -> None:
        x = np.zeros_like(starts[0])
        x[ar_at], x[ma_at] = math.atanh(ar), ma
        starts.append(x)

    if p and q:
        add(0, 0.9, p, -0.8)
        add(0, -0.8, p, 0.8)
    if p > 1 and q > 1:
        add(1, -0.85, p + 1, 0.8)
    if big_p and big_q:
        add(p + q, 0.9, p + q + big_p, -0.7)
    return starts
