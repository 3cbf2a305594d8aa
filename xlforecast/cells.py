"""The neutral cells that every host translates to and from.

A blank or a skipped argument is None, #N/A is NaN, and any other error value is a `CellError`.
"""

import math
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import reduce
from itertools import zip_longest
from numbers import Real
from operator import countOf, iadd
from types import NoneType
from typing import Any

import numpy as np

from xlforecast.errors import FormulaError

MOST_ROWS, MOST_LINES = 1_048_576, 16_384

Cell = Any
Table = list[list[Cell]]

_MISSING = re.compile(
    r"|#?n[./]?[ad]\.?|#nv|#n/a n/a|nan|null|[-\u2013\u2014]{1,4}|[.\u2026]{1,4}|\*+|:(?: ?[a-z]{1,2})?"
    r"|[(\[](?:na|[cdswxz])[)\]]"
)
"""How spreadsheets, databases and statistical offices mark a missing value."""
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?( ?%)?", re.IGNORECASE | re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_STRIDE = 500
_SCALAR_TYPES = (str, float, int, NoneType)
_LINE_TYPES = (list, tuple, np.ndarray, range)


@dataclass(frozen=True)
class CellError:
    """A cell that holds an error value other than #N/A."""

    code: str
    """As a sheet shows it, such as #DIV/0!."""


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in ("-", "\u2013", "\u2014")


def is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_MISSING.fullmatch(cell.strip().lower()))
    return cell is None or math.isnan(as_number(cell) or 0.0)


def as_number(cell: Cell) -> float | None:
    """The cell as a float, or None if it is not a number. A boolean is not one."""
    if type(cell) is float:
        return cell
    if isinstance(cell, (str, date, bool, NoneType, np.timedelta64)) or not isinstance(
        cell, (float, int, Real, Decimal)
    ):
        return None
    try:
        return float(cell)
    except OverflowError:
        return math.inf


def read_number(name: str, cell: Cell) -> float:
    """The number in a cell, which may be text with either decimal mark or a percent sign. Otherwise NaN."""
    if not isinstance(cell, str):
        number = as_number(cell)
        return math.nan if number is None else number
    text = cell.strip()
    if len(text) > 60 or not _NUMBER.fullmatch(text):
        return math.nan
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        raise FormulaError(
            f"{name} is {text}, which can be read two ways: "
            f"write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    return float(text.replace(",", ".").rstrip("% ")) / (100 if text.endswith("%") else 1)


def show(cell: Cell) -> str:
    """A cell as an error sentence quotes it."""
    if is_blank(cell):
        return "nothing"
    if isinstance(cell, CellError):
        return cell.code
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    number = as_number(cell)
    if number is not None:
        return "#N/A" if math.isnan(number) else f"{number:.12g}"
    text = " ".join(str(cell)[:200].split())
    return f'"{text[:40]}..."' if len(text) > 43 else f'"{text}"'


def as_columns(value: object, name: str) -> list[Sequence[Cell]]:
    """Any argument as columns of equal length, less its blank rows at the bottom. A flat list is a column."""
    if isinstance(value, _SCALAR_TYPES):
        return [] if is_blank(value) else [(value,)]
    if isinstance(value, _LINE_TYPES) and getattr(value, "ndim", 1) != 0:
        _check_length(len(value), name)
        return _columns_of(_plain(value), name)
    if is_pandas(value):
        return _pandas_columns(value, name)
    return [(value.item() if isinstance(value, np.ndarray) else value,)]


def as_cells(value: object, name: str) -> list[Cell]:
    """An argument's cells that are not blank, row by row."""
    if isinstance(value, _SCALAR_TYPES):
        return [] if is_blank(value) else [value]
    return [cell for row in zip(*as_columns(value, name), strict=True) for cell in row if not is_blank(cell)]


def _check_length(length: int, name: str) -> None:
    if length > MOST_ROWS:
        raise FormulaError(f"{name} is past the limit of {MOST_ROWS:,} rows: select fewer.")


def _plain(line: Any) -> Sequence[Cell]:
    if isinstance(line, np.ndarray):
        line = (line.astype("datetime64[us]") if line.dtype.kind == "M" else line).tolist()
    plain: Sequence[Cell] = line
    return plain


def _columns_of(rows: Sequence[Any], name: str) -> list[Sequence[Cell]]:
    end = len(rows)
    if not end or not isinstance(rows[0], _LINE_TYPES):
        while (
            end > _STRIDE
            and rows[-1] is None
            and countOf(map(type, rows[end - _STRIDE : end]), NoneType) == _STRIDE
        ):
            end -= _STRIDE
        while end and is_blank(rows[end - 1]):
            end -= 1
        return [rows[:end]] if end else []
    # The quick way through the empty rows of a whole column.
    if type(rows[-1]) in (list, tuple) and end > _STRIDE and all(map(is_blank, rows[-1])):
        with suppress(ValueError):  # an array among the rows
            while end > _STRIDE and rows[end - _STRIDE : end].count(rows[-1]) == _STRIDE:
                end -= _STRIDE
        rows = rows[:end]
    if countOf(map(type, rows), list) < end and not set(map(type, rows)) <= {list, tuple}:
        if not all(isinstance(row, _LINE_TYPES) for row in rows):
            raise FormulaError(f"{name} mixes rows with single values: give a list of values or of rows.")
        rows = [_plain(row) for row in rows]
    while end and all(map(is_blank, rows[end - 1])):
        end -= 1
    rows = rows if end == len(rows) else rows[:end]
    try:
        if 0 < end < _STRIDE and len(rows[0]) <= _STRIDE:
            return list(zip(*rows, strict=True))
        if end and len(rows[0]) == 2:
            return [[time for time, _ in rows], [value for _, value in rows]]
    except ValueError:  # the rows differ in length
        pass
    widths = set(map(len, rows))
    _check_length(width := max(widths, default=0), name)
    if len(widths) > 1:
        return list(zip_longest(*rows))
    # zip would make an object for each row, and on a long range collecting those costs more than the rest.
    cells: list[Cell] = reduce(iadd, rows, [])
    return [cells[i::width] for i in range(width)]


def is_pandas(value: object) -> bool:
    """Whether it is a pandas Series, DataFrame, Index or Period. pandas is not imported to find out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(
        value, (pandas.Series, pandas.DataFrame, pandas.Index, pandas.Period)
    )


def is_row_numbers(index: Any) -> bool:
    """Whether a pandas index only numbers its rows. Whole numbers are times if the index has a name."""
    return index.dtype.kind in "iu" and index.name is None


def _pandas_columns(value: Any, name: str) -> list[Sequence[Cell]]:
    """A pandas object as columns: its index levels unless they are row numbers, then its values.

    Column labels that are text or dates become a header.
    """
    pandas = sys.modules["pandas"]
    if isinstance(value, pandas.Index):
        value = pandas.Series(value)
    elif isinstance(value, pandas.Period):
        return [(value.to_timestamp(),)]
    _check_length(len(value), name)
    parts = [value] if value.ndim == 1 else [value.iloc[:, i] for i in range(value.shape[1])]
    has_header = any(not isinstance(part.name, NoneType | int | np.integer) for part in parts)
    if not is_row_numbers(value.index):
        parts[:0] = (pandas.Series(value.index.get_level_values(i)) for i in range(value.index.nlevels))
    columns: list[Sequence[Cell]] = []
    for part in parts:
        if isinstance(part.dtype, pandas.PeriodDtype):
            part = part.dt.to_timestamp()
        if pandas.api.types.infer_dtype(part) == "boolean":  # dummies
            part = part.astype(float)
        if part.dtype.kind == "M":
            cells = _plain(part.dt.tz_localize(None).to_numpy())
        else:
            cells = part.astype(object).where(part.notna(), math.nan).tolist()
        columns.append([_heading(part.name, pandas), *cells] if has_header else cells)
    return columns if len(value) else []


def _heading(label: Any, pandas: Any) -> Cell:
    if isinstance(label, pandas.Period | pandas.Timestamp):
        time = label.to_timestamp() if isinstance(label, pandas.Period) else label.tz_localize(None)
        return time.to_pydatetime()
    if isinstance(label, tuple):  # from columns in several levels
        return " ".join(map(str, label)).strip()
    return label if isinstance(label, date | NoneType) else str(label)
