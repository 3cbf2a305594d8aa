"""A user's model and data in units where every series and every state is of about one size."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.statespace.filtering import Tally, run, system_of
from xlforecast.engine.statespace.kernels import State, System
from xlforecast.engine.statespace.matrices import Matrices, is_diagonal
from xlforecast.engine.statespace.start import first_state, unit_roots
from xlforecast.errors import FormulaError

_VAGUEST = 1e11  # beyond this, the first update cancels most digits
_WIDEST = 1e60


class Prior(NamedTuple):
    """Of the state in the period before the first."""

    mean: Array
    cov: Array


class Problem(NamedTuple):
    y: Array
    matrices: Matrices
    prior: Prior | None
    directions: int
    """How many are diffuse at the start."""
    series_units: Array
    state_units: Array
    series_origin: Array
    state_origin: Array
    rounding: float
    """An error in y that counts as none."""

    @property
    def cost(self) -> int:
        """Of filtering one period, in about nanoseconds."""
        transition, design, _, obs_cov = self.matrices
        p, m = design.shape
        m += 0 if is_diagonal(obs_cov) else p
        return int(60 * (p + 1) + m * (np.count_nonzero(transition) + (m + 4) * (p + 2)))

    def prepared(self, matrices: Matrices) -> tuple[System, State] | None:
        """None if a part of the state that should be stationary is not."""
        transition, design, state_cov, obs_cov = matrices
        if self.prior:
            cov = transition @ self.prior.cov @ transition.T + state_cov
            start = State(transition @ self.prior.mean, cov, np.empty((0, len(cov))))
        elif found := first_state(transition, state_cov, self.directions):
            start = found
        else:
            return None
        if is_diagonal(obs_cov):
            return system_of(transition, design, state_cov, obs_cov.diagonal()), start
        # The filter takes a row's values one by one, so errors that go together become part of the state.
        p, m = design.shape

        def widened(matrix: Array, corner: Array | float) -> Array:
            whole = np.zeros((m + p, m + p))
            whole[:m, :m], whole[m:, m:] = matrix, corner
            return whole

        design = np.hstack((design, np.eye(p)))
        diffuse = np.hstack((start.diffuse, np.zeros((len(start.diffuse), p))))
        return (
            system_of(widened(transition, 0.0), design, widened(state_cov, obs_cov), np.zeros(p)),
            State(np.append(start.mean, np.zeros(p)), widened(start.cov, obs_cov), diffuse),
        )

    def tally(self, matrices: Matrices | None) -> Tally | None:
        prepared = matrices and self.prepared(matrices)
        return run(self.y, *prepared)[0] if prepared else None

    def holds_back(self, transition: Array) -> bool:
        """Whether an estimated root is so near 1 that the stationary start may be what keeps it below."""
        if self.prior or not np.isnan(self.matrices.transition).any():
            return False
        return int((np.abs(np.linalg.eigvals(transition)) > 0.99).sum()) > self.directions

    def is_exact(self, tally: Tally | None) -> bool:
        """Whether some values are predicted with no doubt, and rightly."""
        return bool(tally and tally.certain and not tally.rank and tally.miss <= self.rounding)


def problem_of(y: Array, matrices: Matrices, prior: Prior | None, init: str) -> Problem:
    # SIN(PI()) is 1e-16, which would pass for a link to a state that is in a huge unit.
    transition = np.where(np.abs(matrices.transition) < 1e-14, 0.0, matrices.transition)
    matrices = matrices._replace(transition=transition)
    series = _series_units(y, matrices)
    states = _state_units(matrices, series)
    with np.errstate(all="ignore"):
        scaled = Matrices(*map(np.divide, matrices, matrices.units(series, states)))
    for name, matrix, given in zip(Matrices._fields, scaled, matrices, strict=True):
        if not (np.abs(matrix[~np.isnan(given)]) < _WIDEST).all():
            raise FormulaError(
                f"{name} is out of all proportion to y and the other matrices: check its units."
            )
    levels = _levels(scaled, np.array([each[~np.isnan(each)][0] for each in y.T]) / series)
    origin = series * (np.nan_to_num(scaled.design) @ levels)
    if prior:
        prior = Prior(prior.mean / states - levels, prior.cov / np.outer(states, states))
        if prior.cov.max() > _VAGUEST * max(1.0, *(np.nan_to_num(each).max() for each in scaled[2:])):
            raise FormulaError(
                "initial_cov is so large beside y that rounding would spoil the result: "
                "leave it out, or use init=diffuse."
            )
    # Which states wander must not change during the search: the likelihoods would be of different data.
    counts = {"auto": unit_roots(scaled.transition), "diffuse": len(states), "stationary": 0}
    directions = 0 if prior else counts[init]
    rounding = 10 * ROUNDING * float(np.nanmax(np.abs(y) / series)) + 1e-9
    return Problem(
        (y - origin) / series, scaled, prior, directions, series, states, origin, levels * states, rounding
    )


def _series_units(y: Array, matrices: Matrices) -> Array:
    """The usual change, or for a constant whatever else gives a size."""
    units = []
    for values, variance in zip(y.T, matrices.obs_cov.diagonal(), strict=True):
        known = values[~np.isnan(values)]
        change, size = math.sqrt(np.sum(np.diff(known) ** 2) / len(known)), float(np.abs(known).max())
        units.append(
            change if change > ROUNDING * size else math.sqrt(np.nan_to_num(variance)) or size or 1.0
        )
    return np.array(units)


def _state_units(matrices: Matrices, series: Array) -> Array:
    """How much of a state moves some series by one of its units, now or later."""
    transition, seen = np.nan_to_num(matrices.transition), np.nan_to_num(matrices.design) / series[:, None]
    damped = transition / max(1.0, float(np.abs(np.linalg.eigvals(transition)).max()))
    reach = np.zeros(len(transition))
    for _ in transition:
        reach = np.maximum(reach, np.abs(seen).max(axis=0))
        seen, gross = seen @ damped, np.abs(seen) @ np.abs(damped)
        seen[np.abs(seen) < 1e-10 * gross] = 0.0
    own = np.sqrt(np.nan_to_num(matrices.state_cov.diagonal()))
    units = np.divide(1.0, reach, out=own, where=reach > 0)
    # The rest are seen only through estimated cells, and take the unit of what they link to.
    links = np.abs(np.nan_to_num(matrices.transition, nan=1.0))
    for _ in transition:
        for j in np.flatnonzero(units == 0).tolist():
            fed = units[np.isnan(matrices.transition[:, j])]
            units[j] = (links[j] * units).max() or fed.max(initial=0.0)
        for j in np.flatnonzero((units == 0) & np.isnan(matrices.design).any(axis=0))[:1].tolist():
            units[j] = series[np.isnan(matrices.design[:, j])][0]
    return np.where(units > 0, units, series[0])


def _levels(matrices: Matrices, first: Array) -> Array:
    """A state that stays as it is, and gives about the first values. Taking it out saves their digits."""
    transition, design, *_ = matrices
    stays = (transition == np.eye(len(transition))).all(axis=0) & ~np.isnan(design).any(axis=0)
    levels = np.zeros(len(transition))
    levels[stays] = np.linalg.lstsq(design[:, stays], first)[0]
    return levels
