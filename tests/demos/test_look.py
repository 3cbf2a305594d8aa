"""What can be said of a sheet's look without drawing it. docs/make_pictures.py draws them."""

import io
import re
import zipfile
from datetime import datetime

import pytest
from demos.shipped import every_book, file_of, filled, is_input, opened, shipped
from openpyxl.utils import range_boundaries
from openxml_audit import OpenXmlValidator
from support import AIR, long

from xlforecast import datasets
from xlforecast.demos.books import NAMES
from xlforecast.functions import FORMULAS
from xlforecast.reports import builder
from xlforecast.reports.parts import fit_chart

pytestmark = pytest.mark.once


def widths(sheet):
    return {
        column: each.width
        for each in sheet.column_dimensions.values()
        for column in range(each.min, each.max + 1)
    }


def as_typed(stored):
    return re.sub(r"_xl(fn|ws|pm)\.", "", re.sub(r"_xlfn\.ANCHORARRAY\(([\w!]+)\)", r"\1#", stored))


def live_formulas(sheet):
    texts = (getattr(cell.value, "text", cell.value) for cell in filled(sheet) if cell.data_type == "f")
    return set(map(as_typed, texts))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "demand-plan"])
def test_each_sheet_has_its_parts(name):
    """The demand plan's inputs, tables and charts are on sheets of their own, so that each can grow."""
    for sheet in shipped(name, False):
        title = next(cell for cell in sheet[1] if cell.font.size == 15)
        first, second, source = (title.offset(row, 0).value for row in (1, 2, 3))
        assert first.endswith(".") and second.endswith(".") and source.startswith("Data: "), sheet.title
        shown = {cell.value for cell in filled(sheet) if cell.data_type == "s" and cell.value.startswith("=")}
        assert shown and shown <= live_formulas(sheet), sheet.title
        assert all(
            cell.quotePrefix for cell in filled(sheet) if cell.data_type == "s" and cell.value in shown
        )
        if sheet.title != "XLF_HELP":
            assert sheet._charts and any(map(is_input, sheet._cells.values())), sheet.title


@every_book
def test_values_fit_their_columns_and_dates_look_like_dates(name):
    for sheet in shipped(name):
        width, merged = widths(sheet), {each.start_cell.coordinate for each in sheet.merged_cells.ranges}
        has_dates = isinstance(sheet["A2"].value, datetime)
        for cell in filled(sheet):
            value, place = cell.value, f"{sheet.title}!{cell.coordinate}"
            if isinstance(value, datetime):
                assert width[cell.column] >= 11, place
            elif isinstance(value, int | float) and cell.number_format != "General":
                decimals = len(cell.number_format.partition(";")[0].partition(".")[2])
                assert len(f"{value:.{decimals}f}") <= width[cell.column], place
            elif isinstance(value, str) and not cell.alignment.wrap_text and cell.coordinate not in merged:
                assert 0.9 * len(value) <= room_from(cell, width) or cell.alignment.horizontal == "fill", (
                    place
                )
            if has_dates and value in ("Period", "Latest period", sheet["A1"].value):
                assert isinstance(cell.offset(1, 0).value, datetime), place


def room_from(cell, width):
    """Text runs on over empty cells, as far as the charts or the next thing in its row."""
    room, sheet = width[cell.column], cell.parent
    charts = {chart.anchor._from.col + 1 for chart in sheet._charts if cell.row > chart.anchor._from.row}
    for column in range(cell.column + 1, cell.column + 20):
        other = sheet._cells.get((cell.row, column))
        if column in charts or (other and other.value is not None):
            break
        room += width.get(column, 9)
    return room


@every_book
def test_charts_cover_no_cell_and_no_other_chart(name):
    for sheet in shipped(name):
        taken = {(cell.row - 1, cell.column - 1) for cell in filled(sheet)}
        for chart in sheet._charts:
            first, last = chart.anchor._from, chart.anchor.to
            under = {(i, j) for i in range(first.row, last.row + 1) for j in range(first.col, last.col + 1)}
            assert not under & taken, sheet.title
            taken |= under


@every_book
def test_charts_hold_the_values_of_their_cells(name):
    for sheet in shipped(name):
        for series in (each for chart in sheet._charts for part in chart._charts for each in part.series):
            source = (series.val or series.yVal).numRef
            left, top, right, bottom = range_boundaries(source.f.rpartition("!")[2].replace("$", ""))
            cells = [cell for row in sheet.iter_rows(top, bottom, left, right, True) for cell in row]
            numbers = {i: value for i, value in enumerate(cells) if isinstance(value, int | float)}
            assert len(numbers) > 1 and {each.idx: float(each.v) for each in source.numCache.pt} == numbers


def thinned(data):
    """Without the rows from 100 on and the charts' points from 10 on, which repeat the markup before them."""
    repeats = re.compile(rb'<row r="\d{3,}"[^>]*(?<!/)>.*?</row>|<c:pt idx="\d{2,}">.*?</c:pt>', re.DOTALL)
    with zipfile.ZipFile(io.BytesIO(data)) as whole, zipfile.ZipFile(file := io.BytesIO(), "w") as thin:
        for part in whole.namelist():
            thin.writestr(part, repeats.sub(b"", whole.read(part)))
    return file.getvalue()


@every_book
@pytest.mark.parametrize("prepare", [thinned, long(bytes, id="whole")])
def test_the_file_is_valid(tmp_path, name, prepare):
    (tmp_path / "book.xlsx").write_bytes(prepare(file_of(name)))
    assert not OpenXmlValidator().validate(tmp_path / "book.xlsx").errors


@every_book
def test_the_file_opens_on_its_stored_values(name):
    assert b"fullCalcOnLoad" not in zipfile.ZipFile(io.BytesIO(file_of(name))).read("xl/workbook.xml")


@every_book
def test_only_unprotected_cells_hold_our_calls_since_the_add_in_enters_those_again(name):
    with zipfile.ZipFile(io.BytesIO(file_of(name))) as archive:
        xml = "".join(archive.read(part).decode() for part in archive.namelist())
    others = re.findall(r"<(?:definedName|formula[12]?|xm:f|c:f)\b[^>]*>([^<]*)", xml)
    assert others and FORMULAS.keys().isdisjoint(re.findall(r"(\w+)\(", " ".join(others)))
    assert not re.search("<(sheet|workbook)Protection|<externalReference", xml)


def test_a_series_name_that_starts_like_a_formula_stays_text(monkeypatch):
    name = "=Sales!A1"
    monkeypatch.setattr(datasets, "load", lambda _: [["Month", name], *AIR[1:]])

    def write(book):
        page, data = book.data_page("Sales", name, (name, name), "air_passengers")
        page.inputs({name: name})
        page.table(name, "=TS_DESCRIBE(A:B)")
        page.scatter(name, data[1], data[1])
        fit_chart(page, name, data, {name: "=SES(A:B)"})

    built = builder.build(name, "", write)
    cells = [cell for cell in filled(opened(built.data, False)["Sales"]) if cell.value == name]
    assert len(cells) == 8 and {cell.data_type for cell in cells} == {"s"}
    for number in (1, 2):
        chart = zipfile.ZipFile(io.BytesIO(built.data)).read(f"xl/charts/chart{number}.xml")
        assert b"<c:strRef>" not in chart and b"=Sales!" in chart
