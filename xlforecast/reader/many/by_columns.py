"""A table whose times run down: long, with columns of names, or wide, with a column for each series."""

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.labels import MONTH_NUMBERS
from xlforecast.reader.headings import is_words, names_time, plain_words
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.many.amounts import read_numbers, stacked
from xlforecast.reader.many.by_rows import read_rows
from xlforecast.reader.many.entries import Entries, group_of, named, untimed, without_totals
from xlforecast.reader.many.frame import MOST_LABELS, Clock, Frame
from xlforecast.reader.many.labels import filled_down, is_text, tidied
from xlforecast.reader.many.roles import Named, Roles, find_roles
from xlforecast.reader.many.time_column import TimeColumn, find_time
from xlforecast.reader.many.words import listed, spelt
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded


def read_columns(frame: Frame, options: ReadOptions) -> Entries:
    picked = {option: frame.columns(option, options) for option in ("series", "values", "x", "exclude")}
    above = _groups_above(frame, options)
    picked["group"] = [] if above else frame.columns("group", options)
    taken = {i for columns in picked.values() for i in columns}
    time = find_time(frame, taken, options)
    if time is None:
        if picked["series"]:
            raise _no_times(frame)
        fields = enumerate(frame.fields[:MOST_LABELS])
        worded = [i for i, field in fields if i not in taken and is_text(field.split(None))]
        if worded and options.time is None and len(frame.fields) > 1:
            return read_rows(frame, _counted_across(frame, worded), options)
        time = _counted_down(frame)
    roles = find_roles(frame, time, picked, options)
    entries, rows = _entries(frame, time, roles, options)
    for name, row in above.items():
        column = Coded.of([row[i] for i in roles.values])
        column = column._replace(codes=np.repeat(column.codes, len(rows)))
        entries.groups[name] = group_of(column, entries.series, time.clock.stamps[entries.time])
    for i in picked["group"]:
        column = roles.labels[i].part(np.tile(rows, len(roles.values)))
        entries.groups[frame.name(i)] = group_of(column, entries.series, time.clock.stamps[entries.time])
    if roles.unused:
        chosen = f"The values are {listed([frame.name(roles.values[0])])}; not" if roles.keys else "Not"
        entries = entries._replace(notes=(f"{chosen} used: {listed(roles.unused)}.",))
    return without_totals(_with_others(entries, frame, rows, picked, options), roles.totals)


def _groups_above(frame: Frame, options: ReadOptions) -> dict[Cell, list[Cell]]:
    """The rows of the header that `group` names by their first cell."""
    wanted = [plain_words(name) for name in str(options.group).split(",")]
    rows = [row for row in frame.attributes if not is_blank(row[0]) and plain_words(row[0]) in wanted]
    if options.group is None or len(rows) < len(wanted):
        return {}
    columns = {row[0]: tidied(Coded.of(row[1:])) for row in rows}
    return {name: [None, *(filled_down(column) or column).line()] for name, column in columns.items()}


def _no_times(frame: Frame) -> FormulaError:
    return FormulaError(
        f"{frame.argument} has no row or column of times: add dates like 2024-03-31 or Mar 2024, "
        "or name their column with time=."
    )


def _counted_across(frame: Frame, worded: list[int]) -> Clock:
    """Names and then numbers, with no header, are a row for each series. Months with no year are no names."""
    words = [plain_words(cell).partition(" ")[0] for cell in frame.fields[worded[0]].top(9) if is_words(cell)]
    are_times = any(names_time(word) or word in MONTH_NUMBERS for word in words)
    lead = len(worded)
    if any(frame.headings) or are_times or worded[-1] >= lead or len(frame.fields) < lead + 3:
        raise _no_times(frame)
    clock = Clock.counting(len(frame.fields))
    return clock._replace(stamps=np.where(clock.stamps > lead, clock.stamps - lead, NO_TIME))


def _counted_down(frame: Frame) -> TimeColumn:
    """The first row with a value is period 1."""
    filled = np.any([field.split(None).is_filled for field in frame.fields], axis=0)
    clock = Clock.counting(len(filled))
    codes = np.arange(len(filled), dtype=np.int32)
    return TimeColumn((), clock._replace(stamps=clock.stamps - filled.argmax()), codes)


def _entries(frame: Frame, time: TimeColumn, roles: Roles, options: ReadOptions) -> tuple[Entries, Integers]:
    """Each column of values below the one before; and the table's rows that they come from."""
    parts = [frame.fields[i].split(options.decimal) for i in roles.values]
    is_untimed, count = time.clock.stamps == NO_TIME, len(parts)
    is_used = ~is_untimed[time.codes]
    for part in () if is_used.all() else parts:  # a number needs a time, but a footnote or a unit does not
        has_number = part.is_filled
        has_number[part.rows[part.others.where(is_words)]] = False
        is_used |= has_number
    rows = np.flatnonzero(roles.is_record & is_used)
    labels = {frame.name(i): roles.labels[i].part(np.tile(rows, count)) for i in roles.keys}
    if count > 1 or not labels:
        headings = tidied(Coded.of([frame.name(i) for i in roles.values]))
        labels["Column"] = Coded(headings.cells, np.repeat(headings.codes, len(rows)))
    names, series = named(labels)
    split, codes = stacked([part.part(rows) for part in parts]), np.tile(time.codes[rows], count)
    lost = np.flatnonzero(split.is_filled & is_untimed[codes])
    values, faults = read_numbers(split, series, "The value", options.decimal, has_flags=False)
    faults |= {i: untimed(time.clock.cells[codes[i]]) for i in lost.tolist()}
    return Entries(names, {}, time.clock, series, codes, values, faults), rows


def _with_others(
    entries: Entries, frame: Frame, rows: Integers, picked: Named, options: ReadOptions
) -> Entries:
    """With x and exclude. In a wide table they hold for every series."""
    count, faults, series = len(entries.values) // len(rows), entries.faults, entries.series[: len(rows)]
    read = {}
    for i in (*picked["x"], *picked["exclude"]):
        split, what = frame.fields[i].split(options.decimal).part(rows), spelt(frame.name(i))[:40]
        values, wrong = read_numbers(split, series, what, options.decimal, has_flags=True)
        faults = {row + k * len(rows): fault for row, fault in wrong.items() for k in range(count)} | faults
        read[i] = np.tile(values, count)
    excluded = [np.nan_to_num(read[i]) != 0 for i in picked["exclude"]]
    return entries._replace(
        faults=faults,
        x=np.column_stack([read[i] for i in picked["x"]]) if picked["x"] else None,
        x_names=tuple(spelt(frame.name(i))[:40] for i in picked["x"]),
        excluded=np.any(excluded, axis=0) if excluded else None,
    )
