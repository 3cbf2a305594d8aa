"""The models that AUTO averages.

On real data the plain mean of a few unlike models beats choosing among them, and beats weights from their
past errors. So a model is only left out where it fits far worse than another, or runs away.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.models import Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import ROUNDING, Array, is_constant
from xlforecast.engine.auto.effects import LONG_SEASON
from xlforecast.engine.auto.zeros import is_intermittent
from xlforecast.engine.ensemble.adjusted import Adjusted, least_length, shrunken_season
from xlforecast.engine.ensemble.combination import shared_errors
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.naive import Naive
from xlforecast.engine.preprocessing.transform import Transformed
from xlforecast.engine.runaway import runs_away
from xlforecast.engine.smoothing.croston import Croston
from xlforecast.engine.smoothing.ets import Ets
from xlforecast.engine.smoothing.theta import Theta
from xlforecast.errors import Caution, FormulaError

_SHORT = 10
_FAR_WORSE = 2.0
_CLEAR_SEASON = 0.8
_LONGEST_DIFFERENCED = 60


class Pool(NamedTuple):
    members: list[Model]
    fits: list[Fit]
    notes: list[str]


def choose(y: Array, period: int, additive_only: bool, may_be_lumpy: bool) -> Pool:
    """`y` has no gap."""
    if is_constant(y):
        return Pool([Naive()], [Naive().fit(y)], ["The values are all the same, so they are continued."])
    if may_be_lumpy and is_lumpy(y, period):
        return _for_lumpy(y)
    notes: list[str] = []
    if period > 1 and len(y) < least_length(period):
        notes.append(Caution(f"The history is too short for a season of {period}, so the forecast has none."))
        period = 1
    if len(y) < _SHORT and period == 1:
        notes.append("With so few values, only the simplest methods can be trusted.")
    members, fits = [], []
    for member in _short(period) if len(y) < _SHORT else _usual(y, period, additive_only):
        with suppress(FormulaError):  # too short for it, or no convergence
            fits.append(member.fit(y))
            members.append(member)
    if not fits:
        members, fits = [Naive()], [Naive().fit(y)]
    if 0 < len(steady := [i for i, fit in enumerate(fits) if not runs_away(fit)]) < len(fits):
        notes.append(
            f"Left out, for forecasts far beyond the data: {len(fits) - len(steady)} of {len(fits)}."
        )
        members, fits = [members[i] for i in steady], [fits[i] for i in steady]
    keeps = _good_enough(fits, y)
    if len(keeps) < len(fits):
        notes.append(
            f"Left out, for errors over twice the best model's: {len(fits) - len(keeps)} of {len(fits)}."
        )
    return Pool([members[i] for i in keeps], [fits[i] for i in keeps], notes)


def is_lumpy(y: Array, period: int) -> bool:
    """Intermittent, and not because of a season."""
    has_cycles = period > 1 and len(y) >= 2 * period + 2
    return is_intermittent(y) and not (has_cycles and shrunken_season(y, period, False).share > _CLEAR_SEASON)


def _for_lumpy(y: Array) -> Pool:
    """TSB is unbiased, and fades when sales stop."""
    fits = [Croston("tsb", beta=beta, init="mean").fit(y) for beta in (0.02, 0.05, 0.1, 0.2, 0.4)]
    best = min(fits, key=lambda fit: round(fit.sigma / fits[0].sigma, 9))
    note = f"Demand is intermittent: {100 * np.mean(y == 0):.0f}% of the periods have none."
    return Pool([best.model], [best], [note, "The forecast is the mean demand per period."])


def _short(period: int) -> list[Model]:
    if period > 1:
        return [Adjusted(Theta(period=1), period), Adjusted(Naive(), period)]
    return [Naive(), Naive("mean"), Naive("drift"), Theta(period=1)]


def _usual(y: Array, m: int, additive_only: bool) -> list[Model]:
    """They differ in their trend (chosen, shrunken, whole or fading) and in how their season moves."""
    has_roots, n = bool(y.min() >= 0) and not additive_only, len(y)

    def adjusted(model: Model, is_additive: bool = additive_only) -> Model:
        return Adjusted(model, m, None, is_additive) if m > 1 else model

    def rooted(model: Model) -> Model:
        """A root lies between a straight trend and a growing one, and stays above zero."""
        return Transformed(model, 0.5) if has_roots else model

    theta, is_seasoned = Theta("dynamic", 1), m > 1 and n >= 3 * m
    is_inside = is_seasoned and m <= LONG_SEASON
    ets = Ets(period=m if is_inside else None, additive_only=additive_only)
    members = [
        ets if is_inside else adjusted(ets),
        adjusted(theta),
        rooted(adjusted(Arima(Order(0, 1, 1), True), has_roots or additive_only)),
        Arima(Order(1, 1, 1, 1, 0, 1, m)) if is_inside else adjusted(Arima(Order(1, 1, 1))),
        Arima(Order(1, 0, 1, 0, 1, 1, m), True)
        if is_seasoned and m <= _LONGEST_DIFFERENCED
        else adjusted(Arima(Order(1, 1, 0), True)),
    ]
    if is_inside:
        return [*members, Theta("dynamic", m, None, additive_only)]
    return [*members, *[rooted(theta)] * (has_roots and m == 1)]


def _good_enough(fits: list[Fit], y: Array) -> list[int]:
    errors = shared_errors(fits, y) / np.abs(y).max()
    if not errors.size:
        return list(range(len(fits)))
    sizes = np.sqrt(np.mean(errors**2, axis=1))
    # A few errors can be small by luck, but hardly nothing.
    bound = _FAR_WORSE * sizes.min() if errors.shape[1] >= 4 or sizes.min() <= ROUNDING else np.inf
    return [i for i, size in enumerate(sizes) if size <= bound + ROUNDING]
