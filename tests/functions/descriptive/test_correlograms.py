import math
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from functions.descriptive.support import assert_close, cases
from statsmodels.tsa.stattools import acf, pacf
from support import (
    AIR,
    BILL,
    DATA,
    SP500,
    assert_same,
    checking_data,
    column,
    months,
    noise,
    refusal,
    without,
)

import xlforecast as xl

Z = 1.959963984540054


def ar1(n, phi, seed):
    return np.ravel(xl.ARIMA_SIMULATE(n, phi, f"seed={seed}"))


def coverage(tables):
    rows = np.array([row for table in tables for row in table[1:]])
    return np.mean((rows[:, -2] <= rows[:, 1]) & (rows[:, 1] <= rows[:, -1]))


@cases("correlograms")
def test_correlograms_match_r(case):
    y = DATA[case["data"]]
    for function, name in ((xl.ACF, "ACF"), (xl.PACF, "PACF")):
        table = function(y, 12)
        assert table[0] == ["Lag", name, "Lower", "Upper"] and [row[0] for row in table[1:]] == [
            *range(1, 13)
        ]
        assert_close(column(table), case[name.lower()])
        assert_close(-column(table, 2), [Z / math.sqrt(len(y))] * 12)
        assert_close(column(function(y, 12, "bands=robust"), 3) / Z, case["robust"])
    table = xl.CORRELOGRAM(y, 12, "fitdf=2")
    assert table[0] == ["Lag", "AC", "PAC", "Q", "Prob", "Lower", "Upper"]
    assert_close([column(table), column(table, 2)], [case["acf"], case["pacf"]])
    assert_close(column(table, 3)[2:], case["q"])
    # R subtracts from 1, which leaves a tiny p-value no digits.
    np.testing.assert_allclose(column(table, 4), [math.nan] * 2 + case["p"], 1e-8, 1e-15)


@pytest.mark.parametrize("name", ["air", "nile", "wine", "sp500"])
def test_bartlett_bands_every_lag_and_regressions_match_statsmodels(name):
    y = DATA[name]
    for lags in (20, 70, len(y) - 1):
        r, limits = acf(y, nlags=lags, alpha=0.2, fft=False, result_object=False)
        table = xl.ACF(y, lags, "bands=bartlett; level=80")
        assert_close(column(table), r[1:])
        assert_close(column(table, 3), (limits[:, 1] - r)[1:])
    assert_close(column(xl.PACF(y, 30, "method=regression")), pacf(y, 30, "ols")[1:])


@cases("cross")
def test_cross_correlations_match_r(case):
    x, y = (DATA[case[key]][: case["n"]] for key in ("data", "other"))
    table = xl.CCF(x, y, 5, "bands=bartlett")
    assert [row[0] for row in table] == ["Lag", *range(-5, 6)]
    assert_close(column(table), case["ccf"])
    assert_close(table[6][3] / Z, case["bartlett"])
    assert_close(column(xl.CCF(x, y, 5, "prewhiten=AR(2)")), case["ar"])
    assert_close(column(xl.CCF(x, y, 5, "prewhiten=ARIMA(0,1,1) ma1=0.4")), case["ima"])


@pytest.mark.checking_data
def test_printed_correlograms_of_the_course():
    sales = checking_data("blaisdell")
    residuals = sales.comsales - np.polyval(np.polyfit(sales.indsales, sales.comsales, 1), sales.indsales)
    assert xl.CORRELOGRAM(residuals.to_numpy(), 1)[1][1:5] == pytest.approx(
        [0.626005, 0.626005, 9.0752, 0.0026], abs=5e-5
    )
    assert xl.PACF(checking_data("earthquakes"), 3, "method=ols")["PACF"][3] == pytest.approx(
        0.26928, abs=5e-6
    )


@pytest.mark.parametrize("options", ["", "model=ARIMA(0,1,2) transform=log", "model=SES; fitdf=1"])
@pytest.mark.parametrize("gaps", [[], [20, 21, 90]])
def test_q_and_prob_are_those_of_ljungbox(options, gaps):
    y = without(np.diff(DATA["bill"]) + 9 if not options else DATA["bill"], gaps)
    table = xl.CORRELOGRAM(y, 70, options)
    for lags in (3, 12, 70):
        keys = [xl.LJUNGBOX(y, lags, f"{options}; output={key}") for key in ("stat", "p", "df", "n")]
        assert table[lags][3:5] == pytest.approx(keys[:2], rel=1e-9)
        own = [xl.CORRELOGRAM(y, lags, f"{options}; output={key}") for key in ("stat", "p", "df", "n")]
        assert own == pytest.approx(keys, rel=1e-9)


def test_model_gives_the_correlations_of_its_residuals():
    residuals = xl.ARIMA_FORECAST(BILL, None, "0,1,2", "output=residuals")
    for function in (xl.ACF, xl.PACF):
        assert_same(function(BILL, "model=ARIMA(0,1,2)"), function(residuals))
    assert "fit is exact" in refusal(xl.ACF, np.arange(30.0), "model=HOLT")


def test_default_lags_show_three_seasons_and_stay_inside_the_sample():
    ranges = AIR, DATA["air"], AIR[:49], BILL, SP500, noise(15), [1, 3, 2]
    assert [xl.ACF(rows, "output=lags") for rows in ranges] == [36, 21, 16, 22, 37, 5, 1]
    assert "use 143 or fewer" in refusal(xl.ACF, AIR, 144)
    assert "use 71 or fewer" in refusal(xl.PACF, AIR, 72, "method=regression")


def test_each_level_has_its_columns():
    table = xl.ACF(AIR, 2, "level=80 97.5")
    assert table[0][2:] == ["Lower 80%", "Upper 80%", "Lower 97.5%", "Upper 97.5%"]
    assert table[1][3::2] == pytest.approx([1.281552 / 12, 2.241403 / 12], rel=1e-6)


@pytest.mark.parametrize("share", [0, 0.15])
@pytest.mark.parametrize("bands", ["plain", "robust"])
def test_bands_cover_white_noise_with_or_without_gaps(share, bands):
    rng = np.random.default_rng(2)
    samples = np.where(rng.random((151, 300)) < share, np.nan, rng.standard_normal((151, 300)))
    samples[:, [0, -1]] = 0.1
    options = f"bands={bands}"
    assert 0.93 < coverage(xl.ACF(y, 10, options) for y in samples) < 0.97
    assert 0.93 < coverage(xl.PACF(y, 10, options) for y in samples) < 0.98
    assert 0.93 < coverage(xl.PACF(y, 8, f"{options}; method=ols") for y in samples) < 0.97
    assert 0.93 < coverage(xl.CCF(x, y, 5, options) for x, y in pairwise(samples)) < 0.97


def test_bands_of_regressions_allow_for_the_rows_that_long_lags_lose():
    tables = (xl.PACF(noise(90, seed), 30, "method=ols") for seed in range(80))
    assert 0.92 < coverage([table[0], *table[21:]] for table in tables) < 0.98


def test_robust_bands_cover_where_the_variance_changes_and_plain_ones_do_not():
    samples = [noise(600, seed) * np.repeat([1, 5, 1, 1, 1, 1], 100) for seed in range(100)]
    for function in (xl.ACF, xl.PACF, lambda y, *rest: xl.CCF(y * np.sign(noise(600, 999)), y, *rest)):
        plain, robust = (
            coverage(function(y, 8, f"bands={kind}") for y in samples) for kind in ("plain", "robust")
        )
        assert plain < 0.8 and 0.92 < robust < 0.98


def test_bartlett_bands_cover_past_the_order_of_a_moving_average():
    samples = [np.convolve(noise(400, seed), np.ones(4), "valid") for seed in range(300)]
    plain, bartlett = (
        coverage(xl.ACF(y, 6, f"bands={kind}")[3:] for y in samples) for kind in ("plain", "bartlett")
    )
    assert plain < 0.85 and 0.93 < bartlett < 0.975


def test_unrelated_persistent_series_need_bartlett_bands_or_prewhitening():
    pairs = [(ar1(300, 0.8, seed), 1000 + ar1(300, 0.8, seed + 500)) for seed in range(120)]
    plain, *others = (
        coverage(xl.CCF(x, y, 6, options) for x, y in pairs)
        for options in ("prewhiten=no", "bands=bartlett", "prewhiten=yes")
    )
    assert plain < 0.75 and all(0.92 < each < 0.98 for each in others)


@pytest.mark.parametrize("name", ["air", "bill", "www"])
def test_gaps_hardly_move_the_correlations_of_a_persistent_series(name):
    y = DATA[name]
    holed = without(y, [7, 30, 31, 58, 77])
    for function, most in ((xl.ACF, 0.03), (xl.PACF, 0.08)):
        assert np.abs(column(function(holed, 14)) - column(function(y, 14))).max() < most
    assert xl.ACF(holed, "output=n") == len(y) - 5
    rows = months(holed)
    assert xl.CORRELOGRAM([row for row in rows if row[1] == row[1]]) == xl.CORRELOGRAM(rows)


def test_regressions_leave_out_the_rows_that_a_gap_touches():
    y = without(DATA["nile"], [10, 50])
    for lag, partial in enumerate(column(xl.PACF(y, 6, "method=regression")), 1):
        rows = np.array([[1, *y[t - lag : t + 1]] for t in range(lag, len(y))])
        rows = rows[~np.isnan(rows).any(axis=1)]
        assert partial == pytest.approx(np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0][1])


def test_undefined_lag_is_not_available():
    table = xl.CORRELOGRAM(without(noise(41), slice(1, None, 2)), 2)
    assert np.isnan(table[1][1:]).all() and abs(table[2][1]) < 1
    partials = column(xl.PACF(np.sin(np.arange(60)), 4, "method=regression"))
    assert partials[1] == pytest.approx(-1) and np.isnan(partials[2:]).all()


X = noise(103)[3:]
Y = noise(103)[:-3] + 0.1 * noise(100, 2)


def test_positive_lag_means_that_x_leads():
    assert xl.CCF(X, Y, 6, "output=peak_lag") == 3 and xl.CCF(Y, X, 6, "output=peak_lag") == -3
    assert xl.CCF(X, -Y, 6, "output=peak") == pytest.approx(-0.97, abs=0.03)
    assert xl.CCF(X.cumsum(), Y.cumsum(), 6, {"prewhiten": True, "output": "peak_lag"}) == 3
    assert "positive lag, x leads y" in xl.CCF.__doc__


def test_ranges_are_paired_by_date_or_else_by_row():
    x, y, expected = months(X), months(Y), xl.CCF(X, Y, 6)
    years = [[[1900 + i, value] for i, value in enumerate(each)] for each in (X, Y)]
    for pair in (
        (x[::-1], y),
        (x[::-1], Y[::-1]),
        (X[::-1], y[::-1]),
        (["Adverts", *X], Y),
        ([X.tolist()], [["Month", "Sales"], *y]),
        ([[datetime(day.year, day.month, 28), value] for day, value in x], y),
        (years[0], years[1][::-1]),
        (x[::-1], years[1][::-1]),
    ):
        assert_same(xl.CCF(*pair, 6), expected)
    wide = [["Month", "Adverts", "Price"], *([*row, 9.0] for row in x)]
    assert_same(xl.CCF(wide, y, 6, "values=Adverts"), expected)
    assert_same(xl.CCF(wide, Y, 6, "values=2; time=1"), expected)
    expected = xl.CCF(X[12:90], Y[12:90], 6)
    for *pair, options in (
        (x[12:], y[:90], None),
        (without(X, slice(12)), without(Y, slice(90, None)), None),
        (x, Y, "start=2021-01-01; end=2027-06-01"),
        (X, y, "start=2021-01-01; end=2027-06-01"),
        (X, Y, "start=13; end=90"),
    ):
        assert_same(xl.CCF(*pair, 6, options), expected)


@pytest.mark.parametrize("options", [None, "prewhiten=yes", "prewhiten=ARIMA(1,0,1)"])
def test_absent_period_does_not_put_the_ranges_out_of_step(options):
    x, y = months(X), months(Y)
    table = xl.CCF(x[:40] + x[41:], y[:70] + y[72:], 6, options)
    assert_same(table, xl.CCF(months(without(X, [40])), months(without(Y, [70, 71])), 6, options))
    assert table[10][1] > 0.9


def test_ranges_that_cannot_be_paired_are_refused():
    assert "cannot be paired by row" in refusal(xl.CCF, X, Y[1:])
    assert "cannot be paired by row" in refusal(xl.CCF, months(X), Y[1:])
    assert "out of step" in refusal(xl.CCF, ["Adverts", *X], [None, *Y[:-1], None])
    assert "no period with a value in both" in refusal(xl.CCF, months(X), months(Y, 1990))
    assert "TS_RESAMPLE" in refusal(xl.CCF, AIR, BILL)
    assert "values of x are all the same" in refusal(xl.CCF, np.ones(100), Y)
    assert "values of x are all the same" in refusal(xl.CCF, np.arange(100) / 7, Y, "prewhiten=yes")
    for model in ("SES", "ARIMA(1,0,0) transform=log"):
        assert "AR or ARIMA" in refusal(xl.CCF, X + 9, Y, f"prewhiten={model}")


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_unit_and_level_change_nothing(scale):
    y = without(DATA["wine"], [40])
    for function, options in ((xl.CORRELOGRAM, "bands=robust"), (xl.PACF, "method=ols")):
        assert_same(function(scale * (y + 1e6), options), function(y, options), rel=1e-7)
    assert_same(xl.CCF(X * scale, Y / scale, "prewhiten=yes"), xl.CCF(X, Y, "prewhiten=yes"), rel=1e-7)
