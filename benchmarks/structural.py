"""Times structural models beside statsmodels' UnobservedComponents, on one thread, with the cache off.

    uv run python benchmarks/structural.py
    uv run --group accuracy python benchmarks/structural.py m3

Ours is the whole formula, from a list of cells to the table; the peer starts from a ready array, with its
exact diffuse start. Exits with 1 if a ratio is under its target, or if the peer reaches a higher likelihood.
With m3, it compares the likelihoods on a sample of that competition's series instead.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import platform
import sys
import warnings
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.structural import UnobservedComponents
from timing import milliseconds

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.fit_cache import FITS

H = 24
TOLERANCE = 1e-4


def values_of(name: str) -> Array:
    return np.array([row[1] for row in load(name)[1:]])


def peer(y: Array, model: str, period: int) -> Any:
    level, season = "llevel" if model == "level" else "lltrend", period if model == "bsm" else None
    return UnobservedComponents(y, level, seasonal=season, use_exact_diffuse=True).fit(disp=False)


def peer_forecast(y: Array, model: str, period: int) -> Any:
    return peer(y, model, period).get_forecast(H).conf_int()


def lead(y: Array, model: str, period: int) -> float:
    """Our log-likelihood less the peer's, which is taken again without its steady-state shortcut."""
    theirs = peer(y, model, period)
    theirs.model.ssm.tolerance = 0
    ours = xl.STRUCTURAL_FORECAST(y, H, model, period, "output=loglik_diffuse")
    return float(ours - theirs.model.loglike(theirs.params))


def on_m3() -> int:
    from m3 import sample

    print("| Model | Series | Ours higher by over 0.01 | Ours lower |\n|---|--:|--:|--:|")
    lower = 0
    for model in ("trend", "bsm"):
        leads = np.array([lead(y, model, period) for y, period in sample(7)])
        print(f"| {model} | {len(leads)} | {(leads > 0.01).sum()} | {(leads < -TOLERANCE).sum()} |")
        lower += (leads < -TOLERANCE).sum()
    return int(lower > 0)


def main() -> int:
    FITS.max_bytes = 0
    air = np.log(values_of("air_passengers"))
    jobs = [
        ("BSM, log air passengers", air, "bsm", 12, 10),
        ("BSM, log seat belts", np.log(values_of("seat_belts")), "bsm", 12, 10),
        ("BSM, quarterly unemployment", values_of("unemployment"), "bsm", 4, 10),
        (
            "BSM, log air passengers with 5 gaps",
            np.where(np.arange(144) % 29 == 20, np.nan, air),
            "bsm",
            12,
            0,
        ),
        ("Local level, Nile", values_of("nile"), "level", 1, 0),
    ]
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "statsmodels"))
    print(f"Python {platform.python_version()}, {versions}, {platform.machine()}\n")
    print("| Job | Ours, ms | Peer, ms | Times faster | Target | Log-likelihood gained |")
    print("|---|--:|--:|--:|--:|--:|")
    has_failed = False
    for job, y, model, period, target in jobs:
        ours = partial(xl.STRUCTURAL_FORECAST, y.tolist(), H, model, period)
        own, theirs = milliseconds((ours, partial(peer_forecast, y, model, period)), 9)
        gain = lead(y, model, period)
        print(f"| {job} | {own:,.2f} | {theirs:,.2f} | {theirs / own:.1f} | {target or ''} | {gain:.4f} |")
        has_failed |= theirs / own < target or gain < -TOLERANCE
    return int(has_failed)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peer's search does not always converge
    sys.exit(on_m3() if sys.argv[1:] == ["m3"] else main())
