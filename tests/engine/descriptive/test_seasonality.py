"""Detecting a season's length."""

import numpy as np
import pytest
from support import DATA, noise

import xlforecast as xl
from xlforecast.engine.descriptive.seasonality import detect_period


@pytest.mark.parametrize(
    ("name", "period"), [("air", 12), ("deaths", 12), ("gas", 4), ("nottem", 12), ("jj", 4), ("nile", 1)]
)
def test_season_is_detected(name, period):
    assert detect_period(DATA[name]) == period


@pytest.mark.parametrize("period", [2, 3, 7, 24, 52])
def test_season_is_detected_under_a_trend(period):
    n = 8 * period + 21
    assert detect_period(np.resize(5 * noise(period, 3), n) + 0.3 * np.arange(n) + noise(n)) == period


@pytest.mark.parametrize("n", [28, 100, 1100])
def test_week_is_detected_in_daily_data_beside_a_year(n):
    year = 20 * np.sin(2 * np.pi * np.arange(n) / 365)
    assert xl.TS_PERIOD(100 + year + np.resize([0, 2, 2, 2, 4, 12, -10], n) + 3 * noise(n)) == 7


@pytest.mark.parametrize("period", [4, 7, 12, 52])
@pytest.mark.parametrize("size", [0, 0.01, 0.3])
def test_smooth_season_is_detected(period, size):
    assert (
        detect_period(np.sin(2 * np.pi * np.arange(6 * period) / period) + size * noise(6 * period)) == period
    )


@pytest.mark.parametrize("n", [24, 100, pytest.param(300, marks=pytest.mark.long)])
@pytest.mark.parametrize("make", [np.copy, np.cumsum, np.exp])
def test_noise_and_random_walks_seldom_show_a_season(make, n):
    assert np.mean([detect_period(make(noise(n, seed))) > 1 for seed in range(100)]) <= 0.05
