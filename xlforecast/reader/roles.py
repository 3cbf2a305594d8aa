"""The third stage: which columns are times, values, names or regressors, and which rows are records."""

import re
from enum import Enum
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing, show
from xlforecast.reader import headings as words
from xlforecast.reader import keys as labelling
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.header import MOST_LABELS
from xlforecast.reader.headings import is_date, is_words, listed, names_id, names_quantity, plain_words
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.keys import Labels, Named, Names, is_flags, tidied
from xlforecast.reader.layout import Frame
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Flags, is_empty, renumbered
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
    rows: Names
    columns: Names
    """From the header, along `values`."""
    x: list[int]
    exclude: list[int]
    is_record: Flags
    notes: tuple[Note, ...]


def find_roles(frame: Frame, purpose: Purpose, options: ReadOptions) -> Roles:
    layout, is_panel = frame.layout, purpose is Purpose.PANEL
    named, above, wanted = _named(frame, options)
    taken = {i for columns in named.values() for i in columns}
    used = [i for i, field in enumerate(frame.fields) if i in taken or not is_empty(field)]
    if used == [0] and len(frame.fields) > 1 and not layout.across:
        raise Refusal.EMPTY_LINE(argument=layout.argument)
    free = [i for i in used if i not in taken]
    worded = [i for i in free[:MOST_LABELS] if labelling.is_text(frame.fields[i])]
    coded = {*worded, *(i for i in free[:MOST_LABELS] if names_id(frame.headings[i]))}
    may_have_times = len(used) > 1 or options.time is not None or frame.times
    times, timed = find_times(frame, free, coded, options) if may_have_times else ([], set())
    named["time"] = [i for each in times for i in each.columns]
    _check(frame, named)
    if not times and len(used) > 1 and options.time is None and not layout.across:
        _check_undated(frame, used[0], bool(named["series"]))
    free = [i for i in free if i not in named["time"]]
    spare = [i for i in free if i not in timed and not _is_aside(frame, i, i in worded, bool(times), purpose)]
    spare = spare or ([] if named["values"] else free)

    totals: list[Cell] = []
    is_record, labels, keys, is_long = _records(frame, spare, worded), {}, named["series"], False
    if purpose is not Purpose.REGRESSORS and len(times) == 1 and (coded or taken):
        rows = is_record & (times[0].stamps > NO_TIME)
        is_long = times[0].share_distinct(rows) < 1
        labels = _labels(frame, [*keys, *named["group"]], spare, worded, rows if is_long else None)
        if is_long:
            picked, unknown = labelling.chosen(labels, wanted, len(rows), "|" in str(options.values))
            drops_totals = bool(is_panel or options.aggregate) and unknown == wanted
            is_total, totals = labelling.find_totals(labels, ~rows & is_record, drops_totals)
            is_record, wanted = is_record & picked & ~is_total, unknown
        if not (rows := rows & is_record).any():
            raise Refusal.NO_SERIES(argument=layout.argument)
        if labels and not keys and (is_panel or (is_long and not options.aggregate)):
            own, asked = (
                {i: each.part(rows) for i, each in labels.items()},
                layout.argument if is_panel else None,
            )
            keys = labelling.find_keys(
                own,
                frame.name,
                renumbered(times[0].stamps[rows] - times[0].stamps[rows].min())[1],
                asked,
                bool(options.aggregate and is_long),
            )

    numeric = [i for i in spare if i not in labels and i not in worded]
    is_long = is_long or bool(named["series"])
    values = spare if purpose is Purpose.REGRESSORS else named["values"]
    values = values or _one_of(numeric, frame, bool(labels), bool(keys) and is_panel, bool(keys) and is_long)
    if not values:  # each column is a series
        keys, words_too = keys if is_long else [], [i for i in spare if i in worded]
        if is_panel and not is_long:
            values = _every_named(
                frame, numeric, [i for i in words_too if i not in labels or len(labels[i].cells) > 1]
            )
        values = values or numeric or ([] if keys else words_too)
        if (
            is_panel
            and len(values) > 1
            and times
            and not options.aggregate
            and times[0].share_distinct(is_record) < 2 / 3
        ):
            raise Refusal.NO_NAMES(argument=layout.argument)
    if not values:
        raise Refusal.NO_VALUES(argument=layout.argument)
    if named["group"] and not keys:
        raise Refusal.GROUP_OF_COLUMNS()

    unused = [i for i in used if i not in {*values, *taken, *named["time"]} and (i in numeric or not keys)]
    unused += [i for i in labelling.varying(labels, keys, is_record) if i not in taken]
    names = [frame.name(i) for i in unused if is_panel or plain_words(frame.headings[i]) != "note"]
    note = (Noted.CHOSEN if keys else Noted.UNUSED)(
        chosen=listed([frame.name(values[0])]), names=listed(names)
    )
    by_row = Names(
        {frame.name(i): labels[i] for i in keys}, {frame.name(i): labels[i] for i in named["group"]}, totals
    )
    values, by_column = labelling.from_header(frame, values, above, wanted, is_panel)
    notes = (note,) if names and not named["values"] else ()
    return Roles(times, values, by_row, by_column, named["x"], named["exclude"], is_record, notes)


def _named(frame: Frame, options: ReadOptions) -> tuple[Named, Named, list[Cell]]:
    """The columns and the rows of the header that options name, and the names of series in `values=`."""
    layout, headings, leads = frame.layout, frame.headings, labelling.leads_of(frame)
    named: Named = {"series": [], "group": [], "values": [], "x": [], "exclude": []}
    above: Named = {"series": [], "group": []}
    for option in ("series", "group", "x", "exclude"):
        if (cell := getattr(options, option)) is None:
            continue
        if option in above and (
            layout.across or words.headed(str(cell).split(",")[0], leads[: layout.names])
        ):
            above[option] = words.pick(option, cell, leads, "column", layout.argument)
        else:
            named[option] = words.pick(option, cell, headings, layout.line, layout.argument)

    def is_known(name: Cell) -> bool:
        labels = (
            field.coded().cells for field in frame.fields[:MOST_LABELS] if any(map(is_words, field.top(9)))
        )
        return bool(words.matching(name, headings)) or any(
            words.headed(name, each) for each in (*frame.above, *labels)
        )

    names = words.split_names(options.values, is_known)
    found = [words.matching(name, headings) for name in names]
    named["values"] = [each[0] for each in found if len(each) == 1]
    return named, above, [name for name, each in zip(names, found, strict=True) if len(each) != 1]


def _check(frame: Frame, named: Named) -> None:
    seen: dict[int, str] = {}
    for option, columns in named.items():
        for i in columns:
            if seen.setdefault(i, option) != option and (seen[i], option) != ("series", "group"):
                raise Refusal.TWO_ROLES(first=seen[i], second=option, name=show(frame.name(i)))


def _check_undated(frame: Frame, first: int, has_names: bool) -> None:
    """Words in front may be dates in a spelling of their own, and newest first."""
    cells, layout = frame.fields[first].top(1000), frame.layout
    row = next((i for i, cell in enumerate(cells) if not is_missing(cell)), 0)
    has_words = is_words(cells[row]) or is_date(cells[row])
    if has_names or (
        has_words and (names_id(frame.headings[first]) or any(map(part_of_year, frame.headings)))
    ):
        raise Refusal.NO_TIMES(argument=layout.argument)
    if has_words:
        raise BadCell(Refusal.NOT_A_DATE, cells[row]).at(layout.place(layout.start + row))


def _is_aside(frame: Frame, column: int, is_text: bool, has_times: bool, purpose: Purpose) -> bool:
    """Remarks, among them the warnings beside one of our own results, and the times again in another form."""
    heading, field = frame.headings[column], frame.fields[column]
    if purpose is Purpose.REGRESSORS:
        is_last = is_blank(heading) and column == len(frame.fields) - 1
        return is_text and (
            words.names_remarks(heading) or (is_last and field.split(None).is_filled.mean() < 0.2)
        )
    if words.names_remarks(heading) or (has_times and is_text and words.names_time(heading)):
        return True
    return has_times and column < MOST_LABELS and all(map(is_date, field.top(3)))


def _records(frame: Frame, spare: list[int], worded: list[int]) -> Flags:
    """All rows but a broker's notices."""
    is_record = np.ones(len(frame.fields[0]), bool)
    for i in [i for i in spare if i not in worded][:1]:
        _, rows, others = frame.fields[i].split(None)
        is_record[rows[others.where(lambda cell: isinstance(cell, str) and _EVENT.match(cell))]] = False
    return is_record


def _labels(
    frame: Frame, named: list[int], spare: list[int], worded: list[int], rows: Flags | None
) -> Labels:
    """`rows` are the records of a long table. In no other, Store heads the numbers of stores."""
    is_coded = rows is not None and worded and any(map(words.names_observation, frame.headings[:MOST_LABELS]))
    labels = {i: tidied(frame.fields[i].coded()) for i in named}
    for i in spare[:MOST_LABELS]:
        heading, top = frame.headings[i], frame.fields[i].top(200)
        is_code = is_coded and not (names_quantity(heading) or words.names_observation(heading))
        is_id = names_id(heading) or (is_code and 2 * len(set(map(str, top))) < len(top))
        if is_id or i in worded:
            column = tidied(frame.fields[i].coded())
            if (
                (is_id or not is_flags(column))
                if i in worded
                else (rows is not None or len(column.cells) == 1)
            ):
                labels[i] = column
    for i, column in labels.items():
        if rows is not None and None in column.cells:
            full, codes = column.part(rows).filled_down(), column.codes.copy()
            codes[rows] = full.codes + len(column.cells)
            labels[i] = Coded(column.cells + full.cells, codes).merged().part(slice(None))
    return labels


def _one_of(numeric: list[int], frame: Frame, has_labels: bool, has_names: bool, is_long: bool) -> list[int]:
    """The one column of values among names and codes. None where each column may be a series."""
    likely = [
        i for i in numeric if names_quantity(frame.headings[i]) or words.names_observation(frame.headings[i])
    ]
    if not (has_names or is_long):
        is_official = has_labels and len(likely) == 1 and words.names_observation(frame.headings[likely[0]])
        others = (frame.fields[i].coded() for i in numeric if i not in likely)
        return likely if is_official and all(len(each.cells) == 1 for each in others) else []
    if not likely and len(numeric) > 1 and is_long:
        likely = [i for i in numeric if not is_flags(frame.fields[i].coded())]
    likely = likely or numeric
    if len(likely) > 1 and is_long:
        names = [frame.name(i) for i in likely]
        raise Refusal.WHICH_VALUES(
            argument=frame.layout.argument, names=listed(names), first=listed(names[:1])
        )
    return likely if len(likely) == 1 else []


def _every_named(frame: Frame, numeric: list[int], spoilt: list[int]) -> list[int]:
    """With the columns that have a name and no numbers, up to a gap, after which come footnotes."""
    empty = []
    for i in range(min(numeric, default=0), len(frame.fields)):
        if is_empty(frame.fields[i]) and all(is_blank(row[i]) for row in frame.above):
            break
        if is_empty(frame.fields[i]) and frame.heading(i) and not words.names_remarks(frame.headings[i]):
            empty.append(i)
    return sorted({*numeric, *spoilt, *empty}) if numeric else []
