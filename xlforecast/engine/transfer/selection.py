"""Automatic choice of the noise's order, and of each input's delay and lags."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.models import Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima, is_clear_of_unit_roots
from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import criterion
from xlforecast.engine.runaway import STEADIER_NOTE
from xlforecast.engine.transfer.estimation import Denominators
from xlforecast.engine.transfer.problem import Problem, Response, Solution
from xlforecast.errors import FormulaError

_MOST_ROUNDS = 4
_ROUGH = 1e-2  # in log-likelihood
_MOVES = (
    *((0, -1, 0), (0, 0, -1), (1, 0, -1), (1, 0, 0), (-1, 0, 0), (0, 1, -1), (0, -1, 1)),
    *((0, 0, 1), (0, 1, 0), (-1, 0, 1), (-1, 1, 0), (-1, -1, 1), (0, -1, 2), (-1, -1, 2), (-2, 0, 2)),
)
_MOST_CHOSEN = 2  # of r, and of s
_LEAST_FOR_A_WAVE = 50  # in fewer periods, a response with r = 2 can be bent to fit one jump


class Lags(NamedTuple):
    """Box and Jenkins' (b, r, s)."""

    delay: int = 0
    r: int = 0
    s: int = 0

    def __str__(self) -> str:
        return f"({self.delay},{self.r},{self.s})"

    def response(self, index: int) -> Response:
        prefix = prefix_of(index)
        omegas = tuple(f"{prefix}omega{lag}" for lag in range(self.s + 1))
        return Response(omegas, tuple(f"{prefix}delta{lag + 1}" for lag in range(self.r)), self.delay)


def prefix_of(index: int) -> str:
    """The prefix of an input's keys: none for the first, then x2_, x3_ and so on."""
    return f"x{index + 1}_" if index else ""


class Noise(NamedTuple):
    model: Arima
    arma: Array


def _rough_solution(problem: Problem, arma: Array) -> Solution | None:
    """A quick estimate of the responses for these ARMA coefficients, or None if they are not identified."""
    search = Denominators(problem)
    point = search.start()
    if problem.shortfall or problem.collinear_input(search.deltas(point)) is not None:
        return None
    whiten = problem.whitener(arma)
    return search.optimise(whiten, search.scan(whiten, point, is_rough=True), _ROUGH)[1]


def choose_alternately(
    y: Array, model: Arima | AutoArima, problem_for: Callable[[Noise], Problem]
) -> Problem:
    """Choose the noise's order and the responses in turn, each given the other, until neither changes.

    `problem_for` chooses the responses for a noise model. The first such model is fitted to `y` itself.
    """
    seen, rest, fit = [], y, None
    for _ in range(_MOST_ROUNDS):
        fit = _fit_noise(rest, model, fit)
        for noise in _with_fallbacks(Noise(fit.model, fit.arma), model):
            problem = problem_for(noise)
            if found := _rough_solution(problem, noise.arma):
                break
        choice = problem.noise, problem.design.responses
        if not found or choice in seen or not problem.design.terms:
            break
        seen.append(choice)
        rest = problem.y - problem.design.effect(problem.inputs, found.values)
        if found.squares < 2 * problem.rounding:  # what is left is rounding, which has no model
            order = replace(problem.noise.order, p=0, q=0, seasonal_p=0, seasonal_q=0)
            plain = replace(problem.noise, order=order if order.is_seasonal else replace(order, period=1))
            return replace(problem, noise=plain) if isinstance(model, AutoArima) else problem
    return problem


def with_noise_model(y: Array, noise: Arima | AutoArima, pose: Callable[[Arima], Problem]) -> Problem:
    """The problem for responses of a given form, with the noise's order chosen if it is automatic."""
    if isinstance(noise, Arima):
        return pose(noise)
    return choose_alternately(y, noise, lambda each: pose(each.model))


def _fit_noise(rest: Array, asked: Arima | AutoArima, earlier: ArimaFit | None) -> ArimaFit:
    """Fit the noise. The last round's order competes, as a stepwise search can stop at a far worse one."""
    fits = [asked.fit(rest)]
    if (
        isinstance(asked, AutoArima)
        and earlier
        and earlier.order.lags == fits[0].order.lags
        and fits[0].sigma
        and STEADIER_NOTE not in fits[0].notes
    ):
        for rival in dict.fromkeys((earlier.model, replace(earlier.model, constant=asked.constant))):
            with suppress(FormulaError):  # the rest may be too short for it
                if rival != fits[0].model and is_clear_of_unit_roots(fit := rival.fit(rest)):
                    fits.append(fit)
    return min(fits, key=lambda fit: round(fit.statistics["aicc"] - fits[0].statistics["aicc"], 6))


def _with_fallbacks(noise: Noise, asked: Arima | AutoArima) -> Iterator[Noise]:
    """`noise` and then simpler models: a drift or a difference may hide an input, or need too much data."""
    yield noise
    if isinstance(asked, AutoArima):
        model, order = noise.model, noise.model.order
        if order.lost and model.has_constant and not asked.constant:
            yield Noise(replace(model, constant=None), noise.arma)
        for d in range(order.d, -1, -1):
            yield Noise(Arima(Order(0, d, 0), asked.constant, sigma=asked.sigma), np.empty(0))


class LagSearch:
    """A stepwise search on BIC from the best delay, for one input after another, all on the same periods."""

    def __init__(self, count: int, n: int, most_delay: int, pose: Callable[..., Problem]) -> None:
        """Search for `count` inputs in `n` periods. `pose(responses, first, noise)` makes a problem."""
        self.most_delay, self.pose = most_delay, pose
        self.reach = most_delay + min(_MOST_CHOSEN, n // 15)
        self.most_r = _MOST_CHOSEN if n >= _LEAST_FOR_A_WAVE else 1
        self.chosen = [Lags()] * count
        self.is_clear = [True] * count
        """Whether an input earns its place, allowing for the number of delays that were tried."""
        self._deltas: dict[str, float] = {}

    def problem_for(self, noise: Noise) -> Problem:
        for index in range(len(self.chosen)):
            self._choose(index, noise)
        return self.pose(responses_of(self.chosen), 0, noise.model)

    def _choose(self, index: int, noise: Noise) -> None:
        responses, tried = list(responses_of(self.chosen)), dict[Lags | None, tuple[float, Solution | None]]()
        others = responses[:index] + responses[index + 1 :]
        held = {key: self._deltas[key] for each in others for key in each.deltas}

        def score(lags: Lags | None) -> float:
            if lags not in tried:
                responses[index] = Response(()) if lags is None else lags.response(index)
                problem = replace(self.pose(tuple(responses), self.reach, noise.model), fixed=held)
                found = _rough_solution(problem, noise.arma)
                tried[lags] = _bic(problem, found) if found else math.inf, found
            return tried[lags][0]

        best = Lags()
        for other in (Lags(delay, r) for r in (0, 1) for delay in range(self.most_delay + 1)):
            best = other if score(other) < score(best) - _ROUGH else best
        while score(better := min(self._neighbours(best), key=score, default=best)) < score(best) - _ROUGH:
            best = better
        if found := tried[best][1]:
            self.chosen[index], self._deltas = best, found.values
            self.is_clear[index] = score(best) + 2 * math.log(self.most_delay + 1) < score(None)

    def _neighbours(self, lags: Lags) -> Iterator[Lags]:
        highest = self.most_delay, self.most_r, _MOST_CHOSEN
        for move in _MOVES:
            other = Lags(*(a + b for a, b in zip(lags, move, strict=True)))
            is_allowed = all(0 <= each <= top for each, top in zip(other, highest, strict=True))
            if is_allowed and other.delay + other.s <= self.reach:
                yield other


def responses_of(order: Sequence[Lags]) -> tuple[Response, ...]:
    return tuple(lags.response(index) for index, lags in enumerate(order))


def _bic(problem: Problem, found: Solution) -> float:
    """The BIC less a constant, or the AICc where a short sample makes its penalty the greater."""
    n = len(found.errors)
    loglik = -n / 2 * math.log(found.squares / problem.rounding)
    return max(criterion(name, loglik, problem.n_free, n) for name in ("bic", "aicc"))
