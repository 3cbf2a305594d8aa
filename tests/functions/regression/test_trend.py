"""TREND_FORECAST and the seasonal regressors, against R."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support import (
    AIR,
    DATA,
    REGRESSION,
    SP500,
    cases,
    column,
    keys,
    months,
    noise,
    numbers,
    refusal,
    without,
)

import xlforecast as xl

T = np.arange(1.0, 121)
CURVES = {"logistic": lambda z: 1 / (1 + np.exp(-z)), "gompertz": lambda z: np.exp(-np.exp(-z))}


def coefficients(y, options):
    return numbers(xl.TREND_FORECAST(y, f"{options}; output=coef"))


@cases("trends", REGRESSION)
def test_polynomials_and_seasons_match_r(case):
    y, period = DATA[case["data"]], case["period"]
    for options, expected in case["forecasts"].items():
        assert_allclose(numbers(xl.TREND_FORECAST(y, 5, f"{options}; period={period}")), expected, rtol=1e-8)
    table = coefficients(y, f"season=dummies; period={period}")
    assert_allclose(table[:-1], case["effects"], rtol=1e-8)
    assert table[2:, 0].sum() == pytest.approx(0, abs=1e-9)
    assert_allclose(xl.FOURIER_TERMS(7, period, 2)[1:], case["fourier"], atol=1e-12)
    assert xl.SEASONAL_DUMMIES(14, period)[1:] == case["dummies"]


@cases("trends", REGRESSION)
def test_arma_errors_match_r(case):
    y, (*estimates, loglik) = DATA[case["data"]], case["arma"]
    found = keys(xl.TREND_FORECAST, y, options="errors=ARMA(1,1)")
    assert found("loglik") == pytest.approx([loglik], abs=1e-5)
    assert_allclose(found("ar1", "ma1", "b0", "b1"), estimates, rtol=1e-3)
    assert_allclose(column(xl.TREND_FORECAST(y, 5, "errors=ARMA(1,1)")), case["arma_forecast"], rtol=1e-4)


@cases("curves", REGRESSION)
@pytest.mark.parametrize("curve", CURVES)
def test_s_curves_match_nls(case, curve):
    table = coefficients(case["y"], f"curve={curve}")
    assert_allclose(table[:, :2], case[curve], rtol=1e-5)
    limit, rate, midpoint = table[:, 0]
    expected = limit * CURVES[curve](rate * (len(case["y"]) + np.arange(1, 6) - midpoint))
    assert_allclose(column(xl.TREND_FORECAST(case["y"], 5, curve)), expected, rtol=1e-8)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("truth", [(5e9, 0.08, 50), (3e-9, -0.1, 70), (-40, 0.3, 20), (100, 0.04, 100)])
def test_s_curves_are_recovered(curve, truth):
    limit, rate, midpoint = truth
    exact = limit * CURVES[curve](rate * (T - midpoint))
    assert_allclose(coefficients(exact, f"curve={curve}")[:, 0], truth, rtol=1e-7)
    y = exact + limit / 200 * (lfilter([1], [1, -0.6], noise(120)) + 5 * np.resize([1, -2, 0, 1], 120))
    table = coefficients(without(y, [7, 60]), f"curve={curve}; errors=AR(1); season=dummies; period=4")
    assert (np.abs(table[:3, 0] - truth) < 3.5 * table[:3, 1]).all()
    assert table[-1, 0] == pytest.approx(0.6, abs=0.2)


@pytest.mark.parametrize("curve", CURVES)
def test_growth_with_no_end_in_sight_needs_a_limit(curve):
    y = 1.03**T * (1 + noise(120) / 1e4) + (T / 80) ** 8
    assert "give limit" in refusal(xl.TREND_FORECAST, y, 5, curve)
    assert xl.TREND_FORECAST(y, 5000, curve, "limit=500")[-1][1] == pytest.approx(500)
    assert "give limit" in refusal(xl.TREND_FORECAST, np.full(30, 7.0), 5, curve)


def test_loglinear_gives_the_growth_rate_and_eviews_criteria():
    """The course notes print these for 71 quarters with a sum of squared residuals of 0.258023."""
    t = T[:71]
    errors = noise(71) - np.polyval(np.polyfit(t, noise(71), 1), t)
    y = np.exp(11.35948 + 0.005709 * t + errors * math.sqrt(0.258023 / (errors @ errors)))
    found = keys(xl.TREND_FORECAST, y, options="curve=loglinear; style=eviews")
    assert found("aic", "bic", "hq") == pytest.approx([-2.723172, -2.659434, -2.697825], abs=3e-6)
    assert found("b0.se", "b1.se", "sigma") == pytest.approx([0.014669, 0.000354, 0.061151], abs=6e-7)
    assert found("growth") == pytest.approx([math.expm1(0.005709)])
    assert "row 3 of y" in refusal(xl.TREND_FORECAST, [3, 1, 0, 4], 2, "loglinear")
    assert "remove transform" in refusal(xl.TREND_FORECAST, y, 2, "loglinear", "transform=sqrt")
    text = xl.TREND_FORECAST(y, 2, "loglinear", "biasadjust=yes; output=model")
    assert xl.TS_FORECAST(y, 2, text) == xl.TREND_FORECAST(y, 2, "loglinear", "biasadjust=yes")


def test_dummies_are_labelled_by_the_calendar_from_any_start():
    effects = np.arange(12) ** 2 - np.mean(np.arange(12) ** 2)
    rows = months(T + np.tile(effects, 10))[7:-2]
    table = xl.TREND_FORECAST(rows[::-1], "season=dummies; output=coef")
    assert [row[0] for row in table[3:6]] == ["January", "February", "March"]
    assert_allclose(numbers(table)[2:, 0], effects)
    assert xl.TREND_FORECAST(rows, "season=dummies; output=season12") == pytest.approx(effects[-1])
    assert_allclose(column(xl.TREND_FORECAST(rows, 2, "season=dummies")), T[-2:] + effects[-2:])


def test_the_last_seasons_error_is_like_the_others():
    errors = coefficients(AIR, "season=dummies")[2:, 1]
    assert_allclose(errors, errors[::-1])


def test_holidays_do_not_shift_the_days_of_the_week():
    rows = [[day, 5.0 * (day.weekday() == 0) + value / 100] for day, value in SP500[1:300]]
    assert "absent=missing" in refusal(xl.TREND_FORECAST, SP500[1:300], "season=dummies; period=5")
    table = xl.TREND_FORECAST(rows, "season=dummies; output=coef")
    assert table[3][:2] == ["Monday", pytest.approx(4, abs=0.01)]


def test_harmonics_are_chosen_and_components_add_up():
    y = T / 10 + 3 * np.sin(T * np.pi / 6) + 2 * np.cos(T * np.pi / 2) + noise(120) / 3
    assert "harmonics=3" in xl.TREND_FORECAST(months(y), "season=fourier; output=model")
    parts = np.array(xl.TREND_FORECAST(y, "season=fourier; errors=MA(1); period=12; output=components"))
    assert_allclose(parts.sum(axis=1), y)
    assert_allclose(parts[:, 0], T / 10, atol=0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("harmonics=2", "season=fourier"),
        ("season=fourier; harmonics=7", "at most 6"),
        ("errors=ARIMA(1,1,1)", "ARMA(p,q)"),
        ("season=dummies; period=60; errors=AR(1)", "season=fourier"),
        ("season=dummies; period=144", "at least"),
        ("limit=5", "no free limit"),
        ("season=dummies; season12=1", "no free season12"),
    ],
)
def test_refusals(options, words):
    assert words in refusal(xl.TREND_FORECAST, AIR, options)


def test_a_season_that_is_never_seen_is_refused():
    y = without(DATA["air"], slice(5, None, 12))
    for options in ("", "errors=AR(1)"):
        assert "enough of the season" in refusal(xl.TREND_FORECAST, months(y), f"season=dummies; {options}")


def test_seasonal_regressors():
    assert xl.SEASONAL_DUMMIES(2, 4, "first=4; drop=first") == [
        ["season2", "season3", "season4"],
        [0, 0, 1],
        [0, 0, 0],
    ]
    assert xl.FOURIER_TERMS(3, 4)[0] == ["sin1", "cos1", "cos2"]
    assert xl.FOURIER_TERMS(9, 52.18, 1, "first=3")[1][0] == pytest.approx(math.sin(6 * math.pi / 52.18))
    assert xl.FOURIER_TERMS(200_004, 12, 1)[-1] == [0, 1]
    assert "at most 6" in refusal(xl.FOURIER_TERMS, 9, 12, 7)
    assert "beyond the season" in refusal(xl.SEASONAL_DUMMIES, 9, 12, "first=13")
    assert "limit" in refusal(xl.SEASONAL_DUMMIES, 1_000_000, 365)


@pytest.mark.parametrize("terms", [xl.SEASONAL_DUMMIES, xl.FOURIER_TERMS])
def test_terms_that_count_rows_are_refused_where_rows_are_not_periods(terms):
    absent, x = [*AIR[:50], *AIR[51:]], terms(144, 12)
    for y in (absent, [AIR[0], AIR[9], *AIR[1:9], *AIR[10:]]):
        assert "out of step" in refusal(xl.REGRESS, y, x[: len(y)])
    blank = [*AIR[:50], [AIR[50][0], None], *AIR[51:]]
    assert xl.REGRESS(absent, [*x[:50], *x[51:]], "output=coef") == xl.REGRESS(blank, x, "output=coef")


def test_an_exact_fit_is_still_scored_on_later_data():
    y, options = np.append(T[:20], [30, 40]), "holdout=2; evaluation=static; output=accuracy.me"
    assert xl.TREND_FORECAST(y, options) == pytest.approx(13.5)
    assert xl.TREND_FORECAST(y, f"errors=AR(1); {options}") == pytest.approx(13.5)
    for function in (xl.REGRESS, xl.REGRESS_AR):
        assert function(y, T[:22], options) == pytest.approx(13.5)
