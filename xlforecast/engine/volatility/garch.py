"""GARCH(p, q) with normal errors and a constant or zero mean."""

import math
from dataclasses import dataclass

import numpy as np

from xlforecast.engine.model import (
    Array,
    Fit,
    Normal,
    covariance_from,
    is_constant,
    not_converged,
    refuse_regressors,
    require_length,
)
from xlforecast.engine.volatility import kernels
from xlforecast.engine.volatility.kernels import MU, OMEGA, TERMS
from xlforecast.errors import FormulaError

MOST_TERMS = 10
_LEAST_OMEGA = 1e-9  # of the sample variance
_SHORT_SAMPLE = 500
# The sum of the alphas, and of the betas.
_STARTS = ((0.08, 0.9), (0.25, 0.4), (0.01, 0.985), (0.1, 0.0))


@dataclass(frozen=True)
class Garch:
    p: int = 1
    """The number of ARCH terms."""
    q: int = 1
    mean: str = "constant"

    @property
    def name(self) -> str:
        return f"GARCH({self.p},{self.q})" if self.q else f"ARCH({self.p})"

    def fit(self, y: Array, x: Array | None = None) -> "GarchFit":
        refuse_regressors(x, "GARCH")
        if not 1 <= self.p <= MOST_TERMS or self.q > MOST_TERMS:
            raise FormulaError(
                f"{self.name} is outside the limit of 1 to {MOST_TERMS} ARCH terms and 0 to {MOST_TERMS} "
                "GARCH terms: try GARCH(1,1)."
            )
        require_length(y, 10 * (1 + self.p + self.q), self.name)
        if is_constant(y):
            raise FormulaError(
                "The returns are all the same, so they show no risk: select returns that vary."
            )
        centre = float(y.mean()) if self.mean == "constant" else 0.0
        z = y - centre
        unit = math.sqrt(z @ z / len(z))
        z /= unit
        weights = 0.94 ** np.arange(min(75, len(z)))
        backcast = float(weights @ z[: len(weights)] ** 2 / weights.sum())
        standard = self._estimate(z, backcast)
        return _run(self, _Estimates(standard, backcast, centre, unit), y)

    def work(self, n: int) -> Array:
        return np.zeros((3, n + 2 * max(self.p, self.q)))

    def _estimate(self, z: Array, backcast: float) -> Array:
        p, q = self.p, self.q
        mu_bound = math.inf if self.mean == "constant" else 0.0
        lower = np.array([-mu_bound, _LEAST_OMEGA] + [0.0] * (p + q))
        upper = np.array([mu_bound, math.inf] + [1.0] * (p + q))
        work = self.work(len(z))
        best, least = None, math.inf
        for alpha, beta in _STARTS:
            terms = np.array([alpha / p] * p + [beta / max(q, 1)] * q)
            slack = 1 - float(terms.sum())
            x = np.concatenate(((0.0, slack), terms / (1 - np.cumsum(terms) + terms)))
            scale = np.array([0.7, 2 * slack] + [0.5] * (p + q)) / math.sqrt(len(z))
            value, converged = kernels.estimate(x, lower, upper, scale, p, z, backcast, work)
            if converged and value < least - 1e-6:
                best, least = kernels.from_shares(x), value
                # Several peaks are a matter of weak evidence. With this much gain over a constant variance,
                # and no term on a bound, other starts lead to the same one.
                if p + q <= 2 and len(z) / 2 - value > 100 and ((lower < x) & (x < upper))[OMEGA:].all():
                    break
        if best is None:
            raise not_converged(self.name)
        return best


@dataclass(frozen=True)
class _Estimates:
    """The coefficients and start-up variance of (y - centre) / unit."""

    coefficients: Array
    backcast: float
    centre: float
    unit: float

    @property
    def units(self) -> Array:
        return np.array([self.unit, self.unit**2] + [1.0] * (len(self.coefficients) - TERMS))


@dataclass(frozen=True, kw_only=True, eq=False)
class GarchFit(Fit):
    model: Garch
    estimates: _Estimates
    end: Array
    """The last max(p, q) squared errors and variances, standardised, as two rows."""

    def forecast(self, h: int) -> Normal:
        return Normal(np.full(h, self.fitted[0]), self._volatility(np.ones(h)))

    def simulate(self, innovations: Array) -> Array:
        paths: Array = self.fitted[0] + innovations * [self._volatility(path**2) for path in innovations]
        return paths

    def apply(self, y: Array, x: Array | None = None) -> "GarchFit":
        refuse_regressors(x, "GARCH")
        return _run(self.model, self.estimates, y)

    def _volatility(self, squared_innovations: Array) -> Array:
        past = self.end.shape[1]
        squares, variances = np.hstack((self.end, np.zeros((2, len(squared_innovations)))))
        kernels.recurse(
            self.estimates.coefficients, self.model.p, squares, variances, past, squared_innovations
        )
        volatility: Array = self.estimates.unit * np.sqrt(variances[past:])
        return volatility

    def _standard_errors(self) -> dict[str, float]:
        model, estimates = self.model, self.estimates
        c, z = estimates.coefficients, (self.y - estimates.centre) / estimates.unit
        free = c > _LEAST_OMEGA
        free[MU] = model.mean == "constant"
        work = model.work(len(z))

        def gradient(move: Array) -> Array:
            out = np.empty_like(c)
            kernels.deviance(c + move, out, model.p, z, estimates.backcast, work)
            return out[free]

        steps = 1e-5 * np.where(np.arange(len(c)) == MU, 1.0, c)
        hessian = [(gradient(move) - gradient(-move)) / (2 * move.sum()) for move in np.diag(steps)[free]]
        errors = np.sqrt(np.diag(covariance_from(np.array(hessian)))) * estimates.units[free]
        return dict(zip(np.array(_names(model))[free].tolist(), errors.tolist(), strict=True))


def _names(model: Garch) -> list[str]:
    alphas, betas = range(1, model.p + 1), range(1, model.q + 1)
    return ["mu", "omega", *(f"alpha{i}" for i in alphas), *(f"beta{j}" for j in betas)]


def _run(model: Garch, estimates: _Estimates, y: Array) -> GarchFit:
    n, past, c, unit = len(y), max(model.p, model.q), estimates.coefficients, estimates.unit
    work = model.work(n)
    z = (y - estimates.centre) / unit
    deviance = kernels.deviance(c, np.empty_like(c), model.p, z, estimates.backcast, work)
    volatility = unit * np.sqrt(work[1, past : past + n])
    coefficients = dict(zip(_names(model), (c * estimates.units).tolist(), strict=True))
    mu = coefficients["mu"] = coefficients["mu"] + estimates.centre
    if model.mean == "zero":
        del coefficients["mu"]

    persistence = float(c[TERMS:].sum())
    integrated = persistence > 1 - 1e-9
    notes = []
    if n < _SHORT_SAMPLE:
        notes.append(f"With under {_SHORT_SAMPLE} returns, GARCH estimates are rough.")
    if integrated:
        notes.append("Persistence is at its limit of 1, so the variance has no long-run level.")
    if c[OMEGA:].min() <= _LEAST_OMEGA:
        notes.append("A coefficient is at its limit of 0, so a simpler model may fit as well.")
    return GarchFit(
        model=model,
        method=f"{model.name}, {model.mean} mean, normal errors, maximum likelihood",
        y=y,
        fitted=np.full(n, mu),
        residuals=y - mu,
        innovations=(y - mu) / volatility,
        coefficients=coefficients,
        n_estimated=len(coefficients),
        loglik=-deviance - n * math.log(math.sqrt(2 * math.pi) * unit),
        sigma=math.nan if integrated else math.sqrt(coefficients["omega"] / (1 - persistence)),
        figures={"persistence": persistence},
        components={"Volatility": volatility},
        notes=tuple(notes),
        estimates=estimates,
        end=work[:2, n : n + past].copy(),
    )
