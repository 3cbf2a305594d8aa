"""One series, written in every layout and spelling, gives the same numbers."""

import random
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_one_sentence, assert_same, noise, refusal, serial

import xlforecast as xl
from xlforecast.reader.reading import read_series

GERMAN = "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez".split()  # noqa: SIM905


def spelt(pattern):
    return lambda time: format(time, pattern)


def quarter(time):
    return (time.month + 2) // 3


MOMENTS = [
    lambda time: time,
    serial,
    lambda time: serial(time) + 3e-9 * (time.toordinal() % 3 - 1),
    *map(spelt, ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p"]),
]
DATES = [
    *MOMENTS,
    datetime.date,
    np.datetime64,
    lambda time: str(int(serial(time))),
    lambda time: int(f"{time:%Y%m%d}"),
    lambda time: f"{time.month}/{time.day}/{time.year}",
    *map(
        spelt,
        ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d-%m-%y", " %d-%b-%y "],
    ),
    *map(spelt, ["%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%Y年%m月%d日"]),
]
LABELS = {
    "MS": [
        *map(spelt, ["%b %Y", "%B %Y", "%b-%y", "%Y %b", "%YM%m", "%Y:%m", "%m/%Y", "%m.%Y", "%Y/%m"]),
        lambda time: f"{time.year}m{time.month}",
        lambda time: f"{time:%b%Y}".upper(),
        lambda time: f"{GERMAN[time.month - 1]} {time:%y}",
        lambda time: time.year * 100 + time.month,
    ],
    "QS": [
        lambda time: f"{time.year}Q{quarter(time)}",
        lambda time: f"{time.year}-q{quarter(time)}",
        lambda time: f"{time.year}:{quarter(time)}",
        lambda time: f"Q{quarter(time)} {time.year}",
        lambda time: f"{quarter(time)}Q{time:%y}",
    ],
    "W-MON": [*map(spelt, ["%G-W%V", "%GW%V", "KW %V/%G"])],
    "YS": [lambda time: time.year, spelt("FY%Y")],
    "2QS": [lambda time: f"{time.year}H{(time.month + 5) // 6}"],
}
TIMES = [
    *((frequency, write, False) for frequency in ("h", "15min") for write in MOMENTS),
    *((each, write, False) for each in ("D", "B", "W-FRI", "MS", "ME", "BME", "QE", "YE") for write in DATES),
]
LABELLED = [(frequency, write, True) for frequency, writers in LABELS.items() for write in writers]


def swapped(text):
    return text.translate(str.maketrans(",.", ".,"))


NUMBERS = [
    float,
    str,
    lambda value: f"{value:,.2f}",
    lambda value: swapped(f"{value:,.2f}"),
    lambda value: swapped(f"{value:.2f}"),
    lambda value: swapped(f"{value:,.2f}").replace(".", "\u202f"),
    lambda value: f"{value:,.2f}".replace(",", " "),
    lambda value: f"{value:,.2f}".replace(",", "'").replace("-", "\u2212"),
    lambda value: f"{value * 100:.0f}%",
    lambda value: f"({-value:,.2f})" if value < 0 else f"{value:,.2f} ",
    lambda value: f"${value:,.2f}".replace("$-", "-$"),
    lambda value: swapped(f"{value:,.2f} €"),
    lambda value: f"€{value}",
    lambda value: f"{abs(value):.2f}{'-' if value < 0 else ''}",
    lambda value: f"{value:.8E}",
    lambda value: value if int(value) % 2 else f"{value:.2f}",
]
TOPS = [
    [],
    [["Date", "Sales"]],
    [["When", "007"]],
    [["Sales report"], [], ["In euros", None], [None, "Sales"]],
]
BOTTOMS = [[], [[None, None]] * 30, [["Total", 1e6]], [[], ["Source: the ledger", ""]]]
ORDERS = ["oldest first", "newest first", "shuffled"]
WAYS = ["down", "across", "values first"]
GAPS = ["whole", "absent", None, "", "n/a", "NA", "-", "#N/A", float("nan")]


def test_each_spelling_of_time_gives_the_clean_series():
    """Each once, in a layout drawn at random."""
    rng = random.Random(0)
    for kind in (*TIMES, *LABELLED):
        start = date(rng.randrange(1955, 2005), rng.randint(1, 12), rng.randint(1, 28))
        layout = map(rng.choice, (NUMBERS, range(14, 41), ORDERS, TOPS, BOTTOMS, WAYS, GAPS))
        assert_gives_the_clean_series(kind, start, *layout)


@pytest.mark.long
@settings(max_examples=1500)
@given(
    st.one_of(st.sampled_from(TIMES), st.sampled_from(LABELLED)),
    st.dates(date(1955, 1, 1), date(2005, 1, 1)),
    st.sampled_from(NUMBERS),
    st.integers(14, 40),
    st.tuples(*map(st.sampled_from, (ORDERS, TOPS, BOTTOMS, WAYS, GAPS))),
)
def test_every_layout_and_spelling_gives_the_clean_series(kind, start, number, n, layout):
    assert_gives_the_clean_series(kind, start, number, n, *layout)


def assert_gives_the_clean_series(kind, start, number, n, order, top, bottom, way, gap):
    frequency, write, is_label = kind
    start = date(start.year, 1, 1) if frequency == "2QS" else start
    times = pd.date_range(start, periods=n + 2, freq=frequency).to_pydatetime().tolist()
    values = (900 + 2000 * noise(n, start.toordinal())).round(2)
    rows = [[write(time), number(value)] for time, value in zip(times, values.tolist(), strict=False)]
    if gap == "absent" and frequency != "B":
        values[6] = np.nan
        del rows[6]
    elif gap not in ("whole", "absent"):
        values[6], rows[6][1] = np.nan, gap
    if order == "shuffled":
        rows = [rows[i] for i in np.random.default_rng(n).permutation(len(rows))]
    table = [
        [*row, None, None][:2] for row in (*top, *rows[:: -1 if order == "newest first" else 1], *bottom)
    ]
    if way == "values first" and type(rows[0][0]) is not int:
        table = [row[::-1] if row[1] != "007" else ["Sales", "When"] for row in table]
    cells = list(zip(*table, strict=True)) if way == "across" else table
    try:
        series = read_series(cells)
    except xl.FormulaError as error:
        assert_one_sentence(str(error))
        assert "two ways: add dayfirst" in str(error) and has_two_readings(times[:n], rows[0][0])
        return
    np.testing.assert_allclose(series.values, values, rtol=1e-12)
    # An option that changes nothing rules out the reader's quick way.
    assert_same(*(xl.SES(cells, 1, 0.5, f"output=fitted; {more}") for more in ("", "partial=keep")), rel=0)
    assert series.future_times(2, False) == (list(map(write, times[n:])) if is_label else times[n:])


def has_two_readings(times, text):
    """All days are 12 or less, or two-digit years could stand at either end."""
    return max(time.day for time in times) <= 12 or (len(text) == 8 and text.count("-") == 2)


def dated(texts):
    return [[text, float(i % 5)] for i, text in enumerate(texts)]


def test_open_day_and_month_order_needs_dayfirst():
    rows = dated(f"01/{i:02}/2024" for i in range(1, 9))
    assert 'Row 2 of y holds "01/02/2024", which can be read two ways' in refusal(xl.SES, rows)
    assert xl.SES(rows, 1, "dayfirst=yes")[1][0] == datetime(2024, 9, 1)
    assert xl.SES(rows, 1, "dayfirst=no")[1][0] == datetime(2024, 1, 9)
    assert '"01/13/2024"' in refusal(xl.SES, dated(f"01/{i:02}/2024" for i in range(1, 20)), "dayfirst=yes")
    assert "not read as a date" in refusal(
        xl.SES, dated(["12/01/2024", "13/01/2024", "01/14/2024", "15/01/2024"])
    )


def test_dates_that_a_spreadsheet_half_converted_are_put_right():
    days = pd.date_range("2024-01-01", "2024-12-31").to_pydatetime()
    cells = [
        serial(datetime(2024, day.day, day.month)) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days
    ]
    series = read_series([[cell, float(i)] for i, cell in enumerate(cells)])
    assert series.values.tolist() == list(range(366)) and "swapped back" in series.remarks[0]
    assert "may be swapped" in refusal(read_series, dated(cells[200:] + cells[:200]))


def test_a_year_of_53_weeks():
    weeks = [f"2020-W{week}" for week in range(45, 53)]
    assert [row[0] for row in xl.SES(dated(weeks), 2)[1:]] == ["2020-W53", "2021-W01"]
    assert read_series(dated([*weeks, "2020-W53", "2021-W01"])).n_missing == 0
    assert xl.SES([["Week", "Sales"], *dated([*range(202045, 202054), 202101])], 1)[1][0] == 202102
    assert "52 ISO weeks" in refusal(xl.SES, dated(f"2021-W{week}" for week in range(45, 54)))


def test_days_with_no_year_are_not_months():
    assert "has no year" in refusal(xl.SES, dated(f"Mar {day:02}" for day in range(1, 29)))


def test_two_digit_years_cross_the_century():
    series = read_series(dated(f"{time:%b-%y}" for time in pd.date_range("1925-01", "2005-12", freq="MS")))
    assert (len(series.values), series.future_times(1, False)) == (81 * 12, ["Jan-06"])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "2,345.5", "7"], [1234, 2345.5, 7]),
        (["1,234", "2,5", "7"], [1.234, 2.5, 7]),
        (["1.234", "1.234.567", "7"], [1234, 1234567, 7]),
        (["1.234", "0.987", "7"], [1.234, 0.987, 7]),
        (["1,020", "950", 987], [1020, 950, 987]),
        (["$1,234", "$2,000", "($300)"], [1234, 2000, -300]),
        (["12,34,567", "1 234", "€5"], [1234567, 1234, 5]),
        (["12%", "(1,5 %)", "0", 0.3], [0.12, -0.015, 0, 0.3]),
        (["\uff11\uff12", "'13", "USD 14"], [12, 13, 14]),
        (["007", 1, 2], [1, 2]),
        (["Q1 2024", 1, 2], [1, 2]),
    ],
)
def test_the_column_settles_its_numbers(cells, values):
    assert read_series(cells).values.tolist() == values


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["1,234", "2,345", "3,456"], 'Row 1 of y holds "1,234", which can be read two ways'),
        ([5, 3, "1.234"], 'Row 3 of y holds "1.234", which can be read two ways'),
        (["1.5", "2,5", "3.5"], 'Row 2 of y holds "2,5"'),
        (["€5", "$6", "€7"], "one unit"),
        (["5%", "6", "7%"], "one unit"),
        ([1, "1,23,4", 2], "not a number"),
        ([1, "(300", 2], "not a number"),
        ([1, "12 kg", 2], "not a number"),
        ([1, "1e999", 2], "limit"),
    ],
)
def test_numbers_with_no_one_reading_are_refused(cells, words):
    assert words in refusal(read_series, cells)


def test_decimal_decides():
    cells = ["1,234", "2,345", "3,456"]
    assert xl.TS_DESCRIBE(cells, "decimal=point; output=max") == 3456
    assert xl.TS_DESCRIBE(cells, "decimal=comma; output=max") == 3.456


TWO_COLUMNS = given(
    st.sampled_from([30, 2000, 45_000, 202_406, 20_240_615]),
    st.sampled_from([3, 10, 100, 3000]),
    st.sampled_from([np.copy, np.cumsum]),
    st.sampled_from([0, 2]),
    st.integers(8, 80),
    st.integers(0, 10_000),
    st.booleans(),
)


@pytest.mark.parametrize("count", [150, pytest.param(600, marks=pytest.mark.long)])
def test_two_columns_of_values_are_never_time_and_value(count):
    settings(max_examples=count)(TWO_COLUMNS(assert_not_time_and_value))()


def assert_not_time_and_value(level, spread, make, decimals, n, seed, has_header):
    first, second = ((level + spread * make(noise(n, seed + i))).round(decimals) for i in (0, 1))
    rows = ([["North", "South"]] if has_header else []) + np.c_[first, second].tolist()
    assert "not dates" in refusal(xl.SES, rows)
    try:
        assert xl.TS_DESCRIBE(rows, "output=max") == [[first.max(), second.max()]]
    except xl.FormulaError as error:  # whole numbers that could well be dates
        assert "time=none" in str(error)
        assert xl.TS_DESCRIBE(rows, "time=none; output=max") == [[first.max(), second.max()]]


@pytest.mark.parametrize(
    "first", [45_000 + 100 * np.arange(30), 45_000 + 30 * np.arange(30), 2000 + 5 * np.arange(15)]
)
def test_values_on_a_straight_line_are_not_times(first):
    assert "not dates" in refusal(xl.SES, np.c_[first, noise(len(first))])


def test_a_heading_or_time_says_that_numbers_are_times():
    rows = [[1900 + 10 * i, float(i)] for i in range(12)]
    assert xl.SES([["Year", "People"], *rows], 1)[1][0] == xl.SES(rows, 1, "time=1")[1][0] == 2020


def test_faulty_serials_are_not_taken_for_a_second_series():
    days = [serial(day) for day in pd.bdate_range("2024-01-01", periods=60)][::-1]
    assert "second time" in refusal(xl.TS_RETURNS, [[day, 5.0] for day in [days[0], *days]])
    sparse = np.sort(np.random.default_rng(0).choice(days, 12, replace=False))
    assert "time=1" in refusal(xl.TS_RETURNS, np.c_[sparse, np.ones(12)])
