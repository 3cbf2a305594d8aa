"""A pandas object in gives a pandas object out, with the numbers that lists give and labels that line up."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from common.examples import arguments_of, every, example, ranges_of
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal
from support import AIR, DATA, cells_of, column, noise, numbers

import xlforecast as xl
from xlforecast.datasets import load

VALUES = DATA["air"]
SALES = pd.Series(VALUES, pd.date_range("1949-01", periods=144, freq="MS"), name="Passengers")


def frame_of(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def test_a_forecast_is_indexed_by_its_periods():
    result, rows = xl.HOLTWINTERS(SALES, 12, level=0.8), xl.HOLTWINTERS(AIR, 12, options="level=0.8")
    assert list(result.columns) == ["Forecast", "Lower 80%", "Upper 80%"]
    assert list(result.index) == list(pd.date_range("1961-01", periods=12, freq="MS"))
    assert result.index.name == "Period" and set(result.dtypes) == {np.dtype(float)}
    assert_allclose(result, numbers(rows), rtol=0)


# Each has 147 labels: 144 for the data, and 3 for its forecasts.
INDEXES = {
    "month starts": pd.date_range("1949-01", periods=147, freq="MS"),
    "month ends": pd.date_range("1949-01", periods=147, freq="ME"),
    "months": pd.period_range("1949-01", periods=147, freq="M"),
    "fiscal quarters": pd.period_range("1980Q1", periods=147, freq="Q-MAR"),
    "weeks": pd.period_range("2020-01-06", periods=147, freq="W"),
    "years": pd.period_range("1870", periods=147, freq="Y"),
    "working days": pd.bdate_range("2024-01-01", periods=147),
    "days in a zone": pd.date_range("2024-06-03", periods=147, freq="D", tz="Europe/Berlin"),
    "hours in a zone": pd.date_range("2024-01-01", periods=147, freq="h", tz="America/New_York"),
    "row numbers": pd.RangeIndex(147),
    "later rows": pd.RangeIndex(1500, 1647),
    "every other row": pd.RangeIndex(0, 294, 2),
    "named years": pd.Index(range(1870, 2017), name="Year"),
    "labels": pd.Index([f"{1980 + i // 4}Q{i % 4 + 1}" for i in range(147)]),
}


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.parametrize("name", [None, "Sales"])
def test_labels_line_up_with_the_index(kind, name):
    labels = INDEXES[kind]
    y = pd.Series(VALUES.copy(), labels[:144], name=name)
    y.iloc[:2] = np.nan
    assert list(xl.SES(y, 3).index) == list(labels[144:])
    assert list(xl.SES(y, 3, output="mean").index) == list(labels[144:])
    assert list(xl.SES(y, 3, output="chart").index) == list(labels[2:])
    fitted, errors = (xl.SES(y, output=output) for output in ("fitted", "residuals"))
    assert list(errors.index) == list(y.index)
    assert_allclose((fitted + errors - y).iloc[3:], 0, atol=1e-9)
    scored = xl.SES(y, holdout=5, output="scored")
    assert_allclose(scored["Actual"], y[scored.index], rtol=0)


def test_rows_are_counted_from_the_column_that_is_picked():
    table = pd.DataFrame({"a": VALUES, "b": np.where(np.arange(144) < 9, np.nan, VALUES)})
    assert list(xl.SES(table, 2, values="b").index) == [144, 145]


@pytest.mark.parametrize("kind", INDEXES)
def test_a_forecast_is_scored_against_the_periods_that_it_was_for(kind):
    y = pd.Series(VALUES, INDEXES[kind][:144])
    forecast = xl.SES(y.iloc[:134], 10, output="mean")
    expected = np.abs(VALUES[134:] - forecast.to_numpy()).mean()
    assert xl.ACCURACY(y, forecast, output="mae") == pytest.approx(expected)


def test_row_numbers_pair_the_ranges():
    x = pd.Series(noise(60))
    y = 2 * x + 0.1 * noise(60, 2)
    kept = y.index[5:].drop([20, 31])
    expected = np.polyfit(x[kept], y[kept], 1)[0]
    assert xl.REGRESS(y[kept], x, output="b1") == pytest.approx(expected)
    assert xl.REGRESS(y[kept], x[kept], output="b1") == pytest.approx(expected)
    # With no number in common, they can only be meant row for row.
    assert xl.ACCURACY(y[50:], pd.Series(y[50:].to_numpy() + 1), output="mae") == pytest.approx(1)


def test_true_and_false_are_dummies():
    dummies = pd.get_dummies(SALES.index.quarter, drop_first=True).set_axis(SALES.index)
    for x in (dummies, dummies.iloc[3:].reindex(SALES.index), dummies.astype("boolean")):
        assert xl.REGRESS(SALES, x, output="b2") == xl.REGRESS(SALES, x.astype(float), output="b2")


def test_a_column_of_dates_becomes_the_index():
    assert_frame_equal(xl.SES(frame_of(AIR), 3), xl.SES(SALES, 3), check_index_type=False)
    assert list(xl.TS_DIFF(frame_of(AIR)).index) == list(SALES.index)


def test_results_beside_the_data_keep_its_order():
    shuffled = SALES.sample(frac=1, random_state=1)
    result = xl.TS_DIFF(shuffled)
    assert list(result.index) == list(shuffled.index)
    assert_allclose(result.sort_index(), SALES.diff())


def test_results_beside_the_data_keep_an_index_of_any_kind():
    by_parts = pd.MultiIndex.from_arrays([SALES.index.year, SALES.index.month], names=["Year", "Month"])
    for index in (by_parts, SALES.index.strftime("%Y-%m-%d")):
        assert_index_equal(xl.TS_DIFF(SALES.set_axis(index)).index, index)


def test_an_hour_that_comes_twice_keeps_its_labels():
    y = pd.Series(noise(200), pd.date_range("2024-10-22", periods=200, freq="h", tz="Europe/Berlin"))
    assert_index_equal(xl.TS_LAG(y, 1).index, y.index, check_names=False)


def test_an_hour_that_the_clock_skips_has_no_forecast():
    hours = pd.date_range(end="2024-03-31 04:00", periods=203, freq="h", tz="Europe/Berlin")
    y = pd.Series(noise(200).cumsum(), hours[:200])
    result, by_clock = xl.HOLT(y, 4), xl.HOLT(y.tz_localize(None), 4)
    assert list(result.index) == list(hours[200:])
    assert_allclose(result, by_clock.drop(pd.Timestamp("2024-03-31 02:00")), rtol=0)


def test_regrouped_periods_are_not_labelled_as_the_finer_ones():
    result = xl.SES(SALES.to_period(), 2, frequency="quarter", aggregate="sum")
    assert list(result.index) == [pd.Timestamp("1961-01-01"), pd.Timestamp("1961-04-01")]


def test_one_column_is_a_series_and_one_figure_a_number():
    mean = xl.SES(SALES, 1, output="mean")
    assert isinstance(mean, pd.Series) and mean.iloc[0] == xl.SES(AIR, 1, output="mean")
    assert xl.SES(SALES, output="alpha") == xl.SES(AIR, output="alpha")
    assert xl.SES(SALES, output="model") == xl.SES(AIR, output="model")
    acf, table = xl.ACF(SALES, 5, output="acf"), xl.ACF(SALES, 5)
    assert acf.index.name == "Lag" and acf.to_dict() == table["ACF"].to_dict()


def test_reports_are_read_by_their_labels():
    assert xl.ADF_TEST(SALES)["p-value"] == xl.ADF_TEST(AIR, output="p")
    assert xl.SES(SALES, output="summary").loc["AIC", "Value"] == xl.SES(AIR, output="aic")
    assert xl.SES(SALES, output="coef").loc["alpha", "Estimate"] == xl.SES(AIR, output="alpha")
    assert list(xl.TS_DESCRIBE(pd.DataFrame({"a": SALES, "b": 2 * SALES})).columns) == ["a", "b"]


@pytest.mark.parametrize("h", [1, 4])
def test_several_series_are_indexed_by_series_and_period(h):
    canada = frame_of(load("canada")).set_index("Quarter").to_period("Q")
    result, mean = xl.VAR_FORECAST(canada, h), xl.VAR_FORECAST(canada, h, output="mean")
    assert result.index.names == ["Series", "Period"] and list(mean.columns) == list(canada.columns)
    assert result.loc["Real wage", "Forecast"].to_dict() == mean["Real wage"].to_dict()
    assert mean.index[0] == canada.index[-1] + 1


def test_a_panel_in_any_shape_gives_one_result():
    wide = pd.DataFrame({"Tea": SALES, "Coffee": 2 * SALES + 7}).rename_axis("Month").to_period()
    long = wide.rename_axis(columns="Item").unstack().rename("Units")
    expected = xl.TS_BATCH(wide, 2, "SES")["Forecast"]
    assert expected["Tea", pd.Period("1961-02")] == xl.SES(SALES, 2)["Forecast"].iloc[-1]
    for shape in (long, wide.T.rename_axis("Item")):
        assert xl.TS_BATCH(shape, 2, "SES")["Forecast"].to_dict() == expected.to_dict()
    assert xl.TS_BATCH(wide, 2, "SES", output="wide").loc["Tea", pd.Period("1961-02")] == expected.iloc[1]


def test_options_that_drop_labels_leave_a_frame_whole():
    assert_frame_equal(xl.SES(SALES, 3, header=False, dates="no"), xl.SES(SALES, 3))


def test_options_may_be_pandas_objects():
    expected = xl.SES(AIR, 2, options="start=1955-01-01")
    assert (
        xl.SES(AIR, 2, start=pd.Period("1955-01"))
        == xl.SES(AIR, 2, start=pd.Timestamp("1955-01"))
        == expected
    )
    days = pd.Series(VALUES, pd.bdate_range("2024-01-01", periods=144))
    closed = pd.DatetimeIndex(["2024-07-19"], name="Holiday")
    assert xl.SES(days, 1, holidays=closed).index[0] == pd.Timestamp("2024-07-22")


def test_a_period_means_all_of_its_days():
    days = pd.Series(VALUES, pd.date_range("2024-01-01", periods=144))
    assert xl.SES(days, 1, end=pd.Period("2024-03")).index[0] == pd.Timestamp("2024-04-01")
    assert xl.SES(SALES.to_period(), 1, end=pd.Period("1955-03")).index[0] == pd.Period("1955-04")


def test_a_warning_points_at_the_caller():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = xl.SES(SALES[:4], 2)
    assert [(each.category, each.filename) for each in caught] == [(xl.ForecastWarning, __file__)]
    assert "Note" not in result


def test_the_data_is_left_as_it_was():
    y = pd.Series(VALUES.copy())
    xl.SES(y, output="fitted").index.name = "changed"
    assert y.index.name is None
    assert_allclose(y, column(AIR), rtol=0)


@every
def test_every_output_keeps_every_number(formula):
    parts, function = example(formula), getattr(xl, formula.name)
    first = next((part.name for part in ranges_of(formula)), None)
    as_pandas = parts | ({first: frame_of(parts[first])} if first else {})

    def floats(cells):
        return Counter(cell for cell in cells if isinstance(cell, float) and not np.isnan(cell))

    for output in formula.outputs:
        rows, result = (
            function(*arguments_of(formula, each), output=output.name) for each in (parts, as_pandas)
        )
        if first and isinstance(rows, list):
            assert isinstance(result, pd.Series | pd.DataFrame), output.name
            assert floats(result.to_numpy(object).ravel()) >= floats(cells_of(rows)), output.name
        elif not isinstance(result, pd.Series):
            assert repr(result) == repr(rows), output.name
