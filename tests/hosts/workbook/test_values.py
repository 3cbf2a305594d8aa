import io

import openpyxl
import pytest
from cli.commands import run
from hosts.workbook.books import parts, read, written_by_xlsxwriter
from support import DATA, assert_same

import xlforecast as xl

TABLE = xl.SES(DATA["nile"], 2, 0.5)


def fill(book, sheet):
    other = book.add_worksheet("It's")
    sheet.write_dynamic_array_formula("C1", "=[1]!SES(A1:A100,2,0.5)")
    sheet.write_formula("H1", "=D2*2")
    other.write_dynamic_array_formula("A1", "=SUM(INDEX(_xlfn.ANCHORARRAY(S!C1),0,2))")
    other.write_dynamic_array_formula("B1", "=_xlfn.SEQUENCE(2)")
    other.write_dynamic_array_formula("C1", "=SUM(_xlfn.ANCHORARRAY(B1))")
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
    assert book.defined_names["table"].value == "'S'!$C$1:$F$3"
    assert parts(data)["xl/charts/chart1.xml"] == parts(original.read_bytes())["xl/charts/chart1.xml"]


def test_copy_replaces_no_file_that_was_not_named_and_never_the_original(original):
    before = original.read_bytes()
    original.with_name("book-values.xlsx").write_text("mine")
    assert "book-values2.xlsx" in run("calc", original, "--values").stdout
    result = run("calc", original, "--values", "-o", original)
    assert result.exit_code == 1 and "would lose its formulas" in result.stderr
    assert original.read_bytes() == before and original.with_name("book-values.xlsx").read_text() == "mine"
