"""Where a series stands in its range: down or across, below any titles and header."""

from collections.abc import Sequence
from typing import NamedTuple

from xlforecast.errors import FormulaError
from xlforecast.sheet.cells import Cell, as_columns, is_blank, is_missing, is_number_in_text, show
from xlforecast.sheet.dates import as_datetime

Line = Sequence[Cell]
"""A column, or a row if the data runs across."""


class Layout(NamedTuple):
    """Lets errors point at a cell, and results lie beside the input."""

    argument: str
    across: bool
    length: int
    start: int
    """The first position below the titles and the header."""
    header: int | None

    @property
    def line(self) -> str:
        return "row" if self.across else "column"

    def heading(self, line: Line) -> str | None:
        return None if self.header is None or is_blank(line[self.header]) else str(line[self.header])

    def place(self, position: int) -> str:
        return f"{'column' if self.across else 'row'} {position + 1:,} of {self.argument}"

    def fault(self, line: Line, position: int, rest: str) -> FormulaError:
        place = self.place(position)
        return FormulaError(f"{place[0].upper()}{place[1:]} holds {show(line[position])}, {rest}.")


def no_numbers(argument: str) -> FormulaError:
    return FormulaError(f"{argument} holds no numbers: select the cells with the series' values.")


def find_layout(value: object, argument: str) -> tuple[list[Line], Layout]:
    """The range's one or two lines."""
    lines = as_columns(value, argument)
    while len(lines) > 2 and all(map(is_blank, lines[-1])):
        lines.pop()
    across = len(lines) > 2 and len(lines[0]) <= 2
    if across:
        lines = list(zip(*lines, strict=True))
    elif len(lines) > 2:
        raise FormulaError(
            f"{argument} has {len(lines):,} columns: select one column of values, "
            "or a column of dates and a column of values."
        )

    header = None
    for position in range(len(lines[0]) if lines else 0):
        left, right = lines[0][position], lines[-1][position]
        first = right if is_blank(left) else left
        if is_blank(first):
            continue
        # Beside a heading for the times, a name such as 007 is a heading too.
        if not (_is_heading(first) and (right is None or isinstance(right, str))):
            return lines, Layout(argument, across, len(lines[0]), position, header)
        if header is None or not is_blank(right):
            header = position
    raise no_numbers(argument)


def _is_heading(cell: Cell) -> bool:
    return isinstance(cell, str) and not (
        is_missing(cell) or is_number_in_text(cell) or as_datetime(cell) or cell.startswith("#VALUE!")
    )
