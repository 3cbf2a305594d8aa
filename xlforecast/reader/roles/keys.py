"""Labels beside the rows, or above the columns: which tell the series apart, and which mark only totals."""

import re
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing
from xlforecast.reader import headings as words
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import is_name, listed, names_id, names_total, plain_words, spelt
from xlforecast.reader.notes import Refusal
from xlforecast.reader.table import Coded, Codes, Field, Flags, count_pairs, paired, renumbered, together

LabelsAt = dict[int, Coded]
"""Labels, by the column or the row of the header that holds them."""
Named = dict[str, list[int]]
"""The columns, or the rows of the header, that each option names."""
_CODE = re.compile(r"\S*\d\S*")


class Names(NamedTuple):
    keys: dict[Cell, Coded]
    """The labels that tell series apart, by heading."""
    groups: dict[Cell, Coded]
    details: dict[Cell, Coded]
    """The other labels."""
    totals: list[Cell]
    """The labels that were left out as totals."""


def is_text(field: Field) -> bool:
    """Whether a column holds more names than anything else."""
    top = [cell for cell in field.top(9) if not is_missing(cell)]
    if not any(map(is_name, top)) and (len(top) > 4 or not len(field.split(None).rows)):
        return False
    column = field.coded()
    names, others = (column.counts()[list(map(test, column.cells))].sum() for test in (is_name, is_missing))
    return bool(2 * names > len(field) - others)


def tidied(column: Coded) -> Coded:
    """Merge labels that differ only in invisible spaces or in type, as 7 and "7" do. 007 stays apart."""
    return column.merged(lambda cell: cell if cell is None else spelt(cell))


def is_flags(column: Coded) -> bool:
    cells = [cell for cell in column.cells if not is_missing(cell)]
    return len(cells) <= 4 and all(words.as_flag(cell) is not None for cell in cells)


def chosen(
    labels: LabelsAt, names: list[Cell], length: int, are_parts: bool = False
) -> tuple[Flags, list[Cell]]:
    """Mark the entries whose labels match `names`. Also return the names that match no label.

    `are_parts` says that they make one name together, so that each must match another column of labels.
    """
    found: dict[int, list[int]] = {}
    unknown = []
    for name in names:
        free = sorted(i for i in labels if not (are_parts and i <= max(found, default=-1)))
        matches = ((i, words.headed(name, list(map(spelt, labels[i].cells)))) for i in (*free, *labels))
        if match := next((each for each in matches if each[1]), None):
            found.setdefault(match[0], []).extend(match[1])
        else:
            unknown.append(name)
    is_chosen = np.ones(length, bool)
    for i, codes in found.items():
        is_chosen &= np.isin(labels[i].codes, codes)
    return is_chosen, unknown


def find_totals(
    labels: LabelsAt, is_untimed: Flags, has_timed: bool = True, has_means: bool = True
) -> tuple[Flags, list[Cell]]:
    """Mark the entries that their labels alone show to be totals, and return those labels.

    Dairy Total is one if it has no time, or if its column also has Dairy and one to its right is blank.
    Entries with a time count only with `has_timed`, and one called Average only with `has_means`.
    """
    totals, has_blank = np.zeros_like(is_untimed), np.zeros_like(is_untimed)
    names: list[Cell] = []
    if not any(names_total(cell) for column in labels.values() for cell in column.cells):
        return totals, []
    blanks = {i: column.where(lambda cell: cell is None) for i, column in labels.items()}
    for i, column in sorted(labels.items(), reverse=True):
        if any(map(names_total, column.cells)):
            known = set(map(plain_words, column.cells))
            is_alone = np.all([blank for j, blank in blanks.items() if j != i], axis=0)
            found = (
                column.where(words.is_only_total)
                | (column.where(lambda cell: words.total_of(cell) in known) & has_blank)  # noqa: B023
                | (column.where(lambda cell: plain_words(cell) in ("average", "mean")) & is_alone & has_means)
            )
            found &= has_timed and (found.mean() < 0.5 or not (found | blanks[i]).all())
            found |= column.where(names_total) & is_untimed
            totals, names = totals | found, names + column.part(found).cells
        if blanks[i].mean() < 0.5:
            has_blank |= blanks[i]
    return (totals, names) if not totals.all() else (~totals, [])


def find_keys(
    labels: LabelsAt, heading: Callable[[int], Cell], time: Codes, argument: str | None, repeats: bool = False
) -> list[int]:
    """Choose, greedily, the fewest columns of labels that give each series one row for each time.

    If several would do and `argument` is given, the error asks which. `repeats` says that a series may have
    several rows for a time, as transactions do.
    """
    # An order's number or a row's own text would make a series of each row.
    is_few = {i: not time.any() or len(each.cells) <= 0.7 * len(time) for i, each in labels.items()}
    usable = {i: each for i, each in labels.items() if is_few[i] or words.names_thing(heading(i))}
    usable = {i: each for i, each in usable.items() if not words.names_remarks(heading(i))}
    usable = {i: x for i, x in usable.items() if not _is_reworded(i, usable, heading, time, repeats)}
    is_sparse = {i: each.where(lambda cell: cell is None).mean() >= 0.5 for i, each in usable.items()}
    ranked = sorted(usable, key=lambda i: (is_sparse[i], not names_id(heading(i)), -len(usable[i].cells), i))
    full = [i for i in ranked if not is_sparse[i]]

    def determines(first: int, second: int) -> bool:
        return count_pairs(usable[first].codes, usable[second].codes) == len(usable[first].cells)

    def ask(columns: list[int]) -> None:
        if argument and len(columns) > 1:
            names = [heading(i) for i in sorted(columns)]
            raise Refusal.WHICH_NAMES(argument=argument, names=listed(names), first=listed(names[:1]))

    if repeats:
        finest = sorted(full, key=lambda i: -len(usable[i].cells))
        ask([*finest[:1], *(i for i in finest[1:] if not determines(finest[0], i))])
        return finest[:1]
    keys: list[int] = []
    joined, found = np.zeros(len(time), np.int32), count_pairs(np.zeros_like(time), time)
    while found < len(time) and (left := [i for i in ranked if i not in keys and len(usable[i].cells) > 1]):
        counts = {i: count_pairs(renumbered(paired(joined, usable[i].codes))[1], time) for i in left}
        best = max(left, key=lambda i: (counts[i] > found and not is_sparse[i], counts[i]))
        # A column that parts only a stray duplicate, and cuts other series in two, is no name.
        cuts = count_pairs(joined, usable[best].codes) - int(joined.max()) - 1
        if counts[best] == found or (keys and cuts > counts[best] - found):
            break
        if is_sparse[best] and counts[best] - found < len(time) / 10:
            break
        if not keys and counts[best] == len(time):
            rivals = [i for i in left if counts[i] == counts[best] and i in full and not determines(best, i)]
            ask([best, *(i for i in rivals if names_id(heading(i)) == names_id(heading(best)))])
        keys.append(best)
        joined, found = renumbered(paired(joined, usable[best].codes))[1], counts[best]
    plain = [i for i in full if not time.any() or names_id(heading(i)) or len(usable[i].cells) == 1]
    return sorted(keys) or plain[:1]


def _is_reworded(
    i: int, labels: LabelsAt, heading: Callable[[int], Cell], time: Codes, repeats: bool
) -> bool:
    """Whether a column has more labels than a likelier name only because they change with time.

    Such is an item's description. If rows repeat a time, the old and the new wording may share one.
    """

    def likeness(j: int) -> tuple[bool, bool]:
        return names_id(heading(j)), all(_CODE.fullmatch(spelt(cell)) for cell in labels[j].cells[:99])

    for j, name in labels.items():
        if 1 < len(name.cells) < len(labels[i].cells) <= 3 * len(name.cells) and likeness(j) > likeness(i):
            pairs, both = renumbered(paired(name.codes, labels[i].codes))
            shared = count_pairs(both, time) - count_pairs(name.codes, time)
            if shared <= (len(pairs) - len(name.cells) if repeats and time.any() else 0):
                return True
    return False


def varying(labels: LabelsAt, keys: list[int], rows: Flags, groups: list[int]) -> list[int]:
    """The columns of labels that change within a series, such as Actual and Budget, which a note names."""
    others = [i for i in labels if keys and i not in keys + groups and len(labels[i].cells) > 1]
    series = together([labels[i] for i in keys]).codes[rows] if others else np.empty(0, np.int32)
    return [i for i in others if count_pairs(series, labels[i].codes[rows]) > count_pairs(series, series)]


def _lead(frame: Frame) -> int:
    return (frame.times or (0,))[-1] if frame.layout.across else 0


def header_labels(frame: Frame) -> list[Cell]:
    """The label at the start of each row of the header, or else its number."""
    column, line = _lead(frame), "Column" if frame.layout.across else "Row"
    return [f"{line} {i + 1}" if is_blank(row[column]) else row[column] for i, row in enumerate(frame.above)]


def from_header(
    frame: Frame, values: list[int], named: Named, wanted: list[Cell], is_panel: bool
) -> tuple[list[int], Names]:
    """Keep the columns of values that are `wanted` and are not totals, and name them from the header."""
    layout, leads, labels = frame.layout, header_labels(frame), {}
    for i, row in enumerate(frame.above):  # a title names no column, and a price or a count is no name
        cells = [row[j] for j in values[:200] if not is_blank(row[j])]
        is_label = cells and (names_id(leads[i]) or 2 * sum(map(is_name, cells)) > len(cells))
        if is_label or i == layout.names or i in named["series"] + named["group"]:
            labels[i] = tidied(Coded.of([row[j] for j in values]))
    own = {i: each for i, each in labels.items() if layout.across or i == layout.names}
    is_total, totals = find_totals(own if is_panel else {}, np.zeros(len(values), bool), True, layout.across)
    labels = {i: each.filled_down() if len(labels) > 1 else each for i, each in labels.items()}
    is_kept, unknown = chosen(labels, wanted, len(values))
    if unknown or not (is_kept := is_kept & ~is_total).any():
        name = (unknown or wanted or totals)[-1]
        raise words.unknown_name("values", name, frame.headings, layout.line, layout.argument)
    if not is_kept.all():
        values, labels = list(compress(values, is_kept)), {i: x.part(is_kept) for i, x in labels.items()}
    keys = named["series"] or [i for i in labels if i == layout.names]
    may_choose = len(labels) > 1 and not named["series"]
    if may_choose and ((layout.across and is_panel) or len(labels[keys[0]].cells) < len(values)):
        keys = find_keys(labels, leads.__getitem__, np.zeros(len(values), np.int32), None) or keys
    names = {leads[i]: labels[i] for i in keys}
    if len(keys) < 2:
        cells = labels[keys[0]].line() if keys else [None] * len(values)
        if is_panel:
            cells = [frame.name(j) if cell is None else cell for j, cell in zip(values, cells, strict=True)]
        names = {"Column": tidied(Coded.of(cells))}
    details = {}
    for i, row in enumerate(frame.above if is_panel else ()):
        count, is_headed = sum(not is_blank(row[j]) for j in values), not is_blank(row[_lead(frame)])
        is_detail = count > (not is_headed) and (i in labels or (is_headed and layout.across))  # no title
        if is_detail and i not in keys + named["group"] and not names_total(leads[i]):
            details[leads[i]] = labels[i] if i in labels else Coded.of([row[j] for j in values])
    return values, Names(names, {leads[i]: labels[i] for i in named["group"]}, details, totals)
