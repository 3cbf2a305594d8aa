"""Automatic ARIMA: differences by tests, then a stepwise search on AICc (Hyndman and Khandakar, 2008)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arima.models import Arima, ArimaFit, Order
from xlforecast.engine.arima.regression import Regression
from xlforecast.engine.diagnostics.seasonality import STRONG_SEASON, seasonal_strength
from xlforecast.engine.diagnostics.stationarity import KPSS_5_PERCENT, kpss
from xlforecast.engine.filling import fill
from xlforecast.engine.model import Array, aicc, has_gaps, is_constant, require_length
from xlforecast.errors import FormulaError

# p, q, P, Q and whether there is a constant.
Candidate = tuple[int, int, int, int, bool]

_MOST_SEARCHED = 3000
_MOST_GAP_WORK = 100_000  # observations x gaps x season
_LEAST_ROOT = 1.01
_MOST_TERMS = 6
_STARTS = ((0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (2, 2, 1, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(frozen=True)
class AutoArima:
    period: int = 1
    constant: bool | None = None

    def fit(self, y: Array, x: Array | None = None) -> ArimaFit:
        gaps = np.isnan(y)
        require_length(y[~gaps], 4, "Choosing an ARIMA order")
        start = max(0, len(y) - _MOST_SEARCHED)
        start += int(gaps[start:].argmin())
        recent, recent_x = y[start:], None if x is None else x[start:]
        period = self.period if len(recent) >= 2 * self.period + 2 else 1
        errors = recent if x is None else Regression.of(recent, recent_x, np.ones(1), True).errors
        filled = fill(errors, period)[0] if gaps.any() else errors
        is_costly = len(recent) * gaps[start:].sum() * period > _MOST_GAP_WORK
        base = choose_differences(filled, period)
        fit = self._search(filled, None, base) if is_costly else self._search(recent, recent_x, base)
        notes = ["The order was chosen automatically: differences by tests, the rest by AICc."]
        if period != self.period:
            notes.append(f"The sample is too short for a season of {self.period}, so the model has none.")
        if start or is_costly:
            fit = Arima(fit.order, fit.mean is not None).fit(y, x)
        if start:
            notes.append(f"The choice rests on the last {_MOST_SEARCHED:,} observations.")
        return replace(fit, notes=(*notes, *fit.notes))

    def _search(self, y: Array, x: Array | None, base: Order) -> ArimaFit:
        # Undifferenced data keeps its mean, or a short sample would be forecast as zero. After two
        # differences a constant would be a quadratic trend.
        constants = [[True], [True, False], [False]][min(base.differences, 2)]
        if self.constant is not None:
            constants = [self.constant]
        most = min(5, base.period - 1) if base.period > 3 else 5
        most_seasonal = 0 if base.period == 1 else 2 if base.period <= 24 else 1
        tried: dict[Candidate, tuple[float, ArimaFit | None]] = {}

        def score(candidate: Candidate) -> float:
            if candidate not in tried:
                p, q, big_p, big_q, _ = candidate
                allowed = min(candidate) >= 0 and p + q + big_p + big_q <= _MOST_TERMS
                allowed &= max(p, q) <= most and max(big_p, big_q) <= most_seasonal
                tried[candidate] = _try(y, x, base, candidate) if allowed else (math.inf, None)
            return tried[candidate][0]

        seasonal = bool(most_seasonal)
        starts = [(p, q, big_p * seasonal, big_q * seasonal, constants[0]) for p, q, big_p, big_q in _STARTS]
        best = min([(0, 0, 0, 0, constants[-1]), *starts], key=score)
        while score(best) > -math.inf:
            p, q, big_p, big_q, constant = best
            neighbours = [(p, q, big_p + i, big_q + j, constant) for i, j in _MOVES]
            neighbours += [(p + i, q + j, big_p, big_q, constant) for i, j in _MOVES]
            neighbours += [(p, q, big_p, big_q, other) for other in constants]
            better = next((other for other in neighbours if score(other) < score(best) - 1e-6), None)
            if better is None:
                break
            best = better
        fit = tried[best][1]
        if fit is None:
            if x is not None or has_gaps(y):  # the plainest model says what is wrong with those
                Arima(base, constants[-1]).fit(y, x)
            raise FormulaError("No ARIMA order suits so few observations: select more data or give an order.")
        return fit


def choose_differences(y: Array, period: int) -> Order:
    """A seasonal difference for a strong season, then up to two plain ones until KPSS passes at 5%."""
    size = float(np.abs(y).max())
    strong = period > 1 and len(y) >= period + 4 and seasonal_strength(y, period) > STRONG_SEASON
    order = Order(0, 0, 0, seasonal_d=int(strong), period=period)
    while order.differences < 2:
        w = order.difference(y)
        if len(w) < 5 or is_constant(w, size):
            break
        is_line = is_constant(np.diff(w), size)
        if not is_line and kpss(w, int(3 * math.sqrt(len(w)) / 13)) < KPSS_5_PERCENT:
            break
        order = replace(order, d=order.d + 1)
    return order


def _try(y: Array, x: Array | None, base: Order, candidate: Candidate) -> tuple[float, ArimaFit | None]:
    p, q, big_p, big_q, constant = candidate
    order = replace(base, p=p, q=q, seasonal_p=big_p, seasonal_q=big_q)
    try:
        fit = Arima(order if order.is_seasonal else replace(order, period=1), constant).fit(y, x)
    except FormulaError:  # too many terms for the sample, or no convergence
        return math.inf, None
    if not fit.sigma:
        return -math.inf, fit
    criterion = aicc(fit.loglik, fit.n_estimated, int(np.count_nonzero(~np.isnan(y))) - order.lost)
    return (math.inf, None) if math.isnan(criterion) or fit.least_root < _LEAST_ROOT else (criterion, fit)
