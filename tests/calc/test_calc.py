import io
import math
from datetime import datetime
from itertools import pairwise

import openpyxl
import pytest
from calc.books import (
    edited,
    parts,
    read,
    saved,
    with_settings,
    with_sheet_xml,
    workbook,
    written_by_xlsxwriter,
)
from hosts.host_cases import CASES, expected, is_explained
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import AIR, BILL, DATA, SP500, as_sheet, assert_same, serial

import xlforecast as xl
from xlforecast.calc.calculation import calculate
from xlforecast.calc.values_copy import values_copy
from xlforecast.calc.xlsx.package import MAIN, Package
from xlforecast.cells import CellError
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.registry import Formula

# Every formula is called through the same code, so the short run has the kinds of argument and of result.
KINDS = [case for case in CASES if case.split()[0] not in FORMULAS and case != "100,000 rows"]
KINDS += ["SES", "SES with an unknown option", "VAR_FORECAST", "XLF_HELP"]


@pytest.mark.parametrize(
    "case", [case if case in KINDS else pytest.param(case, marks=pytest.mark.long) for case in CASES]
)
def test_case_gives_what_python_gives(case):
    name, arguments = CASES[case]
    book, texts = workbook([]), []
    for i, argument in enumerate(arguments):
        if isinstance(argument, list):
            sheet = book.create_sheet(f"It's {i}")
            for row in argument:
                sheet.append([c.code if isinstance(c, CellError) else "#N/A" if c != c else c for c in row])
            texts.append(f"'It''s {i}'!{sheet.dimensions}")
        else:
            texts.append(
                "" if argument is None else f'"{argument}"' if isinstance(argument, str) else argument
            )
    book["S"]["A1"] = f"={name}({','.join(map(str, texts))})"
    wanted = expected(case, lambda sentence: [["#VALUE!", sentence] if is_explained(case) else ["#VALUE!"]])
    area = f"A1:{chr(64 + len(wanted[0]))}{len(wanted)}"
    assert_same(read(calculate(saved(book)).data, area), wanted)


def test_every_formula_is_reached_by_its_name(monkeypatch):
    monkeypatch.setattr(Formula, "attempt", lambda self, *_, **__: self.name)
    result = calculate(saved(workbook([[f"={name}(1)"] for name in FORMULAS])))
    assert result.problems == {}
    assert list(result.results.values()) == [[[name]] for name in FORMULAS]


def test_ordinary_formulas_feed_ours_and_read_them():
    book = workbook(
        AIR,
        C1="=2*3",
        C2="=F3*2",
        C3="=SUM(_xlfn.ANCHORARRAY(K1))",
        C4='=ROUND(INDEX(SES(A:B,,0.3),2,2),1)&"!"',
        C5='=IFERROR(SES(A:B,-1,"output=alpha"),"none")',
        C6='=LJUNGBOX(ARIMA_FORECAST(A:B,,"0,1,1","output=residuals"),12,1,"output=p")',
        C7="=E2+1",
        C8="=F2>0",
        E1="=holtwinters(A:B,C1)",
        K1='=[1]!SES(B:B,3,1,"output=mean")',
    )
    result = calculate(saved(book))
    table = xl.HOLTWINTERS(AIR, 6)
    residuals = xl.ARIMA_FORECAST(AIR, None, "0,1,1", "output=residuals")
    assert result.problems == {}
    assert_same(read(result.data, "E1:H7"), as_sheet(table))
    wanted = [6, 2 * table[2][1], 3 * 432, f"{xl.SES(AIR, 1, 0.3)[1][1]:.1f}!", "none"]
    wanted += [xl.LJUNGBOX(residuals, 12, 1, "output=p"), serial(table[1][0]) + 1, True]
    assert_same(read(result.data, "C1:C8"), [[each] for each in wanted])


def test_functions_of_one_cell_run_over_a_range():
    book = workbook(
        AIR,
        D1='=EXP(SES(LN(B2:B145),2,0.5,"output=mean"))',
        E1="=SUM(IF(ISNUMBER(B1:B3),B1:B3,0))",
        F1="=ROUND(B2:B3/7,{0,1})",
        H1="=LN(SUM(B2:B3))",
    )
    data = calculate(saved(book)).data
    assert_same(read(data, "D1:D2"), xl.SES(AIR, 2, 0.5, "transform=log; output=mean"))
    assert (read(data, "E1"), read(data, "F1:G2")) == (230, [[16, 16], [17, 16.9]])
    assert read(data, "H1") == pytest.approx(math.log(230))


def test_spill_grows_and_shrinks_and_stays_a_spill():
    data = calculate(saved(workbook(BILL[:9], C1=3, E1="=SES(A:B,C1)"))).data
    for h in (20, 2):
        data = calculate(edited(data, C1=h)).data
        assert_same(read(data, "E1:H22"), as_sheet(xl.SES(BILL[:9], h)) + [[""] * 4] * (21 - h))
        sheet = parts(data)["xl/worksheets/sheet1.xml"].decode()
        assert f'ref="E1:H{h + 1}"' in sheet and 'cm="1"' in sheet and ">SES(A:B,C1)<" in sheet
        assert (
            b"XLDAPR" in parts(data)["xl/metadata.xml"]
            and b"metadata.xml" in parts(data)["[Content_Types].xml"]
        )
    assert calculate(data).data == data


def test_spill_never_overwrites_a_cell():
    result = calculate(saved(workbook(BILL, E1="=SES(A:B,3)", G3="mine")))
    assert read(result.data, "E1:G3") == [["#VALUE!", "", ""], ["", "", ""], ["", "", "mine"]]
    assert "no room to spill" in result.problems["S!E1"]


def test_spills_of_over_10000_cells():
    cells = {
        "D1": '=GARCH_VAR(A:B,"output=volatility")',
        "G1": '=SES(_xlfn.ANCHORARRAY(D1),,0.5,"output=fitted")',
        "J1": "=H5031",
        "J2": "=ROWS(S!G1#)",
        "L1": '=GARCH_VAR(A:B,"output=residuals")',
        "M5000": "mine",
    }
    result = calculate(saved(workbook(SP500, **cells)))
    fitted = xl.SES(xl.GARCH_VAR(SP500, "output=volatility"), None, 0.5, "output=fitted")
    assert_same(read(result.data, "G1:H5031"), as_sheet(fitted))
    assert_same(read(result.data, "J1:J2"), [[fitted[-1][1]], [5031]])
    assert list(result.problems) == ["S!L1"] and read(result.data, "M5000") == "mine"


@pytest.mark.parametrize(
    ("options", "explained"),
    [
        ("", True),
        ("output=mean", False),
        ("output=alpha", False),
        ("onerror=error", False),
        ("output=n; onerror=explain", True),
    ],
)
def test_failure_has_its_sentence_beside_it_only_in_a_table(options, explained):
    result = calculate(saved(workbook(BILL, E1=f'=SES(A:B,-1,,"{options}")')))
    assert result.problems["S!E1"].startswith("h cannot be -1")
    assert read(result.data, "E1:F1") == [["#VALUE!", result.problems["S!E1"] if explained else ""]]


def test_shared_formulas_are_filled_down():
    data = saved(workbook([[value] for value in DATA["nile"]], C1=0.2, C2=0.6, D1="=ONE", D2="=TWO"))
    master = b'<f t="shared" ref="D1:D2" si="0">SES($A$1:$A$100,,C1,"output=sse")</f>'
    data = with_sheet_xml(
        with_sheet_xml(data, b"<f>ONE</f>", master), b"<f>TWO</f>", b'<f t="shared" si="0"/>'
    )
    wanted = [[xl.SES(DATA["nile"], None, alpha, "output=sse")] for alpha in (0.2, 0.6)]
    assert_same(read(calculate(data).data, "D1:D2"), wanted)


def test_only_sheets_with_formulas_change():
    def fill(book, sheet):
        book.add_worksheet("Notes").write("A1", "untouched")
        book.define_name("flow", "=S!$A$1:$A$100")
        sheet.write_dynamic_array_formula("C1", "=SES(flow,2)")
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=S!$A$1:$A$100"})
        sheet.insert_chart("H1", chart)

    before = written_by_xlsxwriter(fill)
    after = calculate(before).data
    assert [name for name, data in parts(after).items() if data != parts(before)[name]] == [
        "xl/worksheets/sheet1.xml",
        "xl/workbook.xml",
    ]
    assert_same(read(after, "C1:F3"), xl.SES(DATA["nile"], 2))


def test_text_that_looks_like_a_formula_stays_text():
    book = workbook([[1], [3], [2], [5]], A1="=1+1 <b>", C1='=SES(A:A,"output=summary")')
    book["S"]["A1"].data_type = "s"
    cell = openpyxl.load_workbook(io.BytesIO(calculate(saved(book)).data))["S"]["D3"]
    assert (cell.value, cell.data_type) == ("=1+1 <b>", "s")


@pytest.mark.parametrize("as_text", [False, True])
def test_1904_workbook_and_dates_in_iso_form(as_text):
    book = workbook(BILL, E1="=SES(A:B,1)", J1="=YEAR(A2:A3)", K1="=YEAR(A2)", K2="=DATE(1904,1,3)")
    book.epoch, book.iso_dates = CALENDAR_MAC_1904, as_text
    data = calculate(saved(book)).data
    assert read(data, "E2") == xl.SES(BILL, 1)[1][0]
    assert read(data, "J1:K2") == [[1959, 1959], [1959, 2]]


def test_plain_formula_reads_the_first_cell_of_a_large_or_a_blocked_spill():
    def fill(_, sheet):
        sheet.write_dynamic_array_formula("C1", "=_xlfn.SEQUENCE(10001,1,7)")
        sheet.write_dynamic_array_formula("D1", "=_xlfn.SEQUENCE(2)")
        sheet.write("D2", "mine")
        sheet.write_array_formula("E1:E10002", "{=C1:C10001*2}")
        sheet.write_row("G1", ["=C1+1", "=D1+1"])

    result = calculate(written_by_xlsxwriter(fill))
    assert list(result.problems) == ["S!D1", "S!H1"] and "that it reads" in result.problems["S!H1"]
    assert read(result.data, "G1:H1") == [[8, "#VALUE!"]]
    assert read(result.data, "E10001:E10002") == [[20_014], ["#N/A"]]


def test_long_chain_of_spills_that_read_each_other_by_plain_ranges():
    columns = "AMLKJIHGFEDCB"
    cells = {f"{b}1": f'=SES({a}2:{a}3,3,1,"output=mean")+1' for a, b in pairwise(columns)}
    assert read(calculate(saved(workbook([[1], [2], [4]], **cells))).data, "B3") == 16


@pytest.mark.parametrize("name", ["sheet1", "SHEET1", "Sheet1", "Formula", "Data0", "R1C1", "straße"])
def test_sheet_may_have_any_name(name):
    book = workbook(
        [[1], [2], [6]], C1="=AVERAGE(A1:A3)", C2=f"=A2*'{name}'!A3", C3='=SES(A:A,1,1,"output=mean")'
    )
    book.active.title = name
    assert read(calculate(saved(book)).data, "C1:C3", name) == [[3], [12], [6]]


def test_marks_in_the_cells_of_a_volatile_spill_are_no_formulas():
    def fill(_, sheet):
        sheet.write("B1", 2)
        sheet.write_dynamic_array_formula("C1:C3", "=OFFSET(A1,0,0,B1,1)*2")
        sheet.write_dynamic_array_formula("D1:D3", '=SES(OFFSET(A1,0,0,9,1),3,1,"output=mean")')

    data = written_by_xlsxwriter(fill)
    for address in (b"C2", b"C3", b"D2", b"D3"):
        data = with_sheet_xml(data, b'<c r="%s">' % address, b'<c r="%s"><f ca="1"/>' % address)
    listed = Package(data)
    listed._add(
        "calcChain", "calcChain", f'<calcChain xmlns="{MAIN[1:-1]}"><c r="C3" i="1"/></calcChain>'.encode()
    )
    result, nile = calculate(listed.to_bytes({})), DATA["nile"]
    assert result.problems == {} and "xl/calcChain.xml" not in parts(result.data)
    assert read(result.data, "C1:D3") == [[2 * nile[0], nile[8]], [2 * nile[1], nile[8]], ["", nile[8]]]
    assert b'<c r="C3"><f' not in parts(result.data)["xl/worksheets/sheet1.xml"]
    assert b'<f ca="1"/>' not in parts(values_copy(result))["xl/worksheets/sheet1.xml"]


@pytest.mark.parametrize(
    "cells",
    [
        {"A40": "=SES(C:C,3)"},
        {"A40": "=SES(C1:C45,3)"},
        {"A40": "=SES(E1#,3)", "E1": "=FILTER(C1:C45,C1:C45>0)"},
        {"A40": "=SEQUENCE(2,3)+SUM(C:C)"},
    ],
)
def test_spill_into_its_own_input_is_circular_and_the_rest_is_calculated(cells):
    rows = [[None, None, value] for value in DATA["nile"][:30]]
    result = calculate(saved(workbook(rows, H1='=SES(C:C,1,1,"output=mean")', H2="=H1+1", **cells)))
    assert set(result.problems) == {f"S!{address}" for address in cells}
    assert "circular" in result.problems["S!A40"]
    assert read(result.data, "A40:C41") == [[""] * 3] * 2
    assert read(result.data, "H1:H2") == [[rows[-1][2]], [rows[-1][2] + 1]]


@pytest.mark.parametrize("text", ["E:F", "G:H", "9:10", "G2:XFD1048576", "G1:Z500000"])
def test_empty_columns_reach_our_formula_as_a_few_cells(text, monkeypatch):
    given, attempt = [], Formula.attempt
    monkeypatch.setattr(
        Formula, "attempt", lambda *args, **more: given.append(args[1]) or attempt(*args, **more)
    )
    result = calculate(saved(workbook([[1]], D1=f"=SES({text},3)")))
    assert "no numbers" in result.problems["S!D1"] and read(result.data, "D1") == "#VALUE!"
    assert sum(map(len, given[0][0])) <= 2


def test_zeros_at_the_end_of_a_calculated_whole_column_are_data():
    book = workbook(
        [[5], [7], [6], [0], [0]], C1='=SES(A:A*2,1,1,"output=mean")', D1='=SES(A:A*2,"output=n")'
    )
    assert read(calculate(saved(book)).data, "C1:D1") == [[0, 5]]


def test_long_sums_and_long_chains():
    chain = [[row, f"=B{row + 1}+A{row}"] for row in range(1, 3001)]
    cells = {"D1": "=" + "+".join(f"A{row}" for row in range(1, 1301)), "D2": "=" + "&".join(["A1"] * 2000)}
    result = calculate(saved(workbook(chain, **cells)))
    assert result.problems == {} and read(result.data, "B1") == 3000 * 3001 / 2
    assert read(result.data, "D1:D2") == [[1300 * 1301 / 2], ["1" * 2000]]


def test_filter_for_each_item():
    rows = [[f"item {i}", day, 100 * i + day] for day in range(1, 25) for i in range(40)]
    cells = {f"E{i + 1}": f'=SES(FILTER(B:C,A:A="ITEM {i}"),1,1,"output=mean")' for i in range(40)}
    assert read(calculate(saved(workbook(rows, **cells))).data, "E1:E40") == [
        [100 * i + 24] for i in range(40)
    ]


def formats(data, area):
    return [cell.number_format for row in openpyxl.load_workbook(io.BytesIO(data))["S"][area] for cell in row]


def test_spilled_dates_are_shown_as_dates_unless_the_user_has_a_format():
    book = workbook(BILL[:30], C1="", E1="=SES(A:B,3,,C1)", J1="=FILTER(A2:B4,B2:B4>0)")
    book["S"]["E3"].number_format = "mmm yy"
    book["S"]["E4"].font = openpyxl.styles.Font(bold=True)
    book["S"].column_dimensions["J"].width = 30
    data, day = calculate(saved(book)).data, 'yyyy"-"mm"-"dd'
    assert formats(data, "E1:F4") == ["General"] * 2 + [day, "General", "mmm yy", "General", day, "General"]
    assert formats(data, "J1:K1") == [day, "General"]
    sheet = openpyxl.load_workbook(io.BytesIO(data))["S"]
    assert sheet["E4"].font.bold and [sheet.column_dimensions[name].width for name in "EJ"] == [11, 30]
    assert formats(calculate(edited(data, C1="output=mean")).data, "E2:E4") == [
        "General",
        "mmm yy",
        "General",
    ]


def test_spilled_hours_show_their_time_of_day():
    hours = [[datetime(2024, 1, 1, hour), hour % 5] for hour in range(20)]
    assert formats(calculate(saved(workbook(hours, E1="=SES(A:B,2)"))).data, "E2:E2") == [
        'yyyy"-"mm"-"dd hh:mm'
    ]


def test_precision_as_displayed():
    book = workbook([], A1="=10/3", A2="=A1*3", A3="=1/8", A4="=1/3", A5="=1/3")
    for address, code in (("A1", '#,##0.00" kg"'), ("A3", "0%"), ("A5", "0.0E+00")):
        book["S"][address].number_format = code
    result = calculate(with_settings(saved(book), 'fullPrecision="0"'))
    assert read(result.data, "A1:A5") == [[3.33], [9.99], [0.13], [0.333333333333333], [""]]
    assert list(result.problems) == ["S!A5"]


def test_random_numbers_differ_between_cells_calls_and_runs():
    data = saved(
        workbook([], A1="=RAND()", A2="=RAND()-RAND()", A3="=RANDBETWEEN(1,10^9)", B1="=RANDARRAY(3)")
    )
    numbers = [cell for _ in range(2) for row in read(calculate(data).data, "A1:B3") for cell in row]
    assert len({0, *numbers}) == 13
