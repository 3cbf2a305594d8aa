"""TS_BATCH: many series in, one table out."""

from xlforecast.cells import MOST_LINES, MOST_ROWS, Table, show
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.batch.job import Batch, plan
from xlforecast.functions.batch.running import run
from xlforecast.functions.batch.views import VIEWS, report_of, size_of
from xlforecast.functions.core.any_model import MODEL, PASSED_ON, recipe_of
from xlforecast.functions.core.forecast_views import LEVEL
from xlforecast.functions.core.model_options import SCORING
from xlforecast.functions.core.registry import (
    EVALUATION,
    FORMULAS,
    Data,
    Example,
    NoteColumn,
    Output,
    formula,
)
from xlforecast.options.common import DATES, H
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Option, Options, Pair, read_options
from xlforecast.options.reading import AnyCell
from xlforecast.output.tables import LONGEST_CELL
from xlforecast.reader.notes import warn_of

_COLUMNS = AnyCell("headings or columns' numbers, separated by commas")


def check_grid(batch: Batch, options: Options) -> None:
    rows, columns = size_of(batch, options)
    if rows > MOST_ROWS or columns > MOST_LINES:
        size = f"{rows:,} rows" if rows > MOST_ROWS else f"{columns:,} columns"
        raise FormulaError(
            f"The result would have {size}, past the limit of a sheet ({MOST_ROWS:,} by {MOST_LINES:,}): "
            "lower h, choose another output, or have xlforecast batch write a .csv."
        )


def settings_of(pairs: list[Pair]) -> Options:
    """The formula's options, for a caller that reads and writes files. A mistake shows before any reading."""
    own = FORMULAS["TS_BATCH"]
    options = own.defaults | read_options(pairs, own.options, own.name)
    if options["output"]:
        Choice(tuple(VIEWS)).read_cell("output", options["output"])
    recipe_of(options)
    return options


def _table(batch: Batch, options: Options) -> Table:
    check_grid(batch, options)
    outcomes, count = run(batch), len(batch.table.names)
    warn_of(batch.table.notes)
    if doubted := [i for i in range(count) if outcomes[i].has_warning]:
        name, first = show(batch.table.names[doubted[0]]), outcomes[doubted[0]].notes[0]
        warn([first if count == 1 else f"{name}: {first}"])
    if len(doubted) > 1:
        warn([f"{len(doubted):,} of the {count:,} series have a warning: see the Note column."])
    report = report_of(batch, outcomes, options, LONGEST_CELL)
    return list(report.rows(options["header"]))


@formula(
    EVALUATION,
    arguments=[
        Data(
            "data",
            "With its header: a column or a row for each series, or columns of names, dates and values.",
        ),
        H,
        MODEL,
    ],
    options=[
        Option(
            "series", _COLUMNS, "The columns that name a series. Default: those that tell the rows apart."
        ),
        Option("x", _COLUMNS, "Regressors such as a promotion or a price. Future rows hold what is planned."),
        Option("exclude", _COLUMNS, "A column that marks rows to treat as missing, such as stock-outs."),
        Option("group", _COLUMNS, "Adds rows for each group in these columns, and for the total."),
        Option(
            "reconcile",
            Choice(("bottomup", "mint"), {"bottom-up": "bottomup"}),
            "Groups as sums of their series, or by MinT, which forecasts them too. Default: bottomup.",
        ),
        SCORING[0],
        LEVEL,
        DATES,
        *PASSED_ON,
    ],
    outputs=[Output(name, help, _table, note_column=NoteColumn.OWN) for name, help in VIEWS.items()],
    example=Example("red_wine", (12, "SES"), needed=3),
)
def TS_BATCH(data: object, options: Options) -> Batch:
    """Forecasts every series of a table, wide or long, from one origin.

    A series that cannot be forecast gets #N/A and a note, and spoils no other.
    """
    return plan(data, "data", options)
