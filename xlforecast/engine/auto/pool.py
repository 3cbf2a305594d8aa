"""Choose and fit the member models that AUTO averages.

On real data the plain mean of a few unlike models beats choosing among them, and beats weights from their
past errors. So a model is only left out where it fits far worse than another, or runs away.
"""

from contextlib import suppress
from itertools import compress

import numpy as np

from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import ROUNDING, Array, is_constant, max_abs
from xlforecast.engine.auto import slow_movers
from xlforecast.engine.auto.effects import LONG_SEASON
from xlforecast.engine.ensemble.adjusted import Adjusted, least_length
from xlforecast.engine.ensemble.combination import common_errors
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.naive import Naive
from xlforecast.engine.preprocessing.transform import Transformed
from xlforecast.engine.runaway import runs_away
from xlforecast.engine.smoothing.ets import Ets
from xlforecast.engine.smoothing.theta import Theta
from xlforecast.errors import Caution, FormulaError

Pool = dict[Model, Fit]

_SHORT = 10  # observations
_FAR_WORSE = 2.0  # times the best member's RMSE
_LONGEST_DIFFERENCED = 60  # the longest season that a seasonal ARIMA is tried on


def choose(y: Array, period: int, additive_only: bool, has_effects: bool) -> tuple[Pool, list[str]]:
    """The members with their fits to `y`, which has no missing value, and notes on the choice."""
    if is_constant(y):
        return {Naive(): Naive().fit(y)}, ["The values are all the same, so they are continued."]
    if not has_effects and slow_movers.suits(y, period):
        return slow_movers.choose(y, period)
    notes: list[str] = []
    if period > 1 and len(y) < least_length(period):
        notes.append(Caution(f"The history is too short for a season of {period}, so the forecast has none."))
        period = 1
    if len(y) < _SHORT and period == 1:
        notes.append("With so few values, only the simplest methods can be trusted.")
    fits = {}
    for member in _simple_members(period) if len(y) < _SHORT else _usual_members(y, period, additive_only):
        with suppress(FormulaError):  # too short for it, or no convergence
            fits[member] = member.fit(y)
    fits = fits or {Naive(): Naive().fit(y)}
    steady = {member: fit for member, fit in fits.items() if not runs_away(fit)} or fits
    if dropped := len(fits) - len(steady):
        notes.append(f"Left out, for forecasts far beyond the data: {dropped} of {len(fits)}.")
    accurate = _accurate(steady, y)
    if dropped := len(steady) - len(accurate):
        notes.append(f"Left out, for errors over twice the best model's: {dropped} of {len(steady)}.")
    return accurate, notes


def _simple_members(period: int) -> list[Model]:
    if period > 1:
        return [Adjusted(Theta(period=1), period), Adjusted(Naive(), period)]
    return [Naive(), Naive("mean"), Naive("drift"), Theta(period=1)]


def _usual_members(y: Array, m: int, additive_only: bool) -> list[Model]:
    """Five or six models that differ in their trend (chosen, shrunken, full or fading) and their season."""
    takes_root, n = bool(y.min() >= 0) and not additive_only, len(y)

    def adjusted(model: Model, is_additive: bool = additive_only) -> Model:
        return Adjusted(model, m, None, is_additive) if m > 1 else model

    def rooted(model: Model) -> Model:
        """On square roots, a linear trend lies between linear and exponential growth, and stays positive."""
        return Transformed(model, 0.5) if takes_root else model

    theta, has_seasons = Theta("dynamic", 1), m > 1 and n >= 3 * m
    drift = rooted(adjusted(Arima(Order(0, 1, 1), True), takes_root or additive_only))
    differenced: Model = adjusted(Arima(Order(1, 1, 0), True))
    if has_seasons and m <= _LONGEST_DIFFERENCED:
        differenced = Arima(Order(1, 0, 1, 0, 1, 1, m), True)
    if has_seasons and m <= LONG_SEASON:  # ETS, ARIMA and Theta can estimate this season themselves
        ets, arima = Ets(period=m, additive_only=additive_only), Arima(Order(1, 1, 1, 1, 0, 1, m))
        return [ets, adjusted(theta), drift, arima, differenced, Theta("dynamic", m, None, additive_only)]
    ets, arima = Ets(additive_only=additive_only), Arima(Order(1, 1, 1))
    members = [adjusted(ets), adjusted(theta), drift, adjusted(arima), differenced]
    return [*members, rooted(theta)] if takes_root and m == 1 else members


def _accurate(fits: Pool, y: Array) -> Pool:
    """The members whose one-step RMSE is not far worse than the best one's."""
    errors = common_errors(list(fits.values()), y) / max_abs(y)
    if not errors.size:
        return fits
    sizes = np.sqrt(np.mean(errors**2, axis=1))
    # Under four errors can be small by luck, so then only an exact fit rules the others out.
    bound = _FAR_WORSE * sizes.min() if errors.shape[1] >= 4 or sizes.min() <= ROUNDING else np.inf
    return dict(compress(fits.items(), sizes <= bound + ROUNDING))
