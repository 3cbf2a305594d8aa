"""Johansen's (1995) reduced-rank regression, and its statistics for the rank."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import special
from xlforecast.engine.multivariate.design import TERM, Sample, Terms, factor, lagged
from xlforecast.engine.qr import triangular_factor

CASES = {
    "none": ("none", "none"),
    "restricted_constant": ("none", "constant"),
    "constant": ("constant", "constant"),
    "restricted_trend": ("constant", "trend"),
    "trend": ("trend", "trend"),
}
"""The trend outside the relations, and that with the one term inside them."""


class Problem:
    """The changes, the last levels and the short-run terms, factored once for every rank."""

    def __init__(self, y: Array, lags: int, case: str, terms: Terms) -> None:
        """Of `terms`, only the season is used."""
        self.y, self.lags, k = y, lags, y.shape[1]
        self.outside, self.whole = (terms._replace(trend=trend) for trend in CASES[case])
        sample = Sample(y, None, self.whole)
        sample.check(lags + 1, less=1)
        self.rows = rows = sample.rows(lags + 1)
        changes = np.diff(y, axis=0, prepend=np.nan)
        self.changes = changes[rows]
        self.short = np.hstack((self.outside.at(rows), lagged(changes, rows, lags)))
        inside = self.whole.at(np.arange(len(y)))[:, self.outside.powers : self.whole.powers]
        self.levels = np.hstack((y, inside))
        self.owners = [TERM] * len(self.outside.keys) + list(range(k)) * lags
        owners = [*self.owners, *range(k), *[TERM] * inside.shape[1], *range(k)]
        table = np.hstack((self.short, self.levels[rows - 1], self.changes))
        m = len(self.owners)
        self.factored = factor(table, owners, self.outside.powers > 0, y)
        triangle = self.factored.triangle[m:, m:]
        self.of_levels = triangle[:-k, :-k]
        # The singular values are r / sqrt(1 - r^2) for the canonical correlations r.
        vectors, odds, _ = np.linalg.svd(triangle[:-k, -k:] @ np.linalg.inv(triangle[-k:, -k:]))
        self.vectors = np.linalg.solve(self.of_levels, vectors[:, :k])
        self.eigenvalues: Array = odds**2 / (1 + odds**2)
        self.maximal: Array = len(rows) * np.log1p(odds**2)
        self.trace: Array = self.maximal[::-1].cumsum()[::-1]

    @property
    def drifts(self) -> bool:
        """Whether the changes have a mean, given the other short-run terms: Hotelling's test at 5%."""
        k, m = self.y.shape[1], len(self.owners)
        slopes, residuals, root = self.factored.solve(m)
        standard = np.linalg.solve(triangular_factor(residuals[:, -k:]).T, slopes[0, -k:])
        df = len(self.rows) - m - k + 1
        return bool(special().fdtrc(k, df, standard @ standard / (root[0] @ root[0]) * df / k) < 0.05)
