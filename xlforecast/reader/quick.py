"""Fast paths through the stages, for columns of numbers with no gap, alone or after their times.

They change no result: whatever a stage might read otherwise gets None here, and goes through the stages.
"""

from datetime import date, datetime, time
from functools import lru_cache

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.reader import headings as words
from xlforecast.reader.calendar import (
    COUNTING,
    MONDAY_TO_FRIDAY,
    Calendar,
    Months,
    Steps,
    WorkingDays,
    coverage,
    find_calendar,
)
from xlforecast.reader.dates.numeric import Evidence, meaning_of
from xlforecast.reader.dates.serials import Seconds, to_datetimes, to_seconds
from xlforecast.reader.dates.split import join_times, part_of_year
from xlforecast.reader.dates.times import OLDEST_FIRST, Times, granularity, read_stamps
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import DAY, Integers, step_range, survey
from xlforecast.reader.layout.header import MOST_LABELS, is_heading
from xlforecast.reader.missing.gaps import refuse_total
from xlforecast.reader.observations import Column
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.table import Cells, Field, Line, plain_numbers
from xlforecast.reader.timeline.working_days import lacks_only_holidays
from xlforecast.reader.values import LARGEST, SMALLEST, without_sentinels

_NOTHING_ASKED = AS_IT_COMES[:12]  # the options from start= to values=


def clean_range(fields: list[Field], argument: str, options: ReadOptions) -> Series | Column | None:
    """Fast path for one series with no options. If it returns a `Column`, that still needs its timeline."""
    if not 0 < len(fields) <= 2 or options[:12] != _NOTHING_ASKED or not isinstance(fields[0], Cells):
        return None
    first, line = fields[0].line, fields[-1].top(len(fields[0]))
    start, heading, name = (1, first[0], line[0]) if type(line[0]) is str else (0, None, None)
    if (start and not _is_header(heading, name)) or (values := _clean_numbers(line[start:])) is None:
        return None
    layout, count = Layout(argument, False, len(line), start, *((0, 0) if start else ())), len(values)
    slots = np.arange(count)
    if len(fields) == 1:
        return _undated(values, slots, name, layout)
    if regular := _regular_dates(first[start:]):
        times = Times(slots + start, regular[1], heading=heading, calendar=regular[0], columns=(0,))
        return Series(values, times.stamps, times.positions, slots, name, regular[0], layout, times)
    try:
        found = read_stamps(first[start:], heading, options, lambda *_: FormulaError())
    except FormulaError:
        return None
    if not found or not found.meaning.is_dated or found.notes:
        return None
    rows, stamps, order, _, labels, _, evidence, calendar, _, _ = found.times(options, start)
    shortest, longest, _ = step_range(stamps) if len(stamps) == count else (0, 0, 0)
    if not shortest or evidence not in (None, Evidence.TIMES):
        return None
    calendar = calendar or find_calendar(stamps)
    times = Times(rows, stamps, order, True, labels, heading, evidence, calendar, (), (0,))
    y = values if order == OLDEST_FIRST else values[rows - start]
    # A period can be absent only where a step is long.
    if calendar.slack or (longest >= 1.5 * calendar.length and coverage(calendar, stamps) < 1):
        if not isinstance(calendar, WorkingDays) or not lacks_only_holidays(calendar, stamps, y, options):
            return Column(np.append(np.full(start, np.nan), values), layout, name, times, number=1)
        calendar = calendar._replace(has_holidays=True)
    return Series(y, stamps, rows, slots, name, calendar, layout, times, labels)


def _undated(values: Array, slots: Integers, name: str | None, layout: Layout) -> Series:
    rows = slots + layout.start if layout.start else slots
    series = Series(values, slots + 1, rows, slots, name, COUNTING, layout)
    refuse_total(series)
    return series


def _regular_dates(cells: Line) -> tuple[Calendar, Seconds] | None:
    """Recognise unbroken days, weeks, months or quarters by generating them, which is faster than parsing."""
    first, last, steps = cells[0], cells[-1], len(cells) - 1
    if not (steps and type(first) is type(last) is datetime and last.timetz() == time()):
        return None
    origin, days = 12 * (last.year - 1970) + last.month - 1, last.toordinal() - first.toordinal()
    if days in (steps, 7 * steps):
        calendar: Calendar = Steps(to_seconds(last), DAY * days // steps)
    elif (months := 12 * (last.year - first.year) + last.month - first.month) in (steps, 3 * steps):
        calendar = Months(origin, months // steps, last.day if last.day < 28 else 0)
    else:
        return None
    stamps = calendar.at(np.arange(-steps, 1))
    try:
        return (calendar, stamps) if to_datetimes(stamps) == list(cells) else None
    except (TypeError, ValueError):  # a cell that cannot be compared
        return None


def _is_header(heading: Cell, name: Cell) -> bool:
    if type(heading) is str and heading.isalpha() and name.isalpha() and not is_missing(name):
        return True  # most headers, and quickly
    return not (is_blank(heading) or is_blank(name)) and is_heading((heading, name))


def clean_columns(fields: list[Field], argument: str, options: ReadOptions) -> list[Column] | None:
    """Fast path in place of the layout, roles and observations stages."""
    is_tall = fields and isinstance(fields[0], Cells) and len(fields) < min(len(fields[0]) - 2, MOST_LABELS)
    if not is_tall or options.time not in (None, "none") or options.values is not None:
        return None
    top, length = [field.top(1)[0] for field in fields], len(fields[0])
    start = int(all(type(cell) is str and _is_plain_heading(cell) for cell in top))
    is_ambiguous = len(set(map(words.plain_words, top))) < len(top) if start else len(top) > 12  # a grid?
    if is_ambiguous or words.is_words(fields[0].top(2)[start]):
        return None
    layout = Layout(argument, False, length, 1, 0, 0) if start else Layout(argument, False, length)
    headings, lines = top if start else [None] * len(top), [field.top(length)[start:] for field in fields]
    numbers = list(map(_clean_numbers, lines))
    if any(each is None for each in numbers[1:]):
        return None
    times = None
    if len(fields) > 1 and not options.time:
        try:
            times = _times(lines, headings, numbers[0], options)
        except FormulaError:
            return None
    columns = []
    for i in range(1 if times else 0, len(fields)):
        if (values := numbers[i]) is None or words.names_time(headings[i]):
            return None
        own = layout.of_column(i) if len(fields) > 2 else layout
        values = np.concatenate(([np.nan], values)) if start else values
        columns.append(Column(values, own, headings[i], times, None, times.notes if times else (), i))
    return columns


def clean_series(column: Column, options: ReadOptions) -> Series | None:
    """Fast path in place of the timeline and missing stages."""
    layout, times = column.layout, column.times
    asked = options.start, options.end, options.frequency, options.aggregate, options.holidays
    if column.bad or column.stands_apart or any(each is not None for each in asked):
        return None
    rows = times.positions if times else np.arange(layout.start, layout.length)
    values, slots, calendar = column.values[rows], np.arange(len(rows)), times.calendar if times else COUNTING
    if not calendar or calendar.slack or not _is_complete(values):
        return None
    if not times:
        return None if column.notes else _undated(values, slots, column.name, layout)
    has_days_off = isinstance(calendar, WorkingDays) and calendar.weekdays != MONDAY_TO_FRIDAY
    if (has_days_off and options.absent) or coverage(calendar, times.stamps) < 1:
        return None
    series = Series(values, times.stamps, rows, slots, column.name, calendar, layout, times, times.labels)
    return series._replace(notes=column.notes) if column.notes else series


@lru_cache(maxsize=256)
def _is_plain_heading(cell: str) -> bool:
    """Whether a heading names no code, remark or period, as SKU, Notes, Jan and Sales 2024 do."""
    is_special = words.names_id(cell) or words.names_remarks(cell) or part_of_year(cell)
    last_word = cell.split(" ")[-1]
    return words.is_words(cell) and is_heading([cell]) and not (is_special or granularity(last_word))


def _is_complete(values: Array) -> bool:
    _, _, largest, count = survey(values)
    return count == len(values) > 1 and SMALLEST <= abs(values.item(largest)) <= LARGEST


def _clean_numbers(line: Line) -> Array | None:
    values = None if not len(line) or isinstance(line[0], str | date) else plain_numbers(line)
    return None if values is None or not _is_complete(values) or without_sentinels(values)[1] else values


def _times(lines: list[Line], headings: Line, first: Array | None, options: ReadOptions) -> Times | None:
    """The first column's times, with their calendar. Raises if others may be times or parts of them."""
    is_split = len(lines) > 2 and join_times(headings, dict(enumerate(map(Cells, lines))))
    if is_split or any(granularity(line[0]) and _as_times(line, None, options) for line in lines[1:]):
        raise FormulaError
    may_be_times = first is None or meaning_of(first) or granularity(first[0])
    if not (may_be_times and (times := _as_times(lines[0], headings[0], options))):
        return None
    is_faulty = len(times.stamps) < len(lines[0]) or not step_range(times.stamps)[0]
    if is_faulty or times.evidence is Evidence.AMBIGUOUS:
        raise FormulaError
    calendar = times.calendar or find_calendar(times.stamps, times.is_dated)
    return times._replace(heading=headings[0], columns=(0,), calendar=calendar)


def _as_times(line: Line, heading: Cell, options: ReadOptions) -> Times | None:
    found = read_stamps(line, heading, options, lambda *_: FormulaError())
    times = found and found.times(options, int(heading is not None))
    return times if times and times.evidence is not Evidence.VALUES else None
