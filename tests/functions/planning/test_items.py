"""The list of items, as planners type it, and the stock that follows from it."""

import pytest
from functions.batch.support import month, with_column
from functions.planning.support import FEB, JAN, N, by_series, call, export, overriding
from support import refusal

CLEAN = [["SKU", "Lead time", "Service level", "Pack size", "On hand"], ["Ice 3", 42, 0.98, 12, 100]]


def stock(items, options="", overrides=None):
    return next(
        row[1:5] for row in call(None, items, overrides, f"output=stock; {options}") if row[0] == "Ice 3"
    )


def test_the_lead_time_covers_a_part_of_a_month_and_the_order_is_whole_packs():
    jan, feb, mar = by_series(call())["Ice 3"]
    demand, safety, point, order = stock(CLEAN)
    assert demand == round(jan + 11 / 28 * feb)
    assert point == demand + safety > demand
    assert order % 12 == 0 <= order - (point + round(17 / 28 * feb + 11 / 28 * mar) - 100) < 12


def test_the_stock_follows_overrides_and_the_end():
    assert stock(CLEAN, overrides=overriding(("Ice 3", JAN, 900), ("Ice 3", FEB, 280)))[0] == 1010
    assert stock([["SKU", "On hand", "End"], ["Ice 3", 0, "Dec 2024"]]) == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "items",
    [
        [
            ["Item", "Lead time (weeks)", "Service level %", "Case pack", "Stock on hand"],
            ["ice 3 ", 6, 98, 12, 100],
        ],
        [["Items, January", *[None] * 4], [None] * 5, CLEAN[0], ["Ice 3", "6 weeks", "98%", "12", "100"]],
        [
            [*CLEAN[0]],
            ["Ice", *[None] * 4],
            CLEAN[1],
            ["Ice Total", None, None, None, 100],
            ["Total", None, None, None, 100],
        ],
        [row[::-1] for row in CLEAN],
        [
            ["SKU", "lead_time_working_days", "CSL", "Pack", "Value on hand", "Qty on hand"],
            ["Ice 3", 30, 98, 12, 9999, 100],
        ],
        [[*CLEAN[0], "On order", "In transit"], ["Ice 3", "6 wks", 0.98, 12, 30, 50, 20]],
    ],
)
def test_a_list_as_it_is_typed_gives_the_same(items):
    assert stock(items) == stock(CLEAN)


def test_options_stand_in_for_blanks():
    assert stock([row[:1] + row[3:] for row in CLEAN], "leadtime=42; service=98") == stock(CLEAN)
    assert stock(CLEAN, "leadtime=5; service=80") == stock(CLEAN)
    assert stock(CLEAN[:1]) == stock(None)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ([["SKU", "Like"], ["New", "Ice 33"]], 'did you mean "Ice 3"'),
        ([["SKU", "Lead time"], ["Ice 1", "soon"]], "Lead time in row 2 of items"),
        ([["SKU", "Service level"], ["Ice 1", 1]], "under 100%"),
        ([["SKU", "Launch", "End"], ["Ice 1", FEB, JAN]], "before its Launch"),
        ([["SKU", "Price"], ["Ice 1", 2], ["Ice 1", 3]], "keep one"),
        ([["SKU", "On hand"], ["Ice", 20]], "cannot share a stock"),
        ([["SKU", "Lead time (hrs)"], ["Ice 1", 20]], "no known unit"),
        ([["Ice 1", 30], ["Ice 2", 30]], "no header"),
        ([["SKU", "Price", "Like"], ["Tea", 2, None], ["Jam", 1, None]], "No name in items is in the sales"),
    ],
)
def test_a_faulty_list_is_an_error(items, words):
    assert words in refusal(call, None, items)


def test_a_row_for_a_sku_serves_its_stores_and_a_store_is_not_taken_for_a_sku():
    rows = ([sku, store, month(t), 100] for sku in (1, 2) for store in (1, 2) for t in range(N))
    sales = [["SKU", "Store", "Month", "Units"], *rows]
    overrides = [["SKU", "Store", "Period", "Change %"], [None, 1, JAN, 0.5]]
    for items in (
        [["SKU", "Lead time (months)"], [1, 2]],
        [
            ["SKU", "Store", "Lead time (months)"],
            [1, None, 2],
            [1, 2, None],
            [2, None, 5],
            [2, 1, 1],
            [2, 2, 1],
        ],
    ):
        table = call(sales, items, overrides, "output=stock; values=Units; series=SKU, Store")
        assert {row[0]: row[1] for row in table[1:]} == {
            "1 | 1": 250,
            "1 | 2": 200,
            "2 | 1": 150,
            "2 | 2": 100,
        }


def test_the_sales_own_columns_serve_where_the_items_have_none():
    sales = with_column(export(), "Lead time (mo)", lambda row: 2)
    assert call(sales, options="output=stock")[3][1] == round(sum(by_series(call())["Ice 3"][:2]))
    assert call(sales, CLEAN, options="output=stock")[3][1:5] == stock(CLEAN)


def test_the_lead_time_counts_only_the_days_on_sale():
    january = by_series(call())["Ice 3"][0]
    assert stock([["SKU", "Lead time", "End"], ["Ice 3", 14, "2025-01-10"]])[0] == round(january * 10 / 31)
    assert stock([["SKU", "Lead time", "Launch"], ["Ice 3", 14, "2025-01-25"]])[0] == 0
    assert stock([["SKU", "End", "Discontinued"], ["Ice 3", None, "Y"]])[0] == 0
