"""The naive forecasts: benchmarks that any other model should beat."""

import math
from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.model import Distribution, Fit, Normal, SeasonalModel, Student
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.simulation import with_parameter_uncertainty
from xlforecast.engine.validation import refuse_regressors, require_length

_NAMES = {
    "last": "The last value",
    "seasonal": "The last season",
    "drift": "The last value and the mean change",
    "mean": "The mean",
    "moving": "A moving average",
}
_MOST_ORIGINS = 2000


@dataclass(frozen=True)
class Naive(SeasonalModel):
    """A random walk, seasonal or with drift; a constant mean; or a moving average. As in R's `forecast`.

    last: y[t] = y[t-1] + e[t]          drift: y[t] = const + y[t-1] + e[t]
    seasonal: y[t] = y[t-m] + e[t]      mean: y[t] = const + e[t]
    """

    method: str = "last"
    period: int | None = None
    window: int | None = None
    const: float | None = None
    """The mean, or the drift."""
    sigma: float | None = None

    @property
    def lag(self) -> int:
        """How far back a forecast looks."""
        return self.window or self.period or int(self.method != "mean")

    def fit(self, y: Array, x: Array | None = None) -> "NaiveFit":
        refuse_regressors(x, "A naive forecast")
        if self.method == "seasonal":
            what = "A seasonal forecast repeats a full season, so it"
            require_length(y, self.lag, what, "use the last value")
        else:
            what = f"A moving average of {self.window}" if self.window else "A naive forecast"
            require_length(y, max(2, self.lag) + (self.method == "drift" and self.const is None), what)
        const = self.const
        if const is None and self.method in ("drift", "mean"):
            const = float(y.mean() if self.method == "mean" else (y[-1] - y[0]) / (len(y) - 1))
        return _run(self, const, y, self.sigma)


def _averages(y: Array, window: int) -> Array:
    """The trailing moving averages, from the first complete window on."""
    sums = np.append(0.0, np.cumsum(y - y[-1]))
    return np.asarray(y[-1] + (sums[window:] - sums[:-window]) / window)


def _run(model: Naive, const: float | None, y: Array, sigma: float | None) -> "NaiveFit":
    lag, k = model.lag, int(const is not None and model.const is None)
    fitted = np.full(len(y), np.nan)
    before = _averages(y, lag)[:-1] if model.method == "moving" else y[: len(y) - lag] if lag else 0.0
    fitted[lag:] = before + (const or 0.0)
    residuals = y - fitted
    n, squares = drop_rounding(residuals, y)
    if sigma is None:
        sigma = math.sqrt(squares / (n - k)) if n > k else math.nan
    note = "No value could be forecast from earlier ones, so there are no limits."
    return NaiveFit(
        model=model,
        method=_NAMES[model.method],
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / (sigma or 1.0),
        coefficients={} if const is None else {"const": const},
        n_estimated=k + (model.sigma is None),
        loglik=gaussian_loglik(squares, n, model.sigma),
        sigma=sigma,
        period=model.period or 1,
        df=n - k if k and model.sigma is None else None,
        notes=(note,) if math.isnan(sigma) else (),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class NaiveFit(Fit):
    model: Naive

    def forecast(self, h: int) -> Distribution:
        method, lag, steps = self.model.method, self.model.lag, np.arange(1, h + 1)
        point, const_variance = self._point(h), self._variance_of_const
        if method == "mean":
            se = np.full(h, self.sigma * math.sqrt(1 + const_variance))
            return Student(point, se, self.df) if self.df else Normal(point, se)
        if method == "moving":
            return Normal(point, self.sigma * self._error_growth(h))
        return Normal(point, self.sigma * np.sqrt((steps - 1) // lag + 1 + const_variance * steps**2))

    def simulate(self, innovations: Array) -> Array:
        (paths, h), lag = innovations.shape, self.model.lag
        if variance := self._variance_of_const:
            innovations = with_parameter_uncertainty(innovations, np.full((h, 1), math.sqrt(variance)))
        if self.model.method == "mean":
            errors = innovations
        elif self.model.method == "moving":  # the errors grow because part of each one stays in the level
            kept = innovations[:, :-1] * np.sqrt(np.diff(self._error_growth(h) ** 2))
            errors = innovations + np.pad(kept.cumsum(axis=1), ((0, 0), (1, 0)))
        else:
            seasons = np.pad(innovations, ((0, 0), (0, -h % lag))).reshape(paths, -1, lag)
            errors = seasons.cumsum(axis=1).reshape(paths, -1)[:, :h]
        return self._point(h) + self.sigma * errors

    def apply(self, y: Array, x: Array | None = None) -> "NaiveFit":
        require_length(y, self.model.lag, "A naive forecast")
        return _run(self.model, self.coefficients.get("const"), y, self.sigma)

    def _point(self, h: int) -> Array:
        lag, const = self.model.lag, self.coefficients.get("const", 0.0)
        if self.model.method in ("mean", "moving"):
            return np.full(h, self.y[-lag:].mean() if lag else const)
        return np.resize(self.y[-lag:], h) + const * np.arange(1, h + 1)

    @property
    def _variance_of_const(self) -> float:
        """The variance of the estimated mean or drift, per unit of error variance."""
        is_estimated = "const" in self.coefficients and self.model.const is None
        return 1 / max(len(self.y) - self.model.lag, 1) if is_estimated else 0.0

    def _error_growth(self, h: int) -> Array:
        """A moving average's RMSE at each step over that at the first, from the sample. It never falls."""
        y = self.y[-_MOST_ORIGINS - self.model.lag :]
        averages, later = _averages(y, self.model.lag), y[self.model.lag :]
        sizes = [
            float(np.linalg.norm(later[step:] - averages[: len(later) - step])) / math.sqrt(len(later) - step)
            for step in range(min(h, len(later) // 2))
        ]
        if not sizes or not sizes[0]:
            return np.ones(h)
        return np.asarray(np.pad(np.maximum.accumulate(sizes), (0, h - len(sizes)), "edge") / sizes[0])

    def _standard_errors(self) -> dict[str, float]:
        return {"const": self.sigma * math.sqrt(self._variance_of_const)} if self._variance_of_const else {}
