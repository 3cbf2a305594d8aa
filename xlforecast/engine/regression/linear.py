"""Linear regression as a model: ordinary and generalised least squares, forecasts and the Wald test."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, observed_at
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.model import Fit, Missing, Model, Normal, Student, special
from xlforecast.engine.qr import first_collinear
from xlforecast.engine.regression import robust
from xlforecast.engine.regression.errors import INDEPENDENT, Errors, GivenCovariance
from xlforecast.engine.regression.least_squares import Solution, solve
from xlforecast.engine.simulation import with_parameter_uncertainty
from xlforecast.engine.validation import nothing_to_test
from xlforecast.errors import FormulaError, RegressorError

OLS = "Least squares"
_ERROR_NAMES = {"white": "White (HC1)", "hc0": "White (HC0)", "hc2": "White (HC2)", "hc3": "White (HC3)"}


class Problem(NamedTuple):
    """The regression that is left when the fixed coefficients and the gaps are taken out."""

    y: Array
    x: Array
    constant: bool
    known: Indices
    fixed: Array
    """Every coefficient, in the order of `Estimates.slopes`, with NaN for those that are estimated."""

    def solve(self, errors: Errors) -> Solution:
        def whiten(table: Array) -> Array:
            return errors.whiten(table, self.known)[0]

        try:
            return solve(self.y, self.x, self.constant, None if errors is INDEPENDENT else whiten)
        except RegressorError as error:
            free = np.flatnonzero(np.isnan(self.fixed[1:]))
            raise RegressorError(error.sentence, free[error.columns].tolist()) from None

    def estimates(self, solution: Solution, errors: Errors, sigma: float | None) -> "Estimates":
        free, k = np.isnan(self.fixed), len(solution.slopes)
        slopes, root = self.fixed.copy(), np.zeros((len(free), k))
        slopes[free], root[free] = solution.slopes, solution.root
        return Estimates(slopes, root, np.eye(k), errors, sigma or solution.sigma, solution.df)


@dataclass(frozen=True)
class Linear(Model):
    """A linear regression, y[t] = b0 + b1 x1[t] + ... + u[t]. Subclasses differ in their errors u."""

    takes_regressors = True
    missing_values = Missing.SKIP
    constant: bool = True
    style: str | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None

    def problem(self, y: Array, x: Array | None) -> tuple[Problem, Array]:
        """The regression to solve, and `x`, which is then known not to be None."""
        if x is None:
            raise FormulaError("A regression needs regressors: select them as x, or use TREND_FORECAST.")
        fixed = np.full(x.shape[1] + 1, np.nan)
        fixed[0] = np.nan if self.constant else 0.0
        for name, value in self.fixed:
            if not (int(name[1:]) < len(fixed) and np.isnan(fixed[int(name[1:])])):
                cure = "it or constant=no" if name == "b0" else "it, or add to x"
                raise FormulaError(f"The regression has no {name}: remove {cure}.")
            fixed[int(name[1:])] = value
        known = observed_at(y)
        rest, columns = (y, x[: len(y)]) if len(known) == len(y) else (y[known], x[known])
        if self.fixed:
            rest = rest - _with_ones(columns) @ np.nan_to_num(fixed)
            columns = columns[:, np.isnan(fixed[1:])]
        return Problem(rest, columns, math.isnan(fixed[0]), known, fixed), x


@dataclass(frozen=True)
class Ols(Linear):
    """Ordinary least squares: b = (X'X)^-1 X'y, reported as in EViews.

    `se` picks the standard errors: classical, White's, or HAC (Newey and West; Andrews, 1991).
    """

    se: str = "ols"
    kernel: str | None = None
    bandwidth: float | str | None = None
    prewhiten: bool | None = None

    def fit(self, y: Array, x: Array | None = None) -> "LinearFit":
        problem, x = self.problem(y, x)
        solution = problem.solve(INDEPENDENT)
        estimates, method = problem.estimates(solution, INDEPENDENT, self.sigma), OLS
        figures = figures_of(solution, problem) | {"press": _press(solution)}
        if self.se != "ols" and solution.sse and len(solution.slopes):
            if self.se == "hac":
                how = robust.Hac(self.kernel or "bartlett", self.bandwidth or "fixed", bool(self.prewhiten))
                middle, figures["bandwidth"] = robust.hac(solution, problem.known, how)
                name = f"HAC ({robust.KERNELS[how.kernel]} kernel{', prewhitened' if how.prewhiten else ''})"
            else:
                middle, name = robust.white(solution, self.se), _ERROR_NAMES[self.se]
            middle *= (solution.sigma / estimates.sigma) ** 2
            estimates, method = estimates._replace(middle=middle), f"{method}, {name} standard errors"
            if "f" in figures:
                slopes = solution.effects[1:] / estimates.sigma
                figures["wald"] = wald = _quadratic_form(slopes, middle[1:, 1:]) / len(slopes)
                figures["wald.p"] = float(special().fdtrc(len(slopes), solution.df, wald))
        return run(self, method, estimates, y, x, figures)


@dataclass(frozen=True)
class Gls(Linear):
    """Generalised least squares with a known covariance V: b = (X' V^-1 X)^-1 X' V^-1 y, as in R's `gls`."""

    covariance: GivenCovariance = field(kw_only=True)

    def __str__(self) -> str:
        return "REGRESS_GLS"

    def fit(self, y: Array, x: Array | None = None) -> "LinearFit":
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
    names = (f"vif{i + 1}" for i in np.flatnonzero(np.isnan(problem.fixed[1:])).tolist())
    return figures | dict(zip(names, inflations.tolist(), strict=True))


def _press(solution: Solution) -> float:
    """PRESS: the sum of squared leave-one-out prediction errors."""
    rest = 1 - solution.leverages
    errors = solution.residuals / np.where(rest > 1e-10, rest, np.nan)
    return float(errors @ errors)


class Estimates(NamedTuple):
    slopes: Array
    """The constant, which is 0 where there is none, and then one for each regressor."""
    root: Array
    """A row for each of `slopes`. Their covariance is sigma squared times `root @ middle @ root.T`."""
    middle: Array
    errors: Errors
    sigma: float
    df: int


def _with_ones(x: Array) -> Array:
    return np.concatenate((np.ones((len(x), 1)), x), axis=1)


def _quadratic_form(vector: Array, matrix: Array) -> float:
    """v' M^-1 v for a matrix with entries near 1, or NaN if it is singular."""
    values, vectors = np.linalg.eigh(matrix)
    return float(((vector @ vectors) ** 2 / values).sum()) if values[0] > 1e-12 * values[-1] else math.nan


def run(
    model: Linear,
    method: str,
    estimates: Estimates,
    y: Array,
    x: Array,
    figures: dict[str, float],
    is_other_data: bool = False,
) -> "LinearFit":
    """Compute the residuals and likelihood of known estimates on `y` and `x`, and build the fit."""
    if len(x) < len(y) or x.shape[1] + 1 != len(estimates.slopes):
        raise FormulaError("x lacks rows or columns that the model needs: select all of them.")
    known, slopes, sigma = observed_at(y), estimates.slopes, estimates.sigma
    line = slopes[0] + x[: len(y)].dot(slopes[1:]) + 0 * y  # NaN in a gap
    errors, is_weighted = y - line, estimates.errors.is_weighted
    if not (sigma or is_other_data):  # an exact fit leaves only rounding
        errors *= 0.0
    whitened = one_step_errors = errors
    used, logs = whitened[known], 0.0
    if estimates.errors is not INDEPENDENT:
        white, deviations = estimates.errors.whiten(used[:, None], known)
        used, logs = white[:, 0], float(np.log(deviations).sum())
        whitened, one_step_errors = np.full((2, len(y)), np.nan)
        last = known[len(known) - len(used) :]
        whitened[last], one_step_errors[last] = used, used * deviations
    coefficients = {f"b{i}": value for i, value in enumerate(slopes.tolist()) if i or model.constant}
    return LinearFit(
        model=model,
        method=method,
        y=y,
        fitted=line if is_weighted else y - one_step_errors,
        residuals=errors if is_weighted else whitened,
        innovations=whitened / (sigma or 1.0),
        coefficients=coefficients,
        n_estimated=estimates.root.shape[1] + (model.sigma is None and model.style is None),
        loglik=gaussian_loglik(float(used @ used), len(used), model.sigma) - logs,
        sigma=sigma,
        df=None if model.sigma else estimates.df,
        per_observation=model.style == "eviews",
        figures=figures,
        components={"Regression": line, "Error": errors},
        estimates=estimates,
        x=x,
        predicted=y - one_step_errors,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearFit(Fit):
    model: Linear
    estimates: Estimates
    x: Array
    predicted: Array

    @property
    def one_step(self) -> Array:
        return self.predicted

    def _periods(self, h: int) -> tuple[Indices, Indices]:
        if len(self.x) < len(self.y) + h:
            raise FormulaError(
                f"x has {len(self.x):,} rows, too few for the forecast: add the future's rows."
            )
        return observed_at(self.y), np.arange(len(self.y), len(self.y) + h)

    def _ahead(self, h: int) -> tuple[Array, Array, Array]:
        """The forecasts, the variances of the future errors, and each forecast's loadings on `root`."""
        (known, future), (slopes, root, _, errors, _, _) = self._periods(h), self.estimates
        table = np.column_stack((_with_ones(self.x[known]), self.y[known]))
        carried, variances = errors.ahead(table, known, future)
        fresh = _with_ones(self.x[future]) - carried[:, :-1]
        # Row by row, so that a longer horizon does not round the earlier ones differently.
        return (fresh * slopes).sum(axis=1) + carried[:, -1], variances, np.einsum("ij,jk->ik", fresh, root)

    def forecast(self, h: int) -> Normal | Student:
        point, variances, loadings = self._ahead(h)
        of_estimates = (np.einsum("ij,jk->ik", loadings, self.estimates.middle) * loadings).sum(axis=1)
        se = self.estimates.sigma * np.sqrt(variances + of_estimates)
        return Student(point, se, self.df) if self.df else Normal(point, se)

    def simulate(self, innovations: Array) -> Array:
        h, errors = innovations.shape[1], self.estimates.errors
        (point, variances, loadings), periods = self._ahead(h), self._periods(h)
        sizes, directions = np.linalg.eigh(self.estimates.middle)
        loadings = np.einsum("ij,jk->ik", loadings, directions * np.sqrt(sizes.clip(0)))
        innovations = with_parameter_uncertainty(innovations, errors.innovations_for(loadings, *periods))
        paths = errors.paths(innovations, *periods)
        return point + self.estimates.sigma * np.sqrt(variances) * paths

    def apply(self, y: Array, x: Array | None = None) -> "LinearFit":
        if x is None or np.isnan(y).all():
            raise FormulaError.too_short("The regression has no observation to start from")
        fit = run(self.model, self.method, self.estimates, y, x, self.figures, is_other_data=True)
        return replace(fit, coefficients=self.coefficients, n_estimated=self.n_estimated, fitdf=self.fitdf)

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        """The keys of the estimated slopes, and their covariance."""
        free = np.flatnonzero(self.estimates.root.any(axis=1))
        root = self.estimates.root[free] * (self.sigma or math.nan)
        return [f"b{i}" for i in free], root @ self.estimates.middle @ root.T

    def _standard_errors(self) -> dict[str, float]:
        root = self.estimates.root
        errors = self.sigma * np.sqrt((root @ self.estimates.middle * root).sum(axis=1))
        found = {f"b{i}": value for i, value in enumerate(errors.tolist()) if value > 0}
        if self.fitdf:
            found["rho"] = math.sqrt((1 - self.coefficients["rho"] ** 2) / self.n_residuals)
        return found

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The fit's statistics. With a given covariance, they are those of the weighted data."""
        errors = self.estimates.errors
        if not errors.is_weighted:
            return self.statistics_of(self.residuals)
        known = observed_at(self.y)
        ones, y = errors.whiten(_with_ones(self.y[known, None] - self.y[known[0]]), known)[0].T
        rest = y - ones * (ones @ y) / (ones @ ones)
        found = self.statistics_of(self.innovations * self.sigma)
        return found | {"r2": 1 - found["sse"] / float(rest @ rest) if rest.any() else math.nan}

    def wald(self, matrix: Array, values: Array) -> float:
        """The F statistic of `matrix @ slopes = values`."""
        if not self.sigma:
            raise nothing_to_test()
        rows = matrix @ self.estimates.root
        basis, triangle = np.linalg.qr(rows.T)
        tolerances = 1e-11 * np.linalg.norm(rows, axis=1)
        if len(rows) > len(basis) or first_collinear(triangle, tolerances) is not None:
            raise FormulaError(
                "One of the restrictions repeats or contradicts the others, or has no free coefficient: "
                "remove it."
            )
        distances = np.linalg.solve(triangle.T, matrix @ self.estimates.slopes - values) / self.sigma
        f = _quadratic_form(distances, basis.T @ self.estimates.middle @ basis) / len(rows)
        if math.isnan(f):
            raise FormulaError(
                "The robust covariance is singular for these restrictions: test fewer, or use se=ols."
            )
        return f
