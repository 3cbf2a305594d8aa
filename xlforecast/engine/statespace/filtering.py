"""Runs of the filter and the smoother, on states that are all of about one size."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.statespace.kernels import CANCELLED, Record, State, System, backward, forward

_LOG_2PI = math.log(2 * math.pi)
_NO_VIEWS = np.empty((0, 0))
_NO_RECORD = Record(*(np.empty((0,) * axes) for axes in (2, 2, 4, 3, 2, 4)))


class Tally(NamedTuple):
    rank: int
    """The directions of the state that are still unknown."""
    n: int
    """The values that could be predicted, with some doubt. The next two are sums over them."""
    logs: float
    squares: float
    diffuse_logs: float
    """Over the values that settled a direction."""
    certain: int
    """The values that the model gives no variance, and the largest error among them."""
    miss: float

    @property
    def loglik(self) -> float:
        """Given the values that settle the start, as ARIMA's is given those that differencing loses."""
        return math.nan if self.certain else -(self.n * _LOG_2PI + self.logs + self.squares) / 2

    def diffuse_term(self, directions: int) -> float:
        """What Durbin and Koopman's diffuse log-likelihood adds to that."""
        return -(directions * _LOG_2PI + self.diffuse_logs) / 2


class Path(NamedTuple):
    """Each has a row for each period, and NaN where nothing is known yet."""

    mean: Array
    se: Array


def system_of(transition: Array, design: Array, state_cov: Array, obs_var: Array) -> System:
    rows, columns = map(np.ascontiguousarray, transition.nonzero())
    return System(rows, columns, transition[rows, columns], design.copy(), state_cov.copy(), obs_var.copy())


def run(
    y: Array, system: System, start: State, record: Record = _NO_RECORD, views: Array = _NO_VIEWS
) -> tuple[Tally, State]:
    """`y` has a column for each series. The state that comes back is that of the period after it."""
    state = State(start.mean.copy(), start.cov.copy(), start.diffuse.copy())
    tally = Tally(*forward(y.copy(), system, state, len(state.diffuse), views, record))
    return tally, state._replace(diffuse=state.diffuse[: tally.rank])


def predictions(y: Array, system: System, start: State) -> tuple[Path, Tally, State]:
    """Of each row from those before it."""
    mean, variances = np.full((2, *y.shape), np.nan)
    tally, state = run(y, system, start, _NO_RECORD._replace(predicted=mean, variances=variances))
    return Path(mean, np.sqrt(variances)), tally, state


def _with_gains(y: Array, system: System) -> Record:
    gains = np.zeros((*y.shape, 2, system.design.shape[1]))
    return _NO_RECORD._replace(gains=gains, weights=np.zeros((*y.shape, 4)))


def settling(y: Array, system: System, start: State) -> Array:
    """How many values of each series are spent on the diffuse start."""
    record = _with_gains(y, system)
    run(y, system, start, record)
    return np.asarray(np.count_nonzero(record.weights[:, :, 1], axis=0))


def responses(h: int, system: System, start: State) -> tuple[Array, Array]:
    """For each next value of one series, what an error of one standard error adds to it and to the state."""
    y = np.zeros((h, 1))  # the gains do not depend on the values
    record = _with_gains(y, system)
    run(y, system, start, record)
    se = record.weights[:, 0, 0] ** -0.5
    return se, record.gains[:, 0, 0] * se[:, None]


def estimates(y: Array, system: System, start: State, views: Array) -> tuple[Path, Path]:
    """The filtered and the smoothed values of views @ state. The data must settle the whole start."""
    shape = len(y), len(views)
    record = _with_gains(y, system)._replace(
        means=np.empty(shape), cross=np.zeros((*shape, 2, views.shape[1]))
    )
    run(y, system, start, record, views.copy())
    parts = record.cross[:, :, 0] * views
    variances, floor = parts.sum(axis=2), 100 * CANCELLED * np.abs(parts).sum(axis=2)
    unknown = record.cross[:, :, 1].any(axis=2)

    def path(mean: Array, variance: Array) -> Path:
        return Path(mean, np.sqrt(np.where(variance > floor, variance, 0.0)))

    filtered = path(record.means, variances)
    means, diffuse = record.means.copy(), np.flatnonzero(record.weights[:, :, 1].any(axis=1))
    backward(system, record, int(diffuse.max(initial=-1)), means, variances)
    filtered.mean[unknown] = filtered.se[unknown] = np.nan
    return filtered, path(means, variances)
