"""The shortest formula finds its way around an export."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from functions.batch.support import (
    FAMILIES,
    SALES,
    N,
    across,
    alone,
    batch,
    down,
    figures,
    long,
    month,
    note,
    with_column,
    with_families,
)
from support import assert_same, refusal, serial

import xlforecast as xl
from xlforecast.functions import FORMULAS


def as_serial(i):
    return serial(month(i))


def headed(table, *header):
    return [list(header), *table[1:]]


def shown_once(table, column):
    rows = [list(row) for row in table]
    for row, before in zip(rows[2:], table[1:], strict=False):
        row[column] = None if row[column] == before[column] else row[column]
    return rows


TOTALS = np.sum(list(SALES.values()), axis=0).tolist()
LAYOUTS = {
    "long": long(),
    "long, serials": long(time=as_serial),
    "long, serials under any heading": headed(long(time=as_serial), "unique_id", "ds", "y"),
    "long, unknown headings": headed(long(time=as_serial), "Ware", "Wann", "Stück"),
    "long, no header": long()[1:],
    "long, no header, serials": long(time=as_serial)[1:],
    "long, time first": [[time, name, y] for name, time, y in long()],
    "long, day first": long(time=lambda i: f"{month(i):%d.%m.%Y}"),
    "long, titles and footnote": [["Sales"], ["Exported", "2024-07-03"], [], *long(), [], ["Source: ERP"]],
    "long, header again": [*long()[:40], *long()[:1], *long()[40:]],
    "long, family": with_families(long()),
    "long, description": with_column(long(), "Description", lambda row: f"Article {row[0]!r}"),
    "long, revenue": with_column(long(), "Revenue", lambda row: row[2] * 2.5),
    "long, flag": with_column(long(), "Promo", lambda row: "NY"[row[1].month == 3]),
    "long, a class": with_column(long(), "Pace", lambda row: "Average" if row[0] == 7 else "Fast"),
    "long, year too": with_column(long(), "Year", lambda row: row[1].year),
    "long, quarter too": with_column(long(), "Qtr", lambda row: f"{row[1].year}Q{(row[1].month + 2) // 3}"),
    "long, launch date": with_column(long(), "Launched", lambda row: datetime(2020, 1, len(str(row[0])))),
    "long, year and month": [
        ["SKU", "Year", "Month", "Units"],
        *([n, t.year, f"{t:%b}", y] for n, t, y in long()[1:]),
    ],
    "long, names shown once": shown_once(long(), 0),
    "long, totals": [*long(), *long({"Total": TOTALS})[1:], ["Grand Total", None, sum(TOTALS)]],
    "long, subtotal": [*long()[:31], ["007 Total", None, sum(SALES["007"])], *long()[31:]],
    "long, text": [[n, t, f"{y:,.2f}" if isinstance(y, float) else y] for n, t, y in long()],
    "long, spaces": [[f"{n} " if n == "Rye" and t.month == 5 else n, t, y] for n, t, y in long()],
    "down": down(),
    "down, time last": [[*row[1:], row[0]] for row in down()],
    "down, currency": with_column(down(), "Currency", lambda row: "EUR"),
    "across, footnote": [*across(), ["Source: ERP"]],
    "long, a number as text": [["7" if n == 7 and t.month == 5 else n, t, y] for n, t, y in long()],
    "down, serials": down(time=as_serial),
    "down, blank corner": headed(down(time=as_serial), None, *SALES),
    "down, totals": [*down(SALES | {"Total": TOTALS}), ["Total", 1.0, 2.0, 3.0, 6.0]],
    "down, families above": [["Family", *FAMILIES.values()], *down()],
    "down, units below": [down()[0], [None, "pcs", "pcs", "kg"], *down()[1:]],
    "down, comments": with_column(down(), "Comment", lambda row: "strike" if row[0].month == 3 else None),
    "across": across(),
    "across, serials": across(time=as_serial),
    "across, ISO": across(time=lambda i: f"{month(i):%Y-%m}"),
    "across, names alone": [row[1:] for row in across(time=as_serial)],
    "across, blank corner": [[None, *across()[0][2:]], *(row[1:] for row in across()[1:])],
    "across, price": [[*row[:2], 2.5 if i else "Price", *row[2:]] for i, row in enumerate(across())],
    "across, titles": [["Sales report"], [], *across(), [], ["Source: ERP"]],
    "across, totals": with_column([*across(), ["Total", None, *TOTALS]], "Total", lambda row: sum(row[2:])),
    "across, a year's total": [
        [*row[:14], 9.0 if i else 2022, *row[14:]] for i, row in enumerate(across(time=as_serial))
    ],
    "across, subtotal": [*across()[:3], ["Dairy Total", None, *[1.0] * N], *across()[3:]],
    "across, years above": [
        [None, None, *(month(i).year if i % 12 == 0 else None for i in range(N))],
        *across(time=lambda i: f"{month(i):%b}"),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_each_series_own_forecast_under_its_own_name(layout):
    found = batch(LAYOUTS[layout])
    assert list(found) == list(SALES)
    for name, values in SALES.items():
        assert figures(found[name]) == alone(values)


def test_table_has_the_promised_columns_and_no_note_for_a_sound_series():
    table = xl.TS_BATCH(long(), None, "SES")
    assert table[0] == ["Series", "Period", "Forecast", "Model", "Note", "Lower 95%", "Upper 95%"]
    assert len(table) == 1 + 3 * 24 and {tuple(row[3:5]) for row in table[1:]} == {("SES", None)}


def test_what_was_skipped_is_noted():
    assert note(batch(LAYOUTS["across, totals"])["Rye"]) == "Skipped as totals: Total."
    assert note(batch(LAYOUTS["long, revenue"])["Rye"]) == "The values are Units; not used: Revenue."
    assert note(batch(LAYOUTS["down, comments"])["Rye"]) == "Not used: Comment."
    kinds = with_column(long(), "Kind", lambda row: "Budget" if row[1].year == 2024 else "Actual")
    assert note(batch(kinds)["Rye"]) == "The values are Units; not used: Kind."


def test_total_in_a_name_is_skipped_only_if_it_adds_up():
    dairy = np.add(SALES["007"], SALES[7]).tolist()
    sales = {"007": SALES["007"], 7: SALES[7], "Dairy total": dairy, "Colgate Total": SALES["Rye"]}
    for table in (long(sales), down(sales), across(sales)):
        assert list(batch(table)) == ["007", 7, "Colgate Total"]
    assert "Counted as series, not as totals: Colgate Total." in note(batch(across(sales), "group=Family")[7])


@pytest.mark.parametrize("names", [(1001, 1002, 1003), (45001.0, 45002.0, 45003.0), (1, 2, 3)])
@pytest.mark.parametrize("layout", [long, down, across])
def test_numbers_can_be_names(names, layout):
    found = batch(layout(dict(zip(names, SALES.values(), strict=True)), as_serial))
    assert tuple(found) == names and figures(found[names[2]]) == alone(SALES["Rye"])


def test_periods_can_be_labels_years_or_counts():
    for time in (lambda i: f"{2000 + i // 4}Q{i % 4 + 1}", lambda i: 1990 + i, lambda i: i + 1):
        for layout in (long, down, across):
            assert figures(batch(layout(time=time))["Rye"]) == alone(SALES["Rye"], time=time)


def test_table_with_no_times_is_counted():
    expected = xl.SES(SALES["Rye"], 3)[1:]
    assert figures(batch([row[1:] for row in down({"a": SALES[7], "b": SALES["Rye"]})])["b"]) == expected
    assert figures(batch(np.array(list(SALES.values())).T)["Column 3"]) == expected
    assert figures(batch([["a", *SALES[7]], ["b", *SALES["Rye"]]])["b"]) == expected
    assert figures(batch(across(time=lambda i: f"M{i + 1}"))["Rye"]) == expected


def test_months_with_no_year_are_not_taken_for_names():
    assert '"Jan", which is not read as a date' in refusal(batch, down(time=lambda i: f"{month(i):%b}"))
    assert "no row or column of times" in refusal(batch, across(time=lambda i: f"{month(i):%b}"))


def test_data_frame():
    frame = pd.DataFrame(long()[1:], columns=long()[0])
    assert FORMULAS["TS_BATCH"].call([frame, 3, "SES"]) == xl.TS_BATCH(long(), 3, "SES")


def two_stores():
    north, south = (with_column(long(), "Store", lambda row, name=name: name) for name in ("North", "South"))
    return [*north, *([name, time, y + 50, store] for name, time, y, store in south[1:])]


@pytest.mark.parametrize("options", ["", "series=SKU, Store", "series=1,4; time=Month; values=Units"])
def test_several_columns_name_a_series_and_come_back_on_the_right(options):
    table = xl.TS_BATCH(two_stores(), 1, "SES", options)
    assert table[0][7:] == ["SKU", "Store"] and len(table) == 7
    assert [table[5][0], *table[5][7:]] == ["7 | South", 7, "South"]
    assert_same(figures(table[5:6]), alone(np.add(SALES[7], 50).tolist(), h=1))


def test_rows_of_one_name_are_added_up_only_on_request():
    assert "aggregate=sum" in refusal(batch, two_stores(), "series=SKU")
    found = batch(two_stores(), "series=SKU; aggregate=sum")
    assert figures(found[7]) == alone([2 * y + 50 for y in SALES[7]])


def test_several_columns_of_values_are_series_too():
    found = batch(LAYOUTS["long, revenue"], "values=Units, Revenue")
    assert figures(found["Rye | Revenue"]) == alone([2.5 * y for y in SALES["Rye"]])
    assert list(batch(down(), "values=Rye")) == ["Rye"]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (with_column(long(), "Sales", lambda row: row[2] * 2), "", "values=Units"),
        (with_column(long(), "Ship date", lambda row: month(int(row[2]) % N)), "", "time=2"),
        (two_stores(), "aggregate=sum", "series=SKU"),
        (headed(long({1: SALES[7], 5: SALES["Rye"]}), "Ware", "Month", "Units"), "", "add series="),
        (long(), "values=Unit", 'did you mean "Units"?'),
        (long(), "values=Units; x=Units", "give it one role"),
        (long(), "time=SKU", "not read as times"),
        (long(time=lambda i: f"0{i % 9 + 1}/0{i // 9 + 1}/2024"), "", "dayfirst="),
        (across(), "x=Family", "names no row"),
        (across(time=lambda i: "Mrach" if i == 9 else month(i)), "", '"Mrach"'),
    ],
)
def test_what_is_ambiguous_is_asked(table, options, words):
    assert words in refusal(batch, table, options)


def test_a_fiscal_year_from_april_is_read_as_calendar_months():
    rows = [[n, t.year + (t.month > 3), t.month, y] for n, t, y in long()[1:]]
    fiscal, plain = batch([["SKU", "Fiscal Year", "Month", "Units"], *rows]), batch(long())
    note = "By convention, the fiscal year FY2022 was taken to start in 2021-04."
    assert fiscal == {name: [[*row[:4], note, *row[5:]] for row in own] for name, own in plain.items()}
