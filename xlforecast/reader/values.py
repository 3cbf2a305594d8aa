"""Reading columns of cells as numbers. A bad cell affects only its own series."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, CellError, as_number, is_dash, is_missing
from xlforecast.engine.arrays import Array
from xlforecast.engine.rounding import extent
from xlforecast.reader.headings import as_flag, is_date, is_words
from xlforecast.reader.kernels import survey
from xlforecast.reader.notes import BadCell, Note, Refusal, Warned, counted
from xlforecast.reader.numbers import Amount, decimal_mark, read_value
from xlforecast.reader.options import Mark
from xlforecast.reader.table import Codes, Split

# Squares of values beyond these would overflow or vanish.
LARGEST, SMALLEST = 1e100, 1e-100
_NINES = np.array([float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 11) for part in range(5)])
_SENTINELS = frozenset([*-_NINES, *_NINES[_NINES >= 999]])


class Values(NamedTuple):
    numbers: Array
    """NaN for a cell that is missing or bad."""
    bad: dict[int, BadCell]
    """The cells that could not be read, by row."""


def mark_of(split: Split) -> Mark | None:
    return decimal_mark(list(filter(None, map(read_value, split.others.cells))), split.numbers)


def read_values(
    split: Split, mark: Mark | None, series: Codes | None = None, otherwise: Mark | None = None
) -> Values:
    """Read a column. `series` has each row's series; `otherwise` is the decimal mark if none is evident."""
    values, bad = split.numbers, {}
    if len(split.rows):
        (cells, codes), values = split.others, values.copy()
        amounts = list(map(read_value, cells))
        mark = mark or decimal_mark(list(filter(None, amounts)), values) or otherwise
        read = [number_in(cell, amount, mark) for cell, amount in zip(cells, amounts, strict=True)]
        values[split.rows] = np.array([math.nan if isinstance(x, BadCell) else x for x in read])[codes]
        for i in np.flatnonzero(np.array([isinstance(each, BadCell) for each in read])[codes]).tolist():
            bad[int(split.rows[i])] = read[codes[i]]
        if any(amount and amount.unit for amount in amounts):
            bad |= _in_other_units(split, values, amounts, series)
    if abs(values.item(survey(values)[2])) > LARGEST:
        for row in np.flatnonzero(np.abs(values) > LARGEST).tolist():
            bad[row] = BadCell(Refusal.PAST_LIMIT, values[row], LARGEST)
    if bad:
        values = values.copy()
        values[list(bad)] = np.nan
    return Values(values, bad)


def number_in(cell: Cell, amount: Amount | None, mark: Mark | None) -> Cell:
    if amount and mark:
        number = amount.point if mark == "point" else amount.comma
        return BadCell(Refusal.OTHER_MARK, cell, mark) if number is None else number
    if amount:
        return amount.point if amount.point == amount.comma else BadCell(Refusal.TWO_READINGS, cell)
    if (number := math.nan if is_missing(cell) else as_number(cell)) is not None:
        return number
    if isinstance(cell, CellError):
        return BadCell(Refusal.ERROR_VALUE, cell)
    return BadCell(Refusal.DATE_AS_VALUE if is_date(cell) else Refusal.NOT_A_NUMBER, cell)


def _in_other_units(
    split: Split, values: Array, amounts: list[Amount | None], series: Codes | None
) -> dict[int, BadCell]:
    """Cells in another unit than their series. A currency may be left off, but not a percent sign."""
    units = ["", *dict.fromkeys(each.unit for each in amounts if each and each.unit)]
    series = np.zeros(len(values), np.int32) if series is None else series
    own, first = np.zeros(len(values), np.int8), np.zeros(series.max() + 2, np.int8)
    codes = np.array([units.index(each.unit) if each else 0 for each in amounts])
    own[split.rows] = codes[split.others.codes]
    marked = np.flatnonzero(own)[::-1]
    first[series[marked]] = own[marked]
    is_wrong = (own > 0) & (own != first[series])
    if "%" in units:  # a cell formatted as a percentage holds a small number, and is right
        sizes, most = np.abs(np.nan_to_num(values)), np.zeros(len(first))
        np.maximum.at(most, series[marked], sizes[marked])
        is_bare = (own == 0) & (sizes > np.where(np.isnan(split.numbers), 0, 10 * most[series]))
        is_wrong |= is_bare & (first[series] == units.index("%"))
    rows = np.flatnonzero(is_wrong).tolist()
    cells = dict(zip(split.rows.tolist(), split.others.line(), strict=True)) if rows else {}
    return {i: BadCell(Refusal.OTHER_UNIT, cells.get(i, values[i]), units[first[series[i]]]) for i in rows}


def fill_dashes(split: Split, values: Array, series: Codes) -> int:
    """Write 0 into `values` where a dash means zero, as in accounts, and return how many there are.

    It does if some values are near 0, none is 0, and dashes are frequent or another mark means missing.
    """
    if not any(map(is_dash, split.others.cells)):
        return 0
    known = np.flatnonzero(~np.isnan(values))
    numbers = values[known]
    if len(numbers) < 5 or not numbers.all() or numbers.min() > np.median(np.abs(numbers)) / 3:
        return 0
    rows = split.rows[split.others.where(is_dash)]
    first, last = np.full(series.max() + 1, len(values)), np.full(series.max() + 1, -1)
    first[series[known[::-1]]], last[series[known]] = known[::-1], known
    rows = rows[(first[series[rows]] < rows) & (rows < last[series[rows]])]  # not before a launch
    has_other = any(isinstance(x, str) and is_missing(x) and not is_dash(x) for x in split.others.cells)
    if not (has_other or len(rows) > max(2, len(known) / 10)):
        return 0
    values[rows] = 0.0
    return len(rows)


def with_flags(split: Split) -> Split:
    """Turn yes into 1 and no into 0. In a column that is mostly empty or no, any other word means yes."""
    cells = [cell if (flag := as_flag(cell)) is None else flag for cell in split.others.cells]
    words = [i for i, cell in enumerate(cells) if is_words(cell)]
    amounts = filter(None, map(read_value, split.others.cells))
    has_numbers = np.nan_to_num(split.numbers).any() or any(each.point != 0 for each in amounts)
    if not has_numbers and 2 * split.others.counts()[words].sum() < len(split.numbers):
        cells = [1.0 if is_words(cell) else cell for cell in cells]
    return split._replace(others=split.others._replace(cells=cells))


def without_sentinels(values: Array) -> tuple[Array, tuple[Note, ...]]:
    """Replace by NaN a code for missing values, such as -999 or 9999.9, that lies far from the rest."""
    for code in extent(values)[:2] if len(values) else ():
        if code in _SENTINELS and len(rest := values[(values != code) & ~np.isnan(values)]) >= 5:
            low, high = rest.min(), rest.max()
            if code > 10 * high > 0 or (code < 0 and (low >= 0 or code < low - (high - low) / 4)):
                found = values == code
                note = Warned.SENTINEL(code=f"{code:.15g}", times=counted(int(found.sum()), "time"))
                return np.where(found, np.nan, values), (note,)
    return values, ()


def is_level(values: Array) -> bool:
    """Whether the values look like a price or a stock: each close to the one before, and far from zero."""
    values = values[~np.isnan(values)]
    if len(values) < 8 or not values.all() or not np.ptp(values):
        return False
    steps = np.abs(np.diff(values))
    spread = np.median(np.abs(values - np.median(values)))
    return bool(np.median(steps / np.abs(values[1:])) < 0.05 and np.median(steps) <= 0.7 * spread)
