"""What EViews and Minitab print: in Caiado's notes, Penn State's STAT 501 and Minitab's manual."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import BILL, DATA, WINE, checking_data, column

import xlforecast as xl

SEASONS = (455.5493, 55.46994, -164.2915, 141.5148, 285.5265, -1095.073)
SEASONS += (-622.1864, -128.7721, -24.76443, -38.46030, 187.3407, 948.1462)


def wine(key, weights=""):
    return xl.HOLTWINTERS(WINE, None, None, "additive", f"style=eviews; {weights}; output={key}")


def bill(order, key, options=""):
    return xl.ARIMA_FIT(BILL, order, f"transform=log; style=eviews; {options}; output={key}")


def test_holt_winters_on_red_wine():
    weights = "alpha=0.1200048; beta=0; gamma=0.4000752"  # printed as 0.1200 and 0.4001
    digits = {"sse": 0, "rmse": 4, "end_level": 3, "end_trend": 6}
    assert [round(wine(key, weights), n) for key, n in digits.items()] == [
        8078709,
        207.8501,
        2637.784,
        8.530258,
    ]
    assert_allclose([wine(f"end_season{j}", weights) for j in range(1, 13)], SEASONS, atol=1e-3)


def test_the_grid_finds_the_printed_weights():
    assert [wine(key) for key in ("alpha", "beta", "gamma")] == pytest.approx([0.12, 0, 0.4], abs=0.005)
    assert wine("sse") <= 8078709


def test_single_smoothing_starts_from_half_the_sample_and_stops_at_0_999():
    assert xl.SES(BILL, "style=eviews; output=alpha") == 0.999
    assert xl.SES(BILL, "style=eviews; output=initial_level") == pytest.approx(DATA["bill"][:84].mean())


@pytest.mark.parametrize(
    ("order", "estimates", "criteria"),
    [
        ("0,1,2", [0.355802, -0.147027], [-1.832, -1.794, -1.817]),
        ("2,1,0", [0.308580, -0.221910], [-1.8, -1.762, -1.785]),
    ],
)
def test_treasury_bill_estimates_and_criteria(order, estimates, criteria):
    assert_allclose(column(bill(order, "coef")), estimates, atol=1.5e-6)
    assert [round(bill(order, key), 3) for key in ("aic", "bic", "hq")] == criteria


def test_treasury_bill_covariance_and_residuals():
    matrix = [row[1:] for row in bill("0,1,2", "covariance")[1:]]
    assert_allclose(matrix, [[0.006167, 0.002640], [0.002640, 0.006165]], atol=5e-7)
    errors = column(bill("0,1,2", "residuals"))[1:]
    figures = errors.mean(), np.median(errors), errors.max(), errors.min(), errors.std(ddof=1)
    assert_allclose(figures, [-0.000345, 0.004791, 0.249859, -0.282943, 0.095951], atol=1e-6)


@pytest.mark.parametrize(
    ("order", "evaluation", "printed"),
    [
        ("0,1,2", "static", (0.467643, 0.322565, 6.540790, 0.043831, 0.007367, 0.006927, 0.985705)),
        ("2,1,0", "static", (0.476301, 0.315519, 6.439636, 0.044692, 0.004036, 0.015674, 0.980290)),
        ("0,1,2", "dynamic", (0.883607, 0.740036, 13.18370, 0.089116, 0.609898, 0.351946, 0.038155)),
        ("2,1,0", "dynamic", (0.861252, 0.717839, 12.78505, 0.086577, 0.582794, 0.366424, 0.050782)),
    ],
)
def test_treasury_bill_evaluation(order, evaluation, printed):
    options = f"evaluate=8; evaluation={evaluation}"
    keys = ("rmse", "mae", "mape", "u1", "bias", "variance", "covariance")
    assert_allclose([bill(order, f"accuracy.{key}", options) for key in keys], printed, atol=1.5e-5)
    table = dict(bill(order, "accuracy", options))
    assert (table["Evaluation"], table["Sample"]) == (f"in-sample, {evaluation}", "1999-04-01 to 2001-01-01")


def test_treasury_bill_box_cox():
    rows = xl.BOXCOX_SELECT(BILL, "ARIMA(0,1,2) style=eviews")[1:6]
    assert [round(row[1], 2) for row in rows] == [61.10, 52.04, 50.04, 56.24, 74.49]
    assert [row[0] for row in rows if row[2]] == [0]


@pytest.mark.checking_data
def test_earthquakes():
    y = checking_data("earthquakes")["Quakes"].to_numpy()
    rows = xl.AR_FIT(y, 3, "output=coef")[1:5]
    assert [round(row[1], 5) for row in rows] == [6.44916, 0.16424, 0.07125, 0.26928]
    assert [round(row[4], 3) for row in rows] == [0, 0.106, 0.484, 0.007]
    assert round(xl.AR_FIT(y, 3, "output=sigma"), 5) == 3.85068


@pytest.mark.checking_data
def test_minitab_smooths_the_metal_workers():
    y = checking_data("employee")["metal"].to_numpy()
    summary = {row[0]: row[1] for row in xl.SES(y, "style=minitab; output=summary")}
    figures = [summary[label] for label in ("alpha", "MAPE (%)", "MAD", "MSD")]
    assert_allclose(figures, [1.04170, 1.11648, 0.50427, 0.42956], atol=1e-4)
    assert_allclose(xl.SES(y, 6, "style=minitab")[-1][1:], [48.0560, 46.8206, 49.2914], atol=3e-4)
    # Minitab's search for Holt's weights stops short of the minimum.
    assert 0.9 * 0.46794 < xl.HOLT(y, "style=minitab; output=rmse") ** 2 <= 0.46794


def test_minitab_starts_from_six_values_or_from_a_line():
    y = DATA["www"]
    assert xl.SES(y, 1, 0.3, "style=minitab; output=initial_level") == pytest.approx(y[:6].mean())
    states = [xl.HOLT(y, 1, 0.3, 0.1, f"style=minitab; output=initial_{name}") for name in ("trend", "level")]
    assert_allclose(states, np.polyfit(np.arange(1, 101), y, 1))
    y = [1, 1, 527, 819.45, 719.04, 1498.47, 788.42, 501.08, 307.90, 20.30, 1, 1] * 2
    assert round(xl.HOLTWINTERS(y, 1, 12, "additive", "style=minitab; output=initial_level"), 3) == 601.879
