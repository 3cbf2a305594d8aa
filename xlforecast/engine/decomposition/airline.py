"""The airline model, which extends a series for X-11 and which SEATS decomposes."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Fit
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.stattests.portmanteau import ljung_box
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError

PERIODS = (4, 12)
LEAST_YEARS = 3
MOST_OBSERVATIONS = 3000


@dataclass(frozen=True)
class Airline:
    """ARIMA(0,1,1)(0,1,1) for months or quarters (Box and Jenkins, 1970).

    (1 - B) (1 - B^m) y[t] = (1 + ma1 B) (1 + sma1 B^m) e[t]
    """

    period: int
    fixed: tuple[tuple[str, float], ...] = ()

    def fit(self, y: Array, in_logs: bool, method: str) -> Fit:
        """Fit it, or refuse the data in the name of the decomposition `method`."""
        if self.period not in PERIODS:
            raise FormulaError(
                f"{method} is for months and quarters, and the season here is {self.period:,}: "
                "use method stl."
            )
        require_length(y, LEAST_YEARS * self.period, method, "use method stl")
        if len(y) > MOST_OBSERVATIONS:
            raise FormulaError(
                f"{method} has a limit of {MOST_OBSERVATIONS:,} observations and the data has {len(y):,}: "
                "select the latest rows or use method stl."
            )
        model = Arima(Order(0, 1, 1, 0, 1, 1, self.period), fixed=self.fixed)
        return FITS.fit(model, np.log(y) if in_logs else y)

    def notes(self, fit: Fit) -> tuple[str, ...]:
        with suppress(FormulaError):  # an exact fit leaves nothing to check
            p = ljung_box(fit.innovations[self.period + 1 :], None, fit.fitdf, self.period).p
            if p < 0.01:
                return (f"The airline model leaves autocorrelation in its errors (Ljung-Box p = {p:.2g}).",)
        return ()
