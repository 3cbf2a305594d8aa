"""Regressors made from dates, in groups that stand or fall together."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.calendar.days import (
    Days,
    black_friday,
    easter,
    iso_week,
    month_and_day,
    on_date,
    places_in_year,
    weekday,
    year,
)
from xlforecast.engine.calendar.public import Holidays, holidays_of, lunar_new_year

HOLIDAYS, TURN_OF_YEAR, DAY_OF_MONTH = "public holidays", "the turn of the year", "the day of the month"
WORKING_DAYS, YEARLY_DAYS, WEEK_OF_YEAR = (
    "working days",
    "days that stand out every year",
    "the week of the year",
)

_AROUND = (-2, -1, 1, 2)
_TURN = (*range(1218, 1232), *range(101, 107))


class Spans(NamedTuple):
    """The days that a run of periods covers."""

    first: Days
    length: Days


class Periods(Protocol):
    """The periods of a series and of its future, by their positions in it."""

    @property
    def length(self) -> float:
        """The usual number of days from one period to the next, or 0 if they have no dates."""

    def spans(self, t: Indices) -> Spans: ...

    def text(self, t: int) -> str:
        """A period as the user writes it."""


class Term(NamedTuple):
    name: str
    columns: Callable[[Spans], Array]
    is_sparse: bool = True
    """Whether a few of its columns may matter far more than the rest."""
    is_expected: Mask | bool = True
    """For each column, whether an effect is so likely that one period of the history is enough to show it."""
    rarity: float = 0.0
    """The log odds against a series having it, beyond those of the other terms."""


class Feast(NamedTuple):
    name: str
    date: Callable[[Days], Days]
    """Its day in each of some years."""
    days: range
    """The days around it that may differ."""
    main: range
    """Those of them that differ most."""
    windows: tuple[tuple[int, int], ...]
    """Runs of days near it. Each may be the one that moves trade from one month to another."""
    rarity: float = 0.0

    def since(self, days: Days) -> Days:
        """The days since its nearest date. Every feast is over a month away from 1 August."""
        years = year(days + 153) if self.date is not black_friday else year(days - 212)
        return days - self.date(years)

    def by_day(self, spans: Spans) -> Array:
        return _dummies(self.since(spans.first), self.days)

    def by_week(self, spans: Spans) -> Array:
        return _dummies((self.since(spans.first) + 6) // 7, _WEEKS_AROUND.tolist())

    def by_month(self, first: int, stop: int, spans: Spans) -> Array:
        """Each period's share of the days from `first` up to `stop` after the feast."""
        start = self.since(spans.first + spans.length // 2) - spans.length // 2
        days = np.minimum(stop, start + spans.length) - np.maximum(first, start)
        return np.asarray(days.clip(0)[:, None] / (stop - first))


FEASTS = (
    Feast("Easter", easter, range(-6, 7), range(-3, 2), ((-14, 0), (-7, 0), (-2, 2), (0, 1))),
    Feast(
        "the lunar new year", lunar_new_year, range(-7, 15), range(-1, 6), ((-15, 0), (0, 7), (0, 20)), 3.0
    ),
    Feast("Black Friday", black_friday, range(-4, 5), range(-1, 4), ((0, 4),)),
)
_WEEKS_AROUND = np.arange(-2, 3)


def _dummies(values: Days, choices: range | tuple[int, ...] | list[int]) -> Array:
    return np.asarray(values[:, None] == np.array(choices), float)


def is_festive(periods: Periods | None, n: int) -> Mask:
    """Which of the first n periods are in the Christmas season. With no dates, any may be."""
    if not (periods and 0 < periods.length < 100):
        return np.ones(n, bool)
    first, length = periods.spans(np.arange(n))
    if periods.length > 27:
        return month_and_day(first + length - 15) > 1200
    dates = month_and_day(first + length // 2)
    return (dates > 1115) | (dates < 105)


def holidays_around(calendar: str, days: Days) -> Holidays:
    first, last = year(np.array([days.min() - 7, days.max() + 7])).tolist()
    return holidays_of(calendar, first, last)


def is_weekday(days: Days, holidays: Holidays | None) -> Mask:
    """Whether each day is worked, unless it is a holiday."""
    if holidays is None:
        return weekday(days) < 5
    return ~np.isin(weekday(days), holidays.weekend) | np.isin(days, holidays.worked)


def daily(calendar: str | None, past: Days, to_rest: Array) -> list[Term]:
    """The terms for days. `to_rest` is how the day of rest differs from each day of the week."""
    terms = [
        Term(each.name, each.by_day, True, np.isin(each.days, each.main), each.rarity) for each in FEASTS
    ]
    terms += [Term(TURN_OF_YEAR, _turn_of_year), Term(TURN_OF_YEAR, _turn_on_weekdays, rarity=1.0)]
    if calendar:
        names = list(dict.fromkeys(holidays_around(calendar, past).names))
        own = partial(_each_holiday, calendar, names)
        terms.append(Term(HOLIDAYS, partial(_any_holiday, calendar, to_rest)))
        terms.append(Term(HOLIDAYS, partial(own, (0,))))
        terms.append(Term(HOLIDAYS, partial(own, _AROUND), is_expected=False))
    return terms


def _turn_of_year(spans: Spans) -> Array:
    """The last days and the first, the rise before Christmas, and the lull after it."""
    dates = month_and_day(spans.first)
    advent = np.where(dates < 1225, (dates - 1200).clip(0) / 24, 0.0)
    lull = np.where(dates > 1224, 1.0, np.where(dates < 200, (132 - dates) / 31, 0.0))
    return np.column_stack((_dummies(dates, _TURN), _is_between(dates), advent, advent**3, lull, lull**2))


def _turn_on_weekdays(spans: Spans) -> Array:
    dates = month_and_day(spans.first)
    columns = np.column_stack((_dummies(dates, _TURN), _is_between(dates)))
    return np.where(is_weekday(spans.first, None)[:, None], columns, 0.0)


def _is_between(dates: Days) -> Mask:
    """From Christmas Eve to 2 January."""
    return (dates > 1223) | (dates < 103)


def _day_of_month(spans: Spans) -> Array:
    """Each date, the last three days, the working days on which wages are paid, and two waves."""
    dates = spans.first.astype("M8[D]")
    months = dates.astype("M8[M]")
    first, last = (
        months.astype("M8[D]"),
        (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D"),
    )
    angle = 2 * np.pi * (dates - first).astype(int) / ((last - first).astype(int) + 1)
    return np.column_stack(
        (
            _dummies((dates - first).astype(np.int64), range(28)),
            _dummies((last - dates).astype(np.int64), range(3)),
            dates == np.busday_offset(first, 0, "forward"),
            dates == np.busday_offset(last, 0, "backward"),
            dates == np.busday_offset(first + np.timedelta64(14, "D"), 0, "backward"),
            *(wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)),
        )
    )


def _fortnight(spans: Spans) -> Array:
    return _dummies(spans.first % 14, range(14))


PAYDAYS = (
    Term(DAY_OF_MONTH, _day_of_month, is_expected=False),
    Term("a day in every other week", _fortnight, is_expected=False, rarity=3.0),
)


def comes_on_paydays(y: Array, spans: Spans) -> bool:
    """Whether the day of the month or of the fortnight tells most of the variance of daily values."""
    for term in PAYDAYS:
        x = term.columns(spans)
        rest = y - x @ np.linalg.lstsq(x, y)[0]
        if len(y) > 2 * x.shape[1] and rest.var() * len(y) / (len(y) - x.shape[1]) < 0.25 * y.var():
            return True
    return False


def _any_holiday(calendar: str, to_rest: Array, spans: Spans) -> Array:
    """What all holidays share, so that it holds for one that the history lacks."""
    days = spans.first
    holidays = holidays_around(calendar, days)
    on = {k: np.isin(days + k, holidays.days) for k in range(-2, 3)}
    works = {k: is_weekday(days + k, holidays) for k in range(-2, 3)}
    is_open, is_off = works[0] & ~on[0], {k: on[k] & works[k] for k in on}
    is_bridge = is_open & ((is_off[-1] & ~works[1]) | (is_off[1] & ~works[-1]))
    long_weekend = ~works[0] & (is_off[-2] | is_off[-1] | is_off[1] | is_off[2])
    like_rest = to_rest[weekday(days)] / (np.abs(to_rest).max() or 1.0)
    shared = (on[0], is_off[0], on[0] * like_rest, is_open & is_off[1], is_open & is_off[-1])
    return np.column_stack((*shared, is_bridge, long_weekend, np.isin(days, holidays.worked)))


def _each_holiday(calendar: str, names: list[str], offsets: tuple[int, ...], spans: Spans) -> Array:
    """How each holiday, or each day around it, differs from the others. The turn of the year has its own."""
    holidays, days = holidays_around(calendar, spans.first), spans.first
    numbers, number = {name: i for i, name in enumerate(names)}, np.full(np.ptp(days) + 5, -1)
    for day, name in zip((holidays.days - days.min() + 2).tolist(), holidays.names, strict=True):
        if 0 <= day < len(number):
            number[day] = numbers.get(name, -2)
    at = days - days.min() + 2
    columns = np.hstack([_dummies(number[at - k], range(len(names))) for k in offsets])
    if offsets != (0,):
        columns[(number[at] != -1) | np.isin(month_and_day(days), _TURN)] = 0.0
    return columns


def yearly_days(calendar: str | None, days: Days, scores: Array) -> list[Term]:
    """A term for the days that no calendar has, but whose `scores` stand out in nearly every year.

    Such are Valentine's Day, Mother's Day or a firm's own anniversary.
    """
    dates, is_free = month_and_day(days), ~np.isnan(scores)
    is_free &= ~np.isin(dates, _TURN) & ~FEASTS[0].by_day(Spans(days, days)).any(axis=1)
    if calendar:
        is_free &= ~np.isin(days, holidays_around(calendar, days).days)
    every, scores, found = places_in_year(days)[:, is_free], scores[is_free], []
    candidates, counts = np.unique(every[:, np.abs(scores) > 3], return_counts=True)
    for place in candidates[counts > 1][np.argsort(-counts[counts > 1], kind="stable")].tolist():
        own = (every == place).any(axis=0)
        sizes = np.sort(scores[own] * np.sign(scores[own].sum()))
        # Two years must both be far out. Among more, one may be ordinary.
        if place and sizes[len(sizes) // 4] > max(3.0, 10 / len(sizes)):
            found.append(place)
            scores = np.where(own, 0.0, scores)
    return [Term(YEARLY_DAYS, partial(_at_places, found))] if found else []


def _at_places(places: list[int], spans: Spans) -> Array:
    return np.asarray(np.sum([_dummies(each, places) for each in places_in_year(spans.first)], axis=0))


def weekly(calendar: str | None) -> list[Term]:
    terms = [Term(each.name, each.by_week, True, _WEEKS_AROUND == 0, each.rarity) for each in FEASTS]
    terms += [Term(TURN_OF_YEAR, _weeks_to_christmas), Term(DAY_OF_MONTH, _week_of_month)]
    if calendar:
        terms.append(Term(HOLIDAYS, partial(_holidays_by_week, calendar)))
    return terms


def week_of_year(spans: Spans) -> Array:
    return _dummies(iso_week(spans.first + 3), range(1, 54))


def _weeks_to_christmas(spans: Spans) -> Array:
    """The six weeks around Christmas, and how late in the week it comes."""
    since = spans.first - on_date(year(spans.first - 182), 12, 25)
    weeks = _dummies((since + 6) // 7, range(-3, 3))
    return np.column_stack((weeks, weeks[:, 2:5] * (since[:, None] + 6) % 7 / 6 - weeks[:, 2:5] / 2))


def _week_of_month(spans: Spans) -> Array:
    angle = 2 * np.pi * (month_and_day(spans.first + 3) % 100) / 30.44
    has_first = month_and_day(spans.first + 6) % 100 <= 7
    return np.column_stack((np.sin(angle), np.cos(angle), has_first))


def _holidays_by_week(calendar: str, spans: Spans) -> Array:
    """The holidays on weekdays in each week, in the week before it and in the week after."""
    return np.column_stack([_days_off(calendar, Spans(spans.first + k, spans.length)) for k in (0, -7, 7)])


def _days_off(calendar: str | None, spans: Spans) -> Days:
    if calendar is None:
        return np.zeros(len(spans.first), np.int64)
    holidays = holidays_around(calendar, np.append(spans.first, spans.first + spans.length))
    days = holidays.days[is_weekday(holidays.days, holidays)]
    return np.asarray(
        days.searchsorted(spans.first + spans.length) - days.searchsorted(spans.first), np.int64
    )


def monthly(calendar: str | None, years: int) -> list[Term]:
    """The terms for months, quarters and fiscal periods. A feast needs some years, to move between them."""
    feasts = FEASTS if years >= 3 else ()
    terms = [
        Term(each.name, partial(each.by_month, *days), False, rarity=each.rarity)
        for each in feasts
        for days in each.windows
    ]
    terms.append(Term(WORKING_DAYS, _weekdays, False))
    terms.append(Term(WORKING_DAYS, lambda spans: np.log(spans.length / 30.44)[:, None], False))
    if calendar:
        terms.append(
            Term(HOLIDAYS, lambda spans: (_days_off(calendar, spans) / spans.length)[:, None], False)
        )
    return terms


def _weekdays(spans: Spans) -> Array:
    """Each weekday's share of a period beyond a seventh, and that of Monday to Friday together."""
    ahead = (np.arange(7) - weekday(spans.first)[:, None]) % 7
    shares = (spans.length[:, None] - ahead + 6) // 7 / spans.length[:, None] - 1 / 7
    return np.column_stack((shares, 2 * shares[:, :5].sum(axis=1)))
