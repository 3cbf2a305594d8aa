"""X-11 seasonal adjustment: the iteration, its treatment of extreme values, and its moving averages."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, max_abs
from xlforecast.engine.decomposition.airline import Airline
from xlforecast.engine.decomposition.parts import Parts, without
from xlforecast.engine.descriptive.seasonality import centred_average, fixed_season
from xlforecast.errors import FormulaError, SampleError

_FULL_WEIGHT, _NO_WEIGHT = 1.5, 2.5  # in standard deviations
_STABLE = "stable"
# The published weights for the last year, the one before it and so on, each from the latest value back.
_SEASONAL_ENDS = {
    "3x3": ((11, 11, 5), (7, 10, 7, 3)),
    "3x5": ((17, 17, 17, 9), (15, 15, 15, 11, 4), (9, 13, 13, 13, 8, 4)),
    "3x9": (
        (246, 221, 197, 173, 112, 51),
        (208, 192, 176, 160, 144, 92, 28),
        (173, 163, 154, 143, 133, 123, 79, 32),
        (141, 137, 132, 128, 123, 117, 113, 75, 34),
        (84, 120, 118, 117, 116, 114, 113, 111, 73, 34),
    ),
}
SEASONAL_FILTERS = (*_SEASONAL_ENDS, _STABLE)
_LEAST_MOVING_YEARS = 5
_FEW_YEARS = {3: (1.0, 1.0), 4: (1.02584, 3.0), 5: (1.01779, 1.55291), 6: (1.01383, 1.30095)}


@dataclass(frozen=True)
class X11:
    """X-11 seasonal adjustment (Ladiray and Quenneville, 2001).

        y[t] = trend[t] + season[t] + irregular[t], or their product

    It alternates Henderson averages for the trend with moving averages of each month for the season, and
    discounts extreme values. The airline model first extends the series by a year.
    """

    airline: Airline
    first: int = 0
    """The first value's month or quarter, from 0: extremes are judged by calendar year."""
    henderson: int | None = None
    seasonal_filter: str | None = None

    def decompose(self, y: Array, is_multiplicative: bool) -> Parts:
        period = self.airline.period
        fit = self.airline.fit(y, is_multiplicative, "X-11")
        if self.henderson and (self.henderson % 2 == 0 or self.henderson > len(y)):
            raise FormulaError(
                f"henderson cannot be {self.henderson}: use an odd number up to the {len(y):,} observations."
            )
        forecasts = fit.forecast(period).point
        size = max_abs(y) or 1.0
        extended = np.append(y, np.exp(forecasts) if is_multiplicative else forecasts) / size
        iteration = _Iteration(self, len(y), is_multiplicative)
        trend, season, irregular = (part[: len(y)] for part in iteration.run(extended))
        unit = 1.0 if is_multiplicative else size
        figures = fit.coefficients | iteration.figures
        return Parts(size * trend, (unit * season,), unit * irregular, figures, self.airline.notes(fit))


class _Iteration:
    """The passes B, C and D of the Census Bureau's tables. Only the first `n` values choose a filter."""

    def __init__(self, model: X11, n: int, is_multiplicative: bool) -> None:
        self.model, self.n, self.is_multiplicative = model, n, is_multiplicative
        self.period, self.centre = model.airline.period, 1.0 if is_multiplicative else 0.0
        self.end_ratio = end_ratio(self.period + 1, self.period)
        self.figures: dict[str, float | str] = {}

    def run(self, y: Array) -> tuple[Array, Array, Array]:
        """The trend, the season and the irregular: tables D12, D10 and D13."""
        modified, first, centre = y, self.model.first, self.centre
        for is_first_pass in (True, False):
            trend = self._preliminary_trend(modified, is_first_pass)
            season = self._season(self._without(modified, trend), "3x5", first, is_first_pass)
            irregular = self._without(self._without(y, season), trend)
            ordinary = centre + _extreme_weights(irregular - centre, self.period, first) * (
                irregular - centre
            )
            modified = self._without(y, self._without(irregular, ordinary))
        detrended = self._without(modified, self._preliminary_trend(modified, False))
        season = self._season(detrended, self._final_filter(detrended), first, False)
        trend = self._trend(self._without(modified, season), False)
        return trend, season, self._without(self._without(y, season), trend)

    def _without(self, y: Array, part: Array) -> Array:
        if self.is_multiplicative and not part.min() > ROUNDING:
            raise SampleError(
                "A jump in {series} takes X-11's multiplicative trend to zero or below: "
                "use seasonal=additive, or method stl."
            )
        return without(y, part, self.is_multiplicative)

    def _season(self, detrended: Array, name: str, first: int, has_extremes: bool) -> Array:
        name = self.model.seasonal_filter or name
        season = _seasonal_factors(detrended, self.period, name, self.is_multiplicative)
        if not has_extremes:
            return season
        irregular = self._without(detrended, season)
        weights = _extreme_weights(irregular - self.centre, self.period, first)
        return self._season(_replace_extremes(detrended, weights, self.period), name, first, False)

    def _preliminary_trend(self, y: Array, is_first_pass: bool) -> Array:
        period, half = self.period, self.period // 2
        detrended = self._without(y[half:-half], centred_average(y, period)[half:-half])
        season = self._season(detrended, "3x3", (self.model.first + half) % period, is_first_pass)
        season = np.concatenate((season[half:period], season, season[-period:-half]))
        return self._trend(self._without(y, season), is_first_pass)

    def _trend(self, adjusted: Array, is_first_pass: bool) -> Array:
        """The Henderson trend. The noisier the series, the longer the average."""
        ratio = _irregular_to_trend(adjusted[: self.n], self.period, self.is_multiplicative)
        short, usual, long = (9, 13, 23) if self.period == 12 else (5, 5, 7)
        monthly = ratio * 12 / self.period
        chosen = usual if is_first_pass else short if monthly < 1 else long if monthly >= 3.5 else usual
        length = self.model.henderson or chosen
        # As in the Census Bureau's program, a return to 13 terms keeps the end ratio of the length before.
        if length != 13 or self.model.henderson:
            self.end_ratio = end_ratio(length, self.period)
        self.figures |= {"henderson": length, "ic_ratio": ratio}
        return henderson(adjusted, length, self.end_ratio)

    def _final_filter(self, detrended: Array) -> str:
        """Choose the last seasonal filter by the moving seasonality ratio of whole years.

        If that lies between two filters' ranges, it is tried again with a year less.
        """
        period, least = self.period, _LEAST_MOVING_YEARS * self.period
        name = "3x5"
        for end in range(self.n - (self.n + self.model.first) % period, least - 1, -period):
            ratio = _moving_seasonality(detrended[:end], period, self.is_multiplicative)
            if not (2.5 <= ratio < 3.5 or 5.5 < ratio <= 6.5):
                name = "3x3" if ratio < 2.5 else "3x9" if ratio > 6.5 else "3x5"
                break
        name = _STABLE if len(detrended) < least else self.model.seasonal_filter or name
        ratio = _moving_seasonality(detrended[: self.n], period, self.is_multiplicative)
        self.figures |= {"seasonal_filter": name, "msr": ratio}
        return name


def _extreme_weights(deviations: Array, period: int, first: int) -> Array:
    """Weights from 1 for an ordinary irregular to 0 for an extreme one. `first` is as in `X11`."""
    sizes = np.abs(deviations)
    years = (np.arange(len(sizes)) + first) // period
    spans = _spans(int(years[-1]) + 1, first > 0, (len(sizes) + first) % period > 0)

    def sigmas(is_counted: Array) -> Array:
        squares, counts = (spans @ np.bincount(years, each) for each in (is_counted * sizes**2, is_counted))
        return np.maximum(np.sqrt(squares / counts), 1000 * ROUNDING)[years]

    rough = sigmas(np.ones(len(sizes)))
    sigma = sigmas(np.where(sizes <= _NO_WEIGHT * rough, 1.0, 0.0))
    return np.clip((_NO_WEIGHT - sizes / sigma) / (_NO_WEIGHT - _FULL_WEIGHT), 0, 1)


def _spans(n: int, starts_late: bool, ends_early: bool) -> Array:
    """A row for each calendar year, which marks the five years that it is judged against.

    The first and last two whole years use the nearest five, with any part of a year beyond them.
    """
    low, high = int(starts_late), n - ends_early
    spans = np.zeros((n, n))
    for year in range(n):
        if high - low < 5:
            spans[year] = 1
        elif year < low + 2:
            spans[year, : low + 5] = 1
        elif year >= high - 2:
            spans[year, high - 5 :] = 1
        else:
            spans[year, year - 2 : year + 3] = 1
    return spans


def _replace_extremes(detrended: Array, weights: Array, period: int) -> Array:
    """Each extreme value averaged with the four nearest ordinary ones of its month, two on each side."""
    result = detrended.copy()
    for t in np.flatnonzero(weights < 1).tolist():
        month = np.arange(t % period, len(detrended), period)
        ordinary = month[weights[month] == 1]
        if len(ordinary) < 4:
            result[t] = detrended[month].mean()
        else:
            start = min(max(int(ordinary.searchsorted(t)) - 2, 0), len(ordinary) - 4)
            nearest = detrended[ordinary[start : start + 4]]
            result[t] = (weights[t] * detrended[t] + nearest.sum()) / (weights[t] + 4)
    return result


def henderson_weights(length: int) -> Array:
    """The smoothest weights that leave a cubic as it is."""
    p, squares = length // 2 + 2, (np.arange(length) - length // 2) ** 2.0
    weights = ((p - 1) ** 2 - squares) * (p**2 - squares) * ((p + 1) ** 2 - squares)
    weights *= 3 * p**2 - 16 - 11 * squares
    return np.asarray(weights / weights.sum())


@cache
def _musgrave_weights(length: int, ratio: float) -> Array:
    """Musgrave's end weights: a row for each of the last values, over the last `length - 1`.

    They need the least revision if the series ends in a line with noise, at that irregular-to-trend ratio.
    """
    full, half, slope = henderson_weights(length), length // 2, 4 / (math.pi * ratio**2)
    rows = np.zeros((half, length - 1))
    for row, known in enumerate(range(length - 1, half, -1)):
        time = np.arange(length) - (known - 1) / 2
        tilt = slope * (time[known:] @ full[known:]) / (1 + slope * (time[:known] @ time[:known]))
        rows[row, row:] = full[:known] + full[known:].sum() / known + tilt * time[:known]
    return rows


def henderson(y: Array, length: int, ratio: float) -> Array:
    """The Henderson average, with Musgrave's ends. The 7-term one borrows the ends of the 5-term one."""
    middle = np.convolve(y, henderson_weights(length), "valid")
    if length == 7:
        shorter = henderson(y, 5, end_ratio(5, 4))
        return np.concatenate((shorter[:3], middle, shorter[-3:]))
    ends = _musgrave_weights(length, ratio)
    return np.concatenate(((ends @ y[length - 2 :: -1])[::-1], middle, ends @ y[1 - length :]))


def end_ratio(length: int, period: int) -> float:
    """The I/C ratio that a length's end weights are made for."""
    if period == 4:
        return 0.001 if length <= 7 else 4.5
    return 1.0 if length <= 9 else 3.5 if length <= 13 else 4.5


def _movement(y: Array, is_multiplicative: bool) -> float:
    """The sum of the absolute changes, relative if multiplicative."""
    changes = np.diff(y)
    return float(np.abs(changes / y[:-1] if is_multiplicative else changes).sum())


def _ratio(noise: float, signal: float, n: int) -> float:
    """noise / signal, or NaN if both are only rounding in a series whose size is near 1."""
    rounding = n * ROUNDING
    return noise / signal if signal > rounding else math.inf if noise > rounding else math.nan


def _irregular_to_trend(adjusted: Array, period: int, is_multiplicative: bool) -> float:
    """The I/C ratio, around a Henderson average of a year and a period."""
    trend = np.convolve(adjusted, henderson_weights(period + 1), "valid")
    irregular = without(adjusted[period // 2 : -period // 2], trend, is_multiplicative)
    return _ratio(_movement(irregular, is_multiplicative), _movement(trend, is_multiplicative), len(trend))


def _over_years(values: Array, name: str) -> Array:
    """The moving average of one month's values. Their mean stands in where no weights fit."""
    ends, n = _SEASONAL_ENDS[name], len(values)
    half, smooth = len(ends), np.full(n, values.mean())
    if n > 2 * half:
        weights = np.convolve(np.ones(3), np.ones(2 * half - 1))
        smooth[half:-half] = np.convolve(values, weights / weights.sum(), "valid")
    for back, end in enumerate(ends):
        if len(end) <= n:
            smooth[back] = values[: len(end)] @ end / sum(end)
            smooth[-1 - back] = values[::-1][: len(end)] @ end / sum(end)
    return smooth


def _seasonal_factors(detrended: Array, period: int, name: str, is_multiplicative: bool) -> Array:
    """Each month's moving average over the years, centred so that any twelve months cancel out."""
    n, half = len(detrended), period // 2
    season = fixed_season(detrended, period)
    if name != _STABLE and n >= _LEAST_MOVING_YEARS * period:
        for month in range(period):
            season[month::period] = _over_years(detrended[month::period], name)
    level = centred_average(season, period)
    level[:half], level[-half:] = level[half], level[-half - 1]
    return without(season, level, is_multiplicative)


def _corrections(years: int) -> tuple[float, float]:
    """Factors for the changes of the irregular and of the season, which padding damps near the ends."""
    if years < 7:
        return _FEW_YEARS[years]
    changes = years - 1
    return (
        changes / (changes - 6 + 6 * math.sqrt(149 / 150)),
        changes / (changes - 6 + 6 * math.sqrt(2 / 3)),
    )


def _moving_seasonality(detrended: Array, period: int, is_multiplicative: bool) -> float:
    """The I/S ratio: how much the irregular changes from year to year, against how much the season does."""
    noise = signal = 0.0
    for month in range(period):
        values = detrended[month::period]
        padded = np.concatenate(([values[:3].mean()] * 3, values, [values[-3:].mean()] * 3))
        season = np.convolve(padded, np.full(7, 1 / 7), "valid")
        for_irregular, for_season = _corrections(len(values))
        noise += for_irregular * _movement(without(values, season, is_multiplicative), is_multiplicative)
        signal += for_season * _movement(season, is_multiplicative)
    return _ratio(noise, signal, len(detrended))
