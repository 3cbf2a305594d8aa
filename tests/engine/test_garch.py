import numpy as np
import pytest
from arch import arch_model
from arch.univariate import Normal
from numpy.testing import assert_allclose
from scipy.stats import norm
from support import DATA, SP500, column, noise, refusal

import xlforecast as xl
from xlforecast.engine.volatility.garch import Garch

RETURNS = DATA["sp500"]


def by_arch(returns, **model):
    return arch_model(returns, **model).fit(disp="off", cov_type="classic", tol=1e-12)


@pytest.mark.parametrize(
    ("model", "theirs", "returns"),
    [
        (Garch(), {}, RETURNS),
        (Garch(), {}, RETURNS[-1000:]),
        (Garch(), {}, RETURNS[2000:2500]),
        (Garch(mean="zero"), {"mean": "zero"}, RETURNS),
        (Garch(2, 1), {"p": 2}, RETURNS),
        (Garch(2, 2), {"p": 2, "q": 2}, RETURNS),
        (Garch(3, 0), {"vol": "ARCH", "p": 3}, RETURNS),
    ],
)
def test_fit_matches_arch(model, theirs, returns):
    fit, expected = model.fit(returns), by_arch(returns, **theirs)
    assert_allclose(list(fit.coefficients.values()), expected.params, rtol=1e-3)
    assert_allclose(list(fit.standard_errors.values()), expected.std_err, rtol=0.01)
    ours = [fit.statistics[key] for key in ("loglik", "aic", "bic")]
    assert_allclose(ours, [expected.loglikelihood, expected.aic, expected.bic], atol=1e-4, rtol=0)
    assert_allclose(fit.components["Volatility"], expected.conditional_volatility, rtol=1e-3)
    assert_allclose(fit.forecast(10).se ** 2, expected.forecast(horizon=10).variance.iloc[-1], rtol=1e-3)


@pytest.mark.parametrize("horizon", [1, 10])
def test_risk_of_the_total_return_matches_arch(horizon):
    future = by_arch(RETURNS).forecast(horizon=horizon)
    mean, deviation = future.mean.iloc[-1].sum(), future.variance.iloc[-1].sum() ** 0.5
    shortfall = -norm(mean, deviation).expect(ub=norm.ppf(0.01, mean, deviation), conditional=True)
    header, row = xl.GARCH_VAR(SP500, None, horizon)
    assert header == ["Confidence", "Horizon", "VaR", "ES", "Volatility"]
    assert_allclose(
        row, [0.99, horizon, -mean - deviation * Normal().ppf(0.01), shortfall, deviation], rtol=1e-4
    )


@pytest.mark.parametrize("start", range(0, 4800, 400))
def test_short_samples_reach_the_peak_that_arch_does(start):
    returns = RETURNS[start : start + 250]
    theirs = arch_model(returns, rescale=False).fit(disp="off")
    assert Garch().fit(returns).loglik >= theirs.loglikelihood - 1e-4


@pytest.mark.parametrize("confidence", [0.99, 99, "99%", "0,99"])
def test_confidence_is_read_as_meant(confidence):
    assert xl.GARCH_VAR(RETURNS, confidence) == xl.GARCH_VAR(RETURNS)


@pytest.mark.parametrize("confidence", [0.01, 0.05, 1, 5, 100, -0.99])
def test_tail_probability_is_not_taken_for_a_confidence(confidence):
    assert "confidence" in refusal(xl.GARCH_VAR, RETURNS, confidence)


def test_each_confidence_has_a_row():
    table = xl.GARCH_VAR(RETURNS, [[0.95, 0.99]])
    assert table[1:] == [xl.GARCH_VAR(RETURNS, level)[1] for level in (0.95, 0.99)]
    assert xl.GARCH_VAR(RETURNS, "95 99", "output=es") == [[row[3]] for row in table[1:]]


def test_prices_are_refused_until_they_are_declared():
    prices = 100 * np.cumprod(np.r_[1, 1 + RETURNS / 100])
    for levels in (prices, 1 + RETURNS / 100, prices - 100):
        assert "input=prices" in refusal(xl.GARCH_VAR, levels)
    assert_allclose(xl.GARCH_VAR(prices, "input=prices")[1], xl.GARCH_VAR(RETURNS / 100)[1], rtol=1e-6)
    beside = column(xl.GARCH_VAR(["Price", *prices], "input=prices; output=volatility"), 0)
    assert len(beside) == len(prices) and np.isnan(beside).tolist() == [True] + [False] * len(RETURNS)
    assert "row 1" in refusal(xl.GARCH_VAR, np.r_[0, prices], "input=prices")


def test_money_is_never_a_hundred_times_too_large():
    expected = xl.GARCH_VAR(RETURNS, "output=var") * 10_000
    assert xl.GARCH_VAR(RETURNS, "value=1e6; units=percent; output=var") == pytest.approx(expected)
    assert xl.GARCH_VAR(RETURNS / 100, "value=1e6; units=decimal; output=var") == pytest.approx(expected)
    assert "at least 30" in refusal(xl.GARCH_VAR, [100], "value=1e6; input=prices")
    assert "units=" in refusal(xl.GARCH_VAR, RETURNS, "value=1e6")
    assert "units=percent" in refusal(xl.GARCH_VAR, RETURNS, "value=1e6; units=decimal")


def test_short_samples_and_bounds_are_noted():
    notes = " ".join(Garch().fit(noise(100) * np.exp(np.arange(100) / 15)).notes)
    assert "under 500" in notes and "Persistence" in notes
    assert not Garch().fit(RETURNS).notes
