"""The periods of a plan: which of them a date in a planner's list means, and which a lead time covers."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_missing
from xlforecast.engine.arrays import Array
from xlforecast.engine.calendar.days import YEAR
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import THIRTEENTH
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.sample import Interval, bound_of
from xlforecast.reader.timeline.spans import bounds_of, is_dated_by_end, is_plain

MOST_LEAD = 1100
"""The longest lead time, in periods."""
DAYS_IN = {"day": 1.0, "working day": 1.4, "week": 7.0, "month": YEAR / 12, "quarter": YEAR / 4, "year": YEAR}
_RANGE = re.compile(r"(?i) (?:to|-|\u2013) |(?<=[a-z]{3})[-\u2013](?=[a-z]{3})")
_UNDATED = {4: "quarter", 7: "day", 52: "week"}  # by the season


class Periods(NamedTuple):
    """The periods of the sales, and enough of those that follow. An index counts from the first of all."""

    whole: Series
    stamps: Integers
    first: Integers
    last: Integers
    """Each period's first and last second, or its number."""
    options: ReadOptions

    @classmethod
    def of(cls, whole: Series, ahead: int, options: ReadOptions) -> "Periods":
        stamps, calendar = np.append(whole.stamps, whole.following(ahead + MOST_LEAD + 2)), whole.calendar
        if not calendar.is_dated or calendar.length < DAY:
            return cls(whole, stamps, stamps, stamps + calendar.length - 1, options)
        first, last = bounds_of(whole, stamps, not is_plain(whole) and is_dated_by_end(whole)[0])
        return cls(whole, stamps, first * DAY, (last + 1) * DAY - 1, options)

    def text(self, index: int) -> str:
        """A period as the sales write it, but a month by its name."""
        if self.whole.calendar.is_dated and not self.whole.labels:
            ends = np.array([self.first[index], self.last[index] + 1], "M8[s]")
            months = ends.astype("M8[M]")
            if (ends == months).all() and months[1] - months[0] == np.timedelta64(1, "M"):
                return f"{months[0].item():%b %Y}"
        return self.whole.text(self.stamps[index])

    def named(self, listing: Listing, name: str) -> list[range | None]:
        """The periods that each cell of a column names: one for a date, and three months for a quarter."""
        intervals = self._intervals(listing, name)
        found = {each: self._covered(each) for each in set(intervals) if each}
        return [each and found[each] for each in intervals]

    def edges(self, listing: Listing, name: str, is_end: bool) -> Array:
        """Each cell's first or last period, moved inwards if it is a day within that. NaN for a blank.

        A period's first or last day stands for all of it, since a sheet turns Mar 2026 into such a day.
        """

        def edge(interval: Interval) -> float:
            (low, high), covered = interval, self._covered(interval)
            i = covered[-1] if is_end else covered[0]
            if high - low >= DAY or not 0 <= i < len(self.stamps) or low == self.stamps[i]:
                return i
            first, last = int(self.first[i]), int(self.last[i])
            if not first < low < high < last:
                return i
            return i + (high - last if is_end else low - first) / (last + 1 - first)

        return np.array([edge(each) if each else np.nan for each in self._intervals(listing, name)], float)

    def _intervals(self, listing: Listing, name: str) -> list[Interval | None]:
        cells = listing.cells(name)
        distinct = {cell: i for i, cell in reversed(list(enumerate(cells))) if not is_missing(cell)}
        orders = (True, False) if self.options.dayfirst is None else (self.options.dayfirst,)
        readings = [{cell: self._interval(cell, order) for cell in distinct} for order in orders]

        def merit(reading: dict[Cell, Interval | None]) -> tuple[int, int]:
            """How many cells can be read this way, and how many are then the date of a period."""
            starts = [interval[0] for interval in reading.values() if interval]
            return len(starts), int(np.isin(starts, self.stamps).sum())

        best, other = max(readings, key=merit), max(reversed(readings), key=merit)
        for cell, i in reversed(distinct.items()):
            if best[cell] is None:
                example = self.text(len(self.whole.stamps))
                raise listing.fault(name, i, f"which is not a period: write it like {example}")
            if best[cell] != other[cell]:
                cure = "add dayfirst=yes or dayfirst=no, or write dates like 2024-03-31"
                raise listing.fault(name, i, f"which can be read two ways: {cure}")
        return [best.get(cell) for cell in cells]

    def _interval(self, cell: Cell, dayfirst: bool) -> Interval | None:
        whole, stamps = self.whole, self.stamps[: len(self.whole.stamps)]
        times = Times(stamps, stamps, OLDEST_FIRST, whole.calendar.is_dated, whole.labels)
        with suppress(FormulaError):
            bound = bound_of("", cell, times, self.options._replace(dayfirst=dayfirst))
            if isinstance(bound, tuple):
                return bound
            return None if times.is_dated else (bound, bound)
        if isinstance(cell, str) and len(parts := _RANGE.split(cell.strip())) == 2:
            year = re.search(r"\d+$", parts[1]) if parts[0].isalpha() else None  # Jan-Mar 2026
            start = self._interval(f"{parts[0]} {year[0]}" if year else parts[0], dayfirst)
            if start and (end := self._interval(parts[1], dayfirst)) and start < end:
                return start[0], end[1]
        return None

    def _covered(self, interval: Interval) -> range:
        """The periods whose middle is in the interval, or else the one that holds the interval's middle."""
        middles, middle = (self.first + self.last) // 2, sum(interval) // 2
        covered = range(middles.searchsorted(interval[0]), middles.searchsorted(interval[1], "right"))
        index = int(self.last.searchsorted(middle)) - int(middle < self.first[0])
        return covered or range(index, index + 1)

    def length_of(self, count: float, unit: str) -> float:
        """How many periods a lead time of `count` days, weeks and so on takes, from the end of the sales."""
        calendar, labels, origin = self.whole.calendar, self.whole.labels, len(self.whole.stamps)
        if unit == "period":
            return count
        if not calendar.is_dated:
            return count * DAYS_IN[unit] / DAYS_IN[_UNDATED.get(self.options.period or 12, "month")]
        seconds = count * DAYS_IN[unit] * DAY
        has_no_days = calendar.length == THIRTEENTH or (labels and labels.is_fiscal)
        if has_no_days or (DAYS_IN[unit] > 7 and calendar.length > DAY):  # two months are two, February too
            return round(seconds / calendar.length, 3)
        end = self.last[origin - 1] + 1 + seconds
        index = int(self.last.searchsorted(end))
        if index == len(self.last):
            return math.inf
        inside = (end - self.first[index]) / (self.last[index] + 1 - self.first[index])
        return index - origin + max(float(inside), 0.0)


def shares_of(length: float) -> Array:
    """The part of each coming period that a lead time of this many periods covers."""
    return np.clip(length - np.arange(max(math.ceil(length), 1)), 0.0, 1.0)
