"""The list of overrides: whose forecast each changes, when, by how much and why."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_missing, show
from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.planning.spreading import Change
from xlforecast.errors import FormulaError, nearest
from xlforecast.reader.headings import headed, plain_words, spelt
from xlforecast.reader.options import Mark
from xlforecast.reader.panel.members import values_of
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.listing import Listing, read_listing
from xlforecast.reader.planning.names import members_in, name_columns, names_in
from xlforecast.reader.planning.periods import Periods
from xlforecast.reader.planning.sales import repaired

QUANTITY, CHANGE, UNTIL = "Quantity", "Change %", "Until"
HEADINGS = {
    "Period": r"(?!to |until |end |through |last )(?:\w+ )?(?:period|month|week|quarter|date|day)"
    r"(?: (?:ending|starting|of|from))?|when|from|start",
    UNTIL: r"(?:to|until|end|through|last)(?: (?:period|month|week|date))?|(?:period|month|week|date) to",
    CHANGE: r"(?:% ?|percent |pct )?(?:change|uplift|adjustment)(?: ?%| pct| percent| in %)?|%|percent",
    QUANTITY: r"(?:new |override )?(?:quantity|qty|units|volume)|override",
    "Reason": r"reasons?|why|comments?|notes?|remarks?",
}
"""The columns that a plan uses, with the ways in which they are headed."""


class Override(NamedTuple):
    name: Cell
    change: Change
    reason: str | None
    row: int


class Overrides(NamedTuple):
    current: list[Override]
    listing: Listing | None = None
    """The list as it was typed, less any that were dropped."""
    n_past: int = 0
    """How many were dropped, because their periods are over."""


def read_overrides(
    value: object,
    panel: Panel,
    groups: Mapping[Cell, Indices],
    periods: Periods,
    ahead: Indices,
    decimal: Mark | None,
    drops_past: bool,
) -> Overrides:
    """Read the overrides of a plan for the periods `ahead`. One for any other period is an error."""
    if not (listing := read_listing(value, "overrides", HEADINGS, decimal)):
        return Overrides([])
    columns = name_columns(listing, panel)
    if not (columns and "Period" in listing.known and {QUANTITY, CHANGE} & listing.known.keys()):
        raise FormulaError(
            "overrides lacks a heading: select a column of names, and columns headed Period, "
            "and Quantity or Change %."
        )
    figures = zip(listing.cells(QUANTITY), listing.cells(CHANGE), strict=True)
    listing = listing.part([i for i, cells in enumerate(figures) if not all(map(is_missing, cells))])
    spans = _spans(listing, periods)
    kept = [i for i, span in enumerate(spans) if not (drops_past and span and span[-1] < ahead[0])]
    n_past, listing, spans = len(spans) - len(kept), listing.part(kept), [spans[i] for i in kept]

    names, found = names_in(listing, columns), members_in(listing, columns, panel, groups)
    for j, heading in enumerate(listing.headings):  # a family's row may have its name under Family
        if j not in columns and headed(heading, [*panel.groups, *panel.details]) and None in names:
            others = members_in(listing, [j], panel, groups)
            for i in (i for i, name in enumerate(names) if name is None):
                names[i], found[i] = names_in(listing.part([i]), [j])[0], others[i]
    quantities = _quantities(listing)
    changes = listing.within(CHANGE, _fractions(listing), -1, np.inf, "a change of -100% or more")
    overrides, seen = [], dict[bytes, dict[int, set[int]]]()
    for i, members in enumerate(found):
        if members is None:
            raise _unknown(names[i], listing.place(i), [*panel.names, *groups])
        if quantities[i] >= 0 and abs(changes[i]) > 0:
            raise FormulaError(f"There is a Quantity and a Change % in {listing.place(i)}: clear one.")
        span, steps = spans[i], np.flatnonzero(np.isin(ahead, spans[i] or ()))
        if not (span and len(steps)) or (span[-1] > ahead[-1] and quantities[i] >= 0):
            cure = "raise h" if span and span[-1] > ahead[-1] else "delete the row"
            plan = f"{periods.text(ahead[0])} to {periods.text(ahead[-1])}"
            shown = None  # a date may have come as its serial number
            if span and len(span) == 1 and 0 <= span[0] < len(periods.stamps):
                shown = periods.text(span[0])
            rest = f"which is not within the plan, {plan}: correct it, or {cure}"
            raise listing.fault("Period", i, rest, shown)
        is_group = bool(places_of([names[i]], [panel.names[members[0]]])[0] < 0 or len(members) > 1)
        own, earlier = set(span), seen.setdefault(bytes([is_group]) + np.sort(members).tobytes(), {})
        for k, other in earlier.items():  # a month within a quarter is the narrower, and wins
            if own & other and not (own < other or other < own):
                raise FormulaError(
                    f"{show(names[i])} has an override in row {listing.rows[k]:,} and another for the same "
                    f"period in {listing.place(i)}: make them one."
                )
        earlier[i] = own
        quantity = quantities[i]
        if quantity > 0 and span[0] < ahead[0]:  # such as a quarter that has begun
            quantity = max(quantity - _sold(panel, members, span[0]), 0.0)
        reason, change = listing.cells("Reason")[i], Change(members, steps, quantity, changes[i], is_group)
        overrides.append(Override(names[i], change, None if is_missing(reason) else spelt(reason), i))
    return Overrides(overrides, listing, n_past)


def _spans(listing: Listing, periods: Periods) -> list[range | None]:
    spans, firsts = periods.named(listing, "Period"), periods.edges(listing, "Period", is_end=False)
    lasts, is_open = (
        periods.edges(listing, UNTIL, is_end=True),
        plain_words(listing.heading("Period")) == "from",
    )
    for i, (span, until) in enumerate(zip(spans, periods.named(listing, UNTIL), strict=True)):
        if span and is_open and not until:
            raise FormulaError(f"The override in {listing.place(i)} has no last period: give it under To.")
        if span and until:
            if firsts[i] % 1 or lasts[i] % 1:
                name, index = ("Period", span[0]) if firsts[i] % 1 else (UNTIL, until[-1])
                cure = f"write whole periods, like {periods.text(index)}, with a figure that suits them"
                raise listing.fault(name, i, f"which is within a period: {cure}")
            if until[-1] < span[0]:
                raise listing.fault(UNTIL, i, "which is before its Period: correct one of them")
            spans[i] = range(span[0], until.stop)
    return spans


def _quantities(listing: Listing) -> Array:
    for i, cell in enumerate(listing.cells(QUANTITY)):
        if isinstance(cell, str) and (cell.strip().startswith("+") or "%" in cell):
            raise listing.fault(QUANTITY, i, f"which is a change: give the new quantity, or use {CHANGE}")
    return listing.within(QUANTITY, listing.counts(QUANTITY), 0, np.inf, "a quantity to sell")


def _sold(panel: Panel, members: Indices, first: int) -> float:
    """What these items have sold from the period `first` on."""
    shared, rows = panel.shared, (panel.member(i) for i in members.tolist() if i < panel.n_read)
    sales = (values_of(repaired(own, shared), shared.timeline, shared.options) for own in rows)
    return float(sum(np.nansum(own[max(first, 0) :]) for own in sales))


def _unknown(name: Cell, place: str, known: list[Cell]) -> FormulaError:
    if name is None:
        return FormulaError(f"There is no name in {place}: add that of an item or a group.")
    meant = nearest(spelt(name), map(spelt, known))
    cure = f"did you mean {show(meant)}?" if meant else "correct it, or list it in items if it is new."
    return FormulaError(f"{show(name)} in {place} is no item or group: {cure}")


def _fractions(listing: Listing) -> Array:
    """Each Change % as a fraction. A cell that shows 10% holds 0.1, and one that shows 10 means the same."""
    numbers = listing.numbers(CHANGE)
    is_marked = np.array(["%" in cell for cell in map(str, listing.cells(CHANGE))], bool)
    bare = np.where(is_marked, np.nan, numbers)
    if not (is_marked.any() or re.search("%|percent|pct", plain_words(listing.heading(CHANGE)))):
        for i in np.flatnonzero(np.abs(bare) > 1)[:1].tolist():
            cure = f"head the column {CHANGE}, or give the new figures under {QUANTITY}"
            raise listing.fault(CHANGE, i, f"which may be units or percent: {cure}")
    has_fractions, has_points = ((np.abs(bare) < 1) & (bare != 0)).any(), ((bare < -1) | (bare >= 5)).any()
    is_unclear = (bare > 1) & (bare < 10) & (has_fractions == has_points)
    for i in np.flatnonzero(is_unclear)[:1].tolist():
        raise listing.fault(
            CHANGE,
            i,
            f"which may be {bare[i]:g}% or {100 * bare[i]:g}%: "
            f"type {bare[i]:g}% for the first, and '{100 * bare[i]:g}% with its apostrophe for the second",
        )
    is_points = (bare < -1) | (bare >= 10) | ((np.abs(bare) >= 1) & has_points & (not has_fractions))
    return np.where(is_points, numbers / 100, numbers)
