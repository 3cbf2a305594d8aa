"""The list of items: what it says of each, and the new items that it adds to those of the sales."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, is_missing, show
from xlforecast.engine.arrays import Array, Indices
from xlforecast.errors import FormulaError, nearest, warn
from xlforecast.reader.headings import as_flag, spelt
from xlforecast.reader.options import Mark
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.entries import matched, with_details
from xlforecast.reader.planning.lead_times import UNIT, lead_times
from xlforecast.reader.planning.listing import Listing, read_listing, recognised
from xlforecast.reader.planning.names import members_of, name_columns
from xlforecast.reader.planning.periods import Periods

_COUNT = r"(?:qty|quantity|units|stock|inventory|current|total)"
HEADINGS = {
    "Lead time": rf"(?:\w+ )?(?:lead ?times?|lead|lt|delivery time)(?:,? (?:in )?{UNIT})?",
    "Service level": r"(?:\w+ )?(?:service(?: ?level)?|c?sl)(?: target)? ?%?",
    "Pack size": r"(?:pack|case|carton|lot) ?(?:size|qty|quantity)|pack|case pack|order multiple"
    r"|units per (?:pack|case|carton)",
    "On hand": rf"(?:{_COUNT} )?on ?hand(?: {_COUNT})?|{_COUNT} available|available {_COUNT}|soh|qoh"
    rf"|(?:current |closing |in )?(?:stock|inventory)(?: {_COUNT}| level| position)?",
    "On order": rf"(?:{_COUNT} )?(?:on order|in transit|open pos?)(?: {_COUNT})?",
    "Price": r"(?:(?:unit|list|selling|sales) )?price(?: per unit| [a-z]{3}| ?[$€£])?|unit cost",
    "Like": r"like(?: (?:item|sku|product))?|similar to|replaces|predecessor",
    "Launch": r"(?:launch|start)(?: (?:date|month|week|period))?",
    "End": r"(?:end|end of life|eol|phase ?out|discontinued?)(?: (?:date|month|week|period|on))?",
}
"""The columns that a plan uses, with the ways in which they are headed."""
_FIGURES = tuple(HEADINGS)[:6]


class Items(NamedTuple):
    """What the list says of each item of the plan. A number is NaN where it says nothing."""

    lead_time: Array
    """In periods."""
    service: Array
    pack: Array
    on_hand: Array
    on_order: Array
    price: Array
    like: Indices
    """The item that it borrows from, or -1."""
    launch: Array
    end: Array
    """The indices of its first and its last period on sale, moved inwards by any part that is not."""
    given: dict[Cell, list[Cell]]
    """The cells of those columns under their own headings, as they were typed."""


def list_of_items(value: object, decimal: Mark | None) -> Listing | None:
    return read_listing(value, "items", HEADINGS, decimal)


def read_items(listing: Listing | None, panel: Panel, periods: Periods) -> tuple[Panel, Items]:
    """The panel with the list's new items last and its other columns as details, and what it says."""
    listing = listing or Listing("items", [None], [[]], [], {}, None)
    if not (columns := name_columns(listing, panel)):
        raise FormulaError("items has no column of names: select it too, as the first.")
    listing, panel, places = matched(listing, columns, panel)

    def spread(values: Array, blank: float = np.nan) -> Array:
        every = np.full(len(panel.names), blank)
        every[places] = values
        return every

    def cells_in(column: int) -> list[Cell]:
        cells = dict(zip(places.tolist(), listing.columns[column], strict=True))
        return [None if is_blank(cell := cells.get(i)) else cell for i in range(len(panel.names))]

    launches, ends = (
        periods.edges(listing, "Launch", is_end=False),
        np.fmin.reduce([_ends(each, periods) for each in _each_column(listing, "End")]),
    )
    for i in np.flatnonzero(ends + 1 <= launches)[:1].tolist():
        raise listing.fault("End", i, "which is before its Launch: correct one of them")
    figures = [spread(_figures(listing, name, periods)) for name in _FIGURES]
    figures = [
        np.where(np.isnan(own), other, own)
        for own, other in zip(figures, _in_sales(panel, periods), strict=True)
    ]
    lead_time, service, pack, on_hand, on_order, price = figures
    like = spread(_likes(listing, panel, places), -1).astype(np.int64)
    given = {listing.headings[j]: cells_in(j) for j in sorted(listing.known.values())}
    items = Items(
        lead_time, service, pack, on_hand, on_order, price, like, spread(launches), spread(ends), given
    )
    others = [j for j in range(len(listing.headings)) if j not in (*columns, *listing.known.values())]
    headings = (f"Column {j + 1}" if is_blank(listing.headings[j]) else listing.headings[j] for j in others)
    return with_details(panel, dict(zip(headings, map(cells_in, others), strict=True))), items


def _figures(listing: Listing, name: str, periods: Periods) -> Array:
    if name == "Lead time":
        return lead_times(listing, periods)
    if name == "Service level":
        return _service_levels(listing)
    if name == "Price":
        return listing.within(name, listing.numbers(name), 0, np.inf, "a price")
    if name == "On order":  # such as that, and In transit too
        parts = [each.counts(name) for each in _each_column(listing, name)]
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    if name == "On hand":
        return listing.counts(name)
    packs = listing.within(name, listing.counts(name), 0, np.inf, "a number of units")
    return np.where(packs > 0, packs, np.nan)


def _each_column(listing: Listing, name: str) -> list[Listing]:
    """The list once for each column whose heading means `name`, and at least once."""
    columns = [j for j, heading in enumerate(listing.headings) if name in recognised([heading], HEADINGS)]
    return [listing._replace(known={name: j}) for j in columns] or [listing]


def _in_sales(panel: Panel, periods: Periods) -> Iterator[Array]:
    """The same figures from the sales' own columns, as in a sheet with a row for each item."""
    headings, count = list(panel.details), len(panel.names)
    columns, known = list(panel.details.values()), recognised(headings, HEADINGS)
    argument = f"the series of {periods.whole.layout.argument}"
    listing = Listing(argument, headings, columns, list(range(1, count + 1)), known, periods.options.decimal)
    for name in _FIGURES:
        try:
            yield _figures(listing, name, periods)
        except FormulaError as error:  # the column may mean something else
            warn([f"The column {show(listing.heading(name))} was not used. {error}"])
            yield np.full(count, np.nan)


def _ends(listing: Listing, periods: Periods) -> Array:
    """A column such as Discontinued may just say yes or no."""
    is_dated = periods.whole.calendar.is_dated
    flags = [
        cell if isinstance(cell, bool) or (is_dated and cell in (0, 1)) else as_flag(cell)
        for cell in listing.cells("End")
    ]
    dated = [i for i, flag in enumerate(flags) if flag is None]
    ends = np.where(np.array(flags, float) == 1, len(periods.whole.stamps) - 1, np.nan)
    ends[dated] = periods.edges(listing.part(dated), "End", is_end=True)
    return ends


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
