"""Times the describing formulas, the tests and the regressions beside their twins in statsmodels.

    uv run python benchmarks/twins.py [part of a label]

Ours is the whole formula, from lists of cells to its table, on one thread with the fit cache off. The peer
goes from ready arrays to arrays. Exits with 1 if a job takes longer than `most_milliseconds` allows.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import re
import sys
import warnings

import twins_decomposing
import twins_describing
import twins_regression
from timing import milliseconds

from xlforecast.engine.runtime.fit_cache import FITS

# Their arithmetic takes so little time that reading and writing cells, which the peer is spared, decides.
LIGHT = re.compile(
    r"(ACF|PACF by regressions|CORRELOGRAM|PERIODOGRAM|MOVING_AVERAGE|LINEAR_FILTER|QQ_POINTS|DECOMPOSE"
    r"|CCF|HP_FILTER|SPECTRUM$|JARQUEBERA|LJUNGBOX, two series"
    r"|STL_DECOMPOSE, not robust|KPSS_TEST|DURBINWATSON|BREUSCHGODFREY|MEAN_TEST|REGRESS|REGRESS_GLS"
    r"|WALD_TEST|FOURIER_TERMS|SEASONAL_DUMMIES)\b"
)


def most_milliseconds(job: str, is_long: bool, peer: float) -> float:
    """The target: the peer's time, with an allowance for the cells of a light formula."""
    if job == "ADF_TEST, lags by AIC":
        return peer / 5
    if job == "REGRESS_GLS, a matrix":  # of 27,000 cells
        return peer + 15
    if LIGHT.match(job):
        return peer + (10 if is_long else 2)
    return peer


def main(wanted: str = "") -> int:
    FITS.max_bytes = 0
    warnings.simplefilter("ignore")
    short: dict[str, str] = {}
    long: dict[str, str] = {}
    is_met = True
    for label, jobs in (twins_describing.TWINS | twins_decomposing.TWINS | twins_regression.TWINS).items():
        if re.search(wanted, label):
            ours, peer = milliseconds(jobs, rounds=5)
            job, size = label.removesuffix(" values)").rsplit(" (", 1)
            is_long = int(size.replace(",", "")) > 1000
            ratio = f"{peer / ours:.{2 if peer < ours else 1}f}"
            if ours > most_milliseconds(job, is_long, peer):
                is_met, ratio = False, f"**{ratio}**"
            (long if is_long else short)[job] = f"{ours:.2f} | {peer:.2f} | {ratio}"
    print("| Job | Short: ours, ms | Peer | Times faster | Long: ours | Peer | Times faster |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for job in short | long:
        name = re.sub("^[A-Z_]+", r"`\g<0>`", job)
        print(f"| {name} | {short.get(job, ' |  | ')} | {long.get(job, ' |  | ')} |")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
