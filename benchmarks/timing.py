"""Timing jobs side by side."""

import gc
import statistics
import time
import timeit
from collections.abc import Callable, Sequence

Job = Callable[[], object]


def milliseconds(
    jobs: Sequence[Job], rounds: int = 15, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The median of each, from rounds that alternate, so that a busy moment costs all."""
    for job in jobs:
        job()
    timers = [(timer := timeit.Timer(job, gc.enable, clock), timer.autorange()[0]) for job in jobs]
    results = [[timer.timeit(count) / count for timer, count in timers] for _ in range(rounds)]
    return [1000 * statistics.median(times) for times in zip(*results, strict=True)]
