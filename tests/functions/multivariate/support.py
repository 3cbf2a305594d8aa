"""Data and readers for the tests of several series."""

import json
from datetime import datetime
from importlib.resources import files

import numpy as np
from support import ROOT

from xlforecast.datasets import load

MULTIVARIATE = json.loads((ROOT / "tests/reference/several.json").read_text())
CANADA = load("canada")
NAMES = CANADA[0][1:]
_GERMANY = np.log(np.loadtxt(str(files("statsmodels") / "tsa/vector_ar/tests/results/e1.dat"), skiprows=7))
SETS = {
    "canada": np.array([row[1:] for row in CANADA[1:]]),
    "denmark": np.array(MULTIVARIATE["denmark"]),
    "germany": _GERMANY,
    "growth": np.diff(_GERMANY[:76], axis=0),  # Lütkepohl's sample, to 1978
}


def quarters(values, names=None):
    rows = [
        [datetime(1980 + i // 4, i % 4 * 3 + 1, 1), *row] for i, row in enumerate(np.asarray(values).tolist())
    ]
    return [["Quarter", *names], *rows] if names else rows


def block(table, first, *shape):
    """The numbers below the header, from a column on."""
    values = np.array([row[first:] for row in table[1:]], float)
    return values.reshape(*shape, -1) if shape else values


def close(got, wanted, rel=1e-6):
    """Each figure, but for those that are nearly 0 beside the largest."""
    wanted = np.asarray(np.real_if_close(wanted), float)
    np.testing.assert_allclose(got, wanted, rel, 1e-10 * np.nanmax(np.abs(wanted)))


def stable(n, seed, lags=((0.5, 0.0), (0.3, 0.4))):
    """A VAR(1) with correlated errors, in which the first series drives the second."""
    y = np.random.default_rng(seed).standard_normal((n + 30, 2)) @ np.array([[1.0, 0.5], [0.0, 1.0]])
    for t in range(1, len(y)):
        y[t] += np.array(lags) @ y[t - 1]
    return y[30:]
