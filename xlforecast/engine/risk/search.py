"""Maximum-likelihood estimation of a volatility model: scaling, the initial variance and starting values."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.qr import regress
from xlforecast.engine.risk.kernels import ERROR, MOST_TERMS, OMEGA, ROWS, VARIANCE
from xlforecast.engine.risk.likelihood import (
    LEAST_ROOT,
    Problem,
    coefficients_at,
    is_stable,
    minimize_from,
    neg_loglik,
)
from xlforecast.engine.risk.structure import Space, Structure, space_of
from xlforecast.engine.runtime.timeout import stoppable
from xlforecast.engine.validation import not_converged, require_length
from xlforecast.errors import FormulaError

SAMPLE = slice(MOST_TERMS, -MOST_TERMS)
"""The columns of a work array that belong to returns."""

_BACKCAST = 0.94 ** np.arange(75)
# Starting values: the sum of the alphas, and of the betas.
_STARTS = ((0.08, 0.9), (0.25, 0.4), (0.01, 0.985), (0.1, 0.0))
# Higher orders have maxima with all the weight on one lag: the first or the last, of alphas and of betas.
_ENDS = ((0, 0), (0, -1), (-1, 0), (-1, -1))
# AR and MA terms that nearly cancel have maxima of their own, along the ridge where they do.
_RIDGE = (0.6, -0.6, 0.95, -0.95)
# Local maxima come from weak evidence. This gain in log-likelihood over a constant variance leaves only one.
_STRONG_EVIDENCE = 100


class Scaling(NamedTuple):
    """The kernels see (y - centre) / unit, so that percent and decimals give one model."""

    centre: float
    unit: float
    start: float
    """The scaled variance before the sample, or 0 for the mean squared error."""


class Estimates(NamedTuple):
    """The optimum, as the optimiser's vector `x` and as the kernels' coefficients `c`."""

    scaling: Scaling
    x: Array
    c: Array


def space_for(model: Structure, scaling: Scaling) -> Space:
    return space_of(model, scaling.unit if "omega" in model.held else 1.0)


def problem_of(model: Structure, scaling: Scaling, y: Array) -> Problem:
    work = np.zeros((ROWS, len(y) - model.shape[1] + 2 * MOST_TERMS))
    z = (y - scaling.centre) / scaling.unit
    return space_for(model, scaling).mapping, model.shape, z, scaling.start, work


def run(model: Structure, scaling: Scaling, c: Array, y: Array) -> tuple[float, Array]:
    """The negative log-likelihood of the scaled returns, and the filled work array."""
    _, shape, z, start, work = problem_of(model, scaling, y)
    return neg_loglik(c, np.empty_like(c), shape, z, start, work), work


def frozen(scaling: Scaling, work: Array) -> Scaling:
    """`scaling` with the initial variance of the sample in `work`, so that later returns cannot change it."""
    return scaling if scaling.start else scaling._replace(start=float(np.mean(work[ERROR, SAMPLE] ** 2)))


def refuse_constant(y: Array) -> None:
    if is_constant(y):
        raise FormulaError("The returns are all the same, so they show no risk: select returns that vary.")


def least_length(model: Structure) -> int:
    return 10 * max(1, len(model.places.keys() - model.held.keys() - {"mu"})) + model.shape[1]


def estimate(model: Structure, y: Array, previous: Array | None = None) -> Estimates:
    """Maximise the likelihood. `previous` is the x of nearly the same sample, and is tried first."""
    model.check()
    require_length(y, least_length(model), model.name)
    refuse_constant(y)
    scaling = _scaling(model, y)
    space, problem = space_for(model, scaling), problem_of(model, scaling, y)
    search = _Search(model, space, problem)
    for start, scale in search.starts(previous):
        if search.improve(start, scale) and search.is_decisive():
            break
    if search.x is None:
        if not is_stable(space.mapping[0], model.shape, LEAST_ROOT):
            raise FormulaError("The fixed AR or MA terms are not stationary or invertible: use smaller ones.")
        raise not_converged(model.name)
    if "ar" in space.roles and "ma" in space.roles:
        search.follow_ridge(search.x)
    if model.is_log:
        search.release_alphas(search.x)
    return Estimates(scaling, search.x, coefficients_at(search.x, space.mapping))


def _scaling(model: Structure, y: Array) -> Scaling:
    centre = model.held.get("mu", float(y.sum()) / len(y)) if "mu" in model.places else 0.0
    errors = y - centre
    unit = math.sqrt(errors @ errors / len(y))
    if model.init == "sample":
        return Scaling(centre, unit, 0.0)
    if lags := model.shape[1]:
        windows = np.lib.stride_tricks.sliding_window_view(errors / unit, lags + 1)
        design = np.column_stack([windows[:, :-1], np.full(len(windows), float("mu" in model.places))])
        errors = unit * (windows[:, -1] - design @ regress(design, windows[:, -1]))
    weights = _BACKCAST[: len(errors)]
    start = float(weights @ (errors[: len(weights)] / unit) ** 2 / weights.sum())
    return Scaling(centre, unit, start or 1.0)


@lru_cache(maxsize=256)
def _start(
    model: Structure, alpha: float, beta: float, ends: tuple[int, int] | None = None
) -> tuple[Array, Array]:
    """A starting x, and the rough standard errors that one observation would give it."""
    space = space_of(model, 1.0)
    roles, (_, matrix, n_shares) = space.roles, space.mapping
    sums = {"alpha": alpha / max(roles.count("alpha"), 1), "beta": beta / max(roles.count("beta"), 1)}
    if model.is_log:
        sums = {"alpha": 2 * sums["alpha"], "beta": (alpha + beta) / max(roles.count("beta"), 1)}
    values = sums | {"nu": 1 / 1.5 if model.dist == "ged" else 1 / 8}
    x = np.array([values.get(role, 0.0) for role in roles])
    for role, end in zip(sums, ends or (), strict=False):
        terms = np.flatnonzero(np.array(roles) == role)
        if len(terms):
            x[terms] = 0
            x[terms[end]] = sums[role] * len(terms)
    shares = x[:n_shares]
    shares /= 1 - np.cumsum(shares) + shares
    x = x.clip(space.lower, space.upper)
    alphas, gammas, betas = model.terms(coefficients_at(x, space.mapping)).sum(axis=1)
    slack = max(1 - betas - (0 if model.is_log else alphas + gammas / 2), 0.005)
    if not model.is_log:
        x[matrix[OMEGA] != 0] = slack
    errors = {"mu": 0.7, "omega": 0.1 if model.is_log else 2 * slack, "ar": 1.0, "ma": 1.0, "skew": 1.0}
    return x, np.array([errors.get(role, 0.5) for role in roles])


class _Search:
    """A multi-start search, which keeps the best optimum so far."""

    def __init__(self, model: Structure, space: Space, problem: Problem) -> None:
        self.model, self.space, self.problem = model, space, problem
        self.x: Array | None = None
        self.value = math.inf
        self.scale = np.empty(0)
        self.lower = space.lower
        if model.is_log:
            self.lower = np.where([role == "alpha" for role in space.roles], 0.0, space.lower)

    def starts(self, previous: Array | None) -> Iterator[tuple[Array, Array]]:
        root = math.sqrt(len(self.problem[2]))
        if previous is not None:
            yield previous.clip(self.lower, self.space.upper), _start(self.model, *_STARTS[0])[1] / root
        is_free = (self.space.lower < self.space.upper).tolist()
        has_terms = not {"alpha", "beta"}.isdisjoint(compress(self.space.roles, is_free))
        tries_ends = has_terms and self.model.shape[0] > 1 and previous is None
        for ends in (None, *_ENDS) if tries_ends else (None,):
            for alpha, beta in _STARTS[: 1 if not has_terms else 2 if ends else None]:
                x, scale = _start(self.model, alpha, beta, ends)
                yield x.copy(), scale / root

    def _minimize(self, x: Array, lower: Array, scale: Array) -> tuple[float, bool]:
        size = len(self.problem[2]) * len(x)
        return stoppable(minimize_from, x, lower, self.space.upper, scale, self.problem, size=size)

    def improve(self, x: Array, scale: Array) -> bool:
        """Optimise from `x`, and say whether that gave the best optimum so far."""
        value, converged = self._minimize(x, self.lower, scale)
        if is_best := converged and value < self.value - 1e-6:
            self.x, self.value, self.scale = x, value, scale
        return is_best

    def is_decisive(self) -> bool:
        """Whether other starts would lead to the optimum that was just found."""
        assert self.x is not None
        if self.model.shape[0] > 1:
            return False
        axes = zip(self.space.roles, self.x.tolist(), self.lower, self.space.upper, strict=True)
        if any(role in ("omega", "beta") and low < high and x in (low, high) for role, x, low, high in axes):
            return False
        work = self.problem[4]
        squares, variances = work[ERROR, SAMPLE] ** 2, work[VARIANCE, SAMPLE]
        n = len(squares)
        gain = n * (1 + np.log(squares.sum() / n)) - (np.log(variances) + squares / variances).sum()
        return bool(gain / 2 > _STRONG_EVIDENCE)

    def follow_ridge(self, best: Array) -> None:
        roles = np.array(self.space.roles)
        for root in _RIDGE:
            x = np.where((roles == "ar") | (roles == "ma"), 0.0, best)
            x[self.space.roles.index("ar")], x[self.space.roles.index("ma")] = root, -root
            self.improve(x, self.scale)

    def release_alphas(self, best: Array) -> None:
        """Let EGARCH's alphas go below 0, if the recursion then still forgets its initial variance.

        Where it does not, as in short samples, the likelihood has false maxima that are a matter of chance.
        """
        if not (best[self.lower != self.space.lower] == 0).any():
            return
        x = best.copy()
        _, converged = self._minimize(x, self.space.lower, self.scale)
        mapping, shape, z, _, work = self.problem
        c, ends = coefficients_at(x, mapping), []
        for start in (0.5, 2.0):
            neg_loglik(c, np.empty_like(c), shape, z, start, work)
            ends.append(work[VARIANCE, SAMPLE][-1])
        if converged and math.isclose(*ends, rel_tol=1e-3):
            self.x = x
