"""Draws the workbooks' sheets through LibreOffice. Needs soffice and pdftoppm.

uv run --with pillow docs/make_pictures.py           refreshes the pictures in docs/pictures
uv run --with pillow docs/make_pictures.py FOLDER    also leaves a picture of every sheet there
"""

import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl
from PIL import Image, ImageOps

ROOT = Path(__file__).parents[1]
SHOWN = {
    "quickstart - HOLTWINTERS": "holt-winters",
    "eviews-treasury-bill - Diagnostics": "treasury-bill",
    "eviews-trends-and-smoothing - Wine factors": "wine-factors",
    "market-risk - Report": "market-risk",
    "demand-plan - Summary": "demand-plan",
    "report - Forecast": "report",
}


def trimmed(page: Path) -> Image.Image:
    picture = Image.open(page).convert("RGB")
    return ImageOps.expand(picture.crop(ImageOps.invert(picture).getbbox()), 12, "white").quantize(256)


def shorten(book: Path) -> None:
    """Put each long list on one page, with the rows from 50 on hidden."""
    with zipfile.ZipFile(book) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(book, "w") as new:
        for name, part in parts.items():
            if b' fitToHeight="0"' in part:
                part = re.sub(rb'<row r="([5-9]\d|\d{3,})"', rb'\g<0> hidden="1"', part)
            new.writestr(name, part.replace(b' fitToHeight="0"', b""))


def draw(book: Path, folder: Path) -> None:
    """From a copy of its values, because LibreOffice recalculates array formulas on opening."""
    with tempfile.TemporaryDirectory() as scratch:

        def run(*command: str | Path) -> None:
            subprocess.run(command, cwd=scratch, check=True, capture_output=True)

        run(sys.executable, "-m", "xlforecast", "calc", book, "--values", "-o", "book.xlsx")
        shorten(Path(scratch) / "book.xlsx")
        run("soffice", "--headless", "--convert-to", "pdf", "book.xlsx")
        run("pdftoppm", "-r", "170", "-png", "book.pdf", "page")
        pages = sorted(Path(scratch).glob("page-*.png"))
        sheets = openpyxl.load_workbook(book).sheetnames
        for sheet, page in zip(sheets, pages, strict=True):
            trimmed(page).save(folder / f"{book.stem} - {sheet}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as spare:
        folder = Path(sys.argv[1] if sys.argv[1:] else spare).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        data, report = ROOT / "xlforecast/demos/data/red_wine.csv", Path(spare) / "report.xlsx"
        subprocess.run([sys.executable, "-m", "xlforecast", "report", data, "-o", report], check=True)
        for book in (*sorted(ROOT.glob("workbooks/*.xlsx")), report):
            draw(book, folder)
        for sheet, name in SHOWN.items():
            shutil.copy(folder / f"{sheet}.png", ROOT / f"docs/pictures/{name}.png")
