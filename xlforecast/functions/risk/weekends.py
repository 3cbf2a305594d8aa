"""Weekend rows that only carry Friday forward, as in an export of every calendar day. They are no periods."""

from collections.abc import Callable

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.functions.risk.closures import Mask, is_daily, weekday
from xlforecast.reader import series_of
from xlforecast.reader.calendar import MONDAY_TO_FRIDAY
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.sample import sample_of

_SELDOM = 0.15  # of how often the liveliest day of the week moves
_FOUR_WEEKS = 28


def _idle_days(values: Array, days: Integers) -> Mask:
    """For each day of the week, whether it has values and nearly all are 0 or the one before."""
    known = ~np.isnan(values)
    values, days = values[known], days[known][1:]
    moves = np.bincount(days, (values[1:] != values[:-1]) & (values[1:] != 0), 7)
    counts = np.bincount(days, minlength=7)
    shares = moves / np.maximum(counts, 1)
    return np.asarray((counts > 0) & (shares < _SELDOM * shares.max()))


def without_dated_weekends(series: Series, column: Callable[[], Column], options: ReadOptions) -> Series:
    """Read again from its `column` as if those rows were not there, so that the calendar changes too."""
    if not is_daily(series) or getattr(series.calendar, "weekdays", None) == MONDAY_TO_FRIDAY:
        return series
    is_idle = _idle_days(series.values, weekday(series.stamps // DAY))
    is_idle[:4] = False
    is_idle[4] &= is_idle[5] and not is_idle[6]  # some markets trade from Sunday to Thursday
    if not is_idle.any():
        return series
    whole = column()
    assert whole.times
    sample, kept = sample_of(whole.times, options), ~is_idle[weekday(whole.times.stamps // DAY)]
    first, last = map(series.text, series.stamps[[0, -1]])
    options = options._replace(
        start=first if sample.first else options.start, end=last if sample.last else options.end
    )
    times = whole.times._replace(
        stamps=whole.times.stamps[kept], positions=whole.times.positions[kept], calendar=None
    )
    return series_of(whole._replace(times=times), options)


def undated_weekends(returns: Series) -> Mask:
    """With no dates, a weekend shows as the same two rows running in every seven."""
    values = returns.values
    if not returns.calendar.is_dated and len(values) >= _FOUR_WEEKS and 5 * (values == 0).sum() > len(values):
        is_idle = _idle_days(values, returns.stamps % 7)
        if is_idle.sum() == 2 and (is_idle & np.roll(is_idle, 1)).any():
            return np.asarray(is_idle[returns.stamps % 7] & (values == 0))
    return np.zeros(len(values), bool)
