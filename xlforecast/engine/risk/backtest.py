"""Backtests of VaR: one-day forecasts from a rolling window, and tests of their hits (losses above VaR)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.engine.risk import search
from xlforecast.engine.risk.garch import SHORT_SAMPLE, Garch
from xlforecast.engine.risk.kernels import ERROR, MEAN, VARIANCE
from xlforecast.engine.risk.search import SAMPLE, Estimates
from xlforecast.engine.risk.value_at_risk import LEAST_RETURNS, thin_tail
from xlforecast.engine.runtime.timeout import paced
from xlforecast.errors import FormulaError

BASEL_DAYS = 250
_MOST_WORK = 100_000_000  # fits x window x coefficients
_BATCH = 1_000_000  # values


@dataclass(frozen=True)
class Rolling:
    """Each day's VaR as it would have been forecast the day before, from the `window` returns before it.

        VaR[t] = -(mean[t] + q volatility[t]), where q is the shocks' quantile at 1 - confidence

    `kupiec` and `independence` test the result (Kupiec, 1995; Christoffersen, 1998).
    """

    model: Garch | None
    """None takes the returns as independent, with the window's mean and standard deviation."""
    confidence: float
    window: int
    refit: int = 1
    """The days between fits. In between, the variance follows the returns with the last estimates."""
    is_empirical: bool = False
    """Whether q comes from the window's own shocks: historical simulation, filtered if there is a model."""

    @property
    def least_window(self) -> int:
        return search.least_length(self.model) if self.model else LEAST_RETURNS

    @property
    def _effort(self) -> float:
        """The relative cost of a fit: its coefficients, four times over if it needs several starts."""
        if not self.model:
            return 0.25
        order, n_ar, n_ma, _, _ = self.model.shape
        return len(self.model.places) * (4 if order > 1 or (n_ar and n_ma) else 1)

    def fit(self, y: Array, x: Array | None = None) -> tuple[Array, tuple[str, ...]]:
        """The VaR for each return after the first window, and notes on it."""
        starts = range(0, len(y) - self.window, self.refit)
        if len(starts) * max(self.window, SHORT_SAMPLE) * self._effort > _MOST_WORK:
            raise FormulaError(
                f"A backtest of {len(starts):,} fits to {self.window:,} returns is past the limit of its "
                "size: add days=250 or refit=20, or shorten window."
            )
        var, notes = self._modelled(self.model, y, starts) if self.model else (self._plain(y), ())
        return var, notes + thin_tail(self.window, self.confidence) if self.is_empirical else notes

    def _plain(self, y: Array) -> Array:
        windows = sliding_window_view(y[:-1], self.window)[:: self.refit]
        tail, cutoffs = 1 - self.confidence, []
        for part in np.array_split(windows, min(len(windows), windows.size // _BATCH + 1)):
            if self.is_empirical:
                cutoffs.append(np.quantile(part, tail, axis=1))
            else:
                cutoffs.append(part.mean(axis=1) + STANDARD_NORMAL.inv_cdf(tail) * part.std(axis=1, ddof=1))
        return -np.concatenate(cutoffs)[np.arange(len(y) - self.window) // self.refit]

    def _modelled(self, model: Garch, y: Array, starts: range) -> tuple[Array, tuple[str, ...]]:
        var, n_failed, n_on_bound = np.empty(len(y) - self.window), 0, 0
        estimates: Estimates | None = None
        for first in paced(starts, "raise refit, lower days"):
            sample = y[first : first + self.window]
            try:
                estimates = search.estimate(model, sample, estimates and estimates.x)
            except FormulaError:
                if estimates is None:
                    raise
                n_failed += 1
            space = search.space_for(model, estimates.scaling)
            n_on_bound += bool(((estimates.x == space.lower) != (estimates.x == space.upper)).any())
            extended = y[first : first + self.window + self.refit]
            var[first : first + self.refit] = self._after(model, estimates, extended)
        if not np.isfinite(var).all():
            raise FormulaError(f"The variance of {model.name} overflows on this data: try GARCH(1,1).")
        of, notes = f"of the {len(starts):,} fits", []
        if self.window < SHORT_SAMPLE and (space.lower < space.upper).any():
            notes.append(f"With a window of under {SHORT_SAMPLE} returns, the estimates are rough.")
        if n_on_bound:
            notes.append(f"In {n_on_bound:,} {of}, the persistence or a coefficient was at its limit.")
        if n_failed:
            notes.append(f"{n_failed:,} {of} failed, and the estimates before them were kept.")
        return var, tuple(notes)

    def _after(self, model: Garch, estimates: Estimates, y: Array) -> Array:
        """The VaR for the returns that follow the window at the start of `y`."""
        scaling, _, c = estimates
        if not scaling.start:
            scaling = search.frozen(scaling, search.run(model, scaling, c, y[: self.window])[1])
        work, known = search.run(model, scaling, c, y)[1][:, SAMPLE], self.window - model.shape[1]
        if self.is_empirical:
            pool = work[ERROR, :known] / np.sqrt(work[VARIANCE, :known])
            quantile = float(np.quantile(pool, 1 - self.confidence))
        else:
            quantile = model.shocks(c).quantile(1 - self.confidence)
        cutoffs = work[MEAN, known:] + quantile * np.sqrt(work[VARIANCE, known:])
        return -scaling.centre - scaling.unit * cutoffs


def _loglik(counts: Sequence[int]) -> float:
    """The multinomial log-likelihood at the observed shares. An outcome that never occurred adds nothing."""
    return sum(count * math.log(count / sum(counts)) for count in counts if count)


def kupiec(hits: Mask, confidence: float) -> float:
    """Kupiec's (1995) likelihood ratio. Null hypothesis: the hit rate is 1 - confidence."""
    count, rest = int(hits.sum()), int((~hits).sum())
    return max(
        0.0, 2 * (_loglik((count, rest)) - count * math.log1p(-confidence) - rest * math.log(confidence))
    )


def independence(hits: Mask) -> float:
    """Christoffersen's (1998) likelihood ratio. Null hypothesis: a hit is independent of the day before."""
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    return max(0.0, 2 * (sum(map(_loglik, pairs.tolist())) - _loglik(pairs.sum(axis=0).tolist())))


def traffic_light(hits: Mask, confidence: float) -> str:
    """Basel's zones begin where a sound model has so many hits or fewer with probability 95% and 99.99%."""
    count = int(hits.sum())
    probability = special().bdtr(count, len(hits), 1 - confidence) if count else 0.0
    return "green" if probability < 0.95 else "yellow" if probability < 0.9999 else "red"
