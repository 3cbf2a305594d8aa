"""Limits for a combination that cover what really happens, not only what its models expect.

The three constants were chosen on half of the M3 competition's series.
"""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.evaluation.combination import CombinedFit
from xlforecast.engine.model import STANDARD_NORMAL, Array

# Estimates age: a forecast that reaches as far ahead as the data reaches back has this much more variance.
_AGEING = 4.0
# The share of the sample over which the size of the errors is remembered.
_MEMORY = 0.2
# Tukey's h. Real errors are more often small, and more often huge, than normal ones.
_TAILS = 0.12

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
    point, ageing = future.point, 1 + _AGEING * np.arange(1, h + 1) / len(fit.y)
    disagreement = np.sqrt(np.mean([(each.point - point) ** 2 for each in future.futures], axis=0))
    return Calibrated(point, np.hypot(future.se * np.sqrt(_recent_variance(fit) * ageing), disagreement))


def _recent_variance(fit: CombinedFit) -> float:
    """As a multiple of the whole sample's."""
    squares = fit.innovations[~np.isnan(fit.innovations)][::-1] ** 2
    if not squares.any():
        return 1.0
    weights = (1 - 1 / max(8.0, _MEMORY * len(fit.y))) ** np.arange(len(squares))
    return float(weights @ squares / weights.sum() / squares.mean())


def calibrated_paths(fit: CombinedFit, innovations: Array) -> Array:
    """Paths with the calibrated distribution at each step, whose steps hang together as the models' do."""
    h = innovations.shape[1]
    traced, centre = min(h, _MOST_TRACED), fit.simulate(np.zeros((1, h)))
    responses = fit.simulate(_NUDGE * np.eye(traced)) - centre[:, :traced]
    spread, se = np.linalg.norm(responses, axis=0), fit.forecast(h).se
    spread = np.append(spread, se[traced:] * (spread[-1] / (se[traced - 1] or math.inf)))
    moves = fit.simulate(_NUDGE * innovations) - centre
    z = np.divide(moves, spread, out=np.array(innovations), where=spread > 0)
    return calibrated(fit, h).from_normal(z.clip(-6, 6))
