"""The user's matrices, where NaN is a cell to estimate: checked, scaled and given an initial state."""

import math
from importlib import import_module
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, Mask, max_abs, observed
from xlforecast.engine.qr import regress
from xlforecast.engine.statespace.filtering import LikelihoodTerms, run, system_of
from xlforecast.engine.statespace.kernels import State, System
from xlforecast.errors import FormulaError

TOLERANCE = 1e-8  # how far rounding can take a covariance from being one

_VAGUEST = 1e11  # beyond this, the first update cancels most digits
_WIDEST = 1e60
# A repeated unit root is computed to a few digits only, and a typed cosine has no more.
_UNIT_ROOT = 0.999
_DOUBLINGS = 50


class Matrices(NamedTuple):
    """x(t) = transition x(t-1) + u(t) and y(t) = design x(t) + e(t), with the covariances of u and e."""

    transition: Array
    design: Array
    state_cov: Array
    obs_cov: Array

    def units(self, series: Array, states: Array) -> "Matrices":
        """Each cell's unit, from those of the series and of the states."""
        pairs = (states, 1 / states), (series, 1 / states), (states, states), (series, series)
        return Matrices(*(np.outer(*pair) for pair in pairs))


class Unknown(NamedTuple):
    matrix: int
    row: int
    column: int

    @property
    def key(self) -> str:
        return f"{Matrices._fields[self.matrix]}{self.row + 1}_{self.column + 1}"

    @property
    def is_variance(self) -> bool:
        return self.matrix > 1 and self.row == self.column

    @property
    def is_covariance(self) -> bool:
        return self.matrix > 1 and self.row != self.column


def unknowns_of(matrices: Matrices) -> list[Unknown]:
    """The cells to estimate, counting only the lower half of a covariance matrix."""
    return [
        Unknown(which, row, column)
        for which, matrix in enumerate(matrices)
        for row, column in np.argwhere(np.isnan(matrix)).tolist()
        if which < 2 or column <= row
    ]


def checked_covariance(matrix: Array, name: str) -> Array:
    """The matrix made exactly symmetric. It is refused unless its known cells can be a covariance's."""

    def refuse(where: Mask, cause: str, cure: str) -> None:
        for row, column in np.argwhere(where)[:1].tolist():
            raise FormulaError(f"{name} {cause} in row {row + 1}, column {column + 1}: {cure}.")

    variances, is_known = matrix.diagonal(), ~np.isnan(matrix)
    refuse(np.diag(variances) < 0, "has a negative variance", "use 0 or more")
    largest = np.outer(np.sqrt(variances), np.sqrt(variances))
    differs = np.abs(matrix - matrix.T) > TOLERANCE * np.fmax(largest, np.abs(matrix))
    refuse(differs | (is_known != is_known.T), "is not symmetric", "fill in both of its halves alike")
    is_constant = (variances == 0) | (variances == 0)[:, None]
    refuse(is_constant & (matrix != 0), "has a covariance with something of no variance", "make it 0")
    refuse(
        np.abs(matrix) > (1 + TOLERANCE) * largest,
        "is not positive semi-definite, with a correlation beyond 1",
        "make that covariance smaller",
    )
    whole = np.flatnonzero(variances > 0)
    whole = whole[is_known[np.ix_(whole, whole)].all(axis=1)]
    part = np.ix_(whole, whole)
    if len(whole) and np.linalg.eigvalsh(matrix[part] / largest[part])[0] < -TOLERANCE * len(whole):
        raise FormulaError(
            f"{name} is not positive semi-definite, so some sum of its terms has a negative variance: "
            "make its covariances smaller."
        )
    return (matrix + matrix.T) / 2


def is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


class Prior(NamedTuple):
    """The distribution of the state in the period before the first."""

    mean: Array
    cov: Array


class ScaledModel(NamedTuple):
    """The data, matrices and prior, after subtracting the origins and dividing by the units."""

    y: Array
    matrices: Matrices
    prior: Prior | None
    directions: int
    """How many directions of the initial state are diffuse."""
    series_units: Array
    state_units: Array
    series_origin: Array
    state_origin: Array
    rounding: float
    """The largest error in y that counts as rounding."""

    @property
    def cost(self) -> int:
        """The time to filter one period, in about nanoseconds."""
        transition, design, _, obs_cov = self.matrices
        p, m = design.shape
        m += 0 if is_diagonal(obs_cov) else p
        return int(60 * (p + 1) + m * (np.count_nonzero(transition) + (m + 4) * (p + 2)))

    def prepared(self, matrices: Matrices) -> tuple[System, State] | None:
        """The system and initial state to filter with. None if a part that should be stationary is not."""
        transition, design, state_cov, obs_cov = matrices
        if self.prior:
            cov = transition @ self.prior.cov @ transition.T + state_cov
            start = State(transition @ self.prior.mean, cov, np.empty((0, len(cov))))
        elif found := _initial_state(transition, state_cov, self.directions):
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

    def likelihood(self, matrices: Matrices | None) -> LikelihoodTerms | None:
        prepared = matrices and self.prepared(matrices)
        return run(self.y, *prepared)[0] if prepared else None

    def is_near_unit_root(self, transition: Array) -> bool:
        """Whether an estimated root is so near 1 that the stationary start may be what keeps it below."""
        if self.prior or not np.isnan(self.matrices.transition).any():
            return False
        return int((np.abs(np.linalg.eigvals(transition)) > 0.99).sum()) > self.directions

    def is_exact(self, terms: LikelihoodTerms | None) -> bool:
        """Whether some values have a prediction variance of 0, and are indeed predicted exactly."""
        return bool(terms and terms.n_exact and not terms.rank and terms.exact_error <= self.rounding)


def scaled_model(y: Array, matrices: Matrices, prior: Prior | None, init: str) -> ScaledModel:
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
    levels = _levels(scaled, np.array([observed(each)[0] for each in y.T]) / series)
    origin = series * (np.nan_to_num(scaled.design) @ levels)
    if prior:
        prior = Prior(prior.mean / states - levels, prior.cov / np.outer(states, states))
        if prior.cov.max() > _VAGUEST * max(1.0, *(np.nan_to_num(each).max() for each in scaled[2:])):
            raise FormulaError(
                "initial_cov is so large beside y that rounding would spoil the result: "
                "leave it out, or use init=diffuse."
            )
    # Which states are diffuse must not change during the search: the likelihoods would be of different data.
    counts = {"auto": _unit_roots(scaled.transition), "diffuse": len(states), "stationary": 0}
    directions = 0 if prior else counts[init]
    rounding = 10 * ROUNDING * float(np.nanmax(np.abs(y) / series)) + 1e-9
    return ScaledModel(
        (y - origin) / series, scaled, prior, directions, series, states, origin, levels * states, rounding
    )


def _series_units(y: Array, matrices: Matrices) -> Array:
    """Each series' unit: its root mean squared change, or for a constant its noise or its size."""
    units = []
    for values, variance in zip(y.T, matrices.obs_cov.diagonal(), strict=True):
        known = observed(values)
        change, size = math.sqrt(np.sum(np.diff(known) ** 2) / len(known)), max_abs(known)
        units.append(
            change if change > ROUNDING * size else math.sqrt(np.nan_to_num(variance)) or size or 1.0
        )
    return np.array(units)


def _state_units(matrices: Matrices, series: Array) -> Array:
    """Each state's unit: the amount of it that moves some series by one unit, now or later."""
    transition, seen = np.nan_to_num(matrices.transition), np.nan_to_num(matrices.design) / series[:, None]
    damped = transition / max(1.0, float(np.abs(np.linalg.eigvals(transition)).max()))
    effects = np.zeros(len(transition))
    for _ in transition:
        effects = np.maximum(effects, np.abs(seen).max(axis=0))
        seen, gross = seen @ damped, np.abs(seen) @ np.abs(damped)
        seen[np.abs(seen) < 1e-10 * gross] = 0.0
    own = np.sqrt(np.nan_to_num(matrices.state_cov.diagonal()))
    units = np.divide(1.0, effects, out=own, where=effects > 0)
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
    """An origin for the state: levels that give about the first values. Subtracting it saves digits."""
    transition, design, *_ = matrices
    stays = (transition == np.eye(len(transition))).all(axis=0) & ~np.isnan(design).any(axis=0)
    levels = np.zeros(len(transition))
    levels[stays] = regress(design[:, stays], first)
    return levels


def _unit_roots(transition: Array) -> int:
    """How many unit roots the transition has, whatever its unknown cells turn out to be."""
    fills = 0.0, np.random.RandomState(0).uniform(0.2, 0.4, transition.shape)
    own, other = (np.linalg.eigvals(np.where(np.isnan(transition), fill, transition)) for fill in fills)
    stays = np.abs(own[:, None] - other).min(axis=1) < 1 - _UNIT_ROOT
    return int((stays & (np.abs(own) > _UNIT_ROOT)).sum())


def _initial_state(transition: Array, state_cov: Array, directions: int) -> State | None:
    """A state diffuse along that many of the largest roots. None unless the rest is stationary."""
    m = len(transition)
    if directions == m:
        return State(np.zeros(m), np.zeros((m, m)), np.eye(m))
    basis = np.eye(m)
    if directions:
        moduli = np.sort(np.abs(np.linalg.eigvals(transition)))
        inner, outer = moduli[-directions - 1 :][:2]
        if outer - inner < 1e-5:
            return None
        # The first Schur vectors span the non-stationary part, on which the rest does not depend.
        _, basis, count = import_module("scipy.linalg").schur(
            transition, sort=lambda real, imaginary: abs(complex(real, imaginary)) > (inner + outer) / 2
        )
        if count != directions:
            return None
    rest = basis[:, directions:]
    cov = _stationary(rest.T @ transition @ rest, rest.T @ state_cov @ rest)
    return None if cov is None else State(np.zeros(m), rest @ cov @ rest.T, basis[:, :directions].T.copy())


def _stationary(transition: Array, state_cov: Array) -> Array | None:
    """The stationary covariance, the sum of T^k Q T'^k, by doubling. None if it diverges."""
    cov, power = state_cov, transition
    for _ in range(_DOUBLINGS):
        size = max_abs(power)
        if size < 1e-10:
            return cov
        if not size < 1e20:
            break
        cov, power = cov + power @ cov @ power.T, power @ power
    return None
