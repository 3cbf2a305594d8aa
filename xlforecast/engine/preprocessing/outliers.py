"""Outlier detection: values that are far from what their neighbours and their season suggest."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, max_abs, n_observed, observed, observed_at
from xlforecast.engine.preprocessing.neighbours import REACH, Form, forms, local_season, neighbour_medians

LEAST_VALUES = 6
_MOST_ROUNDS = 100


class _Expectation(NamedTuple):
    """A series against its local level and season, on the scale of its `Form`."""

    adjusted: Array
    """The series less its season and its drift."""
    others: Array
    """The same, with NaN for the outliers found so far."""
    residuals: Array
    season: Array


def replacements(y: Array, period: int, threshold: float) -> Array:
    """What each outlier should have been, and NaN for every other value. `y` may have gaps."""
    found = np.full(len(y), np.nan)
    zeros = np.count_nonzero(y == 0) / n_observed(y)
    # Where nothing is often sold, neither a zero nor a sale is strange: sales are compared with sales.
    values = np.where(y == 0, np.nan, y) if zeros > 0.2 else y
    known = observed_at(values)
    if len(known) >= LEAST_VALUES:
        is_sparse = zeros > 0.5 or np.median(np.diff(known)) > REACH
        examined = known if is_sparse else np.arange(len(y))
        values = values[examined]
        choices = list(forms(values, 1 if is_sparse else period))
        errors = [_misfit(values, form) for form in choices]
        least = min(errors) * (1 + 1e-6) + 1e-12 * np.nanmax(np.abs(values))
        form = next(form for form, error in zip(choices, errors, strict=True) if error <= least)
        found[examined] = form.back(_search(form.forward(values), form.period, threshold))
    return np.maximum(found, 0.0) if np.nanmin(y) >= 0 else found


def _expect(z: Array, others: Array, complete: Array, period: int) -> _Expectation:
    season = local_season(complete, others, period)
    lag = period if period > 1 else min(REACH, len(z) - 1)
    path = season + np.median(complete[lag:] - complete[:-lag]) / lag * np.arange(len(z))
    adjusted, rest = z - path, others - path
    return _Expectation(adjusted, rest, adjusted - neighbour_medians(rest, 1, REACH, REACH), season)


def _misfit(y: Array, form: Form) -> float:
    """The mean absolute residual in the data's units, less the few largest."""
    z = form.forward(y)
    sizes = np.abs(_expect(z, z, interpolated(z), form.period).residuals)
    sizes = np.sort(observed(sizes))[: -1 - len(y) // 50]
    return float(sizes.sum() / max(len(sizes), 1) * (np.exp(np.nanmean(z)) if form.in_logs else 1.0))


def _search(z: Array, period: int, threshold: float) -> Array:
    """The replacements of the outliers in `z`, and NaN elsewhere.

    An outlier spoils what is expected of its neighbours, so the worst are replaced first and tested again.
    """
    flagged, cleared, complete = np.zeros(len(z), bool), np.zeros(len(z), bool), interpolated(z)
    rounding = 1e-9 * np.nanmax(np.abs(z))
    for _ in range(_MOST_ROUNDS):
        now = _expect(z, np.where(flagged, np.nan, z), complete, period)
        expected = np.where(np.isnan(now.residuals), z, z - now.residuals)
        before, complete = complete, interpolated(np.where(flagged, expected, z))
        if max_abs(complete - before) > 0.1 * np.nanmedian(np.abs(now.residuals)) + rounding:
            continue  # the trend has yet to settle on the last replacements
        is_far = _is_far(now, threshold, rounding)
        sizes = np.where(is_far & ~flagged & ~cleared, np.abs(now.residuals), 0.0)
        if not sizes.any() and not (flagged & ~is_far).any():
            break
        if len(z) < 3 * period:  # of two values in one season, the odd one is further from the trend
            sizes += (sizes > 0) * np.abs(np.nan_to_num(now.residuals + now.season))
        cleared |= flagged & ~is_far & ~sizes.any()
        flagged = (flagged & ~cleared) | (sizes > (0.7 if len(z) >= 3 * period else 0.999) * sizes.max())
    return np.where(flagged, expected, np.nan)


def _is_far(now: _Expectation, threshold: float, rounding: float) -> Mask:
    """Which residuals are beyond Tukey's fences, and far from each side alone, unlike at a level shift."""
    residuals = observed(now.residuals)
    if not len(residuals):
        return np.zeros(len(now.residuals), bool)
    lowest, low, high, highest = np.quantile(residuals, (0.05, 0.25, 0.75, 0.95), method="nearest")
    spread = high - low
    if spread <= rounding and len(residuals) >= 20:  # mostly one value
        spread = (highest - lowest) / 2.44  # the ratio of the two ranges in a normal distribution
    margin = threshold * spread + rounding
    is_far = (now.residuals > high + margin) | (now.residuals < low - margin)
    for before, after in ((REACH, 0), (0, REACH)):
        side = neighbour_medians(now.others, 1, before, after)
        is_far &= ~(np.sign(now.residuals) * (now.adjusted - side) < margin / 2)
    # With one side only, a curve that keeps its course is no outlier either.
    for end, inward in ((0, 1), (-1, -1)):
        course = 2 * now.others[end + inward] - now.others[end + 2 * inward]
        is_far[end] &= not abs(now.adjusted[end] - course) < max(margin, abs(now.residuals[end])) / 2
    return np.asarray(is_far)
