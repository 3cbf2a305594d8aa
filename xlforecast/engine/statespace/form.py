"""The state-space form of the three structural models. The state is level, trend and latest seasons."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.statespace.filtering import responses, system_of
from xlforecast.engine.statespace.kernels import State, System

VARIANCES = ("var_irregular", "var_level", "var_trend", "var_season")
KINDS = ("level", "trend", "bsm")
_METHODS = ("Local level model", "Local linear trend model", "Basic structural model")


class Form(NamedTuple):
    kind: str
    period: int = 1

    @property
    def parts(self) -> int:
        """How many of level, trend and season there are. They come first in the state."""
        return KINDS.index(self.kind) + 1

    @property
    def size(self) -> int:
        """The length of the state, which is also how many values its diffuse start uses up."""
        return 1 if self.kind == "level" else self.period + 1

    @property
    def names(self) -> tuple[str, ...]:
        return VARIANCES[: self.parts + 1]

    @property
    def method(self) -> str:
        return _METHODS[self.parts - 1]

    @property
    def start(self) -> State:
        return State(np.zeros(self.size), np.zeros((self.size, self.size)), np.eye(self.size))

    def system(self, variances: Array) -> System:
        system, moving = _fixed_matrices(self), range(self.parts)
        state_cov = np.zeros((self.size, self.size))
        state_cov[moving, moving] = variances[1:]
        return system._replace(state_cov=state_cov, obs_var=variances[:1].copy())

    def difference(self, lines: Array) -> Array:
        changes = np.diff(lines)
        return changes if self.kind == "level" else changes[:, self.period :] - changes[:, : -self.period]

    def seasons(self, states: Array) -> Array:
        """From states on the last axis, the seasonal terms of their own period and those that follow."""
        latest = states[..., 2:]
        if self.kind != "bsm":
            return np.zeros((*states.shape[:-1], 1))
        return np.concatenate((latest[..., :1], -latest.sum(axis=-1, keepdims=True), latest[..., :0:-1]), -1)

    def _with_full_season(self, states: Array) -> Array:
        """States as a level, a trend and a term for every period of the season."""
        trend = states[..., 1:2] if self.parts > 1 else 0 * states
        return np.concatenate((states[..., :1], trend, self.seasons(states)), axis=-1)

    def ahead(self, state: State, variances: Array, h: int) -> tuple[Array, Array]:
        """The means and variances of h values, of which the first is in the state's own period."""
        mean, cov = (
            self._with_full_season(state.mean),
            self._with_full_season(self._with_full_season(state.cov).T),
        )
        irregular, level, trend, season = np.append(variances, [0.0, 0.0])[:4]
        steps = np.arange(h)
        j, at = steps.astype(float), 2 + steps % self.period
        now = cov[0, 0] + cov[at, at] + 2 * cov[0, at] + j * (2 * (cov[0, 1] + cov[1, at]) + j * cov[1, 1])
        # A seasonal shock comes back each season, and with the other sign in the period after.
        echoes = -(-steps // self.period) + (steps + self.period - 2) // self.period
        later = irregular + level * j + trend * (j - 1) * j * (2 * j - 1) / 6 + season * echoes
        return mean[0] + j * mean[1] + mean[at], now + later

    def deviations(self, state: State, variances: Array, innovations: Array) -> Array:
        """Simulated paths less their mean, for these standardised one-step errors."""
        paths, h = innovations.shape
        se, moves = responses(h, self.system(variances), state)
        moves, states = self._with_full_season(moves), np.zeros((2 + self.period, paths))
        out = np.empty((h, paths))
        for step, (errors, move) in enumerate(zip(np.ascontiguousarray(innovations.T), moves, strict=True)):
            out[step] = states[0] + states[2 + step % self.period] + se[step] * errors
            states += np.outer(np.append(move[:2], np.roll(move[2:], step)), errors)
            states[0] += states[1]
        return out.T


@lru_cache(8)
def _fixed_matrices(form: Form) -> System:
    transition, design = np.eye(form.size, k=-1), np.zeros((1, form.size))
    transition[:3] = 0.0
    transition[:2, :2] = np.triu(np.ones((form.size, 2))[:2, : form.size])
    transition[2:3, 2:] = -1.0
    design[0, :3:2] = 1.0
    return system_of(transition, design, np.empty((0, 0)), np.empty(0))


@lru_cache(8)
def autocovariances(form: Form) -> Array:
    """The autocovariances of the differenced series: a row for one unit of each variance."""
    once, total = np.array([1.0, -1.0]), np.ones(form.period)
    lagged = np.convolve(once, total)
    filters = [np.convolve(once, lagged), lagged, total, np.convolve(once, once)]
    shapes = np.zeros((form.parts + 1, form.size + 1))
    for shape, weights in zip(shapes, [once, total] if form.kind == "level" else filters, strict=False):
        shape[: len(weights)] = np.correlate(weights, weights, "full")[len(weights) - 1 :]
    return shapes
