"""AUTO on histories with one-offs, disruptions and steps."""

import numpy as np
import pandas as pd
import pytest
from functions.auto.support import WEEK, dated, forecast, noisy, note, quick, worst
from numpy.testing import assert_allclose
from support import months, noise, numbers

import xlforecast as xl

# The frequency, the periods in a year, the history, the horizon, and the periods in a month.
KINDS = pytest.mark.parametrize(
    ("frequency", "year", "n", "h", "month"),
    [("MS", 12, 60, 12, 1), ("7D", 52.18, 170, 52, 4), ("D", 365.25, 500, 28, 30)],
    ids=["months", "weeks", "days"],
)


def sales(frequency, year, count):
    t = np.arange(count)
    mean = (
        400 * (1 + 0.2 * np.sin(2 * np.pi * t / year)) * (np.resize(WEEK, count) if frequency == "D" else 1)
    )
    return pd.date_range("2019-04-01", periods=count, freq=frequency), mean


@KINDS
@pytest.mark.parametrize("factor", [0, 8])
def test_a_one_off_is_named_and_does_not_come_back(frequency, year, n, h, month, factor):
    dates, mean = sales(frequency, year, n + h)
    y = noisy(mean)[:n]
    y[-5] *= factor
    table = forecast(dated(dates, y), h)
    assert worst(table, mean[n:]) < 0.12 and (table[:, 2] < 1.4 * mean[n:]).all()
    assert f"{dates[n - 5]:%Y-%m-%d} is" in note(dated(dates, y)) and "one-off" in note(dated(dates, y))


@KINDS
def test_a_last_value_that_may_be_either_is_set_aside_and_widens_the_interval(frequency, year, n, h, month):
    dates, mean = sales(frequency, year, n + h)
    y = noisy(mean)[:n]
    y[-1] *= 5
    table = quick(dated(dates, y), h)
    assert worst(table, mean[n:]) < 0.12 and (table[:, 2] > 4.5 * table[:, 0]).all()
    assert (table[:, 1] > 0.7 * table[:, 0]).all() and "allow for it to last" in note(dated(dates, y))


@KINDS
@pytest.mark.parametrize("factor", [0.1, 2.5])
def test_a_step_lasts_and_is_neither_trend_nor_season(frequency, year, n, h, month, factor):
    dates, mean = sales(frequency, year, n + h)
    mean[n - 5 * month :] *= factor
    y = dated(dates, noisy(mean)[:n])
    table = quick(y, h)
    assert worst(table, mean[n:]) < 0.13 and (table[:, 2] < 1.4 * mean[n:]).all()
    assert f"From {dates[n - 5 * month]:%Y-%m-%d}" in note(y) and "lasting step" in note(y)


@KINDS
def test_a_lockdown_stays_out_of_the_season(frequency, year, n, h, month):
    dates, mean = sales(frequency, year, n + h)
    y, start = noisy(mean)[:n], n - round(year) - month
    y[start : start + 4 * month] *= np.repeat([0.3, 0.1, 0.2, 0.5], month)
    assert worst(quick(dated(dates, y), h), mean[n:]) < 0.13 and "disruption" in note(dated(dates, y))


@KINDS
@pytest.mark.parametrize("factor", [0, 0.1])
@pytest.mark.parametrize("back", [1, 2, 3])
def test_a_stock_out_that_has_just_ended_is_no_step(frequency, year, n, h, month, factor, back):
    dates, mean = sales(frequency, year, n + h)
    y, start = noisy(mean, size=0.08)[:n], n - back - max(2, month // 3)
    y[start : n - back] *= factor
    assert worst(quick(dated(dates, y), h), mean[n:]) < 0.2
    found = note(dated(dates, y))
    assert (
        f"from {dates[start]:%Y-%m-%d} to {dates[n - back - 1]:%Y-%m-%d}" in found and "one-off" not in found
    )


@pytest.mark.parametrize("y", [[500, 520, 480, 0, 0, 510], [480, 500, 530, 0, 0, 0, 520, 490, 510]])
def test_a_stock_out_in_a_short_history_is_not_intermittent_demand(y):
    assert worst(quick(months(y), 6), 505) < 0.1


@pytest.mark.parametrize("length", [5, 10, 14])
def test_the_limits_allow_for_a_daily_stock_out_to_end_or_to_go_on(length):
    dates, mean = sales("D", 365.25, 528)
    y = noisy(mean, size=0.1)[:500]
    y[-length:] *= 0.05
    _, lower, upper = quick(dated(dates, y), 28).T
    assert (lower < 0.1 * mean[500:]).all() and (upper > 0.8 * mean[500:]).all()
    assert "the limits allow" in note(dated(dates, y))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_step_is_found_in_noisy_months(seed, factor):
    y = months(noisy(np.repeat([500.0, 500 * factor], [42, 6]), seed, 0.1))
    assert worst(quick(y, 12), 500 * factor) < 0.2 and "lasting step" in note(y)


def test_a_few_months_that_go_one_way_by_chance_hide_no_step():
    y = months([1275, 1188, 714, 981, 1270, 1688])
    assert quick(y, 12)[:, 0].max() < 1800 and "step" not in note(y)


@pytest.mark.parametrize("n", [14, 20, 36])
def test_one_large_order_among_small_counts_is_a_one_off(n):
    y = np.random.default_rng(n).poisson(3.5, n).astype(float)
    y[-7] = 60
    assert quick(months(y), 12)[:, 0].max() < 6 and "one-off" in note(months(y))


@pytest.mark.parametrize(("value", "words"), [(0, "100% below"), (100, "90% below"), (4000, "4.0 times")])
def test_a_warning_gives_the_size_that_the_data_shows(value, words):
    y = noisy(np.full(40, 1000.0), size=0.005)
    y[[10, 30]] = 0, value
    assert f"{months(y)[30][0]:%Y-%m-%d} is {words}" in note(months(y))


@pytest.mark.parametrize("first", [4, 5])
def test_an_outage_at_a_feast_gives_no_weekday_a_false_peak(first):
    y = np.resize(np.roll([700.0, 450, 90, 1000, 160, 430, 150], first), 88) * np.sin(np.arange(1, 89) / 60)
    y[-6:] = 0
    rows = dated(pd.date_range(end="2016-02-10", periods=88), y)
    assert 800 < quick(rows, 14, "zeros=real")[:, 0].max() < 1400


def test_the_month_that_catches_up_after_a_stock_out_is_not_the_new_level():
    y = noisy(np.append(np.full(26, 500.0), [0, 0, 0, 900]), size=0.08)
    assert worst(quick(months(y), 12), 500) < 0.15


def test_an_invoice_and_its_credit_note_cancel():
    y = noisy(np.full(30, 40_000.0), size=0.1)
    y[-2:] += 200_000, -200_000
    assert worst(quick(months(y), 12), 40_000) < 0.15 and "credit note" in note(months(y))


def test_orders_that_came_a_month_early_are_no_step():
    y = noisy(np.append(np.full(34, 1000.0), [1750, 300]))
    assert worst(quick(months(y), 12), 1000) < 0.15 and "incomplete" not in note(months(y))


def test_a_closing_peak_like_earlier_ones_is_expected_to_pass_as_they_did():
    y = noisy(np.full(90, 200.0), size=0.1)
    y[[20, 21, 55, 56, 88, 89]] *= 3
    assert worst(quick(dated(sales("7D", 52, 90)[0], y), 26), 200) < 0.2


@pytest.mark.parametrize("n", [60, 104])
def test_a_history_that_ends_in_the_yearly_shutdown_goes_on_after_it(n):
    dates = pd.date_range(end="2025-12-29", periods=n, freq="7D")
    y = noisy(np.where(dates.isocalendar().week.isin([52, 1]), 5000.0, 50_000.0), size=0.1)
    assert np.median(quick(dated(dates, y), 26)[:, 0]) == pytest.approx(50_000, 0.2)


def test_a_lockdown_long_ago_does_not_make_a_later_drop_pass():
    y = noisy(np.repeat([500.0, 200, 500, 250], [10, 8, 48, 6]))
    assert worst(quick(months(y), 12), 250) < 0.2


def test_a_last_month_far_below_all_of_a_noisy_history_does_not_drag_the_forecast_down():
    y = np.append(noisy(np.full(30, 1000.0), size=0.2), 350)
    assert quick(months(y), 12, "partial=keep")[:, 0].mean() > 880 and "one-off" in note(
        months(y), "partial=keep"
    )


def test_a_peak_in_every_quarter_is_a_season():
    mean = np.resize([2000.0, 30_000, 2000], 32)
    assert worst(quick(months(noisy(mean)[:20]), 12), mean[20:]) < 0.25


def test_growth_that_has_just_taken_off_is_no_step():
    y = [*(1600 + 2.0 * np.arange(12) ** 2), 2220, 2500]
    assert quick(y, 1)[0, 2] > 2800 and not note(y)


def test_a_gap_before_a_last_spike_is_no_second_high_value():
    mean = sales("MS", 12, 60)[1]
    y = months(noisy(mean)[:48])
    y[-2][1], y[-1][1] = None, 8 * y[-1][1]
    assert worst(quick(y, 12), mean[48:]) < 0.12


def test_a_recovery_that_is_under_way_goes_on():
    mean = 1000 * np.exp(np.append(np.zeros(50), -1.2 * 0.8 ** np.arange(18)))
    y = months(noisy(mean, size=0.02)[:56])
    assert worst(forecast(y, 12), mean[56:]) < 0.1 and "goes on fading" in note(y)


def test_a_jump_at_the_end_of_a_series_whose_changes_last_is_its_new_level():
    y = 1000 + 5 * noise(60, 4).cumsum()
    y[-1] -= 200
    point, lower, upper = quick(y, 3).T
    assert (abs(point - y[-1]) < 15).all() and (upper > y[-2]).all() and (lower > y[-1] - 60).all()


@pytest.mark.parametrize("n", [24, 25, 36])
@pytest.mark.parametrize("month", [0, 7, 11])
def test_a_spike_that_comes_every_year_is_a_season(n, month):
    mean = np.where(np.arange(n + 12) % 12 == month, 600.0, 100.0)
    y = months(noisy(mean)[:n])
    assert worst(quick(y, 12), mean[n:]) < 0.15 and not note(y)


def test_frequent_spikes_are_how_a_series_sells_and_stay_in_its_mean():
    y = noisy(np.where(np.random.default_rng(3).random(120) < 0.15, 400.0, 100.0))
    assert quick(y, 6)[:, 0].mean() > 120 and not note(y)


def test_outliers_keep_leaves_a_spike_in():
    y = noisy(np.full(36, 100.0))
    y[-2] = 900
    assert quick(months(y), 12, "outliers=keep")[:, 0].mean() > 120 > quick(months(y), 12)[:, 0].mean()
    assert not note(months(y), "outliers=keep")


@pytest.mark.parametrize("seed", range(4))
def test_cleaning_does_not_depend_on_the_unit(seed):
    y = noisy(sales("MS", 12, 50)[1], seed)
    y[30:] *= 2
    y[10 + seed] *= 5
    assert_allclose(quick(months(1e6 * y), 6), 1e6 * quick(months(y), 6), rtol=1e-4)


def test_an_anomaly_after_the_origin_does_not_reach_a_backtest():
    y = noisy(sales("MS", 12, 48)[1])
    y[41] *= 3  # a one-off at the origin, which the later values would show to be a step
    y[42:] *= 3
    rows = xl.TS_BACKTEST(months(y), None, 6, 1, "output=forecasts")[1:]
    assert_allclose([row[4] for row in rows], numbers(xl.TS_FORECAST(months(y[:42]), 6))[:, 0])
    assert max(row[4] for row in rows) < 600
