"""Labels of periods, such as 1959Q3, Mar 2024 or 2020-W05, and writing further ones in the same style."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, as_number
from xlforecast.reader import kernels
from xlforecast.reader.calendar import MONDAY, THIRTEENTHS
from xlforecast.reader.dates.serials import Seconds, to_datetimes
from xlforecast.reader.kernels import DAY, NO_TIME, WEEK, Integers

WEEKS = 52
"""As a number of parts in the year, it stands for ISO weeks, of which some years have 53."""

_NAMES = (
    "jan feb mar apr may jun jul aug sep oct nov dec",
    "jan feb mar apr may jun jul aug sept oct nov dec",
    "january february march april may june july august september october november december",
    "jan feb mär apr mai jun jul aug sep okt nov dez",
    "jan feb mrz apr mai jun jul aug sep okt nov dez",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janv févr mars avr mai juin juil août sept oct nov déc",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "ene feb mar abr may jun jul ago sep oct nov dic",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gen feb mar apr mag giu lug ago set ott nov dic",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "jan fev mar abr mai jun jul ago set out nov dez",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_LANGUAGES = [tuple(names.split()) for names in _NAMES]
MONTH_NUMBERS = {name: number for names in _LANGUAGES for number, name in enumerate(names, 1)}
_SUFFIXES = {1: "st", 2: "nd", 3: "rd"}
_FIRST_WEEK = 2609  # of 2020, from which fiscal weeks are counted


class Labels(NamedTuple):
    """How a column spells its periods. A fiscal period is stamped as if its year began in January."""

    parts: int
    """The number of periods in a year."""
    template: str
    """A format string that `write` fills. Of the user's text it holds only a label's letters and marks."""
    names: tuple[str, ...] = ()
    are_numbers: bool = False
    is_fiscal: bool = False
    long_years: tuple[int, ...] = ()
    """The fiscal years that have a 53rd week."""

    def starts(self, years: Integers, numbers: Integers) -> Seconds:
        """When each of those parts of its year begins, or NO_TIME if the year has no such part."""
        if not (self.is_fiscal and self.parts == WEEKS):
            return starts_of(years, numbers, self.parts)
        weeks = _FIRST_WEEK + WEEKS * (years - 2020) + np.searchsorted(self.long_years, years) + numbers - 1
        exists = (years > 0) & (numbers > 0) & (numbers <= WEEKS + np.isin(years, self.long_years))
        return np.where(exists, weeks * WEEK + MONDAY, NO_TIME)

    def write(self, times: Seconds) -> list[Cell]:
        texts = [self._label(*period) for period in self._periods(times)]
        return list(map(int, texts) if self.are_numbers else texts)

    def _label(self, year: int, part: int) -> str:
        years = {"year": year, "short_year": year % 100, "next": year + 1, "short_next": (year + 1) % 100}
        suffix, name = _SUFFIXES.get(part if part < 20 else part % 10, "th"), self.names[part - 1 : part]
        return self.template.format(part=part, suffix=suffix, name="".join(name), **years)

    def interval(self, cell: Cell, times: Seconds) -> tuple[int, int] | None:
        """The first and last second of the period that a cell labels in this style, if it is near `times`."""
        (first, _), (last, _) = self._periods(times[[0, -1]])
        years, numbers = np.divmod(np.arange(53 * max(first - 5, 1), 53 * min(last + 6, 9999)), 53)
        starts = self.starts(years, numbers + 1)
        starts = starts[starts != NO_TIME]
        spellings, wanted = map(_spelling, self.write(starts[:-1])), _spelling(cell)
        found = [i for i, spelling in enumerate(spellings) if spelling == wanted]
        return (starts.item(found[0]), starts.item(found[0] + 1) - 1) if len(found) == 1 else None

    def _periods(self, times: Seconds) -> list[tuple[int, int]]:
        """The year of each time, and its part of that year."""
        if self.parts == 13:
            years, numbers = np.divmod(THIRTEENTHS.number(times) + 13 * 1970, 13)
        elif self.parts == WEEKS and self.is_fiscal:
            extra = self.starts(np.array(self.long_years, np.int64), np.array(53))
            years = 2020 + ((times - MONDAY) // WEEK - _FIRST_WEEK - extra.searchsorted(times, "right")) // 52
            numbers = (times - self.starts(years, np.array(1))) // WEEK
        elif self.parts == WEEKS:
            return [moment.isocalendar()[:2] for moment in to_datetimes(times)]
        else:
            return [(each.year, (each.month - 1) * self.parts // 12 + 1) for each in to_datetimes(times)]
        return list(zip(years.tolist(), (numbers + 1).tolist(), strict=True))


def _spelling(cell: Cell) -> list[str]:
    """A label's words and numbers, ignoring case, leading zeros and punctuation."""
    number = as_number(cell)
    text = str(cell) if number is None else f"{number:.{4 if number % 1 else 0}f}"
    return [word.lstrip("0") for word in re.findall(r"\d+|[^\W\d_]+", text.casefold())]


def month_names(seen: set[str], like: str) -> tuple[str, ...]:
    """The twelve names of the language that has most of those seen, in the letter case of `like`."""
    names = max(_LANGUAGES, key=lambda names: len(seen.intersection(names)))
    return tuple(map(str.upper if like.isupper() else str.lower if like.islower() else str.title, names))


def could_be_weeks(years: Integers, numbers: Integers) -> bool:
    """Whether the numbers can count weeks: not if they span several years and never pass 12."""
    return bool(numbers.max() > 12 or years.min() == years.max())


def periods_in_a_year(years: Integers, numbers: Integers) -> int:
    """The number of fiscal periods in a year: 13 if most complete years have a 13th, else 12."""
    with_13 = len(np.unique(years[numbers == 13]))
    ended = len(np.unique(years[(numbers == 12) & (years < years.max())]))
    return 13 if 2 * with_13 > ended else 12


def runs_to_13(years: Integers, numbers: Integers) -> bool:
    """Whether labels such as 2021-13 count 13 periods a year, and are not months of which one is mistyped."""
    if numbers.max() != 13 or years.min() == years.max():
        return False
    periods = np.unique(13 * years + numbers)
    return len(np.unique(years[numbers == 13])) > 1 or bool(np.ptp(periods) + 1 == len(periods))


def starts_of(years: Integers, numbers: Integers, parts: int) -> Seconds:
    """When each of those parts of its year begins, or NO_TIME if the year has no such part."""
    zeros = np.zeros_like(years)
    if parts == 13:
        exists = (years > 0) & (numbers > 0) & (numbers <= 13)
        return np.where(exists, THIRTEENTHS.at(13 * (years - 1970) + numbers - 1), NO_TIME)
    if parts != WEEKS:
        return kernels.seconds_of(years, (numbers - 1) * (12 // parts) + 1, zeros + 1, zeros)
    # The first ISO week is the one with 4 January in it.
    this, following = ((starts_of(years + i, zeros + 1, 1) + 3 * DAY - MONDAY) // WEEK for i in (0, 1))
    weeks = this + numbers - 1
    return np.where((years > 0) & (numbers > 0) & (weeks < following), weeks * WEEK + MONDAY, NO_TIME)
