"""Writes books/sales.xls and books/sales.ods with LibreOffice: python tests/files/make_books.py"""

import subprocess
from datetime import datetime, time
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

book = openpyxl.Workbook()
book.epoch = CALENDAR_MAC_1904
book.active.title = "README"
book.active.append(["Updated", datetime(2024, 5, 1)])
data = book.create_sheet("Data")
data.append([])
data.append([None, "Month", "Größe"])
for month in range(1, 13):
    data.append([None, datetime(2020, month, 1), f"={month}*1.5"])
book.create_sheet("Odd").append(["=1/0", "=NA()", datetime(2020, 1, 1, 3, 4), time(3, 4), "007"])

with TemporaryDirectory() as folder:
    book.save(source := Path(folder, "sales.xlsx"))
    for kind in ("xls", "ods"):
        profile, target = f"-env:UserInstallation={Path(folder).as_uri()}", Path(__file__).parent / "books"
        subprocess.run(
            ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", target, source], check=True
        )
