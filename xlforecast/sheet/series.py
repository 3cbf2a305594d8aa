"""The series reader: one line of values, with or without a line of times and a header."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.sheet.calendars import Calendar, counting, find_calendar
from xlforecast.sheet.cells import Cell, as_columns, as_number, is_blank, show
from xlforecast.sheet.dates import DAY, Seconds, as_datetime, serials_to_days, to_days, to_text

# Squares of values beyond these would overflow or vanish.
LARGEST, SMALLEST = 1e100, 1e-100

_MISSING = {"", "#n/a", "na", "n/a", "-"}
_NUMBER_IN_TEXT = re.compile(r"[\s(+\-€$£]*[.,]?\d[\d\s.,']*([eE][+-]?\d+)?[\s%)€]*")
_PLAIN_NUMBERS = {float, int, np.float64}
# Smaller numbers count periods or years. As serials they would be days before 1927.
_LEAST_DAILY_SERIAL = 10_000

Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Layout:
    """Where things stood in the range, so that errors can point at a cell and results can lie beside it."""

    argument: str
    across: bool
    length: int
    start: int
    """The first position below the titles and the header."""
    header: int | None

    @property
    def line(self) -> str:
        return "row" if self.across else "column"

    def place(self, position: int) -> str:
        return f"{'column' if self.across else 'row'} {position + 1:,} of {self.argument}"

    def fault(self, position: int, cell: Cell, rest: str) -> FormulaError:
        place = self.place(position)
        return FormulaError(f"{place[0].upper()}{place[1:]} holds {show(cell)}, {rest}.")


@dataclass(frozen=True)
class Times:
    """Every time in the range, including those with no value."""

    heading: Cell
    positions: Positions
    values: Seconds


@dataclass(frozen=True)
class Series:
    values: Array
    """Oldest first, with none missing."""
    positions: Positions
    """Where each value stood in the range."""
    name: str | None
    calendar: Calendar
    layout: Layout
    times: Times | None = None

    def place(self, index: int) -> str:
        return self.layout.place(int(self.positions[index]))

    def span(self) -> list[Cell]:
        """The first and the last period, as text or numbers."""
        if self.times is None:
            return [1, len(self.values)]
        ends = np.searchsorted(self.times.positions, self.positions[[0, -1]])
        return self.calendar.cells(self.times.values[ends], as_text=True)

    def changes(self, values: Array) -> "Series":
        """The series of `values`, which has one for each period but the first."""
        return replace(self, values=values, positions=self.positions[1:])


def read_series(value: object, argument: str = "y") -> Series:
    lines, across = _lines(value, argument)
    layout = _find_header(lines, argument, across)
    if len(lines) == 1:
        return _undated(lines[0], layout)
    first, second = lines
    if all(map(is_blank, second[layout.start :])):
        raise FormulaError(
            f"The second {layout.line} of {argument} has no values: fill it in or leave it out."
        )
    if as_datetime(second[-1]) and not as_datetime(first[-1]):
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


def _lines(value: object, argument: str) -> tuple[list[Sequence[Cell]], bool]:
    columns = as_columns(value, argument)
    while len(columns) > 2 and all(map(is_blank, columns[-1])):
        columns.pop()
    if not columns:
        raise _no_numbers(argument)
    if len(columns[0]) < len(columns) and len(columns[0]) <= 2:
        return list(zip(*columns, strict=True)), True
    if len(columns) > 2:
        raise FormulaError(
            f"{argument} has {len(columns):,} columns: select one column of values, "
            "or a column of dates and a column of values."
        )
    return columns, False


def _no_numbers(argument: str) -> FormulaError:
    return FormulaError(f"{argument} holds no numbers: select the cells with the series' values.")


def _find_header(lines: list[Sequence[Cell]], argument: str, across: bool) -> Layout:
    header = None
    for position, row in enumerate(zip(*lines, strict=True)):
        texts = [cell for cell in row if not is_blank(cell)]
        # Beside a heading for the times, a name such as 007 is a heading too.
        if texts and not (_is_heading(texts[0]) and isinstance(texts[-1], str)):
            return Layout(argument, across, len(lines[0]), position, header)
        if texts and (header is None or not is_blank(row[-1])):
            header = position
    raise _no_numbers(argument)


def _is_heading(cell: Cell) -> bool:
    return isinstance(cell, str) and not (
        cell.strip().lower() in _MISSING or _NUMBER_IN_TEXT.fullmatch(cell[:60]) or as_datetime(cell)
    )


def _heading(line: Sequence[Cell], layout: Layout) -> str | None:
    cell = None if layout.header is None else line[layout.header]
    return None if is_blank(cell) else str(cell)


def _plain_numbers(cells: Sequence[Cell]) -> Array | None:
    """The quick way, for cells that are all numbers."""
    try:
        return np.array(cells, dtype=float) if set(map(type, cells)) <= _PLAIN_NUMBERS else None
    except OverflowError:
        return None


def _is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in _MISSING
    return cell is None or math.isnan(as_number(cell) or 0.0)


def _numbers(line: Sequence[Cell], layout: Layout) -> Array:
    """The values below the header, with NaN for a missing one."""
    cells = line[layout.start :]
    values = _plain_numbers(cells)
    if values is None:
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            number = cell if type(cell) is float else math.nan if _is_missing(cell) else as_number(cell)
            if number is None:
                raise layout.fault(layout.start + i, cell, _not_a_number(cell))
            values[i] = number
    largest = np.fmax.reduce(np.abs(values))
    if math.isnan(largest):
        raise _no_numbers(layout.argument)
    if largest > LARGEST or 0 < largest < SMALLEST:
        position = layout.start + int(np.nanargmax(np.abs(values)))
        limit = f"{LARGEST if largest > 1 else SMALLEST:g}"
        raise layout.fault(
            position, line[position], f"past the limit of {limit}: give the data in other units"
        )
    return values


def _not_a_number(cell: Cell) -> str:
    if as_datetime(cell):
        return "a date where a value belongs: select a column of dates and a column of values"
    if isinstance(cell, str) and _NUMBER_IN_TEXT.fullmatch(cell[:60]):
        return "a number stored as text: convert the column to numbers"
    return "which is not a number: correct it or leave it out of the range"


def _filled(values: Array, positions: Positions, line: Sequence[Cell], layout: Layout) -> slice:
    """From the first value to the last."""
    known = np.flatnonzero(values == values)
    first, last = int(known[0]), int(known[-1])
    if len(known) <= last - first:
        position = int(positions[first + np.isnan(values[first:]).argmax()])
        raise layout.fault(
            position, line[position], "a gap in the data: fill it in or select rows with no gap"
        )
    return slice(first, last + 1)


def _undated(line: Sequence[Cell], layout: Layout) -> Series:
    values, positions = _numbers(line, layout), np.arange(layout.start, layout.length)
    kept = _filled(values, positions, line, layout)
    return Series(
        values[kept], positions[kept], _heading(line, layout), counting(kept.stop - kept.start), layout
    )


def _dated(time_line: Sequence[Cell], line: Sequence[Cell], layout: Layout) -> Series:
    values, positions = _numbers(line, layout), np.arange(layout.start, layout.length)
    cells = time_line[layout.start :]
    if math.isnan(values.sum()):  # rows with neither a time nor a value are only spacing
        used = [i for i, cell in enumerate(cells) if not (math.isnan(values[i]) and _is_missing(cell))]
        values, positions, cells = values[used], positions[used], [cells[i] for i in used]

    numbers = _plain_numbers(cells)
    counted = numbers is not None and _counts_periods(numbers)
    if numbers is not None and counted:
        stamps = numbers.astype(np.int64)
    else:
        days = to_days(cells) if numbers is None else serials_to_days(numbers)
        if math.isnan(days.sum()):
            i = int(np.isnan(days).argmax())
            if numbers is not None:
                raise _not_times(layout)
            cure = "which is not read as a date: use real dates or text like 2024-03-31, or select the values alone"
            raise layout.fault(int(positions[i]), cells[i], cure)
        stamps = np.rint(days * DAY).astype(np.int64)

    order = np.argsort(stamps, kind="stable")
    order = order[_filled(values[order], positions[order], line, layout)]
    if counted:
        calendar = counting(int(stamps[order[-1]]))
    else:
        calendar = _calendar(stamps[order], positions[order], layout, numbers)
    times = Times(_heading(time_line, layout), positions, stamps)
    return Series(values[order], positions[order], _heading(line, layout), calendar, layout, times)


def _counts_periods(numbers: Array) -> bool:
    """Whole numbers that rise or fall by one: years, or 1 ... n."""
    steps = numbers[1:] - numbers[:-1]
    small = numbers[0] % 1 == 0 and 0 <= min(numbers[0], numbers[-1]) < _LEAST_DAILY_SERIAL
    return bool(small and ((steps == 1).all() or (steps == -1).all()))


def _not_times(layout: Layout) -> FormulaError:
    return FormulaError(
        f"The first {layout.line} of {layout.argument} is not dates, years or 1, 2, 3 in steps with no gap: "
        f"select the times and one {layout.line} of values, or the values alone."
    )


def _calendar(times: Seconds, positions: Positions, layout: Layout, serials: Array | None) -> Calendar:
    if len(times) < 2:
        raise FormulaError(f"{layout.argument} has only one observation: select more data.")
    steps = times[1:] - times[:-1]
    calendar = find_calendar(times) if steps.all() else None
    if serials is not None and serials.min() < _LEAST_DAILY_SERIAL:
        if calendar is None or steps.min() < 26 * DAY or steps.max() == 28 * DAY:
            raise _not_times(layout)
    if calendar:
        return calendar
    if serials is not None and len(np.unique(steps)) > 4 + len(steps) // 4:
        raise _not_times(layout)
    if not steps.all():
        i = int(steps.argmin())
        raise FormulaError(
            f"The date {to_text(times[i : i + 1])[0]} comes a second time in {layout.place(positions[i + 1])}: "
            "keep one row for each period."
        )
    i = int(np.abs(steps - np.median(steps)).argmax())
    before, after = to_text(times[i : i + 2])
    raise FormulaError(
        f"The dates are not evenly spaced ({after} in {layout.place(positions[i + 1])} follows {before}): "
        "give one row for each period, or select the values alone."
    )
