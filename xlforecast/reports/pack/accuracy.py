"""The pack's Accuracy sheet, and its line on the first page."""

import textwrap

import numpy as np

from xlforecast.cells import as_number
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.functions.planning.plan import Plan
from xlforecast.reader.headings import spelt
from xlforecast.reader.table import Coded
from xlforecast.reports import pack
from xlforecast.reports.pack.judging import Scored, in_sample
from xlforecast.reports.pack.sheets import ADDED, LINE, Sheets, cells_in, columns_of

_TERMS = (
    "WAPE is the sum of the items' errors, as a share of their sales. Bias is above 0 if the forecast was "
    "too high. Value added is the fall in WAPE, in points."
)


def write_accuracy(sheets: Sheets, plan: Plan, scored: Scored | None) -> str:
    """Write the sheet with the total first, and return its line for the first page."""
    view = sheets.overview
    if scored:
        report, lines = scored.report, ["The last plan, against what was then sold."]
        lines += textwrap.wrap(spelt(cells_in(report, "Note")[-1] or ""), LINE)
    else:
        count = max(min(view.year, plan.setup.batch.job.origin - 1), 1)
        report = in_sample(plan, count)
        lines = [
            f"The models' forecasts one {view.unit} ahead, over the last {view.periods(count)}. They were "
            "fitted to these sales, so expect larger errors of the plan.",
            "To score this plan and its overrides, give this file as --previous in the next run.",
        ]
    levels = zip(cells_in(report, "Series"), cells_in(report, "Level"), strict=True)
    sums = [name for name, level in levels if level != "Series"]
    order = np.roll(np.arange(report.length), len(sums))
    order[: len(sums)] = np.roll(order[: len(sums)], 1)
    columns: Columns = [
        (heading, own._replace(codes=own.codes[order]) if isinstance(own, Coded) else own[order])
        for heading, own in columns_of(report)
    ]
    sheets.add(pack.ACCURACY, [*lines, _TERMS], columns, report.header[report.header.index("Note") - 1], sums)
    if not scored:
        return "There is no earlier plan to score."
    return _verdict(report) + " Not all is scored." * any("Not scored" in each for each in scored.warnings)


def _verdict(report: Report) -> str:
    """The total's error and value added, in a line."""
    total = {spelt(x): as_number(cells_in(report, spelt(x))[-1]) for x in report.header}
    known = {heading: value for heading, value in total.items() if value is not None and np.isfinite(value)}
    parts: list[str] = []
    for key, shown in (("wape", "{:.1f}% WAPE"), ("bias.percent", "{:+.1f}% bias")):
        title = (MEASURES | PLANNERS)[key][0]
        own = [
            value for x, value in known.items() if x.endswith(title) and not x.startswith("Seasonal naive")
        ]
        parts += map(shown.format, own[-1:])
    added = [f"{x.partition(': ')[2]} {value:+.1f}" for x, value in known.items() if x.startswith(ADDED)]
    return (
        f"Last plan: {', '.join(parts) or 'nothing was sold'}."
        + f" {ADDED}, in points: {'; '.join(added)}." * bool(added)
    )
