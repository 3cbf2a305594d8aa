"""AUTO on sales with zeros for the hours and the days in which a business is closed."""

import holidays
import numpy as np
import pandas as pd
import pytest
from functions.auto.support import WEEK, dated, error, noisy, note, quick, words, worst

HOURS = pd.date_range("2025-04-21", periods=24 * 84, freq="h")
DAYS = pd.date_range("2024-01-01", periods=427)


def calls(days_a_week):
    hour = HOURS.hour.to_numpy()
    is_open = (hour >= 8) & (hour < 18) & (HOURS.day_of_week < days_a_week)
    return 40 * is_open * WEEK[HOURS.day_of_week] * (1 + 0.5 * np.sin((hour - 8) / 10 * np.pi))


def counted(mean):
    return np.random.default_rng(0).poisson(noisy(mean, size=0.1)).astype(float)


@pytest.mark.parametrize("n", [24 * 21, 24 * 51 + 12, 24 * 56])
def test_closed_nights_and_weekends_stay_closed_and_the_limits_hold_in_open_hours(n):
    mean, y = calls(5)[n : n + 168], counted(calls(5))
    table, actual = quick(dated(HOURS, y[:n]), 168), y[n : n + 168]
    assert not table[mean == 0].any() and error(table, mean) < 0.15
    assert np.mean(((table[:, 1] <= actual) & (actual <= table[:, 2]))[mean > 0]) > 0.85


def test_a_few_calls_an_hour_keep_their_week():
    mean, n = calls(5) / 30, 24 * 56
    point = quick(dated(HOURS, counted(mean)[:n]), 168)[:, 0]
    assert point[120:].sum() < 0.05 * point.sum() and point.sum() == pytest.approx(mean[:168].sum(), 0.25)


@pytest.mark.parametrize("length", [24, 84])
def test_an_outage_of_whole_days_is_set_aside(length):
    mean, n = calls(7), 24 * 56
    y = counted(mean)[:n]
    y[-24 - length : -24] = 0
    assert error(quick(dated(HOURS, y), 168), mean[n : n + 168]) < 0.12
    assert "Nothing was sold on" in note(dated(HOURS, y)) and "2025-06-14" in note(dated(HOURS, y))


def test_the_hours_of_a_closed_holiday_are_zero():
    known, n = holidays.country_holidays("US"), 24 * 72
    mean = calls(5) * [day not in known for day in HOURS.date]
    y = dated(HOURS, counted(mean)[:n])
    table = quick(y, 96, "country=US")
    assert not table[48:72].any() and error(table, mean[n : n + 96]) < 0.15 and not note(y, "country=US")


@pytest.mark.parametrize("has_opened", [True, False])
@pytest.mark.parametrize("weeks", [3, 10])
def test_the_forecast_has_the_latest_opening_days(has_opened, weeks):
    is_new = np.arange(len(DAYS)) >= 399 - 7 * weeks
    mean = 200 * np.resize(WEEK, len(DAYS)) * ((DAYS.day_of_week != 4) | (is_new == has_opened))
    y, is_open = dated(DAYS, noisy(mean)[:399]), mean[399:] > 0
    table = quick(y, 28)
    assert worst(table[is_open], mean[399:][is_open]) < 0.1 and not table[~is_open].any()
    assert table.max() < 300 and "opening days have changed" in words(y)


def test_a_shutdown_of_a_five_day_business_is_no_new_start():
    mean = 200 * np.resize(WEEK, len(DAYS)) * (DAYS.day_of_week < 5)
    y = noisy(mean)[:200]
    y[-19:-3] = 0
    assert error(quick(dated(DAYS, y), 28), mean[200:228]) < 0.1 and "disruption" in note(dated(DAYS, y))


@pytest.mark.parametrize(
    ("frequency", "n", "h", "end"),
    [
        ("MS", 20, 12, "2025-11"),
        ("7D", 70, 52, "2025-07-20"),
        ("7D", 180, 52, "2025-03"),
        ("D", 800, 365, "2025-03"),
    ],
)
def test_a_summer_item_comes_back_in_summer(frequency, n, h, end):
    first = pd.date_range(end=end, periods=n, freq=frequency)[0]
    dates = pd.date_range(first, periods=n + h, freq=frequency)
    mean = 200 * (np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 190) / 365.25) - 0.1).clip(0)
    y = counted(mean)
    table, actual = quick(dated(dates, y[:n]), h, "zeros=real"), y[n:]
    assert error(table, mean[n:]) < 0.2
    assert np.mean(((table[:, 1] <= actual) & (actual <= table[:, 2]))[actual > 10]) > 0.75


def test_a_stock_out_that_began_and_ended_within_a_month_is_no_off_season():
    y = noisy(np.array([*[500.0] * 7, 200, 0, 0, 0, 250, *[500] * 5]))
    assert worst(quick(dated(pd.date_range("2024-01", periods=17, freq="MS"), y), 12), 500) < 0.2


def test_an_average_with_no_rows_on_holidays_is_not_zero_on_them():
    known = holidays.country_holidays("US")
    dates = DAYS[(DAYS.day_of_week < 5) & [day not in known for day in DAYS.date]]
    assert worst(quick(dated(dates, noisy(np.full(len(dates), 300.0), size=0.07)), 120), 300) < 0.1


@pytest.mark.parametrize(
    ("heading", "is_zero"),
    [("Avg wait", False), ("Handling time", False), ("Calls", True), ("Stock sold", True)],
)
def test_the_heading_tells_an_average_from_sales_on_a_holiday_with_no_row(heading, is_zero):
    known = holidays.country_holidays("US")
    dates = DAYS[(DAYS.day_of_week < 5) & [day not in known for day in DAYS.date]]
    y = [["Date", heading], *dated(dates, noisy(300 * WEEK[dates.day_of_week]))]
    lowest = quick(y, 120, "country=US")[:, 0].min()
    assert lowest == 0 if is_zero else lowest > 270


@pytest.mark.parametrize("usual", [0, 2000])
@pytest.mark.parametrize("is_payday", [DAYS.day == 1, DAYS.is_month_end, np.arange(len(DAYS)) % 14 == 3])
def test_payments_fall_on_their_days(usual, is_payday):
    mean = usual + 50_000.0 * is_payday
    assert error(quick(dated(DAYS, noisy(mean)[:360]), 60, "zeros=real"), mean[360:420]) < 0.1
