"""What a batch is to do, settled before any model is fitted."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.ensemble.hierarchy import Members
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import Recipe, recipe_of
from xlforecast.functions.core.forecast_views import usual_horizon
from xlforecast.options.option import Options
from xlforecast.options.reading import reading
from xlforecast.reader import read_panel
from xlforecast.reader.headings import spelt
from xlforecast.reader.kernels import Integers
from xlforecast.reader.panel.entries import BLANK
from xlforecast.reader.panel.members import Shared
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.table import Coded

MOST_RECONCILED = 2000
TOTAL = "Total"


class Job(NamedTuple):
    """All that a worker needs beside a series' rows."""

    shared: Shared
    recipe: Recipe
    origin: int
    """How many periods of the timeline the fits see."""
    ahead: Integers
    """The slots of the periods that are shown."""
    probabilities: tuple[float, ...]
    """Of the limits, lower and upper by turns."""
    output: str
    keeps_past: bool


class Group(NamedTuple):
    name: Cell
    level: Cell
    """The heading of its column, or TOTAL."""
    label: Cell
    members: Members


class Batch(NamedTuple):
    table: Panel
    job: Job
    periods: list[Cell]
    groups: list[Group]
    is_reconciled: bool


def plan(data: object, argument: str, options: Options) -> Batch:
    recipe, output = recipe_of(options), (options["output"] or "forecast").lower()
    is_reconciled, held = options["reconcile"] == "mint", options["holdout"] or 0
    if options["reconcile"] and options["group"] is None:
        raise FormulaError(
            "reconcile applies only to groups: add group= with a column's heading, or remove it."
        )
    if is_reconciled and output == "accuracy" and not held:
        raise FormulaError(
            "Reconciled forecasts are scored on periods held out: add holdout, such as holdout=12."
        )
    columns = {name: options[name] for name in ("series", "x", "exclude", "group")}
    table = read_panel(data, argument, reading(options)._replace(**columns))
    timeline = table.shared.timeline
    whole, origin = timeline.whole, timeline.length - held
    if origin < 1:
        raise FormulaError(
            f"holdout is {held:,} and the data has {timeline.length:,} periods: use a lower holdout."
        )
    if held:
        whole = whole._replace(values=np.ones(timeline.length)).holding_back(held)
    period = whole.season(recipe.options.get("period"))
    planned = table.planned + held
    h = options["h"] or held or (table.shared.plans.names and planned) or usual_horizon(period)
    h = (held or 1) if output == "accuracy" else h
    ahead = np.arange(len(whole.values), len(whole.values) + h + len(whole.holidays))
    ahead = ahead[whole.steps(h)]
    if output == "accuracy":
        ahead = np.arange(origin, timeline.length)
    elif table.shared.plans.names and not options["h"] and not held and planned:
        ahead = ahead[ahead < origin + planned]
    if table.needs_plan and len(ahead) and ahead[-1] >= origin + planned:
        raise FormulaError(
            f"x has no value for the period {timeline.text(origin + planned)}, which the forecast needs: "
            f"add the future's rows, with x and no values{', or lower h' * bool(planned)}."
        )
    groups = _groups(table)
    if is_reconciled and len(groups) > MOST_RECONCILED:
        raise FormulaError(
            f"reconcile=mint has a limit of {MOST_RECONCILED:,} groups and the data has {len(groups):,}: "
            "use reconcile=bottomup."
        )
    levels = options["level"] if output in ("forecast", "total") else ()
    probabilities = tuple(p for level in levels for p in ((1 - level) / 2, (1 + level) / 2))
    job = Job(
        table.shared, recipe, origin, ahead, probabilities, output, bool(groups) or output == "accuracy"
    )
    periods = whole.future(len(ahead), options["dates"] == "text") if len(ahead) else []
    return Batch(table, job, periods, groups, is_reconciled)


def _groups(table: Panel) -> list[Group]:
    """Members are in the order of their names, so that no sum depends on the order of the rows."""
    if not table.groups:
        return []
    names = [(spelt(name), isinstance(name, str)) for name in table.names]
    order = np.array(sorted(range(len(names)), key=names.__getitem__))
    taken, groups = {name.casefold() for name, _ in names} | {TOTAL.casefold()}, []
    for heading, cells in table.groups.items():
        column = Coded.of(cells)
        members = np.split(order[column.codes[order].argsort(kind="stable")], column.counts().cumsum()[:-1])
        for label, own in zip(column.cells, members, strict=True):
            name = BLANK if label is None else label
            is_taken = spelt(name).casefold() in taken  # a lookup by name must find one row
            groups.append(
                Group(f"{spelt(name)} ({spelt(heading)})" if is_taken else name, heading, label, own)
            )
        taken |= {spelt(label).casefold() for label in column.cells}
    return [*groups, Group(TOTAL, TOTAL, None, order)]
