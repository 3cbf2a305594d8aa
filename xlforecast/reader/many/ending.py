"""Where each period goes by its first day, only the size of the last shows that it is not over."""

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.reader.many.history import History
from xlforecast.reader.many.timeline import Timeline
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Codes

_LOW = 0.75
"""Of the usual total. Sales may really have fallen, so this earns a warning and drops nothing."""
_RECENT = 3


def low_ending(rows: History, series: Codes, timeline: Timeline, options: ReadOptions) -> tuple[str, ...]:
    n, calendar = timeline.length, timeline.whole.calendar
    if options.end is not None or options.partial == "keep" or n <= _RECENT or not calendar.is_dated:
        return ()
    slots = timeline.slots[rows.time]
    used = (slots >= 0) & (slots < n) & ~np.isnan(rows.values)
    if rows.excluded is not None:
        used &= ~np.isin(series, series[rows.excluded & (slots == n - 1)])
    slots, values, series = slots[used], rows.values[used], series[used]
    if not len(values) or series[0] == series[-1] or (values < 0).mean() > 0.1:
        return ()
    totals = np.bincount(slots, values, n)
    end = int(np.flatnonzero(totals).max(initial=0))
    if end < _RECENT or not totals[max(end - 12, 0) : end].all():
        return ()
    last = timeline.text(end)
    if end < n - 1:
        return (f"Every series is 0 after {last}: if that is the future, add end={last}.",)

    def level(first: int, stop: int) -> Array:
        inside = (first <= slots) & (slots < stop)
        return np.bincount(series[inside], values[inside], series[-1] + 1) / (stop - first)

    before, now = level(end - _RECENT, end), level(end, n)
    usual, then = before.sum(), end - (calendar.period or 1)
    if end - 1 > then >= _RECENT and (earlier := totals[then - _RECENT : then].mean()) > 0:
        usual *= min(1.0, totals[then] / earlier)  # it may fall at this time of every season
    is_general = np.count_nonzero(now < 0.9 * before) > 2 / 3 * np.count_nonzero(before > 0)
    if not (is_general and 0 < totals[end] < _LOW * usual):
        return ()
    return (
        f"The table's total for {last} is only {totals[end] / usual:.0%} of the usual: "
        f"if that period is incomplete, add end={timeline.text(end - 1)}.",
    )
