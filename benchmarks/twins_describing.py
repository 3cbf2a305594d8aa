"""The filters, correlograms, spectra and quantile plots beside their twins in statsmodels or scipy.

Ours is the whole formula, from a list of cells to its table. A peer starts from a ready array and ends with
arrays, except where the label says "cells to rows": there it does the reading and writing too.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import signal
from statsmodels.graphics.gofplots import ProbPlot
from statsmodels.nonparametric.kernel_regression import KernelReg
from statsmodels.nonparametric.smoothers_lowess import lowess
from statsmodels.tsa.ar_model import ar_select_order
from statsmodels.tsa.filters.filtertools import convolution_filter, recursive_filter
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.stattools import acf, ccf, pacf
from timing import Job

import xlforecast as xl
from xlforecast.datasets import load

_AIR, _WINE, _RETURNS = (
    [row[1] for row in load(name)[1:]] for name in ("air_passengers", "red_wine", "sp500_returns")
)
_YEAR = np.array([0.5, *[1] * 11, 0.5]) / 12


def _quantiles(y: np.ndarray) -> tuple[np.ndarray, ...]:
    plot = ProbPlot(y, a=0.5)
    return plot.theoretical_quantiles, plot.sample_quantiles


def _ar_spectrum(y: np.ndarray) -> object:
    fit = ar_select_order(signal.detrend(y), int(10 * np.log10(len(y))), "aic").model.fit()
    return fit.sigma2 / np.abs(signal.freqz(np.append(1, -fit.params[1:]), worN=len(y) // 2)[1]) ** 2


def _kernel(y: np.ndarray, bandwidth: object) -> object:
    return KernelReg(y, np.arange(len(y)), "c", bw=bandwidth, rng=1).fit()


def _to_rows(peer: Callable[[np.ndarray], object], cells: list[float]) -> object:
    return np.atleast_2d(peer(np.array(cells))).T.tolist()


def _twins(y: list[float], other: list[float]) -> dict[str, tuple[Job, Job]]:
    a, b, time = np.array(y), np.array(other), np.arange(len(y), dtype=float)
    one_side = partial(ccf, adjusted=False, nlags=25, alpha=0.05)
    twins: dict[str, tuple[Job, Job]] = {
        "ACF": (
            lambda: xl.ACF(y, 24, "bands=bartlett"),
            lambda: acf(a, nlags=24, alpha=0.05, result_object=True),
        ),
        "PACF": (lambda: xl.PACF(y, 24), lambda: pacf(a, 24, "ldb", alpha=0.05)),
        "PACF by regressions": (lambda: xl.PACF(y, 24, "method=ols"), lambda: pacf(a, 24, "ols", alpha=0.05)),
        "CORRELOGRAM": (
            lambda: xl.CORRELOGRAM(y, 24),
            lambda: acf(a, nlags=24, qstat=True, alpha=0.05, result_object=True),
        ),
        "CCF": (lambda: xl.CCF(y, other, 24), lambda: (one_side(b, a), one_side(a, b))),
        "HP_FILTER": (lambda: xl.HP_FILTER(y, 1600), lambda: hpfilter(a, 1600)),
        "KERNEL_SMOOTH": (lambda: xl.KERNEL_SMOOTH(y, 6), lambda: _kernel(a, [6.0])),
        "KERNEL_SMOOTH by loess": (
            lambda: xl.KERNEL_SMOOTH(y, 0.1, "method=loess"),
            lambda: lowess(a, time, 0.1, it=0, is_sorted=True),
        ),
        "PERIODOGRAM": (lambda: xl.PERIODOGRAM(y), lambda: signal.periodogram(a, detrend="linear")),
        "SPECTRUM": (lambda: xl.SPECTRUM(y), lambda: signal.welch(a, nperseg=len(a) // 4, detrend="linear")),
        "SPECTRUM by AR": (lambda: xl.SPECTRUM(y, "ar"), lambda: _ar_spectrum(a)),
    }
    light = {
        "MOVING_AVERAGE": (lambda: xl.MOVING_AVERAGE(y, 12), lambda z: convolution_filter(z, _YEAR)),
        "LINEAR_FILTER": (
            lambda: xl.LINEAR_FILTER(y, [0.25, 0.5, 0.25]),
            lambda z: convolution_filter(z, [0.25, 0.5, 0.25]),
        ),
        "LINEAR_FILTER, recursive": (
            lambda: xl.LINEAR_FILTER(y, [0.6, -0.2], "method=recursive"),
            lambda z: recursive_filter(z, [0.6, -0.2]),
        ),
        "QQ_POINTS": (lambda: xl.QQ_POINTS(y), _quantiles),
    }
    for label, (ours, peer) in light.items():
        twins[label] = ours, partial(peer, a)
        twins[f"{label}, cells to rows"] = ours, partial(_to_rows, peer, y)
    return {f"{label} ({len(y):,} values)": pair for label, pair in twins.items()}


TWINS: dict[str, tuple[Job, Job]] = {
    **_twins(_AIR, _WINE[: len(_AIR)]),
    "KERNEL_SMOOTH, bandwidth chosen (144 values)": (
        partial(xl.KERNEL_SMOOTH, _AIR),
        partial(_kernel, np.array(_AIR), "cv_ls"),
    ),
    **_twins(_RETURNS, [abs(each) for each in _RETURNS]),
}
