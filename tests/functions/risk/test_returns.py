"""Holidays, holes, stale feeds and assets with no weight."""

import re

import arch.data.sp500
import numpy as np
import pandas as pd
import pytest
from functions.risk.support import PRICES, changes_of, rows_of, sweep, with_own_dates
from numpy.testing import assert_allclose
from support import assert_same, column, noise, refusal

import xlforecast as xl
from xlforecast.cells import CellError

ALL = pd.DataFrame({"shares": arch.data.sp500.load()["Adj Close"], **PRICES})
MARKETS, WEIGHTS = ALL.loc["2015":"2018-02-05"], [0.5, 0.3, 0.2]
SPELLINGS = {
    "prices": lambda prices: (rows_of(prices), "input=prices"),
    "prices with their own dates": lambda prices: (with_own_dates(prices), "input=prices"),
    "prices, newest first": lambda prices: (rows_of(prices[::-1]), "input=prices"),
    "returns": lambda prices: (rows_of(changes_of(prices)), ""),
    "returns with their own dates": lambda prices: (with_own_dates(changes_of(prices)), ""),
    "log returns": lambda prices: (xl.TS_RETURNS(rows_of(prices), "log"), ""),
}
FILLS = {"blank": pd.DataFrame.copy, "absent": pd.DataFrame.dropna, "filled": pd.DataFrame.ffill}
spelt = pytest.mark.parametrize("spelling", SPELLINGS)


def portfolio(prices, spelling="prices", options="", weights=WEIGHTS):
    data, own = SPELLINGS[spelling](prices)
    return xl.PORTFOLIO_RETURNS(data, weights, f"{own}; {options}")


def blanked(first, last=None, prices=MARKETS):
    prices = prices.copy()
    prices.loc[first:last, "oil"] = np.nan
    return prices


def standing_still(prices):
    return prices.ffill().pct_change().dropna() @ WEIGHTS


def assert_is(table, expected):
    assert [row[0] for row in table[1:]] == list(expected.index)
    assert_allclose(column(table), expected, atol=1e-14)


@sweep(spelling=SPELLINGS, first=["2018-02-05", "2018-02-02"])
def test_a_holiday_on_the_last_day_leaves_the_report_current(spelling, first):
    table = portfolio(blanked(first), spelling)
    assert_is(table, standing_still(blanked(first)))
    for formula in (xl.GARCH_VAR, xl.VALUE_AT_RISK, xl.RISK_BACKTEST):
        assert formula(table, "output=date") == "2018-02-05"
        assert "2018-02-05" in str(formula(table, "output=summary"))


@spelt
@pytest.mark.parametrize("repeats", [False, True], ids=["stops", "repeats"])
def test_a_stale_feed_is_refused_by_name_and_both_cures_work(spelling, repeats):
    stale = blanked("2018-01-30").ffill() if repeats else blanked("2018-01-30")
    sentence = refusal(portfolio, stale, spelling, "output=n")
    assert sentence.startswith('"oil') and "since 2018-01-29" in sentence
    earlier = portfolio(stale, spelling, re.search(r"end=\S+", sentence)[0])
    assert_is(earlier, standing_still(MARKETS[:"2018-01-29"]))
    closed = portfolio(stale, spelling, "holidays=2018-01-30 2018-01-31 2018-02-01 2018-02-02 2018-02-05")
    assert_is(closed, standing_still(stale))


@pytest.mark.parametrize("rule", ["W-FRI", "ME"])
def test_a_week_or_a_month_has_no_holiday(rule):
    prices = ALL["2000":"2017"].resample(rule).last()
    for missing in prices.index[-2:]:
        sentence = refusal(portfolio, blanked(missing, missing, prices))
        earlier = portfolio(blanked(missing, missing, prices), options=re.search(r"end=\S+", sentence)[0])
        assert "oil" in sentence
        assert_is(earlier, standing_still(prices[prices.index < missing]))
    gap = prices.index[-9]
    assert_is(portfolio(blanked(gap, gap, prices)), standing_still(prices).drop(prices.index[-9:-7]))


def test_a_stale_feed_with_no_dates_is_refused_by_its_row():
    assert "after row 100" in refusal(xl.PORTFOLIO_RETURNS, [[0.01, 0.02]] * 100 + [[0.01, None]], [0.5, 0.5])


@sweep(
    junk=[None, np.nan, "#N/A Invalid Security", CellError("#REF!"), -1.0],
    rows=[slice(1, None), slice(-5, None), slice(1, 300), slice(90, 99)],
)
def test_an_asset_with_no_weight_is_ignored(junk, rows):
    expected = portfolio(MARKETS[["shares", "oil"]], weights=[0.6, 0.4])
    for data, places in (
        (rows_of(MARKETS), [2]),
        (with_own_dates(MARKETS), [3]),
        (with_own_dates(MARKETS), [2, 3]),
    ):
        for row in data[rows]:
            row[places[0] : places[-1] + 1] = [junk] * len(places)
        for weights in ([0.6, 0, 0.4], [["oil", 0.4], ["nasdaq", 0], ["shares", 0.6]]):
            assert_same(xl.PORTFOLIO_RETURNS(data, weights, "input=prices"), expected)


def test_an_empty_feed_with_a_weight_is_refused_by_name():
    assert '"oil" in data has no values' in refusal(portfolio, blanked(None))


def test_an_asset_with_no_weight_keeps_its_column():
    table = portfolio(blanked("2018-01-30"), options="output=assets", weights=[0.6, 0.4, 0])
    own = changes_of(blanked("2018-01-30"))["oil"].reindex([row[0] for row in table[1:]])
    assert_allclose(column(table, 3), own)
    assert "all 0" in refusal(portfolio, MARKETS, "prices", "", [0, 0, 0])


@spelt
@pytest.mark.parametrize("repeats", [False, True], ids=["blank", "filled down"])
def test_a_hole_is_left_out_of_a_portfolio_and_refused_if_it_is_recent(spelling, repeats):
    old, recent = (
        prices.ffill() if repeats else prices
        for prices in (blanked("2015-08-18", "2015-08-28"), blanked("2018-01-16", "2018-01-26"))
    )
    whole = standing_still(MARKETS)
    # A first return after the hole may have been taken across it.
    doubted = "2015-09-01" if spelling == "log returns" and not repeats else "2015-08-31"
    assert_is(portfolio(old, spelling), whole.drop(whole["2015-08-18":doubted].index))
    sentence = refusal(portfolio, recent, spelling)
    assert sentence.startswith('"oil') and "end=2018-01-12" in sentence
    assert_is(portfolio(recent, spelling, "end=2018-01-12"), whole[:"2018-01-12"])


@sweep(fill=FILLS, days=[5, 9, 20])
def test_a_hole_is_no_daily_return_of_one_series(fill, days):
    oil = MARKETS[["oil"]].dropna()
    first = oil.index.get_loc("2015-08-18")
    prices = rows_of(FILLS[fill](blanked(oil.index[first], oil.index[first + days - 1], oil)))
    expected = oil["oil"].pct_change().drop(oil.index[first : first + days + 1]).dropna().to_numpy()
    for name, key in (
        ("GARCH_VAR", "var"),
        ("VALUE_AT_RISK", "es"),
        ("GARCH_FIT", "loglik"),
        ("RISK_BACKTEST", "n"),
    ):
        formula = getattr(xl, name)
        figure = pytest.approx(formula(expected, f"output={key}"))
        assert formula(prices, f"input=prices; output={key}") == figure
        assert formula(xl.TS_RETURNS(prices), f"output={key}") == figure


def test_one_series_that_is_broken_at_its_end_is_refused_or_noted():
    oil = MARKETS[["oil"]].dropna()
    expected = xl.GARCH_VAR(rows_of(oil[:"2018-01-22"]), "input=prices")
    for prices in (blanked("2018-01-23", "2018-02-02", oil), blanked("2018-01-23", None, oil).ffill()):
        for formula in (xl.GARCH_VAR, xl.VALUE_AT_RISK, xl.GARCH_FORECAST):
            assert "end=2018-01-22" in refusal(formula, rows_of(prices), "input=prices")
        assert xl.GARCH_VAR(rows_of(prices), "input=prices; end=2018-01-22") == expected
    for options in ("", "end=2018-02-05"):
        stopped = xl.GARCH_VAR(rows_of(blanked("2018-01-23", None, oil)), f"input=prices; {options}")
        assert stopped[1][:5] == expected[1] and "as of 2018-01-22" in stopped[1][5]
    assert (
        "no returns" in xl.GARCH_VAR(rows_of(blanked("2018-01-16", "2018-01-26", oil)), "input=prices")[1][5]
    )


def test_a_price_that_seldom_moves_is_not_stale_and_a_devaluation_counts():
    seldom = np.where(noise(600, 2) > 0.8, 0.01 * noise(600), 0)
    seldom[-6:] = 0
    assert xl.VALUE_AT_RISK(seldom, "output=var") == pytest.approx(-np.quantile(seldom, 0.01))
    pegged = pd.Series(np.r_[0.005 * noise(400), np.zeros(100), -0.3, 0.02 * noise(99)])
    table = rows_of(pegged.set_axis(pd.bdate_range("2015", periods=600)).to_frame("Peso"))
    assert xl.VALUE_AT_RISK(table, "output=es") == pytest.approx(-pegged.nsmallest(6).mean())


@pytest.mark.parametrize(
    ("last", "reopened"),
    [
        ("2018-03-29", "2018-04-03"),  # Easter
        ("2001-09-10", "2001-09-17"),
        ("2019-04-26", "2019-05-07"),  # Tokyo
        ("2020-01-23", "2020-02-03"),  # Shanghai
        ("2018-02-14", "2018-02-22"),
        ("2024-02-08", "2024-02-19"),
        ("2017-09-29", "2017-10-09"),
        ("2023-01-17", "2023-01-30"),  # Taipei
        ("2018-06-08", "2018-06-20"),  # Jakarta
        ("2018-08-16", "2018-08-27"),  # the feast of sacrifice
        ("2012-12-28", "2013-01-08"),  # Moscow
    ],
)
def test_a_real_closure_loses_no_move(last, reopened):
    days = pd.bdate_range(end=reopened, periods=240)  # too few to show last year's
    prices = pd.DataFrame(np.exp(0.01 * noise(720).reshape(-1, 3).cumsum(axis=0)), days, MARKETS.columns)
    prices.loc[(days > last) & (days < reopened), "oil"] = np.nan
    move = pytest.approx(prices.loc[reopened, "oil"] / prices.loc[last, "oil"] - 1)
    for oil in (prices[["oil"]], prices[["oil"]].dropna()):
        assert xl.TS_RETURNS(rows_of(oil))[-1][1] == move
        assert "no returns" not in str(xl.VALUE_AT_RISK(rows_of(oil), "input=prices"))
    for spelling in ("prices", "returns with their own dates"):
        assert_is(portfolio(prices, spelling), standing_still(prices))


@spelt
def test_a_weekend_market_joins_the_others_on_monday(spelling):
    prices = MARKETS.reindex(pd.date_range("2015-01-05", "2018-02-05"))
    prices["oil"] = np.exp(0.04 * noise(len(prices)).cumsum())
    expected = standing_still(prices[prices.index.day_of_week < 5])
    assert_is(portfolio(prices, spelling), expected)


def test_an_asset_that_is_priced_weekly_is_not_on_holiday():
    prices = MARKETS.copy()
    prices.loc[prices.index.day_of_week != 2, "oil"] = np.nan
    prices = prices[:"2018-01-31"]
    assert "frequency=week; aggregate=last" in refusal(portfolio, prices)
    weekly = portfolio(prices, options="frequency=week; aggregate=last")
    assert_allclose(column(weekly)[-50:], standing_still(prices.resample("W").last())[-51:-1])
