"""From a table's columns to each series' own rows, on one timeline."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.doubts import warn
from xlforecast.engine.model import Array
from xlforecast.engine.own_lags import Paired
from xlforecast.errors import FormulaError
from xlforecast.reader.ends import table_ending
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.layout import Line
from xlforecast.reader.many.by_columns import read_columns
from xlforecast.reader.many.by_rows import read_rows
from xlforecast.reader.many.entries import Entries, no_series
from xlforecast.reader.many.frame import find_frame, frame_under
from xlforecast.reader.many.history import History, Shared
from xlforecast.reader.many.timeline import NOWHERE, Timeline, find_timeline, stray_times
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Codes, Field, Flags


class Collection(NamedTuple):
    names: list[Cell]
    keys: dict[Cell, list[Cell]]
    groups: dict[Cell, list[Cell]]
    shared: Shared
    planned: int
    """For how many periods after the origin the table has x."""
    needs_plan: bool
    """Not if every column of x is a lag of the values, and so is forecast with them."""
    warnings: tuple[str, ...]
    """About the periods at the table's ends."""
    notes: tuple[str, ...]
    rows: History
    """Of all the series, one after another."""
    ends: Integers
    faults: dict[int, str]

    def history(self, i: int) -> History:
        rows = slice(self.ends[i], self.ends[i + 1])
        time, values, x, excluded, _ = self.rows
        return History(
            time[rows],
            values[rows],
            None if x is None else x[rows],
            None if excluded is None else excluded[rows],
            self.faults.get(i),
        )


def read_many(
    fields: Sequence[Field], argument: str, options: ReadOptions, headings: Line | None = None
) -> Collection:
    """`headings` are for fields that have no header among their cells."""
    frame = (
        find_frame(fields, argument, options)
        if headings is None
        else frame_under(headings, fields, argument, options)
    )
    if not frame.fields or not len(frame.fields[0]):
        raise no_series(argument)
    entries = read_rows(frame, frame.across, options) if frame.across else read_columns(frame, options)
    names, strays = entries.names, stray_times(entries, options)
    is_timed = (entries.clock.stamps != NO_TIME) & ~np.isin(entries.clock.stamps, list(strays))
    is_timed &= np.bincount(entries.time, minlength=len(is_timed)) > 0
    stamps = np.unique(entries.clock.stamps[is_timed])
    time: Codes = np.where(is_timed, stamps.searchsorted(entries.clock.stamps), -1).astype(np.int32)[
        entries.time
    ]
    has_value = np.bincount(time[(time >= 0) & ~np.isnan(entries.values)], minlength=len(stamps)) > 0
    if np.count_nonzero(has_value) < 2 and entries.faults:
        first = min(entries.faults)
        before, after = entries.faults[first]
        raise FormulaError(f"{before}{f'a period of {argument}' * bool(after)}{after}")
    timeline = find_timeline(entries, stamps, has_value, argument, options)
    faults = _faults(entries, time, strays, timeline, options)

    # Sorting by value too makes a sum the same in whatever order its rows came.
    order = entries.series.astype(np.int64) * (len(stamps) + 1) + time
    is_added = options.aggregate in ("sum", "mean")
    order = np.lexsort((entries.values, order)) if is_added else order.argsort(kind="stable")
    order = order[time[order] >= 0]
    x, events, notes = _regressors(entries)
    rows = History(
        time[order],
        entries.values[order],
        None if x is None else x[order],
        None if entries.excluded is None else entries.excluded[order],
    )
    series = entries.series[order]
    ends = series.searchsorted(np.arange(len(names) + 1))
    slots, whole, warnings = timeline.slots[rows.time], timeline.whole, timeline.notes
    used = (slots >= 0) & (slots < timeline.length) & ~np.isnan(rows.values)
    if rows.excluded is not None:
        used &= ~rows.excluded
    if len(names) > 1 and used.any():
        cut, doubts, _ = table_ending(
            series[used], slots[used], rows.values[used], whole.calendar, timeline.text, options
        )
        if cut:
            whole = whole._replace(overhang=0).part(slice(int(slots[used].max()) + 1 - cut))
            timeline, warnings = timeline._replace(whole=whole), (*warnings, *map(str, doubts))
    warn(warnings)
    shared = Shared(timeline, entries.x_names, events, options, is_alone=len(names) == 1)
    if options.start is not None:
        with suppress(FormulaError):  # a fault before the sample is none of the sample's
            shared = shared._replace(
                longer=find_timeline(entries, stamps, has_value, argument, options._replace(start=None))
            )
    planned = _to_be_planned(rows, ends)
    return Collection(
        names,
        entries.keys,
        entries.groups,
        shared,
        _planned(rows, timeline, planned),
        bool(planned),
        warnings,
        (*notes, *entries.notes),
        rows,
        ends,
        faults,
    )


def _faults(
    entries: Entries, time: Codes, strays: dict[int, str], timeline: Timeline, options: ReadOptions
) -> dict[int, str]:
    """The earliest of each series. What lies outside the sample is not read."""
    found: dict[int, tuple[int, str, str]] = {}

    def add(entry: int, *fault: Cell) -> None:
        series = int(entries.series[entry])
        found[series] = min(found.get(series, fault), fault)

    is_stray = np.isin(entries.clock.stamps, list(strays))[entries.time] & ~np.isnan(entries.values)
    for i in np.flatnonzero(is_stray).tolist():
        add(i, -1, strays[int(entries.clock.stamps[entries.time[i]])], "")
    for i, (before, after) in entries.faults.items():
        slot = int(timeline.slots[time[i]]) if time[i] >= 0 else -1
        is_past_end = slot >= timeline.length and options.end is not None and before == "The value for "
        if not after or (0 <= slot < NOWHERE and not is_past_end):
            add(i, slot, before, after)
    return {i: before + (after and timeline.text(slot)) + after for i, (slot, before, after) in found.items()}


def _regressors(entries: Entries) -> tuple[Array | None, tuple[bool, ...], tuple[str, ...]]:
    """An event, such as a promotion, is mostly 0 or only ever 1. If it is never written 0, a blank is 0."""
    if entries.x is None:
        return None, (), ()
    events, notes = [], []
    for name, column in zip(entries.x_names, entries.x.T, strict=True):
        is_blank: Flags = np.isnan(column)
        is_none = is_blank | (column == 0)
        events.append(
            bool(is_none[~np.isnan(entries.values)].mean() > 0.5 or (is_none | (column == 1)).all())
        )
        if events[-1] and is_blank.any() and not (column == 0).any():
            column[is_blank] = 0.0
            notes.append(f"A blank {name} counts as 0.")
    return entries.x, tuple(events), tuple(notes)


def _to_be_planned(rows: History, ends: Integers) -> list[int]:
    """The columns of x that are no lags of the values, as the longest series shows."""
    if rows.x is None:
        return []
    longest = int(np.diff(ends).argmax())
    own = slice(ends[longest], ends[longest + 1])
    y = rows.values[own][: np.flatnonzero(~np.isnan(rows.values[own])).max(initial=-1) + 1]
    return Paired(y[:, None], rows.x[own]).exogenous if len(y) else list(range(rows.x.shape[1]))


def _planned(rows: History, timeline: Timeline, columns: list[int]) -> int:
    """With no such columns, any row after the origin counts."""
    if rows.x is None:
        return 0
    ends = []
    for time in [rows.time[~np.isnan(rows.x[:, i])] for i in columns] or [rows.time]:
        slots = timeline.slots[np.unique(time)]
        ends.append(int(slots[slots < NOWHERE].max(initial=0)) + 1)
    return max(min(ends) - timeline.length, 0)
