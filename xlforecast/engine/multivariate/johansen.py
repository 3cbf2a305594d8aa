"""Johansen's (1995) reduced-rank regression, and his trace and maximum-eigenvalue tests of the rank."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import special
from xlforecast.engine.multivariate.design import TERM, Sample, Terms, factorize, lagged
from xlforecast.engine.qr import triangular_factor
from xlforecast.errors import FormulaError

CASES = {
    "none": ("none", "none"),
    "restricted_constant": ("none", "constant"),
    "constant": ("constant", "constant"),
    "restricted_trend": ("constant", "trend"),
    "trend": ("trend", "trend"),
}
"""Johansen's five cases: the unrestricted trend, and the whole trend with any restricted term."""


class ReducedRank:
    """The regression of the changes on the lagged levels and short-run terms, solved for every rank."""

    def __init__(self, y: Array, lags: int, case: str, terms: Terms) -> None:
        """`case` sets the trend, so `terms` gives only the season."""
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
        self.factored = factorize(table, owners, self.outside.powers > 0, y)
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


MOST_SERIES = 12

# fmt: off
# The 5% points of MacKinnon, Haug and Michelis (1999). In every table the rows are CASES.
_CRITICAL = {
    "trace": (
        (4.129906, 12.32090, 24.27596, 40.17493, 60.06141, 83.93712,
         111.7805, 143.6691, 179.5098, 219.4016, 263.2603, 311.1288),
        (9.164546, 20.26184, 35.19275, 54.07904, 76.97277, 103.8473,
         134.6780, 169.5991, 208.4374, 251.2650, 298.1594, 348.9784),
        (3.841466, 15.49471, 29.79707, 47.85613, 69.81889, 95.75366,
         125.6154, 159.5297, 197.3709, 239.2354, 285.1425, 334.9837),
        (12.51798, 25.87211, 42.91525, 63.87610, 88.80380, 117.7082,
         150.5585, 187.4701, 228.2979, 273.1889, 322.0692, 374.9076),
        (3.841466, 18.39771, 35.01090, 55.24578, 79.34145, 107.3466,
         139.2753, 175.1715, 215.1232, 259.0294, 306.8944, 358.7184),
    ),
    "max": (
        (4.129906, 11.22480, 17.79730, 24.15921, 30.43961, 36.63019,
         42.77219, 48.87720, 54.96577, 61.03407, 67.07555, 73.09094),
        (9.164546, 15.89210, 22.29962, 28.58808, 34.80587, 40.95680,
         47.07897, 53.18784, 59.24000, 65.30016, 71.33542, 77.38180),
        (3.841466, 14.26460, 21.13162, 27.58434, 33.87687, 40.07757,
         46.23142, 52.36261, 58.43354, 64.50472, 70.53513, 76.57843),
        (12.51798, 19.38704, 25.82321, 32.11832, 38.33101, 44.49720,
         50.59985, 56.70519, 62.75215, 68.81206, 74.83748, 80.87025),
        (3.841466, 17.14769, 24.25202, 30.81507, 37.16359, 43.41977,
         49.58633, 55.72819, 61.80550, 67.91026, 73.94036, 79.97865),
    ),
}
# Doornik's (1998) means and variances for n unit roots, as weights on n^2, n, 1, [n = 1], [n = 2], sqrt(n).
_MEANS = {
    "trace": (
        (2, -1.00, 0.07, 0.07, 0, 0),
        (2, 2.01, 0, 0.06, 0.05, 0),
        (2, 1.05, -1.55, -0.50, -0.23, 0),
        (2, 4.05, 0.50, -0.23, -0.07, 0),
        (2, 2.85, -5.10, -0.10, -0.06, 1.35),
    ),
    "max": (
        (0, 6.0019, -2.7558, 0.67185, 0.11490, -2.7764),
        (0, 5.9498, 0.43402, 0.04836, 0.018198, -2.3669),
        (0, 5.8271, -1.6487, -1.6118, -0.25949, -1.5666),
        (0, 5.8658, 2.5595, -0.34443, -0.077991, -1.7552),
        (0, 5.6364, -0.90531, -3.5166, -0.47966, -0.21447),
    ),
}
_VARIANCES = {
    "trace": (
        (3, -0.33, -0.55, 0, 0, 0),
        (3, 3.60, 0.75, -0.40, -0.30, 0),
        (3, 1.80, 0, -2.80, -1.10, 0),
        (3, 5.70, 3.20, -1.30, -0.50, 0),
        (3, 4.00, 0.80, -5.80, -2.66, 0),
    ),
    "max": (
        (0, 1.8806, -15.499, 1.1136, 0.070508, 14.714),
        (0, 2.2231, -7.9064, 0.58592, -0.034324, 12.058),
        (0, 2.0785, -9.7846, -3.3680, -0.24528, 13.074),
        (0, 1.9955, -5.5428, 1.2425, 0.41949, 12.841),
        (0, 2.0899, -5.3303, -7.1523, -0.25260, 12.393),
    ),
}
# fmt: on


class RankTests(NamedTuple):
    """The test of each cointegrating rank, from 0 up, against a higher one."""

    statistics: Array
    critical: Array
    p: Array

    @property
    def rank(self) -> int:
        """The first rank that is not rejected at 5%."""
        return int(np.append(self.statistics > self.critical, False).argmin())


def with_critical_values(statistics: Array, method: str, case: str) -> RankTests:
    """The tests of these statistics, with p-values from Doornik's (1998) gamma approximation."""
    row, n = list(CASES).index(case), np.arange(len(statistics), 0, -1)
    basis = np.column_stack((n * n, n, n**0, n == 1, n == 2, np.sqrt(n)))
    mean, variance = basis @ _MEANS[method][row], basis @ _VARIANCES[method][row]
    p = special().gammaincc(mean * mean / variance, statistics * mean / variance)
    return RankTests(statistics, np.array(_CRITICAL[method][row])[n - 1], p)


def rank_tests(regression: ReducedRank, case: str) -> dict[str, RankTests]:
    if (k := len(regression.trace)) > MOST_SERIES:
        raise FormulaError(
            f"data has {k} series, past the limit of {MOST_SERIES} for Johansen's tables: "
            "use fewer, or give a VECM its rank."
        )
    return {
        "trace": with_critical_values(regression.trace, "trace", case),
        "max": with_critical_values(regression.maximal, "max", case),
    }


def deciding_tests(regression: ReducedRank, case: str | None) -> dict[str, RankTests]:
    """The tests that decide the rank. For a `case` that was left open, `regression` has a constant.

    The tables of that case hold only for series that drift. With no drift they find too many relations, so
    the constant is then restricted.
    """
    if case or regression.drifts:
        return rank_tests(regression, case or "constant")
    case = "restricted_constant"
    return rank_tests(ReducedRank(regression.y, regression.lags, case, regression.whole), case)
