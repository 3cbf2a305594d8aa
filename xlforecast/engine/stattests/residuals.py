"""Tests of a regression's residuals: Breusch-Godfrey and Durbin-Watson for autocorrelation, and ARCH."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.model import special
from xlforecast.engine.regression.least_squares import Solution, check_size, require_errors, solve_for_test
from xlforecast.engine.stattests.outcome import Figures, check_lags
from xlforecast.engine.stattests.portmanteau import upper_quantile
from xlforecast.engine.validation import limit_length, require_length
from xlforecast.errors import SampleError

_STEP = 0.125  # of the numerical integral in `_tails`
_MOST_WORK = 1_000_000_000  # observations x coefficients squared


def _lagrange_multiplier(y: Array, x: Array, constant: bool, lags: int) -> Figures:
    """n R^2 and F for the last `lags` columns of `x`, given that the other columns explain nothing."""
    solution = solve_for_test(y, x, constant)
    explained = float(solution.effects[-lags:] @ solution.effects[-lags:])
    statistic = len(y) * explained / (explained + solution.sse)
    f = explained / lags / solution.sigma**2
    return {
        "stat": statistic,
        "p": float(special().chdtrc(lags, statistic)),
        "df": lags,
        "lags": lags,
        "n": len(y),
        "critical5": upper_quantile(lags, 0.05),
        "f": f,
        "f.p": float(special().fdtrc(lags, solution.df, f)),
    }


def breusch_godfrey(solution: Solution, periods: Indices, lags: int | None, period: int) -> Figures:
    """n R^2 of the residuals on the regressors and their own lags (Breusch, 1978; Godfrey, 1978).

    Null hypothesis: no autocorrelation up to `lags`. A residual before the sample, or in a gap, counts as 0.
    """
    n, k = require_errors(solution).basis.shape
    require_length(solution.residuals, k + 3, "The Breusch-Godfrey test")
    lags = lags or max(1, min(max(period, 2), solution.df // 5, 60))
    check_lags(lags, solution.df - 2, n)
    check_size(n, k + lags)
    errors = np.zeros(periods[-1] + 1 + lags)
    errors[periods + lags] = solution.residuals / solution.sigma
    window = sliding_window_view(errors, lags + 1)[periods]
    return _lagrange_multiplier(window[:, -1], np.column_stack((solution.basis, window[:, :-1])), False, lags)


def durbin_t(solution: Solution, periods: Indices) -> float:
    """Durbin's (1970) t test: the p-value of no autocorrelation at lag 1, against a positive one."""
    errors = np.zeros(periods[-1] + 2)
    errors[periods + 1] = solution.residuals
    half = breusch_godfrey(solution, periods, 1, 1)["f.p"] / 2
    return half if errors[1:] @ errors[:-1] > 0 else 1 - half


def engle(squares: Array, lags: int | None) -> Figures:
    """Engle's (1982) ARCH test: n R^2 of the squares on their lags. Null hypothesis: no ARCH effects."""
    n = len(squares)
    require_length(squares, 6, "The ARCH test")
    lags = lags or max(1, min(5, n // 10))
    check_lags(lags, (n - 3) // 2, n)
    check_size(n, lags)
    window = sliding_window_view(squares, lags + 1)
    return _lagrange_multiplier(window[:, -1], window[:, :-1], True, lags)


def durbin_watson(solution: Solution) -> tuple[float, float, float]:
    """d = sum (e[t] - e[t-1])^2 / sum e[t]^2, and the exact chances of a lower and of a higher one.

    Null hypothesis: the errors are independent and normal (Durbin and Watson, 1950).
    """
    (n, k), changes = solution.basis.shape, np.diff(require_errors(solution).residuals)
    if solution.df < 2:
        raise SampleError(
            "The Durbin-Watson test needs two more observations of {series} than coefficients: add data."
        )
    limit_length(n, _MOST_WORK // max(k, 1) ** 2, "With this many regressors the test", "select fewer")
    statistic = float(changes @ changes) / solution.sse
    return statistic, *_tails(statistic, solution.basis)


def _tails(d: float, basis: Array) -> tuple[float, float]:
    """P(D < d) is the chance that the quadratic form u'(A - d)u of the residuals is negative.

    A is diagonal in the cosine basis, so the form's moment generating function costs n k^2 and no
    eigenvalues (Ansley, Kohn and Shively, 1992). It is inverted along a line that passes near its saddle
    point, which keeps the digits of a small tail.
    """
    from scipy.fft import dct

    n, k = basis.shape
    cosines = dct(basis, axis=0, norm="ortho") if k else basis
    weights = 2 - 2 * np.cos(np.pi / n * np.arange(n)) - d
    mean = float(weights.sum() - weights @ (cosines * cosines).sum(axis=1)) / (n - k)
    sign = 1.0 if mean > 0 else -1.0  # so that the smaller tail is the lower one
    weights *= sign
    deviation, edge = math.sqrt(2 * weights @ weights), 0.5 / max(-float(weights.min()), 1e-9)
    r = min(abs(mean) / 2, 0.99)
    line = min(max(r / (2 - 2 * r * r), 1.5 / deviation), 0.9 * edge)
    tilted = 1 + 2 * line * weights
    width = min(line, edge - line, math.sqrt(2 / float(((weights / tilted) ** 2).sum())))
    ratios, cosines = 2 * weights / tilted, cosines / np.sqrt(tilted)[:, None]
    at_line, total, block = -float(np.log(tilted).sum()) / 2, 0.0, max(1, min(28, 400_000 // (n * (k + 1))))
    for start in range(0, 600, block):
        u = _STEP * (np.arange(start, start + block) + 0.5)
        t = width * np.sinh(u)
        slopes = t[:, None] * ratios
        shrunk = 1 / (1 + slopes * slopes)
        logs = np.log(shrunk).sum(axis=1) / 4 - 0.5j * np.arctan(slopes).sum(axis=1)
        real, imaginary = (cosines.T @ (each[:, :, None] * cosines) for each in (shrunk, slopes * shrunk))
        # Its real part is positive definite, so each pivot's is positive and its logarithm has no jump.
        logs -= _log_determinants(real - 1j * imaginary) / 2
        terms = np.exp(logs) / (line + 1j * t) * width * np.cosh(u)
        total += float(terms.real.sum())
        if abs(terms[-1]) <= 1e-12 * abs(total):
            break
    tail = min(max(total * _STEP / math.pi * math.exp(at_line), 0.0), 1.0)
    return (tail, 1 - tail) if sign > 0 else (1 - tail, tail)


def _log_determinants(matrices: Array) -> Array:
    """The logarithm of each complex matrix's determinant, by elimination with no exchange of rows."""
    logs = np.zeros(len(matrices), complex)
    while matrices.shape[1]:
        pivots = matrices[:, :1, :1]
        logs += np.log(pivots[:, 0, 0])
        matrices = matrices[:, 1:, 1:] - matrices[:, 1:, :1] * (matrices[:, :1, 1:] / pivots)
    return logs
