"""A panel's observations in one list, less the series that are totals and the times that stray."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.model import Array
from xlforecast.reader.calendar import MONTH, Months, coverage, find_calendar
from xlforecast.reader.dates.numeric import Meaning
from xlforecast.reader.dates.serials import Seconds, to_text
from xlforecast.reader.headings import listed, spelt, total_of
from xlforecast.reader.kernels import NO_TIME, WEEK, Integers
from xlforecast.reader.notes import BadCell, Note, Noted, Problem, Refusal
from xlforecast.reader.observations import Observations, totals_note
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Codes, Flags, together
from xlforecast.reader.values import read_values, with_flags

BLANK = "(blank)"


class Entries(NamedTuple):
    names: list[Cell]
    keys: dict[Cell, list[Cell]]
    groups: dict[Cell, list[Cell]]
    times: Meaning
    is_counted: bool
    series: Codes
    time: Codes
    """An index in `times`."""
    values: Array
    bad: dict[int, BadCell]
    """By entry."""
    notes: tuple[Note, ...]
    x: Array | None
    x_names: tuple[str, ...]
    excluded: Flags | None


def entries_of(observations: Observations, options: ReadOptions) -> Entries:
    frame, roles = observations.frame, observations.roles
    rows = np.flatnonzero(observations.series >= 0)
    columns, n_keys = together(list(roles.columns.keys.values())), len(observations.keys)
    series = (columns.codes[:, None] * n_keys + observations.series[rows]).ravel()
    values = np.concatenate([each.numbers[rows] for each in observations.values])
    times, time = _times(observations, rows, values)

    keys = {
        name: [key[i] for key in observations.keys] * len(columns.cells)
        for i, name in enumerate(roles.rows.keys)
    }
    if len(roles.values) > 1 or not keys:
        keys |= {
            name: [key[i] for key in columns.cells for _ in range(n_keys)]
            for i, name in enumerate(roles.columns.keys)
        }
    labels = {name: each.part(np.tile(rows, len(roles.values))) for name, each in roles.rows.groups.items()}
    labels |= {
        name: each._replace(codes=np.repeat(each.codes, len(rows)))
        for name, each in roles.columns.groups.items()
    }
    groups = {name: _group_of(each, series, times.stamps[time]) for name, each in labels.items()}

    bad: dict[tuple[int, int], BadCell] = {}
    others, count = {}, len(roles.values)
    for i in (*roles.x, *roles.exclude):  # in a wide table they hold for every series
        numbers, wrong = read_values(
            with_flags(frame.fields[i].split(options.decimal)), options.decimal, observations.series
        )
        others[i] = np.tile(numbers[rows], count)
        bad |= {
            (k, row): cell._replace(heading=spelt(frame.name(i))[:40])
            for row, cell in wrong.items()
            for k in range(count)
        }
    bad |= {(k, row): cell for k, each in enumerate(observations.values) for row, cell in each.bad.items()}
    by_entry = {
        k * len(rows) + int(rows.searchsorted(row)): cell
        for (k, row), cell in bad.items()
        if observations.series[row] >= 0
    }

    is_unnamed = frame.heading(roles.values[-1]) is None and all(map(frame.heading, roles.values[:-1]))
    is_total, notes = _totals(keys, groups, series, time, values, is_unnamed)
    names = [BLANK if cell is None else cell for cell in next(iter(keys.values()))]
    if len(keys) > 1:
        names = [" | ".join(map(spelt, cells)) for cells in zip(*keys.values(), strict=True)]
    notes = (
        *observations.notes,
        *notes,
        *totals_note([*observations.totals, *np.array(names, object)[is_total]]),
    )
    kept: Flags | slice = slice(None)
    if is_total.any():
        kept, order = ~is_total[series], np.flatnonzero(~is_total).tolist()
        places = np.cumsum(kept) - 1
        by_entry = {int(places[i]): cell for i, cell in by_entry.items() if not is_total[series[i]]}
        series, names = (np.cumsum(~is_total, dtype=np.int32) - 1)[series], [names[i] for i in order]
        keys, groups = (
            {name: [cells[i] for i in order] for name, cells in each.items()} for each in (keys, groups)
        )
    return Entries(
        names,
        keys,
        groups,
        times,
        not roles.times,
        series[kept],
        time[kept],
        values[kept],
        by_entry,
        notes + tuple(note for each in roles.times[:1] for note in each.found.notes),
        np.column_stack([others[i][kept] for i in roles.x]) if roles.x else None,
        tuple(spelt(frame.name(i))[:40] for i in roles.x),
        np.any([np.nan_to_num(others[i][kept]) != 0 for i in roles.exclude], axis=0)
        if roles.exclude
        else None,
    )


def _times(observations: Observations, rows: Integers, values: Array) -> tuple[Meaning, Codes]:
    """The distinct stamps, and each entry's. With no times, the first row that has a value is period 1."""
    clocks = observations.roles.times
    if not clocks:
        known = (~np.isnan(values.reshape(-1, len(rows)))).any(axis=0).argmax()
        first = min([known, *(row for each in observations.values for row in each.bad)])
        time = np.tile(np.arange(len(rows), dtype=np.int32), len(observations.values))
        return Meaning(np.arange(len(rows)) + 1 - first, is_dated=False), time
    stamps = np.concatenate([each.stamps[rows] for each in clocks])
    distinct = np.unique(stamps)
    codes = distinct.searchsorted(stamps).astype(np.int32).reshape(len(clocks), -1)
    which = [next(i for i, each in enumerate(clocks) if each is own) for own in observations.times]
    return clocks[0].found.meaning._replace(stamps=distinct), codes[which].ravel()


def _group_of(column: Coded, series: Codes, stamps: Integers) -> list[Cell]:
    """Each series' group is that of its latest row which has one."""
    rows = np.flatnonzero(column.where(lambda cell: cell is not None))
    latest = np.full(int(series.max()) + 1, NO_TIME)
    np.maximum.at(latest, series[rows], stamps[rows])
    rows = rows[stamps[rows] == latest[series[rows]]]
    ranked = sorted(column.cells, key=spelt)  # so that the order of the rows does not settle a tie
    ranks = {id(cell): rank for rank, cell in enumerate(ranked)}
    chosen = np.full(len(latest), -1)
    np.maximum.at(chosen, series[rows], np.array([ranks[id(c)] for c in column.cells])[column.codes[rows]])
    return [ranked[rank] if rank >= 0 else None for rank in chosen.tolist()]


def _totals(
    keys: dict[Cell, list[Cell]],
    groups: dict[Cell, list[Cell]],
    series: Codes,
    time: Codes,
    values: Array,
    is_unnamed: bool,
) -> tuple[Flags, tuple[Note, ...]]:
    """A series with Total in its name, or the last with none, is one if it adds up the rest, its group, or a run beside it."""
    named = list(zip(*keys.values(), strict=True))
    has_word = np.array([any(total_of(cell) is not None for cell in cells) for cells in named])
    is_suspect = has_word | (np.arange(len(named)) == len(named) - 1) * is_unnamed
    is_total = np.zeros(len(named), bool)
    if is_suspect.any() and len(named) > 2 - has_word.any():
        # With a weight for each time, sums agree only if the series agree in every period.
        weights = np.random.RandomState(0).uniform(1, 2, time.max() + 1)[time]
        sums = np.bincount(series, weights * np.nan_to_num(values), len(named))
        others = np.where(is_suspect, 0, sums)
        running, codes = np.append(0, others.cumsum()), [Coded.of(cells).codes for cells in groups.values()]
        for i in np.flatnonzero(is_suspect & (sums != 0)).tolist():
            runs = np.append(
                np.abs(running - running[i]),
                [running[-1], *(others[each == each[i]].sum() for each in codes)],
            )
            is_total[i] = np.isclose(runs, sums[i], rtol=1e-9, atol=0).any()
    kept = sorted(" | ".join(map(spelt, named[i])) for i in np.flatnonzero(has_word & ~is_total))
    return is_total, (Noted.NOT_TOTALS(names=listed(kept)),) if groups and kept else ()


def stray_times(entries: Entries, stamps: Seconds, options: ReadOptions) -> tuple[Flags, dict[int, Problem]]:
    """Of `stamps`, those that a few series have and that would spoil the calendar or the origin of all."""
    used = (stamps > NO_TIME)[entries.time] & ~np.isnan(entries.values)
    counts = np.bincount(entries.time[used], minlength=len(stamps))
    times, index = np.unique(stamps[counts > 0], return_inverse=True)
    strays: dict[int, str] = {}
    if len(entries.names) < 2 or len(times) < 5:
        return np.zeros(len(stamps), bool), {}
    counts, steps = np.bincount(index, counts[counts > 0]), np.diff(times)
    leaps = np.flatnonzero(steps[4:] > 6 * np.maximum.accumulate(steps)[3:-1]) + 5
    if len(leaps) and options.end is None:
        late = np.unique(entries.series[used & (stamps >= times[leaps[0]])[entries.time]])
        if len(late) <= max(1, len(entries.names) / 10):
            strays = dict.fromkeys(times[leaps[0] :].tolist(), "long after the other series end")
            times, counts = times[: leaps[0]], counts[: leaps[0]]
    common = times[counts > counts.max() / 2]
    if entries.times.is_dated and not options.frequency and len(common) > 3:
        calendar = find_calendar(common)
        if calendar.length >= WEEK and find_calendar(times).length < min(calendar.length, MONTH):
            finest = calendar._replace(step=1) if isinstance(calendar, Months) else calendar
            is_off = np.abs(finest.at(finest.number(times)) - times) > finest.slack
            is_partial = len(times) - 1 <= np.flatnonzero(~is_off)[-1] + 1 and times[-1] >= common[-1]
            is_off[-1] &= not is_partial
            if coverage(calendar, common) >= 0.5 and counts[is_off].sum() < counts.sum() / 2:
                strays |= dict.fromkeys(times[is_off].tolist(), f"off the others' {calendar.name} calendar")
    is_stray, problems = np.isin(stamps, list(strays)), {}
    found = np.flatnonzero(is_stray[entries.time] & used)
    for i in found[stamps[entries.time[found]].argsort()[::-1]].tolist():  # the earliest of a series counts
        stamp = stamps[entries.time[i : i + 1]]
        text = to_text(stamp)[0] if entries.times.is_dated else stamp[0]
        problems[int(entries.series[i])] = Refusal.STRAY_TIME(time=text, where=strays[int(stamp[0])])
    return is_stray, problems
