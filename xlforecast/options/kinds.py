"""The kinds of value that an option takes. Each reads a cell, describes itself and words its own error."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

import numpy as np

from xlforecast.cells import Cell, read_number, show
from xlforecast.errors import FormulaError, nearest

Value = TypeVar("Value", covariant=True)
Word = TypeVar("Word", bound=str)


class Kind(ABC, Generic[Value]):
    """What an option accepts, and the type of the value that it reads from the user's cells."""

    carries_options: ClassVar[bool] = False
    """Whether the value is model text, which may have options after it."""
    is_positional: ClassVar[bool] = False
    """Whether a cell's place in its range has a meaning, so that a blank cannot be passed over."""

    description: str
    """What it accepts, in words. A kind whose words depend on its fields overrides `describe` instead."""

    def describe(self) -> str:
        return self.description

    @property
    def words(self) -> tuple[str, ...]:
        """The words that it accepts, from which a misspelt one is corrected."""
        return ()

    @abstractmethod
    def read(self, name: str, cells: list[Cell]) -> Value:
        """The value of the option `name`. `cells` has at least one cell, and no blank."""

    def refuse(self, name: str, cell: Cell) -> FormulaError:
        cure = f"use {self.describe()}"
        if isinstance(cell, str):
            if "=" in cell:
                cure = 'separate options with ";" and put them in the last argument'
            elif meant := nearest(cell.strip(), self.words):
                cure = f"did you mean {meant}?"
        return FormulaError(f"{name} cannot be {show(cell)}: {cure}{'' if cure.endswith('?') else '.'}")


class OneCell(Kind[Value]):
    """A kind whose value comes from a single cell."""

    @abstractmethod
    def read_cell(self, name: str, cell: Cell) -> Value: ...

    def read(self, name: str, cells: list[Cell]) -> Value:
        if len(cells) > 1:
            raise FormulaError(
                f"{name} is a range of {len(cells):,} cells: give one cell, with {self.describe()}."
            )
        return self.read_cell(name, cells[0])


@dataclass(frozen=True)
class Number(OneCell[float]):
    low: float
    high: float

    def describe(self) -> str:
        return f"a number from {self.low:g} to {self.high:g}"

    def read_cell(self, name: str, cell: Cell) -> float:
        number = read_number(name, cell)
        if not self.low <= number <= self.high:
            raise self.refuse(name, cell)
        return number


@dataclass(frozen=True)
class Whole(OneCell[int]):
    low: int
    high: int

    def describe(self) -> str:
        return f"a whole number from {self.low:,} to {self.high:,}"

    def read_cell(self, name: str, cell: Cell) -> int:
        if type(cell) is int and self.low <= cell <= self.high:
            return cell
        number = read_number(name, cell)
        number = round(number, 9) if number % 1 else number  # a sheet can make 11.999999999999998
        if not (self.low <= number <= self.high and number % 1 == 0):
            raise self.refuse(name, cell)
        return int(number)


@dataclass(frozen=True)
class Amount(OneCell[float]):
    """A number that may be in the data's units, and so of any size."""

    is_positive: bool = False

    def describe(self) -> str:
        return "a number above 0" if self.is_positive else "a number"

    def read_cell(self, name: str, cell: Cell) -> float:
        number = read_number(name, cell)
        if not abs(number) <= 1e100 or (self.is_positive and number < 1e-100):
            raise self.refuse(name, cell)
        return number


@dataclass(frozen=True)
class WordOr(OneCell[Value | str]):
    """A number, or the name of a rule that gives one."""

    number: OneCell[Value]
    rules: tuple[str, ...]

    @property
    def words(self) -> tuple[str, ...]:
        return self.rules

    def describe(self) -> str:
        return f"{', '.join(self.rules)} or {self.number.describe()}"

    def read_cell(self, name: str, cell: Cell) -> Value | str:
        if isinstance(cell, str) and cell.strip().lower() in self.rules:
            return cell.strip().lower()
        if math.isnan(read_number(name, cell)):
            raise self.refuse(name, cell)
        return self.number.read_cell(name, cell)


class ListKind(Kind[tuple[Value, ...]]):
    """A list of up to `most` values, in cells or in one text."""

    most: int

    @abstractmethod
    def read_cell(self, name: str, cell: Cell) -> Value: ...

    def split(self, text: str) -> list[str]:
        """The items of a list in one cell. A comma separates them, unless it can be a decimal mark."""
        text = text.replace(" %", "%").replace(", ", " ")
        return (text.replace(",", " ") if "." in text else text).split()

    def read(self, name: str, cells: list[Cell]) -> tuple[Value, ...]:
        parts: list[Cell] = []
        for cell in cells[: self.most + 1]:
            parts += self.split(cell) if isinstance(cell, str) else [cell]
        if not 0 < len(parts) <= self.most:
            raise FormulaError(f"{name} has a limit of 1 to {self.most:,} values: use {self.describe()}.")
        return tuple(self.read_cell(name, part) for part in parts)


@dataclass(frozen=True)
class Numbers(ListKind[float]):
    """A list of numbers whose order matters."""

    each: OneCell[float]
    most: int
    is_positional = True
    description = "numbers, in cells or separated by spaces"

    def split(self, text: str) -> list[str]:
        return super().split(re.sub("[{};]", " ", text))

    def read_cell(self, name: str, cell: Cell) -> float:
        return float(self.each.read_cell(name, cell))


@dataclass(frozen=True)
class Wholes(ListKind[int]):
    low: int
    high: int
    most = 400
    description = "whole numbers, in cells or separated by spaces"

    def split(self, text: str) -> list[str]:
        return text.replace(",", " ").split()

    def read_cell(self, name: str, cell: Cell) -> int:
        return Whole(self.low, self.high).read_cell(name, cell)


@dataclass(frozen=True)
class Choice(OneCell[Word]):
    choices: tuple[Word, ...]
    synonyms: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def words(self) -> tuple[str, ...]:
        return (*self.choices, *self.synonyms)

    def describe(self) -> str:
        return " or ".join(filter(None, (", ".join(self.choices[:-1]), self.choices[-1])))

    def read_cell(self, name: str, cell: Cell) -> Word:
        if isinstance(cell, bool | np.bool_) or cell in (0, 1):
            word = "yes" if cell else "no"
        else:
            word = str(cell).strip().lower()
            word = {"true": "yes", "1": "yes", "false": "no", "0": "no", **self.synonyms}.get(word, word)
        if word not in self.choices:
            raise self.refuse(name, cell)
        return word


@dataclass(frozen=True)
class YesNo(OneCell[bool]):
    words = choices = ("yes", "no")
    description = "yes or no"

    def read_cell(self, name: str, cell: Cell) -> bool:
        return Choice(self.choices).read_cell(name, cell) == "yes"


@dataclass(frozen=True)
class Text(OneCell[str]):
    description: str

    def read_cell(self, name: str, cell: Cell) -> str:
        if not isinstance(cell, str):
            raise self.refuse(name, cell)
        return cell.strip()


@dataclass(frozen=True)
class Probabilities(ListKind[float]):
    """A list of probabilities, typed as fractions or percentages and read as fractions."""

    least: float = 0.0
    most = 20

    def describe(self) -> str:
        return f"percentages above {100 * self.least:g} and below 100 (95, or 0.95), separated by spaces"

    def read_cell(self, name: str, cell: Cell) -> float:
        return _fraction(self, name, cell)


@dataclass(frozen=True)
class Probability(OneCell[float]):
    least: float = 0.0

    def describe(self) -> str:
        return f"a percentage above {100 * self.least:g} and below 100 (99, or 0.99)"

    def read_cell(self, name: str, cell: Cell) -> float:
        return _fraction(self, name, cell)


def _fraction(kind: Probability | Probabilities, name: str, cell: Cell) -> float:
    if isinstance(cell, str) and re.fullmatch(r"[5-9]\d,[5-9]\d", cell):
        raise FormulaError(
            f"{name} is {cell}, which can be read two ways: "
            f"write {cell.replace(',', ' ')} or {cell.replace(',', '.')}."
        )
    number = read_number(name, cell)
    fraction = round(number / 100 if number > 1 and "%" not in str(cell) else number, 12)
    if not kind.least < fraction < 1:
        raise kind.refuse(name, cell)
    return fraction
