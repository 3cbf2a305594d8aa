"""Matching the rows of a list of items to the series of the sales, to which it may add new ones."""

import re

import numpy as np

from xlforecast.cells import Cell, is_missing, show
from xlforecast.engine.arrays import Indices
from xlforecast.errors import FormulaError, warn
from xlforecast.reader.headings import (
    headed,
    is_only_total,
    is_words,
    names_thing,
    plain_words,
    spelt,
    total_of,
)
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.planning.names import members_in, names_in

_FOOTNOTE = re.compile(r"^\*|:(?: |$)|^\d+ (?:items|rows|records)|(?:\S+ ){7}")


def matched(listing: Listing, columns: list[int], panel: Panel) -> tuple[Listing, Panel, Indices]:
    """An entry for each item, the panel with the new items last, and each entry's place in it."""
    listing, names = _named(listing, columns, panel)
    if _is_entry(listing, columns, panel):
        raise FormulaError("items has no header: select it too, with headings such as Lead time or Like.")
    listing, names, places = _one_each(listing, names, members_in(listing, columns, panel, {}), panel)
    return listing, *_with_new(panel, listing, names, places)


def _named(listing: Listing, columns: list[int], panel: Panel) -> tuple[Listing, list[Cell]]:
    """The entries that are items, and their names. A total is none, nor a footnote or a family's title."""
    names, kept = names_in(listing, columns), []
    labels = {plain_words(cell) for cells in (panel.groups | panel.details).values() for cell in set(cells)}
    for i, name in enumerate(names):
        is_bare = all(is_missing(cells[i]) for j, cells in enumerate(listing.columns) if j not in columns)
        is_title = is_bare and (plain_words(name) in labels or _FOOTNOTE.search(plain_words(name)))
        is_title = is_title or (total_of(name) in labels and places_of([name], panel.names)[0] < 0)
        if name is None and not all(is_missing(listing.cells(each)[i]) for each in listing.known):
            if i + 1 < len(names):  # the last may be a total with no label
                raise FormulaError(f"There is no name in {listing.place(i)}: add it, or delete the row.")
        elif name is not None and not is_only_total(name) and not is_title:
            kept.append(i)
    return listing.part(kept), [names[i] for i in kept]


def _is_entry(listing: Listing, columns: list[int], panel: Panel) -> bool:
    """Whether what was taken for the header is an item's row, or anything else that heads no names."""
    heading = listing.headings[columns[0]]
    if listing.known or heading is None or names_thing(heading) or headed(heading, list(panel.keys)):
        return False
    return not listing.rows or bool(places_of([heading], panel.names)[0] >= 0)


def _one_each(
    listing: Listing, names: list[Cell], members: list[Indices | None], panel: Panel
) -> tuple[Listing, list[Cell], Indices]:
    """Each item's entry, name, and place or -1. One for several fills the blanks of narrower ones."""
    entries = [
        (i, -1 if own is None else int(own[0]))
        for i, own in enumerate(members)
        if own is None or len(own) == 1
    ]
    wider: dict[int, list[int]] = {}
    shared = [(i, own.tolist()) for i, own in enumerate(members) if own is not None and len(own) > 1]
    for i, places in sorted(shared, key=lambda each: len(each[1])):
        if not all(is_missing(listing.cells(name)[i]) for name in ("On hand", "On order")):
            raise FormulaError(
                f"{show(names[i])} in {listing.place(i)} stands for {len(places):,} series, which cannot "
                f"share a stock: give each a row, named as in the plan, like {show(panel.names[places[0]])}."
            )
        for place in places:
            wider.setdefault(place, []).append(i)
    taken = {place for _, place in entries}
    entries += [(rows[0], place) for place, rows in wider.items() if place not in taken]
    own = listing.part([i for i, _ in entries])
    for k, (i, place) in enumerate(entries):
        for j in listing.known.values() if place in wider else ():
            cells = (listing.columns[j][row] for row in (i, *wider[place]))
            own.columns[j][k] = next((cell for cell in cells if not is_missing(cell)), None)
    return own, [names[i] for i, _ in entries], np.array([place for _, place in entries], np.int64)


def _with_new(panel: Panel, listing: Listing, names: list[Cell], known: Indices) -> tuple[Panel, Indices]:
    """The panel with the items that have no sales, and each entry's place in it."""
    new: dict[str, int] = {}
    places, rows = [], dict[int, int]()
    for i, (name, place) in enumerate(zip(names, known.tolist(), strict=True)):
        count = len(panel.names) + len(new)
        places.append(new.setdefault(spelt(name).casefold(), count) if place < 0 else place)
        first = rows.setdefault(places[-1], i)
        if first < i and any(spelt(cells[first]) != spelt(cells[i]) for cells in listing.columns):
            raise FormulaError(
                f"{show(name)} is in row {listing.rows[first]:,} and again in {listing.place(i)}: "
                "keep one of them."
            )
    added = [names[rows[place]] for place in new.values()]
    has_ours = any(place < len(panel.names) for place in places)
    launches = zip(listing.cells("Like"), listing.cells("Launch"), strict=True)
    if not has_ours and sum(all(map(is_missing, cells)) for cells in launches) > 1:
        raise FormulaError(
            f"No name in items is in the sales, which have {show(panel.names[0])} where items has "
            f"{show(added[0])}: use the same names, give a new item a Like, or clear the list."
        )
    parts = [[name] if len(panel.keys) == 1 else spelt(name).split(" | ") for name in added]
    keys = {
        heading: [*cells, *(each[k] if len(each) == len(panel.keys) else None for each in parts)]
        for k, (heading, cells) in enumerate(panel.keys.items())
    }
    groups, details = (
        {heading: keys.get(heading) or [*cells, *[None] * len(added)] for heading, cells in labels.items()}
        for labels in (panel.groups, panel.details)
    )
    panel = panel._replace(names=[*panel.names, *added], keys=keys, groups=groups, details=details)
    return panel, np.array(places, np.int64)


def with_details(panel: Panel, columns: dict[Cell, list[Cell]]) -> Panel:
    """The panel with these columns too. Where the sales have the same, they only fill its blanks."""
    groups, details = dict(panel.groups), dict(panel.details)
    for heading, cells in columns.items():
        labels = groups if headed(heading, list(groups)) else details
        if same := headed(heading, list(labels)):
            heading = list(labels)[same[0]]
            known = [cell for cell in dict.fromkeys(labels[heading]) if cell is not None]
            spelling = {plain_words(cell): cell for cell in known}  # dairy is the sales' Dairy
            pairs = list(zip(labels[heading], cells, strict=True))
            for name, (old, new) in (
                zip(panel.names, pairs, strict=True) if 2 * len(known) <= len(cells) else ()
            ):
                if is_words(old) and is_words(new) and plain_words(old) != plain_words(new):
                    cause = f"The {spelt(heading)} of {show(name)} is {show(old)} in the sales, which count,"
                    warn([f"{cause} and {show(new)} in the items: correct one, or group by another column."])
                    break
            cells = [spelling.get(plain_words(new), new) if old is None else old for old, new in pairs]
        if labels is groups or not headed(heading, list(panel.keys)):
            labels[heading] = cells
    return panel._replace(groups=groups, details=details)
