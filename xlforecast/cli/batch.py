"""The command `batch`: forecast every series in a file."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from xlforecast.cli.flags import TEXT_SUFFIXES, Flags, forecasting_flags, in_flags
from xlforecast.cli.many import conclude, introduce, long_run, scheduler_flag, workers_flag, working
from xlforecast.cli.progress import progress
from xlforecast.errors import FormulaError

if TYPE_CHECKING:
    from xlforecast.files.data_file import DataFile
    from xlforecast.files.dialect import Dialect
    from xlforecast.functions.batch.job import Batch
    from xlforecast.options.option import Options


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The .csv, .xlsx or .parquet to write.",
)
@forecasting_flags('As in TS_BATCH: "absent=zero; group=Family; output=wide".')
@workers_flag
@scheduler_flag
def batch(flags: Flags, output: Path, workers: int | None, scheduler: str | None) -> None:
    """Forecast every series in FILE, a .csv, a workbook or a .parquet, wide or long."""
    with long_run(flags, output, workers, scheduler):
        from xlforecast.files.output import Output

        target = Output(output, [*TEXT_SUFFIXES, ".xlsx", ".parquet"], source=flags.file)

        from xlforecast.files.arrow_fields import release_memory
        from xlforecast.files.tables import Layout
        from xlforecast.files.writing import write_report
        from xlforecast.functions.batch import settings_of
        from xlforecast.functions.batch.running import run
        from xlforecast.functions.batch.views import report_of
        from xlforecast.options.common import HEADER

        subjects = [FormulaError.series]
        try:
            settings = settings_of([("model", flags.model), *flags.pairs()])
            with progress("Reading"):
                data = flags.read()
                subjects.append(data.name)
                job, settings, dialect = _plan(data, settings, output.suffix.lower())
            del data  # the job holds what it needs of the file's columns
            release_memory()
            introduce(job)
            with working(job, workers, scheduler) as pool:
                outcomes = run(job, pool)
            with progress("Saving"):
                calendar, groups = job.job.shared.timeline.whole.calendar, [x.name for x in job.groups]
                report = report_of(job, outcomes, settings, details=job.table.details)
                write_report(report, target, dialect, Layout(calendar, groups, has_header=settings[HEADER]))
        except FormulaError as error:
            raise click.ClickException(in_flags(str(error), *subjects)) from None
    conclude(job, outcomes, subjects)
    click.echo(f"Saved {output}.")


def _plan(data: "DataFile", settings: "Options", suffix: str) -> "tuple[Batch, Options, Dialect]":
    """The job, with the options and the text dialect for an output that has this suffix."""
    import numpy as np

    from xlforecast.functions.batch.job import plan
    from xlforecast.functions.batch.views import check_grid
    from xlforecast.options.common import DATES, DECIMAL
    from xlforecast.reader.dates.serials import date_system
    from xlforecast.reader.table import Source

    settings = settings.replacing(DECIMAL, settings[DECIMAL] or data.dialect.decimal)
    if suffix in TEXT_SUFFIXES and settings[DATES] == "yes":
        settings = settings.replacing(DATES, "text")
    with date_system(data.from_1904), np.errstate(all="ignore"):
        job = plan(Source(data.fields), data.name, settings)
    if suffix == ".xlsx":
        check_grid(job, settings)
    # Where Excel separates with semicolons, it would take the point in 1.500 for a thousands' mark.
    decimal = settings[DECIMAL] or ("comma" if data.dialect.separator == ";" else "point")
    return job, settings, data.dialect._replace(decimal=decimal)
