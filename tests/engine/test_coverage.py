"""On data drawn from the model, 95% limits from an estimated fit cover 93 to 97% of what follows."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import long

import xlforecast as xl

pytestmark = pytest.mark.once

N, H, RUNS = 240, 8, 500


def ets(error, trend, season):
    """The textbook's error-correction equations, on every run at once."""

    def draw(errors):
        times_season, times_trend = season == "M", trend[0] == "M"
        has_trend = trend != "N"
        beta, gamma = 0.015 if has_trend else 0.0, 0.0 if season == "N" else 0.2
        level, slope = np.full(RUNS, 200.0), 1.001 if times_trend else 0.5 if has_trend else 0.0
        seasons = {"M": [1.1, 0.9, 0.8, 1.2], "A": [10.0, -10.0, -20.0, 20.0], "N": [0.0] * 4}[season]
        phi, values = 0.9 if trend.endswith("d") else 1, []
        for t, e in enumerate(errors.T):
            slope = slope**phi if times_trend else phi * slope
            expected, s = level * slope if times_trend else level + slope, seasons[t % 4]
            mean = expected * s if times_season else expected + s
            shock = 0.01 * mean * e if error == "M" else 2 * e
            values.append(mean + shock)
            move = shock / s if times_season else shock
            slope = slope + beta * move / (level if times_trend else 1)
            seasons[t % 4] = s + gamma * shock / (expected if times_season else 1)
            level = expected + 0.4 * move
        return np.transpose(values)

    return draw


def arima(ar, ma):
    return lambda errors: lfilter(ma, ar, errors)


AIRLINE = arima(np.convolve([1, -1], [1, 0, 0, 0, -1]), np.convolve([1, -0.4], [1, 0, 0, 0, -0.6]))
CASES = {
    "SES": ets("A", "N", "N"),
    "BROWN": arima([1, -2, 1], [1, -1.4, 0.49]),
    "HOLT": ets("A", "A", "N"),
    "HOLT trend=multiplicative paths=1000": ets("M", "M", "N"),
    "HOLTWINTERS period=4 seasonal=additive": ets("A", "A", "A"),
    "HOLTWINTERS period=4 seasonal=multiplicative": ets("M", "A", "M"),
    "ETS(M,N,A) period=4": ets("M", "N", "A"),
    "ETS(M,Ad,M) period=4": ets("M", "Ad", "M"),
    "ETS(A,N,M) period=4 paths=1000": ets("A", "N", "M"),
    "THETA": ets("A", "N", "N"),
    "NAIVE method=drift": lambda errors: np.cumsum(errors + 0.3, axis=1),
    "AR(2)": arima([1, -0.5, -0.3], [1]),
    "ARIMA(0,1,1)(0,1,1)4": AIRLINE,
    "ARIMA(0,1,1)(0,1,1)4 method=cls": AIRLINE,
    "ARIMA(0,1,1)(0,1,1)4 transform=log": lambda errors: np.exp(AIRLINE(0.05 * errors)),
    "ARIMA(1,0,1) interval=bootstrap paths=1000": lambda errors: arima([1, -0.6], [1, 0.3])(errors**2),
}
# One for each way of making limits: exact, approximate, simulated, transformed back and bootstrapped.
SHORT = (
    "HOLT",
    "HOLTWINTERS period=4 seasonal=multiplicative",
    "ETS(A,N,M) period=4 paths=1000",
    "ARIMA(0,1,1)(0,1,1)4 transform=log",
    "ARIMA(1,0,1) interval=bootstrap paths=1000",
)


@pytest.mark.parametrize("model", [*SHORT, *(long(model) for model in CASES if model not in SHORT)])
def test_coverage(model):
    runs = CASES[model](np.random.default_rng(5).standard_normal((RUNS, N + H)))
    limits = np.array([xl.TS_FORECAST(y[:N], H, model, "header=no") for y in runs])
    assert 0.93 <= np.mean((limits[..., 2] <= runs[:, N:]) & (runs[:, N:] <= limits[..., 3])) <= 0.97
