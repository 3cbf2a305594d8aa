"""The Kalman filter and smoother as functions of arrays, for states that are scaled to about one size."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.statespace.kernels import CANCELLED, Record, State, System, backward, forward

LOG_2PI = math.log(2 * math.pi)
_NO_SELECTION = np.empty((0, 0))
_NO_RECORD = Record(*(np.empty((0,) * axes) for axes in (2, 2, 4, 3, 2, 4)))


class LikelihoodTerms(NamedTuple):
    """The sums that a run of the filter gives for the prediction error decomposition."""

    rank: int
    """How many directions of the state are still diffuse."""
    n: int
    """How many errors v have a finite variance F > 0. `logs` sums their log F, and `squares` v^2 / F."""
    logs: float
    squares: float
    diffuse_logs: float
    """The sum of the logs of the diffuse variances, over the values that initialise the state."""
    n_exact: int
    """How many values have a prediction variance of 0. `exact_error` is their largest error."""
    exact_error: float

    @property
    def loglik(self) -> float:
        """The log-likelihood given the values that initialise the state, like ARIMA's after differencing."""
        return math.nan if self.n_exact else -(self.n * LOG_2PI + self.logs + self.squares) / 2

    def diffuse_term(self, directions: int) -> float:
        """What Durbin and Koopman's diffuse log-likelihood adds to `loglik`."""
        return -(directions * LOG_2PI + self.diffuse_logs) / 2


class Path(NamedTuple):
    """Means and standard errors with a row for each period. NaN while the state is still diffuse."""

    mean: Array
    se: Array


def system_of(transition: Array, design: Array, state_cov: Array, obs_var: Array) -> System:
    rows, columns = map(np.ascontiguousarray, transition.nonzero())
    return System(rows, columns, transition[rows, columns], design.copy(), state_cov.copy(), obs_var.copy())


def run(
    y: Array, system: System, start: State, record: Record = _NO_RECORD, selection: Array = _NO_SELECTION
) -> tuple[LikelihoodTerms, State]:
    """Filter `y`, which has a column for each series. The state returned is that of the period after it."""
    state = State(start.mean.copy(), start.cov.copy(), start.diffuse.copy())
    terms = LikelihoodTerms(*forward(y.copy(), system, state, len(state.diffuse), selection, record))
    return terms, state._replace(diffuse=state.diffuse[: terms.rank])


def predictions(y: Array, system: System, start: State) -> tuple[Path, LikelihoodTerms, State]:
    """The one-step predictions of `y`, and the results of `run`."""
    mean, variances = np.full((2, *y.shape), np.nan)
    terms, state = run(y, system, start, _NO_RECORD._replace(predicted=mean, variances=variances))
    return Path(mean, np.sqrt(variances)), terms, state


def _with_gains(y: Array, system: System) -> Record:
    gains = np.zeros((*y.shape, 2, system.design.shape[1]))
    return _NO_RECORD._replace(gains=gains, weights=np.zeros((*y.shape, 4)))


def diffuse_counts(y: Array, system: System, start: State) -> Array:
    """How many values of each series initialise the diffuse state."""
    record = _with_gains(y, system)
    run(y, system, start, record)
    return np.asarray(np.count_nonzero(record.weights[:, :, 1], axis=0))


def responses(h: int, system: System, start: State) -> tuple[Array, Array]:
    """The next h one-step standard errors of a single series, and the state's response to such an error."""
    y = np.zeros((h, 1))  # the gains do not depend on the values
    record = _with_gains(y, system)
    run(y, system, start, record)
    se = record.weights[:, 0, 0] ** -0.5
    return se, record.gains[:, 0, 0] * se[:, None]


def estimates(y: Array, system: System, start: State, selection: Array) -> tuple[Path, Path]:
    """The filtered and the smoothed values of selection @ state. No direction may be left diffuse."""
    shape = len(y), len(selection)
    record = _with_gains(y, system)._replace(
        means=np.empty(shape), cross=np.zeros((*shape, 2, selection.shape[1]))
    )
    run(y, system, start, record, selection.copy())
    parts = record.cross[:, :, 0] * selection
    variances, floor = parts.sum(axis=2), 100 * CANCELLED * np.abs(parts).sum(axis=2)
    unknown = record.cross[:, :, 1].any(axis=2)

    def path(mean: Array, variance: Array) -> Path:
        return Path(mean, np.sqrt(np.where(variance > floor, variance, 0.0)))

    filtered = path(record.means, variances)
    means, diffuse = record.means.copy(), np.flatnonzero(record.weights[:, :, 1].any(axis=1))
    backward(system, record, int(diffuse.max(initial=-1)), means, variances)
    filtered.mean[unknown] = filtered.se[unknown] = np.nan
    return filtered, path(means, variances)
