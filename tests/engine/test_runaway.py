"""Holt-Winters on noise and typos, and the steadier models that replace a fit which runs away."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import assert_same, column, keys, months, noise, numbers, refusal

import xlforecast as xl
from xlforecast.engine.smoothing.holt_winters import HoltWinters


def sales(n, period, seed):
    random, t = np.random.default_rng(seed), np.arange(n)
    mean = 900 * (1 + random.choice([0, 0.5, -0.2]) * t / n)
    mean *= 1 + random.choice([0, 0.2, 0.5]) * np.sin(2 * np.pi * t / period + seed)
    return mean * np.exp(0.05 * random.standard_normal(n))


def wave_and_jump():
    """The wave calls for a trend that follows every change."""
    y = 2000 + 800 * np.sin(np.arange(60) / 2) + 20 * noise(60)
    return np.append(y[:-1], 3 * y[-1])


def summary(y, model):
    return str(xl.TS_FORECAST(months(y), 1, model, "output=summary; partial=keep"))


@pytest.mark.parametrize("seasonal", [None, "multiplicative"])
def test_noisy_sales_keep_their_scale(seasonal):
    for seed in range(60):
        y = 80 * np.exp((0.5 + seed / 120) * noise(40, seed))
        table = numbers(xl.HOLTWINTERS(y, 24, 12, seasonal))
        assert table[:, 0].min() > 0 and np.abs(table).max() < 4 * y.max(), seed


@pytest.mark.parametrize("seasonal", [None, "multiplicative"])
@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize(("n", "period"), [(24, 12), (40, 12), (120, 12), (24, 4), (35, 7)])
def test_a_typo_anywhere_hardly_moves_the_forecasts(n, period, factor, seasonal):
    for at in (*range(period), n // 2, n - 2, n - 1):
        y = sales(n, period, at)
        right = column(xl.HOLTWINTERS(y, period, period, seasonal))
        y[at] *= factor
        assert_allclose(column(xl.HOLTWINTERS(y, period, period, seasonal)), right, 0.3, err_msg=str(at))


def test_a_typo_is_named_has_no_residual_and_can_be_kept():
    y = sales(60, 12, 1)
    y[0] = 8610
    assert "Observation 1 is 8,610" in summary(y, "HOLTWINTERS")
    assert keys(xl.HOLTWINTERS, y, 1, 12)("n") == [59]
    for model in ("outliers=keep", "style=eviews", "alpha=0.2 beta=0.1 gamma=0.1"):
        assert xl.TS_FORECAST(months(y), 1, f"HOLTWINTERS {model}", "output=n") == 60


def test_peaks_steps_and_frequent_promotions_are_no_typos():
    y, t = sales(48, 12, 2), np.arange(48)
    for is_raised in (t % 12 == 11, t >= 20, t >= 46, np.isin(t, (3, 10, 17, 25, 38))):
        assert "set aside" not in summary(y * np.where(is_raised, 6, 1), "HOLTWINTERS")
    assert "set aside" not in summary((y * np.where(t % 12 == 11, 6, 1))[:24], "HOLTWINTERS")


def test_ordinary_noise_near_zero_is_seldom_taken_for_a_typo():
    wave = 12 + 10 * np.sin(np.pi * np.arange(60) / 6)
    assert sum("set aside" in summary(np.abs(wave + noise(60, i)), "HOLTWINTERS") for i in range(40)) <= 2


def test_a_fading_product_stays_above_zero_unless_damping_is_refused():
    t = np.arange(48)
    y = (1000 - 17 * t) * (1 + 0.3 * np.sin(np.pi * t / 6)) * np.exp(0.03 * noise(48))
    assert column(xl.HOLTWINTERS(y, 24, 12)).min() > 0
    straight = column(xl.HOLTWINTERS(y, 24, 12, "multiplicative", "damped=no"))
    assert straight[0] > 100 and not straight[-6:].any()


def test_a_fall_that_is_clearly_additive_goes_on_below_zero():
    t = np.arange(72)
    y = 130 - 2 * t + 20 * np.sin(np.pi * t / 6)
    assert_allclose(column(xl.HOLTWINTERS(y[:48] + 0.5 * noise(48), 24, 12)), y[48:], atol=2)


def test_a_multiplicative_season_that_cannot_be_sane_is_refused_with_cures():
    y = sales(72, 12, 3) * np.where(np.arange(72) < 40, 1, 30)
    assert "seasonal=additive" in refusal(xl.HOLTWINTERS, y, 12, 12, "multiplicative")
    for cure in ("seasonal=additive", "seasonal=multiplicative; start=41", ""):
        assert column(xl.HOLTWINTERS(y, 12, 12, cure)).mean() == pytest.approx(y[-12:].mean(), rel=0.4)


@pytest.mark.parametrize("model", ["HOLT", "BROWN", "STRUCTURAL(trend)", "ETS(A,A,N)", "HOLT transform=log"])
def test_a_last_jump_is_no_slope_and_the_models_text_says_so(model):
    y = wave_and_jump()
    table, text = keys(xl.TS_FORECAST, months(y), 24, model)("forecast", "model")
    assert column(table).max() < 2.5 * y.max() and "steadier model" in summary(y, model)
    assert_same(xl.TS_FORECAST(months(y), 24, text), table)


def test_a_given_loss_or_weight_is_followed_wherever_it_leads():
    y = wave_and_jump()
    for options in ("loss=mse", "alpha=1; beta=1"):
        assert column(xl.HOLT(y, 24, options))[-1] > 5 * y.max()


@pytest.mark.parametrize("model", ["HOLT", "ARIMA", "STRUCTURAL", "HOLTWINTERS", "ETS transform=log"])
@pytest.mark.parametrize("growth", [1.1, 1.3])
def test_true_growth_is_left_alone(model, growth):
    assert "steadier model" not in summary(growth ** np.arange(36) * np.exp(0.03 * noise(36)), model)


def ramped(seed, factors):
    """A wandering level, whose last value is followed by those multiples of it."""
    y = 5000 * np.exp(np.cumsum(0.004 + 0.015 * noise(90, seed)))
    return np.append(y, y[-1] * np.array(factors))


@pytest.mark.parametrize("factors", [(1.25, 4), (1.1, 2), (1.3, 2, 3), (0.8, 0.2), (0.7, 0.4, 0.2)])
@pytest.mark.parametrize("has_x", [False, True])
def test_automatic_arima_does_not_carry_on_a_jump_of_several_periods(factors, has_x):
    for seed in range(4):
        y = ramped(seed, factors)
        x = noise(len(y) + 12, 9) if has_x else None
        table, text = keys(xl.ARIMA_FORECAST, y, 12, None, x)("forecast", "model")
        assert column(table).min() > 0 and column(table).max() < 3.5 * y.max(), seed
        assert_same(xl.TS_FORECAST(y, 12, text, x), table)


def test_a_regressor_far_beyond_its_past_changes_no_automatic_order():
    x = noise(66)
    y = 50 + 3 * x[:60] + noise(60, 2)
    far = np.append(x[:60], np.full(6, 100.0))
    table, text = keys(xl.ARIMA_FORECAST, y, 6, None, far)("forecast", "model")
    assert text == xl.ARIMA_FORECAST(y, 6, None, x, "output=model")
    assert_allclose(column(table), 350, 0.15)


@pytest.mark.parametrize("model", ["HOLT", "BROWN", "ETS", "STRUCTURAL"])
def test_a_collapse_is_no_slope_to_below_zero(model):
    for seed in range(4):
        assert column(xl.TS_FORECAST(ramped(seed, (0.7, 0.4, 0.2)), 24, model)).min() > 0, seed


@pytest.mark.parametrize(("count", "factor"), [(3, 0.3), (2, 0.3), (3, 0.1), (6, 0.2)])
def test_holt_winters_stays_above_zero_after_a_collapse(count, factor):
    for seed in range(12):
        y = 1000 + 350 * np.sin(np.pi * np.arange(36) / 6 + seed) + 40 * noise(36, seed)
        y[-count:] *= factor
        table, text = keys(xl.HOLTWINTERS, y, 24, 12)("forecast", "model")
        assert column(table).min() > 0, seed
        assert_same(xl.TS_FORECAST(y, 24, text), table)


@pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
@pytest.mark.parametrize("factor", [0.1, 0.25, 5, 10])
def test_limits_and_paths_allow_for_a_last_typo_being_real(factor, seasonal):
    y = 900 * (1 + 0.1 * np.sin(np.pi * np.arange(60) / 6)) * np.exp(0.02 * noise(60))
    usual = numbers(xl.HOLTWINTERS(y, 12, 12, seasonal))
    y[-1] *= factor
    table = numbers(xl.HOLTWINTERS(y, 12, 12, seasonal))
    near, far = (2, 1) if factor < 1 else (1, 2)
    assert_allclose(table[:, [0, near]], usual[:, [0, near]], 0.03)
    assert_allclose(table[:, far], factor * usual[:, 0], 0.2)
    paths = HoltWinters(12, seasonal).fit(y).simulate(noise(12 * 3000).reshape(-1, 12))
    shares = paths.sum(axis=1) / usual[:, 0].sum()  # a new level lasts
    assert np.mean(np.abs(shares / factor - 1) < 0.2) == pytest.approx(1 / 6, abs=0.03)
    later = numbers(xl.HOLTWINTERS(np.append(y, usual[0, 0]), 11, 12, seasonal))
    assert_allclose(later[:, :3], usual[1:, :3], 0.05)


@pytest.mark.parametrize(("factor", "is_typo"), [(0.32, True), (0.35, False), (2.9, False), (3.1, True)])
def test_a_typo_is_three_times_or_a_third_of_its_neighbours(factor, is_typo):
    y = 900 + noise(48)
    y[-1] *= factor
    assert ("set aside" in summary(y, "HOLTWINTERS")) == is_typo
