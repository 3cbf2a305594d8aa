"""Filling gaps and finding outliers, both from robust local estimates of a series' level and season."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, max_abs, n_observed, observed, observed_at
from xlforecast.engine.descriptive.seasonality import centred_average, detect_period
from xlforecast.engine.runtime.jit import kernel
from xlforecast.errors import FormulaError

REACH = 3  # neighbours on each side

_FILLING_ROUNDS = 60

LEAST_VALUES = 6
_OUTLIER_ROUNDS = 100


@kernel
def neighbour_medians(values: Array, step: int, before: int, after: int) -> Array:
    """For each value, the median of up to `before` and `after` known neighbours, whole steps away, or NaN."""
    medians, nearest = np.empty(len(values)), np.empty(before + after + 1)
    for t in range(len(values)):
        count = 0
        for side in (-1, 1):
            wanted = count + (before if side < 0 else after)
            for k in range(1, 4 * REACH + 1):
                i = t + side * k * step
                if count == wanted or not 0 <= i < len(values):
                    break
                if not math.isnan(values[i]):
                    j = count
                    while j and nearest[j - 1] > values[i]:
                        nearest[j], j = nearest[j - 1], j - 1
                    nearest[j], count = values[i], count + 1
        medians[t] = (nearest[(count - 1) // 2] + nearest[count // 2]) / 2 if count else math.nan
    return medians


def local_season(complete: Array, known: Array, period: int) -> Array:
    """Each period's seasonal term, from the same period in the nearest other cycles, or else its own."""
    if period == 1:
        return np.zeros(len(known))
    trend, edge = centred_average(complete, period), period // 2
    inner = trend[edge : len(trend) - edge]
    reach = min(period, len(inner) - 1)
    beyond = np.arange(1, edge + 1) / max(reach, 1)
    trend[:edge] = (inner[0] - (inner[reach] - inner[0]) * beyond)[::-1]
    trend[len(trend) - edge :] = inner[-1] + (inner[-1] - inner[-1 - reach]) * beyond
    season = neighbour_medians(known - trend, period, REACH, REACH)
    return np.where(np.isnan(season), np.nan_to_num(known - trend), season)


class Form(NamedTuple):
    """A form of model for a series: with a season or without (a period of 1), and in logarithms or not."""

    period: int
    in_logs: bool

    def forward(self, y: Array) -> Array:
        return np.log(y) if self.in_logs else y.copy()

    def back(self, z: Array) -> Array:
        return np.exp(z) if self.in_logs else z


def forms(y: Array, period: int) -> Iterator[Form]:
    """The forms that suit `y`, simplest first."""
    for length in (1, period) if period > 1 and len(y) >= 2 * period else (1,):
        for in_logs in (False, True) if np.nanmin(y) > 0 else (False,):
            yield Form(length, in_logs)


def fill(y: Array, period: int | None = None, method: str | None = None) -> tuple[Array, str]:
    """The series with no NaN, and how that was done. Its first and last values must be numbers.

    With no method, the season is used if it predicts the known values better than a straight line does.
    """
    if method == "linear":
        return interpolated(y), "by straight lines"
    period = period or detect_period(y)
    choices = [form for form in forms(y, period) if form.period > 1 or not (form.in_logs or method)]
    if not choices:
        raise FormulaError(
            "A seasonal fill needs two seasons of data: give period, or use the linear method."
        )
    errors = [_filling_error(y, form) for form in choices]
    least = min(errors) * (1 + 1e-6)
    form = next(form for form, error in zip(choices, errors, strict=True) if error <= least)
    if form.period == 1:
        return fill(y, method="linear")
    return within_sign(_seasonal_fill(y, form), y), f"along the season of {period}"


def _seasonal_fill(y: Array, form: Form) -> Array:
    """Straight lines through the seasonally adjusted series. The trend needs the filled values, so repeat."""
    z = form.forward(y)
    complete = interpolated(z)
    for _ in range(_FILLING_ROUNDS):
        season = local_season(complete, z, form.period)
        before, complete = complete, interpolated(z - season) + season
        if max_abs(complete - before) <= 1e-11 * np.ptp(complete):
            break
    return np.where(np.isnan(y), form.back(complete), y)


def _filling_error(y: Array, form: Form) -> float:
    """The mean absolute error of filling in each known value from the two beside it."""
    z = form.forward(y)
    season = local_season(interpolated(z), z, form.period)
    adjusted = interpolated(z - season)
    errors = np.abs(form.back((adjusted[:-2] + adjusted[2:]) / 2 + season[1:-1]) - y[1:-1])
    return float(np.nansum(errors))


def within_sign(filled: Array, y: Array) -> Array:
    """Keep filled values non-negative if `y` is (sales), and positive if `y` is (prices)."""
    least = np.nanmin(y)
    if least < 0:
        return filled
    return np.maximum(filled, 0.0) if least == 0 else np.where(filled > 0, filled, least)


class _Expectation(NamedTuple):
    """A series against its local level and season, on the scale of its `Form`."""

    adjusted: Array
    """The series less its season and its drift."""
    others: Array
    """The same, with NaN for the outliers found so far."""
    residuals: Array
    season: Array


def replacements(y: Array, period: int, threshold: float) -> Array:
    """What the neighbours and the season suggest for each outlier, and NaN elsewhere. `y` may have gaps."""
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
        found[examined] = form.back(_find_outliers(form.forward(values), form.period, threshold))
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


def _find_outliers(z: Array, period: int, threshold: float) -> Array:
    """The replacements of the outliers in `z`, and NaN elsewhere.

    An outlier spoils what is expected of its neighbours, so the worst are replaced first and tested again.
    """
    flagged, cleared, complete = np.zeros(len(z), bool), np.zeros(len(z), bool), interpolated(z)
    rounding = 1e-9 * np.nanmax(np.abs(z))
    for _ in range(_OUTLIER_ROUNDS):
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
