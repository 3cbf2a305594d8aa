"""AUTO's specification and fit. The package's docstring lists the steps."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, is_constant, observed, observed_at, padded
from xlforecast.engine.auto import pool, slow_movers, zeros
from xlforecast.engine.auto.calibration import calibrated, calibrated_paths
from xlforecast.engine.auto.effects import Effects, estimate_effects, regressors_pass_bic
from xlforecast.engine.ensemble.adjusted import Widened
from xlforecast.engine.ensemble.combination import Combination, CombinedFit, without_gaps
from xlforecast.engine.model import Distribution, Fit, Missing, Model, SeasonalModel
from xlforecast.engine.validation import not_positive, require_length
from xlforecast.errors import FormulaError

_MOST_USED = 1500  # older values tell these models next to nothing


@dataclass(frozen=True)
class Auto(SeasonalModel):
    """The default forecast: y[t] = c[t] + z[t], or c[t] z[t], and 0 in a period that is always closed.

    c is the effect of the regressors and the cycle. z, the adjusted series, follows a `Combination`.
    """

    takes_regressors = True
    missing_values = Missing.FILL

    members: tuple[Model, ...]
    """The models to combine. If empty, `pool.choose` picks them."""
    period: int
    cycle: float | None = None
    """A second, longer season. It need not be a whole number of periods."""
    harmonics: int | None = None
    effects: str | None = None
    additive_only: bool = False
    """For transformed data, whose ratios and whose zero mean nothing."""
    is_calibrated: bool = True
    """False where the intervals come from past errors instead: interval=bootstrap or empirical."""
    combine: str = "mean"

    def fit(self, y: Array, x: Array | None = None) -> "AutoFit":
        require_length(observed(y), 2, "A forecast")
        start, notes = self._start(y)
        closed = zeros.closed_periods(y[start:], self.period)
        if closed.any():
            notes.append(
                f"Nothing was ever sold in {closed.sum()} of the season's periods, so they stay at 0."
            )
        recent, recent_x = zeros.as_if_open(y[start:], closed), None if x is None else x[start:]
        effects = self._effects(recent, recent_x, start)
        pattern = effects.between(0, len(recent), recent_x)
        adjusted, filled = without_gaps(pattern.remove(recent), self.period)
        notes += filled
        if self.members:
            inner = Combination(self.members, self.period, self.combine).fit(adjusted)
        else:
            fits, why = pool.choose(adjusted, self.period, self.additive_only, effects.exist)
            inner = Combination(tuple(fits), self.period, self.combine).from_fits([*fits.values()], adjusted)
            notes += why
        model = replace(
            self,
            members=inner.model.members,
            cycle=self.cycle if effects.harmonics else None,
            harmonics=effects.harmonics or self.harmonics,
            effects=effects.kind,
        )
        complete = np.append(interpolated(y)[:start], pattern.restore(adjusted))
        y = np.where(np.isnan(y), complete, y)
        return replace(_run(model, _Adjustments(start, closed, effects), inner, y, x), notes=tuple(notes))

    def _start(self, y: Array) -> tuple[int, list[str]]:
        """The index of the first period to use, past a very long history or the zeros before a launch."""
        start = max(0, len(y) - max(_MOST_USED, 4 * self.period, round(4 * (self.cycle or 0))))
        start = int(observed_at(y[: start + 1])[-1])
        if first := zeros.launch(y[start:]):
            return start + first, [f"The {start + first:,} periods before the first sale were left out."]
        return start, [f"The forecast rests on the last {len(y) - start:,} periods."] if start else []

    def _effects(self, y: Array, x: Array | None, start: int) -> Effects:
        """Decide which effects the series allows, and estimate them. `start` places an error's value."""
        is_positive = bool(np.nanmin(y) > 0)
        if self.effects == "multiplicative" and not is_positive:
            raise not_positive(y, "Multiplicative effects need", "effects=additive", start)
        if self.harmonics and not 2 * self.harmonics < (self.cycle or 0):
            raise FormulaError("harmonics must be under half of cycle: give cycle, or use fewer.")
        is_intermittent = slow_movers.suits(interpolated(y), self.period)
        # With effects removed, intermittent demand could not use TSB. So they must pass BIC.
        if is_intermittent and x is not None and not (self.harmonics or regressors_pass_bic(y, x)):
            return Effects(np.full(x.shape[1], np.nan))
        is_plain = is_intermittent or is_constant(observed(y))
        cycle = 0.0 if is_plain and not self.harmonics else self.cycle or 0.0
        is_free = is_positive and not (self.additive_only or self.effects)
        multiplies = (False, True) if is_free else (self.effects == "multiplicative",)
        return estimate_effects(y, x, self.period, cycle, self.harmonics, multiplies)


class _Adjustments(NamedTuple):
    """What turns the data into the adjusted series: the first period used, closed periods and effects."""

    start: int
    closed: zeros.Closed
    effects: Effects

    def is_open(self, start: int, stop: int) -> Mask:
        return ~self.closed[np.arange(start, stop) % len(self.closed)]


def _run(model: Auto, adjustments: _Adjustments, inner: CombinedFit, y: Array, x: Array | None) -> "AutoFit":
    """The fit on the scale of the data, from `inner`, the fit to the adjusted series."""
    start, n, x = adjustments.start, len(inner.y), None if x is None else x[adjustments.start :]
    errors = adjustments.effects.between(0, n, x).scale(inner.residuals)
    is_open = adjustments.is_open(0, n)
    residuals = padded(np.where(is_open, errors, y[start:] + 0 * errors), len(y))
    return AutoFit(
        model=model,
        method=inner.method,
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=padded(np.where(is_open, inner.innovations, np.nan), len(y)),
        coefficients={f"b{i}": slope for i, slope in enumerate(adjustments.effects.slopes.tolist(), 1)},
        sigma=inner.sigma,
        period=model.period,
        figures=inner.figures,
        adjustments=adjustments,
        inner=inner,
        x=x,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoFit(Fit):
    model: Auto
    adjustments: _Adjustments
    inner: CombinedFit
    """The members' combination, fitted to the adjusted series."""
    x: Array | None
    """The regressors from `adjustments.start` on."""

    @property
    def is_calibrated(self) -> bool:
        """Whether `calibration` applies. Intermittent demand keeps its own distribution."""
        members = self.model.members
        return self.model.is_calibrated and not any(each.is_for_intermittent_demand for each in members)

    def forecast(self, h: int) -> Widened:
        return self._restored(calibrated(self.inner, h) if self.is_calibrated else self.inner.forecast(h))

    def member_forecasts(self, h: int) -> list[Distribution]:
        return [self._restored(each) for each in self.inner.member_forecasts(h)]

    def _restored(self, forecast: Distribution) -> Widened:
        """A forecast of the adjusted series, with the effects put back and closed periods at 0."""
        effects, n = self.adjustments.effects, len(self.inner.y)
        stop = n + len(forecast.point)
        pattern, is_open = effects.between(n, stop, self.x), self.adjustments.is_open(n, stop)
        return Widened(forecast, effects.widening, pattern, is_open)

    def simulate(self, innovations: Array) -> Array:
        inner, forecast = self.inner, self.forecast(innovations.shape[1])
        if self.is_calibrated:
            paths = calibrated_paths(inner, innovations)
        else:  # interval=bootstrap resamples the errors of the combined forecast
            paths = (inner.simulate if self.model.is_calibrated else inner.response_to)(innovations)
        return forecast.restore(paths)

    def apply(self, y: Array, x: Array | None = None) -> "AutoFit":
        start, closed, effects = self.adjustments
        require_length(y, start + (len(closed) if closed.any() else 1), "This fit of AUTO")
        recent = zeros.as_if_open(y[start:], closed)
        adjusted = effects.between(0, len(recent), None if x is None else x[start:]).remove(recent)
        try:
            inner = self.inner.apply(adjusted)
        except FormulaError:  # its own sentence would be about a model and values that the user never saw
            raise FormulaError(
                "One of AUTO's models cannot run on over these values without a new fit: "
                "use TS_BACKTEST with refit=yes, or name a model such as THETA."
            ) from None
        return _run(self.model, self.adjustments, inner, y, x)
