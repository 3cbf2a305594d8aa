"""The classical decomposition, and the choice between an additive and a multiplicative season."""

import math
from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.decomposition.parts import Parts, without
from xlforecast.engine.descriptive.seasonality import centred_average, centred_season, seasonal_means


@dataclass(frozen=True)
class Classical:
    """The classical decomposition, as in R's `decompose`: y = trend + season + remainder, or their product.

    The trend is a centred moving average over one season. The season is the mean of the detrended values at
    each of its positions, and never changes.
    """

    period: int
    is_geometric: bool = False
    """Whether factors multiply to 1, as in EViews, instead of averaging 1."""

    def decompose(self, y: Array, is_multiplicative: bool) -> Parts:
        trend = centred_average(y, self.period)
        detrended = without(y, trend, is_multiplicative)
        factors = centred_season(seasonal_means(detrended, self.period), is_multiplicative)
        if is_multiplicative and self.is_geometric:
            factors /= np.exp(np.log(factors).mean())
        season = factors[np.arange(len(y)) % self.period]
        return Parts(trend, (season,), without(detrended, season, is_multiplicative))


def is_better_in_logs(y: Array, period: int) -> bool:
    """Whether the remainder of these positive values is smaller in logarithms, taken in the data's units.

    That is the comparison of the two normal likelihoods. A tie is additive.
    """
    logs = np.log(y)
    plain, logged = (_remainder_size(each, period) for each in (y / math.exp(logs.sum() / len(y)), logs))
    return logged < plain * (1 - 1e-6) - 1000 * ROUNDING


def _remainder_size(y: Array, period: int) -> float:
    remainder = Classical(period).decompose(y, False).remainder[period // 2 : len(y) - period // 2]
    return math.sqrt(remainder @ remainder / len(remainder))
