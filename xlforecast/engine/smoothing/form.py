"""The settings of the shared smoothing recursion that make it one particular model."""

import math
from typing import NamedTuple

from xlforecast.engine.arrays import Array
from xlforecast.engine.smoothing.losses import SQUARES

Weights = tuple[float | None, float | None, float | None, float | None]
"""alpha, beta, gamma and phi; None is to be estimated."""


class Form(NamedTuple):
    method: str
    weights: Weights
    names: tuple[str, ...]
    """The names of the weights that the model has. The others are held at a neutral value."""
    has_trend: bool = False
    period: int = 1
    flags: int = 0
    loss: int = SQUARES
    init: str = "estimate"
    """Or the rule that sets the initial states: first, mean, backcast or minitab."""
    states: tuple[float | None, float | None, tuple[float, ...] | None] = (None, None, None)
    """The initial level, trend and season, where they are given."""
    sigma: float | None = None
    style: str | None = None
    is_ets: bool = False
    """Whether weights are given and shown in state-space form."""
    outliers: tuple[int, ...] = ()
    """The positions of the observations that are treated as missing."""

    def masked(self, y: Array) -> Array:
        if self.outliers:
            y = y.copy()
            y[list(self.outliers)] = math.nan
        return y

    @property
    def n_parameters(self) -> int:
        """The number of estimated weights and initial states. Sigma is not counted."""
        count, (level, trend, season) = self.weights.count(None), self.states
        if self.init == "estimate":
            count += (level is None) + (trend is None and self.has_trend)
            count += self.period - 1 if season is None else 0
        return count

    @property
    def skipped(self) -> int:
        """The number of first observations that only set the initial states, and get no residual."""
        return 0 if self.init != "first" else self.period if self.period > 1 else 1 + self.has_trend

    @property
    def least_length(self) -> int:
        level, trend, season = (state is not None for state in self.states)
        is_given = level and (trend or not self.has_trend) and (season or self.period == 1)
        return max(1 if is_given else 2 * self.period, self.skipped + self.n_parameters + 1)
