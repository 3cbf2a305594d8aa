"""Automatic choice of an ARIMA order."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from xlforecast.engine.arima.estimation import Regression
from xlforecast.engine.arima.kernels import has_roots_beyond
from xlforecast.engine.arima.models import Arima, ArimaFit, BaseArima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import Array, has_gaps, is_constant, max_abs, observed
from xlforecast.engine.criteria import CRITERIA, criterion
from xlforecast.engine.descriptive.seasonality import STRONG_SEASON, seasonal_strength
from xlforecast.engine.model import AutomaticChoice, SeasonalModel
from xlforecast.engine.preprocessing.cleaning import fill
from xlforecast.engine.runaway import held_constant, unless_runaway
from xlforecast.engine.runtime.timeout import paced
from xlforecast.engine.stattests.unit_root import KPSS_5_PERCENT, kpss
from xlforecast.engine.validation import require_length
from xlforecast.errors import Caution, FormulaError

# p, q, P, Q and whether there is a constant.
Candidate = tuple[int, int, int, int, bool]

LEAST_ROOT = 1.01

_MOST_SEARCHED = 3000
_MOST_GAP_WORK = 100_000  # observations x gaps x season
_MOST_LISTED_WORK = 2_000_000_000  # observations x longest lag x coefficients cubed, over all candidates
_MOST_TERMS = 6
_STARTS = ((0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (2, 2, 1, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(frozen=True)
class AutoArima(BaseArima, SeasonalModel):
    """`Arima` with an automatic order, as in Hyndman and Khandakar (2008).

    D follows from the season's strength and d from the KPSS test. Then p, q, P, Q and the constant minimise
    `criterion`, in a stepwise or a full search that passes over models with a root near the unit circle.
    """

    period: int = 1
    constant: bool | None = None
    method: str | None = None
    style: str | None = None
    sigma: float | None = None
    search: str = "stepwise"
    criterion: str = "aicc"
    differences: tuple[int | None, int | None] = (None, None)
    """d and D, where they are given."""
    max_orders: tuple[int | None, int | None, int | None, int | None] = (None, None, None, None)
    """The highest p, q, P and Q, where they are given."""

    def fit(self, y: Array, x: Array | None = None) -> ArimaFit:
        gaps = np.isnan(y)
        require_length(y[~gaps], 4, "Choosing an ARIMA order")
        most = _MOST_SEARCHED if self.period <= 100 else max(4 * self.period, _MOST_SEARCHED // 3)
        start = max(0, len(y) - most)
        start += int(gaps[start:].argmin())
        recent, recent_x = y[start:], None if x is None else x[start:]
        base, filled = self._differences(recent, recent_x)
        is_costly = len(recent) * gaps[start:].sum() * base.period > _MOST_GAP_WORK
        # Conditional estimators lose a different part of the sample to each order, so cannot compare them.
        exact = replace(self, method=None, style=None)
        fit = exact._search(filled, None, base) if is_costly else exact._search(recent, recent_x, base)
        how = "differences by tests, the rest " if None in self.differences else ""
        notes: list[str] = [
            AutomaticChoice(f"The order was chosen automatically: {how}by {CRITERIA[self.criterion]}.")
        ]
        if base.period != self.period:
            notes.append(
                Caution(f"The sample is too short for a season of {self.period}, so the model has none.")
            )
        if start or is_costly or exact != self:
            fit = replace(fit.model, method=self.method, style=self.style).fit(y, x)
        if start:
            notes.append(f"The choice rests on the last {most:,} observations.")
        fit = replace(fit, notes=(*notes, *fit.notes))
        if x is None:
            return unless_runaway(fit, self.steadier(fit))
        still = held_constant(x, len(y), fit.period)
        return replace(unless_runaway(replace(fit, x=still), self.steadier(fit), x=still), x=x)

    def steadier(self, fit: ArimaFit) -> list["AutoArima | Arima"]:
        """Try one difference fewer, then no AR terms to extrapolate a jump, and last a random walk.

        MA roots near 1, which a search passes over, can undo a difference that was given.
        """
        if self.sigma:
            return []
        order, models = fit.order, list[AutoArima | Arima]()
        d, seasonal_d = self.differences
        if d is None and order.d and order.differences > 1:
            models.append(replace(self, differences=(order.d - 1, order.seasonal_d)))
        walk = Order(0, 1 if d is None else d, 0)
        seasonal = replace(walk, seasonal_d=order.seasonal_d, period=order.period)
        walks = ([seasonal] if order.seasonal_d else []) + ([] if seasonal_d else [walk])
        q = walk.d if self.max_orders[1] is None else min(walk.d, self.max_orders[1])
        return models + [self._model(each, self.constant) for each in (replace(walks[0], q=q), *walks)]

    def ranking(self, y: Array, before: int = 0) -> list[ArimaFit]:
        """Fit every order up to `max_orders` on the same periods, and sort them, best first.

        The first `before` values serve only for differences and lags.
        """
        require_length(observed(y[before:]), 4, "Choosing an ARIMA order")
        base = self._differences(y[before:], None)[0]
        most = self._highest_orders(base, (3, 3, 1, 1))
        orders = [_order(base, each) for each in _all_orders(most, sum(most), len(y), base.period)]
        lags = 0 if self.is_exact else orders[-1].ar_lags
        y, fits = y[max(0, before - base.lost - lags) :], []
        y = y[np.isnan(y).argmin() :]
        for order in paced(orders, "lower max_p and max_q, select the latest rows"):
            try:
                fit = self._model(order, self.constant).fit(y[lags - order.ar_lags :] if lags else y)
            except FormulaError:
                if order == orders[0]:
                    raise
            else:
                fits.append(fit)
        return sorted(fits, key=lambda fit: round(self._score(fit), 6))

    def _model(self, order: Order, constant: bool | None) -> Arima:
        return Arima(order, constant, self.method, self.style, (), self.sigma)

    def _score(self, fit: ArimaFit) -> float:
        if not fit.sigma:
            return -math.inf
        score = criterion(self.criterion, fit.loglik, fit.n_estimated, fit.n_residuals)
        return math.inf if math.isnan(score) else score

    def _differences(self, y: Array, x: Array | None) -> tuple[Order, Array]:
        """The order with d and D chosen, and the gap-free series that they were chosen on."""
        period = self.period if len(y) >= 2 * self.period + 2 or self.differences[1] else 1
        errors = y if x is None else Regression.of(y, x, np.ones(1), True).errors
        filled = fill(errors, period)[0] if has_gaps(y) else errors
        return choose_differences(filled, period, *self.differences), filled

    def _highest_orders(self, base: Order, usual: tuple[int, int, int, int]) -> list[int]:
        most = base.period - 1 if base.period > 3 else 5
        by_default = (most, most, *[2 if base.period <= 24 else 1] * 2)
        max_orders = [
            min(pair) if own is None else own
            for own, *pair in zip(self.max_orders, usual, by_default, strict=True)
        ]
        return max_orders if base.period > 1 else [*max_orders[:2], 0, 0]

    def _search(self, y: Array, x: Array | None, base: Order) -> ArimaFit:
        # Undifferenced data keeps its mean, or a short sample would be forecast as zero. After two
        # differences a constant would be a quadratic trend.
        by_default = {0: [True], 1: [True, False]}.get(base.differences, [False])
        constants = by_default if self.constant is None else [self.constant]
        most = self._highest_orders(base, (5, 5, 2, 2))
        terms = max(_MOST_TERMS, sum(limit or 0 for limit in self.max_orders))
        scores: dict[Candidate, float] = {}
        finished: dict[Candidate, ArimaFit | None] = {}

        def attempt(candidate: Candidate, is_rough: bool) -> None:
            counts, fit = candidate[:4], None
            if sum(counts) <= terms and all(0 <= each <= top for each, top in zip(counts, most, strict=True)):
                with suppress(FormulaError):  # too many terms for the sample, or no convergence
                    fit = self._model(_order(base, counts), candidate[4]).fit(y, x, is_rough)
            scores[candidate] = self._score(fit) if fit and is_clear_of_unit_roots(fit) else math.inf
            if not is_rough:
                finished[candidate] = fit

        def score(candidate: Candidate) -> float:
            if candidate not in scores:
                attempt(candidate, is_rough=self.search != "full")
            return scores[candidate]

        best: Candidate = (0, 0, 0, 0, constants[-1])
        if self.search == "full":
            for counts, constant in product(_all_orders(most, terms, len(y), base.period), constants):
                if score(best) > -math.inf and score((*counts, constant)) < score(best) - 1e-6:
                    best = (*counts, constant)
        else:
            score(best)
            for start in _STARTS:
                p, q, big_p, big_q = map(min, zip(start, most, strict=True))
                score((p, q, big_p, big_q, constants[0]))
            # If a thorough fit of the winner finds a higher peak with a unit root, the search goes on.
            while (best := _stepwise(min(scores, key=score), constants, score)) not in finished:
                attempt(best, is_rough=False)
        fit = finished[best]
        if fit is None or score(best) == math.inf:
            if x is not None or has_gaps(y) or self.differences != (None, None):
                self._model(base, constants[-1]).fit(y, x)  # the plainest model says what is wrong
            raise FormulaError.too_short("No ARIMA order suits so few observations", "give an order")
        return fit


def is_clear_of_unit_roots(fit: ArimaFit) -> bool:
    return has_roots_beyond(fit.arma, fit.order.shape, LEAST_ROOT, LEAST_ROOT)


def _order(base: Order, counts: tuple[int, int, int, int]) -> Order:
    p, q, big_p, big_q = counts
    period = base.period if big_p + big_q + base.seasonal_d else 1
    return Order(p, base.d, q, big_p, base.seasonal_d, big_q, period)


def _all_orders(most: list[int], terms: int, n: int, period: int) -> list[tuple[int, int, int, int]]:
    """Every (p, q, P, Q) up to `most` with at most `terms` coefficients, the smallest first."""
    p, q, big_p, big_q = (range(top + 1) for top in most)
    orders = sorted((each for each in product(p, q, big_p, big_q) if sum(each) <= terms), key=sum)
    work = sum((max(each[:2]) + period * max(each[2:]) + 10) * sum(each) ** 3 for each in orders)
    if n * work > _MOST_LISTED_WORK:
        raise FormulaError(
            f"Fitting all {len(orders):,} orders has a limit of {_MOST_LISTED_WORK // work:,} observations "
            f"and the data has {n:,}: lower max_p and max_q, or select the latest rows."
        )
    return orders


def _stepwise(best: Candidate, constants: list[bool], score: Callable[[Candidate], float]) -> Candidate:
    """Move to the first better neighbour until there is none."""

    def neighbours(p: int, q: int, big_p: int, big_q: int, constant: bool) -> Iterator[Candidate]:
        yield from ((p, q, big_p + i, big_q + j, constant) for i, j in _MOVES)
        yield from ((p + i, q + j, big_p, big_q, constant) for i, j in _MOVES)
        yield from ((p, q, big_p, big_q, other) for other in constants)

    while score(best) > -math.inf:
        better = next((other for other in neighbours(*best) if score(other) < score(best) - 1e-6), None)
        if better is None:
            break
        best = better
    return best


def choose_differences(y: Array, period: int, d: int | None = None, seasonal_d: int | None = None) -> Order:
    """One seasonal difference for a strong season, then differences (two in all) until KPSS passes at 5%."""
    size = max_abs(y)
    if seasonal_d is None:
        seasonal_d = int(period > 1 and len(y) >= period + 4 and seasonal_strength(y, period) > STRONG_SEASON)
    order = Order(0, d or 0, 0, seasonal_d=seasonal_d, period=period)
    while d is None and order.differences < 2:
        w = order.difference(y)
        if len(w) < 5 or is_constant(w, size):
            break
        is_line = is_constant(np.diff(w), size)
        if not is_line and kpss(w, int(3 * math.sqrt(len(w)) / 13)) < KPSS_5_PERCENT:
            break
        order = replace(order, d=order.d + 1)
    return order
