"""Preparing one series of a panel for a model. This may run in another process."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.kernels import survey
from xlforecast.reader.missing.ends import with_ending
from xlforecast.reader.missing.gaps import History, on_timeline, trimmed
from xlforecast.reader.notes import Note, Noted, Problem, Refusal, counted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.plans import Plans, with_x, x_by_period
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import Series
from xlforecast.reader.timeline.time_index import Timeline
from xlforecast.reader.values import without_sentinels


class Member(NamedTuple):
    """One series' rows, or the problem that keeps it from being forecast."""

    history: History
    x: Array | None = None
    problem: FormulaError | None = None
    heading: str | None = None
    """The heading of its values, which may say that they are prices, stock or a share."""


class Shared(NamedTuple):
    """What all the series of a panel have in common."""

    timeline: Timeline
    plans: Plans
    options: ReadOptions
    longer: Timeline | None = None
    """The timeline with the periods before `start=` too."""
    is_alone: bool = False
    """Whether the table has but one series."""


class Ready(NamedTuple):
    """A series and its regressors, ready to fit."""

    series: Series
    start: int
    """The slot of its first value."""
    x: Regressors | None
    actual: Array
    """Its values in every period of the timeline, held out or not."""
    every_x: Array | None
    notes: list[Note]


def prepare(member: Member, shared: Shared, origin: int, reach: int) -> Ready:
    """Prepare a series for a fit to the first `origin` periods, and a forecast up to the period `reach`."""
    if member.problem:
        raise member.problem
    timeline, options = shared.timeline, shared.options
    values, warnings = without_sentinels(member.history.values)
    history, notes = member.history._replace(values=values), list(warnings)
    whole = _whole(history, timeline, options)
    first, _, _, count = survey(whole.values)
    if not 0 <= first < origin:
        raise Refusal.ALL_HELD_OUT() if count else Refusal.EMPTY_SERIES()
    series = trimmed(whole, timeline, origin, options)._replace(name=member.heading)
    last = first + len(series.values) - 1
    if series.values[-1] or not np.isnan(history.values[timeline.slots[history.time] == last]).all():
        series = with_ending(series._replace(notes=()), options, shared.is_alone)
        last, notes = first + len(series.values) - 1, [*notes, *series.notes]
    notes += _about_gaps(whole, history, timeline, options)
    if options.missing == "interpolate":
        series = series.filled(options.period)
    earlier = None
    if (longer := shared.longer) and not first:
        with suppress(FormulaError):  # a fault before the sample is none of the sample's
            n, lenient = longer.length, options._replace(absent=options.absent or "missing")
            before = _whole(history, longer, options if options.absent_is_zero else lenient)
            series = series.after(trimmed(before, longer, n, options))
            if member.x is not None:
                slots = longer.slots[history.time]
                earlier, _ = x_by_period(member.x, slots, (n, n, n), shared.plans, options)
                earlier = earlier[survey(before.values)[0] :]
    if member.x is None:
        return Ready(series, first, None, whole.values, None, notes)
    bounds = last, origin, max(reach, timeline.length)
    every_x, unplanned = x_by_period(member.x, timeline.slots[history.time], bounds, shared.plans, options)
    series, x, more = with_x(series, every_x[first:reach], earlier, shared.plans, unplanned, options)
    return Ready(series, last + 1 - len(series.values), x, whole.values, every_x, notes + more)


def values_of(member: Member, timeline: Timeline, options: ReadOptions) -> Array:
    """A series' value in each period of the timeline. An absent one is missing, unless absent=zero."""
    if member.problem:
        raise member.problem
    history = member.history._replace(values=without_sentinels(member.history.values)[0])
    lenient = options if options.absent_is_zero else options._replace(absent="missing")
    return _whole(history, timeline, lenient).values


def as_if_alone(member: Member, shared: Shared) -> Ready:
    """A series from its first value to its last. Its rows may stop early, as an ended item's do."""
    options, length = shared.options, shared.timeline.length
    try:
        return prepare(member, shared, length, length)
    except Problem as problem:
        if problem.code is not Refusal.ABSENT:
            raise
        ready = prepare(member, shared._replace(options=options._replace(absent="missing")), length, length)
        if ready.series.n_absent > len(ready.series.values) / 10:
            raise
        return ready


def _whole(history: History, timeline: Timeline, options: ReadOptions) -> Series:
    blank = timeline.whole._replace(layout=timeline.whole.layout._replace(argument=FormulaError.series))
    return on_timeline(blank, history, timeline, options)


def _about_gaps(whole: Series, history: History, timeline: Timeline, options: ReadOptions) -> list[Note]:
    """Notes on a series' gaps and early end, which a table of many forecasts would otherwise hide."""
    if not (whole.n_missing or len(whole.gaps)):
        return []
    n, notes, (first, last, _, _) = timeline.length, [], survey(whole.values)
    slots = timeline.slots[history.time]
    inside = (slots >= first) & (slots < n)
    excluded = np.unique(slots[inside & history.excluded]) if history.excluded is not None else slots[:0]
    if last < n - 1:
        notes.append(Noted.LAST_VALUE(period=timeline.text(last), periods=counted(n - 1 - last, "period")))
    elif (n_empty := n - 1 - slots[inside & ~np.isnan(history.values)].max(initial=first - 1)) > 2:
        notes.append(Noted.ZERO_END(count=n_empty))
    gaps = np.setdiff1d(whole.gaps[(first < whole.gaps) & (whole.gaps < last)], excluded)
    if count := len(np.setdiff1d(whole.calendar.number(whole.stamps[gaps]), whole.holidays)):
        notes.append(Noted.GAPS(periods=counted(count, "period")))
    if len(excluded):
        notes.append(Noted.EXCLUDED(periods=counted(len(excluded), "period")))
    return notes
