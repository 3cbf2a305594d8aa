"""The result of the layout stage: a table below its header, and where its cells lie in the user's range."""

from typing import NamedTuple

from xlforecast.cells import Cell, is_blank
from xlforecast.reader.headings import plain_words
from xlforecast.reader.kernels import Integers
from xlforecast.reader.notes import Note
from xlforecast.reader.table import Field, Line


class Layout(NamedTuple):
    """Where the data lies in a range, so that errors can name a cell and results can line up with it.

    A position counts rows from 0, or columns if the table runs across.
    """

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
    """For an unrolled grid, whose positions count its cells: the range's row for each."""
    whole: str | None = None
    """The argument's own name, where `argument` names one of its columns."""

    @property
    def range_name(self) -> str:
        return self.whole or self.argument

    @property
    def n_rows(self) -> int:
        """The number of rows below the header."""
        return self.length - self.top

    def of_column(self, column: int) -> "Layout":
        return self._replace(argument=f"{self.line} {column + 1} of {self.argument}", whole=self.argument)

    @property
    def line(self) -> str:
        return "row" if self.across else "column"

    @property
    def top(self) -> int:
        """The first position below the header."""
        return 0 if self.header is None else self.header + 1

    def row(self, position: int) -> str:
        position = position if self.grid_rows is None else self.grid_rows[position]
        return f"{'column' if self.across else 'row'} {position + 1:,}"

    def place(self, position: int) -> str:
        return f"{self.row(position)} of {self.argument}"


class Frame(NamedTuple):
    """A table of columns below a header. Its times, if it has any, run down."""

    fields: list[Field]
    """The columns, from `layout.start` on. `above` has the rows before that."""
    above: list[Line]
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
