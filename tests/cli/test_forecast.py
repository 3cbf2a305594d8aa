import csv
import io
from datetime import datetime

import openpyxl
import pytest
from cli.commands import run
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import AIR, ROOT, assert_one_sentence, assert_same, long, serial

import xlforecast as xl
from xlforecast.files.data_file import read_data
from xlforecast.files.dialect import Dialect
from xlforecast.files.output import Output
from xlforecast.files.writing import write_table

ROWS = [[day, round(10.37 * value, 2)] for day, value in AIR[1:41]]
EXPECTED = xl.SES(ROWS, 2, 0.5, "dates=text")


def printed(path, *more):
    result = run("forecast", path, "--model", "ses alpha=0.5", "--horizon", 2, *more)
    assert result.exit_code == 0, result.output
    return [[line.split()[0], *map(float, line.split()[1:])] for line in result.stdout.splitlines()[2:]]


def assert_clean(path, *more):
    assert_same(printed(path, *more), EXPECTED[1:], rel=1e-5)


def failure(*arguments):
    result = run("forecast", *arguments)
    assert result.exit_code == 1 and not result.stdout
    assert_one_sentence(sentence := result.stderr.splitlines()[-1].removeprefix("Error: "))
    return sentence


def text_of(rows, separator=",", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return out.getvalue()


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text(text_of([["Month", "Sales"], *([day.date(), value] for day, value in ROWS)]))
    return path


TEXT_FILES = given(
    separator=st.sampled_from(",;\t| "),
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "mac_roman"]
    ),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%b %d, %Y", "%Y-%m-%d %H:%M"]),
    numbers=st.sampled_from(["{}", "{:,.2f}", "{:,.2f} €"]),
    marks=st.sampled_from([",.", ".,", "\xa0,"]),
    title=st.sampled_from(
        [[], [["Sales, by month; 1949 to 1952"], []], [["Exported", "2024-03-31"], ["", ""]]]
    ),
    case=st.sampled_from([str, str.upper, str.lower]),
    ending=st.sampled_from([[], [[], ["", ""]], [["Total", "1"], ["Source: the ledger"]]]),
    has_more=st.booleans(),
)


def assert_text_file_is_read(
    folder,
    separator,
    encoding,
    line_end,
    quoting,
    dates,
    numbers,
    marks,
    title,
    case,
    ending,
    has_more,
):
    rows = [
        [format(day, dates), numbers.format(value).translate(str.maketrans(",.", marks))]
        for day, value in ROWS
    ]
    rows = [["Month", "Umsätze"], *rows[:9], [], *rows[9:]]
    if has_more:
        rows = [[*row, "Stück" if i == 0 else "7", ""] for i, row in enumerate(rows) if row]
    path = folder / case("data.csv")
    path.write_bytes(case(text_of([*title, *rows, *ending], separator, line_end, quoting)).encode(encoding))
    more = ["--encoding", encoding] if encoding == "mac_roman" else []
    assert_clean(path, *more, *(["--column", "umsätze"] if has_more else []))


@pytest.mark.parametrize("count", [100, long(1000)])
def test_any_text_file_gives_the_clean_forecast(tmp_path, count):
    settings(max_examples=count)(TEXT_FILES(assert_text_file_is_read))(tmp_path)


@pytest.mark.parametrize(
    ("text", "rows", "decimal"),
    [
        ("Sales\n1,5\n2,25\n7\n", [["Sales"], ["1,5"], ["2,25"], ["7"]], "comma"),
        ("7,5\n2,25\n9,1\n", [["7,5"], ["2,25"], ["9,1"]], "comma"),
        ("1,112\n2,118\n3,132\n", [["1", "112"], ["2", "118"], ["3", "132"]], "point"),
        ("a,b\n7,5\n2,25\n", [["a", "b"], ["7", "5"], ["2", "25"]], "point"),
        ("Net sales\n1 250\n7 100\n", [["Net sales"], ["1 250"], ["7 100"]], "point"),
        ("1.234\n\n2.345\n\n", [["1.234"], ["2.345"]], "point"),
        ("1\n2\n\n4\n", [["1"], ["2"], [], ["4"]], "point"),
        ("sep=;\n1;1,234\n", [[], ["1", "1,234"]], "comma"),
        ("1;1.234\n2;2.345\n", [["1", "1.234"], ["2", "2.345"]], None),
        ('# a note\n"two\nlines",b\n1,="2"\n', [[], ["two\nlines", "b"], [], ["1", "2"]], "point"),
    ],
)
def test_separator_and_decimal_mark(tmp_path, text, rows, decimal):
    (path := tmp_path / "a.csv").write_text(text)
    data = read_data(path)
    assert (data.rows, data.dialect.decimal) == ([row or [None] * len(rows[-1]) for row in rows], decimal)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Продажи за месяц"), ("shift_jis", "毎月の売上高です"), ("mac_roman", "Größe")],
)
def test_heading_in_an_older_encoding(sales, encoding, name):
    sales.write_bytes(sales.read_text().replace("Sales", name).encode(encoding))
    assert_clean(sales)
    assert_clean(sales, "--column", name, "--encoding", encoding)


def test_the_default_is_the_choice_of_the_button_and_is_reported():
    result = run("forecast", ROOT / "xlforecast/demos/data/air_passengers.csv")
    assert "144 periods, monthly" in result.stderr and "Model: AUTO: seasonal" in result.stderr
    assert f"1961-01-01 {xl.TS_FORECAST(AIR)[1][1]:.3f}" in " ".join(result.stdout.split())
    assert len(result.stdout.splitlines()) == 2 + 24


def test_output_files(sales, tmp_path):
    arguments = ("--model", "SES alpha=0.5", "--horizon", 2, "-o")
    run("forecast", sales, *arguments, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == text_of(EXPECTED)
    sales.write_text(sales.read_text().replace(",", ";").replace(".", ","))
    run("forecast", sales, *arguments, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == text_of(EXPECTED, ";").replace(".", ",")
    run("forecast", sales, *arguments, tmp_path / "out.XLSX")
    assert_same(
        list(map(list, openpyxl.load_workbook(tmp_path / "out.XLSX").active.values)), xl.SES(ROWS, 2, 0.5)
    )


def workbook(path, rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["Version", 3])
    sheet = book.create_sheet("Data")
    for row in ([None, "Sales"], [], [None, "Month", "Sales"], *([None, *row] for row in rows)):
        sheet.append(row)
    other = book.create_sheet("Doubled")
    for day, value in ROWS:
        other.append([day, f"=2*{value}"])
    book.save(path)
    return path


def test_workbooks(tmp_path):
    path = workbook(tmp_path / "a.xlsx", ROWS)
    assert_clean(path)
    assert_clean(path, "--sheet", "DATA", "--column", 3)
    assert printed(path, "--sheet", 3)[0][1] == pytest.approx(2 * EXPECTED[1][1], rel=1e-5)
    assert 'did you mean "Doubled"?' in failure(path, "--sheet", "Dubled")
    assert_clean(path.rename(tmp_path / "named wrongly.csv"))
    assert_clean(workbook(path, ROWS, CALENDAR_MAC_1904))
    assert_clean(workbook(path, [[serial(day) - 1462, value] for day, value in ROWS], CALENDAR_MAC_1904))
    assert "Row 44 of sheet Data holds #DIV/0!" in failure(
        workbook(path, [*ROWS, [datetime(1952, 5, 1), "#DIV/0!"]])
    )


def test_options_reach_the_reader(sales):
    lines = sales.read_text().splitlines()
    sales.write_text("\n".join(lines[:5] + lines[15:]))
    assert "absent=missing, in --options." in failure(sales)
    assert len(printed(sales, "--options", "absent=zero; level=80 95")[0]) == 6


def test_failures_name_the_cause_and_lose_nothing(sales, tmp_path):
    before = sales.read_bytes()
    assert "holds the data" in failure(sales, "-o", sales)
    assert "wrong extension" in failure(sales, "-o", tmp_path / "out.pdf")
    assert "cannot be written" in failure(sales, "-o", tmp_path / "no/out.csv")
    assert "cannot be read" in failure(tmp_path / "none.csv")
    assert "--horizon cannot be" in failure(sales, "--horizon", 0)
    assert "did you mean ARIMA?" in failure(sales, "--model", "ARMIA")
    assert 'did you mean "Sales"?' in failure(sales, "--column", "sale")
    assert "no sheets" in failure(sales, "--sheet", "A")
    assert "--encoding" in failure(sales, "--encoding", "nonsense")
    assert sales.read_bytes() == before
    for data, words in [
        (b"", "no numbers"),
        (bytes(range(256)) * 9, "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"1\n" * 1_048_580, "limit"),
        (before.replace(b"\n", b",1\n"), "--column"),
        (before.replace(b"1223.66", b"closed"), "Row 3 of the file"),
    ]:
        sales.write_bytes(data)
        assert words in failure(sales)


@pytest.mark.parametrize("start", ["=", "+", "-", "@"])
def test_headings_like_a_formula_stay_text(tmp_path, start):
    rows = [[f"{start}Month", f"{start}SUM(A1)"], *ROWS]
    (path := tmp_path / "in.csv").write_text(text_of(rows))
    for name in ("out.csv", "out.xlsx"):
        assert run("forecast", path, "--model", "SES", "-o", tmp_path / name).exit_code == 0
    lines = csv.reader(io.StringIO((tmp_path / "out.csv").read_text()))
    assert not [cell for line in lines for cell in line if cell.startswith(start)]
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "d", "n"}


def test_writers_keep_any_text_as_text(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@A1", "\t=A1", "-2+3"]
    table = [[*texts, "-3", -1.5]]
    for name in ("a.csv", "a.xlsx"):
        write_table(table, Output(tmp_path / name, None), Dialect())
    (line,) = csv.reader(io.StringIO((tmp_path / "a.csv").read_text()))
    assert line == [*(f"'{text}" for text in texts), "-3", "-1.5"]
    (row,) = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [cell.value for cell in row] == table[0] and "f" not in {cell.data_type for cell in row}


def test_workbook_formula_with_no_result_is_not_taken_for_a_gap(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [*ROWS[:-1], [ROWS[-1][0], "=NOSUCH(1)"]])
    assert "Row 43 of sheet Data holds a formula that only Excel" in failure(path, "--sheet", "Data")
    assert printed(path, "--sheet", "Doubled")[0][1] == pytest.approx(2 * EXPECTED[1][1], rel=1e-5)


def test_labels_that_are_no_dates_are_named(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("Label,Sales\n=A1,5\n=A2,7\n=A3,6\n=A4,9\n")
    assert failure(path).startswith('Row 2 of the file holds "=A1", which is not read as a date')
