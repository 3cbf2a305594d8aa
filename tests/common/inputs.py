"""Ranges that no formula can use, and ranges that are awkward to use."""

import math
from datetime import datetime, timedelta

import numpy as np
from support import noise

from xlforecast.cells import CellError

UNUSABLE = {
    "nothing": None,
    "empty": [],
    "no columns": [[]],
    "blank": [[None, None]] * 20,
    "header only": [["Month", "Sales"]],
    "one point": [5.0],
    "a scalar": 5.0,
    "all missing": [math.nan] * 60,
    "all text": ["a", "b"] * 30,
    "text inside": [*noise(30), "oops", *noise(30)],
    "booleans": [True, False] * 30,
    "error cell": [*noise(30), CellError("#REF!"), *noise(30)],
    "infinite": [*noise(60), math.inf],
    "an object": object(),
}


def awkward(n, seed=1):
    """Series of n values, by name."""
    e, t = noise(n, seed), np.arange(float(n))
    late = t == 2 * n // 3
    return {
        "zeros": np.zeros(n),
        "constant": np.full(n, 0.1),
        "line": t - 7,
        "step": np.where(t < n // 2, 1.0, 2.0),
        "alternating": np.resize([1.0, -1.0], n),
        "one sale": np.where(late, 1.0, 0.0),
        "outlier": 10 + e + np.where(late, 1e12, 0),
        "explosive": 3.0 ** (60 * t / n),
        "vanishing": 0.01 ** (60 * t / n),
        "far from zero": 1e12 + e,
        **{f"{scale:g}": scale * (e + 0.1) for scale in (1e300, 1e99, 1e-99, 1e-300)},
        **{f"positive {scale:g}": scale * (e + 9) for scale in (1e98, 1e-99)},
    }


def ordinary(n, seed=1):
    e, t = noise(n, seed), np.arange(float(n))
    return {
        "noise": e,
        "returns": 0.01 * e * (1 + np.sin(t / 9) ** 2),
        "walk": 100 + e.cumsum(),
        "seasonal": (100 + t) * (1 + 0.2 * np.sin(np.pi * t / 6) + 0.03 * e),
        "counts": np.maximum(np.round(3 * e - 1), 0),
        "pattern": np.resize([3.0, 5.0, 4.0, 9.0], n),
        "rising": 5 + 2 * t,
        "ends flat": 50 + np.where(t < n / 2, e, 0),
        "starts flat": 50 + np.where(t > n / 2, e, 0),
    }


CALENDARS = {
    "months": lambda i: datetime(2001 + i // 12, i % 12 + 1, 1),
    "quarters": lambda i: f"{1980 + i // 4}Q{i % 4 + 1}",
    "years": lambda i: 1700 + i,
    "days": lambda i: datetime(2020, 1, 1) + timedelta(i),
    "weekdays": lambda i: datetime(2020, 1, 6) + timedelta(i // 5 * 7 + i % 5),
    "weeks": lambda i: datetime(2020, 1, 6) + timedelta(7 * i),
    "hours": lambda i: datetime(2020, 1, 1) + timedelta(hours=i),
}
