"""The fourth stage: a value, a time and a series for each cell that is an observation."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.engine.model import Array
from xlforecast.reader.dates.times import COARSER, Times
from xlforecast.reader.headings import is_words, listed, names_total, spelt
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.layout import Frame, Layout
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.roles import Roles
from xlforecast.reader.table import Coded, Codes, Flags, Split, stacked, together
from xlforecast.reader.time_columns import TimeColumn
from xlforecast.reader.values import Values, fillers, mark_of, read_values


class Column(NamedTuple):
    """The observations of one series."""

    values: Array
    """For each position in the range."""
    layout: Layout
    name: str | None = None
    times: Times | None = None
    bad: dict[int, BadCell] | None = None
    """By position."""
    notes: tuple[Note, ...] = ()
    number: int = 0
    """Of its column in the range, from 0."""
    stands_apart: bool = False
    """Whether it has only some of the rows, or a grid's cells, so that no result can lie beside them."""

    def at(self, positions: np.ndarray) -> Array:
        """The values there. A bad cell among them is refused, and so is any value that has no time."""
        for position, cell in sorted(self.bad.items()) if self.bad else ():
            if cell.is_time or position in positions:
                raise cell.at(self.layout.place(position))
        return np.asarray(self.values[positions])


class Observations(NamedTuple):
    frame: Frame
    roles: Roles
    values: list[Values]
    """For each column of values, by row."""
    times: list[TimeColumn | None]
    """Likewise."""
    series: Codes
    """For each row, its index in `keys`, or -1 if it is no record."""
    keys: list[tuple[Cell, ...]]
    totals: list[Cell]
    notes: tuple[Note, ...]

    def columns(self, options: ReadOptions) -> list[Column]:
        """Each series on its own."""
        layout, roles, columns = self.frame.layout, self.roles, []
        headings = together(list(roles.columns.keys.values())).line()
        sorted_times: dict[tuple[int, int], Times] = {}
        notes = self.notes + totals_note(self.totals)
        order = self.series.argsort(kind="stable")
        ends = self.series[order].searchsorted(np.arange(len(self.keys) + 1))
        for i, heading, (numbers, bad), clock in zip(
            roles.values, headings, self.values, self.times, strict=True
        ):
            is_numbered = len(roles.values) + len(roles.times) > 2
            own = layout.of_column(i) if is_numbered else layout
            for code, key in enumerate(self.keys):
                rows = order[ends[code] : ends[code + 1]]
                values = np.full(layout.length, np.nan)
                values[rows + layout.start] = numbers[rows]
                doubts: tuple[Note, ...] = ()
                if found := fillers(values):
                    values[found[0]], doubts = np.nan, found[1:]
                if clock and (id(clock), code) not in sorted_times:
                    sorted_times[id(clock), code] = _times_of(clock, rows, layout.start, options)
                times = clock and sorted_times[id(clock), code]
                parts = [*key, *(heading if len(roles.values) > 1 or not key else ())]
                name = (
                    " | ".join(spelt(each) for each in parts)
                    if any(each is not None for each in parts)
                    else None
                )
                columns.append(
                    Column(
                        values,
                        own,
                        parts[0] if len(parts) == 1 and isinstance(parts[0], str) else name,
                        times,
                        {row + layout.start: cell for row, cell in bad.items() if self.series[row] == code},
                        notes + (times.notes if times else ()) + doubts,
                        i,
                        len(self.keys) > 1 or layout.grid_rows is not None,
                    )
                )
        return columns


def _times_of(clock: TimeColumn, rows: np.ndarray, start: int, options: ReadOptions) -> Times:
    times, found = clock.weighed, clock.found
    if len(rows) < len(clock.stamps) and (clock.stamps[rows] > NO_TIME).any():
        own = found._replace(meaning=found.meaning._replace(stamps=clock.stamps[rows])).times(options)
        times = own._replace(positions=rows[own.positions] + start)
    return (times or found.times(options, start))._replace(heading=clock.heading, columns=clock.columns)


def totals_note(totals: list[Cell]) -> tuple[Note, ...]:
    return (Noted.TOTALS(names=listed(sorted(set(map(spelt, totals))))),) if totals else ()


def observe(frame: Frame, roles: Roles, options: ReadOptions) -> Observations:
    splits = [frame.fields[i].split(options.decimal) for i in roles.values]
    # Each column goes with the nearest times on its left.
    first = min(roles.times, key=lambda each: each.columns, default=None)
    times = [
        max((t for t in roles.times if t.columns[0] < i), key=lambda t: t.columns, default=first)
        for i in roles.values
    ]
    keys = (
        together(list(roles.rows.keys.values()))
        if roles.rows.keys
        else Coded([()], np.zeros(len(roles.is_record), np.int32))
    )
    has_text = len(splits) > 1 and not options.decimal and any(len(each.rows) for each in splits)
    mark = mark_of(stacked(splits)) if has_text else None
    values = [read_values(split, options.decimal, keys.codes, mark) for split in splits]

    is_record = roles.is_record.copy() if not roles.times else np.zeros_like(roles.is_record)
    totals, notes = roles.rows.totals + roles.columns.totals, [*frame.notes, *roles.notes]
    for clock in roles.times:
        own = [i for i, each in enumerate(times) if each is clock]
        is_kept = roles.is_record & (clock.stamps > NO_TIME)
        if not is_kept.all():
            lost = _untimed(
                frame, roles, clock, [splits[i] for i in own], [values[i] for i in own], totals, notes
            )
            for numbers, bad in (values[i] for i in own):
                has_value = lost & ~np.isnan(numbers)
                for row in [row for row in bad if not is_kept[row]]:
                    has_value[row] |= lost[row] and not is_words(bad[row].cell)
                    del bad[row]
                for row in np.flatnonzero(has_value).tolist():
                    cell = clock.cells.cells[clock.cells.codes[row]]
                    bad[row] = (
                        BadCell(Refusal.NO_TIME, numbers[row])
                        if is_blank(cell)
                        else BadCell(Refusal.NOT_A_DATE, cell)
                    )
                is_record |= has_value
        is_record |= is_kept
    bounds = (
        cell for split in splits for cell in split.others.cells if isinstance(cell, str) and cell[:1] == "<"
    )
    notes += [Noted.BELOW_BOUND(example=cell) for cell in list(bounds)[:1]]
    series = keys.codes
    if not is_record.all():
        keys, series = keys.part(is_record), np.full(len(is_record), -1, np.int32)
        series[is_record] = keys.codes
    return Observations(frame, roles, values, times, series, keys.cells, totals, tuple(notes))


def _untimed(
    frame: Frame,
    roles: Roles,
    clock: TimeColumn,
    splits: list[Split],
    values: list[Values],
    totals: list[Cell],
    notes: list[Note],
) -> Flags:
    """The rows in which a value lacks its time. Totals, footnotes and a header that comes again need none."""
    is_timed = clock.stamps > NO_TIME
    has_number = np.any([split.is_filled for split in splits], axis=0)
    lost = roles.is_record & ~is_timed & has_number & (clock.stamps != COARSER)
    timed, skipped = np.flatnonzero(is_timed), []
    is_apart = np.cumsum(~is_timed & ~has_number & (np.arange(len(lost)) > timed[-1])) > 0
    headings = {row[i] for row in frame.above for i in clock.columns if isinstance(row[i], str)}
    before = -1
    for row in np.flatnonzero(lost).tolist():
        cell = clock.cells.cells[clock.cells.codes[row]]
        is_after = row > timed[-1] and not roles.rows.keys
        if names_total(cell):
            totals.append(cell)
        elif is_blank(cell) and any(
            _is_total(each.numbers, is_timed, before, row, timed) for each in values[:50]
        ):
            totals.append(frame.layout.row(frame.layout.start + row))
        elif is_after and (
            is_apart[row] or frame.layout.across or (is_words(cell) and not re.search(r"\d", cell))
        ):
            if any(not np.isnan(each.numbers[row]) for each in values):
                skipped.append(cell)
        elif not (isinstance(cell, str) and cell in headings):
            continue
        lost[row], before = False, row
    notes += [Noted.NO_PERIODS(names=listed(skipped))] if skipped else []
    return np.asarray(lost)


def _is_total(values: Array, is_timed: Flags, before: int, row: int, timed: np.ndarray) -> bool:
    """Whether a value with no label sums the rows since the last total, or is the sum or mean of all."""
    part, every = (
        each[~np.isnan(each)]
        for each in (values[before + 1 : row][is_timed[before + 1 : row]], values[timed])
    )
    if len(part) > 2 and part.any() and np.isclose(values[row], part.sum(), rtol=1e-6, atol=0):
        return True
    if timed[0] < row < timed[-1] or len(every) < 3 or not every.any():
        return False
    # Visitors who come on several days count once, so a total need not be the sum.
    is_sum = 3 * np.abs(every).max() < values[row] <= every.sum() or np.isclose(
        values[row], every.sum(), rtol=1e-3
    )
    return bool(is_sum or (np.ptp(every) > 0 and np.isclose(values[row], every.mean(), rtol=1e-9, atol=0)))
