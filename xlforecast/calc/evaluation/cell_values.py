"""The current values of a workbook's cells, as formulas read them."""

from bisect import bisect, insort
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from xlforecast.calc.evaluation.arrays import Array, Shape, check_size, encode
from xlforecast.calc.evaluation.library import Library
from xlforecast.calc.formulas.areas import Area, AreaIndex, Position
from xlforecast.cells import Cell

Columns = dict[int, dict[int, Cell]]
"""A sheet's values, by column and row."""


class Layout(NamedTuple):
    """What functions need to know of a workbook besides its values."""

    from_1904: bool
    subtotals: AreaIndex[None]
    """The cells that hold a SUBTOTAL or an AGGREGATE."""
    hidden_rows: AreaIndex[None]
    filtered: set[str]
    """The sheets on which a filter is applied."""


class Cells:
    """The cells' values. Each read first calls `before_reading`, which may raise if they are not ready."""

    def __init__(
        self,
        sheets: Mapping[str, Columns],
        extents: Mapping[Area, Area],
        layout: Layout,
        before_reading: Callable[[Area], None],
    ) -> None:
        self._sheets = {name: {j: dict(rows) for j, rows in sheet.items()} for name, sheet in sheets.items()}
        self._bottoms = {name: {j: max(rows) for j, rows in sheet.items()} for name, sheet in sheets.items()}
        self.extents = dict(extents)
        """The cells that each formula fills, by its own cell."""
        self.layout = layout
        self.before_reading = before_reading
        self.library = Library(layout.from_1904)
        self._unshared: dict[tuple[str, int], list[int]] = {}
        """For each column that the library has read from, the rows that it has not been given."""
        self._array = lru_cache(maxsize=64)(self._new_array)
        self.recent: dict[Any, Any] = {}
        """Results on large arrays, which the formulas of one column tend to share."""

    def peek(self, sheet: str, position: Position) -> Cell:
        """A cell's present value, without calling `before_reading`."""
        return self._sheets[sheet].get(position[1], {}).get(position[0])

    def set(self, sheet: str, position: Position, value: Cell) -> None:
        row, column = position
        self._sheets[sheet].setdefault(column, {})[row] = value
        self._bottoms[sheet][column] = max(row, self._bottoms[sheet].get(column, 0))
        if (sheet, column) in self._unshared:
            insort(self._unshared[sheet, column], row)

    def filled(self, area: Area) -> Iterator[Position]:
        """The positions in an area that hold a value at present."""
        wanted = range(area.first[0], area.last[0] + 1)
        for column in self._columns(area):
            rows = self._sheets[area.sheet][column]
            for row in wanted if len(wanted) < len(rows) else rows:
                if rows.get(row) is not None and row in wanted:
                    yield row, column

    def value(self, area: Area) -> Cell:
        """The value of an area's first cell."""
        self.before_reading(Area(area.sheet, area.first, area.first))
        return self.peek(area.sheet, area.first)

    def array(self, area: Area) -> Array:
        self.before_reading(area)
        return self._array(area)

    def distinct_shape(self, area: Area) -> Shape:
        """An area's shape, with the empty rows and columns at its end cut to one."""
        columns = self._columns(area)
        bottom = max((self._bottoms[area.sheet][column] for column in columns), default=0)
        height, width = bottom - area.first[0] + 2, max(columns, default=0) - area.first[1] + 2
        return max(1, min(height, area.size[0])), max(1, min(width, area.size[1]))

    def share(self, area: Area) -> None:
        """Give the library those of an area's values that it has not yet got."""
        for column in self._columns(area):
            values = self._sheets[area.sheet][column]
            if (area.sheet, column) not in self._unshared:
                self._unshared[area.sheet, column] = sorted(values)
            rows = self._unshared[area.sheet, column]
            inside = slice(bisect(rows, area.first[0] - 1), bisect(rows, area.last[0]))
            for row in rows[inside]:
                self.library.store(area.sheet, (row, column), values[row])
            del rows[inside]

    def _columns(self, area: Area) -> list[int]:
        """The columns of an area that have a value in any row of the sheet."""
        sheet, wanted = self._sheets[area.sheet], range(area.first[1], area.last[1] + 1)
        return [j for j in (wanted if len(wanted) < len(sheet) else sheet) if j in sheet and j in wanted]

    def _new_array(self, area: Area) -> Array:
        (top, left), (height, width), sheet = area.first, self.distinct_shape(area), self._sheets[area.sheet]
        check_size(height, width)
        values, codes = encode(
            value
            for column in range(left, left + width)
            for value in map(sheet.get(column, {}).get, range(top, top + height))
        )
        return Array(values, np.ascontiguousarray(codes.reshape(width, height).T), area.size)
