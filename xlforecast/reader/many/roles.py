"""What each column is for, in a table whose times run down: long, or with a column for each series."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, show
from xlforecast.errors import FormulaError
from xlforecast.reader.headings import is_date, names_time, names_total
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.many.entries import no_series
from xlforecast.reader.many.frame import MOST_LABELS, Frame
from xlforecast.reader.many.labels import (
    Labels,
    count_pairs,
    filled_down,
    find_keys,
    is_flags,
    is_text,
    tidied,
    total_rows,
)
from xlforecast.reader.many.time_column import TimeColumn
from xlforecast.reader.many.words import is_only_total, listed, names_id, names_quantity, names_remarks
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Flags, together

Named = dict[str, list[int]]
"""The columns that each option names."""


class Roles(NamedTuple):
    keys: list[int]
    values: list[int]
    labels: Labels
    is_record: Flags
    """Not a total, and not the header again."""
    totals: list[Cell]
    unused: list[Cell]


def find_roles(frame: Frame, time: TimeColumn, named: Named, options: ReadOptions) -> Roles:
    _check(frame, named | {"time": list(time.columns)})
    taken = {i for columns in named.values() for i in columns} | set(time.columns)
    free = [i for i in range(len(frame.fields)) if i not in taken and not _is_aside(frame, i)]
    is_timed = (time.clock.stamps != NO_TIME)[time.codes]
    n_times = len(set(time.clock.stamps.tolist()) - {NO_TIME})
    is_repeated = bool(n_times < np.count_nonzero(is_timed))
    worded = [i for i in free[:MOST_LABELS] if is_text(frame.fields[i].split(options.decimal))]
    labels = _labels(frame, free, worded, is_repeated)
    labels |= {i: tidied(frame.fields[i].coded()) for i in (*named["series"], *named["group"])}

    is_total, totals = total_rows(labels, len(is_timed))
    for column in () if is_timed.all() else labels.values():
        is_sum = column.where(names_total) & ~is_timed
        is_total, totals = is_total | is_sum, totals + column.part(is_sum).cells
    clock, heading = Coded(list(time.clock.cells), time.codes), [frame.headings[i] for i in time.columns]
    totals += filter(names_total, clock.cells)
    is_record = ~is_total & ~clock.where(lambda cell: names_total(cell) or (cell and cell in heading))
    rows = np.flatnonzero(is_record & is_timed)
    if not len(rows):
        raise no_series(frame.argument)
    if is_repeated:
        labels = {i: _completed(column, rows) for i, column in labels.items()}
    is_summed = bool(options.aggregate)
    keys = named["series"] or find_keys(
        {i: column.part(rows) for i, column in labels.items()},
        time.codes[rows],
        frame,
        is_summed and is_repeated,
    )
    spare = [i for i in free if i not in labels]
    if keys and (
        named["values"] or (columns := _values(spare, worded, frame, is_repeated or named["series"]))
    ):
        unused = [] if named["values"] else [frame.name(i) for i in spare if i not in columns]
        unused += [frame.name(i) for i in _varying(labels, keys, rows) if i not in taken]
        return Roles(keys, named["values"] or columns, labels, is_record, totals, unused)

    if named["group"]:
        raise FormulaError(
            "group names a column, and here each column is a series: put the groups in a row above the names."
        )
    free = (
        spare if is_repeated else [i for i in free if i in spare or len(labels[i].cells) > 1 or i not in keys]
    )
    columns = named["values"] or [i for i in free if not is_blank(frame.headings[i]) or _has_cells(frame, i)]
    if not columns or (keys and not spare):
        raise _no_values(frame)
    if len(columns) > 1 and not is_summed and 3 * n_times < 2 * len(rows):
        raise FormulaError(
            f"The times of {frame.argument} repeat, and no column seems to name the series: "
            "add series= with its heading, or aggregate=sum if each column is a series."
        )
    kept = [i for i in columns if not is_only_total(frame.headings[i])] or columns
    totals += [frame.headings[i] for i in set(columns) - set(kept)]
    used = {*columns, *taken}
    unused = [name for i, name in enumerate(frame.headings) if i not in used and not is_blank(name)]
    return Roles([], kept, labels, is_record, totals, [] if named["values"] else unused)


def _varying(labels: Labels, keys: list[int], rows: Integers) -> list[int]:
    """Labels that change within a series, such as Actual and Budget, may matter to the reader."""
    others = [i for i in labels if i not in keys]
    series = together([labels[i] for i in keys]).codes[rows] if others else np.empty(0, np.int32)
    return [i for i in others if count_pairs(series, labels[i].codes[rows]) > count_pairs(series, series)]


def _check(frame: Frame, named: Named) -> None:
    seen: dict[int, str] = {}
    for option, columns in named.items():
        for i in columns:
            if i in seen and (seen[i], option) != ("series", "group"):
                raise FormulaError(
                    f"{seen[i]} and {option} both name {show(frame.name(i))}: give it one role."
                )
            seen[i] = option


def _is_aside(frame: Frame, column: int) -> bool:
    """Remarks, and the times again in another form."""
    heading = frame.headings[column]
    if names_remarks(heading) or (isinstance(heading, str) and names_time(heading)):
        return True
    return column < MOST_LABELS and all(map(is_date, frame.fields[column].top(3)))


def _has_cells(frame: Frame, column: int) -> bool:
    return bool(frame.fields[column].split(None).is_filled.any())


def _labels(frame: Frame, free: list[int], worded: list[int], is_repeated: bool) -> Labels:
    """Where no time repeats, Store may be a series' name rather than a heading above stores' numbers."""
    labels = {}
    for i in free[:MOST_LABELS]:
        is_id = names_id(frame.headings[i])
        if is_id or i in worded:
            column = tidied(frame.fields[i].coded())
            if (is_id or not is_flags(column)) if i in worded else (is_repeated or len(column.cells) == 1):
                labels[i] = column
    return labels


def _completed(column: Coded, rows: Integers) -> Coded:
    filled = filled_down(column.part(rows))
    if filled is None:
        return column
    codes = column.codes.copy()
    codes[rows] = filled.codes + len(column.cells)
    return Coded(column.cells + filled.cells, codes).merged()


def _values(spare: list[int], worded: list[int], frame: Frame, is_long: object) -> list[int]:
    """The one column to forecast. None where there are several, and each may be a series."""
    columns = [i for i in spare if i not in worded and _has_cells(frame, i)]
    likely = [i for i in columns if names_quantity(frame.headings[i])]
    if not likely and len(columns) > 1 and is_long:
        likely = [i for i in columns if not is_flags(frame.fields[i].coded())]
    likely = likely or columns
    if len(likely) == 1 or not is_long:
        return likely * (len(likely) == 1)
    if not likely:
        raise _no_values(frame)
    names = [frame.name(i) for i in likely]
    raise FormulaError(
        f"{frame.argument} has several columns of values ({listed(names)}): "
        f"name the one to forecast, as with values={listed(names[:1])}."
    )


def _no_values(frame: Frame) -> FormulaError:
    return FormulaError(f"{frame.argument} has no column of numbers: select the values too.")
