"""Files that are refused, because they are damaged, of another kind or too large."""

import io
import re
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from calc.books import parts, saved, with_sheet_xml, workbook
from support import BILL, assert_one_sentence

from xlforecast.calc.calculation import calculate
from xlforecast.errors import WorkbookError

SHEET = "xl/worksheets/sheet1.xml"
GOOD = saved(workbook(BILL[:20], E1="=1+1"))
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0")


def zipped(files, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def with_last_entry(data, offset, value):
    """Overwrite a field of the last part's record in the archive's directory."""
    at = data.rindex(b"PK\x01\x02") + offset
    return data[:at] + value + data[at + len(value) :]


def replacing(part, old, new):
    return zipped(parts(GOOD) | {part: parts(GOOD)[part].replace(old, new)})


REFUSED = {
    "empty": (b"", "damaged"),
    "text": (b"a,b\n1,2", "damaged"),
    "cut short": (GOOD[:-200], "damaged"),
    "scrambled": (GOOD[:1500] + np.random.default_rng(0).bytes(500) + GOOD[2000:], "damaged"),
    "another zip": (zipped({"a.txt": "a"}), "damaged"),
    "no sheet": (zipped({name: data for name, data in parts(GOOD).items() if name != SHEET}), "damaged"),
    "unclosed": (replacing(SHEET, b"</row>", b""), "damaged"),
    "no address": (replacing(SHEET, b'r="B2"', b'r="?"'), "damaged"),
    "off the sheet": (replacing(SHEET, b'r="B2"', b'r="ZZZ2"'), "damaged"),
    "in another row": (replacing(SHEET, b'r="B2"', b'r="C3"'), "damaged"),
    "cell twice": (replacing(SHEET, b'r="B2"', b'r="A2"'), "damaged"),
    "column": (replacing(SHEET, b"<sheetData>", b'<cols><col min="x"/></cols><sheetData>'), "damaged"),
    "bzip2": (zipped(parts(GOOD), zipfile.ZIP_BZIP2), "damaged"),
    "password": (COMPOUND + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
    "zip password": (with_last_entry(GOOD, 8, b"\x01"), "encrypted"),
    "xls": (COMPOUND + "Workbook".encode("utf-16-le"), ".xls:"),
    "xlsb": (replacing("_rels/.rels", b"workbook.xml", b"workbook.bin"), ".xlsb"),
    "strict": (replacing("xl/workbook.xml", b"schemas.openxmlformats.org", b"purl.oclc.org/ooxml"), "Strict"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusal_is_one_sentence_with_the_cause(case):
    with pytest.raises(WorkbookError, match=REFUSED[case][1]) as caught:
        calculate(REFUSED[case][0])
    assert_one_sentence(str(caught.value))


def entities(part, root):
    levels = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    text = f'<!DOCTYPE {root} [<!ENTITY e0 "spam">{levels}]><{root}>&e10;</{root}>'
    return zipped(parts(GOOD) | {part: text.encode("utf-16" if root == "sst" else "utf-8")})


def formula(text):
    return saved(workbook(BILL[:20], E1=text))


def cells(count):
    return replacing(
        SHEET, b"</sheetData>", (b"<row>" + b"<c/>" * 1000 + b"</row>") * (count // 1000) + b"</sheetData>"
    )


# Each file is calculated in turn, with room for 400 MB more than the imports took.
UNDER_A_CAP = """
import re, resource, sys
from pathlib import Path
import xlforecast.calc.values_copy
from xlforecast.cli import main
used = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (used + (400 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        main(["calc", path])
    except SystemExit as end:
        print("exit", end.code, flush=True)
"""


def test_oversized_files_and_ranges_under_a_memory_cap(tmp_path):
    bomb = zipped(parts(GOOD) | {"zeros": bytes(201 << 20)})
    cases = [
        (bomb, "200 MB unpacked", 1),
        (with_last_entry(bomb, 24, struct.pack("<I", 100)), "damaged", 1),
        (zipped({str(i): "" for i in range(50_001)}, zipfile.ZIP_STORED), "50,000 parts", 1),
        (entities(SHEET, "worksheet"), "damaged", 1),
        (entities("xl/sharedStrings.xml", "sst"), "damaged", 1),
        (cells(11_000_000), "limit of about 2,000,000 cells", 1),
        (saved(workbook([[1]], E1="=SES(F:XFD)", XFD1048576=1)), "S!E1: An array is past the limit", 1),
        (formula("=SEQUENCE(100000,10000)"), "S!E1: An array is past the limit", 1),
        (formula("=SUM(ROUND(SEQUENCE(10000),SEQUENCE(1,10000)))"), "S!E1: An array is past the limit", 1),
        (formula("=SUM(F2:XFD1048576*2)"), "Calculated 1 formula", 0),
        (
            with_sheet_xml(GOOD, b"<f>", b'<f t="array" ref="E1:XFD1048576">'),
            "S!E1: An array is past the limit",
            1,
        ),
        (with_sheet_xml(GOOD, b'ref="A1:E20"', b'ref="A1:XFD1048576"'), "Calculated 1 formula", 0),
        (saved(workbook([[1]], E1="=SUM(A:A)", XFD1048576=1)), "Calculated 1 formula", 0),
        (cells(5_000_000), "more memory", 1),
    ]
    paths = [tmp_path / f"{i}.xlsx" for i in range(len(cases) + 1)]
    for path, (data, _, _) in zip(paths[1:], cases, strict=True):
        path.write_bytes(data)
    with paths[0].open("wb") as file:
        file.truncate(4 << 30)
    command = [sys.executable, "-c", UNDER_A_CAP, *paths]
    output = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=True
    ).stdout
    paths[0].unlink()
    wanted = [("limit of 200 MB", 1), *(case[1:] for case in cases)]
    said = re.findall(r"(?s)(.*?)exit (\d)\n", output)
    for (text, code), (words, wanted_code) in zip(said, wanted, strict=True):
        assert words in text and int(code) == wanted_code, text
