"""Fiscal periods and the offices' spellings are continued in their own style."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from support import assert_same, noise, refusal

import xlforecast as xl
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.reading import read_series

PERIODS = [
    "FY{yy} P{p:02}",
    "FY{y}-P{p}",
    "P{p:02} FY{yy}",
    "P{p} {y}",
    "{y}-P{p:02}",
    "{y}P{p:02}",
    "Period {p} {y}",
    "{y}/{zz} P{p:02}",
    "{y}{p:03}",
    "{p:03}.{y}",
]
STYLES = [
    *((style, parts) for style in PERIODS for parts in (12, 13)),
    *((style, 12) for style in ("FY{yy} M{p:02}", "{y}MM{p:02}", "{y}M{p:02}")),
    *((style, 4) for style in ("FY{yy} Q{p}", "Q{p} FY{yy}", "Q{p}FY{yy}", "{y}/{zz} Q{p}", "Q{p} {y}-{zz}")),
    *((style, 4) for style in ("{y}K{p}", "{y}KW{p:02}", "{nth} quarter {y}", "{y} {p}e kwartaal")),
    ("{p}. Quartal {y}", 4),
    ("FY{yy} W{p:02}", 52),
    *((style, 1) for style in ("{y}/{zz}", "{y}-{zz}", "FY{y}/{zz}", "FY{yy}/{zz}", "{y}/{z}", "{y}JJ00")),
]


def labels(style, parts, count, first=2008):
    periods = [(first + i // parts, i % parts + 1) for i in range(count)]
    nth = dict(enumerate(["1st", "2nd", "3rd", "4th"], 1))
    texts = [
        style.format(y=y, yy=f"{y % 100:02}", z=y + 1, zz=f"{(y + 1) % 100:02}", p=p, nth=nth.get(p))
        for y, p in periods
    ]
    return [int(text) if text.isdecimal() else text for text in texts]


def rows_of(times):
    return [[time, 100 + float(e)] for time, e in zip(times, noise(len(times)), strict=True)]


@pytest.mark.parametrize(("style", "parts"), STYLES)
def test_labels_are_continued_in_their_style(style, parts):
    n = 2 * parts + 12
    every = labels(style, parts, n + 60)
    rows = rows_of(every[:n])
    for cells, gaps in ((rows, []), (rows[::-1], []), (rows[:5] + rows[6:], [5])):
        series = read_series(cells)
        assert (series.season(), series.gaps.tolist()) == (parts, gaps)
        assert series.future_times(60, False) == every[n:]
    assert_same(xl.SES(rows, f"start={every[3]}; end={every[n - 2]}"), xl.SES(rows[3:-1]))


def test_a_bound_on_13_periods_may_be_spelt_otherwise():
    rows = rows_of(labels("FY{yy} P{p:02}", 13, 60))
    assert_same(xl.SES(rows, "start=2008-P7; end=P13 2010"), xl.SES(rows[6:39]))
    assert_same(xl.SES(rows, "start=2009; end=FY10"), xl.SES(rows[13:39]))


def test_a_stray_13th_period_is_named():
    times = labels("FY{yy} P{p:02}", 12, 48)
    assert '"FY09 P13"' in refusal(xl.SES, rows_of([*times[:24], "FY09 P13", *times[24:]]))


def test_a_fiscal_year_has_its_own_53rd_week():
    times = [f"FY{year} W{week:02}" for year in range(20, 25) for week in range(1, 53 + (year == 23))]
    series = read_series(rows_of(times[:-3]))
    assert (series.cells(series.stamps, True) + series.future_times(3, True), series.n_missing) == (times, 0)
    assert xl.SES(rows_of(times), 1, "end=FY23 W53")[1][0] == "FY24 W01"


@pytest.mark.parametrize("parts", [12, 13])
def test_fiscal_year_and_period_in_two_columns(parts):
    rows = [[2021 + i // parts, i % parts + 1, 50.0 + i % parts] for i in range(3 * parts)]
    table = xl.HOLTWINTERS([["Fiscal Year", "Posting Period", "Units"], *rows], 2)
    assert [(row[0], round(row[1])) for row in table[1:]] == [("FY2024 P01", 50), ("FY2024 P02", 51)]


@pytest.mark.parametrize("mark", ["*", "**", " (p)", " r", " [p]", "(P)"])
@pytest.mark.parametrize(("style", "parts"), [("{y}", 1), ("{y} Q{p}", 4), ("{y}-{p:02}", 12)])
def test_provisional_marks_are_left_off(style, parts, mark):
    times = labels(style, parts, 14)
    marked = [*times[:-2], *(f"{time}{mark}" for time in times[-2:])]
    assert_same(xl.SES(rows_of(marked)), xl.SES(rows_of(times)))


def test_the_world_bank_s_years():
    assert xl.SES(rows_of([f"{year} [YR{year}]" for year in range(1990, 2005)]), 1)[1][0] == 2005


@pytest.mark.parametrize(
    ("frequency", "write"),
    [
        ("W-SUN", lambda t: f"{t:%Y-%m-%d} - {t + timedelta(days=6):%Y-%m-%d}"),
        ("W-MON", lambda t: f"{t:%Y-%m-%d}/{t + timedelta(days=6):%Y-%m-%d}"),
        ("W-MON", lambda t: f"{t:%b %d, %Y} to {t + timedelta(days=6):%b %d, %Y}"),
        ("h", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M}"),
        ("h", "{:%Y.%m.%d %H:%M}".format),
        ("h", lambda t: int(f"{t:%Y%m%d%H}")),
        ("15min", lambda t: f"{t:%Y%m%d%H%M}"),
        ("D", pd.Timestamp.timestamp),
        ("h", lambda t: 1000 * t.timestamp()),
        ("D", "{:%d %b %y}".format),
        ("D", lambda t: f"{t:%d%b%Y}".upper()),
        ("D", lambda t: int(f"{t:%Y%j}")),
        ("MS", lambda t: round(t.year + (t.month - 0.5) / 12, 4)),
        ("MS", lambda t: round(t.year + (t.month - 1) / 12, 2)),
        ("MS", lambda t: t.year + t.month / 100),
        ("QS", lambda t: t.year + (t.quarter - 1) / 4),
        ("QS", lambda t: t.year + t.quarter / 10),
    ],
)
def test_other_spellings_of_dates(frequency, write):
    times = pd.date_range(datetime(1999, 12, 20), periods=40, freq=frequency)
    for header in ([], [["Date", "Sold"]]):
        assert_same(xl.SES(header + rows_of(list(map(write, times)))), xl.SES(rows_of(list(times))))


@pytest.mark.parametrize(
    ("level", "spread", "digits"), [(1.5e9, 1e7, -2), (1.6e12, 1e9, -3), (2000, 0.3, 2), (2_020_100, 9, 0)]
)
def test_rising_values_are_not_rare_spellings_of_times(level, spread, digits):
    for seed in range(20):
        first = (level + spread * np.cumsum(np.abs(noise(12, seed)))).round(digits)
        assert xl.TS_DESCRIBE(np.c_[first, np.ones(12)], "output=max") == [[first.max(), 1]]


@pytest.mark.parametrize("text", ["P1-20", "K2 15", "4312 (p)", "2020", "2020 Total"])
def test_codes_and_flagged_values_are_no_periods(text):
    assert form_of_text(text) is None
