"""Recognise slow movers: intermittent demand, small counts, and products that have stopped selling."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.sales import zeros
from xlforecast.engine.auto.sales.demand import SlowMover
from xlforecast.engine.descriptive.seasonality import seasonal_means
from xlforecast.engine.ensemble.adjusted import shrunken_season
from xlforecast.engine.model import Fit, Model
from xlforecast.errors import Caution

_CLEAR_SEASON = 0.8  # the share of a season that survives shrinkage
_REPEATS = 0.9  # the correlation with the year before that shows a season in under two years
_RECENT = 12  # periods


def suits(y: Array, period: int) -> bool:
    """Whether sales have stopped, or are slow in a way that no season explains. `y` has no missing value."""
    if y.all() or not zeros.are_sales(y):
        return False
    if zeros.stop(y, period) or zeros.are_small_counts(y, period):
        return True
    y = np.maximum(y, 0.0)
    return zeros.is_intermittent(y) and not (
        _has_taken_off(y) or zeros.ran_out(y) or _season_explains_zeros(y, period)
    )


def _season_explains_zeros(y: Array, period: int) -> bool:
    """Whether there is a clear season, in whose busy periods demand is steady."""
    if period == 1 or len(y) < 1.5 * period:
        return False
    if len(y) < 2 * period + 2:
        now, before = y[period:], y[:-period]
        is_clear = (
            np.sum(now * before > 0) >= 4
            and np.cov(now, before, ddof=0)[0, 1] > _REPEATS * now.std() * before.std()
        )
    else:
        is_clear = shrunken_season(y, period, False).share > _CLEAR_SEASON
    return bool(is_clear) and not zeros.is_intermittent(
        y[np.resize(seasonal_means(y, period) > y.mean(), len(y))]
    )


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
