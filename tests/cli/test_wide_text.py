"""A text file with a line far wider than the rest is refused before its lines are padded to that width."""

import pytest
from cli.commands import run
from support import assert_one_sentence

from xlforecast.files import data_file
from xlforecast.files.delimited import read_delimited


def header(extra, heading="c"):
    return "t,y" + f",{heading}" * extra + "\n"


def rows(count, width=2):
    return "".join(f"{i + 1}{f',{i % 7}' * (width - 1)}\n" for i in range(count))


REFUSED = {
    "wide header": (header(100_000) + rows(2000), "Line 1 of wide.csv has 100,002 cells"),
    "and one row": (header(100_000) + rows(1), "Line 1 of wide.csv has 100,002 cells"),
    "empty headings": (header(100_000, "") + rows(50), "Line 1 of wide.csv has 100,002 cells"),
    "many rows": (header(1000) + rows(20_000), "Line 1 of wide.csv has 1,002 cells"),
    "wide last row": (header(0) + rows(400) + rows(1, 20_000), "Line 402 of wide.csv has 20,000 cells"),
    "empty lines": (header(998) + rows(2, 1000) + "\n" * 5000 + rows(1, 1000), "has 1,000 cells"),
    "tabs": ((header(20_000) + rows(9)).replace(",", "\t"), "Line 1 of wide.csv has 20,002 cells"),
    "no rows": (header(70_000), "too long for a cell"),
}


@pytest.mark.parametrize("command", ["forecast", "report", "batch"])
@pytest.mark.parametrize("case", REFUSED)
def test_the_sentence_names_the_wide_line(tmp_path, case, command):
    text, words = REFUSED[case]
    (path := tmp_path / "wide.csv").write_text(text)
    result = run(command, path, "-o", tmp_path / "out.xlsx")
    assert result.exit_code == 1 and words in result.stderr
    assert_one_sentence(result.stderr.removeprefix("Error: ").strip())


READ = {
    "times across, between a title and a note": ("Sales\n" + rows(2, 17_000) + "Source: us\n", 17_000),
    "histories of unequal length": (rows(1, 1500) + rows(1000, 100), 1500),
    "empty lines at the end": (header(28) + rows(9, 30) + "\n" * 50_000, 30),
    "separators in a quotation": (header(0) + rows(500) + f'"{"," * 5000}",1\n', 2),
}


@pytest.mark.parametrize("case", READ)
def test_a_table_that_is_only_wide_or_ragged_is_read(case):
    text, width = READ[case]
    assert len(read_delimited(text.encode(), "a.csv")[0]) == width


@pytest.mark.parametrize("command", ["forecast", "report"])
def test_a_lack_of_memory_is_a_sentence(tmp_path, monkeypatch, command):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(data_file, "read_delimited", exhaust)
    (path := tmp_path / "a.csv").write_text(rows(9))
    assert "more memory than is free" in run(command, path).stderr
