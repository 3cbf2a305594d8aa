"""Calendars, which number regular periods, and inferring one from a column of times.

Each has `at`, for the times of numbered periods, and `number` for the reverse. `length` is the usual step in
seconds, `period` the season length, and `slack` how many seconds a time may be off its place.
"""

import math
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from xlforecast.reader import kernels
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import ANY_DAY, DAY, HOUR, WEEK, WEEKDAY, Integers

MONTH = 2_629_746  # on average
THIRTEENTH = 2_427_458  # of a year
MONDAY = -3 * DAY  # 1970 began on a Thursday
MONDAY_TO_FRIDAY = (0, 1, 2, 3, 4)

_MONTHLY = {1: "monthly", 2: "two-monthly", 3: "quarterly", 4: "four-monthly", 6: "half-yearly", 12: "yearly"}
_STEPS = {
    THIRTEENTH: ("13 periods a year", 13),
    4 * WEEK: ("four-weekly", 13),
    2 * WEEK: ("fortnightly", 26),
    WEEK: ("weekly", 52),
    DAY: ("daily", 7),
    HOUR: ("hourly", 24),
}
# The first to the fourth of a weekday is the one nearest to these days; then the last, and the rest.
_NTH_WEEKDAYS = (4, 11, 18, 25, -3, *range(-2, 29))
_FISCAL_PATTERNS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4)
# In days from the first of a month: a year ends on the weekday nearest to a month's end, or on the last one.
_YEAR_ENDS, _YEAR_STARTS = (-1, -4), (0, -3)


class Steps(NamedTuple):
    """Equal steps: of seconds, or of periods that are only numbered, such as years or 1 ... n."""

    origin: int
    length: int
    is_dated: bool = True
    slack: int = 0

    @property
    def name(self) -> str:
        if self.length in _STEPS or not self.is_dated:
            return _STEPS[self.length][0] if self.is_dated else "numbered"
        units = ((DAY, "days"), (60, "minutes"), (1, "seconds"))
        return next(f"every {self.length // size} {unit}" for size, unit in units if self.length % size == 0)

    @property
    def period(self) -> int | None:
        """The season's length, or None where the times say nothing about it."""
        if self.is_dated and self.length in _STEPS:
            return _STEPS[self.length][1]
        return DAY // self.length if self.is_dated and self.length >= 60 and DAY % self.length == 0 else None

    def at(self, numbers: Integers) -> Seconds:
        return self.origin + self.length * numbers

    def number(self, times: Seconds) -> Integers:
        """The number of the period nearest to each time."""
        return (times - (self.origin - self.length // 2)) // self.length


class Months(NamedTuple):
    """Steps of whole months, on the day that `kernels.scheduled_day` picks from `day` and `rule`."""

    origin: int
    """The month of period 0, counted from January 1970."""
    step: int
    day: int = 1
    rule: int = ANY_DAY
    time_of_day: int = 0
    slack: int = 0
    is_dated: bool = True

    @property
    def name(self) -> str:
        return _MONTHLY.get(self.step, f"every {self.step // 12} years")

    @property
    def period(self) -> int:
        return 12 // self.step or 1

    @property
    def length(self) -> int:
        return self.step * MONTH

    def at(self, numbers: Integers) -> Seconds:
        kernels.month_times(numbers, self.origin, self.step, self.day, self.rule, times := numbers.copy())
        return times + self.time_of_day if self.time_of_day else times

    def number(self, times: Seconds) -> Integers:
        kernels.month_numbers(times, self.origin, self.step, self.day, numbers := times.copy())
        return numbers


class WorkingDays(NamedTuple):
    weekdays: tuple[int, ...] = MONDAY_TO_FRIDAY
    time_of_day: int = 0
    has_holidays: bool = False
    """Whether a day with no row is no period at all, so that the days around it are consecutive."""
    length: int = DAY
    slack: int = 0
    is_dated: bool = True

    @property
    def name(self) -> str:
        return "trading days" if self.weekdays == MONDAY_TO_FRIDAY else f"{len(self.weekdays)} days a week"

    @property
    def period(self) -> int:
        """The working week, or 1 if holidays are left out, since they put the week out of step."""
        return 1 if self.has_holidays else len(self.weekdays)

    def at(self, numbers: Integers) -> Seconds:
        weeks, rank = np.divmod(numbers, len(self.weekdays))
        return np.asarray(WEEK * weeks + DAY * np.array(self.weekdays)[rank] + (MONDAY + self.time_of_day))

    def number(self, times: Seconds) -> Integers:
        """A day off has the number of the working day before it."""
        days = times // DAY + 3
        weeks = days // 7
        ranks = np.searchsorted(self.weekdays, np.arange(7), "right") - 1
        return np.asarray(len(self.weekdays) * weeks + ranks[days - 7 * weeks])


class FiscalWeeks(NamedTuple):
    """A year of whole weeks, such as 4-4-5, whose last period has a 53rd week every five or six years.

    The year turns on the `weekday` that is nearest to `offset` days after the first of `month`.
    """

    weeks: tuple[int, ...]
    month: int
    """Counted from January 1970."""
    offset: int
    weekday: int
    time_of_day: int = 0
    slack: int = 0
    is_dated: bool = True

    @property
    def name(self) -> str:
        pattern = "{}-{}-{}".format(*self.weeks)
        return f"{pattern} weeks" if self.period == 12 else f"{self.period} periods of {self.weeks[0]} weeks"

    @property
    def period(self) -> int:
        return len(self.weeks)

    @property
    def length(self) -> int:
        return 12 * MONTH // self.period

    def at(self, numbers: Integers) -> Seconds:
        years, rank = np.divmod(numbers, self.period)
        days = Months(self.month, 12).at(years) // DAY + self.offset
        turns = days + (self.weekday - days) % 7 - 3  # 1970 began on a Thursday
        return np.asarray(turns * DAY + WEEK * np.cumsum((0, *self.weeks))[rank] + self.time_of_day)

    def number(self, times: Seconds) -> Integers:
        return _nearest(self, times)


class HalfMonths(NamedTuple):
    days: tuple[int, int]
    """The two days of the month. 31 means its last."""
    roll: Literal["forward", "backward"] | None = None
    """Which way a date moves off a weekend."""
    time_of_day: int = 0
    slack: int = 0
    name: str = "twice a month"
    period: int = 24
    length: int = MONTH // 2
    is_dated: bool = True

    def at(self, numbers: Integers) -> Seconds:
        first, second = (Months(0, 1, day).at(numbers // 2) // DAY for day in self.days)
        days = np.where(numbers % 2, second, first)
        if self.roll:
            days = np.busday_offset(days.astype("datetime64[D]"), 0, self.roll).astype(np.int64)
        return np.asarray(days * DAY + self.time_of_day)

    def number(self, times: Seconds) -> Integers:
        return _nearest(self, times)


class OpeningHours(NamedTuple):
    """Times of day that come again every week, with the nights and the days off between them left out."""

    slots: tuple[int, ...]
    """Seconds since Monday began."""
    length: int
    period: int
    """One day's slots, or the week's if the days differ."""
    slack: int = 0
    is_dated: bool = True

    @property
    def name(self) -> str:
        return f"{Steps(0, self.length).name} in opening hours"

    def at(self, numbers: Integers) -> Seconds:
        weeks, rank = np.divmod(numbers, len(self.slots))
        return np.asarray(WEEK * weeks + np.array(self.slots)[rank] + MONDAY)

    def number(self, times: Seconds) -> Integers:
        """A time after hours has the number of the slot before it."""
        weeks, seconds = np.divmod(times - MONDAY, WEEK)
        return np.asarray(len(self.slots) * weeks + np.searchsorted(self.slots, seconds, "right") - 1)


Calendar = Steps | Months | WorkingDays | FiscalWeeks | HalfMonths | OpeningHours

COUNTING = Steps(0, 1, is_dated=False)
THIRTEENTHS = Steps(2 * DAY, THIRTEENTH)
"""The stamps of labels such as FY21 P13, which name no dates. Each year's first is early in January."""


def _nearest(calendar: Calendar, times: Seconds) -> Integers:
    """Number times by the nearest period, for calendars that stay within half a period of equal steps."""
    guess = (times - calendar.at(np.zeros(1, np.int64)) + calendar.length // 2) // calendar.length
    distances = [np.abs(calendar.at(guess + step) - times) for step in (-1, 0, 1)]
    return np.asarray(guess + np.argmin(distances, axis=0) - 1)


def number_at(calendar: Calendar, time: int) -> int:
    """The number of the last period at or before `time`."""
    number = calendar.number(np.array([time]))
    return int(number[0] - (calendar.at(number)[0] > time))


def coverage(calendar: Calendar, times: Seconds) -> float:
    """The share of the periods, from the first of these rising times to the last, that has one."""
    first, last = calendar.number(np.array((times.item(0), times.item(-1)))).tolist()
    return float(len(times) / (last - first + 1))


def find_calendar(times: Seconds, is_dated: bool = True) -> Calendar:
    """The coarsest calendar that holds these two or more rising times, however many periods are absent."""
    shortest, longest, common = kernels.step_range(times)
    last = times.item(-1)
    if not is_dated:
        return Steps(last, common if shortest == longest else 1, is_dated=False)
    if common % DAY:
        return (shortest < longest and _opening_hours(times, shortest, common)) or Steps(last, common)
    if shortest >= 3 * WEEK:
        monthly = _monthly(times, shortest == longest, common % WEEK == 0)
        is_regular = monthly and not monthly.slack and (monthly.rule < 0 or monthly.day in _NTH_WEEKDAYS[:5])
        is_fiscal = not is_regular and common % WEEK == 0 and common % (4 * WEEK)
        if found := (is_fiscal and _fiscal_weeks(times)) or monthly:
            return found
    if shortest == longest or common % WEEK == 0:
        return Steps(last, common if shortest == longest else math.gcd(common, 4 * WEEK))
    sparse = (shortest >= 9 * DAY and _half_months(times)) or (shortest >= 3 * DAY and _shifted_weeks(times))
    return sparse or _working_days(times) or Steps(last, DAY)


def without_noise(times: Seconds) -> Seconds:
    """Clean rising times of errors from rounding or a fill handle, and of an irrelevant time of day."""
    _, longest, common = kernels.step_range(times)
    has_round_steps = common % 60 == 0 and common >= 300 and longest < DAY / 2
    if common % DAY == 0 or common in (longest, THIRTEENTH) or has_round_steps:
        return times
    steps = np.diff(times)
    typical = float(np.median(steps[steps > 0]))
    for unit in (HOUR, 60):
        rounded = (times + unit // 2) // unit * unit
        if typical > 0.9 * unit and np.abs(rounded - times).max() <= unit // 12:
            times = rounded
            break
    if (steps[steps > 0] > DAY / 2).all() and (np.diff(times) % DAY).any():
        # Summer time can move a midnight to the evening before.
        for days in ((times + HOUR) // DAY, times // DAY):
            if np.array_equal(np.diff(days) > 0, steps > 0):
                return np.asarray(days * DAY)
    return times


def _monthly(times: Seconds, is_even: bool, on_one_weekday: bool) -> Months | None:
    # Of two months running, at most one is a February that cuts the day short.
    usual = max(kernels.day_in_month(times.item(0)), kernels.day_in_month(times.item(1)))
    for day in (0, usual, 29, 30) if usual >= 28 else (usual,):
        if (found := _fit_schedule(times, day, ANY_DAY)) and not found[0]:
            return found[1]
    schedules = [(0, WEEKDAY), (1, WEEKDAY)]
    if not is_even:
        middle = int(np.median(list(map(kernels.day_in_month, times[-99:].tolist()))))
        schedules += [(0, ANY_DAY), (1, ANY_DAY), (middle, ANY_DAY)]
        schedules += [(day, (times.item(0) - MONDAY) // DAY % 7) for day in _NTH_WEEKDAYS if on_one_weekday]
    if not (fits := [found for schedule in schedules if (found := _fit_schedule(times, *schedule))]):
        return None
    misses, best = min(fits, key=lambda fit: (fit[0], fit[1].slack))
    # A holiday moves a date now and then, and a meter is read about once a month.
    is_near = (best.slack <= 4 * DAY and misses <= len(times) / 3) or (len(times) >= 8 and not is_even)
    is_sure = not misses and best.rule == WEEKDAY
    return best if is_sure or (is_near and coverage(best, times) >= 0.5) else None


def _fit_schedule(times: Seconds, day: int, rule: int) -> tuple[int, Months] | None:
    """Count the times that are off a monthly schedule, and give its calendar. None if any is a week off."""
    misses, farthest, common, last = kernels.schedule_fit(times, day, rule)
    step = common if common % 12 == 0 else math.gcd(common, 12)
    calendar = Months(last, step, day, rule, times.item(-1) % DAY, farthest * DAY)
    return (misses, calendar) if common and farthest <= 7 else None


def _fiscal_weeks(times: Seconds) -> FiscalWeeks | None:
    """Fit a 4-4-5 or similar calendar to times on one weekday, preferring the customary year ends."""
    days, fits = times // DAY, []
    weekday, time_of_day = (days.item(0) + 3) % 7, times.item(0) % DAY
    for weeks in _FISCAL_PATTERNS if len(times) >= 6 else ():
        numbers = np.cumsum(np.rint(np.diff(days, prepend=days[0]) * len(weeks) / 365.25)).astype(np.int64)
        if not np.diff(numbers).all() or len(times) < 0.7 * (numbers[-1] + 1):
            continue
        for first in range(len(weeks)):
            years, rank = np.divmod(numbers + first, len(weeks))
            turns = days - 7 * np.cumsum((0, *weeks))[rank]
            month = kernels.nearest_month(turns.item(0), 1)
            offsets = turns - Months(month, 12).at(years) // DAY
            if possible := range(offsets.max() - 3, offsets.min() + 4):
                are_starts = weekday == 0 or (weekday == 6 and first == 0)
                usual = _YEAR_STARTS + _YEAR_ENDS if are_starts else _YEAR_ENDS + _YEAR_STARTS
                offset = next((each for each in usual if each in possible), possible[len(possible) // 2])
                penalty = (offset not in usual, month % 12 > 1, first > 1, month % 3 > 0, month % 12)
                fits.append((penalty, FiscalWeeks(weeks, month, offset, weekday, time_of_day)))
    return min(fits)[1] if fits else None


def _half_months(times: Seconds) -> HalfMonths | None:
    """Fit two fixed days of each month, allowing for a few dates that a holiday moved."""
    if len(times) < 4 or not 12 * DAY <= np.median(np.diff(times)) <= 19 * DAY:
        return None
    counts = np.bincount(list(map(kernels.day_in_month, times[-99:].tolist())), minlength=32)
    usual = int(counts[:16].argmax()), 16 + int(counts[16:].argmax())
    fits = []
    for days, roll in product(((1, 15), (1, 16), (15, 31), usual), (None, "backward", "forward")):
        calendar = HalfMonths(days, roll, times.item(-1) % DAY)  # type: ignore[arg-type]
        numbers = calendar.number(times)
        off = np.abs(calendar.at(numbers) - times)
        if 13 <= days[1] - days[0] <= 17 and off.max() <= 4 * DAY and np.diff(numbers).all():
            fits.append((np.count_nonzero(off), calendar._replace(slack=int(off.max()))))
    misses, best = min(fits, key=lambda fit: fit[0], default=(0, None))
    return best if best and misses <= len(times) / 5 and coverage(best, times) >= 0.7 else None


def _opening_hours(times: Seconds, shortest: int, common: int) -> OpeningHours | None:
    """Fit opening hours to times within the day, if the same ones are absent every day or every week."""
    first, last = ((times[[0, -1]] - MONDAY) // DAY).tolist()
    most = 0.97 if last - first > 2 else 0.75  # over a day or two, gaps can fall alike by chance
    if common % 60 or DAY % common or first == last or coverage(Steps(0, common), times) > most:
        return None
    counts = np.bincount((times - MONDAY) % WEEK // 60, minlength=WEEK // 60).reshape(7, -1)
    chances, seen = np.bincount(np.arange(first, last + 1) % 7, minlength=7), counts > 0
    if len(times) < 1.5 * len(np.unique(times // DAY)) or 4 * counts[seen].min() < chances.min():
        return None
    # A weekday that has passed once with no rows may be a holiday.
    is_open = seen.any(axis=1) | np.append(chances[:5] < 2, (chances[5:] == 0) & seen[5:].any())
    slots = np.outer(is_open, seen.any(axis=0))
    # The days have hours of their own if far more slots never occur than chance would leave out.
    absent, weeks = 1 - len(times) / (seen.sum(axis=1) @ chances), chances[is_open].min()
    if weeks >= 2 and np.count_nonzero(slots & ~seen) > 8 * math.sqrt(slots.sum() * absent**weeks):
        slots = seen
    days_open = slots.sum(axis=0)[slots.any(axis=0)]
    period = len(days_open) if days_open.min() == days_open.max() else int(slots.sum())
    seconds = 60 * np.flatnonzero(slots) + times.item(0) % 60
    calendar = OpeningHours(tuple(seconds.tolist()), shortest, period)
    return calendar if len(seconds) < WEEK // common and coverage(calendar, times) >= 0.8 else None


def _shifted_weeks(times: Seconds) -> Steps | None:
    """Fit one day of each week, allowing for a few dates that a holiday moved."""
    counts = np.bincount((times - times[0]) % WEEK // DAY)
    calendar = Steps(int(times[0] + DAY * counts.argmax()), WEEK)
    numbers = calendar.number(times)
    is_weekly = counts.max() >= max(4, 0.75 * len(times)) and np.diff(numbers).all()
    return calendar._replace(slack=int(np.abs(calendar.at(numbers) - times).max())) if is_weekly else None


def _working_days(times: Seconds) -> WorkingDays | None:
    weekdays = tuple(np.flatnonzero(np.bincount((times // DAY + 3) % 7)).tolist())
    calendar = WorkingDays(MONDAY_TO_FRIDAY if weekdays[-1] < 5 else weekdays, int(times[-1]) % DAY)
    is_regular = len(weekdays) in (5, 6) and len(times) >= 20
    return calendar if weekdays[-1] < 5 or (is_regular and coverage(calendar, times) >= 0.9) else None
