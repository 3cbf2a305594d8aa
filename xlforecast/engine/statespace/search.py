"""Multi-start maximisation of a likelihood that has several local maxima, often where a variance is zero.

A standard deviation is searched as unit * sinh(x). That is its logarithm far from zero, and passes smoothly
through zero, so the search needs no bounds.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.inference import STEP, inverse_information
from xlforecast.engine.optimize import FINE, minimize
from xlforecast.engine.runtime.jit import inlined
from xlforecast.engine.runtime.timeout import check_time

ITERATIONS = 400

_ROUGH = 1e-3
_CLOSE = 0.3  # rough minima within this of the best are refined
_SAME = 0.05
_NEGLIGIBLE = 1e-6
_LEAST_GAIN = 1e-4
_LARGEST_VALUE = 1e11  # beyond this, rounding hides a worthwhile gain
_ROUNDS = 8
_VARIANCE_GRID = np.array([0.0, 0.03, 0.1, 0.3, *range(1, 10)])


@inlined
def with_gradient(
    value_at: Callable[[Array, Any], float], x: Array, gradient: Array, step: float, is_rough: bool, data: Any
) -> float:
    """The value at x, with its `gradient` by forward differences if `is_rough`, else by central ones."""
    value = value_at(x, data)
    for i in range(len(x) if value < math.inf else 0):
        at = x[i]
        x[i] = at + step
        gradient[i] = (value_at(x, data) - value) / step
        if not is_rough:
            x[i] = at - step
            gradient[i] = (gradient[i] + (value - value_at(x, data)) / step) / 2
        x[i] = at
        if not abs(gradient[i]) < math.inf:
            value = math.inf
    return value


class Objective(ABC):
    """A negative log-likelihood, which is infinite where the model is impossible."""

    step = 1e-4
    scale: Array
    """Each variable's rough standard error."""

    @abstractmethod
    def neg_loglik(self, x: Array) -> float: ...

    def at(self, points: Array) -> Array:
        return np.array([self.neg_loglik(x) for x in points])

    def optimize(self, x: Array, tolerance: float) -> tuple[float, bool]:
        """Move x to the nearest minimum. The loop is not compiled: a run of the filter costs far more."""
        differences, search = (vars(each)["py_func"] for each in (with_gradient, minimize))

        def function(x: Array, gradient: Array, _: None) -> Any:
            check_time()
            return differences(
                lambda x, _: self.neg_loglik(x), x, gradient, self.step, tolerance > FINE, None
            )

        bound = np.full(len(x), math.inf)
        value, converged = search(function, None, x, -bound, bound, self.scale, ITERATIONS, tolerance)
        return float(value), converged

    def covariance(self, x: Array, which: Sequence[int], steps: Array) -> Array:
        """The covariance of the variables `which`, with the others fixed, from the numerical Hessian."""
        sizes = steps / STEP
        moves = np.eye(len(x))[list(which)] * sizes[:, None]
        inverse = inverse_information(lambda move: self.neg_loglik(x + move @ moves), len(which))
        return inverse * np.outer(sizes, sizes)


def global_minimum(objective: Objective, starts: Iterable[Array], variances: Sequence[int]) -> Array | None:
    """The best local minimum from these starts, the earliest among equals. None if it does not converge.

    `variances` are the positions in x that stand for variances.
    """
    minima = [(objective.optimize(x, _ROUGH)[0], x) for x in map(np.array, starts)]
    least = min(value for value, _ in minima)
    if not least < _LARGEST_VALUE:
        return None
    distinct: list[tuple[float, Array]] = []
    for value, x in minima:
        if value < least + _CLOSE and not any(_is_same(objective, (value, x), seen) for seen in distinct):
            distinct.append((value, x))
    refined = [(*objective.optimize(x, FINE), x) for _, x in distinct]
    least = min(each[0] for each in refined)
    value, converged, x = next(each for each in refined if each[0] <= least + _NEGLIGIBLE)
    for _ in range(_ROUNDS):
        probes = _probes(x, variances, objective.step)
        values = objective.at(probes)
        if values.min() < value - _LEAST_GAIN:
            x = probes[values.argmin()]
        elif converged:
            # Beside an impossible model the search stalls, which is not the same as a minimum.
            is_clear = np.isfinite(values[: 2 * len(x)]).all()
            return _with_exact_zeros(objective, x, value, variances) if is_clear else None
        value, converged = objective.optimize(x, FINE)
    return None


def _is_same(objective: Objective, one: tuple[float, Array], other: tuple[float, Array]) -> bool:
    """Whether two rough minima have no ridge between them. Signs are ignored, as they seldom matter."""
    halfway = np.copysign((abs(one[1]) + abs(other[1])) / 2, other[1])
    return abs(one[0] - other[0]) < _SAME and objective.neg_loglik(halfway) <= max(one[0], other[0])


def _probes(x: Array, variances: Sequence[int], step: float) -> Array:
    """Points to check a minimum against: its neighbours, and a grid of each variance, as 0 has no slope."""
    moves = 3 * step * np.eye(len(x))
    grids = np.tile(x, (len(variances), len(_VARIANCE_GRID), 1))
    for points, i in zip(grids, variances, strict=True):
        points[:, i] = np.copysign(_VARIANCE_GRID, x[i])
    return np.vstack((x + moves, x - moves, *grids))


def _with_exact_zeros(objective: Objective, x: Array, value: float, variances: Sequence[int]) -> Array:
    """x with exactly zero for each variance whose likelihood is as good at zero."""
    for i in variances:
        trial = x.copy()
        trial[i] = 0.0
        if objective.neg_loglik(trial) <= value + _NEGLIGIBLE:
            x = trial
    return x
