"""Tables of single figures, alone or beside the values that they should have."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from xlsxwriter.utility import xl_rowcol_to_cell

from xlforecast.files import look
from xlforecast.reports.builder import styles
from xlforecast.reports.builder.grid import Grid

_EXACT = 1e-6


@dataclass(frozen=True)
class Figure:
    label: str
    source: str
    """The key that the table's formula is asked for, or a formula of its own."""
    expected: str = ""
    """As it is printed, digit for digit; or a formula that works it out."""
    within: float | None = None
    """The tolerance. By default half a unit of the last printed digit, or a millionth for a formula."""


def filled(template: str, row: int, left: int, heading: str = "") -> str:
    """The formula of a row: {key} stands for its key's cell, and {column} for its column's heading."""
    return template.format(key=xl_rowcol_to_cell(row, left + 1), column=heading)


def write_figures(
    grid: Grid, top: int, left: int, template: str, figures: Sequence[Figure], across: Sequence[str]
) -> None:
    _frame(grid, top, left, figures, across or ["Value"])
    for row, figure in enumerate(figures, top + 1):
        for column in range(left + 2, left + 2 + max(len(across), 1)):
            grid.figure(row, column, _formula(figure, template, row, left, xl_rowcol_to_cell(top, column)))


def write_comparison(
    grid: Grid, top: int, left: int, template: str, figures: Sequence[Figure], heading: str
) -> None:
    _frame(grid, top, left, figures, [heading, "xlforecast", "Difference", "Tolerance"])
    for row, figure in enumerate(figures, top + 1):
        is_worked = figure.expected.startswith("=")
        decimals = 6 if is_worked else len(figure.expected.partition(".")[2])
        within = figure.within or (_EXACT if is_worked else float(Decimal(5).scaleb(-decimals - 1)))
        shown, finer = ({"align": "right", "num_format": look.places(n)} for n in (decimals, decimals + 1))
        expected, live, gap, limit = (xl_rowcol_to_cell(row, left + i) for i in range(2, 6))
        if is_worked:
            grid.figure(row, left + 2, figure.expected, shown)
        else:
            grid.put(row, left + 2, float(figure.expected), shown)
        grid.figure(row, left + 3, _formula(figure, template, row, left), shown)
        grid.figure(row, left + 4, f"={live}-{expected}", finer)
        grid.put(row, left + 5, within, finer | {"font_color": look.GREY})
        missed = {"type": "formula", "criteria": f"=ABS({gap})>{limit}", "format": grid.style(styles.MISSED)}
        grid.sheet.conditional_format(gap, missed)


def _formula(figure: Figure, template: str, row: int, left: int, heading: str = "") -> str:
    return figure.source if figure.source.startswith("=") else filled(template, row, left, heading)


def _frame(grid: Grid, top: int, left: int, figures: Sequence[Figure], headings: Sequence[str]) -> None:
    source = "Formula" if all(figure.source.startswith("=") for figure in figures) else "Key"
    for column, heading in enumerate(("Figure", source, *headings), left):
        grid.put(top, column, heading, look.HEADER | {"align": "left" if column < left + 2 else "right"})
    for row, figure in enumerate(figures, top + 1):
        grid.put(row, left, figure.label, {"align": "left"})
        grid.put(row, left + 1, grid.typed(figure.source), styles.CODE | {"align": "left"})
