"""The error in a model's estimates, which all the steps of one simulated future share."""

import math

import numpy as np

from xlforecast.engine.model import Array


def with_doubt(innovations: Array, reach: Array) -> Array:
    """Rows distributed as e + reach b, where e and b are independent with unit variance.

    `reach` has a row for each step. Each step is drawn given those before it, as if b were estimated anew,
    so that b needs no draws of its own.
    """
    paths, size = np.empty(innovations.shape), reach.shape[1]
    means, covariance = np.zeros((len(paths), size)), np.eye(size)
    for step, row in enumerate(reach):
        along = covariance @ row
        variance = 1 + float(row @ along)
        surprise = math.sqrt(variance) * innovations[:, step]
        paths[:, step] = means @ row + surprise
        means += np.outer(surprise, along / variance)
        covariance -= np.outer(along, along / variance)
    return paths
