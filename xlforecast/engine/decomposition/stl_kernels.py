"""The compiled part of STL: loess on equally spaced values, and one round of the inner loop."""

import math

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.filters.loess import window_sums
from xlforecast.engine.runtime.jit import kernel

Smoother = tuple[int, int, int]
"""The window, the degree (0 or 1) and the jump between the places that are fitted."""


@kernel
def _local_fit(y: Array, weights: Array, n: int, at: int, smoother: Smoother) -> float:
    """The weighted mean or line of the nearest of the first `n` values. NaN if none of them has weight."""
    window, degree, _ = smoother
    total, x_sum, xx_sum, _, _, y_sum, xy_sum, _, reach = window_sums(y, weights, n, at, window)
    if total <= 0:
        return math.nan
    centre, mean = x_sum / total, y_sum / total
    spread = xx_sum / total - centre * centre
    # R and statsmodels fit no slope to values that lie within a thousandth of the series' length.
    if degree and spread * reach * reach > 1e-6 * (n - 1) * (n - 1):
        return mean - centre * (xy_sum / total - centre * mean) / spread
    return mean


@kernel
def _smooth(y: Array, weights: Array, n: int, smoother: Smoother, out: Array) -> None:
    """Fits at every jump and at the last value, with straight lines between."""
    jump = smoother[2]
    for step in range(0, n - 1 + jump, jump):
        before, at = max(step - jump, 0), min(step, n - 1)
        value = _local_fit(y, weights, n, at, smoother)
        out[at] = y[at] if math.isnan(value) else value
        for t in range(before + 1, at):
            out[t] = out[before] + (out[at] - out[before]) * (t - before) / (at - before)


@kernel
def _average(values: Array, n: int, length: int) -> None:
    """Replaces the first `n - length + 1` values with the means that start at them."""
    total = 0.0
    for t in range(n):
        total += values[t]
        if t >= length - 1:
            oldest = values[t - length + 1]
            values[t - length + 1] = total / length
            total -= oldest


@kernel
def refit(
    y: Array,
    weights: Array,
    period: int,
    smoothers: tuple[Smoother, Smoother, Smoother],
    trend: Array,
    season: Array,
) -> None:
    """Updates the season from the trend, and then the trend. The smoothers: seasonal, trend and low-pass."""
    n = len(y)
    cycles, values, others, smooth = np.empty(n + 2 * period), np.empty(n), np.empty(n), np.empty(n)
    for position in range(period):  # each position's own series, with one more season at either end
        count = (n - position + period - 1) // period
        for i in range(count):
            t = position + i * period
            values[i], others[i] = y[t] - trend[t], weights[t]
        _smooth(values, others, count, smoothers[0], smooth)
        for i in range(-1, count + 1):
            value = math.nan if 0 <= i < count else _local_fit(values, others, count, i, smoothers[0])
            nearest = smooth[max(0, min(i, count - 1))]
            cycles[position + (i + 1) * period] = nearest if math.isnan(value) else value
    for t in range(n):
        season[t], others[t] = cycles[t + period], 1.0
    left = n + 2 * period
    for step in range(3):
        length = period if step < 2 else 3
        _average(cycles, left, length)
        left -= length - 1
    _smooth(cycles, others, n, smoothers[2], smooth)
    for t in range(n):
        season[t] -= smooth[t]
        values[t] = y[t] - season[t]
    _smooth(values, weights, n, smoothers[1], trend)
