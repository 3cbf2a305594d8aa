"""Options as keywords, and what an editor and `help` show."""

import inspect
import runpy
import subprocess
import sys

import jedi
import pytest
from support import AIR, ROOT, SP500, refusal

import xlforecast as xl


def test_a_keyword_is_an_option():
    expected = xl.HOLTWINTERS(AIR, 3, options="level=80 95; damped=yes; alpha=0.4")
    assert xl.HOLTWINTERS(AIR, 3, level=[0.8, 0.95], damped=True, alpha=0.4) == expected
    assert xl.HOLTWINTERS(y=AIR, h=3, level=(80, 95), options="damped=yes", alpha=0.4, floor=None) == expected
    assert (
        xl.HOLTWINTERS(AIR, 3, "damped=yes; alpha=0.4", level="80 95") == expected != xl.HOLTWINTERS(AIR, 3)
    )


def test_numbered_options_reserved_words_and_a_models_own_options():
    assert xl.ARIMA_FIT(AIR, "1,1,0", ar1=0.25, output="ar1") == 0.25
    assert xl.GARCH_FIT(SP500[:400], "EWMA", lambda_=0.9, output="lambda") == 0.9
    assert xl.TS_FORECAST(AIR, 2, "SES", alpha=0.3) == xl.SES(AIR, 2, 0.3)


def test_a_wrong_keyword_is_named():
    assert "did you mean level?" in refusal(lambda: xl.SES(AIR, levle=0.8))
    assert "level is given twice" in refusal(lambda: xl.SES(AIR, options="level=90", level=0.8))
    with pytest.raises(TypeError, match="'h'"):
        xl.SES(AIR, 3, h=4)


def test_help_explains_the_options():
    assert inspect.signature(xl.SES).parameters["level"].kind is inspect.Parameter.KEYWORD_ONLY
    assert "Option level: The intervals' coverage" in xl.SES.__doc__


def test_the_stubs_are_current():
    script = runpy.run_path(str(ROOT / "docs/make_stubs.py"))
    assert script["STUBS"].read_text("utf-8") == script["stubs"](), "run: uv run python docs/make_stubs.py"


def test_an_editor_completes_a_formula_and_its_options():
    def script(text):
        project = jedi.Project(ROOT)
        return jedi.Script(
            f"import xlforecast\n{text}", project=project, environment=jedi.InterpreterEnvironment()
        )

    (found,) = script("xlforecast.HOLTW").complete()
    assert found.name == "HOLTWINTERS" and xl.HOLTWINTERS.__doc__.splitlines()[0] in found.docstring()
    assert "damped=" in [each.name for each in script("xlforecast.HOLTWINTERS(y, dam").complete()]


def test_lists_and_sheets_never_wait_for_pandas():
    code = (
        "import sys, xlforecast; from xlforecast.hosts import pipe; from xlforecast.datasets import load\n"
        "xlforecast.TS_FORECAST(load('air_passengers'), level=0.8)\n"
        "pipe.FORMULAS['TS_BATCH'].attempt([load('demand'), 2, 'SES'])\n"
        "print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT) == "False\n"
