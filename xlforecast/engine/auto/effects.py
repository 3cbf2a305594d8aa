"""Estimate the effects of regressors and of a long cycle, such as the year in daily data, for AUTO."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.estimation import Regression
from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import Array, n_observed
from xlforecast.engine.criteria import criterion
from xlforecast.engine.ensemble.adjusted import Pattern, widening_for
from xlforecast.engine.regression.seasons import dummies, fourier
from xlforecast.engine.validation import limit_columns
from xlforecast.errors import FormulaError

LONG_SEASON = 24  # a longer season gets Fourier terms, and no dummies or seasonal states
MOST_HARMONICS = 20
_HARMONICS = (1, 2, 4, 7, 12, MOST_HARMONICS)


class Effects(NamedTuple):
    slopes: Array
    """One for each regressor. NaN where the data cannot tell."""
    cycle: float = 0.0
    waves: Array = np.empty(0)
    """The coefficients of the cycle's sines and cosines."""
    multiplies: bool = False
    mean: float = 0.0
    """The effects' mean over the sample, which is left in the series."""
    widening: float = 1.0

    @property
    def harmonics(self) -> int:
        return len(self.waves) // 2

    @property
    def exist(self) -> bool:
        return bool(self.harmonics or not np.isnan(self.slopes).all())

    @property
    def kind(self) -> str | None:
        if not self.exist:
            return None
        return "multiplicative" if self.multiplies else "additive"

    def between(self, start: int, stop: int, x: Array | None) -> Pattern:
        """The sum of the effects in the periods from `start` up to `stop`."""
        t = np.arange(start, stop, 1.0)
        terms = _fourier_terms(t, self.cycle, self.harmonics) @ self.waves - self.mean
        if len(self.slopes):
            if x is None or x.shape[1] != len(self.slopes) or len(x) < stop:
                raise FormulaError("x lacks rows or columns that the model needs: add the future's rows.")
            terms += x[start:stop] @ np.nan_to_num(self.slopes)
        return Pattern(terms, self.multiplies)


def _fourier_terms(t: Array, cycle: float, harmonics: int) -> Array:
    return np.array(list(fourier(t, cycle, harmonics).values())).reshape(-1, len(t)).T


class _Choice(NamedTuple):
    """One candidate regression: in logarithms or not, with seasonal dummies or not, and its Fourier pairs."""

    multiplies: bool
    has_dummies: bool
    harmonics: int


class _Estimate(NamedTuple):
    aicc: float
    bic: float
    terms: Array


def estimate_effects(
    y: Array, x: Array | None, period: int, cycle: float, harmonics: int | None, multiplies: tuple[bool, ...]
) -> Effects:
    """Regress y or log y on x, Fourier terms and seasonal dummies, with ARIMA(0,1,1) or (1,1,1) errors.

    AICc chooses among the values of `multiplies`, the dummies and the number of harmonics, one choice at a
    time. The cycle as a whole must also pass BIC, which is stricter. The dummies are only controls: the
    short season stays in the series, for the member models.
    """
    n = len(y)
    regressors = np.empty((n, 0)) if x is None else x[:n]
    limit_columns(x, MOST_REGRESSORS)
    usable, slopes = _independent_columns(y, regressors), np.full(regressors.shape[1], np.nan)
    n_dummies = period - 1 if period <= LONG_SEASON and n > period + 3 else 0
    dummy_choices = (False, True) if n_dummies else (False,)
    room = (MOST_REGRESSORS - len(usable) - n_dummies) // 2
    counts = [k for k in _HARMONICS if k <= room and 2 * k < cycle <= n / 1.5]
    counts = [0, *counts] if harmonics is None else [harmonics]
    if not usable and not any(counts):
        return Effects(slopes)
    estimates: dict[_Choice, _Estimate] = {}

    def score(choice: _Choice) -> float:
        if choice not in estimates:
            estimates[choice] = _estimate(y, regressors[:, usable], period, cycle, choice)
        return round(estimates[choice].aicc, 5)

    middle = counts[min(2, len(counts) - 1)]
    best = min((_Choice(kind, season, middle) for season in dummy_choices for kind in multiplies), key=score)
    best = min((best._replace(harmonics=k) for k in counts), key=score)
    if harmonics is None:
        plain = best._replace(harmonics=0)
        least_bic = min(estimates[best._replace(harmonics=k)].bic for k in counts)
        best = plain if estimates[plain].bic <= least_bic else best
    # Last of all, so that giving the other choices leads to this one again.
    best = min((best._replace(has_dummies=season) for season in dummy_choices), key=score)
    if score(best) == math.inf:
        if harmonics:
            raise FormulaError(f"The data is too short for {harmonics} harmonics: use fewer.")
        return Effects(slopes)
    terms = estimates[best].terms
    slopes[usable] = terms[: len(usable)]
    k = len(usable) + 2 * best.harmonics
    effects = Effects(slopes, cycle, terms[len(usable) : k], best.multiplies, 0.0, widening_for(k, n))
    return effects._replace(mean=float(effects.between(0, n, x).terms.mean()))


def regressors_pass_bic(y: Array, x: Array) -> bool:
    plain, columns = _Choice(False, False, 0), _independent_columns(y, x)
    with_x, without = (_estimate(y, x[: len(y), each], 1, 0.0, plain).bic for each in (columns, []))
    return with_x < without


def _independent_columns(y: Array, x: Array) -> list[int]:
    """The columns of x that vary, are not collinear with earlier ones, and fit in the sample's length."""
    usable: list[int] = []
    for column in range(x.shape[1]):
        if len(usable) + 4 < n_observed(y):
            with suppress(FormulaError):
                Regression.of(y, x[:, [*usable, column]], np.array([1.0, -1.0]), False)
                usable.append(column)
    return usable


def _estimate(y: Array, x: Array, period: int, cycle: float, choice: _Choice) -> _Estimate:
    """One candidate's criteria and coefficients. The criteria are infinite if it cannot be fitted."""
    t = np.arange(len(y), dtype=float)
    design = np.hstack((x, _fourier_terms(t, cycle, choice.harmonics)))
    if choice.has_dummies:
        design = np.hstack((design, dummies(t, period)[:, 1:]))
    z = np.log(y) if choice.multiplies else y
    for constant in (True, False):  # a regressor may be the trend
        with suppress(FormulaError):
            slopes, fit = _fit_by_turns(z, design, Order(int(len(y) >= 50), 1, 1), constant)
            loglik = fit.loglik - (float(np.nansum(z[1:])) if choice.multiplies else 0.0)  # the Jacobian
            k = fit.n_estimated + len(slopes)
            # Of exact fits, the simplest wins.
            n = fit.n_residuals
            scores = (criterion(name, loglik, k, n) if fit.sigma else k - 1e12 for name in ("aicc", "bic"))
            aicc, bic = (math.inf if math.isnan(score) else score for score in scores)
            return _Estimate(aicc, bic, slopes)
    return _Estimate(math.inf, math.inf, np.empty(0))


def _fit_by_turns(z: Array, design: Array, order: Order, constant: bool) -> tuple[Array, ArimaFit]:
    """Estimate the slopes and the ARMA coefficients in turn, which is far quicker than both at once."""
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
