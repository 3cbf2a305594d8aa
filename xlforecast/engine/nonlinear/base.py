"""What the nonlinear autoregressions share: regression on lags, capping a spike, and simulated forecasts."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, is_constant, max_abs
from xlforecast.engine.model import STANDARD_NORMAL, Distribution, Fit, Normal
from xlforecast.engine.qr import nested_least_squares
from xlforecast.engine.simulation import MOST_DRAWS, PATHS, Simulated
from xlforecast.engine.validation import require_length
from xlforecast.errors import Caution, FormulaError

# A coefficient makes the residuals look smaller and later errors larger, each by 1/n (Akaike, 1970).
_PER_COEFFICIENT = 2.0
# A third of what a straight line has, and about half of what a random walk usually has.
_FULLY_PERSISTENT = 1 / 30
_SHORT = 50  # estimates from this many values age twice as fast

_MOST_STEPS = MOST_DRAWS // PATHS
_MEAN_PATHS = 2000
# An automatic choice must not explode within this many steps, and the summary warns of any fit that does.
_CHECKED_STEPS = 36
_LEAST_VALUES = 12  # to look for a spike in


class Standardised(NamedTuple):
    """A series as centre + unit z, where z has a standard deviation of 1 unless it is constant."""

    z: Array
    centre: float
    unit: float
    negligible: float
    """A difference in z that may be only rounding."""

    @classmethod
    def of(cls, y: Array) -> "Standardised":
        if is_constant(y):
            return cls(np.zeros(len(y)), float(y[-1]), abs(float(y[-1])) or 1.0, 1e-9)
        unit = float(y.std())
        negligible = 1e-9 + ROUNDING / 10 * max_abs(y) / unit
        return cls((y - y.mean()) / unit, float(y.mean()), unit, negligible)

    def nested_squares(self, table: Array) -> Array:
        """At [t, j], the residual sum of squares of the last column on the first j, in rows 0 to t."""
        return nested_least_squares(table, self.negligible)[1]

    def solve(self, table: Array) -> tuple[Array, Array]:
        """The slopes of the last column on the others, and a root of (X'X)^-1.

        A column that repeats earlier ones gets a slope of 0, and a row of zeros in the root.
        """
        triangle = nested_least_squares(table, self.negligible)[0]
        kept = np.ix_(*[triangle.diagonal() > 0] * 2)
        root = np.zeros((len(triangle), len(triangle)))
        root[kept] = np.linalg.inv(triangle[kept])
        return root @ triangle[:, -1], root


class ExtraVariance(NamedTuple):
    """The forecast variance that simulating a fitted nonlinear equation leaves out.

    It is for parameter uncertainty, and for mean reversion that the series does not show. The constants were
    chosen on simulated series and on half of the M3 competition's.
    """

    inflation: float
    """The share by which parameter uncertainty raises the variance."""
    persistence: float
    """From 0 for a series that keeps crossing its mean, to 1 for a trend or a random walk."""
    ageing: float
    """The share of the variance that each step ahead adds, at a persistence of 1."""
    lag: int
    drift: float
    """The naive forecast, which the model's is compared with, is the value `lag` periods before plus this."""

    @classmethod
    def of(cls, y: Array, lags: Iterable[int], coefficients: float, ageing: float) -> "ExtraVariance":
        """`ageing` is the share of variance added n steps ahead, for a long history of n values."""
        n, z = len(y), (y - y.mean()) / (y.std() or 1.0)
        sums = z.cumsum() / n  # as in the KPSS statistic
        spreads = {lag: round(float(np.var(z[lag:] - z[:-lag])), 9) for lag in sorted({1, *lags})}
        lag = min((lag for lag in spreads if lag == 1 or 2 * lag <= n), key=spreads.__getitem__)
        return cls(
            _PER_COEFFICIENT * coefficients / (n - max(spreads)),
            min(float(np.mean(sums**2)) / _FULLY_PERSISTENT, 1.0),
            ageing / n * (1 + _SHORT / n),
            lag,
            float(np.mean(y[lag:] - y[:-lag])),
        )

    def weights(self, y: Array, paths: Array, innovations: Array) -> Array:
        """For each step, the multiple of `walk(innovations)` that gives the paths the variance they lack."""
        steps = np.ascontiguousarray(paths.T)
        mean, ahead = steps.mean(axis=1), np.arange(len(steps))
        naive = np.resize(y[-self.lag :], len(steps)) + self.drift * (1 + ahead // self.lag)
        lacking = steps.var(axis=1) * (self.inflation + self.persistence * self.ageing * (1 + ahead))
        lacking += self.persistence * (mean - naive) ** 2
        shared = np.mean((steps - mean[:, None]) * np.ascontiguousarray(walk(innovations).T), axis=1)
        return np.asarray(np.copysign(np.sqrt(shared**2 + lacking), shared) - shared)


def walk(innovations: Array) -> Array:
    """Each row's running sum, scaled to unit variance: an error that lasts, as that of a wrong level does."""
    sums = innovations.cumsum(axis=1)
    sums /= np.sqrt(np.arange(1, sums.shape[1] + 1))
    return sums


class Spike(NamedTuple):
    """One outlier so far from the other values that it alone would decide a regression on lags."""

    place: int
    value: float
    capped: float
    """The nearest of the other values."""

    def cap(self, y: Array) -> Array:
        """`y` with the spike replaced, if it has it. `y` must start in the same period as the fitted data."""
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


class ExplosionBound(NamedTuple):
    """How far a forecast can stray before it counts as an explosion.

    The allowance grows in a straight line, so that a trend or a random walk stays within it at any horizon.
    """

    width: float
    n: int

    @classmethod
    def of(cls, y: Array, residuals: Array, sigma: float) -> "ExplosionBound":
        """The width is the data's range, or more where fixed coefficients or sigma imply larger moves."""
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


def _permuted_scores(h: int) -> Array:
    """Each step has the same normal scores in a new order, so the mean of whatever is linear is exact."""
    random = np.random.RandomState(0)
    return np.array([random.permutation(_normal_scores()) for _ in range(h)]).T


_cached_scores = cache(_permuted_scores)


def _draws(h: int) -> Array:
    """The innovations behind the point forecasts, which so do not depend on the user's seed."""
    return _cached_scores(_CHECKED_STEPS)[:, :h] if h <= _CHECKED_STEPS else _permuted_scores(h)


@dataclass(frozen=True, kw_only=True, eq=False)
class NonlinearFit(Fit):
    """The fit of y[t] = f(y[t-1], ..., y[t-memory]) + e[t], whose forecasts are simulated."""

    cure: ClassVar[str]
    """What an error advises if the forecasts explode."""

    name: str
    memory: int
    bound: ExplosionBound
    is_skeleton: bool
    """Whether the forecast is the path with no errors, which beyond the first step is not the mean."""
    extra_variance: ExtraVariance | None
    """None where the prediction intervals come from the fitted equation alone."""
    is_linear: bool = False
    spike: Spike | None = None
    weights: Array | None = None
    """The result of `extra_variance.weights`, if a forecast has computed it already."""

    @abstractmethod
    def _step(self, latest: Array, innovations: Array) -> Array:
        """The next value of each path, from its latest ones: a row for each period, oldest first."""

    @abstractmethod
    def _rerun(self, y: Array) -> Self:
        """Apply the same estimates to `y`, in which any spike is capped already."""

    @property
    def history(self) -> Array:
        """The data with any spike capped."""
        return self.spike.cap(self.y) if self.spike else self.y

    def apply(self, y: Array, x: Array | None = None) -> Self:
        require_length(y, self.memory + 1, self.name)
        return self._rerun(self.spike.cap(y)).uncapped(y, self.spike) if self.spike else self._rerun(y)

    def uncapped(self, y: Array, spike: Spike) -> Self:
        """Restate this fit of the capped values as a fit of the original `y`."""
        return replace(self, y=y, residuals=self.residuals + (y - self.y), spike=spike)

    def simulate(self, innovations: Array) -> Array:
        paths, h = self._iterate(innovations), innovations.shape[1]
        if self.extra_variance is None or not self.sigma:
            return paths
        weights = self.weights
        if weights is None or len(weights) < h:
            draws = _draws(h)
            weights = self.extra_variance.weights(self.history, self._iterate(draws), draws)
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
        if step := self.bound.first_beyond(paths, history[-1]):
            sooner = f"use an h under {step:,}, " if step > 1 else ""
            raise FormulaError(
                f"{self.name} is explosive on this data, and runs far outside its range by step {step:,}: "
                f"{sooner}{self.cure}, or for growth use transform=log."
            )
        point = self._skeleton(h) if self.is_skeleton else paths.mean(axis=0)
        if not self.is_linear:
            weights = self.extra_variance.weights(history, paths, draws) if self.extra_variance else None
            return Simulated(point, replace(self, weights=weights))
        responses = self._iterate(np.eye(1, h))[0] - point
        return Normal(point, np.sqrt(np.cumsum(responses**2)))

    def explosion_note(self) -> tuple[str, ...]:
        """A caution if the forecasts soon explode. An exact fit gets none, wherever it leads."""
        if not self.sigma:
            return ()
        step = self.bound.first_beyond(self._iterate(self._draws(_CHECKED_STEPS)), self.history[-1])
        note = Caution(f"The model is explosive: by step {step} it runs far outside the data's range.")
        return (note,) if step else ()

    def leaves_scale(self, or_spreads: bool = False) -> bool:
        """Whether the forecast leaves the data's range faster than a trend would, or changes its sign.

        `or_spreads` also counts paths whose standard deviation exceeds that range, as a random walk's do not.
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
        """The innovations of the paths whose mean is the forecast. A linear model needs only zeros."""
        return np.zeros((1, h)) if self.is_linear else _draws(h)


Nonlinear = TypeVar("Nonlinear", bound=NonlinearFit)


def fit_capping_spike(fit: Callable[[Array], Nonlinear], y: Array, outliers: str) -> Nonlinear:
    """Fit `y` with any spike replaced by the nearest other value, unless `outliers` is "keep"."""
    spike = None if outliers == "keep" else spike_in(y)
    if spike is None:
        return fit(y)
    capped = fit(spike.cap(y))
    note = Caution(
        f"Observation {spike.place + 1:,} is far from all the others, so it counts as the nearest of them; "
        "outliers=keep takes it as it is."
    )
    return replace(capped.uncapped(y, spike), notes=(note, *capped.notes))
