"""Converting a result to the values that a sheet can hold, which every host does alike."""

import math
from collections.abc import Callable
from datetime import datetime

from xlforecast.cells import Cell, Table, show
from xlforecast.reader.dates.serials import to_serial


def for_sheet(
    result: Cell | Table, not_available: Cell, write_date: Callable[[datetime], Cell] = to_serial
) -> Table:
    """Rows, with serials for dates, the host's #N/A for NaN, and empty text for blanks (else shown as 0)."""

    def convert(cell: Cell) -> Cell:
        if isinstance(cell, float):
            return not_available if math.isnan(cell) else cell
        if isinstance(cell, datetime):
            return write_date(cell)
        return "" if cell is None else cell

    return [list(map(convert, row)) for row in (result if isinstance(result, list) else [[result]])]


def unknown(name: str) -> str:
    """The error for an add-in that asks for a formula which this version of the package lacks."""
    return f"This version of xlforecast has no {show(name)}: run xlforecast install again."
