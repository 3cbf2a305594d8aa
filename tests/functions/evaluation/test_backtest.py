"""TS_BACKTEST and TS_COMPARE."""

import json
import math
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import AIR, DATA, ROOT, assert_same, cases, column, keys, months, noise, refusal, without

import xlforecast as xl
from xlforecast.engine.evaluation.backtest import plan_for

R = json.loads((ROOT / "tests/reference/judging.json").read_text())
SALES = DATA["air"][:60]
GAPPY = without(SALES, [20, 44, 45, 47, 50])
PRICE = noise(60, 3)


def forecasts(y, model, h, folds, x=None, options=""):
    header, *rows = xl.TS_BACKTEST(y, model, h, folds, x, f"output=forecasts; {options}")
    return pd.DataFrame(rows, columns=header)


def by_model(table):
    return {row[1]: dict(zip(table[0], row, strict=True)) for row in table[1:]}


@cases("backtest", R)
def test_errors_match_rs_tscv(case):
    y = DATA[case["data"]]
    x = np.arange(1.0, len(y) + 1) if case["trend"] else None
    errors = forecasts(y, case["model"], 3, 6, x, f"window={case['window']}")["Error"]
    # R's optimiser stops sooner than ours.
    assert_allclose(
        errors, np.ravel(case["errors"]), atol=(2e-4 if "ARIMA" in case["model"] else 1e-10) * y.std()
    )


@pytest.mark.parametrize("options", ["", "missing=interpolate", "missing=zero"])
@pytest.mark.parametrize(
    "model", ["HOLTWINTERS", "THETA", "ARIMA(0,1,1) transform=auto", "SES floor=200 interval=bootstrap"]
)
def test_each_fold_is_the_forecast_from_the_data_up_to_its_origin(model, options):
    if "transform" in model and "zero" in options:
        model = "ETS(A,N,A)"
    rows = months(GAPPY)
    table = forecasts(rows, model, 3, 4, options=f"step=4; {options}")
    for origin in (45, 49, 53, 57):
        expected = xl.TS_FORECAST(rows[:origin], 3, model, f"end={rows[origin - 1][0]:%Y-%m-%d}; {options}")
        got = table[table["Origin"] == rows[origin - 1][0]][["Period", "Forecast", "Lower 95%", "Upper 95%"]]
        assert_same(got.to_numpy().tolist(), expected[1:])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("AUTO", ""),
        ("COMBINE(SES | THETA)", "missing=interpolate"),
        ("HOLTWINTERS", "missing=interpolate"),
        ("NAIVE method=seasonal", "window=40"),
        ("SES transform=auto interval=empirical", ""),
        ("THETA", "refit=no"),
        ("ARIMA(1,1,0)", "missing=interpolate"),
        ("REGRESS", "window=30"),
    ],
)
def test_nothing_after_an_origin_reaches_its_forecast(model, options):
    """The series has no dates, so its season is detected, and a gap at the first origin and across it."""
    y, x = without(SALES, [20, 47, 48]), PRICE if model.startswith(("ARIMA", "REGRESS")) else None
    other = np.append(y[:48], [260.0, 150, 300, 180, 9000, 1, 9000, 1])
    other_x = None if x is None else np.append(x[:52], 50 + x[52:])
    first, second = (
        forecasts(*each, options=f"step=4; {options}")[["Forecast", "Lower 95%", "Upper 95%"]].to_numpy()
        for each in ((y[:56], model, 4, 2, x), (other, model, 4, 2, other_x))
    )
    assert (first[:4] == second[:4]).all() and not np.allclose(first[4:], second[4:])


def test_measures_are_those_of_the_forecasts_and_mase_is_scaled_at_each_origin():
    table = forecasts(months(GAPPY), "SES", 4, 10, options="level=50 80").dropna()
    history = pd.Series(GAPPY, [row[0] for row in months(GAPPY)]).diff(12).abs().expanding().mean()
    actual, sizes, scale = table["Actual"], table["Error"].abs(), table["Origin"].map(history)
    table = table.assign(size=sizes, scaled=sizes / scale, percent=100 * sizes / actual)
    for level in (50, 80):
        table[level] = 100 * actual.between(table[f"Lower {level}%"], table[f"Upper {level}%"])
    columns = ["Error", "size", "percent", "scaled", 50, 80]
    expected = [*table.groupby("Horizon")[columns].mean().to_numpy(), table[columns].mean()]
    result = xl.TS_BACKTEST(months(GAPPY), "SES", 4, 10, "level=50 80")
    assert_allclose([[row[i] for i in (2, 4, 5, 8, 9, 10)] for row in result[1:]], expected)
    assert [row[0] for row in result] == ["Horizon", 1, 2, 3, 4, "All"]

    figures = keys(xl.TS_BACKTEST, months(GAPPY), "SES", 4, 10, options="level=80")
    assert figures("n", "me", "rmse", "mae", "mape", "smape", "wape", "mase") == result[-1][1:9]
    assert figures("n", "coverage", "h", "folds", "step") == [len(table), result[-1][-1], 4, 10, 1]
    lower, upper = table["Lower 80%"], table["Upper 80%"]
    score = upper - lower + 10 * ((lower - actual).clip(0) + (actual - upper).clip(0))
    assert figures("msis") == [pytest.approx((score / scale).mean())]


def test_one_fold_is_a_holdout():
    for key in ("rmse", "wape", "mase"):
        held = xl.THETA_FORECAST(AIR, f"holdout=12; output=accuracy.{key}")
        assert xl.TS_BACKTEST(AIR, "THETA", 12, 1, f"output={key}") == pytest.approx(held)


@pytest.mark.parametrize("model", ["HOLT", "ARIMA(1,1,0) transform=log", "EWMA"])
def test_without_refitting_the_first_estimates_run_on(model):
    y = without(100 + noise(120).cumsum(), [30])
    once, each = (forecasts(y, model, 1, 5, options=f"refit={word}")["Forecast"] for word in ("no", "yes"))
    assert once[0] == each[0]
    if model != "EWMA":
        static = xl.TS_FORECAST(y, None, model, "holdout=5; evaluation=static; output=scored")
        assert_allclose(once, column(static, 2))
        assert not np.allclose(once, each, rtol=1e-9)


def test_without_refitting_a_period_that_lacks_x_is_no_outlier():
    price = 10 + PRICE
    y, x = 200 - 10 * price + noise(60), without(price, [30, 55])
    assert xl.TS_BACKTEST(y, "AUTO", 1, 8, x, "refit=no; output=rmse") < 2


def test_a_right_model_covers_as_promised():
    coverage = xl.TS_BACKTEST(noise(1500).cumsum(), "NAIVE", 2, 600, "step=2; level=80 95; output=coverage")
    assert coverage == [[pytest.approx(80, abs=4), pytest.approx(95, abs=2)]]


def test_exact_forecasts_are_covered_and_missing_limits_are_not_counted_as_hits():
    assert xl.TS_BACKTEST(0.1 * np.arange(30), "NAIVE method=drift", "output=coverage") == 100
    assert math.isnan(xl.TS_BACKTEST(months(SALES[:15]), "NAIVE method=seasonal", 1, 3, "output=coverage"))


def test_trading_days_are_scored_on_the_days_that_followed():
    days = pd.bdate_range("2024-10-01", "2024-12-27").drop(pd.to_datetime(["2024-11-28", "2024-12-25"]))
    rows = [[day.to_pydatetime(), float(i)] for i, day in enumerate(days)]
    table = forecasts(rows[::-1], "NAIVE", 3, 2)
    assert table["Period"].dt.day.tolist() == [23, 24, 26, 24, 26, 27]
    assert table["Error"].tolist() == [1, 2, 3] * 2


def test_an_origin_that_fails_is_an_error_and_has_a_note_among_the_origins():
    y = months(np.where(np.arange(60) == 55, 0, SALES))
    assert "row 56 of y (at the origin 2024-08-01)" in refusal(xl.TS_BACKTEST, y, "SES transform=log", 2, 5)
    table = xl.TS_BACKTEST(y, "SES transform=log", 2, 5, "output=origins")
    assert [row[1] for row in table[1:]] == [2, 2, 0, 0, 0]
    assert table[1][0] == datetime(2024, 6, 1) and table[1][9:11] == ["SES transform=log", None]
    assert "row 56" in table[-1][10] and math.isnan(table[-1][3])
    assert "lower h or folds" in refusal(xl.TS_BACKTEST, y, "HOLTWINTERS", 12, 40)


@pytest.mark.parametrize("period", [1, 4, 7, 12, 52])
def test_default_origins_leave_enough_to_fit_and_to_score(period):
    for n in (*range(3, 200), 10_000, 1_000_000):
        origins, h, _ = plan_for(n, period, None, None, None, None)
        assert origins[-1] + h == n and origins[0] >= 2 * n / 3 and len(origins) <= 12
        assert n < 9 or len(origins) >= 3
        assert n < 2 * period + 3 or origins[0] >= 2 * period
        assert math.gcd(origins.step, period) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((SALES, "SES", 50, 20), "at least 71 periods of y and has 60"),
        ((SALES, "SES", 3, 2, "window=58"), "lower h or folds or window"),
        ((SALES, "SES", "window=20; refit=no"), "remove one"),
        ((noise(10_000), "AUTO", 1, 1000), "5,000,000"),
        ((noise(2000), "AUTO", 200, 1000), "100,000"),
        ((SALES, "SEZ"), "did you mean SES?"),
        ((SALES, "SES", 3, 2, PRICE), "takes no regressors"),
        ((without(SALES, [56, 57, 58]), "SES", 1, 1, "window=3"), "holds no value"),
    ],
)
def test_backtest_refuses(arguments, words):
    assert words in refusal(xl.TS_BACKTEST, *arguments)


def test_backtests_that_differ_in_anything_do_not_share_a_result():
    results = [
        xl.TS_BACKTEST(y, "THETA", 2, 3, f"output=msis; {options}")
        for y, options in [
            (months(GAPPY), each) for each in ("", "level=80", "period=6", "refit=no", "step=2")
        ]
        + [([[1900 + i, value] for i, value in enumerate(GAPPY)], "")]
    ]
    assert len(set(results)) == len(results)


def test_each_row_of_a_comparison_is_that_models_backtest_in_order_of_rank():
    models = ["NAIVE", "COMBINE(SES | THETA)", "THETA", "NAIVE method=seasonal"]
    for measure, place in (("", 4), ("mape", 6)):
        table = xl.TS_COMPARE(months(SALES), " | ".join(models), 3, 4, f"rank={measure}")
        assert [row[0] for row in table[1:]] == [1, 2, 3, 4] and (np.diff(column(table, place)) > 0).all()
    for row in table[1:]:
        assert [*row[2:-2], row[-1]] == xl.TS_BACKTEST(months(SALES), row[1], 3, 4)[-1][1:]
    in_cells = [["Models"], *([text] for text in models), [None]]
    assert xl.TS_COMPARE(months(SALES), in_cells, 3, 4, "rank=mape") == table


def test_a_model_that_fails_gets_a_note_and_spoils_no_other():
    y = np.where(np.arange(60) == 55, 0, SALES)
    table = xl.TS_COMPARE(y, "SES transform=log | THETTA | NAIVE | ARIMA(0,1,0)", 2, 5)
    assert [row[:2] for row in table[1:3]] == [[1, "NAIVE"], [1, "ARIMA(0,1,0)"]]
    assert "origin 56" in table[3][-2] and "did you mean THETA?" in table[4][-2]
    assert all(math.isnan(row[0]) and math.isnan(row[4]) for row in table[3:])
    assert "did you mean THETA?" in refusal(xl.TS_COMPARE, y, "THETTA")
    assert "rank=rmse" in refusal(xl.TS_COMPARE, y, "NAIVE", 2, 5, "rank=mape")
    assert "limit of 1 to 50" in refusal(xl.TS_COMPARE, y, ["SES"] * 51)


def test_best_text_carries_the_shared_options_to_a_forecast():
    options = "transform=log; biasadjust=yes; floor=0; period=12"
    best = xl.TS_COMPARE(SALES, "SES | THETA", f"{options}; output=best")
    assert best == "THETA period=12 transform=log biasadjust=yes floor=0"
    assert xl.TS_FORECAST(SALES, 3, best) == xl.THETA_FORECAST(SALES, 3, options)
    assert xl.TS_COMPARE(SALES, "THETA period=6", "period=12; output=best") == "THETA period=6"


def test_models_without_regressors_are_scored_on_the_same_periods_as_those_with():
    y, x = 50 + 10 * PRICE + noise(60), without(PRICE, [30, 55])
    rows = by_model(xl.TS_COMPARE(y, "SES | REGRESS", 2, 8, x))
    assert (rows["REGRESS"]["Rank"], rows["REGRESS"]["Note"]) == (1, None) and rows["REGRESS"]["RMSE"] < 2
    assert (
        "without x" in rows["SES"]["Note"] and rows["SES"]["Forecasts"] == rows["REGRESS"]["Forecasts"] == 14
    )


def test_default_models_suit_the_series():
    seasonal, lumpy = (by_model(xl.TS_COMPARE(y, None, 2, 1)) for y in (SALES, DATA["lumpy"]))
    assert {"AUTO", "NAIVE", "NAIVE method=seasonal period=12"} <= set(seasonal)
    assert set(lumpy) - set(seasonal) == {"CROSTON method=sba"}
    assert all(row["Note"] is None for row in (*seasonal.values(), *lumpy.values()))
