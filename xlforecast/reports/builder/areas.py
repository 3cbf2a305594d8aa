"""Where a table lies on its sheet, for formulas and charts to refer to."""

from dataclasses import dataclass

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from xlforecast.cells import Cell, Table


@dataclass(frozen=True)
class Area:
    """Rows and columns count from 0. In a formula's text an area stands for its spill, such as D10#."""

    row: int
    column: int
    cells: Table
    has_header: bool = True

    def __str__(self) -> str:
        return f"{self.cell(0, 0)}#"

    def __getitem__(self, index: int) -> "Column":
        return Column(self, index)

    def cell(self, row: int, column: int = 0) -> str:
        """An address, counted from the area's corner."""
        return str(xl_rowcol_to_cell(self.row + row, self.column + column))

    def last(self, rows: int) -> "Area":
        return Area(self.row + len(self.cells) - rows, self.column, self.cells[-rows:], has_header=False)


@dataclass(frozen=True)
class Column:
    """One column of an area, below any header. In a formula's text it stands for its range."""

    area: Area
    index: int

    def __str__(self) -> str:
        return str(xl_range(*self.corners))

    @property
    def corners(self) -> tuple[int, int, int, int]:
        area, column = self.area, self.area.column + self.index
        return area.row + area.has_header, column, area.row + len(area.cells) - 1, column

    @property
    def values(self) -> list[Cell]:
        return [row[self.index] for row in self.area.cells[self.area.has_header :]]

    @property
    def heading(self) -> str:
        return str(self.area.cells[0][self.index]) if self.area.has_header else ""


@dataclass(frozen=True)
class Row:
    """Part of an area's row, for a chart to read."""

    area: Area
    index: int
    columns: slice

    @property
    def corners(self) -> tuple[int, int, int, int]:
        row, left = self.area.row + self.index, self.area.column
        return row, left + self.columns.start, row, left + self.columns.stop - 1

    @property
    def values(self) -> list[Cell]:
        return self.area.cells[self.index][self.columns]
