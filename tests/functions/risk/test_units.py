"""A unit that cannot be right is refused, and an unusual one has a way through."""

import numpy as np
import pandas as pd
import pytest
from functions.risk.support import MARKETS, PRICES, RETURNS, rows_of
from support import SP500, column, noise, refusal

import xlforecast as xl
from xlforecast.functions import FORMULAS

PERCENT = RETURNS[-1000:]


def historical(decimals, horizon):
    return -pd.Series(np.cumprod(np.r_[1, 1 + decimals])).pct_change(horizon).quantile(0.01)


@pytest.mark.parametrize("name", ["GARCH_VAR", "VALUE_AT_RISK", "RISK_BACKTEST", "PORTFOLIO_RETURNS"])
def test_the_wrong_unit_is_refused_in_every_output(name):
    formula, weights = FORMULAS[name], [1] * (name == "PORTFOLIO_RETURNS")
    for view in (*formula.outputs, *formula.keys):
        output = f"output={view.name.replace('<n>', '1')}"
        assert "use units=decimal" in refusal(
            formula.call, [PERCENT / 100, *weights, f"units=percent; {output}"]
        )
        assert "use units=percent" in refusal(formula.call, [PERCENT, *weights, f"units=decimal; {output}"])


@pytest.mark.parametrize("rule", ["B", "W", "ME", "QE", "YE"])
@pytest.mark.parametrize("market", PRICES)
def test_real_returns_show_their_unit_at_any_frequency(market, rule):
    decimals = PRICES[market].resample(rule).last().dropna().pct_change().dropna().to_frame("Return")
    expected = historical(decimals["Return"].to_numpy(), 3)
    for whole, right, wrong in ((1, "decimal", "percent"), (100, "percent", "decimal")):
        table = rows_of(whole * decimals)
        money = xl.VALUE_AT_RISK(table, 0.99, 3, f"units={right}; value=1; output=var")
        assert money == pytest.approx(expected)
        if rule != "YE":  # a year's move of 0.3 may be either
            assert xl.VALUE_AT_RISK(table, 0.99, 3, "output=var") == pytest.approx(whole * expected)
            assert f"use units={right}" in refusal(xl.VALUE_AT_RISK, table, f"units={wrong}")


def test_a_bond_fund_in_percent_needs_no_loss_of_one_percent_to_show_it():
    bonds = 0.2 * noise(1000)
    assert bonds.min() > -1 and "use units=percent" in refusal(xl.VALUE_AT_RISK, bonds, "units=decimal")
    assert xl.VALUE_AT_RISK(bonds, 0.99, 10, "output=var") == pytest.approx(100 * historical(bonds / 100, 10))


@pytest.mark.parametrize(
    ("decimals", "unit"), [(0.0002 * noise(1000), "percent"), (0.2 * noise(1000), "decimal")]
)
def test_a_peg_and_a_wild_coin_have_a_way_through(decimals, unit):
    returns, options = decimals * (100 if unit == "percent" else 1), f"value=1; units={unit}; output=var"
    assert "unitcheck=no" in refusal(xl.VALUE_AT_RISK, returns, options)
    figure = xl.VALUE_AT_RISK(returns, 0.99, 10, f"{options}; unitcheck=no")
    assert figure == pytest.approx(historical(decimals, 10))


def test_two_likely_readings_are_refused_only_where_they_differ():
    y = 0.1 * noise(1000)
    assert xl.VALUE_AT_RISK(y, "output=var") == pytest.approx(-np.quantile(y, 0.01))
    assert "units=percent, or units=decimal" in refusal(xl.GARCH_VAR, y, 0.99, 10, "output=omega")
    assert "units=percent, or input=values" in refusal(xl.VALUE_AT_RISK, 100 * y, 0.99, 10)
    headed = xl.VALUE_AT_RISK(["Return", *(100 * y)], 0.99, 10, "output=var")
    assert headed == pytest.approx(100 * historical(y, 10))
    for returns, unit, whole in ((y, "decimal", 1), (y, "percent", 100), (100 * y, "percent", 100)):
        figure = xl.VALUE_AT_RISK(returns, 0.99, 10, f"units={unit}; output=var")
        assert figure == pytest.approx(whole * historical(returns / whole, 10))
    assert "check units=percent" in xl.VALUE_AT_RISK(y, "value=1; units=percent")[1][5]


def test_money_and_slips_are_no_returns():
    assert "remove value and units" in refusal(xl.VALUE_AT_RISK, 30_000 * PERCENT, "value=1e6; units=percent")
    slipped = np.r_[PERCENT / 100, -2.5, 0.01]
    for options in ("horizon=10", "units=decimal", "units=percent"):
        assert "row 1,001" in refusal(xl.VALUE_AT_RISK, slipped, options)


def test_assets_in_different_units_are_refused():
    mixed = np.c_[PERCENT, MARKETS["nasdaq"][-1000:] / 100]
    assert '"Asset 2" like decimals' in refusal(xl.PORTFOLIO_RETURNS, mixed, [0.5, 0.5])
    assert column(xl.PORTFOLIO_RETURNS(mixed, [0.5, 0.5], "unitcheck=no"), 0) == pytest.approx(
        mixed.mean(axis=1)
    )


@pytest.fixture(scope="module")
def own_var():
    return column(xl.RISK_BACKTEST(SP500, 0.99, "riskmetrics", 100, None, "refit=5000; output=var"))


@pytest.mark.parametrize("output", ["summary", "light", "hits", "table"])
def test_a_var_that_cannot_belong_to_the_returns_is_refused(own_var, output):
    recent = np.arange(len(own_var)) >= len(own_var) - 250
    for returns, var, options, words in (
        (RETURNS / 100, own_var, "", "divide var by 100"),
        (RETURNS, own_var / 100, "", "multiply var by 100"),
        (RETURNS, -own_var / 100, "", "multiply var by 100"),
        (RETURNS, 1e4 * own_var, "", "add value="),
        (RETURNS / 100, 10 * own_var, "", "add value="),
        (RETURNS, own_var, "value=1e6; units=percent", "remove value"),
        (RETURNS, np.where(recent, 100 * own_var, own_var), "days=250", "one unit"),
        (RETURNS, np.where(recent, own_var / 100, own_var), "", "one unit"),
        (RETURNS, np.where(recent, -own_var, own_var), "", "both signs"),
    ):
        assert words in refusal(
            xl.RISK_BACKTEST, returns, 0.99, None, None, var, f"{options}; output={output}"
        )


def test_a_poor_var_in_the_right_unit_is_judged_and_an_absurd_one_on_request(own_var):
    for factor, options in ((0.3, ""), (4, ""), (100, "unitcheck=no")):
        hits = xl.RISK_BACKTEST(RETURNS, 0.99, None, None, factor * own_var, f"{options}; output=hits")
        assert hits == (-factor * own_var > RETURNS).sum()


def test_log_returns_in_money_are_the_positions_loss():
    logs = np.log1p(PERCENT / 100)
    table = xl.RISK_BACKTEST(
        logs, 0.99, "normal", 500, None, "kind=log; value=100; units=decimal; output=table"
    )
    assert column(table, 1) == pytest.approx(PERCENT[500:])
    figure = xl.VALUE_AT_RISK(logs[-501:-1], "method=normal; kind=log; value=100; units=decimal; output=var")
    assert table[-1][2] == pytest.approx(figure)
