"""The translation of cells alone, since xlwings' decorators do nothing off Windows. See test_wine_udfs.py."""

import inspect

import pytest
from hosts.excel.com_cells import as_text, com_arguments, to_com
from hosts.host_cases import CASES, expected
from support import BILL, assert_same, serial

import xlforecast as xl
from xlforecast import udfs
from xlforecast.engine.smoothing.models import SimpleSmoothing
from xlforecast.functions import FORMULAS
from xlforecast.hosts.excel.com import call_stock


@pytest.mark.parametrize("case", CASES)
def test_case_gives_what_python_gives(case):
    name, arguments = CASES[case]
    result = getattr(udfs, name)(*com_arguments(arguments))
    assert_same(result, expected(case, as_text))


def test_every_formula_is_a_udf_with_its_signature():
    for name in FORMULAS:
        assert inspect.signature(getattr(udfs, name)) == FORMULAS[name].signature


def test_1904_serials_come_in_and_go_out():
    rows = tuple((serial(day) - 1462, value) for day, value in BILL[1:])
    assert call_stock(FORMULAS["SES"], [rows, 1.0], True)[1][0] == serial(xl.SES(BILL, 1)[1][0]) - 1462


def test_date_before_1900_is_text():
    rows = tuple((f"{year}-07-01", float(year % 3)) for year in range(1850, 1860))
    assert udfs.SES(rows, 1.0)[1][0] == "1860-07-01"


def test_failure_upstream_is_not_taken_for_a_header():
    assert "#VALUE! h cannot be" in udfs.LJUNGBOX(udfs.SES(to_com(BILL), -1.0)[0][0])[0][0][8:]


def test_fault_of_our_own_is_a_sentence_not_a_traceback(monkeypatch):
    monkeypatch.setattr(SimpleSmoothing, "fit", lambda *_: 1 / 0)
    assert udfs.SES((9.0, 8.0, 6.0, 7.5)) == as_text(
        "SES met a fault of its own (ZeroDivisionError): please report it."
    )
