"""Text files: the encoding, the separator, comments, quotations and lines of other widths."""

import csv
import io
import random

import pandas as pd
import pytest
from cli.commands import run
from support import assert_one_sentence

from xlforecast.errors import WorkbookError
from xlforecast.files.data_file import decode, read_data
from xlforecast.files.delimited import read_delimited

MONTHS = [[f"{2020 + i // 12}-{i % 12 + 1:02}", str(100 + i * 37 % 90)] for i in range(24)]
BODY = "".join(f"{month},{value}\n" for month, value in MONTHS)


def trimmed(row):
    row = [cell or None for cell in row]
    while row and row[-1] is None:
        row.pop()
    return row


def rows_of(text):
    fields, _ = read_delimited(text.encode(), "a.csv")
    return [trimmed(row) for row in zip(*(field.top(len(field)) for field in fields), strict=True)]


def refusal(text):
    with pytest.raises(WorkbookError) as caught:
        rows_of(text)
    assert_one_sentence(str(caught.value))
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_file_with_few_letters(encoding):
    headings = ["Umsätze", "Größe", "Année", "Año", "Försäljning", "Preço", "Beløb", "°C", "Sales (€)"]
    cases = [*((each, "{}") for each in headings), *(("Sales", n) for n in ("1\xa0{},50", "{} €", "£{}"))]
    for heading, number in cases:
        text = f"Month;{heading}\n" + "".join(f"{month};{number.format(y)}\n" for month, y in MONTHS)
        assert decode(text.encode(encoding), "a.csv", None) == text


def test_utf8_is_never_taken_for_another_encoding():
    rng = random.Random(1)
    letters = [*map(chr, (*range(0xA0, 0x250), *range(0x400, 0x460), *range(0x4E00, 0x4F00))), *"€a "]
    for _ in range(300):
        text = f"Month,{''.join(rng.choices(letters, k=rng.randint(1, 6)))}\n{BODY * rng.randint(0, 2)}"
        assert decode(text.encode(), "a.csv", None) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_only_letter_comes_after_megabytes(encoding):
    text = BODY * 10_000 + "Müsli,5\n"
    assert decode(text.encode(encoding), "a.csv", None).endswith("\nMüsli,5\n")


def test_encoding_that_is_not_detected_can_be_given():
    assert decode("Größe\n1\n".encode("cp850"), "a.csv", "cp850") == "Größe\n1\n"


def test_cells_and_lines_are_those_of_the_csv_module():
    rng = random.Random(2)
    texts = [
        "Rye bread",
        "Bolt, hex; M8",
        '12" pipe',
        "St John's",
        "two\nlines",
        "a|b",
        "",
        "#1001",
        "x" * 5000,
    ]
    for _ in range(150):
        separator = rng.choice(",;\t|")
        table = [["Item", "Month", "Sales"], *([rng.choice(texts), *row] for row in MONTHS)]
        for extra in rng.sample([[], [], ["Title"], ["a", "b"], ["Source", "the", "old", "ERP"]], 2):
            table.insert(rng.choice([0, 9, 99]), extra)
        out, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(out, delimiter=separator, quoting=quoting).writerows(table)
        expected = [line for row in table for line in [trimmed(row), *[[]] * "".join(row).count("\n")]]
        assert rows_of(out.getvalue() + "End") == [*expected, ["End"]]


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ("Jan 01, 2020\t1.248,23 €", ["Jan 01, 2020", "1.248,23 €"]),
        ("A,NR,T,AT\t7030 \t7064 ", ["A,NR,T,AT", "7030", "7064"]),
        ("2020-01;12,5;7,25", ["2020-01", "12,5", "7,25"]),
        ("Rye bread large,Apr 2020,2380", ["Rye bread large", "Apr 2020", "2380"]),
        ("2020-01-01 10:00,5", ["2020-01-01 10:00", "5"]),
        ('2020-01, "1,250", 7', ["2020-01", "1,250", "7"]),
        ("  1958   3   315.71  ", ["1958", "3", "315.71"]),
        ("2020-01-01 1161,44", ["2020-01-01", "1161,44"]),
        ("1 250,5", ["1 250,5"]),
    ],
)
def test_separator_is_not_a_mark_inside_the_cells(line, cells):
    assert rows_of(f"{line}\n" * 12) == [cells] * 12


def test_slip_in_a_column_of_decimal_commas_does_not_split_it():
    assert rows_of("Sales\n12,5\n1O,5\n17,25\n9,5\n")[2] == ["1O,5"]


@pytest.mark.parametrize(
    ("top", "header"),
    [
        ("# -----\n# All Web Site Data, 2020\n#\n# 20200101-20211231\n\nMonth,Users\n", ["Month", "Users"]),
        ("#exported 2022-01-01\nMonth,Users\n", ["Month", "Users"]),
        ("# Sales, net\nMonth,Users\n", ["Month", "Users"]),
        ("# of month,Users\n", ["# of month", "Users"]),
        ("# a note\n# of month,Users\n", ["# of month", "Users"]),
        ("#,Users\n", ["#", "Users"]),
    ],
)
def test_comments_are_empty_lines(top, header):
    assert rows_of(f"{top}{BODY}# 2022-01,5\n") == [*[[]] * (top.count("\n") - 1), header, *MONTHS, []]


def test_comments_among_spaces_and_error_values_in_one_column():
    assert rows_of("# a b\n#\n# year mean\n1958 3.5\n1959 4.5\n")[:4] == [[], [], [], ["1958", "3.5"]]
    assert rows_of("# of orders\n5\n#N/A\n7\n") == [["# of orders"], ["5"], ["#N/A"], ["7"]]
    assert rows_of("# only\n# notes\n") == rows_of(" \n\n") == []


@pytest.mark.parametrize("rest", ["", BODY, BODY * 40_000], ids=["last", "early", "long"])
def test_quotation_that_is_never_closed(rest):
    assert "never closed" in refusal(f'Month,Sales\n{BODY}2022-01,"5\n{rest}')


@pytest.mark.parametrize("rest", ["", "2022-02,5\n"])
def test_number_that_spills_is_refused_and_the_cure_works(rest):
    assert refusal(f"Month,Sales\n{BODY}2022-01,1,234\n{rest}").startswith("Line 26 of a.csv has more cells")
    assert rows_of(f'Month,Sales\n{BODY}2022-01,"1,234"\n{rest}')[25] == ["2022-01", "1,234"]


@pytest.mark.parametrize("end", ["Source: ONS, table 3, 2024", "2022-01,5,estimate", "\nYear,A,B\n2020,1,2"])
def test_wider_lines_that_are_no_spill(end):
    assert rows_of(f"Month,Sales\n{BODY}{end}\n")[1:25] == MONTHS


def test_xls_that_is_text_or_a_web_page(tmp_path):
    (path := tmp_path / "export.xls").write_text("<DATE>\t<CLOSE>\n" + BODY.replace(",", "\t"), "utf-16")
    assert read_data(path).rows[1:] == MONTHS
    path.write_text("<html>\n<table><tr><td>2020-01</td><td>5</td></tr></table></html>")
    with pytest.raises(WorkbookError, match="is a web page"):
        read_data(path)


@pytest.mark.parametrize("command", ["forecast", "report"])
def test_parquet_gives_what_text_gives(tmp_path, command):
    (tmp_path / "a.csv").write_text("Month,Sales\n" + BODY)
    frame = pd.read_csv(tmp_path / "a.csv", parse_dates=["Month"])
    frame.set_index("Month").to_parquet(tmp_path / "a.parquet")
    frame.assign(Month=frame["Month"].dt.date).to_parquet(tmp_path / "b.parquet")
    results = [
        run(command, tmp_path / name, "--model", "SES") for name in ("a.csv", "a.parquet", "b.parquet")
    ]
    assert [result.exit_code for result in results] == [0, 0, 0]
    assert len({result.stderr for result in results}) == 1 and "24 periods, monthly" in results[0].stderr
