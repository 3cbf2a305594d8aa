"""The limit on a sheet's wait, by a clock that the tests move."""

import io
import json
import threading
from itertools import count

import numba
import numpy as np
import openpyxl
import pytest
from calc.books import saved, workbook
from functions.limit_cases import returns, several, y
from numba.extending import overload
from support import AIR, assert_one_sentence, until

import xlforecast as xl
from xlforecast.calc.calculation import calculate
from xlforecast.engine.arima import likelihood
from xlforecast.engine.risk import search as volatility
from xlforecast.engine.runtime import timeout
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.smoothing import search as smoothing
from xlforecast.functions import FORMULAS, Failure
from xlforecast.hosts import pipe
from xlforecast.hosts.excel.com import call_stock

# A call for each place that looks at the clock, and the cure that it offers.
CALLS = [
    ("TS_BACKTEST", [AIR, "NAIVE", 1, 20], "lower folds"),
    ("TS_BACKTEST", [AIR, "NAIVE interval=empirical", 3, 20], "lower folds"),
    ("TS_COMPARE", [AIR, "NAIVE | SES", 1, 20], "lower folds"),
    ("TS_BATCH", [several(20, 30), 1, "NAIVE"], "xlforecast batch"),
    ("RISK_BACKTEST", [returns(520), 0.99, "GARCH", 500], "raise refit"),
    ("ARIMA_SELECT", [AIR, 1, 1], "lower max_p"),
    ("TS_FORECAST", [AIR, 3, "NAIVE interval=empirical"], "lower h"),
    ("TS_FORECAST", [AIR, 3, "COMBINE(NAIVE | THETA)"], "less data"),
    ("TS_FORECAST", [AIR], "less data"),
    ("ARIMA_FORECAST", [AIR], "less data"),
    ("ETS_FORECAST", [AIR], "less data"),
    ("GARCH_FIT", [returns(500)], "less data"),
    ("BOXCOX_SELECT", [AIR], "less data"),
    ("KALMAN_FILTER", [y(60), "?", 1, "?", "?"], "less data"),
]


@pytest.fixture
def tick(monkeypatch):
    """Sets the seconds that pass between two looks at the clock."""

    def each(seconds):
        readings = count(0, seconds)
        monkeypatch.setattr(timeout, "clock", lambda: next(readings))

    FITS.clear()
    return each


@pytest.mark.parametrize(("name", "arguments", "cure"), CALLS)
def test_slow_call_is_refused_whole_and_its_cure_gives_the_usual_result(tick, name, arguments, cure):
    formula = FORMULAS[name]
    expected = formula.call(arguments)
    FITS.clear()
    tick(101)
    failure = formula.attempt(arguments)
    assert isinstance(failure, Failure) and failure.sentence.startswith(f"{name} would keep")
    assert cure in failure.sentence and failure.sentence.endswith("or add wait=yes.")
    assert_one_sentence(failure.sentence)
    np.testing.assert_equal(formula.attempt([*arguments, "wait=yes"]), expected)


@pytest.mark.parametrize("name", ["TS_FORECAST", "ARIMA_FORECAST", "ETS_FORECAST"])
@pytest.mark.parametrize("seconds", [2, 7, 30])
def test_search_that_runs_out_of_time_never_settles_for_another_model(tick, name, seconds):
    expected = FORMULAS[name].call([AIR])
    FITS.clear()
    tick(seconds)
    result = FORMULAS[name].attempt([AIR])
    if isinstance(result, Failure):
        assert result.sentence.startswith(f"{name} would keep") and result.sentence.endswith("add wait=yes.")
    else:
        assert result == expected and seconds < 30  # at that pace no search ends in time
    assert FORMULAS[name].call([AIR]) == expected


@pytest.mark.parametrize(
    ("name", "arguments", "module", "kernel", "unfinished"),
    [
        ("HOLTWINTERS", [y(60_000), 3, 4], smoothing, "multistart", lambda best: best < 0),
        ("ARIMA_FIT", [y(6000), "1,1,1"], likelihood, "optimise", lambda reached: not reached[1]),
        ("GARCH_FIT", [returns(15_000)], volatility, "minimize_from", lambda reached: not reached[1]),
    ],
)
def test_time_that_runs_out_inside_a_compiled_search_stops_it(
    monkeypatch, name, arguments, module, kernel, unfinished
):
    expected, compiled, reached = FORMULAS[name].call(arguments), getattr(module, kernel), []
    FITS.clear()
    np.testing.assert_equal(FORMULAS[name].attempt(arguments), expected)
    FITS.clear()

    def once_stopped(*given):
        assert until(lambda: given[-1][0])
        reached.append(compiled(*given))
        return reached[-1]

    caller = threading.current_thread()
    with monkeypatch.context() as patch:
        patch.setattr(timeout, "clock", lambda: 0 if threading.current_thread() is caller else 101)
        patch.setattr(module, kernel, once_stopped)
        assert FORMULAS[name].attempt(arguments).sentence.endswith("or add wait=yes.")
    assert len(reached) == 1 and unfinished(reached[0])
    np.testing.assert_equal(FORMULAS[name].call(arguments), expected)


def test_programs_and_calc_have_no_limit_and_every_sheet_has(tick):
    tick(101)
    line = json.dumps({"formula": "SES", "arguments": [[[value] for value in y(30)]]}).encode()
    assert "wait=yes" in json.loads(pipe.answer(line))["failure"]
    assert "wait=yes" in call_stock(FORMULAS["SES"], [tuple((value,) for value in y(30))], False)[0][0]
    result = calculate(saved(workbook(AIR, D1='=SES(A:B,"output=sse")')))
    value = openpyxl.load_workbook(io.BytesIO(result.data), data_only=True)["S"]["D1"].value
    FITS.clear()
    assert value == pytest.approx(xl.SES(AIR, "output=sse"))


@pytest.mark.parametrize(
    ("steps", "given_up_after"),
    [
        ([0.09] * 1000, None),
        ([60] + [0.03] * 1000, None),  # one slow import
        ([0.5] * 10 + [0.01] * 300, None),  # the hardest come first
        ([1] * 1000, 5),
        ([0.15] * 1000, 50),
        ([0.01] * 900 + [20] * 10, 110),
    ],
)
def test_pace_gives_up_early_only_on_what_cannot_end_in_time(monkeypatch, steps, given_up_after):
    now = 0.0
    monkeypatch.setattr(timeout, "clock", lambda: now)
    try:
        with timeout.time_limit("F"):
            for seconds in timeout.paced(steps, "do less"):
                now += seconds
    except xl.FormulaError:
        assert now == pytest.approx(given_up_after, abs=1.5)
    else:
        assert given_up_after is None


def test_clock_stands_still_while_a_kernel_compiles():
    seen = []

    def probe():
        raise NotImplementedError

    @overload(probe)
    def _compiled():
        seen.extend(timeout.clock() for _ in range(1000))
        return lambda: 1

    assert numba.njit(lambda: probe())() == 1
    assert len(set(seen)) == 1 and timeout.clock() > seen[0]
