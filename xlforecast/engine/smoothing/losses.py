"""What a smoothing method minimises, on the scale of a negative log-likelihood."""

import math

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel
from xlforecast.errors import ObservationError

SQUARES, RELATIVE, ABSOLUTE, PERCENT = range(4)
BY_NAME = {None: SQUARES, "mse": SQUARES, "mae": ABSOLUTE, "mape": PERCENT}
ESTIMATORS = ("least squares", "maximum likelihood", "least absolute error", "least percentage error")

# An absolute value has a corner, which a search approaches by rounding it less and less.
SOFTNESS = (1e-2, 1e-3, 1e-4, 1e-6)

# Keeps the logarithm finite when the fit to the standardised data is exact.
LEAST_MSE = 1e-24


@kernel
def deviance(y: Array, fitted: Array, loss: int, size: float, slopes: Array) -> float:
    """Fills `slopes` with the derivative in each fitted value. A gap in `y` counts for nothing.

    `size` is a given sigma, or 0 for none; with an absolute loss it is the softness of the corner.
    """
    total = logs = 0.0
    product, n = 1.0, 0
    for t in range(len(y)):
        error = y[t] - fitted[t]
        if math.isnan(y[t]):
            slopes[t] = 0.0
            continue
        n += 1
        if loss == SQUARES:
            total += error * error
            slopes[t] = -error
        elif loss == RELATIVE:
            inverse = 1 / fitted[t]
            error *= inverse
            total += error * error
            slopes[t] = -error * (1 + error) * inverse
            product *= fitted[t]
            if not 1e-100 < product < 1e100:
                logs += math.log(product)
                product = 1.0
        else:
            unit = abs(y[t]) if loss == PERCENT else 1.0
            distance = math.sqrt((error / unit) ** 2 + size * size + LEAST_MSE)
            total += distance
            slopes[t] = -error / unit / unit / distance

    if loss >= ABSOLUTE:
        weight, value = n / total, n * math.log(total / n)
    elif size:
        weight, value = 1 / size**2, total / size**2 / 2
    else:
        weight = 1 / (total / n + LEAST_MSE)
        value = -n / 2 * math.log(weight)
    for t in range(len(y)):
        slopes[t] *= weight
        if loss == RELATIVE:
            slopes[t] += 0.0 if math.isnan(y[t]) else 1 / fitted[t]
    value += logs + math.log(product)
    return value if abs(value) < math.inf else math.inf


def check_for(loss: int, y: Array) -> None:
    if loss == PERCENT and not y.all():
        raise ObservationError(
            "A percentage error needs values other than zero and {place} is 0: use loss=mae.",
            int((y == 0).argmax()),
        )
