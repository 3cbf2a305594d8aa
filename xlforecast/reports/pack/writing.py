"""Lays out the pack, a sheet at a time."""

import io
import re
import textwrap

import numpy as np
from xlsxwriter.utility import xl_range_abs

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, Indices
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.files.tables import workbook
from xlforecast.files.writing import report_from
from xlforecast.functions.batch import items
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.planning.plan import Plan
from xlforecast.functions.planning.views import report_of
from xlforecast.options.option import Options
from xlforecast.reader.headings import is_words, spelt
from xlforecast.reader.notes import counted
from xlforecast.reader.table import Coded
from xlforecast.reports import pack
from xlforecast.reports.pack import forms
from xlforecast.reports.pack.about import Run, write_about
from xlforecast.reports.pack.accuracy import write_accuracy
from xlforecast.reports.pack.inputs import OLD_STOCK, Inputs, stock_digest
from xlforecast.reports.pack.overview import Overview
from xlforecast.reports.pack.sheets import LINE, Sheets, cells_in, columns_of
from xlforecast.reports.pack.sources import record_label
from xlforecast.reports.pack.summary import write_by_period, write_summary

_FEW = 5
_STOCK = (
    "Order when the stock falls to the reorder point. A items make 80% of the volume or value, and X items "
    "are the easiest to forecast."
)
_OLD_STOCK = "On hand is from an earlier pack: bring it up to date on the Items sheet."


def build_pack(plan: Plan, inputs: Inputs, options: Options, run: Run) -> bytes:
    file = io.BytesIO()
    with workbook(file) as book, np.errstate(all="ignore"):
        book.book.set_properties({"title": "Demand plan"})
        sheets, first_page = Sheets(book, plan), book.sheet(pack.SUMMARY)
        n_exceptions = _write_exceptions(sheets, report_of(plan, "exceptions", options))
        choices = _write_plan(sheets, plan, report_of(plan, "wide", options))
        _write_stock(sheets, plan, options, inputs.is_stock_old)
        verdict = write_accuracy(sheets, plan, inputs.scored)
        records = _write_forms(sheets, plan, inputs, choices)
        columns, groups = _by_period(plan, plan.statistical, [], [])
        sheets.add(pack.STATISTICAL, ["The forecast before any override."], columns, "Total", groups)
        write_by_period(book, sheets.overview, sheets.layout)
        if inputs.scored and inputs.scored.table:
            book.table(pack.LAST_PLAN, report_from(inputs.scored.table), sheets.layout).hide()
        write_about(sheets, plan, inputs, run, records)
        lines = _headlines(sheets.overview, plan, n_exceptions, verdict)
        write_summary(book, first_page, sheets.overview, lines)
    return file.getvalue()


def _headlines(view: Overview, plan: Plan, n_exceptions: int, verdict: str) -> list[tuple[str, Style]]:
    setup, origin = plan.setup, plan.setup.batch.job.origin
    sold = f"{counted(setup.n_items, 'item')}, from the sales up to {view.text(origin - 1)}."
    found = f"{counted(n_exceptions, 'exception')} and {counted(len(setup.overrides.current), 'override')}."
    warnings = textwrap.wrap(view.reworded(" ".join(items.table_notes(setup.batch.table))), 130)
    return [
        (f"Demand plan, {' to '.join(dict.fromkeys((view.text(origin), view.text(-1))))}", look.TITLE),
        (f"{sold} {found}", {}),
        (verdict, {}),
        *((line, look.WARNING) for line in warnings),
    ]


def _write_exceptions(sheets: Sheets, report: Report) -> int:
    stakes = [each for each in ("Units at stake", "Value at stake") if each in report.header]
    columns = dict(columns_of(report)) | {each: np.array(cells_in(report, each), float) for each in stakes}
    header = dict.fromkeys(["Series", "Issue", *stakes, *report.header])
    advice = "What to look at, the largest first." if report.length else "Nothing stands out."
    sheets.add(pack.EXCEPTIONS, [advice], [(each, columns[each]) for each in header], "Detail")
    return report.length


def _with_total(plan: Plan, values: Array) -> Array:
    return values if plan.setup.batch.groups else np.vstack((values, values.sum(axis=0)))


def _by_period(plan: Plan, values: Array, more: Columns, notes: list[str]) -> tuple[Columns, list[Cell]]:
    """A table with a column for each period, and the names of its sums."""
    batch, values = plan.setup.batch, _with_total(plan, values)
    figures: Columns = [*zip(batch.periods, values.T, strict=True), ("Total", values.sum(axis=1)), *more]
    groups, notes = items.with_total(batch.table), notes + [""] * (len(values) - len(notes))
    columns = columns_of(items.report_of(batch.table, groups, figures, notes))
    # The next run takes every heading that is no word for a period.
    labels = [(x if is_words(x) else f"{spelt(x)} (data)", own) for x, own in columns[1 + len(figures) :]]
    return [columns[0], *figures, *labels], [group.name for group in groups]


def _write_plan(sheets: Sheets, plan: Plan, wide: Report) -> dict[str, str]:
    """Write the plan, and return the ranges of its names and of its periods."""
    batch, before = plan.setup.batch, _with_total(plan, plan.statistical).sum(axis=1)
    more: Columns = []
    if overrides := plan.setup.overrides.current:
        reasons = (dict.fromkeys(overrides[k].reason for k in own[own >= 0]) for own in plan.setters)
        cells = ["; ".join(filter(None, own)) for own in reasons] + [""] * (len(before) - len(plan.setters))
        more = [("Statistical total", before), ("Reason", Coded.of(cells))]
    notes = [spelt(note or "") for note in cells_in(wide, "Note")]
    for common in items.table_notes(batch.table):  # they are on the first page
        notes = [note.replace(common, "").strip() for note in notes]
    columns, groups = _by_period(plan, plan.plan, more, notes)
    marks = {i: np.flatnonzero(own >= 0).tolist() for i, own in enumerate(plan.setters)}
    advice = "Orange figures are overridden. To change a figure, add a row to the Overrides sheet."
    header = sheets.add(pack.PLAN, [advice], columns, "Reason" if more else "Total", groups, marks)
    first = header.index(batch.periods[0])
    ranges = {"Like": (3, 0, 2 + len(before), 0), "Period": (2, first, 2, first + len(batch.periods) - 1)}
    return {name: f"={pack.PLAN}!{xl_range_abs(*corners)}" for name, corners in ranges.items()}


def _write_stock(sheets: Sheets, plan: Plan, options: Options, is_old: bool) -> None:
    stock, classes = (report_of(plan, each, options) for each in ("stock", "classes"))
    known, at = plan.setup.items, stock.header.index("Note")
    notes, shared = _hoisted(cells_in(stock, "Note"), np.flatnonzero(plan.plan[: stock.length].any(axis=1)))
    figures: dict[Cell, Array] = {
        f"Lead time ({sheets.overview.unit}s)": known.lead_time,
        "Service level (%)": 100 * known.service,
        "On hand": known.on_hand,
        "On order": known.on_order,
        **{each: np.array(cells_in(stock, each), float) for each in stock.header[1:at]},
    }
    columns: dict[Cell, Array | Coded] = {
        "Series": stock.columns[0],
        **{each: Coded.of(cells_in(classes, each)) for each in ("ABC", "XYZ", "Pattern")},
        **{heading: values for heading, values in figures.items() if not np.isnan(values).all()},
    }
    labels = [(f"{x} (data)" if x in columns else x, own) for x, own in columns_of(stock)[at + 1 :]]
    lines = [_STOCK, *textwrap.wrap(" ".join(shared), LINE), *[_OLD_STOCK] * is_old]
    sheets.add(pack.STOCK, lines, [*columns.items(), ("Note", Coded.of(notes)), *labels], list(columns)[-1])


def _hoisted(notes: list[Cell], which: Indices) -> tuple[list[Cell], list[str]]:
    """The notes without the sentences that all of these rows have, and those sentences."""
    split = [re.split(r"(?<=\.) (?=[A-Z])", spelt(note)) if note else [] for note in notes]
    own = [split[i] for i in which.tolist()]
    shared = [each for each in own[0] if all(each in other for other in own)] if len(own) >= _FEW else []
    return [" ".join(x for x in each if x not in shared) or None for each in split], shared


def _write_forms(
    sheets: Sheets, plan: Plan, inputs: Inputs, choices: dict[str, str]
) -> list[tuple[str, str]]:
    """Write the items and the overrides, and return what the next run must know of them."""
    table, records = plan.setup.batch.table, []
    for name, chosen, form in (
        (pack.ITEMS, inputs.items, forms.items_form(inputs.items.listing, table)),
        (pack.OVERRIDES, inputs.overrides, forms.overrides_form(inputs.overrides.listing, plan.setup)),
    ):
        forms.write_form(sheets.book, name, form, table.names, choices, sheets.overview.time_format)
        records.append((record_label(name), chosen.record(form)))
    return records + [(OLD_STOCK, stock_digest(inputs.items))] * inputs.is_stock_old
