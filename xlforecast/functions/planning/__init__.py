"""DEMAND_PLAN: the plan, the stock, the exceptions and the classes, from one set of fits.

`setup` reads the three tables, `fitting` fits each item alone, `young` lets new ones borrow, `plan` applies
the overrides and adds up the groups, and `views` lays out the result.
"""

from functools import partial

from xlforecast.cells import MOST_LINES, MOST_ROWS, Table
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.batch.job import EXCLUDE, GROUP, SERIES, X
from xlforecast.functions.batch.running import in_formula
from xlforecast.functions.core.any_model import MODEL, PASSED_ON
from xlforecast.functions.core.forecast_views import LEVEL
from xlforecast.functions.core.registry import EVALUATION, Data, Example, NoteColumn, Output, formula
from xlforecast.functions.planning.plan import make
from xlforecast.functions.planning.setup import HORIZON, LEAD_TIME, SERVICE, Setup, read
from xlforecast.functions.planning.views import VIEWS, report_of, warnings_of
from xlforecast.options.common import DATES, HEADER
from xlforecast.options.option import Options
from xlforecast.output.tables import LONGEST_CELL


def _table(output: str, setup: Setup, options: Options) -> Table:
    batch = setup.batch
    rows = (setup.n_items + len(batch.groups)) * len(batch.periods)
    if output == "plan" and rows >= MOST_ROWS:
        raise FormulaError(
            f"The result would have {rows:,} rows, past the limit of a sheet ({MOST_ROWS:,}): "
            "lower h, or use output=wide."
        )
    if output == "history" and batch.job.origin > MOST_LINES - 100:
        raise FormulaError(f"The sales are past the limit of a sheet's {MOST_LINES:,} columns: add start=.")
    with in_formula() as workers:
        plan = make(setup, workers)
    warn(warnings_of(plan))
    report = report_of(plan, output, options, LONGEST_CELL)
    return list(report.rows(options[HEADER])) or [[None] * len(report.header)]


@formula(
    EVALUATION,
    arguments=[
        Data("sales", "The items' sales, with their header: a table as in TS_BATCH."),
        HORIZON,
        Data(
            "items",
            "A row for each item, its name first, and any of Lead time, Service level, Pack size, On hand, "
            "Price, Like, Launch and End.",
            required=False,
        ),
        Data(
            "overrides",
            "A row for each: the name of an item or a group, Period, Quantity or Change %, and Reason.",
            required=False,
        ),
    ],
    options=[MODEL, LEAD_TIME, SERVICE, SERIES, X, EXCLUDE, GROUP, LEVEL, DATES, *PASSED_ON],
    outputs=[
        Output(name, help, partial(_table, name), note_column=NoteColumn.OWN) for name, help in VIEWS.items()
    ],
    example=Example("red_wine", (12,)),
)
def DEMAND_PLAN(sales: object, items: object, overrides: object, options: Options) -> Setup:
    """Plans the demand of every item, with overrides, new and ended items, reorder points and exceptions.

    All the outputs come from one set of fits, and an edit refits only the item that it changes.
    """
    return read(sales, "sales", items, overrides, options)
