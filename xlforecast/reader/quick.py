"""The quick way through the reader, for a clean range. It changes no result."""

import numpy as np

from xlforecast.cells import is_blank
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import COUNTING, WorkingDays, coverage, find_calendar
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.times import OLDEST_FIRST, read_stamps
from xlforecast.reader.header import is_heading
from xlforecast.reader.kernels import step_range, survey
from xlforecast.reader.layout import Layout
from xlforecast.reader.missing import refuse_total
from xlforecast.reader.observations import Column
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.table import Cells, Field, plain_numbers
from xlforecast.reader.values import LARGEST, SMALLEST, fillers
from xlforecast.reader.working_days import lacks_only_holidays

_NOTHING_ASKED = AS_IT_COMES[:12]


def tidy(fields: list[Field], argument: str, options: ReadOptions) -> Series | Column | None:
    """The quick way, for numbers with no gap, alone or after their dates. It changes no result."""
    if not 0 < len(fields) <= 2 or options[:12] != _NOTHING_ASKED or not isinstance(fields[0], Cells):
        return None
    first, line = fields[0].line, fields[-1].top(len(fields[0]))
    start = int(type(line[0]) is str)
    if start and not (
        len(line) > 1 and is_heading((first[0], line[0])) and not is_blank(first[0]) and line[0].strip()
    ):
        return None
    values = plain_numbers(line[start:])
    if values is None:
        return None
    _, _, largest, count = survey(values)
    if count < len(values) or not SMALLEST <= abs(values.item(largest)) <= LARGEST or fillers(values):
        return None
    layout = Layout(argument, False, len(line), start, *((0, 0) if start else ()))
    slots, name = np.arange(count), line[0] if start else None
    if len(fields) == 1:
        series = Series(values, slots + 1, slots + start if start else slots, slots, name, COUNTING, layout)
        refuse_total(series)
        return series
    heading = first[0] if start else None
    try:
        found = read_stamps(first[start:], heading, options, lambda *_: FormulaError())
    except FormulaError:
        return None
    if not found or not found.meaning.is_dated or found.notes or count < 2:
        return None
    times = found.times(options, start)
    stamps, rows = times.stamps, times.positions
    if (
        len(stamps) < count
        or times.evidence not in (None, Evidence.TIMES)
        or not (times.calendar or step_range(stamps)[0])
    ):
        return None
    calendar = times.calendar or find_calendar(stamps)
    times = times._replace(calendar=calendar, heading=heading, columns=(0,))
    ordered = values if times.order == OLDEST_FIRST else values[rows - start]
    if calendar.slack or coverage(calendar, stamps) < 1:
        if not lacks_only_holidays(calendar, stamps, ordered, options):
            return Column(np.append(np.full(start, np.nan), values), layout, name, times, number=1)
        assert isinstance(calendar, WorkingDays)
        calendar = calendar._replace(has_holidays=True)
    series = Series(ordered, stamps, rows, slots, name, calendar, layout, times, times.labels)
    return series
