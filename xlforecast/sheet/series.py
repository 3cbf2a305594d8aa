"""The series reader: one line of values, with or without a line of times and a header."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.sheet.calendars import Calendar, counting
from xlforecast.sheet.cells import Cell, is_blank, is_missing
from xlforecast.sheet.dates import as_datetime
from xlforecast.sheet.kernels import Integers
from xlforecast.sheet.layout import Layout, Line, find_layout, no_numbers
from xlforecast.sheet.times import Times, calendar_of, read_times
from xlforecast.sheet.values import read_values, usable_span


class Series(NamedTuple):
    values: Array
    """Oldest first, with none missing."""
    positions: Integers
    """Where each value stood in the range."""
    name: str | None
    calendar: Calendar
    layout: Layout
    times: Times | None = None

    def place(self, index: int) -> str:
        return self.layout.place(self.positions[index])

    def periods(self, as_text: bool, which: slice | list[int] = slice(None)) -> list[Cell]:
        """The values' periods, as dates or numbers."""
        if self.times is None:
            return list(np.arange(1, len(self.values) + 1)[which].tolist())
        rows = np.searchsorted(self.times.positions, self.positions[which])
        return self.calendar.cells(self.times.stamps[rows], as_text)

    def changes(self, values: Array) -> "Series":
        """The series of `values`, which has one for each period but the first."""
        return self._replace(values=values, positions=self.positions[1:])


def read_series(value: object, argument: str = "y") -> Series:
    lines, layout = find_layout(value, argument)
    if len(lines) == 1:
        return _undated(lines[0], layout)
    first, second = lines
    if is_blank(second[-1]) and all(map(is_blank, second[layout.start :])):
        raise FormulaError(
            f"The second {layout.line} of {argument} has no values: fill it in or leave it out."
        )
    if type(second[-1]) is not float and as_datetime(second[-1]) and not as_datetime(first[-1]):
        return _dated(second, first, layout)
    try:
        return _dated(first, second, layout)
    except FormulaError as error:
        try:
            swapped = _dated(second, first, layout)
        except FormulaError:
            raise error from None
        # The times may come second, but then only serials that keep a calendar show that they are times.
        if not swapped.calendar.is_dated or len(swapped.values) < 5:
            raise
        return swapped


def _undated(line: Line, layout: Layout) -> Series:
    values, positions = read_values(line, layout), np.arange(layout.start, layout.length)
    kept = usable_span(values, positions, line, layout)
    calendar = counting(kept.stop - kept.start)
    return Series(values[kept], positions[kept], layout.heading(line), calendar, layout)


def _dated(time_line: Line, line: Line, layout: Layout) -> Series:
    values, positions = read_values(line, layout), np.arange(layout.start, layout.length)
    if math.isnan(values.dot(values)):  # rows with neither a time nor a value are only spacing
        used = ~np.isnan(values) | [not is_missing(cell) for cell in time_line[layout.start :]]
        values, positions = values[used], positions[used]
        if not len(values):
            raise no_numbers(layout.argument)
    times = read_times(time_line, positions, layout)
    order = times.stamps.argsort(kind="stable")
    values, positions = values[order], positions[order]
    kept = usable_span(values, positions, line, layout)
    calendar = calendar_of(times, order[kept], layout)
    return Series(values[kept], positions[kept], layout.heading(line), calendar, layout, times)
