"""Interpolation of the gaps in a series, by straight lines or along its season."""

import numpy as np

from xlforecast.engine.arrays import Array, interpolated, max_abs
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.preprocessing.neighbours import Form, forms, local_season
from xlforecast.errors import FormulaError

_MOST_ROUNDS = 60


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
    errors = [_error(y, form) for form in choices]
    least = min(errors) * (1 + 1e-6)
    form = next(form for form, error in zip(choices, errors, strict=True) if error <= least)
    if form.period == 1:
        return fill(y, method="linear")
    return within_sign(_seasonal(y, form), y), f"along the season of {period}"


def _seasonal(y: Array, form: Form) -> Array:
    """Straight lines through the seasonally adjusted series. The trend needs the filled values, so repeat."""
    z = form.forward(y)
    complete = interpolated(z)
    for _ in range(_MOST_ROUNDS):
        season = local_season(complete, z, form.period)
        before, complete = complete, interpolated(z - season) + season
        if max_abs(complete - before) <= 1e-11 * np.ptp(complete):
            break
    return np.where(np.isnan(y), form.back(complete), y)


def _error(y: Array, form: Form) -> float:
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
