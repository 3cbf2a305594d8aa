"""A panel's regressors, such as promotions and prices: what a blank means, and how far they are planned."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.own_lags import Paired
from xlforecast.reader.kernels import Integers
from xlforecast.reader.missing.gaps import History
from xlforecast.reader.notes import Note, Noted, counted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.entries import XColumn
from xlforecast.reader.regressors import Regressors, where_known, with_bases
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.time_index import NOWHERE, Timeline
from xlforecast.reader.values import SMALLEST


class Plans(NamedTuple):
    columns: tuple[XColumn, ...] = ()
    events: tuple[bool, ...] = ()
    """For each regressor, whether a blank means 0, as for a promotion, or no change, as for a price."""


def plans_of(x: Array | None, columns: tuple[XColumn, ...], values: Array) -> tuple[Plans, list[Note]]:
    """Find the events: regressors that are mostly 0 or only ever 1. If never written 0, blanks become 0."""
    events, notes = [], []
    for (name, _, _), column in zip(columns, () if x is None else x.T, strict=True):
        is_blank = np.isnan(column)
        is_none = is_blank | (column == 0)
        events.append(bool(is_none[~np.isnan(values)].mean() > 0.5 or (is_none | (column == 1)).all()))
        if events[-1] and is_blank.any() and not (column == 0).any():
            column[is_blank] = 0.0
            notes.append(Noted.BLANK_IS_ZERO(name=name))
    return Plans(columns, tuple(events)), notes


def planned(rows: History, x: Array | None, ends: Integers, timeline: Timeline) -> tuple[int, bool]:
    """For how many periods after the origin the table has x, and whether a forecast needs it there.

    A lag of the values, as the longest series shows it, is forecast with them.
    """
    if x is None:
        return 0, False
    longest = int(np.diff(ends).argmax())
    own = slice(ends[longest], ends[longest + 1])
    y = rows.values[own][: np.flatnonzero(~np.isnan(rows.values[own])).max(initial=-1) + 1]
    columns = Paired(y[:, None], x[own]).exogenous if len(y) else list(range(x.shape[1]))
    times = [rows.time[~np.isnan(x[:, i])] for i in columns] or [rows.time]
    slots = [timeline.slots[np.unique(time)] for time in times]
    reach = min(int(each[each < NOWHERE].max(initial=0)) + 1 for each in slots)
    return max(reach - timeline.length, 0), bool(columns)


def x_by_period(
    rows: Array, slots: Integers, bounds: tuple[int, int, int], plans: Plans, options: ReadOptions
) -> tuple[Array, dict[int, Note]]:
    """x in each period, filled where the series has no row or has ended; and a note for each unplanned x."""
    last, origin, reach = bounds
    inside = (slots >= 0) & (slots < reach)
    rows, slots, notes = rows[inside], slots[inside], {}
    x, periods = np.full((reach, rows.shape[1]), np.nan), np.arange(reach)
    is_open = (periods > last) | ~np.isin(periods, slots)
    for i, ((_, heading, source), is_event, own, column) in enumerate(zip(*plans, rows.T, x.T, strict=True)):
        order = np.lexsort((own, slots))
        order = order[~np.isnan(own[order])]
        counts = np.bincount(slots[order], minlength=reach)
        if not len(order):
            continue
        column[:] = np.bincount(slots[order], own[order], reach) / np.where(counts, counts, np.nan)
        latest = np.maximum.accumulate(np.where(counts > 0, periods, slots[order[0]]))
        if count := int(np.isnan(column[origin:]).sum()):
            taken = "none" if source is not None else "0" if is_event else "unchanged"
            notes[i] = Noted.UNPLANNED(name=heading, periods=counted(count, "period"), taken=taken)
        empty = is_open & (counts == 0)
        column[empty] = 0.0 if is_event else column[latest[empty]]
        if options.missing == "zero":
            column[np.isnan(column)] = 0.0
    return x, notes


def with_x(
    series: Series,
    x: Array,
    earlier: Array | None,
    plans: Plans,
    unplanned: dict[int, Note],
    options: ReadOptions,
) -> tuple[Series, Regressors | None, list[Note]]:
    """Attach the regressors whose effect this series' history can show. `unplanned` is from `x_by_period`."""
    n, notes = len(series.values), []
    kept: list[int] = []
    for i, (name, _, source) in enumerate(plans.columns):
        if source is not None:
            continue
        past = x[:n].take([*kept, i], axis=1)
        past = past[~np.isnan(series.observed + past.sum(axis=1))]
        if len(past) and not is_constant(past[:, -1]):
            centred = past - past.mean(axis=0)
            scaled = centred / np.maximum(np.abs(centred).max(axis=0), SMALLEST)
            if not kept or np.linalg.matrix_rank(scaled, 1e-9) > len(kept):
                kept.append(i)
            else:
                notes.append(Noted.X_REPEATS(name=name))
        elif not len(past) or not is_constant(np.append(past[:, -1], x[n:, i])):
            notes.append(Noted.X_CONSTANT(name=name))
    kept = sorted(
        kept + [i for i, each in enumerate(plans.columns) if each.source is not None and x[:, i].any()]
    )
    if not kept:
        return series, None, [*dict.fromkeys(unplanned.values()), *notes]
    names: list[str | None] = [plans.columns[i].name for i in kept]
    earlier = None if earlier is None else earlier[:, kept]
    series, regressors = where_known(series, x[:, kept], names, options, earlier)
    lags = {kept[lag.column] for lag in regressors.whole.lags} if unplanned else set()  # they need no plan
    series, regressors = with_bases(series, regressors, [plans.columns[i].source for i in kept])
    shown, unseen = regressors.shown_by(series, len(x)) if regressors.indicators else (regressors, ())
    notes += [*unseen, *(note for note in series.notes if note.code in (Noted.X_LATE, Noted.X_GAPS))]
    return series, shown, [*dict.fromkeys(note for i, note in unplanned.items() if i not in lags), *notes]
