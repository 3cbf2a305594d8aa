"""DEMAND_PLAN: how well young items are forecast, and what an edit costs.

    uv run python benchmarks/planning.py young FOLDER
    uv run python benchmarks/planning.py edits

FOLDER has the files of business.R, or R writes them there. Exits with 1 if a target is missed.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from batch import write_series

import xlforecast as xl
from xlforecast.cells import Table
from xlforecast.engine.runtime.fit_cache import FITS

H, LONGEST = 12, 60
ORIGINS = "2005-03-01", "2009-08-01", "2013-11-01", "2017-12-01"
SOURCES = {"Industry": ["Industry"], "State": ["State"], "no family": [], "Like": []}


def young(folder: str) -> bool:
    """A quarter of aus_retail's series are cut to 6 to 17 months, at each origin. Errors are WAPE."""
    path = Path(folder, "aus_retail.csv")
    if not path.exists():
        subprocess.run(["Rscript", Path(__file__).with_name("business.R"), folder], check=True)
    retail = pd.read_csv(path).rename(columns={"Series.ID": "Item"})
    retail["Month"] = pd.to_datetime(retail["Month"], unit="D")
    labels = retail.groupby("Item")[["Industry", "State"]].first()
    every, parts = retail.pivot(index="Month", columns="Item", values="Turnover"), []
    for seed, origin in enumerate(ORIGINS):
        end, random = every.index.get_loc(origin) + 1, np.random.default_rng(seed)
        table = every.iloc[end - LONGEST : end + H].dropna(axis=1)
        past, cut = table.iloc[:-H].copy(), random.permutation(table.columns)[: table.shape[1] // 4]
        ages = pd.Series(np.resize(np.arange(6, 18), len(cut)), cut)
        for name, age in ages.items():
            past.loc[past.index[:-age], name] = np.nan
        forecasts = {"seasonal naive": past[cut].iloc[-H:].to_numpy().T}
        forecasts["alone"] = _figures(xl.TS_BATCH(past[cut], H), "Forecast", cut)
        items = labels.loc[table.columns]
        peers = items.drop(cut).sample(frac=1, random_state=seed).reset_index().groupby("Industry")["Item"]
        likes = items["Industry"].map(peers.first()).where(items.index.isin(cut)).rename("Like")
        actual, covered = table[cut].iloc[-H:].to_numpy().T, {}
        for source, columns in SOURCES.items():
            listed = likes.dropna().reset_index() if source == "Like" else items[columns].reset_index()
            plan = xl.DEMAND_PLAN(past, H, listed)
            forecasts[source], low, high = (
                _figures(plan, x, cut) for x in ("Plan", "Lower 95%", "Upper 95%")
            )
            covered[f"{source}: 95% limits cover"] = ((low <= actual) & (actual <= high)).mean(axis=1)
        errors = {name: np.abs(own - actual).sum(axis=1) for name, own in forecasts.items()}
        parts.append(pd.DataFrame({"age": ages, **errors, **covered}).assign(volume=actual.sum(axis=1)))
    scores = pd.concat(parts)
    groups = scores.groupby(np.where(scores["age"] < 12, "6 to 11 months", "12 to 17 months"))
    wape = groups[list(forecasts)].sum(min_count=1).div(groups["volume"].sum(), axis=0)
    print((100 * pd.concat((wape, groups[list(covered)].mean()), axis=1).T).round(1))
    worst = wape[list(SOURCES)].max(axis=1)
    return bool((worst < wape["alone"]).all() and not (worst > wape["seasonal naive"]).any())


def _figures(table: pd.DataFrame, heading: str, names: np.ndarray) -> np.ndarray:
    rows = table.reset_index()
    return np.array([rows.loc[rows["Series"] == name, heading] for name in names], float)


def edits() -> bool:
    """Times of a table of 500 items in 20 families, of which a tenth are young, as shares of the first."""
    with tempfile.TemporaryDirectory() as folder:
        write_series(path := Path(folder, "sales.csv"), 500)
        table = pd.read_csv(path)
    number = table["unique_id"].str[1:].astype(int)
    table = table.assign(Family="F" + (number % 20).astype(str))[
        (number % 10 > 0) | (table["ds"] > "2024-03")
    ]
    sales: Table = [["Item", "Month", "Units", "Family"], *table.to_numpy().tolist()]
    overrides: Table = [["Item", "Period", "Change %"], ["F3", "2025-02", 0.1]]
    calls = {
        "TS_BATCH": lambda: xl.TS_BATCH(sales, H, None, "group=Family"),
        "DEMAND_PLAN": lambda: xl.DEMAND_PLAN(sales, H, None, overrides, "group=Family"),
    }
    is_met = True
    for name, call in calls.items():
        call()  # to load the kernels
        FITS.clear()
        times = {}
        for step, (cell, row) in {
            "first": (None, 0),
            "a sale": (sales, 150),
            "an override": (overrides, 1),
        }.items():
            if cell:
                cell[row][2] = 1.5 * float(str(cell[row][2]))
            began = time.perf_counter()
            call()
            times[step] = time.perf_counter() - began
        print(
            name, ", ".join(f"{step} {own:.2f} s ({own / times['first']:.1%})" for step, own in times.items())
        )
        is_met &= times["a sale"] < times["first"] / 10
    return is_met


if __name__ == "__main__":
    warnings.simplefilter("ignore", xl.ForecastWarning)
    sys.exit(not (young(sys.argv[2]) if sys.argv[1] == "young" else edits()))
