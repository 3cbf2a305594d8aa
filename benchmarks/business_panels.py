"""Real business series with their dates, cut at several origins, for business.py.

The data sets come from R packages, through business.R.
"""

import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlforecast.engine.arrays import Array


class Task(NamedTuple):
    past: pd.Series
    actual: Array
    x: pd.DataFrame | None
    """Regressors, for the past and the horizon."""


class Panel(NamedTuple):
    frequency: str
    lag: int
    """Errors are scaled by the history's changes over this many periods."""
    tasks: list[Task]


def cut(tables: Iterable[pd.DataFrame], h: int, origins: int, step: int, longest: int = 10_000) -> list[Task]:
    """Each table has a series and then its regressors. The last origin is h periods before its end."""
    tasks = []
    for table in tables:
        for origin in range(len(table) - h, 0, -step)[:origins]:
            part = table.iloc[max(0, origin - longest) : origin + h]
            past, actual = part.iloc[:-h, 0], part.iloc[-h:, 0].to_numpy(float)
            if past.nunique() > 1 and past.iloc[[0, -1]].notna().all():
                tasks.append(Task(past, actual, part.iloc[:, 1:] if part.shape[1] > 1 else None))
    return tasks


def columns(table: pd.DataFrame, every: int = 1) -> list[pd.DataFrame]:
    return [table[[name]].dropna() for name in table.columns[::every]]


def panels(folder: Path) -> dict[str, Panel]:
    """The panels by name. R writes their files into `folder`, unless they are there."""
    if not (folder / "taylor.csv").exists():
        subprocess.run(["Rscript", Path(__file__).with_name("business.R"), folder], check=True)

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv")

    def dated(name: str, time: str) -> pd.DataFrame:
        table = read(name)
        return table.set_index(pd.to_datetime(table.pop(time), unit="D"))

    def starting(name: str, first: str, step: str) -> pd.DataFrame:
        table = read(name)
        return table.set_index(pd.date_range(first, periods=len(table), freq=step))

    def by(name: str, key: str, value: str, every: int = 1) -> list[pd.DataFrame]:
        return columns(dated(name, "Month").pivot(columns=key, values=value), every)

    def juice() -> Iterable[pd.DataFrame]:
        for (_, brand), rows in list(read("orangeJuice").groupby(["store", "brand"]))[::6]:
            weeks = pd.Timestamp("1989-09-07") + pd.to_timedelta(7 * rows["week"].to_numpy(), unit="D")
            sold = {"units": np.exp(rows["logmove"]).round(), "price": rows[f"price{brand}"]}
            table = pd.DataFrame(sold).join(rows[["deal", "feat"]]).set_index(weeks).asfreq("7D")
            yield table[["units"]].join(table.iloc[:, 1:].ffill())

    stations = dated("Chicago", "date").iloc[:, 1:21].shift(-14, "D")  # they are stored 14 days late
    retail = by("aus_retail", "Series.ID", "Turnover")
    parts = starting("carparts", "1998-01-01", "MS").dropna(axis=1)
    young = [
        task
        for i, table in enumerate(retail)
        for length in range(12, 18)
        for task in cut([table.iloc[: len(table) - (i + 5 * length) % 12]], 12, 1, 1, length)
        if len(task.past) == length
    ]
    made: dict[str, tuple[str, int, list[Task]]] = {
        "Chicago": ("daily", 7, cut(columns(stations), 28, 13, 29, 4 * 365)),
        "melb_walkers": ("daily", 7, cut([dated("melb_walkers", "Date")], 28, 52, 15)),
        "orangeJuice": ("weekly", 1, cut(juice(), 8, 3, 8)),
        "carparts": ("monthly", 1, cut(columns(parts, 4), 12, 3, 4)),
        "aus_retail": ("monthly", 12, cut((each for each in retail if len(each) > 60), 12, 3, 11)),
        "jewelry": ("weekly", 1, cut(columns(starting("jewelry", "1998-01-26", "7D"), 3), 13, 3, 13)),
        "taylor": ("hourly", 48, cut([starting("taylor", "2000-06-05", "30min")], 48, 21, 55)),
        "utility": ("hourly", 24, cut([starting("utility", "2003-01-01", "h")], 48, 30, 53)),
        "vehicles": ("hourly", 24, cut([starting("vehicles", "1995-08-01", "h")], 48, 25, 29)),
        "us_gasoline": ("weekly", 1, cut([dated("us_gasoline", "Week")], 13, 40, 13)),
        "aus_vehicle_sales": ("monthly", 12, cut(by("aus_vehicle_sales", "Type", "Count"), 12, 20, 5)),
        "nsw_offences": ("monthly", 12, cut(by("nsw_offences", "Type", "Count"), 12, 8, 5)),
        "ny_childcare": ("monthly", 12, cut([dated("ny_childcare", "Month")], 12, 24, 2)),
        "aus_retail, 12 to 17 months": ("young", 1, young),
    }
    return {name: Panel(*panel) for name, panel in made.items()}
