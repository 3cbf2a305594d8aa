"""Value at risk and expected shortfall of the total return over a horizon."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.intervals import MOST_DRAWS, SEED
from xlforecast.engine.model import Array, require_length
from xlforecast.engine.volatility.distributions import Gaussian, Shocks
from xlforecast.engine.volatility.garch import Garch, GarchFit
from xlforecast.engine.volatility.search import refuse_constant
from xlforecast.errors import FormulaError

PATHS, LEAST_PATHS = 100_000, 10_000
LEAST_RETURNS = 10
MODELS = {"t": Garch(1, 0, dist="t", fixed=(("alpha1", 0.0),)), "riskmetrics": Garch(process="EWMA")}
"""The plain methods that are GARCH models underneath."""

_BATCH = 500_000  # draws
_THIN_TAIL = 2.5  # what 99% leaves of Basel's 250 days


class Risk(NamedTuple):
    """Losses are positive."""

    var: float
    es: float
    volatility: float


class Risks(NamedTuple):
    each: list[Risk]
    """One for each confidence."""
    notes: tuple[str, ...] = ()

    def over(self, horizon: int) -> "Risks":
        """One period's, by the square root of time."""
        return self._replace(each=[Risk(*(part * math.sqrt(horizon) for part in risk)) for risk in self.each])


def _of_shocks(shocks: Shocks, mean: float, deviation: float, confidences: Sequence[float]) -> list[Risk]:
    return [
        Risk(
            -mean - deviation * shocks.quantile(1 - c), -mean - deviation * shocks.tail_mean(1 - c), deviation
        )
        for c in confidences
    ]


def _of_sample(totals: Array, deviation: float, confidences: Sequence[float]) -> list[Risk]:
    ordered, risks = np.sort(totals), []
    for confidence in confidences:
        below, share = divmod(round((1 - confidence) * (len(ordered) - 1), 9), 1)
        low, high = ordered[int(below) : int(below) + 2].tolist()
        limit = low + share * (high - low)
        risks.append(Risk(-limit, -float(ordered[ordered <= limit].mean()), deviation))
    return risks


def thin_tail(n: int, confidence: float, what: str = "returns") -> tuple[str, ...]:
    if n * (1 - confidence) > _THIN_TAIL - 1e-6:
        return ()
    return (f"{n:,} {what} leave too few losses beyond {100 * confidence:.10g}% for a sound figure.",)


def _check(y: Array, least: int, what: str) -> None:
    require_length(y, least, what)
    refuse_constant(y)


def historical_risk(y: Array, confidences: Sequence[float], horizon: int) -> Risks:
    """From every run of `horizon` returns."""
    _check(y, LEAST_RETURNS + horizon - 1, "Historical VaR")
    sums = np.cumsum(np.append(0.0, y))
    totals = y if horizon == 1 else sums[horizon:] - sums[:-horizon]
    what = "returns" if horizon == 1 else f"separate runs of {horizon:,} periods"
    notes = thin_tail(len(y) // horizon, max(confidences), what)
    return Risks(_of_sample(totals, float(totals.std(ddof=1)), confidences), notes)


def normal_risk(y: Array, confidences: Sequence[float], horizon: int) -> Risks:
    _check(y, LEAST_RETURNS, "Normal VaR")
    mean, deviation = horizon * float(y.mean()), math.sqrt(horizon) * float(y.std(ddof=1))
    return Risks(_of_shocks(Gaussian(), mean, deviation, confidences))


def model_risk(
    fit: GarchFit,
    confidences: Sequence[float],
    horizon: int,
    method: str | None = None,
    paths: int | None = None,
    seed: int = SEED,
) -> Risks:
    """With no method: analytic for one period or for normal, symmetric models, and otherwise simulation."""
    if method == "sqrt":
        return model_risk(fit, confidences, 1).over(horizon)
    mean, deviation = fit.total(horizon)
    keeps_shape = horizon == 1 or (fit.model.dist == "normal" and not fit.model.is_asymmetric)
    if method == "analytic" or (method is None and keeps_shape):
        note = "method=analytic gives the total one period's shape: method=simulation gives it its own."
        return Risks(_of_shocks(fit.future.shocks, mean, deviation, confidences), (note,) * (not keeps_shape))
    pool = fit.innovations[~np.isnan(fit.innovations)] if method == "filtered" else None
    notes = () if pool is None else thin_tail(len(pool), max(confidences))
    if pool is not None and horizon == 1:
        totals = mean + deviation * pool
    else:
        totals = _simulated_totals(fit, horizon, paths, seed, pool)
        notes += thin_tail(len(totals), max(confidences), "paths")
    return Risks(_of_sample(totals, deviation, confidences), notes)


def _simulated_totals(fit: GarchFit, horizon: int, paths: int | None, seed: int, pool: Array | None) -> Array:
    paths = paths or max(LEAST_PATHS, min(PATHS, MOST_DRAWS // horizon))
    if paths * horizon > MOST_DRAWS:
        raise FormulaError(
            f"The simulation is past the limit of {MOST_DRAWS:,} for horizon times paths: lower one of them."
        )
    random, totals, batch = np.random.RandomState(seed), np.empty(paths), _BATCH // horizon
    for first in range(0, paths, batch):
        shape = min(batch, paths - first), horizon
        shocks = fit.future.shocks.draw(random, shape) if pool is None else random.choice(pool, shape)
        totals[first : first + batch] = fit.simulate(shocks).sum(axis=1)
    return totals
