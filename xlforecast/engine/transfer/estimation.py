"""Maximum likelihood for a response with ARIMA noise, and the covariance of the estimates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, product

import numpy as np

from xlforecast.engine.arima import kernels, likelihood
from xlforecast.engine.arima.models import ArimaFit, Estimates, run
from xlforecast.engine.arrays import Array
from xlforecast.engine.inference import inverse_information
from xlforecast.engine.optimize import FINE, minimize
from xlforecast.engine.qr import triangular_factor
from xlforecast.engine.runtime.timeout import stoppable
from xlforecast.engine.transfer.problem import Problem, Response, Solution, Values, Whitener, regressors
from xlforecast.engine.transfer.selection_uncertainty import model_averaged_errors, widening_for_search
from xlforecast.engine.validation import not_converged
from xlforecast.errors import FormulaError

SLOWEST = 0.999
STEP = 1e-7

_FIRST = (-0.9, -0.6, -0.2, 0.2, 0.5, 0.7, 0.85, 0.95, 0.99)
_SECOND = (-0.85, -0.4, 0.1, 0.6)
_FEW = (0.3, 0.7, 0.93)
# The objective is Python's, so the minimiser's loop is too. Its steps are kernels that exist already.
_minimize = getattr(minimize, "py_func", minimize)

_STARTS = (0.1, 0.6, 0.9, 0.99)
_MOST_ROUNDS = 200
_ALL_RAW = 1 | 2 | 4 | 8
_SETTLED = 1e-9  # in log-likelihood


class Denominators:
    """The search space of the free deltas. A point has one entry for each.

    The entries are partial autocorrelations, so that simple bounds keep a denominator stable. Where one of an
    input's deltas is fixed, the others are searched as they are.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.blocks = problem, list[tuple[Response, list[str], slice]]()
        size = len(problem.free_deltas)
        self.upper, start = np.full(size, SLOWEST), 0
        for response in problem.design.responses:
            if free := [key for key in response.deltas if key not in problem.fixed]:
                self.blocks.append((response, free, slice(start, start + len(free))))
                if len(free) < len(response.deltas):
                    self.upper[start : start + len(free)] = math.inf
                start += len(free)
        self.lower = -self.upper if problem.least_delta is None else np.full(size, problem.least_delta)

    def deltas(self, point: Array) -> dict[str, float]:
        fixed = self.problem.fixed
        values = {key: fixed[key] for key in self.problem.design.deltas if key in fixed}
        for response, free, part in self.blocks:
            own = point[part]
            if 1 < len(free) == len(response.deltas):
                own = -kernels.from_partials(-own, (0, len(free), 0, 0, 1), 0)
            values |= zip(free, own.tolist(), strict=True)
        return values

    def start(self, decay: float = 0.5) -> Array:
        """A starting point at which each denominator is stable and close to 1 - decay B."""
        point = np.zeros(len(self.upper))
        for response, free, part in self.blocks:
            point[part] = [decay] + [0.05] * (len(free) - 1)
            if len(free) < len(response.deltas):
                draws = np.random.RandomState(0).uniform(-1, 1, (2000, len(free)))
                for draw in (point[part].copy(), *draws * np.linspace(0.1, 4, len(draws))[:, None]):
                    point[part] = draw
                    if _is_stable(response, self.deltas(point)):
                        break
        for response in self.problem.design.responses:
            if not _is_stable(response, self.deltas(point)):
                fixed = next(key for key in response.deltas if key in self.problem.fixed)
                raise FormulaError(f"With the given {fixed} the response never settles: move it nearer to 0.")
        return point

    def on_bound(self, point: Array) -> list[str]:
        """The keys of the deltas of each denominator that lies on a bound."""
        is_on = (point <= self.lower) | (point >= self.upper)
        return [key for _, free, part in self.blocks if is_on[part].any() for key in free]

    def scan(self, whiten: Whitener, point: Array, is_rough: bool = False) -> Array:
        """Improve `point` by a grid search, one input at a time."""
        firsts = [each for each in (_FEW if is_rough else _FIRST) if each >= self.lower.max(initial=-1)]
        for _, free, part in self.blocks:
            points = [point]
            for own in product(*[firsts, _SECOND, *[[0.0]] * len(free)][: len(free)]):
                points.append(point.copy())
                points[-1][part] = own
            point = min(points, key=lambda each: self._squares(whiten, each))
        return point

    def optimise(self, whiten: Whitener, point: Array, tolerance: float) -> tuple[Array, Solution, bool]:
        """Minimise the sum of squares locally. Returns the point, its solution and whether it converged."""
        problem, point, converged = self.problem, point.copy(), True
        found = problem.solve(whiten, self.deltas(point))
        scale = np.full(len(point), 0.5 / math.sqrt(len(found.errors)))

        def objective(at: Array, gradient: Array, unit: float) -> float:
            deltas = self.deltas(at)
            if not self._are_stable(deltas):
                return math.inf
            values, errors, squares = problem.solve(whiten, deltas)
            moved: list[Values] = [self.deltas(at + move) for move in STEP * np.eye(len(at))]
            # The linear terms are at their best, so their own change adds nothing to the slope.
            gradient[:] = whiten(problem.slopes(values, moved)) @ errors * (-2 / STEP / unit)
            return float(squares / unit)

        # In this unit the squares change as the log-likelihood does, until a close fit leaves it far behind.
        for _ in range(8 if len(point) else 0):
            before = found.squares
            unit = 2 * before / len(found.errors)
            converged = _minimize(objective, unit, point, self.lower, self.upper, scale, 200, tolerance)[1]
            found = problem.solve(whiten, self.deltas(point))
            if found.squares > before / 10:
                break
        return point, found, converged

    def _are_stable(self, deltas: Values) -> bool:
        partly_given = (each for each, free, _ in self.blocks if len(free) < len(each.deltas))
        return all(_is_stable(response, deltas) for response in partly_given)

    def _squares(self, whiten: Whitener, point: Array) -> float:
        deltas = self.deltas(point)
        return self.problem.solve(whiten, deltas).squares if self._are_stable(deltas) else math.inf


def _is_stable(response: Response, values: Values, radius: float = 1.0001) -> bool:
    deltas = np.array([values[key] for key in response.deltas], float)
    return kernels.has_roots_beyond(deltas, (len(deltas), 0, 0, 0, 1), radius, 0.0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The estimates for a `Problem`, with their covariance."""

    problem: Problem
    noise: ArimaFit
    """The regression on the design's rows."""
    values: dict[str, float]
    """Every coefficient and start, for the design as it is: centred or not."""
    on_bound: list[str]
    is_noise_chosen: bool = False
    tried: int = 1
    """How many delays were compared for each input."""

    @cached_property
    def coefficients(self) -> dict[str, float]:
        """The responses' coefficients and then the noise's, with the constant for uncentred inputs."""
        design, noise = self.problem.design, self.problem.noise
        keys = [key for each in design.responses for key in each.keys] + noise.order.names
        found = {key: self.values[key] for key in keys}
        return found | {"const": self.values["const"] - self._level[0]} if noise.has_constant else found

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        """The keys of the estimated coefficients, and their covariance. A delta on a bound has none."""
        problem = self.problem
        fixed = {*problem.fixed, *dict(problem.noise.fixed)}
        keys = [key for key in self.coefficients if key not in fixed]
        matrix = np.full((len(keys),) * 2, np.nan)
        if self.noise.sigma and keys:
            inner, inverse = _inverse_information(self)
            for response in problem.design.responses if self.tried > 1 else ():
                inverse = self._widened_for_search(response, inner, inverse)
            change = np.array([[key == other for other in inner] for key in keys], float)
            if "const" in keys:
                change[-1] -= [self._level[1].get(other, 0.0) for other in inner]
            change[[key in self.on_bound for key in keys]] = np.nan
            matrix = change @ inverse @ change.T
        return keys, matrix

    def _widened_for_search(self, response: Response, keys: list[str], matrix: Array) -> Array:
        own = [key in response.keys for key in keys]
        ts = [abs(self.values[key]) / np.sqrt(matrix.diagonal()[keys.index(key)]) for key in response.omegas]
        df = self.noise.n_residuals - self.problem.n_free
        factors = np.where(own, widening_for_search(float(max(ts)), self.tried, df), 1.0)
        return np.asarray(matrix * np.outer(factors, factors))

    def gain(self, response: Response) -> tuple[float, float]:
        """The gain and its standard error, by the delta method. NaN if the response does not die away."""
        if not self.settles(response):
            return math.nan, math.nan
        (gain, slopes), (keys, matrix) = response.gain(self.values), self.covariance
        used = [i for i, key in enumerate(keys) if key in slopes and key not in self.on_bound]
        along = np.array([slopes[keys[i]] for i in used])
        return gain, float(np.sqrt(along @ matrix[np.ix_(used, used)] @ along)) if used else math.nan

    def settles(self, response: Response) -> bool:
        """Whether the response dies away: no estimated root of its denominator is at the bound near 1."""
        is_given = set(response.deltas).isdisjoint(self.problem.free_deltas)
        return is_given or _is_stable(response, self.values, 1.0011)

    @property
    def _level(self) -> tuple[float, dict[str, float]]:
        problem = self.problem
        return (0.0, {}) if problem.noise.order.lost else problem.design.level(problem.inputs, self.values)


def estimate(problem: Problem, collinear_error: Callable[[int], FormulaError]) -> Estimate:
    """Maximise the likelihood. `collinear_error` makes the error for the index of a collinear input.

    The noise's coefficients and the deltas are optimised alternately, with the linear terms concentrated out.
    The two sets are uncorrelated in large samples, so a few rounds are usually enough.
    """
    search = Denominators(problem)

    def regression(point: Array, is_rough: bool = False) -> ArimaFit:
        deltas = search.deltas(point)
        if (which := problem.collinear_input(deltas)) is not None:
            raise collinear_error(which)
        return problem.regression(deltas, is_rough)

    point = search.start()
    fit = regression(point)
    if len(point) and fit.sigma:
        point, fit = _optimise_alternately(search, regression, _best_start(search, regression, point, fit))
    deltas = search.deltas(point)
    if len(point) and problem.noise.sigma is None:  # the deltas use up degrees of freedom too
        left = fit.n_residuals - problem.n_free
        sigma = fit.sigma * math.sqrt((left + len(point)) / left)
        fit = run(fit.model, fit.estimates, fit.y, fit.x, sigma)
    values = deltas | dict(zip(problem.design.terms, fit.estimates.slopes.tolist(), strict=True))
    values |= {key: fit.coefficients[key] for key in (*fit.order.names, "const") if key in fit.coefficients}
    return Estimate(problem, fit, values, search.on_bound(point))


def _best_start(
    search: Denominators, regression: Callable[[Array, bool], ArimaFit], point: Array, fit: ArimaFit
) -> Array:
    """The best of several starting deltas: a slow response and persistent noise can mimic each other."""
    problem, found = search.problem, []
    for start in (point, *map(search.start, _STARTS if len(fit.arma) else ())):
        try:
            whiten = problem.whitener((fit if start is point else regression(start, True)).arma)
            start = search.optimise(whiten, search.scan(whiten, start) if start is point else start, 1e-3)[0]
            loglik = regression(start, True).loglik
        except FormulaError:  # only this start is at fault, since the first regression passed
            continue
        found.append((-math.inf if math.isnan(loglik) else -round(loglik - fit.loglik, 3), start))
    return min(found, key=lambda each: each[0])[1] if found else point


def _optimise_alternately(
    search: Denominators, regression: Callable[[Array], ArimaFit], point: Array
) -> tuple[Array, ArimaFit]:
    problem, fit = search.problem, regression(point)
    for turn in range(_MOST_ROUNDS):
        whiten = problem.whitener(fit.arma)
        before = problem.solve(whiten, search.deltas(point))
        moved, after, converged = search.optimise(whiten, point if turn else search.scan(whiten, point), FINE)
        gain = len(after.errors) / 2 * math.log(before.squares / after.squares)
        if after.squares < 2 * problem.rounding:
            return moved, regression(moved)
        # In a very close fit, the gain is itself no more exact than this.
        if converged and gain < _SETTLED + math.sqrt(problem.rounding / after.squares):
            return point, fit
        point, fresh = moved, regression(moved)
        # A fresh search can lose the higher of two peaks, and the rounds would then go between them for ever.
        fit = _refit_locally(problem, fit, after.values) if fresh.loglik < fit.loglik - 1e-6 else fresh
    raise not_converged("The response's decay")


def _refit_locally(problem: Problem, fit: ArimaFit, values: Values) -> ArimaFit:
    """The regression for these deltas, with the ARMA search started only from the coefficients of `fit`."""
    task, arma = problem.noise.task, fit.arma.copy()
    noise = (problem.y - problem.mean(values)) / fit.sigma
    data = task.data((noise - noise[0] if fit.order.lost else noise)[None], fit.sigma, fit.order.differencing)
    lower, upper = (np.where(task.free, side * math.inf, task.fixed) for side in (-1, 1))
    of_noise, size = (task.shape, _ALL_RAW, data), len(noise) * len(arma)
    if not stoppable(likelihood.optimise, arma, lower, upper, of_noise, FINE, size=size)[1]:
        raise not_converged("The noise's model")
    deltas = {key: values[key] for key in problem.design.deltas}
    values = problem.solve(problem.whitener(arma), deltas).values
    estimates = Estimates(arma, values.get("const"), np.array([values[key] for key in problem.design.terms]))
    x = regressors(problem.design, problem.inputs, values)
    return run(fit.model, estimates, problem.y, x, fit.model.sigma)


def _inverse_information(found: Estimate) -> tuple[list[str], Array]:
    """The keys and covariance of all free parameters, initial values too, from the likelihood's Hessian."""
    problem, values, fit = found.problem, found.values, found.noise
    order, task = fit.order, problem.noise.task
    arma = list(compress(order.names, task.free))
    deltas = [key for key in problem.free_deltas if key not in found.on_bound]
    keys, k = problem.free_terms + deltas, len(arma)
    moved: list[Values] = [{key: values[key] + STEP} for key in deltas]
    is_free = [key in keys for key in problem.terms]
    slopes = np.vstack((problem.rows(values)[is_free], problem.slopes(values, moved) / STEP))
    # The moves are made uncorrelated and of one size, so that one step of differences suits them all.
    units = np.eye(k + len(keys))
    if keys:
        triangle = triangular_factor(problem.whitener(fit.arma)(slopes).T)
        if not np.diag(triangle).all():
            return arma + keys, units * np.nan
        units[k:, k:] = np.linalg.inv(triangle) * fit.sigma * math.sqrt(fit.n_residuals)
    level = float(problem.y[0]) if order.lost else values["const"] if "const" in keys else 0.0
    y, centre = problem.y - level, {**values, **({} if order.lost or not level else {"const": 0.0})}

    def neg_loglik(move: Array) -> float:
        steps = zip(keys, (units[k:, k:] @ move[k:]).tolist(), strict=True)
        noise = y - problem.mean(centre | {key: centre[key] + step for key, step in steps})
        data = task.data(noise[None] / fit.sigma, fit.sigma, order.differencing)
        return likelihood.neg_loglik(task.moved(fit.arma, move), order.shape, data)

    inverse, factors = units @ inverse_information(neg_loglik, len(units)) @ units.T, np.ones(len(units))
    if found.is_noise_chosen and keys and problem.noise.sigma is None and not np.isnan(inverse).any():
        errors = model_averaged_errors(problem, fit.arma, y - problem.mean(centre), slopes)
        factors[k:] = np.maximum(errors / np.sqrt(inverse.diagonal()[k:]), 1.0)
    return arma + keys, inverse * np.outer(factors, factors)
