"""The exact likelihood of an ARIMA model, with all that is linear at its best value, and its peak."""

import math

import numpy as np

from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.kernels import Shape, from_partials, kalman, polynomials
from xlforecast.engine.kernel import kernel
from xlforecast.engine.model import Array
from xlforecast.engine.optimize import minimize

Data = tuple[Array, Array, bool, bool]
"""The series and any regressors as rows; their differencing; whether it is one complete, differenced series;
and whether that has a mean."""


@kernel
def deviance(coefficients: Array, shape: Shape, data: Data) -> float:
    """The negative log-likelihood, less a constant."""
    columns, differencing, is_plain, with_mean = data
    ar, ma = polynomials(coefficients, shape)
    if is_plain:
        squares, log_determinant, _, _, _, _ = kalman(ar, ma, columns[0], with_mean, np.empty(0))
        n = columns.shape[1]
    else:
        products, log_determinant, n, _, _, _, _ = filter_columns(ar, ma, differencing, columns, np.empty(0))
        for last in range(len(products) - 1, 0, -1):  # eliminate one regressor after another
            for j in range(last):
                for k in range(j + 1):
                    products[j, k] -= products[last, j] * products[last, k] / products[last, last]
        squares = products[0, 0]
    if not (0 < squares < math.inf and n > 0):
        return math.inf
    return float(n * math.log(squares / n) + log_determinant) / 2


@kernel
def _objective(x: Array, gradient: Array, problem: tuple[Shape, Data]) -> float:
    shape, data = problem
    value = deviance(from_partials(x, shape), shape, data)
    for i in range(len(x) if value < math.inf else 0):
        at = x[i]
        step = -1e-7 if at > 0 else 1e-7  # away from the nearer bound
        x[i] = at + step
        gradient[i] = (deviance(from_partials(x, shape), shape, data) - value) / step
        x[i] = at
        if not abs(gradient[i]) < math.inf:
            return math.inf
    return value


@kernel
def estimate(x: Array, bound: Array, shape: Shape, data: Data) -> tuple[float, bool]:
    """Move the partial autocorrelations `x` to the nearest peak of the likelihood."""
    lower, scale = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        lower[i], scale[i] = -bound[i], 0.7 / math.sqrt(data[0].shape[1])
    return minimize(_objective, (shape, data), x, lower, bound, scale, 500)
