"""The part of a specification that describes the ARIMA noise, and the coefficients that are given."""

import re
from dataclasses import dataclass

from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.engine.model import AutomaticChoice, Missing, SeasonalModel
from xlforecast.engine.transfer.design import Response
from xlforecast.errors import FormulaError, listed

OF_NOISE = re.compile(r"s?(ar|ma)\d+|const")
CHOSEN_NOISE = AutomaticChoice(
    "The noise's order was chosen automatically, and the standard errors allow for that."
)


@dataclass(frozen=True, kw_only=True)
class WithNoise(SeasonalModel):
    takes_lags = True

    constant: bool | None = None
    period: int = 1
    """The season that an automatic order may have."""
    fixed: tuple[tuple[str, float], ...] = ()
    sigma: float | None = None

    @property
    def missing_values(self) -> Missing:
        return Missing.SKIP

    def _noise(self, order: Order | None) -> Arima | AutoArima:
        if order is None:
            return AutoArima(self.period, self.constant, sigma=self.sigma)
        fixed = tuple(pair for pair in self.fixed if OF_NOISE.fullmatch(pair[0]))
        return Arima(order, self.constant, fixed=fixed, sigma=self.sigma)

    def _given(self, responses: tuple[Response, ...], what: str) -> dict[str, float]:
        """The responses' own."""
        given = {key: value for key, value in self.fixed if not OF_NOISE.fullmatch(key)}
        keys = [key for each in responses for key in (*each.omegas, *each.deltas)]
        for key in given:
            if key not in keys:
                raise FormulaError(f"{what} has no {key} to fix: it has {listed(keys)}.")
        return given
