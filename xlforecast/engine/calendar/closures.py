"""The holidays on which a business is closed: its history has no row for them, or a zero."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Mask
from xlforecast.engine.calendar import public
from xlforecast.engine.calendar.days import Days, month_and_day, since_easter
from xlforecast.engine.calendar.terms import holidays_around

_BY_CHANCE = 0.01
# Days that many countries keep, and that many firms close on where they are no holiday.
_DATES = {
    1224: "Christmas Eve",
    1225: "Christmas Day",
    1226: "26 December",
    1231: "New Year's Eve",
    101: "New Year's Day",
}
_FROM_EASTER = {-2: "Good Friday", 0: "Easter Sunday", 1: "Easter Monday"}


class Closures(NamedTuple):
    country: str | None
    is_closed: dict[str, bool]
    """For each holiday that the history has."""
    otherwise: bool
    """Whether it is closed on the country's other holidays."""

    def on(self, days: Days) -> Mask:
        is_public, mask = _is_public(self.country, days), np.zeros(len(days), bool)
        for i, name in _names(self.country, days).items():
            mask[i] = self.is_closed.get(name, self.otherwise and is_public[i])
        return mask


def closures(days: Days, is_empty: Mask, country: str | None) -> Closures | None:
    """The closures that chance does not explain, if any. With no `country`, the one that they show."""
    if country is None and is_empty.mean() < 0.15:
        country = public.followed(days, np.where(is_empty, -10.0, 0.0))
    country = None if country == "none" else country
    names, is_public = _names(country, days), _is_public(country, days)
    others = np.delete(is_empty, list(names))
    chance, seen = (others.sum() + 1) / (len(others) + 2), dict[str, list[bool]]()
    for i, name in names.items():
        seen.setdefault(name, []).append(bool(is_empty[i]))
    # Together, the public holidays show what none of them shows alone.
    count, n_open = int(is_public.sum()), int(np.sum(is_public & ~is_empty))
    mostly = 4 * n_open < count and (count + 1) ** n_open * chance ** (count - n_open) < _BY_CHANCE
    public_names = {names[i] for i in np.flatnonzero(is_public).tolist()}
    is_closed = {
        name: all(own) and bool(chance ** len(own) < _BY_CHANCE or (mostly and name in public_names))
        for name, own in seen.items()
    }
    return Closures(country, is_closed, bool(mostly)) if any(is_closed.values()) else None


def _is_public(country: str | None, days: Days) -> Mask:
    return np.isin(days, holidays_around(country, days).days if country else ())


def _names(country: str | None, days: Days) -> dict[int, str]:
    """The holidays among `days`, by their positions."""
    named = [(month_and_day(days), _DATES), (since_easter(days), _FROM_EASTER)]
    if country:
        holidays = holidays_around(country, days)
        named.append((days, dict(zip(holidays.days.tolist(), holidays.names, strict=True))))
    return {i: own[keys[i]] for keys, own in named for i in np.flatnonzero(np.isin(keys, list(own))).tolist()}
