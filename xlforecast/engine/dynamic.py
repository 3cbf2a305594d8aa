"""Dynamic forecasts: where x holds lags of y, each forecast becomes a regressor of the later ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, interpolated
from xlforecast.engine.ensemble.adjusted import Widened
from xlforecast.engine.model import Distribution, Fit, Normal, Student
from xlforecast.engine.own_lags import Paired
from xlforecast.engine.preprocessing.transform import BoxCox, TransformedFit
from xlforecast.engine.runaway import AFTER_A_JUMP, runaway_error, steps_on_scale
from xlforecast.engine.runtime.timeout import check_time
from xlforecast.errors import FormulaError

MOST_VALUES = 1000  # steps x series


class OwnLags(NamedTuple):
    """Data whose regressors include lags of y, with the transform that the model applies to each series."""

    data: Paired
    first: int
    """The row of `data` that the model starts in."""
    transforms: Sequence[BoxCox | None]


@dataclass(frozen=True, eq=False)
class Feedback:
    """The h forecasts after a model's first n periods, fed back into x. Arrays are by step and series."""

    own: OwnLags
    n: int
    h: int
    forecast: Callable[[Array], Array]
    """The model's forecasts, on its own scale, given the rows of x that follow the origin."""

    @cached_property
    def _history(self) -> Array:
        return np.column_stack([interpolated(y) for y in self.own.data.y[: self.own.first + self.n].T])

    @cached_property
    def _scaled(self) -> Array:
        """The sample on the model's scale."""
        pairs = zip(self.own.transforms, self._history[-self.n :].T, strict=True)
        return np.column_stack([transform.forward(y) if transform else y for transform, y in pairs])

    def _in_units(self, forecasts: Array) -> Array:
        pairs = zip(self.own.transforms, forecasts.T, strict=True)
        return np.column_stack([transform.nearest_inverse(z) if transform else z for transform, z in pairs])

    def _regressors(self, forecasts: Array) -> Array:
        y = np.vstack((self._history, self._in_units(forecasts)))
        x = self.own.data.x[len(self._history) :][: self.h]
        if len(self.own.data.lags) == x.shape[1]:
            x = np.zeros((self.h, x.shape[1]))
        x = np.column_stack([interpolated(each) if np.isfinite(each).any() else each for each in x.T])
        for lag in self.own.data.lags:
            x[:, lag.column] = lag.last(y, self.h)[: len(x)]
        return x

    @cached_property
    def x(self) -> Array:
        """The future rows of x, with each lag of y filled in from the forecasts before it."""
        if self.h * len(self.own.transforms) > MOST_VALUES:
            raise FormulaError(
                f"With lags of y in x, a forecast has a limit of {MOST_VALUES:,} values: lower h."
            )
        forecasts = np.tile(self._scaled[-1], (self.h, 1))
        for step in range(0, self.h, delay := min(lag.rule.delay for lag in self.own.data.lags)):
            check_time()
            forecasts[step : step + delay] = self.forecast(self._regressors(forecasts))[step : step + delay]
            self.refuse_runaway(forecasts[: step + delay])
        return self._regressors(forecasts)

    def refuse_runaway(self, forecasts: Array, se: Array | float = 0.0) -> None:
        """Refuse explosive forecasts, as from a root above 1 or from log y regressed on lags of y itself."""
        is_mixed = not all(lag.is_linear_under(self.own.transforms[lag.series]) for lag in self.own.data.lags)
        past, ahead = (self._history, self._in_units(forecasts)) if is_mixed else (self._scaled, forecasts)
        data, end = self.own.data, len(self._history) + len(ahead)
        x = data.x[:end, data.exogenous] if len(data.x) >= end else None
        steps = (
            steps_on_scale(y, own, 0.0 if is_mixed else se, x) for y, own in zip(past.T, ahead.T, strict=True)
        )
        safe = max(1, min(steps))  # the first rests on no forecast
        if safe < len(ahead):
            alike = "transform y and its lags alike, as with TS_LAG(BOXCOX(y, 0)) and transform=log"
            raise runaway_error(
                safe, "With lags of y in x, the forecasts", alike if is_mixed else AFTER_A_JUMP
            )

    @cached_property
    def _multipliers(self) -> Array:
        """The total effect of an error in each forecast on every forecast, by finite differences."""
        forecasts = self.forecast(self.x)
        increments = 1e-4 * np.abs(np.vstack((forecasts, self._scaled))).max(axis=0)
        direct = np.zeros((forecasts.size,) * 2)
        for i, (step, series) in enumerate(np.ndindex(forecasts[:-1].shape)):
            check_time()
            moved = forecasts.copy()
            moved[step, series] += increments[series]
            direct[i] = (self.forecast(self._regressors(moved)) - forecasts).ravel() / increments[series]
        steps = np.arange(forecasts.size) // forecasts.shape[1]
        return np.linalg.inv(np.eye(len(direct)) - direct * (steps[:, None] < steps))

    def propagate(self, errors: Array) -> Array:
        """Turn a stack of forecast errors with x known into errors with the lags in x forecast too."""
        flat = errors.reshape(len(errors), -1)
        passed = np.where(np.isnan(flat), np.nan, np.nan_to_num(flat) @ self._multipliers)
        return passed.reshape(errors.shape)

    def widening(self, shocks: Array) -> Array:
        """The factor on the standard errors. `shocks` stacks each independent shock's effect with x known."""
        own, whole = (np.linalg.norm(each, axis=0) for each in (shocks, self.propagate(shocks)))
        return np.asarray(np.divide(whole, own, out=np.ones(own.shape), where=own > 0))


@dataclass(frozen=True, kw_only=True, eq=False)
class RecursiveFit(Fit):
    """A fit with lags of y among its regressors, which it forecasts and never reads after the origin."""

    inner: Fit
    x: Array
    own: OwnLags

    def _with_future_x(self, x: Array) -> Fit:
        return self.inner.apply(self.y, np.vstack((self.x[: len(self.y)], x)))

    def ahead(self, h: int) -> tuple[Fit, Feedback]:
        """The inner fit with the rows of x that its next h forecasts imply, and their feedback."""

        feedback = Feedback(
            self.own, len(self.y), h, lambda x: self._with_future_x(x).forecast(h).point[:, None]
        )
        return self._with_future_x(feedback.x), feedback

    def forecast(self, h: int) -> Distribution:
        fit, feedback = self.ahead(h)
        known_x = fit.forecast(h)
        up, down = np.split(fit.response_to(np.vstack((np.eye(h), -np.eye(h)))), 2)
        by = feedback.widening(up - down)
        feedback.refuse_runaway(known_x.point[:, None], known_x.se * by)
        if isinstance(known_x, Normal | Student):
            return known_x._replace(se=known_x.se * by)
        return Widened(known_x, by)

    def member_forecasts(self, h: int) -> list[Distribution]:
        return self.ahead(h)[0].member_forecasts(h)

    def simulate(self, innovations: Array) -> Array:
        fit, feedback = self.ahead(innovations.shape[1])
        point = fit.forecast(feedback.h).point
        return point + feedback.propagate(fit.simulate(innovations) - point)

    def apply(self, y: Array, x: Array | None = None) -> "RecursiveFit":
        inner = self.inner.apply(y, x)
        return replace(self, **inner.parts(), inner=inner, x=self.x if x is None else x)

    @property
    def one_step(self) -> Array:
        return self.inner.one_step


def recursive(fit: Fit, x: Array, data: Paired, first: int) -> Fit:
    """Wrap a fit so that it forecasts any columns of x that are lags of y. A transform stays outside."""
    if not data.lags:
        return fit
    inner, transform = (fit.inner, fit.transform) if isinstance(fit, TransformedFit) else (fit, None)
    around = RecursiveFit(**inner.parts(), inner=inner, x=x, own=OwnLags(data, first, [transform]))
    return replace(fit, inner=around) if isinstance(fit, TransformedFit) else around
