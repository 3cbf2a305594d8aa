"""`start=` is EViews' smpl: it names the first period that is explained, and lags come from before it."""

import math
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, AutoReg, adfuller
from support import AIR, BILL, assert_same, column, keys, months, noise, numbers

import xlforecast as xl
from xlforecast.datasets import load

CANADA = load("canada")
VALUES, Y = numbers(CANADA), column(BILL)
X = [[row[0], value] for row, value in zip(BILL[1:], noise(len(Y)), strict=True)]


def start(rows, index):
    return f"start={rows[1 + index][0]:%Y-%m-%d}"


def test_var_is_statsmodels_on_the_sample_and_its_lags():
    peer = VAR(VALUES[16:]).fit(4)
    found = keys(xl.VAR_FIT, CANADA, 4, options=f"{start(CANADA, 20)}; series=2")
    assert_allclose(found("const", "ar4_1", "n"), [*peer.params[[0, 13], 1], 64], rtol=1e-7)
    report = {row[0]: row[1] for row in xl.VAR_FIT(CANADA, 4, start(CANADA, 20))}
    assert report["Sample"].startswith("1985-01") and report["Observations"] == 64


def test_time_counts_from_start_and_seasons_keep_their_places():
    options = "trend=trend; season=dummies; series=1"
    ours, longer = (
        keys(xl.VAR_FIT, rows, 3, options=f"{options}; {more}")("const", "trend", "season1")
        for rows, more in ((CANADA, start(CANADA, 21)), (CANADA[19:], ""))
    )
    assert_allclose(ours, [longer[0] + 3 * longer[1], *longer[1:]], rtol=1e-7)


SEVERAL = {
    "forecast": (3, lambda rows, more: xl.VAR_FORECAST(rows, 4, 3, more)),
    "holdout": (2, lambda rows, more: xl.VAR_FORECAST(rows, 4, 2, f"holdout=4; output=scored; {more}")),
    "logarithms": (2, lambda rows, more: xl.VAR_FORECAST(rows, 4, 2, f"transform=log; {more}")),
    "choice": (4, lambda rows, more: xl.VAR_SELECT(rows, 4, more)),
    "granger": (3, lambda rows, more: xl.GRANGER_TEST(rows, 2, f"extra_lags=1; {more}")),
    "pairs": (2, lambda rows, more: xl.GRANGER_TEST(rows, 2, f"style=eviews; {more}")),
    "responses": (2, lambda rows, more: xl.VAR_IRF(rows, 4, 2, f"paths=100; {more}")),
    "johansen": (3, lambda rows, more: xl.JOHANSEN_TEST(rows, 2, f"output=table; {more}")),
    "vecm": (3, lambda rows, more: xl.VECM_FORECAST(rows, 4, 1, 2, more)),
    "spread": (3, lambda rows, more: xl.COINT_TEST(rows, f"vector=1 -1 0 0; lags=2; output=stat; {more}")),
}


@pytest.mark.parametrize(("lags", "call"), SEVERAL.values(), ids=list(SEVERAL))
def test_several_series_reach_back_by_their_lags(lags, call):
    assert_same(call(CANADA, start(CANADA, 20)), call([CANADA[0], *CANADA[21 - lags :]], ""), 1e-6)
    assert_same(call(CANADA, start(CANADA, 1)), call(CANADA, ""), 1e-6)  # as far as the range has them


ONE = {
    "ar": (3, lambda rows, more: xl.AR_FIT(rows, 3, f"output=coef; {more}")),
    "ar holdout": (2, lambda rows, more: xl.AR_FIT(rows, 2, f"holdout=5; output=scored; {more}")),
    "yule-walker": (0, lambda rows, more: xl.AR_FIT(rows, 3, "yw", f"output=coef; {more}")),
    "arima": (5, lambda rows, more: xl.ARIMA_FORECAST(rows, 4, "(0,1,1)(0,1,1)", f"transform=log; {more}")),
    "arima by eviews": (
        3,
        lambda rows, more: xl.ARIMA_FIT(rows, "2,1,0", f"style=eviews; output=coef; {more}"),
    ),
    "arima with x": (1, lambda rows, more: xl.ARIMA_FIT(rows, "0,1,1", X, f"output=coef; {more}")),
    "orders": (1, lambda rows, more: xl.ARIMA_SELECT(rows, 1, 1, f"d=1; period=1; {more}")),
    "ar errors": (1, lambda rows, more: xl.REGRESS_AR(rows, X, f"output=coef; {more}")),
    "transfer": (
        3,
        lambda rows, more: xl.TRANSFER_FIT(rows, X, "2,0,0", f"noise=0,1,0; output=coef; {more}"),
    ),
    "event": (1, lambda rows, more: xl.INTERVENTION(rows, "1980Q1", "step", "0,1,1", f"output=coef; {more}")),
    "backtest": (2, lambda rows, more: xl.TS_BACKTEST(rows, "AR(2)", 2, 3, f"output=rmse; {more}")),
    "carried": (2, lambda rows, more: xl.TS_BACKTEST(rows, "AR(2)", 2, 3, f"refit=no; output=rmse; {more}")),
    "threshold": (2, lambda rows, more: xl.TAR_FORECAST(rows, 4, "2,1", 1, f"output=coef; {more}")),
    "network": (2, lambda rows, more: xl.NNAR_FORECAST(rows, 4, 2, 2, f"seasonal_lags=0; {more}")),
    "smoothing": (0, lambda rows, more: xl.SES(rows, 4, more)),
    "adf": (5, lambda rows, more: xl.ADF_TEST(rows, "trend", 4, more)),
    "pp": (1, lambda rows, more: xl.PP_TEST(rows, more)),
    "ocsb": (7, lambda rows, more: xl.SEASONAL_TEST(rows, f"lags=2; output=stat; {more}")),
}


@pytest.mark.parametrize(("lags", "call"), ONE.values(), ids=list(ONE))
def test_one_series_reaches_back_by_its_lags(lags, call):
    expected = call([BILL[0], *BILL[31 - lags :]], "")
    assert_same(call(BILL, start(BILL, 30)), expected, 1e-6)
    assert_same(call([BILL[0], *BILL[:0:-1]], "start=#31"), expected, 1e-6)


def test_automatic_lags_explain_the_whole_sample():
    n, options = len(Y) - 30, start(BILL, 30)
    lags, stat, count = keys(xl.ADF_TEST, BILL, options=f"{options}; max_lags=8")("lags", "stat", "n")
    assert lags == adfuller(Y[21:], 8, result_object=False)[2] and count == n
    assert stat == pytest.approx(adfuller(Y[29 - lags :], lags, autolag=None, result_object=False)[0])
    assert xl.AR_FIT(BILL, f"{options}; output=n") == xl.ARIMA_FIT(BILL, f"{options}; output=n") == n
    assert xl.VAR_FIT(CANADA, f"{start(CANADA, 20)}; output=n") == 64
    assert_same(
        xl.AR_FIT(BILL, f"{options}; output=coef"),
        xl.TS_FORECAST(BILL, 1, xl.AR_FIT(BILL, f"{options}; output=model"), f"{options}; output=coef"),
    )
    assert "chosen automatically" in str(xl.AR_FIT(BILL, options))


def test_an_effects_standard_error_still_allows_for_the_chosen_order():
    options = start(BILL, 30)
    order = xl.INTERVENTION(BILL, "1980Q1", f"{options}; output=model")
    chosen, given = (
        keys(xl.TS_FORECAST, BILL, 1, text, options=options)("omega1", "omega1.se")
        for text in ("INTERVENTION at=1980Q1", order)
    )
    assert chosen[0] == given[0] and chosen[1] > given[1]


def test_a_sample_that_is_short_only_of_its_lags():
    found = xl.AR_FIT(BILL, 6, f"{start(BILL, len(Y) - 10)}; output=ar1")
    assert found == pytest.approx(AutoReg(Y[-16:], 6).fit().params[1])


@pytest.mark.parametrize("function", [xl.TS_DIFF, xl.TS_LAG])
def test_differences_and_lags_start_at_start(function):
    ours, whole = column(function(AIR, 12, "start=1951")), column(function(AIR, 12))
    assert np.isnan(ours[:24]).all() and (ours[24:] == whole[24:]).all()


def test_first_return_runs_from_the_price_before_start():
    prices = load("market_prices")
    one, options = [row[:2] for row in prices], "start=2018-01-02"  # after a holiday
    ours, whole = column(xl.TS_RETURNS(one, options)), column(xl.TS_RETURNS(one))
    assert np.count_nonzero(~np.isnan(ours)) == 251 and np.nanmax(np.abs(ours - whole)) == 0
    assert xl.VALUE_AT_RISK(one, f"input=prices; {options}") == xl.VALUE_AT_RISK(xl.TS_RETURNS(one), options)
    ours, whole = (
        xl.PORTFOLIO_RETURNS(prices, [0.5, 0.3, 0.2], f"input=prices; {each}") for each in (options, "")
    )
    assert ours[1][0] == datetime(2018, 1, 2) and ours[1:] == whole[1 - len(ours) :]


@pytest.mark.parametrize(("junk", "options"), [("see note", ""), (None, ""), (0.0, "transform=log")])
def test_what_cannot_be_a_lag_costs_only_its_own_rows(junk, options):
    def fit(row):
        rows = [[time, junk if i == row else value] for i, (time, value) in enumerate(BILL[1:])]
        return xl.AR_FIT(rows, 4, f"{start(BILL, 30)}; {options}; output=n")

    assert [fit(row) for row in (3, 25, 26)] == [len(Y) - 30, len(Y) - 30, len(Y) - 31]


def test_grouped_rows_reach_back_by_periods():
    options = "frequency=quarter; aggregate=sum; output=coef"
    assert_same(xl.AR_FIT(AIR, 2, f"start=1951; {options}"), xl.AR_FIT(AIR[19:], 2, options))


def test_a_batch_gives_what_the_series_gives_alone():
    rows, x = months(Y[:60]), noise(63)
    table = [["SKU", "Month", "Units", "Price"]]
    table += [
        ["A", datetime(2020 + i // 12, i % 12 + 1, 1), Y[i] if i < 60 else None, x[i]] for i in range(63)
    ]
    ours = xl.TS_BATCH(table, 3, "ARIMA(1,1,0)", "start=2021-03; x=Price")
    assert_allclose(column(ours, 2), column(xl.ARIMA_FORECAST(rows[13:], 3, "1,1,0", x[13:])))
    assert not math.isclose(ours[1][2], xl.ARIMA_FORECAST(rows[14:], 3, "1,1,0", x[14:])[1][1], rel_tol=1e-6)
