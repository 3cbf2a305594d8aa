"""REGRESS, REGRESS_GLS and WALD_TEST, against R, statsmodels, NIST and the course notes."""

import math
from datetime import datetime

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from support import (
    DATA,
    REGRESSION,
    assert_same,
    cases,
    checking_data,
    keys,
    months,
    noise,
    numbers,
    refusal,
    without,
    y_and_x,
)

import xlforecast as xl
from xlforecast.engine.runtime.blas import one_thread

Y, X = y_and_x("seatbelts")
# NIST's Statistical Reference Datasets: the estimates and their standard errors.
LONGLEY = [
    (-3482258.63459582, 890420.383607373),
    (15.0618722713733, 84.9149257747669),
    (-0.358191792925910e-01, 0.334910077722432e-01),
    (-2.02022980381683, 0.488399681651699),
    (-1.03322686717359, 0.214274163161675),
    (-0.511041056535807e-01, 0.226073200069370),
    (1829.15146461355, 455.478499142212),
]


def coefficients(*arguments, options="", function=xl.REGRESS):
    return numbers(function(*arguments, f"{options}; output=coef"))


def headed(x, *headings):
    return [list(headings), *np.asarray(x).tolist()]


@cases("ols", REGRESSION)
def test_least_squares_matches_r(case):
    y, x = y_and_x(case["data"])
    names = "r2", "adj_r2", "sigma", "f", "loglik", "aic", "bic", "press", "dw"
    assert_allclose(coefficients(y, x), case["coef"], rtol=1e-9)
    assert_allclose(keys(xl.REGRESS, y, x)(*names), [case[name] for name in names], rtol=1e-9)
    assert_allclose(keys(xl.REGRESS, y, x)(*(f"vif{i + 1}" for i in range(x.shape[1]))), case["vif"], 1e-9)
    assert_allclose(coefficients(y, x, options="constant=no"), case["origin"], rtol=1e-9)
    assert_allclose(numbers(xl.REGRESS(y[:-3], x, "output=forecast")), case["forecast"], rtol=1e-9)


@cases("ols", REGRESSION)
def test_robust_errors_match_sandwich(case):
    for options, errors in case["se"].items():
        assert_allclose(
            coefficients(*y_and_x(case["data"]), options=options)[:, 1], errors, 1e-8, 0, True, options
        )


@cases("ols", REGRESSION)
def test_wald_matches_car(case):
    y, x = y_and_x(case["data"])
    text = f"b1=0.1; b0 + 2*b1{''.join(f' - b{i}/2' for i in range(2, x.shape[1] + 1))} = 3"
    for restrictions in (case["restrictions"], text):
        for options, name in (("", "wald"), ("se=hac", "wald_hac")):
            found = keys(xl.WALD_TEST, y, x, restrictions, options=options)("stat", "p")
            assert_allclose(found, case[name], rtol=1e-8, atol=1e-30)


@pytest.mark.parametrize(
    "headings", [None, ["Deflator", "GNP", "Unemployed", "Forces", "Population", "Year"]]
)
def test_longley_has_nists_digits(headings):
    y, x = y_and_x("longley")
    y, x = (["Employed", *y], headed(x, *headings)) if headings else (y, x)
    assert_allclose(coefficients(y, x)[:, :2], LONGLEY, rtol=1e-11)
    assert_allclose(keys(xl.REGRESS, y, x)("sigma", "r2"), [304.854073561965, 0.995479004577296], rtol=1e-11)


def test_years_in_x_are_times_only_in_its_first_column_and_if_y_has_them_too():
    y, x = y_and_x("longley")
    dated, first = headed(np.c_[x[:, 5], y], "Year", "Employed"), headed(x[:, [5, 1]], "Year", "GNP")
    both = coefficients(["Employed", *y], first)
    assert len(coefficients(dated, first)) == 2 and "xtime=no" in str(xl.REGRESS(dated, first))
    assert_allclose(coefficients(dated, first, options="xtime=no"), both)
    assert_allclose(coefficients(dated, headed(x[:, [1, 5]], "GNP", "Year"))[[0, 2, 1]], both)


@pytest.mark.parametrize("size", [2000, 45_000, 202_000, 20_240_000])
@pytest.mark.parametrize("order", [np.array, np.sort])
def test_amounts_that_could_be_dates_are_regressors(size, order):
    for seed in range(10):
        x = np.c_[order((size + 300 * noise(40, seed)).round()), noise(40, 99)]
        assert len(coefficients(noise(40, 98), x)) == 3


def test_the_report_is_laid_out_as_eviews_prints_it():
    table = xl.REGRESS(["Killed", *Y[:-2]], headed(X, "Distance", "Petrol"), "style=eviews")
    peer = sm.OLS(Y[:-2], sm.add_constant(X[:-2])).fit()
    assert table[0][:2] == ["Dependent Variable", "Killed"]
    assert table[5] == ["Variable", "Coefficient", "Std. Error", "t-Statistic", "Prob.", "VIF"]
    assert [row[0] for row in table[6:9]] == ["C", "Distance", "Petrol"]
    shown = {row[i]: row[i + 1] for row in table[10:17] for i in (0, 3)}
    left_out = peer.get_influence().resid_press
    assert shown == pytest.approx(
        {
            "R-squared": peer.rsquared,
            "Adjusted R-squared": peer.rsquared_adj,
            "S.E. of regression": peer.scale**0.5,
            "Sum squared resid": peer.ssr,
            "Log likelihood": peer.llf,
            "F-statistic": peer.fvalue,
            "Prob(F-statistic)": peer.f_pvalue,
            "Mean dependent var": Y[:-2].mean(),
            "S.D. dependent var": Y[:-2].std(ddof=1),
            "Akaike info criterion": peer.aic / 190,
            "Schwarz criterion": peer.bic / 190,
            "Hannan-Quinn criter.": peer.info_criteria("hqic") / 190,
            "Durbin-Watson stat": sm.stats.durbin_watson(peer.resid),
            "Predicted R-squared": 1 - left_out @ left_out / peer.centered_tss,
        },
        rel=1e-9,
    )
    assert [row[:4] for row in table[-3:]] == xl.REGRESS(Y[:-2], X, "output=forecast")


def test_the_robust_f_is_the_wald_test_of_every_slope():
    peer = sm.OLS(Y, sm.add_constant(X)).fit(cov_type="HC1", use_t=True)
    assert keys(xl.REGRESS, Y, X, options="se=white")("wald", "wald.p") == pytest.approx(
        [peer.fvalue, peer.f_pvalue]
    )
    assert_allclose(numbers(xl.REGRESS(Y, X, "se=white; output=covariance")), peer.cov_params(), rtol=1e-9)


@pytest.mark.parametrize(
    "function", [xl.REGRESS, xl.REGRESS_AR, xl.DURBINWATSON, xl.BREAK_TEST, xl.BREUSCHGODFREY]
)
def test_collinear_regressors_are_named(function):
    price, cost, other = (noise(40, seed).round(2) + 100 for seed in (2, 3, 4))
    y = ["Sales", *noise(40)]
    x = headed(np.c_[price, other, cost, price - cost], "Price", "Other", "Cost", "Margin")
    assert refusal(function, y, x).startswith('In x, "Price", "Cost" and "Margin" are collinear, so')
    assert "regressor 1 and regressor 3 are collinear with the" in refusal(
        function, y[1:], np.c_[price, cost, price + 1]
    )
    assert '"Ones" never changes' in refusal(function, y, headed(np.c_[price, np.ones(40)], "Price", "Ones"))


def test_a_full_set_of_dummies_needs_no_constant():
    y, dummies = ["y", *DATA["air"]], xl.SEASONAL_DUMMIES(144, 12, "drop=none")
    assert '"season1", "season2"' in (text := refusal(xl.REGRESS, y, dummies))
    assert 'more and "season12" are collinear with the constant' in text
    assert_allclose(
        coefficients(y, dummies, options="constant=no")[:, 0], DATA["air"].reshape(-1, 12).mean(axis=0)
    )
    long = [f"{letter * 60}" for letter in "abcd"]
    x = noise(432).reshape(-1, 3)
    assert "collinear" in refusal(xl.REGRESS, y, headed(np.c_[x, x.sum(axis=1)], *long))


@pytest.mark.parametrize("options", ["", "se=hc3", "se=hac; bandwidth=andrews; prewhiten=yes"])
@pytest.mark.parametrize("scale", [1e9, 1e-9, 1e60])
def test_units_and_origins_change_no_t_statistic(options, scale):
    moved = np.c_[scale * X[:, 0], (X[:, 1] + 1000) / scale]
    assert_allclose(
        coefficients(scale * (Y + 1e6), moved, options=options)[1:, 2:],
        coefficients(Y, X, options=options)[1:, 2:],
        rtol=1e-6,
    )


def test_gaps_are_left_out_and_dates_pair_the_rows():
    kept = np.delete(np.arange(192), [5, 50, 70])
    x = X.copy()
    x[70, 1] = np.nan
    assert_allclose(coefficients(without(Y, [5, 50]), x), coefficients(Y[kept], X[kept]))
    dated = [[day, *row] for (day, _), row in zip(months(Y), X.tolist(), strict=True)]
    table = xl.REGRESS(months(Y[:190]), dated[::-1], "output=forecast")
    assert table[1][0] == datetime(2035, 11, 1)
    assert_allclose(numbers(table), numbers(xl.REGRESS(Y[:190], X, "output=forecast")))
    assert "add the future's rows" in refusal(xl.REGRESS, Y, X, "output=forecast")


def test_a_given_coefficient_is_taken_out():
    table = coefficients(Y, X, options="b1=-0.002")
    assert_allclose(table[[0, 2]], coefficients(Y + 0.002 * X[:, 0], X[:, 1]))
    assert table[1, 0] == -0.002 and np.isnan(table[1, 1:]).all()
    assert_allclose(coefficients(Y, X, options="b0=200")[1:], coefficients(Y - 200, X, options="constant=no"))
    assert xl.REGRESS(Y[:-1], X, "b0=1; b1=0; b2=10; output=mean") == pytest.approx(1 + 10 * X[-1, 1])
    assert "no b3" in refusal(xl.REGRESS, Y, X, "b3=1")
    assert "regressor 2 and regressor 3" in refusal(xl.REGRESS, Y, X[:, [0, 1, 1]], "b1=1")


@pytest.mark.parametrize(
    "model", ["REGRESS se=hac lags=3", "REGRESS_AR method=ml b1=0", "REGRESS_AR iterate=yes"]
)
def test_a_regression_is_a_model_like_any_other(model):
    def forecast(text, options="", y=Y[:180], h=6):
        return xl.TS_FORECAST(y, h, text, X, options)

    text = forecast(model, "transform=log; output=model")
    assert forecast(text) == forecast(model, "transform=log") == forecast(text, h=12)[:7]
    assert forecast(text, "holdout=12", Y) == forecast(text)
    static = numbers(forecast(model, "holdout=12; evaluation=static; output=scored", Y))[:, 1]
    assert static[0] == pytest.approx(forecast(model)[1][1])
    assert_allclose(numbers(forecast(model, "interval=bootstrap")), numbers(forecast(model)), rtol=0.2)
    assert "needs regressors" in refusal(xl.TS_FORECAST, Y, 3, model)


def test_an_exact_fit_is_continued_and_cannot_be_tested():
    x = noise(22)
    assert_allclose(numbers(xl.REGRESS(2 + 3 * x[:20], x, "se=hac; output=forecast")).T, [2 + 3 * x[20:]] * 3)
    assert math.isnan(xl.REGRESS(2 + 3 * x, x, "output=b1.p"))
    assert "exact" in refusal(xl.WALD_TEST, 2 + 3 * x, x, "b1=3")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("lags=3", "add se=hac"),
        ("se=hac; lags=3; bandwidth=4", "remove one"),
        ("se=hac; lags=500", "exceeds"),
        ("se=hac; bandwidth=andrew", "did you mean andrews?"),
        ("constant=no; b0=1", "constant=no"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, words):
    assert words in refusal(xl.REGRESS, Y, X, options)


def test_limits():
    assert "at least 4" in refusal(xl.REGRESS, [1, 2, 4], [[1.5, 7], [2.5, 3], [9, 4]])
    assert "limit of 500" in refusal(xl.REGRESS, noise(600), noise(600 * 501).reshape(600, -1))
    assert "se=white" in refusal(xl.REGRESS, Y, np.eye(192)[7], "se=hc3")


@cases("serial", REGRESSION)
@one_thread()
def test_weighted_least_squares_matches_r(case):
    y, x = y_and_x(case["data"])
    arguments = y[:-2], x, 1.0 + np.arange(1, len(y) + 1) % 5
    assert_allclose(coefficients(*arguments, function=xl.REGRESS_GLS), case["weighted"], rtol=1e-9)
    assert_allclose(
        keys(xl.REGRESS_GLS, *arguments)("r2", "loglik"), [case["weighted_r2"], case["weighted_loglik"]]
    )
    assert_allclose(numbers(xl.REGRESS_GLS(*arguments, "output=forecast")), case["weighted_forecast"], 1e-9)
    assert_same(xl.REGRESS_GLS(y[:-2], x, np.diag(arguments[2]))[2:], xl.REGRESS_GLS(*arguments)[2:])


@cases("serial", REGRESSION)
@one_thread()
def test_generalised_least_squares_matches_nlme_and_carries_the_error_forward(case):
    y, x = y_and_x(case["data"])
    matrix = 7 * toeplitz(0.6 ** np.arange(len(y)))
    for values, name in ((y, "given"), (without(y, [9, 19, 20]), "gaps")):
        assert_allclose(coefficients(values, x, matrix, function=xl.REGRESS_GLS), case[name], rtol=1e-8)
        assert xl.REGRESS_GLS(values, x, matrix, "output=loglik") == pytest.approx(case[f"{name}_loglik"])
    for options in ("output=forecast", "output=forecast; interval=bootstrap", "output=scored"):
        assert_same(
            xl.REGRESS_GLS(y[:-4], x, matrix, options),
            xl.REGRESS_AR(y[:-4], x, "ml", f"rho=0.6; {options}"),
            1e-7,
        )


@one_thread()
def test_a_covariance_follows_the_rows_of_y():
    spread = np.sqrt(1.0 + np.arange(192))
    matrix = toeplitz(0.5 ** np.arange(192)) * np.outer(spread, spread)
    rows = [["Month", "Killed"], *months(Y)[::-1]]
    for own, turned in ((matrix, matrix[::-1, ::-1]), (spread, spread[::-1]), (spread, months(spread))):
        expected = sm.GLS(Y, sm.add_constant(X), own).fit()
        assert_allclose(coefficients(rows, X[::-1], turned, function=xl.REGRESS_GLS)[:, 1], expected.bse)
        assert xl.REGRESS_GLS(rows, X[::-1], turned, "output=r2") == pytest.approx(expected.rsquared)
    lagged = np.r_[np.nan, Y[:-1]]
    assert_allclose(
        coefficients(Y, lagged, matrix, function=xl.REGRESS_GLS),
        coefficients(Y[1:], lagged[1:], matrix[1:, 1:], function=xl.REGRESS_GLS),
    )
    for unknown in (spread[:190], matrix[:190, :190]):
        point, *limits = numbers(xl.REGRESS_GLS(Y[:190], X, unknown, "output=forecast")).T
        assert np.isfinite(point).all() and np.isnan(limits).all()


@pytest.mark.parametrize(
    ("covariance", "words"),
    [
        (np.ones(100), "covariance has 100"),
        (np.eye(100), "covariance has 100"),
        (np.eye(200), "more than y and x"),
        (np.eye(192)[:, :50], "square"),
        (np.tril(np.ones((192, 192))), "symmetric"),
        (np.ones((192, 192)), "positive definite"),
        (1.0 - np.eye(192)[7], "row 8 of y"),
        (without(np.ones(192), 7), "row 8 of y"),
        (None, "covariance holds no numbers"),
    ],
    ids=str,
)
def test_a_bad_covariance_is_refused(covariance, words):
    assert words in refusal(xl.REGRESS_GLS, Y, X, covariance)


@pytest.mark.parametrize(
    ("restrictions", "meaning"),
    [
        ("b1=0", "b1 = 0"),
        ("B1 = b2 = 0", "b1 - b2 = 0; b2 = 0"),
        ("b1=0, b2=0;", "b1 = 0; b2 = 0"),
        ("2b1 - -b2*3 + 1 = 0,5", "2*b1 + 3*b2 = -0.5"),
        ("petrol price = -1e-3 * km + 5%", "0.001*b1 + b2 = 0.05"),
        ("constant = 100", "b0 = 100"),
        ("C(1)=0, C(3)=2*C(2)", "b0 = 0; -2*b1 + b2 = 0"),
        ([["b1=0"], [None], ["b2=1"]], "b1 = 0; b2 = 1"),
        ([[0, 1, None, 2]], "b1 = 2"),
        ([[0, 1, 0], [0, 0, 1]], "b1 = 0; b2 = 0"),
        ([0, 1, -1, 0], "b1 - b2 = 0"),
    ],
    ids=str,
)
def test_restrictions_are_read_and_written_back(restrictions, meaning):
    y, x = ["y", *Y], headed(X, "km", "Petrol price")
    table = xl.WALD_TEST(y, x, restrictions)
    assert dict(table)["Null hypothesis"] == meaning
    assert_same(table, xl.WALD_TEST(y, x, meaning))


@pytest.mark.parametrize(
    ("restrictions", "words"),
    [
        ("b3=0", "b0 to b2"),
        ("petrl=0", "did you mean petrol?"),
        *((text, "not linear") for text in ("b1", "b1*b2=0", "1/b1=2", "b1=", "b1 2=0", "b1*=1", "b1+=1")),
        ("b1^2=1", "not a coefficient"),
        ("__import__('os')=1", "not a coefficient"),
        *((text, "no coefficient") for text in ("1=1", "b1=b1", "b1/0=1", "b1=1e999", ";")),
        *((text, "repeats") for text in ("b1=0; 2*b1=0", "b1=0; b1=1", "b0=0; b1=0; b2=0; b1+b2=0")),
        ("b1=0,2*b2=1", "two ways"),
        ("b1=1,000", "two ways"),
        ([[1, 0]], "give 4"),
        (None, "write equations"),
        ("b1=0;" * 10_000, "limit"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_bad_restrictions_are_refused(restrictions, words):
    assert words in refusal(xl.WALD_TEST, ["y", *Y], headed(X, "km", "Petrol"), restrictions)


def test_a_heading_that_looks_like_a_key_is_not_guessed_at():
    assert "two coefficients" in refusal(xl.WALD_TEST, ["y", *Y], headed(X, "b2", "km"), "b2=0")
    assert "no b0" in refusal(xl.WALD_TEST, Y, X, "b0=0", "constant=no")
    t = xl.REGRESS(Y, X, "constant=no; output=b2.t")
    assert xl.WALD_TEST(Y, X, [[0, 1]], "constant=no; output=stat") == pytest.approx(t**2)


def test_wald_keeps_its_digits_on_longley():
    y, x = y_and_x("longley")
    for restrictions in (np.eye(7)[1:], "b1=b2=b3=b4=b5=b6=0"):
        assert xl.WALD_TEST(y, x, restrictions, "output=stat") == pytest.approx(330.285339234588, rel=1e-9)


@pytest.mark.checking_data
def test_earthquakes_and_employees_have_minitabs_printed_figures():
    quakes = checking_data("earthquakes").Quakes.to_numpy()
    found = keys(xl.REGRESS, quakes, xl.TS_LAG(quakes, "1 2 3"))
    assert found("b0", "b1", "b2", "b3", "sigma") == pytest.approx(
        [6.44916, 0.16424, 0.07125, 0.26928, 3.85068], abs=5e-6
    )
    assert found("r2", "adj_r2", "pred_r2") == pytest.approx([0.1388, 0.1110, 0.0647], abs=5e-5)
    assert found("vif1", "vif2", "vif3") == pytest.approx([1.07, 1.12, 1.09], abs=5e-3)
    staff = checking_data("employee")
    found = keys(xl.REGRESS, staff.metal.tolist(), staff.vendor.tolist())
    assert found("b0", "b1", "b0.se", "dw") == pytest.approx(
        [2.847911, 0.122442, 3.299962, 0.3592396], abs=5e-7
    )
    assert found("r2", "adj_r2", "pred_r2") == pytest.approx([0.7443, 0.7399, 0.7254], abs=5e-5)
