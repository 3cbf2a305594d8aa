"""The pack's About sheet: how it was made, and what the run had to say."""

from typing import NamedTuple

from xlforecast import __version__
from xlforecast.cells import Cell
from xlforecast.files import look
from xlforecast.functions.planning.plan import Plan
from xlforecast.reader.headings import spelt
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.planning.overrides import CHANGE
from xlforecast.reports import pack
from xlforecast.reports.pack import forms
from xlforecast.reports.pack.inputs import OPTIONS, Inputs
from xlforecast.reports.pack.overview import Overview
from xlforecast.reports.pack.sheets import Sheets


class Run(NamedTuple):
    """How the pack was asked for."""

    file: str
    model: str | None
    options: str


def write_about(sheets: Sheets, plan: Plan, inputs: Inputs, run: Run, records: list[tuple[str, str]]) -> None:
    """`records` are for the next run, and go in hidden rows."""
    book, view = sheets.book, sheets.overview
    facts = [
        ("Sales", f"{run.file}, {view.text(0)} to {view.text(plan.setup.batch.job.origin - 1)}"),
        ("Model", run.model or "AUTO"),
        (OPTIONS, run.options.strip() or None),
        *(("Note", note) for note in inputs.notes),
        *(("Warning", each) for each in inputs.warnings),
        *(("Dropped override", each) for each in _dropped(inputs.overrides.listing, plan, view)),
        ("Made by", f"xlforecast {__version__}"),
    ]
    sheet = book.sheet(pack.ABOUT)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 18)
    sheet.set_column(1, 1, 120)
    book.put(sheet, 0, 0, pack.ABOUT, book.style(look.TITLE))
    for row, (label, text) in enumerate([*(each for each in facts if each[1]), *records], 2):
        if (label, text) in records:
            sheet.set_row(row, None, None, {"hidden": True})
        elif len(text or "") > 120:
            sheet.set_row(row, 15 * (len(text or "") // 110 + 1))
        book.put(sheet, row, 0, label, book.style(look.CAPTION | look.WRAPPED))
        book.put(sheet, row, 1, text, book.style(look.WRAPPED))


def _dropped(listing: Listing | None, plan: Plan, view: Overview) -> list[str]:
    """Each override that is over, as it was typed."""

    def shown(heading: Cell, cell: Cell) -> str:
        is_fraction = heading == CHANGE and isinstance(cell, float) and abs(cell) < 1
        return f"{100 * cell:+g}%" if is_fraction else view.spelt(cell)

    rows = forms.past_rows(listing, plan.setup.overrides) if listing else []
    return [
        "; ".join(
            f"{spelt(heading)}: {shown(heading, cells[i])}"
            for heading, cells in zip(listing.headings, listing.columns, strict=True)
            if cells[i] is not None
        )
        for i in rows
        if listing
    ]
