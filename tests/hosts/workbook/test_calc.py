import io
import math
from itertools import pairwise

import openpyxl
import pytest
from hosts.host_cases import CASES, expected, is_explained
from hosts.workbook.books import edited, parts, read, saved, with_sheet_xml, workbook, written_by_xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import AIR, BILL, DATA, SP500, as_sheet, assert_same, serial

import xlforecast as xl
from xlforecast.hosts.workbook.calc import calculate
from xlforecast.sheet.cells import CellError


@pytest.mark.parametrize("case", CASES)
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
    wanted = expected(case, lambda sentence: [["#VALUE!", sentence][: 1 + is_explained(case)]])
    area = f"A1:{chr(64 + len(wanted[0]))}{len(wanted)}"
    assert_same(read(calculate(saved(book)).data, area), wanted)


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
    assert read(result.data, "E1:F1") == [["#VALUE!", result.problems["S!E1"] * explained]]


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
        "xl/worksheets/sheet1.xml"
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
    assert read(data, "E2") == serial(xl.SES(BILL, 1)[1][0]) - 1462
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
