"""The error in a model's estimates, which all the steps of one simulated future share."""

import math

import numpy as np

from xlforecast.engine.arrays import Array


def with_parameter_uncertainty(innovations: Array, reach: Array) -> Array:
    """Rows distributed as e + reach b, where e and b are independent with unit variance.

    `reach` has a row for each step. Each step is drawn given those before it, as if b were estimated anew,
    so that b needs no draws of its own. Its covariance is kept as a root (Potter's form), which rounding
    cannot make negative where `reach` is large.
    """
    paths, size = np.empty(innovations.shape), reach.shape[1]
    means, root = np.zeros((len(paths), size)), np.eye(size)
    for step, row in enumerate(reach):
        loads = row @ root
        along, variance = root @ loads, 1 + float(loads @ loads)
        surprise = math.sqrt(variance) * innovations[:, step]
        paths[:, step] = means @ row + surprise
        means += np.outer(surprise, along / variance)
        root -= np.outer(along, loads / (variance + math.sqrt(variance)))
    return paths
