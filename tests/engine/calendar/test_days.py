"""Dates against dateutil, pandas and the holidays package."""

import holidays
import numpy as np
import pandas as pd
from dateutil.easter import easter

from xlforecast.engine.calendar import days, public

YEARS = np.arange(1960, 2090)


def numbered(dates):
    return np.array(dates, "M8[D]").astype(np.int64).tolist()


def named(country, name):
    known = holidays.country_holidays(country, years=YEARS.tolist(), language="en_US")
    return {day.year: day for day in sorted(known.get_named(name, lookup="exact"), reverse=True)}


def test_easter():
    assert days.easter(np.arange(1800, 2300)).tolist() == numbered([easter(y) for y in range(1800, 2300)])


def test_black_friday_follows_thanksgiving():
    assert (days.black_friday(YEARS) - 1).tolist() == numbered(
        sorted(named("US", "Thanksgiving Day").values())
    )


def test_the_lunar_new_year_is_the_first_day_of_chinas_festival():
    known = {
        year: day for year, day in named("CN", "Chinese New Year (Spring Festival)").items() if year > 2013
    }
    assert public.lunar_new_year(np.array(sorted(known))).tolist() == numbered(sorted(known.values()))


def test_weeks_and_dates():
    dates = pd.date_range("1965-01-01", "2030-12-31")
    own = np.array(numbered(dates.date))
    assert (days.iso_week(own) == dates.isocalendar().week).all() and (
        days.weekday(own) == dates.day_of_week
    ).all()
    assert (days.month_and_day(own) == 100 * dates.month + dates.day).all()


def test_chance_seldom_follows_a_calendar():
    random, own = np.random.default_rng(0), np.arange(18_000, 18_730)
    assert sum(bool(public.followed(own, random.standard_t(3, len(own)))) for _ in range(100)) <= 1
