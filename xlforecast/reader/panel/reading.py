"""Running a panel through every stage, to one timeline and each series' own rows on it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.errors import FormulaError
from xlforecast.reader.calendar import COUNTING, Steps
from xlforecast.reader.dates.times import NEWEST_FIRST, OLDEST_FIRST, UNSORTED, Times, in_order
from xlforecast.reader.frame import Layout
from xlforecast.reader.kernels import DAY, NO_TIME, Integers
from xlforecast.reader.layout.orientation import find_layout
from xlforecast.reader.missing.ends import without_shared_ending
from xlforecast.reader.missing.gaps import History
from xlforecast.reader.notes import Note, Noted, Problem, Refusal
from xlforecast.reader.observations import observe
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.entries import Entries, entries_of, stray_times
from xlforecast.reader.panel.members import Member, Shared
from xlforecast.reader.panel.plans import planned, plans_of
from xlforecast.reader.roles.columns import Purpose, find_roles
from xlforecast.reader.series import Series
from xlforecast.reader.table import Codes, as_fields
from xlforecast.reader.timeline.sample import sample_of
from xlforecast.reader.timeline.time_index import Timeline, find_timeline

_OMITTED = (Noted.GROUPED, Noted.ADD_NOTHING)  # beside every series, they would only repeat the options


class Panel(NamedTuple):
    names: list[Cell]
    keys: dict[Cell, list[Cell]]
    """The cell that names each series, by heading."""
    groups: dict[Cell, list[Cell]]
    details: dict[Cell, list[Cell]]
    """The table's other columns that describe a series, such as Description, as they last stood."""
    shared: Shared
    planned: int
    """For how many periods after the origin the table has x."""
    needs_plan: bool
    """Whether a forecast needs future x: not if all of x are lags of the values, and forecast with them."""
    notes: tuple[Note, ...]
    rows: Member
    """The rows of all the series, one after another. `ends` has their boundaries."""
    ends: Integers
    problems: dict[int, Problem]
    orders: list[str]
    """The order in which the table has each series' rows."""

    @property
    def n_read(self) -> int:
        """How many of the names are those of the table. A plan adds its new items after them."""
        return len(self.ends) - 1

    def member(self, i: int) -> Member:
        rows, (history, x, *_) = slice(self.ends[i], self.ends[i + 1]), self.rows
        excluded = None if history.excluded is None else history.excluded[rows]
        own = History(history.time[rows], history.values[rows], excluded)
        heading = self.rows.heading or str(self.names[i])
        return Member(own, None if x is None else x[rows], self.problems.get(i), heading)


def read_panel(value: object, argument: str, options: ReadOptions, one_is_enough: bool = False) -> Panel:
    """Read a table of series. `one_is_enough` allows a single period, which has no calendar."""
    frame = find_layout(as_fields(value, argument), argument, options)
    roles = find_roles(frame, Purpose.PANEL, options)
    entries = entries_of(observe(frame, roles, options), options)
    layout, heading = frame.layout, None if roles.values[1:] else frame.heading(roles.values[0])
    del frame, roles  # a file's columns may be hundreds of megabytes
    times, time, strays = _distinct_times(entries, options)
    is_known = (time >= 0) & ~np.isnan(entries.values)
    size = len(times.stamps)
    counts = np.bincount(time[is_known], minlength=size)
    if np.count_nonzero(counts) < (1 if one_is_enough else 2):
        if entries.bad:
            raise entries.bad[min(entries.bad)].problem(f"a cell of {argument} holds")
        raise (Refusal.ONE_PERIOD if counts.any() else Refusal.NO_NUMBERS)(argument=argument)
    totals = np.bincount(time[is_known], entries.values[is_known], size) / np.where(counts, 1, np.nan)

    def timeline_of(options: ReadOptions) -> Timeline:
        return find_timeline(times, totals, layout, sample_of(times, options), options, entries.is_counted)

    timeline, longer = timeline_of(options), None
    if (
        one_is_enough and times.is_dated and not timeline.whole.calendar.is_dated
    ):  # one period, which is written as its day
        timeline = timeline._replace(whole=timeline.whole._replace(calendar=Steps(0, DAY)))
    if options.start is not None:
        with suppress(FormulaError):  # a fault before the sample is none of the sample's
            longer = timeline_of(options._replace(start=None))
    if len(entries.names) > 1:
        timeline = _without_shared_ending(timeline, entries, time, options)
    # Sorting by value too makes a sum the same in whatever order its rows came.
    order = entries.series.astype(np.int64) * (size + 1) + time
    is_added = options.aggregate in ("sum", "mean")
    order = np.lexsort((entries.values, order)) if is_added else order.argsort(kind="stable")
    order = order[time[order] >= 0]
    x, (plans, notes) = entries.x, plans_of(entries.x, entries.x_columns, entries.values)
    excluded = None if entries.excluded is None else entries.excluded[order]
    history = History(time[order], entries.values[order], excluded)
    rows = Member(history, None if x is None else x[order], heading=heading)
    ends = entries.series[order].searchsorted(np.arange(len(entries.names) + 1))
    notes = [*(note for note in timeline.whole.notes if note.code not in _OMITTED), *notes, *entries.notes]
    return Panel(
        entries.names,
        entries.keys,
        entries.groups,
        entries.details,
        Shared(_bare(timeline), plans, options, longer and _bare(longer), len(entries.names) == 1),
        *planned(history, rows.x, ends, timeline),
        tuple(notes),
        rows,
        ends,
        _problems(entries, time, times, timeline.whole, options) | strays,
        _orders(entries.series, time, len(entries.names)),
    )


def _orders(series: Codes, time: Codes, count: int) -> list[str]:
    rows = series.argsort(kind="stable")
    rows = rows[time[rows] >= 0]
    steps = np.diff(time[rows]) * (np.diff(series[rows]) == 0)
    rises, falls = (np.bincount(series[rows[1:][each]], minlength=count) for each in (steps > 0, steps < 0))
    return [
        UNSORTED if up and down else NEWEST_FIRST if down else OLDEST_FIRST
        for up, down in zip(rises, falls, strict=True)
    ]


def _bare(timeline: Timeline) -> Timeline:
    """The timeline without what a row of another series can change, so that the cache knows it again."""
    layout = timeline.whole.layout
    return timeline._replace(
        whole=timeline.whole._replace(layout=Layout(layout.argument, layout.across, 0), notes=())
    )


def _without_shared_ending(
    timeline: Timeline, entries: Entries, time: Codes, options: ReadOptions
) -> Timeline:
    slots = timeline.slots[time]
    used = (time >= 0) & (slots >= 0) & (slots < timeline.length) & ~np.isnan(entries.values)
    if entries.excluded is not None:
        used &= ~entries.excluded
    slots = slots[used]
    whole = without_shared_ending(timeline.whole, entries.series[used], slots, entries.values[used], options)
    return timeline._replace(whole=whole, skipped=timeline.skipped[timeline.skipped < len(whole.values)])


def _distinct_times(entries: Entries, options: ReadOptions) -> tuple[Times, Codes, dict[int, Problem]]:
    """The distinct times; each entry's index among them, or -1; and the series that have a stray time."""
    meaning = entries.times
    is_timed = meaning.stamps > NO_TIME
    clean = in_order(np.flatnonzero(is_timed), meaning._replace(stamps=meaning.stamps[is_timed]), options)
    stamps = meaning.stamps.copy()
    stamps[clean.positions] = clean.stamps
    strays, problems = stray_times(entries, stamps, options)
    is_timed &= ~strays & (np.bincount(entries.time, minlength=len(stamps)) > 0)
    distinct = np.unique(stamps[is_timed])
    time = np.where(is_timed, distinct.searchsorted(stamps), -1).astype(np.int32)[entries.time]
    calendar = COUNTING if entries.is_counted else None
    times = clean._replace(positions=np.arange(len(distinct)), stamps=distinct, calendar=calendar)
    return times, time, problems


def _problems(
    entries: Entries, time: Codes, times: Times, whole: Series, options: ReadOptions
) -> dict[int, Problem]:
    """Each series' earliest bad cell. Values count only within the sample, and x after it too."""
    window, problems = sample_of(times, options).window(times.stamps), {}
    for entry in sorted(entries.bad, key=lambda i: (time[i], str(entries.bad[i])), reverse=True):
        cell = entries.bad[entry]
        if cell.is_time:
            problems[int(entries.series[entry])] = cell.problem("A row holds")
        elif window.start <= time[entry] and (cell.heading or time[entry] < window.stop):
            subject = f"{cell.heading or 'The value'} for {whole.text(times.stamps[time[entry]])} is"
            problems[int(entries.series[entry])] = cell.problem(subject)
    return problems
