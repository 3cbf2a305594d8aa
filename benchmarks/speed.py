"""Times each formula beside statsmodels, in one run, on one thread, with the fit cache off.

    uv run python benchmarks/speed.py

Ours is the whole formula, from a list of cells to the table; the peer starts from a ready array. Exits with 1
if a formula misses its target at that. "With dates", both start from rows of datetimes and values.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import platform
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.holtwinters import ExponentialSmoothing, SimpleExpSmoothing
from timing import milliseconds

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.fit_cache import FITS

TARGET = 5
LOWER_TARGETS = {"`LJUNGBOX`, 144 months": 3}  # nearly all of its time goes to reading and checking cells


def holt_winters(y: Array, seasonal: str) -> object:
    return ExponentialSmoothing(y, trend="add", seasonal=seasonal, seasonal_periods=12).fit().forecast(24)


def airline(y: Array) -> object:
    fit = ARIMA(np.log(y), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(cov_type="none")
    return np.exp(fit.get_forecast(24).conf_int())


# The data set, our formula and the peer.
JOBS: dict[str, tuple[str, Callable[[Any], object], Callable[[Any], object]]] = {
    "`SES`, 167 quarters": (
        "treasury_bill",
        lambda y: xl.SES(y, 8),
        lambda y: SimpleExpSmoothing(y, initialization_method="estimated").fit().forecast(8),
    ),
    "`HOLTWINTERS` additive, 144 months": (
        "air_passengers",
        lambda y: xl.HOLTWINTERS(y, 24, 12, "additive"),
        lambda y: holt_winters(y, "add"),
    ),
    "`HOLTWINTERS` multiplicative, 144 months": (
        "air_passengers",
        lambda y: xl.HOLTWINTERS(y, 24, 12, "multiplicative"),
        lambda y: holt_winters(y, "mul"),
    ),
    "`ARIMA_FORECAST` airline model, 144 months": (
        "air_passengers",
        lambda y: xl.ARIMA_FORECAST(y, 24, "(0,1,1)(0,1,1)12", "transform=log"),
        airline,
    ),
    "`LJUNGBOX`, 144 months": (
        "air_passengers",
        lambda y: xl.LJUNGBOX(y, 24),
        lambda y: acorr_ljungbox(y, [24]),
    ),
    "`LJUNGBOX`, 5,030 days": (
        "sp500_returns",
        lambda y: xl.LJUNGBOX(y, 10),
        lambda y: acorr_ljungbox(y, [10]),
    ),
}


def compare(data: str, ours: Callable[[Any], object], peer: Callable[[Any], object]) -> list[list[float]]:
    """Milliseconds for both, from the values alone and then from dated rows."""
    rows = load(data)[1:]
    values = [value for _, value in rows]
    array = np.array(values)

    def series() -> pd.Series:
        return pd.Series([row[1] for row in rows], [row[0] for row in rows])

    return [
        milliseconds((lambda: ours(values), lambda: peer(array))),
        milliseconds((lambda: ours(rows), lambda: peer(series()))),
    ]


def main() -> int:
    FITS.max_bytes = 0
    warnings.simplefilter("ignore")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "statsmodels"))
    print(f"Python {platform.python_version()}, {versions}, {platform.machine()}\n")
    print("| Job | Ours, ms | Peer, ms | Times faster | With dates: ours | Peer | Times faster |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    is_met = True
    for name, job in JOBS.items():
        times = compare(*job)
        is_met &= times[0][1] / times[0][0] >= LOWER_TARGETS.get(name, TARGET)
        cells = [f"{ours:.3f} | {peer:.2f} | {peer / ours:.1f}" for ours, peer in times]
        print(f"| {name} | {' | '.join(cells)} |")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
