"""A series' periods, past and future, as AUTO's calendar and its notes need them."""

from dataclasses import dataclass, field

import numpy as np

from xlforecast.engine.arrays import Indices
from xlforecast.engine.calendar.terms import Spans
from xlforecast.reader.calendar import THIRTEENTH
from xlforecast.reader.kernels import DAY
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.spans import bounds_of, is_dated_by_end, is_plain


@dataclass(frozen=True)
class SeriesPeriods:
    """The engine's `Periods`, from a series as it was read."""

    series: Series = field(compare=False)
    by_end: bool
    key: tuple[object, ...]
    """All else that its dates and their text depend on, for the cache of fits."""

    @classmethod
    def of(cls, series: Series) -> "SeriesPeriods":
        key = (
            series.calendar,
            series.labels,
            bool(series.times),
            series.stamps.tobytes(),
            series.holidays.tobytes(),
        )
        return cls(series, not is_plain(series) and is_dated_by_end(series)[0], key)

    @property
    def length(self) -> float:
        calendar, labels = self.series.calendar, self.series.labels
        has_dates = calendar.is_dated and calendar.length != THIRTEENTH and not (labels and labels.is_fiscal)
        return calendar.length / DAY if has_dates else 0.0

    def spans(self, t: Indices) -> Spans:
        series = self.series
        stamps = np.append(series.stamps, series.following(max(int(t.max()) + 1 - len(series.stamps), 0)))
        first, last = bounds_of(series, stamps, self.by_end)
        return Spans(first[t], last[t] - first[t] + 1)

    def text(self, t: int) -> str:
        text = self.series.text(self.series.stamps[t])
        return text if self.series.times else f"period {text}"
