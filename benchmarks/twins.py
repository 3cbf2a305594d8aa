"""Times the describing formulas, the tests and the regressions beside their twins in statsmodels.

    uv run python benchmarks/twins.py [part of a label]

Ours is the whole formula, from lists of cells to its table, on one thread with the fit cache off. The peer
goes from ready arrays to arrays. Exits with 1 if a formula is slower, or if ADF_TEST with its choice of lags
is under 5 times faster.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import re
import sys
import warnings
from collections import defaultdict

import twins_decomposing
import twins_describing
import twins_regression
from timing import milliseconds

from xlforecast.engine.runtime.fit_cache import FITS


def main(wanted: str = "") -> int:
    FITS.max_bytes = 0
    warnings.simplefilter("ignore")
    cells: dict[str, list[str]] = defaultdict(lambda: [" |  | "] * 2)
    is_met = True
    for label, jobs in (twins_describing.TWINS | twins_decomposing.TWINS | twins_regression.TWINS).items():
        if re.search(wanted, label):
            ours, peer = milliseconds(jobs, rounds=5)
            job, size = label.removesuffix(" values)").rsplit(" (", 1)
            ratio = f"{peer / ours:.{2 if peer < ours else 1}f}"
            if peer / ours < (5 if "ADF_TEST, lags by" in job else 1):
                is_met, ratio = False, f"**{ratio}**"
            cells[job]["," in size] = f"{ours:.2f} | {peer:.2f} | {ratio}"
    print("| Job | Short: ours, ms | Peer | Times faster | Long: ours | Peer | Times faster |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for job, (short, long) in cells.items():
        print("|", re.sub("^[A-Z_]+", r"`\g<0>`", job), "|", short, "|", long, "|")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
