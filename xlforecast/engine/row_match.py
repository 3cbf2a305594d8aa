"""Detect misaligned regressors: which of two orderings of x has innovations that correlate with y's."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, max_abs
from xlforecast.engine.qr import regress

SUGGESTIVE, CONCLUSIVE = 3.0, 15.0
"""The gains in log-likelihood that count as some evidence, and as conclusive."""
_LEAST_ROWS = 12
_LATEST = 500


def likelihood_gain(y: Array, x: Array, other: Array) -> float:
    """The log-likelihood that `other` gains over x in explaining y, each by its best pair of columns.

    It is -inf if they cannot be compared, and at most CONCLUSIVE unless `other` correlates far more.
    """
    n = min(len(y), len(other))
    of_y, *sides = (_innovations(each[max(0, n - _LATEST) : n]) for each in (y, x, other))
    count = min(n, _LATEST)
    if not all(each.size for each in (of_y, *sides)):
        return -math.inf
    own, alternative = (min(max_abs(of_y.T @ each) ** 2, 1 - 1e-12) for each in sides)
    gain = count / 2 * math.log((1 - own) / (1 - alternative))
    return gain if alternative > max(0.2, 4 * own) else min(gain, CONCLUSIVE)


def _innovations(table: Array) -> Array:
    """Each column's AR(2) residuals, at unit length. Columns that have none, like a trend, are left out."""
    found = []
    for column in table.T if len(table) >= _LEAST_ROWS else ():
        known = ~np.isnan(column)
        if len(np.unique(column[known].astype(np.float32))) >= _LEAST_ROWS:
            z = np.where(known, column - column[known].mean(), 0.0)
            z /= max_abs(z)
            past = np.column_stack((z[1:-1], z[:-2], np.ones(len(z) - 2)))
            rest = z[2:] - past @ regress(past, z[2:])
            if (size := np.linalg.norm(rest)) > 1e-6 * np.linalg.norm(z):
                found.append(rest / size)
    return np.array(found).T
