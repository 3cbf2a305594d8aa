"""The worker behind LibreOffice and `serve`. Each of those runs the table of cases through it."""

import json
import os
import subprocess

import pytest
from support import AIR, as_sheet, assert_one_sentence, refusal, serial

import xlforecast as xl
from xlforecast.hosts import WORKER
from xlforecast.hosts.pipe import answer


def ask(formula, *arguments, **more):
    return json.loads(answer(json.dumps({"formula": formula, "arguments": arguments, **more}).encode()))


def test_the_forms_that_installed_hosts_rely_on():
    rows = [[serial(AIR[1][0]), 1], [serial(AIR[2][0]), 3], [serial(AIR[3][0]), 6]]
    assert ask("NAIVE_FORECAST", rows, [[1]], "header=no")["rows"][0][:2] == [{"date": serial(AIR[4][0])}, 6]
    assert ask("TS_DIFF", [[{"error": "#N/A"}], [1], [3], [6]]) == {
        "rows": [[{"error": "#N/A"}]] * 2 + [[2], [3]]
    }
    assert ask("SES", rows, -1) == {"failure": refusal(xl.SES, rows, -1), "explain": True}
    assert ask("SES", rows, -1, "output=alpha")["explain"] is False
    assert "#DIV/0!" in ask("SES", [[1], [{"error": "#DIV/0!"}], [2], [3]])["failure"]


def test_dates_count_from_1904_when_the_call_says_so():
    rows = [[day - 1462, value] for day, value in as_sheet(AIR[1:])]
    assert ask("SES", rows, 1, from1904=True)["rows"][1][0] == {"date": serial(xl.SES(AIR, 1)[1][0]) - 1462}


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"\xff",
        b"[]",
        b"null",
        b"[" * 100_000,
        b'{"error": "#N/A"}',
        b'{"formula": "SES"}',
        b'{"formula": "SES", "arguments": 3}',
        b'{"formula": "SES", "arguments": [[1, 2, 3]]}',
        b'{"formula": "SES", "arguments": [[[[1]]]]}',
        b'{"formula": "SES", "arguments": [[[{"a": 1}]]]}',
        b'{"formula": "__class__", "arguments": []}',
        b'{"formula": "SES", "arguments": [[[1e999], [NaN], [1], [2], ["\\ud800"]]]}',
    ],
    ids=range(13),
)
def test_a_malformed_call_gets_a_sentence(line):
    sentence = json.loads(answer(line))["failure"]
    assert_one_sentence(sentence)
    assert "fault of its own" not in sentence


def test_the_process_runs_nothing_from_its_folder_and_ends_with_its_input(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('planted')")
    call = b'{"formula": "XLF_HELP", "arguments": ["SES"]}\n'
    environment = {"PYTHONPATH": str(tmp_path), "PYTHONHOME": str(tmp_path)}
    run = subprocess.run(
        WORKER, input=call * 2, cwd=tmp_path, env=os.environ | environment, capture_output=True
    )
    assert run.returncode == 0 and run.stdout == answer(call) * 2
