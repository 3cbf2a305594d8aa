"""The notation of ARIMA orders."""

import re

from xlforecast.cells import Cell
from xlforecast.engine.arima.autoregression import MOST_LAGS
from xlforecast.engine.arima.order import Arma, Order
from xlforecast.options.kinds import OneCell
from xlforecast.options.model_text import NotationKind, as_notation, joined, tidied

_THREE = r"(\d{1,4}),(\d{1,4}),(\d{1,4})"
_ARIMA = re.compile(
    rf"(?:S?ARIMA)?\(?{_THREE}\)?(?:(?:,|X?\(){_THREE}\)?(?:(?<=\))\[?|,|\[)?(\d{{1,4}})?[\])]?)?", re.ASCII
)
_AR = re.compile(r"(?:AR)?\(?(\d{1,9})\)?", re.ASCII)
ARMA = re.compile(r"(?:ARMA)?\(?(\d\d?),(\d\d?)\)?|AR\(?(\d\d?)\)?|MA\(?(\d\d?)\)?", re.ASCII)


class ArimaOrder(NotationKind[Order | None]):
    """An `Order` whose period is 0 if the text gives none, or None for an automatic order."""

    description = 'an order like "0,1,2" or "(0,1,1)(0,1,1)12", or auto'

    def read(self, name: str, cells: list[Cell]) -> Order | None:
        return self.read_cell(name, joined(cells[:8]))

    def read_cell(self, name: str, cell: Cell) -> Order | None:
        text = tidied(cell)
        if text in ("AUTO", "ARIMA", "SARIMA"):
            return None
        match = _ARIMA.fullmatch(text)
        if not match:
            raise self.refuse(name, cell)
        return Order(*(int(part or 0) for part in match.groups()))


class ArOrder(NotationKind[int | None]):
    """The number of lags, or None for an automatic one."""

    description = f"a whole number from 0 to {MOST_LAGS}, text like AR(3), or auto"

    def read_cell(self, name: str, cell: Cell) -> int | None:
        text = as_notation(cell)
        if text in ("AUTO", "AR"):
            return None
        match = _AR.fullmatch(text)
        if not match or int(match[1]) > MOST_LAGS:
            raise self.refuse(name, cell)
        return int(match[1])


class ArmaErrors(OneCell[Arma | None]):
    """An `Arma`, or None for independent errors."""

    words = ("none",)
    description = "ARMA(p,q), AR(p) or MA(q), such as AR(1)"

    def read_cell(self, name: str, cell: Cell) -> Arma | None:
        match = ARMA.fullmatch(text := tidied(cell))
        if not match and text != "NONE":
            raise self.refuse(name, cell)
        p, q, only_p, only_q = (int(part or 0) for part in (match.groups() if match else [0] * 4))
        return Arma(p + only_p, q + only_q) if p + q + only_p + only_q else None
