"""Robust local estimates of a series' level and season, for filling gaps and finding outliers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import centred_average
from xlforecast.engine.runtime.jit import kernel

REACH = 3  # neighbours on each side


@kernel
def neighbour_medians(values: Array, step: int, before: int, after: int) -> Array:
    """For each value, the median of up to `before` and `after` known neighbours, whole steps away, or NaN."""
    medians, nearest = np.empty(len(values)), np.empty(before + after + 1)
    for t in range(len(values)):
        count = 0
        for side in (-1, 1):
            wanted = count + (before if side < 0 else after)
            for k in range(1, 4 * REACH + 1):
                i = t + side * k * step
                if count == wanted or not 0 <= i < len(values):
                    break
                if not math.isnan(values[i]):
                    j = count
                    while j and nearest[j - 1] > values[i]:
                        nearest[j], j = nearest[j - 1], j - 1
                    nearest[j], count = values[i], count + 1
        medians[t] = (nearest[(count - 1) // 2] + nearest[count // 2]) / 2 if count else math.nan
    return medians


def local_season(complete: Array, known: Array, period: int) -> Array:
    """Each period's seasonal term, from the same period in the nearest other cycles, or else its own."""
    if period == 1:
        return np.zeros(len(known))
    trend, edge = centred_average(complete, period), period // 2
    inner = trend[edge : len(trend) - edge]
    reach = min(period, len(inner) - 1)
    beyond = np.arange(1, edge + 1) / max(reach, 1)
    trend[:edge] = (inner[0] - (inner[reach] - inner[0]) * beyond)[::-1]
    trend[len(trend) - edge :] = inner[-1] + (inner[-1] - inner[-1 - reach]) * beyond
    season = neighbour_medians(known - trend, period, REACH, REACH)
    return np.where(np.isnan(season), np.nan_to_num(known - trend), season)


class Form(NamedTuple):
    """A form of model for a series: with a season or without (a period of 1), and in logarithms or not."""

    period: int
    in_logs: bool

    def forward(self, y: Array) -> Array:
        return np.log(y) if self.in_logs else y.copy()

    def back(self, z: Array) -> Array:
        return np.exp(z) if self.in_logs else z


def forms(y: Array, period: int) -> Iterator[Form]:
    """The forms that suit `y`, simplest first."""
    for length in (1, period) if period > 1 and len(y) >= 2 * period else (1,):
        for in_logs in (False, True) if np.nanmin(y) > 0 else (False,):
            yield Form(length, in_logs)
