"""A call just past each limit and one far past it. As a script it makes them under caps, for test_limits."""

import json
import math
import sys
import time
import traceback
from datetime import datetime, timedelta
from functools import lru_cache
from unittest.mock import patch

import numpy as np
from numba.core import event

import xlforecast as xl
from xlforecast.functions import FORMULAS

ROWS = 1_048_576
MOST_SECONDS, MOST_BYTES = 15, 2 * 2**30


@lru_cache(1)
def _values():
    return (100 + 10 * np.sin(np.arange(ROWS) * np.pi / 6) + x(ROWS, 1, 1)[:, 0]).tolist()


def y(n):
    return _values()[:n]


def gappy(n, gaps):
    values = np.array(y(n))
    values[np.linspace(1, n - 2, gaps).astype(int)] = np.nan
    return values


def x(n, columns, seed=2):
    return np.random.RandomState(seed).standard_normal((n, columns))


def returns(n):
    return x(n, 1)[:, 0] / 100


def chaos(n):
    values = [0.3]
    for error in x(n, 1)[:, 0]:
        values.append(1 - 1.5 * values[-1] ** 2 + error / 100)
    return values


def several(n, columns):
    return [[f"s{i}" for i in range(columns)], *x(n, columns).tolist()]


def dated(n, step=1.0):
    return [[36526 + i * step, value] for i, value in enumerate(y(n))]


def apart(hours):
    """Two days by the hour, and one more hour that is so many after the first."""
    return [[datetime(2000, 1, 1) + timedelta(hours=i), 1.0 + i % 5] for i in (*range(48), hours)]


def grouped(count):
    rows = [[f"s{i}", f"g{i}", year, 1.0 + i] for i in range(count) for year in (2020, 2021, 2022)]
    return [["Item", "Group", "Year", "Sales"], *rows]


def words(word, count, between=" "):
    return between.join([str(word)] * count)


def counting(count, first=1):
    return list(range(first, first + count))


def kalman(data, states, series=1, variance=1.0, options=""):
    matrices = (np.eye(states) / 2, np.ones((series, states)), [variance] * states, np.eye(series))
    return xl.KALMAN_FILTER(data, *matrices, options)


# What the sentence must hold, the sizes just past and far past the limit, and the call.
CASES = {
    "rows": ("1,048,576 rows", (ROWS + 1, 20 * ROWS), lambda k: xl.SES(np.ones(k))),
    "periods": (
        "1,048,576 periods",
        (ROWS, 60 * ROWS),
        lambda k: xl.SES(apart(k), "frequency=hour; aggregate=sum; absent=zero"),
    ),
    "series": ("16,384 series", (16_385, 100_000), lambda k: xl.TS_DESCRIBE(x(k, 3).T, "time=none")),
    "large values": ("1e+100", (1.1e100, 1e308), lambda k: xl.SES([1.0, 2.0, k, 3.0])),
    "small values": ("1e-100", (9e-101, 1e-308), lambda k: xl.SES([k, k / 2, k, k / 3])),
    "small values in a batch": ("1e-100", (9e-101,), lambda k: xl.TS_BATCH([["a"], [k], [k / 2], [k], [k]])),
    "small regressors": ("1e-100", (9e-101,), lambda k: xl.REGRESS(y(9), [k / i for i in range(1, 10)])),
    "the last date": (
        "year 9999",
        (7998, 100_000),
        lambda k: xl.SES([["2000-01-01", 1.0], ["2001-01-01", 3.0], ["2002-01-01", 2.0]], k),
    ),
    "the dates' season": ("1,000", (1440,), lambda k: xl.HOLTWINTERS(dated(3000, 1 / k))),
    "options' text": ("32,767 characters", (32_768, 10**7), lambda k: xl.SES(y(9), "h=1".ljust(k, ";"))),
    "levels": ("20 values", (21, ROWS), lambda k: xl.SES(y(9), "level=" + words(95, min(k, 9000)))),
    "holidays": ("5,000 dates", (5001, ROWS), lambda k: xl.SES(dated(9), 1, 1, {"holidays": counting(k)})),
    "simulated limits": ("20,000,000", (4001, 100_000), lambda k: xl.SES(y(50), k, "interval=bootstrap")),
    "a chart's rows": (
        "1,048,576 rows",
        (576, 100_000),
        lambda k: xl.SES(y(1_048_000), k, 1, "output=chart"),
    ),
    "scored rows": ("1,048,576 rows", (ROWS,), lambda k: xl.NAIVE_FORECAST(y(k), 1, "mean", "output=scored")),
    "filled rows": ("1,048,576 rows", (ROWS - 1,), lambda k: xl.TS_FILL(apart(k), "absent=zero")),
    "a table's rows": ("1,048,576 rows", (ROWS,), lambda k: xl.QQ_POINTS(y(k))),
    "stacked rows": (
        "1,048,576 rows",
        (26_100,),
        lambda k: xl.VAR_FORECAST(several(200, 40), k, 1, "output=chart"),
    ),
    "many series' rows": (
        "1,048,576 rows",
        (ROWS // 2,),
        lambda k: xl.TS_OUTLIERS(x(k, 2), "time=none; period=1"),
    ),
    "many series' backtests": (
        "20,000,000",
        (223,),
        lambda k: xl.TS_BACKTEST(x(700, k), "NAIVE", 300, 300, None, "time=none"),
    ),
    # Smoothing and ARIMA
    "a grid of two": ("200,000", (200_001, ROWS), lambda k: xl.HOLT(y(k), "init=mean")),
    "a grid of three": ("50,000", (50_001, ROWS), lambda k: xl.HOLTWINTERS(y(k), 1, 12, "style=eviews")),
    "a grid of four": ("5,000", (5001, ROWS), lambda k: xl.HOLTWINTERS(y(k), 1, 12, "init=mean; damped=yes")),
    "ARIMA's coefficients": ("30 coefficients", (31, 999), lambda k: xl.ARIMA_FIT(y(5000), f"{k},0,0")),
    "ARIMA's lag": ("lag 1,100", (551, 1000), lambda k: xl.ARIMA_FIT(y(5000), f"(0,0,0)(2,0,0){k}")),
    "ARIMA's differences": ("3 differences", (4, 999), lambda k: xl.ARIMA_FIT(y(5000), f"0,{k},0")),
    "ARIMA's regressors": ("50 regressors", (51, 500), lambda k: xl.ARIMA_FIT(y(600), "1,0,0", x(600, k))),
    "ARIMA's observations": ("66,666", (66_667, ROWS), lambda k: xl.ARIMA_FIT(y(k), "5,0,5")),
    "ARIMA's candidates": ("169 orders", (2000, ROWS), lambda k: xl.ARIMA_SELECT(y(k), 12, 12, "period=1")),
    "AR's observations": ("125,000", (125_001, ROWS), lambda k: xl.AR_FIT(y(k), 400)),
    "AR's lags": ("400", (401, 9999), lambda k: xl.AR_FIT(y(30_000), k)),
    "theory's lag": ("lag 1,100", (2, 400), lambda k: xl.ARMA_ROOTS(f"period=551; sar={words(0.001, k)}")),
    "theory's coefficients": ("400 values", (401, ROWS), lambda k: xl.ARMA_ACF([0.001] * k)),
    # Transfer functions and interventions
    "a transfer's observations": (
        "10,000",
        (10_001, ROWS),
        lambda k: xl.TRANSFER_FIT(y(k), returns(k), "1,0,0"),
    ),
    "a transfer's inputs": ("6 inputs", (7, 500), lambda k: xl.TRANSFER_FIT(y(600), x(600, k))),
    "a transfer's order": ("r = 4", (5, 999), lambda k: xl.TRANSFER_FIT(y(600), x(600, 1), f"0,{k},0")),
    "a transfer's terms": (
        "50 coefficients",
        (8, 24),
        lambda k: xl.TRANSFER_FIT(y(600), x(600, 6), f"0,0,{k}"),
    ),
    "a transfer's search": ("Choosing the order", (1000, 10_000), lambda k: xl.TRANSFER_FIT(y(k), x(k, 6))),
    "a transfer's steps": (
        "1,000 steps",
        (1001, 4000),
        lambda k: xl.TRANSFER_FIT(
            y(99), x(99, 1), "0,0,0", f"noise=0,0,0; xorder=1,0,0; h={k}; interval=bootstrap; output=forecast"
        ),
    ),
    "events": ("20 events", (21, 9000), lambda k: xl.INTERVENTION(y(10_000), counting(k, 5))),
    "events and regressors": (
        "50 regressors and events",
        (50, 500),
        lambda k: xl.TS_FORECAST(y(600), 1, "INTERVENTION at=50", x(601, k)),
    ),
    "decays": (
        "6 estimates",
        (7, 20),
        lambda k: xl.INTERVENTION(y(600), counting(k, 50), "pulse", "decay=yes"),
    ),
    # Nonlinear models
    "TAR's steps": ("4,000 steps", (4001, 100_000), lambda k: xl.TAR_FORECAST(y(99), k, 1, 1)),
    "TAR's observations": ("81,967", (81_968, ROWS), lambda k: xl.TAR_FORECAST(y(k), 1, 60, 1)),
    "NNAR's weights": ("limit of 300", (25, 50), lambda k: xl.NNAR_FORECAST(y(600), 1, 10, k)),
    "NNAR's training": (
        "on training",
        (100,),
        lambda k: xl.NNAR_FORECAST(y(5000), 1, 10, 24, f"networks={k}"),
    ),
    "NNAR's observations": ("50,000", (50_001, ROWS), lambda k: xl.NNAR_FORECAST(y(k), 1, 100, 0)),
    "NNAR's simulation": (
        "400,000,000",
        (10**6,),
        lambda k: xl.NNAR_FORECAST(chaos(100), 5, 1, 2, f"networks=50; paths={k}"),
    ),
    # Describing, filtering and decomposing
    "lagged cells": ("20,000,000 cells", (50_001, ROWS), lambda k: xl.TS_LAG(y(k), counting(400))),
    "listed lags": ("400 values", (401, ROWS), lambda k: xl.TS_LAG(y(9), counting(k))),
    "the Kalman fill": ("10,000,000", (10_001, 100_000), lambda k: xl.TS_FILL(gappy(k, 1000), "kalman")),
    "powers": ("200 values", (201, ROWS), lambda k: xl.BOXCOX_SELECT(y(50), None, {"powers": [1.0] * k})),
    "weights": ("5,000 values", (5001, ROWS), lambda k: xl.LINEAR_FILTER(y(9000), [1.0] * k)),
    "loess": ("in a window", (22_400, ROWS), lambda k: xl.KERNEL_SMOOTH(y(k), 1, "method=loess")),
    "regressions' lags": (
        "for regressions",
        (201, 5000),
        lambda k: xl.PACF(y(20_000), k, "method=regression"),
    ),
    "regressions' cells": (
        "for regressions",
        (100_001, ROWS),
        lambda k: xl.PACF(y(k), 200, "method=regression"),
    ),
    "spans": ("limit of 5,000", (2, 400), lambda k: xl.SPECTRUM(y(20_000), "spans=" + words(2501, k))),
    "seasons": ("5 seasons", (6, 400), lambda k: xl.STL_DECOMPOSE(y(5000), counting(k, 2))),
    "a season's work": ("200,000", (200_001, ROWS), lambda k: xl.DECOMPOSE(y(k), 10_000)),
    "STL's work": (
        "limit of work",
        (100_000, ROWS),
        lambda k: xl.STL_DECOMPOSE(y(k), 12, "inner=100; outer=100"),
    ),
    "X-11": ("3,000", (3001, ROWS), lambda k: xl.SEASONAL_ADJUST(y(k), 12, "x11")),
    "SEATS": ("3,000", (3001, ROWS), lambda k: xl.SEASONAL_ADJUST(y(k), 12, "seats")),
    # Tests and regression
    "a portmanteau": ("its size", (2501, 5000), lambda k: xl.LJUNGBOX(several(10_000, 20), k)),
    "ADF's cells": ("or fewer", (50_500, ROWS), lambda k: xl.ADF_TEST(y(k), "constant", 400)),
    "ARCH's cells": ("20,000,000", (50_500, ROWS), lambda k: xl.ARCH_TEST(y(k), 400)),
    "Durbin-Watson": ("3,984", (3985,), lambda k: xl.DURBINWATSON(y(k), x(k, 500))),
    "a break's terms": ("40 coefficients", (40, 400), lambda k: xl.BREAK_TEST(y(3000), x(3000, k))),
    "a break's cells": ("20,000,000", (12_501, 25_000), lambda k: xl.BREAK_TEST(y(k), x(k, 39))),
    "restrictions": ("501 equations", (502, 5000), lambda k: xl.WALD_TEST(y(50), x(50, 2), ["b1=0"] * k)),
    "regressors": ("500 regressors", (501, 1000), lambda k: xl.REGRESS(y(1100), x(1100, k))),
    "categories": (
        "limit of 50",
        (51, 5000),
        lambda k: xl.REGRESS(y(20_000), [f"Shop {i % k}b" for i in range(20_000)]),
    ),
    "REGRESS_AR": ("100 regressors", (101, 500), lambda k: xl.REGRESS_AR(y(600), x(600, k))),
    "a covariance matrix": ("2,000 rows", (2001,), lambda k: xl.REGRESS_GLS(y(k), x(k, 1), [[1.0] * k] * k)),
    "a trend's cells": (
        "20,000,000",
        (39_700, ROWS),
        lambda k: xl.TREND_FORECAST(y(k), "season=dummies; period=501"),
    ),
    "a trend's terms": (
        "47 terms",
        (49, 400),
        lambda k: xl.TREND_FORECAST(y(2000), f"season=dummies; period={k}; errors=AR(1)"),
    ),
    "waves' cells": ("20,000,000 cells", (40_001, ROWS - 1), lambda k: xl.FOURIER_TERMS(k, 1000, 250)),
    "recursive forecasts": (
        "1,000 values",
        (1001, 100_000),
        lambda k: xl.REGRESS(y(200), xl.TS_LAG(y(200)), f"h={k}; output=mean"),
    ),
    # Volatility and risk
    "GARCH's lags": ("10 ARCH terms", (11, 99), lambda k: xl.GARCH_FIT(returns(5000), f"GARCH({k},1)")),
    "the mean's lags": ("10 lags", (11, 99), lambda k: xl.GARCH_FIT(returns(5000), f"mean=AR({k})")),
    "simulated risk": (
        "20,000,000",
        (21, 100_000),
        lambda k: xl.GARCH_VAR(returns(600), 0.99, k, "method=simulation; paths=1000000"),
    ),
    "a risk backtest": (
        "its size",
        (26_001, ROWS),
        lambda k: xl.RISK_BACKTEST(returns(k), 0.99, "GARCH", 1000),
    ),
    # Several series, and state space
    "a system's series": ("limit of 40", (41, 2000), lambda k: xl.VAR_FIT(several(100, k))),
    "Johansen's series": ("limit of 12", (13, 40), lambda k: xl.JOHANSEN_TEST(several(500, k), 1)),
    "Engle-Granger's series": ("limit of 6", (7, 40), lambda k: xl.COINT_TEST(several(500, k))),
    "an equation's terms": ("500 coefficients", (13, 100), lambda k: xl.VAR_FIT(several(5000, 40), k)),
    "fixed coefficients": (
        "fix fewer",
        (13, 100),
        lambda k: xl.VAR_FIT(several(999, 40), 1, None, {f"b{i}": words(0, 40) for i in counting(k)}),
    ),
    "a system's forecasts": (
        "1,048,576",
        (26_215, 100_000),
        lambda k: xl.VAR_FORECAST(several(200, 40), k, 1),
    ),
    "a system's paths": (
        "20,000,000",
        (2000, 100_000),
        lambda k: xl.VAR_FORECAST(several(200, 2), k, 1, "interval=bootstrap"),
    ),
    "responses' rows": ("1,048,576", (655, 10_000), lambda k: xl.VAR_IRF(several(200, 40), k, 1)),
    "bootstrap responses": (
        "20,000,000",
        (50, 10_000),
        lambda k: xl.VAR_IRF(several(99, 2), k, 1, "paths=100000"),
    ),
    "bootstrap samples": (
        "its size",
        (1000, 100_000),
        lambda k: xl.VAR_IRF(several(k, 2), 1, 1, "paths=100000"),
    ),
    "normal bands": (
        "their size",
        (200, 650),
        lambda k: xl.VAR_IRF(several(200, 40), k, 1, "interval=normal"),
    ),
    "a structural model": (
        "observations",
        (93_000, ROWS),
        lambda k: xl.STRUCTURAL_FORECAST(y(k), 1, "trend"),
    ),
    "a structural model's gaps": (
        "gaps",
        (2000, 5000),
        lambda k: xl.STRUCTURAL_FORECAST(gappy(7000, k), 1, "bsm", 365),
    ),
    "a structural simulation": (
        "season of 365",
        (3000, 4000),
        lambda k: xl.STRUCTURAL_FORECAST(y(800), k, "bsm", 365, "interval=bootstrap"),
    ),
    "states": ("60 states", (61, 500), lambda k: kalman(y(50), k)),
    "observed series": ("30 series", (31, 500), lambda k: kalman(several(50, k), 1, k)),
    "filtered periods": ("2,687 periods", (2688, ROWS), lambda k: kalman(y(k), 60)),
    "filtered steps": (
        "2,687",
        (2688, 100_000),
        lambda k: kalman(y(50), 60, 1, 1.0, f"h={k}; output=forecast"),
    ),
    "filtered rows": (
        "1,048,576 rows",
        (100_000,),
        lambda k: kalman(several(50, 11), 1, 11, 1.0, f"h={k}; output=forecast"),
    ),
    "unknown cells": ("limit of 20", (21, 60), lambda k: kalman(y(99), k, 1, "?")),
    "estimated periods": ("Estimating", (2000, 20_000), lambda k: kalman(y(k), 20, 1, "?")),
    # Choosing and judging
    "members": (
        "20 models",
        (21, 5000),
        lambda k: xl.TS_FORECAST(y(50), 1, f"COMBINE({words('SES', k, '|')})"),
    ),
    "brackets": (
        "6 deep",
        (7, 2000),
        lambda k: xl.TS_FORECAST(y(50), 1, "COMBINE(SES|" * k + "SES" + ")" * k),
    ),
    "AUTO's regressors": ("50 regressors", (51, 500), lambda k: xl.TS_FORECAST(y(600), 1, "AUTO", x(601, k))),
    "folds and steps": ("100,000", (101, 10_000), lambda k: xl.TS_BACKTEST(y(12_000), "SES", k, 1000)),
    "folds and periods": ("5,000,000", (5001, ROWS), lambda k: xl.TS_BACKTEST(y(k), "SES", 1, 1000)),
    "folds and models": ("2,000", (667, 1000), lambda k: xl.TS_COMPARE(y(1200), "SES | HOLT | THETA", 1, k)),
    "compared models": ("50 models", (51, 5000), lambda k: xl.TS_COMPARE(y(50), ["SES"] * k)),
    "simulated steps": (
        "20,000,000",
        (21, 100_000),
        lambda k: xl.TS_SIMULATE(y(50), k, "SES", 10**6, "output=total"),
    ),
    "shown paths": ("16,000 paths", (16_001, 10**6), lambda k: xl.TS_SIMULATE(y(50), 1, "SES", k)),
    "shown cells": ("1,000,000 cells", (1001, 100_000), lambda k: xl.TS_SIMULATE(y(50), k, "SES", 1000)),
    "a batch's rows": ("limit of a sheet", (11, 5000), lambda k: xl.TS_BATCH(several(20, k), 100_000)),
    "a plan's rows": ("limit of a sheet", (1000,), lambda k: xl.DEMAND_PLAN(several(20, k), 1100)),
    "a plan's history": ("16,384 columns", (16_400,), lambda k: xl.DEMAND_PLAN(y(k), 1, "output=history")),
    "a plan's usual lead time": (
        "1,100 periods",
        (1101, 3650),
        lambda k: xl.DEMAND_PLAN(y(30), 1, f"period=7; leadtime={k}"),
    ),
    "a plan's lead time": (
        "1,100 periods",
        (1101, 10**9),
        lambda k: xl.DEMAND_PLAN([["a"], [3], [4], [5]], 1, [["Item", "Lead time (months)"], ["a", k]]),
    ),
    "a sheet's wait": (
        "100 seconds",
        (1000,),
        lambda k: FORMULAS["TS_BACKTEST"].call(
            [y(3000), "SES interval=bootstrap paths=1000000", 20, k], True
        ),
    ),
    "reconciled groups": (
        "2,000 groups",
        (2000, 20_000),
        lambda k: xl.TS_BATCH(grouped(k), 1, "AUTO", "series=Item; group=Group; reconcile=mint"),
    ),
}
CALLS = [(name, size) for name, (_, sizes, _) in CASES.items() for size in sizes]


class _Caps(event.Listener):
    """Each call has its own seconds of CPU, which compiling a kernel does not use up."""

    def renew(self, seconds=MOST_SECONDS):
        if sys.platform != "win32":
            import resource

            for which, most in (
                (resource.RLIMIT_CORE, 0),
                (resource.RLIMIT_DATA, MOST_BYTES),
                (resource.RLIMIT_CPU, math.ceil(time.process_time()) + seconds),
            ):
                resource.setrlimit(which, (most, resource.getrlimit(which)[1]))

    def on_start(self, _):
        self.renew(1000)

    def on_end(self, _):
        self.renew()


def _outcome(name, size):
    """The sentence, and the file and line of each error on the way: a batch catches those of its series."""
    places = []

    def noted(*_):
        stack = [frame[:2] for frame in traceback.extract_stack(limit=6)]
        places.extend([place for place in stack if not place[0].endswith("notes.py")][-3:])

    with patch.object(xl.FormulaError, "__init__", noted):
        try:
            CASES[name][2](size)
        except Exception as error:
            return str(error) if isinstance(error, xl.FormulaError) else repr(error), places
    return "It was not refused.", []


if __name__ == "__main__":
    event.register("numba:compile", caps := _Caps())
    for call in CALLS[int(sys.argv[1]) :]:
        caps.renew()
        print(json.dumps(_outcome(*call)), flush=True)
