"""Labels beside the rows, or above the columns: which tell the series apart, and which mark only totals."""

import re
from collections.abc import Mapping

import numpy as np

from xlforecast.cells import Cell, is_missing
from xlforecast.reader.headings import (
    as_flag,
    headed,
    is_only_total,
    is_words,
    listed,
    names_id,
    names_remarks,
    names_thing,
    names_total,
    plain_words,
    spelt,
    total_of,
)
from xlforecast.reader.notes import Refusal
from xlforecast.reader.table import Coded, Codes, Flags, Split, count_pairs, paired, renumbered

Labels = dict[int, Coded]
"""By the column, or the row of the header, that holds them."""

_WITH_UNIT = re.compile(r"\W*\d[\d.,]*(?:\s+\S{1,3}|[*#]*)\s*")


def is_name(cell: Cell) -> bool:
    """007 is one, and 12 kg is not."""
    if not isinstance(cell, str):
        return False
    return (is_words(cell) and not _WITH_UNIT.fullmatch(cell)) or (
        cell[:1] == "0" != cell and cell.isdecimal()
    )


def is_text(split: Split) -> bool:
    """Whether a column holds more names than anything else."""
    if not len(split.rows):
        return False
    cells, counts = split.others.cells, split.others.counts()
    others = np.count_nonzero(~np.isnan(split.numbers)) + counts[[not is_missing(c) for c in cells]].sum()
    return bool(2 * counts[list(map(is_name, cells))].sum() > others)


def tidied(column: Coded) -> Coded:
    """A space that cannot be seen makes no other name, nor does 7 stored as text. 007 is another."""
    return column.merged(lambda cell: cell if cell is None else spelt(cell))


def is_flags(column: Coded) -> bool:
    cells = [cell for cell in column.cells if not is_missing(cell)]
    return len(cells) <= 4 and all(as_flag(cell) is not None for cell in cells)


def chosen(labels: Labels, names: list[Cell], length: int) -> tuple[Flags, list[Cell]]:
    """What has one of the names in each of the labels that holds any; and the names that none holds."""
    found: dict[int, list[int]] = {}
    unknown = []
    for name in names:
        matches = {i: codes for i, column in labels.items() if (codes := headed(name, column.cells))}
        for i in list(matches)[:1]:
            found.setdefault(i, []).extend(matches[i])
        if not matches:
            unknown.append(name)
    is_chosen = np.ones(length, bool)
    for i, codes in found.items():
        is_chosen &= np.isin(labels[i].codes, codes)
    return is_chosen, unknown


def find_totals(labels: Labels, length: int) -> tuple[Flags, list[Cell]]:
    """What its labels alone show to be a total, and what those are called.

    Dairy Total is one if its column also has Dairy, and a column of names to its right has nothing.
    """
    totals, has_blank, names = np.zeros(length, bool), np.zeros(length, bool), []
    if not any(names_total(cell) for column in labels.values() for cell in column.cells):
        return totals, []
    blanks = {i: column.where(lambda cell: cell is None) for i, column in labels.items()}
    for i, column in sorted(labels.items(), reverse=True):
        if any(map(names_total, column.cells)):
            known = set(map(plain_words, column.cells))
            is_alone = np.all([blank for j, blank in blanks.items() if j != i], axis=0)
            found = (
                column.where(is_only_total)
                | (column.where(lambda cell: total_of(cell) in known) & has_blank)  # noqa: B023
                | (column.where(lambda cell: plain_words(cell) in ("average", "mean")) & is_alone)
            )
            if not (found | blanks[i]).all() or (found.any() and not found.all() and found.mean() < 0.5):
                totals |= found
                names += column.part(found).cells
        if blanks[i].mean() < 0.5:
            has_blank |= blanks[i]
    return (totals, names) if not totals.all() else (~totals, [])


def find_keys(
    labels: Labels, headings: Mapping[int, Cell], time: Codes, argument: str | None, has_repeats: bool = False
) -> list[int]:
    """The fewest labels that give a series one row for each time.

    Where several would do, it asks about the `argument`, if one is given. `has_repeats` says that a series
    may have more rows, as transactions do.
    """
    # An order's number or a row's own text would make a series of each row.
    usable = {
        i: each
        for i, each in labels.items()
        if not names_remarks(headings[i])
        and (not time.any() or names_thing(headings[i]) or len(each.cells) <= 0.7 * len(time))
    }
    is_sparse = {i: each.where(lambda cell: cell is None).mean() >= 0.5 for i, each in usable.items()}
    ranked = sorted(usable, key=lambda i: (is_sparse[i], not names_id(headings[i]), -len(usable[i].cells), i))
    full = [i for i in ranked if not is_sparse[i]]

    def determines(first: int, second: int) -> bool:
        return count_pairs(usable[first].codes, usable[second].codes) == len(usable[first].cells)

    def ask(columns: list[int]) -> None:
        if argument and len(columns) > 1:
            names = [headings[i] for i in sorted(columns)]
            raise Refusal.WHICH_NAMES(argument=argument, names=listed(names), first=listed(names[:1]))

    if has_repeats:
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
            ask([best, *(i for i in rivals if names_id(headings[i]) == names_id(headings[best]))])
        keys.append(best)
        joined, found = renumbered(paired(joined, usable[best].codes))[1], counts[best]
    plain = [i for i in full if not time.any() or names_id(headings[i]) or len(usable[i].cells) == 1]
    return sorted(keys) or plain[:1]
