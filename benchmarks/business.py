"""AUTO beside Chronos-2, statsforecast and seasonal naive, on real business series.

    micromamba create -y -p R -c conda-forge r-modeldata r-fpp3 r-bayesm r-expsmooth r-tsibbledata r-forecast
    PATH=R/bin:$PATH uv run --isolated --no-dev --with chronos-forecasting --with statsforecast \
        python benchmarks/business.py FOLDER [PANEL...]

FOLDER keeps the data and the peers' results, so that a second run repeats only ours. Times are CPU seconds on
one thread. Ours is the whole formula with no option, one series at a time. Chronos-2 gets the series in
batches, which is its quickest way, and the same regressors. A missed target exits with 1.
"""

import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[name] = "1"

import sys
import time
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from business_panels import Panel, Task, panels

import xlforecast as xl
from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.fit_cache import FITS

DECILES = np.arange(1, 10) / 10
PROBABILITIES = [0.025, *DECILES.tolist(), 0.975]
LEVELS = (95, 80, 60, 40, 20)
SEASONS = {"daily": 7, "weekly": 52, "monthly": 12, "young": 12}
OURS, CHRONOS, NAIVE = "AUTO", "Chronos-2", "Seasonal naive"


def ours(panel: Panel) -> list[Array]:
    """For each task, a row of point forecasts and then a row for each of PROBABILITIES."""
    levels = " ".join(str(level / 100) for level in (*LEVELS, 1e-4))  # the last gives the median
    tables = (
        xl.TS_FORECAST(task.past, len(task.actual), None, task.x, f"level={levels}; zeros=real")
        for task in panel.tasks
    )
    return [table.to_numpy(float).T[[0, 1, 3, 5, 7, 9, 11, 10, 8, 6, 4, 2]] for table in tables]


@cache
def pipeline() -> Any:
    import torch
    from chronos import Chronos2Pipeline

    torch.set_num_threads(1)
    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def chronos(panel: Panel) -> list[Array]:
    def given(task: Task) -> dict[str, Any]:
        n, x = len(task.past), {} if task.x is None else task.x
        past, future = (
            {key: x[key].to_numpy(float)[rows] for key in x} for rows in (slice(n), slice(n, None))
        )
        return {"target": task.past.to_numpy(float), "past_covariates": past, "future_covariates": future}

    h, inputs = len(panel.tasks[0].actual), list(map(given, panel.tasks))
    quantiles, points = pipeline().predict_quantiles(inputs, h, PROBABILITIES, batch_size=32)
    return [np.vstack((point[0], each[0].T)) for each, point in zip(quantiles, points, strict=True)]


def statsforecast(name: str) -> Callable[[Panel], list[Array]]:
    def forecasts(panel: Panel) -> list[Array]:
        from statsforecast import models

        keys = ["mean", *(f"lo-{each}" for each in LEVELS), "mean", *(f"hi-{each}" for each in LEVELS[::-1])]
        season, results = SEASONS.get(panel.frequency, panel.lag), []
        for task in panel.tasks:
            y = task.past.interpolate().to_numpy(float)
            is_long = name == "AutoETS" and season > 24  # its ETS has no season that long
            model = models.MSTL(season) if is_long else getattr(models, name)(season_length=season)
            found = model.forecast(y, len(task.actual), level=sorted(LEVELS))
            results.append(np.array([found[key] for key in keys]))
        return results

    return forecasts


PEERS = {CHRONOS: chronos, "AutoETS": statsforecast("AutoETS"), NAIVE: statsforecast("SeasonalNaive")}


def timed(method: Callable[[Panel], list[Array]], panel: Panel) -> tuple[Array, float]:
    """The forecasts, and the seconds for each. A first call loads the code, the model and the holidays."""
    method(panel._replace(tasks=panel.tasks[:1]))
    start = time.process_time()
    return np.array(method(panel)), (time.process_time() - start) / len(panel.tasks)


def kept(file: Path, method: Callable[[Panel], list[Array]], panel: Panel) -> tuple[Array, float]:
    if not file.exists():
        np.savez(file, *timed(method, panel))
    forecasts, seconds = np.load(file).values()
    return forecasts, float(seconds)


class Score(NamedTuple):
    rmsse: float
    pinball: float
    coverage: float
    seconds: float


def losses(panel: Panel, forecasts: Array) -> Array:
    """For each task, the RMSSE, the scaled pinball loss over the deciles, and the 95% interval's coverage."""
    rows = []
    for task, own in zip(panel.tasks, forecasts, strict=True):
        is_known = ~np.isnan(task.actual)
        changes, errors = task.past.diff(panel.lag).dropna().to_numpy(), (task.actual - own)[:, is_known]
        pinball = 2 * np.mean(errors[2:-1] * (DECILES[:, None] - (errors[2:-1] < 0)))
        rmsse = np.sqrt(np.mean(errors[0] ** 2) / np.mean(changes**2))
        rows.append([rmsse, pinball / np.abs(changes).mean(), np.mean((errors[1] >= 0) & (errors[-1] <= 0))])
    return np.array(rows)


def misses(results: dict[str, dict[str, Score]], every: dict[str, Panel]) -> list[str]:
    targets, wins = {}, []
    for name, scores in results.items():
        own, peer, frequency = scores[OURS], scores[CHRONOS], every[name].frequency
        if frequency == "young":
            targets[f"{name}: 1.5 times seasonal naive's error"] = own.rmsse <= 1.5 * scores[NAIVE].rmsse
            continue
        targets[f"{name}: 1.02 times Chronos-2's RMSSE"] = own.rmsse <= 1.02 * peer.rmsse
        targets[f"{name}: 1.02 times Chronos-2's pinball loss"] = own.pinball <= 1.02 * peer.pinball
        targets[f"{name}: the time"] = own.seconds * (2 if frequency == "daily" else 1) <= peer.seconds
        wins.append(own.rmsse < peer.rmsse and own.pinball < peer.pinball)
    targets["lower losses on half of the panels"] = 2 * sum(wins) >= len(wins)
    for frequency in ("daily", "weekly", "monthly"):
        if shares := [results[name][OURS].coverage for name in results if every[name].frequency == frequency]:
            share = np.mean(shares)
            targets[f"{frequency} coverage of 93 to 97%: {share:.1%}"] = bool(0.93 <= share <= 0.97)
    return [target for target, is_met in targets.items() if not is_met]


def main(folder: Path, names: list[str]) -> int:
    warnings.simplefilter("ignore")
    FITS.max_bytes = 0
    folder.mkdir(exist_ok=True)
    every, results = panels(folder), {}
    print("| Panel | Method | RMSSE | Pinball | 95% coverage | Time, ms |\n|---|---|--:|--:|--:|--:|")
    for name in names or every:
        panel = every[name]
        runs = {peer: kept(folder / f"{name} {peer}.npz", method, panel) for peer, method in PEERS.items()}
        results[name] = {
            method: Score(*losses(panel, forecasts).mean(axis=0), seconds)
            for method, (forecasts, seconds) in {OURS: timed(ours, panel), **runs}.items()
        }
        for method, each in results[name].items():
            cells = f"{each.rmsse:.3f} | {each.pinball:.3f} | {each.coverage:.1%} | {1000 * each.seconds:.1f}"
            print(f"| {name} ({len(panel.tasks):,}) | {method} | {cells} |", flush=True)
    missed = misses(results, every)
    print("", *(f"Missed. {each}" for each in missed), sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
