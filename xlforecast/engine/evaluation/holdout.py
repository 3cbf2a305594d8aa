"""A fit's forecasts of the last periods of a series, with nothing estimated again."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Fit, Missing
from xlforecast.engine.preprocessing.transform import untransformed


def dynamic(fit: Fit, y: Array, x: Array | None, k: int) -> Array:
    """Forecasts of the last k values of `y`, all from one origin. `y` starts as the fit's own data does."""
    origin = min(len(fit.y), len(y) - k)
    start = fit if origin == len(fit.y) else fit.apply(fit.y[:origin], x)
    return start.forecast(len(y) - origin).point[-k:]


def static(fit: Fit, y: Array, x: Array | None, k: int) -> Array:
    """One-step forecasts of the last k values of `y`."""
    return (fit if len(y) == len(fit.y) else continued(fit, y, x)).one_step[-k:]


def continued(fit: Fit, y: Array, x: Array | None) -> Fit:
    """The fit's estimates applied to its own data, followed by the later values of `y`."""
    y = np.append(fit.y, y[len(fit.y) :])
    # Interpolation would pass on the value after a gap, so a gap is filled with its own forecast.
    if untransformed(fit).model.missing_values is not Missing.SKIP:
        for gap in np.flatnonzero(np.isnan(y)).tolist():
            y[gap] = fit.apply(y[:gap], x).forecast(1).point[0]
    return fit.apply(y, x)
