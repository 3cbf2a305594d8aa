import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import AIR, DATA, R, cases, column, noise, refusal, without

import xlforecast as xl


def at_the_estimates_of_r(case, output="forecast", **more):
    """R lists the seasons newest first."""
    level, *rest = case["start"]
    weights = {name: case["par"].get(name) for name in ("alpha", "beta", "gamma", "phi")}
    states = {"initial_level": level, "initial_trend": rest.pop(0) if "beta" in case["par"] else None}
    options = weights | states | {"initial_season": rest[::-1], "sigma": case["sigma"], "output": output}
    return xl.ETS_FORECAST(DATA[case["data"]], 26, case["model"], case["period"], options | more)


def left_out_by_r(case):
    n = len(DATA[case["data"]])
    return n / 2 * (np.log(2 * np.pi / n) + 1)


@cases("thirty")
def test_with_fixed_parameters_forecasts_and_limits_are_those_of_r(case):
    assert_allclose(np.ravel(at_the_estimates_of_r(case, "fitted"))[-5:], case["fitted"], rtol=1e-8)
    loglik = at_the_estimates_of_r(case, "loglik", sigma=None)
    assert loglik == pytest.approx(case["loglik"] - left_out_by_r(case), abs=1e-6)
    table = at_the_estimates_of_r(case)
    if "mean" not in case:  # R simulates the limits too
        assert_allclose(column(table), case["path"], rtol=1e-8)
    for index, name in enumerate(("mean", "lower", "upper") * ("mean" in case), 1):
        assert_allclose(column(table, index), case[name], rtol=1e-8)


@pytest.mark.parametrize("case", [case for case in R["thirty"] if "uncorrected" in case], ids=["air", "gas"])
def test_in_the_damped_multiplicative_model_r_disagrees_with_its_own_recursion(case):
    first = column(at_the_estimates_of_r(case))[0]
    assert (
        first == pytest.approx(case["path"][0], rel=1e-9) != pytest.approx(case["uncorrected"][0], rel=1e-5)
    )


def test_without_a_trend_r_disagrees_with_its_textbook():
    """Hyndman, Koehler, Ord and Snyder (2008), table 6.2."""
    (case,) = (case for case in R["thirty"] if (case["data"], case["model"]) == ("log_gas", "ANA"))
    alpha, gamma, before = case["par"]["alpha"], case["par"]["gamma"], np.arange(26)
    se = case["sigma"] * np.sqrt(1 + alpha**2 * before + gamma * (before // 4) * (2 * alpha + gamma))
    assert_allclose(np.ravel(at_the_estimates_of_r(case, "se")), se)
    is_wider = np.subtract(case["too_wide"], case["mean"]) > 1.001 * 1.96 * se
    assert (is_wider == (before % 4 == 3)).all()


@cases("thirty")
def test_likelihood_is_no_lower_than_that_of_r(case):
    loglik = xl.ETS_FORECAST(DATA[case["data"]], 1, case["model"], case["period"], "output=loglik")
    assert loglik >= case["loglik"] - left_out_by_r(case) - 1e-6


@cases("chosen")
def test_choice_is_no_worse_than_that_of_r(case):
    y, period = DATA[case["data"]], case["period"]
    aicc = xl.ETS_FORECAST(y, 1, None, period, "output=aicc")
    assert aicc <= case["aicc"] + 2 * left_out_by_r(case) + 1e-6
    assert xl.ETS_FORECAST(y, 1, "ZZZ", period, "candidates=all; output=aicc") <= aicc


@pytest.mark.parametrize("text", ["ETS(M,Ad,M)", "MAdM", "m, ad, m", "ETS(M;Ad;M)", "MAM damped=yes"])
def test_spellings_of_a_model(text):
    assert xl.ETS_FORECAST(AIR, 1, text, "output=model") == "ETS(M,Ad,M) period=12"


def test_settings_narrow_the_choice():
    def chosen(model, options=""):
        return xl.ETS_FORECAST(AIR, 1, model, f"{options}; output=model")

    assert chosen("AZN").startswith("ETS(A,") and chosen("AZN").endswith(",N)")
    assert "Ad" in chosen(None, "phi=0.9") and "Ad" not in chosen(None, "damped=no")
    assert "M" not in chosen(None, "transform=log")
    assert "M" not in xl.ETS_FORECAST(DATA["air"] - 200, 1, None, 12, "output=model")
    assert "no season" in refusal(chosen, "ANN", "gamma=0.1")
    assert "leaves no alpha" in refusal(chosen, "AAA", "beta=0.6; gamma=0.6")
    assert "use one without M" in refusal(xl.ETS_FORECAST, DATA["air"] - 200, 1, "MNN")


def test_period_is_detected_only_for_a_model_with_a_season():
    assert xl.ETS_FORECAST(DATA["air"], "output=period") == 1
    assert xl.ETS_FORECAST(DATA["air"], 1, "MAM", "output=period") == 12


def test_a_gap_leaves_the_states_as_they_were_predicted():
    y = without(DATA["www"], [50, 51])
    options = "alpha=0.5; beta=0.2; initial_level=88; initial_trend=0"
    fitted = np.ravel(xl.ETS_FORECAST(y, 1, "AAN", f"{options}; output=fitted"))
    assert_allclose(fitted[50:53], column(xl.ETS_FORECAST(y[:50], 3, "AAN", options)))
    assert xl.ETS_FORECAST(y, 1, "AAN", "output=n") == 98


@pytest.mark.parametrize("period", [52, 365])
@pytest.mark.parametrize("model", ["ETS", "THETA", "ARIMA", "NAIVE method=seasonal"])
def test_weekly_and_daily_seasons(model, period):
    t = np.arange(5 * period)
    truth = 100 + 10 * np.cos(2 * np.pi * t / period) + 3 * noise(period, 2)[t % period]
    table = xl.TS_FORECAST(truth[:-period] + 0.1 * noise(4 * period), period, model, f"period={period}")
    assert_allclose(column(table), truth[-period:], rtol=0.01)
