"""The exceptions and the classes of a plan."""

import numpy as np
import pytest
from functions.batch.support import long
from functions.planning.support import FEB, SUMMER, N, by_series, call, export, overriding
from support import noise

from xlforecast.functions.planning.classes import abc

approx = pytest.approx
STEADY, T = 200 + 6 * noise(N, 3), np.arange(N)
ODD = {
    "outlier": STEADY + 1900 * (T == 30),
    "step": STEADY + 150 * (T >= 29),
    "stop": STEADY * (T < 31),
    "slow": np.resize([0, 2, 0, 0, 1, 0, 3], N) + 60 * (T == 27),
}
SALES = export(**{name: y.round().tolist() for name, y in ODD.items()})


def issues(sales=SALES, items=None, overrides=None, options=""):
    return call(sales, items, overrides, f"output=exceptions; {options}", 12)


@pytest.mark.parametrize("model", ["AUTO", "ETS"])
def test_each_kind_is_found_with_the_units_at_stake(model):
    table = issues(
        overrides=overriding(("Soup", FEB, None, 0.5), ("Ice 1", FEB, None, 0.05)), options=f"model={model}"
    )
    units = {(row[0], row[1]): row[2] for row in table[1:]}
    assert table[0][:4] == ["Series", "Issue", "Units at stake", "Detail"]
    assert list(units.values()) == sorted(units.values(), reverse=True)
    assert {name for name, _ in units} == {*ODD, "Soup"}
    assert by_series(table, "Issue")["outlier"] == ["Outlier"]
    expected = {
        ("outlier", "Outlier"): 1900,
        ("step", "Step"): 150 * 12,
        ("stop", "Stop"): 200 * 12,
        ("slow", "Outlier"): 60,
        ("Soup", "Large override"): 0.5 * 350 * 1.43,
    }
    assert {key: units[key] for key in expected} == approx(expected, rel=0.1)


def test_prices_rank_by_money_and_an_end_explains_a_stop():
    table = issues(
        items=[["SKU", "Price", "End"], ["slow", 1000, None], ["step", 1, None], ["stop", 1, "Jul 2024"]]
    )
    assert table[1][0] == "slow"
    assert by_series(table, "Value at stake")["slow"][0] == 1000 * table[1][2]
    assert "stop" not in by_series(table, "Issue")


def test_a_model_that_lags_is_biased_and_one_that_does_not_is_far_from_last_year():
    sales = long({"rising": (100 + 15 * T + 3 * noise(N)).tolist(), "steady": STEADY.tolist()})
    assert by_series(issues(sales, options="model=SES alpha=0.1"), "Issue") == {"rising": ["Bias"]}
    (row,) = issues(sales, options="model=HOLT")[1:]
    assert row[:3] == ["rising", "Far from last year", approx(15 * 144, rel=0.05)]


def test_ordinary_items_are_seldom_exceptions():
    random = np.random.default_rng(5)
    sales = {f"P{i}": random.poisson(mean, N).tolist() for i, mean in enumerate([0.3, 2, 10, 200] * 10)}
    assert len(issues(long(sales))[1:]) <= 3


def test_classes():
    sales = SALES + export(young=[None] * 31 + [9] * 5, flat=STEADY.tolist(), none=[0] * N)[5 * N + 1 :]
    table = call(sales, [["SKU", "Like"], ["Next", "Ice 1"]], options="output=classes")
    rows = {row[0]: row[1:5] for row in table[1:]}
    assert rows["Ice 3"] == [sum(row[2] for row in SALES[2 * N + 25 : 3 * N + 1]), "A", "X", "Seasonal"]
    assert rows["slow"][1:] == ["C", "Z", "Intermittent"]
    patterns = {"stop": "Stopped", "young": "New", "Next": "New", "flat": "Steady", "none": "No sales"}
    assert {name: rows[name][3] for name in patterns} == patterns


def test_abc_cuts_at_80_and_95_percent_and_keeps_ties_together():
    assert abc(np.array([5.0, 50, 30, 15, 0])) == list("CAABC")
    assert abc(np.ones(10)) == ["A"] * 10


@pytest.mark.parametrize(("ratio", "since"), [(1.6, 6), (1.6, 12), (0.6, 6), (2, 4)])
def test_a_step_in_a_noisy_season_is_found(ratio, since):
    level = 500 * np.resize(SUMMER, N) * np.where(N - since <= T, ratio, 1)
    sales = long({f"P{i}": (level * (1 + 0.06 * noise(N, i))).round().tolist() for i in range(10)})
    assert sum("Step" in kinds for kinds in by_series(issues(sales), "Issue").values()) >= 9


def test_a_last_month_that_is_low_in_all_items_is_questioned():
    sales = {f"P{i}": ((200 + 6 * noise(N, i)) * np.where(T == N - 1, 0.85, 1)).tolist() for i in range(10)}
    assert issues(long(sales))[1][:3] == ["Total", "Data", approx(300, rel=0.15)]


def test_a_launch_that_has_not_happened_is_an_exception():
    table = issues(
        export(), [["SKU", "Like", "Launch"], ["A", "Ice 1", "Dec 2024"], ["B", "Ice 1", "Jan 2025"]]
    )
    assert [row[:3] for row in table[1:]] == [["A", "New item", approx(1200, rel=0.05)]]
