"""Runs a batch: its series are shared out, in small tasks, among the workers of any `Executor`."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar, cast

from xlforecast.engine.runtime.cores import cores
from xlforecast.engine.runtime.fit_cache import FITS, digest_of
from xlforecast.engine.runtime.timeout import Pace, check_time
from xlforecast.errors import FormulaError
from xlforecast.functions.batch.groups import histories_of, needs_own, with_groups
from xlforecast.functions.batch.items import placed
from xlforecast.functions.batch.job import Batch
from xlforecast.functions.batch.members import Outcome, forecast

Task = TypeVar("Task")
Result = TypeVar("Result")

_CURE = "select fewer series, use a simpler model, run xlforecast batch"
_MOST_AT_ONCE = 200
_SECONDS_AT_ONCE = 0.25
"""How long a task should take: a thread cannot be stopped before it has finished one."""


class Workers(NamedTuple):
    executor: Executor
    n: int
    advance: Callable[[int], None] = lambda done: None
    """Is told how many more series are done."""
    watch: Callable[[], None] = lambda: None
    """Is called after each second in which no series was finished. It may give up by raising."""
    remembers: bool = False
    """Whether results go into the cache of fits, so that a recalculation does only what has changed."""


@contextmanager
def threads(count: int) -> Iterator[Workers]:
    from threadpoolctl import threadpool_limits

    executor = ThreadPoolExecutor(count)
    try:
        with threadpool_limits(1):
            yield Workers(executor, count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def in_formula() -> Iterator[Workers]:
    """A formula's workers: a thread for each core, which repeat no work that is still in the cache."""
    with threads(cores()) as workers:
        yield workers._replace(remembers=True)


def run(batch: Batch, workers: Workers) -> list[Outcome]:
    """The outcome of each series, then of each group."""
    table = batch.table
    outcomes = each(partial(forecast, batch.job), table.member, len(table.names), workers)
    if not any(outcome.model for outcome in outcomes):
        raise nothing_forecast(outcomes, batch)
    return summed(batch, outcomes, workers)


def summed(batch: Batch, outcomes: list[Outcome], workers: Workers) -> list[Outcome]:
    """The outcomes of the series, followed by those of any groups."""
    own = {}
    if which := needs_own(batch):
        job, histories = histories_of(batch, outcomes, which)
        direct = each(partial(forecast, job), histories.__getitem__, len(which), workers)
        own = dict(zip(which, direct, strict=True))
    return with_groups(batch, outcomes, own) if batch.groups else outcomes


def each(
    do: Callable[[Task], Result], task: Callable[[int], Task], count: int, workers: Workers, cure: str = _CURE
) -> list[Result]:
    """The results of `do` for so many tasks. It must be pure, and it and the tasks must pickle."""
    results: list[Result | None] = [None] * count
    keys = []
    if workers.remembers:
        common = digest_of(do)
        keys = [common + digest_of(task(i)) for i in range(count)]
        results = list(map(FITS.find, keys))
    missing = [i for i, result in enumerate(results) if result is None]
    for i, result in _shared_out(do, task, missing, workers, cure):
        results[i] = result
        if keys:
            FITS.keep(keys[i], result)
    return cast(list[Result], results)


def _shared_out(
    do: Callable[[Task], Result], task: Callable[[int], Task], which: list[int], workers: Workers, cure: str
) -> Iterator[tuple[int, Result]]:
    """Do these tasks, in parcels whose size follows the speed measured so far."""
    if len(which) == 1 and workers.remembers:  # in the caller's thread, which has the time limit
        yield which[0], _do_all(do, [task(which[0])])[0]
        return
    running: dict[Future[list[Result]], list[int]] = {}
    count, start, done, began = len(which), 0, 0, time.monotonic()
    progress = Pace(count, cure)
    while done < count:
        # Only a few at a time, so that no copy of the whole table waits in a queue.
        while start < count and len(running) < 3 * workers.n:
            pace = done / (time.monotonic() - began + 1e-3)
            size = min(_SECONDS_AT_ONCE * pace, (count - start) / 4) / workers.n
            part = which[start : start + max(1, min(int(size), _MOST_AT_ONCE))]
            parcel = partial(_do_all, do, list(map(task, part)))  # Dask would look inside arguments
            running[workers.executor.submit(parcel)], start = part, start + len(part)
        finished = wait(running, 1.0, FIRST_COMPLETED).done
        for future in finished:
            part = running.pop(future)
            yield from zip(part, future.result(), strict=True)
            done += len(part)
            workers.advance(len(part))
            progress.advance(len(part))
        if not finished:
            workers.watch()
            check_time()


def _do_all(do: Callable[[Task], Result], tasks: list[Task]) -> list[Result]:
    return list(map(do, tasks))


def nothing_forecast(outcomes: list[Outcome], batch: Batch) -> FormulaError:
    """The error for a batch in which every series failed: the commonest, most likely the call's own."""
    kinds, sentences = Counter(each.fault for each in outcomes), Counter(each.notes[0] for each in outcomes)
    usual = min(outcomes, key=lambda each: (-kinds[each.fault], -sentences[each.notes[0]], each.notes[0]))
    first = next(i for i, each in enumerate(outcomes) if each is usual)
    names = [batch.table.names[first]] if len(sentences) > 1 else []
    return placed(usual.notes[0], batch.table.shared, names)
