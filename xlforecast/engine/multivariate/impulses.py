"""Impulse responses with their bands, and the decomposition of the forecasts' variance."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.intervals import MOST_DRAWS
from xlforecast.engine.multivariate.bootstrap import refits
from xlforecast.engine.multivariate.process import Process, SystemFit, responses
from xlforecast.engine.runtime.blas import one_thread
from xlforecast.errors import FormulaError

KINDS = ("orthogonal", "plain", "generalized")
_MOST_WORK = 20_000_000_000
_BLOCK = 4_000_000  # values held at once
_STEP = 1e-4  # in standard errors


class Impulses(NamedTuple):
    """Results are by impulse, step and response."""

    kind: str
    is_cumulative: bool
    steps: int

    def of(self, lags: Array, factor: Array) -> Array:
        """For one model or a stack."""
        if self.kind == "plain":
            factor = np.broadcast_to(np.eye(factor.shape[-1]), factor.shape)
        elif self.kind == "generalized":  # Pesaran and Shin (1998)
            factor = factor @ (factor / np.linalg.norm(factor, axis=-1, keepdims=True)).swapaxes(-1, -2)
        values = responses(lags, factor, self.steps)
        return values.cumsum(axis=-2) if self.is_cumulative else values

    def bootstrap(self, fit: SystemFit, paths: int, seed: int, is_corrected: bool) -> Array:
        if paths * self.steps * fit.y.shape[1] ** 2 > MOST_DRAWS:
            raise FormulaError(
                f"The bootstrap is past the limit of {MOST_DRAWS:,} responses: lower paths or h, "
                "or add interval=normal."
            )
        with one_thread():
            return np.concatenate([self.of(*draws) for draws in refits(fit, paths, seed, is_corrected)])

    def standard_errors(self, fit: SystemFit) -> Array:
        """By the delta method: the slopes along independent directions of one standard error each."""
        lags, factor = fit.process.lags, fit.process.factor
        width, k = lags.shape
        if (width * k) ** 2 * k * self.steps > _MOST_WORK:
            raise FormulaError("The bands are past the limit of their size: lower h, or add interval=none.")
        root, spread = fit.root[-width:, -width:], 1 / np.sqrt(len(fit.rows))
        below = [(i, j) for i in range(k) for j in range(i + 1)]
        count, size = width * k + len(below), max(1, _BLOCK // (k * k * (self.steps + width)))
        variances = np.zeros((k, self.steps, k))
        for first in range(0, count, size):
            directions = range(first, min(first + size, count))
            of_lags, of_factor = np.zeros((len(directions), width, k)), np.zeros((len(directions), k, k))
            for move, direction in enumerate(directions):
                if direction < width * k:
                    of_lags[move] = np.outer(root[:, direction // k], factor[:, direction % k])
                else:  # Bartlett's decomposition of a sample covariance
                    i, j = below[direction - width * k]
                    of_factor[move, :, j] = factor[:, i] * spread / (np.sqrt(2) if i == j else 1)
            up, down = (self.of(lags + by * of_lags, factor + by * of_factor) for by in (_STEP, -_STEP))
            variances += (((up - down) / (2 * _STEP)) ** 2).sum(axis=0)
        return np.asarray(np.sqrt(variances))


def variance_shares(process: Process, h: int) -> Array:
    """By shock, step and series: the shares in the variance of the forecast so many steps ahead."""
    parts = ((responses(process.lags, process.factor, h) / process.sigmas) ** 2).cumsum(axis=1)
    return np.asarray(parts / parts.sum(axis=0))
