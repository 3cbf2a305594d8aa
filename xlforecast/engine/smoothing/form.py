"""A smoothing model in the recursion's terms."""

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
    """The weights that the model has."""
    has_trend: bool = False
    period: int = 1
    flags: int = 0
    loss: int = SQUARES
    init: str = "estimate"
    """Or a rule of `initial.py`."""
    states: tuple[float | None, float | None, tuple[float, ...] | None] = (None, None, None)
    """The initial level, trend and season, where they are given."""
    sigma: float | None = None
    style: str | None = None
    is_ets: bool = False
    """Whether weights are given and shown in state-space form."""
    aside: tuple[int, ...] = ()
    """The observations that are passed over, like gaps."""

    def seen(self, y: Array) -> Array:
        if self.aside:
            y = y.copy()
            y[list(self.aside)] = math.nan
        return y

    @property
    def n_parameters(self) -> int:
        """Those that are estimated, but for sigma."""
        level, trend, season = self.states
        states = (level is None) + (trend is None and self.has_trend) + (season is None) * (self.period - 1)
        return self.weights.count(None) + states * (self.init == "estimate")

    @property
    def skipped(self) -> int:
        """The observations that only set the initial states."""
        return 0 if self.init != "first" else self.period if self.period > 1 else 1 + self.has_trend

    @property
    def least_length(self) -> int:
        is_given = self.states[0] is not None and (self.states[1] is not None or not self.has_trend)
        is_given &= self.states[2] is not None or self.period == 1
        to_start = 1 if is_given else 2 * self.period
        return max(to_start, self.skipped + self.n_parameters + 1)
