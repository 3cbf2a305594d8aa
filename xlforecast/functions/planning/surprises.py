"""The one-offs, disruptions and steps in an item's sales, in its units."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, is_constant, observed
from xlforecast.engine.auto.anomalies import Kind
from xlforecast.engine.auto.model import AutoFit
from xlforecast.engine.auto.sales import zeros
from xlforecast.engine.auto.screening import Cleaning, Screen
from xlforecast.engine.auto.search import LONG_SEASON
from xlforecast.engine.calendar.terms import is_festive
from xlforecast.engine.planning.steps import latest_step
from xlforecast.functions.auto.periods import SeriesPeriods
from xlforecast.functions.core.families import Fitted

_GIANT = 4.0  # times any other order of a slow mover
_FEW = 4
_QUIET = 5.0  # times the median one-step error, which is 3.4 standard deviations
_YEAR = 53  # periods, at most, for which a yearly season can be fitted


class Surprise(NamedTuple):
    is_step: bool
    start: int
    stop: int
    """Periods of the table: its first, and the one after its last."""
    actual: float
    usual: float
    """The sums over those periods. For a step, the levels after it and before it."""
    is_allowed_for: bool
    """Whether the model found it too."""


def surprises_of(
    fitted: Fitted, y: Array, start: int, season: int, year: int
) -> tuple[tuple[Surprise, ...], Array]:
    """Those of the sales `y`, which begin in the table's period `start`, and `y` without the passing ones."""
    auto = fitted.fit if isinstance(fitted.fit, AutoFit) else None
    if auto and not auto.adjustment.is_slow and len(auto.adjustment.filled) == len(y):
        adjustment, t = auto.adjustment, np.arange(len(y))
        cleaning = adjustment.cleaning
        usual = adjustment.effects.at(t, auto.x).total.restore(cleaning.levels.restore(cleaning.values))
    elif len(y) < 2 * _FEW or is_constant(y) or zeros.is_intermittent(y) or fitted.x:
        return _giant_order(y, start), y
    else:
        cleaning = _cleaned(fitted, y, year)
        usual = cleaning.levels.restore(cleaning.values)
    found = []
    for each in cleaning.found:
        own = slice(each.start, each.stop)
        figures = float(y[own].sum()), float(usual[own].sum())
        if each.kind is Kind.STEP:
            after = float(y[min(each.stop, len(y) - 1) :][:year].mean())
            figures = after, after * math.exp(-each.size) if cleaning.levels.multiplies else after - each.size
        if cleaning.is_large(each, 0.5):
            found.append(
                Surprise(each.kind is Kind.STEP, start + each.start, start + each.stop, *figures, bool(auto))
            )
    y = np.where(cleaning.is_set_aside, usual, y)
    if not (fitted.x or any(each.is_step and each.stop > start + len(y) - 2 * year for each in found)):
        found += _milder_step(y, start, season, year)
    return tuple(found), y


def _milder_step(y: Array, start: int, season: int, year: int) -> list[Surprise]:
    """A step that the screen leaves to the models. Days and hours are added up by their own cycle."""
    block = season if year > 2 * season and year > _YEAR else 1
    cycle, n = year // block if season > 1 else 1, min(len(y) // block, 4 * year // block)
    sums = y[len(y) - n * block :].reshape(n, block).mean(axis=1)
    if cycle > _YEAR or not (found := latest_step(sums, cycle)):
        return []
    at = start + len(y) - (n - found[0]) * block
    after, lag = y[at - start :][:year], min(year, at - start)
    now, before = float(after.mean()), float(y[at - start - lag :][: len(after) if cycle > 1 else lag].mean())
    # The regression's step is beside a trend, and the sales themselves may not show it.
    is_plain = now > 1.15 * before if found[1] > 1 else before > 1.15 * now
    return [Surprise(True, at, at, now, before, False)] if is_plain else []


def _cleaned(fitted: Fitted, y: Array, year: int) -> Cleaning:
    """What AUTO's screen finds, for a model that has none."""
    season, series = fitted.period, fitted.series
    errors = np.abs(observed(np.log(fitted.fit.y / fitted.fit.one_step)))
    if y.min() > 0 and len(errors) > len(y) / 2 and errors[-3 * year :].max() < _QUIET * np.median(errors):
        return Cleaning.none(y)  # which saves a search that takes as long as some fits
    festive = is_festive(SeriesPeriods.of(series.part(slice(-len(y), None))), len(y))
    return Screen(season if season <= LONG_SEASON else 1, year, 1, festive).clean(y, y)


def _giant_order(y: Array, start: int) -> tuple[Surprise, ...]:
    sold, t = np.sort(y[y > 0]), int(y.argmax())
    if len(sold) < _FEW or sold[-1] < max(_GIANT * sold[-2], zeros.MANY):
        return ()
    return (Surprise(False, start + t, start + t + 1, float(y[t]), float(np.median(sold)), False),)
