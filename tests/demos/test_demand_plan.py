"""The demand plan's Summary agrees with its other sheets and with the sales, whatever is pasted in."""

import io
import re
import zipfile
from datetime import datetime, timedelta
from itertools import takewhile

import pytest
from demos.shipped import file_of, filled, opened, shipped
from functions.batch.support import SALES, N, across, long, month, with_families

import xlforecast as xl
from xlforecast import datasets
from xlforecast.calc.calculation import calculate

pytestmark = [pytest.mark.once, pytest.mark.filterwarnings("ignore::xlforecast.ForecastWarning")]

RESULTS = ("Plan", "Exceptions", "Stock", "Accuracy", "Classes", "Detail", "Actuals")
CLEARED = {"Items": [], "Overrides": [], "Previous": []}
H, GROUP, MODEL, PICKED, STATUS = "B7", "B8", "B9", "B11", "A12"


def table(sheet, corner):
    """The rows below a heading, each by the headings."""
    first = next(cell for cell in filled(sheet) if cell.value == corner)
    header, *rows = sheet.iter_rows(first.row, None, first.column, None, True)
    header = list(takewhile(lambda cell: cell is not None, header))
    rows = takewhile(lambda row: row[0] not in (None, ""), rows)
    return [dict(zip(header, row, strict=False)) for row in rows]


def pasted(sheets, inputs):
    book = opened(file_of("demand-plan"), False)
    for name, rows in sheets.items():
        book[name].delete_rows(1, 9999)
        for i, row in enumerate(rows, 1):
            for j, cell in enumerate(row, 1):
                book[name].cell(i, j, cell)
    for address, cell in ({MODEL: "SES"} | inputs).items():
        book["Summary"][address] = cell
    book.save(file := io.BytesIO())
    return opened(calculate(file.getvalue()).data)


def charted(book, heading):
    return [row[heading] for row in table(book["Summary"], "Step") if isinstance(row[heading], int | float)]


def test_the_example_is_the_plan_of_its_sheets():
    book = shipped("demand-plan")
    sales, items, overrides = (list(map(list, book[name].values)) for name in ("Sales", "Items", "Overrides"))
    assert sales == datasets.load("prescriptions")
    direct = xl.DEMAND_PLAN(sales, 12, items, overrides, "group=Family")
    assert [row["Plan"] for row in table(book["Detail"], "Series")] == pytest.approx(
        [row[4] for row in direct[1:]], rel=1e-3
    )
    total, *families = table(book["Summary"], "Series")
    assert [row["Series"] for row in families] == ["Heart", "Nerves", "Infections", "Airways", "Skin"]
    for heading, column in (("Statistical", 2), ("Plan", 4)):
        assert total[heading] == pytest.approx(sum(row[column] for row in direct[-12:]), rel=1e-3)
    assert total["A year earlier"] == sum(x[3] for x in sales[1:] if x[0] >= datetime(2007, 7, 1))
    assert (
        table(book["Summary"], "Forecast")[2]["WAPE"]
        == table(book["Accuracy"], "Series")[-1]["Plan WAPE (%)"]
    )


def test_what_is_made_up_is_labelled_and_no_formula_or_chart_names_an_item():
    book = shipped("demand-plan", False)
    assert all("illustrations" in book[name]["A4"].value for name in RESULTS)
    assert all(row["Reason"].startswith("Illustration") for row in table(book["Overrides"], "Item or family"))
    formulas = [
        getattr(x.value, "text", x.value) for each in book for x in filled(each) if x.data_type == "f"
    ]
    with zipfile.ZipFile(io.BytesIO(file_of("demand-plan"))) as file:
        charts = [file.read(f"xl/charts/chart{i}.xml").decode() for i in (1, 2)]
    fixed = " ".join([*formulas, *(re.sub(r"<c:(str|num)Cache>.*?</c:\1Cache>", "", x) for x in charts)])
    assert not [name for row in datasets.load("prescriptions")[1:17] for name in row[1:3] if name in fixed]


@pytest.mark.parametrize(
    ("sales", "year"),
    [
        (with_families(long()), 12),
        (across(time=lambda i: f"{month(i):%Y-%m}"), 12),
        (with_families(long(time=lambda i: f"{2015 + i // 4}Q{i % 4 + 1}")), 4),
        (with_families(long(time=lambda i: datetime(2024, 1, 1) + timedelta(7 * i))), None),
    ],
    ids=["long", "wide", "quarters", "weeks"],
)
def test_the_summary_follows_other_sales(sales, year):
    book = pasted(CLEARED | {"Sales": sales}, {H: 3, PICKED: "Dairy"})
    direct = {row[0]: row[1:4] for row in xl.DEMAND_PLAN(sales, 3, "model=SES; group=Family; output=wide")}
    rows = table(book["Summary"], "Series")
    largest = sorted(["Bread", "Dairy"], key=lambda name: -sum(direct[name]))
    assert [row["Series"] for row in rows] == ["Total", *largest]
    for row in rows:
        assert [row["Statistical"], row["Plan"]] == pytest.approx([sum(direct[row["Series"]])] * 2)
    earlier = year and sum(sum(values[N - year : N - year + 3]) for values in SALES.values())
    assert (rows[0]["A year earlier"] or None) == earlier
    assert charted(book, "Dairy: sales") == [a + b for a, b in zip(SALES["007"], SALES[7], strict=True)]
    assert charted(book, "Plan") == pytest.approx(direct["Dairy"]) == charted(book, "Statistical")
    assert not book["Summary"][STATUS].value and book["Accuracy"]["A8"].value == "Previous has no plan yet."


def test_a_short_history_with_no_families_shows_the_items():
    sold = {1001: [5, 6, 7, 6, 5, 6, 7, 8], 1002: [50, 60, 70, 60, 50, 60, 70, 80]}
    book = pasted(CLEARED | {"Sales": long(sold)}, {GROUP: None, PICKED: "1002"})
    total, *items = table(book["Summary"], "Series")
    assert [str(row["Series"]) for row in items] == ["1002", "1001"]
    assert total["Plan"] == pytest.approx(sum(row["Plan"] for row in items))
    assert charted(book, "1002: sales") == sold[1002] and len(charted(book, "Plan")) == 12


def test_the_old_items_are_named_until_they_are_cleared():
    book = pasted({"Sales": with_families(long())}, {})
    assert "Diuretics" in book["Summary"][STATUS].value and "clear" in book["Summary"][STATUS].value
    assert not charted(book, "Plan") and not table(book["Summary"], "Series")


def test_the_whole_detail_sheet_is_judged_a_month_later_with_families_from_the_items():
    items = [["SKU", "Family"], ["007", "Dairy"], [7, "Dairy"], ["Rye", "Bread"]]
    overrides = [["Name", "Period", "Quantity"], ["Rye", month(N - 1), SALES["Rye"][-1]]]
    earlier = long({name: values[:-1] for name, values in SALES.items()})
    first = pasted(CLEARED | {"Sales": earlier, "Items": items, "Overrides": overrides}, {})
    kept = [["'" + x if str(x).startswith("=") else x for x in row] for row in first["Detail"].values]
    book = pasted(CLEARED | {"Sales": long(), "Items": items, "Previous": kept}, {})
    plans = {row["Series"]: row["Plan"] for row in reversed(table(first["Detail"], "Series"))}
    missed, sold = (sum(abs(x[-1] - k * plans[name]) for name, x in SALES.items()) for k in (1, 0))
    _, statistical, plan = table(book["Summary"], "Forecast")[:3]
    assert plan["WAPE"] == pytest.approx(100 * missed / sold) and plan["WAPE"] < statistical["WAPE"]
