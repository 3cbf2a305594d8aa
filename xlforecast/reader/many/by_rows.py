"""A table with a row for each series, and the times across the top."""

import numpy as np

from xlforecast.cells import Cell, is_blank, show
from xlforecast.errors import FormulaError
from xlforecast.reader.headings import is_date, names_total
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.many.amounts import read_numbers, stacked
from xlforecast.reader.many.entries import Entries, group_of, named, no_series, without_totals
from xlforecast.reader.many.frame import Clock, Frame
from xlforecast.reader.many.labels import filled_down, find_keys, is_text, tidied, total_rows
from xlforecast.reader.many.words import listed, names_id
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Flags, Split


def read_rows(frame: Frame, clock: Clock, options: ReadOptions) -> Entries:
    for option in ("values", "x", "exclude"):
        if getattr(options, option) is not None:
            raise FormulaError(
                f"{option} names a column, and {frame.argument} has a column for each period: "
                "remove it, or give the table a row for each series and period."
            )
    timed = np.flatnonzero(clock.stamps != NO_TIME).tolist()
    keys, groups = frame.columns("series", options), frame.columns("group", options)
    if set(timed) & {*keys, *groups}:
        raise FormulaError("series or group names the column of a period: name a column of labels.")
    skipped, unused = _among_the_times(frame, timed, {*keys, *groups})
    front = [i for i in range(timed[0]) if i == 0 or names_id(frame.headings[i]) or _has_names(frame, i)]
    labels = {i: tidied(frame.fields[i].coded()) for i in sorted({*front, *keys, *groups})}
    labels = {i: column for i, column in labels.items() if column.cells != [None] or i in keys + groups}

    parts = [frame.fields[i].split(options.decimal) for i in timed]
    is_total, totals = total_rows(labels, len(frame.fields[0]))
    rows = np.flatnonzero(_records(parts, list(labels.values())) & ~is_total)
    if not len(rows):
        raise no_series(frame.argument)
    labels = {i: column.part(rows) for i, column in labels.items()}
    labels = {i: (i < max(labels) and filled_down(column)) or column for i, column in labels.items()}
    keys = keys or find_keys(labels, np.zeros(len(rows), np.int32), frame, False, is_wide=True)
    numbered = Coded([f"Row {frame.start + row + 1}" for row in rows], np.arange(len(rows), dtype=np.int32))
    names, series = named({frame.name(i): labels[i] for i in keys} or {"Series": numbered})

    split = stacked([part.part(rows) for part in parts])
    every, has_cell = np.tile(series, len(timed)), split.is_filled
    values, faults = read_numbers(split, every, "The value", options.decimal, has_flags=False)
    entries = Entries(
        names,
        {frame.name(i): group_of(labels[i], series, np.zeros(len(rows), np.int64)) for i in groups},
        clock,
        every,
        np.repeat(np.array(timed, np.int32), len(rows)),
        values,
        faults,
        (f"Not used: {listed(unused)}.",) * bool(unused),
    )
    if keys:  # a footnote may stand in any column of labels
        is_used = np.array(
            [any(cell is not None for cell in cells) for cells in zip(*names.values(), strict=True)]
        )
        is_used[every[has_cell]] = True
        entries = entries if is_used.all() else entries.only(is_used)
    return without_totals(entries, totals + skipped)


def _has_names(frame: Frame, column: int) -> bool:
    return is_text(frame.fields[column].split(None))


def _among_the_times(frame: Frame, timed: list[int], named: set[int]) -> tuple[list[Cell], list[Cell]]:
    """The headings of totals, and of the other columns after the first period."""
    totals, unused = [], []
    for i in sorted(set(range(timed[0], len(frame.fields))) - {*timed} - named):
        heading = frame.headings[i]
        if names_total(heading) or is_date(heading) or str(heading).removesuffix(".0").isdecimal():
            totals.append(heading)
        elif i > timed[-1]:
            unused += [heading] * (not is_blank(heading))
        elif frame.fields[i].coded().cells != [None]:
            raise FormulaError(
                f"Column {i + 1:,} of {frame.argument} is headed {show(heading)}, which is not read as a "
                "time like those beside it: correct it, or leave the column out."
            )
    return totals, unused


def _records(parts: list[Split], labels: list[Coded]) -> Flags:
    """The rows with a value, or with a name and no empty row between them and a value."""
    has_value = np.zeros(len(parts[0].numbers), bool)
    for part in parts:
        has_value |= part.is_filled
    has_name = np.zeros_like(has_value)
    for column in labels:
        has_name |= column.where(lambda cell: cell is not None)
    blocks = np.cumsum(~has_value & ~has_name)
    return np.asarray(has_value | (has_name & np.isin(blocks, blocks[has_value])))
