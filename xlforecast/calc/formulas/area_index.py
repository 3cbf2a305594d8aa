"""Things that stand for ranges of cells, found by the ranges that they overlap."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Generic, TypeVar

from xlforecast.calc.formulas.references import Area

Item = TypeVar("Item", bound=Hashable)
_Tile = TypeVar("_Tile")


class AreaIndex(Generic[Item]):
    """Areas of like size share a grid whose tiles are about that large, so a search visits few tiles."""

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

    def meeting(self, area: Area) -> list[tuple[Area, Item]]:
        """The entries that overlap an area, in the order of their places."""
        (top, left), (bottom, right) = area.first, area.last
        found = [
            entry
            for (down, across), columns in self._grids.get(area.sheet, {}).items()
            for rows in _between(columns, (left - (1 << across) + 1) >> across, right >> across)
            for tile in _between(rows, (top - (1 << down) + 1) >> down, bottom >> down)
            for entry in tile
            if entry[0].meets(area)
        ]
        return sorted(found, key=lambda entry: entry[0])

    def _column_of(self, area: Area) -> tuple[dict[int, set[tuple[Area, Item]]], int]:
        """An area is listed in the tile of its first cell."""
        down, across = ((size - 1).bit_length() for size in area.size)
        grid = self._grids.setdefault(area.sheet, {}).setdefault((down, across), {})
        return grid.setdefault(area.first[1] >> across, {}), area.first[0] >> down


def _between(tiles: Mapping[int, _Tile], first: int, last: int) -> Iterator[_Tile]:
    if last - first < len(tiles):
        return (tiles[i] for i in range(first, last + 1) if i in tiles)
    return (tile for i, tile in tiles.items() if first <= i <= last)
