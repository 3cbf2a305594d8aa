"""AUTO's calendar: public holidays, feasts, days of the month, working days and the user's own events."""

import re
from datetime import datetime

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from functions.auto.support import WEEK, dated, forecast, noisy, note, quick, words, worst
from numpy.testing import assert_allclose
from support import noise, numbers, refusal

import xlforecast as xl

DAYS = pd.date_range("2021-03-01", "2023-12-31")
N = 800  # to 9 May 2023
USUAL = 500 * np.resize(WEEK, len(DAYS))
MONTHS = pd.date_range("2015-01-01", periods=121, freq="MS")
WEEKS = pd.date_range("2019-01-07", periods=312, freq="7D")
EASTERS = pd.DatetimeIndex([easter(year) for year in range(2015, 2025)])
LUNAR_DAYS = (219, 208, 128, 216, 205, 125, 212, 201, 122, 210)
LUNAR = pd.DatetimeIndex([f"{2015 + i}0{day}" for i, day in enumerate(LUNAR_DAYS)])


def is_holiday(calendar, dates=DAYS):
    known = holidays.country_holidays(*calendar.split("-"))
    return np.array([day in known for day in dates.date])


def counts(starts, dates):
    """How many of the dates fall in each period."""
    return np.diff(dates.searchsorted(starts), append=len(dates))


@pytest.mark.parametrize(("calendar", "factor"), [("US", 0.3), ("DE", 0.5), ("GB-ENG", 0.4), ("CN", 1.8)])
def test_the_calendar_that_the_history_follows_is_found_named_and_forecast(calendar, factor):
    mean = USUAL * np.where(is_holiday(calendar), factor, 1)
    y = dated(DAYS, noisy(mean)[:N])
    assert worst(quick(y, len(DAYS) - N), mean[N:]) < 0.15
    assert f"holidays of {calendar}, which the history follows" in words(y) and not note(y)


def test_a_given_country_needs_only_a_few_holidays_and_none_turns_them_off():
    mean, rows = USUAL * np.where(is_holiday("FR"), 0.4, 1), slice(0, 120)
    y = dated(DAYS, noisy(mean)[rows])  # to 28 June, so Bastille Day has not come yet
    assert worst(forecast(y, 30, options="country=France"), mean[120:150]) < 0.15
    assert quick(y, 30, "country=none")[15, 0] > 400 and "holidays of" not in words(y, options="country=none")


def test_a_shop_that_closes_on_holidays_is_forecast_to_close():
    closed = is_holiday("US")
    table = quick(dated(DAYS, noisy(USUAL * ~closed)[:N]), len(DAYS) - N)
    assert table[closed[N:], 0].max() < 25 and table[~closed[N:], 0].min() > 200 and table.min() >= 0


def test_hours_of_a_holiday_are_like_a_sundays():
    hours = pd.date_range("2021-05-01", "2022-07-05 23:00", freq="h")
    is_off, hour = is_holiday("US", hours) | (hours.day_of_week > 4), hours.hour.to_numpy()
    mean = 100 + np.where(
        is_off, 100 * np.exp(-(((hour - 14) / 4) ** 2)), 400 * np.exp(-(((hour - 9) / 3) ** 2))
    )
    assert worst(quick(dated(hours, noisy(mean)[:-96]), 96), mean[-96:]) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_noise_follows_no_calendar(seed):
    assert "allows for a season of 7" in (said := words(dated(DAYS, noisy(USUAL, seed)[:N])))
    assert said.count("It allows for") == 1 and "repeats every" not in said


@pytest.mark.parametrize(
    "is_peak",
    [
        DAYS.day == 1,
        DAYS.is_month_end,
        (DAYS.month == 2) & (DAYS.day == 14) | (DAYS.month == 5) & (DAYS.day_of_week == 6) & (DAYS.day < 8),
        (DAYS.month == 11) & (DAYS.day_of_week == 4) & (DAYS.day > 22) & (DAYS.day < 30),
        (DAYS.month == 12) & (DAYS.day > 26),
    ],
    ids=["first of the month", "last", "the firm's own days", "Black Friday", "turn of the year"],
)
def test_a_day_that_stands_out_each_month_or_year_does_so_again(is_peak):
    mean, n = USUAL * np.where(is_peak, 3, 1), 760
    assert is_peak[n:].any() and worst(quick(dated(DAYS, noisy(mean)[:n]), len(DAYS) - n), mean[n:]) < 0.15


@pytest.mark.parametrize(
    "lift",
    [
        0.8 * (WEEKS.isocalendar().week.to_numpy() == 51),
        counts(WEEKS, EASTERS[4:] - np.timedelta64(1, "D")),
        2
        * counts(
            WEEKS,
            pd.DatetimeIndex(
                [pd.date_range(f"{y}-11-23", periods=1, freq="W-FRI")[0] for y in range(2019, 2025)]
            ),
        ),
    ],
    ids=["week 51", "Easter", "Black Friday"],
)
def test_a_weekly_peak_stays_sharp_and_in_its_week(lift):
    mean = 200.0 * (1 + lift)
    assert worst(forecast(dated(WEEKS, noisy(mean)[:208]), 104), mean[208:]) < 0.12


@pytest.mark.parametrize(
    ("feasts", "factor", "name"), [(EASTERS, 0.4, "Easter"), (LUNAR, -0.4, "lunar new year")]
)
def test_a_feast_moves_trade_between_months(feasts, factor, name):
    mean = 900 * (1 + factor * counts(MONTHS[:120], feasts))
    y = dated(MONTHS, noisy(mean, size=0.02)[:96])
    assert worst(forecast(y, 24), mean[96:]) < 0.1 and name in words(y)


@pytest.mark.parametrize("country", ["none", "DE"])
def test_a_month_sells_by_its_working_days(country):
    bounds = MONTHS.to_numpy().astype("M8[D]")
    off = [] if country == "none" else list(holidays.country_holidays(country, years=range(2015, 2026)))
    mean = 50.0 * np.busday_count(bounds[:-1], bounds[1:], holidays=off)
    assert (
        worst(quick(dated(MONTHS, noisy(mean, size=0.01)[:48]), 24, f"country={country}"), mean[48:72]) < 0.03
    )


def test_a_fiscal_period_sells_by_its_weeks_the_fifty_third_too():
    weeks = np.tile([4, 4, 5], 20)
    weeks[-1] += 1  # the year to 1 January 2022, the Saturday nearest to the month's end
    weeks = np.roll(weeks, -12)[:48]
    ends = pd.Timestamp("2016-12-31") + pd.to_timedelta(7 * weeks.cumsum(), unit="D")
    table = xl.TS_FORECAST(dated(ends, noisy(100.0 * weeks, size=0.02)[:36]), 12)
    assert table[-1][0] == datetime(2021, 1, 2) and worst(numbers(table), 100.0 * weeks[36:]) < 0.07


def test_events_have_their_own_effects_and_only_real_ones_spread_to_the_days_around():
    fairs, sales = np.arange(20, 340, 45), np.arange(33, 340, 51)
    mean = USUAL[:340].copy()
    mean[fairs] *= 2
    mean[fairs + 1] *= 0.6
    mean[sales] *= 1.4
    x = [[DAYS[t].to_pydatetime(), name] for name, at in (("Fair", fairs), ("Sale", sales)) for t in at]
    y = dated(DAYS, noisy(mean)[:280])
    assert worst(forecast(y, 60, x), mean[280:]) < 0.08
    assert "Fair changes the forecast by +" in words(y, x) and "Fair, 1 day after changes" in words(y, x)


def test_components_say_what_each_holiday_and_one_off_was_worth():
    y = noisy(USUAL * np.where(is_holiday("US"), 0.3, 1))[:N]
    y[400] += 4000
    table = xl.TS_FORECAST(pd.Series(y, DAYS[:N]), output="components")
    assert table.loc["2021-11-25", "Thanksgiving Day"] == pytest.approx(-0.7 * 525, rel=0.15)
    assert table["One-off"].iloc[400] == pytest.approx(4000, rel=0.02)
    assert np.count_nonzero(table["Thanksgiving Day"]) == 2 and np.count_nonzero(table["One-off"]) == 1


def test_a_backtest_sees_nothing_after_its_origin():
    y = noisy(USUAL * np.where(is_holiday("US"), 0.3, 1))[:430]
    later = np.append(y[:400], 5 * y[400:] + 900 * (noise(30) > 1))
    first, second = (
        np.array(
            [
                row[4:5] + row[6:]
                for row in xl.TS_BACKTEST(dated(DAYS, each), None, 30, 1, "output=forecasts")[1:]
            ]
        )
        for each in (y, later)
    )
    assert_allclose(first, second, rtol=1e-12)
    assert_allclose(first, quick(dated(DAYS, y[:400]), 30), rtol=1e-12)


@pytest.mark.parametrize(
    ("y", "country", "said"),
    [
        (dated(DAYS, USUAL[:50]), "Germny", "did you mean Germany?"),
        (dated(DAYS, USUAL[:50]), "US-ZZ", "no region of US"),
        (list(USUAL[:50]), "US", "country needs dates"),
    ],
)
def test_a_country_that_cannot_apply_is_refused(y, country, said):
    assert said in refusal(xl.TS_FORECAST, y, f"country={country}")


@pytest.mark.parametrize(
    ("calendar", "options", "days_a_week", "pattern"),
    [("US", "", 5, WEEK), ("US", "country=US", 5, [1.0]), ("DE", "", 6, WEEK), ("FR", "", 7, WEEK)],
)
def test_holidays_that_never_have_a_row_are_closed_days(calendar, options, days_a_week, pattern):
    is_worked = DAYS.day_of_week < days_a_week
    mean, dates = (500 * np.resize(pattern, len(DAYS)))[is_worked], DAYS[is_worked]
    is_open, n = ~is_holiday(calendar, dates), is_worked[:N].sum()
    y = [
        row
        for row, has_row in zip(dated(dates, noisy(mean, size=0.1)[:n]), is_open[:n], strict=True)
        if has_row
    ]
    table = quick(y, len(dates) - n, options)
    assert not table[~is_open[n:]].any() and worst(table[is_open[n:]], mean[n:][is_open[n:]]) < 0.15
    assert f"most holidays of {calendar}" in words(y, None, options)


def test_a_shop_that_closes_only_on_christmas_day_is_open_on_other_holidays():
    is_christmas = (DAYS.month == 12) & (DAYS.day == 25)
    y = [row for row in dated(DAYS, noisy(USUAL)[:N]) if (row[0].month, row[0].day) != (12, 25)]
    assert ((quick(y, len(DAYS) - N, "country=US")[:, 0] == 0) == is_christmas[N:]).all()


def test_a_price_goes_on_over_a_holiday_that_never_has_a_row():
    dates = DAYS[(DAYS.day_of_week < 5) & ~is_holiday("US")]
    assert quick(dated(dates, 100 + noise(550, 1).cumsum()), 150, "country=US")[:, 0].min() > 50


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_slow_mover_is_closed_on_holidays_only_if_it_never_sold_on_them(is_closed):
    y = np.random.default_rng(1).poisson(np.where(is_holiday("US") & is_closed, 0, 0.9))[:N]
    point = quick(dated(DAYS, y), len(DAYS) - N, "country=US; zeros=real")[:, 0]
    assert ((point == 0) == (is_holiday("US")[N:] & is_closed)).all()


def test_a_holiday_with_no_sales_is_said_to_lose_them_all():
    y = dated(DAYS, noisy(USUAL * ~is_holiday("DE"))[:N])
    sizes = re.findall(r" (-[\d.]+)%", words(y))
    assert len(sizes) == 4 and all(float(each) < -97 for each in sizes)


@pytest.mark.parametrize("hour", [10, 13, 24])
def test_hours_of_an_unlisted_holiday_do_not_lower_the_next_days(hour):
    times, n = pd.date_range("2022-03-07", periods=24 * 48, freq="h"), 24 * 43 + hour
    is_off = (times.day_of_week > 4) | (np.arange(len(times)) // 24 == 43)
    mean = 4000 + np.where(is_off, 1500, 4000) * np.exp(-(((times.hour.to_numpy() - 13) / 5) ** 4))
    y = dated(times, noisy(mean, size=0.02)[:n])[5:]
    assert worst(quick(y, 48), mean[n : n + 48]) < 0.06 and "like another weekday" in words(y)
