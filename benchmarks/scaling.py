"""Time and peak memory of smoothing and ARIMA at 1, 10 and 100 times the length of air passengers.

    uv run python benchmarks/scaling.py

Exits with 1 if, per observation, either is MOST_GROWTH times as much at the greatest length as at a shorter
one. A pass over the data is linear, but Holt-Winters needs twice the passes at ten times the length.
"""

import sys
import time
import timeit
import tracemalloc
from functools import partial

import numpy as np
from timing import milliseconds

import xlforecast as xl
from xlforecast.engine.runtime.fit_cache import FITS

MOST_GROWTH = 4
LENGTHS = (144, 1440, 14_400)
MODELS = (
    "SES",
    "HOLTWINTERS period=12 seasonal=multiplicative",
    "ETS period=12",
    "THETA period=12",
    "ARIMA(0,1,1)(0,1,1)12",
    "ARIMA period=12",
)


def series(n: int) -> list[float]:
    """A wandering level, times a season, times noise."""
    level, noise = np.random.default_rng(1).standard_normal((n, 2)).T
    season = 0.2 * np.sin(np.arange(n) * np.pi / 6)
    return list((300 * np.exp(0.01 * level.cumsum() + season + 0.02 * noise)).tolist())


def peak_bytes(job: partial[object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def least_seconds(jobs: list[partial[object]]) -> list[float]:
    """Of the processor's time. Other work on the machine only ever adds to it, so the least is steady."""
    timers = [timeit.Timer(job, timer=time.process_time) for job in jobs]
    counts = [timer.autorange()[0] for timer in timers]
    rounds = [[timer.timeit(n) / n for timer, n in zip(timers, counts, strict=True)] for _ in range(5)]
    return list(np.min(rounds, axis=0))


def main() -> int:
    FITS.max_bytes, is_linear = 0, True
    print(f"| Model | {' | '.join(f'{n:,} values' for n in LENGTHS)} |\n|---|--:|--:|--:|")
    for model in MODELS:
        jobs = [partial(xl.TS_FORECAST, series(n), 24, model) for n in LENGTHS]
        costs = np.array([milliseconds(jobs, 5), [peak_bytes(job) / 1000 for job in jobs]])
        print(
            f"| `{model}` | {' | '.join(f'{ms:,.2f} ms, {kb:,.0f} kB' for ms, kb in costs.T)} |", flush=True
        )
        each = np.array([least_seconds(jobs), costs[1]]) / LENGTHS
        growth = float((each[:, -1] / each[:, :-1].min(axis=1)).max())
        print(f"{model}: up to {growth:.2f} times as much for each observation", file=sys.stderr)
        is_linear &= growth < MOST_GROWTH
    return int(not is_linear)


if __name__ == "__main__":
    sys.exit(main())
