"""The recursions of the mean and of the variance, forwards for their values and backwards for the gradient.

A coefficient vector is [mu, omega, 1/nu, skew], then m alphas, m gammas, m betas, the AR and the MA terms.
Every variance process is one recursion,

    state(t) = omega + sum of alpha size(t - i) + gamma sign(t - i) + beta state(t - i).

In levels the state is the variance, size is the squared error, and sign is that if the error is negative.
In logarithms (EGARCH) the state is ln variance, sign is the standardised error z, and size is |z| less its
mean.
"""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.jit import kernel

Shape = tuple[int, int, int, int, int]
"""m = max(p, q), the numbers of AR and of MA terms, whether the state is a logarithm, and the density."""

MU, OMEGA, TAIL, SKEW, TERMS = range(5)
# The rows of a work array. Each has a column for each error, and MOST_TERMS more at both ends.
# BY_ERROR and BY_STATE hold derivatives: here and below, by_x is that of the negative log-likelihood by x.
SIZE, SIGN, STATE, MEAN, ERROR, VARIANCE, BY_ERROR, BY_STATE, ROWS = range(9)

MOST_TERMS = 10
MEAN_SIZE = math.sqrt(2 / math.pi)  # of a normal z
# Under heavy tails EGARCH's expected variance is infinite, unless its future shocks count only this far.
LARGEST_NEWS = 10.0
_LEAST_VARIANCE = 1e-100
_LARGEST_LOG = 200.0


@kernel
def run_mean(c: Array, shape: Shape, r: Array, work: Array) -> float:
    """Fill in the means and the errors, which start after the AR terms. Returns the mean squared error."""
    n_ar, n_ma, first = shape[1], shape[2], TERMS + 3 * shape[0]
    means, errors, later = work[MEAN, MOST_TERMS:], work[ERROR], r[n_ar:]
    mu, total = c[MU], 0.0
    for t in range(len(later)):
        mean = mu
        for i in range(n_ar):
            mean += c[first + i] * (r[t + n_ar - 1 - i] - mu)
        for j in range(n_ma):
            mean += c[first + n_ar + j] * errors[MOST_TERMS + t - 1 - j]
        means[t], errors[MOST_TERMS + t] = mean, later[t] - mean
        total += (later[t] - mean) ** 2
    return total / len(later)


@kernel
def mean_gradient(c: Array, shape: Shape, r: Array, by_square: float, work: Array, gradient: Array) -> None:
    """Fill in the gradient of mu and the ARMA terms. `by_square` is by the mean squared error."""
    n_ar, n_ma, first = shape[1], shape[2], TERMS + 3 * shape[0]
    errors, by_error, n, total = work[ERROR], work[BY_ERROR], len(r) - n_ar, 0.0
    weight = 2 * by_square / n
    for t in range(MOST_TERMS + n - 1, MOST_TERMS - 1, -1):
        d = by_error[t] + weight * errors[t]
        for j in range(n_ma):
            d -= c[first + n_ar + j] * by_error[t + 1 + j]
        by_error[t] = d
        total += d
        for i in range(n_ar):
            gradient[first + i] -= d * (r[t - MOST_TERMS + n_ar - 1 - i] - c[MU])
        for j in range(n_ma):
            gradient[first + n_ar + j] -= d * errors[t - 1 - j]
    gradient[MU] = -total
    for i in range(n_ar):
        gradient[MU] += c[first + i] * total


@kernel
def run_variance(c: Array, shape: Shape, start: float, work: Array) -> None:
    """Fill in the variances. Before the sample, the variance is `start` and the shocks are as expected."""
    m, is_log = shape[0], shape[3]
    sizes, signs, states, errors, variances = work[SIZE], work[SIGN], work[STATE], work[ERROR], work[VARIANCE]
    size, state = (0.0, math.log(start)) if is_log else (start, start)
    sign = size / 2
    for t in range(MOST_TERMS):
        sizes[t], signs[t], states[t] = size, sign, state
    omega, alpha, gamma, beta = c[OMEGA], c[TERMS], c[TERMS + m], c[TERMS + 2 * m]
    for t in range(MOST_TERMS, len(errors) - MOST_TERMS):
        drive = omega + alpha * size + gamma * sign
        for i in range(1, m):
            drive += c[TERMS + i] * sizes[t - 1 - i] + c[TERMS + m + i] * signs[t - 1 - i]
            drive += c[TERMS + 2 * m + i] * states[t - 1 - i]
        state = drive + beta * state
        if is_log:
            state = min(max(state, -_LARGEST_LOG), _LARGEST_LOG)
            inverse = math.exp(-0.5 * state)
            variances[t], sign = 1 / (inverse * inverse), errors[t] * inverse
            size = abs(sign) - MEAN_SIZE
        else:
            variances[t] = max(state, _LEAST_VARIANCE)
            size, sign = errors[t] ** 2, errors[t] * (errors[t] - abs(errors[t])) / 2
        sizes[t], signs[t], states[t] = size, sign, state


@kernel
def variance_gradient(c: Array, shape: Shape, start: float, work: Array, gradient: Array) -> float:
    """Fill in the gradient of the variance's terms, and add to BY_ERROR. Returns the slope by `start`."""
    m, is_log = shape[0], shape[3]
    sizes, signs, states, errors, variances = work[SIZE], work[SIGN], work[STATE], work[ERROR], work[VARIANCE]
    by_error, by_state = work[BY_ERROR], work[BY_STATE]
    alpha, gamma, beta = c[TERMS], c[TERMS + m], c[TERMS + 2 * m]
    d = by_omega = by_alpha = by_gamma = by_beta = 0.0
    for t in range(len(errors) - MOST_TERMS - 1, MOST_TERMS - 1, -1):
        by_size, by_sign, own = alpha * d, gamma * d, by_state[t] * (variances[t] if is_log else 1.0)
        for i in range(1, m):
            by_size += c[TERMS + i] * by_state[t + 1 + i]
            by_sign += c[TERMS + m + i] * by_state[t + 1 + i]
            own += c[TERMS + 2 * m + i] * by_state[t + 1 + i]
        if is_log:
            by_z = by_size * math.copysign(1.0, signs[t]) + by_sign
            by_error[t] += by_z / math.sqrt(variances[t])
            own -= by_z * signs[t] / 2
        else:
            by_error[t] += 2 * errors[t] * by_size + (errors[t] - abs(errors[t])) * by_sign
        by_state[t] = d = own + beta * d
        by_omega += d
        by_alpha += d * sizes[t - 1]
        by_gamma += d * signs[t - 1]
        by_beta += d * states[t - 1]
        for i in range(1, m):
            for row in range(3):
                gradient[TERMS + row * m + i] += d * work[row, t - 1 - i]
    gradient[OMEGA], gradient[TERMS] = by_omega, by_alpha
    gradient[TERMS + m], gradient[TERMS + 2 * m] = by_gamma, by_beta
    by_start = 0.0
    for i in range(m):
        beta = c[TERMS + 2 * m + i]
        weight = beta / start if is_log else c[TERMS + i] + c[TERMS + m + i] / 2 + beta
        for t in range(MOST_TERMS, MOST_TERMS + i + 1):
            by_start += weight * by_state[t]
    return by_start


@kernel
def first_order_neg_loglik(c: Array, gradient: Array, r: Array, start: float, work: Array) -> float:
    """The negative log-likelihood and its gradient for GARCH(1,1) or GJR(1,1), constant mean, normal errors.

    It equals the general kernels to the last bit, in two passes instead of six. Of `work`, only the errors
    and the variances are then as those leave them.
    """
    mu, omega, alpha, gamma, beta = c[MU], c[OMEGA], c[TERMS], c[TERMS + 1], c[TERMS + 2]
    errors, variances, states = work[ERROR, MOST_TERMS:], work[VARIANCE, MOST_TERMS:], work[STATE]
    sizes, signs, by_error, by_state = work[SIZE], work[SIGN], work[BY_ERROR], work[BY_STATE]
    size, sign, state, squares, logs, product = start, start / 2, start, 0.0, 0.0, 1.0
    for t in range(len(r)):
        sizes[t], signs[t], states[t] = size, sign, state
        state = omega + alpha * size + gamma * sign + beta * state
        error, variance = r[t] - mu, max(state, _LEAST_VARIANCE)
        size, sign, precision = error**2, error * (error - abs(error)) / 2, 1 / variance
        errors[t], variances[t] = error, variance
        by_error[t], by_state[t] = error * precision, (1 - size * precision) * precision / 2
        squares += size * precision
        product *= variance
        if not 1e-100 < product < 1e100:
            logs += math.log(product)
            product = 1.0
    d = by_mu = by_omega = by_alpha = by_gamma = by_beta = 0.0
    for back in range(len(r)):
        day = np.uint64(len(r) - 1 - back)  # unsigned, so that no index is checked for being negative
        error = errors[day]
        by_mu += by_error[day] + (2 * error * (alpha * d) + (error - abs(error)) * (gamma * d))
        d = by_state[day] + beta * d
        by_omega += d
        by_alpha += d * sizes[day]
        by_gamma += d * signs[day]
        by_beta += d * states[day]
    gradient[MU], gradient[OMEGA], gradient[TAIL], gradient[SKEW] = -by_mu, by_omega, 0.0, 0.0
    gradient[TERMS], gradient[TERMS + 1], gradient[TERMS + 2] = by_alpha, by_gamma, by_beta
    return (squares + (logs + math.log(product)) + len(r) * math.log(2 * math.pi)) / 2


@kernel
def project(c: Array, shape: Shape, drive: Array, paths: Array) -> None:
    """Turn each row of shocks into errors. `drive` is what omega and the sample add to each future state."""
    m, is_log = shape[0], shape[3]
    sizes, signs, states = np.empty(len(drive)), np.empty(len(drive)), np.empty(len(drive))
    for path in paths:
        for t in range(len(path)):
            state, z = drive[t], path[t]
            for i in range(min(m, t)):
                state += c[TERMS + i] * sizes[t - 1 - i] + c[TERMS + m + i] * signs[t - 1 - i]
                state += c[TERMS + 2 * m + i] * states[t - 1 - i]
            states[t] = state
            if is_log:
                path[t], signs[t] = z * math.exp(state / 2), min(max(z, -LARGEST_NEWS), LARGEST_NEWS)
                sizes[t] = abs(signs[t]) - MEAN_SIZE
            else:
                path[t] = z * math.sqrt(max(state, _LEAST_VARIANCE))
                sizes[t], signs[t] = path[t] ** 2, min(path[t], 0.0) ** 2
