"""Value at risk and expected shortfall."""

import math
from dataclasses import dataclass

from xlforecast.engine.model import STANDARD_NORMAL, Distribution


@dataclass(frozen=True)
class Risk:
    """Of the total return over a horizon. Losses are positive."""

    var: float
    es: float
    volatility: float


def normal_risk(returns: Distribution, confidence: float) -> Risk:
    """Takes the steps' returns as uncorrelated, and their sum as normal: exact for one step."""
    mean, volatility = float(returns.point.sum()), math.sqrt(returns.se @ returns.se)
    z = STANDARD_NORMAL.inv_cdf(confidence)
    return Risk(
        z * volatility - mean, STANDARD_NORMAL.pdf(z) / (1 - confidence) * volatility - mean, volatility
    )
