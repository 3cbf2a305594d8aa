"""Conditional least squares, given coefficients, autoregressions, and the searches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import ar_select_order
from support import AIR, BILL, DATA, cases, column, noise, refusal, without

import xlforecast as xl


def arima(case, output, **options):
    p, d, q, *season, period = case["order"]
    order = f"({p},{d},{q})" + (f"({season[0]},{season[1]},{season[2]}){period}" if any(season) else "")
    return xl.ARIMA_FORECAST(DATA[case["data"]], 26, order, None, options | {"output": output})


def coefficients(case):
    return {name.replace("intercept", "const"): value for name, value in case["coef"].items()}


@cases("css")
def test_conditional_sum_of_squares_matches_r(case):
    assert_allclose(column(arima(case, "coef", method="css")), list(case["coef"].values()), atol=1e-4)
    assert arima(case, "sse", method="css") == pytest.approx(case["sse"], rel=1e-7)
    assert_allclose(np.ravel(arima(case, "mean", method="css")), case["mean"], rtol=1e-4)


@cases("fixed")
def test_given_coefficients_match_r(case):
    every = coefficients(case)
    given = {name: every[name] for name, is_free in zip(every, case["free"], strict=True) if not is_free}
    rows = arima(case, "coef", **given)[1:]
    assert {row[0]: row[1] for row in rows} == pytest.approx(every, abs=2e-4)
    assert [np.isfinite(row[2]) for row in rows] == case["free"]
    assert arima(case, "aic", **given) == pytest.approx(case["aic"], abs=1e-3)
    table = arima(case, "forecast", **every, sigma=case["sigma"])
    assert_allclose(column(table), case["mean"], rtol=1e-6)
    assert_allclose((column(table, 3) - column(table)) / 1.959963984540054, case["se"], rtol=1e-6)


def test_forecasts_from_given_coefficients_by_hand():
    options = "ar1=0.6; ar2=0.2; intercept=10; sigma=2"
    table = xl.ARIMA_FORECAST([45, 48, 52], 2, "2,0,0", options)
    assert_allclose(column(table), [10 + 0.6 * 52 + 0.2 * 48, 10 + 0.6 * 50.8 + 0.2 * 52])
    assert_allclose(
        np.ravel(xl.ARIMA_FORECAST([45, 48, 52], 2, "2,0,0", options + "; output=se")), [2, 2 * 1.36**0.5]
    )
    assert_allclose(
        column(xl.AR_FIT([45, 48, 52], 2, "ar1=0.6; ar2=0.2; const=50; sigma=2; h=2; output=forecast")),
        column(table),
    )


def test_a_given_slope_is_taken_out_of_the_series():
    x = np.c_[noise(52, 2), noise(52, 3)]
    y = DATA["lh"] + x[:48] @ [2, 3]
    table = xl.ARIMA_FORECAST(y, 4, "1,0,0", x, "b1=2")
    assert_allclose(
        column(table), column(xl.ARIMA_FORECAST(y - 2 * x[:48, 0], 4, "1,0,0", x[:, 1])) + 2 * x[48:, 0]
    )


@pytest.mark.parametrize(
    ("order", "options", "words"),
    [
        ("1,0,0", "ar2=0.1", "has no ar2"),
        ("1,0,0", "ar1=1.2", "not stationary"),
        ("1,0,0", "intercept=1", "every AR coefficient"),
        ("1,0,0", "const=1; constant=no", "constant=no"),
        ("1,0,0", "b1=1", "add to x"),
        ("1,0,0", "search=full", "automatic order"),
        ("1,0,0", "ar0=1", "did you mean ar1?"),
        ("1,0,0", "h=1; ar<n>=1", "no option"),
        (None, "ar1=0.5", "give order"),
        (None, "seasonal_d=1", "give period"),
    ],
)
def test_what_cannot_apply_is_refused(order, options, words):
    assert words in refusal(xl.ARIMA_FIT, DATA["lh"], order, options)


def test_unconditional_least_squares_has_the_lowest_sum_of_squares():
    exact, least = (xl.ARIMA_FIT(DATA["lh"], "1,0,1", f"{how}; output=sse") for how in ("", "style=minitab"))
    assert 0.99 * exact < least < exact


def test_conditional_least_squares_with_regressors_is_the_regression_on_lags():
    y, x = DATA["drivers"], DATA["petrol"]
    rho, const, slope = column(xl.ARIMA_FIT(y, "1,0,0", x, "method=cls; output=coef"))
    line = np.polyfit(x[1:] - rho * x[:-1], y[1:] - rho * y[:-1], 1)
    errors = y - const - slope * x
    assert_allclose([slope, const * (1 - rho)], line, rtol=1e-6)
    assert rho == pytest.approx(errors[1:] @ errors[:-1] / (errors[:-1] @ errors[:-1]), rel=1e-5)
    assert "gap in x" in refusal(xl.ARIMA_FIT, without(y, 9), "1,0,0", without(x, 9), "method=cls")


@cases("ar")
def test_autoregression_matches_r(case):
    def fit(output):
        return xl.AR_FIT(DATA[case["data"]], len(case["ar"]), case["method"], f"h=8; output={output}")

    rows = np.array([row[1:] for row in fit("coef")[1:-1]])
    assert_allclose(rows[1:, 0], case["ar"], rtol=1e-9)
    assert_allclose(np.ravel(fit("mean")), case["mean"], rtol=1e-9)
    assert fit("sigma") ** 2 == pytest.approx(case["variance"], rel=1e-9)
    if case["method"] == "ols":
        assert_allclose(rows, case["table"], rtol=1e-8)
        assert (fit("loglik"), fit("aic")) == pytest.approx((case["loglik"], case["aic"]))
    else:  # for Burg's method R takes the sample's autocovariances, and we the model's
        assert_allclose(rows[1:, 1], case["se"], rtol=1e-9 if case["method"] == "yule-walker" else 0.15)


@pytest.mark.parametrize("name", ["lh", "huron", "www"])
def test_number_of_lags_is_that_of_statsmodels(name):
    y = DATA[name]
    lags = ar_select_order(y, min(int(10 * np.log10(len(y))), (len(y) - 4) // 3), "bic").ar_lags
    assert xl.AR_FIT(y, "criterion=bic; output=model") == f"AR({len(lags)})"


def test_ranking_has_the_figures_of_each_fit():
    header, *rows = xl.ARIMA_SELECT(BILL, 2, 2, "period=1; transform=log; criterion=bic")
    assert len(rows) == 9 and [row[3] for row in rows] == sorted(row[3] for row in rows)
    for model, *figures, _ in rows:
        assert figures == [
            xl.ARIMA_FIT(BILL, model, f"output={key}") for key in ("aic", "aicc", "bic", "hq", "loglik")
        ]
    assert "BIC" in rows[0][-1] and header[-1] == "Note"


def test_conditional_candidates_share_one_sample():
    rows = xl.ARIMA_SELECT(DATA["lh"], 3, 0, "method=css; d=0")[1:]
    for model, *_, loglik, _ in rows:
        p = int(model[6])
        assert loglik == pytest.approx(xl.AR_FIT(DATA["lh"][3 - p :], p, "output=loglik"), abs=1e-6)


@pytest.mark.parametrize("name", ["lh", "www", "huron", "nile"])
def test_full_search_finds_the_best_of_the_ranking(name):
    y, limits = DATA[name], "max_p=3; max_q=3; constant=no; d=1"
    full, stepwise = (xl.ARIMA_FIT(y, f"{limits}; search={how}; output=aicc") for how in ("full", "stepwise"))
    assert full == pytest.approx(xl.ARIMA_SELECT(y, f"{limits}; output=aicc")) and full <= stepwise + 1e-9


@pytest.mark.parametrize("search", ["stepwise", "full"])
def test_no_chosen_model_has_a_root_on_the_unit_circle(search):
    for seed in range(5):  # differencing white noise invites one
        roots = xl.ARIMA_FIT(noise(60, seed), f"d=1; search={search}; max_p=2; max_q=2; output=roots")
        assert min(row[3] for row in roots[1:-1]) > 1.01


def test_roots_and_covariance_agree_with_the_coefficients():
    def view(output):
        return xl.ARIMA_FIT(AIR, "(0,1,1)(0,1,1)", f"transform=log; output={output}")

    (_, ma, ma_se, *_), (_, sma, sma_se, *_) = view("coef")[1:]
    assert_allclose([row[3] for row in view("roots")[1:-1]], [-1 / ma, *[(-sma) ** (-1 / 12)] * 12])
    assert_allclose(np.diag([row[1:] for row in view("covariance")[1:]]), [ma_se**2, sma_se**2])


def test_an_order_is_chosen_where_the_squared_errors_all_but_vanish():
    y = 0.01 ** (60 * np.arange(110) / 110)
    _, point, lower, upper = xl.AR_FIT(y, "h=1; output=forecast")[1]
    assert lower <= 0 <= upper and abs(point) <= y.mean() * (1 + 1e-9)
