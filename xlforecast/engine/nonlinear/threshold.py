"""Threshold autoregression: the regimes, the search for the threshold, and the model."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, is_constant, padded
from xlforecast.engine.criteria import criterion, gaussian_loglik
from xlforecast.engine.model import AutomaticChoice, Model
from xlforecast.engine.nonlinear.base import (
    ExplosionBound,
    ExtraVariance,
    NonlinearFit,
    Standardised,
    fit_capping_spike,
)
from xlforecast.engine.qr import lag_columns, lag_table
from xlforecast.engine.rounding import drop_rounding
from xlforecast.engine.validation import limit_length, refuse_regressors, require_length
from xlforecast.errors import FormulaError

MOST_ORDER = 60
TRIM = 0.15

_USUAL_ORDER, _USUAL_DELAY = 13, 6
_MOST_CELLS = 5_000_000  # observations x lags
_MOST_COMPARED = 100_000  # observations x lags, in an automatic choice
_MOST_TRIED = 40
_AGEING = 5.0  # more than NNAR's: a trend leaves one regime behind, and the other has seen only its end


class Regime(NamedTuple):
    """The specification of one regime's autoregression."""

    name: str
    order: int
    fixed: dict[str, float]
    """The fixed coefficients of both regimes, by key."""
    sigma: float | None

    @property
    def keys(self) -> list[str]:
        return [f"{self.name}_intercept", *(f"{self.name}_ar{lag}" for lag in range(1, self.order + 1))]

    @property
    def free(self) -> list[str]:
        return [key for key in self.keys if key not in self.fixed]

    @property
    def _fixed_values(self) -> Array:
        return np.array([self.fixed.get(key, math.nan) for key in self.keys])

    def _centre(self, data: Standardised) -> float:
        """What y is centred on. Only a free intercept can make up for centring."""
        return 0.0 if self.keys[0] in self.fixed else data.centre

    def table(self, data: Standardised, start: int) -> Array:
        """The regressors of the free coefficients, and then y less the fixed terms."""
        z = data.z + (data.centre - self._centre(data)) / data.unit
        table, fixed = lag_table(z, range(1, self.order + 1), start), self._fixed_values
        fixed[0] /= data.unit
        table[:, -1] -= table[:, :-1] @ np.nan_to_num(fixed)
        return table[:, np.append(np.isnan(fixed), True)]

    def estimate(self, data: Standardised, rows: Array) -> tuple[Array, Array]:
        """The intercept and slopes from its `rows` of `table`, and their covariance over sigma^2."""
        values, centre = self._fixed_values, self._centre(data)
        free, root = np.isnan(values), np.zeros((len(values), len(self.free)))
        values[free], root[free] = data.solve(rows)
        if free[0]:
            values[0] = data.unit * values[0] + centre * (1 - values[1:].sum())
            root[0] = data.unit * root[0] - centre * root[1:].sum(axis=0)
        return values, (root / data.unit) @ (root / data.unit).T


def least_rows(free: int | Array) -> int | Array:
    """The fewest observations of a searched regime, which would otherwise be tiny and overfitted."""
    return 2 * free + 1


class Splits(NamedTuple):
    """Every candidate threshold for one delay, with the regressions on both sides of it."""

    thresholds: Array
    counts: Array
    """How many rows are at or below each threshold."""
    n: int
    low: Array
    high: Array
    """Each regime's residual sum of squares: at [i, j], for threshold i and the first j regressors."""
    rounding: float
    """The mean square that rounding would leave in an exact fit."""

    @classmethod
    def of(
        cls, model: "Threshold", y: Array, data: Standardised, tables: list[Array], delay: int
    ) -> "Splits":
        n = len(tables[0])
        before = lag_columns(y, [delay], len(y) - n)[:, 0]
        ranks = np.argsort(before, kind="stable")
        before, margin = before[ranks], data.negligible * data.unit
        if model.threshold is None:
            counts = np.flatnonzero(np.diff(before) > margin) + 1
            counts = counts[np.minimum(counts, n - counts) >= round(model.trim * n, 9)]
            thresholds = before[counts - 1]
        else:
            thresholds = np.array([model.threshold])
            counts = np.searchsorted(before, thresholds + margin, "right")
        low, high = (
            np.pad(data.nested_squares(rows), ((1, 0), (0, 0)))
            for rows in (tables[0][ranks], tables[1][ranks[::-1]])
        )
        return cls(thresholds, counts.astype(float), n, low[counts], high[n - counts], data.negligible**2)

    def best(self, low: int, high: Sequence[int]) -> list[int | None]:
        """The index of the least-squares threshold, for `low` coefficients and for each count in `high`."""
        totals = np.maximum(self.low[:, [low]] + self.high[:, high], self.n * self.rounding)
        totals[self.counts < least_rows(low)] = math.inf
        totals[self.n - self.counts[:, None] < least_rows(np.array(high))] = math.inf
        least = totals.min(axis=0, initial=math.inf)
        if not np.isfinite(least).any():
            return [None] * len(high)
        # Of those that tie, the most even: rounding must not decide.
        imbalance = np.abs(2 * self.counts - self.n)[:, None]
        places = np.where(totals <= least * (1 + 1e-10), imbalance, math.inf).argmin(axis=0).tolist()
        return [place if each < math.inf else None for place, each in zip(places, least, strict=True)]

    def score(self, name: str, split: int, free: tuple[int, int], sigmas: Sequence[float | None]) -> float:
        """The criterion `name`, with a variance for each regime. Any fixed `sigmas` are standardised."""
        squares = self.low.item(split, free[0]), self.high.item(split, free[1])
        count, pooled = int(self.counts[split]), max(sum(squares) / self.n, self.rounding)
        # One exact regime would have an endless likelihood, whatever it did to the other.
        loglik = sum(
            gaussian_loglik(each if each > n * self.rounding else n * pooled, n, sigma)
            for each, n, sigma in zip(squares, (count, self.n - count), sigmas, strict=True)
            if n
        )
        k = sum(free) + sum(sigma is None for sigma in sigmas) + 1
        return criterion(name, loglik, k, max(self.n, k + 2))


class _Estimates(NamedTuple):
    threshold: float
    delay: int
    boundary: float
    """The threshold and a little more, so that rounding cannot lift a value over it."""
    equations: Array
    """A row for each regime: the intercept, then the slopes, padded with zeros to the model's memory."""
    sigmas: Array
    sigma: float
    covariance: Array
    """The covariance of the free coefficients."""
    bound: ExplosionBound
    extra_variance: ExtraVariance | None = None

    @property
    def memory(self) -> int:
        return int(self.equations.shape[1]) - 1

    def one_step(self, y: Array) -> tuple[Array, Indices]:
        """The forecast and the regime of each period after the first `memory`."""
        table = lag_table(y, range(1, self.memory + 1), self.memory)[:, :-1]
        regimes = (table[:, self.delay] > self.boundary).astype(np.int64)
        return np.choose(regimes, self.equations @ table.T), regimes


@dataclass(frozen=True)
class Threshold(Model):
    """Self-exciting threshold autoregression (SETAR) with two regimes. Tong and Lim (1980).

        y[t] = c[j] + a[j,1] y[t-1] + ... + a[j,p] y[t-p] + sigma[j] e[t]

    j is the low regime if y[t-delay] <= threshold, and else the high one. Estimated by least squares.
    """

    takes_lags = True

    order: tuple[int, int] | None = None
    delay: int | None = None
    threshold: float | None = None
    trim: float = TRIM
    method: str = "simulation"
    sigma: float | None = None
    low_sigma: float | None = None
    high_sigma: float | None = None
    fixed: tuple[tuple[str, float], ...] = ()
    criterion: str | None = None
    max_p: int | None = None
    max_delay: int | None = None
    outliers: str = "cap"

    @property
    def name(self) -> str:
        return "TAR({},{})".format(*self.order) if self.order else "TAR"

    @property
    def regimes(self) -> list[Regime]:
        parts = zip(("low", "high"), self.order or (0, 0), (self.low_sigma, self.high_sigma), strict=True)
        return [Regime(name, order, dict(self.fixed), sigma or self.sigma) for name, order, sigma in parts]

    def fit(self, y: Array, x: Array | None = None) -> "ThresholdFit":
        refuse_regressors(x, "TAR")
        for key, _ in self.fixed:
            if not any(key in regime.keys for regime in self.regimes):
                raise FormulaError(f"{self.name} has no {key}: remove it, or raise order.")
        return fit_capping_spike(self._fit, y, self.outliers)

    def _fit(self, y: Array) -> "ThresholdFit":
        if self.order is None or self.delay is None:
            return self._chosen(y)
        fit = _run(self, self._estimate(y, self.delay), y)
        return replace(fit, notes=(*fit.notes, *self._linearity_note(fit), *fit.explosion_note()))

    def _require_rows(self, y: Array, start: int) -> None:
        is_searched = self.threshold is None or self.order is None
        rows = [
            least_rows(len(each.free)) if is_searched else len(each.free) + (each.sigma is None)
            for each in replace(self, order=self.order or (1, 1)).regimes
        ]
        cure = "lower order or delay" if self.order or self.delay else ""
        require_length(y, start + max(int(sum(rows)), 1), self.name, cure)
        _check_size(y, start)

    def _chosen(self, y: Array) -> "ThresholdFit":
        """Fit the best orders and delay whose forecasts keep to the data's scale, or else do not explode."""
        fits = []
        for order, delay in self._ranked(y)[:_MOST_TRIED]:
            model = replace(self, order=order, delay=delay, criterion=None, max_p=None, max_delay=None)
            with suppress(FormulaError):  # the whole sample may have no split where a part of it had
                fits.append(_run(model, model._estimate(y, delay), y))
                if not (fits[-1].leaves_scale(or_spreads=True) or fits[-1].explosion_note()):
                    best = fits[-1]
                    break
        else:
            if not fits:
                raise self._no_split()
            best = next((fit for fit in fits if not fit.explosion_note()), fits[0])
        fit = best.model._fit(y)
        what = "delay was" if self.order else "orders were" if self.delay else "orders and the delay were"
        passed_over = "" if best is fits[0] else ", passing over better fits that leave the data's scale"
        note = AutomaticChoice(f"The {what} chosen automatically{passed_over}.")
        return replace(fit, notes=(note, *fit.notes))

    def _ranked(self, y: Array) -> list[tuple[tuple[int, int], int]]:
        """The orders and delays sorted by the criterion, each at its best threshold, on a common sample."""
        most = min(_USUAL_ORDER, max(len(y) // 8, 1)) if self.max_p is None else self.max_p
        last_delay = self.delay or self.max_delay or min(_USUAL_DELAY, max(len(y) // 16, 1))
        widest = replace(self, order=self.order or (most, most))
        start = max(last_delay, *(regime.order for regime in widest.regimes))
        self._require_rows(y, max(self.delay or 1, *(self.order or (0, 0))))
        if self.max_p or self.max_delay:
            require_length(y, 2 * start + 6, "The search", "lower max_p or max_delay")
        if is_constant(y):
            return [(self.order or (0, 0), self.delay or 1)]
        _check_size(y, start)
        y = y[-_MOST_COMPARED // start - start :]
        data, scores = Standardised.of(y), {}
        tables = [regime.table(data, start) for regime in widest.regimes]
        sigmas = [regime.sigma and regime.sigma / data.unit for regime in widest.regimes]
        lows, highs = (range(each.shape[1] - 1 if self.order else 1, each.shape[1]) for each in tables)
        for delay in range(self.delay or 1, last_delay + 1):
            splits = Splits.of(self, y, data, tables, delay)
            for low in lows:
                # With nothing left to search but the delay, a given threshold may leave a regime few rows.
                is_settled = self.order and self.threshold is not None
                for high, split in zip(highs, [0] if is_settled else splits.best(low, highs), strict=True):
                    if split is not None:
                        score = splits.score(self.criterion or "bic", split, (low, high), sigmas)
                        scores[self.order or (low - 1, high - 1), delay] = round(score, 6)
        return sorted(scores, key=scores.__getitem__)

    def _no_split(self) -> FormulaError:
        if self.threshold is not None:
            return FormulaError(
                f"threshold is {self.threshold:g}, which leaves a regime too few observations: "
                "move it towards the middle of the data (as transformed, if it is), or lower order."
            )
        return FormulaError(
            "No threshold leaves both regimes enough observations, as y has too few or too many are equal: "
            "lower trim or order, or use a model without regimes."
        )

    def _estimate(self, y: Array, delay: int) -> _Estimates:
        regimes, data = self.regimes, Standardised.of(y)
        start = max(delay, *(regime.order for regime in regimes))
        self._require_rows(y, start)
        tables, threshold = [regime.table(data, start) for regime in regimes], self.threshold
        is_flat = threshold is None and is_constant(y)
        if is_flat:
            threshold = float(y.max())
        elif threshold is None:
            splits = Splits.of(self, y, data, tables, delay)
            (split,) = splits.best(len(regimes[0].free), [len(regimes[1].free)])
            if split is None:
                raise self._no_split()
            threshold = float(splits.thresholds[split])
        boundary = threshold + data.negligible * data.unit
        is_high = lag_columns(y, [delay], start)[:, 0] > boundary
        members = ~is_high, is_high
        equations, blocks, dfs = np.zeros((2, start + 1)), [], []
        for regime, table, rows, equation in zip(regimes, tables, members, equations, strict=True):
            own = table if is_flat else table[rows]  # a constant has no regimes, so both continue it
            if len(own) < len(regime.free) + (regime.sigma is None):
                raise self._no_split()
            equation[: regime.order + 1], block = regime.estimate(data, own)
            free = [regime.keys.index(key) for key in regime.free]
            blocks.append(block[np.ix_(free, free)])
            dfs.append(int(rows.sum()) - np.count_nonzero(blocks[-1].diagonal()))
        rough = _Estimates(
            threshold, delay, boundary, equations, np.zeros(2), 0.0, np.empty(0), ExplosionBound(1, 1)
        )
        errors = y[start:] - rough.one_step(y)[0]
        squares = [drop_rounding(errors[rows], y)[1] for rows in members]
        sigma = math.sqrt(sum(squares) / max(sum(dfs), 1))
        # A regime that is exact while the other is not has been lucky, and takes the errors of both.
        parts = zip(regimes, squares, dfs, strict=True)
        sigmas = np.array([each.sigma or (math.sqrt(sse / df) if sse else sigma) for each, sse, df in parts])
        if self.low_sigma or self.high_sigma:
            sigma = math.sqrt(np.mean(sigmas[is_high.astype(int)] ** 2))
        low, high = (block * each**2 for block, each in zip(blocks, sigmas, strict=True))
        apart = np.zeros((len(low), len(high)))
        extra_variance = ExtraVariance.of(y, range(1, start + 1), len(low) + len(high) + 1, _AGEING)
        return rough._replace(
            extra_variance=None if any(regime.sigma for regime in regimes) else extra_variance,
            sigmas=sigmas,
            sigma=self.sigma or sigma,
            covariance=np.block([[low, apart], [apart.T, high]]),
            bound=ExplosionBound.of(y, errors, float(sigmas.max())),
        )

    def _linearity_note(self, fit: "ThresholdFit") -> tuple[str, ...]:
        """A note if a linear autoregression has a better BIC, since a search always finds some threshold."""
        if self.fixed or not fit.sigma or any(regime.sigma for regime in self.regimes):
            return ()
        data, memory, n = Standardised.of(fit.y), fit.memory, fit.n_residuals
        squares = data.nested_squares(lag_table(data.z, range(1, memory + 1), memory))[-1, 1:] * data.unit**2
        scores = [criterion("bic", gaussian_loglik(each, n), p + 2, n) for p, each in enumerate(squares)]
        note = "An autoregression with no threshold has a better BIC, so the regimes may be chance."
        return (note,) if min(scores) < fit.statistics["bic"] else ()


def _check_size(y: Array, memory: int) -> None:
    limit_length(len(y), _MOST_CELLS // (memory + 1), f"TAR with {memory} lag{'s' if memory > 1 else ''}")


def _run(model: Threshold, estimates: _Estimates, y: Array) -> "ThresholdFit":
    fitted, which = estimates.one_step(y)
    errors = y[estimates.memory :] - fitted
    drop_rounding(errors, y)
    regimes, logliks = model.regimes, []
    coefficients: dict[str, float] = {}
    figures = {"threshold": estimates.threshold, "delay": estimates.delay}
    for i, regime in enumerate(regimes):
        own = errors[which == i]
        n, squares = drop_rounding(own, y)
        logliks.append(gaussian_loglik(squares, n, regime.sigma) if n else 0.0)
        coefficients |= dict(zip(regime.keys, estimates.equations[i].tolist(), strict=False))
        parts = {"order": regime.order, "n": n, "sigma": float(estimates.sigmas[i])}
        figures |= {f"{regime.name}_{key}": value for key, value in parts.items()}
    free = sum(len(regime.free) for regime in regimes)
    notes = []
    if estimates.sigma and not estimates.covariance.diagonal().all():
        notes.append("A lag that adds nothing to the terms before it in its regime has a coefficient of 0.")
    if estimates.sigma and math.isnan(sum(logliks)):
        notes.append("One regime fits exactly, so it takes the sigma of both, and there is no likelihood.")
    return ThresholdFit(
        model=model,
        method=f"SETAR(2;{regimes[0].order},{regimes[1].order}) with a delay of {estimates.delay}, "
        "least squares",
        y=y,
        fitted=y - padded(errors, len(y)),
        residuals=padded(errors, len(y)),
        innovations=padded(errors / np.where(estimates.sigmas, estimates.sigmas, 1.0)[which], len(y)),
        coefficients=coefficients,
        n_estimated=free + sum(regime.sigma is None for regime in regimes) + (model.threshold is None),
        loglik=sum(logliks),
        sigma=estimates.sigma,
        fitdf=max(sum("_ar" in key for key in regime.free) for regime in regimes),
        figures=figures,
        components={"Regime": padded(which.astype(float) + 1, len(y))},
        notes=tuple(notes),
        name=model.name,
        memory=estimates.memory,
        bound=estimates.bound,
        extra_variance=estimates.extra_variance,
        is_skeleton=model.method == "skeleton",
        estimates=estimates,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ThresholdFit(NonlinearFit):
    cure = "try another order or delay"

    model: Threshold
    estimates: _Estimates

    @property
    def covariance(self) -> tuple[list[str], Array]:
        matrix = self.estimates.covariance
        is_known = matrix.diagonal() > 0
        keys = [key for regime in self.model.regimes for key in regime.free]
        return keys, np.where(np.outer(is_known, is_known), matrix, np.nan)

    def _step(self, latest: Array, innovations: Array) -> Array:
        own = self.estimates
        both = own.equations[:, :0:-1].copy() @ latest + own.equations[:, :1]
        both += own.sigmas[:, None] * innovations
        return np.asarray(np.where(latest[-own.delay] > own.boundary, both[1], both[0]))

    def _rerun(self, y: Array) -> "ThresholdFit":
        return _run(self.model, self.estimates, y)
