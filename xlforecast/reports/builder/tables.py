"""A style for each cell of a formula's result. A formula cannot format its own spill."""

import re
from collections.abc import Mapping

from xlforecast.cells import Cell, Table
from xlforecast.reports.builder import look
from xlforecast.reports.builder.grid import is_header
from xlforecast.reports.builder.look import Style


def styles_for(cells: Table, formats: Mapping[str, str]) -> list[list[Style]]:
    """`formats` has number formats by heading. Other columns get one that suits their size."""
    if len(cells[0]) > 1 and (not is_header(cells[0]) or cells[0][0] == "Test"):
        return [_report_line(line) for line in cells]
    skip = is_header(cells[0])
    limits = [i for i, heading in enumerate(cells[0]) if re.match("Forecast|Lower |Upper ", str(heading))]
    alike = look.number_format(row[i] for row in cells for i in limits)
    formats = {
        "Estimate": "0.00000",
        "Std. Error": "0.00000",
        **{cells[0][i]: alike for i in limits},
        **formats,
    }
    body = [
        _column(list(column[skip:]), formats.get(str(column[0])), is_label=index == 0 and skip)
        for index, column in enumerate(zip(*cells, strict=True))
    ]
    header = [style | look.HEADER for style in body]
    return [header] * skip + [body] * (len(cells) - skip)


def same_styles(style: Style, cells: Table) -> list[list[Style]]:
    return [[style] * len(line) for line in cells]


def steady_styles(cells: Table) -> list[list[Style]]:
    """For a report whose rows change with an input. A format made for one figure would misstate another."""
    line = [look.WRAPPED | {"align": "left"}] * len(cells[0])
    return [[style | look.HEADER for style in line], *[line] * (len(cells) - 1)]


def summary_rules(corner: str) -> list[tuple[str, Style]]:
    """Conditional formats, which follow each figure as the rows move. `corner` is their first cell."""
    is_fraction = f"IF(ISNUMBER({corner}),{corner}<>INT({corner}),FALSE)"
    return [
        (f'=OR(${corner}="Term",${corner}="Member")', look.HEADER),
        (f"=IF({is_fraction},ABS({corner})<0.001,FALSE)", {"num_format": "0.000E+00"}),
        (f"=IF({is_fraction},ABS({corner})>=0.001,FALSE)", {"num_format": "#,##0.0000"}),
    ]


def _column(cells: list[Cell], given: str | None, is_label: bool) -> Style:
    is_text = all(isinstance(cell, str) for cell in cells)
    if is_text:
        return {"align": "left", "valign": "top"} | ({} if is_label else {"indent": 1})
    shown = given or look.number_format(cells)
    return {"align": "left" if is_label else "right", "valign": "top", "num_format": shown}


def _report_line(line: list[Cell]) -> list[Style]:
    """Labels with figures of any size, and perhaps the header of a table among them."""
    if is_header(line) and (len(line) > 2 or line[0] == "Test"):
        return [look.HEADER | {"align": "right" if i and len(line) > 2 else "left"} for i in range(len(line))]
    side = "right" if len(line) > 2 else "left"
    is_tiny = all(isinstance(cell, float) and abs(cell) < 1e-4 for cell in line[1:3]) and len(line) > 2
    tiny = dict.fromkeys((1, 2), "0.000E+00") if is_tiny else {}  # an estimate and its standard error
    return [
        {"align": "left", "valign": "top", "indent": int(index > 1)}
        if isinstance(cell, str)
        else {"align": side, "valign": "top", "num_format": tiny.get(index) or look.number_format([cell], 7)}
        for index, cell in enumerate(line)
    ]
