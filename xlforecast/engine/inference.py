"""The covariance of maximum-likelihood estimates, from a numerical Hessian."""

from collections.abc import Callable

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.timeout import check_time


def covariance_from(hessian: Array) -> Array:
    """The inverse of a negative log-likelihood's Hessian, or all NaN unless it curves up everywhere."""
    hessian = (hessian + hessian.T) / 2
    diagonal = np.diag(hessian)
    if len(diagonal) and np.isfinite(hessian).all() and (diagonal > 0).all():
        scale = np.sqrt(np.outer(diagonal, diagonal))
        if np.linalg.eigvalsh(hessian / scale)[0] > 1e-9:
            covariance: Array = np.linalg.inv(hessian / scale) / scale
            return covariance
    return np.full_like(hessian, np.nan)


def errors_from(names: list[str], covariance: Array) -> dict[str, float]:
    return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))


def inverse_information(deviance: Callable[[Array], float], size: int) -> Array:
    """From the curvature of a negative log-likelihood, which takes a move away from the estimates."""
    step = 1e-4
    moves, hessian = step * np.eye(size), np.empty((size, size))
    for i, a in enumerate(moves):
        check_time()
        for j, b in enumerate(moves[: i + 1]):
            difference = deviance(a + b) - deviance(a - b) - deviance(b - a) + deviance(-a - b)
            hessian[i, j] = hessian[j, i] = difference / (4 * step**2)
    return covariance_from(hessian)
