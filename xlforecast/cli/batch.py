"""The command `batch`: forecast every series in a file."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xlforecast.cli.compile_ahead import compiling_ahead
from xlforecast.cli.flags import TEXT_SUFFIXES, Flags, forecasting_flags, in_flags
from xlforecast.cli.interrupts import outside_llvm
from xlforecast.cli.progress import progress
from xlforecast.engine.runtime.cores import cores
from xlforecast.errors import FormulaError, SetupError, printable

if TYPE_CHECKING:
    from xlforecast.files.data_file import DataFile
    from xlforecast.files.dialect import Dialect
    from xlforecast.functions.batch.job import Batch
    from xlforecast.functions.batch.members import Outcome
    from xlforecast.options.option import Options

_LEAST_FOR_A_PROCESS = 250
"""The fewest series that are worth a process, which takes seconds to start."""
_FAILURES_SHOWN = 5


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The .csv, .xlsx or .parquet to write.",
)
@forecasting_flags('As in TS_BATCH: "absent=zero; group=Family; output=wide".')
@click.option("--workers", type=click.IntRange(1, 1024), help="How many cores to use. Default: all.")
@click.option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster.")
def batch(flags: Flags, output: Path, workers: int | None, scheduler: str | None) -> None:
    """Forecast every series in FILE, a .csv, a workbook or a .parquet, wide or long."""
    if workers and scheduler is not None:
        raise SetupError("--workers counts this computer's cores, which a cluster does not use: remove it.")
    ahead = flags.jobs_ahead() if scheduler is None else ()
    with _stoppable(output), compiling_ahead(ahead, workers):
        from xlforecast.files.output import Output

        target = Output(output, [*TEXT_SUFFIXES, ".xlsx", ".parquet"], source=flags.file)

        from xlforecast.files.arrow_fields import release_memory
        from xlforecast.files.tables import Layout
        from xlforecast.files.writing import write_report
        from xlforecast.functions.batch import settings_of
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
            _introduce(job)
            outcomes = _run(job, workers, scheduler)
            with progress("Saving"):
                calendar, groups = job.job.shared.timeline.whole.calendar, [x.name for x in job.groups]
                report = report_of(job, outcomes, settings, details=job.table.details)
                write_report(report, target, dialect, Layout(calendar, groups, has_header=settings[HEADER]))
        except FormulaError as error:
            raise click.ClickException(in_flags(str(error), *subjects)) from None
    _conclude(job, outcomes, subjects)
    click.echo(f"Saved {output}.")


@contextmanager
def _stoppable(output: Path) -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, so that all three clean up. A second signal is ignored."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [each for each in numbers if each == signal.SIGINT or signal.getsignal(each) != signal.SIG_IGN]
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) != 2:  # a third does, in case the first was lost in a finaliser
            raise KeyboardInterrupt

    before = [signal.signal(number, outside_llvm(stop)) for number in numbers]
    try:
        yield
    except BaseException:  # a library may have turned the interruption into an error of its own
        if not received:
            raise
        click.echo(f"Stopped: nothing was written to {output}.", err=True)
        raise click.exceptions.Exit(128 + received[0]) from None
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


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


def _introduce(job: "Batch") -> None:
    table, timeline = job.table, job.job.shared.timeline
    lines = [
        f"{len(table.names):,} series: {timeline.whole.calendar.name}, "
        f"{timeline.text(0)} to {timeline.text(timeline.length - 1)}.",
        *(f"{'Warning' if note.is_warning else 'Note'}: {printable(note.text)}" for note in table.notes),
    ]
    click.echo("\n".join(lines), err=True)


def _run(job: "Batch", count: int | None, scheduler: str | None) -> "list[Outcome]":
    from xlforecast.functions.batch.groups import needs_own
    from xlforecast.functions.batch.members import forecast
    from xlforecast.functions.batch.running import run, threads
    from xlforecast.hosts.workers import cluster, processes

    total = len(job.table.names) + len(needs_own(job))
    count = count or cores()
    n_processes = min(count, total // _LEAST_FOR_A_PROCESS)
    local = processes(n_processes) if n_processes > 1 else threads(count)
    pool = local if scheduler is None else cluster(scheduler)
    with progress("Forecasting", total) as advance, pool as workers:
        if scheduler is None and n_processes > 1:  # while they start, compile here what they will all need
            forecast(job.job, job.table.member(0))
        return run(job, workers._replace(advance=advance))


def _conclude(job: "Batch", outcomes: "list[Outcome]", subjects: list[str]) -> None:
    from xlforecast.reader.headings import listed

    pairs = list(zip(job.table.names, outcomes, strict=False))
    failed = [(name, outcome) for name, outcome in pairs if not outcome.model]
    warned = [(name, outcome) for name, outcome in pairs if outcome.has_warning]
    noted = sum(bool(outcome.model and outcome.notes) for _, outcome in pairs)
    lines = [
        printable(f"{prefix}{listed([name])}: {in_flags(outcome.notes[0], *subjects)}")
        for prefix, group in (("", failed), ("Warning for ", warned))
        for name, outcome in group[:_FAILURES_SHOWN]
    ]
    more = f", and {noted:,} more with a note" if noted else ""
    end = ": see the Note column." if failed or noted else "."
    lines.append(
        f"{len(pairs) - len(failed):,} of {len(pairs):,} series forecast; {len(failed):,} failed{more}{end}"
    )
    click.echo("\n".join(lines), err=True)
