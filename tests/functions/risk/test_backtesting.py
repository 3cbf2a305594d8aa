from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from functions.risk.support import RETURNS, in_arch, simulated, with_hits
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import SP500, assert_same, column, keys, refusal

import xlforecast as xl
from xlforecast.engine.risk.garch import Garch


def each_var(returns, model, window, options=""):
    table = xl.RISK_BACKTEST(returns, 0.99, model, window, None, f"{options}; output=table")
    return column(table, 2)


def test_each_var_is_archs_from_the_window_before_it():
    expected = []
    for day in range(len(RETURNS) - 8, len(RETURNS)):
        future = in_arch(Garch(), RETURNS[day - 1500 : day]).fit(disp="off", tol=1e-12).forecast()
        expected.append(-stats.norm.ppf(0.01, future.mean.iloc[-1, 0], future.variance.iloc[-1, 0] ** 0.5))
    assert_allclose(each_var(SP500, "GARCH(1,1)", 1500, "days=8"), expected, rtol=1e-4)


def test_plain_methods_are_pandas_rolling_figures():
    before = pd.Series(RETURNS).shift().rolling(250)
    assert_allclose(each_var(RETURNS, "historical", 250), -before.quantile(0.01).dropna())
    normal = stats.norm.ppf(0.01, before.mean().dropna(), before.std().dropna())
    assert_allclose(each_var(RETURNS, "normal", 250), -normal)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("GJR(1,1) dist=skewt", ""),
        ("EGARCH(1,1) mean=AR(1)", ""),
        ("GARCH(1,1)", "method=filtered"),
        ("t", ""),
        ("riskmetrics", ""),
    ],
)
def test_each_var_is_the_one_that_the_formula_gave_that_day(model, options):
    formula = xl.GARCH_VAR if "(" in model else xl.VALUE_AT_RISK
    days = range(len(RETURNS) - 20, len(RETURNS))
    expected = [formula(RETURNS[day - 1000 : day], 0.99, 1, model, f"{options}; output=var") for day in days]
    assert_allclose(each_var(RETURNS, model, 1000, f"{options}; days=20"), expected, rtol=1e-3)


@pytest.mark.parametrize("options", ["", "refit=7"])
@pytest.mark.parametrize(
    "model",
    [
        "historical",
        "normal",
        "t",
        "riskmetrics",
        "GARCH(1,1)",
        "GJR(1,1) dist=t init=sample",
        "EGARCH(1,1) mean=ARMA(1,1)",
        "EWMA(auto) method=filtered",
    ],
)
def test_a_later_return_changes_no_earlier_var(model, options):
    returns = RETURNS[:340].copy()
    before = each_var(returns, model, 300, options)
    returns[324:] = -15 * np.abs(returns[324:]) + 2
    after = each_var(returns, model, 300, options)
    assert_array_equal(after[:25], before[:25])
    assert after[-1] != before[-1]


def test_between_fits_the_variance_follows_the_returns():
    fit = Garch().fit(RETURNS[:600])
    volatility = fit.apply(RETURNS[:640]).components["Volatility"][600:]
    expected = -stats.norm.ppf(0.01, fit.coefficients["mu"], volatility)
    assert_allclose(each_var(RETURNS[:640], "GARCH(1,1)", 600, "refit=40"), expected)


@pytest.mark.parametrize("confidence", [pytest.param(0.95, marks=pytest.mark.long), 0.99])
@pytest.mark.parametrize(
    ("model", "nu"), [("GARCH(1,1)", None), ("GARCH(1,1) dist=t", 5), ("GARCH(1,1) method=filtered", 5)]
)
def test_the_hit_rate_on_simulated_garch_is_the_nominal_one(model, nu, confidence):
    figures = keys(
        xl.RISK_BACKTEST, simulated(43_000, 11, nu), confidence, model, 3000, None, options="refit=250"
    )
    hits, n = figures("hits", "n")
    assert n == 40_000 and stats.binomtest(hits, n, 1 - confidence).pvalue > 0.05


def test_wrong_models_of_simulated_garch_fail():
    returns = simulated(43_000, 11, 5)
    assert "too many hits" in xl.RISK_BACKTEST(returns, "refit=250; output=verdict")
    assert "hits that follow hits" in xl.RISK_BACKTEST(returns, 0.99, "historical", "output=verdict")


def test_statistics_are_scipys_likelihood_ratios():
    days = [3, 4, 50, 51, 52, 120, 300, 301, 420, 499]
    hits = np.isin(np.arange(500), days)
    rate = stats.power_divergence([10, 490], [5, 495], lambda_="log-likelihood")
    pairs = pd.crosstab(hits[:-1], hits[1:])
    timing = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    total = rate.statistic + timing.statistic
    names = (f"{name}{end}" for name in ("kupiec", "independence", "christoffersen") for end in ("", ".p"))
    assert_allclose(with_hits(days, 500)(*names), [*rate, *timing[:2], total, stats.chi2.sf(total, 2)])
    assert with_hits(days, 500)("n", "hits", "expected", "rate", "basel_hits") == [500, 10, 5, 0.02, 4]


def test_the_traffic_light_has_basels_zones():
    lights = [with_hits(range(0, 10 * count, 10))("light")[0] for count in range(13)]
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 3


def test_a_given_var_is_paired_by_date_or_by_row():
    data = SP500[:801]
    expected = xl.RISK_BACKTEST(data, 0.99, "historical", 250, None, "output=table")
    dated = [[day, var] for day, _, var, _ in expected[1:]]
    beside = xl.RISK_BACKTEST(data, 0.99, "historical", 250, None, "output=var; dates=no")
    for var in (dated, dated[::-1], [[day, -var] for day, var in dated], beside):
        assert_same(xl.RISK_BACKTEST(data, 0.99, None, None, var, "output=table"), expected)
    flipped = [data[0], *data[:0:-1]], 0.99, None, None, [beside[0], *beside[:0:-1]], "output=table"
    assert_same(xl.RISK_BACKTEST(*flipped), expected)
    later = [[day + timedelta(weeks=520), var] for day, var in dated]
    assert "no period" in refusal(xl.RISK_BACKTEST, data, 0.99, None, None, later)


def test_a_var_in_money_needs_the_value():
    var = np.full(len(RETURNS), 30_000.0)
    assert "share a unit" in refusal(xl.RISK_BACKTEST, RETURNS, 0.99, None, None, var)
    hits = xl.RISK_BACKTEST(RETURNS, 0.99, None, None, var, "value=1e6; units=percent; output=hits")
    assert hits == (RETURNS < -3).sum()


def test_the_chart_marks_the_hits():
    table, chart = keys(xl.RISK_BACKTEST, SP500[:601], 0.95, "normal", 100, None)("table", "chart")
    is_hit = column(table, 1) < -column(table, 2)
    assert is_hit.any() and (column(table, 3) == is_hit).all() and table[1][0] == SP500[101][0]
    assert_array_equal(column(chart, 3), np.where(is_hit, column(table, 1), np.nan))


def test_short_tests_and_windows_are_noted():
    report = str(xl.RISK_BACKTEST(RETURNS[:300]))
    assert "under 250 days" in report and "window of under 500" in report and "at its limit" in report


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((RETURNS[:50],), "at least 60"),
        ((RETURNS, 0.99, "GJR(1,1)", 20), "use 40 or more"),
        ((RETURNS[:500], 0.99, None, 500), "lower window"),
        ((RETURNS, 0.99, "historical", "dist=t"), "dist has no effect"),
        ((RETURNS, 0.99, "EWMA", None, np.ones(len(RETURNS))), "model has no effect"),
        ((RETURNS, 0.99, None, None, np.ones(100)), "var"),
        ((np.tile(RETURNS, 20),), "past the limit"),
        ((np.resize(RETURNS, 5000), 0.99, "GJR(2,2)", 1000), "past the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_backtest_that_cannot_be_is_refused(arguments, words):
    assert words in refusal(xl.RISK_BACKTEST, *arguments)
