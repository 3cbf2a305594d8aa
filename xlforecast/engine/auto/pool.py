"""Choose and fit the member models that AUTO averages.

On real data the plain mean of a few unlike models beats choosing among them, and beats weights from their
past errors. So a model is only left out where it fits far worse than another, or is implausible.
"""

from contextlib import suppress
from itertools import compress

import numpy as np

from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import ROUNDING, Array, is_constant, max_abs
from xlforecast.engine.auto import young
from xlforecast.engine.auto.adjustment import Adjustment
from xlforecast.engine.auto.anomalies import persists
from xlforecast.engine.auto.sales import slow_movers
from xlforecast.engine.auto.search import LONG_SEASON, WEEKS
from xlforecast.engine.descriptive.seasonality import around_line
from xlforecast.engine.ensemble.adjusted import Adjusted, Pattern, shrunken_season
from xlforecast.engine.ensemble.combination import common_errors
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.naive import Naive
from xlforecast.engine.preprocessing.transform import Transformed
from xlforecast.engine.runaway import runs_away
from xlforecast.engine.smoothing.ets import Ets
from xlforecast.engine.smoothing.models import SimpleSmoothing
from xlforecast.engine.smoothing.theta import Theta
from xlforecast.errors import FormulaError

Pool = dict[Model, Fit]

_SHORT = 10  # observations
_FAR_WORSE = 2.0  # times the best member's RMSE
_LONGEST_ARIMA = 60  # the longest season that a seasonal ARIMA is tried on
_WINDOW, _WINDOW_DAYS = 420, 28  # days or weeks, and days of hours
_ON_A_LINE = 0.2  # the most that a straight line leaves of the variance, in days or weeks with a trend
_CLEAR_TREND = 4.0  # a t statistic, which is high because errors that persist inflate it


def window(period: int, cycle: float | None, adjustment: Adjustment) -> int:
    """How many of the latest values the members see. The effects need a long history, and they do not."""
    if not cycle or adjustment.is_slow:
        return len(adjustment.filled)
    return _WINDOW if period == WEEKS else max(_WINDOW, _WINDOW_DAYS * period)


def choose(
    y: Array, period: int, cycle: float | None, adjustment: Adjustment, additive_only: bool, cleans: bool
) -> tuple[Pool, list[str]]:
    """The members with their fits to `y`, the end of the adjusted series, and notes on the choice."""
    if is_constant(y):
        is_plain = is_constant(adjustment.filled) and not adjustment.effects.exist
        return {Naive(): Naive().fit(y)}, [
            "The values are all the same, so they are continued."
        ] if is_plain else []
    if adjustment.is_slow:
        week = len(adjustment.closed)
        return slow_movers.choose(y, week if period > 7 and len(y) >= 2 * week else period, not cleans)
    notes = ["With so few values, only the simplest methods can be trusted."] if len(y) < _SHORT else []
    fits = {}
    for member in _members(y, period, cycle, adjustment.season, additive_only):
        with suppress(FormulaError):  # too short for it, or no convergence
            fits[member] = member.fit(y)
    steady = {member: fit for member, fit in fits.items() if not runs_away(fit)} or {Naive(): Naive().fit(y)}
    if (dropped := len(fits) - len(steady)) > 0:
        notes.append(f"Left out, for forecasts far beyond the data: {dropped} of {len(fits)}.")
    accurate = _accurate(steady, y)
    if dropped := len(steady) - len(accurate):
        notes.append(f"Left out, for errors over twice the best model's: {dropped} of {len(steady)}.")
    return accurate, notes


def _members(y: Array, period: int, cycle: float | None, season: Pattern, additive_only: bool) -> list[Model]:
    """`season` is that of a young series, which has been taken out."""
    n, is_young = len(y), len(season.terms) > 1
    # Until a clear season has begun to repeat, a slope may be a part of it.
    is_unsure = n < period + 2 and season.multiplies and np.ptp(season.terms) > 0.4
    if n < young.CYCLES * period or period == WEEKS or period > (_LONGEST_ARIMA if cycle else LONG_SEASON):
        period = 1  # the season has been taken out
    if (is_young or n < _SHORT) and (is_unsure or not _has_trend(y)):
        return [Naive(), Naive("mean"), SimpleSmoothing(), Theta(period=1), Arima(Order(0, 1, 1), True)]
    if cycle and n >= 30:
        return _frequent_members(y, period, additive_only)
    simple: list[Model] = [Naive(), Naive("mean"), Naive("drift"), Theta(period=1)]
    if not additive_only and _decays(y, period):
        return [
            Transformed(each, 0.0) for each in (simple if n < _SHORT else _usual_members(y, period, True))
        ]
    return simple if n < _SHORT else _usual_members(y, period, additive_only)


def _has_trend(y: Array) -> bool:
    rest = around_line(y)
    return bool((y.var() - rest.var()) * (len(y) - 2) > _CLEAR_TREND**2 * rest.var())


def _decays(y: Array, period: int) -> bool:
    """Whether the latest values fall by a steady share, as an old product's do, and not along a line."""
    recent = y[-max(24, 2 * period) :]
    if len(recent) < 6 or y.min() <= 0 or recent[-3:].mean() > 0.6 * recent[:3].mean():
        return False
    logs, rest = np.log(recent), around_line(np.log(recent))
    return bool(
        rest.var() < 0.2 * logs.var()
        and np.var(rest) * np.exp(2 * logs.mean()) < 3 * around_line(recent).var()
    )


def _frequent_members(y: Array, m: int, additive_only: bool) -> list[Model]:
    """For weeks, days and hours, whose swings mostly pass: models that return to a level, or to a line."""
    members: list[Model]
    means = y[len(y) % m :].reshape(-1, m).mean(axis=1)
    drifts = bool(around_line(means).var() < _ON_A_LINE * means.var())
    has_season = m > 1 and shrunken_season(y, m, False).share > 0.5
    hours_return = m > 7 and not (drifts or persists(means))  # the days' levels neither trend nor wander
    if not (has_season or hours_return):
        returning = Arima(Order(0, 1, 1), True) if drifts else Arima(Order(1, 0, 1), True)
        members = [returning, Arima(Order(1, 1, 1), drifts), Theta("dynamic", 1)]
    elif m <= 7:
        # The last has a memory of four weeks, whatever upheavals the others have been fitted to.
        members = [Arima(Order(1, 0, 1, 0, 1, 1, m), has_drift) for has_drift in (False, True)]
        members += [Arima(Order(1, 1, 1, 0, 1, 1, m))] if drifts else []
        members += [Arima(Order(1, 0, 0, 0, 1, 1, m), drifts, fixed=(("ar1", 0.6), ("sma1", -0.75)))]
    else:
        members = [Arima(Order(2, 0, 1, 1, 0, 1, m), True), Arima(Order(2, 0, 1, 0, 1, 1, m), False)]
    return [Transformed(each, 0.5) for each in members] if y.min() >= 0 and not additive_only else members


def _usual_members(y: Array, m: int, additive_only: bool) -> list[Model]:
    """Five or six models that differ in their trend (chosen, shrunken, full or fading) and their season."""
    takes_root = bool(y.min() >= 0) and not additive_only

    def adjusted(model: Model, is_additive: bool = additive_only) -> Model:
        return Adjusted(model, m, None, is_additive) if m > 1 else model

    def rooted(model: Model) -> Model:
        """On square roots, a linear trend lies between linear and exponential growth, and stays positive."""
        return Transformed(model, 0.5) if takes_root else model

    theta = Theta("dynamic", 1)
    drift = rooted(adjusted(Arima(Order(0, 1, 1), True), takes_root or additive_only))
    if m > 1:
        seasonal = [Arima(Order(1, 1, 1, 1, 0, 1, m)), Arima(Order(1, 0, 1, 0, 1, 1, m), True)]
        ets = Ets(period=m, additive_only=additive_only)
        return [ets, adjusted(theta), drift, *seasonal, Theta("dynamic", m, None, additive_only)]
    members = [
        Ets(additive_only=additive_only),
        theta,
        drift,
        Arima(Order(1, 1, 1)),
        Arima(Order(1, 1, 0), True),
    ]
    return [*members, rooted(theta)] if takes_root else members


def _accurate(fits: Pool, y: Array) -> Pool:
    """The members whose one-step RMSE is not far worse than the best one's."""
    errors = common_errors(list(fits.values()), y) / max_abs(y)
    if not errors.size:
        return fits
    sizes = np.sqrt(np.mean(errors**2, axis=1))
    # Under four errors can be small by luck, so then only an exact fit rules the others out.
    bound = _FAR_WORSE * sizes.min() if errors.shape[1] >= 4 or sizes.min() <= ROUNDING else np.inf
    return dict(compress(fits.items(), sizes <= bound + ROUNDING))
