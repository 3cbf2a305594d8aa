"""A linear regression as a model: ordinary or generalised least squares."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Missing, Model, special
from xlforecast.engine.regression import robust
from xlforecast.engine.regression.errors import INDEPENDENT, Errors, Given, Periods
from xlforecast.engine.regression.fits import Estimates, LinearFit, quadratic, run, with_ones
from xlforecast.engine.regression.least_squares import Solution, solve
from xlforecast.errors import FormulaError, RegressorError

_ERROR_NAMES = {"white": "White (HC1)", "hc0": "White (HC0)", "hc2": "White (HC2)", "hc3": "White (HC3)"}


class Problem(NamedTuple):
    """What is left to estimate once the given coefficients and the gaps are taken out."""

    y: Array
    x: Array
    constant: bool
    known: Periods
    given: Array
    """As `Estimates.slopes`, with NaN for those that are free."""

    def solve(self, errors: Errors) -> Solution:
        def whiten(table: Array) -> Array:
            return errors.whiten(table, self.known)[0]

        try:
            return solve(self.y, self.x, self.constant, None if errors is INDEPENDENT else whiten)
        except RegressorError as error:
            free = np.flatnonzero(np.isnan(self.given[1:]))
            raise RegressorError(error.sentence, free[error.columns].tolist()) from None

    def estimates(self, solution: Solution, errors: Errors, sigma: float | None) -> Estimates:
        free, k = np.isnan(self.given), len(solution.slopes)
        slopes, root = self.given.copy(), np.zeros((len(free), k))
        slopes[free], root[free] = solution.slopes, solution.root
        return Estimates(slopes, root, np.eye(k), errors, sigma or solution.sigma, solution.df)


@dataclass(frozen=True)
class Linear(Model):
    """What the linear models share."""

    takes_regressors = True
    constant: bool = True
    style: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None

    @property
    def missing_values(self) -> Missing:
        return Missing.SKIP

    @abstractmethod
    def fit(self, y: Array, x: Array | None = None) -> LinearFit: ...

    def problem(self, y: Array, x: Array | None) -> tuple[Problem, Array]:
        """And `x`, which must be there."""
        if x is None:
            raise FormulaError("A regression needs regressors: select them as x, or use TREND_FORECAST.")
        given = np.full(x.shape[1] + 1, np.nan)
        given[0] = np.nan if self.constant else 0.0
        for name, value in self.fixed:
            if not (int(name[1:]) < len(given) and np.isnan(given[int(name[1:])])):
                cure = "it or constant=no" if name == "b0" else "it, or add to x"
                raise FormulaError(f"The regression has no {name}: remove {cure}.")
            given[int(name[1:])] = value
        known = np.flatnonzero(~np.isnan(y))
        rest, columns = (y, x[: len(y)]) if len(known) == len(y) else (y[known], x[known])
        if self.fixed:
            rest = rest - with_ones(columns) @ np.nan_to_num(given)
            columns = columns[:, np.isnan(given[1:])]
        return Problem(rest, columns, math.isnan(given[0]), known, given), x


@dataclass(frozen=True)
class Ols(Linear):
    se: str = "ols"
    kernel: str | None = None
    bandwidth: float | str | None = None
    prewhiten: bool | None = None

    def fit(self, y: Array, x: Array | None = None) -> LinearFit:
        problem, x = self.problem(y, x)
        solution = problem.solve(INDEPENDENT)
        estimates, method = problem.estimates(solution, INDEPENDENT, self.sigma), "Least squares"
        figures = figures_of(solution, problem) | {"press": _press(solution)}
        if self.se != "ols" and solution.sse and len(solution.slopes):
            if self.se == "hac":
                how = robust.Hac(self.kernel or "bartlett", self.bandwidth or "fixed", bool(self.prewhiten))
                middle, figures["bandwidth"] = robust.hac(solution, problem.known, how)
                name = f"HAC ({robust.KERNELS[how.kernel]} kernel{', prewhitened' * how.prewhiten})"
            else:
                middle, name = robust.white(solution, self.se), _ERROR_NAMES[self.se]
            middle *= (solution.sigma / estimates.sigma) ** 2
            estimates, method = estimates._replace(middle=middle), f"{method}, {name} standard errors"
            if "f" in figures:
                slopes = solution.effects[1:] / estimates.sigma
                figures["wald"] = wald = quadratic(slopes, middle[1:, 1:]) / len(slopes)
                figures["wald.p"] = float(special().fdtrc(len(slopes), solution.df, wald))
        return run(self, method, estimates, y, x, figures)


@dataclass(frozen=True)
class Gls(Linear):
    covariance: Given = field(kw_only=True)

    def __str__(self) -> str:
        return "REGRESS_GLS"

    def fit(self, y: Array, x: Array | None = None) -> LinearFit:
        problem, x = self.problem(y, x)
        solution = problem.solve(self.covariance)
        method = f"{'Weighted' if self.covariance.covariance.ndim == 1 else 'Generalised'} least squares"
        estimates = problem.estimates(solution, self.covariance, self.sigma)
        return run(self, method, estimates, y, x, figures_of(solution, problem))


def figures_of(solution: Solution, problem: Problem) -> dict[str, float]:
    """The F test that every free slope is 0, and their variance inflation factors."""
    figures, first = {}, int(solution.constant)
    if first and (count := len(solution.slopes) - 1):
        explained = float(solution.effects[1:] @ solution.effects[1:])
        figures["f"] = f = explained / count / solution.sigma**2 if solution.sse else math.nan
        figures["f.p"] = float(special().fdtrc(count, solution.df, f))
    inflations = ((solution.root[first:] * solution.spreads[:, None]) ** 2).sum(axis=1)
    names = (f"vif{i + 1}" for i in np.flatnonzero(np.isnan(problem.given[1:])).tolist())
    return figures | dict(zip(names, inflations.tolist(), strict=True))


def _press(solution: Solution) -> float:
    """The sum of the squared errors when each observation is left out in turn."""
    rest = 1 - solution.leverages
    errors = solution.residuals / np.where(rest > 1e-10, rest, np.nan)
    return float(errors @ errors)
