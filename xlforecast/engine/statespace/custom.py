"""A state-space model from the user's own matrices, for one series or several."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Normal
from xlforecast.engine.statespace.filtering import Path, Tally, estimates, predictions, settling
from xlforecast.engine.statespace.kernels import State, System
from xlforecast.engine.statespace.matrices import Matrices, Unknown, unknowns_of
from xlforecast.engine.statespace.problem import Prior, Problem, problem_of
from xlforecast.engine.statespace.unknowns import Search
from xlforecast.errors import FormulaError

MOST_STATES = 60
MOST_SERIES = 30
_MOST_KEPT = 10_000_000  # periods x (states + series)^2, which the smoother holds


def _most_periods(states: int, series: int) -> int:
    return _MOST_KEPT // (states + series) ** 2


@dataclass(frozen=True)
class StateSpace:
    matrices: Matrices = field(compare=False)
    prior: Prior | None = field(compare=False)
    init: str
    content: tuple[bytes, ...] = field(init=False)
    """What the fit cache goes by."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "content", tuple(a.tobytes() for a in (*self.matrices, *(self.prior or ()))))

    def fit(self, y: Array, x: Array | None = None) -> "Solution":
        """`y` has a column for each series."""
        (n, p), m = y.shape, len(self.matrices.transition)
        if n > _most_periods(m, p):
            raise FormulaError(
                f"A model of this size has a limit of {_most_periods(m, p):,} periods and y has {n:,}: "
                "select the latest rows."
            )
        problem = problem_of(y, self.matrices, self.prior, self.init)
        search = Search(problem)
        k, known = len(search.space.unknowns), int(np.count_nonzero(~np.isnan(y)))
        if known < (least := problem.directions + k + 1):
            raise FormulaError(
                f"The model needs at least {least} values and y has {known}: select more data"
                f"{' or give numbers for the cells marked ?' * bool(k)}."
            )
        search.check_size()
        point = search.best() if k else np.empty(0)
        found = search.matrices(point)
        prepared = problem.prepared(found)
        if prepared is None:
            raise FormulaError(
                "transition has a root on the unit circle or too near it, in a part that should be "
                "stationary: use init=diffuse, or give initial_cov."
            )
        path, tally, end = predictions(problem.y, *prepared)
        _check(problem, tally, end)
        units = found.units(problem.series_units, problem.state_units)
        parts = zip(self.matrices, found, units, strict=True)
        matrices = Matrices(*(np.where(np.isnan(given), own * unit, given) for given, own, unit in parts))
        errors = search.standard_errors(point) if k and not tally.certain else np.full(k, np.nan)
        errors *= [units[which][i, j] for which, i, j in search.space.unknowns]
        return Solution(matrices, errors, problem, *prepared, path, tally, end)


def _check(problem: Problem, tally: Tally, end: State) -> None:
    if tally.rank:
        state = int(np.abs(end.diffuse).max(axis=0).argmax()) + 1
        raise FormulaError(
            f"design and transition do not let y determine state {state}: "
            "check that each state affects y in a way of its own, or give initial_cov."
        )
    if not (math.isfinite(tally.logs + tally.squares) and np.isfinite(end.cov).all()):
        raise FormulaError("transition makes the state grow past the largest number: check its cells.")
    if tally.miss > problem.rounding:
        raise FormulaError(
            "obs_cov and state_cov allow no error where y has one: give obs_cov a variance above 0, or ?."
        )


class Estimates(NamedTuple):
    filtered: Path
    smoothed: Path
    signal: Path
    """The series without their noise, from all the data."""


class Solution(NamedTuple):
    matrices: Matrices
    errors: Array
    """Of the unknowns. These two are in the user's units, and the rest in the problem's."""
    problem: Problem
    system: System
    start: State
    path: Path
    tally: Tally
    end: State

    @property
    def unknowns(self) -> list[Unknown]:
        return unknowns_of(self.problem.matrices)

    @property
    def n(self) -> int:
        return self.tally.n + self.tally.certain

    @property
    def logliks(self) -> tuple[float, float]:
        """Given the values that the start takes, and Durbin and Koopman's, which has a term for those."""
        problem, units = self.problem, self.problem.series_units
        logs = np.count_nonzero(~np.isnan(problem.y), axis=0) @ np.log(units)
        spent = settling(problem.y, self.system, self.start) @ np.log(units)
        # Theirs has directions of length 1 in the user's units.
        directions = self.start.diffuse[:, : len(problem.state_units)] * problem.state_units
        directions = directions[:, np.argsort(-problem.state_units)]  # large rows first, for QR's accuracy
        volume = np.log(np.abs(np.linalg.qr(directions.T).R.diagonal())).sum()
        diffuse = self.tally.loglik + self.tally.diffuse_term(problem.directions) + volume
        return float(self.tally.loglik - logs + spent), float(diffuse - logs)

    def _of_series(self, path: Path) -> Path:
        units = self.problem.series_units
        return Path(self.problem.series_origin + units * path.mean, units * path.se)

    @property
    def one_step(self) -> Path:
        return self._of_series(self.path)

    @property
    def residuals(self) -> Array:
        errors = self.problem.y - self.path.mean
        return np.where(self.path.se == 0, errors - errors, errors * self.problem.series_units)

    def forecast(self, h: int) -> Normal:
        """A column for each series."""
        p, m = self.matrices.design.shape
        if h > _most_periods(m, p):
            raise FormulaError(
                f"h is past the limit of {_most_periods(m, p):,} for a model of this size: lower it."
            )
        return Normal(*self._of_series(predictions(np.full((h, p), np.nan), self.system, self.end)[0]))

    def estimates(self) -> Estimates:
        problem, (p, size), m = self.problem, self.system.design.shape, len(self.problem.state_units)
        views = np.zeros((m + p, size))
        views[:, :m] = np.vstack((np.eye(m), self.system.design[:, :m]))
        filtered, smoothed = estimates(problem.y, self.system, self.start, views)
        states = (
            Path(problem.state_origin + problem.state_units * mean[:, :m], problem.state_units * se[:, :m])
            for mean, se in (filtered, smoothed)
        )
        return Estimates(
            next(states), next(states), self._of_series(Path(*(each[:, m:] for each in smoothed)))
        )
