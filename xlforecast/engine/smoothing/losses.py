"""The losses that a smoothing method can minimise, each on the scale of a negative log-likelihood."""

import math
from collections.abc import Callable

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.inference import inverse_information
from xlforecast.engine.runtime.jit import kernel
from xlforecast.errors import ObservationError

SQUARES, RELATIVE, ABSOLUTE, PERCENT = range(4)
BY_NAME = {None: SQUARES, "mse": SQUARES, "mae": ABSOLUTE, "mape": PERCENT}
ESTIMATORS = ("least squares", "maximum likelihood", "least absolute error", "least percentage error")

# |e| has no derivative at 0, so a search minimises sqrt(e^2 + epsilon^2) with each of these in turn.
EPSILONS = (1e-2, 1e-3, 1e-4, 1e-6)

# Keeps the logarithm finite when the fit to the standardised data is exact.
LEAST_MSE = 1e-24


@kernel
def neg_loglik(y: Array, fitted: Array, loss: int, size: float, d_fitted: Array) -> float:
    """The loss, ignoring missing values. Fills `d_fitted` with its derivative in each fitted value.

    `size` is a given sigma, or 0 for none. With an absolute or percentage loss it is one of EPSILONS.
    """
    total = logs = 0.0
    product, n = 1.0, 0
    for t in range(len(y)):
        error = y[t] - fitted[t]
        if math.isnan(y[t]):
            d_fitted[t] = 0.0
            continue
        n += 1
        if loss == SQUARES:
            total += error * error
            d_fitted[t] = -error
        elif loss == RELATIVE:
            inverse = 1 / fitted[t]
            error *= inverse
            total += error * error
            d_fitted[t] = -error * (1 + error) * inverse
            product *= fitted[t]
            if not 1e-100 < product < 1e100:
                logs += math.log(product)
                product = 1.0
        else:
            unit = abs(y[t]) if loss == PERCENT else 1.0
            distance = math.sqrt((error / unit) ** 2 + size * size + LEAST_MSE)
            total += distance
            d_fitted[t] = -error / unit / unit / distance

    if loss >= ABSOLUTE:
        weight, value = n / total, n * math.log(total / n)
    elif size:
        weight, value = 1 / size**2, total / size**2 / 2
    else:
        weight = 1 / (total / n + LEAST_MSE)
        value = -n / 2 * math.log(weight)
    for t in range(len(y)):
        d_fitted[t] *= weight
        if loss == RELATIVE:
            d_fitted[t] += 0.0 if math.isnan(y[t]) else 1 / fitted[t]
    value += logs + math.log(product)
    return value if abs(value) < math.inf else math.inf


def check_data(loss: int, y: Array) -> None:
    if loss == PERCENT and not y.all():
        raise ObservationError(
            "A percentage error needs values other than zero and {place} is 0: use loss=mae.",
            int((y == 0).argmax()),
        )


def least_squares_errors(
    errors_at: Callable[[Array], Array], x: Array, units: Array, free: Mask, sigma: float | None
) -> Array:
    """Standard errors of the estimates `x`, from the Hessian of the normal likelihood of `errors_at(x)`.

    NaN where `x` is not `free`. `units` has the size of a large change in each.
    """
    moves, errors = np.diag(units)[free], np.full(len(x), np.nan)

    def neg_loglik(move: Array) -> float:
        residuals = errors_at(x + move @ moves)
        return -gaussian_loglik(float(residuals @ residuals), len(residuals), sigma)

    errors[free] = units[free] * np.sqrt(np.diag(inverse_information(neg_loglik, len(moves))))
    return errors
