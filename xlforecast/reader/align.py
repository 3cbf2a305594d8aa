"""Series side by side: by period where they have times, and otherwise by row."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import Months
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import DAY, Integers, survey
from xlforecast.reader.series import Series


class Aligned(NamedTuple):
    stamps: Seconds
    """The periods, oldest first."""
    places: list[Integers]
    """For each series, the index of each of its own periods among them. It may lie outside."""
    series: Sequence[Series]

    def table(self, values: Sequence[Array] = ()) -> Array:
        """A row for each series, with NaN where it has no value. Any `values` replace the series' own."""
        table = np.full((len(self.places), len(self.stamps)), np.nan)
        rows = values or [each.values for each in self.series]
        for row, places, own in zip(table, self.places, rows, strict=True):
            inside = (places >= 0) & (places < len(row))
            row[places[inside]] = own[inside]
        return table

    def spread(self) -> list[Series]:
        """Each series, re-indexed to the common periods."""
        spread = []
        for own, places, values in zip(self.series, self.places, self.table(), strict=True):
            is_gap, filled = np.isnan(values), places[own.gaps]
            is_gap[filled[(filled >= 0) & (filled < len(values))]] = True
            slots = own.slots + (places - np.arange(len(places))).take(own.slots, mode="clip")
            own = own._replace(values=values, stamps=self.stamps, slots=slots, gaps=np.flatnonzero(is_gap))
            spread.append(own._replace(earlier=None) if places[0] else own)
        return spread


def align(members: Sequence[Series], how: Literal["left", "inner", "outer"]) -> Aligned:
    """Put series on common periods. Series of one range with no times are joined by row.

    left: the periods of the first. outer: those of any. inner: from the first to the last in which all have a
    value.
    """
    first = members[0]
    if first.times is None:
        tops = [int(rows_of(each, 1)[0]) for each in members]
        low = tops[0] if how == "left" else min(tops)
        places = [top - low + np.arange(len(each.values)) for top, each in zip(tops, members, strict=True)]
        last = places[0][-1] if how == "left" else max(each[-1] for each in places)
        stamps = first.stamps[0] + np.arange(last + 1)
    elif all(have_same_periods(each, first) for each in members[1:]):
        stamps, places = first.stamps, [np.arange(len(first.stamps))] * len(members)
    else:
        keys = [_period_keys(each, first) for each in members]
        every, firsts = np.unique(keys[0] if how == "left" else np.concatenate(keys), return_index=True)
        stamps = np.concatenate([each.stamps for each in members])[firsts]
        places = [_places(own, every) for own in keys]
    aligned = Aligned(stamps, places, members)
    if how != "inner":
        return aligned
    start, last, _, _ = survey(aligned.table([each.observed for each in members]).sum(axis=0))
    return Aligned(stamps[start : last + 1], [each - start for each in places], members)


def paired(series: Series, other: Series) -> Array:
    """The values of `other` in the periods of `series`: matched by time if both have it, or else by row."""
    own, layout, unit = series.layout, other.layout, 1
    if are_timed_alike(series, other):
        if have_same_periods(series, other):
            return other.values
        if min(len(series.stamps), len(other.stamps)) > 2:  # fewer show no calendar
            return np.asarray(align((series, other), "left").table()[1])
        is_dated = series.times and series.times.is_dated
        if is_dated and max(series.calendar.length, other.calendar.length) >= DAY:
            unit = DAY
    elif own.n_rows == layout.n_rows and not (series.is_grouped or other.is_grouped):
        if fills_its_rows(series) and fills_its_rows(other):
            return other.values
        cells = np.full(layout.length + 1, np.nan)  # the last takes the periods that have no row
        cells[rows_of(other)] = other.values
        return at_rows(series, cells, layout.top - own.top, len(series.values))
    elif series.times or not other.times or other.times.is_dated or other.stamps[-1] > series.stamps[-1]:
        raise unequal(own, layout)
    # Numbered periods go with the bare values of the same numbers too.
    return np.asarray(np.append(other.values, np.nan)[_places(series.stamps // unit, other.stamps // unit)])


def slots_among(series: Series, other: Series) -> Integers:
    """The index of each period of `series` among those of `other`, or -1. Either may be very short."""
    if min(len(series.stamps), len(other.stamps)) > 2:
        return _places(_period_keys(series, other), _period_keys(other, other))
    # One or two periods show no calendar. A month is the same whether its first day dates it or its last.
    longer = max(series, other, key=lambda each: len(each.stamps))
    if isinstance(longer.calendar, Months):
        own, others = (Months(0, 1, 16).number(each.stamps) for each in (series, other))
        if np.diff(own).all() and np.diff(others).all():
            return _places(own, others)
    unit = DAY if longer.calendar.is_dated and longer.calendar.length >= DAY else 1
    return _places(series.stamps // unit, other.stamps // unit)


def have_same_periods(one: Series, other: Series) -> bool:
    return one.calendar == other.calendar and one.stamps.tobytes() == other.stamps.tobytes()


def are_timed_alike(one: Series, other: Series) -> bool:
    """Whether both have dates, or both have numbered periods."""
    return bool(one.times and other.times and one.times.is_dated == other.times.is_dated)


def fills_its_rows(series: Series) -> bool:
    """Whether it has no times, and a period for each row below its header, from the first to the last."""
    count = series.layout.n_rows
    return not series.times and len(series.values) == len(series.rows) == count and not series.slots[0]


def rows_of(series: Series, count: int | None = None) -> Integers:
    """The position in the range of each period, or of the first `count`. -1 for one that has no row."""
    rows = np.full(count or len(series.values), -1)
    inside = (series.slots >= 0) & (series.slots < len(rows))
    rows[series.slots[inside]] = series.rows[inside]
    return rows


def at_rows(series: Series, cells: Array, offset: int, count: int) -> Array:
    """For `count` periods from the first of the series, the `cells` that lie `offset` rows below theirs."""
    rows = rows_of(series, count)
    values = cells.take(rows + offset, axis=0, mode="clip")
    values[rows < 0] = np.nan
    return values


def row_offset(y: Layout, x: Layout) -> int:
    """How much lower in its range a row of x stands than the same row of y."""
    if (y.header is None) != (x.header is None) and (y if y.header is None else x).start:
        raise FormulaError(
            f"Only one of {y.range_name} and {x.range_name} has a header, and the other starts with a "
            "blank, so their rows may be out of step: select both with a header, or both without."
        )
    return x.top - y.top


def unequal(y: Layout, x: Layout, may_go_on: bool = False) -> FormulaError:
    """The error for ranges of different lengths. `may_go_on` says that x can have rows for the future."""
    hint = f" (with the future's dates in {y.range_name})" if may_go_on else ""
    return FormulaError(
        f"{y.range_name} has {y.n_rows:,} rows and {x.range_name} has {x.n_rows:,}, so they cannot be paired "
        f"by row: select the same rows of both{hint}, or give both their dates."
    )


def _places(keys: Integers, among: Integers) -> Integers:
    """The index of each key among sorted ones, or -1."""
    at = among.searchsorted(keys)
    return np.where(among.take(at, mode="clip") == keys, at, -1)


def _period_keys(series: Series, reference: Series) -> Integers:
    """Keys on which to join the periods of `series` to those of `reference`. Refuses another frequency."""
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
