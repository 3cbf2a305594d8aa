"""Times the volatility formulas beside arch and R's tseries, in one run, on one thread, with the cache off.

    uv run python benchmarks/risk.py

Ours is the whole formula, from a list of cells to the table; a peer starts from a ready array. Exits with
1 if a ratio is under its target, or if the two backtests do not give the same VaRs.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"

import platform
import statistics
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from scipy.special import ndtri
from timing import Job, milliseconds

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.fit_cache import FITS

DAYS = 250
ROWS = load("sp500_returns")[1:]
VALUES = [value for _, value in ROWS]
RETURNS = np.array(VALUES)


def arch_var(returns: Array, **model: Any) -> float:
    fit = arch_model(returns, rescale=False, **model).fit(disp="off")
    forecast = fit.forecast(horizon=1)
    quantile = fit.model.distribution.ppf(0.01, fit.params[-1:]) if model else ndtri(0.01)
    return float(-forecast.mean.iloc[-1, 0] - quantile * forecast.variance.iloc[-1, 0] ** 0.5)


def arch_dated() -> float:
    times, values = zip(*ROWS, strict=True)
    return arch_var(pd.Series(values, pd.DatetimeIndex(times)))


def arch_backtest(window: int) -> list[float]:
    return [arch_var(RETURNS[day - window : day]) for day in range(len(RETURNS) - DAYS, len(RETURNS))]


def backtest(window: int, output: str = "summary") -> Any:
    return xl.RISK_BACKTEST(VALUES, 0.99, "GARCH(1,1)", window, None, f"days={DAYS}; output={output}")


def beside_r(ours: Job) -> list[float]:
    command, line = ["Rscript", str(Path(__file__).with_suffix(".R"))], " ".join(map(str, VALUES))
    rounds = [
        (milliseconds([ours], 3)[0], float(subprocess.check_output(command, input=line, text=True)))
        for _ in range(7)
    ]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def main() -> int:
    FITS.max_bytes = 0
    plain = partial(xl.GARCH_VAR, VALUES)
    gjr = partial(xl.GARCH_VAR, VALUES, 0.99, 1, "GJR(1,1) dist=t")
    rows = [
        ("GARCH(1,1)", "arch", milliseconds((plain, partial(arch_var, RETURNS)), clock=process_time), 10),
        (
            "GARCH(1,1), both from dated rows",
            "arch",
            milliseconds((partial(xl.GARCH_VAR, ROWS), arch_dated), clock=process_time),
            8,  # reading the dates and their trading calendar takes a millisecond
        ),
        ("GARCH(1,1)", "tseries", beside_r(plain), 1),
        ("GJR(1,1), t", "arch", milliseconds((gjr, partial(arch_var, RETURNS, o=1, dist="t"))), 8),
    ]
    for window in (len(VALUES) - DAYS, 1000):
        ours = np.ravel(backtest(window, "var"))[-DAYS:]
        np.testing.assert_allclose(ours, arch_backtest(window), rtol=2e-3)
        times = milliseconds((partial(backtest, window), partial(arch_backtest, window)), 5)
        rows.append((f"Backtest, window of {window:,}", "arch", times, 20))
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "arch"))
    print(f"Python {platform.python_version()}, {versions}, {platform.machine()}\n")
    print("| Job | Peer | Ours, ms | Peer, ms | Times faster | Target |\n|---|---|--:|--:|--:|--:|")
    for job, peer, (own, theirs), target in rows:
        print(f"| {job} | {peer} | {own:,.2f} | {theirs:,.2f} | {theirs / own:.1f} | {target or ''} |")
    return int(any(theirs / own < target for _, _, (own, theirs), target in rows))


if __name__ == "__main__":
    sys.exit(main())
