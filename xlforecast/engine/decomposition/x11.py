"""The X-11 iteration, on a series that the airline model has extended by a year."""

from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array
from xlforecast.engine.decomposition import x11_filters as filters
from xlforecast.engine.decomposition.airline import Airline
from xlforecast.engine.decomposition.parts import Parts, without
from xlforecast.engine.decomposition.x11_extremes import replaced, weights_of
from xlforecast.engine.descriptive.seasonality import centred_average
from xlforecast.errors import FormulaError, SampleError


@dataclass(frozen=True)
class X11:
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
        size = float(np.abs(y).max()) or 1.0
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
        self.period = model.airline.period
        self.end_ratio = filters.end_ratio(self.period + 1, self.period)
        self.figures: dict[str, float | str] = {}

    def run(self, y: Array) -> tuple[Array, Array, Array]:
        """The trend, the season and the irregular: tables D12, D10 and D13."""
        modified, first, centre = y, self.model.first, float(self.is_multiplicative)
        for is_first_pass in (True, False):
            trend = self._preliminary_trend(modified, is_first_pass)
            season = self._season(self._without(modified, trend), "3x5", first, is_first_pass)
            irregular = self._without(self._without(y, season), trend)
            ordinary = centre + weights_of(irregular - centre, self.period, first) * (irregular - centre)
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
        season = filters.seasonal_factors(detrended, self.period, name, self.is_multiplicative)
        if not has_extremes:
            return season
        weights = weights_of(self._without(detrended, season) - self.is_multiplicative, self.period, first)
        return self._season(replaced(detrended, weights, self.period), name, first, False)

    def _preliminary_trend(self, y: Array, is_first_pass: bool) -> Array:
        period, half = self.period, self.period // 2
        detrended = self._without(y[half:-half], centred_average(y, period)[half:-half])
        season = self._season(detrended, "3x3", (self.model.first + half) % period, is_first_pass)
        season = np.concatenate((season[half:period], season, season[-period:-half]))
        return self._trend(self._without(y, season), is_first_pass)

    def _trend(self, adjusted: Array, is_first_pass: bool) -> Array:
        """The noisier the series, the longer the average."""
        ratio = filters.irregular_to_trend(adjusted[: self.n], self.period, self.is_multiplicative)
        short, usual, long = (9, 13, 23) if self.period == 12 else (5, 5, 7)
        monthly = ratio * 12 / self.period
        chosen = usual if is_first_pass else short if monthly < 1 else long if monthly >= 3.5 else usual
        length = self.model.henderson or chosen
        # As in the Census Bureau's program, a return to 13 terms keeps the end ratio of the length before.
        if length != 13 or self.model.henderson:
            self.end_ratio = filters.end_ratio(length, self.period)
        self.figures |= {"henderson": length, "ic_ratio": ratio}
        return filters.henderson(adjusted, length, self.end_ratio)

    def _final_filter(self, detrended: Array) -> str:
        """By the moving seasonality ratio of whole years. Between two ranges, it is tried a year shorter."""
        period, least = self.period, filters.LEAST_MOVING_YEARS * self.period
        name = "3x5"
        for end in range(self.n - (self.n + self.model.first) % period, least - 1, -period):
            ratio = filters.moving_seasonality(detrended[:end], period, self.is_multiplicative)
            if not (2.5 <= ratio < 3.5 or 5.5 < ratio <= 6.5):
                name = "3x3" if ratio < 2.5 else "3x9" if ratio > 6.5 else "3x5"
                break
        name = filters.STABLE if len(detrended) < least else self.model.seasonal_filter or name
        ratio = filters.moving_seasonality(detrended[: self.n], period, self.is_multiplicative)
        self.figures |= {"seasonal_filter": name, "msr": ratio}
        return name
