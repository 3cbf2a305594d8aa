"""A volatility model's coefficients in the data's unit, and their covariance."""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.inference import central_differences, covariance_from
from xlforecast.engine.risk.kernels import ERROR, MU, OMEGA, TAIL, VARIANCE
from xlforecast.engine.risk.likelihood import coefficients_at, objective
from xlforecast.engine.risk.search import SAMPLE, Estimates, Scaling, problem_of, space_for
from xlforecast.engine.risk.structure import Structure


def reported(model: Structure, scaling: Scaling, c: Array) -> Array:
    """In the order of `model.places`."""
    values = c.copy()
    values[MU] = scaling.centre + scaling.unit * c[MU]
    if model.is_log:
        values[OMEGA] += 2 * math.log(scaling.unit) * (1 - model.terms(c)[2].sum())
    else:
        values[OMEGA] *= scaling.unit**2
    if c[TAIL]:
        values[TAIL] = 1 / c[TAIL]
    return values[list(model.places.values())]


def covariance(model: Structure, estimates: Estimates, y: Array, is_robust: bool) -> tuple[list[str], Array]:
    """Of the coefficients that can move, with those on a limit held there.

    The inverse Hessian, or Bollerslev and Wooldridge's (1992) sandwich.
    """
    scaling, x, _ = estimates
    space, problem = space_for(model, scaling), problem_of(model, scaling, y)
    work = problem[4]

    def at(move: Array) -> Array:
        """The reported coefficients, the gradient, and each observation's log-likelihood, end to end."""
        point = x + move
        c, gradient = coefficients_at(point, space.mapping), np.full(len(x), np.nan)
        objective(point, gradient, problem)
        variances = work[VARIANCE, SAMPLE][: None if is_robust else 0]
        z = work[ERROR, SAMPLE][: len(variances)] / np.sqrt(variances)
        logliks = model.shocks(c).log_density(z) - np.log(variances) / 2
        return np.concatenate((reported(model, scaling, c), gradient, logliks))

    inside, k = np.flatnonzero((space.lower < x) & (x < space.upper)), len(model.places)
    if not len(inside):
        return [], np.empty((0, 0))
    steps = np.array([_step(model, space.roles[i], x[i], len(y)) for i in inside])
    slopes = central_differences(at, np.eye(len(x))[inside], steps)
    is_free = slopes[:, :k].any(axis=1)  # a share of nothing moves nothing
    jacobian, hessian, scores = np.split(slopes[is_free], [k, k + len(x)], axis=1)
    matrix = covariance_from(hessian[:, inside[is_free]])
    if is_robust:
        matrix = matrix @ (scores @ scores.T) @ matrix
    moves = jacobian.any(axis=0) & np.array([name not in model.held for name in model.places])
    names = [name for name, is_kept in zip(model.places, moves, strict=True) if is_kept]
    return names, jacobian[:, moves].T @ matrix @ jacobian[:, moves]


def _step(model: Structure, role: str, value: float, n: int) -> float:
    if role in ("mu", "ar", "ma") and (model.is_log or model.dist == "ged"):
        # The likelihood has a kink wherever an error is 0, so its curvature shows only across many of them.
        return 0.5 / math.sqrt(n) if role == "mu" or not model.shape[2] else 0.05 / math.sqrt(n)
    return 1e-5 * value if role == "omega" and not model.is_log else 1e-6
