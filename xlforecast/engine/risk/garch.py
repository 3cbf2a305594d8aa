"""The GARCH family: the model, its fit, and the standard errors of its estimates."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, sliding_products
from xlforecast.engine.inference import central_differences, covariance_from
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.risk import search
from xlforecast.engine.risk.distributions import Shocks
from xlforecast.engine.risk.forecasts import Dynamics
from xlforecast.engine.risk.kernels import ERROR, MEAN, MOST_TERMS, MU, OMEGA, SKEW, TAIL, TERMS, VARIANCE
from xlforecast.engine.risk.likelihood import coefficients_at, is_stable, objective
from xlforecast.engine.risk.search import SAMPLE, Estimates, Scaling, problem_of, space_for
from xlforecast.engine.risk.structure import DISTRIBUTIONS, LEAST_OMEGA, MOST_SKEW, ROUNDING, Structure
from xlforecast.engine.validation import refuse_regressors, require_length
from xlforecast.errors import Caution, FormulaError

SHORT_SAMPLE = 500
_NEAR_UNIT_ROOT = 1.002
_SHORT_FILTER = 75  # when RiskMetrics' start-up has under 1% of the weight


@dataclass(frozen=True)
class Garch(Structure, Model):
    """A GARCH-family model: returns with a zero, constant or ARMA mean, and errors e[t] = s[t] z[t].

        GARCH   s[t]^2 = omega + sum alpha e[t-i]^2 + sum beta s[t-j]^2
        GJR     the same, plus sum gamma e[t-i]^2 over the errors that are negative
        EGARCH  ln s[t]^2 = omega + sum (alpha (|z[t-i]| - sqrt(2/pi)) + gamma z[t-i]) + sum beta ln s[t-j]^2

    In IGARCH the alphas and betas add up to 1, and EWMA is IGARCH(1,1) with no omega. The shocks z follow
    `dist`. Estimated by maximum likelihood. Engle (1982); Bollerslev (1986); Glosten, Jagannathan and
    Runkle (1993); Nelson (1991).
    """

    se: str = "classic"
    """classic or robust standard errors."""

    def fit(self, y: Array, x: Array | None = None) -> "GarchFit":
        refuse_regressors(x, "GARCH")
        return _run(self, search.estimate(self, y), y)


class LocationScale(NamedTuple):
    """A forecast distribution with the shocks' shape, which is exact only for the first step."""

    point: Array
    se: Array
    shocks: Shocks

    def quantile(self, probability: float) -> Array:
        return self.point + self.shocks.quantile(probability) * self.se


@dataclass(frozen=True, kw_only=True, eq=False)
class GarchFit(Fit):
    model: Garch
    estimates: Estimates
    start: float
    """The scaled variance before the sample."""
    dynamics: Dynamics

    def forecast(self, h: int) -> LocationScale:
        centre, unit, _ = self.estimates.scaling
        variances = self.dynamics.variances(h)
        if self.fitdf:
            squares = np.trim_zeros(self.dynamics.responses(h) ** 2, "b")
            variances = sliding_products(squares[::-1].copy(), variances, 1 - len(squares), h - len(squares))
        return LocationScale(
            centre + unit * self.dynamics.means(h), unit * np.sqrt(variances), self.dynamics.shocks
        )

    def draw_innovations(self, random: np.random.RandomState, h: int, count: int) -> Array:
        return np.vstack([self.dynamics.shocks.draw(random, (1, count)) for _ in range(h)]).T

    def volatility(self, h: int) -> Array:
        """The root of each day's expected conditional variance."""
        return self.estimates.scaling.unit * np.sqrt(self.dynamics.variances(h))

    def total(self, h: int) -> tuple[float, float]:
        """The mean and the standard deviation of the sum of the next h returns."""
        centre, unit, _ = self.estimates.scaling
        weights = np.cumsum(self.dynamics.responses(h))[::-1] ** 2 if h > 1 else np.ones(1)
        mean = h * centre + unit * float(self.dynamics.means(h).sum())
        return mean, unit * math.sqrt(weights @ self.dynamics.variances(h))

    def simulate(self, innovations: Array) -> Array:
        centre, unit, _ = self.estimates.scaling
        return centre + unit * self.dynamics.paths(innovations)

    def apply(self, y: Array, x: Array | None = None) -> "GarchFit":
        require_length(y, self.model.shape[1] + 1, self.model.name)
        scaling = self.estimates.scaling._replace(start=self.start)
        return _run(self.model, self.estimates._replace(scaling=scaling), y)

    @property
    def half_life(self) -> float:
        """The days in which a shock to the variance (EGARCH: to its logarithm) falls by half."""
        persistence = self.dynamics.persistence
        if not self.dynamics.has_long_run:
            return math.nan
        return math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        return _covariance(self.model, self.estimates, self.y)


def _run(model: Garch, estimates: Estimates, y: Array) -> GarchFit:
    """The fit that the estimates give on `y`."""
    scaling, _, c = estimates
    neg_loglik, work = search.run(model, scaling, c, y)
    if not math.isfinite(neg_loglik):
        raise FormulaError(f"The variance of {model.name} overflows on this data: use lower coefficients.")
    _, n_ar, n_ma, _, _ = model.shape
    fitted, volatility = np.full((2, len(y)), np.nan)
    fitted[n_ar:] = scaling.centre + scaling.unit * work[MEAN, SAMPLE]
    volatility[n_ar:] = scaling.unit * np.sqrt(work[VARIANCE, SAMPLE])
    end = work[: ERROR + 1, -2 * MOST_TERMS : -MOST_TERMS].copy()
    dynamics = Dynamics(model, c, end, (y[-MOST_TERMS:] - scaling.centre) / scaling.unit)
    space, residuals = search.space_for(model, scaling), y - fitted
    n_estimated = int((space.lower < space.upper).sum())
    values = _reported(model, scaling, c).tolist()
    how = "maximum likelihood" if n_estimated else "nothing estimated"
    if model.se == "robust":
        how += ", robust standard errors"
    return GarchFit(
        model=model,
        method=f"{model.name}, {model.actual_mean} mean, {DISTRIBUTIONS[model.dist]} errors, {how}",
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / volatility,
        coefficients=dict(zip(model.places, values, strict=True)) | model.held,
        n_estimated=n_estimated,
        loglik=-neg_loglik - (len(y) - n_ar) * math.log(scaling.unit),
        sigma=scaling.unit * math.sqrt(dynamics.long_run_variance()),
        fitdf=n_ar + n_ma,
        figures={"persistence": dynamics.persistence},
        components={"Volatility": volatility},
        notes=_notes(model, dynamics, len(y), n_estimated),
        estimates=estimates,
        start=search.frozen(scaling, work).start,
        dynamics=dynamics,
    )


def _notes(model: Garch, dynamics: Dynamics, n: int, n_estimated: int) -> tuple[str, ...]:
    # Under skew, the sum that the search keeps at most 1 is not quite the persistence.
    is_skewed, notes = model.dist == "skewt" and not model.is_log, []
    if n_estimated and n < SHORT_SAMPLE:
        notes.append(f"With under {SHORT_SAMPLE} returns, GARCH estimates are rough.")
    elif n < _SHORT_FILTER:
        notes.append(f"With under {_SHORT_FILTER} returns, the variance still depends on its start-up.")
    if not dynamics.has_long_run:
        level = "is at its limit of 1" if dynamics.persistence < 1 + ROUNDING else "is above 1"
        level = f"is 1 in every {model.process}" if model.is_integrated else level
        notes.append(f"Persistence {level}, so the variance has no long-run level.")
    elif is_skewed and model.terms(dynamics.c).sum(axis=1) @ (1, 0.5, 1) > 1 - ROUNDING:
        notes.append("The alphas, half the gammas and the betas are at their limit of 1 together.")
    return tuple(map(Caution, (*notes, *bound_notes(model, dynamics.c))))


def bound_notes(model: Structure, c: Array) -> list[str]:
    """A note for each kind of bound that an estimate is on."""
    m, notes = model.shape[0], []
    free = {name: place for name, place in model.places.items() if name not in model.held}
    zero = []
    for name, place in free.items():
        if name.startswith("gamma"):
            if not model.is_log and c.item(place) + c.item(place - m) <= ROUNDING:
                zero.append(f"alpha{name[5:]} + {name}")
        elif (place == OMEGA and not model.is_log and c.item(place) <= LEAST_OMEGA) or (
            TERMS <= place < TERMS + 3 * m and abs(c.item(place)) <= ROUNDING
        ):
            zero.append(name)
    if zero:
        which = f"{zero[0]} is at its" if len(zero) == 1 else f"{', '.join(zero[:6])} are at their"
        notes.append(f"{which} limit of 0, so a simpler model may fit as well.")
    if model.process == "EWMA" and "lambda" in free and c[TERMS] <= ROUNDING:
        notes.append("lambda is at its limit of 1, so the variance never moves from its start-up.")
    low, high = model.nu_bounds
    if "nu" in free and c[TAIL] >= 1 / low:
        notes.append(f"nu is at its limit of {low:g}: check the returns for outliers and for many zeros.")
    elif "nu" in free and c[TAIL] <= 1 / high:
        notes.append(f"nu is at its limit of {high:g}, so the tails are no heavier than normal.")
    if "skew" in free and abs(c[SKEW]) >= MOST_SKEW:
        notes.append(f"skew is at its limit of {c[SKEW]:g}: check that the data are returns.")
    if not is_stable(c, model.shape, _NEAR_UNIT_ROOT):
        notes.append("The mean is at the limit of being stationary or invertible: try a simpler mean.")
    return notes


def _reported(model: Structure, scaling: Scaling, c: Array) -> Array:
    """The coefficients in the data's unit, in the order of `model.places`."""
    values = c.copy()
    values[MU] = scaling.centre + scaling.unit * c[MU]
    if model.is_log:
        values[OMEGA] += 2 * math.log(scaling.unit) * (1 - model.terms(c)[2].sum())
    else:
        values[OMEGA] *= scaling.unit**2
    if c[TAIL]:
        values[TAIL] = 1 / c[TAIL]
    return values[list(model.places.values())]


def _covariance(model: Garch, estimates: Estimates, y: Array) -> tuple[list[str], Array]:
    """The names and the covariance of the estimates, with those on a bound held there.

    It is the inverse Hessian, or with robust errors Bollerslev and Wooldridge's (1992) sandwich.
    """
    scaling, x, _ = estimates
    space, problem = space_for(model, scaling), problem_of(model, scaling, y)
    work, is_robust = problem[4], model.se == "robust"

    def at(move: Array) -> Array:
        """The reported coefficients, the gradient, and each observation's log-likelihood, end to end."""
        point = x + move
        c, gradient = coefficients_at(point, space.mapping), np.full(len(x), np.nan)
        objective(point, gradient, problem)
        variances = work[VARIANCE, SAMPLE][: None if is_robust else 0]
        z = work[ERROR, SAMPLE][: len(variances)] / np.sqrt(variances)
        logliks = model.shocks(c).log_density(z) - np.log(variances) / 2
        return np.concatenate((_reported(model, scaling, c), gradient, logliks))

    inside, k = np.flatnonzero((space.lower < x) & (x < space.upper)), len(model.places)
    if not len(inside):
        return [], np.empty((0, 0))
    steps = np.array([_step(model, space.roles[i], x[i], len(y)) for i in inside])
    slopes = central_differences(at, np.eye(len(x))[inside], steps)
    is_free = slopes[:, :k].any(axis=1)  # a share of nothing moves nothing
    jacobian, hessian, scores = np.split(slopes[is_free], [k, k + len(x)], axis=1)
    matrix = covariance_from(hessian[:, inside[is_free]])
    if is_robust:
        matrix = matrix @ (scores @ scores.T) @ matrix
    moves = jacobian.any(axis=0) & np.array([name not in model.held for name in model.places])
    return list(compress(model.places, moves)), jacobian[:, moves].T @ matrix @ jacobian[:, moves]


def _step(model: Structure, role: str, value: float, n: int) -> float:
    """The finite-difference step along one axis."""
    if role in ("mu", "ar", "ma") and (model.is_log or model.dist == "ged"):
        # The likelihood has a kink wherever an error is 0, so its curvature shows only across many of them.
        return 0.5 / math.sqrt(n) if role == "mu" or not model.shape[2] else 0.05 / math.sqrt(n)
    return 1e-5 * value if role == "omega" and not model.is_log else 1e-6
