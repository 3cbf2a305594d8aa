"""Detect runaway forecasts, which go far beyond the range of the data, and fall back to steadier models.

A model is fitted by its one-step errors, which hardly suffer if it reads a jump as a slope or lets errors
compound. So a fit that runs away is kept only if the data justifies it: by steady growth, or by good
forecasts several steps ahead within the sample.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from xlforecast.engine.arrays import Array, interpolated, max_abs
from xlforecast.engine.model import AutomaticChoice, Fit, Model
from xlforecast.engine.simulation import rough_forecast
from xlforecast.errors import Caution, FormulaError

SomeFit = TypeVar("SomeFit", bound=Fit)

# How far beyond the data a forecast and its 95% interval may go, in multiples of the data's range.
_FORECAST_REACH, _INTERVAL_REACH = 2.5, 7.0
_ABSURD = 100.0  # times those: the fit is refused
_IF_GROWING = 10.0  # times those are allowed to a series that grows steadily
_STEPS, _PAST_STEPS, _ORIGINS = 24, 6, 24
_CLEARLY = 0.8  # the ratio that counts as clearly smaller, and the share that counts as nearly all
_LEAST_JUMP = 1.5  # as a ratio
_COLLAPSE = 0.6  # of the lowest value before it
_JUMP_STEPS, _JUMP_PACE = 3, 5.0  # a jump may take so many periods, at so many times the pace before it

AFTER_A_JUMP = "correct any typo or jump in the last values, cut it off with end="


class Replaced(AutomaticChoice, Caution):
    """The warning that a steadier model took the place of the closest fit."""

    __slots__ = ()


STEADIER_NOTE = Replaced(
    "The closest fit's forecasts ran far beyond the data, so a steadier model took its place."
)


class RunawayError(FormulaError):
    """The forecasts run away, and no steadier model can take their place."""


def unless_runaway(
    fit: SomeFit, fallbacks: Iterable[Model], patience: float = 1.0, x: Array | None = None
) -> SomeFit:
    """`fit`, or if it runs away, the first of the `fallbacks` that does not, or else the one that does least.

    `patience` multiplies the bound on the intervals, and up to 2 that on the forecasts. It is for a model
    that the user has named. With regressors, `fit` must have `x` from `held_constant`.
    """
    if not (fallbacks := list(fallbacks)) or not runs_away(fit, patience, x):
        return fit
    least = max(_overshoots(fit))
    for fallback in dict.fromkeys(fallbacks):
        with suppress(FormulaError):
            other = cast(SomeFit, fallback.fit(fit.y, x))
            if (overshoot := max(_overshoots(other))) < _CLEARLY * least or overshoot <= 1:
                fit = replace(other, notes=tuple(dict.fromkeys((*other.notes, STEADIER_NOTE))))
                least = overshoot
        if least <= 1:
            break
    if least > _ABSURD and not _is_justified(fit, x):
        raise RunawayError(
            "This model turns a jump in the data into growth, and its forecasts or limits would be hundreds "
            "of times the data's range: use an additive model with no transform."
        )
    return fit


def runs_away(fit: Fit, patience: float = 1.0, x: Array | None = None) -> bool:
    """Whether the next forecasts or their intervals pass the bounds, and the data does not justify that."""
    of_forecasts, of_intervals = _overshoots(fit)
    return not ((of_forecasts <= min(patience, 2) and of_intervals <= patience) or _is_justified(fit, x))


def held_constant(x: Array, n: int, period: int) -> Array:
    """The first `n` rows of `x`, with the last repeated, so that only the model moves the forecasts."""
    return np.pad(x[:n], ((0, max(_STEPS, 2 * period)), (0, 0)), "edge")


def _overshoots(fit: Fit) -> tuple[float, float]:
    """How far the next forecasts, and their intervals, go beyond the data, as multiples of their bounds."""
    low, high = float(np.fmin.reduce(fit.y)), float(np.fmax.reduce(fit.y))
    if not (fit.sigma and high > low):
        return 0.0, 0.0
    h = min(len(fit.y), _STEPS if fit.period == 1 else max(2 * fit.period, _STEPS // 2))
    point, lower, upper = _ahead(fit, h)
    of_forecasts = max(float(point.max()) - high, low - float(point.min())) / (high - low) / _FORECAST_REACH
    if low > 0 > (level := float(point[-fit.period :].mean())) and _has_collapsed(fit.y, fit.period):
        of_forecasts = max(of_forecasts, 1 - level / (high - low))
    beyond = max(float(upper.max()) - high, low - float(lower.min()))
    return of_forecasts, beyond / (high - low) / _INTERVAL_REACH


def _has_collapsed(y: Array, period: int) -> bool:
    """Whether a positive series has just fallen far below all its recent values, and not steadily."""
    before = interpolated(y)[:-_JUMP_STEPS][-max(period, _STEPS // 2) :]
    return len(before) >= _JUMP_STEPS and bool(y[-1] < _COLLAPSE * before.min()) and not _grows_steadily(y)


def _ahead(fit: Fit, h: int) -> tuple[Array, Array, Array]:
    """The forecasts and their 95% intervals. Where a transform has no inverse, they are 0 or infinite."""
    forecast = rough_forecast(fit, h)
    point, lower, upper = forecast.point, forecast.quantile(0.025), forecast.quantile(0.975)
    if math.isnan(point.sum() + lower.sum() + upper.sum()):
        is_low = np.isnan(lower)
        point, upper = (
            np.where(np.isnan(each), np.where(is_low, 0, math.inf), each) for each in (point, upper)
        )
        lower = np.where(is_low, 0.0, lower)
    return point, lower, upper


def _grows_steadily(y: Array) -> bool:
    """Whether the latest values rise, or fall, in nearly every period and with no single jump."""
    recent = interpolated(y)[-_STEPS // 2 - 1 :]
    changes = np.diff(recent)
    return len(changes) > 0 and bool(
        np.mean(changes * changes.sum() > 0) > _CLEARLY
        and max_abs(changes) < 0.6 * abs(changes.sum())
        and not any(_ends_in_a_jump(recent, steps) for steps in (2, _JUMP_STEPS))
    )


def _ends_in_a_jump(y: Array, steps: int) -> bool:
    """Whether the last `steps` changes are far larger than those before: in percent too, if y > 0."""

    def is_faster(changes: Array) -> bool:
        return bool(abs(changes[-steps:].mean()) > _JUMP_PACE * abs(changes[:-steps].mean()))

    if len(y) <= 2 * _JUMP_STEPS or not is_faster(np.diff(y)):
        return False
    if y.min() <= 0:
        return True
    growth = np.diff(np.log(y))
    return is_faster(growth) and abs(growth[-steps:].sum()) > math.log(_LEAST_JUMP)


def steps_on_scale(y: Array, point: Array, se: Array | float = 0.0, x: Array | None = None) -> int:
    """How many of the forecasts stay near enough to the data, where an equation may be explosive.

    They may go further the further ahead they are, if the data has been growing steadily, and as far as
    the regressors `x`, whose last rows are theirs, go beyond their own past.
    """
    h, low, high = len(point), float(np.fmin.reduce(y)), float(np.fmax.reduce(y))
    room = np.maximum(1.0, np.arange(1, h + 1) / _STEPS) * (_IF_GROWING if _grows_steadily(y) else 1.0)
    for column in () if x is None else x.T:
        least, most = np.fmin.reduce(column[:-h]), np.fmax.reduce(column[:-h])
        outside = np.fmax(column[-h:] - most, least - column[-h:]) / (most - least or math.inf)
        room = np.fmax(room, 1 + np.fmax.accumulate(outside))
    room, beyond = room * (high - low or math.inf), np.maximum(point - high, low - point)
    is_near = (beyond <= _FORECAST_REACH * room) & ~(beyond + 2 * se > _INTERVAL_REACH * room)
    return int(np.append(is_near, False).argmin())


def runaway_error(steps: int, what: str, cure: str) -> RunawayError:
    """The error for forecasts of which only the first `steps` stay on the data's scale."""
    if not steps:
        return RunawayError(f"{what} run away at once: {cure}.")
    when = f"{steps:,} {'steps' if steps > 1 else 'step'}"
    return RunawayError(f"{what} run away after {when}: {cure}, or forecast no further than that.")


def _is_justified(fit: Fit, x: Array | None) -> bool:
    """Whether the data has itself been running away, and not just with its last few values."""
    now, of_intervals = _overshoots(fit)
    if of_intervals > 3 * now:  # growth is no reason for intervals that dwarf the forecasts too
        return False
    if _grows_steadily(fit.y):
        return True
    h = min(_PAST_STEPS, max(1, len(fit.y) // 4))
    with suppress(FormulaError):  # too few values to start from
        before = _overshoots(fit.apply(fit.y[:-h], x))[0]
        return now < max(1.0, 3 * before) and _beats_naive(fit, h, x)
    return False


def _beats_naive(fit: Fit, h: int, x: Array | None) -> bool:
    """Whether the fit clearly beats both naive forecasts, up to `h` steps from the latest origins.

    Wide intervals count against it, like errors.
    """
    y, filled, rows = fit.y, interpolated(fit.y), []
    for origin in range(max(len(y) // 2, fit.period, len(y) - h - _ORIGINS), len(y) - h + 1):
        with suppress(FormulaError):  # too few values to start from
            point, lower, upper = _ahead(fit.apply(y[:origin], x), h)
            actual, season = filled[origin : origin + h], np.resize(filled[origin - fit.period : origin], h)
            own = np.hypot(actual - point, (upper - lower) / 4)
            rows.append([own.sum(), np.abs(actual - filled[origin - 1]).sum(), np.abs(actual - season).sum()])
    totals = np.reshape(rows, (-1, 3)).sum(axis=0)
    return bool(totals[0] < _CLEARLY * totals[1:].min())
