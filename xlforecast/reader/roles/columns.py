"""Giving each column its role (time, value, name or regressor), and finding the rows that are records."""

import re
from enum import Enum
from itertools import chain
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing, show
from xlforecast.reader import headings as words
from xlforecast.reader.dates.split import part_of_year
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import is_date, is_words, listed, names_id, plain_words
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.layout.header import MOST_LABELS
from xlforecast.reader.notes import BadCell, Note, Noted, Refusal
from xlforecast.reader.numbers import read_value
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.roles import keys as labelling
from xlforecast.reader.roles.keys import LabelsAt, Named, Names, is_flags, tidied
from xlforecast.reader.roles.time_columns import TimeColumn, find_times
from xlforecast.reader.table import Coded, Field, Flags, is_empty, renumbered
from xlforecast.reader.words.categories import holds_categories

_EVENT = re.compile(r"[\d.,:/ ]*(?:dividend|stock splits?|capital gains?)\b", re.IGNORECASE)
"""What a broker writes in a row of its own among the prices."""


class Purpose(Enum):
    """What a table is read for, which decides the columns that count."""

    SERIES = "Every column of numbers is a series."
    REGRESSORS = "Every column but the times counts, whatever it holds."
    PANEL = "A total is no series, and one that cannot be read still gets its row."


class Roles(NamedTuple):
    times: list[TimeColumn]
    values: list[int]
    rows: Names
    columns: Names
    """The names in the header, one for each of `values`. `rows` has those beside the rows."""
    named: Named
    is_record: Flags
    notes: tuple[Note, ...]


class _Columns(NamedTuple):
    """The columns' roles once the times are found. `worded` hold text, and `aside` are ignored."""

    named: Named
    times: list[TimeColumn]
    spare: list[int]
    """The columns that may yet be names or values."""
    worded: set[int]
    aside: list[int]


class _Records(NamedTuple):
    is_record: Flags
    wanted: list[Cell]
    """The names in `values=` that no row has."""
    labels: LabelsAt
    keys: list[int]
    totals: list[Cell]
    is_long: bool = False


def find_roles(frame: Frame, purpose: Purpose, options: ReadOptions) -> Roles:
    named, above, wanted = _named(frame, options)
    columns, is_panel = _columns(frame, named, purpose, options), purpose is Purpose.PANEL
    records = _records(frame, columns, wanted, purpose, options)
    values, keys = _values(frame, columns, records, purpose)
    if not values:
        raise Refusal.NO_VALUES(argument=frame.layout.argument)
    if named["group"] and not keys:
        raise Refusal.GROUP_OF_COLUMNS()
    may_repeat = not is_panel or keys or len(values) < 2 or options.aggregate or named["values"]
    if not may_repeat and any(each.share_distinct(records.is_record) < 2 / 3 for each in columns.times):
        raise Refusal.NO_NAMES(argument=frame.layout.argument)

    labels = records.labels
    rest = set(columns.spare) - labels.keys() - columns.worded if keys else {*columns.spare, *columns.aside}
    unused = sorted(rest - {*values}) + labelling.varying(labels, keys, records.is_record, named["group"])
    names = [frame.name(i) for i in unused if is_panel or plain_words(frame.headings[i]) != "note"]
    code = Noted.CHOSEN if keys else Noted.UNUSED
    note = code(chosen=listed([frame.name(values[0])]), names=listed(names))
    by_key, by_group = ({frame.name(i): labels[i] for i in each} for each in (keys, named["group"]))
    values, by_column = labelling.from_header(frame, values, above, records.wanted, is_panel)
    others = {frame.name(i): each for i, each in labels.items() if i not in keys + named["group"]}
    by_row = Names(by_key, by_group, others, records.totals)
    notes = (note,) if names and not named["values"] else ()
    return Roles(columns.times, values, by_row, by_column, named, records.is_record, notes)


def _named(frame: Frame, options: ReadOptions) -> tuple[Named, Named, list[Cell]]:
    """The columns and the rows of the header that options name, and the names of series in `values=`."""
    layout, headings, leads = frame.layout, frame.headings, labelling.header_labels(frame)
    named: Named = {"series": [], "group": [], "values": [], "x": [], "exclude": []}
    above: Named = {"series": [], "group": []}
    cells = {"series": options.series, "group": options.group, "x": options.x, "exclude": options.exclude}
    for option, cell in cells.items():
        if cell is not None:
            is_above = layout.across or words.headed(str(cell).split(",")[0], leads[: layout.names])
            if option in above and is_above:
                above[option] = words.pick(option, cell, leads, "column", layout.argument)
            else:
                named[option] = words.pick(option, cell, headings, layout.line, layout.argument)

    def is_known(name: Cell) -> bool:
        labels = (each.coded().cells for each in frame.fields[:MOST_LABELS] if labelling.is_text(each))
        return any(words.headed(name, each) for each in chain(frame.above, labels))

    names = words.split_names(options.values, is_known)
    found = [words.matching(name, headings) for name in names]
    unmatched = [name for name, each in zip(names, found, strict=True) if not each]
    if any(words.headed(name, row) for name in unmatched for row in frame.above):
        return named, above, names  # together they name a column, by several rows of the header
    named["values"] = [each[0] for each in found if len(each) == 1]
    return named, above, [name for name, each in zip(names, found, strict=True) if len(each) != 1]


def _columns(frame: Frame, named: Named, purpose: Purpose, options: ReadOptions) -> _Columns:
    layout, taken = frame.layout, {i for columns in named.values() for i in columns}
    used = [i for i, field in enumerate(frame.fields) if i in taken or not is_empty(field)]
    if used == [0] and len(frame.fields) > 1 and not layout.across:
        raise Refusal.EMPTY_LINE(argument=layout.argument)
    free = [i for i in used if i not in taken]
    worded = {i for i in free[:MOST_LABELS] if labelling.is_text(frame.fields[i])}
    coded = worded | {i for i in free[:MOST_LABELS] if names_id(frame.headings[i])}
    may_have_times = len(used) > 1 or options.time is not None or frame.times
    times, timed = find_times(frame, free, coded, options) if may_have_times else ([], set())
    own = [i for each in times for i in each.columns]
    _check_one_role_each(frame, named | {"time": own})
    if not times and len(used) > 1 and options.time is None and not layout.across:
        if purpose is not Purpose.REGRESSORS or not _repeats_words(frame.fields[used[0]]):
            _check_undated(frame, used[0], bool(named["series"]))
        for i in sorted(worded) if purpose is not Purpose.REGRESSORS else ():
            column = frame.fields[i].coded()
            is_full = len(column.cells) > 1 and column.where(is_missing).mean() < 0.1
            if is_full and not (is_flags(column) or words.names_remarks(frame.headings[i])):
                _check_undated(frame, i, False)
    free = [i for i in free if i not in own]
    aside = [i for i in free if i in timed or _is_aside(frame, i, i in worded, bool(times), purpose)]
    aside = aside if len(aside) < len(free) or named["values"] else []
    return _Columns(named, times, sorted(set(free) - set(aside)), worded, aside)


def _check_one_role_each(frame: Frame, named: Named) -> None:
    seen: dict[int, str] = {}
    for option, columns in named.items():
        for i in columns:
            if seen.setdefault(i, option) != option and (seen[i], option) != ("series", "group"):
                raise Refusal.TWO_ROLES(first=seen[i], second=option, name=show(frame.name(i)))


def _repeats_words(field: Field) -> bool:
    """Whether a column holds categories, whose words come again as those for times would not."""
    return holds_categories(field) and len(field.coded().cells) <= max(2, 0.8 * len(field))


def _check_undated(frame: Frame, first: int, has_names: bool) -> None:
    """Refuse words beside undated values: they may be dates in an unknown spelling, and newest first."""
    cells, layout = frame.fields[first].top(1000), frame.layout
    row = next((i for i, cell in enumerate(cells) if not is_missing(cell)), 0)
    has_words = is_words(cells[row]) or is_date(cells[row])
    is_item, has_months = names_id(frame.headings[first]), any(map(part_of_year, frame.headings))
    if has_names or (is_item and has_months) or (has_words and (is_item or has_months)):
        raise Refusal.NO_TIMES(argument=layout.argument)
    if has_words:
        raise BadCell(Refusal.NOT_A_DATE, cells[row]).at(layout.place(layout.start + row))


def _is_aside(frame: Frame, column: int, is_text: bool, has_times: bool, purpose: Purpose) -> bool:
    """Whether to ignore a column: remarks, the warnings beside a formula's result, or the times again."""
    heading, field = frame.headings[column], frame.fields[column]
    if purpose is Purpose.REGRESSORS:
        is_last = is_blank(heading) and column == len(frame.fields) - 1
        has_sentences = is_text and is_last and any(map(_is_sentence, field.coded().cells))
        return has_sentences or (is_text and words.names_remarks(heading))
    if words.names_remarks(heading):  # or a Treasury note's yield
        return is_text or field.split(None).is_filled.mean() < 0.5 or len(field.coded().cells) < 5
    if has_times and is_text and words.names_time(heading):
        return True
    return has_times and column < MOST_LABELS and all(map(is_date, field.top(3)))


def _is_sentence(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.count(" ") > 3 and (cell.endswith(".") or len(cell) > 60)


def _records(
    frame: Frame, columns: _Columns, wanted: list[Cell], purpose: Purpose, options: ReadOptions
) -> _Records:
    """Find the rows that are not totals or a broker's notices, and the labels that tell series apart."""
    is_record, keys = np.ones(len(frame.fields[0]), bool), columns.named["series"]
    for i in [i for i in columns.spare if i not in columns.worded][:1]:
        _, places, others = frame.fields[i].split(None)
        is_record[places[others.where(lambda cell: isinstance(cell, str) and _EVENT.match(cell))]] = False
    if purpose is Purpose.REGRESSORS or len(columns.times) != 1:
        return _Records(is_record, wanted, {}, [], [])
    (time,), is_panel, totals = columns.times, purpose is Purpose.PANEL, list[Cell]()
    rows = is_record & (time.stamps > NO_TIME)
    has_others = len(columns.spare) + len(keys) + len(columns.named["values"]) > 1
    is_long = has_others and time.share_distinct(rows) < 1
    labels = _labels(frame, columns, rows if is_long else None)
    if is_long:
        picked, unknown = labelling.chosen(labels, wanted, len(rows), "|" in str(options.values))
        drops_totals = bool(is_panel or options.aggregate) and unknown == wanted
        is_total, totals = labelling.find_totals(labels, ~rows & is_record, drops_totals)
        is_record, wanted = is_record & picked & ~is_total, unknown
    if not (rows := rows & is_record).any():
        raise Refusal.NO_SERIES(argument=frame.layout.argument)
    is_summed, asked = bool(options.aggregate and is_long), frame.layout.argument if is_panel else None
    if labels and not keys and (is_panel or (is_long and not is_summed)):
        own, stamps = {i: each.part(rows) for i, each in labels.items()}, time.stamps[rows]
        keys = labelling.find_keys(own, frame.name, renumbered(stamps - stamps.min())[1], asked, is_summed)
    return _Records(is_record, wanted, labels, keys, totals, is_long or bool(columns.named["series"]))


def _labels(frame: Frame, columns: _Columns, rows: Flags | None) -> LabelsAt:
    """The columns of labels. Codes count only in a long table, whose records are `rows`, or if constant."""
    has_codes = rows is not None and columns.worded and any(map(words.names_observation, frame.headings))
    labels = {i: tidied(frame.fields[i].coded()) for i in columns.named["series"] + columns.named["group"]}
    for i in columns.spare[:MOST_LABELS]:
        heading, field, is_text = frame.headings[i], frame.fields[i], i in columns.worded
        top = field.top(200) if has_codes and not _names_values(heading) else ()
        is_code = 2 * len(set(map(str, top))) < len(top)
        if (is_id := names_id(heading) or is_code) or is_text:
            column = tidied(field.coded())
            if (is_id or not is_flags(column)) if is_text else (rows is not None or len(column.cells) == 1):
                labels[i] = column
    for i, column in labels.items():
        if rows is not None and None in column.cells:
            full, codes = column.part(rows).filled_down(), column.codes.copy()
            codes[rows] = full.codes + len(column.cells)
            labels[i] = Coded(column.cells + full.cells, codes).merged().part(slice(None))
    return labels


def _names_values(heading: Cell) -> bool:
    return words.names_quantity(heading) or words.names_observation(heading)


def _values(
    frame: Frame, columns: _Columns, records: _Records, purpose: Purpose
) -> tuple[list[int], list[int]]:
    """The columns of values, and the keys that go with them: none, where each column is a series."""
    labels, keys, is_long, is_panel = records.labels, records.keys, records.is_long, purpose is Purpose.PANEL
    if purpose is Purpose.REGRESSORS or columns.named["values"]:
        return columns.named["values"] or columns.spare, keys
    numeric = [i for i in columns.spare if i not in labels and i not in columns.worded]
    likely = [i for i in numeric if _names_values(frame.headings[i])] if labels else []
    if keys and is_long:
        if not likely and len(numeric) > 1:
            likely = [i for i in numeric if not is_flags(frame.fields[i].coded())]
        likely = likely or numeric
        if len(names := [frame.name(i) for i in likely]) > 1:
            first, argument = listed(names[:1]), frame.layout.argument
            raise Refusal.WHICH_VALUES(argument=argument, names=listed(names), first=first)
        return likely, keys
    if keys and len(likely or numeric) == 1:  # one item's rows, or those of items that follow one another
        return likely or numeric, keys
    is_official = len(likely) == 1 and words.names_observation(frame.headings[likely[0]])
    if is_official and all(len(frame.fields[i].coded().cells) == 1 for i in numeric if i not in likely):
        return likely, []
    worded = [i for i in columns.spare if i in columns.worded]
    if not (is_panel and numeric) or is_long:
        return numeric or worded, []
    # A series that is spoilt or empty gets its row too, but flags are none, and footnotes follow a gap.
    others = [i for i in worded if any(map(read_value, frame.fields[i].coded().cells))]
    for i in range(numeric[0], len(frame.fields)):
        field = frame.fields[i]
        is_unfilled = is_empty(field)
        if is_unfilled and all(is_blank(row[i]) for row in frame.above):
            break
        is_faulty = i in worded and (frame.layout.across or not _are_marks(field))
        if (is_unfilled or is_faulty) and frame.heading(i) and not words.names_remarks(frame.headings[i]):
            others.append(i)
    return sorted({*numeric, *others}), []


def _are_marks(field: Field) -> bool:
    """Whether a column holds flags such as A and P, or a remark on some rows."""
    column = field.coded()
    return None in column.cells or len(column.cells) < 2 or all(len(str(cell)) < 4 for cell in column.cells)
