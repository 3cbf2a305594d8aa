"""Standard errors of a recursion's least-squares estimates, from the curvature of its normal likelihood."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.inference import inverse_information


def standard_errors(
    errors_at: Callable[[Array], Array], x: Array, units: Array, free: NDArray[np.bool_], sigma: float | None
) -> Array:
    """NaN where `x` is not `free`. `units` has the size of a large move in each."""
    moves, errors = np.diag(units)[free], np.full(len(x), np.nan)

    def deviance(move: Array) -> float:
        residuals = errors_at(x + move @ moves)
        return -gaussian_loglik(float(residuals @ residuals), len(residuals), sigma)

    errors[free] = units[free] * np.sqrt(np.diag(inverse_information(deviance, len(moves))))
    return errors
