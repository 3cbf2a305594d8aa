"""Whoever does what a refusal of the reader suggests first gets a right result."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from support import noise, refusal

import xlforecast as xl

DAYS = [datetime(2023, 1, 1) + timedelta(i) for i in range(600)]
GOLD = (1900 + 8 * noise(600).cumsum()).tolist()
ORDERS = np.random.default_rng(0).poisson(0.9, 600).astype(float).tolist()
SOME = np.random.default_rng(1).random(600)


def following(formula, table):
    """The first forecast, after doing what each refusal says."""
    options = []
    for _ in range(3):
        try:
            header, first, *_ = formula(
                table, 1, "SES", *([None] if formula is xl.TS_FORECAST else []), "; ".join(options)
            )
        except xl.FormulaError as error:
            options.append(re.search(r"\w+=[\w-]+(?:; \w+=\w+)?", str(error).partition(": ")[2])[0])
        else:
            return first[header.index("Forecast")]
    raise AssertionError(options)


def kept(values, share):
    return [[day, value] for day, value, u in zip(DAYS, values, SOME, strict=True) if u < share]


CASES = {
    "prices on most days": (kept(GOLD, 0.7), GOLD[-1], 0.02),
    "prices now and then": (kept(GOLD, 0.2), GOLD[-20], 0.03),
    "prices twice on some days": (
        sorted(kept(GOLD, 1) + kept(np.add(GOLD, 1).tolist(), 0.3)),
        GOLD[-1],
        0.01,
    ),
    "orders, with no row on a day with none": (
        [[d, y] for d, y in zip(DAYS, ORDERS, strict=True) if y],
        0.9,
        0.2,
    ),
    "orders one by one": (
        [[d, 1.0] for d, y in zip(DAYS, ORDERS, strict=True) for _ in range(int(y) + 1)],
        1.9,
        0.2,
    ),
    "a row that was pasted twice": (
        [*kept(np.add(ORDERS, 50).tolist(), 1), [DAYS[-1], ORDERS[-1] + 50]],
        51,
        0.01,
    ),
    "two items": (
        [
            ["Day", "Item", "Units"],
            *([d, n, y + add] for d, y in kept(ORDERS, 1) for n, add in (("Rye", 50), ("Tea", 900))),
        ],
        51,
        0.01,
    ),
}


@pytest.mark.parametrize("formula", [xl.TS_FORECAST, xl.TS_BATCH])
@pytest.mark.parametrize("case", CASES)
def test_the_first_cure_gives_the_right_level(case, formula):
    table, level, tolerance = CASES[case]
    assert following(formula, table) == pytest.approx(level, rel=tolerance)


@pytest.mark.parametrize("case", [name for name in CASES if name.startswith("prices")])
def test_a_price_is_never_advised_to_be_zero_or_summed(case):
    assert not re.search("=zero|=sum", refusal(xl.TS_FORECAST, CASES[case][0]))
