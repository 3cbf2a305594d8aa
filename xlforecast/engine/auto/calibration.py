"""AUTO's prediction intervals, calibrated to cover real outcomes and not only what the models expect.

    variance[h] = s[h]^2 r (1 + 4 h / n) + d[h]^2

s is the members' combined standard error, r the recent over the overall mean squared error, and d
their disagreement. The first three constants below were chosen on half of the M3 competition's series.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, observed
from xlforecast.engine.ensemble.combination import CombinedFit
from xlforecast.engine.model import STANDARD_NORMAL

# Estimates age: a forecast that reaches as far ahead as the data reaches back has this much more variance.
_AGEING = 4.0
# The share of the sample over which the size of the errors is remembered.
_MEMORY = 0.2
# Tukey's h. Real errors are more often small, and more often huge, than normal ones.
_TAILS = 0.12
# One jump at the end can make r huge. So the scaling stops at this many times the data's range, for so many
# steps, and beyond them that cap grows like a random walk's standard error.
_MOST_SPREAD, _NEAR = 3.5, 24

_IMPULSE = 0.01  # an innovation small enough for the models to respond linearly
_MOST_RESPONSES = 400  # the steps for which impulse responses are computed


class TukeyH(NamedTuple):
    """Tukey's h distribution, with this mean and standard deviation: a normal with heavier tails."""

    point: Array
    se: Array

    def quantile(self, probability: float) -> Array:
        return self.from_normal(np.array(STANDARD_NORMAL.inv_cdf(probability)))

    def from_normal(self, z: Array) -> Array:
        unit_variance = (1 - 2 * _TAILS) ** 0.75
        return np.asarray(self.point + self.se * unit_variance * z * np.exp(_TAILS / 2 * z * z))


def calibrated(fit: CombinedFit, h: int) -> TukeyH:
    """The combination's forecast distribution, with the variance above."""
    forecast = fit.forecast(h)
    own = forecast.se * np.sqrt(_recent_variance(fit) * (1 + _AGEING * np.arange(1, h + 1) / len(fit.y)))
    most = _MOST_SPREAD * np.ptp(fit.y) * np.sqrt(np.maximum(1.0, np.arange(1, h + 1) / _NEAR))
    own = np.minimum(own, np.maximum(forecast.se, most))
    return TukeyH(forecast.point, np.hypot(own, forecast.disagreement))


def _recent_variance(fit: CombinedFit) -> float:
    """r: the exponentially weighted mean of the squared innovations, over their plain mean."""
    squares = observed(fit.innovations)[::-1] ** 2
    if not squares.any():
        return 1.0
    weights = (1 - 1 / max(8.0, _MEMORY * len(fit.y))) ** np.arange(len(squares))
    return float(weights @ squares / weights.sum() / squares.mean())


def calibrated_paths(fit: CombinedFit, innovations: Array) -> Array:
    """Paths with the calibrated distribution at each step, and the members' correlation between steps.

    The members' linear response to `innovations` gives standard normal scores, which `TukeyH` transforms.
    Disagreement persists along a path, so its share of the variance is tied to the first innovation.
    """
    h = innovations.shape[1]
    forecast, disagreement = calibrated(fit, h), fit.forecast(h).disagreement
    if fit.weights is None:  # a median does not respond linearly
        fit = replace(fit, weights=np.full(len(fit.fits), 1 / len(fit.fits)))
    # The standard deviation of the linear response at each step. Far ahead, it follows the standard error.
    n_responses, centre = min(h, _MOST_RESPONSES), fit.response_to(np.zeros((1, h)))
    responses = fit.response_to(_IMPULSE * np.eye(n_responses)) - centre[:, :n_responses]
    spread, se = np.linalg.norm(responses, axis=0), fit.forecast(h).se
    spread = np.append(spread, se[n_responses:] * (spread[-1] / (se[n_responses - 1] or math.inf)))
    moves = fit.response_to(_IMPULSE * innovations) - centre
    z = np.divide(moves, spread, out=np.array(innovations), where=spread > 0)
    first = (fit.response_to(_IMPULSE * np.eye(1, h)) - centre)[0]
    with_first = np.divide(first, spread, out=np.eye(1, h)[0], where=spread > 0)
    lasting = np.divide(disagreement, forecast.se, out=np.zeros(h), where=forecast.se > 0)
    # z has the correlation `with_first` with the first innovation. Mix the two, keeping a variance of 1.
    z *= np.sqrt(np.maximum(1 - lasting**2 * (1 - with_first**2), 0.0)) - lasting * with_first
    z += np.outer(innovations[:, 0], lasting)
    return forecast.from_normal(z.clip(-6, 6))
