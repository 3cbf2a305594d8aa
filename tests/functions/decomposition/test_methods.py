"""What the decompositions do with a sheet's data, and what holds for every method."""

import calendar
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from support import AIR, DATA, SP500, assert_same, column, months, noise, refusal, without

import xlforecast as xl

METHODS = ("classical", "stl", "x11", "seats")
every_method = pytest.mark.parametrize("method", METHODS)
both_forms = pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
MONTHS = list(calendar.month_name)[1:]
WEEKDAYS = list(calendar.day_name)
PATTERN = np.array([-30.0, -20, -9, 0, 11, 25, 40, 31, 5, -14, -42, 3])


def adjust(y, method, options="", period=None):
    return xl.SEASONAL_ADJUST(y, period, method, options)


def factors(y, period=None, method="classical", options="seasonal=additive"):
    return {row[0]: row[1] for row in adjust(y, method, f"output=factors; {options}", period)[1:]}


def summary(y, options="", period=None, method=None):
    table = adjust(y, method, f"output=summary; {options}", period)
    notes = " ".join(row[1] for row in table if row[0] == "Note")
    return {row[0]: tuple(row[1:]) for row in table} | {"Note": notes}


def dated(dates, effect):
    """A line, plus the effect of each date."""
    return [
        [day, 200 + 0.01 * t + effect(day)] for t, day in enumerate(pd.DatetimeIndex(dates).to_pydatetime())
    ]


@every_method
@both_forms
def test_parts_make_up_the_series(method, seasonal):
    table = adjust(AIR, method, f"seasonal={seasonal}; output=components")
    trend, season, remainder, adjusted = (column(table, i) for i in range(1, 5))
    join, kind = (np.add, "") if seasonal == "additive" else (np.multiply, " factor")
    assert table[0] == ["Month", "Trend", f"Seasonal{kind}", f"Remainder{kind}", "Adjusted"]
    assert join(adjusted, season) == pytest.approx(DATA["air"])
    assert join(trend, remainder)[6:-6] == pytest.approx(adjusted[6:-6])
    assert np.isnan(trend).sum() == 12 * (method == "classical")
    for i, output in enumerate(("trend", "seasonal", "remainder", "adjusted"), 1):
        alone = adjust(AIR, method, f"seasonal={seasonal}; output={output}")
        assert_same(alone, [[row[0], row[i]] for row in table], rel=0)


@every_method
@both_forms
@pytest.mark.parametrize("scale", [1e-9, 1e90])
def test_unit_only_scales_the_result(method, seasonal, scale):
    plain, scaled = (
        np.ravel(adjust(by * DATA["wine"], method, f"seasonal={seasonal}", 12)) for by in (1, scale)
    )
    np.testing.assert_allclose(scaled / scale, plain, rtol=1e-6)


@every_method
def test_a_known_season_is_recovered_and_the_level_is_kept(method):
    t = np.arange(180)
    season = 1 + np.resize(PATTERN, 180) / 60
    y = 500 * 1.004**t * season * np.exp(0.02 * noise(180))
    assert adjust(y, method, "output=multiplicative") == 1
    assert np.ravel(adjust(y, method, "output=seasonal")) == pytest.approx(season, rel=0.035)
    assert np.sum(adjust(y, method)) == pytest.approx(y.sum(), rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_the_form_that_made_the_data_is_chosen(seed):
    trend, season, errors = np.linspace(100, 300, 72), np.resize(PATTERN, 72), 3 * noise(72, seed)
    assert xl.DECOMPOSE(trend + season + errors, 12, "output=multiplicative") == 0
    assert xl.DECOMPOSE(trend * (1 + (season + errors) / 200), 12, "output=multiplicative") == 1


@every_method
@pytest.mark.parametrize("first", [0, 4, 11])
def test_months_have_their_own_factors_whatever_the_start_and_order(method, first):
    rows = dated(pd.date_range("2015-01", periods=80, freq="ME")[first:], lambda day: PATTERN[day.month - 1])
    for each in (rows, rows[::-1]):
        found = factors(each, method=method)
        assert list(found) == MONTHS
        assert list(found.values()) == pytest.approx(PATTERN, abs=0.05)
    assert_same(adjust(rows[::-1], method), adjust(rows, method)[::-1], rel=0)


def test_a_moving_season_is_given_as_it_last_stood():
    beside = dict(adjust(AIR[:-5], "x11", "output=seasonal")[1:])
    table = adjust(AIR[:-5], "x11", "output=factors")
    assert table[0] == ["Season", "Factor", "Latest period"]
    assert [row[2] for row in table[1:]] == [datetime(1959 + (m < 8), m, 1) for m in range(1, 13)]
    assert [row[1] for row in table[1:]] == [beside[row[2]] for row in table[1:]]


@pytest.mark.parametrize(
    ("frequency", "names"),
    [
        ("QS-JAN", ["Q1", "Q2", "Q3", "Q4"]),
        ("BQE-DEC", ["Q1", "Q2", "Q3", "Q4"]),
        ("QE-JAN", MONTHS[::3]),
        ("QS-FEB", MONTHS[1::3]),
        ("QS-DEC", MONTHS[2::3]),
    ],
)
def test_only_calendar_quarters_are_numbered(frequency, names):
    effects = [5, -1, -7, 3]
    rows = dated(
        pd.date_range("2015-06", periods=22, freq=frequency), lambda day: effects[(day.month - 1) // 3]
    )
    found = factors(rows)
    assert list(found) == names and list(found.values()) == pytest.approx(effects)


@pytest.mark.parametrize(("letter", "period", "name"), [("Q", 4, "Q2"), ("M", 12, 2)])
def test_fiscal_labels_keep_their_own_numbers(letter, period, name):
    rows = [
        [f"FY{2010 + t // period} {letter}{t % period + 1}", 9.0 + (t % period == 1)] for t in range(2, 50)
    ]
    found = factors(rows)
    assert max(found, key=found.get) == name


def test_undated_positions_count_from_the_first_row():
    y = 100 + np.resize(PATTERN, 60) + 0.01 * noise(60)
    for options in ("seasonal=additive", "seasonal=additive; start=6"):
        assert factors(y, options=options) == pytest.approx(dict(enumerate(PATTERN, 1)), abs=0.02)
    assert summary(y)["Season length"] == (12, "detected in the values")


@pytest.mark.parametrize("method", ["classical", "stl"])
def test_holidays_do_not_put_the_weekdays_out_of_step(method):
    effects = [-20, -5, 0, 7, 18]
    rows = dated([row[0] for row in SP500[1:600]], lambda day: effects[day.weekday()])
    found = factors(rows, method=method)
    assert list(found) == WEEKDAYS[:5] and list(found.values()) == pytest.approx(effects, abs=0.1)
    table = adjust(rows, method, "seasonal=additive")
    assert [row[0] for row in table] == [row[0] for row in rows]
    assert [row[1] for row in table] == pytest.approx(200 + 0.01 * np.arange(599), abs=0.1)
    assert "taken for holidays" in summary(rows)["Note"]
    prices = SP500[1:600]  # which have no weekly pattern, so that their holidays are no periods
    assert "Holidays" in summary(prices, period=5)["Note"]
    assert "Holidays" not in str(summary(prices, period=21))


def test_hours_and_their_week_are_separated_and_named():
    hours = pd.date_range("2024-01-03 05:00", periods=1100, freq="h")
    rows = dated(hours, lambda moment: 24 * (moment.hour == 13) + 14 * (moment.weekday() == 5))
    table = xl.STL_DECOMPOSE([["Hour", "Load"], *rows], "168 24", "seasonal=additive")
    assert table[0][4:] == ["Adjusted", "Seasonal 24", "Seasonal 168"]
    assert column(table, 5) + column(table, 6) == pytest.approx(column(table, 2))
    assert column(table, 4) == pytest.approx(203 + 0.01 * np.arange(1100), abs=0.3)
    found = factors(rows, "24 168", "stl")
    assert [list(found)[i] for i in (0, 23, 24, -1)] == ["00:00", "23:00", "Monday 00:00", "Sunday 23:00"]
    assert max(found, key=found.get) == "13:00" and found["Saturday 09:00"] > found["Friday 09:00"] + 10
    swapped = (
        xl.STL_DECOMPOSE(rows, p, f"seasonal_window={w}") for p, w in (("24 168", "7 21"), ("168 24", "21 7"))
    )
    assert next(swapped) == next(swapped)


def test_weeks_and_days_of_the_year_are_named_as_in_the_latest_year():
    weeks = dated(
        pd.date_range("2021-03-01", periods=160, freq="7D"), lambda day: 9 * (day.isocalendar().week == 30)
    )
    days = dated(pd.date_range("2021-03-01", periods=900), lambda day: 9 * ((day.month, day.day) == (7, 4)))
    for found, name in ((factors(weeks), "Week 30"), (factors(days, 365), "4 July")):
        assert max(found, key=found.get) == name
    assert "a little over 52" in summary(weeks)["Note"]


@every_method
def test_a_gap_is_filled_for_the_estimates_and_shown_as_a_gap(method):
    rows = [[day, None if t == 78 else value] for t, (day, value) in enumerate(AIR[1:])]
    table, whole = (adjust(each, method, "output=components") for each in (rows, AIR[1:]))
    assert np.isnan(table[78][1:]).tolist() == [False, False, True, True]
    assert [row[2] for row in table] == pytest.approx([row[2] for row in whole], rel=0.01)
    assert_same(adjust(rows[:78] + rows[79:], method, "output=components"), table[:78] + table[79:])
    assert adjust(rows, method, "missing=interpolate")[78][1] == pytest.approx(whole[78][4], rel=0.04)
    assert adjust(rows, method, "output=missing") == 1


def test_a_month_that_never_has_a_value_gets_no_factor():
    rows = months(without(DATA["air"], slice(7, None, 12)))
    assert [name for name, value in factors(rows).items() if np.isnan(value)] == ["August"]
    assert "never has a value" in summary(rows)["Note"]


def test_robust_stl_leaves_an_outlier_in_the_remainder_and_other_methods_warn_of_it():
    y = 100 + np.resize(PATTERN, 96) + noise(96) + 500 * np.eye(96)[40]
    robust, plain = (factors(y, 12, "stl", f"seasonal=additive; robust={word}") for word in ("yes", "no"))
    assert robust[5] == pytest.approx(PATTERN[4], abs=1.5) and plain[5] > PATTERN[4] + 20
    assert "outlier in row 41" in summary(y, period=12, method="seats")["Note"]
    assert "outlier" not in summary(y, period=12, method="stl")["Note"]


def test_summary_states_the_automatic_choices():
    found = summary(AIR)
    assert found["Method"][0].startswith("X-11") and found["Method"][1] == "automatic"
    assert found["Seasonal"] == ("multiplicative", "the better fit") and not found["Note"]
    assert summary(AIR, "henderson=23")["Henderson trend's length"] == (23, "given")
    assert summary(AIR[:36])["Method"][0] == summary(AIR, period=4)["Method"][0] == "STL"
    assert "under three seasons" in summary(AIR[:36])["Note"]
    assert "weak" in summary(months(noise(120)))["Note"]
    assert summary(months(noise(120)))["Seasonal"] == ("additive", "not all values are above zero")


DAYS = [[datetime(2024, 1, 1) + timedelta(t), value] for t, value in enumerate(50 + noise(90))]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((AIR[:24],), "at least 24"),
        ((AIR[:36], None, "x11"), "at least 36"),
        ((noise(200),), "no season"),
        ((DAYS, None, "seats"), "months and quarters"),
        ((SP500, 7), "use 5 for a week"),
        ((SP500, "5 252"), "261 for a year"),
        ((AIR, "12 12"), "twice"),
        ((AIR, "52,18"), "two ways"),
        ((AIR, "2 3 4 5 6 7"), "limit of 5"),
        ((AIR, "4 12", "classical"), "one season"),
        ((AIR, "robust=no"), "use method stl"),
        ((AIR, None, "seats", "henderson=9"), "use method x11"),
        ((AIR, None, "seats", "sma1=0.6"), "inadmissible"),
        ((AIR, "henderson=12"), "odd"),
        ((AIR, None, "stl", "seasonal_window=12"), "odd"),
        ((AIR, None, "stl", "seasonal_window=7 9"), "one for each"),
        ((AIR, None, "stl", "seasonal_window=periodc"), "did you mean periodic"),
        ((AIR, None, "stl", "seasonal_window=periodic; seasonal_degree=1"), "no slope"),
        ((AIR, None, "stl", "trend_jump=11"), "10 or less"),
        ((AIR, None, "stl", "robust=no; outer=3"), "remove one"),
        ((AIR, None, "stl", "output=msr"), "has no msr"),
        ((DATA["air"] - 104, 12, "seasonal=multiplicative"), "row 11 of y is 0"),
        ((10 + noise(60) + 1e6 * np.eye(60)[40], 12, "x11", "seasonal=multiplicative"), "zero or below"),
        ((without(DATA["air"], slice(10, 100)), 12), "too many"),
        ((noise(3001), 12, "x11"), "limit of 3,000"),
        ((noise(200_001), 10_000), "limit of 200,000"),
        ((noise(30_000), 12, "stl", "inner=100; outer=100"), "limit of work"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(arguments, words):
    assert words in refusal(xl.SEASONAL_ADJUST, *arguments)
