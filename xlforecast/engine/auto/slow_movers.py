"""Recognise slow movers: intermittent demand, small counts, and products that have stopped selling."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto import zeros
from xlforecast.engine.auto.demand import SlowMover
from xlforecast.engine.descriptive.seasonality import seasonal_means
from xlforecast.engine.ensemble.adjusted import shrunken_season
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.smoothing.lumpy import pack_size
from xlforecast.errors import Caution

_CLEAR_SEASON = 0.8  # the share of a season that survives shrinkage
_SMALL = 4.0  # units a period. Above this mean, a count is seldom 0 and nearly normal.
_NOISY = 0.4  # the least variance of a count over its mean. It is 1 for independent customers.
_RECENT = 12  # periods


def suits(y: Array, period: int) -> bool:
    """Whether sales have stopped, or are slow in a way that no season explains. `y` has no missing value."""
    if y.min() > 0 or not zeros.are_sales(y):
        return False
    if zeros.stop(y, period):
        return True
    y = np.maximum(y, 0.0)
    if _are_small_counts(y, period):
        return True
    if not zeros.is_intermittent(y) or _has_taken_off(y):
        return False
    if period == 1 or len(y) < 2 * period + 2 or shrunken_season(y, period, False).share <= _CLEAR_SEASON:
        return True
    return zeros.is_intermittent(y[np.resize(seasonal_means(y, period) > y.mean(), len(y))])


def _are_small_counts(y: Array, period: int) -> bool:
    """Whether a few units or packs sell in a period, with the noise of a count and not as a steady level."""
    if len(y) < _RECENT or not (pack := pack_size(y[y > 0])):
        return False
    counts = y / pack
    noise = min(np.mean((counts[lag:] - counts[:-lag]) ** 2) / 2 for lag in (1, period) if lag < len(y) - 3)
    level = max(counts.mean(), counts[-max(_RECENT, period) :].mean())
    return bool(level <= _SMALL * 1.001 and noise > _NOISY * 1.001 * counts.mean())


def _has_taken_off(y: Array) -> bool:
    """Whether the latest periods have all had sales, for too long to be chance."""
    run = int((y[::-1] == 0).argmax())
    return bool(run >= _RECENT and np.mean(y > 0) ** run < 1e-3)


def choose(y: Array, period: int, keeps_outliers: bool = False) -> tuple[dict[Model, Fit], list[str]]:
    """The one model of a slow mover with its fit, and notes on what it found."""
    fit = SlowMover(period, "keep" if keeps_outliers else None).fit(y)
    if fit.n_stopped:
        return {fit.model: fit}, [f"Sales stopped {fit.n_stopped:,} periods ago, so the forecast is 0."]
    kind = "intermittent" if zeros.is_intermittent(y) else "slow"
    notes = [
        f"Demand is {kind}: {100 * np.mean(y <= 0):.0f}% of the periods have none.",
        "The forecast is the mean demand per period.",
    ]
    if len(fit.one_offs):
        largest = fit.one_offs[y[fit.one_offs].argmax()]
        others = f" and {len(fit.one_offs) - 1} more" if len(fit.one_offs) > 1 else ""
        notes.append(
            Caution(
                f"A one-off order of {y[largest]:,.6g}{others} counted as only {fit.demand[largest]:,.6g}."
            )
        )
    return {fit.model: fit}, notes
