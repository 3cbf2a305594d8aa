import io

import openpyxl
import pytest
from calc.books import parts, read, with_sheet_xml, written_by_xlsxwriter
from cli.commands import run
from openpyxl.utils.escape import unescape
from openxml_audit import OpenXmlValidator
from support import DATA, assert_same

import xlforecast as xl
from xlforecast.calc.calculation import calculate
from xlforecast.calc.values_copy import values_copy
from xlforecast.calc.xlsx.package import Package

TABLE = xl.SES(DATA["nile"], 2, 0.5)


def fill(book, sheet):
    other = book.add_worksheet("It's")
    sheet.write_dynamic_array_formula("C1", "=[1]!SES(A1:A100,2,0.5)")
    sheet.write_formula("H1", "=D2*2")
    other.write_dynamic_array_formula("A1", "=SUM(INDEX(_xlfn.ANCHORARRAY(S!C1),0,2))")
    other.write_dynamic_array_formula("B1", "=_xlfn.SEQUENCE(2)")
    other.write_dynamic_array_formula("C1", "=SUM(_xlfn.ANCHORARRAY(B1))")
    book.define_name("ses", "=S!$A$1")
    other.write_formula("E1", '=SES(S!A1:A100,1,1,"output=mean")')
    book.define_name("table", "=_xlfn.ANCHORARRAY(S!$C$1)")
    chart = book.add_chart({"type": "line"})
    chart.add_series({"values": "=S!$D$2:$D$3"})
    sheet.insert_chart("J1", chart)


@pytest.fixture
def original(tmp_path):
    path = tmp_path / "book.xlsx"
    path.write_bytes(written_by_xlsxwriter(fill))
    return path


def test_our_formulas_become_values_and_the_rest_stay_live(original):
    assert run("calc", original, "--values").exit_code == 0
    data = original.with_name("book-values.xlsx").read_bytes()
    book = openpyxl.load_workbook(io.BytesIO(data))
    assert_same([[cell.value for cell in row] for row in book["S"]["C1:F3"]], TABLE)
    assert book["S"]["H1"].value == "=D2*2" and read(data, "H1") == pytest.approx(2 * TABLE[1][1])
    assert book["It's"]["A1"].value.text == "=SUM(INDEX('S'!$C$1:$F$3,0,2))"
    assert book["It's"]["C1"].value.text == "=SUM(_xlfn.ANCHORARRAY(B1))"
    assert book["It's"]["E1"].value == DATA["nile"][-1]  # though a range has the formula's name
    assert book.defined_names["table"].value == "'S'!$C$1:$F$3"
    assert parts(data)["xl/charts/chart1.xml"] == parts(original.read_bytes())["xl/charts/chart1.xml"]


def test_copy_replaces_no_file_that_was_not_named_and_never_the_original(original):
    before = original.read_bytes()
    original.with_name("book-values.xlsx").write_text("mine")
    assert "book-values2.xlsx" in run("calc", original, "--values").stdout
    result = run("calc", original, "--values", "-o", original)
    assert result.exit_code == 1 and "would lose its formulas" in result.stderr
    assert original.read_bytes() == before and original.with_name("book-values.xlsx").read_text() == "mine"


def test_name_that_calls_ours_points_at_its_values():
    def with_names(book, sheet):
        book.define_name("ahead", "=SES(S!$A$1:$A$100,2,0.5)")
        book.define_name("means", "=INDEX(ahead,0,2)")
        book.define_name("beside", "=SES(S!A1:A100)")
        book.define_name("wrong", "=SES(S!$A$1:$A$100,-1)")
        sheet.write_formula("C1", "=SUM(means)")

    calculated = calculate(written_by_xlsxwriter(with_names))
    assert list(calculated.problems) == ["wrong"] and calculated.problems["wrong"].startswith("h cannot")
    book = openpyxl.load_workbook(io.BytesIO(values_copy(calculated)))
    ((sheet, area),) = book.defined_names["ahead"].destinations
    assert_same([[cell.value for cell in row] for row in book[sheet][area]], TABLE)
    assert book[sheet].sheet_state == "hidden" and book["S"]["C1"].value == pytest.approx(2 * TABLE[1][1])
    assert [book.defined_names[name].value for name in ("means", "beside")] == ["INDEX(ahead,0,2)", "#N/A"]


def test_shared_formulas_rules_and_table_columns():
    def with_more(book, sheet):
        for address in ("C1", "D1"):
            sheet.write_dynamic_array_formula(address, '=SES(A1:A100,2,0.5,"output=mean")')
        sheet.write_row("C5", ["=ONE", "=TWO"])
        sheet.data_validation("C7", {"validate": "list", "source": "=_xlfn.ANCHORARRAY($C$1)"})
        column = {"header": "SSE", "formula": '=SES($A$1:$A$100,,[@Alpha],"output=sse")'}
        sheet.add_table("F1:G2", {"columns": [{"header": "Alpha"}, column]})
        sheet.write("F2", 0.3)

    shared = b'<f t="shared" ref="C5:D5" si="0">ROWS(_xlfn.ANCHORARRAY(C1))</f>'
    data = with_sheet_xml(written_by_xlsxwriter(with_more), b"<f>ONE</f>", shared)
    data = values_copy(calculate(with_sheet_xml(data, b"<f>TWO</f>", b'<f t="shared" si="0"/>')))
    sheet = openpyxl.load_workbook(io.BytesIO(data))["S"]
    assert [sheet["C5"].value, sheet["D5"].value] == ["=ROWS('S'!$C$1:$C$2)", "=ROWS('S'!$D$1:$D$2)"]
    assert sheet.data_validations.dataValidation[0].formula1 == "'S'!$C$1:$C$2"
    assert sheet["G2"].value == pytest.approx(xl.SES(DATA["nile"], None, 0.3, "output=sse"))
    assert not any(b"SES(" in part for part in parts(data).values())


def as_excel_saves_it(data):
    """With macros, a list of formulas, and the link to the add-in for which [1] stands."""
    package, office = Package(data), "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    package._add("calcChain", "calcChain", f'<calcChain {main}><c r="C1" i="1"/></calcChain>'.encode())
    link = package._add("externalLink", "externalLinks/link", f"<externalLink {main}/>".encode())
    package.relate(package.book, f"{office}/vbaProject", "vbaProject.bin")
    links = f'</sheets><externalReferences><externalReference r:id="{link}"/></externalReferences>'
    book = package.parts[package.book].replace(b"</sheets>", links.encode())
    return package.to_bytes({package.book: book, "xl/vbaProject.bin": bytes(range(256))})


def test_macros_stay_and_what_excel_would_complain_of_goes():
    before = parts(data := as_excel_saves_it(written_by_xlsxwriter(fill)))
    calculated = calculate(data)
    changed = [name for name, part in parts(calculated.data).items() if part != before[name]]
    assert changed == ["xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml", "xl/workbook.xml"]
    copy = parts(values_copy(calculated))
    assert set(before) - set(copy) == {"xl/calcChain.xml", "xl/externalLinks/link.xml"}
    assert not any(b"calcChain" in part or b"external" in part for part in copy.values())
    assert copy["xl/vbaProject.bin"] == before["xl/vbaProject.bin"]


def test_both_files_meet_the_schema(tmp_path):
    def with_name(book, sheet):
        fill(book, sheet)
        book.define_name("ahead", "=SES(S!$A$1:$A$100,2,0.5)")
        sheet.set_column("K:P", None, book.add_format({"bold": True}))
        sheet.write_dynamic_array_formula("M1", "=DATE(2024,{1;2},1)")

    calculated = calculate(written_by_xlsxwriter(with_name))
    for data in (calculated.data, values_copy(calculated)):
        (path := tmp_path / "book.xlsx").write_bytes(data)
        remarks = {each.id for each in OpenXmlValidator().validate(path).errors}
        assert remarks <= {"Excel_InlineStrCells"}  # valid, though Excel itself would share the strings


def test_link_that_is_still_read_stays():
    def with_link(book, sheet):
        fill(book, sheet)
        sheet.write_formula("H5", "=[1]Other!A1", None, 7)

    data = values_copy(calculate(as_excel_saves_it(written_by_xlsxwriter(with_link))))
    assert b"<externalReference " in parts(data)["xl/workbook.xml"]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "@SUM(A1)", '=HYPERLINK("x")<b>_x0041_'])
def test_series_name_like_a_formula_stays_text(name):
    def with_name(book, sheet):
        sheet.write_string("A1", name)
        sheet.write_dynamic_array_formula("C1", '=SES(A:A,"output=summary")')
        sheet.write_formula("Z1", '=INDEX(SES(A:A,"output=summary"),3,2)')
        book.define_name("label", '=INDEX(SES(S!$A:$A,"output=summary"),3,2)')

    calculated = calculate(written_by_xlsxwriter(with_name))
    assert calculated.results["S!Z1"] == calculated.names["label"] == [[name]]
    book = openpyxl.load_workbook(io.BytesIO(values_copy(calculated)))
    for cell in (book["S"]["D3"], book["S"]["Z1"], book.worksheets[1]["A2"]):
        assert (unescape(cell.value), cell.data_type) == (name, "s")
