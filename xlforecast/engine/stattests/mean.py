"""A test of the mean of a series whose values may be autocorrelated."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, observed_at
from xlforecast.engine.model import special
from xlforecast.engine.regression.least_squares import require_errors, solve
from xlforecast.engine.regression.robust import Hac, hac
from xlforecast.engine.stattests.outcome import Figures
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError


def mean_test(y: Array, mu: float, how: Hac, level: float) -> Figures:
    """t = (mean - mu) / sqrt(long-run variance / n), after Andrews and Monahan (1992). `y` may have gaps.

    Null hypothesis: the mean is `mu`. Two-sided, against t with n - 1 degrees of freedom.
    """
    known = observed_at(y)
    require_length(known, 6, "The test of a mean")
    n, solution = len(known), require_errors(solve(y[known], np.empty((len(known), 0)), True))
    middle, bandwidth = hac(solution, known, how)
    if middle[0, 0] < 1e-10:
        raise FormulaError(
            "The values cancel out exactly, so their long-run variance is 0: test the series before "
            "it was differenced, or change kernel."
        )
    mean, variance = float(solution.slopes[0]), float(middle[0, 0]) * solution.sigma**2
    se, errors = math.sqrt(variance / n), solution.residuals
    margin = se * float(special().stdtrit(n - 1, (1 + level) / 2))
    return {
        "stat": (mean - mu) / se,
        "p": 2 * float(special().stdtr(n - 1, -abs(mean - mu) / se)),
        "df": n - 1,
        "n": n,
        "mean": mean,
        "se": se,
        "lower": mean - margin,
        "upper": mean + margin,
        "variance": variance,
        "bandwidth": bandwidth,
        "rho": float(errors[1:] @ errors[:-1]) / solution.sse,
    }
