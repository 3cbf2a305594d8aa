"""The GARCH recursion and its Gaussian likelihood.

A coefficient vector is [mu, omega, alpha 1 ... alpha p, beta 1 ... beta q]. Before the sample, every squared
error and every variance is `backcast`.
"""

import math

from xlforecast.engine.kernel import kernel
from xlforecast.engine.model import Array
from xlforecast.engine.optimize import minimize

MU, OMEGA, TERMS = range(3)


@kernel
def recurse(c: Array, p: int, squares: Array, variances: Array, known: int, shocks: Array) -> None:
    """Fill `variances` after the first max(p, q) entries, which hold the past.

    From index `known` on, `squares` is filled too: with each variance times its entry in `shocks`.
    """
    q = len(c) - TERMS - p
    for t in range(max(p, q), len(variances)):
        variance = c[OMEGA]
        for i in range(p):
            variance += c[TERMS + i] * squares[t - 1 - i]
        for j in range(q):
            variance += c[TERMS + p + j] * variances[t - 1 - j]
        variances[t] = variance
        if t >= known:
            squares[t] = variance * shocks[t - known]


@kernel
def deviance(c: Array, gradient: Array, p: int, r: Array, backcast: float, work: Array) -> float:
    """The negative log-likelihood, less n/2 log(2 pi). The gradient comes from one backward pass.

    `work` has three rows of n + 2 max(p, q) zeros; the second gets the variances, from index max(p, q).
    """
    n, q = len(r), len(c) - TERMS - p
    past = max(p, q)
    squares, variances, adjoint = work[0], work[1], work[2]
    for t in range(past):
        squares[t] = variances[t] = backcast
    for t in range(n):
        squares[past + t] = (r[t] - c[MU]) ** 2
    recurse(c, p, squares, variances[: past + n], past + n, r)

    total, product, d_mu, d_omega = 0.0, 1.0, 0.0, 0.0
    for i in range(len(c)):
        gradient[i] = 0.0
    for t in range(past + n - 1, past - 1, -1):
        precision = 1 / variances[t]
        total += squares[t] * precision
        product *= variances[t]
        if not 1e-100 < product < 1e100:  # a logarithm per step would be most of the cost
            total += math.log(product)
            product = 1.0
        d_variance, d_square = (1 - squares[t] * precision) * precision / 2, precision / 2
        for j in range(q):
            d_variance += c[TERMS + p + j] * adjoint[t + 1 + j]
        adjoint[t] = d_variance
        for i in range(p):
            d_square += c[TERMS + i] * adjoint[t + 1 + i]
            gradient[TERMS + i] += d_variance * squares[t - 1 - i]
        for j in range(q):
            gradient[TERMS + p + j] += d_variance * variances[t - 1 - j]
        d_mu -= 2 * (r[t - past] - c[MU]) * d_square
        d_omega += d_variance
    gradient[MU], gradient[OMEGA] = d_mu, d_omega
    return (total + math.log(product)) / 2


@kernel
def from_shares(x: Array) -> Array:
    """Each alpha and beta takes its share of what the earlier ones leave of 1, so their sum is at most 1."""
    c, left = x.copy(), 1.0
    for i in range(TERMS, len(x)):
        c[i] = left * x[i]
        left -= c[i]
    return c


@kernel
def _objective(x: Array, gradient: Array, data: tuple[int, Array, float, Array]) -> float:
    p, r, backcast, work = data
    value = deviance(from_shares(x), gradient, p, r, backcast, work)
    d_left = 0.0
    for i in range(len(x) - 1, TERMS - 1, -1):
        left = 1.0
        for j in range(TERMS, i):
            left *= 1 - x[j]
        d_term = gradient[i]
        gradient[i] = left * (d_term - d_left)
        d_left += x[i] * (d_term - d_left)
    return value if value < math.inf else math.inf


@kernel
def estimate(
    x: Array, lower: Array, upper: Array, scale: Array, p: int, r: Array, backcast: float, work: Array
) -> tuple[float, bool]:
    """Move `x`, whose terms are shares, to the nearest peak of the likelihood."""
    return minimize(_objective, (p, r, backcast, work), x, lower, upper, scale, 1000)
