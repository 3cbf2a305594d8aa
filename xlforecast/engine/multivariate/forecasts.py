"""The distribution of each series' forecasts."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.dynamic import Feedback, OwnLags
from xlforecast.engine.intervals import MOST_DRAWS, Empirical, Intervals, require_errors, while_enough
from xlforecast.engine.model import Distribution, Normal, Student
from xlforecast.engine.multivariate.process import Process, SystemFit, recur
from xlforecast.engine.runaway import AFTER_A_JUMP, runaway, steps_on_scale
from xlforecast.errors import FormulaError

FEW_ROWS = 4
"""For each coefficient. With more, the limits are the textbook's, as in R and statsmodels."""
_MOST_ORIGINS = 1000
_MOST_STEPS = 100  # later steps take the shape of this one's errors


class Sampled(NamedTuple):
    point: Array
    draws: Array
    """Along the first axis."""

    @property
    def se(self) -> Array:
        return np.asarray(self.draws.std(axis=0, ddof=1))

    def quantile(self, probability: float) -> Array:
        return np.asarray(np.quantile(self.draws, probability, axis=0))


def regressors_ahead(
    process: Process, y: Array, x: Array | None, h: int, own: OwnLags | None
) -> tuple[Array | None, Feedback | None]:
    """x for the h periods after y too, in which any lags of the series come from their forecasts."""
    if x is None or own is None:
        return x, None

    def extended(future: Array) -> Array:
        return np.vstack((x[: len(y)], future))

    feedback = Feedback(own, len(y), h, lambda future: process.forecast(y, extended(future), h))
    return extended(feedback.x), feedback


def futures(
    fit: SystemFit, h: int, intervals: Intervals, own: OwnLags | None, uncertainty: bool | None
) -> list[Distribution]:
    """`uncertainty` is whether to allow for the error in the estimates: by default, if the rows are few."""
    process, k = fit.process, fit.y.shape[1]
    x, feedback = regressors_ahead(process, fit.y, fit.x, h, own)
    points = process.forecast(fit.y, x, h)
    se = known = process.standard_errors(h)
    exogenous = None if x is None else x[: len(fit.y) + h, own.data.exogenous if own else slice(None)]
    safe = min(steps_on_scale(*each, exogenous) for each in zip(fit.y.T, points.T, known.T, strict=True))
    if safe < h and fit.n_estimated:
        raise runaway(safe, "The forecasts of this system", AFTER_A_JUMP)
    is_uncertain = len(fit.rows) <= FEW_ROWS * fit.n_free if uncertainty is None else uncertainty
    if is_uncertain:
        se = fit.standard_errors(x, points)
    if intervals.kind != "normal":
        require_errors(len(fit.rows), intervals.kind)
    if intervals.kind == "bootstrap":
        if (h + process.order) * intervals.paths * k > MOST_DRAWS:
            raise FormulaError(
                f"Simulated limits are past the limit of {MOST_DRAWS:,} for h and lags times paths times "
                "series: lower h or paths."
            )
        # Whole rows keep the errors' correlation. Drawing step by step keeps earlier steps when h grows.
        picks = np.random.RandomState(intervals.seed).randint(len(fit.rows), size=(h, intervals.paths))
        errors = process.paths(fit.y, x, fit.error_pool()[picks.T]) - points
        paths = points + (feedback.spread(errors) if feedback else errors) * (se / known)
        return [Sampled(points[:, j], paths[..., j]) for j in range(k)]
    by: Array | float = 1.0
    if feedback:
        shocks = np.asarray(np.kron(np.eye(h), process.factor.T), float).reshape(h * k, h, k)
        by = feedback.widening(recur(process.lags, np.zeros(1), shocks))
    se, known, df = se * by, known * by, round(len(fit.rows) - fit.n_free)
    normal: list[Distribution] = [
        Student(*pair, df) if is_uncertain else Normal(*pair) for pair in zip(points.T, se.T, strict=True)
    ]
    if intervals.kind == "normal":
        return normal
    steps = h if feedback else min(h, _MOST_STEPS)
    errors = process.past_errors(fit.y, fit.x, fit.rows[-_MOST_ORIGINS:], steps)
    errors = (feedback.spread(errors) if feedback else errors) / known[:steps]
    return [Empirical(normal[j], while_enough(errors[..., j].T)) for j in range(k)]
