"""The one shape of a model. Whatever works on any model is written against these types."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sized
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from importlib import import_module
from statistics import NormalDist
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.runtime.timeout import check_time
from xlforecast.errors import FormulaError, NoRegressorsError, SampleError

Array = NDArray[np.float64]

STANDARD_NORMAL = NormalDist()

# Errors below this fraction of the data's size are rounding, and the fit is exact.
ROUNDING = 1e-13

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hq": "HQ"}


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


class Model(Protocol):
    """A frozen, hashable specification. A field left at None is chosen or estimated by `fit`.

    These are read if it has them: `period`, the season along which gaps are filled for it; `skips_gaps` or
    `fills_gaps`, to be given NaN instead; `fixed`, pairs of a coefficient's name and its given value; and
    `takes_lags`, if its first periods serve only as lags, so that they may come from before the sample.
    """

    def fit(self, y: Array, x: Array | None = None) -> "Fit": ...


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
    coefficients: dict[str, float]
    n_estimated: int
    """Estimated coefficients and initial states, and the error variance if that is a parameter of its own."""
    loglik: float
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
        """The next `h` values."""

    @abstractmethod
    def simulate(self, innovations: Array) -> Array:
        """Future paths, one for each row of unit-variance `innovations`."""

    @abstractmethod
    def apply(self, y: Array, x: Array | None = None) -> "Fit":
        """The same estimates run over other data, with nothing estimated again."""

    def _standard_errors(self) -> dict[str, float]:
        """Those that are defined."""
        return {}

    def chosen_by(self, trial: "Fit") -> "Fit":
        """As if it had made the automatic choices that it took from a fit to nearly the same data."""
        choices = (note for note in trial.notes if "chosen" in note or "steadier" in note)
        return replace(self, notes=tuple(dict.fromkeys((*choices, *self.notes))))

    def parts(self) -> dict[str, Any]:
        """The fields that every fit has, for another fit that wraps this one."""
        return {part.name: getattr(self, part.name) for part in fields(Fit)}

    @property
    def widening(self) -> float:
        """How much larger new errors are than those of `one_step`, if that has seen the values."""
        return 1.0

    @property
    def n_residuals(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.residuals)))

    @property
    def one_step(self) -> Array:
        """Each period's forecast from the period before."""
        return self.fitted

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """NaN for a coefficient that is fixed, on a bound or not identified."""
        return dict.fromkeys(self.coefficients, math.nan) | self._standard_errors()

    @cached_property
    def statistics(self) -> dict[str, float]:
        """The figures that every model has, over the observations that have a residual."""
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


def criterion(name: str, loglik: float, k: int, n: int) -> float:
    """One of CRITERIA, for k estimates from n observations."""
    if name == "aicc":
        penalty = 2 * n / (n - k - 1) if n > k + 1 else math.nan
    elif name == "bic":
        penalty = math.log(n) if n else math.nan
    elif name == "hq":
        penalty = 2 * math.log(math.log(n)) if n > 2 else math.nan
    else:
        penalty = 2
    return k * penalty - 2 * loglik


def gaussian_loglik(sum_of_squares: float, n: int, sigma: float | None = None) -> float:
    """With the variance at its best value, unless `sigma` is given. Undefined for an exact fit."""
    if sigma and n:
        return -n * math.log(math.sqrt(2 * math.pi) * sigma) - sum_of_squares / sigma / sigma / 2
    spread = 2 * math.pi * sum_of_squares / max(n, 1)  # a sum above 0 may still vanish here
    return -n / 2 * (math.log(spread) + 1) if spread > 0 else math.nan


def is_constant(values: Array, size: float = 0.0) -> bool:
    """Whether the values differ only by rounding, at their own size or at that of the data they came from."""
    low, high = float(values.min()), float(values.max())
    return high - low <= ROUNDING * max(size, -low, high)


def skips_gaps(model: Model) -> bool:
    return bool(getattr(model, "skips_gaps", False))


def takes_lags(model: Model) -> bool:
    return bool(getattr(model, "takes_lags", False))


def has_gaps(y: Array) -> bool:
    return math.isnan(y.dot(y))


def run_lengths(is_known: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each period, how many known values in a row end there."""
    t = np.arange(len(is_known))
    return np.asarray(t - np.maximum.accumulate(np.where(is_known, -1, t)))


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


def errors_from(names: list[str], covariance: Array) -> dict[str, float]:
    return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))


def inverse_information(deviance: Callable[[Array], float], size: int) -> Array:
    """From the curvature of a negative log-likelihood, which takes a move away from the estimates."""
    step = 1e-4
    moves, hessian = step * np.eye(size), np.empty((size, size))
    for i, a in enumerate(moves):
        check_time()
        for j, b in enumerate(moves[: i + 1]):
            difference = deviance(a + b) - deviance(a - b) - deviance(b - a) + deviance(-a - b)
            hessian[i, j] = hessian[j, i] = difference / (4 * step**2)
    return covariance_from(hessian)


def require_length(y: Sized, least: int, what: str, cure: str = "") -> None:
    if len(y) < least:
        raise SampleError(
            f"{what} needs at least {least:,} observations of {{series}} and has {len(y):,}: "
            f"select more data{cure and ' or ' + cure}."
        )


def refuse_regressors(x: Array | None, what: str) -> None:
    if x is not None:
        raise NoRegressorsError(what)


def not_converged(what: str) -> FormulaError:
    return SampleError(
        f"{what} did not converge on {{series}}: check it for outliers or try a simpler model."
    )


def nothing_to_test() -> FormulaError:
    return SampleError(
        "The values of {series} are all the same (or the fit is exact), so there is nothing to test: "
        "select data that varies."
    )
