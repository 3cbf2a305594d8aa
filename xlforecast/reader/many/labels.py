"""The columns of names: which of them tell the series apart, and which rows are only totals."""

import numpy as np

from xlforecast.cells import Cell, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader.headings import is_words, names_total, plain_words
from xlforecast.reader.many.frame import Frame
from xlforecast.reader.many.words import (
    as_flag,
    is_only_total,
    listed,
    names_id,
    names_remarks,
    names_thing,
    spelt,
    total_of,
)
from xlforecast.reader.table import Coded, Codes, Flags, Split, renumbered

Labels = dict[int, Coded]
"""By column."""


def is_text(split: Split) -> bool:
    """Whether a column holds more names than numbers."""
    cells, counts = split.others.cells, split.others.counts()
    is_name = [
        is_words(cell) or (isinstance(cell, str) and cell[:1] == "0" != cell and cell.isdecimal())
        for cell in cells
    ]
    others = np.count_nonzero(~np.isnan(split.numbers)) + counts[[not is_missing(c) for c in cells]].sum()
    return bool(2 * counts[is_name].sum() > others)


def tidied(column: Coded) -> Coded:
    """A space after a name makes no other series, nor does 7 stored as text. 007 is another."""
    return column.merged(lambda cell: cell if cell is None else spelt(cell))


def is_flags(column: Coded) -> bool:
    cells = [cell for cell in column.cells if not is_missing(cell)]
    return len(cells) <= 4 and all(as_flag(cell) is not None for cell in cells)


def total_rows(labels: Labels, length: int) -> tuple[Flags, list[Cell]]:
    """The rows that are totals by their labels alone, and what they are called.

    Dairy Total is one if its column also has Dairy, and a column of names to its right has nothing.
    """
    totals, has_blank, names = np.zeros(length, bool), np.zeros(length, bool), []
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
            if not found.all():
                totals |= found
                names += column.part(found).cells
        if blanks[i].mean() < 0.5:
            has_blank |= blanks[i]
    return totals, names


def filled_down(column: Coded) -> Coded | None:
    """A pivot table, or a merged cell, shows a name once above its rows."""
    blank = column.where(lambda cell: cell is None)
    if not len(blank) or blank[0] or 2 * blank.sum() < len(blank):
        return None
    shown = column.codes[~blank]
    if (np.diff(shown) == 0).any():
        return None
    return column.part(np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank)))))


def _joined(first: Codes, second: Codes) -> Codes:
    return renumbered(first.astype(np.int64) * (int(second.max(initial=0)) + 1) + second)[1]


def count_pairs(first: Codes, second: Codes) -> int:
    """Those that are distinct."""
    pairs = np.sort(first.astype(np.int64) * (int(second.max(initial=0)) + 1) + second)
    return int(np.count_nonzero(np.diff(pairs))) + 1


def find_keys(
    labels: Labels, time: Codes, frame: Frame, has_repeats: bool, is_wide: bool = False
) -> list[int]:
    """The fewest columns that give a series one row for each time.

    `has_repeats` says that it may have more, as transactions do. `is_wide` says that each row is a series.
    """
    usable = {
        i: column
        for i, column in labels.items()
        if not names_remarks(frame.headings[i]) and column.where(lambda cell: cell is None).mean() < 0.5
    }
    # An order's number or a row's own text would make a series of each row.
    usable = {
        i: each
        for i, each in usable.items()
        if is_wide or names_thing(frame.headings[i]) or len(each.cells) <= 0.7 * len(time)
    }
    ranked = sorted(usable, key=lambda i: (not names_id(frame.headings[i]), -len(usable[i].cells), i))

    def determines(first: int, second: int) -> bool:
        return count_pairs(usable[first].codes, usable[second].codes) == len(usable[first].cells)

    if has_repeats:
        finest = sorted(ranked, key=lambda i: -len(usable[i].cells))
        if others := [i for i in finest[1:] if not determines(finest[0], i)]:
            raise _which([finest[0], *others], frame)
        return finest[:1]
    keys: list[int] = []
    joined, found = np.zeros(len(time), np.int32), count_pairs(np.zeros_like(time), time)
    while found < len(time) and (left := [i for i in ranked if i not in keys]):
        counts = {i: count_pairs(_joined(joined, usable[i].codes), time) for i in left}
        best = max(left, key=counts.__getitem__)
        # A column that parts only a stray duplicate, and cuts other series in two, is no name.
        cuts = count_pairs(joined, usable[best].codes) - int(joined.max()) - 1
        if counts[best] == found or (keys and cuts > counts[best] - found):
            break
        rivals = [i for i in left if counts[i] == counts[best] and not determines(best, i)]
        rivals = [i for i in rivals if names_id(frame.headings[i]) == names_id(frame.headings[best])]
        if rivals and not keys and not is_wide and counts[best] == len(time):
            raise _which([best, *rivals], frame)
        keys.append(best)
        joined, found = _joined(joined, usable[best].codes), counts[best]
    plain = [i for i in ranked if is_wide or names_id(frame.headings[i]) or len(usable[i].cells) == 1]
    return sorted(keys) or plain[:1]


def _which(columns: list[int], frame: Frame) -> FormulaError:
    names = [frame.name(i) for i in sorted(columns)]
    return FormulaError(
        f"Several columns of {frame.argument} could name the series ({listed(names)}): "
        f"add series={listed(names[:1])}, or list several with commas."
    )
