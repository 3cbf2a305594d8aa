"""The highest peak of a likelihood that has several, and often has them where a variance is zero.

A standard deviation is searched as unit * sinh(x). That is its logarithm far from zero, and passes smoothly
through zero, so the search needs no bounds.
"""

import math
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
_CLOSE = 0.3  # rough peaks within this of the best are finished
_SAME = 0.05
_NEGLIGIBLE = 1e-6
_WORTHWHILE = 1e-4
_HOPELESS = 1e11  # beyond this, rounding hides a worthwhile gain
_ROUNDS = 8
_LADDER = np.array([0.0, 0.03, 0.1, 0.3, *range(1, 10)])


@inlined
def with_slopes(
    value_at: Callable[[Array, Any], float], x: Array, gradient: Array, step: float, is_rough: bool, data: Any
) -> float:
    """An objective for `minimize`. Rounding would swamp a tiny step, so the last digits need both sides."""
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


class Surface:
    """A negative log-likelihood, which is infinite where the model is impossible."""

    step = 1e-4

    def __init__(self, deviance: Callable[[Array], float], scale: Array) -> None:
        """`scale` is each variable's rough standard error."""
        self.deviance, self.scale = deviance, scale

    def at(self, points: Array) -> Array:
        return np.array([self.deviance(x) for x in points])

    def descend(self, x: Array, tolerance: float) -> tuple[float, bool]:
        """Move x to the nearest minimum. The loop is not compiled: a run of the filter costs far more."""
        differences, search = (vars(each)["py_func"] for each in (with_slopes, minimize))

        def objective(x: Array, gradient: Array, _: None) -> Any:
            check_time()
            return differences(lambda x, _: self.deviance(x), x, gradient, self.step, tolerance > FINE, None)

        bound = np.full(len(x), math.inf)
        value, converged = search(objective, None, x, -bound, bound, self.scale, ITERATIONS, tolerance)
        return float(value), converged

    def covariance(self, x: Array, which: Sequence[int], steps: Array) -> Array:
        """Of those variables, with the others held still, from differences over those steps."""
        sizes = steps / STEP
        moves = np.eye(len(x))[list(which)] * sizes[:, None]
        inverse = inverse_information(lambda move: self.deviance(x + move @ moves), len(which))
        return np.asarray(inverse * np.outer(sizes, sizes))


def summit(surface: Surface, starts: Iterable[Array], variances: Sequence[int]) -> Array | None:
    """None if the search does not converge. Of equal peaks, the earliest start's.

    `variances` are the positions of those variables.
    """
    peaks = [(surface.descend(x, _ROUGH)[0], x) for x in map(np.array, starts)]
    least = min(value for value, _ in peaks)
    if not least < _HOPELESS:
        return None
    distinct: list[tuple[float, Array]] = []
    for value, x in peaks:
        if value < least + _CLOSE and not any(_is_same(surface, (value, x), seen) for seen in distinct):
            distinct.append((value, x))
    finished = [(*surface.descend(x, FINE), x) for _, x in distinct]
    least = min(peak[0] for peak in finished)
    value, converged, x = next(peak for peak in finished if peak[0] <= least + _NEGLIGIBLE)
    for _ in range(_ROUNDS):
        probes = _probes(x, variances, surface.step)
        values = surface.at(probes)
        if values.min() < value - _WORTHWHILE:
            x = probes[values.argmin()]
        elif converged:
            # Beside an impossible model the search stalls, which is not the same as a peak.
            is_clear = np.isfinite(values[: 2 * len(x)]).all()
            return _snapped(surface, x, value, variances) if is_clear else None
        value, converged = surface.descend(x, FINE)
    return None


def _is_same(surface: Surface, one: tuple[float, Array], other: tuple[float, Array]) -> bool:
    """Whether two rough peaks have no valley between them. A sign is usually of no account."""
    halfway = np.copysign((abs(one[1]) + abs(other[1])) / 2, other[1])
    return abs(one[0] - other[0]) < _SAME and surface.deviance(halfway) <= max(one[0], other[0])


def _probes(x: Array, variances: Sequence[int], step: float) -> Array:
    """The neighbours of x, then x with each variance at each size: a small one has no slope to follow."""
    moves = 3 * step * np.eye(len(x))
    rungs = np.tile(x, (len(variances), len(_LADDER), 1))
    for points, i in zip(rungs, variances, strict=True):
        points[:, i] = np.copysign(_LADDER, x[i])
    return np.vstack((x + moves, x - moves, *rungs))


def _snapped(surface: Surface, x: Array, value: float, variances: Sequence[int]) -> Array:
    """With exactly zero for each variance that is as good at zero."""
    for i in variances:
        trial = x.copy()
        trial[i] = 0.0
        if surface.deviance(trial) <= value + _NEGLIGIBLE:
            x = trial
    return x
