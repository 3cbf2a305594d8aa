"""Overrides: how they are spread, and how they may be typed."""

import numpy as np
import pytest
from functions.planning.support import FEB, JAN, MAR, SALES, by_series, call, export, overriding
from support import refusal

approx = pytest.approx
ICE = ["Ice 1", "Ice 2", "Ice 3"]


def planned(*rows, items=None, h=3):
    return call(None, items, overriding(*rows), "group=Family", h)


def test_a_groups_quantity_is_shared_in_proportion_after_an_items_own():
    table = planned(("Ice", FEB, 1000, None, "Fair"), ("Ice 1", FEB, 400, None, "Deal"))
    plan, model, reasons = (by_series(table, x) for x in ("Plan", "Statistical", "Reason"))
    assert model == by_series(planned())
    share = model["Ice 2"][1] / (model["Ice 2"][1] + model["Ice 3"][1])
    assert [plan[name][1] for name in (*ICE, "Ice")] == approx([400, 600 * share, 600 * (1 - share), 1000])
    assert [reasons[name][1] for name in ("Ice 1", "Ice 2", "Soup 1")] == ["Deal", "Ice: Fair", None]
    assert by_series(table, "Override")["Ice 1"] == [None, 400, None]


@pytest.mark.parametrize("seed", range(8))
def test_every_level_adds_up_in_any_order_of_the_overrides(seed):
    random = np.random.default_rng(seed)
    keys = [(name, when) for name in (*SALES, "Ice", "Soup", "Total") for when in (JAN, FEB, "2025Q1")]
    rows = [
        (*keys[i], *((int(random.integers(3000)), None) if i % 2 else (None, f"{random.integers(-99, 99)}%")))
        for i in random.permutation(len(keys))[:7]
    ]
    table = planned(*rows)
    plan = by_series(table)
    assert plan == by_series(planned(*rows[::-1]))
    assert plan["Ice"] == approx(np.sum([plan[name] for name in ICE], axis=0))
    assert plan["Total"] == approx(np.add(plan["Ice"], plan["Soup"]))
    assert all(0 <= row[5] <= row[4] <= row[6] for row in table[1:])


@pytest.mark.parametrize("change", [0.2, 20, "20%", "+20 %", "20,0%"])
@pytest.mark.parametrize("period", [FEB, "Feb 2025", "2025-02", "2025-02-28", 45689])
def test_a_change_and_its_period_may_be_typed_in_any_usual_way(change, period):
    table = planned(("ice ", period, None, change))
    for name in ICE:
        assert by_series(table)[name] == approx(
            np.multiply(by_series(table, "Statistical")[name], [1, 1.2, 1])
        )


def test_a_family_needs_no_group_rows_and_an_ended_item_gets_no_share():
    plan = by_series(call(None, [["SKU", "End"], ["Ice 3", JAN]], overriding(("Ice", MAR, 90))))
    assert (plan["Ice 1"][2] + plan["Ice 2"][2], plan["Ice 3"][2]) == (approx(90), 0)


def test_a_quantity_for_periods_that_have_begun_counts_their_sales():
    table = call(
        None, None, overriding(("Ice 1", "Dec 2024", None), ("Ice 1", 2025, 2000)), "end=2024-12", 12
    )
    assert sum(by_series(table)["Ice 1"]) == approx(2000)
    table = call(None, None, overriding(("Ice 1", "2024Q4", 500)), "end=2024-10")
    assert sum(by_series(table)["Ice 1"][:2]) == approx(500 - SALES["Ice 1"][-3])


def test_an_override_that_cannot_be_met_is_an_exception():
    overrides = overriding(("Ice", FEB, 100), ("Ice 1", FEB, 400))
    assert by_series(call(None, None, overrides, "output=exceptions"), "Issue")["Ice"] == ["Override not met"]
    assert "not met" in call(None, None, overrides, "output=note")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("Ice 11", FEB, 5)], 'did you mean "Ice 1"'),
        ([(None, FEB, 5)], "no name in row 2"),
        ([("Ice 1", "Feb 2026", 5)], "raise h"),
        ([("Ice 1", "Dec 2024", 5)], "delete the row"),
        ([("Ice 1", "soon", 5)], "not a period"),
        ([("Ice 1", None, 5)], "Period in row 2"),
        ([("Ice 1", FEB, 5, 0.1)], "clear one"),
        ([("Ice 1", 45627, 5)], "is Dec 2024, which"),
        ([("Ice 1", FEB, "10%")], "use Change %"),
        ([("Ice 1", "Jan-Feb 2025", 5), ("Ice 1", "Feb-Mar 2025", 6)], "make them one"),
        ([("Ice 1", FEB, -5)], "not a quantity"),
        ([("Ice 1", FEB, "lots")], "not a number"),
        ([("Ice 1", FEB, None, 2)], "may be 2% or 200%"),
        ([("Ice 1", FEB, 5), ("ice 1", "2025-02", 6)], "make them one"),
    ],
)
def test_a_faulty_override_is_an_error(rows, words):
    assert words in refusal(planned, *rows)


@pytest.mark.parametrize(
    "overrides",
    [
        [["Item", "Start month", "End month", "Qty"], ["Ice", JAN, "Mar 2025", "5,000"]],
        [["Family", "SKU", "From", "To", "Quantity", "Change %"], ["Ice", None, JAN, MAR, 5000, 0]],
        *(overriding(("Ice", text, 5000)) for text in ("Jan-Mar 2025", "2025-01 to 2025-03", "Q1 2025")),
    ],
)
def test_a_run_of_periods(overrides):
    plan = by_series(call(None, None, overrides, "group=Family", 4))
    assert (sum(plan["Ice"][:3]), plan["Ice"][3]) == approx((5000, by_series(planned(h=4))["Ice"][3]))


def test_an_adjustment_of_200_may_be_units_or_percent():
    assert "units or percent" in refusal(
        call, None, None, [["Item", "Month", "Adjustment"], ["Ice", FEB, 200]]
    )


def test_an_item_wins_in_a_family_of_one_and_crossing_groups_are_both_met():
    items = [["SKU", "Region"], *([name, "North" if "1" in name else "South"] for name in SALES)]
    rows = [("North", JAN, 2000), ("Ice", JAN, 300), ("Tea", JAN, 900), ("Tea 1", JAN, 5)]
    sales = export(Tea_1=SALES["Ice 1"])
    plans = [
        by_series(call(sales, items, overriding(*x), "group=Family, Region")) for x in (rows, rows[::-1])
    ]
    assert plans[0] == plans[1]
    assert [plans[0][name][0] for name in ("North", "Ice", "Tea")] == approx([2000, 300, 5])
    assert min(plans[0][name][0] for name in SALES) > 0


@pytest.mark.parametrize(("last", "words"), [(None, "no last period"), ("2025-02-07", "within a period")])
def test_a_run_needs_a_whole_last_period(last, words):
    assert words in refusal(call, None, None, [["Item", "From", "To", "Change %"], ["Ice", JAN, last, 0.5]])
