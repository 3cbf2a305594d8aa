"""The one shape of a model. Whatever works on any model is written against these types."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from statistics import NormalDist
from types import ModuleType
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from xlforecast.errors import FormulaError

Array = NDArray[np.float64]

STANDARD_NORMAL = NormalDist()

# Errors below this fraction of the data's size are rounding, and the fit is exact.
ROUNDING = 1e-13


@cache
def special() -> ModuleType:
    """scipy.special, which most forecasts never need to wait for."""
    return import_module("scipy.special")


class Distribution(Protocol):
    """What is known of each step ahead."""

    @property
    def point(self) -> Array: ...

    @property
    def se(self) -> Array: ...

    def quantile(self, probability: float) -> Array: ...


@dataclass(frozen=True)
class Normal:
    point: Array
    se: Array

    def quantile(self, probability: float) -> Array:
        return self.point + STANDARD_NORMAL.inv_cdf(probability) * self.se


class Model(Protocol):
    """A frozen, hashable specification. A field left at None is chosen or estimated by `fit`."""

    def fit(self, y: Array, x: Array | None = None) -> "Fit": ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(ABC):
    """A model with its estimates. Arrays run along `y` and hold NaN where they are undefined."""

    model: Model
    """The specification with every automatic choice made: fitting it again gives this fit."""
    method: str
    y: Array
    fitted: Array
    residuals: Array
    innovations: Array
    """The errors that the model takes as independent, scaled to unit variance."""
    coefficients: dict[str, float]
    n_estimated: int
    """Estimated coefficients and initial states, and the error variance if that is a parameter of its own."""
    loglik: float
    sigma: float
    period: int = 1
    fitdf: int = 0
    """The degrees of freedom that a test of the innovations' autocorrelation loses."""
    figures: dict[str, float] = field(default_factory=dict)
    """The family's own statistics and end states, by key."""
    components: dict[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @abstractmethod
    def forecast(self, h: int) -> Distribution:
        """The next `h` values."""

    @abstractmethod
    def simulate(self, innovations: Array) -> Array:
        """Future paths, one for each row of unit-variance `innovations`."""

    @abstractmethod
    def apply(self, y: Array, x: Array | None = None) -> "Fit":
        """The same estimates run over other data, with nothing estimated again."""

    @abstractmethod
    def _standard_errors(self) -> dict[str, float]:
        """Those that are defined."""

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """NaN for a coefficient that is fixed, on a bound or not identified."""
        return dict.fromkeys(self.coefficients, math.nan) | self._standard_errors()

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The figures that every model has, over the observations that have a residual."""
        used = ~np.isnan(self.residuals)
        errors, actual = self.residuals[used], self.y[used]
        n, k, sse = len(errors), self.n_estimated, float(errors @ errors)
        spread = 0.0 if is_constant(actual) else float(np.var(actual)) * n
        changes = np.diff(errors)
        return {
            "n": n,
            "sse": sse,
            "rmse": math.sqrt(sse / n),
            "sigma": self.sigma,
            "loglik": self.loglik,
            "aic": 2 * k - 2 * self.loglik,
            "aicc": aicc(self.loglik, k, n),
            "bic": k * math.log(n) - 2 * self.loglik,
            "hq": 2 * k * math.log(math.log(n)) - 2 * self.loglik if n > 2 else math.nan,
            "r2": 1 - sse / spread if spread else math.nan,
            "dw": float(changes @ changes) / sse if sse else math.nan,
        }


def aicc(loglik: float, k: int, n: int) -> float:
    return 2 * k * n / (n - k - 1) - 2 * loglik if n > k + 1 else math.nan


def gaussian_loglik(sum_of_squares: float, n: int) -> float:
    """With the variance at its best value. Undefined for an exact fit."""
    return -n / 2 * (math.log(2 * math.pi * sum_of_squares / n) + 1) if sum_of_squares > 0 else math.nan


def is_constant(values: Array, size: float = 0.0) -> bool:
    """Whether the values differ only by rounding, at their own size or at that of the data they came from."""
    low, high = float(values.min()), float(values.max())
    return high - low <= ROUNDING * max(size, -low, high)


def has_gaps(y: Array) -> bool:
    return math.isnan(y.dot(y))


def interpolated(y: Array) -> Array:
    """With straight lines across its gaps."""
    known = np.flatnonzero(~np.isnan(y))
    return y.copy() if len(known) == len(y) else np.interp(np.arange(len(y)), known, y[known])


def covariance_from(hessian: Array) -> Array:
    """The inverse of a negative log-likelihood's Hessian, or all NaN unless it curves up everywhere."""
    hessian = (hessian + hessian.T) / 2
    diagonal = np.diag(hessian)
    if len(diagonal) and np.isfinite(hessian).all() and (diagonal > 0).all():
        scale = np.sqrt(np.outer(diagonal, diagonal))
        if np.linalg.eigvalsh(hessian / scale)[0] > 1e-9:
            covariance: Array = np.linalg.inv(hessian / scale) / scale
            return covariance
    return np.full_like(hessian, np.nan)


def require_length(y: Array, least: int, what: str, cure: str = "") -> None:
    if len(y) < least:
        raise FormulaError(
            f"{what} needs at least {least:,} observations and the data has {len(y):,}: "
            f"select more data{cure and ' or ' + cure}."
        )


def refuse_regressors(x: Array | None, what: str) -> None:
    if x is not None:
        raise FormulaError(f"{what} takes no regressors: leave x empty.")


def not_converged(what: str) -> FormulaError:
    return FormulaError(
        f"{what} did not converge on this data: check it for outliers or try a simpler model."
    )
