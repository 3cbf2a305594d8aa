"""A series as it was read: a value for each period, and the way back to the rows that they came from."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arima.smoother import kalman_fill
from xlforecast.engine.arrays import Array
from xlforecast.engine.preprocessing.cleaning import fill
from xlforecast.errors import FormulaError, ObservationError
from xlforecast.reader.calendar import COUNTING, Calendar, WorkingDays
from xlforecast.reader.dates.labels import Labels
from xlforecast.reader.dates.serials import Seconds, to_datetimes, to_text
from xlforecast.reader.dates.times import Times
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import Integers
from xlforecast.reader.notes import Note, Noted, counted

MOST_STEPS = 100_000
NONE: Integers = np.empty(0, np.int64)
_YEAR_10000 = 253_402_300_800


class Series(NamedTuple):
    values: Array
    """Oldest first. A gap is NaN, but the first and the last are numbers."""
    stamps: Seconds
    rows: Integers
    """The positions in the range that were read."""
    slots: Integers
    """The period of each of those rows, as an index into `values`. Rows before and after have one too."""
    name: str | None
    calendar: Calendar
    layout: Layout
    times: Times | None = None
    labels: Labels | None = None
    gaps: Integers = NONE
    """The periods that had no value, and were not said to be zero."""
    n_missing: int = 0
    """The number of periods that had no value, including those that then became zero."""
    n_absent: int = 0
    """How many of the missing periods have no row."""
    is_grouped: bool = False
    """Whether a period can be made of several rows, so that no result can line up with them."""
    overhang: int = 0
    """The number of periods between the last value and the forecast origin, such as `end=`."""
    holidays: Integers = NONE
    """The days that a forecast leaves out, by their numbers on the calendar."""
    notes: tuple[Note, ...] = ()
    n_cut: int = 0
    """The number of periods after the last value that a holdout or a backtest has cut off."""
    earlier: "Series | None" = None
    """What the range holds just before `start=`, for lags. It may end in a gap."""
    n_before: int = 0
    """How many of the first periods were taken from `earlier`."""
    has_stopped: bool = False

    def season(self, period: int | None = None) -> int:
        """The season length: `period` if given, or else the calendar's, or 1."""
        return period or self.calendar.period or 1

    @property
    def remarks(self) -> list[str]:
        """The notes' sentences."""
        return list(map(str, self.notes))

    def cells(self, stamps: Seconds, as_text: bool) -> list[Cell]:
        """Times as the range writes them."""
        if not self.calendar.is_dated:
            return list(stamps.tolist())
        if self.labels:
            return self.labels.write(stamps)
        return list(to_text(stamps) if as_text else to_datetimes(stamps))

    def text(self, stamp: int) -> str:
        return str(self.cells(np.array([stamp]), as_text=True)[0])

    def place(self, index: int) -> str:
        """Where a period's value is in the range, in words for an error message."""
        rows = self.rows[self.slots == index]
        if len(rows) == 1:
            return self.layout.place(rows[0])
        return f"the period {self.text(self.stamps[index])} of {self.layout.argument}"

    def placed(self, error: ObservationError) -> FormulaError:
        return FormulaError(error.sentence.format(place=self.place(error.index)))

    def following(self, count: int) -> Seconds:
        """The times of the periods after the last value."""
        last = self.calendar.number(self.stamps[-1:]).item()
        numbers = np.arange(last + 1, last + count + len(self.holidays) + 1)
        if isinstance(self.calendar, WorkingDays) and self.calendar.has_holidays:
            numbers = numbers[~np.isin(numbers, self.holidays)]
        return self.calendar.at(numbers[:count])

    def steps(self, h: int) -> slice | Integers:
        """Which of the following periods a forecast shows: h of them, after `end=` and with no holiday."""
        if not len(self.holidays):
            return slice(self.overhang, self.overhang + h)
        numbers = self.calendar.number(self.following(self.overhang + h + len(self.holidays)))
        return np.flatnonzero(~np.isin(numbers[self.overhang :], self.holidays))[:h] + self.overhang

    def future_times(self, h: int, as_text: bool) -> list[Cell]:
        """The times of the h periods that a forecast shows, written as the range writes them."""
        if self.calendar is COUNTING:
            first = self.stamps.item(-1) + self.overhang + 1
            return list(range(first, first + h))
        times = self.following(self.overhang + h + len(self.holidays))[self.steps(h)]
        if self.calendar.is_dated and times.item(-1) >= _YEAR_10000:
            cure = f"use {(times < _YEAR_10000).sum():,} or less"
            raise FormulaError(f"h is {h:,}, which runs past the limit of the year 9999: {cure}.")
        return self.cells(times, as_text)

    def filled(self, period: int | None = None, method: str | None = None) -> "Series":
        """The series with its gaps interpolated."""
        if not len(self.gaps) or not np.isnan(self.values[self.gaps[0]]):
            return self
        y, period = self.values, period or self.calendar.period
        values, how = kalman_fill(y, period) if method == "kalman" else fill(y, period, method)
        return self._replace(values=values, notes=(*self.notes, Noted.FILLED(how=how)))

    @property
    def observed(self) -> Array:
        """The values, with NaN for any that were filled in."""
        values = self.values.copy()
        values[self.gaps] = np.nan
        return values

    def holding_back(self, count: int) -> "Series":
        """The series as it stood `count` periods earlier, with no gap filled from later values."""
        values, n = self.observed, len(self.values) - count
        if n < 1:
            cause = f"holdout is {count:,} and the data has {len(values):,} periods"
            raise FormulaError(f"{cause}: use a lower holdout.")
        end = int(np.flatnonzero(~np.isnan(values[:n]))[-1]) + 1
        later = self.calendar.number(self.stamps[end - 1 :])
        notes = [note for note in self.notes if note.code is not Noted.FILLED]
        earlier = self._replace(
            values=values,
            n_missing=self.n_missing - int((self.gaps >= end).sum()),
            overhang=n - end,
            n_cut=self.n_cut + len(values) - end,
            holidays=np.union1d(self.holidays, np.setdiff1d(np.arange(later[0], later[-1]), later)),
            notes=(*notes, Noted.HELD_OUT(count=count)),
        ).part(slice(end))
        if len(notes) == len(self.notes):
            return earlier
        earlier = earlier.filled()
        return earlier._replace(values=np.where(np.isnan(self.values[:end]), np.nan, earlier.values))

    def extended(self, count: int) -> "Series":
        """The series with `count` more periods, which have no value."""
        values = np.append(self.values, np.full(count, np.nan))
        return self._replace(values=values, stamps=np.append(self.stamps, self.following(count)))

    def part(self, which: slice) -> "Series":
        """A run of periods, which should start and end with a value."""
        start, stop, _ = which.indices(len(self.values))
        gaps = self.gaps[(start <= self.gaps) & (self.gaps < stop)] - start
        values, stamps, slots = self.values[which], self.stamps[which], self.slots - start
        earlier = None if start else self.earlier
        return self._replace(values=values, stamps=stamps, slots=slots, gaps=gaps, earlier=earlier)

    def after(self, longer: "Series") -> "Series":
        """Set `earlier` from `longer`, which is the same series read from further back."""
        count = int(longer.stamps.searchsorted(self.stamps[0]))
        if not count or longer.calendar.length != self.calendar.length:
            return self
        return self._replace(earlier=longer._replace(values=longer.observed).part(slice(count)))

    def n_earlier(self, count: int, is_transformed: bool = False) -> int:
        """How many of the `count` periods before `start=` are available, and valid under a transform."""
        values = self.earlier.values[-count:] if self.earlier and count else np.empty(0)
        if is_transformed:
            unfit = np.flatnonzero(values <= 0 if np.nanmin(self.values) > 0 else values < 0)
            values = values[unfit.max(initial=-1) + 1 :]
        return len(values) - int(np.append(np.isnan(values), False).argmin())

    def reaching_back(self, count: int, is_transformed: bool = False) -> "Series":
        """Prepend up to `count` periods from before `start=`, as EViews takes lags from before its sample."""
        if not (self.earlier and (count := self.n_earlier(count, is_transformed))):
            return self
        values = self.earlier.values[-count:]
        return self._replace(
            values=np.append(values, self.values),
            stamps=np.append(self.earlier.stamps[-count:], self.stamps),
            slots=self.slots + count,
            gaps=np.append(np.flatnonzero(np.isnan(values)), self.gaps + count),
            notes=(*self.notes, Noted.LAGS_BEFORE(periods=counted(count, "period"))),
            earlier=None,
            n_before=count,
        )

    def without_gaps(self) -> "Series":
        """The periods that have a value, as if they were consecutive."""
        known = ~np.isnan(self.values)
        inside = np.flatnonzero((self.slots >= 0) & (self.slots < len(known)))
        inside = inside[known[self.slots[inside]]]
        rows, slots = self.rows[inside], (np.cumsum(known) - 1)[self.slots[inside]]
        values, stamps = self.values[known], self.stamps[known]
        return self._replace(values=values, stamps=stamps, rows=rows, slots=slots, gaps=NONE)
