import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tools.eval_measures import hqic
from statsmodels.tsa.stattools import acf
from support import AIR, BILL, DATA, R, cases, checking_data, noise

import xlforecast as xl
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.stattests.unit_root import kpss


@cases("box")
def test_ljung_box_matches_r(case):
    table = dict(xl.LJUNGBOX(DATA[case["data"]], case["lags"], case["fitdf"]))
    assert table["Statistic"] == pytest.approx(case["stat"], rel=1e-11)
    assert table["p-value"] == pytest.approx(case["p"], rel=1e-9, abs=1e-15)  # R's is 1 - pchisq
    assert table["Critical value (5%)"] == pytest.approx(case["critical"], rel=1e-11)
    assert table["Degrees of freedom"] == case["lags"] - case["fitdf"]
    assert ("no evidence" in table["Verdict"]) == (case["p"] >= 0.05)


def test_model_is_tested_with_its_own_degrees_of_freedom():
    table = dict(xl.LJUNGBOX(AIR, "model=ARIMA(0,1,1)(0,1,1) transform=log"))
    assert (table["Lags"], table["Degrees of freedom"], table["Observations"]) == (24, 22, 131)
    assert table["Statistic"] == pytest.approx(R["airline"]["box"], rel=1e-3)  # R's start is approximate
    residuals = xl.ARIMA_FORECAST(AIR, None, "(0,1,1)(0,1,1)", "transform=log; output=residuals")
    assert xl.LJUNGBOX(residuals, None, 2, "output=stat") == pytest.approx(table["Statistic"])


def test_treasury_bill_is_no_random_walk_as_the_demo_says():
    assert xl.LJUNGBOX(BILL, 12, "model=ARIMA(0,1,0) transform=log; output=p") < 0.05


@pytest.mark.checking_data
def test_ljung_box_has_the_printed_figure_for_blaisdell():
    table = checking_data("blaisdell")
    sales, industry = table.iloc[:, -2].to_numpy(), table.iloc[:, -1].to_numpy()
    residuals = sales - np.polyval(np.polyfit(industry, sales, 1), industry)
    assert round(xl.LJUNGBOX(residuals, 1, "output=stat"), 4) == 9.0752


def test_shared_statistics_match_statsmodels():
    y = DATA["nile"]
    residuals = np.ravel(xl.SES(y, "output=residuals"))
    assert xl.SES(y, "output=dw") == pytest.approx(durbin_watson(residuals))
    assert xl.SES(y, "output=hq") == pytest.approx(hqic(xl.SES(y, "output=loglik"), 100, 3))
    assert xl.SES(y, "output=r2") == pytest.approx(1 - np.mean(residuals**2) / y.var())
    assert xl.SES(y, "output=rmse") == pytest.approx(np.sqrt(np.mean(residuals**2)))


@cases("kpss")
def test_kpss_matches_r(case):
    assert kpss(DATA[case["data"]], case["lags"]) == pytest.approx(case["stat"], rel=1e-10)


@pytest.mark.parametrize(
    ("name", "period"), [("air", 12), ("deaths", 12), ("gas", 4), ("nottem", 12), ("jj", 4), ("nile", 1)]
)
def test_season_is_detected(name, period):
    assert detect_period(DATA[name]) == period


@pytest.mark.parametrize("period", [2, 3, 7, 24, 52])
def test_season_is_detected_under_a_trend(period):
    n = 8 * period + 21
    assert detect_period(np.resize(5 * noise(period, 3), n) + 0.3 * np.arange(n) + noise(n)) == period


@pytest.mark.parametrize("n", [28, 100, 1100])
def test_week_is_detected_in_daily_data_beside_a_year(n):
    year = 20 * np.sin(2 * np.pi * np.arange(n) / 365)
    assert xl.TS_PERIOD(100 + year + np.resize([0, 2, 2, 2, 4, 12, -10], n) + 3 * noise(n)) == 7


@pytest.mark.parametrize("period", [4, 7, 12, 52])
@pytest.mark.parametrize("size", [0, 0.01, 0.3])
def test_smooth_season_is_detected(period, size):
    assert (
        detect_period(np.sin(2 * np.pi * np.arange(6 * period) / period) + size * noise(6 * period)) == period
    )


@pytest.mark.parametrize("n", [24, 100, 300])
@pytest.mark.parametrize("make", [np.copy, np.cumsum, np.exp])
def test_noise_and_random_walks_seldom_show_a_season(make, n):
    assert np.mean([detect_period(make(noise(n, seed))) > 1 for seed in range(100)]) <= 0.05


def test_ljung_box_with_gaps_uses_the_pairs_that_exist():
    y = DATA["lh"].copy()
    y[[5, 6, 30]] = np.nan
    r, known = acf(y, nlags=5, missing="conservative", fft=False)[1:], pd.Series(y).notna()
    pairs = [(known & known.shift(k, fill_value=False)).sum() for k in range(1, 6)]
    assert xl.LJUNGBOX(y, 5, "output=stat") == pytest.approx(45 * 47 * np.sum(r**2 / pairs))


def test_gaps_do_not_make_white_noise_look_autocorrelated():
    def rejections(options):
        samples = (np.where(noise(500, seed + 999) > 1.2, np.nan, noise(500, seed)) for seed in range(300))
        return np.mean([xl.LJUNGBOX(y, 10, f"output=p; {options}") < 0.05 for y in samples])

    assert 0.025 < rejections("") < 0.08 and rejections("missing=interpolate") > 0.25
