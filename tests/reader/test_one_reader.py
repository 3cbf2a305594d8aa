"""One series is a table with one series: TS_FORECAST and TS_BATCH read every case alike, and rightly."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from reader.test_series import DATED, REFUSED, UNDATED
from support import AIR, assert_one_sentence, assert_same, noise, refusal, serial

import xlforecast as xl
from xlforecast.files.data_file import read_data
from xlforecast.functions import FORMULAS
from xlforecast.reader import read_panel, read_series
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.panel.members import prepare
from xlforecast.reader.table import Source

ROWS = AIR[1:58]  # to September 1953
DATES, VALUES = map(list, zip(*ROWS, strict=True))
YEARS = range(1949, 1954)
MONTHS = [f"{day:%b}" for day in DATES[:12]]
BY_YEAR = [[*VALUES, None, None, None][i : i + 12] for i in range(0, 60, 12)]
QUARTERS = [[f"{1949 + i // 4} Q{i % 4 + 1}", sum(VALUES[3 * i : 3 * i + 3])] for i in range(19)]
ANNUAL = [[str(year), total] for year, total in zip(YEARS, (1520.0, 1676.0, 2042.0, 2364.0), strict=False)]
LABELLED = [[f"{day:%Y %b}".upper(), value] for day, value in ROWS]
PREAMBLE = [
    ["Title", "Passengers"],
    ["Code", "ZZZZ"],
    ["Unit", None],
    ["Release date", "14-10-2025"],
    ["Next release", "11 November 2025"],
    ["Important notes", None],
]


def members(table, options=AS_IT_COMES):
    panel = read_panel(table, "data", options)
    n = panel.shared.timeline.length
    return {name: prepare(panel.member(i), panel.shared, n, n).series for i, name in enumerate(panel.names)}


def both(table, options=AS_IT_COMES):
    (member,) = members(table, options).values()
    return read_series(table, "y", options), member


def as_file(table, folder):
    path = folder / "data.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        text = ([f"{c:%Y-%m-%d}" if isinstance(c, datetime) else c for c in row] for row in table)
        csv.writer(file).writerows(text)
    return Source(read_data(path).fields)


def turned(table):
    return list(map(list, zip(*table, strict=True)))


def total(values):
    return sum(filter(None, values))


GRID = [["Year", *MONTHS], *([year, *row] for year, row in zip(YEARS, BY_YEAR, strict=True))]
GRID_WITH_TOTALS = [
    [*GRID[0], "Total"],
    *([*row, total(row[1:])] for row in GRID[1:]),
    ["Total", *map(total, zip(*BY_YEAR, strict=True)), total(VALUES)],
]
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
UNLABELLED = [None, *GRID_WITH_TOTALS[-1][1:-1]]


def with_years(*labels):
    """The grid, with these in place of its last years."""
    return [
        *GRID[: -len(labels)],
        *([x, *row[1:]] for x, row in zip(labels, GRID[-len(labels) :], strict=True)),
    ]


def compact(has_sums=True, has_quarters=False):
    """A pivot table as Excel first lays it out."""
    rows = [["Row Labels", "Sum of Sold"]]
    for i, (day, value) in enumerate(ROWS):
        if day.month == 1:
            rows.append([day.year, sum(VALUES[i : i + 12]) if has_sums else None])
        if has_quarters and day.month % 3 == 1:
            rows.append([f"Qtr{day.month // 3 + 1}", sum(VALUES[i : i + 3])])
        rows.append([f"{day:%b}", value])
    return [*rows, ["Grand Total", sum(VALUES)]]


YEAR_LABELS = {
    "to date": with_years("1953 YTD"),
    "actual": with_years("1952 Actual", "1953 (prov.)"),
    "flagged": with_years("1952r", "1953p"),
    "named": with_years(*(f"Sales {year}" for year in YEARS)),
    "named after": with_years(*(f"{year} Sales" for year in YEARS)),
    "with decimals": with_years(*(f"{year}.0" for year in YEARS)),
    "and a budget": [*GRID, ["1954 Budget", *[9.0] * 12], ["1953 vs 1952", *[0.1] * 12]],
}
LAYOUTS = {
    **{f"grid, years {name}": grid for name, grid in YEAR_LABELS.items()},
    **{f"grid, turned, years {name}": turned(grid) for name, grid in YEAR_LABELS.items()},
    "grid, an unlabelled total": [*GRID, UNLABELLED],
    "grid, turned, an unlabelled total": [*turned(GRID), [None, *map(total, BY_YEAR)]],
    "grid, a total in the item's place": [
        ["SKU", *GRID[0]],
        *(["Rye", *row] for row in GRID[1:]),
        ["Total", *UNLABELLED],
    ],
    "grid, initials": [["Year", *"JFMAMJJASOND"], *GRID[1:]],
    "grid, turned, initials": turned([["Year", *"JFMAMJJASOND"], *GRID[1:]]),
    "grid, months with decimals": [["Year", *(f"{month}.0" for month in range(1, 13))], *GRID[1:]],
    "grid, the year last": [row[::-1] for row in GRID_WITH_TOTALS],
    "grid, December first": [[row[0], *row[:0:-1]] for row in GRID],
    "pivot, numbered months": [
        ["Sum of Sold", "Column Labels"],
        *turned([["Row Labels", *range(1, 13)], *GRID[1:]]),
    ],
    "pivot, compact": compact(),
    "pivot, compact, no sums": compact(has_sums=False),
    "pivot, compact, quarters": compact(has_quarters=True),
    "pivot, tabular": [
        ["Years", "Date", "Sold"],
        *([d.year if d.month == 1 else None, f"{d:%b}", v] for d, v in ROWS),
    ],
    "header again, reworded": [["Month", "Sales 1949"], *ROWS[:12], [], ["Month", "Units sold"], *ROWS[12:]],
    "a title between years": [AIR[0], *ROWS[:12], ["Second year"], *ROWS[12:]],
    "another item below, by its title": [["Rye"], *ROWS, [], ["Tea"], *([day, 5.0] for day in DATES)],
    "quarters among real dates": [
        AIR[0],
        *(row for i in range(19) for row in (*ROWS[3 * i : 3 * i + 3], QUARTERS[i])),
    ],
    "across, comparisons after": [
        ["SKU", *DATES, "Last 12M", "1953 vs 1952", "Oct MTD"],
        ["Rye", *VALUES, 4.0, 1.0, 2.0],
    ],
    "across, the unit below each period": [
        [" ", *(f"{day:%Y-%m}" for day in DATES)],
        [" ", *["Index"] * 57],
        ["Rye", *VALUES],
    ],
    "across, a unit and footnotes": [
        ["Name", *DATES],
        [None, "2002=100"],
        ["Rye", *VALUES],
        [],
        ["Footnotes:"],
        [1, "Revised"],
    ],
    "flags in a column": [["Month", "Sold", "Codes"], *([*row, "AP"[i > 50]] for i, row in enumerate(ROWS))],
    "days with letters": [[f"{day:%YM%mD%d}", value] for day, value in ROWS],
    "across, a code like a year": [["Dept", *DATES], [2001, *VALUES]],
    "grid": GRID,
    "grid, newest first": [GRID[0], *GRID[:0:-1]],
    "grid, turned": turned(GRID),
    "grid, turned, under Month": turned([["Month", *MONTHS], *GRID[1:]]),
    "grid, empty corner": [[None, *MONTHS], *GRID[1:]],
    "grid, turned, empty corner": turned([[None, *MONTHS], *GRID[1:]]),
    "grid, totals": GRID_WITH_TOTALS,
    "grid, turned, totals": turned(GRID_WITH_TOTALS),
    "grid, halves and an average": [
        [*row, *(["Annual", "HALF1", "HALF2"] if row is GRID[0] else [1.5] * 3)] for row in GRID
    ],
    "grid, a total in front": [
        [row[0], "Total" if row is GRID[0] else total(row[1:]), *row[1:]] for row in GRID
    ],
    "grid, quarters between": [
        [*row[:4], "Q1" if row is GRID[0] else total(row[1:4]), *row[4:]] for row in GRID
    ],
    "grid, turned, quarters between": turned(
        [[*row[:4], "Q1" if row is GRID[0] else 9.0, *row[4:]] for row in GRID]
    ),
    "grid, numbered months": [["Year", *range(1, 13)], *GRID[1:]],
    "grid, turned, numbered months": turned([["Month", *range(1, 13)], *GRID[1:]]),
    "grid, German": [["Jahr", *GERMAN.split()], *GRID[1:]],
    "grid, stars": [[cell or "***" for cell in row] for row in GRID],
    "grid, an item in front": [["SKU" if row is GRID[0] else "Rye", *row] for row in GRID],
    "grid, turned, an item in front": [["SKU" if row[0] == "Year" else "Rye", *row] for row in turned(GRID)],
    "grid, preamble and footnote": [
        ["Series Id:", "CUUR0"],
        ["Years:", "1949 to 1953"],
        [],
        *GRID,
        [],
        ["Source: us"],
    ],
    "grid, header again": [*GRID[:3], [], GRID[0], *GRID[3:]],
    "grid, another below": [*GRID, [], ["Change"], GRID[0], *([year, *[0.5] * 12] for year in YEARS)],
    "dates in the preamble": [*PREAMBLE, *LABELLED],
    "years, quarters and months": [*PREAMBLE, *ANNUAL, *QUARTERS, *LABELLED],
    "months, quarters and years": [["Period", "Value"], *LABELLED, *QUARTERS, *ANNUAL],
    "each year before its months": [
        ["Period", "Value"],
        *(row for i in range(5) for row in (*ANNUAL[i : i + 1], *LABELLED[12 * i : 12 * i + 12])),
    ],
    "years below, with a header": [AIR[0], *ROWS, [], ["Annual"], ["Year", "Passengers"], *ANNUAL],
    "years above, with a header": [["Year", "Passengers"], *ANNUAL, [], AIR[0], *ROWS],
    "digits, and years below": [
        [None, "Sold"],
        *([f"{d:%Y%m}", v] for d, v in ROWS),
        [],
        ["Annual:"],
        [None, "Sold"],
        *ANNUAL,
    ],
    "another series below": [AIR[0], *ROWS, [], ["Month", "Revenue"], *([day, 5.0] for day in DATES)],
    "a budget below": [AIR[0], *ROWS, [], ["Month", "Budget"], *AIR[58:70]],
    "words below": [AIR[0], *ROWS, [], ["Country", "Visits"], ["Chad", 3.0], ["Peru", 4.0]],
    "words above": [
        ["Page", "Views"],
        *([f"/page{i}", 900.0 - i] for i in range(90)),
        [None, 7e4],
        [],
        AIR[0],
        *ROWS,
    ],
    "a long preamble": [*([f"Remark {i}", "words"] for i in range(150)), AIR[0], *ROWS],
    "rows that describe": [
        [None, "Passengers"],
        ["Unit", "000"],
        ["Frequency", "Month"],
        ["Collection Month", 1.0],
        ["Series Start", DATES[0]],
        ["Series End", DATES[-1]],
        ["No. Obs", 57.0],
        ["Series ID", "A123X"],
        *ROWS,
    ],
    "counts right above": [AIR[0], ["First", DATES[0]], ["Observations", 57.0], *ROWS],
    "three rows of header": [["Price", "Close"], ["Ticker", "ZZZ"], ["Date", None], *ROWS],
    "an unlabelled total": [AIR[0], *ROWS, [None, sum(VALUES)]],
    "an unlabelled total on top": [AIR[0], [None, sum(VALUES)], *ROWS],
    "an unlabelled total of visitors": [AIR[0], *ROWS, [None, 0.7 * sum(VALUES)]],
    "unlabelled subtotals": [AIR[0], *ROWS[:12], [None, 1520.0], *ROWS[12:24], [None, 1676.0], *ROWS[24:]],
    "statistics below": [AIR[0], *ROWS, ["Max", max(VALUES)], ["Std dev", 40.0]],
    "marks at the ends": [AIR[0], [datetime(1948, 12, 1), ":"], *ROWS, [datetime(1953, 10, 1), "..."]],
    "a filler at the end": [AIR[0], *ROWS, [datetime(1953, 10, 1), -999.0], [datetime(1953, 11, 1), -999.0]],
    "flags": [
        AIR[0],
        *([day, f"{value:.0f}{('', ' p', '*', ' (r)')[day.month % 4]}"] for day, value in ROWS),
    ],
    "a dividend": [["Date", "Close"], *ROWS[:9], [DATES[8], "0.24 Dividend"], *ROWS[9:]],
    "a date again with no value": [["Date", "Close"], *ROWS[:9], [DATES[8], None], *ROWS[9:]],
    "an office's codes": [
        ["GEO", "TIME", "Time label", "UNIT_MULT", "OBS_VALUE", "OBS_STATUS"],
        *(["Chad", f"{day:%Y-%m}", f"{day:%b-%Y}", 3, value, "A"] for day, value in ROWS),
    ],
    "start and end": [["From", "To", "Sold"], *([day, day + timedelta(27), value] for day, value in ROWS)],
    "across, under a preamble": [
        ["Source", "Us"],
        ["Updated", "2020-03-18"],
        [],
        ["Name", "Code", *DATES],
        ["Chad", "TCD", *VALUES],
    ],
    "across, flags between": [
        ["TIME", *(cell for day in DATES for cell in (f"{day:%Y-%m}", None))],
        ["GEO (Labels)"],
        ["Chad", *(cell for value in VALUES for cell in (value, "p" if value > 250 else None))],
    ],
    "across, the measure in each heading": [
        ["Name", *(f"Sold (units) {day:%YM%m}" for day in DATES)],
        ["Chad", *VALUES],
    ],
    "across, another below": [["SKU", *DATES], ["Rye", *VALUES], [], ["SKU", *DATES], ["Rye", *[1.0] * 57]],
    "across, figures after": [["SKU", *DATES, "Stock", "Change %"], ["Rye", *VALUES, 40.0, 0.1]],
}


@pytest.mark.filterwarnings("ignore:Only the table")
@pytest.mark.parametrize("is_file", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_clean_series(layout, is_file, tmp_path):
    table = as_file(LAYOUTS[layout], tmp_path) if is_file else LAYOUTS[layout]
    for series in both(table):
        assert series.values.tolist() == VALUES
        assert series.stamps.astype("datetime64[s]").tolist() == DATES


@pytest.mark.parametrize("layout", DATED | UNDATED)
def test_what_one_series_reads_a_batch_reads_alike(layout):
    table = (DATED | UNDATED)[layout]
    rows = [[*row[1:3], *row[5:7]] for row in FORMULAS["TS_BATCH"].call([table, 2, "SES"])[1:]]
    assert_same(rows, FORMULAS["TS_FORECAST"].call([table, 2, "SES"])[1:])


SEVERAL = ("columns of values", "not dates")


@pytest.mark.parametrize(
    ("cells", "words"), [each for each in REFUSED if not each[1].endswith(SEVERAL)], ids=lambda _: ""
)
def test_what_one_series_refuses_a_batch_refuses(cells, words):
    assert_one_sentence(refusal(xl.TS_BATCH, cells, 2, "SES"))


@pytest.mark.parametrize("typo", ["12O", "1l2", "1,2,3"])
@pytest.mark.parametrize("header", [[], ["Sales"]])
def test_a_mistyped_first_value_is_no_heading(typo, header):
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        assert f'"{typo}", which is not a number' in refusal(formula, [*header, typo, *VALUES])


@pytest.mark.parametrize("name", ["10Y", "3M", "2024F"])
def test_a_name_may_start_with_digits(name):
    assert read_series([name, *VALUES]).name == name


@pytest.mark.parametrize("time", ["1949-13-01", "Jna 1949", None])
@pytest.mark.parametrize("row", [1, -1])
def test_a_mistyped_time_at_an_end_is_neither_header_nor_footnote(time, row):
    table = [list(each) for each in AIR]
    table[row][0] = time
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        assert ("not read as a date" if time else "but no time") in refusal(formula, table)


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("years, quarters and months", "such as 1949, were skipped"),
        ("another series below", "Only the table from row 2 to row 59"),
        ("words above", "Only the table from row 95 to row 151"),
        ("across, another below", "Only the table from row 1 to row 3"),
        ("an unlabelled total", "Skipped as totals: row 59"),
        ("statistics below", "Max, Std dev"),
        ("grid, turned, years and a budget", "1954 Budget, 1953 vs 1952"),
    ],
)
@pytest.mark.filterwarnings("ignore:Only the table")
def test_what_was_left_out_is_said(layout, words):
    assert words in str(xl.SES(LAYOUTS[layout], "output=summary"))
    assert words in xl.TS_BATCH(LAYOUTS[layout], 1, "SES")[1][4]


@pytest.mark.parametrize(
    "layout", ["another series below", "another item below, by its title", "across, another below"]
)
def test_a_like_table_that_is_left_out_is_a_warning(layout):
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        with pytest.warns(xl.ForecastWarning, match="Only the table"):
            formula(LAYOUTS[layout], 1, "SES")


SPOILT = {
    "Setp": [[cell if cell != "Sep" else "Setp" for cell in GRID[0]], *GRID[1:]],
    "Dce": [[*GRID[0][:-1], "Dce"], *GRID[1:]],
    "Jna": turned([["Year", "Jna", *MONTHS[1:]], *GRID[1:]]),
    "l953": with_years("l953"),
    "19533": turned(with_years(19533)),
    "Setp-53": [["SKU", *(f"{day:%b-%y}" for day in DATES[:-1]), "Setp-53"], ["Rye", *VALUES]],
    "Sept": [*LABELLED[:-1], ["Sept", 5.0]],
    "Oct": [["Month", "Sold"], ["Oct", 5.0], *LABELLED[::-1]],
    "no time": [*GRID[:3], [None, *GRID[3][1:]], *GRID[4:]],
    "a week ago": [
        ["Sold", "When"],
        [5.0, "a week ago"],
        *([y, f"{i + 2} weeks ago"] for i, y in enumerate(VALUES)),
    ],
}


@pytest.mark.parametrize("words", SPOILT)
def test_a_period_that_is_not_read_is_named_and_not_skipped(words):
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        assert words in refusal(formula, SPOILT[words])


def test_years_that_are_revised_or_provisional_are_read():
    years = [*range(1990, 2000), "2000r", "2001p"]
    for table in (
        turned([["Year", *years], ["Rye", *VALUES[:12]]]),
        [["Name", *years], ["Rye", *VALUES[:12]]],
    ):
        assert [each.values.tolist() for each in both(table)] == [VALUES[:12]] * 2


def test_an_option_can_take_one_month_of_a_grid():
    for options in (ReadOptions(values="Jan"), ReadOptions(values=2), ReadOptions(time="Year", values="Jan")):
        assert [each.values.tolist() for each in both(GRID, options)] == [VALUES[::12]] * 2


def test_codes_like_years_beside_months_are_no_grid():
    assert "no row or column of times" in refusal(xl.TS_BATCH, [["SKU", *MONTHS], *GRID[1:]])


@pytest.mark.parametrize(
    ("label", "period", "following"),
    [
        (lambda i: f"{i % 12 + 1:03}/{2020 + i // 12}", 12, "005/2024"),
        (lambda i: f"{2020 + i // 12}/{i % 12 + 1:03}", 12, "2024/005"),
        (lambda i: f"FY{2020 + i // 12}-{i % 12 + 1:02}", 12, "FY2024-05"),
        (lambda i: f"P{i % 12 + 1:02}-{20 + i // 12}", 12, "FY24 P05"),
        (lambda i: f"FY{21 + i // 12} {MONTHS[(i + 6) % 12]}", 12, datetime(2024, 11, 1)),
        (lambda i: f"{MONTHS[(i + 6) % 12]}-FY{21 + i // 12}", 12, datetime(2024, 11, 1)),
        (lambda i: 202001 + i // 13 * 100 + i % 13, 13, 202401),
        (lambda i: f"{2020 + i // 13}-{i % 13 + 1:02}", 13, "2024-01"),
    ],
)
def test_a_ledgers_periods(label, period, following):
    table = [["Period", "Sold"], *([label(i), value] for i, value in enumerate(VALUES[:52]))]
    assert [(x.values.tolist(), x.calendar.period) for x in both(table)] == [(VALUES[:52], period)] * 2
    assert xl.TS_FORECAST(table, 1, "SES")[1][0] == following


@pytest.mark.parametrize(("first", "last"), [(0, "2003-10-01"), (1, "2004-01-01")])
def test_a_grid_of_quarters_named_by_their_months(first, last):
    quarters = ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec", "Jan-Mar"][first : first + 4]
    table = [["Year", *quarters], *([1990 + i, *VALUES[4 * i : 4 * i + 4]] for i in range(14))]
    for series in (*both(table), *both(turned(table))):
        assert (series.values.tolist(), series.text(series.stamps[-1])) == (VALUES[:56], last)


def test_a_column_of_yields_may_be_headed_note():
    assert list(members([["Date", "Bill", "Note"], *([day, y, y + 1] for day, y in ROWS)])) == [
        "Bill",
        "Note",
    ]
    assert "2 columns of values" in refusal(xl.SES, [["Date", "Bill", "Note"], *([*x, x[1]] for x in ROWS)])


def test_a_grid_of_quarters_and_one_of_fiscal_years():
    quarters = [
        ["Year", "Q1", "Q2", "Q3", "Q4"],
        *([1990 + i, *VALUES[4 * i : 4 * i + 4]] for i in range(14)),
    ]
    fiscal = [
        ["Year", *MONTHS[3:], *MONTHS[:3]],
        *([f"{y}/{y % 100 + 1}", *VALUES[3 + 12 * i : 15 + 12 * i]] for i, y in enumerate(YEARS[:4])),
    ]
    for table, values, last in ((quarters, VALUES[:56], "2003Q4"), (fiscal, VALUES[3:51], "1953-03-01")):
        for series in (*both(table), *both(turned(table))):
            assert (series.values.tolist(), series.text(series.stamps[-1])) == (values, last)


def test_the_title_in_a_preamble_names_the_series():
    assert read_series(LAYOUTS["dates in the preamble"]).name == "Passengers"


def test_rows_that_describe_several_columns():
    table = [[*row, "Cargo" if row[0] is None else row[1]] for row in LAYOUTS["rows that describe"]]
    assert [each.values.tolist() for each in members(table).values()] == [VALUES, VALUES]


def test_counted_days_end_where_another_table_begins():
    days = [[f"{i:04}", value] for i, value in enumerate(VALUES)]
    for rest in ([["Nth day", "New users"], *days], [["Country", "Users"], ["Chad", 5.0]]):
        for series in both([["Nth day", "Users"], *days, [], *rest]):
            assert series.values.tolist() == VALUES


def test_counted_days_below_a_table_with_no_times():
    above = [["Users", "Events"], [5.0, 7.0], [], ["Users", "Events"], [5.0, 7.0], [], [], ["Nth day", "New"]]
    for series in both([*above, *([f"{i:04}", value] for i, value in enumerate(VALUES))]):
        assert series.values.tolist() == VALUES


def test_a_column_headed_average_is_a_series():
    assert list(members([["Month", "Average", "Trend"], *([*row, 1.0] for row in ROWS)])) == [
        "Average",
        "Trend",
    ]


def test_a_grid_with_no_header_is_told_by_its_smoothness():
    smooth, apart = np.arange(120.0).reshape(10, 12), np.arange(10)[:, None] + 100 * noise(12)
    assert both(np.c_[range(2000, 2010), smooth])[1].values.tolist() == list(range(120))
    assert both([[2000, 2009], *np.c_[range(2000, 2010), smooth].tolist()])[0].values[0] == 0
    assert len(members(np.c_[range(2000, 2010), apart])) == 12


@pytest.mark.parametrize(
    "headings",
    [
        ["P1", "P2", "P3"],
        [1, 2, 3, 4],
        ["North", "South", "May"],
        ["S1", "S2", "S3"],
        ["Q1", "Q2", "Q3", "Q4", "Q5"],
    ],
)
def test_yearly_series_are_no_grid(headings):
    table = [["Year", *headings], *([2000 + i, *VALUES[i : i + len(headings)]] for i in range(20))]
    assert list(members(table)) == headings


def grid_of_items(once=False):
    rows = (
        [name, year, *(value and value + add for value in row)]
        for name, add in (("Rye", 0), ("Tea", 50))
        for year, row in zip(YEARS, BY_YEAR, strict=True)
    )
    return [["SKU", *GRID[0]], *([None if once and row[1] > 1949 else row[0], *row[1:]] for row in rows)]


LONG = [
    ["Month", "Item", "Units"],
    *([day, name, value + add] for day, value in ROWS for name, add in (("Rye", 0), ("Tea", 50))),
]
MANY = {
    "grid": grid_of_items(),
    "grid, names shown once": grid_of_items(once=True),
    "long": LONG,
    "long, serials": [LONG[0], *([serial(day), *rest] for day, *rest in LONG[1:])],
    "long, invisible spaces": [
        [day, f"\u200b{name}\u00a0" if i % 7 == 6 else name, y] for i, (day, name, y) in enumerate(LONG)
    ],
    "across": [
        ["Name", "Unit", *DATES],
        ["Rye", "kg", *VALUES],
        ["Tea", "kg", *(value + 50 for value in VALUES)],
    ],
    "a block for each": [
        ["Item", "Month", "Units"],
        *(["Rye", *row] for row in ROWS),
        [],
        ["Item", "Month", "Qty"],
        *(["Tea", day, value + 50] for day, value in ROWS),
    ],
    "across, a block for each": [
        ["Name", "Unit", *DATES],
        ["Rye", "kg", *VALUES],
        ["Name", "Unit", *DATES],
        ["Tea", "kg", *(y + 50 for y in VALUES)],
    ],
    "own dates": [
        ["Date", "Rye", "Date", "Tea"],
        *([*a, b[0], b[1] + 50] for a, b in zip(ROWS, ROWS[::-1], strict=True)),
    ],
    "own years": [
        ["Year", "Rye", "Year", "Tea"],
        *([1900 + i, VALUES[i], 1956 - i, VALUES[~i] + 50] for i in range(57)),
    ],
}


@pytest.mark.parametrize("layout", MANY)
def test_a_table_of_items_gives_each_to_a_batch_and_the_named_one_to_a_formula(layout):
    table, tea = MANY[layout], [value + 50 for value in VALUES]
    assert {name: each.values.tolist() for name, each in members(table).items()} == {
        "Rye": VALUES,
        "Tea": tea,
    }
    assert "values=" in refusal(xl.SES, table) and "aggregate" not in refusal(xl.SES, table)
    assert [each.values.tolist() for each in both(table, ReadOptions(values="tea"))] == [tea, tea]
    assert xl.TS_DESCRIBE(table, "output=max") == [[max(VALUES), max(tea)]]


def test_a_no_break_space_makes_no_second_name():
    table = [[day, "Rye bread" if day.year < 1951 else "Rye\u00a0 bread", value] for day, value in ROWS]
    assert list(members([["Month", "Product", "Units"], *table])) == ["Rye bread"]


def test_an_accent_of_its_own_makes_no_second_name():
    table = [[day, "Caf\u00e9" if day.year < 1951 else "Cafe\u0301", value] for day, value in ROWS]
    assert list(members([["Month", "Product", "Units"], *table])) == ["Café"]


def test_several_rows_of_header_name_a_column_together():
    header = [["Price", "Close", "Close", "Open", "Open"], ["Ticker", "A", "B", "A", "B"], ["Date"]]
    table = [*header, *([day, *(value + i for i in range(4))] for day, value in ROWS)]
    assert list(members(table)) == ["Close | A", "Close | B", "Open | A", "Open | B"]
    assert '"Close | A", "Close | B"' in refusal(xl.SES, table)
    assert read_series(table, "y", ReadOptions(values="Open | A")).values[0] == VALUES[0] + 2


def test_times_on_the_right_of_their_values_are_not_guessed():
    table = [
        ["A", "Year", "B", "Year"],
        *([VALUES[i], 1900 + i, VALUES[i], 1900 + i * 7 % 57] for i in range(57)),
    ]
    assert "has times in Year, Year" in refusal(xl.TS_BATCH, table)


@pytest.mark.parametrize("mark", [":", "..", "...", "\u2026", "*", "****", "--", ": c", "ND", "(NA)", "[x]"])
def test_an_offices_mark_is_a_missing_value(mark):
    for series in both([[day, mark if i == 9 else value] for i, (day, value) in enumerate(ROWS)]):
        assert series.gaps.tolist() == [9]


@pytest.mark.parametrize("filler", [-99.0, -999.0, -99.99, -9999.0, "-999.9", 9999.0, 99999.9])
def test_an_impossible_filler_is_a_missing_value_with_a_warning(filler):
    table, clean = (
        [[day, cell if i in (9, 20) else value] for i, (day, value) in enumerate(ROWS)]
        for cell in (filler, None)
    )
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        with pytest.warns(xl.ForecastWarning, match="taken for a missing value"):
            rows = formula(table, 2, "SES")
        assert [row[2] for row in rows] == [row[2] for row in formula(clean, 2, "SES")]


@pytest.mark.parametrize(
    ("values", "nines"), [(500 * noise(60), -999.0), (900 + 50 * noise(60), 999.0), (9 + noise(60), 99.99)]
)
def test_nines_that_are_possible_are_kept(values, nines):
    for series in both([*values[:30], nines, *values[30:]]):
        assert series.values[30] == nines


def test_a_bound_and_a_short_form():
    assert read_series(["<1", "3", "1.25K", "2.5M"]).values.tolist() == [0.5, 3, 1250, 2.5e6]
    assert "not a number" in refusal(read_series, [1, "12M", 3])


DAYS = pd.bdate_range("2023-01-02", periods=200).to_pydatetime().tolist()
PRICES = [[day, price] for day, price in zip(DAYS, 1900 + 9 * noise(200).cumsum(), strict=True)]


@pytest.mark.parametrize("day", [datetime(2023, 3, 12), datetime(2023, 10, 7), datetime(2022, 12, 31)])
def test_a_stray_weekend_row_is_left_out_with_a_warning(day):
    table = sorted([*PRICES[:50], *PRICES[51:], [day, 1900.0]])
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        with pytest.warns(xl.ForecastWarning, match=f"{day:%A %Y-%m-%d}"):
            rows = formula(table, 3, "SES")
        assert [row[:3] for row in rows] == [row[:3] for row in formula(PRICES[:50] + PRICES[51:], 3, "SES")]


@pytest.mark.parametrize("holidays", [[99], [3, 60, 61, 150], [195]])
def test_working_days_keep_their_week_when_a_holiday_has_no_row(holidays):
    week = [300, 200, 180, 170, 100]
    rows = [
        [day, week[day.weekday()] + 10 * e]
        for i, (day, e) in enumerate(zip(DAYS, noise(200), strict=True))
        if i not in holidays
    ]
    for options in ("", "missing=zero", "missing=error"):
        single, batch = xl.TS_FORECAST(rows, 5, "ETS", None, options), xl.TS_BATCH(rows, 5, "ETS", options)
        assert [row[1] for row in single[1:]] == [row[2] for row in batch[1:]] == pytest.approx(week, abs=8)


def test_prices_have_no_week_to_keep():
    for seed in range(40):
        prices = 1900 + 9 * noise(200, seed).cumsum()
        series = read_series(
            [[day, price] for i, (day, price) in enumerate(zip(DAYS, prices, strict=True)) if i % 33 != 9]
        )
        assert series.calendar.period == 1 and not series.n_missing


def test_a_years_template_that_is_filled_to_march():
    table = [[day, value if day.month < 4 else 0.0] for day, value in ROWS[:12]]
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        assert "end=1949-03-01" in refusal(formula, table)


def test_an_order_dated_ahead_gives_no_other_item_zeros():
    table = [["Month", "Item", "Units"], *([day, item, y] for day, y in ROWS for item in "ABCDE")]
    options = ReadOptions(absent="zero")
    panel = read_panel([*table, [datetime(1953, 12, 1), "E", 5.0]], "data", options)
    assert panel.shared.timeline.length == 57 and "1953-12-01" in str(panel.problems[4])


def test_stock_that_runs_low_is_no_incomplete_month():
    table = [["Month", "Stock"], *ROWS[:-1], [DATES[-1], 9.0]]
    assert [each.values[-1] for each in both(table, ReadOptions(forecasts=True))] == [9, 9]


@pytest.mark.parametrize("end", [["Total", sum(VALUES[:6])], ["Source: us", None]])
def test_a_short_table_with_no_header_may_end_in_words(end):
    table = [*([2015 + i, value] for i, value in enumerate(VALUES[:6])), end]
    assert [each.values.tolist() for each in both(table)] == [VALUES[:6]] * 2


def test_years_as_text_may_stand_on_the_right():
    table = [[value, str(2020 - i)] for i, value in enumerate(VALUES)]
    assert [each.values.tolist() for each in both(table)] == [VALUES[::-1]] * 2


def test_a_footnote_below_series_with_dates_of_their_own():
    for series in both([*MANY["own dates"], ["Source: us"]], ReadOptions(values="Rye")):
        assert series.values.tolist() == VALUES


def test_a_heading_that_spans_columns_names_one_with_the_row_below():
    header = [[None, "Old", None, None, "New", None, None], [None, *["Index", "Price", "Change"] * 2]]
    table = [*header, *([day, *(value + i for i in range(6))] for day, value in ROWS)]
    assert read_series(table, "y", ReadOptions(values="New | Price")).values[0] == VALUES[0] + 4


def test_the_item_that_is_offered_keeps_the_column_that_was_chosen():
    table = [[*LONG[0], "Returned"], *([*row, row[2] - 100] for row in LONG[1:])]
    advice = refusal(xl.SES, table, "values=Returned").split("as with ")[1].rstrip(".")
    assert xl.TS_FORECAST(table, 1, "NAIVE", advice)[1][1] == VALUES[-1] - 100


CHANGES = [0.5, 0, 0.3, -0.2, 0.1, 0.4, 0.2, -0.1, 0.3, 0.6, 0.2, 0.1]
ORDERS = [4, 0, 0, 12, 1, 0, 7, 0, 0, 2, 0, 9]


@pytest.mark.filterwarnings("ignore:Dashes")
@pytest.mark.parametrize("is_file", [False, True])
@pytest.mark.parametrize("is_across", [False, True])
@pytest.mark.parametrize(("values", "mark"), [(CHANGES, "."), (ORDERS, None)])
def test_a_dash_is_zero_in_accounts_and_beside_a_mark_for_missing(values, mark, is_across, is_file, tmp_path):
    table = [
        ["Month", "Rye"],
        [datetime(1948, 12, 1), mark],
        *([d, y or " -  "] for d, y in zip(DATES, values, strict=False)),
    ]
    table = turned(table) if is_across else table
    for series in both(as_file(table, tmp_path) if is_file else table):
        assert series.values.tolist() == values
    with pytest.warns(xl.ForecastWarning, match="taken for zeros"):
        xl.TS_FORECAST(table, 1, "NAIVE")


@pytest.mark.parametrize(
    "cells",
    [
        [x or "-" for x in CHANGES],
        [(x and x + 100) or "-" for x in ORDERS],
        [*(x or "-" for x in ORDERS), 0, 3],
    ],
)
def test_a_dash_is_otherwise_missing(cells):
    for series in both([list(row) for row in zip(DATES, cells, strict=False)]):
        assert len(series.gaps) == cells.count("-")


def test_weekends_that_have_rows_but_never_a_value_are_no_periods():
    prices = dict(PRICES)
    table = [[day, prices.get(day, ".")] for day in pd.date_range(DAYS[0], DAYS[-1]).to_pydatetime()]
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        assert_same(formula(table, 3, "SES"), formula(PRICES, 3, "SES"))
    assert read_series(table, "y", ReadOptions(missing="zero")).calendar.period == 7
    assert len(xl.TS_DIFF(table)) == len(table)


@pytest.mark.parametrize(
    "text",
    [
        "".join(['"DATE,""VALUE"""\n', *(f'"{day:%Y-%m-%d},""{y}"""\n' for day, y in ROWS)]),
        "".join(
            ["% The year and month of\n% each mean\n", *(f" {d.year}  {d.month}  {y}\n" for d, y in ROWS)]
        ),
    ],
    ids=["each line in one cell", "comments with a percent sign"],
)
def test_a_text_file_in_an_odd_form(text, tmp_path):
    (tmp_path / "data.txt").write_text(text)
    for series in both(Source(read_data(tmp_path / "data.txt").fields)):
        assert (series.values.tolist(), series.text(series.stamps[-1])) == (VALUES, "1953-09-01")


def test_a_title_above_spaced_figures_heads_no_column(tmp_path):
    lines = (" ".join(map(str, [2000 + i, *range(100 + 12 * i, 112 + 12 * i)])) for i in range(9))
    (tmp_path / "data.txt").write_text("\n".join(["Time Series Output By Year", "", *lines]))
    for series in both(Source(read_data(tmp_path / "data.txt").fields)):
        assert series.values.tolist() == list(range(100, 208))


def test_dashes_before_a_launch_are_no_zeros():
    rye = [[day, "Rye", y or "-"] for day, y in zip(DATES, ORDERS, strict=False)]
    tea = [[day, "Tea", "-" if day.month < 6 else day.month] for day in DATES[:12]]
    found = members([LONG[0], *rye, *tea])
    assert [each.values.tolist() for each in found.values()] == [ORDERS, list(range(6, 13))]


def test_base_years_in_headings_make_no_grid():
    names = ["At 2015 prices", "At 2020 prices"]
    assert (
        list(members([["Year", "Month", *names], *([d.year, f"{d:%b}", y, y + 1] for d, y in ROWS)])) == names
    )


@pytest.mark.parametrize("write", ["{}-{:02}".format, lambda year, month: 100 * year + month])
@pytest.mark.parametrize("row", [2, 11, 23])
def test_a_mistyped_month_makes_no_year_of_13_periods(write, row):
    months = [write(2021 + i // 12, 13 if i == row else i % 12 + 1) for i in range(24)]
    for formula in (xl.TS_FORECAST, xl.TS_BATCH):
        assert_one_sentence(refusal(formula, [["Month", "Sold"], *turned([months, VALUES[:24]])]))
