"""Lagrange multiplier tests: regressions of residuals, or of their squares, on their own past."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import special
from xlforecast.engine.regression.errors import Periods
from xlforecast.engine.regression.least_squares import Solution, check_size, require_errors, solve_for_test
from xlforecast.engine.stattests.outcome import Figures, check_lags
from xlforecast.engine.stattests.portmanteau import upper_quantile
from xlforecast.engine.validation import require_length


def _test(y: Array, x: Array, constant: bool, lags: int) -> Figures:
    """That the last `lags` columns explain nothing, where nor do the others."""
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


def breusch_godfrey(solution: Solution, periods: Periods, lags: int | None, period: int) -> Figures:
    """A residual from before the sample, or from a gap, counts as 0."""
    n, k = require_errors(solution).basis.shape
    require_length(solution.residuals, k + 3, "The Breusch-Godfrey test")
    lags = lags or max(1, min(max(period, 2), solution.df // 5, 60))
    check_lags(lags, solution.df - 2, n)
    check_size(n, k + lags)
    errors = np.zeros(periods[-1] + 1 + lags)
    errors[periods + lags] = solution.residuals / solution.sigma
    window = sliding_window_view(errors, lags + 1)[periods]
    return _test(window[:, -1], np.column_stack((solution.basis, window[:, :-1])), False, lags)


def durbin_t(solution: Solution, periods: Periods) -> float:
    """The p-value against positive autocorrelation, from the t of the last residual in that regression."""
    errors = np.zeros(periods[-1] + 2)
    errors[periods + 1] = solution.residuals
    half = breusch_godfrey(solution, periods, 1, 1)["f.p"] / 2
    return half if errors[1:] @ errors[:-1] > 0 else 1 - half


def engle(squares: Array, lags: int | None) -> Figures:
    """Engle's (1982) test for ARCH."""
    n = len(squares)
    require_length(squares, 6, "The ARCH test")
    lags = lags or max(1, min(5, n // 10))
    check_lags(lags, (n - 3) // 2, n)
    check_size(n, lags)
    window = sliding_window_view(squares, lags + 1)
    return _test(window[:, -1], window[:, :-1], True, lags)
