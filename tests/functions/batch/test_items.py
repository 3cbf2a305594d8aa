"""TS_BACKTEST, TS_OUTLIERS and TS_DESCRIBE on a table of series, against the same formulas on each alone."""

import numpy as np
import pytest
from functions.batch.support import SALES, N, across, by_name, down, long, month, with_column, with_families
from support import noise, refusal

import xlforecast as xl
from xlforecast.functions import FORMULAS

SPIKED = SALES | {"Rye": [*SALES["Rye"][:9], 2000.0, *SALES["Rye"][10:]]}
ROLLING = "model=SES; h=3; folds=5"


def call(name, table, options):
    return FORMULAS[name].call([table, options], in_sheet=True)


def dated(values):
    return [["Month", "Units"], *([month(i), y] for i, y in enumerate(values) if y is not None)]


def picked(table, headings, name=None):
    """The cells under these headings, in the rows of one series or in all."""
    places = [table[0].index(heading) for heading in headings]
    return [row[i] for row in table[1:] if name is None or row[0] == name for i in places]


@pytest.mark.parametrize("layout", [long, down, across])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("TS_BACKTEST", f"{ROLLING}; output={x}") for x in ("series", "horizons", "origins", "forecasts")),
        ("TS_BACKTEST", "model=THETA; level=0.8 0.95; window=18; output=horizons"),
        *(("TS_OUTLIERS", f"output={x}") for x in ("table", "cleaned", "flags")),
        ("TS_DESCRIBE", "output=series"),
    ],
)
def test_each_series_has_the_rows_that_it_has_alone(layout, name, options):
    table = call(name, layout(SPIKED), options)
    for series, values in SPIKED.items():
        alone = call(name, dated(values), options)
        headings = [each for each in alone[0] if each not in ("Series", "Month", "Note")]
        series = str(series) if (name, layout) == ("TS_DESCRIBE", down) else series
        expected = [pytest.approx(x) if isinstance(x, float) else x for x in picked(alone, headings)]
        assert picked(table, headings, series) == expected


@pytest.mark.parametrize("name", ["TS_BACKTEST", "TS_OUTLIERS", "TS_DESCRIBE"])
def test_a_bad_series_spoils_no_other_and_one_series_keeps_its_message(name):
    options = ROLLING if name == "TS_BACKTEST" else "header=yes"
    clean, table = by_name(call(name, long(), options)), long(SALES | {"Typo": [1, "1O", 3]})
    result = call(name, [*table, table[5]], options)
    assert by_name(result)["Rye"] == clean["Rye"]
    assert "not a number" in picked(result, ["Note"], "Typo")[0]
    assert "several rows for 2022-05-01" in picked(result, ["Note"], "007")[0]
    one = long({"Rye": SALES["Rye"]})
    assert "comes a second time in row 32" in refusal(call, name, [*one, one[5]], options)


def test_a_backtest_weights_its_total_and_a_key_gives_that():
    table, options = with_families(long()), f"{ROLLING}; group=Family"
    actual, forecast = np.reshape(
        picked(call("TS_BACKTEST", table, f"{options}; output=forecasts"), ["Actual", "Forecast"]), (-1, 2)
    ).T
    result = call("TS_BACKTEST", table, options)
    assert [row[0] for row in result[1:]] == [*SALES, "Dairy", "Bread", "Total"]
    for name, rows in (("Total", slice(None)), ("Dairy", slice(30))):
        errors, volume = (forecast - actual)[rows], actual[rows].sum()
        expected = [
            100 * np.abs(errors).sum() / volume,
            100 * errors.sum() / volume,
            np.sqrt(np.mean(errors**2)),
        ]
        assert picked(result, ["WAPE (%)", "Bias (% over actual)", "RMSE"], name) == pytest.approx(expected)
    for key, heading in (("wape", "WAPE (%)"), ("coverage", "Coverage 95%"), ("n", "Forecasts")):
        assert [call("TS_BACKTEST", table, f"{options}; output={key}")] == picked(result, [heading], "Total")


def test_young_and_ended_series_are_tested_from_the_common_origins_that_they_have():
    rye = SALES["Rye"]
    sales = SALES | {
        "Young": [None] * 23 + rye[23:],
        "Ended": rye[:25],
        "Gone": rye[:9],
        "New": [None] * 28 + [5, 6],
    }
    result = call("TS_BACKTEST", long(sales), "model=NAIVE method=mean; h=2; folds=6; output=forecasts")
    assert picked(result, ["Origin"], "Young") == picked(result, ["Origin"], "Rye")
    young = picked(result, ["Forecast"], "Young")[::2]
    np.testing.assert_allclose(young, [np.nan] * 2 + [np.mean(rye[23:end]) for end in range(25, 29)])
    rows = call("TS_BACKTEST", long(sales), "model=NAIVE method=mean; h=2; folds=6")
    assert picked(rows, ["Forecasts"]) == [12, 12, 12, 8, 3, 0, 0, 47]
    notes = picked(rows, ["Note"])
    assert "first 2 origins" in notes[3] and "ends before" in notes[5] and "starts too late" in notes[6]


def test_a_backtest_takes_regressors_and_exclusions_from_the_table():
    prices = noise(N, 5).round(2).tolist()
    table = with_column(long(), "Price", lambda row: prices[12 * (row[1].year - 2022) + row[1].month - 1])
    table = with_column(table, "Out", lambda row: "x" if row[1] == month(27) else None)
    options = "model=ARIMA(0,1,0); h=2; folds=4"
    result = call("TS_BACKTEST", table, f"{options}; x=Price; exclude=Out")
    y = [[month(i), None if i == 27 else value] for i, value in enumerate(SALES["Rye"])]
    alone = xl.TS_BACKTEST(y, None, None, None, prices, f"{options}; output=mae")
    assert picked(result, ["MAE"], "Rye") == pytest.approx([alone])
    assert xl.TS_BACKTEST(table, "ARIMA(0,1,0)", 2, 4, x="Price", exclude="Out", notes="no") == result
    assert "remove x" in refusal(call, "TS_BACKTEST", table, f"{ROLLING}; x=Price")
    assert "with x=" in refusal(xl.TS_BACKTEST, table, "SES", 2, 4, prices)


def test_outliers_are_listed_and_counted_and_the_cleaned_table_can_be_forecast():
    table = with_families(long(SPIKED | {"New": [None] * 27 + [5, 6, 7]}))
    listed, alone = (call("TS_OUTLIERS", each, "output=list") for each in (table, dated(SPIKED["Rye"])))
    assert picked(listed, alone[0], "Rye") == picked(alone, alone[0]) and month(9) in picked(alone, alone[0])
    assert "at least" in picked(listed, ["Note"], "New")[0]
    assert call("TS_OUTLIERS", table, "output=count") == len(listed) - 2
    forecasts = call(
        "TS_BATCH", call("TS_OUTLIERS", table, "output=cleaned"), "model=NAIVE method=mean; h=1; group=Family"
    )
    assert picked(forecasts, ["Forecast"], "New") == [6] and picked(forecasts, ["Forecast"], "Rye")[0] < 330


def test_describe_has_rows_for_items_and_keeps_its_columns_for_columns():
    table = long(SALES | {"Ended": SALES["Rye"][:9]})
    rows = call("TS_DESCRIBE", [table[0], *table[:0:-1]], "header=yes")
    assert picked(rows, ["Observations", "Order in the range"], "Ended") == [9, "newest first"]
    assert call("TS_DESCRIBE", table, "output=summary")[0] == ["Series", "007", "7", "Rye", "Ended"]
    assert call("TS_DESCRIBE", table, "output=n") == [[N, N, N, 9]]
    spoilt = call("TS_DESCRIBE", down(SALES | {"Typo": ["1O", *SALES["Rye"][1:]]}), "header=yes")
    assert [row[:4] for row in spoilt[:-1]] == call("TS_DESCRIBE", down(), "header=yes")
    assert "not a number" in spoilt[-1][4]
    quarterly = long(SALES | {"GDP": [None if i % 3 else i for i in range(N)]})
    assert call("TS_DESCRIBE", quarterly, "output=frequency") == [["monthly"] * 3 + ["quarterly"]]


@pytest.mark.parametrize("name", ["TS_OUTLIERS", "TS_DESCRIBE"])
def test_the_groups_stand_beside_each_series(name):
    assert set(picked(call(name, across(), "group=Family"), ["Family"], "Rye")) == {"Bread"}
