import math
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from support import AIR, DATA, assert_same, months, noise, refusal, serial

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.functions import FORMULAS
from xlforecast.reader.dates.serials import to_serial
from xlforecast.reader.reading import read_series

HEADER, ROWS = AIR[0], AIR[1:]
DATES, VALUES = [row[0] for row in ROWS], [row[1] for row in ROWS]

DATED = {
    "no header": ROWS,
    "newest first": [HEADER, *ROWS[::-1]],
    "unsorted": [ROWS[i] for i in np.random.default_rng(0).permutation(144)],
    "values first": [row[::-1] for row in AIR],
    "values first, serials": [[value, serial(day)] for day, value in ROWS],
    "serials": [[serial(day), value] for day, value in ROWS],
    "noisy serials": [
        [serial(day) + 1e-9 * e, value] for (day, value), e in zip(ROWS, noise(144), strict=True)
    ],
    "serials, with stray ones after the last value": [
        *([serial(day), value] for day, value in ROWS),
        *[[serial(datetime(1961, 1, 10)), None]] * 30,
    ],
    "months under a heading for weeks": [["Week", "Sold"], *([f"{day:%Y-%m}", value] for day, value in ROWS)],
    "ISO text": [HEADER, *([f"{day:%Y-%m-%d}", value] for day, value in ROWS)],
    "ISO months": [[f"{day:%Y-%m}", value] for day, value in ROWS],
    "dates": [[day.date(), Decimal(value)] for day, value in ROWS],
    "time zone": [(day.replace(tzinfo=UTC), int(value)) for day, value in ROWS],
    "titles and blanks": [["Report", None], [None, None], HEADER, [None, ""], *ROWS, *[(None, None)] * 500],
    "ragged": [["Report"], [], *AIR],
    "spacing": [*ROWS[:12], [None, None], *ROWS[12:]],
    "future rows": [*AIR, [datetime(1961, 1, 1), None], [datetime(1961, 2, 1), ""]],
    "future rows on top": [HEADER, [datetime(1961, 1, 1), math.nan], *ROWS[::-1]],
    "empty third column": [[*row, None] for row in AIR],
    "a code for a name": [["Month", "007"], *ROWS],
    "across": [["Month", *DATES], ["Passengers", *VALUES]],
    "across, with a title": [
        ["Report"],
        [],
        [None, "Month", *DATES],
        [None, "Passengers", *VALUES],
        ["In thousands"],
    ],
    "total": [*AIR, ["Total", 40363]],
    "subtotals and a footnote": [
        *AIR[:13],
        ["1949 Total", 1520],
        *AIR[13:],
        [],
        ["Source:", "Box and Jenkins"],
    ],
    "header again": [*AIR[:50], HEADER, *AIR[50:]],
    "dated title": [["Exported", datetime(2024, 3, 31)], ["March 2024", None], *AIR],
    "units": [HEADER, [None, "thousands"], *ROWS],
    "a number for a name": [["Month", 2024], *ROWS],
    "empty columns": [[None, day, None, value] for day, value in AIR],
    "row numbers": [[None, *HEADER], *([i, *row] for i, row in enumerate(ROWS))],
    "row numbers and serials": [[i, serial(day), value] for i, (day, value) in enumerate(ROWS, 1)],
    "words beside": [
        ["Airline", *HEADER, "Note"],
        *(["All", *row, "strike" if row[1] == 180 else ""] for row in ROWS),
    ],
    "some dates as text": [
        [f"{day:%Y-%m-%d}" if day.month == 5 else serial(day), value] for day, value in ROWS
    ],
    "some numbers as text": [[day, f"{value:.0f}" if day.month == 5 else value] for day, value in ROWS],
    "object array": np.array(AIR, dtype=object),
    "frame": pd.DataFrame(ROWS, columns=HEADER),
    "indexed": pd.Series(VALUES, DATES),
    "periods": pd.Series(VALUES, pd.period_range("1949-01", periods=144, freq="M"), name="Passengers"),
}
UNDATED = {
    "list": VALUES,
    "column": [["Passengers"], *([value] for value in VALUES), [None]],
    "row": [["Passengers", *VALUES]],
    "padded": [None, "Title", "", "Passengers", "#N/A", math.nan, *VALUES, math.nan, None, " "],
    "integers": np.array(VALUES, dtype=np.int32),
    "reversed view": DATA["air"][::-1].copy()[::-1],
    "pandas": pd.Series([None, *VALUES], dtype="Int64"),
    "numbered": [[i, value] for i, value in enumerate(VALUES, 1)],
    "numbered, newest first": [[i, value] for i, value in enumerate(VALUES, 1)][::-1],
}


@pytest.mark.parametrize("layout", DATED)
def test_dated_layouts_give_the_clean_result(layout):
    assert FORMULAS["SES"].call([DATED[layout], None, 0.5]) == xl.SES(AIR, None, 0.5)


@pytest.mark.parametrize("layout", UNDATED)
def test_undated_layouts_give_the_clean_values(layout):
    series = read_series(UNDATED[layout])
    assert series.values.tolist() == VALUES
    assert series.future_times(2, False) == [145, 146]


def test_years_continue():
    table = xl.SES([[year, float(year % 7)] for year in range(1990, 2020)], 2)
    assert [row[0] for row in table] == ["Period", 2020, 2021]


def replaced(rows, index, row):
    return [*rows[:index], row, *rows[index + 1 :]]


REFUSED = [
    ([1, 2, "closed", 4], 'Row 3 of y holds "closed"'),
    ([[1, 2, "closed", 4]], "Column 3 of y"),
    ([1, 2, True, 4], "TRUE"),
    ([1, 2, CellError("#DIV/0!"), 4], "#DIV/0!"),
    ([CellError("#REF!"), 2, 3, 4], "#REF!"),
    ([1, 2, math.inf], "limit"),
    ([1, 2, 10**400], "limit"),
    (DATES, "a date where a value belongs"),
    ([[day, None] for day in DATES], "second column"),
    (replaced(AIR, 5, [None, 1.0]), "Row 6 of y holds 1, but no time"),
    (replaced(AIR, 5, [pd.NaT, 1.0]), "Row 6 of y"),
    (replaced(AIR, 5, ROWS[3]), "1949-04-01 comes a second time in row 6"),
    (
        [[f"{day:%b}", value] for day, value in ROWS],
        'Row 1 of y holds "Jan", which is not read as a date',
    ),
    ([[f"{day:%b}", str(value)] for day, value in ROWS], "not read as a date"),
    (replaced(AIR, 5, ["1949-05-32", 1.0]), 'Row 6 of y holds "1949-05-32"'),
    (replaced(AIR, 5, [DATES[4], CellError("#DIV/0!")]), "Row 6 of y holds #DIV/0!"),
    (replaced(AIR, 1, [DATES[0], "closed"]), 'Row 2 of y holds "closed"'),
    (replaced(AIR, 5, [datetime(1949, 5, 17), 1.0]), "no regular calendar"),
    ([*AIR, [None, 463.0]], "Row 146 of y holds 463, but no time"),
    ([*VALUES, sum(VALUES)], "Row 145 of y holds 40363, the total of the rest"),
    (["#DIV/0!", 1, 2, 3], "Row 1 of y"),
    ([[*row, 1.0] for row in ROWS], "2 columns of values"),
    ([[DATES[i // 2], DATES[i % 100], 1.0] for i in range(144)], "as with time=1"),
    ([[1, 2], 3], "mixes"),
    ([[value, value] for value in VALUES], "not dates"),
    (np.c_[np.round(45000 + 300 * noise(40)), noise(40)], "not dates"),
    (np.c_[np.sort(np.round(45000 + 300 * noise(40))), noise(40)], "not dates"),
    (np.c_[np.round(2000 + 9 * noise(40)), noise(40)], "not dates"),
    (np.c_[7 * np.arange(20, 60), noise(40)], "not dates"),
    (np.c_[noise(40), np.arange(40)], "not dates"),
    (np.zeros(1_048_577), "1,048,576"),
]


@pytest.mark.parametrize(
    ("cells", "words"),
    REFUSED,
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(cells, words):
    assert words in refusal(read_series, cells)


def test_result_along_the_input_keeps_its_rows_order_and_times():
    clean = xl.SES(AIR, None, 0.5, "output=residuals")
    assert clean[0] == ["Month", "Residual"] and [row[0] for row in clean[1:]] == DATES
    future = datetime(1961, 1, 1)
    messy = [["Title", None], HEADER, [future, None], *ROWS[::-1], [None, None]]
    expected = [[None, None], clean[0], [future, math.nan], *clean[:0:-1]]
    assert_same(xl.SES(messy, None, 0.5, "output=residuals"), expected)
    assert_same(
        xl.SES(messy, None, 0.5, "output=residuals; header=no; dates=no"), [r[1:] for r in expected[2:]]
    )
    assert xl.SES(ROWS, None, 0.5, "output=residuals") == clean[1:]
    assert xl.SES([VALUES], None, 0.5, "output=residuals") == [[row[1] for row in clean[1:]]]
    assert xl.SES(AIR, None, 0.5, "output=residuals; dates=text")[1][0] == "1949-01-01"


def test_mean_runs_the_way_of_the_data():
    assert xl.SES(VALUES, 2, 1, "output=mean") == [[432], [432]]
    assert xl.SES([VALUES], 2, 1, "output=mean") == [[432, 432]]
    assert xl.SES(VALUES, 1, 1, "output=mean") == 432


def test_error_names_the_row_in_the_range_not_in_time():
    rows = [HEADER, *months([5, 0, *range(1, 30)])[::-1]]
    assert "row 31 of y" in refusal(xl.HOLTWINTERS, rows, 3, None, "multiplicative")
    assert "row 31 of y" in refusal(xl.SES, rows, "transform=log")


def test_one_dated_row_is_not_two_values():
    for row in ([date(2020, 1, 1), 5.0], [45000.0, 5.0]):
        refusal(xl.SES, [row], 1, 0.5)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("first", [1871, 1898])
def test_dates_that_a_host_wrote_as_text_until_1900_are_read_back(first, order):
    rows = [[datetime(first + i, 1, 1), value] for i, value in enumerate(VALUES[:40])][::order]
    in_sheet = [[to_serial(day), value] for day, value in rows]
    assert {type(row[0]) for row in in_sheet} == {str, float}
    assert_same(xl.SES(in_sheet), xl.SES(rows))
