"""Workbooks for the Office.js add-in, against the ordinary ones. tests/hosts/web runs them in a browser."""

import io
import re
from datetime import datetime

import pytest
from calc.books import parts
from cli.commands import run
from demos.shipped import assert_alike, every_book, file_of, filled, for_web, is_input, opened
from lxml import etree
from openpyxl.worksheet.cell_range import CellRange
from openxml_audit import OpenXmlValidator
from support import AIR, ROOT, long

from xlforecast.calc.calculation import calculate
from xlforecast.calc.values_copy import values_copy
from xlforecast.calc.xlsx.package import Package
from xlforecast.functions import FORMULAS
from xlforecast.hosts.web import addin
from xlforecast.reports.builder.web import Web

pytestmark = pytest.mark.once

WARNING = "has data past"


def formulas(data):
    """Each formula's cell with its text, less the warnings of unread data."""
    cells = (cell for sheet in opened(data, False) for cell in filled(sheet) if cell.data_type == "f")
    texts = {cell: getattr(cell.value, "text", cell.value) for cell in cells}
    return {cell: text for cell, text in texts.items() if WARNING not in text}


def results(data):
    """The stored cells of every formula, by their order on the sheet, since longer texts move them down."""
    book, found = opened(data), {}
    for i, cell in enumerate(sorted(formulas(data), key=lambda at: (at.parent.title, at.column, at.row))):
        area = getattr(cell.value, "ref", cell.coordinate).split(":")
        for j, row in enumerate(book[cell.parent.title][area[0] : area[-1]]):
            found |= {(cell.parent.title, i, j, k): each.value for k, each in enumerate(row)}
    return found


def warnings_in(data):
    found = ((sheet.title, cell.value) for sheet in opened(data) for cell in filled(sheet))
    return {sheet: text for sheet, text in found if WARNING in str(text)}


def with_cell(data, sheet, address, value):
    book = opened(data, False)
    book[sheet][address] = value
    book.save(file := io.BytesIO())
    return calculate(file.getvalue()).data


@every_book
def test_the_values_are_those_of_the_ordinary_workbook(name):
    assert_alike(results(file_of(name)), results(for_web(name)))
    assert not warnings_in(for_web(name))


@every_book
def test_calls_are_stored_and_shown_as_the_add_in_names_them_and_none_reads_a_whole_column(name):
    data = for_web(name)
    cells = (cell.value for sheet in opened(data) for cell in filled(sheet))
    shown = [text for text in cells if isinstance(text, str) and text.startswith("=")]
    for prefix, texts in (("_xldudf_XLF_", formulas(data).values()), ("XLF.", shown)):
        texts = [re.sub('"[^"]*"', "", each) for each in texts]
        assert not any(re.search(r"\b[A-Z]+:[A-Z]+\b", each) for each in texts if prefix in each)
        text = " ".join(texts)
        called = set(re.findall(r"([\w.]+)\(", text))
        assert called.isdisjoint(FORMULAS)
        assert {each.removeprefix(prefix) for each in called if each.startswith(prefix)} & FORMULAS.keys()


@every_book
def test_no_call_reads_more_cells_than_a_browser_takes(name):
    calls = [text for text in formulas(for_web(name)).values() if "_xldudf_" in text]
    sizes = [[CellRange(each).size for each in re.findall(r"[A-Z]+\d+:[A-Z]+\d+", text)] for text in calls]
    assert 0 < max(sum(size["rows"] * size["columns"] for size in each) for each in sizes) <= 10_000


def test_the_file_names_the_add_in_and_the_formulas_that_it_calls():
    found = parts(for_web("quickstart"))
    record = etree.fromstring(found["xl/webextensions/webextension1.xml"])
    assert record.find("{*}reference").get("id") == addin.ID == "dfb79004-feb9-4ecb-9bf9-311aa2cf3d61"
    assert record.find(".//{*}containsCustomFunctions").get("val") == "1"
    names = ("ARIMA_FORECAST", "GARCH_VAR", "HOLTWINTERS", "LJUNGBOX", "SES", "XLF_HELP")
    assert [each.text for each in record.iter("{*}customFunctionIds")] == [f"_xldudf_XLF_{n}" for n in names]
    assert b'Target="xl/webextensions/taskpanes.xml"' in found["_rels/.rels"]
    assert b'Target="webextension1.xml"' in found["xl/webextensions/_rels/taskpanes.xml.rels"]
    assert not any("webextension" in part for part in parts(file_of("quickstart")))


@pytest.mark.parametrize("name", ["regression-with-ar-errors", long("quickstart")])
def test_the_file_is_valid(tmp_path, name):
    (tmp_path / "book.xlsx").write_bytes(for_web(name))
    assert not OpenXmlValidator().validate(tmp_path / "book.xlsx").errors


def test_a_copy_with_values_does_not_ask_for_the_add_in(tmp_path):
    copy = values_copy(calculate(for_web("regression-with-ar-errors")))
    assert not [name for name, part in parts(copy).items() if re.search(b"webextension|_xldudf", part)]
    (tmp_path / "book.xlsx").write_bytes(copy)
    assert not OpenXmlValidator().validate(tmp_path / "book.xlsx").errors


def test_a_copy_with_values_keeps_the_pane_of_another_add_in():
    data, part = for_web("quickstart"), "xl/webextensions/webextension1.xml"
    other = parts(data)[part].replace(addin.ID.encode(), b"11111111-2222-3333-4444-555555555555")
    copy = parts(values_copy(calculate(Package(data).to_bytes({part: other}))))
    assert copy[part] == other and b"webextensionref" in copy["xl/webextensions/taskpanes.xml"]


def test_data_added_within_the_range_is_read():
    data = with_cell(for_web("quickstart"), "HOLTWINTERS", "A146", datetime(1961, 1, 1))
    data = with_cell(data, "HOLTWINTERS", "B146", 450)
    assert opened(data)["HOLTWINTERS"]["D11"].value == datetime(1961, 2, 1)
    assert not warnings_in(data)


def test_the_five_minute_check_gives_its_figures():
    page = (ROOT / "docs/install/mac.md").read_text("utf-8")
    steps = re.findall(r"On (\w+), set (?:yellow )?(\w+) to ([\d.]+)\. \| (.*) \|", page)
    first, second = (
        opened(with_cell(for_web("quickstart"), sheet, cell, float(value)))[sheet]
        for sheet, cell, value, _ in steps
    )
    assert is_input(first[steps[0][1]]) and is_input(second[steps[1][1]]) and first["E17"].value is None
    assert [step[-1] for step in steps] == [
        f"six rows, from {first['E11'].value:.1f} to {first['E16'].value:.1f}",
        f"VaR {second['F12'].value:.2f} and ES {second['G12'].value:.2f}",
    ]


def test_data_past_the_range_is_told_of_on_every_sheet_that_it_concerns():
    told = warnings_in(with_cell(for_web("demand-plan"), "Sales", "D1301", 5))
    assert list(told) == [
        "Summary",
        "Plan",
        "Exceptions",
        "Stock",
        "Accuracy",
        "Classes",
        "Detail",
        "Actuals",
    ]
    assert told["Plan"] == (
        "The Sales sheet has data past 1300 rows or 5 columns, which the results leave out: "
        "clear it, insert more among those, and paste again. "
    )


@pytest.mark.parametrize(
    ("size", "formula", "typed"),
    [
        ((145, 2), '=SES(A:B, "a:b ACF(A:B)")', '=XLF.SES(A1:B1000, "a:b ACF(A:B)")'),
        ((1512, 4), "=ACF(TS_DIFF(S!C:C))+SUM(A1:B2)", "=XLF.ACF(XLF.TS_DIFF(S!C1:C2475))+SUM(A1:B2)"),
        ((100, 2000), "=SES(S!A:BXX)", "=XLF.SES(S!A1:BXX102)"),
        ((2, 49), "=SES(S!1:2)", "=XLF.SES(S!A1:ALL2)"),
        ((2, 16_000), "=SES(S!1:2)", "=XLF.SES(S!A1:XFD2)"),
    ],
)
def test_a_range_has_room_to_grow_unless_that_is_too_many_cells(size, formula, typed):
    web = Web({"S": size})
    assert web.typed(formula, "S") == typed == web.typed(typed, "S")


def test_the_demo_command_writes_it(tmp_path):
    assert run("demo", tmp_path, "--only", "quickstart", "--for", "web").exit_code == 0
    assert (tmp_path / "quickstart.xlsx").read_bytes() == for_web("quickstart")


@pytest.mark.parametrize(("is_across", "beyond"), [(False, "B1001"), (True, "ALM2")])
def test_a_report_has_the_values_of_the_ordinary_one(tmp_path, is_across, beyond):
    rows = [["Month", "Sales"], *([f"{month:%Y-%m-%d}", str(sales)] for month, sales in AIR[1:49])]
    lines = zip(*rows, strict=True) if is_across else rows
    (path := tmp_path / "sales.csv").write_text("\n".join(map(",".join, lines)))
    files = {}
    for host in ("windows", "web"):
        target = tmp_path / f"{host}.xlsx"
        assert run("report", path, "--model", "THETA", "--for", host, "-o", target).exit_code == 0
        files[host] = target.read_bytes()
    assert_alike(results(files["windows"]), results(files["web"]))
    assert any("_xldudf_XLF_TS_FORECAST(Data!A1:" in text for text in formulas(files["web"]).values())
    assert len(warnings_in(with_cell(files["web"], "Data", beyond, 5))) == 5
