from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest
from functions.risk.support import PRICES, changes_of, rows_of
from numpy.testing import assert_allclose
from support import SP500, assert_same, column, numbers, refusal

import xlforecast as xl

# Oil and shares trade on different days: both have days that the other lacks.
BOTH = pd.DataFrame(PRICES).loc["2016":"2018"]
CHANGES = changes_of(BOTH)
WEIGHTS = [0.7, 0.3]


def standing_still(prices):
    """The returns, with the last price kept through a market's holiday."""
    return prices.dropna(how="all").ffill().pct_change().dropna()


def assert_is(table, expected):
    assert [row[0] for row in table[1:]] == list(expected.index)
    assert_allclose(numbers(table), pd.DataFrame(expected), atol=1e-15)


def test_prices_are_paired_by_date_and_no_move_is_lost():
    assert (BOTH.isna().sum() > 0).all()
    expected = standing_still(BOTH)
    shares, oil = (rows_of(BOTH[[name]].dropna()) for name in BOTH)
    oil[1:] = oil[:0:-1]
    own_dates = [left + right for left, right in zip_longest(shares, oil, fillvalue=[None, None])]
    for data in (rows_of(BOTH), rows_of(BOTH[::-1]), own_dates):
        assert_is(xl.PORTFOLIO_RETURNS(data, WEIGHTS, "input=prices"), expected @ WEIGHTS)
        assets = xl.PORTFOLIO_RETURNS(data, WEIGHTS, "input=prices; output=assets")
        assert_is(assets, expected)
        assert assets[0][1:] == list(BOTH)


def test_returns_give_what_their_prices_give():
    assert_is(xl.PORTFOLIO_RETURNS(rows_of(CHANGES), WEIGHTS), standing_still(BOTH) @ WEIGHTS)


@pytest.mark.parametrize("weights", [[0.2, 0.3], [1.5, -0.5], [0, 1]])
def test_weights_are_never_rescaled(weights):
    table = xl.PORTFOLIO_RETURNS(CHANGES.dropna().to_numpy(), weights)
    assert_allclose(column(table, -1), CHANGES.dropna() @ weights, atol=1e-15)


@pytest.mark.parametrize(
    "weights",
    [
        [WEIGHTS],
        ["Weight", *WEIGHTS, None],
        ["70%", "30%"],
        "0.7 0.3",
        [["Oil", 0.3], [" NASDAQ", 0.7]],
        [["Asset", "Weight"], ["oil", 0.3], ["nasdaq", 0.7], [None, None]],
        [["oil", "nasdaq"], [0.3, 0.7]],
    ],
    ids=str,
)
def test_weights_are_read_in_order_or_by_name(weights):
    assert_same(
        xl.PORTFOLIO_RETURNS(rows_of(CHANGES), weights), xl.PORTFOLIO_RETURNS(rows_of(CHANGES), WEIGHTS)
    )


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([70, 30], "fractions"),
        ([1.0], "2 assets"),
        ([0.5, 0.3, 0.2], "2 assets"),
        ([None, 0.3], "blank"),
        ([0.7, "lots"], "weights"),
        ([["gold", 0.3], ["nasdaq", 0.7]], "gold"),
        ([["oil", 0.3], ["oil", 0.7]], "twice"),
        ([["oil", 0.3]], "none for"),
        (np.eye(3), "one row or column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_weights_are_refused(weights, words):
    assert words in refusal(xl.PORTFOLIO_RETURNS, rows_of(CHANGES), weights)


def test_undeclared_prices_and_assets_that_never_meet_are_refused():
    assert "input=prices" in refusal(xl.PORTFOLIO_RETURNS, rows_of(BOTH), WEIGHTS)
    apart = pd.DataFrame({"a": CHANGES["oil"][:"2016"], "b": CHANGES["nasdaq"]["2017":]})
    assert "in common" in refusal(xl.PORTFOLIO_RETURNS, rows_of(apart), WEIGHTS)


def test_the_result_is_the_input_of_the_risk_formulas():
    table = xl.PORTFOLIO_RETURNS(rows_of(BOTH), WEIGHTS, "input=prices")
    for formula in (xl.GARCH_VAR, xl.VALUE_AT_RISK):
        assert formula(table, "output=var") == formula(column(table), "output=var")


def with_holidays(share):
    """Two markets, each closed on its own days."""
    closed = np.random.default_rng(5).random(BOTH.shape) < share
    return BOTH.mask(closed)


@pytest.mark.parametrize("formula", [xl.GARCH_VAR, xl.VALUE_AT_RISK, xl.GARCH_FIT, xl.RISK_BACKTEST])
def test_the_holidays_of_several_markets_need_no_option(formula):
    table = xl.PORTFOLIO_RETURNS(rows_of(with_holidays(0.08).dropna()), WEIGHTS, "input=prices")
    assert 0.75 < len(table) / len(pd.bdate_range("2016", "2018-12-31")) < 0.85
    key = {xl.GARCH_FIT: "loglik", xl.RISK_BACKTEST: "p"}.get(formula, "var")
    assert formula(table, f"output={key}") == formula(column(table), f"output={key}")
    if formula is not xl.VALUE_AT_RISK:
        assert "taken for holidays" in str(formula(table, "output=summary"))


def test_many_holidays_cost_no_day_and_merge_none():
    prices = with_holidays(0.08)
    assert_is(
        xl.PORTFOLIO_RETURNS(rows_of(prices), WEIGHTS, "input=prices"), standing_still(prices) @ WEIGHTS
    )


def test_a_table_of_the_shared_days_alone_is_read_too():
    shared = with_holidays(0.08).dropna()
    table = xl.PORTFOLIO_RETURNS(rows_of(shared), WEIGHTS, "input=prices")
    assert_is(table, shared.pct_change().dropna() @ WEIGHTS)


def test_too_many_days_with_no_row_are_not_taken_for_holidays():
    table = rows_of((with_holidays(0.2).dropna().pct_change().dropna() @ WEIGHTS).to_frame("Return"))
    assert "absent=missing" in refusal(xl.VALUE_AT_RISK, table)
    assert xl.VALUE_AT_RISK(table, "absent=missing; output=var") == xl.VALUE_AT_RISK(
        column(table), "output=var"
    )


@pytest.mark.parametrize("value", [7.3, 0.0])
def test_a_constant_return_is_weighted(value):
    rows = [[row[0], value] for row in SP500[1:61]]
    assert {row[1] for row in xl.PORTFOLIO_RETURNS(rows, 0.5)[1:]} == {value / 2}
