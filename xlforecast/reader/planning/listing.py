"""A list that a planner keeps: a row for each entry, under headings that say what its columns are."""

import math
import re
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, CellError, as_number, is_blank, is_missing, show
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.headings import plain_words
from xlforecast.reader.layout.header import filled, top_rows
from xlforecast.reader.notes import BadCell, Refusal
from xlforecast.reader.numbers import decimal_mark, read_amount
from xlforecast.reader.options import Mark
from xlforecast.reader.table import as_fields, cells_of
from xlforecast.reader.values import LARGEST, number_in

_DEEPEST = 30


class Listing(NamedTuple):
    argument: str
    headings: list[Cell]
    columns: list[list[Cell]]
    """The cells below the header, without blank rows and columns."""
    rows: list[int]
    """Each entry's row in the range, from 1."""
    known: dict[str, int]
    """The columns that were recognised, by their usual heading."""
    decimal: Mark | None

    def cells(self, name: str) -> list[Cell]:
        return self.columns[self.known[name]] if name in self.known else [None] * len(self.rows)

    def heading(self, name: str) -> Cell:
        return self.headings[self.known[name]] if name in self.known else None

    def part(self, which: list[int]) -> "Listing":
        columns = [[column[i] for i in which] for column in self.columns]
        return self._replace(columns=columns, rows=[self.rows[i] for i in which])

    def place(self, i: int) -> str:
        return f"row {self.rows[i]:,} of {self.argument}"

    def fault(self, name: str, i: int, rest: str, shown: str | None = None) -> FormulaError:
        return FormulaError(f"{name} in {self.place(i)} is {shown or show(self.cells(name)[i])}, {rest}.")

    def numbers(self, name: str, bare: Callable[[str], str] = str) -> Array:
        """A column's numbers, with NaN for a blank. `bare` takes any unit off a text."""
        cells = [bare(cell) if isinstance(cell, str) else cell for cell in self.cells(name)]
        amounts = [read_amount(cell) if isinstance(cell, str) else None for cell in cells]
        plain = np.array([number for number in map(as_number, cells) if number is not None])
        mark = decimal_mark(list(filter(None, amounts)), plain) or self.decimal
        numbers = [number_in(cell, amount, mark) for cell, amount in zip(cells, amounts, strict=True)]
        for i, number in enumerate(numbers):
            if isinstance(number, BadCell) and number.code in (Refusal.TWO_READINGS, Refusal.OTHER_MARK):
                raise number.problem(f"{name} in {self.place(i)} is")
            if isinstance(number, BadCell) or abs(number) > LARGEST:
                raise self.fault(name, i, "which is not a number that can be used: correct it, or clear it")
        return np.array(numbers, float)

    def counts(self, name: str) -> Array:
        """A column of units, in which 5,000 is five thousand unless other cells have decimal commas."""
        return self._replace(decimal=self.decimal or "point").numbers(name)

    def within(self, name: str, numbers: Array, low: float, high: float, wanted: str) -> Array:
        """The column's `numbers`, if none is below `low` or above `high`."""
        for i in np.flatnonzero((numbers < low) | (numbers > high))[:1].tolist():
            raise self.fault(name, i, f"which is not {wanted}: correct it, or clear it")
        return numbers


def read_listing(
    value: object, argument: str, patterns: Mapping[str, str], decimal: Mark | None
) -> Listing | None:
    """Read a list, below any titles. `patterns` match the headings of its columns. None if it is empty."""
    fields = as_fields(value, argument)
    top = top_rows(fields, _DEEPEST)
    if not any(map(filled, top)):
        return None
    if not all(isinstance(cell, Hashable) for row in top for cell in row):
        raise FormulaError(f"{argument} has a list in a cell: give a table, with one value in each cell.")
    found = [recognised(row, patterns) for row in top]
    header = max(range(len(top)), key=lambda i: (len(filled(top[i])) > 1, len(found[i]), -i))
    below = [cells_of(field.part(header + 1, len(field))).line() for field in fields]
    used = [j for j, cells in enumerate(below) if j in filled(top[header]) or not all(map(is_blank, cells))]
    headings = [top[header][j] for j in used]
    # A heading that a printed list repeats is no entry.
    rows = [
        i
        for i, row in enumerate(zip(*(below[j] for j in used), strict=True))
        if not all(map(is_missing, row)) and list(row) != headings
    ]
    columns = [[below[j][i] for i in rows] for j in used]
    known = {name: used.index(j) for name, j in found[header].items()}
    listing = Listing(argument, headings, columns, [header + i + 2 for i in rows], known, decimal)
    for name in known:
        for i, cell in enumerate(listing.cells(name)):
            if isinstance(cell, CellError):
                raise listing.fault(name, i, "which is an error: correct its formula, or clear it")
    return listing


def recognised(row: Cell, patterns: Mapping[str, str]) -> dict[str, int]:
    """The column of each pattern that a heading matches. What is in brackets may be anything."""
    found: dict[str, tuple[float, int]] = {}
    for j, cell in enumerate(row):
        words = " ".join(re.sub(r"[(\[].*?[)\]]|[-.:*/_]", " ", plain_words(cell)).split())
        for name, pattern in patterns.items() if isinstance(cell, str) else ():
            if re.fullmatch(pattern, words):
                rank = 0 if words == name.lower() else math.inf  # the usual heading wins
                found[name] = min(found.get(name, (rank, j)), (rank, j))
                break
    return {name: j for name, (_, j) in found.items()}
