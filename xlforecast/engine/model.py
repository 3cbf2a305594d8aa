"""The interface of every model: a `Model` is fitted to give a `Fit`, which forecasts a `Distribution`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cache, cached_property
from importlib import import_module
from statistics import NormalDist
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from xlforecast.engine.arrays import Array, is_constant, n_observed
from xlforecast.engine.criteria import CRITERIA, criterion

STANDARD_NORMAL = NormalDist()


@cache
def special() -> ModuleType:
    """scipy.special, imported on first use because that is slow and most forecasts do not need it."""
    return import_module("scipy.special")


class Distribution(Protocol):
    """A forecast distribution: for each step ahead, a point forecast, a standard error and quantiles."""

    @property
    def point(self) -> Array: ...

    @property
    def se(self) -> Array: ...

    def quantile(self, probability: float) -> Array: ...


class Normal(NamedTuple):
    point: Array
    se: Array

    def quantile(self, probability: float) -> Array:
        return self.point + STANDARD_NORMAL.inv_cdf(probability) * self.se


class Student(NamedTuple):
    point: Array
    se: Array
    df: int

    def quantile(self, probability: float) -> Array:
        return self.point + float(special().stdtrit(self.df, probability)) * self.se


class AutomaticChoice(str):
    """A fit's note that reports a choice which the user left to the model."""

    __slots__ = ()


class Missing(Enum):
    """How a model treats missing values."""

    INTERPOLATE = auto()
    """It needs a complete series, so the caller interpolates along its season."""
    SKIP = auto()
    """It is given NaN, and leaves those periods out of its likelihood."""
    FILL = auto()
    """It is given NaN, and fills the gaps itself."""


class Model(ABC):
    """A model's specification: a frozen dataclass, in which a field left at None is chosen or estimated.

    The properties say what it can do. A subclass overrides them with a constant, a field or a property.
    """

    takes_regressors: ClassVar[bool] = False
    is_for_intermittent_demand: ClassVar[bool] = False

    @abstractmethod
    def fit(self, y: Array, x: Array | None = None) -> "Fit":
        """Estimate from the series `y`. The rows of the regressors `x` may go on into the future."""

    @property
    def missing_values(self) -> Missing:
        return Missing.INTERPOLATE

    @property
    def seasonal_period(self) -> int:
        """The length of its season, or 1 if it has none."""
        return 1

    @property
    def takes_lags(self) -> bool:
        """Whether its first periods serve only as lags, so that they may come from before the sample."""
        return False

    @property
    def fixed(self) -> tuple[tuple[str, float], ...]:
        """The coefficients that are given and not estimated, as pairs of a name and a value."""
        return ()

    def fixed_values(self, keys: Iterable[str]) -> Array:
        """The value of each of these coefficients, or NaN where it is to be estimated."""
        fixed = dict(self.fixed)
        return np.array([fixed.get(key, math.nan) for key in keys])

    def free_keys(self, keys: Iterable[str]) -> list[str]:
        """Those of these coefficients that are to be estimated."""
        fixed = dict(self.fixed)
        return [key for key in keys if key not in fixed]

    def shrinking(self, columns: tuple[int, ...]) -> "Model":
        """The model that expects little of these regressors, such as the days around an event, if it can."""
        return self

    def steadier(self, fit: Any) -> Sequence["Model"]:
        """Simpler variants to try if the forecasts of `fit` run away, the least changed first.

        None of them changes a value that the user gave.
        """
        return ()

    def as_member(self, fit: "Fit") -> "Model":
        """The specification that an ensemble records for this member: by default, with its choices made."""
        return fit.model


class SeasonalModel(Model):
    """A model that has the length of its season as a field."""

    period: int | None

    @property
    def seasonal_period(self) -> int:
        return self.period or 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(ABC):
    """A model with its estimates. Arrays run along `y` and hold NaN where they are undefined."""

    forecasts_x: ClassVar[bool] = False
    """Whether it forecasts the regressors where their future is not given."""

    model: Model
    """The specification with every automatic choice made: fitting it again gives this fit."""
    method: str
    y: Array
    fitted: Array
    residuals: Array
    innovations: Array
    """The errors that the model takes as independent, scaled to unit variance."""
    coefficients: dict[str, float] = field(default_factory=dict)
    n_estimated: int = 0
    """Estimated coefficients and initial states, and the error variance if that is a parameter of its own."""
    loglik: float = math.nan
    sigma: float
    period: int = 1
    fitdf: int = 0
    """The degrees of freedom that a test of the innovations' autocorrelation loses."""
    df: int | None = None
    """For least squares, the degrees of freedom of the coefficients' t tests. Otherwise they are normal."""
    per_observation: bool = False
    """Whether the criteria are divided by n, as in EViews."""
    figures: dict[str, float] = field(default_factory=dict)
    """The family's own statistics and end states, by key."""
    components: dict[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @abstractmethod
    def forecast(self, h: int) -> Distribution:
        """The forecast distribution of the next `h` values."""

    @abstractmethod
    def simulate(self, innovations: Array) -> Array:
        """Future paths, one for each row of unit-variance `innovations`."""

    @abstractmethod
    def apply(self, y: Array, x: Array | None = None) -> "Fit":
        """The same estimates run over other data, which has `x` only if the fitted data had it."""

    def member_forecasts(self, h: int) -> list[Distribution]:
        """The forecasts of the models that it combines, on the scale of its own. Empty for a single model."""
        return []

    def draw_innovations(self, random: np.random.RandomState, h: int, count: int) -> Array | None:
        """`count` rows of `h` innovations with unit variance, or None if they are normal."""
        return None

    def response_to(self, innovations: Array) -> Array:
        """The paths from which the forecasts' response to `innovations` is measured. Usually `simulate`'s."""
        return self.simulate(innovations)

    @property
    def covariance(self) -> tuple[list[str], Array]:
        """The keys of the estimated coefficients, and their covariance, if the family works it out."""
        return [], np.empty((0, 0))

    def _standard_errors(self) -> dict[str, float]:
        """The standard errors of the coefficients that have one, by name."""
        keys, matrix = self.covariance
        return dict(zip(keys, np.sqrt(matrix.diagonal()).tolist(), strict=True))

    def chosen_by(self, trial: "Fit") -> "Fit":
        """This fit, with the notes on automatic choices from `trial`, the fit whose model it reuses."""
        choices = (note for note in trial.notes if isinstance(note, AutomaticChoice))
        return replace(self, notes=tuple(dict.fromkeys((*choices, *self.notes))))

    def parts(self) -> dict[str, Any]:
        """The fields that every fit has, for another fit that wraps this one."""
        return {part.name: getattr(self, part.name) for part in fields(Fit)}

    @property
    def has_own_bootstrap(self) -> bool:
        """Whether its forecasts resample the data already, so that interval=bootstrap adds nothing."""
        return False

    @property
    def widening(self) -> float:
        """The ratio of out-of-sample errors to those of `one_step`, where that has seen the values."""
        return 1.0

    @property
    def n_residuals(self) -> int:
        return n_observed(self.residuals)

    @property
    def one_step(self) -> Array:
        """The one-step-ahead forecast of each period in the sample."""
        return self.fitted

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """NaN for a coefficient that is fixed, on a bound or not identified."""
        return dict.fromkeys(self.coefficients, math.nan) | self._standard_errors()

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The goodness-of-fit statistics that every model has, over the observations with a residual."""
        return self.statistics_of(self.residuals)

    def statistics_of(self, residuals: Array) -> dict[str, float]:
        used = ~np.isnan(residuals)
        figures = error_statistics(residuals[used], self.y[used])
        n, k = int(figures["n"]), self.n_estimated
        return figures | {
            "sigma": self.sigma,
            "loglik": self.loglik,
            **{
                name: criterion(name, self.loglik, k, n) / (max(n, 1) if self.per_observation else 1)
                for name in CRITERIA
            },
        }


def error_statistics(errors: Array, actual: Array) -> dict[str, float]:
    n, sse, changes = len(errors), float(errors @ errors), np.diff(errors)
    spread = 0.0 if not n or is_constant(actual) else float(np.var(actual)) * n
    return {
        "n": n,
        "sse": sse,
        "rmse": math.sqrt(sse / n) if n else math.nan,
        "r2": 1 - sse / spread if spread else math.nan,
        "dw": float(changes @ changes) / sse if sse else math.nan,
    }
