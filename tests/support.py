"""Data and assertions that several test modules use."""

import json
import math
import re
import time
import zlib
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import xlforecast as xl
from xlforecast.datasets import load

ROOT = Path(__file__).parents[1]
R, MODELS, STATSFORECAST, REGRESSION = (
    json.loads((ROOT / f"tests/reference/{name}.json").read_text())
    for name in ("r", "models", "statsforecast", "regression")
)
R |= MODELS

AIR, BILL, SP500, WINE = map(load, ("air_passengers", "treasury_bill", "sp500_returns", "red_wine"))


def until(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def column(table, index=1):
    """Below the header."""
    return np.array([row[index] for row in table[1:]], dtype=float)


DATA = {"air": column(AIR), "log_air": np.log(column(AIR)), "bill": column(BILL), "sp500": column(SP500)}
DATA |= {"wine": column(WINE), "lumpy": np.array(R["lumpy"], float)}
DATA |= {name: np.array(values, dtype=float) for name, values in R["data"].items()}
DATA["log_gas"] = np.log(DATA["gas"])


TABLES = {name: np.array(rows, float) for name, rows in REGRESSION["tables"].items()}


def y_and_x(name):
    return TABLES[name][:, 0], TABLES[name][:, 1:]


def numbers(table):
    """Below the header, and to the right of the labels."""
    return np.array([row[1:] for row in table[1:]], float)


def keys(function, *arguments, options=""):
    """A formula's figures, by their keys."""
    return lambda *names: [function(*arguments, f"{options}; output={name}") for name in names]


def cases(group, source=R):
    return pytest.mark.parametrize(
        "case", source[group], ids=lambda case: f"{case.get('data', '')}{case.get('model', '')}"
    )


def long(*values, **keywords):
    """A case that only .ci/long runs."""
    return pytest.param(*values, marks=pytest.mark.long, **keywords)


def is_sampled(name, position, one_in):
    """Whether the default run has this case of a sweep. Each name starts at its own, so all cases are met."""
    return (zlib.crc32(name.encode()) + position) % one_in == 0


def checking_data(name):
    return pd.read_csv(ROOT.parent / f"shared/data/{name}.csv")


def noise(n, seed=1):
    return np.random.default_rng(seed).standard_normal(n)


_SIZES = np.round(15 + 0.2 * noise(400, 7).cumsum() + noise(400, 8))
DATA["drifting_demand"] = np.where(noise(400) < np.sin(np.arange(400) / 40), _SIZES, 0.0)


def without(y, gaps):
    y = np.array(y, float)
    y[gaps] = np.nan
    return y


def months(values, year=2020):
    return [[datetime(year + i // 12, i % 12 + 1, 1), float(value)] for i, value in enumerate(values)]


def serial(moment):
    return (moment - datetime(1899, 12, 30)).total_seconds() / 86400


def cells_of(result):
    return [cell for row in result for cell in row] if isinstance(result, list) else [result]


def assert_same(result, expected, rel=1e-9, floor=1e-12):
    if isinstance(expected, list):
        assert [len(row) for row in result] == [len(row) for row in expected]
    for got, wanted in zip(cells_of(result), cells_of(expected), strict=True):
        assert got == (
            pytest.approx(wanted, rel, floor, nan_ok=True) if isinstance(wanted, float) else wanted
        )


def as_sheet(result, not_available="#N/A"):
    """A Python result as a sheet should hold it."""

    def convert(cell):
        if isinstance(cell, float) and math.isnan(cell):
            return not_available
        return serial(cell) if isinstance(cell, datetime) else "" if cell is None else cell

    return [list(map(convert, row)) for row in (result if isinstance(result, list) else [[result]])]


def assert_one_sentence(text):
    assert ": " in text and text[-1] in ".?" and len(text) < 256, text
    assert not re.search(r"\n|[a-z)]\. [A-Z]", text), text


def refusal(function, *arguments):
    with pytest.raises(xl.FormulaError) as caught:
        function(*arguments)
    assert_one_sentence(str(caught.value))
    return str(caught.value)
