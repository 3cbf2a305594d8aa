"""Ordinary inputs of kinds that have broken other forecasting software."""

import math

import numpy as np
import pytest
from functions.risk.support import with_hits
from numpy.testing import assert_allclose
from statsmodels.multivariate.cancorr import CanCorr
from support import AIR, DATA, column, keys, months, noise, refusal

import xlforecast as xl
from xlforecast import udfs
from xlforecast.hosts.excel.com import reply


@pytest.mark.parametrize("model", ["HOLT", "HOLTWINTERS period=2"])
def test_large_values_with_cents(model):
    y = np.round(9e5 * np.arange(1, 13) + 1e5 * noise(12), 2)
    forecasts = column(xl.TS_FORECAST(y, 3, model))
    assert 1e7 < forecasts[0] < forecasts[1] < forecasts[2] < 1.6e7
    assert_allclose(forecasts, column(xl.TS_FORECAST(y.round(), 3, model)), rtol=1e-3)


@pytest.mark.parametrize("model", ["HOLTWINTERS seasonal=multiplicative", "ETS(M,A,M)"])
def test_steady_growth_does_not_explode_a_multiplicative_season(model):
    curve = 500 * 1.004 ** np.arange(1, 259)
    y = curve[:240] + 2 * noise(240)
    table = xl.ETS_FORECAST(y, 18, model, 12) if "ETS" in model else xl.TS_FORECAST(y, 18, model, "period=12")
    assert_allclose(column(table), curve[240:], 0.1)


@pytest.mark.parametrize("formula", [xl.HOLTWINTERS, xl.ARIMA_FORECAST, xl.ETS_FORECAST])
@pytest.mark.parametrize("slope", [0, 2.5])
def test_exact_pattern_is_continued(formula, slope):
    y = np.resize([-900, -900, -900, -925], 28) + slope * np.arange(28)
    table = formula(y[:24], 4, "period=4")
    assert_allclose([row[1:] for row in table[1:]], np.c_[y[24:], y[24:], y[24:]])
    assert math.isnan(formula(y[:24], "period=4; output=loglik"))
    assert "nothing to test" in refusal(xl.LJUNGBOX, y, f"model={formula(y, 'period=4; output=model')}")


@pytest.mark.parametrize("n", [5, 8, 40])
def test_straight_line_is_continued(n):
    assert_allclose(column(xl.ARIMA_FORECAST(0.1 * np.arange(n), 2)), [0.1 * n, 0.1 * (n + 1)])


def test_four_points_are_not_forecast_as_zero():
    forecasts = column(xl.ARIMA_FORECAST([52000, 55000, 91000, 86000], 3))
    assert ((forecasts > 40_000) & (forecasts < 150_000)).all()


def test_limit_with_no_inverse_is_not_available():
    y = [0.004, 0.03, 0.012, 0.002, 0.02, 0.025]
    for _, point, lower, upper in xl.SES(y, 3, None, "transform=-1")[1:]:
        assert 0 < lower < point and min(y) < point < max(y) and math.isnan(upper)
    assert "no inverse" in str(xl.SES(y, 3, None, "transform=-1; output=summary"))
    assert np.isfinite([row[1:] for row in xl.SES(y, 3, None, "transform=auto")[1:]]).all()


def test_a_seasonal_naive_forecast_needs_a_full_season():
    assert "a full season" in refusal(xl.NAIVE_FORECAST, months(noise(12))[3:], 6, "seasonal", 12)


def test_zero_actuals_are_not_perfect():
    table = dict(xl.ACCURACY([0, 0, 0, 50], [30, 30, 30, 40]))
    assert math.isnan(table["MAPE (%)"]) and (table["WAPE (%)"], table["MAE"]) == (200, 25)


@pytest.mark.parametrize(("power", "scale"), [(-1, 1e12), (2, 1e-12), (-2, 1e3), (0.5, 1e9)])
def test_power_transform_keeps_its_digits_in_any_unit(power, scale):
    plain, scaled = (column(xl.SES(DATA["nile"] * by, 1, f"transform={power}"), 2) / by for by in (1, scale))
    assert_allclose(scaled, plain, rtol=1e-6)


def test_start_up_residuals_are_not_available_and_not_counted():
    y = 5000 + np.cumsum(noise(100))
    residuals = np.ravel(xl.ARIMA_FORECAST(y, None, "0,1,1", None, "output=residuals"))
    assert np.isnan(residuals[0]) and np.abs(residuals[1:]).max() < 4
    assert xl.ARIMA_FORECAST(y, None, "0,1,1", "output=rmse") == pytest.approx(
        np.mean(residuals[1:] ** 2) ** 0.5
    )
    assert np.isnan(column(xl.ARIMA_FORECAST(AIR, None, "(0,1,1)(0,1,1)", "output=fitted"))).sum() == 13


@pytest.mark.parametrize(("n", "fitdf"), [(15, 0), (15, 4), (3, 0), (5, 3)])
def test_default_lags_fit_a_short_sample(n, fitdf):
    table = dict(xl.LJUNGBOX(noise(n), None, fitdf))
    assert table["Lags"] < n and table["Degrees of freedom"] >= 1


def test_lags_must_exceed_fitdf_and_fit_the_sample():
    assert "must exceed fitdf" in refusal(xl.LJUNGBOX, noise(15), 2, 2)
    assert "14 or fewer" in refusal(xl.LJUNGBOX, noise(15), 15)


def test_dates_outrank_detection():
    y = 100 + 10 * np.sin(2 * np.pi * np.arange(28) / 11) + noise(28)
    assert xl.HOLTWINTERS(months(y), "output=period") == 12


def test_season_is_detected_only_without_dates_and_never_invented():
    assert xl.HOLTWINTERS(DATA["air"], "output=period") == 12
    assert xl.SES(DATA["air"], "output=period") == xl.ARIMA_FORECAST(DATA["air"], "output=period") == 1
    assert "give period" in refusal(xl.HOLTWINTERS, 10 + noise(60))
    assert [len(xl.SES(y)) for y in (AIR, DATA["air"])] == [25, 11]


def test_three_points_are_too_few_for_a_season():
    assert "at least 24" in refusal(xl.HOLTWINTERS, [1, 2, 3], 3, 12)
    assert "at least" in refusal(xl.ARIMA_FORECAST, [1, 2, 3], 3, "(0,1,1)(0,1,1)12")


def test_zero_rules_out_a_multiplicative_season():
    y = np.where(np.arange(144) == 50, 0, DATA["air"])
    assert "row 51 of y is 0: use seasonal=additive" in refusal(xl.HOLTWINTERS, y, 3, 12, "multiplicative")
    assert xl.HOLTWINTERS(y, 3, 12) == xl.HOLTWINTERS(y, 3, 12, "additive")


@pytest.mark.parametrize("transform", [xl.TS_DIFF, xl.TS_LAG])
def test_a_missing_first_regressor_shortens_the_sample(transform):
    y, x = DATA["lh"], transform(noise(50))
    whole, cut = (xl.ARIMA_FORECAST(y[i:], 2, "1,0,0", x[i:], "dates=no") for i in (0, 1))
    assert whole == cut
    assert xl.ARIMA_FIT(y, "1,0,0", x, "output=coef") == xl.ARIMA_FIT(y[1:], "1,0,0", x[1:], "output=coef")
    assert "starts 1 period later" in str(xl.ARIMA_FORECAST(y, 2, "1,0,0", x, "output=summary"))
    assert "x has no value for the period 51" in refusal(xl.ARIMA_FORECAST, y, 3, "1,0,0", x)


def test_sales_after_a_long_run_of_zeros_are_no_outliers():
    y = np.append(np.zeros(160), np.random.default_rng(1).poisson(8, 40))
    assert sum(row[1] for row in xl.TS_OUTLIERS(y)) >= 0.95 * y.sum()


def test_an_undefined_cell_is_a_plain_nan_which_no_host_is_given():
    (first,), *rest = xl.TS_LAG([1, 2, 3])
    assert type(first) is float and math.isnan(first) and rest == [[1], [2]]
    assert udfs.TS_LAG(((1.0,), (2.0,), (3.0,))) == [["#N/A"], [1], [2]]
    assert reply(xl.TS_LAG([1, 2, 3])) == ["", [[None], [1], [2]]]  # which our add-in makes a real #N/A


def test_a_negative_variance_of_the_losses_keeps_h():
    table = xl.DM_TEST([0] * 20, [3, 0] * 10, [1] * 20, 2)
    assert ["Lags", 1] in table and 0 < dict(table)["p-value"] < 1 and "Bartlett" in str(table)
    assert "losses are equal" in refusal(xl.DM_TEST, [0] * 20, [3, 0] * 10, [3, 0] * 10, 2)


def test_with_no_lagged_differences_johansens_eigenvalues_are_squared_canonical_correlations():
    y = noise(400).reshape(-1, 2).cumsum(axis=0)
    expected = CanCorr(np.diff(y, axis=0), y[:-1]).cancorr ** 2
    assert_allclose(keys(xl.JOHANSEN_TEST, y, 0)("eigenvalue1", "eigenvalue2"), expected)
    assert_allclose(xl.JOHANSEN_TEST(y, 0, "output=stat"), -199 * np.log(1 - expected).sum())


def test_the_peak_is_on_the_side_where_the_help_says_that_x_leads():
    e = noise(103)
    assert max(xl.CCF(e[3:], e[:-3], 6)[1:], key=lambda row: row[1])[0] == 3
    assert "at a positive lag, x leads y" in str(xl.XLF_HELP("CCF"))


def test_no_hit_or_two_apart_give_finite_tests():
    kupiec, p, light, timing, verdict = with_hits([])("kupiec", "p", "light", "independence", "verdict")
    assert (round(kupiec, 3), round(p, 3), light, timing) == (5.025, 0.025, "green", 0)
    assert "too few hits" in verdict
    for days in ([40, 200], [249], range(250)):
        assert np.isfinite(with_hits(days)("kupiec.p", "independence.p", "christoffersen.p")).all()


def test_costly_order_on_a_long_series_is_refused():
    assert "limit of" in refusal(xl.ARIMA_FORECAST, noise(100_000), 3, "(2,0,2)(1,0,1)365")


def test_a_transformed_forecast_of_zero_is_scored():
    y = [1, 0, 4, 0, 2, 3, 0, 5, 1, 2]
    scored = xl.NAIVE_FORECAST(y, transform="sqrt", output="scored")
    assert [row[2] for row in scored[2:]] == pytest.approx(y[:-1])
    assert xl.NAIVE_FORECAST(y, transform="sqrt", output="accuracy.n") == 9


@pytest.mark.parametrize("heading", ["AIC", "Weight1"])
def test_a_regressor_named_like_a_statistic_keeps_its_row(heading):
    x = noise(60, 3)
    y = 50 + 5 * x + noise(60)
    summary = xl.TS_FORECAST(y[:54], 6, None, [heading, *x], output="summary")
    assert [row[1] for row in summary if row[0] == heading] == [pytest.approx(5, abs=0.5)]


def test_a_series_named_like_a_group_keeps_its_name():
    data = [["All others", "Ours"], *noise(120).reshape(-1, 2).tolist()]
    assert "to forecast All others at" in xl.GRANGER_TEST(data, 1, output="verdict")[0][0]


def test_an_intervention_is_compared_with_its_regressors():
    x, model = noise(60, 3), "INTERVENTION at=#20 order=(0,0,0)"
    y = 50 + 5 * x + 10 * (np.arange(60) >= 19) + noise(60)
    header, *rows = xl.TS_COMPARE(y, [model, "NAIVE"], 2, 4, x)
    alone = xl.TS_BACKTEST(y, model, 2, 4, x, output="rmse")
    assert rows[0][header.index("RMSE")] == pytest.approx(alone) and alone < 2
