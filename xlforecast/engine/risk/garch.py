"""The GARCH family: the model, its fit, and the standard errors of its estimates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.convolution import sliding_products
from xlforecast.engine.inference import central_differences, covariance_from, errors_from
from xlforecast.engine.model import Fit, Model
from xlforecast.engine.risk import search
from xlforecast.engine.risk.distributions import Shocks
from xlforecast.engine.risk.forecasts import Future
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
    se: str = "classic"

    def fit(self, y: Array, x: Array | None = None) -> "GarchFit":
        refuse_regressors(x, "GARCH")
        return _run(self, search.estimate(self, y), y)


class Scaled(NamedTuple):
    """Exact for the first step. Later ones keep the shocks' shape."""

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
    future: Future

    def forecast(self, h: int) -> Scaled:
        centre, unit, _ = self.estimates.scaling
        variances = self.future.variances(h)
        if self.fitdf:
            squares = np.trim_zeros(self.future.responses(h) ** 2, "b")
            variances = sliding_products(squares[::-1].copy(), variances, 1 - len(squares), h - len(squares))
        return Scaled(centre + unit * self.future.means(h), unit * np.sqrt(variances), self.future.shocks)

    def draw_innovations(self, random: np.random.RandomState, h: int, count: int) -> Array:
        return np.vstack([self.future.shocks.draw(random, (1, count)) for _ in range(h)]).T

    def volatility(self, h: int) -> Array:
        """The root of each day's expected conditional variance."""
        return self.estimates.scaling.unit * np.sqrt(self.future.variances(h))

    def total(self, h: int) -> tuple[float, float]:
        """The mean and the standard deviation of the sum of the next h returns."""
        centre, unit, _ = self.estimates.scaling
        weights = np.cumsum(self.future.responses(h))[::-1] ** 2 if h > 1 else np.ones(1)
        mean = h * centre + unit * float(self.future.means(h).sum())
        return mean, unit * math.sqrt(weights @ self.future.variances(h))

    def simulate(self, innovations: Array) -> Array:
        centre, unit, _ = self.estimates.scaling
        return centre + unit * self.future.paths(innovations)

    def apply(self, y: Array, x: Array | None = None) -> "GarchFit":
        refuse_regressors(x, "GARCH")
        require_length(y, self.model.shape[1] + 1, self.model.name)
        scaling = self.estimates.scaling._replace(start=self.start)
        return _run(self.model, self.estimates._replace(scaling=scaling), y)

    @property
    def half_life(self) -> float:
        """The days in which a shock to the variance (EGARCH: to its logarithm) falls by half."""
        persistence = self.future.persistence
        if not self.future.has_long_run:
            return math.nan
        return math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0

    @cached_property
    def covariance(self) -> tuple[list[str], Array]:
        return _covariance(self.model, self.estimates, self.y, self.model.se == "robust")

    def _standard_errors(self) -> dict[str, float]:
        return errors_from(*self.covariance)


def _run(model: Garch, estimates: Estimates, y: Array) -> GarchFit:
    scaling, _, c = estimates
    deviance, work = search.run(model, scaling, c, y)
    if not math.isfinite(deviance):
        raise FormulaError(f"The variance of {model.name} overflows on this data: use lower coefficients.")
    _, n_ar, n_ma, _, _ = model.shape
    fitted, volatility = np.full((2, len(y)), np.nan)
    fitted[n_ar:] = scaling.centre + scaling.unit * work[MEAN, SAMPLE]
    volatility[n_ar:] = scaling.unit * np.sqrt(work[VARIANCE, SAMPLE])
    end = work[: ERROR + 1, -2 * MOST_TERMS : -MOST_TERMS].copy()
    future = Future(model, c, end, (y[-MOST_TERMS:] - scaling.centre) / scaling.unit)
    space, residuals = search.space_for(model, scaling), y - fitted
    n_estimated = int((space.lower < space.upper).sum())
    values = _reported(model, scaling, c).tolist()
    how = "maximum likelihood" if n_estimated else "nothing estimated"
    how += ", robust standard errors" * (model.se == "robust")
    return GarchFit(
        model=model,
        method=f"{model.name}, {model.actual_mean} mean, {DISTRIBUTIONS[model.dist]} errors, {how}",
        y=y,
        fitted=fitted,
        residuals=residuals,
        innovations=residuals / volatility,
        coefficients=dict(zip(model.places, values, strict=True)) | model.held,
        n_estimated=n_estimated,
        loglik=-deviance - (len(y) - n_ar) * math.log(scaling.unit),
        sigma=scaling.unit * math.sqrt(future.long_run_variance()),
        fitdf=n_ar + n_ma,
        figures={"persistence": future.persistence},
        components={"Volatility": volatility},
        notes=_notes(model, future, len(y), n_estimated),
        estimates=estimates,
        start=search.frozen(scaling, work).start,
        future=future,
    )


def _notes(model: Garch, future: Future, n: int, n_estimated: int) -> tuple[str, ...]:
    notes = []
    if n_estimated and n < SHORT_SAMPLE:
        notes.append(f"With under {SHORT_SAMPLE} returns, GARCH estimates are rough.")
    elif n < _SHORT_FILTER:
        notes.append(f"With under {_SHORT_FILTER} returns, the variance still depends on its start-up.")
    if not future.has_long_run:
        level = "is at its limit of 1" if future.persistence < 1 + ROUNDING else "is above 1"
        level = f"is 1 in every {model.process}" if model.is_integrated else level
        notes.append(f"Persistence {level}, so the variance has no long-run level.")
    elif model.dist == "skewt" and not model.is_log and _is_capped(model, future.c):
        notes.append("The alphas, half the gammas and the betas are at their limit of 1 together.")
    return tuple(map(Caution, (*notes, *limits_reached(model, future.c))))


def _is_capped(model: Structure, c: Array) -> bool:
    """Under skew the search's limit is not quite that of the persistence."""
    return bool(model.terms(c).sum(axis=1) @ (1, 0.5, 1) > 1 - ROUNDING)


def limits_reached(model: Structure, c: Array) -> list[str]:
    """A sentence for each kind of limit that an estimate is on."""
    m, notes = model.shape[0], []
    free = {name: place for name, place in model.places.items() if name not in model.held}
    zero = []
    for name, place in free.items():
        if name.startswith("gamma"):
            zero += [f"alpha{name[5:]} + {name}"] * (
                not model.is_log and c.item(place) + c.item(place - m) <= ROUNDING
            )
        elif place == OMEGA:
            zero += [name] * (not model.is_log and c.item(place) <= LEAST_OMEGA)
        elif TERMS <= place < TERMS + 3 * m:
            zero += [name] * (abs(c.item(place)) <= ROUNDING)
    if zero:
        which = f"{zero[0]} is at its" if len(zero) == 1 else f"{', '.join(zero[:6])} are at their"
        notes.append(f"{which} limit of 0, so a simpler model may fit as well.")
    if model.process == "EWMA" and "lambda" in free and c[TERMS] <= ROUNDING:
        notes.append("lambda is at its limit of 1, so the variance never moves from its start-up.")
    low, high = model.nu_limits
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
    """In the order of `model.places`."""
    values = c.copy()
    values[MU] = scaling.centre + scaling.unit * c[MU]
    if model.is_log:
        values[OMEGA] += 2 * math.log(scaling.unit) * (1 - model.terms(c)[2].sum())
    else:
        values[OMEGA] *= scaling.unit**2
    if c[TAIL]:
        values[TAIL] = 1 / c[TAIL]
    return values[list(model.places.values())]


def _covariance(model: Structure, estimates: Estimates, y: Array, is_robust: bool) -> tuple[list[str], Array]:
    """Of the coefficients that can move, with those on a limit held there.

    The inverse Hessian, or Bollerslev and Wooldridge's (1992) sandwich.
    """
    scaling, x, _ = estimates
    space, problem = space_for(model, scaling), problem_of(model, scaling, y)
    work = problem[4]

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
    names = [name for name, is_kept in zip(model.places, moves, strict=True) if is_kept]
    return names, jacobian[:, moves].T @ matrix @ jacobian[:, moves]


def _step(model: Structure, role: str, value: float, n: int) -> float:
    if role in ("mu", "ar", "ma") and (model.is_log or model.dist == "ged"):
        # The likelihood has a kink wherever an error is 0, so its curvature shows only across many of them.
        return 0.5 / math.sqrt(n) if role == "mu" or not model.shape[2] else 0.05 / math.sqrt(n)
    return 1e-5 * value if role == "omega" and not model.is_log else 1e-6
