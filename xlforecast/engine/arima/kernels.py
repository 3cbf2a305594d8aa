"""The exact likelihood of a seasonal ARMA model, and its forecasts.

A coefficient vector is [ar..., ma..., sar..., sma...], and `shape` is (p, q, P, Q, period). The filter is
Kalman's on Harvey's state, in Chandrasekhar's form: it carries the one-step change of the state's
covariance, a single vector, so that a step costs the size of the state rather than its square.
"""

import math

import numpy as np

from xlforecast.engine.kernel import kernel
from xlforecast.engine.model import Array
from xlforecast.engine.optimize import minimize

Shape = tuple[int, int, int, int, int]

# Rows of the filter's work array.
STATE, GAIN, CHANGE, MEAN_STATE = range(4)


@kernel
def from_partials(x: Array, shape: Shape) -> Array:
    """Coefficients from partial autocorrelations (their arctanh for AR): stationary and invertible."""
    out = np.empty(len(x))
    first = 0
    for block in range(4):
        moving_average = block % 2 == 1
        for order in range(shape[block]):
            k = x[first + order] if moving_average else math.tanh(x[first + order])
            out[first + order] = k
            k = k if moving_average else -k
            for j in range((order + 1) // 2):
                a, b = out[first + j], out[first + order - 1 - j]
                out[first + j], out[first + order - 1 - j] = a + k * b, b + k * a
        first += shape[block]
    return out


@kernel
def polynomials(coefficients: Array, shape: Shape) -> tuple[Array, Array]:
    """The AR and the MA side multiplied out, each from its leading 1."""
    p, q, big_p, big_q, m = shape
    ar, ma = np.zeros(p + m * big_p + 1), np.zeros(q + m * big_q + 1)
    for j in range(big_p + 1):
        for i in range(p + 1):
            seasonal = -coefficients[p + q + j - 1] if j else 1.0
            ar[i + m * j] += seasonal * (-coefficients[i - 1] if i else 1.0)
    for j in range(big_q + 1):
        for i in range(q + 1):
            seasonal = coefficients[p + q + big_p + j - 1] if j else 1.0
            ma[i + m * j] += seasonal * (coefficients[p + i - 1] if i else 1.0)
    return ar, ma


@kernel
def _autocovariances(ar: Array, ma: Array, count: int) -> Array:
    """At lags 0 ... count - 1, for unit innovations. NaN if the model is not stationary."""
    p, q = len(ar) - 1, len(ma) - 1
    out, pure, a = np.zeros(count), np.zeros(count + q), ar.copy()
    # Levinson's recursion down to the partial autocorrelations, and up again to the AR side's covariances.
    variance = 1.0
    for order in range(p, 0, -1):
        k = a[order]
        shrink = 1 / (1 - k * k) if abs(k) < 1 else math.nan
        variance *= shrink
        for j in range(1, order // 2 + 1):
            u, v = a[j], a[order - j]
            a[j], a[order - j] = (u - k * v) * shrink, (v - k * u) * shrink
    pure[0] = variance
    for lag in range(1, len(pure)):
        if lag <= p:
            k = a[lag]
            for j in range(1, lag // 2 + 1):
                u, v = a[j], a[lag - j]
                a[j], a[lag - j] = u + k * v, v + k * u
        for j in range(1, min(lag, p) + 1):
            pure[lag] -= a[j] * pure[lag - j]
    for i in range(q + 1):
        for j in range(q + 1 if ma[i] else 0):
            if ma[j]:
                for lag in range(count):
                    out[lag] += ma[i] * ma[j] * pure[abs(lag + i - j)]
    return out


@kernel
def kalman(
    ar: Array, ma: Array, w: Array, with_mean: bool, residuals: Array
) -> tuple[float, float, float, Array, float, float]:
    """Filter `w`, taking out its best mean if asked; `residuals` gets the standardised errors unless empty.

    Returns the sum of squares, the log-determinant and the mean; then the work array, the error variance
    and the weight of the covariance's change, which are those for the step after the last.
    """
    size = max(len(ar) - 1, len(ma))
    phi, work = np.zeros(size), np.zeros((4, size + 1))
    state, gain, change, mean_state = work[STATE], work[GAIN], work[CHANGE], work[MEAN_STATE]
    for i in range(len(ar) - 1):
        phi[i] = -ar[i + 1]
    gamma = _autocovariances(ar, ma, size + 1)
    for i in range(size):
        total = gamma[i + 1]
        for j in range(min(i, len(ar) - 1)):
            total -= phi[j] * gamma[i - j]
        gain[i] = change[i] = total
    variance = gamma[0]
    weight = -1 / variance

    squares = cross = ones = log_determinant = 0.0
    determinant, settled = 1.0, False
    for t in range(len(w)):
        if not variance > 0.999:  # never below 1, unless the digits are lost beside a unit root
            return math.inf, math.inf, 0.0, work, variance, weight
        predicted = state[0]
        error = w[t] - predicted
        scaled = error / variance
        squares += error * scaled
        for i in range(size):
            state[i] = state[i + 1] + phi[i] * predicted + gain[i] * scaled
        if with_mean:
            predicted = mean_state[0]
            scaled = (1 - predicted) / variance
            cross += error * scaled
            ones += (1 - predicted) * scaled
            for i in range(size):
                mean_state[i] = mean_state[i + 1] + phi[i] * predicted + gain[i] * scaled
        if len(residuals):
            residuals[t] = error / math.sqrt(variance)
        determinant *= variance
        if determinant > 1e100:
            log_determinant += math.log(determinant)
            determinant = 1.0

        if not settled:
            lead = change[0]
            push = weight * lead
            weight += push * push / variance
            variance += push * lead
            pull = lead / variance
            for i in range(size):
                moved = change[i + 1] + phi[i] * lead
                gain[i] += push * moved
                change[i] = moved - pull * gain[i]
            if t % 8 == 7:
                left = 0.0
                for i in range(size):
                    left += change[i] ** 2
                settled = abs(weight) * left < 1e-18

    mean = cross / ones if with_mean else 0.0
    return squares - mean * cross, log_determinant + math.log(determinant), mean, work, variance, weight


@kernel
def deviance(coefficients: Array, shape: Shape, w: Array, with_mean: bool) -> float:
    """The negative log-likelihood, less a constant, with the variance at its best value."""
    ar, ma = polynomials(coefficients, shape)
    squares, log_determinant, _, _, _, _ = kalman(ar, ma, w, with_mean, np.empty(0))
    if not 0 < squares < math.inf:
        return math.inf
    return (len(w) * math.log(squares / len(w)) + log_determinant) / 2


@kernel
def _objective(x: Array, gradient: Array, data: tuple[Shape, Array, bool]) -> float:
    shape, w, with_mean = data
    value = deviance(from_partials(x, shape), shape, w, with_mean)
    for i in range(len(x) if value < math.inf else 0):
        at = x[i]
        step = -1e-7 if at > 0 else 1e-7  # away from the nearer bound
        x[i] = at + step
        gradient[i] = (deviance(from_partials(x, shape), shape, w, with_mean) - value) / step
        x[i] = at
        if not abs(gradient[i]) < math.inf:
            return math.inf
    return value


@kernel
def estimate(x: Array, bound: Array, shape: Shape, w: Array, with_mean: bool) -> tuple[float, bool]:
    """Move the partial autocorrelations `x` to the nearest peak of the likelihood."""
    lower, scale = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        lower[i], scale[i] = -bound[i], 0.7 / math.sqrt(len(w))
    return minimize(_objective, (shape, w, with_mean), x, lower, bound, scale, 500)


@kernel
def divide(values: Array, polynomial: Array, first: int) -> None:
    """Solve polynomial(B) y = values in place, taking the entries before `first` as known values of y."""
    for t in range(first, len(values)):
        for j in range(1, min(t + 1, len(polynomial))):
            values[t] -= polynomial[j] * values[t - j]
