"""Timing two jobs side by side."""

import gc
import statistics
import timeit
from collections.abc import Callable

Job = Callable[[], object]


def milliseconds(pair: tuple[Job, Job], rounds: int = 15) -> list[float]:
    """The median of each, from rounds that alternate, so that a busy moment costs both."""
    for job in pair:
        job()
    timers = [(timer := timeit.Timer(job, gc.enable), timer.autorange()[0]) for job in pair]
    results = [[timer.timeit(count) / count for timer, count in timers] for _ in range(rounds)]
    return [1000 * statistics.median(times) for times in zip(*results, strict=True)]
