"""The forecast distribution of each series of a VAR or a VECM."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.dynamic import Feedback, OwnLags
from xlforecast.engine.intervals import MOST_ORIGINS, Empirical, Intervals, errors_by_step
from xlforecast.engine.model import Distribution, Normal, Student
from xlforecast.engine.multivariate.process import Process, SystemFit, recur
from xlforecast.engine.runaway import AFTER_A_JUMP, runaway_error, steps_on_scale
from xlforecast.engine.simulation import Sampled, check_draws, resample

FEW_ROWS = 4
"""With more rows than this for each coefficient, intervals ignore parameter uncertainty, as R's do."""
_MOST_STEPS = 100  # later steps take the shape of this one's errors


def regressors_ahead(
    process: Process, y: Array, x: Array | None, h: int, own: OwnLags | None
) -> tuple[Array | None, Feedback | None]:
    """x through the h periods after y, with any lags of the series filled in from their forecasts."""
    if x is None or own is None:
        return x, None

    def extended(future: Array) -> Array:
        return np.vstack((x[: len(y)], future))

    feedback = Feedback(own, len(y), h, lambda future: process.forecast(y, extended(future), h))
    return extended(feedback.x), feedback


def forecast_distributions(
    fit: SystemFit, h: int, intervals: Intervals, own: OwnLags | None, uncertainty: bool | None
) -> list[Distribution]:
    """Each series' forecasts on the model's scale. By default, `uncertainty` is on if the rows are few."""
    process, k = fit.process, fit.y.shape[1]
    x, feedback = regressors_ahead(process, fit.y, fit.x, h, own)
    points = process.forecast(fit.y, x, h)
    se = known = process.standard_errors(h)
    exogenous = None if x is None else x[: len(fit.y) + h, own.data.exogenous if own else slice(None)]
    safe = min(steps_on_scale(*each, exogenous) for each in zip(fit.y.T, points.T, known.T, strict=True))
    if safe < h and fit.n_estimated:
        raise runaway_error(safe, "The forecasts of this system", AFTER_A_JUMP)
    is_uncertain = len(fit.rows) <= FEW_ROWS * fit.n_free if uncertainty is None else uncertainty
    if is_uncertain:
        se = fit.standard_errors(x, points)
    intervals.require_residuals(len(fit.rows))
    if intervals.kind == "bootstrap":
        check_draws((h + process.order) * intervals.paths * k, "h and lags times paths times series")
        draws = resample(fit.error_pool(), h, intervals.paths, intervals.seed)  # whole rows stay correlated
        errors = process.paths(fit.y, x, draws) - points
        paths = points + (feedback.propagate(errors) if feedback else errors) * (se / known)
        return [Sampled.of(points[:, j], paths[..., j]) for j in range(k)]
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
    errors = process.past_errors(fit.y, fit.x, fit.rows[-MOST_ORIGINS:], steps)
    errors = (feedback.propagate(errors) if feedback else errors) / known[:steps]
    return [Empirical(normal[j], errors_by_step(errors[..., j].T)) for j in range(k)]
