"""A user's file as the cells of a Data sheet, from which formulas read the series that the file holds."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from xlforecast.cells import MOST_LINES, Cell, CellError, Table, is_blank
from xlforecast.errors import FormulaError, WorkbookError
from xlforecast.files.data_file import DataFile
from xlforecast.options.common import READING, reading
from xlforecast.options.option import LONGEST_TEXT, Pair, defaults_of, read_options
from xlforecast.reader import read_column, read_series
from xlforecast.reader.dates.serials import date_system, to_datetimes
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.table import Cells
from xlforecast.reader.values import read_values

MOST_CELLS, MOST_PERIODS = 200_000, 10_000
OPTIONS = {option.name: option for option in READING}

_CODE = re.compile(r"0\d|\+|\d{16}|.*[eE]")
"""Text that is a code, such as 007, +4420, a barcode or 12E3: a number would not keep it."""


class Source(NamedTuple):
    rows: Table
    options: str
    """The text of the options with which a formula reads the series from these rows."""
    series: Series
    """As read from the file itself."""

    @property
    def address(self) -> str:
        """The Data sheet's whole columns or rows, so that data added later is read too."""
        if self.series.layout.across:
            return f"Data!1:{len(self.rows)}"
        return f"Data!A:{xl_col_to_name(len(self.rows[0]) - 1)}"


def source_of(data: DataFile, pairs: Iterable[Pair]) -> Source:
    """Lay a file out as a Data sheet that reads as the same series. `pairs` are the reader's options."""
    asked = [(name, str(value).strip()) for name, value in pairs if not is_blank(value)]
    own = reading(defaults_of(READING) | read_options(asked, OPTIONS, "report"), forecasts=True)
    settings = own._replace(decimal=own.decimal or data.dialect.decimal)
    rows = _rectangle(data)
    with date_system(data.from_1904):
        series = read_series(data.rows, data.name, settings)
        typed = _typed(rows, data, settings)
        # In a cell of options, a heading's semicolon would end its option.
        asked = [(name, _column_number(rows, settings) if ";" in value else value) for name, value in asked]
    if len(series.values) > MOST_PERIODS:
        raise FormulaError(
            f"The series has {len(series.values):,} periods and a report takes {MOST_PERIODS:,}: "
            "shorten it with start=, or group it with frequency= and aggregate=."
        )
    marked = [*asked, ("decimal", settings.decimal)]
    for cells in (typed, rows):
        cells = [list(map(_without_error, row)) for row in cells]
        for options, read_as in ((asked, own), (marked, settings)):
            if _reads_as(series, cells, read_as):
                return Source(cells, "; ".join(f"{name}={value}" for name, value in options), series)
    raise WorkbookError(
        "The series would be read differently in a new workbook: save the file as .csv, and report on that."
    )


def _rectangle(data: DataFile) -> Table:
    """The file's rows, of equal length, without the empty rows and columns at the end."""
    ends = [max((j for j, cell in enumerate(row, 1) if not is_blank(cell)), default=0) for row in data.rows]
    height, width = max((i for i, end in enumerate(ends, 1) if end), default=0), max(ends, default=0)
    if height * width > MOST_CELLS or width > MOST_LINES:
        raise WorkbookError(
            f"The data has {height:,} rows of {width:,} columns and a report takes {MOST_CELLS:,} cells "
            f"in {MOST_LINES:,} columns: save a file with only the rows and columns that you need."
        )
    for number, row in enumerate(data.rows, 1):
        if any(isinstance(cell, str) and len(cell) > LONGEST_TEXT for cell in row):
            raise WorkbookError(
                f"Row {number:,} has a text past a cell's limit of {LONGEST_TEXT:,} characters: shorten it."
            )
    return [[*row, *[None] * width][:width] for row in data.rows[:height]]


def _column_number(rows: Table, settings: ReadOptions) -> str:
    return str(read_column(rows, "the file", settings).number + 1)


def _typed(rows: Table, data: DataFile, settings: ReadOptions) -> Table:
    """The rows with a text file's numbers and dates converted. A workbook's text stays text."""
    column, is_text = read_column(rows, data.name, settings), not data.is_sheet
    layout, times, typed = column.layout, column.times, [list(row) for row in rows]
    is_grid = layout.grid_rows is not None
    start, stop = (
        (layout.grid_rows[0], len(rows)) if layout.grid_rows is not None else (layout.start, layout.length)
    )
    for index, line in enumerate(rows if layout.across else zip(*rows, strict=True)):
        positions = [i for i in range(start, stop) if isinstance(line[i], str) and is_text]
        cells: dict[int, Cell] = {}
        own = times if times and not is_grid and times.columns == (index,) else None
        if own and own.is_dated and not own.labels:
            moments = zip(own.positions.tolist(), to_datetimes(own.stamps), strict=True)
            cells = {i: moment for i, moment in moments if is_text or not isinstance(line[i], str)}
        elif amounts := {i: amount for i in positions if (amount := read_amount(line[i]))}:
            is_plain = not any(each.unit or _CODE.match(line[i]) for i, each in amounts.items())
            is_label = own and own.labels and not own.labels.are_numbers
            if (index == column.number and not is_grid) or (is_plain and not is_label):
                values, bad = read_values(Cells([line[i] for i in amounts]).split(None), settings.decimal)
                if not bad:  # a column with two readings stays as it is
                    cells = dict(zip(amounts, values.tolist(), strict=True))
        for position, cell in cells.items():
            i, j = (index, position) if layout.across else (position, index)
            typed[i][j] = cell
    return typed


def _without_error(cell: Cell) -> Cell:
    """An error value as its text, which the reader takes in the same way."""
    if isinstance(cell, CellError):
        return cell.code
    return "#N/A" if isinstance(cell, float) and math.isnan(cell) else cell


def _reads_as(series: Series, rows: Table, settings: ReadOptions) -> bool:
    try:
        other = read_series(rows, "the file", settings)
    except FormulaError:
        return False
    return (
        np.array_equal(series.values, other.values, equal_nan=True)
        and np.array_equal(series.stamps, other.stamps)
        and (series.name, series.labels) == (other.name, other.labels)
    )
