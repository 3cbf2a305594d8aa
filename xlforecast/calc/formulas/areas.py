"""Positions and rectangular areas of cells, their A1 addresses, and an index of overlapping areas."""

import re
from collections.abc import Hashable, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

from xlsxwriter.utility import xl_col_to_name, xl_range, xl_rowcol_to_cell

from xlforecast.calc.xlsx.archive import damaged
from xlforecast.cells import Cell, Table

Position = tuple[int, int]
"""Row and column, from 1."""
MOST_COLUMNS = 16_384
_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")
Item = TypeVar("Item", bound=Hashable)
_Tile = TypeVar("_Tile")


class Area(NamedTuple):
    """A rectangle of cells on a sheet, from its top left to its bottom right corner."""

    sheet: str
    first: Position
    last: Position

    @property
    def size(self) -> tuple[int, int]:
        return self.last[0] - self.first[0] + 1, self.last[1] - self.first[1] + 1

    def overlaps(self, other: "Area") -> bool:
        return (
            self.first[0] <= other.last[0]
            and other.first[0] <= self.last[0]
            and self.first[1] <= other.last[1]
            and other.first[1] <= self.last[1]
            and self.sheet == other.sheet
        )

    def absolute(self) -> str:
        """The reference with its sheet, such as 'Sales'!$A$1:$B$9."""
        corners = [f"${xl_col_to_name(j - 1)}${i}" for i, j in dict.fromkeys((self.first, self.last))]
        return f"{quoted(self.sheet)}!{':'.join(corners)}"


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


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
    """A table's cells with their positions. An empty cell becomes 0, as in a formula's result."""
    for row, cells in enumerate(table, corner[0]):
        for column, value in enumerate(cells, corner[1]):
            yield (row, column), 0 if value is None else value


def range_of(first: Position, last: Position) -> str:
    return str(xl_range(first[0] - 1, first[1] - 1, last[0] - 1, last[1] - 1))


class AreaIndex(Generic[Item]):
    """A spatial index of items by area. Areas of similar size share a grid of tiles about that large."""

    def __init__(self) -> None:
        self._grids: dict[str, dict[tuple[int, int], dict[int, dict[int, set[tuple[Area, Item]]]]]] = {}
        """By sheet, by the powers of two of a tile's height and width, by column of tiles, and by row."""

    def add(self, area: Area, item: Item) -> None:
        rows, row = self._column_of(area)
        rows.setdefault(row, set()).add((area, item))

    def remove(self, area: Area, item: Item) -> None:
        rows, row = self._column_of(area)
        rows[row].remove((area, item))
        if not rows[row]:
            del rows[row]

    def overlapping(self, area: Area) -> list[tuple[Area, Item]]:
        """The entries that overlap an area, in the order of their places."""
        (top, left), (bottom, right) = area.first, area.last
        found = [
            entry
            for (down, across), columns in self._grids.get(area.sheet, {}).items()
            for rows in _between(columns, (left - (1 << across) + 1) >> across, right >> across)
            for tile in _between(rows, (top - (1 << down) + 1) >> down, bottom >> down)
            for entry in tile
            if entry[0].overlaps(area)
        ]
        return sorted(found, key=lambda entry: entry[0])

    def _column_of(self, area: Area) -> tuple[dict[int, set[tuple[Area, Item]]], int]:
        """The column of tiles, and the row in it, of the tile that holds the area's first cell."""
        down, across = ((size - 1).bit_length() for size in area.size)
        grid = self._grids.setdefault(area.sheet, {}).setdefault((down, across), {})
        return grid.setdefault(area.first[1] >> across, {}), area.first[0] >> down


def _between(tiles: Mapping[int, _Tile], first: int, last: int) -> Iterator[_Tile]:
    if last - first < len(tiles):
        return (tiles[i] for i in range(first, last + 1) if i in tiles)
    return (tile for i, tile in tiles.items() if first <= i <= last)
