"""A time split over columns."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from support import AIR, assert_same, noise, refusal, serial

import xlforecast as xl
from xlforecast.reader.dates.split import join_times, part_of_year
from xlforecast.reader.table import Cells

ROWS = AIR[1:41]
HOURS = [[datetime(2024, 1, 13) + timedelta(hours=i), float(e)] for i, e in enumerate(noise(60))]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("year", [float, str])
@pytest.mark.parametrize("month", [lambda day: float(day.month), "{:%m}".format, "{:%B}".format])
def test_year_and_month(year, month, order):
    rows = [["Year", "Month", "Sold"], *([year(day.year), month(day), value] for day, value in ROWS[::order])]
    assert_same(xl.SES(rows), xl.SES(ROWS))
    assert_same(xl.SES([row[1::-1] + row[2:] for row in rows], "values=Sold"), xl.SES(ROWS))
    assert_same(xl.SES(xl.TS_DIFF(rows)), xl.SES(xl.TS_DIFF(ROWS)))


def test_a_pivot_table_of_quarters():
    rows, labelled = [["Year", "Quarter", "Sold"]], []
    for i, (_, value) in enumerate(ROWS):
        rows.append([None if i % 4 else 2000 + i // 4, f"Qtr{i % 4 + 1}", value])
        if i % 4 == 3:
            rows.append([f"{2000 + i // 4} Total", None, 1e4])
        labelled.append([f"{2000 + i // 4}Q{i % 4 + 1}", value])
    assert_same(xl.SES(rows), xl.SES(labelled))


def test_weeks_run_through_week_53():
    rows = [[*(datetime(2020, 10, 5) + timedelta(weeks=i)).isocalendar()[:2], i % 3] for i in range(20)]
    assert xl.SES([["Jahr", "KW", "Menge"], *rows], 1)[1][0] == "2021-W08"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("month", ["{:%b}".format, lambda day: day.month])
@pytest.mark.parametrize(
    ("heading", "year"),
    [
        ("Year", lambda day: day.year - (day.month < 4)),
        ("Year", lambda day: day.year + (day.month >= 10)),
        ("Fiscal Year", lambda day: day.year + (day.month >= 4)),
        ("Year", lambda day: f"FY{day.year + (day.month >= 7)}"),
        ("Year", lambda day: f"{(first := day.year - (day.month < 9))}/{(first + 1) % 100}"),
    ],
)
def test_months_of_a_fiscal_year_become_calendar_months(heading, year, month, order):
    rows = [[year(day), month(day), value] for day, value in ROWS[::order]]
    assert_same(xl.SES([[heading, "Month", "Sold"], *rows]), xl.SES(ROWS))


def test_a_month_that_does_not_exist_is_named():
    rows = [["Year", "Month", "Sold"], *([day.year, day.month, value] for day, value in ROWS)]
    rows[12][1] = 13
    assert "Row 13 of y" in refusal(xl.SES, rows)


@pytest.mark.parametrize("day", [lambda day: day, serial, "{:%d.%m.%Y}".format])
@pytest.mark.parametrize(
    "clock", [lambda t: t.hour, lambda t: t.hour / 24, datetime.time, "{:%H:%M}".format, "{:%I:%M %p}".format]
)
def test_date_and_time(day, clock):
    rows = [[day(moment.replace(hour=0)), clock(moment), value] for moment, value in HOURS]
    assert_same(xl.SES([["Date", "Time", "Load"], *rows]), xl.SES(HOURS))


def test_a_time_beside_one_row_a_day_is_a_value():
    rows = [["Date", "Time", "Distance"], *([day, 0.25, value] for day, value in ROWS)]
    assert xl.TS_DESCRIBE(rows)[0] == ["Series", "Time", "Distance"]


def joined(headings, rows):
    found = join_times(headings, dict(enumerate(map(Cells, zip(*rows, strict=True)))))
    return found and (found[0], found[1].line())


def moments(step, count, start=datetime(2023, 12, 20)):
    return [start + timedelta(minutes=step * i) for i in range(count)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_headed", [True, False])
@pytest.mark.parametrize(
    ("headings", "codes", "step"),
    [
        ("YEAR MO DY", "Ymd", 1440),
        ("Day Month Year", "dmY", 1440),
        ("MM DD YYYY", "mdY", 1440),
        ("YEAR DOY", "Yj", 1440),
        ("year month day hour", "YmdH", 60),
        ("#YY MM DD hh mm", "YmdHM", 30),
    ],
)
def test_parts_of_a_moment(headings, codes, step, is_headed, order):
    times = moments(step, 700)[::order]
    rows = [[*(float(f"{t:%{code}}") for code in codes), i * i % 7 + 1] for i, t in enumerate(times)]
    names = [*headings.split(), "Sold"] if is_headed else [None] * len(rows[0])
    assert joined(names, rows) == (tuple(range(len(codes))), times)


@pytest.mark.parametrize(
    ("parts", "last"), [(4, "2022Q4"), (12, "2022-12"), (13, "2022 P13"), (52, "2022-W52")]
)
def test_a_year_and_a_count_with_no_headings(parts, last):
    rows = [[i, 2021 + i // parts, i % parts + 1, 5.5] for i in range(2 * parts)]
    columns, cells = joined([None] * 4, rows + rows)
    assert (columns, cells[-1]) == ((1, 2), last)


def test_values_are_never_taken_for_parts_of_a_time():
    rng = np.random.default_rng(0)
    for n in [8, 12, 24, 60] * 30:
        values = rng.integers(1, rng.choice([3, 5, 13, 32]), (n, 2)).tolist()
        for first in (range(1990, 1990 + n), [2000 + i // 6 for i in range(n)], rng.integers(1995, 2005, n)):
            assert not joined([None] * 3, [[year, *row] for year, row in zip(first, values, strict=True)])
    stores = [[2020 + i // 12, i % 12 + 1, 7] for i in range(36)]
    assert not joined(["Year", "Store", "Sold"], stores)
    assert not joined(["Month", "Sold", "Cost"], [[f"{d:%b}", 1900 + v % 90, v] for d, v in ROWS])


def test_min_beside_an_hour_may_be_a_minimum():
    rows = [[t.replace(hour=0), t.hour, i * i % 11] for i, t in enumerate(moments(60, 50))]
    assert joined(["Date", "Hour", "Min"], rows) == ((0, 1), moments(60, 50))


def test_the_codes_of_the_bls():
    rows = [["CUUR", year, f"M{month:02}", 1.5] for year in (2020, 2021) for month in range(1, 14)]
    columns, cells = joined(["series_id", "year", "period", "value"], [*rows, ["Note", None, None, None]])
    assert (columns, cells[11:14], cells[-1]) == ((1, 2), ["2020-12", "Annual", "2021-01"], None)


@pytest.mark.parametrize("headings", [["<DATE>", "<TIME>", "<CLOSE>"], [None] * 3])
def test_a_broker_s_bars(headings):
    rows = [[f"{t:%Y.%m.%d}", f"{t:%H:%M}", value] for t, value in HOURS]
    assert_same(xl.SES([headings, *rows] if headings[0] else rows), xl.SES(HOURS))


def test_dates_and_times_in_digits():
    rows = [[int(f"{t:%Y%m%d}"), int(f"{t:%H%M%S}"), value] for t, value in HOURS]
    assert_same(xl.SES([["<DATE>", "<TIME>", "<CLOSE>"], *rows]), xl.SES(HOURS))


@pytest.mark.parametrize(
    ("part", "headings"),
    [
        ((12, 9), "Sep,September,Sept.,09-Sep,septiembre,M09,P09,Period 9"),
        ((4, 2), "Q2,Qtr2,2nd Quarter,Quarter 2,T2,II,2. Quartal,2e kwartaal"),
        ((2, 1), "H1,HALF1,1st half"),
        ((52, 53), "W53,Week 53"),
        (None, "Total,Annual,M13,Q5,J-D,DJF,15-Jan,Jan 21,7,Month"),
    ],
)
def test_headings_of_a_grid(part, headings):
    assert {part_of_year(heading) for heading in headings.split(",")} == {part}


def test_a_year_heading_over_no_years():
    assert not joined(["Year", None, None], [["all", 1, 2]] * 5)


@pytest.mark.parametrize(
    ("year", "note"),
    [
        (lambda day: f"FY{(day.year + (day.month >= 4)) % 100}", ["FY20 was taken to start in 2019-04."]),
        (lambda day: day.year - (day.month < 4), ["2019 was taken to start in 2019-04."]),
        (lambda day: f"{(first := day.year - (day.month < 4))}/{(first + 1) % 100}", []),
        (lambda day: day.year, []),
    ],
)
def test_a_summary_says_where_a_fiscal_year_was_put_by_convention(year, note):
    days = [datetime(2019 + (i + 3) // 12, (i + 3) % 12 + 1, 1) for i in range(36)]
    rows = [["Year", "Month", "Sold"], *([year(day), f"{day:%b}", 5.0 + i % 3] for i, day in enumerate(days))]
    said = [cell for row in xl.SES(rows, 1, "output=summary") for cell in row if "fiscal" in str(cell)]
    assert said == [f"By convention, the fiscal year {each}" for each in note]
