"""The negative log-likelihood of errors with known variances, under each distribution.

Each kernel fills in the derivatives by every error and every variance, and by its own coefficients. Sums of
logarithms are taken of running products, because a logarithm for each day would be most of the cost.
"""

import math

from xlforecast.engine.arrays import Array
from xlforecast.engine.risk.kernels import BY_ERROR, BY_STATE, ERROR, MOST_TERMS, SKEW, TAIL, VARIANCE
from xlforecast.engine.runtime.jit import kernel

NORMAL, STUDENT, GED = range(3)


@kernel
def _digamma(x: float) -> float:
    total = 0.0
    while x < 20:
        total -= 1 / x
        x += 1
    u = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u / 240)))


@kernel
def _log_product(row: Array) -> float:
    values, total, product = row[MOST_TERMS : len(row) - MOST_TERMS], 0.0, 1.0
    for t in range(len(values)):
        product *= values[t]
        if not 1e-100 < product < 1e100:
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@kernel
def normal(work: Array) -> float:
    errors, variances, by_error, by_variance = work[ERROR], work[VARIANCE], work[BY_ERROR], work[BY_STATE]
    total, n = 0.0, len(errors) - 2 * MOST_TERMS
    for t in range(MOST_TERMS, MOST_TERMS + n):
        precision = 1 / variances[t]
        square = errors[t] ** 2 * precision
        total += square
        by_error[t], by_variance[t] = errors[t] * precision, (1 - square) * precision / 2
    return (total + _log_product(variances) + n * math.log(2 * math.pi)) / 2


@kernel
def student_constants(nu: float, skew: float) -> tuple[float, float, float]:
    """Hansen's (1994) a, b and c: b z + a is a t of unit variance, stretched by 1 - skew and 1 + skew."""
    c = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    return a, math.sqrt(1 + 3 * skew * skew - a * a), c


@kernel
def student(coefficients: Array, work: Array, gradient: Array) -> float:
    errors, variances, by_error, by_variance = work[ERROR], work[VARIANCE], work[BY_ERROR], work[BY_STATE]
    nu, skew, n = 1 / coefficients[TAIL], coefficients[SKEW], len(errors) - 2 * MOST_TERMS
    a, b, c = student_constants(nu, skew)
    narrowing, inverse_nu = 1 / (1 - skew * skew), 1 / (nu - 2)
    logs, product, by_a, by_b, by_skew, spread = 0.0, 1.0, 0.0, 0.0, 0.0, 0.0
    for t in range(MOST_TERMS, MOST_TERMS + n):
        inverse = 1 / math.sqrt(variances[t])
        z = errors[t] * inverse
        shrink = (1 - skew * math.copysign(1.0, b * z + a)) * narrowing
        u = (b * z + a) * shrink
        base = 1 + u * u * inverse_nu
        product *= base
        if not product < 1e100:
            logs += math.log(product)
            product = 1.0
        by_u = (nu + 1) * inverse_nu * u / base
        by_a += by_u * shrink
        by_b += by_u * shrink * z
        by_skew -= by_u * shrink * abs(u)
        spread += by_u * u
        by_z = by_u * shrink * b
        by_error[t], by_variance[t] = by_z * inverse, (1 - by_z * z) * inverse * inverse / 2
    logs += math.log(product)
    by_b -= n / b
    by_a -= by_b * a / b
    log_c_by_nu = (_digamma((nu + 1) / 2) - _digamma(nu / 2) - inverse_nu) / 2
    by_nu = (logs - spread * inverse_nu) / 2 - n * log_c_by_nu
    gradient[TAIL] = -nu * nu * (by_nu + by_a * a * (log_c_by_nu + inverse_nu / (nu - 1)))
    gradient[SKEW] = by_skew + by_b * 3 * skew / b + by_a * 4 * c * (nu - 2) / (nu - 1)
    return float((nu + 1) * logs + _log_product(variances)) / 2 - n * math.log(b * c)


@kernel
def ged(coefficients: Array, work: Array, gradient: Array) -> float:
    """The density is exp(-|z/s|^(1/k)) / (2 s k!), where k = 1/nu and s gives it unit variance."""
    errors, variances, by_error, by_variance = work[ERROR], work[VARIANCE], work[BY_ERROR], work[BY_STATE]
    k, n = coefficients[TAIL], len(errors) - 2 * MOST_TERMS
    log_s, log_s_by_k = (math.lgamma(k) - math.lgamma(3 * k)) / 2, (_digamma(k) - 3 * _digamma(3 * k)) / 2
    total = weighted = 0.0
    for t in range(MOST_TERMS, MOST_TERMS + n):
        power, by_error[t], square = 0.0, 0.0, errors[t] ** 2 / variances[t]
        if square != 0:
            exponent = (math.log(square) / 2 - log_s) / k
            power = math.exp(exponent)
            by_error[t] = power / (k * errors[t])
            total += power
            weighted += power * exponent
        by_variance[t] = (1 - power / k) / (2 * variances[t])
    gradient[TAIL] = n * (log_s_by_k + _digamma(1 + k)) - (weighted + total * log_s_by_k) / k
    return total + _log_product(variances) / 2 + n * (math.log(2) + log_s + math.lgamma(1 + k))
