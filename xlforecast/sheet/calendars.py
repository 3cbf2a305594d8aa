"""The rhythm of a column of times: its season, and the times that come next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlforecast.errors import FormulaError
from xlforecast.sheet import kernels
from xlforecast.sheet.cells import Cell
from xlforecast.sheet.dates import Seconds, to_datetimes, to_text
from xlforecast.sheet.kernels import DAY

_MONTH_STEPS = {
    1: "monthly",
    2: "two-monthly",
    3: "quarterly",
    4: "four-monthly",
    6: "half-yearly",
    12: "yearly",
}
_DAY_STEPS = {1: ("daily", 7), 7: ("weekly", 52), 14: ("fortnightly", 26), 28: ("four-weekly", 13)}
_LONGEST_CLOSURE = 10  # weekdays
_YEAR_10000 = 253_402_300_800


class Calendar(NamedTuple):
    name: str
    period: int | None
    """The season's length, or None where the times say nothing about it."""
    ahead: Callable[[Seconds], Seconds]
    """The times that lie so many steps after the last."""
    is_dated: bool = True

    def future(self, h: int, as_text: bool) -> list[Cell]:
        times = self.ahead(np.arange(1, h + 1))
        if self.is_dated and times[-1] >= _YEAR_10000:
            most = int((times < _YEAR_10000).sum())
            raise FormulaError(
                f"h is {h:,}, which runs past the limit of the year 9999: use {most:,} or less."
            )
        return self.cells(times, as_text)

    def cells(self, times: Seconds, as_text: bool) -> list[Cell]:
        if not self.is_dated:
            return list(times.tolist())
        return list(to_text(times) if as_text else to_datetimes(times))


def counting(last: int) -> Calendar:
    """Periods numbered one by one, such as years or 1 ... n."""
    return Calendar("numbered", None, lambda steps: last + steps, is_dated=False)


def find_calendar(times: Seconds) -> Calendar | None:
    """The calendar of two or more times, or None unless they rise on one with no gap."""
    shortest, longest, whole_days = kernels.step_range(times, DAY)
    last = int(times[-1])
    if shortest <= 0:
        return None
    if whole_days and shortest >= 26 * DAY and (monthly := _monthly(times, shortest)):
        return monthly
    if shortest == longest:
        if whole_days and shortest // DAY in _DAY_STEPS:
            return Calendar(*_DAY_STEPS[shortest // DAY], lambda steps: last + shortest * steps)
        if DAY % shortest == 0 and shortest >= 60:
            name = "hourly" if shortest == 3600 else f"every {shortest / 60:g} minutes"
            return Calendar(name, DAY // shortest, lambda steps: last + shortest * steps)
    return _trading_days(times // DAY, last % DAY) if whole_days else None


def _monthly(times: Seconds, shortest: int) -> Calendar | None:
    step = round(shortest / DAY / 30)
    habit = _habit(times, step) if step in _MONTH_STEPS else None
    if habit is None:
        return None
    day, time_of_day = divmod(int(times[-1]), DAY)
    last = kernels.month_of(day)

    def ahead(steps: Seconds) -> Seconds:
        return kernels.habitual_days(last + step * steps, *habit) * DAY + time_of_day

    return Calendar(_MONTH_STEPS[step], 12 // step, ahead)


def _habit(times: Seconds, step: int) -> tuple[int, bool] | None:
    """The day of the month that the times keep, and whether it moves off weekends."""
    # Of two months running, at most one is a February that cuts the day short.
    days = [time // DAY for time in times[:2].tolist()]
    usual = max(day - kernels.first_day(kernels.month_of(day)) + 1 for day in days)
    for day in (31, usual) if usual >= 28 else (usual,):
        if not kernels.habit_misses(times, step, day, False)[0]:
            return day, False
    # A holiday moves a month's first or last trading day now and then, and by a few days at most.
    edge = 31 if usual > 15 else 1
    misses, farthest = kernels.habit_misses(times, step, edge, True)
    return (edge, True) if farthest <= 4 and misses <= len(times) / 3 else None


def _trading_days(days: Seconds, time_of_day: int) -> Calendar | None:
    weeks, weekday = np.divmod(days + 3, 7)  # 1970 began on a Thursday
    count = 5 * weeks + weekday
    absent = int(count[-1] - count[0]) + 1 - len(days)
    if weekday.max() > 4 or absent > len(days) / 9 or (count[1:] - count[:-1]).max() > _LONGEST_CLOSURE + 1:
        return None
    last = int(count[-1])

    def ahead(steps: Seconds) -> Seconds:
        weeks, weekday = np.divmod(last + steps, 5)
        seconds: Seconds = (7 * weeks + weekday - 3) * DAY + time_of_day
        return seconds

    # A holiday puts the week out of step, so a season of five holds only without any.
    return Calendar("trading days", 1 if absent else 5, ahead)
