"""A sheet. From the left: the data; text, inputs and results; charts; and the charts' working."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from xlforecast.cells import Cell, Table
from xlforecast.files import look
from xlforecast.reports.builder import charts, lists, styles
from xlforecast.reports.builder.figures import Figure, filled, write_comparison, write_figures
from xlforecast.reports.builder.grid import Area, Column, Grid, Row

_TOP = 6
"""The rows above hold the title, the advice and the credits."""
_TIMES = ("Period", "Latest period", "Origin", "Through")
"""The headings of columns of periods."""
_CODE_LINE = 70
"""Characters in a line of a formula shown as text."""


class Page:
    """A sheet that is written from the top down. Each method adds one part below the last."""

    def __init__(self, grid: Grid, drawing: charts.Charts, left: int, width: int) -> None:
        """The results start in column `left`, and take `width` columns."""
        self.grid, self._drawing, self._left = grid, drawing, left
        self._row = _TOP
        self._time_format = look.WHOLE
        self._formats: dict[str, str] = {}
        self._edge = left + width  # takes up what the results leave of their width
        self._least_width = 0.0
        self._working_column = self._edge + 3
        self._charts = 0
        self._last_table = _TOP
        self._tables: list[str] = []
        self._is_list = False
        self.data_size: tuple[int, int] | None = None
        """The rows and columns of the sheet's own data, if it has any."""

    def heading(self, title: str, advice: Sequence[str], credits: Sequence[str]) -> None:
        lines = [
            (title, look.TITLE),
            *((line, {}) for line in advice),
            *((c, look.SMALL) for c in credits),
        ]
        for row, (text, style) in enumerate(lines):
            self.grid.text(row, self._left, text, style)

    def data(self, table: Table) -> Area:
        """Write a header and rows from A1: the time, then values."""
        header, *rows = table
        self._time_format = look.time_format([row[0] for row in rows])
        self._formats = dict.fromkeys((*_TIMES, str(header[0])), self._time_format)
        for column, cells in enumerate(zip(*rows, strict=True)):
            shown = styles.data_format(cells) if column else self._time_format
            is_text = all(isinstance(cell, str | None) for cell in cells)
            self.grid.column_styles[column] = style = styles.WORDS if is_text else {"num_format": shown}
            self.grid.put(0, column, header[column], look.HEADER | (style if is_text else {"align": "right"}))
            for row, cell in enumerate(cells, 1):
                self.grid.put(row, column, cell, style)
        self.data_size = len(table), len(header)
        return Area(0, 0, table)

    def dated_like(self, other: "Page") -> None:
        """Format periods as another sheet does, which holds this one's data."""
        self._time_format, self._formats = other._time_format, other._formats

    def dated(self, time_format: str) -> None:
        """Set the format of periods, for a sheet whose data is the user's and may grow."""
        self._time_format, self._drawing.periods_move = time_format, True
        self._formats = dict.fromkeys(_TIMES, time_format)

    def simulated(self, formula: str, periods: str = "") -> Area:
        """Write data that a formula draws into column B, with its periods in column A."""
        self._code(formula, "The series in column B")
        self._row += 1
        for column, heading in enumerate(("t", "Y")):
            self.grid.put(0, column, heading, look.HEADER | {"align": "right"})
        values = self.grid.spill(1, 1, formula, partial(styles.styles_for, formats={}))
        times = self.grid.spill(1, 0, periods or f"=ROW({values})-1", partial(styles.styles_for, formats={}))
        self.data_size = len(values.cells) + 1, 2
        return Area(
            0, 0, [["t", "Y"], *([t[0], y[0]] for t, y in zip(times.cells, values.cells, strict=False))]
        )

    def inputs(self, inputs: Mapping[str, Cell | tuple[Cell, ...]]) -> list[str]:
        """Add labels, each with one or several input cells beside it. Returns their addresses."""
        addresses = []
        for label, value in inputs.items():
            cells = value if isinstance(value, tuple) else (value,)
            self.grid.put(self._row, self._left, label, {"align": "left"})
            for column, cell in enumerate(cells, self._left + 1):
                shown = "@" if isinstance(cell, str) else styles.as_typed([cell])
                self.grid.put(self._row, column, cell, look.INPUT | {"align": "right", "num_format": shown})
            addresses.append(xl_range(self._row, self._left + 1, self._row, self._left + len(cells)))
            self._row += 1
        self._row += 1
        return addresses

    def table(
        self, caption: str, formula: str, formats: Mapping[str, str] | None = None, room: int = 0
    ) -> Area:
        """Add a formula as text and its spill. If an input can lengthen it, put it last or give `room`."""
        styler = partial(styles.styles_for, formats=self._formats | dict(formats or {}))
        return self._table(caption, formula, styler, room)

    def summary(self, caption: str, formula: str) -> Area:
        """Add a table of labels and values, whose rows depend on an input. Put it last."""
        area = self._table(caption, formula, styles.summary_styles, 0)
        corners = (area.row + 1, area.column, area.row + len(area.cells) + 100, area.column + 4)
        for criteria, style in styles.summary_rules(area.cell(1)):
            rule = {"type": "formula", "criteria": criteria, "format": self.grid.style(style)}
            self.grid.sheet.conditional_format(*corners, rule)
        return area

    def _table(self, caption: str, formula: str, styler: styles.Styler, room: int) -> Area:
        self._code(formula, caption)
        area = self.grid.spill(self._row, self._left, formula, styler)
        self._tables.append(self.grid.formulas[-1])
        if not self.grid.is_draft:  # so that the rows of a longer spill are formatted too
            self.grid.column_styles |= dict(enumerate(styler(area.cells)[-1], self._left))
        self._last_table, self._row = self._row, self._row + len(area.cells) + room + 1
        return area

    def columns(self, caption: str, formulas: Mapping[str, str], formats: Mapping[str, str]) -> list[Column]:
        """Add a table with a formula for each column, by its heading. Put it last."""
        for i, formula in enumerate(formulas.values()):
            self._code(formula, caption if i == 0 else "")
        columns: list[Column] = []
        for column, (heading, formula) in enumerate(formulas.items(), self._left):
            left = {"align": "left", "indent": 1 if columns else 0}
            side = {"align": "right"} if heading in formats else left
            style = self.grid.column_styles[column] = side | {"num_format": formats.get(heading, "General")}
            self.grid.put(self._row, column, heading, side | look.HEADER)
            area = self.grid.spill(self._row + 1, column, formula, partial(styles.same_styles, style))
            columns.append(replace(area, has_header=False)[0])
        self._last_table, self._row = self._row, self._row + len(area.cells) + 2
        return columns

    def result(self, formula: str, formats: Mapping[str, str]) -> None:
        """Give the rest of the sheet to a table of any size."""
        lists.write_result(self.grid, formula, formats)
        self._is_list = True

    def cells(
        self,
        caption: str,
        headings: Sequence[str],
        rows: Table,
        formats: Mapping[str, str],
        has_total: bool = False,
    ) -> Area:
        """Add a table of a fixed size, in which text that starts with = is a formula. A total comes first."""
        self.grid.text(self._row, self._left, caption, look.CAPTION)
        area = lists.write_cells(
            self.grid, (self._row + 1, self._left), [list(headings), *rows], formats, has_total
        )
        self._last_table, self._row = self._row, self._row + len(rows) + 3
        return area

    def next_rows(self, count: int, columns: Sequence[int]) -> list[list[str]]:
        """The addresses that those columns will have in each row of the next `cells`."""
        return [[xl_rowcol_to_cell(self._row + 2 + i, self._left + j) for j in columns] for i in range(count)]

    def working_cells(self, headings: Sequence[str], rows: Table, formats: Mapping[str, str]) -> Area:
        """Add a table like that of `cells`, right of the charts."""
        column = self._working_column
        self.grid.text(0, column, "For the formulas", look.CAPTION)
        self._working_column += len(headings) + 1
        return lists.write_cells(self.grid, (_TOP, column), [list(headings), *rows], formats)

    def coming(self, count: int, column: int = 1) -> list[str]:
        """The addresses that a column will have in the next `working_cells`."""
        return [xl_rowcol_to_cell(_TOP + 1 + i, self._working_column + column) for i in range(count)]

    def remark(self, formula: str, style: look.Style) -> None:
        """Add a formula's text right below the last part. It may be empty."""
        self._row -= 1
        self._paragraph(formula, 3, style, live=True)

    def steps(self, caption: str, steps: Sequence[str]) -> None:
        for i, text in enumerate((caption, *steps)):
            self.grid.text(self._row + i, self._left, text, {} if i else look.CAPTION)
        self._last_table, self._row = self._row, self._row + len(steps) + 2

    def line(self, caption: str, formula: str) -> str:
        """Add a formula that gives a short text, and return its address."""
        self._code(formula, caption)
        self.grid.text_formula(self._row, self._left, formula)
        self._row += 2
        return str(xl_rowcol_to_cell(self._row - 2, self._left))

    def sentence(self, caption: str, formula: str) -> None:
        """Add a formula that gives a verdict in words."""
        self._code(formula, caption)
        self._paragraph(formula, 2, {}, live=True)
        self._row += 1

    def remarks(self, caption: str, formula: str) -> None:
        """Add a paragraph from an array formula, which merged cells cannot hold. Call it after `working`."""
        column = self._working_column
        self.grid.text(0, column, f"For {caption[0].lower()}{caption[1:]}", look.CAPTION)
        text = str(self.grid.text_formula(_TOP, column, formula))
        self._working_column += 2
        self._code("", caption)
        self._paragraph(
            f"={xl_rowcol_to_cell(_TOP, column)}", 2 + len(text) // (_CODE_LINE + 20), {}, live=True
        )
        self._row += 1

    def note(self, text: str) -> None:
        self._paragraph(text, max(2, len(textwrap.wrap(text, _CODE_LINE + 20))), {})
        self._row += 1

    def figures(self, caption: str, template: str, *figures: Figure, across: Sequence[str] = ()) -> Area:
        """Add a cell for each figure, or one under each heading of `across`. See `figures.filled`."""
        return self._figures(caption, template, figures, partial(write_figures, across=across))

    def compare(self, caption: str, template: str, *figures: Figure, heading: str = "EViews") -> Area:
        """Add each figure's expected value, the live one, the difference and the tolerance."""
        return self._figures(caption, template, figures, partial(write_comparison, heading=heading))

    def working(self, formula: str, headings: Sequence[str] = ()) -> Area:
        """Add a spill for a chart to read, right of the charts. `headings` are for one that has none."""
        column = self._working_column
        for each, heading in enumerate(headings, column):
            self.grid.put(_TOP, each, heading, look.HEADER | {"align": "right"})
        if headings:
            area = self.grid.spill(_TOP + 1, column, formula, partial(self._below, headings))
            area = replace(area, has_header=False)
        else:
            area = self.grid.spill(_TOP, column, formula, partial(styles.styles_for, formats=self._formats))
        last = column + max(len(area.cells[0]), 3) - 1
        self.grid.text(0, column, "For the charts", look.CAPTION)
        self.grid.merged(
            (1, column, _TOP - 1, last), self.grid.typed(formula), styles.CODE | {"font_size": 9}
        )
        for each in range(column, last + 1):
            self.grid.widths[each] = max(self.grid.widths[each], 13)
        self.grid.widths[last + 1] = 3
        self._working_column = last + 2
        return area

    def lines(self, title: str, x: Column, lines: charts.Lines, marks: Column | None = None) -> None:
        self._chart(title, lambda: self._drawing.lines(x, lines, self._time_format_of(x), marks))

    def moving(
        self,
        title: str,
        kind: str,
        x: Column,
        series: Sequence[tuple[Column, str]],
        rows: slice = slice(None),
    ) -> None:
        """Add a chart of data that the user will replace. See `Charts.moving`."""
        self._chart(title, lambda: self._drawing.moving(kind, x, series, rows))

    def band(self, title: str, x: Column, lines: charts.Lines, band: tuple[str, Column, Column]) -> None:
        """Add a chart of lines over a shaded band, which is a name, its lower bound and its width."""
        name, lower, width = band
        bands = [(name, width, styles.BAND)]
        self._chart(title, lambda: self._drawing.lines(x, lines, self._time_format, None, lower, bands))

    def fan(self, title: str, x: Column, lines: charts.Lines, layers: Sequence[Column]) -> None:
        """Add a fan chart. `layers` has the lower 95% bound, then the widths from each bound to the next."""
        lower, *widths = layers
        names, colours = ("95% range", "80% range", ""), (styles.PALE, styles.BAND, styles.PALE)
        bands = list(zip(names, widths, colours, strict=True))
        self._chart(title, lambda: self._drawing.lines(x, lines, self._time_format, None, lower, bands))

    def bars(self, title: str, x: Column | Row, bars: charts.Lines, bounds: Sequence[Column] = ()) -> None:
        self._chart(title, lambda: self._drawing.bars(x, bars, bounds))

    def scatter(self, title: str, x: Column, y: Column) -> None:
        self._chart(title, lambda: self._drawing.scatter(x, y, (x.heading, y.heading)))

    def width(self, results: Mapping[str, Table]) -> int:
        """How many columns the results of this draft turned out to need."""
        written = [column + 1 - self._left for column in self.grid.widths if column < self._edge]
        return max(written + [len(results[address][0]) for address in self._tables], default=1)

    def close(self) -> None:
        self.grid.warn_of_unread_data(_TOP - 1, self._left)
        sheet = self.grid.sheet
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        if self._is_list:
            self.grid.close()
            sheet.fit_to_pages(1, 0)
            return
        widths = self.grid.widths
        used = sum(widths.get(column, 0) for column in range(self._left, self._edge))
        widths[self._edge] = max(self._least_width - used, 0) + 3
        if self._left:
            widths[self._left - 1] = 3
        widths[self._edge + 1], widths[self._edge + 2] = charts.WIDTH / 7, 3
        self.grid.close()
        bottom = max(min(self._row, self._last_table + 30), _TOP + (charts.ROWS + 1) * self._charts)
        sheet.print_area(0, 0, bottom, self._edge + 1 if self._charts else self._edge)
        sheet.fit_to_pages(1, 1)

    def _figures(
        self, caption: str, template: str, figures: Sequence[Figure], write: Callable[..., None]
    ) -> Area:
        # The shown formula names a cell below it, whose address depends on the lines that it takes.
        lines = len(textwrap.wrap(self.grid.typed(template).format(key="AA99", column="AA99"), _CODE_LINE))
        top = self._row + bool(caption) + lines
        shown = filled(template, top + 1, self._left, xl_rowcol_to_cell(top, self._left + 2))
        self._code(shown, caption, lines)
        write(self.grid, top, self._left, template, figures)
        self._last_table, self._row = top, top + len(figures) + 2
        return Area(top, self._left, [])

    def _code(self, formula: str, caption: str, lines: int | None = None) -> None:
        formula = self.grid.typed(formula)
        if caption:
            self.grid.text(self._row, self._left, caption, look.CAPTION)
            self._row += 1
        lines = len(textwrap.wrap(formula, _CODE_LINE)) if lines is None else lines
        if lines > 1:
            self._paragraph(formula, lines, styles.CODE)
        elif lines:
            self.grid.text(self._row, self._left, formula, styles.CODE)
            self._least_width = max(self._least_width, len(formula) * styles.CODE_WIDTH)
            self._row += 1

    def _paragraph(self, text: str, lines: int, style: look.Style, live: bool = False) -> None:
        self.grid.merged((self._row, self._left, self._row + lines - 1, self._edge), text, style, live)
        self._least_width = _CODE_LINE * styles.CODE_WIDTH
        self._row += lines

    def _below(self, headings: Sequence[str], cells: Table) -> list[list[look.Style]]:
        line = styles.styles_for([list(headings), *cells], self._formats)[-1]
        return [[style | {"align": "right"} for style in line]] * len(cells)

    def _time_format_of(self, x: Column) -> str:
        return self._formats.get(x.heading, look.WHOLE) if x.heading else self._time_format

    def _chart(self, title: str, make: Callable[[], Any]) -> None:
        if not self.grid.is_draft:
            chart = make()
            self._drawing.finish(chart, title)
            row = _TOP + (charts.ROWS + 1) * self._charts
            place = {"description": title, "object_position": 2}
            self.grid.sheet.insert_chart(row, self._edge + 1, chart, place)
        self._charts += 1
