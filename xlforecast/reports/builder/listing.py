"""A sheet that holds a table of constants and nothing else."""

from datetime import date, datetime, time, timedelta

from xlforecast.cells import Cell, Table
from xlforecast.reader.dates.serials import as_datetime, to_serial
from xlforecast.reports.builder import look
from xlforecast.reports.builder.grid import Grid


def write_listing(grid: Grid, rows: Table, header: int | None) -> None:
    """From A1, each cell as it is. `header` is the row of the headings."""
    for j, cells in enumerate(zip(*rows, strict=True)):
        moments = [moment for cell in cells if (moment := as_datetime(cell))]
        dates = look.time_format(moments) if moments else look.DATE
        is_text = all(isinstance(cell, str | None) for cell in cells)
        side = {"align": "left", "indent": int(j > 0)} if is_text else {"align": "right"}
        if len(moments) > len(cells) / 2:
            grid.column_styles[j] = {"num_format": dates}
        for i, cell in enumerate(cells):
            if cell is None:
                continue
            value, style = _stored(cell, dates)
            if header is not None and i < header and isinstance(value, str):
                grid.text(i, j, value, {})
            else:
                grid.put(i, j, value, side | style | (look.HEADER if i == header else {}))
    grid.close()
    if header is not None and header < 10:
        grid.sheet.freeze_panes(header + 1, 0)
    grid.sheet.fit_to_pages(1, 0)


def _stored(cell: Cell, dates: str) -> tuple[Cell, look.Style]:
    if isinstance(cell, date):
        return to_serial(as_datetime(cell) or datetime.min), {"num_format": dates}
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1), {"num_format": "[hh]:mm"}
    # So that 007 is still text after an edit.
    return cell, {"quote_prefix": True} if isinstance(cell, str) else {}
