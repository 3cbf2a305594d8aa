import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tools.eval_measures import hqic
from support import AIR, BILL, DATA, ROOT, R, cases, noise

import xlforecast as xl
from xlforecast.engine.diagnostics.seasonality import detect_period
from xlforecast.engine.diagnostics.stationarity import kpss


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
    table = pd.read_csv(ROOT.parent / "shared/data/blaisdell.csv")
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
    ("name", "period"), [("air", 12), ("deaths", 12), ("gas", 4), ("nottem", 12), ("nile", 1)]
)
def test_season_is_detected(name, period):
    assert detect_period(DATA[name]) == period


@pytest.mark.parametrize("period", [2, 3, 7, 24, 52])
def test_season_is_detected_under_a_trend(period):
    n = 8 * period + 21
    assert detect_period(np.resize(5 * noise(period, 3), n) + 0.3 * np.arange(n) + noise(n)) == period


def test_noise_and_random_walks_seldom_show_a_season():
    found = [
        detect_period(make(noise(100, seed))) > 1 for seed in range(100) for make in (np.copy, np.cumsum)
    ]
    assert sum(found) <= 6
