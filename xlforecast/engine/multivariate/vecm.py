"""The vector error-correction model, from Johansen's reduced-rank regression."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.multivariate.cointegration import Problem
from xlforecast.engine.multivariate.design import Terms, factor, lower_factor
from xlforecast.engine.multivariate.process import Process, Relations, SystemFit, along, loglik_of
from xlforecast.engine.multivariate.rank_tables import deciding_tests
from xlforecast.engine.multivariate.restricted import Fixed, Held, fit_weights, solve, standard_errors
from xlforecast.engine.multivariate.var import lag_keys
from xlforecast.engine.qr import triangular_factor
from xlforecast.errors import FormulaError


@dataclass(frozen=True)
class Vecm:
    rank: int | None
    """None to have the trace test choose it."""
    lags: int
    case: str | None
    """None for a constant, which the trace test restricts unless the series drift."""
    terms: Terms
    fixed: Fixed = ()

    def fit(self, y: Array, x: Array | None = None) -> SystemFit:
        problem, k = Problem(y, self.lags, self.case or "constant", self.terms), y.shape[1]
        r = deciding_tests(problem, self.case)["trace"].rank if self.rank is None else self.rank
        rows, beta, m = problem.rows, _normalised(problem, r), len(problem.owners)
        keys = (*problem.outside.keys, *lag_keys("gamma", self.lags, k), *(f"alpha{j + 1}" for j in range(r)))
        of_beta = tuple(each for each in self.fixed if each[0].startswith(("beta", "restricted")))
        held = Held.among(keys, tuple(each for each in self.fixed if each not in of_beta))
        is_free, errors, start = _hold_weights(beta, k, of_beta), None, None
        if self.fixed and r:
            beta, errors, start = fit_weights(problem.factored, m, beta, is_free, held, len(rows))
        table = np.hstack((problem.short, problem.levels[rows - 1] @ beta, problem.changes))
        # A relation is in the unit of the series that it is normalised on.
        factored = factor(table, [*problem.owners, *range(r), *range(k)], problem.outside.powers > 0, y)
        estimates, residuals, root, triangle = solve(factored, m + r, held, start)
        lower = lower_factor(triangle, len(rows))
        errors = _weights_errors(problem, estimates[m:], lower) if errors is None else errors
        return SystemFit(
            _in_levels(problem, estimates, beta, lower),
            y,
            None,
            along(y, rows, residuals),
            keys,
            estimates,
            standard_errors(root, lower, held),
            root,
            loglik_of(triangle, len(rows)),
            k * (m + r) - len(held.rows) + int(is_free.sum()),
            None,
            Relations(beta, errors, problem.levels @ beta),
        )


def _hold_weights(beta: Array, k: int, fixed: Fixed) -> NDArray[np.bool_]:
    """Writes those that are given into `beta`, and says which are left to estimate."""
    r = beta.shape[1]
    keys = [f"{stem}{j + 1}" for stem in ("beta", "restricted")[: 1 + len(beta) - k] for j in range(r)]
    is_free: NDArray[np.bool_] = np.indices(beta.shape)[0] >= r
    for place, series, value in zip(*Held.among(keys, fixed), strict=True):
        cell = (series if place < r else k, place % r)
        if cell[0] < r and value != beta[cell]:
            raise FormulaError(
                f"{keys[place]} has {value:g} for series {series + 1}, whose weight is {beta[cell]:g} "
                "to set the relations' scale: divide through, or put another series first, with values=."
            )
        beta[cell], is_free[cell] = value, False
    return is_free


def _normalised(problem: Problem, r: int) -> Array:
    """Relation j has a weight of 1 on series j, and of 0 on the others among the first r."""
    vectors = problem.vectors[:, :r]
    scaled = vectors * np.linalg.norm(problem.of_levels, axis=0)[:, None]
    if r and np.linalg.svd(scaled[:r] / np.linalg.norm(scaled, axis=0), compute_uv=False)[-1] < 1e-9:
        raise FormulaError(
            "The first series of data do not enter the relations, which are scaled by them: "
            "put other series first, with values=."
        )
    return np.vstack((np.eye(r), np.linalg.solve(vectors[:r].T, vectors[r:].T).T))


def _weights_errors(problem: Problem, alpha: Array, lower: Array) -> Array:
    """Lütkepohl (2005), section 7.2. NaN for the weights that the normalisation fixes."""

    def spreads(columns: Array) -> Array:
        inverse = np.linalg.inv(triangular_factor(columns))
        return np.asarray(np.linalg.norm(inverse, axis=1))

    r = len(alpha)
    whitened = np.asarray(np.linalg.solve(lower, alpha.T), float)
    free = np.outer(spreads(problem.of_levels[:, r:]), spreads(whitened))
    return np.vstack((np.full((r, r), math.nan), free))


def _in_levels(problem: Problem, estimates: Array, beta: Array, lower: Array) -> Process:
    k, first, m = len(lower), len(problem.outside.keys), len(problem.owners)
    long_run, gamma = beta @ estimates[m:], estimates[first:m]
    lags = np.vstack((gamma, np.zeros((k, k)))) - np.vstack((-np.eye(k) - long_run[:k], gamma))
    powers = problem.outside.powers
    loadings = np.vstack((estimates[:powers], long_run[k:], estimates[powers:first]))
    if len(beta) > k and powers:  # the trend inside the relations is dated as their levels are, t - 1
        loadings[0] -= long_run[k]
    return Process(problem.whole, loadings, lags, lower)
