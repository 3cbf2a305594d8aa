"""Writes xlforecast/demos/data/demand.csv: a shop's monthly sales, simulated, as a planner's export.

The demand plan needs families, planned promotions and stock-outs together.

    uv run python tests/reference/make_demand.py
"""

import csv
from pathlib import Path

import numpy as np

OUT = Path(__file__).parents[2] / "xlforecast/demos/data/demand.csv"
PAST, PLANNED = 48, 6

# Family, product, units a month, growth a year, the season's swing and peak month, and a promotion's lift.
PRODUCTS = (
    ("Coffee", "Espresso", 900, 0.06, 0.12, 12, 0.45),
    ("Coffee", "Filter", 620, -0.04, 0.10, 1, 0.35),
    ("Coffee", "Decaf", 180, 0.02, 0.05, 12, 0),
    ("Coffee", "Cold brew", 200, 0.15, 0.50, 7, 0),
    ("Tea", "Black tea", 540, 0.0, 0.20, 1, 0.40),
    ("Tea", "Green tea", 310, 0.08, 0.08, 2, 0),
    ("Tea", "Chai", 150, 0.04, 0.45, 12, 0),
    ("Tea", "Matcha", 60, 0.20, 0.0, 1, 0),
    ("Equipment", "Kettle", 45, 0.03, 0.30, 12, 0),
    ("Equipment", "Teapot", 24, -0.05, 0.25, 12, 0),
    ("Equipment", "Grinder", 1.4, 0.0, 0.0, 1, 0),
    ("Equipment", "Spare jug", 0.8, 0.0, 0.0, 1, 0),
)
LAUNCHES = {"Matcha": 30}
STOCK_OUTS = {("Espresso", 27), ("Kettle", 34), ("Kettle", 35)}

random = np.random.default_rng(2026)
rows = []
for family, product, level, growth, swing, peak, lift in PRODUCTS:
    t = np.arange(PAST + PLANNED)
    # One promotion in each half year, in a month that varies, so that it is no part of the season.
    promoted = np.isin(t, t[::6] + random.integers(0, 6, len(t) // 6)) & (lift > 0)
    drift = np.cumsum(random.normal(0, 0.012, len(t))) + random.normal(0, 0.04, len(t))
    season = swing * np.cos(2 * np.pi * (t + 1 - peak) / 12)
    units = random.poisson(level * np.exp(growth * t / 12 + season + drift) * (1 + lift * promoted))
    for i in t[LAUNCHES.get(product, 0) :]:
        is_out = (product, i) in STOCK_OUTS
        sold = "" if i >= PAST else units[i] // 4 if is_out else units[i]
        if sold != 0:  # an export has no row for a month with no sale
            month = f"{2022 + i // 12}-{i % 12 + 1:02}-01"
            rows.append([month, family, product, sold, int(promoted[i]), "yes" * is_out])

with OUT.open("w", newline="", encoding="utf-8") as file:
    header = ["Month", "Family", "Product", "Units", "Promotion", "Stock-out"]
    csv.writer(file, lineterminator="\n").writerows([header, *sorted(rows, key=lambda row: row[0])])
