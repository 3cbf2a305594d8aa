"""SEATS: seasonal adjustment by signal extraction from the airline model.

A spectrum is a polynomial in the cosine of the frequency. Its Chebyshev coefficients are the variance and
twice the autocovariances, which is all that the estimates need (McElroy, 2008).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from xlforecast.engine.arrays import Array
from xlforecast.engine.decomposition.airline import Airline
from xlforecast.engine.decomposition.parts import Parts, from_logs
from xlforecast.errors import FormulaError

_TWICE_DIFFERENCED = np.array([1.0, -2.0, 1.0])
_MOST_MA = 0.99  # as in SEATS: at 1, a root of the moving average cancels one of the differences


class Canonical(NamedTuple):
    """The models of the three parts, in units of the airline model's error variance."""

    trend: Chebyshev
    """The spectrum of the trend's second differences."""
    season: Chebyshev
    """The spectrum of the season's sums over a year."""
    irregular: float
    """Its variance, which is below zero if the model has no admissible decomposition."""


def _spectrum(weights: Array) -> Chebyshev:
    """The spectrum of a moving average of white noise with these weights."""
    covariances = np.correlate(weights, weights, "full")[len(weights) - 1 :]
    return Chebyshev(np.append(covariances[0], 2 * covariances[1:]))


def _covariances(spectrum: Chebyshev, count: int) -> Array:
    covariances = np.zeros(count)
    covariances[: len(spectrum.coef)] = spectrum.coef
    covariances[1:] /= 2
    return covariances


def _moving_average(ma: float, seasonal_ma: float, period: int) -> Array:
    return np.convolve([1.0, ma], [1.0, *[0.0] * (period - 1), seasonal_ma])


def _least(numerator: Chebyshev, denominator: Chebyshev) -> float:
    """The minimum of their ratio over the frequencies, which is at an end or where its slope is zero."""
    turns = (numerator.deriv() * denominator - numerator * denominator.deriv()).trim(1e-14).roots()
    cosines = np.append(np.clip(turns.real, -1, 1), (-1.0, 1.0))
    cosines = cosines[denominator(cosines) > 1e-9]
    return float((numerator(cosines) / denominator(cosines)).min())


def canonical(ma: float, seasonal_ma: float, period: int) -> Canonical:
    """Split the model's spectrum by partial fractions, and move all white noise to the irregular."""
    whole = _spectrum(_moving_average(ma, seasonal_ma, period))
    of_trend, of_season = _spectrum(_TWICE_DIFFERENCED), _spectrum(np.ones(period))
    # At frequency zero the trend's pole is the only one, so its numerator is the tangent there.
    height = whole(1.0) / of_season(1.0)
    slope = (whole.deriv()(1.0) - height * of_season.deriv()(1.0)) / of_season(1.0)
    trend = Chebyshev([height - slope, slope])
    season = (whole - trend * of_season) // of_trend
    spare_trend, spare_season = _least(trend, of_trend), _least(season, of_season)
    return Canonical(
        trend - spare_trend * of_trend, season - spare_season * of_season, spare_trend + spare_season
    )


def _times(covariances: Array, values: Array) -> Array:
    """The banded matrix of those autocovariances, times the values."""
    lags = len(covariances) - 1
    return np.convolve(values, np.append(covariances[:0:-1], covariances))[lags:-lags]


def _solve(covariances: Array, values: Array) -> Array:
    """The inverse of `_times`."""
    from scipy.linalg import solveh_banded

    bands = np.repeat(covariances[: len(values), None], len(values), axis=1)
    return np.asarray(solveh_banded(bands, values, lower=True))


def _extract(y: Array, model: Canonical, period: int) -> tuple[Array, tuple[Array], Array]:
    """The expected trend, season and irregular given all the data, which are exact at the ends too."""
    yearly = np.ones(period)
    differencing = np.convolve(_TWICE_DIFFERENCED, yearly)
    of_trend, of_season = _spectrum(_TWICE_DIFFERENCED), _spectrum(yearly)
    whole = model.trend * of_season + model.season * of_trend + model.irregular * of_trend * of_season
    scores = _solve(_covariances(whole, period + 2), np.convolve(y, differencing, "valid"))
    irregular = model.irregular * np.convolve(scores, differencing)

    curvature = _times(_covariances(model.trend, 3), np.convolve(scores, yearly))
    sums = _times(_covariances(model.season, period), np.convolve(scores, _TWICE_DIFFERENCED))

    # The trend's yearly sums and second differences are now known, and only one series has both.
    trend_sums = np.convolve(y - irregular, yearly, "valid") - sums
    trend = _with_sums_and_curvature(trend_sums, curvature, period)
    return trend, (y - irregular - trend,), irregular


def _with_sums_and_curvature(sums: Array, curvature: Array, period: int) -> Array:
    """The series that has these yearly sums and second differences.

    A value differs from the centred yearly average around it by a moving sum of second differences.
    """
    half = period // 2
    average = np.convolve(np.ones(period), [0.5, 0.5]) / period
    excess = np.cumsum(np.cumsum(average - np.eye(period + 1)[half]))[:-2]
    values = np.empty(len(curvature) + 2)
    values[half:-half] = (sums[1:] + sums[:-1]) / (2 * period) - np.convolve(curvature, excess, "valid")
    for t in range(half - 1, -1, -1):
        values[t] = curvature[t] + 2 * values[t + 1] - values[t + 2]
        values[-1 - t] = curvature[-1 - t] + 2 * values[-2 - t] - values[-3 - t]
    return values


@dataclass(frozen=True)
class Seats:
    """The canonical decomposition of the airline model (Hillmer and Tiao, 1982), of y or of log y.

        y[t] = trend[t] + season[t] + irregular[t]

    The parts are independent ARIMA processes, and the irregular is white noise of the greatest variance that
    the model allows. Each is estimated by its expected value given all the data.
    """

    airline: Airline

    def decompose(self, y: Array, is_multiplicative: bool) -> Parts:
        period = self.airline.period
        fit = self.airline.fit(y, is_multiplicative, "SEATS")
        ma, seasonal_ma = fit.coefficients["ma1"], fit.coefficients["sma1"]
        model = canonical(max(-_MOST_MA, min(ma, _MOST_MA)), max(-_MOST_MA, seasonal_ma), period)
        if model.irregular < -1e-9:
            raise FormulaError(
                f"The airline model of this series (ma1 = {ma:.2f}, sma1 = {seasonal_ma:.2f}) is "
                "inadmissible, so SEATS cannot split it into parts: use method x11 or stl."
            )
        parts = Parts(*_extract(fit.y, model, period), fit.coefficients, self.airline.notes(fit))
        if not is_multiplicative:
            return parts
        parts = from_logs(parts, (period,))
        mean = parts.remainder.mean()
        return parts._replace(trend=parts.trend * mean, remainder=parts.remainder / mean)
