"""What all formulas of several series do with a messy range, and what they refuse."""

from datetime import datetime

import numpy as np
import pytest
from functions.multivariate.support import CANADA, NAMES, SETS, block, close, quarters, stable
from statsmodels.api import OLS
from support import assert_same, cells_of, noise, refusal

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.functions import FORMULAS

GROUP = [name for name, formula in FORMULAS.items() if formula.example.data == "canada"]
every = pytest.mark.parametrize("name", GROUP)
Y = SETS["canada"]


def call(name, data, options=""):
    """With the figures alone."""
    output = {"VAR_FIT": "coef", "VECM_FIT": "coef", "COINT_TEST": "coef", "JOHANSEN_TEST": "table"}.get(name)
    more = "; paths=100" * (name == "VAR_IRF") + f"; output={output}" * bool(output)
    return FORMULAS[name].call([data, f"{options or 'header=yes'}{more}"])


@every
def test_the_same_series_in_other_layouts_give_the_same(name):
    expected = call(name, CANADA)
    titled = [["Labour market", None, None, None, None], *CANADA, ["Total", 1, 2, 3, 4], [None] * 5]
    across = [list(line) for line in zip(*CANADA, strict=True)]
    own_dates = [[cell for value in row[1:] for cell in (row[0], value)] for row in CANADA]
    for data in (titled, across, own_dates):
        assert_same(call(name, data), expected)


@every
def test_ragged_ends_leave_the_shared_periods(name):
    ragged = [list(row) for row in CANADA]
    ragged[1][2] = ragged[2][2] = ragged[1][4] = ragged[-1][3] = None
    assert_same(call(name, ragged), call(name, [CANADA[0], *CANADA[3:-1]]))


@every
@pytest.mark.parametrize("scales", [(1e9, 1, 1e-9, 1), (1e-60, 1e60, 1e3, 1e-30)])
def test_each_series_may_have_its_own_unit(name, scales):
    key = {"VAR_SELECT": "lags", "VAR_IRF": None, "VAR_FEVD": "shares", "GRANGER_TEST": "table"}.get(
        name, "stat"
    )
    if name.endswith(("FIT", "FORECAST")):
        close(
            np.divide(FORMULAS[name].call([Y * scales, "output=mean"]), scales),
            FORMULAS[name].call([Y, "output=mean"]),
        )
        assert FORMULAS[name].call([Y * scales, "output=root"]) == pytest.approx(
            FORMULAS[name].call([Y, "output=root"])
        )
    elif key:
        assert_same(*(FORMULAS[name].call([y, f"output={key}"]) for y in (Y * scales, Y)), rel=1e-6)
    else:
        close(
            block(call(name, Y * scales), 3, 4, 4) / np.array(scales)[:, None], block(call(name, Y), 3, 4, 4)
        )


@pytest.mark.parametrize("function", [xl.VAR_FORECAST, xl.VECM_FORECAST])
def test_the_order_of_the_columns_and_their_levels_change_no_forecast(function):
    expected = np.array(function(Y, "output=mean"))
    close(function(Y[:, ::-1], "output=mean"), expected[:, ::-1])
    close(np.array(function(Y + 1e6, "output=mean")) - 1e6, expected)


@every
def test_a_blank_row_and_an_absent_period_are_the_same_and_not_zero(name):
    def result(*middle):
        return str(call(name, [*CANADA[:40], *([CANADA[40][0], *row] for row in middle), *CANADA[41:]]))

    assert result([None] * 4) == result() != result([0.0] * 4)


def test_a_gap_costs_the_rows_that_need_it_and_is_never_filled_for_the_fit():
    y = stable(80, 1)
    y[30, 0] = y[50, 1] = y[-2, 1] = np.nan
    table = np.column_stack((y[2:], np.ones(78), y[1:-1], y[:-2]))
    kept = ~np.isnan(table.sum(axis=1))
    fit = OLS(table[kept, 1], table[kept, 2:]).fit()
    close(
        block(xl.VAR_FIT(y, 2, "series=2; output=coef"), 2),
        np.column_stack((fit.params, fit.bse, fit.tvalues, fit.pvalues)),
    )
    rows = {row[0]: row[1] for row in xl.VAR_FIT(y, 2)}
    assert (rows["Missing values"], rows["Observations used"]) == (3, 70)
    last = [1, *y[-1], y[-2, 0], (y[-1, 1] + y[-3, 1]) / 2]
    close(xl.VAR_FORECAST(y, 1, 2, "series=2; output=mean"), fit.params @ last)
    assert xl.VAR_FIT(y, 2, "missing=interpolate; output=n") == 78
    assert "row 31 of data" in refusal(xl.VAR_FIT, y, 2, "missing=error").lower()


def test_results_along_the_data_lie_beside_their_rows():
    rows = [list(row) for row in CANADA[:0:-1]]
    rows[-1][2] = rows[0][3] = None
    table = xl.VAR_FIT([CANADA[0], *rows], 1, "output=residuals")
    assert table[0] == CANADA[0] and [row[0] for row in table[1:]] == [row[0] for row in rows]
    close(block(table, 1)[-2:0:-1], xl.VAR_FIT(Y[1:-1], 1, "output=residuals"))
    assert np.isnan(block(table, 1)[[0, -2, -1]]).all()


def test_markets_with_their_own_holidays_are_joined_by_date():
    prices = load("market_prices")[:300]
    oil = [[row[0], row[3]] for row in prices if row[3] is not None]
    index = [row[:2] for row in prices if row[1] is not None]
    del oil[100], index[200]
    apart = [[*a, *b] for a, b in zip(index, oil, strict=True)]
    dates = {row[0] for row in apart[1:]} | {row[2] for row in apart[1:]}
    joined = [[day, dict(index).get(day), dict(oil).get(day)] for day in sorted(dates)]
    close(xl.VAR_FORECAST(apart, 3, 2, "output=mean"), xl.VAR_FORECAST(joined, 3, 2, "output=mean"))
    assert xl.VAR_FIT(apart, 2, "output=missing") == 2


def test_end_grouping_and_lagged_regressors():
    assert xl.VAR_FORECAST(CANADA, "end=1995Q4") == xl.VAR_FORECAST(CANADA[:65])
    later = xl.VAR_FORECAST(CANADA, 1, 2, "end=2001Q2; series=1")
    assert later[1] == xl.VAR_FORECAST(CANADA, 3, 2, "series=1")[3] and later[1][0] == datetime(2001, 7, 1)
    yearly = "frequency=year; aggregate=mean; values=Employment, Unemployment"
    means = Y.reshape(-1, 4, 4).mean(axis=1)[:, [0, 3]]
    close(
        block(xl.VAR_FIT(CANADA, 1, f"{yearly}; output=residuals"), 1),
        xl.VAR_FIT(means, 1, "output=residuals"),
    )
    lagged = xl.VAR_FIT(Y[:, :2], 1, xl.TS_LAG(Y[:, 2]), "output=coef")
    assert_same(lagged, xl.VAR_FIT(Y[1:, :2], 1, Y[:-1, 2], "output=coef"))
    assert "x has times and data has none" in refusal(xl.VAR_FIT, Y[:, :2], 1, quarters(Y[:, 2:]))
    assert refusal(xl.VAR_FIT, Y[:, :2], 1, Y[:50, 2]).startswith("data has 84 rows and x has 50")


def test_the_choice_of_lags_keeps_an_early_dummy_in_the_sample():
    assert len(xl.VAR_SELECT(Y, None, np.eye(84)[3])) == 5 < len(xl.VAR_SELECT(Y, None, np.eye(84)[40]))


def test_missing_and_repeated_headings_are_numbered():
    names = [row[0] for row in xl.VAR_FORECAST([["Rate", "rate", None, "=A1"], *Y.tolist()], 1, 1)[1:]]
    assert names == ["Rate (1)", "rate (2)", "Series 3", "=A1"]


@every
def test_a_repeated_constant_or_summed_column_is_named(name):
    def with_column(values):
        return refusal(call, name, quarters(np.column_stack((Y, values)), [*NAMES, "Extra"]))

    assert with_column(Y[:, 1]).startswith('In data, "Productivity" and "Extra" are collinear')
    assert with_column(3 * Y[:, 0] - Y[:, 3] + 7).startswith(
        'In data, "Employment", "Unemployment" and "Extra" are'
    )
    assert with_column(np.full(84, 0.1)).startswith('In data, "Extra" never changes')
    if name != "COINT_TEST":
        for values in (0.1 * np.arange(84) + 1e6, np.resize([1.0, 5.0], 84), np.append(0, Y[:-1, 0])):
            assert "an exact rule over time" in with_column(values) and '"Extra"' in with_column(values)


@every
def test_too_many_lags_name_the_argument_and_the_most_that_works(name):
    option = "max_lags" if name == "VAR_SELECT" else "lags"
    sentence = refusal(call, name, CANADA, f"{option}=40")
    assert sentence.startswith(f"{option} is 40")
    most = int(sentence.split("use ")[1].split()[0])
    assert cells_of(call(name, CANADA, f"{option}={most}"))
    assert refusal(call, name, CANADA, f"{option}={most + 1}").startswith(option)
    assert "data" in refusal(call, name, CANADA[:7])
    assert refusal(call, name, [row[:2] for row in CANADA]).startswith("data has only one series")


def test_bad_regressors_and_sizes_are_named():
    x = [["Price", "Cost"], *np.outer(noise(84), [1, 2]).tolist()]
    assert refusal(xl.VAR_FIT, CANADA, 1, x).startswith('In x, "Price" and "Cost" are collinear')
    assert refusal(xl.VAR_FIT, Y, 1, np.ones(84)).startswith('In x, "Regressor 1" never changes')
    assert refusal(xl.VAR_FIT, Y, 1, Y[:, 0]).startswith("In data and x")
    assert "limit of 40" in refusal(xl.VAR_FIT, noise(4100).reshape(-1, 41))
    assert "limit of 500" in refusal(xl.VAR_FIT, noise(40_000).reshape(-1, 20), 30)
    assert "give period" in refusal(xl.VAR_FIT, Y, "season=dummies")
    assert refusal(xl.VAR_FIT, Y, 2, "criterion=bic").startswith("criterion does not apply")
