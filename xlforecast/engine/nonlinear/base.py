"""Running a nonlinear equation forward, and telling when it explodes."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.intervals import MOST_DRAWS, PATHS, Simulated
from xlforecast.engine.model import STANDARD_NORMAL, Distribution, Fit, Normal
from xlforecast.engine.nonlinear.extra_variance import Straying, walk
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import Caution, FormulaError

_LEAST_VALUES = 12


class Spike(NamedTuple):
    place: int
    value: float
    capped: float
    """The nearest of the other values."""

    def cap(self, y: Array) -> Array:
        """`y` starts as the data of the fit does."""
        return np.where((np.arange(len(y)) == self.place) & (y == self.value), self.capped, y)


def spike_in(y: Array) -> Spike | None:
    """The value, if any, that lies beyond all the others by more than their whole range."""
    spike = _furthest(y)
    if spike and spike.place == len(y) - 1 and (before := _furthest(y[:-1])) and before.place == len(y) - 2:
        return None  # it is growth
    return spike


def _furthest(y: Array) -> Spike | None:
    for place in (int(y.argmax()), int(y.argmin())) if len(y) >= _LEAST_VALUES else ():
        others = np.delete(y, place)
        capped = float(y[place].clip(others.min(), others.max()))
        # The margin keeps rounding from deciding a tie, which whole numbers often give.
        if abs(y[place] - capped) > (1 + 1e-6) * np.ptp(others) and not is_constant(others):
            return Spike(place, float(y[place]), capped)
    return None


_MOST_STEPS = MOST_DRAWS // PATHS
_MEAN_PATHS = 2000
# An automatic choice must not explode within this many steps, and the summary warns of any fit that does.
_CHECKED_STEPS = 36


class Reach(NamedTuple):
    """How far a forecast can stray before it counts as an explosion.

    The allowance grows in a straight line, so that a trend or a random walk stays within it at any horizon.
    """

    width: float
    n: int

    @classmethod
    def of(cls, y: Array, residuals: Array, sigma: float) -> "Reach":
        """Given coefficients or a given sigma can move a series by more than it has ever moved."""
        return cls(max(float(np.ptp(y)), 2 * float(np.nanmax(np.abs(residuals))), 4 * sigma), len(y))

    def first_beyond(self, paths: Array, last: float) -> int | None:
        """The first step at which the paths' root mean square distance from the last value is too far."""
        with np.errstate(over="ignore", invalid="ignore"):
            distance = np.sqrt(np.mean(((paths - last) / self.width) ** 2, axis=0))
        is_within = distance <= 2 + 4 * np.arange(1, len(distance) + 1) / self.n
        return None if is_within.all() else int(is_within.argmin()) + 1


@cache
def _normal_scores() -> Array:
    return np.array([STANDARD_NORMAL.inv_cdf((i + 0.5) / _MEAN_PATHS) for i in range(_MEAN_PATHS)])


@cache
def _early_draws() -> Array:
    return _drawn(_CHECKED_STEPS)


def _draws(h: int) -> Array:
    """They are the same for any seed, and so the forecast is."""
    return _early_draws()[:, :h] if h <= _CHECKED_STEPS else _drawn(h)


def _drawn(h: int) -> Array:
    """Each step has the same normal scores in a new order, so the mean of whatever is linear is exact."""
    random = np.random.RandomState(0)
    return np.array([random.permutation(_normal_scores()) for _ in range(h)]).T


@dataclass(frozen=True, kw_only=True, eq=False)
class NonlinearFit(Fit):
    """Each value is a function of the `memory` before it, plus an error."""

    cure: ClassVar[str]
    """For an explosion."""

    name: str
    memory: int
    reach: Reach
    is_skeleton: bool
    """Whether the forecast is the path with no errors, which beyond the first step is not the mean."""
    straying: Straying | None
    """None where the limits are the equation's own."""
    is_linear: bool = False
    spike: Spike | None = None
    weights: Array | None = None
    """Those of `straying`, where a forecast has already found them."""

    @abstractmethod
    def _step(self, latest: Array, innovations: Array) -> Array:
        """The next value of each path, from its latest ones: a row for each period, oldest first."""

    @abstractmethod
    def _rerun(self, y: Array) -> Self:
        """The same estimates over values that have no spike."""

    @property
    def history(self) -> Array:
        """The values that the equation sees."""
        return self.spike.cap(self.y) if self.spike else self.y

    def apply(self, y: Array, x: Array | None = None) -> Self:
        refuse_regressors(x, self.name.partition("(")[0])
        require_length(y, self.memory + 1, self.name)
        return self._rerun(self.spike.cap(y)).beside(y, self.spike) if self.spike else self._rerun(y)

    def beside(self, y: Array, spike: Spike) -> Self:
        """This fit of the capped values, as one of the data."""
        return replace(self, y=y, residuals=self.residuals + (y - self.y), spike=spike)

    def simulate(self, innovations: Array) -> Array:
        paths, h = self._iterate(innovations), innovations.shape[1]
        if self.straying is None or not self.sigma:
            return paths
        weights = self.weights
        if weights is None or len(weights) < h:
            draws = _draws(h)
            weights = self.straying.weights(self.history, self._iterate(draws), draws)
        # Added outside the equation, which a larger error could make explode.
        paths += weights[:h] * walk(innovations)
        return paths

    def _iterate(self, innovations: Array) -> Array:
        (paths, h), memory = innovations.shape, self.memory
        values = np.empty((memory + h, paths))
        values[:memory] = self.history[-memory:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(h):
                values[memory + t] = self._step(values[t : memory + t], innovations[:, t])
        return values[memory:].T

    def forecast(self, h: int) -> Distribution:
        if not self.sigma:
            return Normal(self._skeleton(h), np.zeros(h))
        if h > _MOST_STEPS:
            raise FormulaError(f"h is past {self.name}'s limit of {_MOST_STEPS:,} steps: lower it.")
        draws, history = self._draws(h), self.history
        paths = self._iterate(draws)
        if step := self.reach.first_beyond(paths, history[-1]):
            raise FormulaError(
                f"{self.name} is explosive on this data, and runs far outside its range by step {step:,}: "
                f"{f'use an h under {step:,}, ' * (step > 1)}{self.cure}, or for growth use transform=log."
            )
        point = self._skeleton(h) if self.is_skeleton else paths.mean(axis=0)
        if not self.is_linear:
            weights = self.straying.weights(history, paths, draws) if self.straying else None
            return Simulated(point, replace(self, weights=weights))
        responses = self._iterate(np.eye(1, h))[0] - point
        return Normal(point, np.sqrt(np.cumsum(responses**2)))

    def warning(self) -> tuple[str, ...]:
        """A note if it soon explodes. An exact pattern is continued wherever it leads."""
        if not self.sigma:
            return ()
        step = self.reach.first_beyond(self._iterate(self._draws(_CHECKED_STEPS)), self.history[-1])
        note = Caution(f"The model is explosive: by step {step} it runs far outside the data's range.")
        return (note,) if step else ()

    def leaves_scale(self, or_spreads: bool = False) -> bool:
        """Whether the forecast leaves the data's range faster than a trend would, or changes its sign.

        `or_spreads` also counts futures that spread by more than that range, which a random walk's do not.
        """
        if not self.sigma:
            return False
        y = self.history
        steps = min(len(y) // 2, _CHECKED_STEPS)
        paths = self._iterate(self._draws(steps))
        if or_spreads and not (paths.std(axis=0) <= np.ptp(y)).all():
            return True
        mean = paths.mean(axis=0)
        margin = np.ptp(y) * (0.25 + 1.5 * np.arange(1, steps + 1) / len(y))
        is_within = (y.min() - margin <= mean) & (mean <= y.max() + margin)
        return not is_within.all() or bool(mean.min() < 0 <= y.min() or y.max() <= 0 < mean.max())

    def _skeleton(self, h: int) -> Array:
        return np.asarray(self._iterate(np.zeros((1, h)))[0])

    def _draws(self, h: int) -> Array:
        """Of paths whose mean is that of the future."""
        return np.zeros((1, h)) if self.is_linear else _draws(h)


Nonlinear = TypeVar("Nonlinear", bound=NonlinearFit)


def despite_spike(fit: Callable[[Array], Nonlinear], y: Array, outliers: str) -> Nonlinear:
    """A fit of `y`, in which a spike counts as the nearest other value unless `outliers` says to keep it."""
    spike = None if outliers == "keep" else spike_in(y)
    if spike is None:
        return fit(y)
    capped = fit(spike.cap(y))
    note = Caution(
        f"Observation {spike.place + 1:,} is far from all the others, so it counts as the nearest of them; "
        "outliers=keep takes it as it is."
    )
    return replace(capped.beside(y, spike), notes=(note, *capped.notes))
