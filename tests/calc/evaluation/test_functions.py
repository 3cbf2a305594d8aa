"""Excel's own functions and operators."""

import pytest
from calc.books import read
from calc.ordinary import EXCEL_ONLY, SHARED, workbook_of
from support import assert_same

from xlforecast.calc.calculation import calculate

RESULTS = SHARED | EXCEL_ONLY


@pytest.mark.parametrize("text", RESULTS)
def test_result_is_excels(text):
    assert_same(read(calculate(workbook_of([text])).data, "F1:F1"), [[RESULTS[text]]])
