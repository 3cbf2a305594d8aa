"""Prints the quantiles of the OCSB statistic that xlforecast/engine/stattests/unit_root.py holds.

    uv run python tests/reference/make_ocsb_table.py

Each is z + a / sqrt(period) + b / period, fitted to 200,000 series of 30 seasons for each of PERIODS.
"""

import numpy as np
from scipy.special import ndtri

PERIODS = np.array([2, 3, 4, 5, 7, 12, 24, 52])
PROBABILITIES = np.array([0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9])
random = np.random.default_rng(1)


def statistics(period, count=2000, seasons=30):
    noise = random.standard_normal((count, seasons * period))
    yearly = noise.cumsum(axis=1)[:, period - 1 : -1]
    changes = noise.reshape(count, seasons, period).cumsum(axis=1).reshape(count, -1)[:, :-period]
    columns = np.stack((yearly, changes, noise[:, period:]), axis=1)
    triangle = np.linalg.cholesky(columns @ columns.transpose(0, 2, 1))
    return triangle[:, 2, 1] / triangle[:, 2, 2] * np.sqrt(columns.shape[2] - 2)


quantiles = np.array([np.quantile([statistics(m) for _ in range(100)], PROBABILITIES) for m in PERIODS])
terms = np.column_stack((PERIODS**-0.5, 1 / PERIODS))
fitted = np.linalg.lstsq(terms, quantiles - ndtri(PROBABILITIES))[0]
for probability, (a, b) in zip(PROBABILITIES, fitted.T, strict=True):
    print(f"{probability}: ({a:.3f}, {b:.3f}),")
print("Largest miss:", np.abs(terms @ fitted + ndtri(PROBABILITIES) - quantiles).max().round(3))
