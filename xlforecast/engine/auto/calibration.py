"""Limits for a combination that cover what really happens, not only what its models expect.

The first three constants were chosen on half of the M3 competition's series.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.ensemble.combination import CombinedFit
from xlforecast.engine.model import STANDARD_NORMAL

# Estimates age: a forecast that reaches as far ahead as the data reaches back has this much more variance.
_AGEING = 4.0
# The share of the sample over which the size of the errors is remembered.
_MEMORY = 0.2
# Tukey's h. Real errors are more often small, and more often huge, than normal ones.
_TAILS = 0.12
# A last jump is the whole of the recent errors. So the widening stops at this many times the data's range,
# for so many steps, and grows like a random walk's beyond them.
_MOST_SPREAD, _NEAR = 3.5, 24

_NUDGE = 0.01
_MOST_TRACED = 400


class Calibrated(NamedTuple):
    point: Array
    se: Array

    def quantile(self, probability: float) -> Array:
        return self.from_normal(np.array(STANDARD_NORMAL.inv_cdf(probability)))

    def from_normal(self, z: Array) -> Array:
        unit_variance = (1 - 2 * _TAILS) ** 0.75
        return np.asarray(self.point + self.se * unit_variance * z * np.exp(_TAILS / 2 * z * z))


def calibrated(fit: CombinedFit, h: int) -> Calibrated:
    """The models' own variance, scaled by the recent errors and by age, plus that of their disagreement."""
    future = fit.forecast(h)
    own = future.se * np.sqrt(_recent_variance(fit) * (1 + _AGEING * np.arange(1, h + 1) / len(fit.y)))
    most = _MOST_SPREAD * np.ptp(fit.y) * np.sqrt(np.maximum(1.0, np.arange(1, h + 1) / _NEAR))
    own = np.minimum(own, np.maximum(future.se, most))
    return Calibrated(future.point, np.hypot(own, future.disagreement))


def _recent_variance(fit: CombinedFit) -> float:
    """As a multiple of the whole sample's."""
    squares = fit.innovations[~np.isnan(fit.innovations)][::-1] ** 2
    if not squares.any():
        return 1.0
    weights = (1 - 1 / max(8.0, _MEMORY * len(fit.y))) ** np.arange(len(squares))
    return float(weights @ squares / weights.sum() / squares.mean())


def calibrated_paths(fit: CombinedFit, innovations: Array) -> Array:
    """Paths with the calibrated distribution at each step, whose steps hang together as the models' do.

    The share of the variance that is their disagreement lasts, and so follows the first shock.
    """
    h = innovations.shape[1]
    future, blend = calibrated(fit, h), fit.forecast(h)
    if fit.weights is None:  # a median does not answer shocks in proportion
        fit = replace(fit, weights=np.full(len(fit.fits), 1 / len(fit.fits)))
    traced, centre = min(h, _MOST_TRACED), fit.answer_to(np.zeros((1, h)))
    responses = fit.answer_to(_NUDGE * np.eye(traced)) - centre[:, :traced]
    spread, se = np.linalg.norm(responses, axis=0), fit.forecast(h).se
    spread = np.append(spread, se[traced:] * (spread[-1] / (se[traced - 1] or math.inf)))
    moves = fit.answer_to(_NUDGE * innovations) - centre
    z = np.divide(moves, spread, out=np.array(innovations), where=spread > 0)
    first = (fit.answer_to(_NUDGE * np.eye(1, h)) - centre)[0]
    shared = np.divide(first, spread, out=np.eye(1, h)[0], where=spread > 0)
    lasting = np.divide(blend.disagreement, future.se, out=np.zeros(h), where=future.se > 0)
    # The weight of z that leaves a variance of 1.
    z *= np.sqrt(np.maximum(1 - lasting**2 * (1 - shared**2), 0.0)) - lasting * shared
    z += np.outer(innovations[:, 0], lasting)
    return future.from_normal(z.clip(-6, 6))
