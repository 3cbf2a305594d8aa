"""What regressors and a long cycle, such as the year in daily data, do to a series."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.regression import Regression
from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import criterion
from xlforecast.engine.ensemble.adjusted import Pattern, widening_for
from xlforecast.engine.regression.seasons import dummies, fourier
from xlforecast.errors import FormulaError

LONG_SEASON = 24
MOST_HARMONICS = 20
_BOTH = ("aicc", "bic")
_HARMONICS = (1, 2, 4, 7, 12, MOST_HARMONICS)


class Effects(NamedTuple):
    slopes: Array
    """One for each regressor. NaN where the data cannot tell."""
    cycle: float = 0.0
    waves: Array = np.empty(0)
    """The coefficients of the cycle's sines and cosines."""
    multiplies: bool = False
    mean: float = 0.0
    widening: float = 1.0

    @property
    def harmonics(self) -> int:
        return len(self.waves) // 2

    @property
    def exist(self) -> bool:
        return bool(self.harmonics or not np.isnan(self.slopes).all())

    def between(self, start: int, stop: int, x: Array | None) -> Pattern:
        terms = _waves(np.arange(start, stop, 1.0), self.cycle, self.harmonics) @ self.waves - self.mean
        if len(self.slopes):
            if x is None or x.shape[1] != len(self.slopes) or len(x) < stop:
                raise FormulaError("x lacks rows or columns that the model needs: add the future's rows.")
            terms += x[start:stop] @ np.nan_to_num(self.slopes)
        return Pattern(terms, self.multiplies)


def _waves(t: Array, cycle: float, harmonics: int) -> Array:
    return np.array(list(fourier(t, cycle, harmonics).values())).reshape(-1, len(t)).T


class _Trial(NamedTuple):
    multiplies: bool
    has_dummies: bool
    harmonics: int


class _Estimate(NamedTuple):
    aicc: float
    bic: float
    terms: Array


def estimate_effects(
    y: Array, x: Array | None, period: int, cycle: float, harmonics: int | None, kinds: tuple[bool, ...]
) -> Effects:
    """By regression with a wandering level, beside a dummy for each period of a short season.

    `kinds` says whether the effects may add, multiply or either. That, the dummies and the number of
    harmonics are chosen by AICc; the cycle as a whole must also pass the sterner BIC.
    """
    n = len(y)
    every = np.empty((n, 0)) if x is None else x[:n]
    if every.shape[1] > MOST_REGRESSORS:
        raise FormulaError(f"x is past the limit of {MOST_REGRESSORS} regressors: select fewer.")
    usable, slopes = _usable(y, every), np.full(every.shape[1], np.nan)
    seasons = (False, True) if 1 < period <= LONG_SEASON and n > period + 3 else (False,)
    room = (MOST_REGRESSORS - len(usable) - (period - 1) * seasons[-1]) // 2
    counts = [k for k in _HARMONICS if k <= room and 2 * k < cycle <= n / 1.5]
    counts = [0, *counts] if harmonics is None else [harmonics]
    if not usable and not any(counts):
        return Effects(slopes)
    found: dict[_Trial, _Estimate] = {}

    def score(trial: _Trial) -> float:
        if trial not in found:
            found[trial] = _estimate(y, every[:, usable], period, cycle, trial)
        return round(found[trial].aicc, 5)

    middle = counts[min(2, len(counts) - 1)]
    best = min((_Trial(kind, season, middle) for season in seasons for kind in kinds), key=score)
    best = min((best._replace(harmonics=k) for k in counts), key=score)
    if harmonics is None:
        plain = best._replace(harmonics=0)
        best = plain if found[plain].bic <= min(each.bic for each in _like(best, found)) else best
    # Last of all, so that giving the other choices leads to this one again.
    best = min((best._replace(has_dummies=season) for season in seasons), key=score)
    if score(best) == math.inf:
        if harmonics:
            raise FormulaError(f"The data is too short for {harmonics} harmonics: use fewer.")
        return Effects(slopes)
    terms = found[best].terms
    slopes[usable] = terms[: len(usable)]
    k = len(usable) + 2 * best.harmonics
    effects = Effects(slopes, cycle, terms[len(usable) : k], best.multiplies, 0.0, widening_for(k, n))
    return effects._replace(mean=float(effects.between(0, n, x).terms.mean()))


def matters(y: Array, x: Array) -> bool:
    """Whether the regressors pass BIC."""
    plain = _Trial(False, False, 0)
    with_x, without = (_estimate(y, x[: len(y), each], 1, 0.0, plain).bic for each in (_usable(y, x), []))
    return with_x < without


def _like(trial: _Trial, found: dict[_Trial, _Estimate]) -> list[_Estimate]:
    return [estimate for other, estimate in found.items() if other[:2] == trial[:2]]


def _usable(y: Array, x: Array) -> list[int]:
    """The columns that vary, and not as those before them do."""
    usable: list[int] = []
    for column in range(x.shape[1]):
        if len(usable) + 4 < np.count_nonzero(~np.isnan(y)):
            with suppress(FormulaError):
                Regression.of(y, x[:, [*usable, column]], np.array([1.0, -1.0]), False)
                usable.append(column)
    return usable


def _estimate(y: Array, x: Array, period: int, cycle: float, trial: _Trial) -> _Estimate:
    t = np.arange(len(y), dtype=float)
    design = np.hstack(
        (x, _waves(t, cycle, trial.harmonics), *([dummies(t, period)[:, 1:]] if trial.has_dummies else []))
    )
    z = np.log(y) if trial.multiplies else y
    for constant in (True, False):  # a regressor may be the trend
        with suppress(FormulaError):
            slopes, fit = _in_turns(z, design, Order(int(len(y) >= 50), 1, 1), constant)
            loglik = fit.loglik - float(np.nansum(z[1:])) * trial.multiplies
            k = fit.n_estimated + len(slopes)
            # Of exact fits, the simplest wins.
            scores = (
                criterion(name, loglik, k, fit.n_residuals) if fit.sigma else k - 1e12 for name in _BOTH
            )
            aicc, bic = (math.inf if math.isnan(score) else score for score in scores)
            return _Estimate(aicc, bic, slopes)
    return _Estimate(math.inf, math.inf, np.empty(0))


def _in_turns(z: Array, design: Array, order: Order, constant: bool) -> tuple[Array, ArimaFit]:
    """The slopes for given errors, then the errors' model for given slopes: far quicker than both at once."""
    if not design.size:
        return np.empty(0), Arima(order, constant).fit(z)
    arma = {"ar1": 0.0} if order.p else {}
    arma["ma1"] = -0.8
    for _ in range(3):
        joint = Arima(order, constant, fixed=tuple(arma.items())).fit(z, design)
        if not joint.sigma:
            return joint.estimates.slopes, joint
        fit = Arima(order, constant).fit(z - design @ joint.estimates.slopes)
        arma = {name: fit.coefficients[name] for name in order.names}
    return joint.estimates.slopes, fit
