"""The Tests group's statistics, p-values and verdicts, against R, statsmodels and arch."""

import warnings
from datetime import datetime

import numpy as np
import pytest
import statsmodels.api as sm
from arch.unitroot import PhillipsPerron
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.linalg import null_space
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, het_arch
from statsmodels.tsa.api import VAR, adfuller, kpss
from support import (
    AIR,
    BILL,
    DATA,
    REGRESSION,
    TABLES,
    cases,
    keys,
    months,
    noise,
    refusal,
    without,
    y_and_x,
)

import xlforecast as xl
from xlforecast.engine.stattests.unit_root import KPSS_SIZES, KPSS_TABLE

TRENDS = {"none": "n", "constant": "c", "trend": "ct"}
CRITICAL = "critical1", "critical5", "critical10"
real = pytest.mark.parametrize("name", ["bill", "nile", "lh", "log_air", "sp500"])
NILE = [[1871 + i, value] for i, value in enumerate(DATA["nile"])]


def result(function, *arguments, options=""):
    return keys(function, *arguments, options=options)("stat", "p")


def verdict(function, *arguments):
    return dict(function(*arguments))["Verdict"]


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


def chance_below_zero(weights):
    """Of a weighted sum of squared normals, by Imhof's (1961) integral."""

    def integrand(log):
        scaled = weights * np.exp(log)
        return np.sin(np.arctan(scaled).sum() / 2) * np.exp(-np.log1p(scaled**2).sum() / 4)

    return 0.5 - quad(integrand, -35, 35, limit=500, epsabs=1e-12, points=[-5, -2, 0, 3])[0] / np.pi


@cases("tests", REGRESSION)
def test_tests_of_one_series_match_r(case):
    y = DATA[case["data"]]
    exact = {"rtol": 1e-9, "atol": 1e-14}
    assert_allclose(result(xl.BOXPIERCE, y, 8, 1), case["box_pierce"], **exact)
    assert_allclose(result(xl.MCLEODLI, y, 8), case["mcleod_li"], **exact)
    assert_allclose(result(xl.JARQUEBERA, y), case["jarque_bera"], **exact)
    for (trend, statistic), p in zip(case["adf"].items(), case["adf_p"], strict=True):
        assert result(xl.ADF_TEST, y, trend, 2) == [
            pytest.approx(statistic, rel=1e-9),
            pytest.approx(p, abs=0.005),
        ]
    for trend, expected in case["kpss"].items():
        assert_allclose(result(xl.KPSS_TEST, y, trend, "short"), expected, **exact)
    assert xl.KPSS_TEST(y, "trend", "long", "output=stat") == pytest.approx(case["kpss_long"], rel=1e-9)
    assert xl.MEAN_TEST(y, "output=se") == pytest.approx(case["mean_se"], rel=1e-8)
    assert xl.MEAN_TEST(y, "lags=3; output=se") == pytest.approx(case["mean_se_3"], rel=1e-8)
    wald, p, last = case["sup"]
    assert keys(xl.BREAK_TEST, y)("wald", "p", "at") == [
        pytest.approx(wald, rel=1e-9),
        pytest.approx(p, abs=0.01),
        last + 1,
    ]


@cases("ols", REGRESSION)
def test_tests_of_a_regression_match_r(case):
    y, x = y_and_x(case["data"])
    assert xl.DURBINWATSON(y, x, "output=stat") == pytest.approx(case["dw"], rel=1e-9)
    assert_allclose(
        result(xl.DURBINWATSON, y[:25], x[:25], options="alternative=positive"), case["dw_short"], 1e-6
    )
    assert_allclose(
        keys(xl.BREUSCHGODFREY, y, x, 3)("stat", "p", "f", "f.p"), case["bg"] + case["bg_f"], 1e-8
    )
    assert_allclose(result(xl.BREAK_TEST, y, x, 21), case["chow"], rtol=1e-8, atol=1e-15)
    wald, p, last = case["sup"]
    assert keys(xl.BREAK_TEST, y, x)("wald", "p", "at") == [
        pytest.approx(wald, rel=1e-8),
        pytest.approx(p, abs=0.01),
        last + 1,
    ]


@cases("seasonal", REGRESSION)
def test_seasonal_tests_match_r(case):
    y, period = DATA[case["data"]], case["period"]
    assert_allclose(
        [xl.SEASONAL_TEST(y, period, f"lags={lags}; output=stat") for lags in (0, 2)], case["ocsb"], 1e-8
    )
    assert xl.SEASONAL_TEST(y, period, "output=critical5") == pytest.approx(case["critical"], abs=0.01)
    assert xl.SEASONAL_TEST(y, period, "output=strength") == pytest.approx(case["strength"], rel=1e-8)
    assert keys(xl.NDIFFS, y, period)("d", "seasonal_d") == [case["d"], case["seasonal_d"]]


@real
@pytest.mark.parametrize("trend", TRENDS)
def test_unit_root_tests_match_statsmodels_and_arch(name, trend):
    y, names = DATA[name][:1000], ("stat", "p", "lags", "n", *CRITICAL)
    for rule in ("aic", "bic"):
        statistic, p, lags, n, critical, _ = quietly(adfuller, y, regression=TRENDS[trend], autolag=rule)
        expected = [statistic, np.clip(p, 1e-4, 0.9999), lags, n, *critical.values()]
        assert_allclose(keys(xl.ADF_TEST, y, trend, rule)(*names), expected, rtol=1e-8)
    peer = PhillipsPerron(y, 5, TRENDS[trend])
    statistic, p, *rest = keys(xl.PP_TEST, y, trend, 5)(*names)
    assert statistic == pytest.approx(peer.stat, rel=1e-8)
    # arch simulated tables of its own.
    assert p == pytest.approx(peer.pvalue, abs=0.004)
    assert_allclose(rest, [5, peer.nobs, *peer.critical_values.values()], atol=0.001)
    if trend != "none":
        assert_allclose(
            keys(xl.KPSS_TEST, y, trend)(*names[:3]), quietly(kpss, y, TRENDS[trend])[:3], rtol=1e-8
        )


def test_kpss_around_zero():
    y = DATA["lh"] - DATA["lh"].mean()
    assert xl.KPSS_TEST(y, "none", "output=stat") == pytest.approx(xl.KPSS_TEST(y, "output=stat"))
    n = 400  # under the null, the statistic is a ratio of two quadratic forms
    weights = 1 / (2 * n * np.sin(np.pi * (np.arange(n) + 0.5) / (2 * n + 1))) ** 2
    sizes = [1 - chance_below_zero(weights - value / n) for value in KPSS_TABLE["none"]]
    assert_allclose(sizes, KPSS_SIZES, rtol=0.02)


@real
def test_arch_test_matches_statsmodels(name):
    y = DATA[name]
    for options, errors in (("", y - y.mean()), ("demean=no", y)):
        found = keys(xl.ARCH_TEST, y, 4, options=options)("stat", "p", "f", "f.p")
        assert_allclose(found, quietly(het_arch, errors, 4)[:4], rtol=1e-8)


@pytest.mark.parametrize("name", ["seatbelts", "freeny", "sales"])
def test_several_columns_match_statsmodels(name):
    fit = VAR(TABLES[name]).fit(1)
    for function, adjusted in ((xl.LJUNGBOX, True), (xl.BOXPIERCE, False)):
        peer = fit.test_whiteness(6, adjusted=adjusted)
        assert_allclose(
            keys(function, fit.resid, 6, 1)("stat", "p", "df"),
            [peer.test_statistic, peer.pvalue, peer.df],
            1e-8,
        )
    assert "Series 3 is made from" in refusal(xl.LJUNGBOX, fit.resid[:, [0, 1, 0]])
    assert "values=" in refusal(xl.LJUNGBOX, fit.resid, "model=SES")


@pytest.mark.parametrize(("n", "k"), [(5, 0), (6, 2), (12, 6), (30, 1), (30, 13), (200, 3)])
def test_durbin_watson_is_exact_at_any_size(n, k):
    x = noise(n * k, 9).reshape(n, k).cumsum(axis=0)
    changes = np.diff(null_space(np.c_[np.ones(n), x].T), axis=0)
    for y in (noise(n), noise(n, 2).cumsum(), np.diff(noise(n + 1, 3)), noise(n, 4)):
        d, lower, upper, p = keys(xl.DURBINWATSON, y, x if k else None)(
            "stat", "p_positive", "p_negative", "p"
        )
        assert lower == pytest.approx(
            chance_below_zero(np.linalg.eigvalsh(changes.T @ changes) - d), abs=1e-9
        )
        assert lower + upper == pytest.approx(1) and p == 2 * min(lower, upper)


def test_durbin_watson_names_the_side():
    assert "is evidence of positive" in verdict(xl.DURBINWATSON, DATA["huron"])
    assert "is evidence of negative" in verdict(xl.DURBINWATSON, np.diff(noise(99)))
    assert "no evidence of positive" in verdict(xl.DURBINWATSON, np.diff(noise(99)), "alternative=positive")


def test_breusch_godfrey_with_no_constant():
    y, x = y_and_x("sales")
    errors = sm.OLS(y, x).fit().resid
    fit = sm.OLS(errors, np.c_[x, np.r_[0, errors[:-1]]]).fit()
    assert xl.BREUSCHGODFREY(y, x, 1, "constant=no; output=stat") == pytest.approx(len(y) * fit.rsquared)
    peer = quietly(acorr_breusch_godfrey, sm.OLS(y, sm.add_constant(x)).fit(), 12)
    assert xl.BREUSCHGODFREY(months(y), x, "output=stat") == pytest.approx(peer[0])


def test_outside_a_table_the_verdict_says_so():
    walk = noise(400).cumsum()
    assert verdict(xl.KPSS_TEST, walk).endswith("p < 0.01.") and xl.KPSS_TEST(walk, "output=p") == 0.01
    assert verdict(xl.KPSS_TEST, np.diff(noise(400))[::2]).endswith("p > 0.1.")
    for function in (xl.ADF_TEST, xl.PP_TEST):
        assert verdict(function, noise(400)).endswith("p < 0.0001.")
        assert verdict(function, 1.05 ** np.arange(99) + noise(99) / 9).endswith("p > 0.9999.")
        assert "table" not in verdict(function, BILL)
    assert "p < 0.01." in verdict(xl.SEASONAL_TEST, noise(200), 4) and "p > 0.9." in verdict(
        xl.SEASONAL_TEST, AIR
    )
    assert verdict(xl.BREAK_TEST, NILE).endswith("p < 0.0001.")
    assert "table" not in verdict(xl.KPSS_TEST, BILL) + verdict(xl.BREAK_TEST, NILE, None, 1899)


def test_a_p_value_and_a_critical_value_that_disagree_are_borderline():
    samples = (noise(20, seed).cumsum() for seed in range(2000))
    y = next(y for y in samples if -3.0 < xl.ADF_TEST(y, None, 0, "output=stat") < -2.9)
    assert "borderline" in verdict(xl.ADF_TEST, y, None, 0)


def test_a_break_is_dated_and_is_not_overclaimed():
    assert xl.BREAK_TEST(NILE, "output=at") == 1899 and "most likely from 1899" in verdict(
        xl.BREAK_TEST, NILE[::-1]
    )
    assert "autocorrelated" not in verdict(xl.BREAK_TEST, NILE)
    assert "false breaks" in verdict(xl.BREAK_TEST, noise(200).cumsum())
    assert result(xl.BREAK_TEST, NILE, options="trend=trend") == pytest.approx(
        result(xl.BREAK_TEST, NILE, range(100))
    )


@pytest.mark.parametrize(
    "at", [datetime(2022, 5, 1), datetime(2022, 5, 31), "2022-05", "May 2022", 44682, 29, "#29"]
)
@pytest.mark.parametrize("day", [1, 28])
def test_at_is_a_date_or_a_position(at, day):
    rows = [[month.replace(day=day), value] for month, value in months(DATA["nile"])]
    expected = result(xl.BREAK_TEST, DATA["nile"], None, 29)
    assert result(xl.BREAK_TEST, rows[::-1], None, at) == pytest.approx(expected)
    assert xl.BREAK_TEST(rows, xl.TS_LAG(rows, 3), at, "output=at") == f"2022-05-{day:02}"


def test_at_counts_from_the_first_row_even_if_x_starts_later():
    y = DATA["nile"]
    assert xl.BREAK_TEST(y, xl.TS_LAG(y, 3), 29, "output=at") == 29
    assert xl.BREAK_TEST(NILE, None, 29, "output=at") == 1899


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (xl.BREAK_TEST, (NILE, None, 1990), "outside the sample"),
        (xl.BREAK_TEST, (NILE, 1899), "skip x"),
        (xl.BREAK_TEST, (NILE, None, 1871), "toward the middle"),
        (xl.BREAK_TEST, (NILE, None, "soon"), "at has"),
        (xl.BREAK_TEST, (NILE, None, 1899, "trim=0.1"), "trim applies"),
        (xl.BREAK_TEST, (NILE, np.arange(100) // 50), "as with a dummy"),
        (xl.BREAK_TEST, (np.arange(100) // 50,), "exactly"),
        (xl.BREAK_TEST, (NILE, "constant=no"), "nothing that could change"),
        (xl.ADF_TEST, (NILE, None, 60), "47 or fewer"),
        (xl.ADF_TEST, (NILE, None, 2, "criterion=bic"), "remove one"),
        (xl.ADF_TEST, (NILE, None, 2, "max_lags=5"), "remove one"),
        (xl.ADF_TEST, (1e9 + np.arange(50) / 10,), "exact"),
        (xl.PP_TEST, (np.arange(50) / 10, "trend"), "exact"),
        (xl.KPSS_TEST, (np.arange(50) / 10, "trend"), "exact"),
        (xl.KPSS_TEST, (NILE, None, 99), "98 or fewer"),
        (xl.SEASONAL_TEST, (NILE,), "no season"),
        (xl.SEASONAL_TEST, (AIR[:30],), "at least 34"),
        (xl.SEASONAL_TEST, (np.resize([1, 5, 2, 7], 60), 4), "exact"),
        (xl.MCLEODLI, (np.resize([0.1, 0.3], 60),), "nothing to test"),
        (xl.ARCH_TEST, (NILE, 49), "48 or fewer"),
        (xl.MEAN_TEST, (1.1 ** np.arange(60),), "difference the data"),
        (xl.MEAN_TEST, (NILE, "level=80 95"), "one level"),
        (xl.BREUSCHGODFREY, (NILE, None), "x holds no numbers"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(function, arguments, words):
    assert words in refusal(function, *arguments)


def test_mean_test_is_students_with_no_lags():
    y, peer = DATA["lh"], sm.stats.DescrStatsW(DATA["lh"])
    found = keys(xl.MEAN_TEST, y, 2.3, options="lags=0; level=90")
    assert_allclose(
        found("stat", "p", "df", "lower", "upper"), [*peer.ttest_mean(2.3), *peer.tconfint_mean(0.1)]
    )
    assert "persistent" in verdict(xl.MEAN_TEST, BILL)


def test_a_models_residuals_can_be_tested():
    model = "model=ARIMA(0,1,2) transform=log style=eviews"
    assert xl.JARQUEBERA(BILL, f"{model}; output=stat") == pytest.approx(
        2.946140, abs=2e-5
    )  # as EViews prints
    for function in (xl.ARCH_TEST, xl.MCLEODLI):
        after = function(DATA["sp500"], 10, "model=GARCH(1,1); output=stat")
        assert after < function(DATA["sp500"], 10, "output=stat") / 30
    assert xl.BOXPIERCE(BILL, 12, f"{model}; output=df") == 10


@pytest.mark.parametrize(
    "function", [xl.ADF_TEST, xl.KPSS_TEST, xl.ARCH_TEST, xl.JARQUEBERA, xl.DURBINWATSON]
)
def test_gaps_are_closed_and_noted(function):
    y = DATA["nile"]
    assert result(function, without(y, [8, 50])) == result(function, np.delete(y, [8, 50]))
    assert dict(function(without(y, [8, 50])))["Note"] == "Periods with no value (2) were skipped."


def test_ndiffs_finds_the_season_and_tells_d_from_capital_d():
    assert keys(xl.NDIFFS, DATA["nottem"])("period", "d", "D", "seasonal_d") == [12, 0, 1, 1]
