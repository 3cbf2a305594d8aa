"""Regression with AR(1) errors, and the estimators of rho."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.qr import triangular_factor
from xlforecast.engine.regression.errors import INDEPENDENT, Ar1
from xlforecast.engine.regression.least_squares import centred_table
from xlforecast.engine.regression.linear import Linear, LinearFit, Problem, figures_of, run
from xlforecast.engine.validation import limit_columns, not_converged, require_length
from xlforecast.errors import FormulaError

METHODS = {
    "cochrane-orcutt": "Cochrane-Orcutt",
    "hildreth-lu": "Hildreth-Lu",
    "differences": "first differences",
    "prais-winsten": "Prais-Winsten",
    "ml": "exact maximum likelihood",
}
_MOST_REGRESSORS = 100
_MOST_ROUNDS = 20_000


class _LagPairs:
    """Each row beside the row before it, reduced by QR so that a trial rho costs the same at any n."""

    def __init__(self, problem: Problem) -> None:
        table, gaps = centred_table(*problem[:3])[0], np.diff(problem.known)
        both = np.column_stack((table[1:], table[:-1]))
        self.lengths, self.counts = np.unique(gaps, return_counts=True)
        parts = [triangular_factor(both[gaps == gap]) for gap in self.lengths]
        self.steps = np.repeat(self.lengths, [len(part) for part in parts])
        self.now, self.before = np.hsplit(np.vstack(parts), 2)
        self.first = table[0]

    def triangle(self, errors: Ar1) -> Array:
        """R of the quasi-differenced [x, y]. Its last entry squared is the residual sum of squares."""
        rest = self.now - (errors.rho**self.steps)[:, None] * self.before
        rest /= np.sqrt(errors.variances(self.steps))[:, None]
        first = self.first * (math.sqrt(1 - errors.rho**2) if errors.keeps_first else 0.0)
        return triangular_factor(np.vstack((first, rest)))

    def next_rho(self, errors: Ar1) -> float:
        """The slope of the residuals on their lag, through the origin."""
        triangle = self.triangle(errors)
        weights = np.append(-np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1]), 1.0)
        now, before = self.now[self.steps == 1] @ weights, self.before[self.steps == 1] @ weights
        return float(now @ before / (before @ before))

    def neg_loglik(self, rho: float) -> float:
        errors = Ar1(rho)
        logs = float(self.counts @ np.log(errors.variances(self.lengths))) - math.log(1 - rho**2)
        return logs / 2 - gaussian_loglik(self.triangle(errors)[-1, -1] ** 2, int(self.counts.sum()) + 1)


@dataclass(frozen=True)
class SerialRegression(Linear):
    """Regression with AR(1) errors: y[t] = b0 + b1 x1[t] + ... + u[t], where u[t] = rho u[t-1] + e[t].

    `method` is the estimator of rho, one of METHODS. As in Penn State's STAT 501 and gretl.
    """

    method: str = "cochrane-orcutt"
    iterate: bool | None = None
    """By default, only Prais-Winsten is iterated."""
    rho: float | None = None

    @property
    def _keeps_first(self) -> bool:
        return self.method in ("prais-winsten", "ml")

    @property
    def takes_lags(self) -> bool:
        return not self._keeps_first

    @property
    def _is_iterated(self) -> bool:
        return self.method == "prais-winsten" if self.iterate is None else self.iterate

    def fit(self, y: Array, x: Array | None = None) -> LinearFit:
        problem, x = self.problem(y, x)
        limit_columns(x, _MOST_REGRESSORS)
        require_length(problem.y, problem.x.shape[1] + problem.constant + 3, "Regression with AR(1) errors")
        is_exact, is_free = not problem.solve(INDEPENDENT).sse, False
        if self.method == "differences":
            rho, free = 1.0, problem._replace(constant=False, fixed=np.append(0.0, problem.fixed[1:]))
        else:
            free, is_free = problem, self.rho is None and not is_exact
            rho = self._rho(_LagPairs(problem)) if is_free else self.rho or 0.0
        errors = Ar1(rho, self._keeps_first)
        solution = free.solve(errors)
        estimates = free.estimates(solution, errors, self.sigma)
        if self.method == "differences":  # the line goes through the means
            level = float((problem.y - problem.x @ solution.slopes).mean())
            estimates.slopes[0] = level if problem.constant else problem.fixed[0]
        how = METHODS[self.method] + (", iterated" if is_free and self._is_iterated else "")
        fit = run(self, f"AR(1) errors, {how}", estimates, y, x, figures_of(solution, free))
        note = "rho is almost 1, so the constant means little: try method=differences."
        return replace(
            fit,
            coefficients=fit.coefficients | {"rho": rho},
            n_estimated=fit.n_estimated + is_free,
            fitdf=int(is_free),
            notes=(note,) if is_free and rho >= 0.99 else (),
        )

    def _rho(self, pairs: _LagPairs) -> float:
        if self.method == "hildreth-lu":
            grid = (np.arange(-99, 100) / 100).tolist()
            return float(min(grid, key=lambda rho: abs(pairs.triangle(Ar1(rho, False))[-1, -1])))
        if self.method == "ml":
            return _maximum_likelihood_rho(pairs)
        if pairs.counts[pairs.lengths == 1].sum() < 2:
            raise FormulaError("The gaps leave too few neighbours to estimate rho from: use method=ml.")
        errors, step, ratio = INDEPENDENT, math.nan, math.nan
        for _ in range(_MOST_ROUNDS):
            rho = pairs.next_rho(errors)
            if not abs(rho) < 1 - 1e-6:
                raise FormulaError(
                    f"rho comes out at {rho:.4g}, so the errors do not return to their mean: "
                    "use method=differences or method=ml."
                )
            if not self._is_iterated or abs(rho - errors.rho) < 1e-12:
                return rho
            # Steps that shrink at a steady ratio are summed at once (Aitken), a little at a time.
            before, ratio, step = ratio, (rho - errors.rho) / step, rho - errors.rho
            if abs(ratio - before) < (1 - ratio) / 10:
                reach = min(0.02, (1 - abs(rho)) / 4)
                rho, step = rho + max(-reach, min(step * ratio / (1 - ratio), reach)), math.nan
            errors = Ar1(rho, self._keeps_first)
        raise not_converged(METHODS[self.method])


def _maximum_likelihood_rho(pairs: _LagPairs) -> float:
    """Search a grid and then refine its best point, since the likelihood can have two maxima."""
    from scipy.optimize import minimize_scalar

    def neg_loglik(z: float) -> float:
        return pairs.neg_loglik(math.tanh(z))

    grid = np.sinh(np.linspace(-2.8, 2.8, 29))
    best = min(range(1, len(grid) - 1), key=lambda i: neg_loglik(grid.item(i)))
    found = minimize_scalar(neg_loglik, bounds=grid[[best - 1, best + 1]], options={"xatol": 1e-9})
    return math.tanh(found.x)
