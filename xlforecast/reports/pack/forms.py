"""The pack's sheets of items and overrides: all that was typed before, and room to type more."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, as_number, is_missing
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.files.tables import Layout, Workbook
from xlforecast.functions.batch.views import Report
from xlforecast.functions.planning.setup import Setup
from xlforecast.reader.headings import as_name, headed
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning import items, overrides
from xlforecast.reader.planning.listing import Listing, recognised
from xlforecast.reader.planning.names import members_in, name_columns
from xlforecast.reader.planning.overrides import CHANGE, Overrides
from xlforecast.reader.table import Coded
from xlforecast.reports.pack import ITEMS, OVERRIDES
from xlforecast.reports.pack.sheets import width_of

_HINTS = {
    "Lead time": "From order to delivery. A unit may follow the number: 3 weeks.",
    "Service level": "The chance of not running out in a lead time, such as 95%.",
    "Pack size": "Orders are rounded up to whole packs.",
    "On hand": "Today's stock.",
    "On order": "What has been ordered, and has not yet come.",
    "Price": "With prices, exceptions and classes are ranked by money.",
    "Like": "The item whose level and season a new one borrows.",
    "Launch": "The first period on sale.",
    "End": "The last period on sale. The plan is 0 after it.",
    "Period": "A period of the plan, or several: 2027Q2, or Jan-Mar 2027.",
    "Quantity": "The plan for that period. Or leave it empty, and give a Change %.",
    CHANGE: "Added to the statistical forecast, such as 10% or -25%.",
}
_ADVICE = {
    ITEMS: "Fill in the yellow cells that you know, save, and run xlforecast plan again. "
    "For a new item, add a row with Like and Launch.",
    OVERRIDES: "Give an item, a family or Total, a period, and a Quantity or a Change %. "
    "Save, and run xlforecast plan again.",
}
_FAMILY = "Family"
_WIDTHS = {"Reason": 50, "Like": 20, "Launch": 13, "End": 13, "Period": 13}


def items_form(listing: Listing | None, panel: Panel) -> Listing:
    """The list with a row for every item, every column that a plan uses, and the items' labels."""
    keys = ["Series" if each == "Column" else each for each in panel.keys] or ["Series"]
    listing = listing or Listing("items", keys, [[] for _ in keys], [], {}, None)
    named = name_columns(listing, panel)
    for heading in (each for each in keys if named[1:] and not headed(each, listing.headings)):
        listing = _inserted(listing, max(named) + 1, heading, [None] * len(listing.rows))
    named = name_columns(listing, panel)
    found = members_in(listing, named, panel, {})
    places = [int(each[0]) if each is not None and len(each) == 1 else -1 for each in found]
    added = np.setdiff1d(np.arange(len(panel.names)), places).tolist()
    columns = [[*cells, *[None] * len(added)] for cells in listing.columns]
    for j, cells in zip(named, panel.keys.values() if named[1:] else [panel.names], strict=True):
        columns[j][len(places) :] = [cells[i] for i in added]
    places += added
    form = listing._replace(columns=columns, rows=list(range(len(places))))
    at = max(named) + 1
    labels = {x: cells for x, cells in (panel.details | panel.groups).items() if x not in panel.keys}
    labels |= {} if panel.groups or headed(_FAMILY, list(labels)) else {_FAMILY: [None] * len(panel.names)}
    for heading, cells in labels.items():
        if recognised([heading], items.HEADINGS):  # a copy of the sales' Price would outlast a change to it
            continue
        own = [cells[i] if i >= 0 else None for i in places]
        if not (same := headed(heading, form.headings)):
            form, at = _inserted(form, at, heading, own), at + 1
        else:
            pairs = zip(form.columns[same[0]], own, strict=True)
            form.columns[same[0]] = [new if is_missing(typed) else typed for typed, new in pairs]
    form = _completed(form, items.HEADINGS)
    levels = form.cells(name := "Service level")  # so that 95 is not shown as 9500%
    form = _replaced(form, name, [x / 100 if (x := as_number(cell) or 0) > 1 else cell for cell in levels])
    for name in ("Launch", "End"):
        form = _replaced(form, name, list(map(_dated, form.cells(name))))
    return form


def overrides_form(listing: Listing | None, setup: Setup) -> Listing:
    """The list without the overrides that are over. A row that has no figure yet stays."""
    used, periods = setup.overrides, setup.batch.periods
    form = _completed(listing or Listing("overrides", ["Series"], [[]], [], {}, None), overrides.HEADINGS)
    changes = {used.listing.rows[x.row]: x.change for x in used.current if used.listing}
    times, fractions = list(form.cells("Period")), list(form.cells(CHANGE))
    current = [i for i, row in enumerate(form.rows) if row in changes]
    spans = dict(zip(current, setup.periods.named(form.part(current), "Period"), strict=True))
    for i, row in enumerate(form.rows):
        if change := changes.get(row):
            if isinstance(times[i], str) and len(spans[i] or ()) == 1 == len(change.steps):
                times[i] = periods[change.steps[0]]
            if not np.isnan(fraction := float(change.fraction)):  # a bare 1.5 could be 1.5% or 150%
                fractions[i] = fraction if fraction <= 1 else f"{100 * fraction:.12g}%"
    over = set(past_rows(form, used))
    form = _replaced(_replaced(form, "Period", times), CHANGE, fractions)
    return form.part([i for i in range(len(form.rows)) if i not in over])


def past_rows(listing: Listing, used: Overrides) -> list[int]:
    """The entries of the list that were dropped, because their periods are over."""
    kept = set(used.listing.rows if used.listing else ())
    figures = zip(listing.rows, listing.cells(overrides.QUANTITY), listing.cells(CHANGE), strict=True)
    return [
        i for i, (row, *cells) in enumerate(figures) if row not in kept and not all(map(is_missing, cells))
    ]


def _inserted(form: Listing, at: int, heading: Cell, cells: list[Cell]) -> Listing:
    return form._replace(
        headings=[*form.headings[:at], heading, *form.headings[at:]],
        columns=[*form.columns[:at], cells, *form.columns[at:]],
        known={name: j + (j >= at) for name, j in form.known.items()},
    )


def _replaced(form: Listing, name: str, cells: list[Cell]) -> Listing:
    return form._replace(columns=[cells if j == form.known[name] else x for j, x in enumerate(form.columns)])


def _completed(form: Listing, names: Mapping[str, str]) -> Listing:
    """The list with an empty column for each of these that it lacks."""
    for name in [each for each in (*_HINTS, "Reason") if each in names and each not in form.known]:
        at, heading = len(form.headings), f"{name} (days)" if name == "Lead time" else name
        form = _inserted(form, at, heading, [None] * len(form.rows))
        form.known[name] = at
    return form


def _dated(cell: Cell) -> Cell:
    with suppress(ValueError):
        return datetime.strptime(cell, "%Y-%m-%d") if isinstance(cell, str) else cell
    return cell


def write_form(
    book: Workbook, name: str, form: Listing, names: Sequence[Cell], choices: Mapping[str, str], times: str
) -> None:
    """`choices` has the range that lists the names or the periods, and `times` is the format of a period."""
    formats = {"Service level": "0.0%", CHANGE: "+0.0%;-0.0%;0%"}
    for each in form.known.keys() & {"Period", overrides.UNTIL, "Launch", "End"}:
        if times not in (look.MONTH, look.DATE, look.DATE_TIME):  # the periods are labels or numbers
            cells = [f"{x:%Y-%m-%d}" if isinstance(x, datetime) else x for x in form.cells(each)]
            form = _replaced(form, each, cells)
            continue
        has_days = any(isinstance(cell, datetime) and cell.day > 1 for cell in form.cells(each))
        formats[each] = look.DATE if has_days and times == look.MONTH and name == ITEMS else times
    # As text, so that a code such as 007 or 3-10 stays as it is typed.
    naming: Style = {"num_format": "@" if all(isinstance(x, str) for x in names) else "General"}
    styles: dict[int, Style] = (
        {} if 0 in form.known.values() else {0: naming | (look.INPUT if name == OVERRIDES else {})}
    )
    for each, j in form.known.items():
        own = naming if each == "Like" else {"num_format": formats.get(each, "General")}
        is_text = each in ("Like", "Reason")
        styles[j] = look.INPUT | own | {"align": "left" if is_text else "right", "indent": int(is_text)}
    unused = (j for j, cells in enumerate(form.columns) if j not in styles and all(map(is_missing, cells)))
    styles |= dict.fromkeys(unused, look.INPUT)
    widths = {
        j: width_of([x, *cells]) for j, (x, cells) in enumerate(zip(form.headings, form.columns, strict=True))
    }
    widths |= {j: max(widths[j], _WIDTHS.get(each, 12)) for each, j in form.known.items()}
    widths[0] = max(widths[0], width_of(names), 24 if name == OVERRIDES else 0)
    columns = [
        Coded(list(map(_kept, cells)), np.arange(len(cells), dtype=np.int32)) for cells in form.columns
    ]
    above = (name, look.TITLE), (_ADVICE[name], look.SMALL)
    layout = Layout(above=above, styles=styles, widths=widths, shows_missing=False)
    sheet = book.table(name, Report(form.headings, list(columns), len(form.rows)), layout)
    sheet.set_tab_color("#FFD966")
    rules: dict[int, dict[str, Any]] = {0: {}} if name == OVERRIDES else {}
    rules |= {j: {"input_message": _HINTS[each]} for each, j in form.known.items() if each in _HINTS}
    for j, rule in rules.items():
        kind = next((each for each, own in form.known.items() if own == j), "Like")
        listed = {"validate": "list", "source": choices[kind], "show_error": False} if kind in choices else {}
        sheet.data_validation(len(above) + 1, j, MOST_ROWS - 1, j, {"validate": "any"} | rule | listed)


def _kept(cell: Cell) -> Cell:
    return cell if isinstance(cell, bool) else as_name(cell)
