"""The third stage: which columns are times, values, names or regressors, and which rows are records."""

import re
from enum import Enum
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing, show
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.frame import MOST_LABELS, Frame
from xlforecast.reader.headings import (
    is_date,
    is_words,
    listed,
    matching,
    names_id,
    names_observation,
    names_quantity,
    names_remarks,
    names_time,
    names_total,
    pick,
    plain_words,
    split_names,
    unknown_name,
)
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.keys import Labels, chosen, find_keys, find_totals, is_flags, is_name, is_text, tidied
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Flags, count_pairs, is_empty, together
from xlforecast.reader.time_columns import TimeColumn, find_times

_EVENT = re.compile(r"[\d.,:/ ]*(?:dividend|stock splits?|capital gains?)\b", re.IGNORECASE)
"""What a broker writes in a row of its own among the prices."""


class Purpose(Enum):
    SERIES = "Every column of numbers is a series."
    REGRESSORS = "Every column but the times counts, whatever it holds."
    PANEL = "A total is no series, and one that cannot be read still gets its row."


class Roles(NamedTuple):
    times: list[TimeColumn]
    values: list[int]
    keys: dict[Cell, Coded]
    """By heading, the labels of the rows that tell series apart."""
    groups: dict[Cell, Coded]
    column_keys: dict[Cell, Coded]
    """Likewise from the header, along `values`."""
    column_groups: dict[Cell, Coded]
    x: list[int]
    exclude: list[int]
    is_record: Flags
    totals: list[Cell]
    notes: tuple[Note, ...]


def find_roles(frame: Frame, purpose: Purpose, options: ReadOptions) -> Roles:
    layout, headings, is_panel = frame.layout, frame.headings, purpose is Purpose.PANEL
    named, above, wanted = _named(frame, options)
    taken = {i for columns in named.values() for i in columns}
    used = [i for i, field in enumerate(frame.fields) if i in taken or not is_empty(field)]
    if len(used) == 1 < len(frame.fields) and used[0] == 0 and not layout.across:
        raise Refusal.EMPTY_LINE(which="second", line=layout.line, argument=layout.argument)
    free = [i for i in used if i not in taken]
    worded = [i for i in free[:MOST_LABELS] if _is_worded(frame, i)]
    coded = {*worded, *(i for i in free[:MOST_LABELS] if names_id(headings[i]))}
    has_times = len(used) > 1 or options.time is not None or frame.times
    times, timed = find_times(frame, free, coded, options) if has_times else ([], set())
    _check(frame, named | {"time": [i for each in times for i in each.columns]})
    if not times and len(used) > 1 and options.time is None:
        _check_undated(frame, used[0], named)
    free = [i for i in free if not any(i in each.columns for each in times)]
    aside = [i for i in free if i in timed or _is_aside(frame, i, worded, bool(times), purpose)]
    spare = [i for i in free if i not in aside or (len(aside) == len(free) and not named["values"])]

    labels, keys, totals = {}, [], []
    is_record, is_long = _records(frame, times, worded, spare), False
    if purpose is not Purpose.REGRESSORS and len(times) == 1:
        rows = is_record & (times[0].stamps > NO_TIME)
        is_long = len(np.unique(times[0].stamps[rows])) < np.count_nonzero(rows) if coded or taken else False
        labels = _labels(frame, spare, worded, is_long, rows, named)
        picked, unknown = chosen(labels, wanted, len(rows)) if is_long else (True, wanted)
        if is_long and (is_panel or options.aggregate) and len(unknown) == len(wanted):
            is_total, totals = find_totals(labels, len(rows))
            is_record &= ~is_total
        for column in labels.values() if is_long and not rows.all() else ():
            is_sum = column.where(names_total) & ~rows & is_record
            is_record, totals = is_record & ~is_sum, totals + column.part(is_sum).cells
        is_record, wanted = is_record & picked, unknown
        if not (rows := rows & is_record).any():
            raise Refusal.NO_SERIES(argument=layout.argument)
        if labels and not named["series"] and (is_panel or (is_long and not options.aggregate)):
            own = {i: column.part(rows) for i, column in labels.items()}
            names, is_summed = {i: frame.name(i) for i in labels}, bool(options.aggregate) and is_long
            keys = find_keys(
                own, names, times[0].codes[rows], layout.argument if is_panel else None, is_summed
            )
        keys = named["series"] or keys

    numeric = [i for i in spare if i not in labels and i not in worded]
    values = named["values"]
    if purpose is Purpose.REGRESSORS:
        values = spare
    elif not values:
        values = _one_of(
            numeric, frame, labels, is_panel and bool(keys), bool(keys) and (is_long or bool(named["series"]))
        )
    if not values:
        keys = keys if is_long or not is_panel else []
        values = _all_of(frame, numeric, [i for i in spare if i in worded], labels, times, purpose, is_long)
        if is_panel and len(values) > 1 and times and not options.aggregate and _repeat(times[0], is_record):
            raise Refusal.NO_NAMES(argument=layout.argument)
    if named["group"] and not keys:
        raise Refusal.GROUP_OF_COLUMNS()
    if not values:
        raise Refusal.NO_VALUES(argument=layout.argument)
    unused = [i for i in used if i not in {*values, *taken} and not any(i in each.columns for each in times)]
    if keys:
        unused = [i for i in unused if i in numeric] + _varying(labels, keys, taken, is_record)
    values, column_keys, column_groups, skipped = _by_header(frame, values, above, wanted, is_panel)

    names = [frame.name(i) for i in unused if plain_words(headings[i]) != "note" or is_panel]
    notes: tuple[Note, ...] = ()
    if names and not named["values"]:
        notes = (
            Noted.CHOSEN(chosen=listed([frame.name(values[0])]), names=listed(names))
            if keys
            else Noted.UNUSED(names=listed(names)),
        )
    return Roles(
        times,
        values,
        {frame.name(i): labels[i] for i in keys},
        {frame.name(i): labels[i] for i in named["group"]},
        column_keys,
        column_groups,
        named["x"],
        named["exclude"],
        is_record,
        totals + skipped,
        notes,
    )


Named = dict[str, list[int]]
"""The columns, or the rows of the header, that each option names."""


def _named(frame: Frame, options: ReadOptions) -> tuple[Named, Named, list[Cell]]:
    """Also the names in `values=` that mean no one column, and so may be those of series."""
    layout, headings = frame.layout, frame.headings
    named: Named = {"series": [], "group": [], "values": [], "x": [], "exclude": []}
    above: Named = {"series": [], "group": []}
    leads = [_lead(frame, row) for row in frame.above]
    for option, cell in (("series", options.series), ("group", options.group)):
        is_above = layout.across or all(
            name in map(plain_words, leads[: layout.names])
            for name in map(plain_words, split_names(cell, lambda _: False))
        )
        if is_above:
            above[option] = pick(option, cell, leads, "column", layout.argument)
        else:
            named[option] = pick(option, cell, headings, layout.line, layout.argument)
    for option, cell in (("x", options.x), ("exclude", options.exclude)):
        named[option] = pick(option, cell, headings, layout.line, layout.argument)
    if options.values is None:
        return named, above, []
    labels = [cell for row in frame.above for cell in row]
    labels += [
        cell
        for field in frame.fields[:MOST_LABELS]
        if any(map(is_words, field.top(9)))
        for cell in field.coded().cells
    ]
    known, wanted = set(map(plain_words, labels)), []
    for name in split_names(
        options.values, lambda name: matching(name, headings) or plain_words(name) in known
    ):
        found = matching(name, headings)
        named["values"] += found if len(found) == 1 else []
        wanted += [name] if len(found) != 1 else []
    return named, above, wanted


def _lead(frame: Frame, row: Cell) -> Cell:
    """What a row of the header says of itself."""
    cell = row[frame.times[-1]] if frame.layout.across and frame.times else row[0]
    return None if is_blank(cell) else cell


def _check(frame: Frame, named: Named) -> None:
    seen: dict[int, str] = {}
    for option, columns in named.items():
        for i in columns:
            if i in seen and seen[i] != option and (seen[i], option) != ("series", "group"):
                raise Refusal.TWO_ROLES(first=seen[i], second=option, name=show(frame.name(i)))
            seen[i] = option


def _check_undated(frame: Frame, first: int, named: Named) -> None:
    """Words in front may be dates in a spelling of their own, and newest first."""
    cells, layout = frame.fields[first].top(1000), frame.layout
    row = next((i for i, cell in enumerate(cells) if not is_missing(cell)), 0)
    has_words = is_words(cells[row]) or is_date(cells[row])
    if named["series"] or (
        has_words and (names_id(frame.headings[first]) or any(map(part_of_year, frame.headings)))
    ):
        raise Refusal.NO_TIMES(argument=layout.argument)
    if has_words and not layout.across:
        raise BadCell(Refusal.NOT_A_DATE, cells[row]).problem(f"{layout.place(layout.start + row)} holds")


def _is_worded(frame: Frame, column: int) -> bool:
    field = frame.fields[column]
    top = [cell for cell in field.top(9) if not is_missing(cell)]
    return (len(top) < 5 or any(map(is_name, top))) and is_text(field.split(None))


def _is_aside(frame: Frame, column: int, worded: list[int], has_times: bool, purpose: Purpose) -> bool:
    """Remarks, among them the warnings beside one of our own results, and the times again in another form."""
    heading, is_text = frame.headings[column], column in worded
    if purpose is Purpose.REGRESSORS:
        is_last = is_blank(heading) and column == len(frame.fields) - 1
        return is_text and (
            names_remarks(heading) or (is_last and frame.fields[column].split(None).is_filled.mean() < 0.2)
        )
    if names_remarks(heading) or (has_times and is_text and names_time(heading)):
        return True
    return has_times and column < MOST_LABELS and all(map(is_date, frame.fields[column].top(3)))


def _records(frame: Frame, times: list[TimeColumn], worded: list[int], spare: list[int]) -> Flags:
    """All rows but a broker's notices."""
    is_record = np.ones(len(frame.fields[0]), bool)
    for i in [i for i in spare if i not in worded][:1] if len(times) == 1 else ():
        split = frame.fields[i].split(None) if len(is_record) < 100_000 else None
        if split and len(split.rows):
            is_record[
                split.rows[split.others.where(lambda cell: isinstance(cell, str) and _EVENT.match(cell))]
            ] = False
    return is_record


def _labels(
    frame: Frame, spare: list[int], worded: list[int], is_long: bool, rows: Flags, named: Named
) -> Labels:
    """Where no time repeats, Store may be a series' name rather than a heading above stores' numbers."""
    are_codes = is_long and any(names_observation(frame.headings[i]) for i in spare)
    labels = {i: tidied(frame.fields[i].coded()) for i in (*named["series"], *named["group"])}
    for i in spare[:MOST_LABELS]:
        heading = frame.headings[i]
        is_id = names_id(heading) or (
            are_codes
            and not names_quantity(heading)
            and not names_observation(heading)
            and bool(worded)
            and _are_whole(frame, i)
        )
        if is_id or i in worded:
            column = tidied(frame.fields[i].coded())
            if (is_id or not is_flags(column)) if i in worded else (is_long or len(column.cells) == 1):
                labels[i] = column
    for i, column in labels.items() if is_long else ():
        if None in column.cells and (full := (own := column.part(rows)).filled_down()) is not own:
            codes = column.codes.copy()
            codes[rows] = full.codes + len(column.cells)
            labels[i] = Coded(column.cells + full.cells, codes).merged()
    return labels


def _are_whole(frame: Frame, column: int) -> bool:
    cells = frame.fields[column].top(200)
    return all(plain_words(cell).isdecimal() for cell in cells) and 4 * len(set(cells)) < len(cells)


def _one_of(numeric: list[int], frame: Frame, labels: Labels, is_named: bool, is_long: bool) -> list[int]:
    """The one column of values among names and codes. None where each column may be a series."""
    headings = frame.headings
    likely = [i for i in numeric if names_observation(headings[i])] if labels else []
    if len(likely) == 1 and (
        is_named or is_long or all(_is_code(frame, i) for i in numeric if i not in likely)
    ):
        if not any(names_quantity(headings[i]) for i in numeric if i not in likely):
            return likely
    if not (is_named or is_long):
        return []
    likely = [i for i in numeric if names_quantity(headings[i])]
    if not likely and len(numeric) > 1 and is_long:
        likely = [i for i in numeric if not is_flags(frame.fields[i].coded())]
    likely = likely or numeric
    if len(likely) > 1 and is_long:
        names = [frame.name(i) for i in likely]
        raise Refusal.WHICH_VALUES(
            argument=frame.layout.argument, names=listed(names), first=listed(names[:1])
        )
    return likely if len(likely) == 1 else []


def _is_code(frame: Frame, column: int) -> bool:
    return len(frame.fields[column].coded().cells) == 1


def _all_of(
    frame: Frame,
    numeric: list[int],
    worded: list[int],
    labels: Labels,
    times: list[TimeColumn],
    purpose: Purpose,
    is_long: bool,
) -> list[int]:
    """Each column of numbers. In a panel, also one that is empty or spoilt but has a name."""
    if purpose is not Purpose.PANEL or is_long:
        return numeric or ([] if labels and is_long else worded)
    spoilt = [i for i in worded if not numeric or (i not in labels or len(labels[i].cells) > 1)]
    empty, is_apart = [], False
    for i, heading in enumerate(frame.headings):
        if i > min(numeric, default=0) - 1 and is_empty(frame.fields[i]):
            is_apart |= all(is_blank(row[i]) for row in frame.above)  # what follows a gap is a footnote
            empty += [] if is_apart or is_blank(heading) or names_remarks(heading) else [i]
    return sorted({*numeric, *spoilt, *empty})


def _repeat(times: TimeColumn, is_record: Flags) -> bool:
    stamps = times.stamps[is_record & (times.stamps > NO_TIME)]
    return 3 * len(np.unique(stamps)) < 2 * len(stamps)


def _varying(labels: Labels, keys: list[int], taken: set[int], rows: Flags) -> list[int]:
    """Labels that change within a series, such as Actual and Budget, may matter to the reader."""
    others = [i for i in labels if i not in keys and i not in taken and len(labels[i].cells) > 1]
    series = together([labels[i] for i in keys]).codes[rows] if others else np.empty(0, np.int32)
    return [i for i in others if count_pairs(series, labels[i].codes[rows]) > count_pairs(series, series)]


def _by_header(
    frame: Frame, values: list[int], above: Named, wanted: list[Cell], is_panel: bool
) -> tuple[list[int], dict[Cell, Coded], dict[Cell, Coded], list[Cell]]:
    """The columns that are wanted and no totals, their names and groups, and the totals' names."""
    layout, totals = frame.layout, []
    leads = {
        i: _lead(frame, row) or f"{'Column' if layout.across else 'Row'} {i + 1}"
        for i, row in enumerate(frame.above)
    }
    rows = [
        i
        for i, row in enumerate(frame.above)
        if i == layout.names
        or i in above["series"] + above["group"]
        or _holds_names([row[j] for j in values[:200]], leads[i])
    ]
    labels = {i: tidied(Coded.of([frame.above[i][j] for j in values])) for i in rows}
    if is_panel and len(values) > 1:
        is_total, totals = find_totals(
            labels if layout.across else {i: labels[i] for i in rows if i == layout.names}, len(values)
        )
        values, labels = (
            np.array(values)[~is_total].tolist(),
            {i: each.part(~is_total) for i, each in labels.items()},
        )
    labels = {
        i: each if i == layout.names and len(labels) < 2 else each.filled_down() for i, each in labels.items()
    }
    if wanted:
        is_chosen, unknown = chosen(labels, wanted, len(values))
        if unknown or not is_chosen.any():
            raise unknown_name(
                "values", (unknown or wanted)[-1], frame.headings, layout.line, layout.argument
            )
        values, labels = (
            np.array(values)[is_chosen].tolist(),
            {i: each.part(is_chosen) for i, each in labels.items()},
        )
    keys = above["series"] or [i for i in rows if i == layout.names]
    if (
        not above["series"]
        and len(labels) > 1
        and ((layout.across and is_panel) or len(labels[keys[0]].cells) < len(values))
    ):
        keys = find_keys(labels, leads, np.zeros(len(values), np.int32), None) or keys
    names = {leads[i]: labels[i] for i in keys}
    if len(keys) < 2:
        cells = labels[keys[0]].line() if keys else [None] * len(values)
        names = {
            "Column": tidied(
                Coded.of(
                    [
                        frame.name(j) if cell is None and is_panel and is_blank(frame.headings[j]) else cell
                        for j, cell in zip(values, cells, strict=True)
                    ]
                )
            )
        }
    return values, names, {leads[i]: labels[i] for i in above["group"]}, totals


def _holds_names(cells: list[Cell], lead: Cell) -> bool:
    """A title names no column, and a price or a count of observations is no name."""
    known = [cell for cell in cells if not is_blank(cell)]
    return bool(known) and (names_id(lead) or 2 * sum(map(is_name, known)) > len(known))
