"""The demand plan's sheets agree with each other and with the formulas, whatever AUTO chooses."""

import io
from itertools import takewhile

import pytest
from demos.shipped import file_of, filled, opened, shipped

import xlforecast as xl
from xlforecast import datasets
from xlforecast.calc.calculation import calculate

pytestmark = pytest.mark.once

SALES = datasets.load("demand")


def table(sheet, corner):
    """Its rows, each by the headings."""
    first = min(
        (cell for cell in filled(sheet) if cell.value == corner and cell.font.bold), key=lambda c: c.column
    )
    header, *rows = sheet.iter_rows(first.row, first.row + 20, first.column, first.column + 10, True)
    header = list(takewhile(bool, header))
    return [dict(zip(header, row, strict=False)) for row in takewhile(lambda row: row[0], rows)]


def months(row):
    return [value for heading, value in row.items() if heading.startswith("2026")]


def assert_consistent(book, product, level):
    plan = {row["Series"]: row for row in table(book["Plan"], "Series")}
    products = [row for row in plan.values() if row["Level"] == "Series"]
    assert len(products) == 12
    for name in ("Coffee", "Tea", "Equipment", "Total"):
        members = [months(row) for row in products if name in (row["Family"], "Total")]
        assert months(plan[name]) == pytest.approx(list(map(sum, zip(*members, strict=True))))
    alone = [row["Forecast"] for row in table(book["Sales"], "Period")]
    assert alone == pytest.approx(months(plan[product]), rel=1e-6)

    stock, lead = {row["Product"]: row for row in table(book["Stock"], "Product")}, book["Stock"]["B7"].value
    for name, row in stock.items():
        assert row["Expected demand"] == pytest.approx(sum(months(plan[name])[:lead]))
        assert row["Reorder point"] == pytest.approx(row["Expected demand"] + row["Safety stock"])
        assert row["Safety stock"] > 0
    (simulated,) = table(book["Stock"], "Level")
    assert simulated["Level"] == level
    # Both are drawn at random, and one is rounded up.
    margin = 1 + 0.1 * simulated["Safety stock"]
    assert stock[product]["Reorder point"] == pytest.approx(simulated["Total"], abs=margin)


def test_the_export_has_what_a_planners_has():
    rows = {(product, month): rest for month, _, product, *rest in SALES[1:]}
    past = [key for key, (units, *_) in rows.items() if units is not None]
    assert 0 < sum(product == "Spare jug" for product, _ in past) < 40, "months with no row"
    assert any(units is None and promoted for units, promoted, _ in rows.values()), "a planned promotion"
    assert any(is_out for *_, is_out in rows.values())
    assert all(
        "simulated" in sheet.cell(4, 8 if sheet.title == "Sales" else 1).value
        for sheet in shipped("demand-plan")
    )


def test_the_sheets_agree_with_each_other_and_with_a_direct_call():
    book = shipped("demand-plan")
    assert_consistent(book, "Espresso", 0.95)
    rows = [row for row in SALES if row[2] == "Espresso"]
    y, x = [[row[0], None if row[5] else row[3]] for row in rows], [row[4] for row in rows]
    forecasts = [row["Forecast"] for row in table(book["Sales"], "Period")]
    assert forecasts == pytest.approx([row[1] for row in xl.TS_FORECAST(y, 6, "AUTO", x)[1:]], rel=1e-3)
    ranked = {row["Model"]: row["MAE"] for row in table(book["Backtest"], "Rank")}
    assert ranked["AUTO"] == pytest.approx(table(book["Backtest"], "Horizon")[-1]["MAE"])


def test_it_follows_another_product_lead_time_and_service_level():
    book = opened(file_of("demand-plan"), False)
    book["Sales"]["I7"], book["Stock"]["B7"], book["Stock"]["B8"] = 11, 3, 0.9
    del book["Backtest"]
    book.save(file := io.BytesIO())
    calculated = calculate(file.getvalue())
    assert not calculated.problems
    assert_consistent(opened(calculated.data), "Spare jug", 0.9)
