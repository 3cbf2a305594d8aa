"""The state's distribution before any data: diffuse where it wanders, and stationary where it does not."""

from importlib import import_module

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.statespace.kernels import State

# A repeated unit root is computed to a few digits only, and a typed cosine has no more.
UNIT_ROOT = 0.999
_DOUBLINGS = 50


def unit_roots(transition: Array) -> int:
    """Those that it has whatever its cells that are NaN turn out to be."""
    fills = 0.0, np.random.RandomState(0).uniform(0.2, 0.4, transition.shape)
    own, other = (np.linalg.eigvals(np.where(np.isnan(transition), fill, transition)) for fill in fills)
    stays = np.abs(own[:, None] - other).min(axis=1) < 1 - UNIT_ROOT
    return int((stays & (np.abs(own) > UNIT_ROOT)).sum())


def first_state(transition: Array, state_cov: Array, directions: int) -> State | None:
    """Diffuse along that many of the largest roots. None unless the others are stationary."""
    m = len(transition)
    if directions == m:
        return State(np.zeros(m), np.zeros((m, m)), np.eye(m))
    basis = np.eye(m)
    if directions:
        moduli = np.sort(np.abs(np.linalg.eigvals(transition)))
        inner, outer = moduli[-directions - 1 :][:2]
        if outer - inner < 1e-5:
            return None
        # The first Schur vectors span what wanders, and the rest of the state moves without regard to it.
        _, basis, count = import_module("scipy.linalg").schur(
            transition, sort=lambda real, imaginary: abs(complex(real, imaginary)) > (inner + outer) / 2
        )
        if count != directions:
            return None
    rest = basis[:, directions:]
    cov = _stationary(rest.T @ transition @ rest, rest.T @ state_cov @ rest)
    return None if cov is None else State(np.zeros(m), rest @ cov @ rest.T, basis[:, :directions].T.copy())


def _stationary(transition: Array, state_cov: Array) -> Array | None:
    """The sum of T^k Q T'^k, with twice as many terms at each pass."""
    cov, power = state_cov, transition
    for _ in range(_DOUBLINGS):
        size = np.abs(power).max()
        if size < 1e-10:
            return cov
        if not size < 1e20:
            break
        cov, power = cov + power @ cov @ power.T, power @ power
    return None
