"""The ARIMA filter for a series with gaps, or with regressors.

The gains are those of complete data. A gap leaves its own error unknown, so the state becomes a known
part plus a few columns times independent standard normals, which later observations pin down (Potter's
square-root update). A step costs the state's size times the number of those columns, not its square.
"""

import math

import numpy as np

from xlforecast.engine.arima.kernels import CHANGE, GAIN, has_settled, next_gain, start_filter
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel


@kernel
def filter_columns(
    ar: Array, ma: Array, differencing: Array, columns: Array, residuals: Array
) -> tuple[Array, float, int, Array, Array, float, float]:
    """Filter each row of `columns` alike, skipping the periods where the first is NaN.

    Returns the products of their standardised errors, the log-determinant, and the number of errors, or -1
    if the gaps leave some period unknown for ever. Then come the first row's state with the unknown columns
    after it, and what `kalman` returns last. `residuals` gets the first row's errors, as there.
    """
    phi, work, variance = start_filter(ar, ma)
    gain, change, weight = work[GAIN], work[CHANGE], -1 / variance
    known, lost, y = len(columns), len(differencing) - 1, columns[0]
    size = max(len(ar) - 1 + lost, len(phi))
    whole, theta, shared = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(len(ar)):
        for j in range(lost + 1):
            if i + j:
                whole[i + j - 1] -= ar[i] * differencing[j]
    gaps = 0
    for value in y:
        gaps += math.isnan(value)
    # The rows' states; then a column with no prior for each gap that differencing starts from; then the rest.
    states = np.zeros((known + min(gaps, lost + 2 * size + 2), size + 1))
    errors, products = np.zeros(len(states)), np.zeros((known, known))
    diffuse = known
    for t in range(lost):
        if math.isnan(y[t]):
            _add_initial_value(states[diffuse], 1.0, lost - t, ar, differencing)
            diffuse += 1
        else:
            for j in range(known):
                _add_initial_value(states[j], columns[j, t], lost - t, ar, differencing)

    used, count, log_determinant, settled = diffuse, 0, 0.0, False
    for t in range(lost, len(y)):
        if not variance > 0.999:
            return products, math.inf, 0, states[:1].copy(), work, variance, weight
        for i in range(len(phi)):
            theta[i] = gain[i] / variance - phi[i]
        is_gap = math.isnan(y[t])
        pivot, total = -1, variance
        for j in range(used):
            state = states[j]
            seen = state[0] if is_gap else columns[j, t] if j < known else 0.0
            errors[j] = error = seen - state[0]
            for i in range(size):
                state[i] = state[i + 1] + whole[i] * seen + theta[i] * error
            if j >= diffuse:
                total += error * error
            elif j >= known and abs(error) > (1e-7 if pivot < 0 else abs(errors[pivot])):
                pivot = j

        if is_gap:
            if used == len(states):
                used = diffuse + _compress(states[diffuse:used])
            for i in range(size):
                states[used, i] = (whole[i] + theta[i]) * math.sqrt(variance)
            used += 1
        elif pivot >= 0:  # the observation only stands in for a starting value
            diffuse -= 1
            for i in range(size):
                shared[i] = states[pivot, i] / errors[pivot]
                for j in range(used):
                    states[j, i] -= shared[i] * errors[j]
                states[pivot, i], states[diffuse, i] = states[diffuse, i], shared[i] * math.sqrt(variance)
        else:
            if used > diffuse:
                _update_states(states, errors, shared, known, diffuse, used, variance, total)
            for j in range(known):
                for k in range(j + 1):
                    products[j, k] += errors[j] * errors[k] / total
            if len(residuals):
                residuals[t, 0], residuals[t, 1] = errors[0] / math.sqrt(total), errors[0]
            count, log_determinant = count + 1, log_determinant + math.log(total)
        if t % 16 == 15:
            used = diffuse + _drop_negligible(states[diffuse:used])
        if not settled:
            variance, weight = next_gain(phi, gain, change, variance, weight)
            settled = t % 8 == 7 and has_settled(change, weight)

    for i in range(size):
        states[diffuse - 1, i] = states[0, i]
    count = count if diffuse == known else -1
    return products, log_determinant, count, states[diffuse - 1 : used].copy(), work, variance, weight


@kernel
def _add_initial_value(state: Array, value: float, age: int, ar: Array, differencing: Array) -> None:
    """Add the path that a value from `age` periods ago would give if nothing more happened."""
    for j in range(age, len(differencing)):
        for i in range(len(ar) if differencing[j] else 0):
            state[j - age + i] -= differencing[j] * ar[i] * value


@kernel
def _update_states(
    states: Array,
    errors: Array,
    shared: Array,
    known: int,
    first: int,
    used: int,
    variance: float,
    total: float,
) -> None:
    """Potter's update: correct the known states by an observation, and shrink the unknown columns."""
    for i in range(len(shared)):
        shared[i] = 0.0
    for j in range(first, used):
        state, error = states[j], errors[j]
        for i in range(len(shared)):
            shared[i] += state[i] * error
    shrink = 1 / (total + math.sqrt(total * variance))
    for j in range(used):
        state, share = states[j], errors[j] * (1 / total if j < known else shrink if j >= first else 0.0)
        for i in range(len(shared)):
            state[i] -= shared[i] * share


@kernel
def _compress(rows: Array) -> int:
    """Rotate the rows into as many as the state has entries, with the same covariance."""
    size = int(rows.shape[1] - 1)
    for i in range(size):
        for j in range(i + 1, len(rows)):
            length = math.hypot(rows[i, i], rows[j, i])
            if length:
                cosine, sine = rows[i, i] / length, rows[j, i] / length
                for k in range(i, size):
                    a, b = rows[i, k], rows[j, k]
                    rows[i, k], rows[j, k] = cosine * a + sine * b, cosine * b - sine * a
    return size


@kernel
def _drop_negligible(rows: Array) -> int:
    """Move the rows that still matter to the front, and count them."""
    kept = 0
    for j in range(len(rows)):
        square = 0.0
        for i in range(rows.shape[1]):
            square += rows[j, i] ** 2
            rows[kept, i] = rows[j, i]
        kept += square > 1e-22
    return kept
