"""AUTO's intervals follow the weekday, the level and the recent errors, and are skewed where the data is."""

import numpy as np
from functions.auto.support import days, quick
from support import months, noise

T = np.arange(420)


def width(table):
    return table[:, 2] - table[:, 1]


def test_a_weekday_that_varies_more_gets_wider_limits():
    sizes = np.where(T % 7 == 5, 40, 8)
    widths = width(quick(days(500 + sizes * noise(420)), 7))
    assert widths[5] > 2.5 * np.delete(widths, 5).max()


def test_errors_in_proportion_give_limits_in_proportion():
    mean = np.resize([900, 900, 900, 900, 900, 200, 100], 420)
    widths = width(quick(days(mean * np.exp(0.1 * noise(420))), 7))
    assert 5 < widths[0] / widths[6] < 12


def test_the_limits_narrow_after_a_series_calms_down_and_widen_after_it_stirs():
    calm_first, wild_first = (np.where(T < 330, *sizes) * noise(420) for sizes in ((5, 30), (30, 5)))
    assert width(quick(days(500 + calm_first), 7)).mean() > 2 * width(quick(days(500 + wild_first), 7)).mean()


def test_skewed_data_has_skewed_limits_around_its_mean():
    y = 100 * np.exp(0.6 * noise(420))
    point, lower, upper = quick(days(y), 14).mean(axis=0)
    assert abs(point / y.mean() - 1) < 0.12 and lower > 0 and upper - point > 1.6 * (point - lower)


def test_limits_cover_daily_sales_at_their_level():
    covered = []
    for seed in range(12):
        y = np.random.default_rng(seed).poisson(np.resize([40, 40, 40, 45, 60, 25, 15], 228))
        _, lower, upper = quick(days(y[:200]), 28).T
        covered.append((lower <= y[200:]) & (y[200:] <= upper))
    assert 0.93 < np.mean(covered) < 0.99


def test_a_series_that_has_stepped_often_may_step_again():
    y = np.repeat([100, 150, 100, 160, 220.0], [30, 45, 40, 50, 30]) + noise(195)
    _, lower, upper = quick(months(y), 12).T
    assert upper[-1] > 280 and lower[-1] < 170 and upper[0] < 240
