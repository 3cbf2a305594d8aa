"""How a table of plain values looks in a workbook."""

import io
import math
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from openxml_audit import OpenXmlValidator

from xlforecast.files import look
from xlforecast.files.tables import Layout, workbook
from xlforecast.files.writing import report_from
from xlforecast.reader.calendar import find_calendar


def written(table, **layout):
    with workbook(file := io.BytesIO()) as book:
        book.table("Table", report_from(table), Layout(**layout))
    return file


def sheet_of(table, **layout):
    return openpyxl.load_workbook(written(table, **layout)).active


def formats(sheet, column):
    return [cell.number_format for cell in sheet[column][1:]]


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([8480.5172464526, 312.25, 5.49e-05, 0.35, 950.5], ["#,##0", "#,##0", "#,##0", "#,##0.00", "#,##0"]),
        ([0.31, 0.52, 0.004, 3_012_345.678], ["#,##0.00", "#,##0.00", "#,##0.000", "#,##0"]),
        ([45.21, 12.5, 88.1], ["#,##0.0"] * 3),
        ([5.49e-05, 7.1e-05], ["#,##0.000000"] * 2),
        ([1e-9, 2e-9, 3e-9, 120.5], ["#,##0"] * 4),
        ([3.0, 0.0, 7.0], ["#,##0"] * 3),
    ],
)
def test_amounts_are_shown_to_suit_their_size_and_keep_their_value(sizes, expected):
    sheet = sheet_of([["Series", "Forecast"], *([f"S{i}", size] for i, size in enumerate(sizes))])
    assert formats(sheet, "B") == expected
    assert [cell.value for cell in sheet["B"][1:]] == sizes


def test_one_series_has_one_format_of_five_digits():
    sheet = sheet_of(
        [["Period", "Forecast", "Lower 95%"], [1, 1.08345, 0.9], [2, 0.99, 0.8]], is_one_series=True
    )
    assert formats(sheet, "B") + formats(sheet, "C") == ["#,##0.0000"] * 4


def test_percentages_ratios_and_codes_are_no_amounts():
    sheet = sheet_of([["Series", "MAE", "WAPE (%)", "MASE"], [4006381333931, 1234.5, 12.34, 0.876]])
    assert [cell.number_format for cell in sheet[2]] == ["0", "#,##0", '0.0"%"', "0.00"]


@pytest.mark.parametrize(("unit", "expected"), [("M", look.MONTH), ("D", look.DATE)])
def test_the_calendar_says_whether_a_first_day_is_a_month(unit, expected):
    times = (np.datetime64("2025-01", "M").astype(f"datetime64[{unit}]") + np.arange(9)).astype(
        "datetime64[s]"
    )
    calendar, first = find_calendar(times.astype(np.int64)), datetime(2026, 1, 1)
    long = sheet_of([["Series", "Period", "Launch"], ["A", first, first]], calendar=calendar)
    wide = sheet_of([["Series", "Launch", first], ["A", first, 1.5]], calendar=calendar)
    assert (long["B2"].number_format, wide["C1"].number_format) == (expected, expected)
    assert (long["C2"].number_format, wide["B2"].number_format) == (look.DATE, look.DATE)


def test_a_table_has_a_header_sums_and_room(tmp_path):
    rows = [["007", 12_345_678.9, "word " * 40], ["Dairy", math.nan, None], ["Total", 1.5, "<r>x</r>"]]
    table, layout = [["Series", "Forecast", "Note"], *rows], {"groups": ["Dairy", "Total"]}
    sheet = sheet_of(table, **layout)
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows) == ("B2", "A1:C4", "$1:$1")
    assert [cell.font.bold for cell in sheet["A"]] == [True, False, True, True]
    assert len({cell.fill.fgColor.rgb for cell in sheet["C"]}) == 4
    assert sheet.column_dimensions["B"].width > len("12,345,679") and sheet["C2"].alignment.wrap_text
    assert sheet["B3"].value == "=NA()" and sheet_of(table, shows_missing=False)["B3"].value is None
    (tmp_path / "book.xlsx").write_bytes(written(table, **layout).getvalue())
    assert OpenXmlValidator().validate(tmp_path / "book.xlsx").is_valid


@pytest.mark.parametrize(
    ("low", "high", "first"),
    [
        (1e6, 3.1e6, '[>=1000000]#,##0.0,,"M"'),
        (2.9e6, 3.1e6, '[>=1000000]#,##0.00,,"M"'),
        (0, 4.6e5, '[>=10000]#,##0,"K"'),
        (-2e6, 3e6, '[>=100000]#,##0.0,,"M"'),
        (0, 2500, "[>=1000]#,##0"),
        (1000.1, 1000.9, "General"),
        (0, 1.5, "General"),
    ],
)
def test_an_axis_has_the_digits_that_tell_its_ticks_apart(low, high, first):
    assert look.axis_format(low, high).split(";")[0] == first
