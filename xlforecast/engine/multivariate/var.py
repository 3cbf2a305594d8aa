"""Vector autoregression by least squares, its choice of lags, and Granger's test (Lütkepohl, 2005)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.model import special
from xlforecast.engine.multivariate.design import (
    Factored,
    Sample,
    Terms,
    along,
    factorize,
    lagged,
    lower_factor,
)
from xlforecast.engine.multivariate.process import Process, SystemFit, criteria, loglik_of
from xlforecast.engine.multivariate.restricted import Fixed, Restrictions, solve, standard_errors
from xlforecast.engine.qr import triangular_factor

MOST_LAGS = 100


def _factored(y: Array, x: Array | None, terms: Terms, lags: int, sample: Sample) -> tuple[Factored, Indices]:
    rows = sample.rows(lags)
    table = np.hstack((terms.at(rows, x), lagged(y, rows, lags), y[rows]))
    return factorize(table, [*sample.owners, *list(range(sample.k)) * (lags + 1)], terms.powers > 0, y), rows


def lag_keys(name: str, lags: int, k: int) -> list[str]:
    return [f"{name}{lag}_{j}" for lag in range(1, lags + 1) for j in range(1, k + 1)]


@dataclass(frozen=True)
class Var:
    """Vector autoregression, VAR(p), with deterministic terms d[t] and any regressors x[t].

        y[t] = C d[t] + B x[t] + A1 y[t-1] + ... + Ap y[t-p] + e[t],  e[t] ~ N(0, Sigma)

    By least squares, or maximum likelihood if any coefficient is `fixed`. Sims (1980); Lütkepohl (2005).
    """

    lags: int
    terms: Terms
    fixed: Fixed = ()

    def fit(self, y: Array, x: Array | None = None) -> SystemFit:
        sample = Sample(y, x, self.terms)
        sample.check(self.lags)
        factored, rows = _factored(y, x, self.terms, self.lags, sample)
        first, k = len(sample.owners), sample.k
        m = first + k * self.lags
        regressors = (f"b{j + 1}" for j in range(first - len(self.terms.keys)))
        keys = (*self.terms.keys, *regressors, *lag_keys("ar", self.lags, k))
        fixed, df = Restrictions.among(keys, self.fixed), len(rows) - m
        estimates, residuals, root, triangle = solve(factored, m, fixed)
        lower = lower_factor(triangle, df + np.bincount(fixed.columns, minlength=k)[:, None])
        return SystemFit(
            Process(self.terms, estimates[:first], estimates[first:], lower),
            y,
            x,
            along(y, rows, residuals),
            keys,
            estimates,
            standard_errors(root, lower, fixed),
            root,
            loglik_of(triangle, len(rows)),
            m * k - len(self.fixed),
            df,
        )


class Selection(NamedTuple):
    """The criteria and tests of VARs with 0, 1, 2... lags, all on the same n periods."""

    n: int
    k: int
    figures: dict[str, Array]

    def best(self, by: str) -> int:
        values = self.figures["log_fpe" if by == "fpe" else by]
        return int(np.where(np.isnan(values), np.inf, values).argmin())


def _most_to_try(sample: Sample, x: Array | None) -> int:
    """The default `max_lags`. It must leave half of the rows, and any that a dummy in x marks."""

    def varying(lags: int) -> int:
        return 0 if x is None else int(np.count_nonzero(np.ptp(x[sample.rows(lags)], axis=0)))

    most = sample.most_lags(min(int(12 * (sample.n / 100) ** 0.25), MOST_LAGS), rows_each=2)
    while most > 1 and (2 * len(sample.rows(most)) < len(sample.rows(1)) or varying(most) < varying(1)):
        most -= 1
    return max(1, most)


def select(y: Array, x: Array | None, terms: Terms, most: int | None, less: int = 0) -> Selection:
    """Compare the VARs with up to `most` + `less` lags, as a VECM counts one lag fewer than its VAR."""
    sample = Sample(y, x, terms)
    most = _most_to_try(sample, x) if most is None else most + less
    sample.check(most, "max_lags", less)
    factored, rows = _factored(y, x, terms, most, sample)
    n, k = len(rows), sample.k
    widths = len(sample.owners) + k * np.arange(most + 1)
    targets = factored.triangle[:, -k:]
    loglik = np.array([loglik_of(triangular_factor(targets[m:]), n) for m in widths])
    each = [criteria(value, m * k, n, k) for value, m in zip(loglik.tolist(), widths.tolist(), strict=True)]
    log_det = -2 * loglik / n - k * (1 + math.log(2 * math.pi))
    ratio = np.append(np.nan, (n - widths[1:]) * -np.diff(log_det))  # with Sims' small-sample correction
    figures = {name: np.array([row[name] for row in each]) for name in each[0]}
    figures |= {"loglik": loglik, "log_fpe": log_det + k * np.log((n + widths) / (n - widths))}
    return Selection(n, k, figures | {"lr": ratio, "p": special().chdtrc(k * k, ratio)})


def wald(fit: SystemFit, causes: Sequence[int], effects: Sequence[int], lags: int) -> tuple[float, int]:
    """The Wald statistic that the causes' first `lags` lags are 0 in the effects' equations, and its df."""
    k = fit.y.shape[1]
    first = len(fit.process.loadings)
    rows = [first + lag * k + j for lag in range(lags) for j in causes]
    block = fit.estimates[np.ix_(rows, effects)]
    for root in (fit.root[rows], fit.process.factor[list(effects)]):
        block = np.asarray(np.linalg.solve(triangular_factor(root.T).T, block)).T
    return float((block**2).sum()), block.size
