"""GARCH_VAR, VALUE_AT_RISK and the traps of their input."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from functions.risk import support
from functions.risk.support import DISTS, MARKETS, RETURNS, arch_at, by_arch, rows_of
from numpy.testing import assert_allclose
from scipy import stats
from support import SP500, assert_same, column, noise, refusal, without

import xlforecast as xl
from xlforecast.engine.risk.garch import Garch

PRICES = 100 * np.cumprod(np.r_[1, 1 + RETURNS / 100])
both = pytest.mark.parametrize("formula", [xl.GARCH_VAR, xl.VALUE_AT_RISK], ids=lambda each: each.__name__)
METHODS = [(xl.VALUE_AT_RISK, method) for method in ("historical", "normal", "t", "riskmetrics")]
METHODS += [(xl.GARCH_VAR, method) for method in ("analytic", "filtered", "simulation", "sqrt")]


def losses(table):
    """The first row's VaR and ES."""
    return np.array(table[1][2:4])


def of_sample(totals, confidence=0.99):
    limit = np.quantile(totals, 1 - confidence)
    return -limit, -totals[totals <= limit].mean()


def of_distribution(distribution, confidence=0.99):
    limit = distribution.ppf(1 - confidence)
    return -limit, -distribution.expect(ub=limit, conditional=True)


def compounded(percent):
    return 100 * (np.prod(1 + percent / 100, axis=-1) - 1)


def notes(table):
    return " ".join(table[1][5:])


@pytest.mark.parametrize("horizon", [1, 10])
def test_risk_by_formula_matches_arch(horizon):
    future = by_arch(Garch()).forecast(horizon=horizon)
    mean, deviation = future.mean.iloc[-1].sum(), future.variance.iloc[-1].sum() ** 0.5
    header, row = xl.GARCH_VAR(SP500, None, horizon, "method=analytic" if horizon > 1 else None)
    assert header[:5] == ["Confidence", "Horizon", "VaR", "ES", "Volatility"]
    expected = [0.99, horizon, *of_distribution(stats.norm(mean, deviation)), deviation]
    assert_allclose(row[:5], expected, rtol=1e-4)


@pytest.mark.parametrize("dist", DISTS)
def test_one_day_under_each_distribution_matches_arch(dist):
    theirs = by_arch(Garch(process="GJR", dist=dist))
    future, shocks = theirs.forecast(), theirs.model.distribution
    shape = theirs.params.to_numpy()[5:]
    limit = shocks.ppf(0.025, shape)
    tail = np.array([limit, shocks.partial_moment(1, limit, shape) / 0.025])
    expected = -future.mean.iloc[-1, 0] - tail * future.variance.iloc[-1, 0] ** 0.5
    assert_allclose(losses(xl.GARCH_VAR(RETURNS, 0.975, 1, f"GJR(1,1) dist={dist}")), expected, rtol=2e-4)


@pytest.mark.parametrize(("ours", "theirs"), [("simulation", "simulation"), ("filtered", "bootstrap")])
def test_simulated_ten_days_match_archs_simulation(ours, theirs):
    fixed, random = arch_at(Garch(process="GJR", dist="t").fit(RETURNS)), np.random.RandomState(5)
    nu = fixed.params["nu"]
    draw = {"rng": lambda size: random.standard_t(nu, size) * np.sqrt(1 - 2 / nu), "random_state": random}
    paths = fixed.forecast(horizon=10, method=theirs, simulations=300_000, **draw).simulations.values[-1]
    table = xl.GARCH_VAR(RETURNS, 0.99, 10, "GJR(1,1) dist=t", f"method={ours}; paths=300000")
    assert_allclose(losses(table), of_sample(compounded(paths)), rtol=0.02)
    assert losses(table)[0] > 2 * of_sample(paths[:, -1])[0]


def test_one_filtered_day_is_the_quantile_of_archs_standardised_residuals():
    theirs = by_arch(Garch())
    returns = theirs.params["mu"] + theirs.std_resid * theirs.forecast().variance.iloc[-1, 0] ** 0.5
    assert_allclose(losses(xl.GARCH_VAR(RETURNS, "method=filtered")), of_sample(returns), rtol=1e-4)


def test_heavy_tails_over_several_days_are_simulated_repeatably():
    def risk(options=""):
        return xl.GARCH_VAR(RETURNS, 0.99, 10, "GARCH(1,1) dist=t", options)

    assert risk() == risk("method=simulation") != risk("seed=7")
    assert_allclose(losses(risk()), losses(risk("seed=7")), rtol=0.03)
    assert "method=simulation" in notes(risk("method=analytic"))


def test_square_root_of_time():
    for formula, option in ((xl.GARCH_VAR, "method=sqrt"), (xl.VALUE_AT_RISK, "scaling=sqrt")):
        assert_allclose(losses(formula(RETURNS, 0.99, 9, option)), 3 * losses(formula(RETURNS)))


@pytest.mark.parametrize("horizon", [1, 10])
def test_plain_methods_on_amounts_match_pandas_and_scipy(horizon):
    def risk(method):
        return losses(xl.VALUE_AT_RISK(SP500, 0.99, horizon, method, "input=values"))

    returns = pd.Series(RETURNS)
    assert_allclose(risk("historical"), of_sample(returns.rolling(horizon).sum().dropna()))
    normal = stats.norm(horizon * returns.mean(), horizon**0.5 * returns.std())
    assert_allclose(risk("normal"), of_distribution(normal))


def test_riskmetrics_matches_pandas():
    variance = pd.Series(RETURNS**2).ewm(alpha=0.06, adjust=False).mean().iloc[-1]
    for horizon in (1, 10):
        ours = xl.VALUE_AT_RISK(SP500, 0.99, horizon, "riskmetrics", "scaling=sqrt")
        assert_allclose(losses(ours), of_distribution(stats.norm(0, (horizon * variance) ** 0.5)))


@pytest.mark.parametrize("model", [Garch(), Garch(process="EWMA")], ids=["GARCH", "EWMA"])
def test_the_default_over_several_days_is_archs_compounded_paths(model):
    fixed = arch_at(model.fit(RETURNS))
    draw = np.random.RandomState(5).standard_normal
    paths = fixed.forecast(horizon=20, method="simulation", simulations=200_000, rng=draw).simulations.values[
        -1
    ]
    if model.process == "EWMA":
        var, es = losses(xl.VALUE_AT_RISK(RETURNS, 0.99, 20, "riskmetrics"))
    else:
        var, es = losses(xl.GARCH_VAR(RETURNS, 0.99, 20))
    assert_allclose([var, es], of_sample(compounded(paths)), rtol=0.015)
    assert es / var > 1.15  # a normal total's is 1.146


def test_normal_returns_are_compounded():
    oil = MARKETS["oil"]
    paths = stats.norm(oil.mean(), oil.std(ddof=1)).rvs((300_000, 30), random_state=1)
    assert_allclose(
        losses(xl.VALUE_AT_RISK(oil, 0.99, 30, "normal")), of_sample(compounded(paths)), rtol=0.005
    )


def test_historical_runs_are_the_changes_of_the_price_however_they_are_given():
    prices = support.PRICES["oil"]["1999":"2018"]
    expected, table = of_sample(prices.pct_change(60).dropna()), rows_of(prices.to_frame("Oil"))
    assert expected[0] == pytest.approx(0.455, abs=5e-4)
    assert_allclose(losses(xl.VALUE_AT_RISK(table, 0.99, 60, "input=prices")), expected)
    for kind, (units, whole) in product(("simple", "log"), (("decimal", 1), ("percent", 100))):
        returns = xl.TS_RETURNS(table, kind, f"units={units}")
        assert_allclose(losses(xl.VALUE_AT_RISK(returns, 0.99, 60)) / whole, expected)
        assert_allclose(losses(xl.VALUE_AT_RISK(returns[1:], 0.99, 60, f"kind={kind}")) / whole, expected)


@pytest.mark.parametrize("horizon", [1, 250])
def test_normal_log_returns_give_a_lognormal_loss(horizon):
    logs = np.log1p(MARKETS["oil"] / 100)
    worth = stats.lognorm(horizon**0.5 * logs.std(ddof=1), -1, np.exp(horizon * logs.mean()))
    assert_allclose(
        losses(xl.VALUE_AT_RISK(logs, 0.99, horizon, "normal", "kind=log")), of_distribution(worth)
    )


def test_profits_and_losses_add():
    for scale, heading in ((30_000, "Desk"), (1, "P&L, $m"), (0.01, "Daily PnL")):
        amounts = scale * RETURNS
        expected = of_sample(pd.Series(amounts).rolling(60).sum().dropna())
        assert_allclose(losses(xl.VALUE_AT_RISK([heading, *amounts], 0.99, 60)), expected)


@pytest.mark.parametrize(("formula", "method"), METHODS, ids=[method for _, method in METHODS])
def test_no_loss_passes_the_whole(formula, method):
    wild = 4 * RETURNS[:2500]
    var, es = losses(formula(wild, 0.99, 500, f"method={method}; paths=2000; value=1000; units=percent"))
    assert 500 < var <= es <= 1000


def test_student_matches_scipys_fit():
    fitted = stats.t(*stats.t.fit(RETURNS))
    assert_allclose(losses(xl.VALUE_AT_RISK(RETURNS, 0.99, 1, "t")), of_distribution(fitted), rtol=1e-4)
    totals = compounded(fitted.rvs((300_000, 5), random_state=1))
    ours = xl.VALUE_AT_RISK(RETURNS, 0.99, 5, "t", "output=var")
    assert ours == pytest.approx(of_sample(totals)[0], rel=0.03)


def test_window_and_lambda():
    assert xl.VALUE_AT_RISK(SP500, "window=500") == xl.VALUE_AT_RISK(RETURNS[-500:])
    assert "shorter window" in refusal(xl.VALUE_AT_RISK, RETURNS[:100], "window=500")
    for decay in ("0.97", "auto"):
        plain = xl.VALUE_AT_RISK(RETURNS, f"method=riskmetrics; lambda={decay}")
        assert_allclose(losses(plain), losses(xl.GARCH_VAR(RETURNS, 0.99, 1, f"EWMA({decay})")))
    assert "riskmetrics" in refusal(xl.VALUE_AT_RISK, RETURNS, "lambda=0.97")


@pytest.mark.parametrize(("formula", "method"), METHODS, ids=[method for _, method in METHODS])
def test_risk_grows_with_confidence_and_scales_with_the_unit(formula, method):
    percent, decimal = (formula(y, "90 99 99.5", 5, f"method={method}") for y in (RETURNS, RETURNS / 100))
    var, es = column(percent, 2), column(percent, 3)
    assert (np.diff(var) > 0).all() and (es > var).all() and var[0] > 0
    assert_allclose([100 * column(decimal, 2), 100 * column(decimal, 3)], [var, es], rtol=1e-6)
    assert notes(percent) == notes(decimal)


@pytest.mark.parametrize("formula", [xl.GARCH_VAR, xl.VALUE_AT_RISK, xl.RISK_BACKTEST])
def test_confidence_is_read_as_meant_or_refused(formula):
    for confidence in (0.99, 99, "99%", "0,99"):
        assert formula(RETURNS[:200], confidence) == formula(RETURNS[:200])
    for confidence in (0.01, 0.05, 1, 5, 100, -0.99):
        assert "confidence" in refusal(formula, RETURNS[:200], confidence)


@both
def test_each_confidence_has_a_row(formula):
    table = formula(RETURNS, [[0.95, 0.99]])
    assert table[1:] == [formula(RETURNS, level)[1] for level in (0.95, 0.99)]
    assert formula(RETURNS, "95 99", "output=es") == [[row[3]] for row in table[1:]]


@pytest.mark.parametrize(
    "name", ["GARCH_VAR", "GARCH_FIT", "GARCH_FORECAST", "VALUE_AT_RISK", "RISK_BACKTEST"]
)
def test_prices_are_refused_until_they_are_declared(name):
    formula = getattr(xl, name)
    for levels in (PRICES, 1 + RETURNS / 100, PRICES - 100):
        assert "input=prices" in refusal(formula, levels)
    key = {"GARCH_FIT": "omega", "GARCH_FORECAST": "omega", "RISK_BACKTEST": "kupiec"}.get(name, "var")
    declared = formula(PRICES[:601], f"input=prices; output={key}")
    assert declared == pytest.approx(formula(RETURNS[:600] / 100, f"output={key}"), rel=1e-6)
    assert "row 1" in refusal(formula, np.r_[0, PRICES], "input=prices")


def test_volatility_lies_beside_the_prices():
    beside = column(xl.GARCH_VAR(["Price", *PRICES], "input=prices; output=volatility"), 0)
    assert np.isnan(beside).tolist() == [True] + [False] * len(RETURNS)


@both
def test_newest_first_forecasts_from_the_newest_day(formula):
    header, *rows = SP500
    options = "window=250" * (formula is xl.VALUE_AT_RISK)
    assert formula([header, *rows[::-1]], options) == formula(RETURNS, options)
    assert formula(RETURNS[::-1], options) != formula(RETURNS, options)


@both
def test_money_is_never_a_hundred_times_too_large(formula):
    expected = pytest.approx(formula(RETURNS, "output=var") * 10_000)
    assert formula(RETURNS, "value=1e6; units=percent; output=var") == expected
    assert formula(RETURNS / 100, "value=1e6; units=decimal; output=var") == expected
    assert formula(PRICES, "value=1e6; input=prices; output=var") == expected
    assert "at least" in refusal(formula, [100], "value=1e6; input=prices")
    assert "units=" in refusal(formula, RETURNS, "value=1e6")
    assert "units=percent" in refusal(formula, RETURNS, "value=1e6; units=decimal")
    assert "remove units" in refusal(formula, PRICES, "value=1e6; units=percent; input=prices")
    assert "units=decimal" in refusal(formula, RETURNS / 100, "value=1e6; units=percent")


@both
def test_gaps_are_left_out_and_never_interpolated(formula):
    gapped = without(RETURNS, [7, 900])
    assert formula(gapped, "output=es") == formula(np.delete(RETURNS, [7, 900]), "output=es")
    assert "hide risk" in refusal(formula, gapped, "missing=interpolate")


def test_warnings_stand_beside_the_figures():
    assert "under 500" in notes(xl.GARCH_VAR(RETURNS[:300]))
    assert "Persistence" in notes(xl.GARCH_VAR(RETURNS, 0.99, 1, "IGARCH"))
    assert "limit of 0" in notes(xl.GARCH_VAR(RETURNS, 0.99, 1, "GJR"))
    assert "under 500" in xl.GARCH_FORECAST(RETURNS[:300])[1][-1]
    assert "too few losses" in notes(xl.VALUE_AT_RISK(RETURNS[:200]))
    assert "too few losses" in notes(xl.VALUE_AT_RISK(RETURNS[:1000], 0.99, 10))
    assert "rough" in notes(xl.VALUE_AT_RISK(RETURNS[:50], 0.99, 1, "normal"))
    assert "negative VaR" in notes(xl.VALUE_AT_RISK(1 + noise(500), 0.6))
    assert "over 100%" in notes(xl.GARCH_VAR(PRICES, 0.99, 5000, "EWMA", "input=prices; method=sqrt"))
    assert not notes(xl.VALUE_AT_RISK(RETURNS[:250]))


@pytest.mark.parametrize(
    "text",
    [
        "ARCH(2) mean=zero",
        "gjr-garch(1, 1) dist=student se=robust",
        "EGARCH(2,1) dist=ged mean=MA(1) init=sample",
        "IGARCH dist=skewt nu=8 omega=0.01",
        "EWMA lambda=0.97 mean=constant",
        "EWMA(auto)",
    ],
)
def test_model_text_gives_the_same_fit_again(text):
    again = xl.GARCH_FIT(RETURNS[-1500:], text, "output=model")
    assert_same(xl.GARCH_FIT(RETURNS[-1500:], again), xl.GARCH_FIT(RETURNS[-1500:], text))
    table = xl.GARCH_FORECAST(RETURNS[-1500:], 3, text)
    assert_same(xl.TS_FORECAST(RETURNS[-1500:], 3, again), [row[:4] for row in table])


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("GARCH(11,1)", "", "limit of 1 to 10"),
        ("GARCH(0,1)", "", "limit of 1 to 10"),
        ("GARCH", "mean=AR(11)", "limit of 10 lags"),
        ("FIGARCH", "", "^model"),
        ("EWMA(1.5)", "", "^lambda"),
        ("EWMA(0.9)", "lambda=0.8", "twice"),
        ("GARCH", "lambda=0.9", "EWMA"),
        ("GARCH", "nu=5", "add dist=t"),
        ("GARCH", "dist=t; nu=2", "^nu cannot"),
        ("GARCH", "alpha1=-0.1", "^alpha1 cannot"),
        ("GARCH", "gamma1=0.1", "no gamma1"),
        ("IGARCH", "alpha1=0.1; beta1=0.8", "add up to 1"),
        ("GARCH", "mean=AR(1); ar1=1.2", "not stationary"),
        ("GARCH", "horizon=1000; method=simulation; paths=100000", "horizon times paths"),
    ],
)
def test_a_model_that_cannot_be_is_refused(model, options, words):
    assert re.search(words, refusal(xl.GARCH_VAR, RETURNS, None, None, model, options))


def test_garch_forecast_takes_a_holdout_and_resampled_limits():
    y = RETURNS[:1000]
    assert xl.GARCH_FORECAST(y, 5, "holdout=5") == xl.GARCH_FORECAST(y[:-5], 5)
    errors = y[-5:] - xl.GARCH_FIT(y[:-5], "output=mu")
    assert xl.GARCH_FORECAST(y, "holdout=5; output=accuracy.mae") == pytest.approx(np.abs(errors).mean())
    table = xl.GARCH_FORECAST(y, 1, "interval=bootstrap; paths=200000; level=80")
    _, mean, lower, upper, volatility = table[1][:5]
    shocks = stats.zscore(np.ravel(xl.GARCH_FIT(y, "output=standardized")))
    assert_allclose([lower, upper], mean + volatility * np.quantile(shocks, [0.1, 0.9]), 0.01)
    printed = xl.GARCH_FORECAST(y, "interval=bootstrap; seed=3; output=model")
    assert xl.TS_FORECAST(y, 3, printed)[3] == xl.GARCH_FORECAST(y, 3, printed)[3][:4]
