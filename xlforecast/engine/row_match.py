"""Which of two orders of the rows of x goes better with y, judged by their innovations."""

import math

import numpy as np

from xlforecast.engine.arrays import Array

CLEAR, PLAIN = 3.0, 15.0
"""Gains in log-likelihood: one that is some evidence, and one that leaves no doubt."""
_LEAST_ROWS = 12
_LATEST = 500


def likelihood_gain(y: Array, x: Array, other: Array) -> float:
    """How much better `other` explains y than x does, by the log-likelihood of the closest two columns.

    It is below any bound if they cannot be compared, and at most PLAIN unless the difference is large.
    """
    n = min(len(y), len(other))
    of_y, *sides = (_innovations(each[max(0, n - _LATEST) : n]) for each in (y, x, other))
    count = min(n, _LATEST)
    if not all(each.size for each in (of_y, *sides)):
        return -math.inf
    own, alternative = (min(float(np.abs(of_y.T @ each).max()) ** 2, 1 - 1e-12) for each in sides)
    gain = count / 2 * math.log((1 - own) / (1 - alternative))
    return gain if alternative > max(0.2, 4 * own) else min(gain, PLAIN)


def _innovations(table: Array) -> Array:
    """What each column's last two values leave of the next, at unit length. A trend or a season has none."""
    found = []
    for column in table.T if len(table) >= _LEAST_ROWS else ():
        known = ~np.isnan(column)
        if len(np.unique(column[known].astype(np.float32))) >= _LEAST_ROWS:
            z = np.where(known, column - column[known].mean(), 0.0)
            z /= np.abs(z).max()
            past = np.column_stack((z[1:-1], z[:-2], np.ones(len(z) - 2)))
            rest = z[2:] - past @ np.linalg.lstsq(past, z[2:])[0]
            if (size := np.linalg.norm(rest)) > 1e-6 * np.linalg.norm(z):
                found.append(rest / size)
    return np.array(found).T
