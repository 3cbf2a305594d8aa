import csv
import math
import os
import signal
import subprocess
import sys
from datetime import datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from cli.commands import run
from functions.batch.support import SALES, across, down, long, many, with_column, write_csv
from support import assert_one_sentence, assert_same

import xlforecast as xl
from xlforecast.files import writing
from xlforecast.functions.batch import running

NAMED = {"007": SALES["007"], "7": [y + 0.25 for y in SALES[7]], "Crème, 1.10": [9 * y for y in SALES["Rye"]]}
EXPECTED = xl.TS_BATCH(long(NAMED), 2, "SES")


def batch(source, target, *more):
    result = run("batch", source, "-o", target, "--model", "SES", "--horizon", 2, *more)
    assert result.exit_code == 0, result.output
    return result


def saved(source, *more):
    batch(source, target := source.with_name("out.xlsx"), *more)
    return [list(row) for row in openpyxl.load_workbook(target).active.values]


def failure(*arguments):
    result = run("batch", *arguments)
    assert result.exit_code == 1 and not result.stdout
    assert_one_sentence(sentence := result.stderr.splitlines()[-1].removeprefix("Error: "))
    return sentence


def frame(table):
    return pd.DataFrame(table[1:], columns=[str(cell) for cell in table[0]])


def write_xlsx(path, table):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save(path)


@pytest.fixture
def sales(tmp_path):
    return write_csv(tmp_path / "sales.csv", long(NAMED))


@pytest.mark.parametrize("layout", [long, down, across])
@pytest.mark.parametrize("write", [write_csv, write_xlsx, lambda path, table: frame(table).to_parquet(path)])
def test_every_kind_of_file_gives_what_the_formula_gives(tmp_path, layout, write):
    write(tmp_path / "data", layout(NAMED))
    found = saved(tmp_path / "data")
    assert_same([row[:7] for row in found], EXPECTED, rel=1e-14)
    assert found[0][7:] == ["Family"] * (layout is across)


def in_german(cell):
    if isinstance(cell, float):
        return f"{cell:,.2f}".translate(str.maketrans(",.", ".,"))
    return f"{cell:%d.%m.%Y}" if isinstance(cell, datetime) else cell


GERMAN = [list(map(in_german, row)) for row in long(NAMED)]


@pytest.mark.parametrize(
    ("table", "style"),
    [
        (GERMAN, {"delimiter": ";", "encoding": "cp1252"}),
        ([["sep=;"], *GERMAN], {"delimiter": ";", "encoding": "utf-8-sig", "quoting": csv.QUOTE_ALL}),
        (long(NAMED), {"delimiter": "\t", "encoding": "utf-16", "lineterminator": "\r"}),
        ([["Sales"], [], *long(NAMED), [], ["Source", "ERP", "for", "the", "board"]], {}),
        ([["# from the ERP"], *long(NAMED), ["007", datetime(2024, 7, 1)]], {}),
        (with_column(long(NAMED), "Comment", lambda row: 'two\n"lines"' if row[1].month == 6 else ""), {}),
        ([['="007"' if cell == "007" else cell for cell in row] for row in long(NAMED)], {}),
    ],
)
def test_text_in_any_dialect(tmp_path, table, style):
    assert_same(saved(write_csv(tmp_path / "data.csv", table, **style)), EXPECTED, rel=1e-14)


def test_parquet_of_any_types(tmp_path):
    data = frame(long(NAMED)).astype({"SKU": "category"})
    data["Month"] = data["Month"].dt.tz_localize("Asia/Tokyo")
    data["Units"], data["Tags"] = list(map(Decimal, map(str, data["Units"]))), [[1]] * len(data)
    data.set_index("Month").to_parquet(tmp_path / "data.parquet")
    assert_same(
        [row[:4] for row in saved(tmp_path / "data.parquet")], [row[:4] for row in EXPECTED], rel=1e-14
    )


def test_text_is_written_in_the_dialect_that_was_read(tmp_path):
    batch(write_csv(tmp_path / "data.csv", GERMAN, delimiter=";"), tmp_path / "out.csv")
    found = pd.read_csv(
        tmp_path / "out.csv", sep=";", decimal=",", dtype={"Series": str}, parse_dates=["Period"]
    )
    assert_same(found.values[:, :4].tolist(), [row[:4] for row in EXPECTED[1:]], rel=1e-14)


def test_semicolons_imply_a_decimal_comma_where_no_number_shows_one(tmp_path):
    whole = long({name: list(map(int, values)) for name, values in SALES.items()})
    batch(write_csv(tmp_path / "data.csv", whole, delimiter=";"), tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv", sep=";", decimal=",")["Forecast"][0] == pytest.approx(
        EXPECTED[1][2]
    )


def test_parquet_is_written_with_types(sales, tmp_path):
    batch(sales, tmp_path / "out.parquet")
    found = pd.read_parquet(tmp_path / "out.parquet")
    assert list(found) == EXPECTED[0]
    assert found.values[:, :3].tolist() == [[name, day.date(), y] for name, day, y, *_ in EXPECTED[1:]]
    batch(sales, tmp_path / "out.parquet", "--options", "output=wide")
    assert list(pd.read_parquet(tmp_path / "out.parquet"))[3:] == ["2024-07-01", "2024-08-01"]


def test_names_stay_text(tmp_path):
    names = ["=1+1", "@SUM(A1)", "+cmd", "http://example.com", "<r>x</r>", "{=1}"]
    source = write_csv(tmp_path / "data.csv", long(dict.fromkeys(names, SALES[7])))
    assert [row[0] for row in saved(source)[1::2]] == names
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]} == {"s"}
    batch(source, tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")["Series"][:6:2]) == [f"'{name}" for name in names[:3]]


def test_problems_are_counted_at_the_end(tmp_path):
    source = write_csv(
        tmp_path / "data.csv", long(NAMED | {"bad": [1.0, "#REF!"], "gap": [1.0, "", *SALES[7][2:]]})
    )
    result = batch(source, tmp_path / "out.csv")
    assert result.stdout == f"Saved {tmp_path / 'out.csv'}.\n"
    assert 'bad: The value for 2022-02-01 is "#REF!"' in result.stderr
    assert result.stderr.endswith(
        "4 of 5 series forecast; 1 failed, and 1 more with a note: see the Note column.\n"
    )
    assert math.isnan(pd.read_csv(tmp_path / "out.csv").set_index("Series")["Forecast"]["bad"].iloc[0])


def test_more_rows_than_a_sheet_has(tmp_path):
    rows = "".join(f"{name},{day:%Y-%m},1\n" for name, day, _ in long({"a": SALES[7], "b": SALES[7]})[1:])
    (source := tmp_path / "data.csv").write_text("SKU,Month,Units\n" + rows * 17_500)
    assert {row[2] for row in saved(source, "--options", "aggregate=sum")[1:]} == {17_500}


def test_what_cannot_be_done_is_refused_before_the_work(sales, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "run", None)
    out, link = tmp_path / "out.csv", tmp_path / "link.csv"
    link.symlink_to(sales)
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "cut.parquet").write_bytes(b"PAR1 and no more")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "quote.csv").write_text(sales.read_text().split("Crème")[0] + "a,2024-01-01,5\n")
    (tmp_path / "spilt.csv").write_text(sales.read_text().replace(",2023-01-01,", ",2023-01-01,1,", 1))
    write_csv(tmp_path / "many.csv", many(20))
    before = set(tmp_path.iterdir())
    for words, *arguments in [
        ("holds the data", sales, "-o", sales),
        ("holds the data", sales, "-o", link),
        ("cannot be written", sales, "-o", tmp_path / "nowhere/out.csv"),
        ("is a folder", sales, "-o", tmp_path / "folder.csv"),
        ("end its name", sales, "-o", tmp_path / "out.pdf"),
        ("cannot be read", tmp_path / "nothing.csv", "-o", out),
        ("damaged", tmp_path / "cut.parquet", "-o", out),
        ("holds no numbers", tmp_path / "empty.csv", "-o", out),
        ("never closed", tmp_path / "quote.csv", "-o", out),
        ("Line 14 of spilt.csv has more cells", tmp_path / "spilt.csv", "-o", out),
        ("did you mean ETS?", sales, "-o", out, "--model", "ETSS"),
        ("did you mean wide?", sales, "-o", out, "--options", "output=wid"),
        ("--column is", sales, "-o", out, "--column", "Qty"),
        ("remove --sheet", sales, "-o", out, "--sheet", "1"),
        ("remove it", sales, "-o", out, "--workers", 2, "--scheduler", "tcp://127.0.0.1:1"),
        ("limit of a sheet", tmp_path / "many.csv", "-o", tmp_path / "out.xlsx", "--horizon", 60_000),
    ]:
        assert words in failure(*arguments)
    assert set(tmp_path.iterdir()) == before


def test_cluster_needs_its_extra(sales, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "xlforecast[cluster]" in failure(
        sales, "-o", tmp_path / "out.csv", "--scheduler", "tcp://127.0.0.1:1"
    )


def test_processes_give_what_one_thread_gives(tmp_path, monkeypatch):
    source = write_csv(tmp_path / "data.csv", many(12))
    monkeypatch.setattr(sys.modules["xlforecast.cli.many"], "_LEAST_FOR_A_PROCESS", 1)
    for count in (1, 2):
        batch(
            source, tmp_path / f"{count}.csv", "--workers", count, "--options", "group=Family; reconcile=mint"
        )
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "2.csv").read_bytes()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_request_to_end_while_writing_keeps_the_earlier_file(sales, tmp_path, monkeypatch, suffix):
    def interrupted(write):
        def call(*arguments):
            write(*arguments)
            signal.raise_signal(signal.SIGTERM)

        return call

    monkeypatch.setattr(writing, "write_parquet", interrupted(writing.write_parquet))
    rows = writing.Report.rows
    monkeypatch.setattr(writing.Report, "rows", lambda *given: map(interrupted(len), rows(*given)))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (out := tmp_path / f"out.{suffix}").write_text("earlier")
    result = run("batch", sales, "-o", out, "--model", "SES")
    assert result.exit_code == 128 + signal.SIGTERM and "Stopped" in result.stderr
    assert out.read_text() == "earlier" and set(tmp_path.iterdir()) == {sales, out}


def test_ctrl_c_stops_the_workers_too(tmp_path):
    source, out = write_csv(tmp_path / "data.csv", many(5000)), tmp_path / "out.csv"
    arguments = [
        sys.executable,
        "-m",
        "xlforecast",
        "batch",
        source,
        "-o",
        out,
        "--model",
        "ARIMA",
        "--workers",
        "2",
    ]
    environment = os.environ | {"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm"}
    with subprocess.Popen(
        arguments, stderr=subprocess.PIPE, env=environment, start_new_session=True
    ) as process:
        while b"Forecasting" not in (seen := process.stderr.read1()):
            assert seen
        os.killpg(process.pid, signal.SIGINT)
        rest = process.stderr.read()  # which ends only when no worker is left to hold the pipe
    assert process.returncode == 130 and b"Traceback" not in rest and b"leaked" not in rest
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("output", ["forecast", "wide", "accuracy", "total"])
def test_descriptions_follow_the_columns_of_the_formula(tmp_path, output):
    table = with_column(
        with_column(long(NAMED), "Family", lambda _: "Food"), "Name", lambda row: f"A {row[0]}"
    )
    options = f"group=Family; output={output}"
    found = saved(write_csv(tmp_path / "data.csv", table), "--options", options)
    assert found[0] == [*xl.TS_BATCH(table, 2, "SES", options)[0], "Name"]
    assert {row[0]: row[-1] for row in found[1:]} == {x: f"A {x}" for x in NAMED} | {
        "Food": None,
        "Total": None,
    }
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert {cell.value for cell in sheet["A"][1:] if cell.font.bold} == {"Food", "Total"}
