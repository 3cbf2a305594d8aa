"""The notation of the GARCH family and its mean."""

import re
from typing import NamedTuple

from xlforecast.cells import Cell
from xlforecast.engine.arima.order import Arma
from xlforecast.functions.arima.notation import ARMA, ArmaErrors
from xlforecast.options.kinds import Number, OneCell, WordOr
from xlforecast.options.model_text import tidied

_GARCH = re.compile(r"([EI]?GARCH|GJR)(?:\((\d{1,4}),(\d{1,4})\))?", re.ASCII)
_ARCH = re.compile(r"ARCH(?:\((\d{1,4})\))?", re.ASCII)
_EWMA = re.compile(r"EWMA(?:\((.+)\))?")
DECAY = WordOr(Number(0.01, 0.9999), ("auto",))


class Process(NamedTuple):
    name: str = "GARCH"
    p: int = 1
    q: int = 1
    decay: float | str | None = None
    """EWMA's lambda, or auto, if the text gives it."""


def _process(cell: Cell) -> Process | None:
    text = re.sub("^GJR-?GARCH", "GJR", tidied(cell))
    if match := _GARCH.fullmatch(text):
        return Process(match[1], int(match[2] or 1), int(match[3] or 1))
    if match := _ARCH.fullmatch(text):
        return Process("GARCH", int(match[1] or 1), 0)
    if match := _EWMA.fullmatch(text):
        return Process("EWMA", decay=match[1] and DECAY.read_cell("lambda", match[1]))
    return None


class VarianceProcess(OneCell[Process]):
    carries_options = True
    description = "GARCH(p,q), ARCH(p), GJR(p,q), EGARCH(p,q), IGARCH(p,q) or EWMA(0.94)"

    def read_cell(self, name: str, cell: Cell) -> Process:
        if process := _process(cell):
            return process
        raise self.refuse(name, cell)


class RiskModel(OneCell[Process | str]):
    """A `Process`, or the name of a method that needs none."""

    carries_options = True
    words = ("historical", "normal", "t", "riskmetrics")

    def describe(self) -> str:
        return f"{', '.join(self.words)}, {VarianceProcess.description}"

    def read_cell(self, name: str, cell: Cell) -> Process | str:
        word = str(cell).strip().lower()
        if model := word if word in self.words else _process(cell):
            return model
        raise self.refuse(name, cell)


class MeanModel(OneCell[str | Arma]):
    """The mean return: constant, zero or an `Arma`."""

    words = ("constant", "zero")
    description = "constant, zero, AR(p), MA(q) or ARMA(p,q)"

    def read_cell(self, name: str, cell: Cell) -> str | Arma:
        if (word := str(cell).strip().lower()) in self.words:
            return word
        if not ARMA.fullmatch(tidied(cell)):
            raise self.refuse(name, cell)
        return ArmaErrors().read_cell(name, cell) or "constant"
