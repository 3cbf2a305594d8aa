"""The estimated effects of regressors, of the calendar and of seasons, for any periods past or future."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.auto.regression import MAD, Group
from xlforecast.engine.ensemble.adjusted import Pattern
from xlforecast.errors import FormulaError

SEASON = "Season"
CLEAR = 5.0
"""A log Bayes factor: odds of 150 to 1, because a series is tried for a dozen effects."""

_UNSURE = 0.25  # an event's effect differs by this share from one time to the next, until the history tells


class Part(NamedTuple):
    """A group of regressors that can be made for any periods, with its coefficients once they are known."""

    name: str
    """Empty for a control, whose effect is left in the series."""
    columns: Callable[[Indices], Array]
    prior: str = "normal"
    needs: float = CLEAR
    """With `prior`, as in `regression.Group`."""
    is_expected: Mask | bool = True
    """Whether one period is enough to learn a column from. Otherwise that may be a one-off."""
    coefficients: Array = np.ones(1)

    def group(self, t: Indices, is_known: Mask) -> Group:
        columns = self.columns(t)
        if self.is_expected is not True:
            columns = columns * (self.is_expected | (np.count_nonzero(columns[is_known], axis=0) > 1))
        return Group(columns, self.prior, self.needs)


class Terms(NamedTuple):
    """The effects in some periods."""

    total: Pattern
    season: Array
    events: Array
    """The calendar's effects, and how far the regressors' are from their usual one."""


class Effects(NamedTuple):
    slopes: Array
    """One for each regressor. NaN where the data cannot tell."""
    parts: tuple[Part, ...] = ()
    multiplies: bool = False
    shift: float = 0.0
    """Added before logarithms are taken, where the series has zeros."""
    country: str | None = None
    n_estimated: float = 0.0
    """The degrees of freedom that they use up."""
    mean: float = 0.0
    """The effects' mean over the known values, which is left in the series."""
    usual: float = 0.0
    """The median effect of the regressors."""
    unsure: float = 0.0
    """The standard deviation of an event's effect, as a share of it."""

    @property
    def exist(self) -> bool:
        return bool(self.parts or not np.isnan(self.slopes).all())

    def by_name(self, t: Indices) -> dict[str, Array]:
        """The effect of each kind of part in the periods `t`."""
        sums = {part.name: np.zeros(len(t)) for part in self.parts}
        for part in self.parts:
            sums[part.name] += part.columns(t) @ part.coefficients
        return sums

    def pattern(self, terms: Array) -> Pattern:
        return Pattern(terms, self.multiplies, self.shift)

    def at(self, t: Indices, x: Array | None) -> Terms:
        by_name, of_x = self.by_name(t), np.zeros(len(t))
        if len(self.slopes):
            if x is None or x.shape[1] != len(self.slopes) or len(x) <= t[-1]:
                raise FormulaError("x lacks rows or columns that the model needs: add the future's rows.")
            of_x = x[t] @ np.nan_to_num(self.slopes)
        season = by_name.pop(SEASON, np.zeros(len(t)))
        events = sum(by_name.values(), of_x - self.usual)
        return Terms(self.pattern(season + events + (self.usual - self.mean)), season, events)

    def settled(self, x: Array, residuals: Array, is_known: Mask) -> tuple["Effects", Terms]:
        """With the figures that follow from the sample's regressors and residuals, and the sample's terms."""
        effects = self._replace(usual=float(np.median(x @ np.nan_to_num(self.slopes))))
        total, season, events = effects.at(np.arange(len(x)), x)
        squares, prior = events**2, 0.3 * float(np.max(events**2)) or 1.0
        # A regression of the squared residuals on the squared effects, among the larger of those.
        is_large, noise = squares > squares.max() / 10, (np.median(np.abs(residuals)) / MAD) ** 2
        beyond = max(float(np.sum(np.minimum(residuals**2, squares)[is_large] - noise)), 0.0)
        unsure = math.sqrt((beyond + _UNSURE**2 * prior) / (squares[is_large].sum() + prior))
        mean = float(total.terms[is_known].mean())
        return effects._replace(mean=mean, unsure=unsure), Terms(
            self.pattern(total.terms - mean), season, events
        )
