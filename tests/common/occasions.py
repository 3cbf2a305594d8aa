"""Where each option matters: what to change in a formula's example so that the option has work to do.

An occasion is parts by name. `range` is the first range, a function changes a part, and None removes it.
`try` has the option's values, if those of its kind will not do.
"""

from datetime import datetime

import numpy as np
from scipy.signal import lfilter
from support import AIR, BILL, DATA, SP500, WINE, noise

from xlforecast.datasets import load


def _each(names, *occasions):
    return dict.fromkeys(names.split(), occasions)


def _with_gap(table):
    return [[row[0], None, *row[2:]] if i == 50 else row for i, row in enumerate(table)]


_GAP = {"range": _with_gap}
_PRICES = {
    "range": [[row[0], price] for row, price in zip(SP500[1:], 100 + noise(400).cumsum(), strict=False)]
}
_SALES = [
    ["Month", "Family", "Item", "Sales", "Price", "Out"],
    *(
        [month, "AB"[item // 2], f"Item {item}", sales * (1 + item) + 300 * price, price, int(i == 30)]
        for item in range(4)
        for i, ((month, sales), price) in enumerate(zip(WINE[1:49], noise(48, item).tolist(), strict=True))
    ),
]
_BATCH = {"range": _SALES, "series": "Item", "values": "Sales", "time": "Month"}
_JUDGED = _BATCH | {"forecast": [[*row[:3], 2000 if i else "Plan"] for i, row in enumerate(_SALES)]}
_PLANNED = [[datetime(1984, 1, 1), "AB"[item // 2], f"Item {item}", None, 1.0, 0] for item in range(4)]
_X = {"x": noise(250, 2)}
_FULL, _HAC, _AGAIN = "(1,0,1)(1,0,1)4", {"se": "hac"}, {"order": None, "model": None, "transform": None}
_SEARCHED = [_AGAIN | {"range": data} for data in (BILL, load("lynx"), DATA["gas"][:60], WINE[:61])]

OCCASIONS = {
    # Any model
    "biasadjust": [{"transform": "sqrt", "method": None}, {"transform": "log"}],
    "evaluation": [{"evaluate": 8, "method": None}],
    **_each(
        "paths seed",
        {"interval": "bootstrap"},
        {"interval": "bootstrap", "holdout": 8},
        {"method": "simulation"},
        {"method": "t", "horizon": 5},
    ),
    "interval": [{"holdout": 8}],
    "period": [{"season": "dummies"}, {"sar": 0.5}, _GAP, {"range": AIR, "threshold": 1}],
    "xtime": [
        {
            "range": noise(60),
            "x": np.c_[45_000 + 7 * np.arange(60), noise(60, 2)],
            "covariance": 2 + noise(60) ** 2,
            "restrictions": "b1=0",
        }
    ],
    "b<n>": [_X, {"x": noise(92, 2)}],
    "outliers": [{"range": [[row[0], 10 * row[1]] if i == 5 else row for i, row in enumerate(AIR)]}],
    # ARIMA and its kin
    **_each("sar sma seasonal_d", {"period": 4}),
    **_each("max_sp", *(each | {"period": 4, "seasonal_d": 0, "try": (0, 1)} for each in _SEARCHED[2:])),
    "max_sq": [_AGAIN | {"range": WINE[:61], "seasonal_d": 1, "max_sp": 0, "try": (0, 1)}],
    **_each("search criterion", *_SEARCHED, {"lags": None}, {"values": "2, 5"}, {"values": "3, 4"}),
    **_each(
        "ar<n> ma<n> sar<n> sma<n>",
        {"order": _FULL},
        {"noise": _FULL},
        {"model": "GARCH", "mean": "ARMA(1,1)"},
        {"errors": "ARMA(1,1)"},
    ),
    "const": [{"method": "drift"}, {"vector": "1 -1 0 0"}, {"order": 1, "ar1": 0.5}],
    **_each("low_ar<n> low_intercept high_ar<n> high_intercept", {"order": 1}),
    **_each(
        "omega<n> x<n>_omega0 x<n>_omega<n> x<n>_delta<n>",
        {"order": "(0,1,1)(0,1,1)", "x": noise(300, 2).reshape(-1, 2)},
    ),
    **_each("TAR_FORECAST.outliers NNAR_FORECAST.outliers", {"range": 10 + noise(60) + 90 * np.eye(60)[30]}),
    "TRANSFER_FIT.dates": [{"range": AIR, "x": noise(200)}],
    "xfuture": [{"holdout": 8}],
    # Smoothing and trends
    **_each(
        "initial_level initial_trend initial_season sigma",
        {"model": "AAA", "period": 4},
        {"seasonal": "additive", "period": 4},
        {"model": "SES"},
    ),
    "window": [{"method": "moving"}],
    **_each("harmonics sin<n> cos<n>", {"season": "fourier"}, {"cycle": 30}),
    **_each("limit rate midpoint", {"curve": "logistic", "season": None}),
    "effects": [_X],
    "CROSTON.method": [{"range": DATA["lumpy"]}],
    # Describing and testing
    "TS_FILL.missing": [_GAP],
    "TS_RESAMPLE.frequency": [{"try": ("month", "quarter", "year")}],
    **_each("bandwidth lags prewhiten", _HAC),
    "kernel": [_HAC | {"lags": 1}, {"h": 4}],
    "df": [{"dist": "t"}],
    "quantile": [{"loss": "pinball"}],
    "DM_TEST.loss": [{"loss": "squared", "try": ("squared", "absolute")}],
    "SPECTRUM.order": [{"method": "ar"}],
    "TS_FILL.method": [_GAP],
    "rescale": [{"weights": "1 2 1"}],
    "LINEAR_FILTER.init": [{"method": "recursive", "weights": 0.5}],
    **_each("inner outer robust seasonal_window trend_window lowpass_window", {"method": "stl"}),
    **_each(
        "seasonal_degree trend_degree lowpass_degree seasonal_jump trend_jump lowpass_jump", {"method": "stl"}
    ),
    "style": [{"method": "classical"}, {"range": AIR}],
    # Risk
    "gamma<n>": [{"model": "GJR"}],
    **_each("nu skew", {"model": "GARCH", "dist": "skewt"}),
    "lambda": [{"model": "EWMA"}, {"method": "riskmetrics"}],
    "input": [_PRICES],
    "units": [{"value": 100, "range": 0.1 * noise(400)}],
    "PORTFOLIO_RETURNS.units": [{"kind": "log", "range": 0.1 * noise(400)}],
    "unitcheck": [{"units": "percent", "range": 0.01 * noise(400)}],
    "RISK_BACKTEST.kind": [{"value": 100, "units": "percent"}],
    "value": [{"units": "percent"}],
    **_each("scaling GARCH_VAR.method", {"horizon": 5}),
    # Several series, and state space
    "trend2": [{"trend": "quadratic"}],
    "season<n>": [{"season": "dummies"}],
    "restricted<n>": [{"trend": "restricted_constant"}],
    "initial_mean": [{"initial_cov": 1}],
    "KALMAN_FILTER.init": [{"transition": 0.5}, {}],
    # Batches
    **_each(
        "DEMAND_PLAN.series TS_BATCH.series TS_BACKTEST.series TS_DESCRIBE.series TS_OUTLIERS.series",
        _BATCH | {"aggregate": "sum", "try": ("Item", "Family")},
    ),
    "exclude": [_BATCH | {"try": (None, "Out")}],
    "group": [_BATCH | {"try": (None, "Family")}],
    "ACCURACY.series": [_JUDGED | {"aggregate": "sum", "try": ("Item", "Family")}],
    "ACCURACY.exclude": [_JUDGED | {"try": (None, "Out")}],
    "ACCURACY.group": [_JUDGED | {"try": (None, "Family")}],
    "TS_BACKTEST.x": [_BATCH | {"model": "ARIMA(0,0,0)", "try": (None, "Price")}],
    "x": [_BATCH | {"range": _SALES + _PLANNED, "model": "ARIMA(0,0,0)", "h": 1, "try": (None, "Price")}],
    "reconcile": [_BATCH | {"group": "Family"}],
}

# Their work may be to decide whether a range is read at all.
GATES = ("input", "xtime", "KALMAN_FILTER.init", "unitcheck")
# No call of the formula itself gives these any work. The formula's own tests cover them.
NO_OCCASION = ("STRUCTURAL_FORECAST.sigma", "INTERVENTION.b<n>", "INTERVENTION.xtime")
NO_OCCASION += ("TS_DESCRIBE.group", "TS_OUTLIERS.group")  # it only adds a column of words

# A level, a damped slope and a season that all drift, so that no estimate is on a bound and without an error.
_DRIFTING = (
    500 + lfilter([1], [1, -1.9, 0.9], 0.3 * noise(400, 3)) + lfilter([1], [1, 1, 1, 1], 0.4 * noise(400, 4))
)
_DRIFTING += noise(400, 5).cumsum() + 2 * noise(400, 6)

# Models that have the keys which the examples' lack. A key also has the occasions of the option of its name.
FOR_KEYS = (
    {"series": 2},
    {"series": 2, "trend": "quadratic", "season": "dummies", "x": noise(92, 2)},
    {"series": 2, "trend": "trend", "season": "dummies"},
    {"series": 2, "trend": "restricted_constant"},
    {"cause": 1, "effect": 2},
    {"impulse": 1, "response": 2},
    {"impulse": 1, "series": 2},
    {"range": _DRIFTING, "model": "AAdA", "period": 4},
    {"range": _DRIFTING, "damped": "yes", "period": 4, "seasonal": "additive"},
    {"range": _DRIFTING, "damped": "yes"},
    {"range": _DRIFTING, "period": 4, "transform": None},
    {"range": 0.5 * np.arange(120) + noise(120).cumsum() + 2 * noise(120, 2), "method": "dynamic"},
    {"range": DATA["nile"]},
    {"range": DATA["drifting_demand"], "method": "tsb", "loss": "mse"},
    {"range": DATA["lh"] - 2.4, "transition": "?", "obs_cov": 0.01},
    {"range": DATA["nile"], "design": "?", "state_cov": 1},
    {"range": SP500[:1500], "model": "GARCH"},
    {"order": "(0,0,0)(0,0,0)", "x": noise(300, 2).reshape(-1, 2)},
    {"trend": "trend"},
    {"constant": "yes"},
    {"method": "seats"},
    {"method": "ar"},
    {"se": "hac"},
    {"dist": "t"},
    {"decay": "yes"},
    {"kind": "pulse", "decay": "yes"},
    {"model": "EWMA", "lambda": "auto"},
    {"model": "COMBINE(SES | THETA)"},
    {"model": "ARIMA(1,0,0)"} | _X,
)

# Quick choices that suit any 120 periods.
QUICK = {
    "ARIMA_SELECT": {"max_p": 1, "max_q": 0},
    "INTERVENTION": {"at": "#40", "order": "1,0,0"},
    "NNAR_FORECAST": {"lags": 1, "networks": 1, "paths": 100},
    "RISK_BACKTEST": {"model": "normal", "window": 60, "days": None, "output": "table"},
    "TS_FORECAST": {"model": "THETA"},
    "TS_PERIOD": {"output": "strength"},
    "NDIFFS": {"output": "strength"},
    "BOXCOX_SELECT": {"model": "SES", "powers": "0.5 1"},
    "HOLTWINTERS": {"period": 12},
    "NAIVE_FORECAST": {"period": 12},
    "SEASONAL_TEST": {"period": 12},
    "TREND_FORECAST": {"curve": "linear", "season": None},
    "TS_OUTLIERS": {"output": "cleaned"},
    "TS_RESAMPLE": {"frequency": "quarter", "how": "mean"},
    "VAR_IRF": {"impulse": 1, "interval": "none"},
    "VAR_FEVD": {"series": 2},
    **{name: {"model": None} for name in ("LJUNGBOX", "JARQUEBERA", "QQ_POINTS")},
    "WALD_TEST": {"restrictions": "b1=0"},
}
# The same, for 40 periods that are read many times over.
QUICKEST = {
    "INTERVENTION": {"at": "#20", "order": "0,0,0"},
    **{name: {"model": "NAIVE"} for name in ("TS_BATCH", "DEMAND_PLAN")},
    "VAR_IRF": {"interval": "none"},
}
