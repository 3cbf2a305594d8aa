"""Parameter uncertainty in simulated paths: the estimation error that all the steps of a path share."""

import math

import numpy as np

from xlforecast.engine.arrays import Array


def with_parameter_uncertainty(innovations: Array, gradients: Array) -> Array:
    """Turn rows of innovations into rows distributed as e + G b, for independent standard e and b.

    G is `gradients`: for each step, how the forecast depends on the standardised estimation error b. Each
    step is drawn given those before it, by a Kalman update of b, so b needs no draws of its own. Its
    covariance is kept as a square root (Potter's form), which rounding cannot make negative.
    """
    paths, size = np.empty(innovations.shape), gradients.shape[1]
    means, root = np.zeros((len(paths), size)), np.eye(size)
    for step, row in enumerate(gradients):
        loads = row @ root
        covariance, variance = root @ loads, 1 + float(loads @ loads)
        error = math.sqrt(variance) * innovations[:, step]
        paths[:, step] = means @ row + error
        means += np.outer(error, covariance / variance)
        root -= np.outer(covariance, loads / (variance + math.sqrt(variance)))
    return paths
