"""Times the multivariate formulas beside statsmodels, in one run, on one thread, with the cache off.

    uv run python benchmarks/multivariate.py

Ours is the whole formula, from dated rows of cells to the table; statsmodels starts from a ready array.
Exits with 1 if a ratio is under its target.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import platform
import sys
from functools import partial
from importlib.metadata import version

import numpy as np
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM
from timing import milliseconds

import xlforecast as xl
from xlforecast.cells import Table
from xlforecast.datasets import load
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.fit_cache import FITS

CANADA = load("canada")
RETURNS = xl.PORTFOLIO_RETURNS(load("market_prices"), "0.4 0.3 0.3", "input=prices; output=assets")


def array(table: Table) -> Array:
    return np.array([row[1:] for row in table[1:]])


def monte_carlo(y: Array) -> object:
    return VAR(y).fit(2).irf_errband_mc(orth=True, repl=1000, steps=10)


def forecast(y: Array) -> object:
    fit = VAR(y).fit(8, ic="aic")
    return fit.forecast_interval(y[-fit.k_ar :], 8)


def error_correction(y: Array) -> object:
    return VECM(y, k_ar_diff=2, coint_rank=1, deterministic="co").fit().predict(8, alpha=0.05)


def main() -> int:
    FITS.max_bytes = 0
    jobs = [
        ("Bands from 1,000 draws", xl.VAR_IRF, CANADA, (10, 2), monte_carlo, 10),
        ("Bands from 1,000 draws", xl.VAR_IRF, RETURNS, (10, 2), monte_carlo, 10),
        ("VAR, lags by AIC", xl.VAR_FORECAST, CANADA, (8, "max_lags=8; criterion=aic"), forecast, 0),
        ("VECM", xl.VECM_FORECAST, CANADA, (8, 1, 2), error_correction, 0),
    ]
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "statsmodels"))
    print(f"Python {platform.python_version()}, {versions}, {platform.machine()}\n")
    print("| Job | Data | Ours, ms | statsmodels, ms | Times faster | Target |\n|---|---|--:|--:|--:|--:|")
    is_missed = False
    for job, ours, data, arguments, peer, target in jobs:
        own, theirs = milliseconds((partial(ours, data, *arguments), partial(peer, array(data))), 5)
        size = f"{len(data) - 1:,} by {len(data[0]) - 1}"
        print(f"| {job} | {size} | {own:,.1f} | {theirs:,.1f} | {theirs / own:.1f} | {target or ''} |")
        is_missed |= theirs / own < target
    return int(is_missed)


if __name__ == "__main__":
    sys.exit(main())
