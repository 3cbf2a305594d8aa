"""The box that the search moves in, and its map to the coefficients of a model."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.risk.kernels import OMEGA, TAIL, TERMS
from xlforecast.engine.risk.likelihood import Map
from xlforecast.engine.risk.structure import MOST_SKEW, Structure
from xlforecast.errors import FormulaError

LEAST_OMEGA = 1e-9  # of the sample variance
ROUNDING = 1e-9


class Axis(NamedTuple):
    role: str
    """The stem of a coefficient's name."""
    moves: dict[int, float]
    """What one unit adds to the coefficient at each place."""
    lower: float = -math.inf
    upper: float = math.inf


class Space(NamedTuple):
    roles: tuple[str, ...]
    mapping: Map
    lower: Array
    upper: Array


@lru_cache(maxsize=64)
def space_of(model: Structure, unit: float) -> Space:
    """For returns that are divided by `unit`, which matters only to a fixed omega.

    A fixed mu is no part of it: the returns are centred on that.
    """
    m, n_ar, n_ma, _, _ = model.shape
    offset, held = np.zeros(TERMS + 3 * m + n_ar + n_ma), model.held
    for name, value in held.items():
        if name != "mu":
            offset[model.places[name]] = 1 / value if name == "nu" else value
    shares = _shares(model, offset)
    axes = shares + [
        Axis(name.rstrip("0123456789"), {place: 1.0}, *_limits(model, name))
        for name, place in model.places.items()
        if name not in held and not any(place in share.moves for share in shares)
    ]
    matrix = np.zeros((len(offset), len(axes)))
    for column, axis in zip(matrix.T, axes, strict=True):
        column[list(axis.moves)] = list(axis.moves.values())
    if "omega" in held and model.is_log:
        betas, shift = slice(TERMS + 2 * m, TERMS + 3 * m), 2 * math.log(unit)
        offset[OMEGA] -= shift * (1 - offset[betas].sum())
        matrix[OMEGA] = shift * matrix[betas].sum(axis=0)
    elif "omega" in held:
        offset[OMEGA] /= unit**2
    lower, upper = np.array([axis.lower for axis in axes]), np.array([axis.upper for axis in axes])
    return Space(tuple(axis.role for axis in axes), (offset, matrix, len(shares)), lower, upper)


def _limits(model: Structure, name: str) -> tuple[float, float]:
    if model.places[name] == TAIL:
        return 1 / model.nu_limits[1], 1 / model.nu_limits[0]
    if name == "skew":
        return -MOST_SKEW, MOST_SKEW
    return LEAST_OMEGA if name == "omega" and not model.is_log else -math.inf, math.inf


def _shares(model: Structure, offset: Array) -> list[Axis]:
    """The free parts of the persistence, none negative. They share what the fixed parts leave of 1."""
    m, held = model.shape[0], model.held
    parts: list[tuple[str, dict[int, float]]] = []
    for i in range(0 if model.is_log else model.p):
        alpha, gamma = TERMS + i, TERMS + m + i
        has_alpha = f"alpha{i + 1}" not in held
        has_gamma = model.is_asymmetric and f"gamma{i + 1}" not in held
        if has_alpha and has_gamma:  # half the weight of a gain, and half that of a loss
            parts += [("alpha", {alpha: 2.0, gamma: -2.0}), ("alpha", {gamma: 2.0})]
        elif has_gamma:
            offset[gamma] = -offset[alpha]
            parts.append(("alpha", {gamma: 2.0}))
        elif has_alpha:
            offset[alpha] = max(0.0, -offset[gamma])
            parts.append(("alpha", {alpha: 1.0}))
    if "lambda" not in held:
        parts += [("beta", {TERMS + 2 * m + j: 1.0}) for j in range(model.q) if f"beta{j + 1}" not in held]

    alphas, gammas, betas = model.terms(offset).sum(axis=1).tolist()
    left = 1 - betas - (0 if model.is_log else alphas + gammas / 2)
    if left < -ROUNDING and (parts or model.is_log):
        raise FormulaError(f"The fixed terms of {model.name} give a persistence above 1: lower one of them.")
    if model.is_integrated and not parts and abs(left) > ROUNDING:
        raise FormulaError(f"The alphas and betas of {model.name} must add up to 1: leave one of them free.")
    return [
        Axis(
            role,
            {place: max(left, 0.0) * weight for place, weight in moves.items()},
            float(model.is_integrated and i == len(parts)),
            1.0,
        )
        for i, (role, moves) in enumerate(parts, 1)
    ]
