"""Times `xlforecast batch` with ETS beside statsforecast's AutoETS, on the same cores and the same file.

    uv run --with statsforecast python benchmarks/batch.py 10000 100000

Each is a whole process, from a long .csv of seeded monthly series to a .csv of 24 forecasts a series with 95%
intervals. The peer runs at the first size only. Memory is the peak of the sum over a process and its workers,
with shared pages counted once, so this needs Linux. Exits with 1 if a target is missed.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

TIMES_FASTER, MOST_MB, LINEAR = 5, 1000, 1.15
PEER = """
import sys
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

source, target, cores = sys.argv[1:]
data = pd.read_csv(source, parse_dates=["ds"])
models = StatsForecast([AutoETS(season_length=12)], "MS", n_jobs=int(cores))
models.forecast(df=data, h=24, level=[95]).to_csv(target, index=False)
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def write_series(path: Path, count: int) -> None:
    """Five to ten years of a drifting level, times a season, times noise."""
    random = np.random.default_rng(1)
    months = np.datetime_as_string(np.arange("2015-01", "2025-01", dtype="datetime64[M]"), "D").tolist()
    with path.open("w") as file:
        file.write("unique_id,ds,y\n")
        for i in range(count):
            n = int(random.integers(60, 121))
            level = random.uniform(4, 9) + random.normal(random.normal(0, 0.004), 0.02, n).cumsum()
            season = np.resize(random.normal(0, random.uniform(0, 0.2), 12), n)
            y = np.exp(level + season + random.normal(0, random.uniform(0.02, 0.15), n))
            file.writelines(
                f"S{i},{month},{value:.1f}\n" for month, value in zip(months[-n:], y.tolist(), strict=True)
            )


def kilobytes(pid: int | str) -> int:
    with suppress(OSError, IndexError):  # it may have ended
        own = int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0])
        children = " ".join(each.read_text() for each in Path(f"/proc/{pid}/task").glob("*/children"))
        return own + sum(map(kilobytes, children.split()))
    return 0


def measure(*command: object) -> Run:
    environment = os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    before, start, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=environment)
        while process.poll() is None:
            peak = max(peak, kilobytes(process.pid))
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Run(time.perf_counter() - start, sum(after[:2]) - sum(before[:2]), peak / 1000)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000], help="numbers of series")
    parser.add_argument("--cores", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--peer", default=sys.executable, help="a Python that has statsforecast")
    arguments = parser.parse_args()

    def shown(name: str, size: int, run: Run) -> Run:
        figures = (
            f"{run.seconds:.1f} | {run.cpu_seconds:.1f} | {size / run.seconds:.0f} | {run.megabytes:.0f}"
        )
        print(f"| {name} | {size:,} | {figures} |", flush=True)
        return run

    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.csv"), Path(folder, "out.csv")
        flags = "--model", "ETS", "--horizon", 24, "--workers", arguments.cores
        ours = sys.executable, "-m", "xlforecast", "batch", source, "-o", target, *flags
        peer = arguments.peer, "-c", PEER, source, target, arguments.cores
        write_series(source, 4)
        for command in (ours, peer):  # so that neither is timed while it compiles
            measure(*command)
        print(f"| On {arguments.cores} cores | Series | Seconds | CPU seconds | Series a second | Peak MB |")
        print("|---|--:|--:|--:|--:|--:|")
        runs = []
        for size in arguments.sizes:
            write_series(source, size)
            runs.append(shown("xlforecast batch", size, measure(*ours)))
            if len(runs) == 1:
                theirs = shown("statsforecast", size, measure(*peer))

    first, ratio = runs[0], theirs.seconds / runs[0].seconds
    print(
        f"\n{ratio:.1f} times faster (target {TIMES_FASTER}), in {first.megabytes:.0f} MB (target {MOST_MB})."
    )
    is_met = ratio >= TIMES_FASTER and first.megabytes < MOST_MB
    for size, run in zip(arguments.sizes[1:], runs[1:], strict=True):
        growth, slower = size / arguments.sizes[0], run.seconds / first.seconds
        each = 1000 * (run.megabytes - first.megabytes) / (size - arguments.sizes[0])
        print(f"{growth:g} times the series: {slower:.1f} times the time, and {each:.1f} kB more for each.")
        is_met &= slower <= LINEAR * growth and run.megabytes <= growth * first.megabytes
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
