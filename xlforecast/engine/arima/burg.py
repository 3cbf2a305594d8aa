"""Burg's estimates of partial autocorrelations, which always give a stationary model."""

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array


def burg(z: Array, count: int, step: int = 1) -> tuple[Array, Array]:
    """At the first `count` multiples of `step`; and the errors that they leave."""
    partials, forward, backward = np.zeros(count), z, z
    for lag in range(count):
        forward, backward = forward[step:], backward[:-step]
        squares = forward @ forward + backward @ backward
        k = partials[lag] = 2 * (forward @ backward) / squares if squares > len(z) * ROUNDING**2 else 0.0
        forward, backward = forward - k * backward, backward - k * forward
    return partials, forward
