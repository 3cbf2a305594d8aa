"""Several series, and regressors, are never paired out of step."""

import math
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support import AIR, DATA, assert_same, months, refusal, serial

import xlforecast as xl
from xlforecast.errors import ForecastWarning

DAYS = [day for day, _ in months(range(192), 1969)]
Y, PETROL, LAW = (DATA[name].tolist() for name in ("drivers", "petrol", "law"))
DATED_Y = [["Month", "Drivers"], *map(list, zip(DAYS, Y[:180], strict=False))]
PLANNED_Y = [*DATED_Y, *([day, None] for day in DAYS[180:])]
X = [["Petrol", "Law"], *map(list, zip(PETROL, LAW, strict=True))]
DATED_X = [[day, *row] for day, row in zip(["Month", *DAYS], X, strict=True)]


def forecast(y, x, options=""):
    return xl.ARIMA_FORECAST(y, None, "1,0,0", x, options)


def backwards(table):
    return [table[0], *table[:0:-1]]


def relabelled(table, write):
    return [table[0], *([write(day), *rest] for day, *rest in table[1:])]


PAIRS = {
    "by row": (DATED_Y, X),
    "only y has a header": (DATED_Y, X[1:]),
    "only x has a header": (DATED_Y[1:], X),
    "titles above x": (DATED_Y, [["Plan", None], [None, None], *X]),
    "future rows in y": (PLANNED_Y, X),
    "some future rows in y": (PLANNED_Y[:185], X),
    "newest first, by row": (backwards(PLANNED_Y), backwards(X)),
    "across": (list(zip(*DATED_Y, strict=True)), list(zip(*X, strict=True))),
    "across, by date": (DATED_Y, list(zip(*relabelled(DATED_X, serial), strict=True))),
    "by date": (DATED_Y, DATED_X),
    "opposite orders": (backwards(DATED_Y), DATED_X),
    "x starts earlier": (DATED_Y, [*DATED_X, [DAYS[0].replace(1968, 12), 9.0, 9.0]]),
    "month ends": (DATED_Y, relabelled(DATED_X, lambda day: serial(day + pd.offsets.MonthEnd()))),
    "labels": (DATED_Y, relabelled(DATED_X, lambda day: f"{day:%YM%m}")),
    "only x has dates": ([row[1:] for row in DATED_Y], DATED_X),
    "only x has dates, newest first": ([row[1:] for row in backwards(PLANNED_Y)], backwards(DATED_X)),
    "each regressor has dates": (
        DATED_Y,
        [[*a[:2], b[0], b[2]] for a, b in zip(DATED_X, backwards(DATED_X), strict=True)],
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_every_pairing_gives_the_clean_result(name):
    table = forecast(*PAIRS[name])
    assert [row[1:] for row in table] == [row[1:] for row in forecast(Y[:180], X[1:])]
    assert [row[0] for row in table[1:]] == DAYS[180:]


@pytest.mark.parametrize("x", [X, DATED_X])
def test_bounds_cut_y_and_x_alike(x):
    expected = [row[1:] for row in forecast(Y[12:174], X[13:])]
    assert [row[1:] for row in forecast(DATED_Y, x, "start=1970; end=1983-06")] == expected
    assert [row[1:] for row in forecast(Y[:180], x[1:], "start=13; end=174")] == expected


def test_blanks_at_the_top_of_y_keep_their_rows():
    y = [["Drivers"], *[[None]] * 3, *([value] for value in Y[3:180])]
    assert forecast(y, X) == forecast(Y[3:180], X[4:])


def test_an_absent_period_skips_its_row_of_both():
    expected = forecast([*DATED_Y[:50], [DAYS[49], None], *DATED_Y[51:]], X)
    assert forecast(DATED_Y[:50] + DATED_Y[51:], X[:50] + X[51:]) == expected
    assert forecast(DATED_Y, DATED_X[:50] + DATED_X[51:]) == expected
    assert forecast(DATED_Y, [*X[:50], [None, 0.0], *X[51:]]) == expected


def test_blanks_for_no_promotion_need_a_word():
    x = [X[0], *([petrol, 1.0 if i % 5 == 0 else None] for i, petrol in enumerate(PETROL))]
    assert "missing=zero" in refusal(forecast, DATED_Y, x)
    assert forecast(DATED_Y, x, "missing=zero") == forecast(DATED_Y, [[a, b or 0.0] for a, b in x])


def test_a_column_that_counts_is_a_trend():
    trend = list(range(1, 193))
    assert [row[0] for row in forecast(DATED_Y, trend, "output=coef")[1:]] == ["ar1", "const", "b1"]
    assert len(forecast(DATED_Y, np.c_[trend, PETROL], "output=coef")) == 5
    assert len(forecast(np.c_[trend[:180], Y[:180]], np.c_[trend, PETROL], "output=coef")) == 4
    assert len(forecast(DATED_Y, list(map(serial, DAYS)), "output=coef")) == 4


def test_regressors_go_by_their_headings():
    table = forecast(DATED_Y, X, "output=coef")
    assert [row[0] for row in table[-2:]] == ["Petrol", "Law"] and table[-1][1] == forecast(
        DATED_Y, X, "output=b2"
    )


def test_a_lag_reaches_into_the_dated_future():
    planned = [*([day, value] for day, value in zip(DAYS, PETROL[:180], strict=False)), *PLANNED_Y[181:]]
    assert len(forecast(DATED_Y, xl.TS_LAG(planned, 3))) == 1 + 3


WEEKS = [[DAYS[0] + timedelta(weeks=i), value] for i, value in enumerate(Y)]


@pytest.mark.parametrize(
    ("y", "x", "words"),
    [
        (DATED_Y, X[:-13], "y has 180 rows and x has 179"),
        (backwards(DATED_Y), backwards(X), "y has 180 rows and x has 192"),
        (Y[:180], backwards(DATED_X)[1:], "y has 180 rows and x has 192"),
        (Y, DATED_X[1:100], "y has 192 rows and x has 99"),
        (DATED_Y, [[None, None], *X[2:]], "out of step"),
        (DATED_Y, DATED_X[:170], "x has no value for row 171 of y"),
        (DATED_Y, DATED_X[:181], "x has no value for the period 1984-01-01"),
        (DATED_Y, months(PETROL, 2001), "no value in any period"),
        (DATED_Y, WEEKS, "not those of"),
        (WEEKS[:99], [[day + timedelta(6), value] for day, value in WEEKS], "not those of"),
        (DATED_Y, [[*row, "5 kg"] for row in DATED_X], "not a number"),
    ],
)
def test_what_cannot_be_paired_is_refused(y, x, words):
    assert words in refusal(forecast, y, x)


def test_each_column_gives_what_it_gives_alone():
    short = [
        ["Month", "Late"],
        *([day, value if 10 < i < 130 else None] for i, (day, value) in enumerate(AIR[1:])),
    ]
    both = [[*a, b[1]] for a, b in zip(AIR, short, strict=True)]
    for formula in (xl.TS_DIFF, xl.TS_LAG, xl.TS_RETURNS, xl.TS_FILL, xl.TS_DESCRIBE):
        assert_same(formula(both), [[*a, b[1]] for a, b in zip(formula(AIR), formula(short), strict=True)])
    assert_same(xl.TS_DIFF([row[1:] for row in both]), [row[1:] for row in xl.TS_DIFF(both)])
    assert_same(
        list(map(list, zip(*xl.TS_DIFF(list(zip(*both, strict=True))), strict=True))), xl.TS_DIFF(both)
    )
    years = xl.TS_RESAMPLE(both, "year")
    assert (
        years[0] == ["Period", "Sum of Passengers", "Sum of Late"]
        and math.isnan(years[1][2])
        and years[2][1] == years[2][2]
    )


def test_series_with_dates_of_their_own_are_joined_by_date():
    table = [[*a, *b] for a, b in zip(AIR[1:49], AIR[25:73], strict=True)]
    years = xl.TS_RESAMPLE(table, "year", "header=no")
    assert [row[0].year for row in years] == list(range(1949, 1955))
    assert [row[1] == row[2] for row in years] == [False, False, True, True, False, False]


def test_values_picks_a_column():
    table = [[*row, "b" if i == 0 else 1.0] for i, row in enumerate(AIR)]
    assert xl.SES(table, "values= PASSENGERS") == xl.SES(table, "values=2") == xl.SES(AIR)
    assert xl.TS_DESCRIBE(table, "values=b, passengers; output=max") == [[1, 622]]
    assert '("Passengers", "b")' in refusal(xl.SES, table)
    assert 'did you mean "Passengers"?' in refusal(xl.SES, table, "values=pasengers")


def test_bare_columns_share_their_ending_by_row_though_one_starts_later():
    rows = (50 + np.random.default_rng(0).normal(size=(40, 2))).tolist() + [[0.0, 0.0]] * 5
    for row in rows[:7]:
        row[1] = None
    with pytest.warns(ForecastWarning, match="Every series is 0"):
        described = xl.TS_DESCRIBE([["A", "B"], *rows])
    assert {row[0]: row[1:] for row in described}["Last period"] == [40, 33]


def test_a_regressor_too_small_to_square_is_refused_though_it_starts_with_zero():
    y, x = np.random.default_rng(0).normal(size=(2, 30))
    rows = [["Price", "Dose"], *np.column_stack((x, 1e-120 * np.arange(30) ** 2)).tolist()]
    assert '"Dose" of x' in refusal(xl.REGRESS, ["Sales", *y], rows)
    assert xl.REGRESS(["Sales", *y], [rows[0], *([a, 1e120 * b] for a, b in rows[1:])])


def test_a_warning_counts_series_with_no_heading_from_one():
    rows = 50 + np.random.default_rng(0).normal(size=(40, 2))
    rows[-6:, 0] = 0
    with pytest.warns(ForecastWarning, match="Series 1: "):
        xl.TS_DESCRIBE(rows.tolist())
