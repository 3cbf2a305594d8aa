"""Sheets with one table that can grow: a formula's result, or a list that the user types or pastes."""

import textwrap
from collections.abc import Mapping, Sequence
from datetime import datetime

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.files import look
from xlforecast.reports.builder import styles
from xlforecast.reports.builder.grid import Area, Grid

HEADER_ROW = 8
"""A result's, counted from 1. Its title, advice and formula are above."""
AMOUNT = "[>=100]#,##0;[<0]-#,##0.0;0.0"
"""Suits an item of any size. LibreOffice shows no minus in the last part, so negatives have their own."""

_MOST_COLUMNS = 702  # to ZZ
_WIDTH, _NAMES, _NOTES = 13, 30, 90
_SPACED = '"  "@'
"""The part of a number format that keeps words off the figure to their left."""


def cause_of(corner: str, beside: str) -> str:
    """A formula that repeats why a table has failed, where it can be read whole."""
    return f'=IF(ISERROR({corner}),{beside}&"","")'


def write_cells(
    grid: Grid, corner: tuple[int, int], table: Table, formats: Mapping[str, str], has_total: bool = False
) -> Area:
    """Write a header and rows of constants and formulas. The texts are ours, and never a user's."""

    def write(i: int, j: int, cell: Cell) -> Cell:
        style = {
            "align": "right" if j else "left",
            "num_format": formats.get(table[0][j], AMOUNT if table[0][j] else "General"),
        }
        style |= look.HEADER if i == 0 else look.TOTAL if has_total and i == 1 else {}
        if isinstance(cell, str) and cell.startswith(("=", "{=")):
            return grid.plain(corner[0] + i, corner[1] + j, cell, style)
        grid.put(corner[0] + i, corner[1] + j, cell, style)
        return cell

    return Area(*corner, [[write(i, j, cell) for j, cell in enumerate(row)] for i, row in enumerate(table)])


def write_result(grid: Grid, formula: str, formats: Mapping[str, str]) -> None:
    """Write a formula whose table may take any size, so that whole columns and rules hold the formats."""
    top, sheet = HEADER_ROW - 1, grid.sheet
    grid.text(top - 3, 0, grid.typed(formula), styles.CODE)
    grid.plain(top - 1, 0, cause_of(f"A{HEADER_ROW}", f"B{HEADER_ROW}"), look.WARNING, is_fitted=False)
    header, *rows = cells = grid.next_result()
    grid.formula(top, 0, formula, grid.style({"align": "left"}))
    if grid.is_draft:
        return
    # No column has a side, since another horizon moves figures to where words were.
    heading, lines = {"num_format": f"{look.MONTH};;;{_SPACED}"}, 1
    usual = {"num_format": f"{AMOUNT};{_SPACED}"}
    sheet.set_column(len(header), _MOST_COLUMNS - 1, _WIDTH, grid.style(usual))
    for j, (name, *column) in enumerate(zip(*cells, strict=True)):
        words = name if isinstance(name, str) else ""
        longest = max(len(cell) if isinstance(cell, str) else 0 for cell in (*words.split(), *column))
        least = _NAMES if j == 0 else _NOTES if words in ("Note", "Detail") else _WIDTH
        grid.widths[j] = width = max(longest + 4, len(words) / 2.4, least)
        grid.column_styles[j] = {"num_format": formats[words]} if words in formats else usual if j else {}
        if words and j and any(isinstance(cell, int | float) for cell in column):
            sheet.write_blank(top, j, None, grid.style({"align": "right", "text_wrap": True}))
            lines = max(lines, len(textwrap.wrap(words, int(width) - 2)))
        elif j:
            sheet.write_blank(top, j, None, grid.style(heading))
    sheet.set_row(top, 15 * lines, grid.style(heading))
    _add_rules(grid, header)
    sheet.freeze_panes(HEADER_ROW, 1)
    sheet.autofilter(top, 0, top + len(rows), len(header) - 1)
    sheet.repeat_rows(top)


def _add_rules(grid: Grid, header: list[Cell]) -> None:
    """Conditional formats for the header, the groups, the total, and periods that are not months."""
    top, below, last = HEADER_ROW, HEADER_ROW + 1, MOST_ROWS

    def add(cells: str, criteria: str, style: look.Style) -> None:
        rule = {"type": "formula", "criteria": f"={criteria}", "format": grid.style(style)}
        grid.sheet.conditional_format(cells, rule)

    def add_periods(cells: str, own: str, first: str, second: str, style: look.Style) -> None:
        add(cells, f"IF(ISNUMBER({own}),OR({own}<10000,{own}>99999))", style | {"num_format": look.WHOLE})
        is_fine = f"IF(COUNT({own},{first},{second})=3,AND({second}>{first},{second}<{first}+28))"
        add(cells, is_fine, style | {"num_format": look.DATE})

    headings, body = f"A{top}:ZZ{top}", f"A{below}:ZZ{last}"
    if not isinstance(header[1], str):
        add_periods(headings, f"A{top}", f"$B{top}", f"$C{top}", look.HEADER)
    add(headings, f"NOT(ISBLANK(A{top}))", look.HEADER)
    if header[1] == "Period":
        add_periods(f"B{below}:B{last}", f"B{below}", f"B${below}", f"B${below + 1}", {})
    if "Level" in header:
        level = f'IF(A${top}="","",INDEX($A{below}:$ZZ{below},MATCH("Level",$A${top}:$ZZ${top},0)))'
        add(body, f'{level}="Total"', look.TOTAL)
        add(body, f'NOT(OR({level}="",{level}="Series"))', look.GROUP)
    add(body, f"ISNA(A{below})", {"font_color": "#BFBFBF"})


def write_entries(grid: Grid, table: Table, advice: Sequence[str], formats: Mapping[str, str]) -> None:
    """Write a header and rows from A1. The advice floats above the headings, so that no cell holds it."""
    sheet, grid.widest = grid.sheet, 100
    for j, (name, *column) in enumerate(zip(*table, strict=True)):
        style = styles.WORDS
        if any(isinstance(cell, datetime) for cell in column):
            style = {"align": "right", "num_format": look.DATE}
        elif any(isinstance(cell, int | float) for cell in column):
            style = {"align": "right", "num_format": formats.get(name, AMOUNT)}
        grid.column_styles[j], grid.widths[j] = style, _WIDTH + 4
        grid.put(0, j, name, style | look.CAPTION | {"bottom": 2, "num_format": "General"})
        for i, cell in enumerate(column, 1):
            grid.put(i, j, cell, style)
    grid.close()
    height = 18 * len(advice) + 12
    sheet.set_row_pixels(0, height + 24)
    box = {"width": 8 * max(map(len, advice)), "height": height, "object_position": 3, "line": {"none": True}}
    sheet.insert_textbox(0, 0, "\n".join(advice), box | {"fill": {"color": look.INPUT["bg_color"]}})
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
