"""A table once its layout is known: the times, if it has any, run down columns that stand below a header."""

from typing import NamedTuple

from xlforecast.cells import Cell, is_blank
from xlforecast.reader.headings import plain_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.notes import Note
from xlforecast.reader.table import Field, Line

MOST_LABELS = 50
"""Times and names stand among this many first columns, unless an option names them."""


class Layout(NamedTuple):
    """Lets errors point at a cell, and results lie beside the input. Positions count rows, or columns."""

    argument: str
    across: bool
    length: int
    start: int = 0
    """The first position below the titles and the header that holds anything."""
    header: int | None = None
    """The last position of the header."""
    names: int | None = None
    """The position of the headings, which may have a row of units below it."""
    grid_rows: Integers | None = None
    """For a grid, whose positions count its cells: the row of each."""

    @property
    def line(self) -> str:
        return "row" if self.across else "column"

    @property
    def top(self) -> int:
        """The first position below the header."""
        return 0 if self.header is None else self.header + 1

    def place(self, position: int) -> str:
        position = position if self.grid_rows is None else self.grid_rows[position]
        return f"{'column' if self.across else 'row'} {position + 1:,} of {self.argument}"


class Frame(NamedTuple):
    fields: list[Field]
    """From the layout's start on."""
    above: list[Line]
    """The rows before that."""
    headings: Line
    layout: Layout
    times: tuple[int, ...] = ()
    """The columns that the layout shows to hold the times: one, or the years and their parts."""
    notes: tuple[Note, ...] = ()

    def name(self, column: int) -> Cell:
        heading = self.headings[column]
        return f"{self.layout.line.capitalize()} {column + 1}" if is_blank(heading) else heading

    def heading(self, column: int) -> str | None:
        cell = self.headings[column]
        return None if is_blank(cell) else cell if isinstance(cell, str) else plain_words(cell)
