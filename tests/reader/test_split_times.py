"""A time in two columns."""

from datetime import datetime, timedelta

import pytest
from support import AIR, assert_same, noise, refusal, serial

import xlforecast as xl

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
        rows += [[f"{2000 + i // 4} Total", None, 1e4]] * (i % 4 == 3)
        labelled.append([f"{2000 + i // 4}Q{i % 4 + 1}", value])
    assert_same(xl.SES(rows), xl.SES(labelled))


def test_weeks_run_through_week_53():
    rows = [[*(datetime(2020, 10, 5) + timedelta(weeks=i)).isocalendar()[:2], i % 3] for i in range(20)]
    assert xl.SES([["Jahr", "KW", "Menge"], *rows], 1)[1][0] == "2021-W08"


def test_a_fiscal_year_is_not_sorted_by_the_calendar():
    rows = [[day.year - (day.month < 4), f"{day:%b}", value] for day, value in ROWS[3:]]
    assert "second time" in refusal(xl.SES, [["Year", "Month", "Sold"], *rows])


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
