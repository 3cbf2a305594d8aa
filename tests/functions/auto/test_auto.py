"""The default model. Its accuracy on real series is measured in benchmarks/."""

import warnings

import numpy as np
import pytest
from functions.auto.support import days, error, forecast, words
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA
from support import DATA, column, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.engine.auto.model import Auto

T = np.arange(1000)
PROMOTION = 1.0 * (noise(72, 3) > 0.8)
BASE = (100 + T[:72]) * (1 + 0.3 * np.sin(2 * np.pi * T[:72] / 12))
SALES = BASE * (1 + 0.5 * PROMOTION) * (1 + 0.03 * noise(72))


def test_with_nothing_to_adjust_it_is_the_mean_of_the_models_that_the_summary_lists():
    y = DATA["air"]
    models = [row[1] for row in xl.TS_FORECAST(y, "output=summary") if str(row[0]).startswith("Member ")]
    assert len(set(models)) == 6 and "combines 6 models" in words(y)
    assert_allclose(forecast(y, 24)[:, 0], np.mean([column(xl.TS_FORECAST(y, 24, m)) for m in models], 0))


@pytest.mark.parametrize(
    ("y", "following"),
    [
        ([5, 5], [5, 5]),
        ([0] * 30, [0, 0]),
        ([1, 2, 3], [4, 5]),
        (range(-30, 0, 2), [0, 2]),
        ([-900, -900, -900, -925] * 6, [-900, -900, -900, -925]),
    ],
)
def test_an_exact_pattern_is_continued(y, following):
    assert_allclose(forecast(list(y), len(following)).T, [following] * 3, atol=1e-6)


@pytest.mark.parametrize("n", [2, 3, 4, 6, 9, 10, 13, 17])
def test_a_short_history_gives_a_sober_forecast(n):
    y = 100 + 5 * noise(n, n)
    point, lower, upper = forecast(months(y), 3).T
    assert (abs(point - 100) < 15).all() and (lower < point).all() and (point < upper).all()
    assert "too short for a season of 12" in words(months(y))


@pytest.mark.parametrize("n", [18, 24, 36])
def test_a_year_and_a_half_is_enough_for_a_season(n):
    y = BASE * (1 + 0.02 * noise(72))
    assert error(forecast(months(y[:n]), 12), BASE[n : n + 12]) < 0.06


def test_sales_never_go_below_zero_unless_they_have():
    y = 100 - 5 * T[:20] + noise(20)
    for options in ("", "interval=bootstrap", "interval=empirical"):
        assert forecast(y, 12, options=options).min() == 0
    assert numbers(xl.TS_SIMULATE(y, 12, None, 200)).min() == 0
    assert forecast(y - 10, 12)[-1, 0] < -30 and forecast(y, 12, options="floor=-1000")[-1, 1] < 0


def test_intermittent_demand_gets_its_mean_and_lumpy_limits():
    y = 3.0 * np.random.default_rng(1).poisson(0.3, 120)
    point, lower, upper = forecast(months(y), 3)[0]
    assert point == pytest.approx(y.mean(), rel=0.25) and lower == 0 and 3 <= upper <= 7
    assert "intermittent" in words(months(y))


def test_intermittent_demand_heeds_only_a_clear_promotion():
    random = np.random.default_rng(2)
    plain, lifted = (months(random.poisson(0.4 + lift * PROMOTION[:60])) for lift in (0, 6))
    assert_allclose(forecast(plain, 12, PROMOTION), forecast(plain, 12))
    assert_allclose(forecast(lifted, 12, PROMOTION)[:, 0], 0.4 + 6 * PROMOTION[60:], atol=1.5)


def test_zeros_before_a_launch_are_not_demand_and_zeros_after_the_last_sale_are():
    sales = 25 + 2 * noise(30)
    launched = months(np.append(np.zeros(36), sales), 2017)
    assert_allclose(forecast(launched, 6), forecast(months(sales), 6))
    assert "36 periods before sales began" in words(launched)
    assert forecast(months(np.append(sales, np.zeros(12))), 6)[:, 0].max() < 1


def test_a_day_that_is_always_closed_stays_closed():
    mean = (100 + 0.2 * T[:154]) * np.resize([1, 1, 1, 1.1, 1.3, 1.5, 0], 154)
    table = forecast(days((mean * (1 + 0.05 * noise(154)))[:140]), 14)
    assert not table[[6, 13]].any() and error(table, mean[140:]) < 0.03


def test_daily_data_has_a_week_and_a_year():
    week = np.resize([1, 1, 1, 1.1, 1.3, 1.5, 0.6], 1000)
    mean = (100 + 0.03 * T) * (1 + 0.3 * np.sin(2 * np.pi * T / 365.25)) * week
    y = days((mean * (1 + 0.05 * noise(1000)))[:800])
    assert error(forecast(y, 200), mean[800:]) < 0.03 and "every 365.25 periods" in words(y)


def test_weekly_data_has_a_smooth_year_and_its_peak():
    mean = (100 + 0.1 * T[:210]) * (1 + 0.3 * np.sin(2 * np.pi * T[:210] / 52.18)) + 80 * (T[:210] % 52 == 40)
    table = forecast(days((mean + 5 * noise(210))[:158], 7), 52)
    assert error(table, mean[158:]) < 0.05 and table[38, 0] > 1.4 * table[36, 0]


def test_a_random_walk_gets_no_year():
    walks = (days(100 + noise(130, seed).cumsum(), 7) for seed in range(8))
    assert sum("repeats every" in words(y) for y in walks) <= 1


@pytest.mark.parametrize("gaps", [[], [10, 30, 58]])
def test_a_promotion_lifts_the_forecast_by_its_share(gaps):
    y, x = months(without(SALES[:60], gaps)), [["Promotion"], *([each] for each in PROMOTION)]
    y = [["Month", "Sales"], *y]
    assert PROMOTION[60:].any() and error(forecast(y, 12, x), (BASE * (1 + 0.5 * PROMOTION))[60:]) < 0.04
    assert np.exp(xl.TS_FORECAST(y, 1, None, x, "output=b1")) == pytest.approx(1.5, abs=0.05)
    assert "One more of Promotion changes the forecast by +" in words(y, x)


def test_an_effect_is_near_that_of_a_regression_with_arima_errors():
    x = noise(40, 2)
    y = 3 * x + 0.5 * noise(40, 3).cumsum() + noise(40)
    with warnings.catch_warnings(action="ignore"):
        peer = ARIMA(np.diff(y), np.diff(x), order=(0, 0, 1)).fit()
    assert abs(xl.TS_FORECAST(y, 1, None, x, "period=1; output=b1") - peer.params[1]) < peer.bse[1] / 2


def test_a_regressor_that_tells_nothing_is_left_out_and_said_to_be():
    y, x = months(SALES[:60]), np.c_[np.zeros(72), PROMOTION, 2 * PROMOTION]
    assert_allclose(forecast(y, 12, x), forecast(y, 12, PROMOTION))
    assert "b1 was not used" in words(y, x) and "b3 was not used" in words(y, x)
    assert "x has no value" in refusal(xl.TS_FORECAST, y, 13, None, x)


def test_limits_cover_random_walks_at_their_level():
    covered = []
    for seed in range(120):
        y = noise(48, seed).cumsum()
        table = numbers(xl.TS_FORECAST(y[:40], 8, "period=1; level=95"))
        covered.append((table[:, 1] < y[40:]) & (y[40:] < table[:, 2]))
    assert 0.93 < np.mean(covered) < 0.985


def test_paths_have_the_limits_and_hang_together():
    fit = Auto((), 12).fit(DATA["air"])
    paths, forecast = fit.simulate(noise(20_000 * 18).reshape(-1, 18)), fit.forecast(18)
    for p in (0.025, 0.1, 0.9, 0.975):
        assert_allclose(np.mean(paths < forecast.quantile(p), axis=0), p, atol=0.008)
    assert np.corrcoef(paths[:, 5], paths[:, 6])[0, 1] > 0.6


def test_later_values_that_a_member_cannot_take_are_refused_in_the_users_terms():
    y = np.append(DATA["air"][:60], [-500, 200])
    assert "AUTO's models" in refusal(xl.TS_FORECAST, y, "holdout=2; evaluation=static; output=accuracy")


def test_a_long_history_is_cut_to_its_end():
    y = 100 + noise(50_000)
    assert_allclose(forecast(y, 3), forecast(y[-1500:], 3))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("harmonics=3", "give cycle"),
        ("effects=multiplicative", "effects=additive"),
        ("cycle=50; harmonics=20", "too short"),
        ("alpha=0.2", "no option"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(options, words):
    assert words in refusal(xl.TS_FORECAST, noise(30), options)
