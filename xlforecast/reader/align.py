"""Series side by side: by period where they have times, and otherwise by row."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import Months
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.series import NONE, Series


class Aligned(NamedTuple):
    stamps: Seconds
    """The periods, oldest first."""
    places: list[Integers]
    """For each series, the index of each of its own periods among them. It may lie outside."""
    series: Sequence[Series]

    def table(self, values: Sequence[Array] = ()) -> Array:
        """A row for each series, with NaN where it has no value. Other `values` may run along the series."""
        table = np.full((len(self.places), len(self.stamps)), np.nan)
        for row, places, own in zip(
            table, self.places, values or [each.values for each in self.series], strict=True
        ):
            inside = (places >= 0) & (places < len(row))
            row[places[inside]] = own[inside]
        return table

    def spread(self) -> list[Series]:
        """Each series over those periods."""
        spread = []
        for series, places, values in zip(self.series, self.places, self.table(), strict=True):
            inside, filled = series.slots.clip(0, len(places) - 1), places[series.gaps]
            gaps = np.union1d(
                filled[(filled >= 0) & (filled < len(values))], np.flatnonzero(np.isnan(values))
            )
            slots, earlier = places[inside] + series.slots - inside, None if places[0] else series.earlier
            spread.append(
                series._replace(values=values, stamps=self.stamps, slots=slots, gaps=gaps, earlier=earlier)
            )
        return spread


def align(several: Sequence[Series], how: Literal["left", "inner", "outer"]) -> Aligned:
    """On the periods of the first, from the first in which all have a value to the last, or on those of any.

    Series of one range with no times are joined by row.
    """
    first = several[0]
    if first.times is None:
        keys = [_first_row(series) + np.arange(len(series.values)) for series in several]
        every = np.unique(np.concatenate(keys))
        stamps = every - keys[0][0] + first.stamps[0] + max(0, keys[0][0] - every[0])
    else:
        keys = [_period_keys(series, first) for series in several]
        every, firsts = np.unique(keys[0] if how == "left" else np.concatenate(keys), return_index=True)
        stamps = np.concatenate([series.stamps for series in several])[firsts]
    places = [every.searchsorted(own) for own in keys]
    if how == "left":
        places = [
            np.where(every[at.clip(max=len(every) - 1)] == own, at, -1)
            for at, own in zip(places, keys, strict=True)
        ]
    aligned = Aligned(stamps, places, several)
    if how != "inner":
        return aligned
    known = np.flatnonzero(~np.isnan(aligned.table([each.observed for each in several]).sum(axis=0)))
    start, stop = (known[0], known[-1] + 1) if len(known) else (0, 0)
    return Aligned(stamps[start:stop], [each - start for each in places], several)


def _first_row(series: Series) -> int:
    """-1 if the first period has none."""
    return int(series.rows[series.slots == 0].max(initial=-1))


def _period_keys(series: Series, reference: Series) -> Integers:
    """Numbers that are equal where the periods of `series` mean the same period of `reference`."""
    own, other, stamps = series.calendar, reference.calendar, series.stamps
    is_same = own.is_dated == other.is_dated and own.length == other.length
    if is_same and isinstance(own, Months) and isinstance(other, Months):
        # One may date a quarter by its first month and the other by its last.
        months = Months(0, 1, own.day).number(stamps)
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


def spanning(several: Sequence[Series]) -> tuple[Series, Array]:
    """A series with every period from the first value of any to the last, and a row of values for each."""
    if len(several) == 1:
        return several[0], several[0].values[None]
    ends = [each.stamps[-1] if each.times else _first_row(each) + len(each.values) for each in several]
    last = int(np.argmax(ends))  # the forecasts follow the series that ends last
    counts = [
        np.diff(each.calendar.number(np.array([end, ends[last]]))).item() if each.times else ends[last] - end
        for each, end in zip(several, ends, strict=True)
    ]
    starts = [each.stamps[0] if each.times else _first_row(each) for each in several]
    # One that ends before another starts goes on with gaps, or the periods between them would be lost.
    longer = [
        each.extended(min(count, MOST_ROWS)) if end < max(starts) else each
        for each, count, end in zip(several, counts, ends, strict=True)
    ]
    aligned = align(longer, "outer")
    table, own = aligned.table(), several[last]
    slots = own.slots + aligned.places[last][0]
    shares_rows = all(
        series.times is own.times
        and not series.is_grouped
        and slots[own.rows == _first_row(series)].tolist() == [places[0]]
        for series, places in zip(several, aligned.places, strict=True)
    )
    return own._replace(
        values=table[last],
        stamps=aligned.stamps,
        slots=slots,
        gaps=NONE,
        n_missing=int(np.isnan(table).sum()),
        is_grouped=not shares_rows,
        notes=tuple(dict.fromkeys(note for series in several for note in series.notes)),
    ), table
