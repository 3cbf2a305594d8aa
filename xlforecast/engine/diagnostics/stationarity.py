"""Whether a series needs differencing."""

import numpy as np

from xlforecast.engine.diagnostics.portmanteau import lagged_products
from xlforecast.engine.model import Array

KPSS_5_PERCENT = 0.463


def kpss(y: Array, lags: int) -> float:
    """The KPSS statistic for a constant level, with Bartlett weights in the long-run variance."""
    products = lagged_products(y, lags)
    long_run = 2 * products @ (1 - np.arange(lags + 1) / (lags + 1)) - products[0]
    sums = np.cumsum(y - y.mean())
    return float(sums @ sums / long_run / len(y))
