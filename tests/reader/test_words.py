"""Words in x: columns of categories, and lists of dated events."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import xlforecast as xl
from xlforecast.errors import CollectedWarnings, FormulaError
from xlforecast.reader import read_y_and_x
from xlforecast.reader.options import ReadOptions

NOISE = np.random.RandomState(0).normal(100, 1, 800)
MONTHS = [datetime(2022 + i // 12, i % 12 + 1, 1) for i in range(40)]
ROWS = {"Promo: Leaflet": [8, 20, 31, 38], "Promo: TV": [3, 14, 27, 37]}
PROMO = [next((name[7:] for name, rows in ROWS.items() if i in rows), None) for i in range(40)]
UNITS = [NOISE[i] + {"TV": 200, "Leaflet": 20, None: 0}[PROMO[i]] for i in range(36)] + [None] * 4
PRICE = (NOISE[100:140] / 20).tolist()
PLAN = pytest.approx([100, 300, 120, 100], abs=3)
EVENTS = [
    [datetime(2023, 3, 20), "Fair"],
    [datetime(2022, 4, 30), "fair "],
    [datetime(2025, 2, 14), "Fair 2025"],
    [datetime(2022, 9, 1), "Strike"],
    [datetime(2023, 3, 20), "Strike"],
]


def table(**columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


Y = table(Month=MONTHS, Units=UNITS)


def dated(first, step, count, heading="Date"):
    return [[heading, "Units"], *([first + i * step, NOISE[i]] for i in range(count))]


def marked(y, x, **options):
    """The periods in which each indicator is 1."""
    x = read_y_and_x(y, x, ReadOptions(**options))[1]
    return {x.names[i]: np.flatnonzero(x.values[:, i]).tolist() for i in x.indicators}


def points(result):
    return [row[1] for row in result[1:]]


@pytest.mark.parametrize("none", [None, "", "none", "No", "-", 0, "n/a", "No promo", "Regular"])
@pytest.mark.parametrize("others", [{}, {"Month": MONTHS}, {"Price": PRICE}])
def test_each_word_is_a_category(none, others):
    words = [each or none for each in PROMO]
    words[14] = " tv"
    assert marked(Y, table(**others, Promo=words)) == marked(Y, table(Promo=words, **others)) == ROWS


def test_categories_line_up_in_any_layout():
    x = table(Promo=PROMO)
    assert marked(UNITS, x) == marked([["Sales"], [], *Y], [[None], [None], *x]) == ROWS
    assert marked(Y[:1] + Y[:0:-1], x[:1] + x[:0:-1]) == ROWS
    assert marked(list(zip(*Y, strict=True)), [["Promo", *PROMO]]) == ROWS
    assert list(marked(UNITS, PROMO).values()) == list(ROWS.values())


def test_named_rows_of_numbers_are_no_categories():
    x = [[name, *NOISE[i : i + 40]] for i, name in enumerate(("Price", "Heat", "Rain"))]
    assert read_y_and_x(UNITS, x, ReadOptions())[1].names == ["Price", "Heat", "Rain"]


@pytest.mark.parametrize(("yes", "no"), [("Yes", "no"), (True, False), ("x", None), ("Y", "N")])
def test_marks_make_one_regressor(yes, no):
    x = table(Promo=[yes if each else no for each in PROMO])
    assert marked(Y, x) == {"Promo": [3, 8, 14, 20, 27, 31, 37, 38]}


@pytest.mark.parametrize(
    ("cells", "error"),
    [
        ([*PRICE[:5], "tbc", *PRICE[6:]], 'Row 7 of x holds "tbc", which is not a number'),
        ([*PROMO[:5], "#REF!", *PROMO[6:]], "Row 7 of x .* an error value"),
        ([f"Order {chr(65 + i % 26)}{i // 26}" for i in range(40)], "different words, past the limit"),
        ([each or "Regular" for each in PROMO[:30]], "y has 40 rows and x has 30"),
    ],
)
def test_what_is_no_column_of_categories_is_refused(cells, error):
    with pytest.raises(FormulaError, match=error):
        marked(Y, table(Promo=cells))


@pytest.mark.parametrize("model", [None, "ARIMA(0,1,1)", "REGRESS"])
def test_each_kind_of_promotion_has_its_own_effect(model):
    assert points(xl.TS_FORECAST(Y, None, model, table(Promo=PROMO))) == PLAN


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_pandas_columns_of_words(dtype):
    data = pd.DataFrame({"Units": UNITS, "Promo": pd.Series(PROMO, dtype=dtype)})
    for frame in (data, data.set_axis(MONTHS)):
        assert xl.TS_FORECAST(frame.Units, model="REGRESS", x=frame.Promo).Forecast.tolist() == PLAN


def test_a_category_with_no_history_is_named_in_a_warning():
    with CollectedWarnings() as warnings:
        assert marked(Y, table(Promo=[*PROMO[:39], "Radio"])) == ROWS
    assert len(warnings) == 1 and "Promo: Radio" in warnings[0]


@pytest.mark.parametrize("refit", ["yes", "no"])
def test_a_backtest_passes_a_category_s_first_time(refit):
    x = table(Promo=[*PROMO[:33], "Radio", *PROMO[34:]])
    assert xl.TS_BACKTEST(Y, "REGRESS", 1, 10, x, f"refit={refit}; output=mae") < 2


def test_a_holdout_warns_of_a_category_that_only_it_has():
    x, data = table(Promo=[*PROMO[:33], "Radio", *PROMO[34:]]), table(Month=MONTHS, A=UNITS, B=PRICE)
    assert "Promo: Radio" in xl.REGRESS(Y, x, "holdout=6; output=note")
    assert "Promo: Radio" in xl.VAR_FORECAST(data, 6, 1, x, "holdout=6; output=note")


@pytest.mark.parametrize("none", [None, "Regular"])
def test_a_batch_takes_categories_series_by_series(none):
    rows = [["A", *row, each or none] for row, each in zip(Y[1:], [*PROMO[:39], "Radio"], strict=True)]
    rows += [["B", month, units and NOISE[i], none] for i, (month, units) in enumerate(Y[1:])]
    result = xl.TS_BATCH(
        [["SKU", "Month", "Units", "Promo"], *rows], None, "ARIMA(0,0,0)", "x=Promo; output=wide"
    )
    assert result[1][3:7] == PLAN and "Promo: Radio" in result[1][2]
    assert result[2][3:7] == pytest.approx([100] * 4, abs=1) and result[2][2] is None


def test_a_batch_gives_very_many_campaigns_one_effect():
    rows = [[i + 1, NOISE[i] + 50 * (i % 5 == 0), None if i % 5 else f"Wave {i}b"] for i in range(302)]
    rows[300][1] = rows[301][1] = None
    result = xl.TS_BATCH([["Period", "Units", "Promo"], *rows], None, "ARIMA(0,0,0)", "x=Promo; output=wide")
    assert result[1][3:5] == pytest.approx([150, 100], abs=1) and "share one effect" in result[1][2]


def test_an_event_counts_in_the_month_that_holds_it():
    expected = {"Fair": [3, 14, 37], "Strike": [8, 14]}
    ends = [[month - timedelta(1), NOISE[i]] for i, month in enumerate(MONTHS[1:37])]
    serials = [[(day - datetime(1899, 12, 30)).days, name] for day, name in EVENTS]
    for x in (EVENTS, [["Date", "Event"], *EVENTS], [row[::-1] for row in EVENTS], serials):
        assert marked(Y, x) == marked(ends, x) == expected
    assert marked(Y, EVENTS[:1]) == {"Fair": [14]}


@pytest.mark.parametrize(
    ("day", "heading", "week"),
    [(2, "Date", 10), (7, "Date", 10), (1, "Date", 11), (1, "Week starting", 10), (2, "Week ending", 11)],
)
def test_a_week_goes_by_its_first_day_or_its_last(day, heading, week):
    y = dated(datetime(2023, 1, day), timedelta(7), 60, heading)
    assert marked(y, [[datetime(2023, 3, 15), "Fair"]]) == {"Fair": [week]}


def test_peaks_show_that_weeks_start_on_sunday():
    y = dated(datetime(2023, 1, 1), timedelta(7), 60)
    for week in (10, 40):
        y[week + 1][1] += 30
    assert marked(y, [[y[week + 1][0] + timedelta(3), "Fair"] for week in (10, 40)]) == {"Fair": [10, 40]}


def test_an_event_fills_the_hours_of_its_day():
    y = dated(datetime(2023, 3, 18), timedelta(hours=1), 200)
    assert marked(y, EVENTS[:3]) == {"Fair": list(range(48, 72))}


def test_days_around_an_event_of_several_days():
    y = dated(datetime(2023, 3, 1), timedelta(1), 90)
    x = [["From", "To", "Event"], [datetime(2023, 3, 11), datetime(2023, 3, 13), "Fair"]]
    around = {"2 days before": [8], "1 day before": [9], "1 day after": [13], "2 days after": [14]}
    assert marked(y, x) == {"Fair": [10, 11, 12], **{f"Fair, {key}": rows for key, rows in around.items()}}
    assert read_y_and_x(y, x, ReadOptions())[1].neighbours == (1, 2, 3, 4)


def test_the_nearest_days_come_first_within_the_limit():
    y = dated(datetime(2023, 1, 1), timedelta(1), 400)
    names = list(marked(y, [[y[9 + 20 * i][0], f"Show {chr(65 + i)}"] for i in range(16)]))
    assert len(names) == 50 and sum("1 day" in name for name in names) == 32


def test_a_row_for_every_day_is_a_column_of_categories():
    y = dated(datetime(2023, 1, 1), timedelta(1), 90)
    x = [[day, "Fair" if i in (5, 50) else None] for i, (day, _) in enumerate(y[1:])]
    assert marked(y, x) == {"Fair": [5, 50]}


def test_events_serve_any_horizon():
    y = dated(datetime(2023, 1, 1), timedelta(1), 400)
    for day in (50, 300):
        y[day + 1][1] += 80
        y[day][1] += 30
    x = [[y[1][0] + timedelta(day), "Fair"] for day in (900, 50, 300)]
    expected = np.full(600, 100.0)
    expected[499:501] = 130, 180
    assert points(xl.TS_FORECAST(y, 600, "REGRESS", x)) == pytest.approx(expected, abs=3)
    assert len(points(xl.TS_FORECAST(y, None, "REGRESS", x))) == 14
    assert xl.TS_BACKTEST(y, "REGRESS", 7, 20, x, "step=7; output=mae") < 1


@pytest.mark.parametrize("cell", [None, "soon"])
def test_an_event_needs_its_date(cell):
    with pytest.raises(FormulaError, match="event in row 6 of x has no date"):
        marked(Y, [*EVENTS, [cell, "Fair"]])
