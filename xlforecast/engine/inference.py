"""The covariance of maximum-likelihood estimates, from a numerical Hessian."""

from collections.abc import Callable

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.timeout import check_time

STEP = 1e-4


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


def central_differences(function: Callable[[Array], Array], directions: Array, steps: Array | float) -> Array:
    """The derivative of `function` along each row of `directions`. Of a gradient, that is the Hessian.

    `function` takes a move away from the estimates.
    """
    rows = []
    for direction, step in zip(directions, np.broadcast_to(steps, len(directions)), strict=True):
        check_time()
        rows.append((function(step * direction) - function(-step * direction)) / (2 * step))
    return np.array(rows)


def inverse_information(neg_loglik: Callable[[Array], float], size: int) -> Array:
    """The covariance, from second differences of a negative log-likelihood that has no gradient.

    `neg_loglik` takes a move away from the estimates, in units that make STEP a small one.
    """
    moves, hessian = STEP * np.eye(size), np.empty((size, size))
    for i, a in enumerate(moves):
        check_time()
        for j, b in enumerate(moves[: i + 1]):
            difference = neg_loglik(a + b) - neg_loglik(a - b) - neg_loglik(b - a) + neg_loglik(-a - b)
            hessian[i, j] = hessian[j, i] = difference / (4 * STEP**2)
    return covariance_from(hessian)
