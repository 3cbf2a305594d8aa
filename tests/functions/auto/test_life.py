"""AUTO over a product's life: its launch, its first two years and its decline."""

import numpy as np
import pandas as pd
import pytest
from functions.auto.support import dated, days, forecast, noisy, note, quick, worst
from support import months

SHOP = np.tile([85, 80, 90, 92, 95, 95, 98, 97, 96, 102, 125, 240.0], 5)


@pytest.mark.parametrize("first", [[1500], [1400, 900], [60], [110, 200]])
@pytest.mark.parametrize("later", [3, 9, 20])
def test_the_first_periods_do_not_set_the_trend(first, later):
    y = months(np.append(first, noisy(np.full(later, 300.0), size=0.02)))
    assert worst(quick(y, 6), 300) < 0.08 and "left out" in note(y)


@pytest.mark.parametrize("start", [0, 5, 10, 11])
def test_december_is_no_trend_at_any_length(start):
    y = noisy(SHOP, start, 0.03)
    for n in (12, 13, 15, 18, 23, 24, 25, 35, 36):
        table, truth = quick(months(y[: start + n])[start:], 12), SHOP[start + n :][:12]
        assert abs(table[:, 0].sum() / truth.sum() - 1) < (0.12 if n == 12 else 0.08), (
            n
        )  # one year leaves the trend open
        assert worst(table, truth) < 0.2, n


@pytest.mark.parametrize("n", [6, 9, 11])
def test_under_a_year_a_december_is_not_the_level(n):
    table = forecast(months(noisy(SHOP, size=0.03)[:12])[12 - n :], 6)
    assert table[:, 0].min() > 80 and table[:, 0].max() < 125


@pytest.mark.parametrize("n", [7, 12, 14, 20])
def test_a_young_series_with_no_season_gets_none_and_its_one_off_is_set_aside(n):
    y = noisy(np.full(n, 200.0), n)
    assert worst(quick(months(y), 12), 200) < 0.08
    y[6] *= 6
    assert worst(quick(months(y), 12), 200) < 0.08


@pytest.mark.parametrize("n", [14, 30])
def test_a_decline_slows_and_does_not_run_into_zero(n):
    mean = 3000 * 0.9 ** np.arange(n + 12)
    assert worst(forecast(months(noisy(mean, size=0.03)[:n]), 12), mean[n:]) < 0.2


@pytest.mark.parametrize("n_zeros", [1, 3, 10])
def test_an_item_that_was_launched_two_months_ago_is_no_slow_mover(n_zeros):
    assert worst(quick(months([0] * n_zeros + [500, 520]), 6), 520) < 0.2


def test_a_closing_credit_note_that_exceeds_a_months_sales_keeps_the_floor():
    table = quick(months([*noisy(np.full(24, 100.0), size=0.1), -250]), 6)
    assert table.min() >= 0 and worst(table, 100) < 0.15


def test_a_few_sales_with_as_many_returns_are_slow_demand():
    point = quick(days([0, 0, 0, 0, 0, 6.4, -0.5, -0.3, 5.6, 0]), 7, "zeros=real")[:, 0]
    assert 0.5 < point.min() <= point.max() < 3


@pytest.mark.parametrize("n", [9, 12, 13])
def test_a_first_january_after_the_peak_is_no_incomplete_month(n):
    dates = pd.date_range(end="2026-01-01", periods=n, freq="MS")
    y = dated(dates, noisy(500 * np.array([0.7, 0.8, *[1] * 8, 2, 3])[dates.month - 1]))
    assert quick(y, 8)[:, 0].mean() < 700 and "incomplete" not in note(y)


def test_a_summer_product_has_wide_limits_in_summer_after_a_quiet_winter():
    dates = pd.date_range("2023-11-06", periods=96, freq="7D")
    mean = 3 + 300 * (1 + 0.95 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 190) / 365.25)) ** 2
    y = np.random.default_rng(0).poisson(noisy(mean, size=0.2))
    _, lower, upper = quick(dated(dates, y[:70]), 26).T
    assert np.mean((lower < y[70:]) & (y[70:] < upper)) > 0.8


@pytest.mark.parametrize("since", [16, 20, 28])
def test_a_season_does_not_outlive_a_collapse(since):
    year = np.array([36, 2, 0.4, 1, 4, 8, 13, 17, 22, 26, 31, 35])
    level = np.concatenate((np.full(40, 1000.0), 1000 * 0.6 ** np.arange(1, 12), np.full(since, 2.0)))
    y = noisy(level * np.resize(year, len(level)), since, 0.2).round()
    assert 0.4 < quick(months(y), 12)[:, 0].sum() / (2 * year.sum()) < 2.5
