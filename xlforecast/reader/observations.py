"""Stage 4: the value, the time and the series of each cell that is an observation."""

from bisect import bisect
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.engine.arrays import Array
from xlforecast.reader.dates.times import COARSER, Times
from xlforecast.reader.frame import Frame, Layout
from xlforecast.reader.headings import is_like_time, listed, names_total, spelt
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.layout.header import MOST_LABELS
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal, Warned
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.roles.columns import Roles
from xlforecast.reader.roles.time_columns import TimeColumn
from xlforecast.reader.table import Coded, Codes, Flags, stacked, together
from xlforecast.reader.values import Values, fill_dashes, mark_of, read_values, without_sentinels


class Column(NamedTuple):
    """The observations of one series."""

    values: Array
    """One for each position in the range."""
    layout: Layout
    name: str | None = None
    times: Times | None = None
    bad: dict[int, BadCell] | None = None
    """The cells that could not be read, by position."""
    notes: tuple[Note, ...] = ()
    number: int = 0
    """The index of its column in the range."""
    stands_apart: bool = False
    """Whether it has only some of the rows, or a grid's cells, so that no result can line up with them."""
    is_indicator: bool = False
    """Whether it is 1 in the rows of one category, in a column of words, and 0 in the rest."""
    has_blanks: bool = False
    """Whether that column of words leaves rows blank, so that it need not reach the last row."""

    def at(self, positions: Integers) -> Array:
        """The values at those positions. Refuses a bad cell among them, and any value that has no time."""
        if self.bad:
            is_read = np.isin(list(self.bad), positions) | [cell.is_time for cell in self.bad.values()]
            for position in np.sort(np.array(list(self.bad))[is_read])[:1]:
                raise self.bad[position].at(self.layout.place(position))
        return np.asarray(self.values[positions])


class Observations(NamedTuple):
    frame: Frame
    roles: Roles
    values: list[Values]
    """One for each column of values, as is `times`."""
    times: list[TimeColumn | None]
    series: Codes
    """For each row, its index in `keys`, or -1 if it is no record."""
    keys: list[tuple[Cell, ...]]
    totals: list[Cell]
    notes: tuple[Note, ...]

    def columns(self, options: ReadOptions) -> list[Column]:
        """Separate the observations into a `Column` for each series."""
        layout, roles, columns = self.frame.layout, self.roles, []
        notes, headings = self.notes + totals_note(self.totals), together(list(roles.columns.keys.values()))
        order = self.series.argsort(kind="stable")
        members = np.split(order, self.series[order].searchsorted(np.arange(len(self.keys))))[1:]
        stands_apart = len(self.keys) > 1 or layout.grid_rows is not None
        times = {id(x): [_times_of(x, rows, layout.start, options) for rows in members] for x in roles.times}
        for k, (i, heading) in enumerate(zip(roles.values, headings.line(), strict=True)):
            numbers, bad = self.values[k]
            if len(roles.values) + len(roles.times) > 2:
                layout = self.frame.layout.of_column(i)
            for code, (key, rows) in enumerate(zip(self.keys, members, strict=True)):
                values = np.full(layout.length, np.nan)
                own = times[id(self.times[k])][code] if times else None
                values[rows + layout.start], warnings = without_sentinels(numbers[rows])
                cells = {row + layout.start: bad[row] for row in rows.tolist() if row in bad} if bad else None
                name = _name(key + heading if len(roles.values) > 1 or not key else key)
                remarks = notes + (own.notes if own else ()) + warnings
                columns.append(Column(values, layout, name, own, cells, remarks, i, stands_apart))
        return columns


def _name(parts: tuple[Cell, ...]) -> str | None:
    if len(parts) == 1 and (parts[0] is None or isinstance(parts[0], str)):
        return parts[0]
    return " | ".join(map(spelt, parts))


def _times_of(column: TimeColumn, rows: Integers, start: int, options: ReadOptions) -> Times:
    if len(rows) < len(column.stamps) and (column.stamps[rows] > NO_TIME).any():
        times = column.times(column.stamps[rows], options)
        times = times._replace(positions=rows[times.positions] + start)
    else:
        times = column.assessed or column.found.times(options, start)
    return times._replace(heading=column.heading, columns=column.columns)


def totals_note(totals: list[Cell]) -> tuple[Note, ...]:
    return (Noted.TOTALS(names=listed(sorted(set(map(spelt, totals))))),) if totals else ()


def observe(frame: Frame, roles: Roles, options: ReadOptions) -> Observations:
    splits = [frame.fields[i].split(options.decimal) for i in roles.values]
    # Each column goes with the nearest times on its left.
    ordered = sorted(roles.times, key=lambda each: each.columns)
    starts = [each.columns[0] for each in ordered[1:]]
    times = [ordered[bisect(starts, i)] if ordered else None for i in roles.values]
    keys = Coded([()], np.zeros(len(roles.is_record), np.int32))
    keys = together(list(roles.rows.keys.values())) if roles.rows.keys else keys
    has_text = len(splits) > 1 and not options.decimal and any(len(each.rows) for each in splits)
    mark = mark_of(stacked(splits)) if has_text else None
    values = [read_values(split, options.decimal, keys.codes, mark) for split in splits]

    is_record = roles.is_record & (not roles.times)
    totals, notes = roles.rows.totals + roles.columns.totals, [*frame.notes, *roles.notes]
    for column in roles.times:
        is_kept = roles.is_record & (column.stamps > NO_TIME)
        is_record |= is_kept
        if not is_kept.all() and (own := [k for k, each in enumerate(times) if each is column]):
            lost, more, skipped = _untimed(frame, roles, column, [values[k] for k in own])
            totals += more
            notes += [Noted.NO_PERIODS(names=listed(skipped))] if skipped else []
            for k in own:
                values[k] = _with_untimed(values[k], column, is_kept, lost)
                is_record[list(values[k].bad)] = True
    if dashes := sum(fill_dashes(x, own.numbers, keys.codes) for x, own in zip(splits, values, strict=True)):
        notes.append(Warned.DASHES(count=dashes))
    bounds = [cell for each in splits for cell in each.others.cells if str(cell).startswith("<")]
    notes += [Noted.BELOW_BOUND(example=cell) for cell in bounds[:1]]
    series = keys.codes
    if not is_record.all():
        keys, series = keys.part(is_record), np.full(len(is_record), -1, np.int32)
        series[is_record] = keys.codes
    return Observations(frame, roles, values, times, series, keys.cells, totals, tuple(notes))


def _with_untimed(values: Values, column: TimeColumn, is_kept: Flags, lost: Flags) -> Values:
    """Mark as bad each number in a row that has `lost` its time, and drop bad cells outside the records."""
    bad = {row: cell for row, cell in values.bad.items() if is_kept[row]}
    for row in np.flatnonzero(lost & ~np.isnan(values.numbers)).tolist():
        time = column.cells.at(row)
        cell = (Refusal.NO_TIME, values.numbers[row]) if is_blank(time) else (Refusal.NOT_A_DATE, time)
        bad[row] = BadCell(*cell)
    return values._replace(bad=bad)


def _untimed(
    frame: Frame, roles: Roles, column: TimeColumn, values: list[Values]
) -> tuple[Flags, list[Cell], list[Cell]]:
    """Sort the rows with no time: mark those that need one; list the totals' labels, and those skipped."""
    is_timed, totals, skipped = column.stamps > NO_TIME, [], []
    has_number = np.any([~np.isnan(each.numbers) for each in values], axis=0)
    lost = roles.is_record & ~is_timed & has_number & (column.stamps != COARSER)
    last = np.flatnonzero(is_timed)[-1]
    apart = last + np.append(~has_number[last + 1 :], True).argmax()  # the footnotes follow an empty row
    headings = {row[i] for row in frame.above for i in column.columns if isinstance(row[i], str)}
    is_total = np.zeros_like(lost)
    for each in values[:MOST_LABELS] if lost.any() else ():
        is_total |= _are_totals(each.numbers, is_timed, lost)
    for row in np.flatnonzero(lost).tolist():
        cell = column.cells.at(row)
        if names_total(cell) or (is_blank(cell) and is_total[row]):
            totals.append(frame.layout.row(frame.layout.start + row) if is_blank(cell) else cell)
        elif row > last and not roles.rows.keys and (row > apart or not is_like_time(cell)):
            skipped.append(cell)
        elif not (isinstance(cell, str) and cell in headings):
            continue
        lost[row] = False
    return lost, totals, skipped


def _are_totals(values: Array, is_timed: Flags, lost: Flags) -> Flags:
    """Mark the `lost` rows that are subtotals, or stand at an end with the sum or the mean of all."""
    every, rows = values[is_timed & ~np.isnan(values)], np.flatnonzero(lost)
    found, own = np.zeros_like(lost), values[rows]
    if len(every) > 2 and every.any():
        runs = (np.where(is_timed, np.nan_to_num(values), 0), is_timed)
        sums, counts = (np.diff(np.cumsum(each)[rows], prepend=0) for each in runs)
        # Visitors who come on several days count once, so a total need not be the sum.
        is_sum = (3 * np.abs(every).max() < own) & (own <= every.sum())
        is_sum |= np.isclose(own, every.sum(), 1e-3, 0)
        is_mean = np.isclose(own, every.mean(), 1e-9, 0) & (np.ptp(every) > 0)
        is_at_end = np.isin(np.cumsum(is_timed)[rows], (0, is_timed.sum()))
        is_subtotal = (counts > 2) & (sums != 0) & np.isclose(own, sums, 1e-6, 0)
        found[rows] = is_subtotal | (is_at_end & (is_sum | is_mean))
    return found
