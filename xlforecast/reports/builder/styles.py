"""Colours, cell styles and number formats, and choosing them for a formula's result."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from xlforecast.cells import Cell, Table
from xlforecast.files.look import (
    ACCENT,
    DATE,
    DATE_TIME,
    HEADER,
    MONTH,
    WRAPPED,
    Style,
    amount_format,
    places,
)

Styler = Callable[[Table], list[list[Style]]]
"""Gives a style to each cell of a result, since a formula cannot format its own spill."""

BAND, PALE = "#F8CBAD", "#FDE9DD"

CODE: Style = {"font_name": "Consolas", "font_size": 10, "font_color": ACCENT, "valign": "top"}
MISSED: Style = {"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"}
WORDS: Style = {"align": "left", "indent": 1}

CODE_WIDTH = 1.2
"""A character of CODE, in the units of a column's width; enough for the fonts that stand in for Consolas."""


def as_typed(cells: Iterable[Cell]) -> str:
    """General, but with separators for large numbers if there are any."""
    is_large = any(isinstance(cell, int | float) and cell >= 1e4 for cell in cells)
    return "[>=10000]#,##0;General" if is_large else "General"


def number_format(cells: Iterable[Cell], digits: int = 5) -> str:
    """A format with `digits` digits of the largest number. General if all are whole: that may change."""
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    if all(number == round(number) for number in numbers):
        return as_typed(numbers)
    whole_digits = len(str(math.floor(max(map(abs, numbers)))))
    return "#,##" * (whole_digits > 3) + places(max(digits - whole_digits, 0))


def data_format(cells: Sequence[Cell]) -> str:
    """A format with the decimals that the values have, up to three."""
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    decimals = next((n for n in range(3) if all(x == round(x, n) for x in numbers)), 3)
    return "#,##" * (max(map(abs, numbers), default=0) >= 1e4) + places(decimals)


def listed_style(numbers: Sequence[float]) -> Style:
    """For a column of a user's data: as it was typed, unless it was calculated to many decimals."""
    if all(x == round(x, 4) for x in numbers):
        return {}
    return {"num_format": amount_format(max(map(abs, numbers)))}


def width_of(cell: Cell, style: Style) -> float:
    """The column width that shows a cell whole."""
    shown = style.get("num_format", "General")
    if isinstance(cell, str):
        size = len(cell) * (CODE_WIDTH if "font_name" in style else 1 if len(cell) < 20 else 0.9)
    elif shown == DATE_TIME:
        size = len(DATE_TIME)
    elif isinstance(cell, int | float) and shown not in (DATE, MONTH, "General"):
        size = len(f"{cell:,.0f}") + len(shown.rpartition("#,##")[2].partition(";")[0]) - 1
    else:
        size = 10
    return size + (3 if "indent" in style else 2)


def is_header(line: list[Cell]) -> bool:
    return all(isinstance(cell, str) and cell for cell in line)


def styles_for(cells: Table, formats: Mapping[str, str]) -> list[list[Style]]:
    """A style for each cell of a result. `formats` has number formats by heading; others suit the size."""
    if len(cells[0]) > 1 and (not is_header(cells[0]) or cells[0][0] == "Test"):
        return [_report_line(line) for line in cells]
    has_header = is_header(cells[0])
    rows = cells[1:] if has_header else cells
    interval = [i for i, heading in enumerate(cells[0]) if re.match("Forecast|Lower |Upper ", str(heading))]
    alike = number_format(row[i] for row in cells for i in interval)
    formats = {
        "Estimate": "0.00000",
        "Std. Error": "0.00000",
        **{cells[0][i]: alike for i in interval},
        **formats,
    }
    body = [
        _column([row[i] for row in rows], formats.get(str(heading)), is_label=i == 0 and has_header)
        for i, heading in enumerate(cells[0])
    ]
    header = [[style | HEADER for style in body]] if has_header else []
    return header + [body] * len(rows)


def same_styles(style: Style, cells: Table) -> list[list[Style]]:
    return [[style] * len(line) for line in cells]


def summary_styles(cells: Table) -> list[list[Style]]:
    """Styles without number formats, for a summary whose rows move when an input changes."""
    line = [WRAPPED | {"align": "left"}] * len(cells[0])
    return [[style | HEADER for style in line], *[line] * (len(cells) - 1)]


def summary_rules(corner: str) -> list[tuple[str, Style]]:
    """Conditional formats, which follow each figure as the rows move. `corner` is their first cell."""
    is_fraction = f"IF(ISNUMBER({corner}),{corner}<>INT({corner}),FALSE)"
    return [
        (f'=OR(${corner}="Term",${corner}="Member")', HEADER),
        (f"=IF({is_fraction},ABS({corner})<0.001,FALSE)", {"num_format": "0.0000######"}),
        (f"=IF({is_fraction},ABS({corner})>=10000,FALSE)", {"num_format": "#,##0"}),
        (f"=IF({is_fraction},ABS({corner})>=100,FALSE)", {"num_format": "#,##0.00"}),
        (f"=IF({is_fraction},ABS({corner})>=0.001,FALSE)", {"num_format": "#,##0.0000"}),
    ]


def _column(cells: list[Cell], code: str | None, is_label: bool) -> Style:
    if all(isinstance(cell, str) for cell in cells):
        return {"align": "left", "valign": "top"} | ({} if is_label else {"indent": 1})
    shown = code or number_format(cells)
    return {"align": "left" if is_label else "right", "valign": "top", "num_format": shown}


def _report_line(line: list[Cell]) -> list[Style]:
    """Styles for one row of a summary: a label with its figures, or the header of a table within it."""
    if is_header(line) and (len(line) > 2 or line[0] == "Test"):
        return [HEADER | {"align": "right" if i and len(line) > 2 else "left"} for i in range(len(line))]
    side = "right" if len(line) > 2 else "left"
    is_tiny = all(isinstance(cell, float) and abs(cell) < 1e-4 for cell in line[1:3]) and len(line) > 2
    # An estimate and its standard error.
    tiny = dict.fromkeys((1, 2), amount_format(max(map(abs, line[1:3])))) if is_tiny else {}
    return [
        {"align": "left", "valign": "top", "indent": int(index > 1)}
        if isinstance(cell, str)
        else {"align": side, "valign": "top", "num_format": tiny.get(index) or number_format([cell], 7)}
        for index, cell in enumerate(line)
    ]
