"""The values that describe a transfer function or an intervention."""

import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xlforecast.cells import Cell, as_number, read_number
from xlforecast.engine.transfer.denominators import SLOWEST
from xlforecast.engine.transfer.intervention import MOST_EVENTS
from xlforecast.engine.transfer.models import LONGEST, MOST_INPUTS
from xlforecast.engine.transfer.selection import Lags
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Kind, OneCell, Value
from xlforecast.options.model_text import NotationKind
from xlforecast.options.reading import DateList

_THREE = r"\d{1,6}(?:[\s,;]+\d{1,6}){2}"
_ORDERS = re.compile(rf"(?:TRANSFER)?[\s({{]*{_THREE}(?:[\s,;|(){{}}]+{_THREE})*[\s)}}]*", re.ASCII)
# A comma between digits is a decimal mark.
_SEPARATOR = re.compile(r"[\s|]+|,(?!\d)|(?<!\d),")


class TransferOrder(NotationKind[tuple[Lags, ...] | None]):
    """`Lags` for each input, or None for an automatic order."""

    is_positional = True

    def describe(self) -> str:
        return 'b,r,s like "3,1,0", one for each input like "(3,1,0)(0,0,1)", or auto'

    def read(self, name: str, cells: list[Cell]) -> tuple[Lags, ...] | None:
        few = cells[: 3 * MOST_INPUTS + 3]
        parts = [str(cell) if (number := as_number(cell)) is None else f"{number:g}" for cell in few]
        return self.read_cell(name, ",".join(parts) if len(cells) > 1 else cells[0])

    def read_cell(self, name: str, cell: Cell) -> tuple[Lags, ...] | None:
        text = str(cell).strip().upper()
        if text in ("AUTO", "TRANSFER"):
            return None
        if len(text) > 200 or not _ORDERS.fullmatch(text):
            raise self.refuse(name, cell)
        numbers = np.array(re.findall(r"\d+", text), int).reshape(-1, 3)
        if len(numbers) > MOST_INPUTS or (numbers > LONGEST).any():
            raise FormulaError(
                f"{name} is past the limit of b = {LONGEST.delay:,}, r = {LONGEST.r}, s = {LONGEST.s} or "
                f"{MOST_INPUTS} inputs: use a lower one."
            )
        return tuple(Lags(*row) for row in numbers.tolist())


class EventTimes(DateList):
    is_positional: ClassVar[bool] = True

    def read(self, name: str, cells: list[Cell]) -> list[Cell]:
        times = super().read(name, cells[: MOST_EVENTS + 1])
        _check_count(name, len(times))
        return times


@dataclass(frozen=True)
class ForEachEvent(Kind[tuple[Value, ...]]):
    """One value for all the events, or one for each, in cells or in one text."""

    each: OneCell[Value]
    is_positional: ClassVar[bool] = True

    @property
    def words(self) -> tuple[str, ...]:
        return self.each.words

    def describe(self) -> str:
        return f"{self.each.describe()}; one for all events, or one for each"

    def read(self, name: str, cells: list[Cell]) -> tuple[Value, ...]:
        parts = [
            part
            for cell in cells[: MOST_EVENTS + 1]
            for part in (filter(None, _SEPARATOR.split(cell)) if _is_list(cell) else [cell])
        ]
        _check_count(name, len(parts))
        return tuple(self.each.read_cell(name, part) for part in parts)


class Decay(OneCell[bool | float]):
    """Whether there is one to estimate, or its value."""

    @property
    def words(self) -> tuple[str, ...]:
        return ("yes", "no")

    def describe(self) -> str:
        return f"yes, no or a number from 0 to {SLOWEST}"

    def read_cell(self, name: str, cell: Cell) -> bool | float:
        if (word := str(cell).strip().lower()) in ("yes", "true", "auto", "no", "false"):
            return word not in ("no", "false")
        number = read_number(name, cell)
        if not 0 <= number <= SLOWEST:
            raise self.refuse(name, cell)
        return number


def _is_list(cell: Cell) -> bool:
    return isinstance(cell, str) and "=" not in cell


def _check_count(name: str, count: int) -> None:
    if not 0 < count <= MOST_EVENTS:
        raise FormulaError(f"{name} has a limit of 1 to {MOST_EVENTS} events: list that many.")
