"""The command `plan`: write the pack for a demand plan's meeting."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xlforecast.cli.demo import save_beside
from xlforecast.cli.flags import Flags, forecasting_flags, in_flags
from xlforecast.cli.many import introduce, long_run, scheduler_flag, workers_flag, working
from xlforecast.cli.progress import progress
from xlforecast.errors import FormulaError, printable

if TYPE_CHECKING:
    from xlforecast.options.option import Options

_FILE = click.Path(path_type=Path)
_LAYOUT = ("output", "dates", "header", "level", "notes")
"""DEMAND_PLAN's options that the pack has no use for."""


@click.command()
@click.option("-o", "--output", type=_FILE, help="The .xlsx to write. Default: FILE-plan.xlsx.")
@click.option("--items", type=_FILE, help="A .csv, workbook or pack with lead times, new items and so on.")
@click.option("--overrides", type=_FILE, help="A .csv, workbook or pack with changes to the forecast.")
@click.option("--previous", type=_FILE, help="The last pack: its plan is scored, and its sheets carried on.")
@forecasting_flags('As in DEMAND_PLAN: "absent=zero; group=Family; leadtime=30".')
@workers_flag
@scheduler_flag
def plan(
    flags: Flags,
    output: Path | None,
    items: Path | None,
    overrides: Path | None,
    previous: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Write a demand plan's pack from the sales in FILE, a .csv, a workbook or a .parquet.

    It has a summary by family, exceptions, the plan, stock and accuracy. Fill in its Items and Overrides
    sheets, and run the same command again.
    """
    output = output or flags.file.parent / f"{flags.file.stem}-plan.xlsx"
    with long_run(flags, output, workers, scheduler):
        from xlforecast.files.output import Output

        target = Output(output, [".xlsx"], source=flags.file)

        import numpy as np

        from xlforecast.files.arrow_fields import release_memory
        from xlforecast.functions.planning.plan import make
        from xlforecast.functions.planning.views import warnings_of
        from xlforecast.reader.dates.serials import date_system
        from xlforecast.reports.pack.about import Run
        from xlforecast.reports.pack.inputs import Files, read_inputs
        from xlforecast.reports.pack.writing import build_pack

        files, subjects = (
            Files(flags.file, items, overrides, previous, output),
            [FormulaError.series, "sheet ", "the "],
        )
        try:
            settings = _settings(flags)
            with progress("Reading"), np.errstate(all="ignore"):
                data = flags.read()
                subjects.append(data.name)
                with date_system(data.from_1904):
                    inputs = read_inputs(data, files, settings, flags.options)
            del data
            release_memory()
            introduce(inputs.setup.batch)
            with working(inputs.setup.batch, workers, scheduler) as pool, np.errstate(all="ignore"):
                made = make(inputs.setup, pool)
            with progress("Saving"):
                said = {note.text for note in inputs.setup.batch.table.notes}
                found = [*inputs.warnings, *(in_flags(each, *subjects) for each in warnings_of(made))]
                inputs = inputs._replace(
                    warnings=[x for x in found if not any(x.startswith(y[:-1]) for y in said)]
                )
                pack = build_pack(made, inputs, settings, Run(flags.file.name, flags.model, flags.options))
        except FormulaError as error:
            raise click.ClickException(in_flags(str(error), *subjects)) from None
        lines = [*(f"Note: {each}" for each in inputs.notes), *(f"Warning: {x}" for x in inputs.warnings)]
        for line in lines:
            click.echo(printable(line), err=True)
        save_beside(target, pack)
    click.echo(f"Saved {output}.")


def _settings(flags: Flags) -> "Options":
    from xlforecast.functions import FORMULAS
    from xlforecast.functions.core.any_model import recipe_of
    from xlforecast.options.option import read_options

    formula = FORMULAS["DEMAND_PLAN"]
    given = read_options([("model", flags.model), *flags.pairs()], formula.options, formula.name)
    for name in (each for each in _LAYOUT if each in formula.options and formula.options[each] in given):
        raise FormulaError(f"The pack has a layout of its own: remove {name}=.")
    options = formula.defaults | given
    recipe_of(options)
    return options
