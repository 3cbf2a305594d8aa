"""Late feeds, padded weekends and holes at festivals, told from closures by the series' own history."""

import re

import numpy as np
import pandas as pd
import pytest
from functions.risk.support import rows_of, sweep
from functions.risk.test_returns import ALL, SPELLINGS, WEIGHTS, assert_is, portfolio, standing_still
from support import SP500, assert_same, noise, refusal

import xlforecast as xl

SHARED = ALL["2015":"2018-02-05"].dropna()


def walks(days):
    return pd.DataFrame(np.exp(0.01 * noise(3 * len(days)).reshape(-1, 3).cumsum(axis=0)), days, ALL.columns)


def late(prices, days=1):
    prices = prices.copy()
    prices.iloc[-days:, :2] = np.nan
    return prices


@sweep(spelling=SPELLINGS, case=[("1999", "2018-02-05", 1), ("2012", "2015-08-24", 2)])
def test_most_of_a_portfolio_is_not_on_holiday_on_an_ordinary_day(spelling, case):
    first, last, days = case
    prices = late(ALL[first:last], days)
    sentence = refusal(portfolio, prices, spelling)
    assert sentence.startswith('"shares') and "holidays=" in sentence
    earlier = portfolio(prices, spelling, re.search(r"end=\S+", sentence)[0])
    assert earlier[-1][0] == prices.index[-days - 1]
    listed = " ".join(prices.index[-days:].strftime("%Y-%m-%d"))
    assert portfolio(prices, spelling, f"holidays={listed}")[-1][0] == prices.index[-1]


def test_it_is_the_gross_weight_that_counts():
    prices = late(SHARED)
    assert portfolio(prices, options="output=date", weights=[0.1, 0.2, 0.3]) == "2018-02-05"
    assert "shares" in refusal(portfolio, prices, "prices", "", [0.5, -0.5, 0.9])


@pytest.mark.parametrize(
    ("earlier", "day", "is_evident"),
    [
        ("2017-07-04", "2018-07-04", True),
        ("2017-11-23", "2018-11-22", True),  # the fourth Thursday
        ("2017-05-29", "2018-05-28", True),  # the last Monday
        ("2017-05-25", "2018-05-10", True),  # Ascension
        ("2017-03-01", "2018-03-30", True),  # Good Friday
        ("2017-03-01", "2018-12-26", True),
        ("2017-02-20", "2018-02-05", False),  # as far from Easter, by chance
        ("2017-03-01", "2018-06-11", False),  # a Sunday the year before
        ("2014-10-30", "2018-10-30", False),  # a storm
    ],
)
def test_a_holiday_is_evident_from_earlier_years(earlier, day, is_evident):
    prices = late(walks(pd.bdate_range("2014", day)))
    prices.loc[earlier, ["shares", "nasdaq"]] = np.nan
    if is_evident:
        assert_is(portfolio(prices), standing_still(prices))
    else:
        assert "has no value since" in refusal(portfolio, prices)


@sweep(last=["2018-02-03", "2018-02-05"], kind=["prices", "returns"])
def test_padded_weekends_are_no_periods(last, kind):
    padded = SHARED.asfreq("D").ffill()[:last]
    padded.loc["2016-04-30":"2016-05-01"] *= 1.001  # a month's end
    padded = padded if kind == "prices" else padded.pct_change()[1:]
    plain, options = padded[padded.index.day_of_week < 5], f"input={kind}"
    for formula in (xl.GARCH_VAR, xl.VALUE_AT_RISK, xl.GARCH_FIT, xl.GARCH_FORECAST, xl.RISK_BACKTEST):
        assert_same(*(formula(rows_of(each[["oil"]]), options) for each in (padded, plain)))
    expected = xl.PORTFOLIO_RETURNS(rows_of(plain), WEIGHTS, options)
    for rows in (padded, padded[::-1]):
        assert_same(xl.PORTFOLIO_RETURNS(rows_of(rows), WEIGHTS, options), expected)
    by_position = xl.PORTFOLIO_RETURNS(rows_of(padded), WEIGHTS, f"{options}; end=#700")
    assert_same(by_position, xl.PORTFOLIO_RETURNS(rows_of(padded[:700]), WEIGHTS, options))


def test_padded_weekends_with_no_dates():
    padded = SHARED.asfreq("D").ffill()
    both = padded, padded[padded.index.day_of_week < 5]
    assert_same(*(xl.GARCH_VAR(each["oil"].tolist(), "input=prices") for each in both))
    assert_same(*(xl.PORTFOLIO_RETURNS(each.to_numpy().tolist(), WEIGHTS, "input=prices") for each in both))


def test_a_market_keeps_the_weekend_days_on_which_it_trades():
    prices = walks(pd.date_range("2015-01-05", "2018-02-05"))
    assert_is(portfolio(prices), standing_still(prices))
    riyadh = prices[~prices.index.day_of_week.isin([4, 5])]
    assert_is(portfolio(riyadh.asfreq("D").ffill()), standing_still(riyadh))
    prices.loc[prices.index.day_of_week > 4, ["shares", "nasdaq"]] = np.nan
    assert_same(portfolio(prices.ffill()), portfolio(prices))


@pytest.mark.parametrize("fill", [pd.DataFrame.dropna, pd.DataFrame.ffill], ids=["absent", "filled"])
@pytest.mark.parametrize("first", ["1999", "2007"])
@pytest.mark.parametrize("hole", [("2008-09-30", "2008-10-09"), ("2008-09-30", "2008-10-06")])
def test_a_hole_at_another_market_s_festival_is_a_hole(fill, first, hole):
    shares = ALL.loc[first:"2008-10-24", ["shares"]].dropna()
    holed = shares.copy()
    holed.loc[slice(*hole)] = np.nan
    expected = holed["shares"].pct_change(fill_method=None).dropna().to_numpy()
    table = xl.GARCH_VAR(rows_of(fill(holed)), "input=prices")
    assert table[1][:5] == pytest.approx(xl.GARCH_VAR(expected)[1][:5]) and "no returns" in table[1][5]


@pytest.mark.parametrize("fill", [lambda f: f, pd.DataFrame.ffill], ids=["blank", "filled"])
@pytest.mark.parametrize(
    "closures",
    [
        "2016-10-03/2016-10-07 2017-10-02/2017-10-06 2018-10-01/2018-10-05",  # Shanghai
        "2017-05-03/2017-05-05 2018-05-03/2018-05-04 2019-04-29/2019-05-06",  # Tokyo
        "2018-05-03/2018-05-04 2019-04-29/2019-05-06",
        "2021-02-08/2021-02-16 2022-01-27/2022-02-04 2023-01-18/2023-01-27",  # Taipei
    ],
)
def test_a_long_closure_is_believed_of_a_market_that_has_them(fill, closures):
    prices = walks(pd.bdate_range(closures[:4], f"{closures[-10:-6]}-12-01"))
    for closure in closures.split():
        prices.loc[slice(*closure.split("/")), "oil"] = np.nan
    assert_is(portfolio(fill(prices)), standing_still(prices))


@pytest.mark.parametrize("gap", [0, 3, 30])
@pytest.mark.parametrize("step", [1, -1])
def test_the_quick_way_to_trading_days_changes_no_result(gap, step):
    rows = [*SP500[1:300], *SP500[300 + gap : 700]][::step]
    for output in ("summary", "volatility"):
        # An option of the reader's leads the long way round.
        quick, full = (xl.GARCH_VAR(rows, f"output={output}{more}") for more in ("", "; decimal=point"))
        assert repr(quick) == repr(full)
