"""AUTO's specification and fit. The package's docstring lists the steps."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima.models import MOST_REGRESSORS
from xlforecast.engine.arrays import Array, Indices, has_gaps, interpolated, observed, observed_at, padded
from xlforecast.engine.auto import findings, pool, young
from xlforecast.engine.auto.adjustment import Adjustment, Ahead
from xlforecast.engine.auto.calibration import Calibration, calibrated_paths
from xlforecast.engine.auto.preparation import adjust
from xlforecast.engine.auto.sales import opening_times, zeros
from xlforecast.engine.auto.search import WEEKS, Search
from xlforecast.engine.calendar.terms import Periods, Spans, is_festive
from xlforecast.engine.ensemble.combination import Combination, CombinedFit, CombinedForecast
from xlforecast.engine.model import Distribution, Fit, Missing, Model, SeasonalModel
from xlforecast.engine.runtime.blas import one_thread
from xlforecast.engine.validation import limit_columns, not_positive, require_length
from xlforecast.errors import FormulaError

_MOST_USED = 1500  # older values tell these models next to nothing
_MEMORY = 20  # periods, over which the size of the errors is remembered; for days and hours, six seasons


@dataclass(frozen=True)
class Auto(SeasonalModel):
    """The default forecast: y[t] = c[t] + z[t], or c[t] z[t], and 0 in a period that is always closed.

    c is the effect of the regressors, the calendar, the cycle and any anomalies. z, the adjusted series,
    follows a `Combination`.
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
    country: str | None = None
    """The code of the public holidays, "none", or None to find them from the data."""
    outliers: str | None = None
    """With "keep", nothing is set aside."""
    additive_only: bool = False
    """For transformed data, whose ratios and whose zero mean nothing."""
    is_calibrated: bool = True
    """False where the intervals come from past errors instead: interval=bootstrap or empirical."""
    combine: str = "mean"
    periods: Periods | None = field(default=None, repr=False)
    minor: tuple[int, ...] = ()
    """The regressors of which little is expected."""
    is_measure: bool = False
    """Whether the series is known to be a level or an average, so that an absent value is no 0."""

    def shrinking(self, columns: tuple[int, ...]) -> "Auto":
        return replace(self, minor=columns)

    @one_thread()
    def fit(self, y: Array, x: Array | None = None) -> "AutoFit":
        require_length(observed(y), 2, "A forecast")
        limit_columns(x, MOST_REGRESSORS)
        fit = self._fit_from(*self._start(y), y, x)
        # A season in units, which several members have, would outlive a collapse of the level.
        may_cut = self.outliers != "keep" and not self.additive_only and x is None
        if may_cut and (count := zeros.collapse(fit.y[fit.start :], self.period)):
            later = observed_at(y)[observed_at(y) >= fit.start + count]
            if len(later) > 2 and not any(each.left for each in fit.adjustment.cleaning.found):
                return self._fit_from(int(later[0]), [findings.collapse(self.text(int(later[0])))], y, x)
        return fit

    def _fit_from(self, start: int, notes: list[str], y: Array, x: Array | None) -> "AutoFit":
        recent, cleans = y[start:], self.outliers != "keep"
        own_x = np.empty((len(recent), 0)) if x is None else x[start : len(y)]
        adjustment = adjust(recent, own_x, y[:start], self._search(recent, start), self.additive_only)
        values = adjustment.values[-pool.window(self.period, self.cycle, adjustment) :]
        if self.members:
            inner = Combination(self.members, self.period, self.combine).fit(values)
        else:
            fits, why = pool.choose(values, self.period, self.cycle, adjustment, self.additive_only, cleans)
            inner = Combination(tuple(fits), self.period, self.combine).from_fits([*fits.values()], values)
            notes += why
        notes += findings.notes(adjustment, self.period, self.cycle, lambda t: self.text(start + t))
        if has_gaps(y):
            t = np.arange(len(recent))
            filled = adjustment.effects.at(t, own_x).total.restore(adjustment.filled) * adjustment.is_open(t)
            y = np.where(np.isnan(y), np.append(interpolated(y)[:start], filled), y)
        fit = _run(
            replace(self, members=inner.model.members), start, adjustment, adjustment.values, inner, y, x
        )
        return replace(fit, notes=tuple(notes))

    def text(self, t: int) -> str:
        return self.periods.text(t) if self.periods else f"period {t + 1}"

    def _start(self, y: Array) -> tuple[int, list[str]]:
        """The index of the first period to use, past a very long history or a launch."""
        cycles = 10 if self.period > 7 else 6
        start = max(0, len(y) - max(_MOST_USED, 4 * self.period, round(cycles * (self.cycle or 0))))
        start = int(observed_at(y[: start + 1])[-1])
        notes = [f"The forecast rests on the last {len(y) - start:,} periods."] if start else []
        first = zeros.launch(y[start:], self.period)
        if first and opening_times.off_season(y[start:], self.period) is None:
            start += first
            notes = [f"The {start:,} periods before sales began or restarted were left out."]
        is_by_days = self.cycle and self.period != WEEKS  # whose first values the screen judges as any other
        may_open = self.outliers != "keep" and not (self.additive_only or is_by_days)
        if may_open and (count := young.opening(y[start:], self.period, is_festive(self._later(start), 3))):
            notes.append(findings.opening(y[start:], count, lambda t: self.text(start + t)))
            start += count
        return start, notes

    def _later(self, start: int) -> Periods | None:
        return self.periods and _Later(self.periods, start)

    def _search(self, y: Array, start: int) -> Search:
        if self.effects == "multiplicative" and np.nanmin(y) <= 0:
            raise not_positive(y, "Multiplicative effects need", "effects=additive", start)
        if self.harmonics and not 2 * self.harmonics < (self.cycle or 0):
            raise FormulaError("harmonics must be under half of cycle: give cycle, or use fewer.")
        if self.harmonics and len(observed(y)) < 2 * self.harmonics + 5:
            raise FormulaError(f"The data is too short for {self.harmonics} harmonics: use fewer.")
        is_free = not (self.additive_only or self.effects)
        multiplies = (False, True) if is_free else (self.effects == "multiplicative",)
        periods = self._later(start)
        if self.country not in (None, "none") and not (periods and periods.length):
            raise FormulaError("country needs dates: select them with y, or remove country.")
        return Search(
            self.period,
            self.cycle or 0.0,
            self.harmonics,
            multiplies,
            periods,
            self.country,
            self.minor,
            self.outliers != "keep",
            self.is_measure,
        )


class _Later(NamedTuple):
    """`Periods` that are counted from a later one."""

    periods: Periods
    start: int

    @property
    def length(self) -> float:
        return self.periods.length

    def spans(self, t: Indices) -> Spans:
        return self.periods.spans(t + self.start)

    def text(self, t: int) -> str:
        return self.periods.text(t + self.start)


def _run(
    model: Auto,
    start: int,
    adjustment: Adjustment,
    values: Array,
    inner: CombinedFit,
    y: Array,
    x: Array | None,
) -> "AutoFit":
    """The fit on the scale of the data, from `inner`, the fit to the end of the adjusted `values`."""
    n, x = len(y) - start, None if x is None else x[start:]
    t, errors = np.arange(n), padded(inner.residuals, n)
    if len(inner.y) < n:  # the members' estimates also serve for the values before their window
        with suppress(FormulaError):
            errors = np.where(np.isnan(errors), inner.apply(values).residuals, errors)
    residuals = padded(y[start:] - adjustment.restore(values - errors, t, x), len(y))
    return AutoFit(
        model=model,
        method=inner.method,
        y=y,
        fitted=y - residuals,
        residuals=residuals,
        innovations=padded(np.where(adjustment.is_open(t), errors / (inner.sigma or 1.0), np.nan), len(y)),
        coefficients={f"b{i}": slope for i, slope in enumerate(adjustment.effects.slopes.tolist(), 1)},
        sigma=inner.sigma,
        period=model.period,
        figures=inner.figures,
        start=start,
        adjustment=adjustment,
        inner=inner,
        x=x,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoFit(Fit):
    model: Auto
    start: int
    """The index of the first period that was used."""
    adjustment: Adjustment
    inner: CombinedFit
    """The members' combination, fitted to the end of the adjusted series."""
    x: Array | None
    """The regressors from `start` on."""

    @property
    def is_calibrated(self) -> bool:
        """Whether `calibration` applies. Intermittent demand keeps its own distribution."""
        members = self.model.members
        return self.model.is_calibrated and not any(each.is_for_intermittent_demand for each in members)

    @cached_property
    def _calibration(self) -> Calibration:
        adjustment, n = self.adjustment, len(self.y) - self.start
        m = 1 if self.model.period == WEEKS else self.model.period
        is_known = ~adjustment.cleaning.is_set_aside
        if len(adjustment.closed) != m:  # otherwise the errors' size by place allows for closed periods
            is_known &= adjustment.is_open(np.arange(len(is_known)))
        excess = np.append(np.where(is_known, adjustment.excess, np.nan), np.zeros(n))[
            n - len(self.inner.y) : n
        ]
        return Calibration(
            self.inner, excess, m, max(_MEMORY, 6 * m if self.model.cycle else 0), adjustment.widening
        )

    def _ahead(self, h: int) -> tuple[CombinedForecast, Ahead]:
        forecast = self.inner.forecast(h)
        return forecast, self.adjustment.ahead(len(self.y) - self.start, forecast.point, self.x)

    def forecast(self, h: int) -> Distribution:
        forecast, ahead = self._ahead(h)
        if self.is_calibrated:
            return ahead.restore(self._calibration.apply_to(forecast, ahead.spread, ahead.risks))
        return ahead.restore(forecast)

    def member_forecasts(self, h: int) -> list[Distribution]:
        forecast, ahead = self._ahead(h)
        return list(map(ahead.restore, forecast.members))

    def simulate(self, innovations: Array) -> Array:
        inner, (forecast, ahead) = self.inner, self._ahead(innovations.shape[1])
        if self.is_calibrated:
            calibrated = self._calibration.apply_to(forecast, ahead.spread, ahead.risks)
            return ahead.restore_paths(calibrated_paths(inner, calibrated, innovations))
        # interval=bootstrap resamples the errors of the combined forecast
        return ahead.restore_paths(
            (inner.simulate if self.model.is_calibrated else inner.response_to)(innovations)
        )

    def apply(self, y: Array, x: Array | None = None) -> "AutoFit":
        start, closed, skipped = self.start, self.adjustment.closed, len(self.y) - len(self.inner.y)
        skipped = skipped if len(y) > skipped + len(self.inner.y) // 2 else start
        require_length(y, skipped + (len(closed) if closed.any() else 1), "This fit of AUTO")
        adjusted = self.adjustment.remove(y[start:], None if x is None else x[start:])
        try:
            inner = self.inner.apply(adjusted[skipped - start :])
        except FormulaError:  # its own sentence would be about a model and values that the user never saw
            raise FormulaError(
                "One of AUTO's models cannot run on over these values without a new fit: "
                "use TS_BACKTEST with refit=yes, or name a model such as THETA."
            ) from None
        return _run(self.model, start, self.adjustment, adjusted, inner, y, x)
