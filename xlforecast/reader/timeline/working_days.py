"""Working weeks: stray rows on days off, and holidays that have no row."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.reader import kernels
from xlforecast.reader.calendar import Calendar, WorkingDays
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.notes import Note, Noted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import NONE

_LONGEST_CLOSURE = 10  # working days


class Closures(NamedTuple):
    """Working days with no row, by their numbers on the calendar."""

    closed: Integers = NONE
    """Days that are no period at all, so that the days around them are consecutive."""
    holidays: Integers = NONE
    """Days that keep their place in the week but need no row. A forecast leaves them out."""
    notes: tuple[Note, ...] = ()


def stray_days(stamps: Seconds, empty: Seconds = NONE) -> Seconds:
    """The times on days of the week that have few values or none, such as a Sunday among trading days.

    `stamps` are those with a value, and `empty` those of rows with none.
    """
    if len(stamps) < 20:
        return NONE
    shortest, longest, common = kernels.step_range(stamps)
    if common != DAY or longest == DAY:
        return NONE
    days = (stamps if shortest else np.unique(stamps)) // DAY
    counts, weeks = np.bincount(days % 7, minlength=7), (days[-1] - days[0]) / 7
    is_off = counts <= max(1, weeks / 10)
    has_strays = counts[is_off].any() or len(empty)
    if is_off.sum() in (1, 2) and has_strays and counts[~is_off].min() > 0.7 * weeks:
        every = np.append(stamps, empty)
        return np.unique(every[is_off[every // DAY % 7]])
    return NONE


def find_closures(
    calendar: WorkingDays,
    rows: Integers,
    numbers: Integers,
    values: Array,
    listed: Seconds,
    options: ReadOptions,
) -> Closures:
    """Decide which absent working days are holidays. `rows` have a row, and `numbers` go with `values`."""
    holidays = NONE
    if len(listed):
        own = calendar.number(listed)
        holidays = np.setdiff1d(own[calendar.at(own) // DAY == listed // DAY], numbers)
    steps = np.diff(rows)
    jumps = np.flatnonzero((steps > 1) & (steps <= _LONGEST_CLOSURE + 1))
    if options.absent or not len(jumps):
        return Closures(NONE, holidays)
    lengths = steps[jumps] - 1
    closed = np.repeat(rows[jumps] + 1 + lengths - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    within = closed[(numbers[0] < closed) & (closed < numbers[-1])]
    count, notes = len(np.setdiff1d(within, holidays) if len(holidays) else within), []
    days = np.count_nonzero(np.diff(numbers)) + 1 + count
    if count > days / 10:
        if not options.is_market or count > days / 4:  # the days that markets share lack the holidays of each
            return Closures(NONE, holidays)
        notes.append(Noted.HOLIDAYS(count=count, days=days))
    if not len(within):
        return Closures(NONE, np.union1d(holidays, closed))
    if not options.is_market and _has_weekly_pattern(numbers, values, len(calendar.weekdays)):
        return Closures(NONE, np.union1d(holidays, closed), (Noted.WEEK_KEPT(count=len(within)),))
    if len(holidays):
        closed = np.union1d(closed, np.setdiff1d(holidays, rows))
    return Closures(closed, closed[closed > numbers[-1]], tuple(notes))


def lacks_only_holidays(calendar: Calendar, stamps: Seconds, values: Array, options: ReadOptions) -> bool:
    """Whether these are a market's trading days, with no gap and nothing to note."""
    if not (options.is_market and isinstance(calendar, WorkingDays) and not len(stray_days(stamps))):
        return False
    numbers = calendar.number(stamps)
    closed, _, notes = find_closures(calendar, numbers, numbers, values, NONE, options)
    return not notes and len(closed) + len(numbers) == numbers[-1] - numbers[0] + 1


def _has_weekly_pattern(numbers: Integers, values: Array, period: int) -> bool:
    """Test for a day-of-week effect, by an F test on the ranks of the daily changes."""
    changes = np.diff(values)
    used = (np.diff(numbers) == 1) & ~np.isnan(changes)
    changes, days = changes[used], numbers[1:][used] % period
    counts = np.bincount(days, minlength=period)
    if counts.min() < 2 or not np.ptp(changes):
        return False
    ranks = np.unique(changes, return_inverse=True)[1]  # so that a few large days do not decide
    ranks = ranks - ranks.mean()
    share = (np.bincount(days, ranks) ** 2 / counts).sum() / (ranks @ ranks)
    return bool(share > 0.05 and share * (len(ranks) - period) > 6 * (period - 1) * (1 - share))
