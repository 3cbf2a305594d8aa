"""The list of items: what it says of each, and the new items that it adds to those of the sales."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing, show
from xlforecast.engine.arrays import Array, Indices
from xlforecast.errors import FormulaError, nearest
from xlforecast.reader.headings import headed, is_only_total, names_thing, plain_words, spelt, total_of
from xlforecast.reader.options import Mark
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.listing import Listing, read_listing
from xlforecast.reader.planning.names import members_in, members_of, name_columns, names_in
from xlforecast.reader.planning.periods import DAYS_IN, MOST_LEAD, Periods

_UNIT = r"(?:days?|weeks?|wks?|months?|mths?|quarters?|years?|periods?|[dwm])"
_FOOTNOTE = re.compile(r"^\*|:(?: |$)|^\d+ (?:items|rows|records)|(?:\S+ ){7}")
HEADINGS = {
    "Lead time": rf"(?:\w+ )?(?:lead ?times?|lead|lt)(?:,? (?:in )?{_UNIT})?",
    "Service level": r"(?:\w+ )?(?:service(?: ?level)?|sl)(?: target)? ?%?",
    "Pack size": r"(?:pack|case|carton|lot) ?(?:size|qty|quantity)|pack|case pack|order multiple"
    r"|units per (?:pack|case|carton)",
    "On hand": r"(?:\w+ )?on ?hand(?: \w+)?|(?:current |in )?(?:stock|inventory)|soh|qoh",
    "Price": r"(?:(?:unit|list|selling|sales) )?price(?: per unit| [a-z]{3}| ?[$€£])?",
    "Like": r"like(?: (?:item|sku|product))?|similar to|replaces|predecessor",
    "Launch": r"(?:launch|start)(?: (?:date|month|week|period))?",
    "End": r"(?:end|end of life|eol|phase ?out|discontinued?)(?: (?:date|month|week|period|on))?",
}
"""The columns that a plan uses, with the ways in which they are headed."""


class Items(NamedTuple):
    """What the list says of each item of the plan. A number is NaN where it says nothing."""

    lead_time: Array
    """In periods."""
    service: Array
    pack: Array
    on_hand: Array
    price: Array
    like: Indices
    """The item that it borrows from, or -1."""
    launch: Array
    end: Array
    """The indices of its first and its last period on sale."""
    given: dict[Cell, list[Cell]]
    """The cells of those columns under their own headings, as they were typed."""


def list_of_items(value: object, decimal: Mark | None) -> Listing | None:
    return read_listing(value, "items", HEADINGS, decimal)


def read_items(listing: Listing | None, panel: Panel, periods: Periods) -> tuple[Panel, Items]:
    """The panel with the list's new items last and its other columns as details, and what it says."""
    listing = listing or Listing("items", [None], [[]], [], {}, None)
    if not (columns := name_columns(listing, panel)):
        raise FormulaError("items has no column of names: select it too, as the first.")
    listing, names = _named(listing, columns, panel)
    if _is_entry(listing, columns, panel):
        raise FormulaError("items has no header: select it too, with headings such as Lead time or Like.")
    listing, names, places = _one_each(listing, names, members_in(listing, columns, panel, {}), panel)
    panel, places = _with_new(panel, listing, names, places)

    def spread(values: Array, blank: float = np.nan) -> Array:
        every = np.full(len(panel.names), blank)
        every[places] = values
        return every

    def cells_in(column: int) -> list[Cell]:
        cells = dict(zip(places.tolist(), listing.columns[column], strict=True))
        return [None if is_blank(cell := cells.get(i)) else cell for i in range(len(panel.names))]

    def numbers(name: str, low: float, wanted: str) -> Array:
        return spread(listing.within(name, listing.numbers(name), low, np.inf, wanted))

    launches, ends = periods.named(listing, "Launch"), periods.named(listing, "End")
    for i, (launch, end) in enumerate(zip(launches, ends, strict=True)):
        if launch and end and end[-1] < launch[0]:
            raise listing.fault("End", i, "which is before its Launch: correct one of them")
    packs = numbers("Pack size", 0, "a number of units")
    items = Items(
        spread(_lead_times(listing, periods)),
        spread(_service_levels(listing)),
        np.where(packs > 0, packs, np.nan),
        spread(listing.numbers("On hand")),
        numbers("Price", 0, "a price"),
        spread(_likes(listing, panel, places), -1).astype(np.int64),
        spread(np.array([each[0] if each else np.nan for each in launches])),
        spread(np.array([each[-1] if each else np.nan for each in ends])),
        {listing.headings[j]: cells_in(j) for j in sorted(listing.known.values())},
    )
    others = [j for j in range(len(listing.headings)) if j not in (*columns, *listing.known.values())]
    headings = (f"Column {j + 1}" if is_blank(listing.headings[j]) else listing.headings[j] for j in others)
    return _with_details(panel, dict(zip(headings, map(cells_in, others), strict=True))), items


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
    """An entry for each item, its name, and its place or -1. One for several gives way to a narrower one."""
    entries = [
        (i, -1 if own is None else int(own[0]))
        for i, own in enumerate(members)
        if own is None or len(own) == 1
    ]
    taken = {place for _, place in entries}
    shared = [(i, own.tolist()) for i, own in enumerate(members) if own is not None and len(own) > 1]
    for i, places in sorted(shared, key=lambda each: len(each[1])):
        if not is_missing(listing.cells("On hand")[i]):
            raise FormulaError(
                f"{show(names[i])} in {listing.place(i)} stands for {len(places):,} series, which cannot share "
                f"an On hand: give each a row, named as in the plan, such as {show(panel.names[places[0]])}."
            )
        entries += [(i, place) for place in places if place not in taken]
        taken.update(places)
    rows = [i for i, _ in entries]
    return listing.part(rows), [names[i] for i in rows], np.array([place for _, place in entries], np.int64)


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
    if added and not has_ours and any(all(map(is_missing, cells)) for cells in launches):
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


def _with_details(panel: Panel, columns: dict[Cell, list[Cell]]) -> Panel:
    """The panel with these columns too. Where the sales have the same, they only fill its blanks."""
    groups, details = dict(panel.groups), dict(panel.details)
    for heading, cells in columns.items():
        labels = groups if headed(heading, list(groups)) else details
        if same := headed(heading, list(labels)):
            heading = list(labels)[same[0]]
            known = [cell for cell in dict.fromkeys(labels[heading]) if cell is not None]
            spelling = {plain_words(cell): cell for cell in known}  # dairy is the sales' Dairy
            pairs = zip(labels[heading], cells, strict=True)
            cells = [spelling.get(plain_words(new), new) if old is None else old for old, new in pairs]
        if labels is groups or not headed(heading, list(panel.keys)):
            labels[heading] = cells
    return panel._replace(groups=groups, details=details)


def _lead_times(listing: Listing, periods: Periods) -> Array:
    """Each lead time in periods. Its unit is in its cell or the heading, and is otherwise days."""

    def unit_in(cell: Cell, usual: str) -> str:
        found = re.search(rf"(?<![a-z]){_UNIT}\b", plain_words(cell)) if isinstance(cell, str) else None
        return next(each for each in (*DAYS_IN, "period") if each[0] == found[0][0]) if found else usual

    name = "Lead time"
    usual = unit_in(listing.headings[listing.known[name]], "day") if name in listing.known else "day"
    counts = listing.numbers(name, lambda text: re.sub(rf"(?i)(?<=\d) ?{_UNIT}\.?\s*$", "", text))
    counts = listing.within(name, counts, 0, np.inf, "a length of time")
    given = list(zip(counts.tolist(), (unit_in(cell, usual) for cell in listing.cells(name)), strict=True))
    found = {each: periods.length_of(*each) for each in set(given) if each[0] >= 0}
    lengths = np.array([found.get(each, np.nan) for each in given])
    return listing.within(name, lengths, 0, MOST_LEAD, f"within the limit of {MOST_LEAD:,} periods")


def _service_levels(listing: Listing) -> Array:
    levels = listing.numbers(name := "Service level")
    levels = np.where(levels > 1, levels / 100, levels)
    return listing.within(name, levels, 0.5, 0.99999, "from 50% to under 100%, as 95% is")


def _likes(listing: Listing, panel: Panel, places: Indices) -> Array:
    cells = [None if is_missing(cell) else cell for cell in listing.cells("Like")]
    likes = np.full(len(cells), -1.0)
    for i, members in enumerate(members_of(cells, panel, {})):
        if cells[i] is not None and (members is None or len(members) > 1):
            meant = nearest(spelt(cells[i]), map(spelt, panel.names))
            cure = f"did you mean {show(meant)}?" if meant else "give an item's name, or clear it."
            raise FormulaError(f"Like in {listing.place(i)} is {show(cells[i])}, which is no item: {cure}")
        if members is not None and members[0] != places[i]:
            likes[i] = members[0]
    return likes
