import math

import numpy as np
from support import AIR, assert_same, refusal

import xlforecast as xl

NA = math.nan


def test_chart_is_the_history_and_then_the_forecast():
    chart, forecast = (xl.HOLTWINTERS(AIR, 3, f"output={name}") for name in ("chart", "forecast"))
    assert chart[0] == ["Period", "Actual", "Forecast", "Lower 95%", "Upper 95%"]
    assert_same(chart[1:144], [[*row, NA, NA, NA] for row in AIR[1:-1]])
    assert chart[144] == [AIR[-1][0], *[AIR[-1][1]] * 4]
    assert_same(chart[145:], [[period, NA, *figures] for period, *figures in forecast[1:]])


def test_chart_runs_oldest_first_whatever_the_range_does():
    assert_same(xl.SES(AIR[:0:-1], "output=chart"), xl.SES(AIR, "output=chart"))


def test_chart_numbers_undated_periods_and_takes_the_table_options():
    chart = xl.SES([None, 3, 1, 4], 2, 1, "output=chart; header=no; level=80 95")
    assert [row[0] for row in chart] == [1, 2, 3, 4, 5] and len(chart[0]) == 7
    assert xl.SES(AIR, "output=chart; dates=text")[1][0] == "1949-01-01"


def test_chart_longer_than_the_grid_is_refused():
    assert "1,048,576 rows" in refusal(xl.SES, np.arange(1_048_570.0) % 7, 10, 0.5, "output=chart")
