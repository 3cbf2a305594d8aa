"""Draws docs/quickstart.png from workbooks/quickstart.xlsx. Needs LibreOffice, pdftoppm and ImageMagick.

uv run python docs/make_picture.py [FOLDER]    with a folder, a picture of every sheet is left there
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from xlforecast.hosts.workbook.package import Package

ROOT = Path(__file__).parents[1]


def printable(package: Package) -> bytes:
    """Values alone, because LibreOffice recalculates array formulas on opening; and one page to a sheet."""
    parts = {}
    for part in package.sheets.values():
        xml = re.sub(rb"<f[ >].*?</f>", b"", package.parts[part])
        xml = xml.replace(b"<dimension", b'<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension')
        parts[part] = re.sub(rb"(<pageMargins[^>]*>)", rb'\1<pageSetup orientation="landscape"/>', xml)
    areas = "".join(
        f'<definedName name="_xlnm.Print_Area" localSheetId="{i}">'
        f"{name}!$A$1:${'D' if name == 'XLF_HELP' else 'S'}${42 if name == 'LJUNGBOX' else 26}</definedName>"
        for i, name in enumerate(package.sheets)
    )
    names = f"</sheets><definedNames>{areas}</definedNames>".encode()
    parts["xl/workbook.xml"] = package.parts["xl/workbook.xml"].replace(b"</sheets>", names)
    return package.to_bytes(parts)


def draw(folder: Path) -> None:
    (folder / "book.xlsx").write_bytes(printable(Package((ROOT / "workbooks/quickstart.xlsx").read_bytes())))
    trim = ["-trim", "-bordercolor", "white", "-border", "12", "-strip"]
    for command in (
        ["soffice", "--headless", "--convert-to", "pdf", "book.xlsx"],
        ["pdftoppm", "-r", "160", "-png", "book.pdf", "sheet"],
        ["convert", "sheet-1.png", *trim, str(ROOT / "docs/quickstart.png")],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(Path(sys.argv[1] if sys.argv[1:] else scratch))
