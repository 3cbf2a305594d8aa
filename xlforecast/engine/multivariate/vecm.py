"""The vector error-correction model, from Johansen's reduced-rank regression."""

import math
from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.multivariate.design import Terms, along, factorize, lower_factor
from xlforecast.engine.multivariate.johansen import ReducedRank, deciding_tests
from xlforecast.engine.multivariate.process import Process, Relations, SystemFit, loglik_of
from xlforecast.engine.multivariate.restricted import Fixed, Restrictions, fit_weights, solve, standard_errors
from xlforecast.engine.multivariate.var import lag_keys
from xlforecast.engine.qr import triangular_factor
from xlforecast.errors import FormulaError


@dataclass(frozen=True)
class Vecm:
    """Vector error-correction model, with `rank` cointegrating vectors beta and deterministic terms d[t].

        dy[t] = alpha beta' y[t-1] + G1 dy[t-1] + ... + Gp dy[t-p] + C d[t] + e[t],  e[t] ~ N(0, Sigma)

    A restricted `case` puts the constant or the trend beside y[t-1]. By maximum likelihood: Johansen (1995).
    """

    rank: int | None
    """None to have the trace test choose it."""
    lags: int
    case: str | None
    """None for a constant, which the trace test restricts unless the series drift."""
    terms: Terms
    fixed: Fixed = ()

    def fit(self, y: Array, x: Array | None = None) -> SystemFit:
        regression, k = ReducedRank(y, self.lags, self.case or "constant", self.terms), y.shape[1]
        r = deciding_tests(regression, self.case)["trace"].rank if self.rank is None else self.rank
        rows, beta, m = regression.rows, _normalised(regression, r), len(regression.owners)
        keys = (
            *regression.outside.keys,
            *lag_keys("gamma", self.lags, k),
            *(f"alpha{j + 1}" for j in range(r)),
        )
        of_beta = tuple(each for each in self.fixed if each[0].startswith(("beta", "restricted")))
        fixed = Restrictions.among(keys, tuple(each for each in self.fixed if each not in of_beta))
        is_free, errors, start = _fix_weights(beta, k, of_beta), None, None
        if self.fixed and r:
            beta, errors, start = fit_weights(regression.factored, m, beta, is_free, fixed, len(rows))
        table = np.hstack((regression.short, regression.levels[rows - 1] @ beta, regression.changes))
        # A relation is in the unit of the series that it is normalised on.
        factored = factorize(
            table, [*regression.owners, *range(r), *range(k)], regression.outside.powers > 0, y
        )
        estimates, residuals, root, triangle = solve(factored, m + r, fixed, start)
        lower = lower_factor(triangle, len(rows))
        errors = _weights_errors(regression, estimates[m:], lower) if errors is None else errors
        return SystemFit(
            _in_levels(regression, estimates, beta, lower),
            y,
            None,
            along(y, rows, residuals),
            keys,
            estimates,
            standard_errors(root, lower, fixed),
            root,
            loglik_of(triangle, len(rows)),
            k * (m + r) - len(fixed.rows) + int(is_free.sum()),
            None,
            Relations(beta, errors, regression.levels @ beta),
        )


def _fix_weights(beta: Array, k: int, fixed: Fixed) -> Mask:
    """Write the fixed weights into `beta`, and return a mask of those that are left to estimate."""
    r = beta.shape[1]
    keys = [f"{stem}{j + 1}" for stem in ("beta", "restricted")[: 1 + len(beta) - k] for j in range(r)]
    is_free: Mask = np.indices(beta.shape)[0] >= r
    for place, series, value in zip(*Restrictions.among(keys, fixed), strict=True):
        cell = (series if place < r else k, place % r)
        if cell[0] < r and value != beta[cell]:
            raise FormulaError(
                f"{keys[place]} has {value:g} for series {series + 1}, whose weight is {beta[cell]:g} "
                "to set the relations' scale: divide through, or put another series first, with values=."
            )
        beta[cell], is_free[cell] = value, False
    return is_free


def _normalised(regression: ReducedRank, r: int) -> Array:
    """The cointegrating vectors, with a weight of 1 on series j in vector j and 0 on the other first r."""
    vectors = regression.vectors[:, :r]
    scaled = vectors * np.linalg.norm(regression.of_levels, axis=0)[:, None]
    if r and np.linalg.svd(scaled[:r] / np.linalg.norm(scaled, axis=0), compute_uv=False)[-1] < 1e-9:
        raise FormulaError(
            "The first series of data do not enter the relations, which are scaled by them: "
            "put other series first, with values=."
        )
    return np.vstack((np.eye(r), np.linalg.solve(vectors[:r].T, vectors[r:].T).T))


def _weights_errors(regression: ReducedRank, alpha: Array, lower: Array) -> Array:
    """The standard errors of beta (Lütkepohl, 2005, section 7.2). NaN where the normalisation fixes it."""

    def spreads(columns: Array) -> Array:
        inverse = np.linalg.inv(triangular_factor(columns))
        return np.asarray(np.linalg.norm(inverse, axis=1))

    r = len(alpha)
    whitened = np.asarray(np.linalg.solve(lower, alpha.T), float)
    free = np.outer(spreads(regression.of_levels[:, r:]), spreads(whitened))
    return np.vstack((np.full((r, r), math.nan), free))


def _in_levels(regression: ReducedRank, estimates: Array, beta: Array, lower: Array) -> Process:
    k, first, m = len(lower), len(regression.outside.keys), len(regression.owners)
    long_run, gamma = beta @ estimates[m:], estimates[first:m]
    lags = np.vstack((gamma, np.zeros((k, k)))) - np.vstack((-np.eye(k) - long_run[:k], gamma))
    powers = regression.outside.powers
    loadings = np.vstack((estimates[:powers], long_run[k:], estimates[powers:first]))
    if len(beta) > k and powers:  # the trend inside the relations is dated as their levels are, t - 1
        loadings[0] -= long_run[k]
    return Process(regression.whole, loadings, lags, lower)
