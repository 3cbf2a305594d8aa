"""Series side by side: by date where they have dates, and otherwise by row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader import kernels
from xlforecast.reader.calendar import Months
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.series import Series


class Joined(NamedTuple):
    stamps: Seconds
    """Every period that any of the series has, oldest first."""
    values: Array
    """A row for each series, with NaN where it has none."""


def join(several: Sequence[Series], values: Sequence[Array]) -> Joined:
    """`values` run along the series. Those of one range with no times are joined by row."""
    if several[0].times is None:
        keys = [series.rows[series.slots == 0][0] + np.arange(len(series.values)) for series in several]
        every = np.unique(np.concatenate(keys))
        stamps = every - keys[0][0] + several[0].stamps[0] + max(0, keys[0][0] - every[0])
    else:
        keys = [period_keys(series.stamps, series, several[0]) for series in several]
        every, firsts = np.unique(np.concatenate(keys), return_index=True)
        stamps = np.concatenate([series.stamps for series in several])[firsts]
    table = np.full((len(several), len(every)), np.nan)
    for row, own, part in zip(table, keys, values, strict=True):
        row[every.searchsorted(own)] = part
    return Joined(stamps, table)


def at_keys(wanted: Integers, keys: Integers, values: Array) -> Array:
    """NaN for a key that is not among `keys`, which are sorted."""
    places = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], np.nan)


def period_keys(stamps: Seconds, series: Series, reference: Series) -> Integers:
    """For times of `series`, numbers that are equal where they mean the same period of `reference`."""
    own, other = series.calendar, reference.calendar
    is_same = own.is_dated == other.is_dated and own.length == other.length
    if is_same and isinstance(own, Months) and isinstance(other, Months):
        # One may date a quarter by its first month and the other by its last.
        months = kernels.nearest_months(stamps, own.day)
        phases = {own.origin % own.step, other.origin % other.step}
        if len(phases) == 1 or phases == {0, own.step - 1}:
            return months // own.step
    elif is_same and not (own.is_dated and own.length >= DAY):
        return stamps
    elif is_same and own.length == DAY:
        return stamps // DAY
    elif is_same:
        numbers = other.number(stamps)
        if np.median(np.abs(other.at(numbers) - stamps)) < DAY:
            return numbers
    first, second = (
        f"{each.layout.argument} ({each.calendar.name}, to {each.text(each.stamps[-1])})"
        for each in (series, reference)
    )
    raise FormulaError(
        f"The periods of {first} are not those of {second}: date both alike, "
        "or bring them to one frequency with TS_RESAMPLE."
    )
