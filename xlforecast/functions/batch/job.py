"""The plan of a batch: its series, groups and horizon, all settled before any model is fitted."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Indices
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import Recipe, recipe_of
from xlforecast.functions.core.forecast_views import LEVEL, usual_horizon
from xlforecast.functions.core.model_options import HOLDOUT
from xlforecast.functions.core.registry import OUTPUT
from xlforecast.options.common import COLUMNS, DATES, PERIOD, H, reading
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Option, Options
from xlforecast.reader import read_panel
from xlforecast.reader.headings import spelt
from xlforecast.reader.kernels import Integers
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.entries import BLANK
from xlforecast.reader.panel.members import Shared
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.table import Coded

MOST_RECONCILED = 2000
TOTAL = "Total"

SERIES = Option("series", COLUMNS, "The columns that name a series. Default: those that tell the rows apart.")
X = Option("x", COLUMNS, "Regressors such as a promotion or a price. Future rows hold what is planned.")
EXCLUDE = Option("exclude", COLUMNS, "A column that marks rows to treat as missing, such as stock-outs.")
GROUP = Option("group", COLUMNS, "Adds rows for each group in these columns, and for the total.")
_RECONCILE = Option(
    "reconcile",
    Choice(("bottomup", "mint"), {"bottom-up": "bottomup"}),
    "Groups as sums of their series, or by MinT, which forecasts them too. Default: bottomup.",
)
_MODELS = Option(
    "models",
    Choice(("short", "full")),
    "In the Model column, AUTO in a few words, or as model text that gives the same forecast.",
    "short",
)
PANEL_OPTIONS = (SERIES, X, EXCLUDE, GROUP, _RECONCILE, _MODELS)


class Job(NamedTuple):
    """All that a worker needs beside a series' rows."""

    shared: Shared
    recipe: Recipe
    origin: int
    """How many periods of the timeline the fits see."""
    ahead: Integers
    """The positions on the timeline of the forecasts that are shown."""
    probabilities: tuple[float, ...]
    """Of the prediction intervals' ends, lower and upper by turns."""
    output: str
    keeps_past: bool
    shows_model_text: bool


class Group(NamedTuple):
    name: Cell
    level: Cell
    """The heading of its column, or TOTAL."""
    label: Cell
    members: Indices


class Batch(NamedTuple):
    table: Panel
    job: Job
    periods: list[Cell]
    groups: list[Group]
    is_reconciled: bool


def plan(data: object, argument: str, options: Options) -> Batch:
    """Read the table in `data`, and check the options against it."""
    recipe_of(options)
    if options[GROUP] is None:
        options.refuse(
            _RECONCILE, why="applies only to groups: add group= with a column's heading, or remove it."
        )
    output = (options[OUTPUT] or "forecast").lower()
    if options[_RECONCILE] == "mint" and output == "accuracy" and not options[HOLDOUT]:
        raise FormulaError(
            "Reconciled forecasts are scored on periods held out: add holdout, such as holdout=12."
        )
    return batch_of(read_panel(data, argument, panel_reading(options)), output, options)


def panel_reading(options: Options) -> ReadOptions:
    return reading(options)._replace(
        series=options[SERIES], x=options[X], exclude=options[EXCLUDE], group=options[GROUP]
    )


def batch_of(table: Panel, output: str, options: Options) -> Batch:
    recipe = recipe_of(options)
    is_reconciled, held = options.get(_RECONCILE) == "mint", options.get(HOLDOUT) or 0
    timeline = table.shared.timeline
    whole, origin = timeline.whole, timeline.length - held
    if origin < 1:
        raise FormulaError(
            f"holdout is {held:,} and the data has {timeline.length:,} periods: use a lower holdout."
        )
    if held:
        whole = whole._replace(values=np.ones(timeline.length)).holding_back(held)
    period = whole.season(recipe.options.get(PERIOD))
    planned = table.planned + held
    h = options[H] or held or (table.shared.plans.columns and planned) or usual_horizon(period)
    h = (held or 1) if output == "accuracy" else h
    ahead = np.arange(len(whole.values), len(whole.values) + h + len(whole.holidays))[whole.steps(h)]
    if output == "accuracy":
        ahead = np.arange(origin, timeline.length)
    elif table.shared.plans.columns and not options[H] and not held and planned:
        ahead = ahead[ahead < origin + planned]
    if table.needs_plan and len(ahead) and ahead[-1] >= origin + planned:
        raise FormulaError(
            f"x has no value for the period {timeline.text(origin + planned)}, which the forecast needs: "
            f"add the future's rows, with x and no values{', or lower h' if planned else ''}."
        )
    groups = groups_of(table)
    if is_reconciled and len(groups) > MOST_RECONCILED:
        raise FormulaError(
            f"reconcile=mint has a limit of {MOST_RECONCILED:,} groups and the data has {len(groups):,}: "
            "use reconcile=bottomup."
        )
    levels = options[LEVEL] if output in ("forecast", "total") else ()
    probabilities = tuple(p for level in levels for p in ((1 - level) / 2, (1 + level) / 2))
    keeps_past = bool(groups) or output == "accuracy"
    job = Job(
        table.shared, recipe, origin, ahead, probabilities, output, keeps_past, options.get(_MODELS) == "full"
    )
    periods = whole.future_times(len(ahead), options[DATES] == "text") if len(ahead) else []
    return Batch(table, job, periods, groups, is_reconciled)


def groups_of(table: Panel) -> list[Group]:
    """The groups, then the total. Members are sorted by name, so no sum depends on the order of the rows."""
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
