"""A panel's observations in long form, without the series that are totals, and its stray times."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arima.models import MOST_REGRESSORS
from xlforecast.engine.arrays import Array
from xlforecast.reader.calendar import MONTH, Months, coverage, find_calendar
from xlforecast.reader.dates.numeric import Meaning
from xlforecast.reader.dates.serials import Seconds, to_text
from xlforecast.reader.headings import listed, spelt, total_of
from xlforecast.reader.kernels import NO_TIME, WEEK, Integers
from xlforecast.reader.notes import BadCell, Note, Noted, Problem, Refusal, Warned
from xlforecast.reader.observations import Observations, totals_note
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.details import details_of, latest
from xlforecast.reader.table import Coded, Codes, Field, Flags, together
from xlforecast.reader.values import read_values, with_flags
from xlforecast.reader.words.categories import (
    are_marks,
    categories_of,
    holds_categories,
    is_faulty,
    labels_of,
)

BLANK = "(blank)"


class XColumn(NamedTuple):
    name: str
    heading: str
    source: int | None = None
    """For the indicator of a category, the column of words that it is from."""


class Entries(NamedTuple):
    """A panel in long form. `series`, `time`, `values`, `x` and `excluded` have a row for each entry."""

    names: list[Cell]
    keys: dict[Cell, list[Cell]]
    groups: dict[Cell, list[Cell]]
    details: dict[Cell, list[Cell]]
    times: Meaning
    is_counted: bool
    series: Codes
    time: Codes
    """Each entry's index in `times`."""
    values: Array
    bad: dict[int, BadCell]
    """The cells that could not be read, by entry."""
    notes: tuple[Note, ...]
    x: Array | None
    x_columns: tuple[XColumn, ...]
    excluded: Flags | None


def entries_of(observations: Observations, options: ReadOptions) -> Entries:
    """Stack the columns of values into one list of entries."""
    roles, rows = observations.roles, np.flatnonzero(observations.series >= 0)
    columns, count = together(list(roles.columns.keys.values())), len(roles.values)
    series = (columns.codes[:, None] * len(observations.keys) + observations.series[rows]).ravel()
    values = np.concatenate([each.numbers[rows] for each in observations.values])
    times, time = _times(observations, rows, values)
    headings = [*roles.rows.keys, *(roles.columns.keys if count > 1 or not roles.rows.keys else ())]
    named = [(key + heading)[: len(headings)] for heading in columns.cells for key in observations.keys]
    labels = {name: each.part(np.tile(rows, count)) for name, each in roles.rows.groups.items()}
    labels |= {name: Coded(x.cells, x.codes.repeat(len(rows))) for name, x in roles.columns.groups.items()}
    groups = {name: latest(each, series, times.stamps[time]) for name, each in labels.items()}
    x, x_columns, excluded, bad = _x_and_exclusions(observations, rows, options)

    frame = observations.frame
    is_unnamed = frame.heading(roles.values[-1]) is None and all(map(frame.heading, roles.values[:-1]))
    is_total, notes = _totals(named, groups, series, time, values, is_unnamed)
    names = [" | ".join(map(spelt, x)) if x[1:] else BLANK if x[0] is None else x[0] for x in named]
    totals = totals_note([*observations.totals, *compress(names, is_total)])
    kept: Flags | slice = slice(None)
    if is_total.any():
        kept, places = ~is_total[series], np.cumsum(~is_total[series]) - 1
        bad = {int(places[i]): cell for i, cell in bad.items() if not is_total[series[i]]}
        series = (np.cumsum(~is_total, dtype=np.int32) - 1)[series]
    names, named = list(compress(names, ~is_total)), list(compress(named, ~is_total))
    keys = {heading: [key[i] for key in named] for i, heading in enumerate(headings)}
    groups = {name: list(compress(cells, ~is_total)) for name, cells in groups.items()}
    details = {name: list(compress(cells, ~is_total)) for name, cells in details_of(observations).items()}
    notes = (*observations.notes, *notes, *totals, *(x for each in roles.times[:1] for x in each.found.notes))
    x, excluded = None if x is None else x[kept], None if excluded is None else excluded[kept]
    mixed = (spelt(frame.name(i))[:40] for i in roles.named["x"] if _is_mixed(frame.fields[i]))
    notes += tuple(Warned.ANY_WORD(name=name, most=MOST_REGRESSORS) for name in mixed)
    own = series[kept], time[kept], values[kept]
    return Entries(
        names, keys, groups, details, times, not roles.times, *own, bad, notes, x, x_columns, excluded
    )


def _x_and_exclusions(
    observations: Observations, rows: Integers, options: ReadOptions
) -> tuple[Array | None, tuple[XColumn, ...], Flags | None, dict[int, BadCell]]:
    """Each entry's x and exclusion, and every bad cell. In a wide table, x holds for every series."""
    frame, named, count = observations.frame, observations.roles.named, len(observations.values)
    read, faults, columns = {}, [], dict[int, list[XColumn]]()
    for i in named["x"] + named["exclude"]:
        field, heading = frame.fields[i], spelt(frame.name(i))[:40]
        if i in named["x"] and holds_categories(field) and not (are_marks(field.coded()) or _is_mixed(field)):
            cells = field.coded().part(rows)
            names, values = categories_of(cells, heading)
            read[i], columns[i] = np.tile(values, (count, 1)), [XColumn(str(x), heading, i) for x in names]
            faulty = np.flatnonzero(cells.where(is_faulty)).tolist()
            bad = {int(rows[j]): BadCell(Refusal.ERROR_VALUE, cells.at(j)) for j in faulty}
        else:
            split = with_flags(field.split(options.decimal))
            numbers, bad = read_values(split, options.decimal, observations.series)
            read[i], columns[i] = np.tile(numbers[rows], count), [XColumn(heading, heading)]
        faults += [(k, row, bad[row]._replace(heading=heading)) for row in bad for k in range(count)]
    faults += [(k, *pair) for k, each in enumerate(observations.values) for pair in each.bad.items()]
    x = np.column_stack([read[i] for i in named["x"]]) if named["x"] else None
    marks = np.column_stack([read[i] for i in named["exclude"]]) if named["exclude"] else None
    faults = [(k, row, cell) for k, row, cell in faults if observations.series[row] >= 0]
    bad = {k * len(rows) + int(rows.searchsorted(row)): cell for k, row, cell in faults}
    excluded = None if marks is None else np.asarray(np.nan_to_num(marks).any(axis=1))
    return x, tuple(each for i in named["x"] for each in columns[i]), excluded, bad


def _is_mixed(field: Field) -> bool:
    """Whether a mostly blank column has too many words for categories, so that each just means yes."""
    if not holds_categories(field):
        return False
    labels = labels_of(field.coded())
    return sum(map(bool, labels.cells)) > MOST_REGRESSORS and bool(labels.where(bool).mean() < 0.5)


def _times(observations: Observations, rows: Integers, values: Array) -> tuple[Meaning, Codes]:
    """The distinct stamps, and each entry's. With no times, the first row that has a value is period 1."""
    columns = observations.roles.times
    if not columns:
        known = (~np.isnan(values.reshape(-1, len(rows)))).any(axis=0).argmax()
        first = min([int(known), *(row for each in observations.values for row in each.bad)])
        time = np.tile(np.arange(len(rows), dtype=np.int32), len(observations.values))
        return Meaning(np.arange(len(rows)) + 1 - first, is_dated=False), time
    stamps = np.concatenate([each.stamps[rows] for each in columns])
    distinct = np.unique(stamps)
    codes = distinct.searchsorted(stamps).astype(np.int32).reshape(len(columns), -1)
    which = [next(i for i, each in enumerate(columns) if each is own) for own in observations.times]
    return columns[0].found.meaning._replace(stamps=distinct), codes[which].ravel()


def _totals(
    named: list[Cell],
    groups: dict[Cell, list[Cell]],
    series: Codes,
    time: Codes,
    values: Array,
    is_bare: bool,
) -> tuple[Flags, tuple[Note, ...]]:
    """Mark the series called Total that equal the sum of the rest, of their group or of a run beside them.

    `is_bare` says that only the last series has no name, so that it may be a total too.
    """
    has_word = np.array([any(total_of(cell) is not None for cell in cells) for cells in named])
    is_suspect = has_word | ((np.arange(len(named)) == len(named) - 1) & is_bare)
    is_total = np.zeros(len(named), bool)
    if is_suspect.any() and len(named) > (1 if has_word.any() else 2):
        # With a weight for each time, sums agree only if the series agree in every period.
        weights = np.random.RandomState(0).uniform(1, 2, time.max() + 1)[time]
        sums = np.bincount(series, weights * np.nan_to_num(values), len(named))
        others = np.where(is_suspect, 0, sums)
        running, codes = np.append(0, others.cumsum()), [Coded.of(cells).codes for cells in groups.values()]
        for i in np.flatnonzero(is_suspect & (sums != 0)).tolist():
            sizes = [running[-1], *(others[each == each[i]].sum() for each in codes)]
            runs = np.append(np.abs(running - running[i]), sizes)
            is_total[i] = np.isclose(runs, sums[i], rtol=1e-9, atol=0).any()
    kept = sorted(" | ".join(map(spelt, named[i])) for i in np.flatnonzero(has_word & ~is_total))
    return is_total, (Noted.NOT_TOTALS(names=listed(kept)),) if groups and kept else ()


def stray_times(entries: Entries, stamps: Seconds, options: ReadOptions) -> tuple[Flags, dict[int, Problem]]:
    """Mark the `stamps` that few series have and that would upset the calendar or the origin of all."""
    used = (stamps > NO_TIME)[entries.time] & ~np.isnan(entries.values)
    counts = np.bincount(entries.time[used], minlength=len(stamps))
    times, index = np.unique(stamps[counts > 0], return_inverse=True)
    strays: dict[int, str] = {}
    if len(entries.names) < 2 or len(times) < 5:
        return np.zeros(len(stamps), bool), {}
    counts, steps = np.bincount(index, counts[counts > 0]), np.diff(times)
    factor = 1.5 if np.median(counts) >= 4 else 6  # a thin table has long steps by chance
    leaps = np.flatnonzero(steps[4:] > factor * np.maximum.accumulate(steps)[3:-1]) + 5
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
