"""Estimation of the responses' denominators (the deltas), with the noise's coefficients held fixed."""

import math
from itertools import product

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arrays import Array
from xlforecast.engine.optimize import minimize
from xlforecast.engine.transfer.design import Response, Values
from xlforecast.engine.transfer.problem import Problem, Solution, Whitener
from xlforecast.errors import FormulaError

SLOWEST = 0.999
STEP = 1e-7

_FIRST = (-0.9, -0.6, -0.2, 0.2, 0.5, 0.7, 0.85, 0.95, 0.99)
_SECOND = (-0.85, -0.4, 0.1, 0.6)
_FEW = (0.3, 0.7, 0.93)
# The objective is Python's, so the minimiser's loop is too. Its steps are kernels that exist already.
_minimize = getattr(minimize, "py_func", minimize)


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


def settles(response: Response, values: Values) -> bool:
    """Whether the response dies away: no root of its denominator is at the search's bound near 1."""
    return _is_stable(response, values, 1.0011)
