"""The syntax of model text: a family's name, its notation, then options.

A family's own notation is read by a `Kind` that stands beside its declaration.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from xlforecast.cells import Cell, as_number, read_number, show
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import OneCell, Text, Value

_OPTION_NAME = re.compile(r"(?<![^\s;])([A-Za-z][\w.]*)\s*=")
_HAS_MEMBERS = re.compile(r"\s*(?:COMBINE|ADJUSTED|AUTO)\s*\(", re.IGNORECASE)
_POWERS = {"log": 0.0, "sqrt": 0.5}

MOST_MEMBERS = 20


def split_model_text(text: str) -> tuple[str, list[tuple[str, Cell]]]:
    """The name with its notation, and the options, each of which runs to the next `name=`."""
    end = members_end(text)
    parts = _OPTION_NAME.split(text[end:])
    head, *rest = (part.strip().rstrip(";").strip() for part in (text[:end] + parts[0], *parts[1:]))
    return head, [(name.lower(), value) for name, value in zip(rest[::2], rest[1::2], strict=True)]


def _depths(text: str) -> Iterator[tuple[int, str, int]]:
    """Each bracket and bar, with its position and the number of brackets that are open after it."""
    depth = 0
    for mark in re.finditer(r"[()|]", text):
        depth += {"(": 1, ")": -1, "|": 0}[mark[0]]
        yield mark.start(), mark[0], depth


def members_end(text: str) -> int:
    """Where the brackets of a model that is made of models close, or 0 for any other."""
    if not _HAS_MEMBERS.match(text):
        return 0
    return next((at + 1 for at, _, depth in _depths(text) if not depth), len(text))


def split_models(text: str) -> list[str]:
    """The texts of several models, split at each bar that is outside all brackets."""
    bars = [-1, *(at for at, mark, depth in _depths(text) if mark == "|" and not depth), len(text)]
    return [part for start, end in pairwise(bars) if (part := text[start + 1 : end].strip())]


def family_name(head: str) -> str:
    return re.split(r"[\s(\[]", head, maxsplit=1)[0].upper()


def as_notation(cell: Cell) -> str:
    """A cell as the text of a notation, whether it holds a number or text."""
    return tidied(cell) if (number := as_number(cell)) is None else f"{number:.9g}"


def tidied(cell: Cell) -> str:
    """The text in upper case, with commas between numbers however they were separated."""
    text = " ".join(str(cell)[:200].upper().replace(";", ",").split())
    return re.sub(r"(?<=\d) (?=\d)", ",", text).replace(" ", "")


def joined(cells: list[Cell]) -> Cell:
    """A notation whose numbers stand in several cells, as one cell."""
    if len(cells) == 1:
        return cells[0]
    return ",".join(str(cell) if (number := as_number(cell)) is None else f"{number:g}" for cell in cells)


def written(value: object) -> str:
    """An option's value as the user would write it."""
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)


class NotationKind(OneCell[Value]):
    """A family's notation, or auto. Options may follow it, as in model text."""

    carries_options = True
    words = ("auto",)


class ModelText(Text):
    """Any model's text. Several, in a range or with bars between them, become a combination."""

    def read(self, name: str, cells: list[Cell]) -> str:
        texts = [
            part for cell in cells[: MOST_MEMBERS + 1] for part in split_models(self.read_cell(name, cell))
        ]
        return texts[0] if len(texts) == 1 else f"COMBINE({' | '.join(texts)})"


class Members(OneCell[tuple[str, ...]]):
    """The texts of a combination's models."""

    description = "models in brackets with bars between them, such as COMBINE(ETS | THETA)"

    def read_cell(self, name: str, cell: Cell) -> tuple[str, ...]:
        text = str(cell).strip()
        start, marks = _HAS_MEMBERS.match(text), list(_depths(text))
        is_closed = start and marks[-1][1:] == (")", 0) and members_end(text) == len(text)
        members = split_models(text[start.end() : -1]) if start and is_closed else []
        if not members:
            raise FormulaError(f"The model {show(cell)} is not complete: write {self.describe()}.")
        bars, depth = sum(mark == "|" for _, mark, _ in marks), max(each[2] for each in marks)
        if len(members) > MOST_MEMBERS or bars > 8 * MOST_MEMBERS or depth > 6:  # an AUTO prints as six
            raise FormulaError(
                f"A combination has a limit of {MOST_MEMBERS} models, in brackets up to 6 deep: use fewer."
            )
        return tuple(members)


@dataclass(frozen=True)
class Power(OneCell[float | str | None]):
    """A Box-Cox power. Of the `others`, none is read as None and the rest as themselves."""

    others: tuple[str, ...] = ()

    @property
    def words(self) -> tuple[str, ...]:
        return (*_POWERS, *self.others)

    def describe(self) -> str:
        return f"{', '.join(self.words)} or a Box-Cox power from -5 to 5"

    def read_cell(self, name: str, cell: Cell) -> float | str | None:
        if (word := str(cell).strip().lower()) in self.words:
            return None if word == "none" else _POWERS.get(word, word)
        power = read_number(name, cell)
        if not -5 <= power <= 5:
            raise self.refuse(name, cell)
        return round(power, 12)

    @staticmethod
    def write(power: float) -> str:
        return next((word for word, value in _POWERS.items() if value == power), repr(power))
