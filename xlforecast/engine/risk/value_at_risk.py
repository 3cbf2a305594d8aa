"""Value at risk (VaR) and expected shortfall (ES) of the compounded return over a horizon."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, observed
from xlforecast.engine.model import special
from xlforecast.engine.risk.distributions import Gaussian, Shocks
from xlforecast.engine.risk.garch import Garch, GarchFit
from xlforecast.engine.risk.search import refuse_constant
from xlforecast.engine.simulation import MOST_DRAWS, SEED
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError

_RUIN = -1000.0  # in place of the logarithm of 0, so that sums stay finite
PATHS = 100_000
LEAST_RETURNS = 10
MODELS = {"t": Garch(1, 0, dist="t", fixed=(("alpha1", 0.0),)), "riskmetrics": Garch(process="EWMA")}
"""The methods of VALUE_AT_RISK that are special cases of a GARCH model."""
_BATCH = 500_000  # draws
_THIN_TAIL = 2.5  # what 99% leaves of Basel's 250 days


class Compounding(NamedTuple):
    """How the returns of several periods combine into one."""

    whole: float | None = None
    """What 100% is written as: 1 or 100. None for amounts, such as profits and losses, which add."""
    is_log: bool = False

    @property
    def multiplies(self) -> bool:
        """Whether a total depends on more than the sum of the returns."""
        return bool(self.whole) and not self.is_log

    def terms(self, returns: Array) -> Array:
        """The returns in the form that adds up over time: log returns, or amounts."""
        if not self.whole:
            return returns
        if self.is_log:
            return returns / self.whole
        with np.errstate(divide="ignore"):
            return np.maximum(np.log1p(np.maximum(returns / self.whole, -1)), _RUIN)

    def total(self, sums: Array) -> Array:
        """The change in value that each sum of `terms` stands for, in the returns' unit."""
        return self.whole * np.expm1(sums) if self.whole else sums

    def simple(self, returns: Array) -> Array:
        """The change in value that each return stands for."""
        return self.total(self.terms(returns)) if self.is_log else returns


class Risk(NamedTuple):
    """VaR, expected shortfall and the return's standard deviation. Losses are positive."""

    var: float
    es: float
    volatility: float


class Risks(NamedTuple):
    each: list[Risk]
    """One for each confidence."""
    notes: tuple[str, ...] = ()

    def over(self, horizon: int) -> "Risks":
        """Scale one period's figures to `horizon` by the square root of time."""
        return self._replace(each=[Risk(*(part * math.sqrt(horizon) for part in risk)) for risk in self.each])


class RiskRequest(NamedTuple):
    """The figures that are wanted, and the settings of any simulation."""

    confidences: Sequence[float]
    horizon: int
    compounding: Compounding
    paths: int | None = None
    seed: int = SEED


def _of_shocks(shocks: Shocks, mean: float, deviation: float, request: RiskRequest) -> list[Risk]:
    """Risk by formula, for a sum of returns that is distributed as mean + deviation * shock."""
    risks, compounding = [], request.compounding
    for confidence in request.confidences:
        cutoff = mean + deviation * shocks.quantile(1 - confidence)
        if compounding.is_log:
            z, weights = shocks.tail(1 - confidence)
            changes = compounding.simple(np.append(cutoff, mean + deviation * z))
            cutoff, beyond = changes.item(0), float(changes[1:] @ weights)
        else:
            beyond = mean + deviation * shocks.tail_mean(1 - confidence)
        risks.append(Risk(-cutoff, -beyond, deviation))
    return risks


def _of_sample(totals: Array, deviation: float, confidences: Sequence[float]) -> list[Risk]:
    """Risk from the empirical quantiles of a sample of total returns."""
    ordered, risks = np.sort(totals), []
    for confidence in confidences:
        below, share = divmod(round((1 - confidence) * (len(ordered) - 1), 9), 1)
        low, high = ordered[int(below) : int(below) + 2].tolist()
        cutoff = low + share * (high - low)
        risks.append(Risk(-cutoff, -float(ordered[ordered <= cutoff].mean()), deviation))
    return risks


def thin_tail(n: int, confidence: float, what: str = "returns") -> tuple[str, ...]:
    """A note if too few of `n` values lie beyond the quantile to estimate it."""
    if n * (1 - confidence) > _THIN_TAIL - 1e-6:
        return ()
    return (f"{n:,} {what} leave too few losses beyond {100 * confidence:.10g}% for a sound figure.",)


def _check(y: Array, least: int, what: str) -> None:
    require_length(y, least, what)
    refuse_constant(y)


def historical_risk(y: Array, request: RiskRequest) -> Risks:
    """Historical simulation, from every overlapping run of `horizon` returns."""
    horizon, compounding = request.horizon, request.compounding
    _check(y, LEAST_RETURNS + horizon - 1, "Historical VaR")
    if horizon == 1:
        totals, what = compounding.simple(y), "returns"
    else:
        sums = np.cumsum(np.append(0.0, compounding.terms(y)))
        totals = compounding.total(sums[horizon:] - sums[:-horizon])
        what = f"separate runs of {horizon:,} periods"
    notes = thin_tail(len(y) // horizon, max(request.confidences), what)
    return Risks(_of_sample(totals, float(totals.std(ddof=1)), request.confidences), notes)


def normal_risk(y: Array, request: RiskRequest) -> Risks:
    """The risk of independent normal returns with the sample's mean and variance."""
    _check(y, LEAST_RETURNS, "Normal VaR")
    mean, deviation, root = float(y.mean()), float(y.std(ddof=1)), math.sqrt(request.horizon)
    if request.horizon == 1 or not request.compounding.multiplies:
        return Risks(_of_shocks(Gaussian(), request.horizon * mean, root * deviation, request))
    return _simulated(lambda shocks: mean + deviation * shocks, Gaussian(), root * deviation, request)


def model_risk(fit: GarchFit, request: RiskRequest, method: str | None = None) -> Risks:
    """Risk under a GARCH fit. By default analytic for one period, where that is exact, else simulated."""
    if method == "sqrt":
        return model_risk(fit, request._replace(horizon=1)).over(request.horizon)
    mean, deviation = fit.total(request.horizon)
    if method == "analytic" or (method is None and request.horizon == 1):
        note = "method=analytic gives the sum one period's shape: method=simulation gives the total its own."
        notes = (note,) if request.horizon > 1 else ()
        return Risks(_of_shocks(fit.dynamics.shocks, mean, deviation, request), notes)
    if method != "filtered":
        return _simulated(fit.simulate, fit.dynamics.shocks, deviation, request)
    pool = observed(fit.innovations)
    if request.horizon == 1:
        totals = request.compounding.simple(mean + deviation * pool)
        risks = Risks(_of_sample(totals, deviation, request.confidences))
    else:
        risks = _simulated(fit.simulate, pool, deviation, request)
    return risks._replace(notes=thin_tail(len(pool), max(request.confidences)) + risks.notes)


def _simulated(
    returns_from: Callable[[Array], Array], source: Shocks | Array, deviation: float, request: RiskRequest
) -> Risks:
    """Risk by Monte Carlo, with shocks from a distribution or resampled from a pool of past ones."""
    horizon, paths = request.horizon, request.paths or min(PATHS, MOST_DRAWS // request.horizon)
    if paths * horizon > MOST_DRAWS:
        raise FormulaError(
            f"The simulation is past the limit of {MOST_DRAWS:,} for horizon times paths: lower one of them."
        )
    random, sums, batch = np.random.RandomState(request.seed), np.empty(paths), _BATCH // horizon
    for first in range(0, paths, batch):
        shape = min(batch, paths - first), horizon
        shocks = source.draw(random, shape) if isinstance(source, Shocks) else random.choice(source, shape)
        if isinstance(source, Gaussian):
            # The mean of normal shocks is independent of the rest, so each path can take its own stratum.
            strata = (first + np.arange(shape[0]) + random.random_sample(shape[0])) / paths
            shocks += (special().ndtri(strata) / math.sqrt(horizon) - shocks.mean(axis=1))[:, None]
        sums[first : first + batch] = request.compounding.terms(returns_from(shocks)).sum(axis=1)
    each = _of_sample(request.compounding.total(sums), deviation, request.confidences)
    return Risks(each, thin_tail(paths, max(request.confidences), "paths"))
