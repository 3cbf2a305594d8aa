"""Recognise slow movers, whose demand is intermittent, and choose their model."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.zeros import is_intermittent
from xlforecast.engine.ensemble.adjusted import shrunken_season
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.smoothing.croston import Croston

_CLEAR_SEASON = 0.8  # the share of a season that survives shrinkage


def suits(y: Array, period: int) -> bool:
    """Whether demand is intermittent, and a season does not explain its zeros."""
    has_cycles = period > 1 and len(y) >= 2 * period + 2
    return is_intermittent(y) and not (has_cycles and shrunken_season(y, period, False).share > _CLEAR_SEASON)


def choose(y: Array, period: int) -> tuple[dict[Model, Fit], list[str]]:
    """TSB, because it is unbiased and fades when sales stop, with the beta that has the lowest errors."""
    fits = [Croston("tsb", beta=beta, init="mean").fit(y) for beta in (0.02, 0.05, 0.1, 0.2, 0.4)]
    fit = min(fits, key=lambda fit: round(fit.sigma / fits[0].sigma, 9))
    note = f"Demand is intermittent: {100 * np.mean(y == 0):.0f}% of the periods have none."
    return {fit.model: fit}, [note, "The forecast is the mean demand per period."]
