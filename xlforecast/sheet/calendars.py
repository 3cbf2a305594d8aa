"""The rhythm of a column of times: its season, and the times that come next."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlforecast.errors import FormulaError
from xlforecast.sheet.cells import Cell
from xlforecast.sheet.dates import DAY, Seconds, to_datetimes, to_text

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


@dataclass(frozen=True)
class Calendar:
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
    """The calendar of two or more rising times, or None unless they keep one with no gap."""
    steps = times[1:] - times[:-1]
    shortest, longest, last = int(steps.min()), int(steps.max()), int(times[-1])
    whole_days = not (steps % DAY).any()
    if whole_days and shortest >= 26 * DAY and (monthly := _monthly(times // DAY, last % DAY)):
        return monthly
    if shortest == longest:
        if whole_days and shortest // DAY in _DAY_STEPS:
            return Calendar(*_DAY_STEPS[shortest // DAY], lambda steps: last + shortest * steps)
        if DAY % shortest == 0 and shortest >= 60:
            name = "hourly" if shortest == 3600 else f"every {shortest / 60:g} minutes"
            return Calendar(name, DAY // shortest, lambda steps: last + shortest * steps)
    return _trading_days(times // DAY, last % DAY) if whole_days else None


def _days(months: Seconds) -> Seconds:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _on_day(day: int, months: Seconds) -> Seconds:
    return np.minimum(_days(months) + (day - 1), _days(months + 1) - 1)


def _on_weekday(last: bool, months: Seconds) -> Seconds:
    edge = _on_day(31 if last else 1, months).astype("datetime64[D]")
    return np.busday_offset(edge, 0, "backward" if last else "forward").astype(np.int64)


def _monthly(days: Seconds, time_of_day: int) -> Calendar | None:
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    step, last = int(months[1] - months[0]), int(months[-1])
    if step not in _MONTH_STEPS or (months[1:] - months[:-1] != step).any():
        return None
    day = days - _days(months) + 1
    latest = int(day.max())
    habit: Callable[[Seconds], Seconds]
    if latest >= 28 and (days == _on_day(31, months)).all():
        habit = partial(_on_day, 31)
    elif latest == day.min() or (days == _on_day(latest, months)).all():
        habit = partial(_on_day, latest)
    else:
        habit = partial(_on_weekday, latest > 15)
        # A holiday moves a month's first or last trading day now and then, and by a few days at most.
        off = np.abs(days - habit(months))
        if off.max() > 4 or (off > 0).mean() > 1 / 3:
            return None
    return Calendar(
        _MONTH_STEPS[step], 12 // step, lambda steps: habit(last + step * steps) * DAY + time_of_day
    )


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
