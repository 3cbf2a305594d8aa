"""Workbooks made for Excel open in LibreOffice, calculate and follow an edit."""

import io
from datetime import datetime

import pytest
import xlsxwriter
from calc.books import parts, with_sheet_xml, written_by_xlsxwriter
from calc.ordinary import SHARED, workbook_of
from cli.commands import run
from demos.shipped import (
    assert_alike,
    cells_to_edit,
    contents,
    every_book,
    file_of,
    for_web,
    opened,
    shipped,
)
from functions.batch.support import long, with_families
from pyopenvba import ExcelFile
from support import AIR, DATA, ROOT, as_sheet, assert_same, serial
from xlsxwriter.utility import xl_rowcol_to_cell

import xlforecast as xl
from xlforecast.calc.calculation import calculate

pytestmark = pytest.mark.libreoffice


def assert_shows(office, book):
    """Every cell that openpyxl finds in the book, and no other."""
    found = {}
    for sheet in book:
        for i, row in enumerate(office.read_used(sheet.title)):
            found |= {
                (sheet.title, xl_rowcol_to_cell(i, j)): cell[0] if isinstance(cell, list) else cell
                for j, cell in enumerate(row)
                if cell != ""
            }
    wanted = {
        place: serial(cell) if isinstance(cell, datetime) else cell for place, cell in contents(book).items()
    }
    assert_alike(wanted, found)


@every_book
def test_a_demo_opens_and_calculates_what_it_had_stored(running, name):
    running.open(str(ROOT / f"workbooks/{name}.xlsx"), {"ReadOnly": True})
    assert_shows(running, shipped(name))
    assert running.has_notice()


@pytest.mark.parametrize("name", ["quickstart", "eviews-treasury-bill", "demand-plan"])
def test_a_demo_for_the_web_add_in_calculates_what_it_had_stored(running, tmp_path, name):
    (tmp_path / "book.xlsx").write_bytes(for_web(name))
    running.open(str(tmp_path / "book.xlsx"))
    assert_shows(running, opened(for_web(name)))
    assert running.has_notice()


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("quickstart", {"HOLTWINTERS": {0: 60}, "SES": {0: 3, 1: 0.2}, "LJUNGBOX": {0: "0,1,0"}}),
        ("demand-plan", {"Summary": {0: 4, 4: "Heart"}}),
    ],
)
def test_a_demo_follows_an_edit_as_calc_does(running, tmp_path, name, edits):
    (tmp_path / "book.xlsx").write_bytes(file_of(name))
    running.open(str(tmp_path / "book.xlsx"))
    book = opened(file_of(name), False)
    for cell, value in cells_to_edit(book, edits):
        cell.value = value
        running.fill(f"{cell.parent.title}.{cell.coordinate}", [[value]])
    book.save(file := io.BytesIO())
    running.recalculate()
    running.settle()
    assert_shows(running, opened(calculate(file.getvalue()).data))


def test_the_demand_plans_summary_follows_other_items_before_any_other_sheet_is_seen(running, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(file_of("demand-plan"))
    running.open(str(tmp_path / "book.xlsx"))
    for cells in ("Sales.A1:D999", "Items.A2:H99", "Overrides.A2:E99", "Previous.A1:K999"):
        running.run(".uno:Delete", cells, {"Flags": "SVD"})
    assert "sales holds no numbers" in running.settled("Summary.A12:B12")[0][0]
    running.fill("Sales.A1", sales := with_families(long()))
    plan = sum(xl.DEMAND_PLAN(sales, 12, "group=Family; output=wide")[-1][1:13])
    running.settled("Summary.A17:E17")
    assert running.settled("Summary.A17:E17")[0][2:4] == pytest.approx([plan, plan])


def test_the_demand_plans_figures_keep_their_signs(running):
    running.open(str(ROOT / "workbooks/demand-plan.xlsx"), {"ReadOnly": True})
    cells = [cell for row in shipped("demand-plan")["Accuracy"]["J9:L23"] for cell in row]
    signs = [running.shown(f"Accuracy.{cell.coordinate}").startswith("-") for cell in cells]
    assert any(-100 < cell.value < 0 for cell in cells) and signs == [cell.value < 0 for cell in cells]


@pytest.mark.parametrize("options", [{}, {"Hidden": True}])
def test_a_demo_keeps_its_formats_also_without_a_window(running, tmp_path, options):
    (tmp_path / "book.xlsx").write_bytes(file_of("quickstart"))
    running.open(str(tmp_path / "book.xlsx"), options)
    assert [running.shown(f"ARIMA_FORECAST.{at}") for at in ("E17", "K14", "L14")] == [
        "450.42",
        "Jul 1949",
        "148",
    ]


def open_with(running, tmp_path, fill):
    (tmp_path / "book.xlsx").write_bytes(written_by_xlsxwriter(fill))
    running.open(str(tmp_path / "book.xlsx"))


@pytest.mark.parametrize("prefix", ["", "_xludf.", "_xldudf_XLF_", "[1]!", r"'C:\a b\xlforecast.xlam'!"])
def test_each_way_that_excel_stores_a_call(running, tmp_path, prefix):
    def fill(book, sheet):
        sheet.write_dynamic_array_formula("C1", f"={prefix}SES(A:A,3,B1)")
        sheet.write_formula("H1", f'=2*{prefix}SES(A1:A100,,B1,"output=alpha")')

    open_with(running, tmp_path, fill)
    assert_same(running.settled("C1"), as_sheet(xl.SES(DATA["nile"], 3)))
    assert_same(running.read("H1"), [[2 * xl.SES(DATA["nile"], "output=alpha")]])


def test_the_marks_that_excel_puts_in_a_volatile_spill_do_not_block_it(running, tmp_path):
    formula = '=SES(OFFSET(A1,0,0,9,1),3,1,"output=mean")'
    data = written_by_xlsxwriter(lambda _, sheet: sheet.write_dynamic_array_formula("C1:C3", formula))
    for address in (b"C2", b"C3"):
        data = with_sheet_xml(data, b'<c r="%s">' % address, b'<c r="%s"><f ca="1"/>' % address)
    (tmp_path / "book.xlsx").write_bytes(data)
    running.open(str(tmp_path / "book.xlsx"))
    assert_same(running.settled("C1:C3"), [[DATA["nile"][8]]] * 3)


def test_a_plain_formula_with_one_of_ours_inside_another(running, tmp_path):
    def fill(book, sheet):
        sheet.write_formula("C1", '=LJUNGBOX(TS_DIFF(A:A),5,,"output=p")')
        sheet.write_formula("C2", '=HLOOKUP("Forecast",SES(A:A),2,0)')
        book.define_name("p", '=LJUNGBOX(TS_DIFF(S!$A:$A),5,,"output=p")')
        sheet.write_formula("C3", "=p")

    open_with(running, tmp_path, fill)
    p = xl.LJUNGBOX(xl.TS_DIFF(DATA["nile"]), 5, None, "output=p")
    assert_same(running.settled("C1:C3"), [[p], [xl.SES(DATA["nile"])[1][1]], [p]])


def test_a_defined_name_that_calls_a_formula(running, tmp_path):
    def fill(book, sheet):
        book.define_name("flow", "=S!$A:$A")
        book.define_name("weight", '=SES(flow,"output=alpha")')
        sheet.write_formula("C1", "=weight")

    open_with(running, tmp_path, fill)
    assert_same(running.settled("C1"), [[xl.SES(DATA["nile"], "output=alpha")]])


def test_excels_newer_functions_beside_ours(running, tmp_path):
    def fill(book, sheet):
        sheet.write_dynamic_array_formula("C1", "=_xlfn.SEQUENCE(2,3,10,-2)")
        sheet.write_dynamic_array_formula("G1", "=_xlfn._xlws.FILTER(_xlfn.ANCHORARRAY(C1),{1,0,1})")
        sheet.write_dynamic_array_formula("J1", '=_xlfn._xlws.FILTER(A1:A9,A1:A9<0,"none")')
        names = "_xlpm.a,1000,_xlpm.ab,_xlfn._xlws.FILTER(A:A,A:A>_xlpm.a)"
        sheet.write_dynamic_array_formula("K1", f'=_xlfn.LET({names},SES(_xlpm.ab,"output=alpha"))')

    open_with(running, tmp_path, fill)
    assert running.settled("C1") == [[10, 8, 6], [4, 2, 0]] and running.settled("G1") == [[10, 6], [4, 0]]
    assert_same(running.read("J1:K1"), [["none", xl.SES(DATA["nile"][DATA["nile"] > 1000], "output=alpha")]])


def test_a_tables_columns_and_a_protected_sheet(running, tmp_path):
    def fill(book, sheet):
        rows = [[3], [1], [4], [1], [5], ["=NA()"]]
        sheet.add_table(
            "C1:D7", {"name": "Data", "columns": [{"header": "y"}, {"header": "a"}], "data": rows}
        )
        sheet.write_formula("F2", '=SES(Data[y],1,Data[[#This Row],[a]],"output=alpha")')
        locked = book.add_worksheet("Locked")
        locked.write_dynamic_array_formula("A1:D2", "=SES(S!A:A,1)")
        locked.protect()
        book.add_worksheet("Last").write_dynamic_array_formula("A1", "=SES(S!A:A,1)")

    open_with(running, tmp_path, fill)
    assert_same(running.settled("F2"), [[xl.SES([3, 1, 4, 1, 5], "output=alpha")]])
    assert running.formula("Locked.A1").upper() == "{=SES($S.A:A;1)}"
    assert_same(running.settled("Last.A1"), as_sheet(xl.SES(DATA["nile"], 1)))


def test_a_report_opens(running, tmp_path):
    (tmp_path / "air.csv").write_text("\n".join(f"{day:%Y-%m-%d},{value}" for day, value in AIR[1:]))
    assert (
        run("report", tmp_path / "air.csv", "--model", "HOLTWINTERS", "-o", tmp_path / "r.xlsx").exit_code
        == 0
    )
    running.open(str(tmp_path / "r.xlsx"))
    assert_shows(running, opened((tmp_path / "r.xlsx").read_bytes()))


def test_a_workbooks_own_macro_is_not_taken_for_ours(running, tmp_path):
    with ExcelFile.create_new(tmp_path / "macros.xlsm") as file:
        file.set_module("Module1", "Function ACF(y, k)\r\nACF = 42\r\nEnd Function\r\n")
        file.save()
    with xlsxwriter.Workbook(tmp_path / "book.xlsm") as book:
        book.add_vba_project(
            io.BytesIO(parts((tmp_path / "macros.xlsm").read_bytes())["xl/vbaProject.bin"]), True
        )
        book.add_worksheet().write_column("A1", [*DATA["nile"], "=ACF(A1:A100,1)", "=PACF(A1:A100,1)"])
    running.open(str(tmp_path / "book.xlsm"))
    assert ["XLFORECAST" in running.formula(at) for at in ("A101", "A102")] == [False, True]


def test_a_workbook_without_our_formulas_is_left_alone(running, tmp_path):
    open_with(running, tmp_path, lambda book, sheet: sheet.write_array_formula("C1:C3", '=A1:A2&"SES("'))
    assert running.formula("C1") == '{=A1:A2&"SES("}' and not running.has_notice()


def test_libreoffice_agrees_with_the_results_that_calc_is_held_to(running, tmp_path):
    (path := tmp_path / "ordinary.xlsx").write_bytes(workbook_of(SHARED))
    running.open(str(path))
    running.recalculate()
    cells = (cell[0] if isinstance(cell, list) else cell for (cell,) in running.read(f"F1:F{len(SHARED)}"))
    assert dict(zip(SHARED, cells, strict=True)) == {
        text: wanted if isinstance(wanted, str) else pytest.approx(wanted, 1e-9)
        for text, wanted in SHARED.items()
    }
