"""What `batch` and `plan` share: their workers, how they are stopped, and what they say of the series."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xlforecast.cli.compile_ahead import compiling_ahead
from xlforecast.cli.flags import Flags, in_flags
from xlforecast.cli.interrupts import outside_llvm
from xlforecast.cli.progress import progress
from xlforecast.engine.runtime.cores import cores
from xlforecast.errors import SetupError, printable

if TYPE_CHECKING:
    from xlforecast.functions.batch.job import Batch
    from xlforecast.functions.batch.members import Outcome
    from xlforecast.functions.batch.running import Workers

_LEAST_FOR_A_PROCESS = 250
"""The fewest series that are worth a process, which takes seconds to start."""
_FAILURES_SHOWN = 5

workers_flag = click.option(
    "--workers", type=click.IntRange(1, 1024), help="How many cores to use. Default: all."
)
scheduler_flag = click.option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster.")


@contextmanager
def long_run(flags: Flags, output: Path, workers: int | None, scheduler: str | None) -> Iterator[None]:
    """The whole of a command's work, which a signal may stop, while spare cores compile."""
    if workers and scheduler is not None:
        raise SetupError("--workers counts this computer's cores, which a cluster does not use: remove it.")
    with _stoppable(output), compiling_ahead(flags.jobs_ahead() if scheduler is None else (), workers):
        yield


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


def introduce(job: "Batch") -> None:
    table, timeline = job.table, job.job.shared.timeline
    lines = [
        f"{len(table.names):,} series: {timeline.whole.calendar.name}, "
        f"{timeline.text(0)} to {timeline.text(timeline.length - 1)}.",
        *(f"{'Warning' if note.is_warning else 'Note'}: {printable(note.text)}" for note in table.notes),
    ]
    click.echo("\n".join(lines), err=True)


@contextmanager
def working(job: "Batch", count: int | None, scheduler: str | None) -> "Iterator[Workers]":
    """Threads, processes or a cluster for the job, with its progress shown."""
    from xlforecast.functions.batch.groups import needs_own
    from xlforecast.functions.batch.members import forecast
    from xlforecast.functions.batch.running import threads
    from xlforecast.hosts.workers import cluster, processes

    total = len(job.table.names) + len(needs_own(job))
    count = count or cores()
    n_processes = min(count, total // _LEAST_FOR_A_PROCESS)
    local = processes(n_processes) if n_processes > 1 else threads(count)
    pool = local if scheduler is None else cluster(scheduler)
    with progress("Forecasting", total) as advance, pool as workers:
        if scheduler is None and n_processes > 1:  # while they start, compile here what they will all need
            forecast(job.job, job.table.member(0))
        yield workers._replace(advance=advance)


def conclude(job: "Batch", outcomes: "list[Outcome]", subjects: list[str]) -> None:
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
