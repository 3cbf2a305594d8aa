"""xlforecast.udfs through xlwings' own wrapper generator, DLL and COM server, under Wine.

It sorts after test_wine.py, whose installation leaves the kernels compiled.
"""

import json
from pathlib import Path

import pytest
from hosts.excel.com_cells import SKIPPED, as_text, com_arguments
from hosts.excel.wine import wine, wine_cache, wine_folder
from hosts.host_cases import ACROSS_PLATFORMS, CASES, expected
from support import BILL, ROOT, assert_same, cells_of, serial

import xlforecast as xl
from xlforecast.functions import FORMULAS

pytestmark = pytest.mark.wine


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wine")
    calls = {}
    # The last one passes a workbook, which xlwings then remembers.
    for case, (name, arguments) in (CASES | {"1904": ("SES", [BILL[:1] + BILL[-40:], 1.0])}).items():
        given = com_arguments(arguments)
        calls[case] = name, given + [SKIPPED] * (len(FORMULAS[name].arguments) - len(given))
    (folder / "calls.json").write_text(json.dumps(calls, default=lambda day: {"date": day.isoformat()}))
    client = Path(__file__).with_name("windows_client.py")
    files = [folder / "calls.json", folder / "answers.json"]
    environment = {"PYTHONPATH": f"Z:{ROOT}", "XLFORECAST_CACHE_DIR": f"Z:{wine_cache()}"}
    run = wine(wine_folder() / "python/python.exe", "-B", client, *files, **environment)
    assert run.returncode == 0, run.stderr
    return json.loads((folder / "answers.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_case_gives_what_python_gives(answers, case):
    answer, wanted = answers[case], expected(case, as_text)
    if len(wanted) == 1:  # CallUDF flattens one row, and one cell
        answer = [answer] if len(cells_of(wanted)) > 1 else [[answer]]
    assert_same(answer, wanted, **ACROSS_PLATFORMS)


def test_dates_count_as_the_calling_workbook_does(answers):
    assert answers["1904"][1][0] == serial(xl.SES(BILL, 1)[1][0]) - 1462


def test_xlwings_writes_a_wrapper_for_every_formula(answers):
    assert "Function SES(y, Optional h, Optional alpha, Optional options)" in answers["vba"]
    assert answers["vba"].count("End Function") == len(FORMULAS)


def test_function_wizard_gets_a_category_and_help(answers):
    info = answers["info"]
    assert (info["category"], info["call_in_wizard"]) == ("xlforecast: Smoothing", True)
    assert info["ret"] == {"doc": FORMULAS["SES"].purpose, "options": {"convert": "raw"}}
    assert info["args"][1]["doc"].startswith("How many periods ahead")
