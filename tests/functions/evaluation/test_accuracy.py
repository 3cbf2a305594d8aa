import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import AIR, DATA, assert_same, cases, column, months, refusal, without

import xlforecast as xl

IN_R = {"ME": "me", "RMSE": "rmse", "MAE": "mae", "MAPE": "mape", "MASE": "mase"}


@cases("holdout")
def test_measures_and_holdout_match_r(case):
    y, k, period = DATA[case["data"]], case["k"], f"period={case['period']}"

    def held(output):
        return xl.ARIMA_FORECAST(y, None, "2,1,0", f"ar1=0.3; ar2=-0.2; holdout={k}; {period}; {output}")

    assert_allclose(column(held("")), case["dynamic"])
    for evaluation in ("static", "dynamic"):
        assert_allclose(column(held(f"evaluation={evaluation}; output=scored"), 2), case[evaluation])
    for name, key in (IN_R | {"Theil's U": "u2"}).items():
        ours = xl.ACCURACY(y[-k:], case["dynamic"], y[:-k], f"{period}; output={key}")
        assert ours == pytest.approx(case["accuracy"][name]) == held(f"output=accuracy.{key}")


def test_the_other_measures_by_hand():
    table = dict(xl.ACCURACY([10, 20, 0], [12, 15, 0]))
    assert table["sMAPE (%)"] == pytest.approx(200 * (2 / 22 + 5 / 35) / 3)
    assert table["WAPE (%)"] == pytest.approx(700 / 30)
    assert sum(value for label, value in table.items() if "proportion" in label) == pytest.approx(1)
    assert math.isnan(table["MASE"]) and math.isnan(xl.ACCURACY([1, 2], [1, 2], "output=bias"))


@pytest.mark.parametrize("k", [1, 2, 12])
def test_a_forecast_table_is_paired_by_period(k):
    for y, period in ((AIR, ""), ([AIR[0], *AIR[:0:-1]], ""), (DATA["air"], "period=12")):
        table = xl.HOLTWINTERS(y, f"holdout={k}; level=80 95")
        assert_same(xl.ACCURACY(y, table, period), xl.HOLTWINTERS(y, f"holdout={k}; output=accuracy")[:-2])


def test_forecasts_beyond_the_actual_values_are_left_out():
    table = xl.HOLTWINTERS(AIR[:-6], 24)
    assert xl.ACCURACY(AIR[-6:], table, "output=n") == 6
    first = [AIR[-6], *([day, None] for day, _ in AIR[-5:])]
    for actual in (first, first[:1]):
        assert xl.ACCURACY(actual, table, "output=me") == AIR[-6][1] - table[1][1]
    assert xl.ACCURACY(AIR[-6:], table, AIR[:-6], "output=mase") == xl.ACCURACY(AIR, table, "output=mase")


def test_rows_are_paired_as_they_lie():
    actual = [["Month", "Sales"], *months([1, 2, 4, 8])[::-1]]
    assert xl.ACCURACY(actual, [8, None, 3, 1], "output=me") == pytest.approx(-1 / 3)
    assert xl.ACCURACY([None, 2, 3, 5], ["Plan", 9, 2, math.nan, 4], "output=n") == 2
    assert xl.ACCURACY([[1, 2, 4]], [1, 2, 7], "output=mae") == 1


def test_several_forecasts_get_a_column_each():
    table = xl.ACCURACY([5, 7, 6], [["Ours", "Plan"], [4, 5], [9, 9], [6, 3]])
    assert table[0] == ["Measure", "Ours", "Plan"] and table[4] == ["MAE", 1, pytest.approx(5 / 3)]


def test_what_cannot_be_paired_is_refused():
    assert "144 rows and forecast has 12" in refusal(xl.ACCURACY, DATA["air"], DATA["air"][-12:])
    assert "no period with a value in both" in refusal(xl.ACCURACY, AIR, xl.SES(AIR))
    assert "one frequency" in refusal(xl.ACCURACY, AIR, xl.TS_RESAMPLE(AIR, "quarter"))
    assert (
        xl.ACCURACY(AIR, xl.TS_RESAMPLE(AIR, "quarter"), "frequency=quarter; aggregate=sum; output=mae") == 0
    )


def test_a_gap_is_not_scored():
    y = without(DATA["nile"], [-3, -8])
    assert xl.SES(y, "holdout=10; output=accuracy.n") == xl.SES(y, "evaluate=10; output=accuracy.n") == 8
    assert np.isnan(column(xl.SES(y, "holdout=10; output=scored"), 3)).sum() == 2
