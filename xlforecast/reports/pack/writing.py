"""Lays out the pack, a sheet at a time."""

import io
import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_range_abs

from xlforecast import __version__
from xlforecast.cells import Cell, as_number
from xlforecast.engine.arrays import Array, Indices
from xlforecast.files import look
from xlforecast.files.look import Style
from xlforecast.files.tables import Layout, Workbook, workbook
from xlforecast.files.writing import report_from
from xlforecast.functions.batch import items
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.functions.planning.plan import Plan
from xlforecast.functions.planning.views import report_of
from xlforecast.options.option import Options
from xlforecast.reader.headings import is_words, spelt
from xlforecast.reader.notes import counted
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.planning.overrides import CHANGE
from xlforecast.reader.table import Coded
from xlforecast.reports import pack
from xlforecast.reports.pack import forms
from xlforecast.reports.pack.forms import width_of
from xlforecast.reports.pack.inputs import OPTIONS, Inputs
from xlforecast.reports.pack.judging import in_sample
from xlforecast.reports.pack.overview import Overview, overview_of
from xlforecast.reports.pack.sources import record_label
from xlforecast.reports.pack.summary import write_by_period, write_summary

_FEW = 5
_LABELS, _BRIEF = 44, 25
"""In characters: the widest column of labels, and one of families that fits beside the names."""
_POINTS, _TENTHS = {"num_format": "+0.0;-0.0;0.0"}, {"num_format": "0.0"}
_ADDED = "Value added"
_LINE = 160  # characters
_STOCK = (
    "Order when the stock falls to the reorder point. A items make 80% of the volume or value, and X items "
    "are the easiest to forecast."
)
_OLD_STOCK = "On hand is from an earlier pack: bring it up to date on the Items sheet."
_TERMS = (
    "WAPE is the sum of the items' errors, as a share of their sales. Bias is above 0 if the forecast was "
    "too high. Value added is the fall in WAPE, in points."
)


class Run(NamedTuple):
    """How the pack was asked for."""

    file: str
    model: str | None
    options: str


def build_pack(plan: Plan, inputs: Inputs, options: Options, run: Run) -> bytes:
    file = io.BytesIO()
    with workbook(file) as book, np.errstate(all="ignore"):
        book.book.set_properties({"title": "Demand plan"})
        _Writer(book, plan, inputs, options).write(run)
    return file.getvalue()


class _Writer:
    def __init__(self, book: Workbook, plan: Plan, inputs: Inputs, options: Options) -> None:
        self._book, self._plan, self._inputs, self._options = book, plan, inputs, options
        self._batch, self._overview = plan.setup.batch, overview_of(plan)
        table = self._batch.table
        self._groups = items.with_total(table)
        self._layout = Layout(self._batch.job.shared.timeline.whole.calendar, shows_missing=False)
        worded = (
            x for x, cells in table.details.items() if 2 * len(set(filter(is_words, cells))) > len(cells)
        )
        brief = (x for x, cells in table.groups.items() if width_of(cells, _LABELS) < _BRIEF)
        self._leading = [spelt(each) for each in (*list(worded)[:1], *list(brief)[:1])]

    def write(self, run: Run) -> None:
        first_page = self._book.sheet(pack.SUMMARY)
        lines = [self._exceptions()]
        choices = self._planned()
        self._stock()
        lines.append(self._accuracy())
        records = self._forms(choices)
        self._wide(pack.STATISTICAL, self._plan.statistical, [], "The forecast before any override.")
        write_by_period(self._book, self._overview, self._layout)
        if self._inputs.scored and (scored := self._inputs.scored.table):
            self._book.table(pack.LAST_PLAN, report_from(scored), self._layout).hide()
        self._about(run, records)
        write_summary(self._book, first_page, self._overview, self._headlines(run, lines))

    def _table(self, name: str, report: Report, lines: Sequence[str], layout: Layout, last: Cell) -> Report:
        """Add a sheet with the items' description beside their names, and no empty column.

        It is printed up to the column headed `last`. The other labels follow that, and then any Note.
        """
        end = report.header.index(last)
        rest = [j for j in range(1, len(report.header)) if report.header[j] not in self._leading]
        order = [0, *(report.header.index(each) for each in self._leading if each in report.header)]
        n_leading, is_printed = len(order), {*order, *range(end + 1)}
        order += sorted(rest, key=lambda j: j > end and report.header[j] == "Note")
        order = [j for j in order if not (report.length and _is_empty(report.columns[j]))]
        header, columns = [report.header[j] for j in order], [report.columns[j] for j in order]
        for k, own in enumerate(columns):
            if header[k] in ("Detail", "Note") and isinstance(own, Coded):
                columns[k] = own._replace(cells=[x and self._overview.reworded(str(x)) for x in own.cells])
        report = Report(header, columns, report.length)
        widths = {
            k: max(width_of([header[k], *own.cells], _LABELS), 12)
            for k, own in enumerate(columns)
            if isinstance(own, Coded) and (0 < k < n_leading or order[k] not in is_printed)
        }
        if n_leading > 1:  # a group's long name runs on into the next cell
            widths[0] = max(width_of(self._batch.table.names, 60), 16)
        lengths = [k for k, heading in enumerate(header) if spelt(heading).startswith("Lead time (")]
        added = [k for k, heading in enumerate(header) if spelt(heading).startswith(_ADDED)]
        layout = layout._replace(
            above=[(name, look.TITLE), *((self._overview.reworded(line), look.SMALL) for line in lines)],
            styles=dict.fromkeys(added, _POINTS) | dict.fromkeys(lengths, _TENTHS),
            widths=widths
            | {
                k: 16
                for k, heading in enumerate(header)
                if k in added or (spelt(heading).endswith(")") and order[k] <= end)
            },
            n_printed=len(is_printed.intersection(order)),
        )
        self._book.table(name, report, layout)
        return report

    def _exceptions(self) -> str:
        report = report_of(self._plan, "exceptions", self._options)
        stakes = [x for x in ("Units at stake", "Value at stake") if x in report.header]
        columns = dict(zip(report.header, report.columns, strict=True))
        columns |= {each: np.array(_cells(report, each), float) for each in stakes}
        header = list(dict.fromkeys(["Series", "Issue", *stakes, *report.header]))
        advice = "What to look at, the largest first." if report.length else "Nothing stands out."
        report = Report(header, [columns[each] for each in header], report.length)
        self._table(pack.EXCEPTIONS, report, [advice], self._layout, "Detail")
        count = len(self._plan.setup.overrides.current)
        return f"{counted(report.length, 'exception')} and {counted(count, 'override')}."

    def _with_total(self, values: Array) -> Array:
        return values if self._batch.groups else np.vstack((values, values.sum(axis=0)))

    def _wide(
        self, name: str, values: Array, more: Columns, advice: str, notes: Sequence[str] = ()
    ) -> Report:
        values, setters = self._with_total(values), self._plan.setters
        columns: Columns = [
            *zip(self._batch.periods, values.T, strict=True),
            ("Total", values.sum(axis=1)),
            *more,
        ]
        notes = [*notes, *[""] * (len(values) - len(notes))]
        report = items.report_of(self._batch.table, self._groups, columns, notes)
        h = len(self._batch.periods)  # only a period may have a heading that is no word
        header = [
            x if 0 < j <= h or is_words(x) else f"{spelt(x)} (data)" for j, x in enumerate(report.header)
        ]
        first = 1 + sum(each in self._leading for each in header[1:])
        changed = np.flatnonzero((setters >= 0).any(axis=1)).tolist() if name == pack.PLAN else []
        marks = {i: (first + np.flatnonzero(setters[i] >= 0)).tolist() for i in changed}
        layout = self._layout._replace(groups=[group.name for group in self._groups], marks=marks)
        return self._table(
            name, report._replace(header=header), [advice], layout, more[0][0] if more else "Total"
        )

    def _planned(self) -> dict[str, str]:
        """Write the plan, and return the ranges of its names and of its periods."""
        plan, wide = self._plan, report_of(self._plan, "wide", self._options)
        more: Columns = []
        if overrides := plan.setup.overrides.current:
            reasons: list[Cell] = [
                "; ".join(dict.fromkeys(filter(None, (overrides[k].reason for k in own[own >= 0])))) or None
                for own in plan.setters
            ]
            more.append(("Statistical total", self._with_total(plan.statistical).sum(axis=1)))
            more.append(("Reason", Coded.of([*reasons, *[None] * len(self._groups)])))
        notes = _cells(wide, "Note")
        for common in items.table_notes(self._batch.table):  # they are on the first page
            notes = [spelt(note or "").replace(common, "").strip() for note in notes]
        advice = "Orange figures are overridden. To change a figure, add a row to the Overrides sheet."
        shown = self._wide(pack.PLAN, plan.plan, more, advice, [spelt(note or "") for note in notes])
        first, h = shown.header.index(self._batch.periods[0]), len(self._batch.periods)
        ranges = {"Like": (3, 0, 2 + shown.length, 0), "Period": (2, first, 2, first + h - 1)}
        return {name: f"={pack.PLAN}!{xl_range_abs(*corners)}" for name, corners in ranges.items()}

    def _stock(self) -> None:
        stock, classes = (report_of(self._plan, each, self._options) for each in ("stock", "classes"))
        known, at = self._plan.setup.items, stock.header.index("Note")
        notes, shared = _hoisted(
            _cells(stock, "Note"), np.flatnonzero(self._plan.plan[: stock.length].any(1))
        )
        figures = {
            f"Lead time ({self._overview.unit}s)": known.lead_time,
            "Service level (%)": 100 * known.service,
            "On hand": known.on_hand,
            "On order": known.on_order,
            **{spelt(each): np.array(_cells(stock, spelt(each)), float) for each in stock.header[1:at]},
        }
        figures = {heading: values for heading, values in figures.items() if not np.isnan(values).all()}
        columns: Columns = [
            ("Series", stock.columns[0]),
            *((each, Coded.of(_cells(classes, each))) for each in ("ABC", "XYZ", "Pattern")),
            *figures.items(),
            ("Note", Coded.of(notes)),
            *zip(stock.header[at + 1 :], stock.columns[at + 1 :], strict=True),
        ]
        lines = [_STOCK, *textwrap.wrap(" ".join(shared), _LINE), *[_OLD_STOCK] * self._inputs.is_stock_old]
        report = Report([heading for heading, _ in columns], [each for _, each in columns], stock.length)
        self._table(pack.STOCK, report, lines, self._layout, list(figures)[-1])

    def _accuracy(self) -> str:
        """Write the sheet, and return its line for the first page."""
        if scored := self._inputs.scored:
            report, lines = scored.report, ["The last plan, against what was then sold.", _TERMS]
        else:
            count = max(min(self._overview.year, self._batch.job.origin - 1), 1)
            report, span = in_sample(self._plan, count), self._overview.periods(count)
            lines = [
                f"The models' forecasts one {self._overview.unit} ahead, over the last {span}. They were "
                "fitted to these sales, so expect larger errors of the plan.",
                "To score this plan and its overrides, give this file as --previous in the next run.",
                _TERMS,
            ]
        sums = [
            name
            for name, level in zip(_cells(report, "Series"), _cells(report, "Level"), strict=True)
            if level != "Series"
        ]
        order = np.roll(np.arange(report.length), len(sums))
        order[: len(sums)] = np.roll(order[: len(sums)], 1)  # the total, the groups, and then the items
        columns = [
            x._replace(codes=x.codes[order]) if isinstance(x, Coded) else x[order] for x in report.columns
        ]
        last = report.header[report.header.index("Note") - 1]
        lines[1:1] = textwrap.wrap(spelt(_cells(report, "Note")[-1] or ""), _LINE)
        layout = self._layout._replace(groups=sums)
        self._table(pack.ACCURACY, report._replace(columns=columns), lines, layout, last)
        return (
            _verdict(report)
            if scored
            else "No earlier plan is scored: give last period's pack as --previous."
        )

    def _forms(self, choices: dict[str, str]) -> list[tuple[str, str]]:
        """Write the items and the overrides, and return what the next run must know of them."""
        table, inputs = self._batch.table, self._inputs
        written = (
            (
                pack.ITEMS,
                inputs.items,
                forms.items_form(inputs.items.listing, table, table.details | table.groups),
            ),
            (
                pack.OVERRIDES,
                inputs.overrides,
                forms.overrides_form(inputs.overrides.listing, self._plan.setup),
            ),
        )
        for name, _, form in written:
            forms.write_form(self._book, name, form, table.names, choices, self._overview.time_format)
        return [(record_label(name), chosen.record(form)) for name, chosen, form in written]

    def _about(self, run: Run, records: list[tuple[str, str]]) -> None:
        book, inputs, view = self._book, self._inputs, self._overview
        facts = [
            ("Sales", f"{run.file}, {view.text(0)} to {view.text(self._batch.job.origin - 1)}"),
            ("Model", run.model or "AUTO"),
            (OPTIONS, run.options.strip() or None),
            *(("Note", note) for note in inputs.notes),
            *(("Warning", each) for each in inputs.warnings),
            *(("Dropped override", each) for each in _dropped(inputs.overrides.listing, self._plan, view)),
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
            book.put(sheet, row, 0, label, book.style(look.CAPTION | look.WRAPPED))
            book.put(sheet, row, 1, text, book.style(look.WRAPPED))

    def _headlines(self, run: Run, lines: list[str]) -> list[tuple[str, Style]]:
        view, origin = self._overview, self._batch.job.origin
        span = " to ".join(dict.fromkeys((view.text(origin), view.text(-1))))
        sold = f"{counted(self._plan.setup.n_items, 'item')}, from the sales up to {view.text(origin - 1)}."
        return [
            (f"Demand plan, {span}", look.TITLE),
            (f"{sold} {lines[0]}", {}),
            *((line, {}) for line in lines[1:]),
            *((note, look.WARNING) for note in items.table_notes(self._batch.table)),
        ]


def _cells(report: Report, heading: str) -> list[Cell]:
    if heading not in report.header:
        return [None] * report.length
    column = report.columns[report.header.index(heading)]
    return column.line() if isinstance(column, Coded) else list(column.tolist())


def _is_empty(column: Array | Coded) -> bool:
    return isinstance(column, Coded) and all(cell is None for cell in column.cells)


def _hoisted(notes: list[Cell], which: Indices) -> tuple[list[Cell], list[str]]:
    """The notes without the sentences that all of these rows have, and those sentences."""
    split = [re.split(r"(?<=\.) (?=[A-Z])", spelt(note)) if note else [] for note in notes]
    own = [split[i] for i in which.tolist()]
    shared = [each for each in own[0] if all(each in other for other in own)] if len(own) >= _FEW else []
    return [" ".join(x for x in each if x not in shared) or None for each in split], shared


def _verdict(report: Report) -> str:
    """The total's error and value added, in a line."""
    total = {spelt(x): as_number(_cells(report, spelt(x))[-1]) for x in report.header}
    known = {heading: value for heading, value in total.items() if value is not None and np.isfinite(value)}
    parts: list[str] = []
    for key, shown in (("wape", "{:.1f}% WAPE"), ("bias.percent", "{:+.1f}% bias")):
        title = (MEASURES | PLANNERS)[key][0]
        own = [
            value for x, value in known.items() if x.endswith(title) and not x.startswith("Seasonal naive")
        ]
        parts += map(shown.format, own[-1:])
    added = [f"{x.partition(': ')[2]} {value:+.1f}" for x, value in known.items() if x.startswith(_ADDED)]
    return (
        f"Last plan: {', '.join(parts) or 'nothing was sold'}."
        + f" {_ADDED}, in points: {'; '.join(added)}." * bool(added)
    )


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
