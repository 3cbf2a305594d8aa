"""The syntax of model text: a family's name, its notation, then options."""

import re

from xlforecast.engine.arima.models import Order
from xlforecast.sheet.cells import Cell, as_number
from xlforecast.sheet.kinds import Kind

_OPTION_NAME = re.compile(r"(?<![^\s;])([A-Za-z][\w.]*)\s*=")
_THREE = r"(\d{1,4}),(\d{1,4}),(\d{1,4})"
_ARIMA = re.compile(
    rf"(?:S?ARIMA)?\(?{_THREE}\)?(?:(?:,|X?\(){_THREE}\)?(?:(?<=\))\[?|,|\[)?(\d{{1,4}})?[\])]?)?", re.ASCII
)
_GARCH = re.compile(r"GARCH(?:\((\d{1,4}),(\d{1,4})\))?|ARCH\((\d{1,4})\)", re.ASCII)


def split_model_text(text: str) -> tuple[str, list[tuple[str, Cell]]]:
    """The name with its notation, and the options, each of which runs to the next `name=`."""
    head, *rest = (part.strip().rstrip(";").strip() for part in _OPTION_NAME.split(text))
    return head, [(name.lower(), value) for name, value in zip(rest[::2], rest[1::2], strict=True)]


def family_name(head: str) -> str:
    return re.split(r"[\s(\[]", head, maxsplit=1)[0].upper()


def _tidy(cell: Cell) -> str:
    """Upper case, with commas between numbers however they were separated."""
    text = " ".join(str(cell)[:200].upper().replace(";", ",").split())
    return re.sub(r"(?<=\d) (?=\d)", ",", text).replace(" ", "")


class ArimaOrder(Kind):
    """An `Order` whose period is 0 if the text gives none, or None for an automatic order."""

    carries_options = True

    @property
    def words(self) -> tuple[str, ...]:
        return ("auto",)

    def describe(self) -> str:
        return 'an order like "0,1,2" or "(0,1,1)(0,1,1)12", or auto'

    def read(self, name: str, cells: list[Cell]) -> Order | None:
        parts = [cell if (number := as_number(cell)) is None else f"{number:g}" for cell in cells[:8]]
        return self.read_cell(name, ",".join(map(str, parts)) if len(cells) > 1 else cells[0])

    def read_cell(self, name: str, cell: Cell) -> Order | None:
        text = _tidy(cell)
        if text in ("AUTO", "ARIMA", "SARIMA"):
            return None
        match = _ARIMA.fullmatch(text)
        if not match:
            raise self.refuse(name, cell)
        return Order(*(int(part or 0) for part in match.groups()))


class GarchOrder(Kind):
    """The numbers of ARCH and of GARCH terms."""

    carries_options = True

    def describe(self) -> str:
        return "GARCH(p,q) or ARCH(p), such as GARCH(1,1)"

    def read_cell(self, name: str, cell: Cell) -> tuple[int, int]:
        match = _GARCH.fullmatch(_tidy(cell))
        if not match:
            raise self.refuse(name, cell)
        p, q, only_p = match.groups()
        return (int(only_p), 0) if only_p else (int(p or 1), int(q or 1))
