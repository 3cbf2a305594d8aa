"""DEMAND_PLAN's plan: its baseline, new and ended items, messy sales, and what an edit refits."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from functions.batch.support import down, long, month
from functions.planning.support import FEB, MAR, SALES, SEASONS, N, by_series, call, export, overriding, sold
from support import assert_same, noise, refusal

import xlforecast as xl
from xlforecast.engine.auto.model import Auto
from xlforecast.engine.runtime.fit_cache import FITS

approx = pytest.approx


@pytest.mark.parametrize("model", ["AUTO", "THETA"])
def test_the_baseline_and_its_limits_are_those_of_a_batch(model):
    plan, batch = (
        call(options=f"model={model}; group=Family"),
        xl.TS_BATCH(export(), 3, model, "group=Family"),
    )
    headings = "Series|Period|Statistical|Override|Plan|Lower 95%|Upper 95%|Reason|Note|Level|Family"
    assert "|".join(plan[0]) == headings
    expected = [[*row[:3], max(row[5], 0.0), row[6]] for row in batch[1:]]
    assert_same([[*row[:3], *row[5:7]] for row in plan[1:]], expected)
    assert all(row[3] is None and row[2] == row[4] for row in plan[1:])


def test_wide_and_history_have_the_same_rows():
    wide, history = (call(options=f"group=Family; output={x}") for x in ("wide", "history"))
    assert {row[0]: row[1:4] for row in wide[1:]} == by_series(call(options="group=Family"))
    assert [row[0] for row in history] == [row[0] for row in wide]
    assert history[-1][1 : N + 1] == np.sum(list(SALES.values()), axis=0).tolist()


@pytest.mark.parametrize("age", [1, 2, 6, 13, 20])
@pytest.mark.parametrize("family", SEASONS)
def test_a_young_item_has_its_own_level_and_its_familys_season(age, family):
    name = f"{family} 9"
    plan = call(export(**{name: [None] * (N - age) + sold(name, 1000, 9)[-age:]}), h=12)
    assert by_series(plan)[name] == approx(1000 * SEASONS[family], rel=0.12)
    assert f"borrows from the others in {family}" in by_series(plan, "Note")[name][0]


@pytest.mark.parametrize("before", [None, 0])
def test_like_outweighs_the_family(before):
    sales = export(Ice_9=[before] * (N - 3) + sold("Soup", 80)[-3:])
    plan = by_series(call(sales, [["SKU", "Like"], ["Ice 9", "Soup 1"]], h=12))
    assert plan["Ice 9"] == approx(80 * SEASONS["Soup"], rel=0.12)


def test_a_young_item_with_a_zero_and_a_one_off_keeps_its_level():
    y = sold("Ice", 100, 9)[-14:]
    for t, value in ((3, 0), (8, 2000)):
        sales = export(Ice_9=[None] * (N - 14) + y[:t] + [value] + y[t + 1 :])
        assert sum(by_series(call(sales, h=12))["Ice 9"]) == approx(1200, rel=0.12)


def test_a_new_item_replaces_an_ended_one_in_every_total():
    items = [
        ["SKU", "Like", "Launch", "End"],
        ["Ice 3", None, None, "Jan 2025"],
        ["Gelato", "Ice 3", FEB, None],
    ]
    before, table = by_series(call(options="group=Family")), call(None, items, options="group=Family")
    plan = by_series(table)
    assert plan["Ice 3"] == [before["Ice 3"][0], 0, 0]
    assert plan["Gelato"] == [0, *before["Ice 3"][1:]]
    assert [plan["Ice"], plan["Total"]] == [approx(before["Ice"]), approx(before["Total"])]
    assert by_series(table, "Upper 95%")["Ice 3"][1:] == [0, 0]
    assert all(row[5] <= row[4] <= row[6] for row in table[1:])


def test_a_new_item_that_is_like_a_stopped_one_sells_as_that_used_to():
    sales = export(Ice_9=sold("Ice", 100)[:30] + [None] * 6)
    plan = by_series(call(sales, [["SKU", "Like"], ["A", "B"], ["B", "Ice 9"], ["C", "C"]], h=12))
    assert plan["Ice 9"] == plan["C"] == [0] * 12
    assert plan["A"] == plan["B"] == approx(100 * SEASONS["Ice"], rel=0.1)


def test_a_new_item_with_nothing_to_go_by_is_0_until_it_has_an_override():
    items = [["SKU", "Price"], ["New", None], ["Ice 1", 2], ["Source: the stock system", None]]
    plan = call(None, items, overriding(("New", FEB, 40)))
    assert by_series(plan).keys() == {*SALES, "New"}
    assert by_series(plan)["New"] == [0, 40, 0]
    assert 0 < by_series(plan, "Lower 95%")["New"][1] < 40 < by_series(plan, "Upper 95%")["New"][1]
    assert "no Like" in by_series(call(None, items), "Note")["New"][0]


@pytest.mark.parametrize("fault", ["a word", "twice", "gap", "late"])
def test_a_faulty_item_stays_in_the_total(fault):
    sales, row = export(), N if fault == "late" else 20
    if fault == "a word":
        sales[row][2] = "lots"
    elif fault == "twice":
        sales.append([*sales[row][:2], 5, "Ice"])
    else:
        del sales[row]
    plan = by_series(call(sales, options="group=Family"))
    assert plan["Ice 1"] == approx(by_series(call())["Ice 1"], rel=0.05)
    assert plan["Total"] == approx(np.sum([plan[name] for name in SALES], axis=0))
    issues = by_series(call(sales, options="output=exceptions"), "Issue")
    assert issues == ({} if fault == "gap" else {"Ice 1": ["Data"]})


def test_a_model_that_cannot_fit_an_item_gives_way_to_auto_but_one_that_fits_none_is_an_error():
    slow, model = [0, 3, 0, 0, 1, 2] * 6, "model=HOLT transform=log"
    plan = call(export(Ice_9=slow), options=model)
    assert by_series(plan)["Ice 9"] == by_series(call(export(Ice_9=slow)))["Ice 9"]
    assert "uses AUTO" in by_series(plan, "Note")["Ice 9"][0]
    assert "above zero" in refusal(call, long({"a": slow, "b": slow}), None, None, model)


def test_many_repeated_periods_are_an_error_whose_cure_works():
    sales = export() + export()[1:N:2]
    assert "aggregate=" in refusal(call, sales, None, None, "series=SKU")
    assert call(sales, options="series=SKU; aggregate=last") == call()


@pytest.mark.parametrize(("layout", "model"), [(long, "AUTO"), (down, "AUTO"), (long, "SES alpha=0.1")])
def test_no_row_or_a_blank_is_no_sale_for_a_slow_mover_a_closed_season_and_an_ended_item(layout, model):
    slow = [2, *np.random.default_rng(1).poisson(0.7, N - 1).tolist()]
    zeros = {"slow": slow, "season": ([500] * 10 + [0, 0]) * 3, "ended": [400, 410] * 14 + [0] * 8}
    blanks = {name: [y or None for y in values] for name, values in zeros.items()}
    plans = [
        by_series(call(layout(SALES | each), options=f"model={model}", h=12)) for each in (zeros, blanks)
    ]
    assert plans[0] == plans[1]
    assert plans[0]["ended"] == [0] * 12


def test_the_order_of_the_rows_changes_no_figure():
    sales = export(Ice_9=[None] * 30 + sold("Ice", 80)[30:])
    plans = [by_series(call([sales[0], *rows], options="group=Family")) for rows in (sales[1:], sales[:0:-1])]
    assert plans[0] == plans[1]


def test_group_names_a_column_of_the_items():
    items = [["SKU", "Supplier"], *([name, "North" if "1" in name else "South"] for name in SALES)]
    plan = by_series(call(None, items, options="group=Family, Supplier"))
    assert plan["North"] == approx(np.add(plan["Ice 1"], plan["Soup 1"]))
    assert plan["Total"] == approx(np.add(plan["Ice"], plan["Soup"]))


def test_a_planned_promotion_is_in_the_plan_and_a_lead_time_may_reach_past_it():
    is_on = [int(t % 5 == 2) for t in range(N + 3)]
    units = [*(100 + 80 * np.array(is_on[:N]) + 3 * noise(N)), None, None, None]
    sales = [
        ["SKU", "Month", "Units", "Promo"],
        *([k, month(t), units[t], is_on[t]] for k in "AB" for t in range(N + 3)),
    ]
    table = call(sales, [["SKU", "Lead time"], ["A", 150]], options="x=Promo")
    assert by_series(table)["A"] == approx([100, 180, 100], rel=0.05)
    assert by_series(table, "Note")["A"][0] == "Promo is not planned for 3 periods: taken as 0."


@pytest.fixture
def fits(monkeypatch):
    """The last value of each series that is fitted, with the cache on."""
    found, fit = [], Auto.fit
    monkeypatch.setattr(FITS, "max_bytes", 2**26)
    monkeypatch.setattr(Auto, "fit", lambda own, y, x=None: found.append(y[-1]) or fit(own, y, x))
    FITS.clear()
    return found


@pytest.mark.parametrize("run", [call, lambda sales: xl.TS_BATCH(sales, 3)])
def test_an_edit_refits_one_item_and_gives_what_a_fresh_start_does(fits, run):
    sales = export()
    run(sales)
    assert len(fits) == len(SALES)
    sales[N][2] = 61
    edited = run(sales)
    assert fits[len(SALES) :] == [61]
    FITS.clear()
    assert run(sales) == edited


def test_no_override_output_or_list_of_items_refits_anything(fits):
    call(options="group=Family")
    count, items = len(fits), [["SKU", "On hand", "Lead time", "End"], ["Ice 1", 5, 200, MAR]]
    for output in ("plan", "wide", "stock", "exceptions", "classes"):
        call(None, items, overriding(("Ice", FEB, 9)), f"group=Family; output={output}")
    assert len(fits) == count > 0


def test_two_closing_zeros_are_a_pause_and_three_are_a_stop():
    for run, share in ((1, 1), (2, 1), (3, 0)):
        sales = export(Ice_9=sold("Ice", 100)[:-run] + [0] * run)
        assert by_series(call(sales, h=12))["Ice 9"] == approx(share * 100 * SEASONS["Ice"], rel=0.1)
        assert by_series(call(sales, options="output=exceptions"), "Issue") == {"Ice 9": ["Stop"]}


def test_a_launch_or_an_end_within_a_month_takes_its_part():
    items = [["SKU", "Launch", "End"], ["Ice 1", "2025-02-22", "Yes"], ["Ice 2", "2025-01-31", "2025-02-07"]]
    assert "before its Launch" in refusal(call, None, items)
    items[1][2], items = "No", [*items, ["Ice 3", None, True]]
    plan, full = by_series(call(None, items)), by_series(call())
    shares = [np.divide(plan[name], full[name]).tolist() for name in ("Ice 1", "Ice 2", "Ice 3")]
    assert shares == [approx([0, 0.25, 1]), approx([1, 0.25, 0]), [0, 0, 0]]


def test_order_lines_need_no_row_for_a_day_with_no_order():
    days = [datetime(2023, 1, 1) + timedelta(t) for t in range(731)]
    lines = [[k, day, 10] for k in "AB" for t, day in enumerate(days) if k == "A" or t % 50 > 3]
    table = call([["SKU", "Date", "Units"], *lines], options="frequency=month; aggregate=sum; output=history")
    assert sum(table[2][1:]) == 10 * (len(lines) - 731)


@pytest.mark.parametrize("items", [None, [["SKU", "Like"], ["Grill 2", "Grill 1"]]])
def test_a_young_item_has_not_stopped_in_its_familys_off_season(items):
    year = np.array([0, 0, 0, 50, 90, 120, 120, 90, 50, 0, 0, 0])
    old = (np.tile(year, 3) * (1 + 0.05 * noise(N))).round().tolist()
    sales = export(Grill_1=old, Grill_2=[None] * 27 + (2 * year[3:9]).tolist() + [None] * 3)
    assert by_series(call(sales, items, h=12))["Grill 2"] == approx(2 * year, rel=0.15)
    assert len(call(sales, items, options="output=exceptions")) == 1


def test_a_ramp_after_a_launch_is_no_noise():
    steady = {f"Flat_{i}": (300 + 15 * noise(N, i)).round().tolist() for i in range(3)}
    plan = by_series(call(export(**steady, Flat_9=[None] * 30 + [20, 60, 120, 200, 300, 420])))
    assert 370 < plan["Flat 9"][0] < plan["Flat 9"][2] < 800


def test_sales_after_an_end_are_an_exception():
    (row,) = call(None, [["SKU", "End"], ["Soup 1", "Oct 2024"]], options="output=exceptions")[1:]
    assert row[:3] == ["Soup 1", "Data", sum(SALES["Soup 1"][-2:])]


@pytest.mark.parametrize("layout", [long, down])
def test_among_slow_movers_a_first_sale_is_no_launch_unless_it_is_large_or_said_to_be(layout):
    random, late = np.random.default_rng(4), [None] * (N - 1)
    slow = {f"P{i}": [int(y) or None for y in random.poisson(0.3, N) * 3] for i in range(12)}
    sales = layout(SALES | slow | {"rare": [*late, 4], "listed": [*late, 4], "large": [*late, 900]})
    items = [["SKU", "Launch"], ["listed", "Dec 2024"]]
    plan = by_series(call(sales, items))
    assert plan["rare"][0] < 1 < 2 < plan["listed"][0] < 500 < plan["large"][0]
    issues = by_series(call(sales, items, options="output=exceptions"), "Issue")
    assert issues["large"] == issues["listed"] == ["New item"]


def test_after_its_end_an_item_with_no_row_sold_nothing():
    sales, items = export(Ice_9=sold("Ice", 100)[:-1]), [["SKU", "End"], ["Ice 9", "Nov 2024"]]
    assert call(sales, items, options="output=history")[-1][N] == 0


def test_irregular_order_lines_are_to_be_summed_however_smooth():
    days = np.cumsum(np.resize([3, 11, 5, 17, 8], 90)).tolist()
    lines = [[k, datetime(2022, 1, 1) + timedelta(t), 900 + t] for k in "AB" for t in days]
    assert "aggregate=sum" in refusal(call, [["SKU", "Date", "Qty"], *lines])


def test_a_family_that_the_items_give_differently_is_a_warning():
    note = call(None, [["SKU", "Family"], ["Ice 1", "Soup"], ["Ice 2", "ice"]], options="output=note")
    assert 'The Family of "Ice 1" is "Ice" in the sales' in note
