"""The look of a demo workbook, so that each one's script says only what is on its sheets.

A page has data in columns A and B, text, inputs and results from column D, and a chart to their right.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from xlforecast.demos import datasets
from xlforecast.hosts.workbook.calc import Calculated, calculate
from xlforecast.sheet.cells import Cell

DATE, MONTH, TEXT, FIGURE = "yyyy-mm-dd", "mmm yyyy", "General", "0.0000"

_INK, _ACCENT, _BAND, _RULE = "#1F3864", "#C55A11", "#F8CBAD", "#E3E3E3"
_LEFT = 3  # column D
_CHART_DATA = 26  # column AA, out of the way


@dataclass(frozen=True)
class Plot:
    """A chart's rows, each of five cell references or expressions: date, line, second line, lower, upper."""

    title: str
    names: tuple[str, str, str]
    """Of the line, the second line and the band."""
    rows: Sequence[Sequence[str | None]]
    tick: int
    """Months between labelled dates."""


class Book:
    def __init__(self, title: str) -> None:
        self._file = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._file, {"in_memory": True})
        # A fixed date makes the file reproducible.
        self.workbook.set_properties(
            {"title": title, "author": "xlforecast", "created": datetime(2026, 1, 1)}
        )
        # Excel recalculates a file from an older version on opening: #NAME? for anyone without the formulas.
        self.workbook.set_calc_mode("auto", calc_id=191029)
        self.workbook.calc_on_load = False

    def style(self, **properties: Any) -> Any:
        return self.workbook.add_format(properties)

    def finish(self) -> Calculated:
        self.workbook.close()
        return calculate(self._file.getvalue())


class Page:
    def __init__(self, book: Book, name: str, title: str, advice: Sequence[str], left: int = _LEFT) -> None:
        self._book, self._left = book, left
        self.sheet = book.workbook.add_worksheet(name)
        self.sheet.hide_gridlines(2)
        self.sheet.write_string(0, left, title, book.style(bold=True, font_size=15, font_color=_INK))
        for row, line in enumerate(advice, 1):
            self.sheet.write_string(row, left, line, book.style(align="left"))
        self._row = 1 + len(advice)
        self._chart_column = left
        self._header = self._heading("right")

    def data(self, name: str, date_format: str, number_format: str) -> int:
        """Returns the last row's number."""
        header, *rows = datasets.load(name)
        dates = self._book.style(num_format=date_format)
        self.sheet.set_column(0, 0, 11, dates)
        self.sheet.set_column(1, 1, 11, self._book.style(num_format=number_format))
        self.sheet.set_column(2, 2, 3)
        for column, heading in enumerate(header):
            self.sheet.write_string(0, column, heading, self._header)
        for row, cells in enumerate(rows, 1):
            self.sheet.write_datetime(row, 0, cells[0], dates)
            self.sheet.write_number(row, 1, cells[1])
        credit = self._book.style(italic=True, font_size=9, font_color="#666666", align="left")
        self.sheet.write_string(self._row, self._left, f"Data: {datasets.CREDITS[name]}", credit)
        self._row += 1
        return len(rows) + 1

    def columns(self, *columns: tuple[float, str]) -> None:
        """Widths and number formats, for whole columns, so that a longer spill is formatted too."""
        for column, (width, number_format) in enumerate(columns, self._left):
            style = self._book.style(
                num_format=number_format, align="left" if number_format in (TEXT, MONTH) else "right"
            )
            self.sheet.set_column(column, column, width, style)
        self._chart_column = self._left + len(columns)
        self.sheet.set_column(self._chart_column, self._chart_column, 3)

    def inputs(self, *inputs: tuple[str, Cell]) -> None:
        """Labels, each with a marked cell beside it, after a blank row."""
        look = {"bg_color": "#FFF2CC", "border": 1, "border_color": "#BFBFBF", "align": "right"}
        for label, value in inputs:
            marked = self._book.style(**look, num_format="@" if isinstance(value, str) else TEXT)
            self._row += 1
            self.sheet.write_string(self._row, self._left, label)
            self.sheet.write(self._row, self._left + 1, value, marked)
        self._row += 1

    def formula(self, text: str, rows: int, header: Sequence[str] = ()) -> int:
        """Show a formula as text with its live spill below. Returns the number of the spill's first row.

        `header` has the alignment of each header cell.
        """
        code = self._book.style(font_name="Consolas", font_size=10, font_color=_ACCENT, align="left")
        self.sheet.write_string(self._row + 1, self._left, text, code)
        top = self._row + 2
        styles = [self._heading(side) for side in header]
        plain = self._book.style(num_format=FIGURE, align="left")
        for column, style in enumerate(styles, self._left):
            self.sheet.write_blank(top, column, None, style)
        self.sheet.write_dynamic_array_formula(
            top, self._left, top, self._left, text, styles[0] if styles else plain
        )
        self._row = top + rows
        return top + 1

    def figures(self, *addresses: str) -> None:
        """Show four decimals in cells of a spill whose column has other things too."""
        for address in addresses:
            self.sheet.write_blank(address, None, self._book.style(num_format=FIGURE, align="left"))

    def working(self, text: str) -> None:
        """A spill in column Y, row for row beside the data, for the chart to read."""
        self.sheet.set_column(24, 24, 11, self._book.style(num_format=FIGURE))
        self.sheet.write_dynamic_array_formula(0, 24, 0, 24, text)

    def chart(self, plot: Plot, number_format: str, below: bool = False) -> None:
        """Lines over a band, which is a clear area up to the lower limit with the interval's width on top."""
        self._chart_data(plot)

        def series(column: int, name: str) -> dict[str, Any]:
            def cells(at: int) -> list[Any]:
                return [self.sheet.name, 1, _CHART_DATA + at, len(plot.rows), _CHART_DATA + at]

            return {"name": name, "categories": cells(0), "values": cells(column)}

        band = self._book.workbook.add_chart({"type": "area", "subtype": "stacked"})
        band.add_series(series(3, "Lower") | {"fill": {"none": True}, "border": {"none": True}})
        band.add_series(series(4, plot.names[2]) | {"fill": {"color": _BAND}, "border": {"none": True}})
        lines = self._book.workbook.add_chart({"type": "line"})
        for column, colour in ((1, _INK), (2, _ACCENT)):
            if name := plot.names[column - 1]:
                lines.add_series(series(column, name) | {"line": {"color": colour, "width": 1.5}})
        band.combine(lines)
        band.set_title({"name": plot.title, "name_font": {"size": 12, "color": _INK}})
        band.set_legend({"position": "bottom", "delete_series": [0]})
        ticks = {"major_unit": plot.tick, "major_unit_type": "months", "label_position": "low"}
        band.set_x_axis({"date_axis": True, "num_format": MONTH if plot.tick % 12 else "yyyy", **ticks})
        gridlines = {"visible": True, "line": {"color": _RULE}}
        band.set_y_axis({"num_format": number_format, "major_gridlines": gridlines, "line": {"none": True}})
        band.set_size({"width": 640, "height": 380})
        corner = (self._row + 1, self._left) if below else (5, self._chart_column + 1)
        self.sheet.insert_chart(*corner, band, {"description": plot.title})

    def _heading(self, side: str) -> Any:
        return self._book.style(bold=True, font_color="white", bg_color=_INK, align=side)

    def _chart_data(self, plot: Plot) -> None:
        self.sheet.set_column(_CHART_DATA, _CHART_DATA, 11, self._book.style(num_format=DATE))
        self.sheet.set_column(_CHART_DATA + 1, _CHART_DATA + 4, 11, self._book.style(num_format="0.00"))
        for column, heading in enumerate(("Chart data", *plot.names[:2], "Lower", "Width"), _CHART_DATA):
            self.sheet.write_string(0, column, heading, self._header)
        lower_column = xl_col_to_name(_CHART_DATA + 3)
        for row, (*cells, upper) in enumerate(plot.rows, 1):
            for column, cell in enumerate((*cells, f"{upper}-{lower_column}{row + 1}"), _CHART_DATA):
                if cell:
                    self.sheet.write_formula(row, column, f"={cell}")
