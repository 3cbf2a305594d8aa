"""Native charts of a sheet's columns."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from xlforecast.files import look
from xlforecast.reader.dates.serials import to_serial
from xlforecast.reports.builder.grid import Column, Row

WIDTH, ROWS = 600, 15
"""A chart's width in pixels, and its height in rows."""

Lines = Mapping[str, Column | Row]
"""A chart's series, by the names that its legend shows."""

Band = tuple[str, Column, str]
"""A name for the legend or none, a width and a colour. Bands are stacked on a clear area."""

_COLOURS = (look.INK, look.ACCENT, look.GREEN, look.GREY)
_LABELS = 8
_ANY_SIZE = '[>=1000000]#,##0.0#,,"M";[>=1000]#,##0;General'
_NUMBERS: dict[str, Any] = {"num_format": "General", "label_position": "low"}


def _numbers(column: Column | Row) -> list[Any]:
    cells = (to_serial(cell) if isinstance(cell, datetime) else cell for cell in column.values)
    return [cell if isinstance(cell, int | float) else None for cell in cells]


def _is_labelled(x: Column | Row) -> bool:
    """Whether the categories are text, such as 1959Q3 or a product's name."""
    return isinstance(x.values[0], str)


class Charts:
    def __init__(self, workbook: Any, sheet: str) -> None:
        self._workbook, self._sheet = workbook, sheet
        self._drawn: list[float] = []
        self._sizes_move = False
        self.periods_move = False
        """Whether the data may grow. If so, no axis has fixed ends or assumes a start in January."""

    def lines(
        self,
        x: Column,
        lines: Lines,
        x_format: str,
        marks: Column | None = None,
        lower: Column | None = None,
        bands: Sequence[Band] = (),
    ) -> Any:
        """A line chart, with optional marks, and bands that are stacked on `lower`."""
        is_dated = x_format in (look.DATE, look.MONTH, look.DATE_TIME)
        is_numbered = not (self.periods_move or bands or is_dated or _is_labelled(x))
        chart = self._lines(
            x, lines, {"type": "scatter", "subtype": "straight"} if is_numbered else {"type": "line"}
        )
        if marks:
            marker = {"type": "circle", "size": 7, "fill": {"color": look.ALARM}, "border": {"none": True}}
            chart.add_series(
                self._series(marks.heading, x, marks) | {"line": {"none": True}, "marker": marker}
            )
        if lower:
            areas = self._workbook.add_chart({"type": "area", "subtype": "stacked"})
            bare = {"border": {"none": True}}
            areas.add_series(self._series("Lower", x, lower) | bare | {"fill": {"none": True}})
            drawn = len(self._drawn)
            for name, width, colour in bands:
                areas.add_series(self._series(name or "Band", x, width) | bare | {"fill": {"color": colour}})
            del self._drawn[drawn:]  # a width is no point on the axis
            areas.combine(chart)
            chart = areas
        else:
            chart.show_blanks_as("span")  # or LibreOffice draws #N/A as 0
        unnamed = [i for i, (name, *_) in enumerate(bands, 1) if not name]
        chart.set_legend(_legend(len(lines) + len(bands), hidden=[0, *unnamed] if lower else []))
        chart.set_x_axis(_numbered_axis(x) if is_numbered else _x_axis(x, x_format, moves=self.periods_move))
        return chart

    def moving(self, kind: str, x: Column, series: Sequence[tuple[Column, str]], rows: slice) -> Any:
        """A line or column chart of those `rows` of these columns, each with its colour.

        Its legend reads their headings, and its axes suit whatever the cells come to hold.
        """
        chart, self._sizes_move = self._workbook.add_chart({"type": kind}), True
        for column, colour in series:
            own = {"name": [self._sheet, column.area.row, column.corners[1]], "name_data": [column.heading]}
            line, bar = {"line": {"color": colour, "width": 1.5}}, {"fill": {"color": colour}, "gap": 70}
            drawn = self._series("", x.part(rows), column.part(rows))
            chart.add_series(drawn | own | (line if kind == "line" else bar))
        chart.show_blanks_as("span")
        chart.set_legend(_legend(len(series), hidden=[]))
        periods = {"interval_unit": 6, "num_format": look.MONTH} if kind == "line" else {}
        chart.set_x_axis({"label_position": "low", "major_tick_mark": "none", "text_axis": True} | periods)
        return chart

    def bars(self, x: Column | Row, bars: Lines, bounds: Sequence[Column]) -> Any:
        chart = self._workbook.add_chart({"type": "column"})
        for (name, column), colour in zip(bars.items(), _COLOURS, strict=False):
            chart.add_series(self._series(name, x, column) | {"fill": {"color": colour}, "gap": 70})
        if bounds:
            dashed = self._workbook.add_chart({"type": "line"})
            for bound in bounds:
                line = {"color": look.GREY, "width": 1, "dash_type": "dash"}
                dashed.add_series(self._series(bound.heading, x, bound) | {"line": line})
            chart.combine(dashed)
        chart.set_legend(_legend(len(bars), hidden=list(range(len(bars), len(bars) + len(bounds)))))
        chart.set_x_axis(_x_axis(x, look.WHOLE, most=18))
        return chart

    def scatter(self, x: Column, y: Column, names: tuple[str, str]) -> Any:
        """A scatter plot with its least-squares line."""
        chart = self._workbook.add_chart({"type": "scatter"})
        marker = {"type": "circle", "size": 5, "fill": {"color": look.INK}, "border": {"none": True}}
        line = {"type": "linear", "line": {"color": look.ACCENT, "width": 1.5}}
        chart.add_series(self._series(names[1], x, y) | {"marker": marker, "trendline": line})
        chart.set_legend({"none": True})
        chart.set_x_axis(_NUMBERS | {"name": plain(names[0]), "name_font": {"bold": False}})
        return chart

    def _lines(self, x: Column, lines: Lines, kind: dict[str, str]) -> Any:
        chart = self._workbook.add_chart(kind)
        for (name, column), colour in zip(lines.items(), _COLOURS, strict=False):
            chart.add_series(self._series(name, x, column) | {"line": {"color": colour, "width": 1.5}})
        return chart

    def _series(self, name: str, x: Column | Row, y: Column | Row) -> dict[str, Any]:
        """A chart's series, with copies of the values for viewers that do not read the cells."""
        self._drawn += [each for each in _numbers(y) if each is not None and each == each]
        return {
            "name": plain(name),
            "categories": [self._sheet, *x.corners],
            "categories_data": list(map(str, x.values)) if _is_labelled(x) else _numbers(x),
            "values": [self._sheet, *y.corners],
            "values_data": _numbers(y),
        }

    def finish(self, chart: Any, title: str) -> None:
        """Give the chart that was last made its title, its size, and an axis that suits its values."""
        values, self._drawn = self._drawn, []
        finish(chart, title, () if self._sizes_move else values)
        chart.set_size({"width": WIDTH, "height": 20 * ROWS})


def finish(chart: Any, title: str, values: Sequence[float]) -> None:
    chart.set_title({"name": plain(title), "name_font": {"size": 12, "color": look.INK}})
    gridlines = {"visible": True, "line": {"color": look.RULE}}
    shown = look.axis_format(min(values), max(values)) if values else _ANY_SIZE
    chart.set_y_axis({"num_format": shown, "major_gridlines": gridlines, "line": {"none": True}})


def plain(name: str) -> str:
    """Keep a name such as =Sheet!A1 as text, by an invisible joiner. XlsxWriter would see a reference."""
    return name.replace("!", "!\u2060")


def _legend(entries: int, hidden: list[int]) -> dict[str, Any]:
    return {"position": "bottom", "delete_series": hidden or None} if entries > 1 else {"none": True}


def _numbered_axis(x: Column) -> dict[str, Any]:
    """An axis of numbers. If they are periods that count from 1, it ends where the series does."""
    values = _numbers(x)
    return _NUMBERS | ({"min": 0, "max": values[-1]} if values[0] == 1 else {})


def _x_axis(x: Column | Row, x_format: str, most: int = _LABELS, moves: bool = False) -> dict[str, Any]:
    axis = {"label_position": "low", "major_tick_mark": "none"}
    values = _numbers(x)
    if x_format == look.DATE_TIME:  # a date axis has no unit below the day
        return axis | {"text_axis": True, "interval_unit": len(values) // 4 + 1, "num_format": "d mmm hh:mm"}
    if _is_labelled(x) or x_format not in (look.DATE, look.MONTH):
        steps = (1, 2, 5, 10, 20, 50, 100, 200, 500, len(values))
        step = next(n for n in steps if len(values) <= most * n)
        return axis | {
            "interval_unit": step,
            "num_format": x_format,
            "num_font": {"size": 8 if step > 1 or (_is_labelled(x) and len(values) > 8) else 10},
        }
    months = (values[-1] - values[0]) / 30.4
    if months < 3 and x_format == look.DATE:
        days = {"major_unit": 7 if months < 1.5 else 14, "major_unit_type": "days"}
        return axis | days | {"date_axis": True, "num_format": "d mmm"}
    gaps = (1, 2, 3, 6, 12, 24, 60, 120, 600)
    step = next((n for n in gaps if months <= (10 if n >= 12 and not moves else 7) * n), 6000)
    units = {"major_unit": step, "major_unit_type": "months"}
    return axis | units | {"date_axis": True, "num_format": look.MONTH if step % 12 or moves else "yyyy"}
