"""Forecasts and long-run properties of a fitted volatility model, in the scaled units of the kernels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlforecast.engine.arima.kernels import filter_rows
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk.distributions import Shocks
from xlforecast.engine.risk.kernels import ERROR, LARGEST_NEWS, MEAN, MEAN_SIZE, MU, OMEGA, TERMS, project
from xlforecast.engine.risk.structure import ROUNDING, Structure

_LONGEST_MEMORY = 5000
_LYAPUNOV_PATHS, _LYAPUNOV_STEPS, _LYAPUNOV_WARM_UP = 2000, 500, 100


def _filtered(rows: Array, feedback: Array, direct: Array | None = None) -> Array:
    """In place: y(t) = x(t) + the sums of direct(i) x(t - i) and of feedback(i) y(t - i)."""
    if rows.shape[-1] == 1:  # a first step has no lags
        return rows
    numerator = np.ones(1) if direct is None else np.append(1.0, direct)
    filter_rows(np.atleast_2d(rows), numerator, np.append(1.0, -feedback))
    return rows


def _carried(weights: Array, past: Array, h: int) -> Array:
    """What lags of the past add to each of the next h steps."""
    carried = np.zeros(h)
    for step in range(min(h, len(weights))):
        carried[step] = weights[step:] @ past[::-1][: len(weights) - step]
    return carried


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A model at its coefficients `c` and at the end of its sample, from where it forecasts and simulates."""

    model: Structure
    c: Array
    end: Array
    """The last columns of the work array."""
    last_returns: Array

    @cached_property
    def shocks(self) -> Shocks:
        return self.model.shocks(self.c)

    @cached_property
    def _arma(self) -> tuple[Array, Array]:
        first = TERMS + 3 * self.model.shape[0]
        return self.c[first : first + self.model.shape[1]], self.c[first + self.model.shape[1] :]

    @cached_property
    def _feedback(self) -> Array:
        """How each expected state depends on the earlier ones."""
        alphas, gammas, betas = self.model.terms(self.c)
        return np.asarray(betas if self.model.is_log else alphas + self.shocks.negative[1] * gammas + betas)

    @property
    def persistence(self) -> float:
        return float(self._feedback.sum())

    @property
    def has_long_run(self) -> bool:
        return self.persistence < 1 - ROUNDING

    def means(self, h: int) -> Array:
        ar, ma = self._arma
        if not len(ar) + len(ma):
            return np.full(h, self.c[MU])
        carried = _carried(ar, self.last_returns - self.c[MU], h) + _carried(ma, self.end[ERROR], h)
        return np.asarray(self.c[MU] + _filtered(carried, ar))

    def _drive(self, h: int) -> Array:
        """What omega and the sample add to each of the next h states."""
        rows = zip(self.model.terms(self.c), self.end[:MEAN], strict=True)
        return np.asarray(self.c[OMEGA] + sum(_carried(weights, past, h) for weights, past in rows))

    def variances(self, h: int) -> Array:
        """The expected variance of each day's error."""
        states = _filtered(self._drive(h), self._feedback)
        if self.model.is_log and h > 1:
            states[1:] += np.cumsum(self._news(h - 1)[0])
        return np.exp(states) if self.model.is_log else states

    def _news(self, count: int) -> tuple[Array, Array]:
        """EGARCH: ln E exp(x) and E x, where x is what a shock adds to the state 1, 2... days later."""
        alphas, gammas, betas = self.model.terms(self.c)
        responses = np.zeros((2, max(count, len(betas))))
        responses[:, : len(betas)] = alphas, gammas
        z, weights = self.shocks.quadrature
        z = z.clip(-LARGEST_NEWS, LARGEST_NEWS)
        news, responses = np.array([np.abs(z) - MEAN_SIZE, z]), _filtered(responses, betas).T[:count]
        blocks = np.array_split(responses, count // _LONGEST_MEMORY + 1)
        logs = np.concatenate([np.log1p(np.expm1(block @ news) @ weights) for block in blocks])
        return logs, responses @ (news @ weights)

    def responses(self, h: int) -> Array:
        """The mean's impulse response: what an error adds to the return 0, 1... days later."""
        return _filtered(np.eye(1, h)[0], *self._arma)

    def paths(self, shocks: Array) -> Array:
        """The returns that follow from each row of shocks."""
        errors, h = np.array(shocks, order="C"), shocks.shape[1]
        project(self.c, self.model.shape, self._drive(h), errors)
        if any(map(len, self._arma)):
            _filtered(errors, *self._arma)
        errors += self.means(h)
        return errors

    def long_run_variance(self) -> float:
        """The unconditional variance of the errors, or NaN if there is none."""
        if not self.has_long_run:
            return math.nan
        slack = 1 - self.persistence
        if not self.model.is_log:
            return self.c.item(OMEGA) / slack
        # The means of the news add up in closed form; the rest falls twice as fast.
        logs, means = self._news(min(_LONGEST_MEMORY, math.ceil(10 * self.model.shape[0] / slack)))
        z, weights = self.shocks.quadrature
        z, (alpha, gamma, _) = z.clip(-LARGEST_NEWS, LARGEST_NEWS), self.model.terms(self.c).sum(axis=1)
        level = (self.c[OMEGA] + (alpha * (np.abs(z) - MEAN_SIZE) + gamma * z) @ weights) / slack
        return float(np.exp(level + (logs - means).sum()))

    @cached_property
    def lyapunov(self) -> float:
        """The Lyapunov exponent: the growth rate of a change in variance. Below 0 is strictly stationary."""
        alphas, gammas, betas = self.model.terms(self.c)
        if self.model.is_log:
            return float(np.log(np.abs(np.roots(np.append(1.0, -betas))).max()))
        if len(betas) == 1:
            z, weights = self.shocks.quadrature
            return float(np.log(betas + (alphas + gammas * (z < 0)) * z * z) @ weights)
        draws = self.shocks.draw(np.random.RandomState(0), (_LYAPUNOV_STEPS, _LYAPUNOV_PATHS))
        coming, rates = np.full((len(betas), _LYAPUNOV_PATHS), 1 / len(betas)), []
        for z in draws:  # `coming` is what the past adds to each of the next variances
            weights = betas[:, None] + (alphas[:, None] + gammas[:, None] * (z < 0)) * z * z
            coming = np.vstack((coming[1:], np.zeros(len(z)))) + weights * coming[0]
            growth = coming.sum(axis=0)
            coming /= growth
            rates.append(np.log(growth).mean())
        return float(np.mean(rates[_LYAPUNOV_WARM_UP:]))
