"""Columns as numbers. A cell that is none is a fault of its own series, and of no other."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, CellError, as_number, is_missing, show
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.headings import is_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.many.words import as_flag
from xlforecast.reader.numbers import Amount, read_amount, settle
from xlforecast.reader.table import Coded, Codes, Split
from xlforecast.reader.values import LARGEST

Fault = tuple[str, str]
"""A sentence, before and after the period that it names."""


class Numbers(NamedTuple):
    values: Array
    faults: dict[int, Fault]
    """By row."""


def stacked(parts: Sequence[Split]) -> Split:
    """Columns of one length, each below the one before."""
    if len(parts) == 1:
        return parts[0]
    cells: list[Cell] = []
    rows, codes = [], []
    for i, part in enumerate(parts):
        rows.append(part.rows + i * len(part.numbers))
        codes.append(part.others.codes + len(cells))
        cells += part.others.cells
    numbers = np.concatenate([part.numbers for part in parts])
    return Split(numbers, np.concatenate(rows), Coded(cells, np.concatenate(codes)).merged())


def read_numbers(split: Split, series: Codes, what: str, decimal: str | None, has_flags: bool) -> Numbers:
    """`has_flags` says that yes and no are numbers too."""
    values, cells = split.numbers, split.others.cells
    amounts = [read_amount(cell) if isinstance(cell, str) else None for cell in cells]
    decimal = decimal or _decimal_mark(cells, amounts, values)
    numbers = [
        getattr(amount, decimal) if amount else math.nan if is_missing(cell) else as_number(cell)
        for cell, amount in zip(cells, amounts, strict=True)
    ]
    if has_flags:
        numbers = _with_flags(split, numbers)
    values[split.rows] = np.array(numbers, float)[split.others.codes]

    def fault(cell: Cell, rest: str) -> Fault:
        return f"{what} for ", f" is {show(cell)}, {rest}."

    wrong = {
        i: fault(cell, _why_not(cell, amounts[i], decimal))
        for i, cell in enumerate(cells)
        if numbers[i] is None
    }
    places = np.flatnonzero(np.isin(split.others.codes, list(wrong)))
    faults = {int(split.rows[i]): wrong[split.others.codes[i]] for i in places.tolist()}
    for i in _in_other_units(split, amounts, series).tolist():
        cell = cells[split.others.codes[i]]
        faults[int(split.rows[i])] = fault(cell, "while others are in another unit: give the series one unit")
    for row in np.flatnonzero(np.abs(values) > LARGEST).tolist():
        faults[row] = fault(values[row], f"past the limit of {LARGEST:g}: use other units")
    values[list(faults)] = np.nan
    return Numbers(values, faults)


def _why_not(cell: Cell, amount: Amount | None, decimal: str) -> str:
    if amount:
        return f"which has no decimal {decimal} like the rest: write the numbers in one way"
    if isinstance(cell, CellError):
        return "an error value: correct it, or make it #N/A if the value is missing"
    return "which is not a number: correct it, or clear it if the value is missing"


def _decimal_mark(cells: list[Cell], amounts: list[Amount | None], numbers: Array) -> str:
    """By a vote, so that one odd cell does not turn the rest."""
    votes = Counter(
        "comma" if each.point is None else "point" for each in amounts if each and None in each[:2]
    )
    if votes:
        return "comma" if votes["comma"] > votes["point"] else "point"
    twofold = [i for i, each in enumerate(amounts) if each and each.point != each.comma]
    if not twofold:
        return "point"
    plain = [each._replace(unit="") for each in amounts if each]
    others = np.sort(numbers[~np.isnan(numbers)])
    settled = settle(
        plain,
        others[:: len(others) // 1000 + 1].tolist(),
        None,
        lambda _, rest: FormulaError(f"A value is {show(cells[twofold[0]])}, {rest}."),
    )
    return "point" if settled == [each.point for each in plain] else "comma"


def _with_flags(split: Split, numbers: list[float | None]) -> list[float | None]:
    """In a column that is mostly empty or no, and has no number but 0, any other word means yes."""
    cells = split.others.cells
    is_worded = not (np.nan_to_num(split.numbers).any() or any(each and each == each for each in numbers))
    numbers = [as_flag(cell) if each is None else each for cell, each in zip(cells, numbers, strict=True)]
    unknown = [i for i, each in enumerate(numbers) if each is None and is_words(cells[i])]
    if is_worded and 2 * split.others.counts()[unknown].sum() < len(split.numbers):
        for i in unknown:
            numbers[i] = 1.0
    return numbers


def _in_other_units(split: Split, amounts: list[Amount | None], series: Codes) -> Integers:
    """Of `split.rows`, those of a series with two currencies, or with a percent sign on only some values."""
    units = ["", *sorted({each.unit for each in amounts if each and each.unit})]
    if len(units) < 3 and "%" not in units:
        return np.empty(0, np.int64)
    own = np.array([units.index(each.unit) if each else 0 for each in amounts])[split.others.codes]
    owners, size = series[split.rows], int(series.max()) + 1
    highest = np.zeros(size, np.int64)
    np.maximum.at(highest, owners, own)
    is_wrong = (own > 0) & (own != highest[owners])
    if "%" in units:
        is_bare = np.nan_to_num(split.numbers) != 0
        is_bare[split.rows[own > 0]] = False
        is_wrong |= (own == units.index("%")) & np.isin(owners, series[is_bare])
    return np.flatnonzero(is_wrong)
