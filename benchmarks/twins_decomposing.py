"""The decompositions, from cells to a table, beside statsmodels' from an array, with the same settings."""

import numpy as np
from statsmodels.tsa.seasonal import MSTL, STL, seasonal_decompose
from timing import Job

import xlforecast as xl
from xlforecast.datasets import load

_AIR, _WINE, _RETURNS = (
    [value for _, value in load(name)[1:]] for name in ("air_passengers", "red_wine", "sp500_returns")
)
_air, _wine, _returns = map(np.array, (_AIR, _WINE, _RETURNS))
# Our defaults for a season of 12, which are far quicker than statsmodels' own.
_MONTHLY = {"period": 12, "seasonal": 11, "seasonal_jump": 2, "trend_jump": 3, "low_pass_jump": 2}
_PLAIN = "seasonal=additive; robust=no; seasonal_jump=1; trend_jump=1; lowpass_jump=1"


def _decomposed_rows() -> object:
    parts = seasonal_decompose(np.array(_RETURNS), period=12)
    return np.column_stack(
        (parts.trend, parts.seasonal, parts.resid, parts.observed - parts.seasonal)
    ).tolist()


TWINS: dict[str, tuple[Job, Job]] = {
    "DECOMPOSE (5,030 values)": (
        lambda: xl.DECOMPOSE(_RETURNS, 12, "additive"),
        lambda: seasonal_decompose(_returns, period=12),
    ),
    "DECOMPOSE, cells to rows (5,030 values)": (
        lambda: xl.DECOMPOSE(_RETURNS, 12, "additive"),
        _decomposed_rows,
    ),
    "DECOMPOSE (187 values)": (
        lambda: xl.DECOMPOSE(_WINE, 12, "multiplicative"),
        lambda: seasonal_decompose(_wine, "multiplicative", period=12),
    ),
    "STL_DECOMPOSE, robust (144 values)": (
        lambda: xl.STL_DECOMPOSE(_AIR, 12, "seasonal=additive"),
        lambda: STL(_air, seasonal_deg=0, robust=True, **_MONTHLY).fit(inner_iter=1),
    ),
    "STL_DECOMPOSE, not robust (144 values)": (
        lambda: xl.STL_DECOMPOSE(_AIR, 12, "robust=no"),
        lambda: STL(_air, seasonal_deg=0, **_MONTHLY).fit(inner_iter=2),
    ),
    "STL_DECOMPOSE, statsmodels' defaults (144 values)": (
        lambda: xl.STL_DECOMPOSE(_AIR, 12, f"{_PLAIN}; seasonal_window=7; seasonal_degree=1; inner=5"),
        lambda: STL(_air, 12).fit(),
    ),
    "STL_DECOMPOSE, two seasons (5,030 values)": (
        lambda: xl.STL_DECOMPOSE(_RETURNS, "6 20", _PLAIN),
        lambda: MSTL(_returns, periods=(6, 20), stl_kwargs={"seasonal_deg": 0, "inner_iter": 2}).fit(),
    ),
}
