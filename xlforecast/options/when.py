"""An option that names one period of a series, by its date or its position."""

import numpy as np

from xlforecast.cells import Cell, show
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.kernels import DAY
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.sample import bound_of


def period_at(name: str, cell: Cell, series: Series, options: ReadOptions) -> int:
    """The index of the first period from that time on. It is read as `start` is."""
    times, stamps = series.times, series.stamps
    if times is None or series.is_grouped:
        every = stamps if times or series.calendar.is_dated else np.arange(1, stamps[-1] + 1)
        times = Times(every, every, OLDEST_FIRST, series.calendar.is_dated, series.labels)
    bound = bound_of(name, cell, times, options)
    if isinstance(bound, int):
        bound = (
            (int(times.stamps[bound - 1]),) * 2 if bound <= len(times.stamps) else (int(stamps[-1]) + 1,) * 2
        )
    index = int(stamps.searchsorted(bound[0]))
    if series.calendar.is_dated and 0 < index < len(stamps) and stamps[index] > bound[1]:
        # A month is the same period whether it is dated by its first day or its last.
        months = np.array([stamps[index - 1], bound[0]], "datetime64[s]").astype("datetime64[M]")
        index -= bool(series.calendar.length > 28 * DAY and months[0] == months[1])
    if index == len(stamps) or bound[1] < stamps[0] - series.calendar.length:
        raise FormulaError(
            f"{name} is {show(cell)}, which is outside the sample: use a period from "
            f"{series.text(stamps[0])} to {series.text(stamps[-1])}."
        )
    return index
