"""A batch's series shared out among workers."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from xlforecast.errors import FormulaError
from xlforecast.functions.batch.groups import histories_of, with_groups
from xlforecast.functions.batch.job import Batch, Job
from xlforecast.functions.batch.members import Outcome, forecast_each
from xlforecast.sheet.many.history import History
from xlforecast.sheet.many.words import listed

_MOST_AT_ONCE = 50


class Workers(NamedTuple):
    executor: Executor
    count: int  # type: ignore[assignment]
    advance: Callable[[int], None] = lambda done: None
    """Is told of the series that are done, and at least once a second of none."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def threads(count: int) -> Iterator[Workers]:
    from threadpoolctl import threadpool_limits

    executor = ThreadPoolExecutor(count)
    try:
        with threadpool_limits(1):
            yield Workers(executor, count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def run(batch: Batch, workers: Workers | None = None) -> list[Outcome]:
    """For each series and then each group."""
    table, job = batch.table, batch.job
    if workers is None and len(table.names) > 1:
        with threads(cores()) as workers:
            return run(batch, workers)
    outcomes = _each(job, table.history, len(table.names), workers)
    if not any(outcome.model for outcome in outcomes):
        raise _nothing_forecast(outcomes, batch)
    own = None
    if batch.is_reconciled:
        job, histories = histories_of(batch, outcomes)
        own = _each(job, histories.__getitem__, len(histories), workers)
    return with_groups(batch, outcomes, own) if batch.groups else outcomes


def _each(job: Job, history: Callable[[int], History], count: int, workers: Workers | None) -> list[Outcome]:
    if workers is None:
        return forecast_each(job, list(map(history, range(count))))
    size = max(1, min(_MOST_AT_ONCE, count // (8 * workers.count)))
    waiting = (range(start, min(start + size, count)) for start in range(0, count, size))
    running: dict[Future[list[Outcome]], range] = {}
    outcomes = [Outcome(())] * count
    while True:
        # Only a few at a time, so that no copy of the whole table waits in a queue.
        for part in islice(waiting, 3 * workers.count - len(running)):
            running[workers.executor.submit(forecast_each, job, list(map(history, part)))] = part
        if not running:
            return outcomes
        done = 0
        for future in wait(running, 1.0, FIRST_COMPLETED).done:
            part = running.pop(future)
            outcomes[part.start : part.stop] = future.result()
            done += len(part)
        workers.advance(done)


def _nothing_forecast(outcomes: list[Outcome], batch: Batch) -> FormulaError:
    """What every series fails by is most likely a mistake in the call."""
    sentences = [outcome.notes[0] for outcome in outcomes]
    cures = Counter(sentence.partition(": ")[2] for sentence in sentences)
    sentence = min(sentences, key=lambda each: (-cures[each.partition(": ")[2]], each))
    cause, _, cure = sentence.partition(": ")
    named = f"{cause} (in {listed([batch.table.names[sentences.index(sentence)]])}): {cure}"
    return FormulaError(named if len(set(sentences)) > 1 and len(named) < 256 else sentence)
