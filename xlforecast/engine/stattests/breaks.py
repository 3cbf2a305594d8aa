"""Tests for a structural break in a regression, at a known date or an unknown one."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import special
from xlforecast.engine.regression.least_squares import MOST_CELLS, Solution, require_errors
from xlforecast.engine.stattests.outcome import SIZES, Figures, critical_values
from xlforecast.errors import FormulaError, SampleError

LEAST_P = 0.0001
_MOST_COEFFICIENTS = 40
_CELLS = 80
_DATES = 1000  # in the simulations behind the published tables


class Break(NamedTuple):
    figures: Figures
    at: int
    """The first observation of the second part."""
    autocorrelation: float
    """The lag-one autocorrelation of the residuals, with each part fitted apart."""


def chow(solution: Solution, at: int) -> Break:
    """Chow's (1960) F test. Null hypothesis: the coefficients are the same before `at` as from it on."""
    n, k = require_errors(solution).basis.shape
    if min(at, n - at) < k or n <= 2 * k:
        raise FormulaError(
            f"at leaves {at:,} observations before it and {n - at:,} from it on, for {k} "
            f"coefficient{'s' if k > 1 else ''} each: move it toward the middle, or select more data."
        )
    found = _greatest(solution, at, at)
    found.figures["p"] = float(special().fdtrc(k, n - 2 * k, found.figures["stat"]))
    found.figures.update(critical_values(special().fdtri(k, n - 2 * k, 1 - np.array([*SIZES.values()]))))
    return found


def sup_f(solution: Solution, trim: float) -> Break:
    """The greatest Chow F, over all dates but the share `trim` at each end (Quandt, 1960; Andrews, 1993).

    Null hypothesis: the coefficients never change.
    """
    n, k = require_errors(solution).basis.shape
    least = max(int(n * trim + 1e-9), k + 1)
    if k > _MOST_COEFFICIENTS or n * k * k > MOST_CELLS:
        raise FormulaError(
            f"A search for the date has a limit of {_MOST_COEFFICIENTS} coefficients, and of {MOST_CELLS:,} "
            "for observations times their square: give at, or use fewer."
        )
    if n < max(10, 3 * least if least == k + 1 else 0):
        raise SampleError(
            f"A search for the date needs at least {max(10, 3 * k + 3)} observations of {{series}} "
            f"and has {n}: select more data."
        )
    found, trim = _greatest(solution, least, n - least), max(trim, (k + 1) / n)
    found.figures["p"] = max(sup_wald_p(k * found.figures["stat"], k, trim), LEAST_P)
    found.figures.update(critical_values(_sup_wald_quantile(size, k, trim) / k for size in SIZES.values()))
    return found


def _greatest(solution: Solution, first: int, last: int) -> Break:
    """The break with the greatest F, from `first` to `last`.

    With orthonormal regressors, a break at t explains s'(C - CC)^-1 s, for the sums s and C up to t.
    """
    basis, errors = solution.basis, solution.residuals / math.sqrt(solution.sse)
    (n, k), before, between = basis.shape, basis[: first - 1], basis[first - 1 : last]
    shares = before.T @ before + np.cumsum(between[:, :, None] * between[:, None], axis=0)
    if min(np.linalg.eigvalsh(shares[0])[0], 1 - np.linalg.eigvalsh(shares[-1])[-1]) < 1e-12:
        raise FormulaError(
            "On one side of the break a regressor does not vary apart from the others, as with a dummy: "
            "leave it out of x, or change at or trim."
        )
    sums = np.cumsum(basis * errors[:, None], axis=0)[first - 1 : last]
    moves = np.linalg.solve(shares - shares @ shares, sums[:, :, None])[:, :, 0]
    explained = (moves * sums).sum(axis=1)
    best = int(explained.round(13).argmax())
    at, earlier = first + best, shares[best] @ moves[best]
    rest = errors + basis @ earlier
    rest[:at] -= basis[:at] @ moves[best]
    squares = float(rest @ rest)
    if squares < 1e-18:
        raise FormulaError(
            "The data is fitted exactly on each side of a break, so there is nothing to test: "
            "select data with some noise."
        )
    f = float(explained[best]) / k / squares * (n - 2 * k)
    figures = {"stat": f, "p": math.nan, "df": k, "df2": n - 2 * k, "n": n, "wald": k * f}
    return Break(figures, at, float(rest[1:] @ rest[:-1]) / squares)


def sup_wald_p(statistic: float, k: int, trim: float) -> float:
    """The asymptotic p: the chance that k Ornstein-Uhlenbeck processes reach length sqrt(statistic).

    Their diffusion equation is solved on a grid. The barrier is moved out, because the process is observed
    at only _DATES dates (Siegmund, 1985).
    """
    time = 2 * math.log((1 - trim) / trim)
    step = 4 * (1 - 2 * trim) / math.sqrt(trim * (1 - trim) * _DATES) / time
    barrier = min(math.sqrt(max(statistic, 0.0)) + 0.5826 * step, math.sqrt(k) + 7)
    edges, width = np.linspace(0, barrier, _CELLS + 1, retstep=True)
    # Differences of the smaller tail keep their digits.
    below, above = special().chdtr(k, edges**2), special().chdtrc(k, edges**2)
    masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    flows = np.append(0.0, np.exp((k - 1) * np.log(edges[1:]) - edges[1:] ** 2 / 2 - math.lgamma(k / 2)))
    flows /= 2 ** (k / 2) * width
    flows[-1] *= 2
    roots = np.sqrt(masses)
    matrix = np.diag((flows[1:] + flows[:-1]) / masses) - np.diag(flows[1:-1] / roots[1:] / roots[:-1], -1)
    rates, shapes = np.linalg.eigh(matrix)
    return min(1.0, float(above[-1] - (roots @ shapes) ** 2 @ np.expm1(-rates * time)))


@lru_cache(maxsize=256)
def _sup_wald_quantile(size: float, k: int, trim: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda value: math.log(sup_wald_p(value, k, trim) / size), k, 2 * k + 30, xtol=1e-6))
