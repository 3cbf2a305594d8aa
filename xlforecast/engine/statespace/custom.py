"""A state-space model from the user's own matrices, for one series or several."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, n_observed
from xlforecast.engine.model import Normal
from xlforecast.engine.qr import triangular_factor
from xlforecast.engine.statespace.filtering import (
    LikelihoodTerms,
    Path,
    diffuse_counts,
    estimates,
    predictions,
)
from xlforecast.engine.statespace.kernels import State, System
from xlforecast.engine.statespace.matrices import (
    Matrices,
    Prior,
    ScaledModel,
    Unknown,
    scaled_model,
    unknowns_of,
)
from xlforecast.engine.statespace.unknowns import Search
from xlforecast.errors import FormulaError

MOST_STATES = 60
MOST_SERIES = 30
_MOST_KEPT = 10_000_000  # periods x (states + series)^2, which the smoother holds


def _most_periods(states: int, series: int) -> int:
    return _MOST_KEPT // (states + series) ** 2


@dataclass(frozen=True)
class StateSpace:
    """Linear Gaussian state-space model with constant matrices, whose NaN cells are estimated.

        x[t] = transition x[t-1] + u[t],  u[t] ~ N(0, state_cov)
        y[t] = design x[t] + e[t],        e[t] ~ N(0, obs_cov)

    The state starts from `prior`, or as `init` says. Kalman (1960); Durbin and Koopman (2012).
    """

    matrices: Matrices = field(compare=False)
    prior: Prior | None = field(compare=False)
    init: str
    content: tuple[bytes, ...] = field(init=False)
    """The matrices' bytes, by which the fit cache compares models."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "content", tuple(a.tobytes() for a in (*self.matrices, *(self.prior or ()))))

    def fit(self, y: Array, x: Array | None = None) -> "StateSpaceFit":
        """`y` has a column for each series."""
        (n, p), m = y.shape, len(self.matrices.transition)
        if n > _most_periods(m, p):
            raise FormulaError(
                f"A model of this size has a limit of {_most_periods(m, p):,} periods and y has {n:,}: "
                "select the latest rows."
            )
        scaled = scaled_model(y, self.matrices, self.prior, self.init)
        search = Search(scaled)
        k, known = len(search.space.unknowns), n_observed(y)
        if known < (least := scaled.directions + k + 1):
            raise FormulaError(
                f"The model needs at least {least} values and y has {known}: select more data"
                f"{' or give numbers for the cells marked ?' if k else ''}."
            )
        search.check_size()
        point = search.best() if k else np.empty(0)
        found = search.matrices(point)
        prepared = scaled.prepared(found)
        if prepared is None:
            raise FormulaError(
                "transition has a root on the unit circle or too near it, in a part that should be "
                "stationary: use init=diffuse, or give initial_cov."
            )
        path, terms, end = predictions(scaled.y, *prepared)
        _check(scaled, terms, end)
        units = found.units(scaled.series_units, scaled.state_units)
        parts = zip(self.matrices, found, units, strict=True)
        matrices = Matrices(*(np.where(np.isnan(given), own * unit, given) for given, own, unit in parts))
        errors = search.standard_errors(point) if k and not terms.n_exact else np.full(k, np.nan)
        errors *= [units[which][i, j] for which, i, j in search.space.unknowns]
        return StateSpaceFit(matrices, errors, scaled, *prepared, path, terms, end)


def _check(scaled: ScaledModel, terms: LikelihoodTerms, end: State) -> None:
    if terms.rank:
        state = int(np.abs(end.diffuse).max(axis=0).argmax()) + 1
        raise FormulaError(
            f"design and transition do not let y determine state {state}: "
            "check that each state affects y in a way of its own, or give initial_cov."
        )
    if not (math.isfinite(terms.logs + terms.squares) and np.isfinite(end.cov).all()):
        raise FormulaError("transition makes the state grow past the largest number: check its cells.")
    if terms.exact_error > scaled.rounding:
        raise FormulaError(
            "obs_cov and state_cov allow no error where y has one: give obs_cov a variance above 0, or ?."
        )


class Estimates(NamedTuple):
    filtered: Path
    smoothed: Path
    signal: Path
    """The series without their noise, from all the data."""


class StateSpaceFit(NamedTuple):
    matrices: Matrices
    errors: Array
    """The unknowns' standard errors. These two fields are in the user's units, and the rest are scaled."""
    scaled: ScaledModel
    system: System
    start: State
    path: Path
    terms: LikelihoodTerms
    end: State

    @property
    def unknowns(self) -> list[Unknown]:
        return unknowns_of(self.scaled.matrices)

    @property
    def n(self) -> int:
        return self.terms.n + self.terms.n_exact

    @property
    def logliks(self) -> tuple[float, float]:
        """The log-likelihood given the values that initialise the state, and the diffuse log-likelihood."""
        scaled, units = self.scaled, self.scaled.series_units
        logs = np.count_nonzero(~np.isnan(scaled.y), axis=0) @ np.log(units)
        spent = diffuse_counts(scaled.y, self.system, self.start) @ np.log(units)
        # Durbin and Koopman's has directions of length 1 in the user's units.
        directions = self.start.diffuse[:, : len(scaled.state_units)] * scaled.state_units
        directions = directions[:, np.argsort(-scaled.state_units)]  # large rows first, for QR's accuracy
        volume = np.log(np.abs(triangular_factor(directions.T).diagonal())).sum()
        diffuse = self.terms.loglik + self.terms.diffuse_term(scaled.directions) + volume
        return float(self.terms.loglik - logs + spent), float(diffuse - logs)

    def _of_series(self, path: Path) -> Path:
        units = self.scaled.series_units
        return Path(self.scaled.series_origin + units * path.mean, units * path.se)

    @property
    def one_step(self) -> Path:
        return self._of_series(self.path)

    @property
    def residuals(self) -> Array:
        errors = self.scaled.y - self.path.mean
        return np.where(self.path.se == 0, errors - errors, errors * self.scaled.series_units)

    @property
    def innovations(self) -> Array:
        return self.residuals / self.one_step.se

    def forecast(self, h: int) -> Normal:
        """The next h values, with a column for each series."""
        p, m = self.matrices.design.shape
        if h > _most_periods(m, p):
            raise FormulaError(
                f"h is past the limit of {_most_periods(m, p):,} for a model of this size: lower it."
            )
        return Normal(*self._of_series(predictions(np.full((h, p), np.nan), self.system, self.end)[0]))

    def estimates(self) -> Estimates:
        scaled, (p, size), m = self.scaled, self.system.design.shape, len(self.scaled.state_units)
        selection = np.zeros((m + p, size))
        selection[:, :m] = np.vstack((np.eye(m), self.system.design[:, :m]))
        filtered, smoothed = estimates(scaled.y, self.system, self.start, selection)
        signal = self._of_series(Path(smoothed.mean[:, m:], smoothed.se[:, m:]))
        filtered, smoothed = (
            Path(scaled.state_origin + scaled.state_units * mean[:, :m], scaled.state_units * se[:, :m])
            for mean, se in (filtered, smoothed)
        )
        return Estimates(filtered, smoothed, signal)
