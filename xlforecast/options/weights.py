"""A portfolio's weights, in the order of its assets or beside their names."""

import math
from collections.abc import Sequence

import numpy as np

from xlforecast.cells import Cell, as_columns, is_blank, read_number, show
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Amount, Numbers
from xlforecast.reader.headings import headed

MOST_EXPOSURE = 20
_MOST_ASSETS = 16_384


def read_weights(value: object, names: Sequence[str | None]) -> Array:
    lines = _lines(value)
    if len(lines) == 1 and len(lines[0]) == 1:
        weights = list(Numbers(Amount(), _MOST_ASSETS).read("weights", lines[0]))
    elif len(lines) == 1:
        weights = list(map(_weight, lines[0][_is_word(lines[0][0]) :]))
    else:
        pairs = list(zip(*lines, strict=True))
        weights = _by_name(pairs[_is_word(pairs[0][1]) :], names)
    if len(weights) != len(names):
        raise FormulaError(
            f"weights has {len(weights):,} values and data has {len(names):,} assets: give one for each."
        )
    if (exposure := sum(map(abs, weights))) > MOST_EXPOSURE:
        raise FormulaError(
            f"weights add up to {exposure:g}, which looks like percent or money: give fractions, such as 0.6 "
            "for 60%."
        )
    return np.array(weights)


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_blank(cell) and math.isnan(read_number("weights", cell))


def _lines(value: object) -> list[list[Cell]]:
    """The range as a line of weights, or as a line of names and a line of weights."""
    columns = [list(column) for column in as_columns(value, "weights") if not all(map(is_blank, column))]
    rows = [list(row) for row in zip(*columns, strict=True)]
    while rows and all(map(is_blank, rows[-1])):
        rows.pop()
    columns = [column[: len(rows)] for column in columns]
    if len(columns) == 2 and all(map(_is_word, columns[0][1:])) and _is_word(columns[0][-1]):
        return columns
    if len(rows) == 2 and all(map(_is_word, rows[0][1:])) and _is_word(rows[0][-1]):
        return rows
    if 1 in (len(rows), len(columns)):
        return rows if len(rows) == 1 else columns
    raise FormulaError(
        "weights is not a list of fractions: select one row or column of them, with or without the assets' "
        "names beside it."
    )


def _weight(cell: Cell) -> float:
    if is_blank(cell):
        raise FormulaError("weights has a blank: write 0 for an asset that is not held.")
    return Amount().read_cell("weights", cell)


def _by_name(pairs: list[tuple[Cell, ...]], names: Sequence[str | None]) -> list[float]:
    """The weights in the order of the assets' `names`, or as they stand if the assets have no headings."""
    if not any(names):
        return [_weight(weight) for _, weight in pairs]
    keys, weights = [str(name).strip().casefold() for name in names], {}
    for name, weight in pairs:
        key = next((keys[i] for i in headed(name, names)), None)
        if key is None:
            if not is_blank(weight) and _weight(weight) == 0:
                continue
            raise FormulaError(
                f"weights names {show(name)}, which no column of data has: use data's headings."
            )
        if key in weights or keys.count(key) > 1:
            raise FormulaError(f"The asset {show(name)} is there twice: give each asset its own name.")
        weights[key] = _weight(weight)
    for key, name in zip(keys, names, strict=True):
        if key not in weights:
            raise FormulaError(f"weights has none for {show(name)}: give it one, or 0 if it is not held.")
    return [weights[key] for key in keys]
