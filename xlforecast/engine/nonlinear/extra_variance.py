"""The forecast variance that simulating a fitted nonlinear equation leaves out.

The constants were chosen on simulated series and on half of the M3 competition's.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array

# A coefficient makes the residuals look smaller and later errors larger, each by 1/n (Akaike, 1970).
_PER_COEFFICIENT = 2.0
# A third of what a straight line has, and about half of what a random walk usually has.
_FULLY_PERSISTENT = 1 / 30
_SHORT = 50  # estimates from this many values age twice as fast


class ExtraVariance(NamedTuple):
    """Extra variance for parameter uncertainty, and for mean reversion that the series does not show."""

    inflation: float
    """The share by which parameter uncertainty raises the variance."""
    persistence: float
    """From 0 for a series that keeps crossing its mean, to 1 for a trend or a random walk."""
    ageing: float
    """The share of the variance that each step ahead adds, at a persistence of 1."""
    lag: int
    drift: float
    """The naive forecast, which the model's is compared with, is the value `lag` periods before plus this."""

    @classmethod
    def of(cls, y: Array, lags: Iterable[int], coefficients: float, ageing: float) -> "ExtraVariance":
        """`ageing` is the share of variance added n steps ahead, for a long history of n values."""
        n, z = len(y), (y - y.mean()) / (y.std() or 1.0)
        sums = z.cumsum() / n  # as in the KPSS statistic
        spreads = {lag: round(float(np.var(z[lag:] - z[:-lag])), 9) for lag in sorted({1, *lags})}
        lag = min((lag for lag in spreads if lag == 1 or 2 * lag <= n), key=spreads.__getitem__)
        return cls(
            _PER_COEFFICIENT * coefficients / (n - max(spreads)),
            min(float(np.mean(sums**2)) / _FULLY_PERSISTENT, 1.0),
            ageing / n * (1 + _SHORT / n),
            lag,
            float(np.mean(y[lag:] - y[:-lag])),
        )

    def weights(self, y: Array, paths: Array, innovations: Array) -> Array:
        """For each step, the multiple of `walk(innovations)` that gives the paths the variance they lack."""
        steps = np.ascontiguousarray(paths.T)
        mean, ahead = steps.mean(axis=1), np.arange(len(steps))
        naive = np.resize(y[-self.lag :], len(steps)) + self.drift * (1 + ahead // self.lag)
        lacking = steps.var(axis=1) * (self.inflation + self.persistence * self.ageing * (1 + ahead))
        lacking += self.persistence * (mean - naive) ** 2
        shared = np.mean((steps - mean[:, None]) * np.ascontiguousarray(walk(innovations).T), axis=1)
        return np.asarray(np.copysign(np.sqrt(shared**2 + lacking), shared) - shared)


def walk(innovations: Array) -> Array:
    """Each row's running sum, scaled to unit variance: an error that lasts, as that of a wrong level does."""
    sums = innovations.cumsum(axis=1)
    sums /= np.sqrt(np.arange(1, sums.shape[1] + 1))
    return sums
