import zipfile

import openpyxl
import pytest
from cli.commands import run
from support import ROOT, as_sheet, assert_same

import xlforecast as xl

SHEETS = ["HOLTWINTERS", "ARIMA_FORECAST", "SES", "LJUNGBOX", "GARCH_VAR", "XLF_HELP"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "new földer"
    result = run("demo", folder)
    assert result.exit_code == 0
    return folder / "quickstart.xlsx", result.stdout


def values(sheet, area=None):
    return as_sheet([[cell.value for cell in row] for row in (sheet[area] if area else sheet.rows)])


def test_demo_prints_its_headlines(demo):
    assert "Jan 1961: 450.4 (95%: 418.9 to 484.3)" in demo[1]
    assert all(name in demo[1] for name in SHEETS[:5])


def test_demo_has_live_spills_values_dates_credits_and_charts(demo):
    live, stored = (openpyxl.load_workbook(demo[0], data_only=flag) for flag in (False, True))
    assert live.sheetnames == SHEETS
    for sheet in live:
        arrays = [cell.value for row in sheet.rows for cell in row if hasattr(cell.value, "ref")]
        assert any(each.text.startswith(f"={sheet.title}(") and ":" in each.ref for each in arrays)
        assert not [cell for row in stored[sheet.title].rows for cell in row if cell.data_type == "e"]
    assert all(stored[name]["D4"].value.startswith("Data: ") for name in SHEETS[:5])
    assert f"{stored['HOLTWINTERS']['D33'].value:%Y-%m}" == "1962-12"
    with zipfile.ZipFile(demo[0]) as archive:
        assert all(b'"stacked"' in archive.read(f"xl/charts/chart{i}.xml") for i in range(1, 6))
        assert b"fullCalcOnLoad" not in archive.read("xl/workbook.xml")


def test_checked_in_workbook_is_the_demo(demo):
    """If this fails: uv run xlforecast demo workbooks"""
    for data_only in (True, False):
        paths = (ROOT / "workbooks/quickstart.xlsx", demo[0])
        for old, new in zip(
            *(openpyxl.load_workbook(path, data_only=data_only) for path in paths), strict=True
        ):
            old, new = ([[getattr(c, "text", c) for c in row] for row in values(each)] for each in (old, new))
            assert_same(old, new, rel=1e-4)


def test_changed_data_moves_the_forecasts_to_what_python_gives(demo, tmp_path):
    book = openpyxl.load_workbook(demo[0])
    for name in SHEETS[:5]:
        sheet = book[name]
        sheet.cell(sheet.max_row if name == "GARCH_VAR" else 145, 2).value *= 1.5
    book.save(tmp_path / "edited.xlsx")
    assert run("calc", tmp_path / "edited.xlsx", "-o", tmp_path / "out.xlsx").exit_code == 0

    before, after = (
        openpyxl.load_workbook(path, data_only=True) for path in (demo[0], tmp_path / "out.xlsx")
    )
    for name, area, arguments in (
        ("HOLTWINTERS", "D9:G33", (24,)),
        ("ARIMA_FORECAST", "D13:G37", (24, "(0,1,1)(0,1,1)12", "transform=log")),
        ("SES", "D13:G21", (8,)),
        ("LJUNGBOX", "D10:E18", (12, "model=ARIMA(0,1,2) transform=log")),
        ("GARCH_VAR", "D10:H11", ()),
    ):
        data = list(book[name].iter_rows(max_col=2, values_only=True))
        assert_same(values(after[name], area), as_sheet(getattr(xl, name)(data, *arguments)))
        assert values(after[name], area) != values(before[name], area)
    assert after["HOLTWINTERS"]["AC146"].value == after["HOLTWINTERS"]["E10"].value  # the chart follows


def test_demo_is_reproducible_and_keeps_an_edited_copy(demo, tmp_path):
    (tmp_path / "quickstart.xlsx").write_bytes(b"my work")
    for _ in range(2):
        assert run("demo", tmp_path).exit_code == 0
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert files == {"quickstart.xlsx": demo[0].read_bytes(), "quickstart-old1.xlsx": b"my work"}


def test_calc_saves_in_place_then_lists_failures(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(['=SES({1;3;2;4},1,1,"output=mean")', "=SES(Z1:Z9)"])
    book.save(tmp_path / "book.xlsx")
    result = run("calc", tmp_path / "book.xlsx")
    assert result.exit_code == 1 and "Sheet!B1: y holds no numbers" in result.stderr
    assert openpyxl.load_workbook(tmp_path / "book.xlsx", data_only=True).active["A1"].value == 4
    assert [path.name for path in tmp_path.iterdir()] == ["book.xlsx"]


def test_file_trouble_is_one_line(demo, tmp_path):
    (tmp_path / "text.xlsx").write_text("a,b")
    for arguments in (
        ("calc", tmp_path / "absent.xlsx"),
        ("calc", tmp_path / "text.xlsx"),
        ("calc", demo[0], "-o", tmp_path / "no/such/folder.xlsx"),
        ("demo", tmp_path / "text.xlsx"),
    ):
        result = run(*arguments)
        assert result.exit_code == 1 and result.stderr.splitlines()[-1].startswith("Error: ")
    assert (tmp_path / "text.xlsx").read_text() == "a,b"
