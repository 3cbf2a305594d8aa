"""A line of cells as times, and the errors for times that keep no calendar."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.sheet.calendars import Calendar, counting, find_calendar
from xlforecast.sheet.dates import Seconds, days_of, days_of_serials, seconds_of_dates, to_text
from xlforecast.sheet.kernels import DAY, Integers
from xlforecast.sheet.layout import Layout, Line
from xlforecast.sheet.values import plain_numbers

# Smaller numbers count periods or years. As serials they would be days before 1927.
_LEAST_DAILY_SERIAL = 10_000


class Times(NamedTuple):
    """Every time in the range, in the range's order, including those with no value."""

    heading: str | None
    positions: Integers
    stamps: Seconds
    """Seconds since 1970, or the periods' own numbers."""
    are_counts: bool = False
    serials: Array | None = None
    """The cells, if they are plain numbers, which only a calendar can show to be dates."""


def read_times(line: Line, positions: Integers, layout: Layout) -> Times:
    whole = len(positions) == layout.length - layout.start
    cells = line[layout.start :] if whole else [line[position] for position in positions.tolist()]
    heading = layout.heading(line)
    if (stamps := seconds_of_dates(cells)) is not None:
        return Times(heading, positions, stamps)
    numbers = plain_numbers(cells)
    if numbers is not None and _count_periods(numbers):
        return Times(heading, positions, numbers.astype(np.int64), are_counts=True)
    days = days_of(cells) if numbers is None else days_of_serials(numbers)
    if np.isnan(days).any():
        if numbers is not None:
            raise _not_times(layout)
        cure = "use real dates or text like 2024-03-31, or select the values alone, oldest first"
        raise layout.fault(line, positions[np.isnan(days).argmax()], f"which is not read as a date: {cure}")
    return Times(heading, positions, np.rint(days * DAY).astype(np.int64), serials=numbers)


def _count_periods(numbers: Array) -> bool:
    """Whole numbers that rise or fall by one: years, or 1 ... n."""
    if numbers[0] % 1 or not 0 <= min(numbers[0], numbers[-1]) < _LEAST_DAILY_SERIAL:
        return False
    steps = np.diff(numbers)
    return bool((steps == 1).all() or (steps == -1).all())


def calendar_of(times: Times, order: Integers, layout: Layout) -> Calendar:
    """The calendar of the times that `order` picks, oldest first."""
    stamps, serials = times.stamps[order], times.serials
    if times.are_counts:
        return counting(int(stamps[-1]))
    if len(stamps) < 2:
        raise FormulaError(f"{layout.argument} has only one observation: select more data.")
    calendar = find_calendar(stamps)
    is_early = serials is not None and serials[order[0]] < _LEAST_DAILY_SERIAL
    if calendar and not is_early:
        return calendar

    steps = np.diff(stamps)
    if calendar and steps.min() >= 26 * DAY and steps.max() > 28 * DAY:  # months are no accident
        return calendar
    if is_early or (serials is not None and len(np.unique(steps)) > 4 + len(steps) // 4):
        raise _not_times(layout)
    i = int(np.abs(steps - np.median(steps)).argmax() if steps.all() else steps.argmin())
    before, after = to_text(stamps[i : i + 2])
    place = layout.place(times.positions[order[i + 1]])
    if before == after:
        raise FormulaError(f"The date {after} comes a second time in {place}: keep one row for each period.")
    raise FormulaError(
        f"The dates keep no regular calendar ({after} in {place} follows {before}): "
        "give one row for each period, or select the values alone, oldest first."
    )


def _not_times(layout: Layout) -> FormulaError:
    return FormulaError(
        f"The first {layout.line} of {layout.argument} is not dates, years or 1, 2, 3 in steps with no gap: "
        f"select the times and one {layout.line} of values, or the values alone, oldest first."
    )
