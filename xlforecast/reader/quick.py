"""The quick way through the reader, for a clean range. It changes no result."""

from datetime import datetime, time

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import COUNTING, Calendar, Months, Steps, WorkingDays, coverage, find_calendar
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.serials import Seconds, to_datetimes, to_seconds
from xlforecast.reader.dates.times import OLDEST_FIRST, Times, read_stamps
from xlforecast.reader.frame import Layout
from xlforecast.reader.header import is_heading
from xlforecast.reader.kernels import DAY, step_range, survey
from xlforecast.reader.missing import refuse_total
from xlforecast.reader.observations import Column
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.table import Cells, Field, Line, plain_numbers
from xlforecast.reader.values import LARGEST, SMALLEST, fillers
from xlforecast.reader.working_days import lacks_only_holidays

_NOTHING_ASKED = AS_IT_COMES[:12]


def tidy(fields: list[Field], argument: str, options: ReadOptions) -> Series | Column | None:
    """For numbers with no gap, alone or after their dates. A `Column` still needs its timeline."""
    if not 0 < len(fields) <= 2 or options[:12] != _NOTHING_ASKED or not isinstance(fields[0], Cells):
        return None
    first, line = fields[0].line, fields[-1].top(len(fields[0]))
    start, heading, name = (1, first[0], line[0]) if type(line[0]) is str else (0, None, None)
    if (start and not _is_header(heading, name)) or (values := plain_numbers(line[start:])) is None:
        return None
    _, _, largest, count = survey(values)
    if count < max(len(values), 1) or not SMALLEST <= abs(values.item(largest)) <= LARGEST or fillers(values):
        return None
    layout, slots = Layout(argument, False, len(line), start, *((0, 0) if start else ())), np.arange(count)
    if len(fields) == 1:
        series = Series(values, slots + 1, slots + start if start else slots, slots, name, COUNTING, layout)
        refuse_total(series)
        return series
    if regular := _regular(first[start:]):
        times = Times(slots + start, regular[1], heading=heading, calendar=regular[0], columns=(0,))
        return Series(values, times.stamps, times.positions, slots, name, regular[0], layout, times)
    try:
        found = read_stamps(first[start:], heading, options, lambda *_: FormulaError())
    except FormulaError:
        return None
    if not found or not found.meaning.is_dated or found.notes or count < 2:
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


def _regular(cells: Line) -> tuple[Calendar, Seconds] | None:
    """Days, weeks, months or quarters with none absent, which are quicker to write out than to read."""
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
