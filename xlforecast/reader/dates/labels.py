"""Periods that go by a name, such as 1959Q3, Mar 2024 or 2020-W05, and writing more in the same style."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.reader import kernels
from xlforecast.reader.calendar import MONDAY
from xlforecast.reader.dates.serials import Seconds, to_datetimes
from xlforecast.reader.kernels import NO_TIME, WEEK, Integers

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


class Labels(NamedTuple):
    parts: int
    """How many make a year."""
    template: str
    """With the fields year, short_year, part and name. It holds nothing of the user's but a label's marks."""
    names: tuple[str, ...] = ()
    are_numbers: bool = False

    def write(self, times: Seconds) -> list[Cell]:
        texts = []
        for moment in to_datetimes(times):
            year, part = moment.year, (moment.month - 1) * self.parts // 12 + 1
            if self.parts == WEEKS:
                year, part, _ = moment.isocalendar()
            name = self.names[part - 1] if self.names else ""
            texts.append(self.template.format(year=year, short_year=year % 100, part=part, name=name))
        return list(map(int, texts) if self.are_numbers else texts)


def month_names(seen: set[str], like: str) -> tuple[str, ...]:
    """The twelve names of the language that has most of those seen, in the letter case of `like`."""
    names = max(_LANGUAGES, key=lambda names: len(seen.intersection(names)))
    return tuple(map(str.upper if like.isupper() else str.lower if like.islower() else str.title, names))


def could_be_weeks(years: Integers, numbers: Integers) -> bool:
    """Not if a year ends at 12 or before, whatever the heading says."""
    return bool(numbers.max() > 12 or years.min() == years.max())


def starts_of(years: Integers, numbers: Integers, parts: int) -> Seconds:
    """When each of those parts of its year begins, or NO_TIME if the year has no such part."""
    zeros = np.zeros_like(years)
    if parts != WEEKS:
        return kernels.seconds_of(years, (numbers - 1) * (12 // parts) + 1, zeros + 1, zeros)
    # The first ISO week is the one with 4 January in it.
    this, following = (
        (kernels.seconds_of(years + ahead, zeros + 1, zeros + 4, zeros) - MONDAY) // WEEK for ahead in (0, 1)
    )
    weeks = this + numbers - 1
    return np.where((years > 0) & (numbers > 0) & (weeks < following), weeks * WEEK + MONDAY, NO_TIME)
