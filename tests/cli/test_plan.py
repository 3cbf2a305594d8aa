"""The plan command: its pack, and a planner's months with it."""

import csv
import re
import shutil
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from cli.commands import run

import xlforecast as xl

FAMILIES = {"007": "Tea", "Green": "Tea", "Mocha": "Coffee", "=Latte": "Coffee", "Decaf": "Coffee"}
MONTHS = [datetime(2024 + i // 12, i % 12 + 1, 1) for i in range(40)]
JAN, FEB, MAR = MONTHS[36:39]
UNITS = np.random.default_rng(3).integers(80, 120, (5, 40)) * np.arange(1, 6)[:, None]
SOLD = dict(zip(FAMILIES, UNITS.tolist(), strict=True))


def sales(count, names=FAMILIES):
    rows = [[MONTHS[t], x, f"Pack of {x}", FAMILIES[x], SOLD[x][t]] for x in names for t in range(count)]
    return [["Month", "SKU", "Description", "Family", "Units"], *rows]


def save(name, rows, **dialect):
    with Path(name).open("w", newline="") as file:
        dated = ([x.date() if isinstance(x, datetime) else x for x in row] for row in rows)
        csv.writer(file, **dialect).writerows(dated)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """With the sales from which January, February and March are planned."""
    monkeypatch.chdir(tmp_path)
    for count, name in enumerate(("jan.csv", "feb.csv", "mar.csv"), 36):
        save(name, sales(count))


def attempt(line, *more):
    """By NAIVE, so that the statistical forecast is the last month's sales."""
    return run("plan", "--model", "NAIVE", "--horizon", 6, *line.split(), *more)


def plan(line, *more):
    result = attempt(line, *more)
    assert result.exit_code == 0, result.output
    return result.stderr


def refusal(line):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = attempt(line)
    assert result.exit_code == 1 and before == {path: path.read_bytes() for path in Path().iterdir()}
    return result.stderr.splitlines()[-1]


def rows_of(name, sheet):
    """A sheet's table, as a dictionary for each row."""
    rows = list(openpyxl.load_workbook(name)[sheet].values)
    top = next(i for i, row in enumerate(rows) if row[1:] and row[1])
    header = [" ".join(x.split()) if isinstance(x, str) else x for x in rows[top]]
    return [dict(zip(header, row, strict=True)) for row in rows[top + 1 :] if any(row)]


def table(name, sheet):
    return {next(iter(row.values())): row for row in rows_of(name, sheet)}


def fill(name, items=None, overrides=()):
    """Type in a pack, as a planner does."""
    book = openpyxl.load_workbook(name)
    sheet = book["Items"]
    for item, cells in (items or {}).items():
        row = next((each.row for each in sheet["A"] if each.value == item), sheet.max_row + 1)
        for heading, cell in (cells if row <= sheet.max_row else {"SKU": item, **cells}).items():
            column = next((each.column for each in sheet[3] if each.value == heading), sheet.max_column + 1)
            sheet.cell(3, column, heading), sheet.cell(row, column, cell)
    for override in overrides:
        book["Overrides"].append(override)
    book.save(name)


def charts_in(name):
    return [x for x in zipfile.ZipFile(name).namelist() if re.fullmatch(r"xl/charts/chart\d+.xml", x)]


def test_the_pack_has_the_formulas_figures_as_values():
    items = [["SKU", "Lead time", "On hand", "Price"], ["Green", 45, 20, 3], ["Mocha", 10, 0, 8]]
    overrides = [["SKU", "Period", "Quantity", "Reason"], ["Coffee", FEB, 5000, "=Fair"]]
    save("items.csv", items), save("overrides.csv", overrides)
    plan("jan.csv --items items.csv --overrides overrides.csv")
    book = openpyxl.load_workbook(name := "jan-plan.xlsx")
    assert book.sheetnames[:7] == ["Summary", "Exceptions", "Plan", "Stock", "Accuracy", "Items", "Overrides"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"n", "s", "d"}
    for sheet, output in (("Plan", "wide"), ("Stock", "stock"), ("Exceptions", "exceptions")):
        options = f"model=NAIVE; group=Family; output={output}"
        header, *expected = xl.DEMAND_PLAN(sales(36), 6, items, overrides, options)
        assert expected
        for row, own in zip(expected, rows_of(name, sheet), strict=True):
            wanted = {x: cell for x, cell in zip(header, row, strict=True) if x not in ("Note", "Detail")}
            assert {x: own.get(x) or None for x in wanted} == pytest.approx(
                {x: y or None for x, y in wanted.items()}
            )
    marked = [cell for row in book["Plan"] for cell in row if cell.fill.fgColor.rgb == "FFFBE5D6"]
    assert len(marked) == 3 and sum(cell.value for cell in marked) == pytest.approx(5000)


def test_the_first_page_has_actuals_plan_and_last_year_by_family():
    save("overrides.csv", [["Item", "Month", "Change %"], ["Green", JAN, "50%"]])
    plan("jan.csv -o a.xlsx --overrides overrides.csv")
    summary, tea = table("a.xlsx", "Summary"), UNITS[:2].sum(axis=0)
    assert list(summary) == ["Coffee", "Tea", "Total"] and len(charts_in("a.xlsx")) == 3
    planned = 6 * tea[35] + (more := SOLD["Green"][35] / 2)
    assert summary["Tea"] == pytest.approx(
        {
            "Family": "Tea",
            "Items": 2,
            "Actual, last 12 months": tea[24:36].sum(),
            "Actual on the year before": tea[24:36].sum() / tea[12:24].sum() - 1,
            "Actual, Dec 2026": tea[35],
            "Plan, Jan 2027": tea[35] + more,
            "Plan, next 6 months": planned,
            "Last year, same 6 months": tea[24:30].sum(),
            "Plan on last year": planned / tea[24:30].sum() - 1,
            "Of the plan, overrides": more,
        }
    )
    drawn = {row["Figure"]: row for row in rows_of("a.xlsx", "By period") if row["Family"] == "Tea"}
    assert (drawn["Last year"][FEB], drawn["Actual"][MONTHS[35]], drawn["Actual"][JAN]) == (
        tea[25],
        tea[35],
        None,
    )


@pytest.mark.parametrize(
    "periods",
    [
        [datetime(2025, 1, 6) + timedelta(weeks=i) for i in range(61)],
        [datetime(2025, 1, 6) + timedelta(days=i) for i in range(31)],
        [f"{2022 + i // 4}Q{i % 4 + 1}" for i in range(13)],
        [f"FY{24 + i // 12} P{i % 12 + 1:02}" for i in range(27)],
        list(range(1, 10)),
        MONTHS[:5],
    ],
    ids=["weekly", "daily", "quarters", "fiscal", "numbered", "short"],
)
def test_two_periods_of_any_calendar_with_no_families(periods):
    units = np.random.default_rng(1).integers(50, 99, (len(periods), 15))
    rows = [
        ["Period", *(f"Item {x}" for x in "abcdefghijklmno")],
        *([t, *y] for t, y in zip(periods, units, strict=True)),
    ]
    save("first.csv", rows[:-1]), save("next.csv", rows)
    plan("first.csv -o a.xlsx")
    *parts, total = rows_of("a.xlsx", "Summary")
    ahead = next(x for x in total if x.startswith("Plan, next"))
    assert parts[-1]["Item"] == "All others" and sum(x[ahead] for x in parts) == pytest.approx(total[ahead])
    plan("next.csv --previous a.xlsx -o b.xlsx")
    wape = 100 * np.abs(units[-1] - units[-2]).sum() / units[-1].sum()
    assert table("b.xlsx", "Accuracy")["Total"]["Plan WAPE (%)"] == pytest.approx(wape)


def test_a_single_series_is_planned_and_scored():
    for name, count in (("jan.csv", 36), ("feb.csv", 37)):
        save(name, [["Month", "Units"], *zip(MONTHS[:count], SOLD["Green"], strict=False)])
        plan(f"{name} -o a.xlsx")
    before, actual = SOLD["Green"][35:37]
    assert table("a.xlsx", "Accuracy")["Total"]["Plan WAPE (%)"] == pytest.approx(
        100 * abs(1 - before / actual)
    )


def test_dozens_of_families_each_have_a_chart_that_no_page_cuts():
    save(
        "many.csv",
        [
            ["Month", "SKU", "Family", "Units"],
            *([t, f"S{i}", f"F{i // 2}", 9 + i + t.month] for i in range(80) for t in MONTHS[:14]),
        ],
    )
    plan("many.csv -o a.xlsx")
    sheet = openpyxl.load_workbook("a.xlsx")["Summary"]
    breaks, places = [x.id for x in sheet.row_breaks.brk], [x.anchor for x in sheet._charts]
    assert len(places) == 41 and breaks and max(np.diff([0, *breaks])) <= 70
    assert not any(each._from.row < row <= each.to.row for each in places for row in breaks)


def test_with_no_earlier_plan_the_models_are_scored_one_step_ahead():
    plan("jan.csv -o a.xlsx")
    actual, total = UNITS[:, 24:36], table("a.xlsx", "Accuracy")["Total"]
    assert total["WAPE (%)"] == pytest.approx(100 * np.abs(actual - UNITS[:, 23:35]).sum() / actual.sum())
    assert "--previous" in str(list(openpyxl.load_workbook("a.xlsx")["Accuracy"].values)[:4])


TYPED = {
    "007": {"Lead time (days)": "3 weeks", "Service level": 0.9, "On hand": 5, "Buyer": "Desk 2"},
    "Chai": {"Like": "Green", "Launch": MAR},
}
CHANGES = [
    ["Mocha", JAN, 900, None, "Fair"],
    ["Tea", FEB, None, 0.5, "Advert"],
    ["Decaf", None, None, None, "Ask"],
]


def filled_january(name):
    plan(f"jan.csv -o {name}")
    fill(name, TYPED, CHANGES)
    plan(f"jan.csv -o {name}")


def assert_february(name):
    items = table(name, "Items")
    assert all(items[item][x] == cell for item, cells in TYPED.items() for x, cell in cells.items())
    assert [list(row.values()) for row in rows_of(name, "Overrides")][:2] == CHANGES[1:]
    assert table(name, "Plan")["Green"][FEB] == pytest.approx(1.5 * SOLD["Green"][36])
    actual, model = UNITS[:, 36], UNITS[:, 35]
    forecasts = UNITS[:, 24], model, np.where(np.arange(5) == 2, 900, model)
    naive, statistical, planned = (100 * np.abs(actual - x).sum() / actual.sum() for x in forecasts)
    total = table(name, "Accuracy")["Total"]
    assert total["Value added: Statistical over seasonal naive"] == pytest.approx(naive - statistical)
    assert total["Value added: Plan over Statistical"] == pytest.approx(statistical - planned)
    assert f"{planned:.1f}% WAPE" in openpyxl.load_workbook(name)["Summary"]["A3"].value


@pytest.mark.parametrize("line", ["--previous a.xlsx -o b.xlsx", "--previous a.xlsx -o a.xlsx", "-o a.xlsx"])
def test_the_next_month_carries_on_and_may_be_filled_in_and_run_again(line):
    filled_january("a.xlsx")
    said, name = plan(f"feb.csv {line}"), line.split()[-1]
    assert "Dropped 1 override" in said and "On hand in a.xlsx is that of an earlier" in said
    assert "Mocha; Period: Jan 2027; Quantity: 900" in str(list(openpyxl.load_workbook(name)["About"].values))
    assert_february(name)
    fill(name, {"Mocha": {"Price": 4}}, [["Decaf", MAR, 77]])
    for _ in range(2):
        assert "On hand" in plan(f"feb.csv {line}")
        assert_february(name)
        assert table(name, "Plan")["Decaf"][MAR] == 77 and table(name, "Items")["Mocha"]["Price"] == 4
    fill(name, {"007": {"On hand": 6}})
    assert "On hand" not in plan(f"feb.csv {line}")


def test_families_can_be_typed_in_and_the_sales_own_columns_are_not_taken_for_the_planners():
    rows = ([t, item, "Yes", units] for t, item, *_, units in sales(36)[1:])
    save("jan.csv", [["Month", "SKU", "In stock", "Units"], *rows])
    plan("jan.csv -o a.xlsx")
    fill("a.xlsx", {item: {"Family": family} for item, family in FAMILIES.items()})
    plan("jan.csv -o a.xlsx")
    assert list(table("a.xlsx", "Summary")) == ["Coffee", "Tea", "Total"]


def test_a_pack_serves_as_items_and_overrides_and_the_replaced_file_is_kept():
    filled_january("a.xlsx")
    before = Path("a.xlsx").read_bytes()
    plan("feb.csv --items a.xlsx --overrides a.xlsx -o b.xlsx")
    plan("feb.csv --items a.xlsx --overrides a.xlsx -o a.xlsx")
    assert rows_of("b.xlsx", "Plan") == rows_of("a.xlsx", "Plan")
    assert_february("a.xlsx")
    assert Path("a-old2.xlsx").read_bytes() == before


def test_edits_to_the_previous_pack_count_unless_the_output_has_its_own():
    filled_january("a.xlsx")
    plan(line := "feb.csv --previous a.xlsx -o b.xlsx")
    fill("a.xlsx", overrides=[["Decaf", MAR, 77]])
    plan(line)
    assert table("b.xlsx", "Plan")["Decaf"][MAR] == 77
    fill("a.xlsx", overrides=[["007", MAR, 1]]), fill("b.xlsx", overrides=[["Mocha", MAR, 2]])
    assert refusal(line).endswith("both been changed: name the one to use with --overrides.")
    plan(f"{line} --overrides b.xlsx")
    assert table("b.xlsx", "Plan")["Mocha"][MAR] == 2


def test_typing_in_the_pack_outlasts_an_unchanged_file_and_a_changed_one_says_what_it_replaces():
    save("items.csv", [["SKU", "Price"], ["Green", 2]])
    plan(line := "jan.csv --items items.csv -o a.xlsx")
    fill("a.xlsx", {"Mocha": {"Price": 4}})
    plan(line)
    assert [table("a.xlsx", "Items")[x]["Price"] for x in ("Green", "Mocha")] == [2, 4]
    save("items.csv", [["SKU", "Price"], ["Green", 3]])
    assert "items.csv replaces what was typed" in plan(line)
    assert (
        table("a.xlsx", "Items")["Green"]["Price"] == 3
        and table("a-old2.xlsx", "Items")["Mocha"]["Price"] == 4
    )


def test_typing_in_the_previous_pack_outlasts_the_same_flag_and_an_ended_item_is_scored():
    save("items.csv", [["SKU", "Price"], ["Green", 2]])
    plan("jan.csv --items items.csv -o a.xlsx")
    fill("a.xlsx", {"Mocha": {"End": MONTHS[35]}})
    save("feb.csv", [row for row in sales(37) if row[:2] != [JAN, "Mocha"]])
    assert "Not scored" not in plan("feb.csv --items items.csv --previous a.xlsx -o b.xlsx")
    assert table("b.xlsx", "Plan")["Mocha"][FEB] == table("b.xlsx", "Accuracy")["Mocha"]["Volume"] == 0


def test_a_typed_date_stays_readable_beside_periods_that_are_labels():
    header, *rows = sales(36)
    save("jan.csv", [header, *([f"{row[0]:%b-%y}", *row[1:]] for row in rows)])
    plan("jan.csv -o a.xlsx")
    fill("a.xlsx", {"Mocha": {"End": FEB}})
    plan("jan.csv -o a.xlsx")
    assert table("a.xlsx", "Items")["Mocha"]["End"] == "2027-02-01"


def test_lists_in_another_dialect_keep_their_meaning_through_the_pack():
    items = [["Stock list"], ["SKU", "Stock", "Price", "Service level"], ["Green", "1.500", "2,50", "98"]]
    changes = [["Green", "Mar 2027", "150%"], ["Mocha", "2027-03-01", "-12,5%"], ["Decaf", "2027Q2", "20"]]
    save("items.csv", items, delimiter=";")
    save("overrides.csv", [["Item", "Month", "Uplift"], *changes], delimiter=";")
    plan("jan.csv --items items.csv --overrides overrides.csv -o a.xlsx")
    plan("jan.csv --previous a.xlsx -o b.xlsx")
    for name in ("a.xlsx", "b.xlsx"):
        own, planned = table(name, "Items")["Green"], table(name, "Plan")
        assert (own["Stock"], own["Price"], own["Service level"]) == (1500, 2.5, 0.98)
        shares = [
            planned[x][t] / SOLD[x][35] for x, t in (("Green", MAR), ("Mocha", MAR), ("Decaf", MONTHS[39]))
        ]
        assert shares == pytest.approx([2.5, 0.875, 1.2])


def test_lists_with_no_figures_or_no_rows():
    save("items.csv", [["SKU", "Like"], ["Chai latte", "Green"]], delimiter=";")
    save("h.csv", [["SKU", "Period", "Quantity"]])
    plan("jan.csv --items items.csv --overrides h.csv -o a.xlsx")
    assert table("a.xlsx", "Plan")["Chai latte"][JAN] == SOLD["Green"][35]
    save("h.csv", [["SKU", "Quantity"]])
    assert refusal("jan.csv --overrides h.csv").startswith("Error: The file h.csv lacks a heading")
    save("h.csv", [])
    assert "h.csv is empty" in refusal("jan.csv --overrides h.csv")


def test_items_that_two_columns_name_are_found_again():
    rows = (
        [t, store, code, 20 + t.month] for t in MONTHS[:14] for store in ("East", "West") for code in (1, 2)
    )
    save("stores.csv", [["Month", "Store", "SKU", "Units"], *rows])
    save("items.csv", [["SKU", "On hand"], ["West | 2", 8]])
    plan("stores.csv --items items.csv -o a.xlsx")
    plan("stores.csv --previous a.xlsx -o b.xlsx")
    assert [row["On hand"] for row in rows_of("b.xlsx", "Stock")] == [None, None, None, 8]
    assert "remove output=" in refusal("stores.csv --options output=wide")


def test_a_planners_own_workbook_and_own_last_plan():
    book = openpyxl.Workbook()
    book.active.append(["Notes", "by the desk"])
    for title, rows in (
        ("Master", [["SKU", "On hand"], ["Green", 7]]),
        ("overrides", [["SKU", "Period", "Qty"], ["Green", MAR, 8]]),
    ):
        list(map(book.create_sheet(title).append, rows))
    book.save("own.xlsx")
    save("last.csv", [["SKU", "Month", "Plan"], ["Green", JAN, 2 * SOLD["Green"][36]]])
    plan("feb.csv --items own.xlsx --overrides own.xlsx --previous last.csv -o a.xlsx")
    assert table("a.xlsx", "Stock")["Green"]["On hand"] == 7 and table("a.xlsx", "Plan")["Green"][MAR] == 8
    assert table("a.xlsx", "Accuracy")["Green"]["WAPE (%)"] == pytest.approx(100)
    assert "no pack" in refusal("feb.csv --items own.xlsx -o own.xlsx")


def test_an_item_that_leaves_the_export_is_not_taken_for_a_new_one():
    plan("jan.csv -o a.xlsx")
    save("feb.csv", sales(37, list(FAMILIES)[:-1]))
    assert "Not planned, with no sales and nothing filled in" in plan("feb.csv --previous a.xlsx -o b.xlsx")
    assert "Decaf" not in table("b.xlsx", "Plan") and "Decaf" in table("b.xlsx", "Items")


def test_the_pack_of_other_items_is_not_read():
    filled_january("a.xlsx")
    save("other.csv", [["Month", "Nuts", "Bolts"], *([t, 5 + t.month, 9] for t in MONTHS[:37])])
    assert "plans none of the items" in refusal("other.csv --previous a.xlsx -o b.xlsx")
    plan("other.csv -o a.xlsx")
    assert list(table("a.xlsx", "Plan")) == ["Nuts", "Bolts", "Total"] and rows_of("a-old2.xlsx", "Overrides")


@pytest.mark.parametrize(
    ("override", "words"),
    [
        (["Moccha", FEB, 5], 'row 4 of sheet Overrides of a.xlsx is no item or group: did you mean "Mocha"?'),
        (["Mocha", MONTHS[25], 5], "not within the plan"),
        (["Mocha", datetime(2028, 1, 1), 5], "raise --horizon"),
    ],
)
def test_a_slip_in_the_pack_is_placed_and_loses_nothing(override, words):
    plan("jan.csv -o a.xlsx")
    fill("a.xlsx", overrides=[override])
    assert words in refusal("jan.csv -o a.xlsx")


def test_a_figure_typed_over_the_plan_is_pointed_out_and_kept():
    plan("jan.csv -o a.xlsx")
    assert "was edited" not in plan("jan.csv -o a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    book["Plan"]["E5"] = 12345
    book.save("a.xlsx")
    result = attempt("jan.csv -o a.xlsx")
    assert "was edited for Green" in result.stderr
    assert table(re.search(r"a-old\d.xlsx", result.stdout)[0], "Plan")["Green"][FEB] == 12345


def test_a_pack_that_was_sorted_and_trimmed_is_scored_the_same():
    filled_january("a.xlsx")
    book = openpyxl.load_workbook(shutil.copy("a.xlsx", "b.xlsx"))
    book["Plan"].move_range("A4:Z4", rows=20)
    book["Plan"].insert_cols(2)
    del book["Summary"], book["About"]
    book.save("b.xlsx")
    plan("feb.csv --previous b.xlsx -o c.xlsx")
    assert_february("c.xlsx")


def test_an_override_for_a_quarter_lasts_until_the_quarter_is_over():
    plan("jan.csv -o a.xlsx")
    fill("a.xlsx", overrides=[["Green", "2027Q1", None, 0.1]])
    for month, t in (("jan", 36), ("feb", 37), ("mar", 38)):
        plan(f"{month}.csv -o a.xlsx")
        assert table("a.xlsx", "Plan")["Green"][MAR] == pytest.approx(1.1 * SOLD["Green"][t - 1])
