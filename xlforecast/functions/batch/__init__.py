"""TS_BATCH: forecasts of every series in a table.

`job` plans the work, `running` shares it among workers, `members` forecasts one series, `groups` adds and
reconciles the groups, and `views` lays out the result.
"""

from xlforecast.cells import Table, show
from xlforecast.errors import warn
from xlforecast.functions.batch.job import PANEL_OPTIONS, Batch, plan
from xlforecast.functions.batch.running import in_formula, run
from xlforecast.functions.batch.views import VIEWS, check_grid, report_of
from xlforecast.functions.core.any_model import MODEL, PASSED_ON, recipe_of
from xlforecast.functions.core.forecast_views import LEVEL
from xlforecast.functions.core.model_options import HOLDOUT
from xlforecast.functions.core.registry import (
    EVALUATION,
    FORMULAS,
    OUTPUT,
    Data,
    Example,
    NoteColumn,
    Output,
    formula,
)
from xlforecast.options.common import DATES, HEADER, H
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Options, Pair, read_options
from xlforecast.output.tables import LONGEST_CELL
from xlforecast.reader.notes import warn_of


def settings_of(pairs: list[Pair]) -> Options:
    """Read and check the formula's options, so that the batch command can fail before it reads a file."""
    own = FORMULAS["TS_BATCH"]
    options = own.defaults | read_options(pairs, own.options, own.name)
    if options[OUTPUT]:
        Choice(tuple(VIEWS)).read_cell("output", options[OUTPUT])
    recipe_of(options)
    return options


def _table(batch: Batch, options: Options) -> Table:
    check_grid(batch, options)
    with in_formula() as workers:
        outcomes, count = run(batch, workers), len(batch.table.names)
    warn_of(batch.table.notes)
    if warned := [i for i in range(count) if outcomes[i].has_warning]:
        name, first = show(batch.table.names[warned[0]]), outcomes[warned[0]].notes[0]
        warn([first if count == 1 else f"{name}: {first}"])
    if len(warned) > 1:
        warn([f"{len(warned):,} of the {count:,} series have a warning: see the Note column."])
    report = report_of(batch, outcomes, options, LONGEST_CELL)
    return list(report.rows(options[HEADER]))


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
    options=[*PANEL_OPTIONS, HOLDOUT, LEVEL, DATES, *PASSED_ON],
    outputs=[Output(name, help, _table, note_column=NoteColumn.OWN) for name, help in VIEWS.items()],
    example=Example("red_wine", (12, "SES"), needed=3),
)
def TS_BATCH(data: object, options: Options) -> Batch:
    """Forecasts every series of a table, wide or long, from one origin.

    A series that cannot be forecast gets #N/A and a note, and spoils no other.
    """
    return plan(data, "data", options)
