"""The pack's first page, and the sheet of figures by period that its charts draw."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.files.tables import Layout, Workbook
from xlforecast.functions.batch.views import Report
from xlforecast.reader.dates.serials import to_serial
from xlforecast.reader.headings import spelt
from xlforecast.reader.table import Coded
from xlforecast.reports.builder import charts
from xlforecast.reports.pack import FAMILIES
from xlforecast.reports.pack.overview import FIGURES, Overview

_LINES: dict[str, dict[str, Any]] = {
    "Last year": {"color": "#A6A6A6", "width": 1.25},
    "Statistical": {"color": look.ACCENT, "width": 1, "dash_type": "dash"},
    "Actual": {"color": look.INK, "width": 2},
    "Plan": {"color": look.ACCENT, "width": 2.25},
}
_MOST_CHARTS = 60
_COLUMN, _ROW = 96, 20  # pixels
_GRID = 12
"""The page's width in columns, of which the names take several. Charts end where columns do, in any font."""
_PAGE_ROWS = 70
"""The rows that fit on A4 and on Letter, at that width."""
_TOTAL_ROWS, _FAMILY_ROWS, _ABREAST = 15, 10, 3
_ABOVE = (
    (FAMILIES, look.TITLE),
    (
        "The figures of the first page's charts. Last year is the actual a year before each period.",
        look.SMALL,
    ),
)
_CHANGE = "+0.0%;-0.0%;0.0%"


def write_by_period(book: Workbook, overview: Overview, layout: Layout) -> None:
    drawn, count = overview.drawn(), len(overview.names)
    values = np.stack(list(drawn.values()), axis=1).reshape(count * len(drawn), -1)
    rows = np.arange(len(values), dtype=np.int32)
    labels = Coded(overview.names, rows // len(drawn)), Coded(list(drawn), rows % len(drawn))
    header = [overview.heading, "Figure", *overview.times[overview.first :]]
    layout = layout._replace(above=_ABOVE, groups=overview.names[-1:])
    book.table(FAMILIES, Report(header, [*labels, *values.T], len(rows)), layout).repeat_columns(0, 1)


def write_summary(book: Workbook, sheet: Any, overview: Overview, lines: Sequence[tuple[str, Style]]) -> None:
    """Fill the first page: these lines, the total's chart, the table, and a chart for each family."""
    is_long = max(len(spelt(name)) for name in overview.names) > 24
    columns, width = _columns(overview, _GRID - 2 - is_long), _GRID * _COLUMN
    sheet.set_column_pixels(0, 0, _COLUMN * (_GRID - len(columns)))
    sheet.set_column_pixels(1, len(columns), _COLUMN)
    sheet.hide_gridlines(2)
    sheet.set_portrait()
    sheet.fit_to_pages(1, 0)
    for row, (text, style) in enumerate(lines):
        book.put(sheet, row, 0, text, book.style(style))
    sheet.set_row_pixels(0, 30)
    row, drawn = len(lines) + 1, overview.drawn()
    chart = _chart(book, overview, drawn, len(overview.names) - 1, most_labels=12)
    chart.set_size({"width": width - 3, "height": _ROW * _TOTAL_ROWS})
    sheet.insert_chart(row, 0, chart)
    row = _table(book, sheet, row + _TOTAL_ROWS + 1, overview, columns) + 1

    families = range(min(len(overview.names) - 1, _MOST_CHARTS) if len(overview.names) > 2 else 0)
    breaks, abreast = list(range(_PAGE_ROWS, row, _PAGE_ROWS)), 2 if len(families) in (2, 4) else _ABREAST
    for start in families[::abreast]:
        if row + _FAMILY_ROWS > max(breaks, default=0) + _PAGE_ROWS:  # no chart is cut in two
            breaks.append(row)
        for place, i in enumerate(families[start : start + abreast]):
            chart = _chart(book, overview, drawn, i, most_labels=4)
            chart.set_title({"name": charts.plain(spelt(overview.names[i])[:60]), "name_font": _font(10)})
            chart.set_legend({"none": True})
            chart.set_size(
                {"width": width // abreast - 6 * (place > 0) - 3, "height": _ROW * _FAMILY_ROWS - 10}
            )
            sheet.insert_chart(
                row, 0, chart, {"x_offset": place * (width // abreast) + 6 * (place > 0), "y_offset": 4}
            )
        row += _FAMILY_ROWS
    sheet.set_h_pagebreaks(breaks)
    sheet.print_area(0, 0, row - 1, len(columns))


def _columns(overview: Overview, most: int) -> list[tuple[str, Array, str | None]]:
    """At most so many of the table's headings and figures, with a number format for what is no amount."""
    n, h, before = overview.history.shape[1], overview.plan.shape[1], overview.last_year
    back, ahead = min(overview.year, n), min(overview.year, h)
    actual, plan = overview.history[:, -back:].sum(axis=1), overview.plan[:, :ahead].sum(axis=1)
    last_year = before[:, n : n + ahead].sum(axis=1)

    def change(new: Array, old: Array) -> Array:
        return np.asarray(new / np.where(old > 0, old, np.nan) - 1)

    columns: list[tuple[str, Array, str | None]] = [
        ("Items", np.array(overview.counts, float), "#,##0"),
        (f"Actual,\nlast {overview.periods(back)}", actual, None),
        ("Actual\non the year before", change(actual, before[:, n - back : n].sum(axis=1)), _CHANGE),
        *([(f"Actual,\n{overview.text(n - 1)}", overview.history[:, -1], None)] if back > 1 else []),
        *([(f"Plan,\n{overview.text(n)}", overview.plan[:, 0], None)] if ahead > 1 else []),
        (f"Plan,\nnext {overview.periods(ahead)}", plan, None),
        *([(f"Last year,\nsame {overview.periods(ahead)}", last_year, None)] if ahead != back else []),
        ("Plan\non last year", change(plan, last_year), _CHANGE),
        ("Of the plan, overrides", plan - overview.statistical[:, :ahead].sum(axis=1), "+"),
    ]
    return columns[-most:]


def _table(
    book: Workbook, sheet: Any, row: int, overview: Overview, columns: list[tuple[str, Array, str | None]]
) -> int:
    """Write the table from this row, and return the row after it."""
    sheet.set_row_pixels(row, 56)
    for j, heading in enumerate([overview.heading, *(each[0] for each in columns)]):
        style = look.HEADER | {"text_wrap": True, "valign": "vcenter", "align": "right" if j else "left"}
        book.put(sheet, row, j, heading, book.style(style))
    largest = float(np.nanmax(np.abs([each[1] for each in columns if each[2] is None]), initial=0))
    typical = float(np.median(np.abs(np.nan_to_num(overview.plan[:, 0])))) or largest or 100
    amounts = look.amount_format(largest, min(look.decimals_for(typical, 2), 6))
    if largest >= 1e9:  # or it would not fit its column
        amounts = '#,##0.0,,"M"' if largest < 1e12 else "0.00E+00"
    for i, name in enumerate(overview.names):
        row += 1
        line = look.TOTAL if i + 1 == len(overview.names) else {"bottom": 1, "bottom_color": look.RULE}
        book.put(sheet, row, 0, name, book.style(line | {"align": "left"}))
        for j, (_, values, code) in enumerate(columns, 1):
            shown = f'+{amounts};-{amounts};"-"' if code == "+" else code or amounts
            cell = float(values[i]) if math.isfinite(values[i]) else None
            book.put(sheet, row, j, cell, book.style(line | {"num_format": shown, "align": "right"}))
    return row + 1


def _chart(book: Workbook, overview: Overview, drawn: dict[str, Array], i: int, most_labels: int) -> Any:
    times, top = overview.times[overview.first :], len(_ABOVE)
    chart, last = book.book.add_chart({"type": "line"}), len(times) + 1
    is_overridden = not np.allclose(overview.plan[i], overview.statistical[i], equal_nan=True)
    for name, line in _LINES.items():
        values, row = drawn[name][i], top + 1 + i * len(drawn) + FIGURES.index(name)
        if (count := np.isfinite(values).sum()) and (name != "Statistical" or is_overridden):
            colour = {"color": line["color"]}
            dot = {"marker": {"type": "circle", "size": 5, "fill": colour, "border": colour}}
            series = {
                "name": name,
                "categories": [FAMILIES, top, 2, top, last],
                "categories_data": [to_serial(x) if isinstance(x, datetime) else x for x in times],
                "values": [FAMILIES, row, 2, row, last],
                "values_data": [x if math.isfinite(x) else "" for x in values.tolist()],
                "line": line,
            }
            chart.add_series(series | (dot if count == 1 else {}))
    figures = [x for each in drawn.values() for x in each[i].tolist() if math.isfinite(x)]
    charts.finish(chart, spelt(overview.names[i]), figures)
    chart.set_x_axis(_time_axis(times, overview.time_format, most_labels))
    chart.set_legend({"position": "bottom"})
    chart.set_chartarea({"border": {"color": look.RULE}})
    return chart


def _time_axis(times: list[Cell], time_format: str, most: int) -> dict[str, Any]:
    """An axis with at most so many labels."""
    axis = {"label_position": "low", "num_font": {"size": 9}, "num_format": time_format}
    first, last = times[0], times[-1]
    if not (isinstance(first, datetime) and isinstance(last, datetime)) or time_format == look.DATE_TIME:
        step = math.ceil(len(times) / most)
        return axis | {"text_axis": True, "interval_unit": step, "interval_tick": step}
    days = (last - first).days
    if days < 30 * most and time_format == look.DATE:
        units = {"major_unit": 7 * (days // (7 * most) + 1), "major_unit_type": "days", "num_format": "d mmm"}
    else:
        months = next((n for n in (1, 2, 3, 6, 12, 24, 60) if days < 30.5 * n * most), 600)
        units = {"major_unit": months, "major_unit_type": "months", "num_format": look.MONTH}
    return axis | units | {"date_axis": True}


def _font(size: int) -> dict[str, Any]:
    return {"size": size, "color": look.INK}
