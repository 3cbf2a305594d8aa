"""Series with dates, and AUTO's results for them."""

from datetime import datetime, timedelta

import numpy as np
from support import numbers

import xlforecast as xl

MONDAY = datetime(2020, 1, 6)
WEEK = np.array([1.1, 1.0, 1.0, 1.05, 1.2, 0.7, 0.5])


def days(values, step=1, first=MONDAY):
    return [[first + timedelta(step * i), float(value)] for i, value in enumerate(values)]


def dated(dates, values):
    """As many rows as there are values."""
    return [[date, float(value)] for date, value in zip(dates.to_pydatetime(), values, strict=False)]


def noisy(mean, seed=0, size=0.04):
    return mean * np.exp(size * np.random.default_rng(seed).standard_normal(len(mean)))


def forecast(y, h, x=None, options=""):
    """Checked against its own printed model, which has to fit in a formula."""
    table, text = (
        xl.TS_FORECAST(y, h, None, x, f"{options}; output={each}") for each in ("forecast", "model")
    )
    assert xl.TS_FORECAST(y, h, text, x) == table and len(text) <= 255
    return numbers(table)


def quick(y, h, options="", x=None):
    return numbers(xl.TS_FORECAST(y, h, None, x, options))


def words(y, x=None, options=""):
    rows = xl.TS_FORECAST(y, 1, None, x, f"{options}; output=summary")
    return " ".join(row[1] for row in rows if row[0] in ("In words", "Note"))


def note(y, options=""):
    return xl.TS_FORECAST(y, f"{options}; output=note")


def error(table, truth):
    return np.abs(table[:, 0] - truth).sum() / truth.sum()


def worst(table, truth):
    """The largest error, as a share of the truth."""
    return np.abs(table[:, 0] / truth - 1).max()
