"""The notation of threshold and neural autoregressions."""

import re

from xlforecast.cells import Cell
from xlforecast.engine.nonlinear.neural import MOST_LAGS, MOST_NODES, MOST_SEASONAL_LAGS, Shape
from xlforecast.engine.nonlinear.threshold import MOST_ORDER
from xlforecast.options.model_text import NotationKind, as_notation

_NUMBER = r"(\d{1,4})"
_ORDERS = re.compile(rf"(?:(?:SE)?TAR)?\(?{_NUMBER}(?:,{_NUMBER})?\)?", re.ASCII)
# Tong puts the number of regimes first, and a semicolon after it.
_REGIMES = re.compile(r"\s*(?:SE)?TAR\s*\(\s*(\d{1,4})\s*(?:;|,(?=[^,]*,))", re.ASCII | re.IGNORECASE)
_NNAR = re.compile(rf"NNAR\({_NUMBER},(?:{_NUMBER},)?{_NUMBER}\)\[?{_NUMBER}?\]?", re.ASCII)


class RegimeOrders(NotationKind[tuple[int, int] | None]):
    """The low regime's and the high one's, or None for automatic ones."""

    def describe(self) -> str:
        return f'a whole number from 0 to {MOST_ORDER}, one for each of two regimes like "7,2", or auto'

    def read(self, name: str, cells: list[Cell]) -> tuple[int, int] | None:
        return self.read_cell(name, ",".join(map(as_notation, cells[:3])) if len(cells) > 1 else cells[0])

    def read_cell(self, name: str, cell: Cell) -> tuple[int, int] | None:
        regimes = _REGIMES.match(str(cell))
        text = as_notation(str(cell)[regimes.end() :] if regimes else cell)
        if text in ("AUTO", "TAR", "SETAR"):
            return None
        match = _ORDERS.fullmatch(text)
        if not match or (regimes and int(regimes[1]) != 2) or max(map(int, match.groups("0"))) > MOST_ORDER:
            raise self.refuse(name, cell)
        return int(match[1]), int(match[2] or match[1])


class NetworkShape(NotationKind[Shape | None]):
    """A `Shape`, with None for what the cell leaves open and a period of 0 if it gives none."""

    def describe(self) -> str:
        return (
            f"a whole number from 0 to {MOST_LAGS}, auto, or text like NNAR(2,1,3)[12], which has lags, "
            f"seasonal lags (up to {MOST_SEASONAL_LAGS}) and nodes (up to {MOST_NODES})"
        )

    def read_cell(self, name: str, cell: Cell) -> Shape | None:
        text = as_notation(cell)
        if text in ("AUTO", "NNAR"):
            return None
        if re.fullmatch(_NUMBER, text, re.ASCII) and int(text) <= MOST_LAGS:
            return Shape(int(text), period=0)
        if (match := _NNAR.fullmatch(text)) and (match[2] or not match[4]):
            lags, seasonal_lags, nodes, period = map(int, match.groups("0"))
            if lags <= MOST_LAGS and seasonal_lags <= MOST_SEASONAL_LAGS and nodes <= MOST_NODES:
                return Shape(lags, seasonal_lags, nodes, period)
        raise self.refuse(name, cell)
