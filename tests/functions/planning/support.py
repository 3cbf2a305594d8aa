"""A small planner's tables."""

import numpy as np
from functions.batch.support import long, month, with_column
from support import noise

from xlforecast.functions import FORMULAS

N = 36
SUMMER = 1 - 0.5 * np.cos(2 * np.pi * np.arange(12) / 12)
SEASONS = {"Ice": SUMMER, "Soup": 2 - SUMMER}
LEVELS = {"Ice 1": 100, "Ice 2": 200, "Ice 3": 700, "Soup 1": 300, "Soup 2": 50}


def sold(name, level, seed=0):
    return (level * np.resize(SEASONS[name.split()[0]], N) * (1 + 0.03 * noise(N, seed))).round().tolist()


SALES = {name: sold(name, level, seed) for seed, (name, level) in enumerate(LEVELS.items())}
JAN, FEB, MAR = map(month, range(N, N + 3))


def export(**more):
    """SALES and more, whose names have _ for a space."""
    sales = SALES | {name.replace("_", " "): values for name, values in more.items()}
    return with_column(long(sales), "Family", lambda row: row[0].split()[0])


def call(sales=None, items=None, overrides=None, options="", h=3):
    return FORMULAS["DEMAND_PLAN"].call([sales or export(), h, items, overrides, options], in_sheet=True)


def by_series(table, heading="Plan"):
    at, found = table[0].index(heading), {}
    for row in table[1:]:
        found.setdefault(row[0], []).append(row[at])
    return found


def overriding(*rows):
    return [
        ["Item", "Period", "Quantity", "Change %", "Reason"],
        *([*row, *[None] * (5 - len(row))] for row in rows),
    ]
