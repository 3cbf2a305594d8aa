import inspect
import re
import subprocess
import sys

import pytest
from support import AIR, refusal

import xlforecast as xl
from xlforecast.functions import FORMULAS


def test_help_lists_every_formula_and_the_version():
    table = xl.XLF_HELP()
    assert {row[0] for row in table[1:-1]} == set(FORMULAS)
    assert xl.__version__ in table[-1]


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=list(FORMULAS))
def test_help_has_every_argument_option_and_key(formula):
    table = xl.XLF_HELP(formula.name.lower())
    parts = (*formula.arguments, *formula.options.values(), *formula.outputs, *formula.keys)
    assert {part.name for part in parts} <= {row[1] for row in table}
    assert any(row[2].startswith(f"={formula.name}(") for row in table)
    assert all(0 < len(row[2]) <= 255 for row in table)  # what the Function Wizard holds
    assert not re.fullmatch(r"[A-Z]{1,3}\d+", formula.name)  # a cell's address


def test_help_offers_the_nearest_name():
    assert "did you mean HOLTWINTERS?" in refusal(xl.XLF_HELP, "holt-winters")


def test_formulas_are_attributes_with_signatures():
    assert list(inspect.signature(xl.SES).parameters)[:4] == ["y", "h", "alpha", "options"]
    assert set(FORMULAS) <= set(dir(xl)) and not hasattr(xl, "NO_SUCH")


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, xlforecast.cli; print({'numpy', 'numba', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_summary_agrees_with_the_keys():
    def view(output):
        return xl.ARIMA_FORECAST(AIR, None, "(0,1,1)(0,1,1)", f"transform=log; output={output}")

    summary = {row[0]: row[1:] for row in view("summary")}
    assert summary["Model"][0] == view("model") == "ARIMA(0,1,1)(0,1,1)[12] transform=log"
    assert (summary["Series"][0], summary["Sample"][0]) == ("Passengers", "1949-01-01 to 1960-12-01")
    assert summary["ma1"] == view("coef")[1][1:] == [view(f"ma1{end}") for end in ("", ".se", ".t", ".p")]
    assert (summary["AIC"][0], summary["Observations used"][0]) == (view("aic"), 131)
    assert view("ma1.p") == pytest.approx(7.38e-6, rel=0.01)  # 2 * pnorm(-0.4018 / 0.08964)
