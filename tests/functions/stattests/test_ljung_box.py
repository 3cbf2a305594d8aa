"""LJUNGBOX against R and printed figures, with a model and with gaps."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import acf
from support import AIR, BILL, DATA, R, cases, checking_data, noise

import xlforecast as xl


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


def test_ljung_box_with_gaps_uses_the_pairs_that_exist():
    y = DATA["lh"].copy()
    y[[5, 6, 30]] = np.nan
    r, known = acf(y, nlags=5, missing="conservative", fft=False)[1:], pd.Series(y).notna()
    pairs = [(known & known.shift(k, fill_value=False)).sum() for k in range(1, 6)]
    assert xl.LJUNGBOX(y, 5, "output=stat") == pytest.approx(45 * 47 * np.sum(r**2 / pairs))


def test_gaps_do_not_make_white_noise_look_autocorrelated():
    def rejections(options, count):
        samples = (np.where(noise(500, seed + 999) > 1.2, np.nan, noise(500, seed)) for seed in range(count))
        return np.mean([xl.LJUNGBOX(y, 10, f"output=p; {options}") < 0.05 for y in samples])

    assert 0.025 < rejections("", 300) < 0.08 and rejections("missing=interpolate", 30) > 0.25
