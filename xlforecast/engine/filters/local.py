"""Local polynomials through evenly spaced values with no gaps: kernel smoothers and loess."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, is_constant, max_abs, sliding_products
from xlforecast.engine.descriptive.seasonality import classical_season, seasonal_strength
from xlforecast.engine.filters.loess import loess_sums
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError

_LEAST_NEIGHBOURS = 4
_MOST_LOESS_PRODUCTS = 500_000_000
_MOST_VALIDATED = 10_000
_TRICUBE_SD = math.sqrt(35 / 243)
_VISIBLE_SEASON = 0.25


class Shape(NamedTuple):
    """A smoothing kernel: its weights, half-width and standard deviation, with distance in bandwidths."""

    weight: Callable[[Array], Array]
    reach: float
    sd: float


SHAPES = {
    "gaussian": Shape(lambda u: np.exp(-u * u / 2), 8.5, 1.0),  # beyond, a weight is lost in rounding
    "epanechnikov": Shape(lambda u: 1 - u * u, 1.0, math.sqrt(1 / 5)),
    "triangular": Shape(lambda u: 1 - np.abs(u), 1.0, math.sqrt(1 / 6)),
    "uniform": Shape(np.ones_like, 1.0, math.sqrt(1 / 3)),
}


def kernel_smooth(y: Array, shape: str, bandwidth: float, degree: int) -> Array:
    require_length(y, 3, "A kernel smoother")
    least = 0.5 if shape == "gaussian" else max(degree, 1) + (0 if shape == "uniform" else 0.5)
    if bandwidth < least:
        raise FormulaError(
            f"bandwidth is {bandwidth:g} periods, which smooths nothing: use {least:g} or more, "
            "or add method=loess if it is a share of the data."
        )
    mean = y.mean()
    return np.asarray(mean + _local_fit(y - mean, SHAPES[shape], bandwidth, degree))


def _local_fit(y: Array, shape: Shape, bandwidth: float, degree: int, left_out: int = -1) -> Array:
    """The local polynomial's value at each period. Periods up to `left_out` away get no weight."""
    n, reach = len(y), min(int(shape.reach * bandwidth), len(y) - 1)
    offsets = np.arange(-reach, reach + 1.0)
    weights = shape.weight(offsets / bandwidth) * (np.abs(offsets) > left_out)
    powers = np.vander(offsets / min(bandwidth, n), 2 * degree + 1, increasing=True).T * weights
    running = np.zeros((len(powers), len(offsets) + 1))
    powers.cumsum(axis=1, out=running[:, 1:])
    time = np.arange(n)
    of_time = running[:, np.minimum(reach + n - time, len(offsets))] - running[:, np.maximum(reach - time, 0)]
    of_y = [sliding_products(row, y, -reach, n - 1 - reach) for row in powers[: degree + 1]]
    return _intercepts(of_time, of_y)


def _intercepts(s: Array, of_y: Sequence[Array]) -> Array:
    """Solves each period's normal equations, from the sums of w u^k and of w y u^k. NaN if singular."""
    cofactors: Sequence[Array]
    if len(of_y) == 1:
        cofactors, size = (np.ones_like(s[0]),), 1.0
    elif len(of_y) == 2:
        cofactors, size = (s[2], -s[1]), s[0] * s[2]
    else:
        cofactors = s[2] * s[4] - s[3] * s[3], s[2] * s[3] - s[1] * s[4], s[1] * s[3] - s[2] * s[2]
        size = s[0] * s[2] * s[4]
    determinant = sum(each * row for each, row in zip(cofactors, s, strict=False))
    total = sum(each * row for each, row in zip(cofactors, of_y, strict=True))
    return total / np.where(determinant > 1e-10 * size, determinant, np.nan)


def loess(y: Array, span: float, degree: int, is_robust: bool) -> Array:
    """Loess (Cleveland, 1979), evaluated at every period. If robust, it is refitted three times."""
    require_length(y, _LEAST_NEIGHBOURS, "Loess")
    n, count = len(y), int(len(y) * span + 1e-7)
    if span > 1:
        raise FormulaError(
            f"bandwidth is {span:g}, and for loess it is a share of the data: use 1 or less, such as 0.3."
        )
    if count < _LEAST_NEIGHBOURS:
        raise FormulaError(
            f"bandwidth is {span:g}, which leaves loess fewer than {_LEAST_NEIGHBOURS} of the {n:,} values: "
            "raise it."
        )
    refits = 3 if is_robust else 0
    if count > (most := _MOST_LOESS_PRODUCTS // (n * (1 + refits))):
        raise FormulaError(
            f"Loess on {n:,} observations has a limit of {most:,} in a window: "
            "give a lower bandwidth, or use method=kernel."
        )
    mean, sums = y.mean(), np.empty((8, n))
    z = y - mean

    def fit(robustness: Array) -> Array:
        loess_sums(z, robustness, count, sums)
        return _intercepts(sums, list(sums[5 : 6 + degree]))

    smooth = fit(np.ones(n))
    for _ in range(refits):
        errors = np.abs(z - smooth)
        # Where most values are met exactly, the rest are outliers; rounding must not make more of them.
        limit = max(6 * float(np.median(errors)), 1e-9 * max_abs(z)) or 1.0
        again = fit((1 - np.minimum(errors / limit, 1) ** 2) ** 2)
        smooth = np.where(np.isnan(again), smooth, again)
    return np.asarray(mean + smooth)


def default_bandwidth(y: Array, shape: str, degree: int, period: int) -> float:
    """The bandwidth, in periods, at which a kernel spreads its weight as widely as the best Gaussian one."""
    return float(f"{_best_gaussian(y, degree, period) / SHAPES[shape].sd:.3g}")


def default_span(y: Array, degree: int, period: int) -> float:
    """The span at which loess spreads its weight as widely as the best Gaussian kernel."""
    count = 2 * _best_gaussian(y, degree, period) / _TRICUBE_SD + 1
    return min(1.0, float(f"{count / len(y):.3g}"))


def _best_gaussian(y: Array, degree: int, period: int) -> float:
    """A Gaussian kernel's bandwidth, by cross-validation that leaves out each value's neighbours too.

    Neighbours share their errors in a time series, so leaving out the value alone would choose no smoothing.
    """
    require_length(y, 8, "Choosing a bandwidth", "give bandwidth")
    least = 1.5
    if is_constant(y):
        return least
    y = (y - y.mean()) / np.ptp(y)
    if period > 1 and len(y) >= 2 * period and seasonal_strength(y, period) > _VISIBLE_SEASON:
        y, least = y - np.resize(classical_season(y, period, False), len(y)), max(least, period / 2)
    block = math.ceil(len(y) / _MOST_VALIDATED)
    y = y[len(y) % block :].reshape(-1, block).mean(axis=1)
    left_out = int(len(y) ** (1 / 3) / 2 + 1e-9)
    low = max(least / block, (left_out + 1) / 2)
    candidates = low * 1.2 ** np.arange(max(1, math.log(len(y) / 2 / low, 1.2)))
    scores = np.array(
        [np.mean((y - _local_fit(y, SHAPES["gaussian"], each, degree, left_out)) ** 2) for each in candidates]
    )
    scores = np.nan_to_num(scores, nan=math.inf)
    return float(block * candidates[scores <= scores.min() * (1 + 1e-9) + 1e-20][-1])
