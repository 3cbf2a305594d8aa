"""The choice of a Box-Cox power."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps, is_constant, observed
from xlforecast.engine.criteria import gaussian_loglik
from xlforecast.engine.descriptive.seasonality import around_line_and_season
from xlforecast.engine.model import AutomaticChoice, Fit, Model, SeasonalModel
from xlforecast.engine.preprocessing.transform import BoxCox, Transformed
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.runaway import RunawayError, unless_runaway
from xlforecast.engine.runtime.timeout import check_time
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError

LOWEST, HIGHEST = -1.0, 2.0


def guerrero(y: Array, period: int) -> float:
    """The power that gives every season the same spread (Guerrero, 1993). NaN if the data cannot say."""
    size = max(period, 2)
    BoxCox(0.0).forward(y)
    require_length(y, 2 * size, "Choosing a power")
    groups = y[len(y) % size :].reshape(-1, size) / np.nanmax(y)
    groups = groups[np.count_nonzero(~np.isnan(groups), axis=1) > max(1, size // 2)]
    if len(groups) < 2:
        return math.nan
    means, spreads = np.nanmean(groups, axis=1), np.nanstd(groups, axis=1, ddof=1)
    if is_constant(means) or is_constant(np.append(spreads, 0.0), 1.0):
        return math.nan

    def variation(power: float) -> float:
        ratios = spreads * means ** (power - 1)
        return float(ratios.std() / ratios.mean())

    return _best_power(variation)


def scaled(y: Array, power: float) -> Array:
    """The transform, scaled by the geometric mean so that fits at different powers can be compared."""
    check_time()  # a fit follows
    centre = math.exp(np.nanmean(BoxCox(0.0).forward(y)))
    return centre * BoxCox(power).forward(y / centre)


def around_trend(z: Array, period: int) -> dict[str, float]:
    """The sse and loglik of a straight line plus a fixed season."""
    require_length(observed(z), period + 3, "Choosing a power")
    n, squares = drop_rounding(around_line_and_season(z, period), z)
    return {"sse": squares, "loglik": gaussian_loglik(squares, n)}


def most_likely(statistics: Callable[[Array], dict[str, float]], y: Array) -> float:
    """The power that maximises a fit's likelihood (Box and Cox, 1964). NaN if every fit is exact."""

    def neg_loglik(power: float) -> float:
        with suppress(FormulaError):
            loglik = statistics(scaled(y, power))["loglik"]
            return -math.inf if math.isnan(loglik) else -loglik
        return math.inf

    return _best_power(neg_loglik)


def _best_power(loss: Callable[[float], float]) -> float:
    """The power with the least loss: the best of a grid, refined by a bounded search."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(LOWEST, HIGHEST, 13)
    with np.errstate(all="ignore"):
        values = np.array([loss(power) for power in grid.tolist()])
        if np.isnan(values).any() or not np.isfinite(values).any():
            return math.nan
        start = float(grid[values.argmin()])
        if values.min() == -math.inf:
            return start
        bounds = max(start - 0.25, LOWEST), min(start + 0.25, HIGHEST)
        found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    return round(float(found.x), 6) if found.fun < values.min() else start


def automatic_power(y: Array, period: int) -> float | None:
    """Guerrero's power, or None for no transform. It is kept from 0 to 1, so that intervals invert."""
    power = math.nan
    if np.fmin.reduce(y) > 0:
        with suppress(FormulaError):
            power = guerrero(y, period if len(y) >= 2 * period else 1)
    return max(0.0, round(power, 2)) if power < 0.9 else None


@dataclass(frozen=True)
class AutoTransformed(SeasonalModel):
    """`Transformed` with the power of Guerrero (1993), or the inner model alone if none is called for."""

    inner: Model
    period: int
    biasadjust: bool = False

    def fit(self, y: Array, x: Array | None = None) -> Fit:
        power = automatic_power(y, self.period)
        reason = "the data does not call for one" if np.fmin.reduce(y) > 0 else "a value is not above zero"
        if power is not None:
            try:
                return unless_runaway(self._with(power, y, x), [self.inner] if x is None else [])
            except RunawayError:
                reason = "it would take the forecasts far beyond the data"
        fit = self.inner.fit(y, x)
        return replace(fit, notes=(*fit.notes, f"There is no transform, because {reason}."))

    def _with(self, power: float, y: Array, x: Array | None) -> Fit:
        fit = Transformed(self.inner, power, self.biasadjust).fit(y, x)
        h = max(2 * self.period, 10) if x is None else len(x) - len(y)
        if power > 0 and h and has_gaps(fit.forecast(h).quantile(0.005)):
            fit = Transformed(self.inner, 0.0, self.biasadjust).fit(y, x)
        return replace(fit, notes=(*fit.notes, AutomaticChoice("The transform was chosen automatically.")))
