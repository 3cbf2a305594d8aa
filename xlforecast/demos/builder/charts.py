"""Native charts of a sheet's columns."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from xlforecast.demos.builder import look
from xlforecast.demos.builder.areas import Column
from xlforecast.sheet.dates import to_serial

WIDTH, ROWS = 600, 15
"""A chart's width in pixels, and its height in rows."""

Lines = Mapping[str, Column]
"""By the name that the legend shows."""

_COLOURS = (look.INK, look.ACCENT, look.GREEN, look.GREY)
_LABELS = 8
_NUMBERS: dict[str, Any] = {"num_format": "General", "label_position": "low"}


def _numbers(column: Column) -> list[Any]:
    cells = (to_serial(cell) if isinstance(cell, datetime) else cell for cell in column.values)
    return [cell if isinstance(cell, int | float) else None for cell in cells]


class Charts:
    def __init__(self, workbook: Any, sheet: str) -> None:
        self._workbook, self._sheet = workbook, sheet

    def lines(
        self,
        x: Column,
        lines: Lines,
        x_format: str,
        band: tuple[str, Column, Column] | None,
        marks: Column | None = None,
    ) -> Any:
        """A band is a name, the lower limit and the width: an area stacked on a clear one."""
        is_numbered = not band and x_format not in (look.DATE, look.MONTH)
        chart = self._lines(
            x, lines, {"type": "scatter", "subtype": "straight"} if is_numbered else {"type": "line"}
        )
        if marks:
            marker = {"type": "circle", "size": 7, "fill": {"color": look.ALARM}, "border": {"none": True}}
            chart.add_series(
                self._series(marks.heading, x, marks) | {"line": {"none": True}, "marker": marker}
            )
        if band:
            name, lower, width = band
            areas = self._workbook.add_chart({"type": "area", "subtype": "stacked"})
            plain = {"border": {"none": True}}
            areas.add_series(self._series("Lower", x, lower) | plain | {"fill": {"none": True}})
            areas.add_series(self._series(name, x, width) | plain | {"fill": {"color": look.BAND}})
            areas.combine(chart)
            chart = areas
        else:
            chart.show_blanks_as("span")  # or LibreOffice draws #N/A as 0
        chart.set_legend(_legend(len(lines) + bool(band), hidden=[0] if band else []))
        chart.set_x_axis(_numbered_axis(x) if is_numbered else _x_axis(x, x_format))
        return chart

    def bars(self, x: Column, bars: Lines, limits: Sequence[Column]) -> Any:
        chart = self._workbook.add_chart({"type": "column"})
        for (name, column), colour in zip(bars.items(), _COLOURS, strict=False):
            chart.add_series(self._series(name, x, column) | {"fill": {"color": colour}, "gap": 70})
        if limits:
            dashed = self._workbook.add_chart({"type": "line"})
            for limit in limits:
                line = {"color": look.GREY, "width": 1, "dash_type": "dash"}
                dashed.add_series(self._series(limit.heading, x, limit) | {"line": line})
            chart.combine(dashed)
        chart.set_legend(_legend(len(bars), hidden=list(range(len(bars), len(bars) + len(limits)))))
        chart.set_x_axis(_x_axis(x, look.WHOLE, most=18))
        return chart

    def scatter(self, x: Column, y: Column, names: tuple[str, str]) -> Any:
        """With the least-squares line."""
        chart = self._workbook.add_chart({"type": "scatter"})
        marker = {"type": "circle", "size": 5, "fill": {"color": look.INK}, "border": {"none": True}}
        line = {"type": "linear", "line": {"color": look.ACCENT, "width": 1.5}}
        chart.add_series(self._series(names[1], x, y) | {"marker": marker, "trendline": line})
        chart.set_legend({"none": True})
        chart.set_x_axis(_NUMBERS | {"name": _plain(names[0]), "name_font": {"bold": False}})
        return chart

    def _lines(self, x: Column, lines: Lines, kind: dict[str, str]) -> Any:
        chart = self._workbook.add_chart(kind)
        for (name, column), colour in zip(lines.items(), _COLOURS, strict=False):
            chart.add_series(self._series(name, x, column) | {"line": {"color": colour, "width": 1.5}})
        return chart

    def _series(self, name: str, x: Column, y: Column) -> dict[str, Any]:
        """With copies of the values, for viewers that draw a chart without reading the cells."""
        return {
            "name": _plain(name),
            "categories": [self._sheet, *x.corners],
            "categories_data": _numbers(x),
            "values": [self._sheet, *y.corners],
            "values_data": _numbers(y),
        }


def finish(chart: Any, title: str) -> None:
    chart.set_title({"name": _plain(title), "name_font": {"size": 12, "color": look.INK}})
    gridlines = {"visible": True, "line": {"color": look.RULE}}
    chart.set_y_axis({"num_format": "General", "major_gridlines": gridlines, "line": {"none": True}})
    chart.set_size({"width": WIDTH, "height": 20 * ROWS})


def _plain(name: str) -> str:
    """XlsxWriter takes a name such as =Sheet!A1 for a reference. An invisible joiner keeps it text."""
    return name.replace("!", "!\u2060")


def _legend(entries: int, hidden: list[int]) -> dict[str, Any]:
    return {"position": "bottom", "delete_series": hidden or None} if entries > 1 else {"none": True}


def _numbered_axis(x: Column) -> dict[str, Any]:
    """Periods that count from 1 end where the series does."""
    values = _numbers(x)
    return _NUMBERS | ({"min": 0, "max": values[-1]} if values[0] == 1 else {})


def _x_axis(x: Column, x_format: str, most: int = _LABELS) -> dict[str, Any]:
    axis = {"label_position": "low", "major_tick_mark": "none"}
    values = _numbers(x)
    if x_format not in (look.DATE, look.MONTH):
        step = next(n for n in (1, 2, 5, 10, 20, 50, 100, len(values)) if len(values) <= most * n)
        return axis | {
            "interval_unit": step,
            "num_format": x_format,
            "num_font": {"size": 8 if step > 1 else 10},
        }
    months = (values[-1] - values[0]) / 30.4
    step = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 600) if months <= (10 if n >= 12 else 7) * n)
    units = {"major_unit": step, "major_unit_type": "months"}
    return axis | units | {"date_axis": True, "num_format": look.MONTH if step % 12 else "yyyy"}
