"""AUTO: take out what is known, average several models of the rest, and calibrate the limits."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, interpolated, is_constant
from xlforecast.engine.auto import pool, zeros
from xlforecast.engine.auto.calibration import calibrated, calibrated_paths
from xlforecast.engine.auto.effects import Effects, estimate_effects, matters
from xlforecast.engine.ensemble.adjusted import Restored
from xlforecast.engine.ensemble.combination import Combination, CombinedFit, without_gaps
from xlforecast.engine.model import Distribution, Fit, Missing, Model, SeasonalModel
from xlforecast.engine.smoothing.croston import Croston
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, ObservationError

_MOST_USED = 1500  # older values tell these models next to nothing


@dataclass(frozen=True)
class Auto(SeasonalModel):
    takes_regressors = True
    missing_values = Missing.FILL

    members: tuple[Model, ...]
    """Empty, to have them chosen."""
    period: int
    cycle: float | None = None
    """A second, longer season. It need not be a whole number of periods."""
    harmonics: int | None = None
    effects: str | None = None
    additive_only: bool = False
    is_calibrated: bool = True
    combine: str = "mean"

    def fit(self, y: Array, x: Array | None = None) -> "AutoFit":
        require_length(y[~np.isnan(y)], 2, "A forecast")
        start, notes = self._start(y)
        closed = zeros.closed_periods(y[start:], self.period)
        if closed.any():
            notes.append(
                f"Nothing was ever sold in {closed.sum()} of the season's periods, so they stay at 0."
            )
        recent, recent_x = zeros.as_if_open(y[start:], closed), None if x is None else x[start:]
        effects = self._effects(recent, recent_x, start)
        pattern = effects.between(0, len(recent), recent_x)
        rest, filled = without_gaps(pattern.remove(recent), self.period)
        if self.members:
            chosen = pool.Pool(list(self.members), [member.fit(rest) for member in self.members], [])
        else:
            chosen = pool.choose(rest, self.period, self.additive_only, not effects.exist)
        inner = Combination(tuple(chosen.members), self.period, self.combine).of(chosen.fits, rest)
        model = replace(
            self,
            members=inner.model.members,
            cycle=self.cycle if effects.harmonics else None,
            harmonics=effects.harmonics or self.harmonics,
            effects=("additive", "multiplicative")[effects.multiplies] if effects.exist else None,
        )
        complete = np.append(interpolated(y)[:start], pattern.restore(rest))
        fit = _run(model, _Frame(start, closed, effects), inner, np.where(np.isnan(y), complete, y), x)
        return replace(fit, notes=(*notes, *filled, *chosen.notes))

    def _start(self, y: Array) -> tuple[int, list[str]]:
        start = max(0, len(y) - max(_MOST_USED, 4 * self.period, round(4 * (self.cycle or 0))))
        start = int(np.flatnonzero(~np.isnan(y[: start + 1]))[-1])
        if first := zeros.launch(y[start:]):
            return start + first, [f"The {start + first:,} periods before the first sale were left out."]
        return start, [f"The forecast rests on the last {len(y) - start:,} periods."] * bool(start)

    def _effects(self, y: Array, x: Array | None, start: int) -> Effects:
        is_positive = bool(np.nanmin(y) > 0)
        if self.effects == "multiplicative" and not is_positive:
            raise ObservationError(
                f"Multiplicative effects need values above zero and {{place}} is {np.nanmin(y):g}: "
                "use effects=additive.",
                start + int(np.nanargmin(y)),
            )
        if self.harmonics and not 2 * self.harmonics < (self.cycle or 0):
            raise FormulaError("harmonics must be under half of cycle: give cycle, or use fewer.")
        kinds = (False, True) if is_positive and not self.additive_only else (False,)
        is_lumpy = pool.is_lumpy(interpolated(y), self.period)
        # Effects would cost intermittent demand its own model, so they have to be clear.
        if is_lumpy and x is not None and not (self.harmonics or matters(y, x)):
            return Effects(np.full(x.shape[1], np.nan))
        is_plain = is_lumpy or is_constant(y[~np.isnan(y)])
        cycle = 0.0 if is_plain and not self.harmonics else self.cycle or 0.0
        kinds = (self.effects == "multiplicative",) if self.effects else kinds
        return estimate_effects(y, x, self.period, cycle, self.harmonics, kinds)


class _Frame(NamedTuple):
    """What lies between the data and the series that the models see."""

    start: int
    closed: zeros.Closed
    effects: Effects

    def is_open(self, start: int, stop: int) -> Array:
        return np.asarray(~self.closed[np.arange(start, stop) % len(self.closed)], float)


def _run(model: Auto, frame: _Frame, inner: CombinedFit, y: Array, x: Array | None) -> "AutoFit":
    start, n, x = frame.start, len(inner.y), None if x is None else x[frame.start :]
    errors = frame.effects.between(0, n, x).scale(inner.residuals)
    is_open = frame.is_open(0, n) > 0
    residuals = np.append(np.full(start, np.nan), np.where(is_open, errors, y[start:] + 0 * errors))
    return AutoFit(
        model=model,
        method=inner.method,
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=np.append(np.full(start, np.nan), np.where(is_open, inner.innovations, np.nan)),
        coefficients={f"b{i}": slope for i, slope in enumerate(frame.effects.slopes.tolist(), 1)},
        n_estimated=0,
        loglik=math.nan,
        sigma=inner.sigma,
        period=model.period,
        figures=inner.figures,
        frame=frame,
        inner=inner,
        x=x,
    )


class _WhileOpen(NamedTuple):
    inner: Restored
    is_open: Array

    @property
    def point(self) -> Array:
        return self.shut(self.inner.point)

    @property
    def se(self) -> Array:
        return self.shut(self.inner.se)

    def quantile(self, probability: float) -> Array:
        return self.shut(self.inner.quantile(probability))

    def shut(self, values: Array) -> Array:
        return np.where(self.is_open, values, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoFit(Fit):
    model: Auto
    frame: _Frame
    inner: CombinedFit
    x: Array | None
    """From the first period that the models see."""

    @property
    def is_calibrated(self) -> bool:
        """Intermittent demand has limits of its own: nothing, or a size like the past ones."""
        return self.model.is_calibrated and not any(isinstance(each, Croston) for each in self.model.members)

    def forecast(self, h: int) -> _WhileOpen:
        return self.restored(calibrated(self.inner, h) if self.is_calibrated else self.inner.forecast(h))

    def restored(self, future: Distribution) -> _WhileOpen:
        """A forecast of the series that the models see, as one of the data."""
        effects, n = self.frame.effects, len(self.inner.y)
        stop = n + len(future.point)
        inner = Restored(future, effects.between(n, stop, self.x), effects.widening)
        return _WhileOpen(inner, self.frame.is_open(n, stop))

    def simulate(self, innovations: Array) -> Array:
        inner, future = self.inner, self.forecast(innovations.shape[1])
        if self.is_calibrated:
            paths = calibrated_paths(inner, innovations)
        else:  # interval=bootstrap resamples the errors of the combined forecast
            paths = (inner.simulate if self.model.is_calibrated else inner.answer_to)(innovations)
        return future.shut(future.inner.around(paths))

    def apply(self, y: Array, x: Array | None = None) -> "AutoFit":
        start, closed, effects = self.frame
        require_length(y, start + (len(closed) if closed.any() else 1), "This fit of AUTO")
        recent = zeros.as_if_open(y[start:], closed)
        rest = effects.between(0, len(recent), None if x is None else x[start:]).remove(recent)
        try:
            inner = self.inner.apply(rest)
        except FormulaError:  # its own sentence would be about a model and values that the user never saw
            raise FormulaError(
                "One of AUTO's models cannot run on over these values without a new fit: "
                "use TS_BACKTEST with refit=yes, or name a model such as THETA."
            ) from None
        return _run(self.model, self.frame, inner, y, x)
