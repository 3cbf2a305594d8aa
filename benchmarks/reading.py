"""Times the reader beside pandas.DataFrame(rows), in one run, and shows how it grows.

    uv run python benchmarks/reading.py

Exits with 1 if a case with a target misses it, or if time or memory per row doubles over 16 times the rows.
"""

import platform
import sys
import tracemalloc
from datetime import datetime, timedelta
from functools import partial
from time import process_time

import numpy as np
import pandas as pd
from timing import milliseconds

from xlforecast.cells import MOST_ROWS, Table
from xlforecast.datasets import load
from xlforecast.reader.dates.serials import to_serial
from xlforecast.reader.reading import read_series


def values(count: int) -> list[float]:
    return list((100 + np.random.default_rng(0).standard_normal(count)).tolist())


def hours(count: int) -> Table:
    return [[datetime(1950, 1, 1) + timedelta(hours=i), value] for i, value in enumerate(values(count))]


def serials(rows: Table) -> Table:
    return [[to_serial(time), value] for time, value in rows]


def untidy(count: int) -> Table:
    """Text for both times and numbers, newest first, with gaps and absent periods."""
    rows = enumerate(hours(count)[::-1], 1)
    return [
        [f"{time:%d.%m.%Y %H:%M}", f"{value:.2f} €" if i % 70 else "-"] for i, (time, value) in rows if i % 50
    ]


def compare() -> bool:
    header, *air = load("air_passengers")
    blanks = [[None, None] for _ in range(MOST_ROWS - 145)]
    cases = {
        "144 months, dates": (lambda: air, 1),
        "144 months, dates, with a header": (lambda: [header, *air], 1),
        "144 months, serials": (lambda: serials(air), 1.5),
        "144 months, serials, with a header": (lambda: [header, *serials(air)], 1),
        "144 months, ISO text": (lambda: [[f"{day:%Y-%m-%d}", value] for day, value in air], 1),
        "144 months, as 31.03.2024": (
            lambda: [[f"{day:%d.%m.%Y}", value] for day, value in air],
            None,
        ),
        "whole column, full of values": (lambda: [[value] for value in values(MOST_ROWS)], 2),
        "whole column, 144 values and then blanks": (lambda: [row[1:] for row in (header, *air, *blanks)], 2),
        "two whole columns, 144 months and then blanks": (lambda: [header, *air, *blanks], 2),
        "two whole columns, full of hours as dates": (lambda: hours(MOST_ROWS), 2),
        "two whole columns, full of hours as serials": (lambda: serials(hours(MOST_ROWS)), 2),
    }
    print("| Rows | Ours, ms | pandas, ms | Ratio | Target |\n|---|--:|--:|--:|--:|")
    is_met = True
    for name, (make, target) in cases.items():
        rows = make()
        ours, theirs = milliseconds(
            (partial(read_series, rows), partial(pd.DataFrame, rows)), 9, process_time
        )
        print(f"| {name} | {ours:.3g} | {theirs:.3g} | {ours / theirs:.2f} | {target or ''} |")
        is_met &= target is None or ours <= target * theirs
    return is_met


def growth() -> bool:
    counts = (MOST_ROWS // 16, MOST_ROWS // 4, MOST_ROWS)
    print(f"\n| Per row, at | {' | '.join(f'{count:,}' for count in counts)} |\n|---|--:|--:|--:|")
    is_linear = True
    for name, make in (("serials", lambda count: serials(hours(count))), ("untidy text", untidy)):
        costs = []
        for count in counts:
            job = partial(read_series, make(count))
            time = milliseconds((job, int), 3, process_time)[0]
            tracemalloc.start()
            job()
            costs.append((1000 * time / count, tracemalloc.get_traced_memory()[1] / count))
            tracemalloc.stop()
        print(f"| {name} | {' | '.join(f'{time:.2f} µs, {size:.0f} bytes' for time, size in costs)} |")
        is_linear &= all(large < 2 * small for small, large in zip(costs[0], costs[-1], strict=True))
    return is_linear


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, pandas {pd.__version__}, {platform.machine()}\n")
    sys.exit(not all([compare(), growth()]))
