"""Workbooks for the tests, and their stored values as another program reads them."""

import io
import re
import zipfile

import openpyxl
import xlsxwriter
from support import DATA, as_sheet

from xlforecast.calc.xlsx import package


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def workbook(rows, **cells):
    book = openpyxl.Workbook()
    book.active.title = "S"
    for row in rows:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    return book


def read(data, area, sheet="S"):
    """The stored values, as another program reads them."""
    rows = openpyxl.load_workbook(io.BytesIO(data), data_only=True)[sheet][area]
    return as_sheet([[cell.value for cell in row] for row in rows]) if ":" in area else rows.value


def edited(data, **cells):
    book = openpyxl.load_workbook(io.BytesIO(data))
    for address, value in cells.items():
        book["S"][address] = value
    return saved(book)


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_sheet_xml(data, old, new):
    part = "xl/worksheets/sheet1.xml"
    assert old in parts(data)[part]
    return package.Package(data).to_bytes({part: parts(data)[part].replace(old, new)})


def written_by_xlsxwriter(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("S")
        sheet.write_column("A1", DATA["nile"])
        fill(book, sheet)
    return file.getvalue()


def with_settings(data, settings):
    """With these attributes of calcPr."""
    book = re.sub(rb"<calcPr[^>]*>", f"<calcPr {settings}/>".encode(), parts(data)["xl/workbook.xml"])
    return package.Package(data).to_bytes({"xl/workbook.xml": book})


def as_excel_calculated(data):
    """With nothing that asks for a recalculation."""
    return with_settings(data, 'calcId="191029"')
