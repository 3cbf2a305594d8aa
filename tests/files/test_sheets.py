"""Workbooks of every format, and the sheet that is read by default. make_books.py wrote those in books/."""

import io
import math
import random
import struct
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from cli.commands import run
from support import assert_one_sentence

from xlforecast.cells import CellError
from xlforecast.errors import WorkbookError
from xlforecast.files.data_file import read_data
from xlforecast.files.sheets import read_sheet

BOOKS = Path(__file__).parent / "books"
DAYS = [datetime(2020, month, 1) for month in range(1, 13)]
DATA = [["Month", "Sales"], *([day, 1.5 * day.month] for day in DAYS)]


def xlsx(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def zipped(parts):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return out.getvalue()


def xlsb(values, from_1904):
    """No free program writes the format, so these are the few records of [MS-XLSB] that a column needs."""

    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    book = record(131) + record(153, struct.pack("<II", 0x20 + from_1904, 0) + text("")) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("r1") + text("Data")) + record(144) + record(132)
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(values) - 1, 0, 0)) + record(145)
    for row, value in enumerate(values):
        sheet += record(0, struct.pack("<I13x", row))
        sheet += record(3, struct.pack("<8xB", 7)) if value is None else record(5, struct.pack("<8xd", value))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="r1" Type="{}/{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": link.format(kind, "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link.format(kind, "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


@pytest.mark.parametrize("name", ["sales.xls", "sales.ods"])
def test_other_formats(name, tmp_path):
    data = read_data(BOOKS / name)
    assert (data.name, data.from_1904) == ("sheet Data", True)
    assert data.rows == [[None] * 3, [None, "Month", "Größe"], *([None, *row] for row in DATA[1:])]
    ((error, missing, *rest),) = read_data(BOOKS / name, "odd").rows
    assert error == CellError("#DIV/0!") and math.isnan(missing)
    assert rest == [datetime(2020, 1, 1, 3, 4), time(3, 4), "007"]
    assert "2021-01-01" in run("forecast", BOOKS / name, "--model", "SES").stdout
    assert run("batch", BOOKS / name, "--model", "SES", "-o", tmp_path / "out.csv").exit_code == 0


@pytest.mark.parametrize("from_1904", [False, True])
def test_xlsb(from_1904):
    expected = [[1.5], [CellError("#DIV/0!")], [3]], "Data", from_1904
    assert read_sheet(xlsb([1.5, None, 3], from_1904), None) == expected


def test_codes_stay_whole_and_durations_are_no_numbers():
    ((code, duration),), _, from_1904 = read_sheet(xlsx(S=[[4711, timedelta(hours=30)]]), "S")
    assert (type(code), duration, from_1904) == (int, timedelta(hours=30), False)


COVERS = {
    "readme": [[f"Item {i}", datetime(2024, 1, i), i] for i in range(1, 9)],
    "contents": [[i, f"Table of {'x' * i}"] for i in range(1, 40)],
    "index": [[f"Series {i}x", f"A{i}J", DAYS[0], DAYS[-1], 549, "000", 1] for i in range(80)],
    "structure": [["Time", str(year), year] for year in range(1960, 2024)],
    "empty": [],
}


@pytest.mark.parametrize("cover", COVERS)
def test_default_sheet_is_the_first_with_data(cover):
    longer = [[i * 0.7] for i in range(500)]
    assert read_sheet(xlsx(Cover=COVERS[cover], Data=DATA, Longer=longer), None)[1] == "Data"


def test_default_sheet_when_the_data_is_short_or_hidden():
    assert read_sheet(xlsx(Cover=[["Version", 3]], Data=DATA[:5]), None)[1] == "Data"
    assert read_sheet(xlsx(["Old"], Old=DATA, Data=DATA[:5]), None)[1] == "Data"
    assert read_sheet(xlsx(["Old"], Cover=[["Notes"]], Old=DATA), None)[1] == "Old"
    with pytest.raises(WorkbookError, match="No sheet"):
        read_sheet(xlsx(Cover=[["Notes"]]), None)


@pytest.mark.parametrize("corner", ["XFD1048576", "ALL30000"])
def test_cell_far_from_the_rest_is_refused(corner):
    book = openpyxl.Workbook()
    book.active[corner] = 1
    book.save(out := io.BytesIO())
    with pytest.raises(WorkbookError, match="limit of 20,000,000 cells"):
        read_sheet(out.getvalue(), None)


def test_size_that_a_sheet_states_is_not_believed():
    with zipfile.ZipFile(io.BytesIO(xlsx(Data=DATA))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for size in (b"A1", b"A1:XFD1048576"):
        stated = {name: data.replace(b"A1:B13", size) for name, data in parts.items()}
        assert stated != parts and read_sheet(zipped(stated), None)[0] == DATA


def test_damaged_files_give_a_sentence():
    rng, sound = random.Random(3), (BOOKS / "sales.xls").read_bytes()
    for data in (zipped({"data.csv": "1\n2\n"}), sound[:600], sound[:8] + bytes(2000)):
        with pytest.raises(WorkbookError, match="encrypted, damaged or no workbook"):
            read_sheet(data, None)
    for _ in range(300):
        data = bytearray(sound)
        for _ in range(5):
            data[rng.randrange(8, len(data))] = rng.randrange(256)
        try:
            read_sheet(bytes(data), None)
        except WorkbookError as error:
            assert_one_sentence(str(error))
