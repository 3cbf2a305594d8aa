"""Cells' places on a sheet, as numbers and as text such as B2."""

import re
from collections.abc import Iterator

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from xlforecast.calc.xlsx.archive import damaged
from xlforecast.cells import Cell, Table

Position = tuple[int, int]
"""Row and column, from 1."""
MOST_COLUMNS = 16_384
_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")


def position_of(address: str) -> Position:
    match = _ADDRESS.fullmatch(address.upper())
    if not match:
        raise damaged()
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - 64
    return int(match[2]), column


def end_of(reference: str) -> Position:
    """The last cell of a range such as B2:C5, or of one cell."""
    return position_of(reference.rpartition("!")[2].split(":")[-1])


def corners_of(reference: str) -> tuple[Position, Position]:
    return position_of(reference.split(":")[0]), end_of(reference)


def far_corner(corner: Position, table: Table) -> Position:
    """Where a table that starts at `corner` ends."""
    return corner[0] + len(table) - 1, corner[1] + len(table[0]) - 1


def address_of(position: Position) -> str:
    return str(xl_rowcol_to_cell(position[0] - 1, position[1] - 1))


def cells_from(corner: Position, table: Table) -> Iterator[tuple[Position, Cell]]:
    """A table's cells with their places, where a formula's result shows an empty cell as 0."""
    for row, cells in enumerate(table, corner[0]):
        for column, value in enumerate(cells, corner[1]):
            yield (row, column), 0 if value is None else value


def range_of(first: Position, last: Position) -> str:
    return str(xl_range(first[0] - 1, first[1] - 1, last[0] - 1, last[1] - 1))
