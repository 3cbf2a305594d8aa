"""Linear restrictions on a regression's coefficients, as equations or as a matrix."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from xlforecast.cells import Cell, as_columns, is_blank, read_number, show
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError, nearest
from xlforecast.options.kinds import Amount
from xlforecast.options.option import LONGEST_TEXT
from xlforecast.reader.headings import field_of

_NAME = "restrictions"
_MOST = 501
_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?%?"
_LIKE = 'write equations like "b1=0; b2+2*b3=1"'


def read_restrictions(value: object, headings: list[str | None], constant: bool) -> tuple[Array, Array]:
    """R and q of Rb = q. R has a column for b0, whether or not there is a constant."""
    rows = [row for row in zip(*as_columns(value, _NAME), strict=True) if not all(map(is_blank, row))]
    cells = [cell for row in rows for cell in row if not is_blank(cell)]
    if not 0 < len(rows) <= _MOST or sum(len(cell) for cell in cells if isinstance(cell, str)) > LONGEST_TEXT:
        raise FormulaError(f"restrictions has a limit of 1 to {_MOST} equations: {_LIKE}.")
    if all(isinstance(cell, str) and math.isnan(read_number(_NAME, cell)) for cell in cells):
        table = np.array([row for cell in cells for row in _Equations(headings, constant).read(cell)])
    else:
        table = _matrix(rows, len(headings) + constant, constant)
    if not len(table) or not np.isfinite(table).all() or not table[:, :-1].any(axis=1).all():
        raise FormulaError(f"One of the restrictions has no coefficient, or divides by 0: {_LIKE}.")
    if not constant and table[:, 0].any():
        raise FormulaError("The regression has no b0: remove it from restrictions, or remove constant=no.")
    return table[:, :-1], table[:, -1]


def _matrix(rows: Sequence[Sequence[Cell]], k: int, constant: bool) -> Array:
    if len(rows[0]) == 1 and len(rows) in (k, k + 1) and k > 1:  # one restriction, as a column
        rows = [[cell for (cell,) in rows]]
    if len(rows[0]) not in (k, k + 1):
        raise FormulaError(
            f"restrictions has {len(rows[0]):,} columns: give {k + 1}, the weights of "
            f"b{int(not constant)} to b{k - constant} and then the value, or {_LIKE}."
        )
    table = np.array(
        [[0.0 if is_blank(cell) else Amount().read_cell(_NAME, cell) for cell in row] for row in rows]
    )
    return np.pad(table, ((0, 0), (int(not constant), k + 1 - len(rows[0]))))


class _Equations:
    """A parser of sums of terms such as 2*b1, b2/3 and 0.5. A heading, or EViews' C(2), stands for its b."""

    def __init__(self, headings: list[str | None], constant: bool) -> None:
        self.size = len(headings) + 1
        self.places: dict[str, set[int]] = {"const": {0}, "constant": {0}}
        named = [(" ".join(text.lower().split()), i) for i, text in enumerate(headings, 1) if text]
        named += [(field_of(name), i) for name, i in named if field_of(name) not in dict(named)]
        named += [(f"c({i + constant})", i) for i in range(not constant, self.size)]
        for name, i in (*((f"b{i}", i) for i in range(self.size)), *named):
            if not re.fullmatch(_NUMBER, name):
                self.places.setdefault(name, set()).add(i)
        names = "|".join(map(re.escape, sorted(self.places, key=len, reverse=True)))
        self.token = re.compile(rf" ?(?:({names})(?!\w)|({_NUMBER})|([-+*/=;,])|([^-+*/=;, ]+))")

    def read(self, text: str) -> list[Array]:
        """A row of weights and then the value, for each equals sign."""
        tidy = " ".join(text.lower().replace("\u2212", "-").replace("\n", ";").split())
        equations: list[list[list[int | float | str]]] = [[[]]]
        has_comma = False
        for name, number, sign, other in self.token.findall(tidy):
            if other:
                meant = nearest(other, self.places)
                cure = (
                    f"did you mean {meant}?"
                    if meant and not other[1:].isdigit()
                    else f"use b0 to b{self.size - 1}, or a heading of x."
                )
                raise FormulaError(f"restrictions has {show(other)}, which is not a coefficient: {cure}")
            if name and len(self.places[name]) > 1:
                raise FormulaError(
                    f"restrictions has {show(name)}, which names two coefficients: rename a column of x."
                )
            if sign in (";", ","):
                equations.append([[]])
            elif sign == "=":
                equations[-1].append([])
            else:
                equations[-1][-1].append(
                    min(self.places[name]) if name else sign or read_number(_NAME, number)
                )
            has_comma = ("," in number or has_comma) and sign not in (";", ",")
            if has_comma and len(equations[-1]) > 2:
                raise FormulaError(
                    'A comma in restrictions can be read two ways: separate equations with ";".'
                )
        equations = [sides for sides in equations if sides != [[]]]
        if any(len(sides) < 2 for sides in equations):
            raise self._unreadable(text)
        sums = [[self._sum(side, text) for side in sides] for sides in equations]
        return [(a - b) * np.append(np.ones(self.size), -1) for sides in sums for a, b in pairwise(sides)]

    def _sum(self, tokens: list[int | float | str], text: str) -> Array:
        """One side's weights and constant. A token that is an int is a coefficient; a str, an operator."""
        total, factor, place, last = np.zeros(self.size + 1), 1.0, self.size, "+"
        for token in (*tokens, "+"):
            if isinstance(token, float) and last not in ("number", "name"):
                factor, last = factor * (1 / (token or math.nan) if last == "/" else token), "number"
            elif isinstance(token, int) and place == self.size and last != "/":
                place, last = token, "name"
            elif token in ("*", "/") and last in ("number", "name"):
                last = str(token)
            elif token in ("+", "-"):
                if last in ("number", "name"):
                    total[place] += factor
                    factor, place, last = 1.0, self.size, "+"
                factor *= -1 if token == "-" else 1
            else:
                raise self._unreadable(text)
        if not tokens or isinstance(tokens[-1], str):
            raise self._unreadable(text)
        return total

    @staticmethod
    def _unreadable(text: str) -> FormulaError:
        return FormulaError(f"restrictions has {show(text)}, which is not linear equations: {_LIKE}.")


def write_restrictions(matrix: Array, values: Array) -> str:
    def side(weights: Array) -> str:
        terms = (
            f" {'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.10g}*'}b{i}"
            for i, weight in enumerate(weights.tolist())
            if weight
        )
        return re.sub("^ - ", "-", "".join(terms).removeprefix(" + "))

    text = "; ".join(f"{side(row)} = {value + 0:.10g}" for row, value in zip(matrix, values, strict=True))
    return text if len(text) <= 1000 else f"{text[:1000]}..."
