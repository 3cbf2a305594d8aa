"""The names in a planner's list, and the items or groups that they mean."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from xlforecast.cells import Cell, is_missing
from xlforecast.engine.arrays import Indices
from xlforecast.reader.headings import headed, is_only_total, names_thing, plain_words, spelt, total_of
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.table import Coded


def name_columns(listing: Listing, panel: Panel) -> list[int]:
    """The columns that name an entry: those headed as in the sales, or as items are, or else the first."""
    free = [j for j in range(len(listing.headings)) if j not in listing.known.values()]
    keys = [j for heading in panel.keys for j in headed(heading, listing.headings)[:1]]
    if keys and not headed("Series", listing.headings[:1]):
        return keys if len(keys) == len(panel.keys) or min(free, default=0) in keys else free[:1]
    return ([j for j in free if names_thing(listing.headings[j])] or free)[:1]


def names_in(listing: Listing, columns: list[int]) -> list[Cell]:
    """Each entry's name, joined as that of a series is. None if it has none."""
    rows = zip(*(listing.columns[j] for j in columns), strict=True)
    parts = ([cell for cell in row if not is_missing(cell)] for row in rows)
    return [" | ".join(map(spelt, each)) if each[1:] else each[0] if each else None for each in parts]


def members_in(
    listing: Listing, columns: list[int], panel: Panel, groups: Mapping[Cell, Indices]
) -> list[Indices | None]:
    """The items that each entry means. A part of a name, such as a SKU with no store, means several."""
    found = members_of(names_in(listing, columns), panel, groups)
    if len(panel.keys) == 1:
        return found
    parts = []
    for heading, cells in panel.keys.items():
        for j in set(headed(heading, listing.headings)[:1]) & set(columns):
            known = by_label(cells)
            parts.append((listing.columns[j], places_of(listing.columns[j], list(known)), [*known.values()]))
    for i in range(len(found)):
        given = [
            own[places[i]] if places[i] >= 0 else None
            for cells, places, own in parts
            if not is_missing(cells[i])
        ]
        if 0 < len(given) < len(panel.keys) and all(each is not None for each in given):
            members = reduce(np.intersect1d, [each for each in given if each is not None])
            found[i] = members if len(members) else None
    return found


def members_of(names: list[Cell], panel: Panel, groups: Mapping[Cell, Indices]) -> list[Indices | None]:
    """The items that each name means: an item, one of the `groups`, all, or those with that label."""
    found: list[Indices | None] = [None] * len(names)

    def look_among(known: Mapping[Cell, Indices]) -> None:
        members = list(known.values())
        for spelling in (names, [total_of(name) or name for name in names]):  # Dairy Total is Dairy
            lost = [i for i, each in enumerate(found) if each is None and names[i] is not None]
            for i, place in zip(lost, places_of([spelling[i] for i in lost], list(known)), strict=True):
                found[i] = members[place] if place >= 0 else None

    look_among({name: np.array([i]) for i, name in enumerate(panel.names)})
    look_among(groups)
    for cells in (panel.keys | panel.groups | panel.details).values():
        if any(each is None for each in found):
            look_among({label: own for label, own in by_label(cells).items() if isinstance(label, str)})
    every = np.arange(len(panel.names))
    return [
        every if x is None and (is_only_total(name) or plain_words(name) == "all") else x
        for name, x in zip(names, found, strict=True)
    ]


def by_label(cells: list[Cell]) -> dict[Cell, Indices]:
    """The items that have each label of a column."""
    column = Coded.of(cells)
    members = np.split(column.codes.argsort(kind="stable"), column.counts().cumsum()[:-1])
    return {label: own for label, own in zip(column.cells, members, strict=True) if label is not None}
